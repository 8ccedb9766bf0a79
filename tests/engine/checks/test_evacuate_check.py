"""The replay refuses each kind of wrong schedule."""

from dataclasses import astuple, dataclass, replace

import numpy as np
import pytest

from crisisroads.engine import api
from crisisroads.engine.analyses.common.study import Study
from crisisroads.engine.analyses.evacuate import free_plan as planning
from crisisroads.engine.arrays import offsets_of
from crisisroads.engine.checks.evacuate import Groups, capacities_with, check_evacuation
from crisisroads.engine.storage.plan import open_plan
from crisisroads.spec.analyses import ANALYSES
from runs import free_plan
from towns import mark, road, zone


@dataclass
class Group:
    origin: int
    shelter: int
    people: float
    from_min: float
    until_min: float
    arcs: np.ndarray


EAST, WEST = np.array([0, 1]), np.array([3, 2])
# The far group takes 2.5 minutes to the second street, and reaches it just as the near group has left it.
FAR, NEAR = Group(0, 0, 100, 0, 5, EAST), Group(1, 0, 50, 0, 2.5, EAST[1:])


@pytest.fixture
def plan(make_plan):
    street = {"oneway": 0, "time_min": 2.5, "capacity_vph": 600}
    return make_plan(
        [road((0, 0), (500, 0), **street), road((500, 0), (1000, 0), **street)],
        evacuees=[mark(0, 0, people=100), mark(500, 0, people=50)],
        shelters=[mark(1000, 0, capacity=150)],
    )


@pytest.fixture
def replay(plan):
    network = Study(open_plan(plan), ANALYSES["evacuate"].check({}), api.Monitor()).attach()

    def call(*groups, widened=(), room=150, evacuated=150, clearance_min=10, capacity=(1200,) * 4):
        *columns, ways = zip(*map(astuple, groups), strict=True)
        check_evacuation(
            network,
            Groups(*map(np.array, columns), np.concatenate(ways), offsets_of([len(way) for way in ways])),
            capacity=capacities_with(network, np.array(capacity, float), np.ones(4, bool), np.array(widened, int)),
            people=np.array([100, 50]),
            room=np.array([room]),
            origin_walk_min=np.zeros(2),
            shelter_walk_min=np.zeros(1),
            evacuated=evacuated,
            clearance_min=clearance_min,
        )
        return True

    return call


def test_groups_may_follow_each_other_exactly_and_contraflow_adds_lanes(replay):
    assert replay(FAR, NEAR)
    assert replay(FAR, replace(NEAR, from_min=2, until_min=4.5), widened=[1])


@pytest.mark.parametrize(
    ("groups", "facts", "fault"),
    [
        ((FAR, replace(NEAR, from_min=0.001, until_min=2.501)), {}, "road is over"),
        ((FAR, replace(NEAR, until_min=2.49)), {}, "road is over"),
        ((FAR, replace(NEAR, until_min=1e-7)), {}, "road is over"),
        ((FAR, replace(NEAR, from_min=-1)), {}, "no time"),
        ((FAR, NEAR), {"room": 149}, "shelter is over"),
        ((FAR,), {}, "someone is lost"),
        ((FAR, replace(NEAR, origin=0)), {}, "more people leave"),
        ((FAR, replace(NEAR, people=49.5)), {}, "split"),
        ((FAR, NEAR), {"clearance_min": 9.9}, "last arrival"),
        ((FAR, NEAR), {"widened": WEST[:1]}, "wrong way"),
        ((FAR, NEAR), {"capacity": (0, 1200, 1200, 1200)}, "wrong way"),
        ((FAR, NEAR), {"widened": [1, 3]}, "both ways"),
    ],
)
def test_a_wrong_schedule_is_refused(replay, groups, facts, fault):
    with pytest.raises(api.EngineError, match=fault):
        replay(*groups, **facts)


def test_a_solver_that_overloads_a_road_gets_no_result(plan, monkeypatch):
    solve = planning.evacuate
    monkeypatch.setattr(
        planning, "evacuate", lambda problem, clock: solve(replace(problem, per_min=problem.per_min * 1.01), clock)
    )
    with pytest.raises(api.EngineError, match="road is over"):
        free_plan(plan)


@pytest.mark.parametrize(
    ("hazard", "fault"),
    [
        (zone(600, -50, 700, 50, from_min=7), "on a road after"),
        (zone(-50, 60, 50, 150, from_min=3), "at home or on a walk"),
        (zone(950, 30, 1050, 50, from_min=9), "at home or on a walk"),
    ],
    ids=["road", "home", "walk to the shelter"],
)
@pytest.mark.parametrize("spread_m", [0, 800])
def test_a_solver_that_misses_a_deadline_gets_no_result(make_plan, monkeypatch, hazard, fault, spread_m):
    street = {"oneway": 0, "time_min": 2.5, "capacity_vph": 600}
    plan = make_plan(
        [road((x, 0), (x + 250, 0), **street) for x in range(0, 1000, 250)],
        evacuees=[mark(0, 72, people=100, spread_m=spread_m)],
        shelters=[mark(1000, 72, capacity=150)],
        hazards=[hazard],
    )
    solve = planning.evacuate
    monkeypatch.setattr(planning, "evacuate", lambda problem, clock: solve(replace(problem, closes_min=None), clock))
    with pytest.raises(api.EngineError, match=fault):
        free_plan(plan)


def test_a_connector_is_followed_along_its_streets(make_plan, monkeypatch):
    street = {"oneway": 0, "time_min": 1, "capacity_vph": 600}
    plan = make_plan(
        [road((x, 0), (x + 200, 0), **street) for x in range(0, 1000, 200)],
        evacuees=[mark(0, 0, people=100, spread_m=300)],
        shelters=[mark(1000, 0, capacity=150)],
        hazards=[zone(50, -50, 100, 50, from_min=3.501)],
    )
    assert free_plan(plan).summary["evacuated"] == 60
    solve = planning.evacuate

    def with_lasting_connectors(problem, clock):
        closes_min = problem.closes_min.copy()
        closes_min[: len(problem.tail)][problem.tail == problem.origin_node[0]] = np.inf
        return solve(replace(problem, closes_min=closes_min), clock)

    monkeypatch.setattr(planning, "evacuate", with_lasting_connectors)
    with pytest.raises(api.EngineError, match="on a road after"):
        free_plan(plan)
