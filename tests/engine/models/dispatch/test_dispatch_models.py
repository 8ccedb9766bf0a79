import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csgraph

from crisisroads.engine import api
from crisisroads.engine.models.clock import Clock
from crisisroads.engine.models.dispatch.bound import MakespanBounds
from crisisroads.engine.models.dispatch.fleet import FleetTrials
from crisisroads.engine.models.dispatch.params import DispatchParams, Effort, FleetParams
from crisisroads.engine.models.dispatch.problem import DispatchProblem, LegTimes
from crisisroads.engine.models.dispatch.solve import DispatchSolver
from crisisroads.engine.models.dispatch.tours import TourTimer
from plain_dispatch import best_by_enumeration, replay

PARAMS = DispatchParams(Effort(60, 2), bound_steps=60, exact_s=20)


def tiny(seed, *, timed=False):
    """Three points, two destinations and two bases in a plane, with all that the model knows. Return the best too."""
    rng = random.Random(seed)
    spots = [(rng.randint(0, 9), rng.randint(0, 9)) for _ in range(7)]
    metric = math.dist if seed % 2 else lambda a, b: abs(a[0] - b[0]) + abs(a[1] - b[1])
    times = np.array([[metric(a, b) for b in spots] for a in spots], dtype=float)
    people, room = [rng.randint(1, 2), rng.randint(1, 3), 1], [rng.randint(1, 4), rng.randint(1, 5)]
    level = [0, *rng.choice([(0, 0), (0, 1), (1, 1), (1, 2)])]
    fleet = [(rng.randrange(2), rng.randint(1, 3)) for _ in range(rng.randint(1, 3))]
    load, unload = rng.randint(0, 2), rng.randint(0, 2)
    there = times[:3, 3:5].copy()
    there[0, 1] = math.inf if seed % 3 == 0 else there[0, 1]
    hops = {(p, q): times[p, q] for p in range(3) for q in range(3) if p != q and level[p] == level[q] == max(level)}
    leave_by = [rng.choice([math.inf, rng.randint(5, 30)]) if timed else math.inf for _ in people]
    problem = DispatchProblem(
        LegTimes.always(times[3:, :3]),
        LegTimes(there[None], np.array(leave_by, dtype=float)[None, :, None].repeat(2, axis=2)),
        *map(np.array, (people, level, room, *zip(*fleet, strict=True))),
        load_min=load,
        unload_min=unload,
        interstop={pair: (minutes, leave_by[pair[0]]) for pair, minutes in hops.items()},
    )
    rules = {"level": level, "load": load, "unload": unload, "hops": hops, "late": lambda p, now: now > leave_by[p]}
    tables = times[5:, :3].tolist(), there.tolist(), times[3:5, :3].tolist()
    return problem, tables, fleet, rules


def enumerated(problem, tables, fleet, rules):
    return best_by_enumeration(*tables, problem.people.tolist(), problem.room.tolist(), fleet, **rules)


def makespans(problem, tours):
    timer, found = TourTimer(problem), []
    for timer.focus in range(problem.levels):
        found.append(timer.makespan(tours))
    return found


@pytest.mark.parametrize("seed", range(24))
def test_tiny_cases_agree_with_enumeration_severity_by_severity(seed):
    problem, *_ = case = tiny(seed)
    carried, ends = enumerated(*case)
    found = DispatchSolver(problem, PARAMS).solve(Clock())
    assert found.carried == carried and found.proven
    assert makespans(problem, found.tours) == pytest.approx(ends)


@pytest.mark.parametrize("seed", range(12))
def test_with_deadlines_tiny_cases_carry_as_many_as_enumeration(seed):
    problem, *_ = case = tiny(seed, timed=True)
    carried, ends = enumerated(*case)
    found = DispatchSolver(problem, PARAMS).solve(Clock())
    assert found.carried == carried and makespans(problem, found.tours) == pytest.approx(ends)


@pytest.mark.parametrize("seed", range(24))
def test_a_last_resort_takes_as_few_as_in_enumeration_and_the_mildest(seed):
    problem, tables, fleet, rules = tiny(seed, timed=seed % 3 == 1)
    problem = replace(problem, last_resort={seed // 2 % 2: 1})
    carried, ends, exposure = enumerated(problem, tables, fleet, {**rules, "last_resort": problem.last_resort})
    found, timer = DispatchSolver(problem, PARAMS).solve(Clock()), TourTimer(problem)
    assert (found.carried, timer.exposure(timer.all(found.tours))) == (carried, (exposure, 0))
    assert makespans(problem, found.tours) == pytest.approx(ends) and (found.proven or problem.is_timed)
    assert found.bound <= ends[-1] + 1e-9


def test_the_trip_to_a_place_that_must_be_left_early_is_made_first():
    """Point 1 is 9 minutes from destination 0, and point 0 is 1 from destination 1. The way back from 0 is long."""
    legs = (
        LegTimes.always(np.array([[20.0, 20], [1, 1], [1, 1]])),
        LegTimes.always(np.array([[np.inf, 1], [9, np.inf]])),
    )
    problem = DispatchProblem(*legs, *map(np.array, ([1, 1], [0, 0], [1, 1], [0], [1])))
    assert DispatchSolver(problem, PARAMS).solve(Clock()).last_arrival == 1 + 1 + 1 + 9
    found = DispatchSolver(replace(problem, leave_by={0: 11.0}), PARAMS).solve(Clock())
    assert [trip.destination for trip in found.tours[0]] == [0, 1] and found.last_arrival == 1 + 9 + 20 + 1


@pytest.mark.parametrize("seed", range(24))
def test_the_bound_never_exceeds_the_best_last_arrival(seed):
    problem, tables, fleet, rules = tiny(seed)
    problem = replace(problem, level=0 * problem.level)
    carried, (best,) = enumerated(problem, tables, fleet, {**rules, "level": None})
    assert (
        0.3 * best <= MakespanBounds(problem).last_arrival(problem, carried, 2 * best + 1, 100, Clock()) <= best + 1e-9
    )


@pytest.mark.parametrize("seed", range(16))
def test_a_matrix_agrees_with_enumeration(seed):
    """The times keep no triangle inequality, so the enumeration gets the quickest ways to each point."""
    rng = np.random.default_rng(seed)
    first, there = (rng.integers(0, 10, shape) + rng.random(shape) * (seed % 2) for shape in ((2, 3), (3, 2)))
    people, room = rng.integers(0, 3, 3) + np.array([1, 0, 0]), rng.integers(1, 5, 2)
    vehicles, seats = [1, int(rng.integers(0, 2))], int(rng.integers(1, 4))
    graph = np.full((7, 7), np.inf)
    graph[:3, 3:5], graph[3:5, :3], graph[5:, :3] = there, there.T, first
    least = csgraph.floyd_warshall(csgraph.csgraph_from_dense(graph, null_value=np.inf))[:, :3].tolist()
    fleet = [(base, seats) for base in (0, 1) if vehicles[base]]
    (carried,), (best,) = best_by_enumeration(least[5:], there, least[3:5], people.tolist(), room.tolist(), fleet)
    case = {"base_to_point": first, "point_to_destination": there, "people": people, "room": room}
    case |= {"vehicles": vehicles, "seats": seats}
    found = api.dispatch_on_matrix(**case)
    assert replay(case, found.tours) == (carried, pytest.approx(best)) == (found.carried, found.last_arrival)
    assert (found.status, found.bound) == ("optimal", found.last_arrival)


@pytest.mark.parametrize("name", ["BEP-1-3-3-2-i5", "BEP-1-3-3-2-i10", "BEP-1-7-7-4-i8"])
def test_published_bus_evacuations_are_matched(shared, name):
    case = json.loads((shared / "data/buses/instances.json").read_text())[name]
    published, _ = case.pop("best_published"), case.pop("proven")
    found = api.dispatch_on_matrix(**case)
    assert replay(case, found.tours) == (sum(case["people"]), found.last_arrival)
    assert found.bound <= found.last_arrival <= published


def test_the_way_back_may_differ_and_room_may_be_unlimited():
    found = api.dispatch_on_matrix([[1]], [[2]], people=[3], room=[math.inf], vehicles=[1], destination_to_point=[[10]])
    assert (found.last_arrival, found.tours) == (1 + 3 * 2 + 2 * 10, [(0, [(0, 0, 1)] * 3)])


def test_a_vehicle_that_cannot_come_back_makes_that_trip_last():
    there, back = [[1, math.inf], [math.inf, 1]], [[math.inf, math.inf], [5, 5]]
    found = api.dispatch_on_matrix([[1, 3]], there, people=[1, 1], room=[1, 1], vehicles=[1], destination_to_point=back)
    assert found.tours == [(0, [(1, 1, 1), (0, 0, 1)])] and found.last_arrival == 10


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"base_to_point": [[1, 2, 3]]}, "base_to_point must have 1 rows and 2 columns"),
        ({"point_to_destination": [[1], [math.nan]]}, "point_to_destination must be a table of times"),
        ({"point_to_destination": [[1], [2, 3]]}, "rows of one length"),
        ({"people": [1, 1.5]}, "people must be a list of 2 whole numbers"),
        ({"room": [-1]}, "room must be a list of 1"),
        ({"seats": 0}, "seats must be"),
        ({"vehicles": [0]}, "from 1 to 5,000 vehicles"),
        ({"people": [10**6, 0], "room": [10**6]}, "about 1,000,000 trips"),
    ],
)
def test_a_wrong_argument_is_named(change, words):
    case = {
        "base_to_point": [[1, 2]],
        "point_to_destination": [[1], [2]],
        "people": [1, 1],
        "room": [2],
        "vehicles": [1],
    }
    with pytest.raises(api.InputError, match=words):
        api.dispatch_on_matrix(**case | change)


@pytest.mark.parametrize(("deadline", "fewest"), [(200, 1), (100, 2), (59, 4), (60, 3), (10, 10), (9, None)])
def test_the_fewest_vehicles_for_ten_equal_trips(deadline, fewest):
    # From the door, k trips end after 5 + 5 minutes and 16.5 more for each further one: 10, 26.5, 43, 59.5, ...
    one, times = np.ones(50, dtype=int), np.array([[5.0]])
    legs = LegTimes.always(np.vstack([times, times])), LegTimes.always(times)
    problem = DispatchProblem(*legs, *np.array([[10], [0], [10], [0], [1]]), unload_min=6.5)
    solver = DispatchSolver(problem, PARAMS)
    fleets = FleetTrials(solver, 0 * one, one, FleetParams(), solver.solve(Clock()))
    found = fleets.fewest(deadline, Clock())
    assert found.vehicles == fewest and (found.bound <= fewest if fewest else found.earliest == 10)
    for size, solution in fleets.curve(Clock()).items():
        assert solution.bound <= solution.last_arrival == 10 + 16.5 * (math.ceil(10 / size) - 1)
