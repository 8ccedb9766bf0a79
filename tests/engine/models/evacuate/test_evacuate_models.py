"""The free plan's solver under the settings that large networks get, and the rules that any setting must keep."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from crisisroads.engine.models.clock import Clock
from crisisroads.engine.models.evacuate.choice import choose_shelters
from crisisroads.engine.models.evacuate.params import (
    NetworkDesignParams,
    PenaltyParams,
    QuickScheduleParams,
    ScheduleParams,
)
from crisisroads.engine.models.evacuate.problem import EvacuationProblem
from crisisroads.engine.models.evacuate.rounding import to_nearest
from crisisroads.engine.models.evacuate.routes import clearance_of, people_of
from crisisroads.engine.models.evacuate.schedule import evacuate
from crisisroads.engine.params import Tuning
from evacuate_towns import STEPS, EvacuationTown, FloodedTown

# A large network has one tree in a round of pricing, one step in its bounds, and no origins in the choice of shelters.
LARGE = ScheduleParams(pricing_arcs=0, bound_arcs=1), NetworkDesignParams(most_pairs=0)


def posed(town, params, *others, **changes):
    return EvacuationProblem(**{**town.fields(), **changes}, params=params, tuning=Tuning(others))


def replayed(problem, solution):
    """Confirm every limit and deadline by plain sums, and return the solution."""
    sent, streams = np.zeros((len(problem.people), len(problem.room))), {}
    for item in solution.departures:
        roads, clock = item.route.arcs[1:-1], 0.0
        nodes = [problem.origin_node[item.route.origin], *problem.head[roads]]
        assert nodes == [*problem.tail[roads], problem.shelter_node[item.route.shelter]]
        assert item.people == round(item.people) and item.from_min >= 0
        sent[item.route.origin, item.route.shelter] += item.people
        for arc in roads:
            rate = item.people / (item.until_min - item.from_min)
            streams.setdefault(arc, []).append((item.from_min + clock, item.until_min + clock, rate))
            clock += problem.time_min[arc]
            assert item.until_min + clock <= problem.closes_min[arc] + 1e-6
    assert (sent.sum(axis=1) <= problem.people).all() and (sent.sum(axis=0) <= problem.room * solution.opened).all()
    for arc, spells in streams.items():
        start, until, rate = np.array(spells).T
        now = start[:, None] + 1e-6
        assert (((start <= now) & (now < until)) @ rate).max() <= problem.per_min[arc] * (1 + 1e-5)
    return solution


def solved(problem, clock=None):
    return replayed(problem, evacuate(problem, clock or Clock()))


def assert_brackets(solution, most, optimum, within=1.1):
    assert solution.evacuated == most
    assert 0.8 * optimum <= solution.lower_bound_min <= optimum
    assert optimum - 1 / STEPS < solution.clearance_min <= within * optimum


@pytest.mark.parametrize("seed", range(10))
def test_the_large_the_penalty_and_the_quick_settings_bracket_the_optimum(seed):
    town = EvacuationTown(seed)
    best = town.optimum()
    assert_brackets(solved(posed(town, *LARGE)), *best)
    # These two have one slot, so each route keeps one rate throughout.
    assert_brackets(solved(posed(town, *LARGE, PenaltyParams(from_origins=0))), *best, within=1.15)
    assert_brackets(solved(posed(town, QuickScheduleParams())), *best, within=1.2)


@pytest.mark.parametrize("seed", range(8))
def test_the_choice_in_a_large_network_brackets_the_best_choice(seed):
    town = EvacuationTown(seed, shelters=4)
    town.room = {node: room * 2 for node, room in town.room.items()}
    problem = posed(town, *LARGE)
    solution = replayed(problem, choose_shelters(problem, 2, np.zeros(4, dtype=bool), np.ones(4, dtype=bool), Clock()))
    assert solution.opened.sum() == 2
    optima = map(town.optimum, itertools.combinations(town.room, 2))
    assert_brackets(solution, *min(optima, key=lambda best: (-best[0], best[1])))


@pytest.mark.parametrize("seed", range(3))
def test_flooded_towns_under_the_settings_of_a_large_network(seed):
    town = FloodedTown(seed)
    solution = solved(posed(town, *LARGE))
    assert 0.9 * town.most_without_circling() <= solution.evacuated <= town.most()
    assert town.most(waiting=True) <= solution.most
    assert solution.clearance_min <= 1.1 * town.earliest(solution.evacuated)
    assert solution.lower_bound_min <= town.earliest(solution.evacuated, waiting=True)


@pytest.mark.parametrize("seed", range(4))
def test_later_zones_or_fewer_rivals_never_shelter_materially_fewer(seed):
    """Without an origin, the others could keep the schedule that they had."""
    problem = posed(FloodedTown(seed), ScheduleParams(slots=(1,)))
    first = solved(problem)
    assert solved(replace(problem, closes_min=problem.closes_min * 1.25)).evacuated >= 0.98 * first.evacuated
    others = people_of([item for item in first.departures if item.route.origin != seed])
    assert solved(replace(problem, people=problem.people * (np.arange(4) != seed))).evacuated >= 0.98 * others


@pytest.mark.parametrize("seed", range(3))
def test_the_answer_is_the_best_schedule_that_was_ever_found(seed):
    found = []
    solution = solved(
        posed(FloodedTown(seed), QuickScheduleParams()), Clock(found=lambda n, end, _: found.append((n, -end)))
    )
    assert (solution.evacuated, -solution.clearance_min) == max(found)


@pytest.mark.parametrize("seed", range(3))
def test_more_work_never_shelters_materially_fewer(seed):
    """The small allowances cut the LP short while its roads still overflow."""
    settings = [ScheduleParams(work=work, finer_work=work, slots=(1,)) for work in (1e2, 1e3, 1e4, 1e8)]
    sheltered = np.array([solved(posed(FloodedTown(seed), params)).evacuated for params in settings])
    assert (sheltered >= 0.98 * np.maximum.accumulate(sheltered)).all()


@pytest.mark.parametrize("kind", [EvacuationTown, FloodedTown])
def test_aggregated_origins_come_near_the_bounds(kind):
    town = kind(0)
    nodes = np.repeat(list(town.people), [people // 2 for people in town.people.values()])
    closes = town.fields()["closes_min"][: len(list(town.arcs()))]
    problem = posed(
        town,
        ScheduleParams(aggregate_from=0, clusters=30),
        origin_node=nodes,
        origin_walk_min=np.zeros(len(nodes)),
        people=np.full(len(nodes), 2),
        closes_min=np.append(closes, [town.closes(node) for node in [*nodes, *town.room]]),
    )
    solution, nearest = solved(problem), to_nearest(problem.graph, Clock())
    assert solution.evacuated >= max(0.8 * solution.most, people_of(nearest))
    if kind is EvacuationTown:
        assert solution.clearance_min < min(1.2 * solution.lower_bound_min, 0.8 * clearance_of(nearest))


@pytest.mark.parametrize("wrong", [{"work": -1}, {"slots": ()}, {"bound_share": 1.5}, {"clusters": 0}])
def test_wrong_settings_are_refused_by_name(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        ScheduleParams(**wrong)
