"""Schedules, choices and contraflow against the time-expanded optimum, which is rounded up by at most a step."""

import itertools
import math

import numpy as np
import pytest

from crisisroads.engine.analyses.common.hazards import Hazards
from evacuate_towns import STEPS, EvacuationTown, FloodedTown
from random_towns import RandomTown, plain_allocation
from runs import free_plan


def assert_near(summary, most, optimum):
    assert summary["evacuated"] == most
    assert optimum - 1 / STEPS < summary["clearance_min"] <= 1.05 * (optimum - 1 / STEPS)
    assert 0.95 * optimum <= summary["lower_bound_min"] <= optimum
    assert summary["status"] == "feasible" or summary["clearance_min"] <= optimum + 0.002


@pytest.mark.parametrize("seed", [*range(20), 65, 77, 99])
def test_clearance_is_within_five_percent_of_the_optimum_and_the_bound_below_it(seed, make_plan):
    town = EvacuationTown(seed, *((5, 7, 3) if seed % 3 == 0 else ()))
    assert_near(free_plan(town.plan(make_plan)).summary, *town.optimum())


@pytest.mark.parametrize("seed", range(6))
def test_the_chosen_shelters_match_enumeration(seed, make_plan):
    town = EvacuationTown(seed, shelters=5)
    town.room = {node: room * 2 for node, room in town.room.items()}
    first, second, *_ = town.room
    status = [{}, {first: "required"}, {first: "required", second: "closed"}][seed % 3]
    allowed = [
        opened
        for opened in itertools.combinations(town.room, 2)
        if all((node in opened) == (state == "required") for node, state in status.items())
    ]
    summary = free_plan(town.plan(make_plan, status), choose=2).summary
    assert tuple(map(int, summary["chosen"])) in allowed
    assert_near(summary, *min(map(town.optimum, allowed), key=lambda best: (-best[0], best[1])))


@pytest.mark.parametrize("seed", range(6))
def test_contraflow_comes_close_to_the_optimum_with_all_lanes_both_ways(seed, make_plan):
    town = EvacuationTown(seed)
    links = range(0, len(town.links), 1 + seed % 2)
    summary = free_plan(town.plan(make_plan), contraflow=[link + 1 for link in links]).summary
    assert_near(summary, *town.optimum(contraflow=links))
    assert summary["no_contraflow_min"] == pytest.approx(town.optimum()[1], rel=0.05)
    assert summary["contraflow_gain_min"] >= 0


@pytest.mark.parametrize("seed", range(8))
def test_damaged_towns_shelter_as_many_as_network_simplex_places(seed, make_plan):
    town = RandomTown(seed, blocks=2 * seed)
    origins, shelters = [town.place() for _ in range(8)], [town.place() for _ in range(3)]
    people, room = [town.rng.randint(0, 300) for _ in origins], [town.rng.randint(0, 900) for _ in shelters]
    plan = make_plan(
        town.roads(),
        evacuees=[town.mark(place, name=str(i), people=people[i]) for i, place in enumerate(origins)],
        shelters=[town.mark(place, name=str(j), capacity=room[j]) for j, place in enumerate(shelters)],
        blocked=[town.mark(place) for place in town.blocks],
    )
    times, result = town.times(origins, shelters), free_plan(plan)
    placed = plain_allocation(times, people, [1] * len(people), room, [None] * len(room))[0].get(1, 0)
    assert (result.summary["evacuated"], result.summary["stranded"]) == (placed, sum(people) - placed)
    for row in result.layers["departures"].itertuples():
        assert row.time_min >= times[int(row.origin)][int(row.shelter)] - 1e-3
    assert result.summary["gap"] <= 0.1


@pytest.fixture
def all_alike(monkeypatch):
    """Count everyone as endangered, so that the search alone is on trial."""
    monkeypatch.setattr(Hazards, "endangers", lambda _, lonlat: np.ones(len(lonlat), dtype=bool))


def assert_near_in_time(summary, town, choices=(None,), share=0.97, **rules):
    """The bounds hold even for people who wait on the way. The solution is set against those who do not."""
    most, evacuated = max(town.most(opened, **rules) for opened in choices), summary["evacuated"]
    assert share * max(town.most_without_circling(opened, **rules) for opened in choices) <= evacuated <= most
    assert max(town.most(opened, waiting=True, **rules) for opened in choices) <= summary["most_evacuated"]
    enough = [opened for opened in choices if town.most(opened, **rules) >= evacuated]
    end = min(town.earliest(evacuated, opened, **rules) for opened in enough)
    assert end - 1 / town.STEPS < summary["clearance_min"] <= 1.1 * end
    assert summary["lower_bound_min"] <= min(town.earliest(evacuated, item, waiting=True, **rules) for item in enough)
    assert summary["status"] == "feasible" or (evacuated == most and summary["clearance_min"] <= end + 0.002)


@pytest.mark.parametrize("seed", range(10))
def test_flooded_towns_come_close_to_the_time_expanded_optimum(seed, make_plan, all_alike):
    town = FloodedTown(seed)
    summary = free_plan(town.plan(make_plan)).summary
    assert_near_in_time(summary, town)
    assert summary["nearest_evacuated"] <= summary["evacuated"]


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 9])
def test_the_endangered_of_flooded_towns_fare_about_as_if_they_were_alone(seed, make_plan):
    town = FloodedTown(seed)
    result = free_plan(town.plan(make_plan))
    summary, sheltered, everyone = result.summary, result.layers["evacuees"]["evacuated"], town.most_without_circling()
    saved = sum(n for node, n in zip(town.people, sheltered, strict=True) if town.closes(node) < math.inf)
    town.people = {node: n for node, n in town.people.items() if town.closes(node) < math.inf}
    assert 0.97 * free_plan(town.plan(make_plan)).summary["evacuated"] <= saved <= town.most()
    assert summary["status"] == "feasible" or saved == town.most()
    assert summary["evacuated"] >= 0.95 * everyone


@pytest.mark.parametrize("seed", range(3))
def test_the_shelters_chosen_in_a_flood_match_enumeration(seed, make_plan, all_alike):
    town = FloodedTown(seed, shelters=4)
    town.room = {node: room * 2 for node, room in town.room.items()}
    summary = free_plan(town.plan(make_plan), choose=2).summary
    assert_near_in_time(summary, town, list(itertools.combinations(town.room, 2)))


@pytest.mark.parametrize("seed", range(3))
def test_contraflow_in_a_flood_comes_close_to_all_lanes_both_ways(seed, make_plan, all_alike):
    town = FloodedTown(seed)
    links = range(len(town.links))
    summary = free_plan(town.plan(make_plan), contraflow=[link + 1 for link in links]).summary
    assert_near_in_time(summary, town, contraflow=links, share=0.95)
    assert summary["no_contraflow_evacuated"] <= summary["evacuated"]
