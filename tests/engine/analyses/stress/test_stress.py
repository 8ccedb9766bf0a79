"""Random failures against exact enumeration, and the rankings against trying each road through a plan of its own."""

import itertools
import math

import numpy as np
import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.analyses.trials import allocate as allocation_trial
from crisisroads.engine.analyses.trials.params import TrialParams
from random_towns import RandomTown
from towns import feature, grid, mark, road, zone

RISKS = {0: 0.3, 1: 0.5, 6: 0.2, 8: 0.4}
MARKS = {
    "casualties": [
        mark(0, 0, name="A", count=6, calls_per_hour=2),
        mark(400, 400, name="B", count=3, calls_per_hour=1),
    ],
    "hospitals": [mark(400, 0, capacity=5), mark(0, 400, capacity=5)],
    "evacuees": [mark(0, 0, name="A", people=900)],
    "shelters": [mark(400, 0), mark(0, 400)],
    "sites": [mark(400, 0), mark(0, 400)],
}


CASES = [failed for count in range(len(RISKS) + 1) for failed in itertools.combinations(RISKS, count)]


def town(risks=RISKS):
    roads = grid(3)
    for i, link in enumerate(roads):
        link["properties"] |= {"time_min": 1 + i / 10, "capacity_vph": 300 + 50 * i, "fail_prob": risks.get(i, 0)}
    return roads


def block_on(link, at, scenario):
    spot = shapely.geometry.shape(link["geometry"]).interpolate(at, normalized=True)
    return feature("Point", [spot.x, spot.y], {"scenario": scenario})


@pytest.mark.parametrize(
    ("analysis", "options", "key", "draws"),
    [
        ("allocate", {}, "person_min", 600),
        ("coverage", {"minutes": "3", "people": "casualties"}, "people_reached", 600),
        ("shelters", {}, "people_per_hour", 300),
        ("stations", {"stations": 1, "vehicles": 2}, "lost_per_hour", 100),
    ],
)
def test_the_mean_agrees_with_enumeration(analysis, options, key, draws, make_plan):
    mean = square = 0
    certain = make_plan(
        town({}), blocked=[block_on(town()[i], 0.5, str(case)) for case in CASES for i in case], **MARKS
    )
    for failed in CASES:
        chance = math.prod(p if i in failed else 1 - p for i, p in RISKS.items())
        summary = api.run(analysis, certain, scenario=str(failed) if failed else None, **options).summary
        value = summary["front"][0][key] if analysis == "stations" else summary[key]
        mean, square = mean + chance * value, square + chance * value**2
    result = api.run("stress", make_plan(town(), **MARKS), analysis=analysis, draws=draws, cores=1, **options)
    error = math.sqrt((square - mean**2) / draws)
    assert error > 0 and result.summary["mean"][key] == pytest.approx(mean, abs=3.5 * error)
    assert result.summary["error"][key] == pytest.approx(error, rel=0.35)
    assert sum(bar["draws"] for bar in result.summary["histogram"]) == draws
    # A's two roads fail with 0.3 and 0.2; other ways of being cut off add a little.
    assert result.layers["points"]["cut_off_prob"][0] == pytest.approx(0.07, abs=3.5 * math.sqrt(0.065 / draws))


def test_one_seed_gives_the_same_numbers_on_any_number_of_cores(make_plan, command):
    plan = make_plan(town(), **MARKS)
    alone = api.run("stress", plan, draws=1200, cores=1, seed=5).summary
    shared = api.run("stress", plan, draws=1200, cores=3, seed=5, params=[TrialParams(helpers_from_s=0)]).summary
    typed = command(
        "run", "stress", plan, "--analysis", "allocate", "--draws", 1200, "--cores", 3, "--seed", 5, "--max-min", 99
    )[1]
    for key in ("mean", "p05", "p95"):
        assert shared[key] == typed[key] == alone[key]
    assert (
        api.run("stress", plan, draws=50, cores=1, seed=6).summary["mean"]
        != api.run("stress", plan, draws=50, cores=1).summary["mean"]
    )


@pytest.mark.parametrize(
    ("analysis", "key", "afresh", "held"), [("allocate", "assigned", 4, 0), ("shelters", "people_per_hour", 1000, 0)]
)
def test_held_facilities_are_not_swapped_when_their_road_fails(analysis, key, afresh, held, make_plan):
    roads = [
        road((0, 0), (100, 0), time_min=1, fail_prob=1, capacity_vph=900),
        road((0, 0), (-300, 0), time_min=3, capacity_vph=500),
    ]
    ends, start = [mark(100, 0, capacity=9), mark(-300, 0, capacity=9)], [mark(0, 0, count=4, people=4)]
    plan = make_plan(roads, casualties=start, evacuees=start, hospitals=ends, shelters=ends)
    assert [
        api.run("stress", plan, analysis=analysis, draws=3, hold=hold).summary["mean"][key] for hold in (False, True)
    ] == [afresh, held]


@pytest.mark.parametrize("seed", range(2))
def test_the_rankings_agree_with_trying_each_road_in_turn(seed, make_plan):
    place = RandomTown(seed, size=4, blocks=5)
    marks = {
        "casualties": [place.mark(node, count=node + 1) for node in place.rng.sample(place.junctions, 6)],
        "hospitals": [place.mark(node, capacity=40) for node in place.rng.sample(place.junctions, 2)],
    }
    blocks = [place.mark(block, name=str(i)) for i, block in enumerate(place.blocks)]

    # Scenario "+n" has one more block, on road n, and "-n" has all blocks but the nth.
    cases = {"all": blocks} | {f"-{i}": blocks[:i] + blocks[i + 1 :] for i in range(5)}
    cases |= {f"+{fid}": [*blocks, block_on(link, 0.3, "")] for fid, link in enumerate(place.roads(), 1)}
    every = [{**b, "properties": {**b["properties"], "scenario": name}} for name, case in cases.items() for b in case]
    plan = make_plan(place.roads(), blocked=every, **marks)

    def score(scenario):
        summary = api.run("allocate", plan, scenario=scenario).summary
        return np.array([summary["unassigned"], summary["person_min"]])

    def ranking(changes):
        rounded = {key: (people, round(minutes, 3)) for key, (people, minutes) in changes.items()}
        return {key: change for key, change in rounded.items() if change > (0, 0)}

    base, summary = score("all"), api.run("priorities", plan, scenario="all", top=100).summary
    losses = {fid: score(f"+{fid}") - base for fid in range(1, len(place.links) + 1)}
    found = ranking({row["road_id"]: (row["loss"], row["travel_added"]) for row in summary["protect"]})
    assert found == ranking(losses) and found
    assert list(found.values()) == sorted(found.values(), reverse=True)
    gains = {str(i): base - score(f"-{i}") for i in range(5)}
    assert ranking(
        {r["name"]: (r["gain"], r["travel_saved"]) for r in summary["clear"] if r["obstacles"] == 1}
    ) == ranking(gains)


@pytest.mark.parametrize("seed", range(8))
def test_searching_only_round_the_doubtful_hospitals_gives_the_whole_tables_figures(seed, make_plan, monkeypatch):
    place = RandomTown(seed, size=6, blocks=8)
    rng = place.rng
    plan = make_plan(
        [{**link, "properties": {**link["properties"], "fail_prob": 0.15}} for link in place.roads()],
        casualties=[place.mark(place.place(), count=rng.randint(0, 9), severity=rng.randint(1, 2)) for _ in range(15)],
        hospitals=[place.mark(place.place(), capacity=rng.randint(5, 25), max_severity=1 + j % 3) for j in range(5)],
        blocked=[place.mark(block) for block in place.blocks],
        hazards=[zone(250, 250, 650, 350, closed=1), zone(800, 800, 1300, 1300, speed_factor=0.3)],
    )
    options = {"max_min": 9 if seed % 2 else None, "cores": 1, "params": [TrialParams(beyond_min=0.1)]}

    def figures():
        mean = api.run("stress", plan, draws=15, hold=seed % 4 == 3, **options).summary["mean"]
        ranked = api.run("priorities", plan, top=100, **options).summary
        changes = [(r["gain"], r["travel_saved"]) for r in ranked["clear"]]
        changes += [(r["loss"], r["travel_added"]) for r in ranked["protect"]]
        return [mean["assigned"], mean["person_min"], *np.ravel(changes)]

    def afresh(trial, network, hold):
        time_min = trial._table(network)
        return time_min, trial._first if hold else trial._allocate(time_min)

    near = figures()
    monkeypatch.setattr(allocation_trial.AllocateTrial, "_replan", afresh)
    assert near == pytest.approx(figures(), rel=1e-5, abs=1e-3) and len(near) > 10


@pytest.mark.parametrize("blocks", [2, 15])
def test_obstacles_on_one_road_are_ranked_together(blocks, make_plan):
    roads = [road((0, 0), (500, 0), time_min=5), road((500, 0), (1000, 0), time_min=5, name="Ford")]
    plan = make_plan(
        roads,
        casualties=[mark(0, 0, count=7)],
        hospitals=[mark(1000, 0, capacity=9)],
        blocked=[mark(20 + 30 * i, 0) for i in range(blocks)],
        hazards=[zone(700, -9, 800, 9, closed=1)],
    )
    (row,) = api.run("priorities", plan).summary["clear"]
    assert (row["obstacles"], row["gain"]) == (blocks + 1, 7)
