import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from crisisroads.engine.models.clock import Clock, OutOfTime
from crisisroads.engine.models.stations.bounds import lost_bound, most_covering, solve_median
from crisisroads.engine.models.stations.exact import complete_front
from crisisroads.engine.models.stations.front import Archive, Front
from crisisroads.engine.models.stations.measures import compare_fronts
from crisisroads.engine.models.stations.moica import compete, found_empires
from crisisroads.engine.models.stations.operators import GeneticOperators, rank_and_crowding
from crisisroads.engine.models.stations.params import OperatorParams, StationParams
from crisisroads.engine.models.stations.problem import Solutions, StationProblem
from crisisroads.engine.models.stations.search import StationAssignment
from stations_towns import erlang_loss, plain_front


def random_problem(seed, points=5, sites=4, routes=2):
    """Loads run from idle to swamped. Some pairs have one route or none, but site 0 reaches every point."""
    random = np.random.default_rng(seed)
    shape = (points, sites, routes)
    time_min, survive = np.sort(random.uniform(0, 20, shape)), np.sort(random.uniform(0.4, 1, shape))
    count = random.choice(routes + 1, (points, sites), p=[0.1] + [0.9 / routes] * routes)
    count[:, 0] = np.maximum(count[:, 0], 1)
    missing = np.arange(routes) >= count[:, :, None]
    return StationProblem(
        calls=random.uniform(0.2, 3, points),
        time_min=np.where(missing, np.inf, time_min),
        survive=np.where(missing, 0, survive),
        vehicles=random.integers(1, 9, sites),
        efficiency=random.choice([0.5, 0.8, 1.0], sites),
        required=(np.arange(sites) == 0) & (seed % 4 == 0),
        service_min=float(random.choice([2, 20, 60, 300])),
        covering=np.arange(1 + seed % 3),
    )


def enumerated(problem):
    routes = [
        [[(t, q) for t, q in zip(*pair, strict=True) if t < math.inf] for pair in zip(*row, strict=True)]
        for row in zip(problem.time_min.tolist(), problem.survive.tolist(), strict=True)
    ]
    fleets = problem.vehicles.tolist(), problem.efficiency.tolist()
    required = np.flatnonzero(problem.required)
    return plain_front(routes, problem.calls.tolist(), *fleets, required, problem.stations, problem.service_min)


def from_one_random_plan(problem):
    archive = Archive(problem, StationParams())
    archive.offer(GeneticOperators(problem, OperatorParams(), 0).draw(1))
    return archive


@pytest.mark.parametrize(
    ("seed", "size"),
    [(seed, (5, 4, 2)) for seed in range(30)] + [(0, (8, 2, 4)), (3, (9, 2, 4)), (4, (12, 3, 1)), (5, (8, 4, 1))],
)
def test_branch_and_bound_alone_equals_enumeration(seed, size):
    problem = random_problem(seed, *size)
    archive, expected = from_one_random_plan(problem), np.array(enumerated(problem))
    complete_front(archive, lambda done: None)
    assert np.column_stack([archive.front.lost, archive.front.travel]) == pytest.approx(expected, abs=1e-6)
    assert 0 < lost_bound(problem, problem.covering, Clock()) <= expected[0, 0] + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_moves_among_the_nearest_stations_are_priced_as_the_evaluator_prices_them(seed):
    problem = replace(random_problem(seed, points=12, sites=8), covering=np.arange(6))
    own = GeneticOperators(problem, OperatorParams(), 0).draw(1)
    stations = StationAssignment(Archive(problem, StationParams(nearest_stations=3)), own.open[0], own.site[0])
    slot, route = (stations.sites[stations.near] == own.site.T).argmax(axis=1), own.route[0]
    assert stations.near.shape == (12, 3) and (stations.solutions(slot, route).site == own.site).all()
    lost, travel = stations.moves(slot, route)
    for move in np.argwhere(np.isfinite(travel)):
        slots, routes = slot.copy(), route.copy()
        slots[move[0]], routes[move[0]] = move[1:]
        change = np.subtract(problem.evaluate(stations.solutions(slots, routes)), problem.evaluate(own)).ravel()
        assert change == pytest.approx([lost[*move], travel[*move]], abs=1e-9)
    plan, value = stations.assign(30.0)
    assert value == pytest.approx(np.ravel(problem.evaluate(plan)) @ [30, 1])


def test_a_proof_stops_when_its_work_is_used_up():
    with pytest.raises(OutOfTime):
        complete_front(from_one_random_plan(random_problem(1, 30, 8)), lambda done: None, most_work=1e6)


def test_the_busy_chance_is_erlangs_and_does_not_overflow():
    problem = random_problem(2)
    calls, sites = np.array([0, 0.5, 7, 90]), np.arange(4)
    load = calls * problem.service_min / 60 / problem.efficiency
    assert problem.busy(calls, sites) == pytest.approx(list(map(erlang_loss, load, problem.vehicles.tolist())))
    problem.vehicles[:] = 500
    assert 0.99 < problem.busy(np.full(4, 1e9), sites).min() < 1


@pytest.mark.parametrize("seed", range(12))
def test_the_median_equals_enumeration(seed):
    random = np.random.default_rng(seed)
    cost, required = random.uniform(0, 100, (25, 10)), (np.arange(10) == 1) & (seed % 2 == 0)
    cost[:, 1:][random.random((25, 9)) < 0.2] = np.inf
    choices = [sites for sites in itertools.combinations(range(10), 3) if seed % 2 or 1 in sites]
    least = min(cost[:, sites].min(axis=1).sum() for sites in choices)
    sites, bound = solve_median(cost, required, np.arange(3), Clock())
    assert [cost[:, sites].min(axis=1).sum(), bound] == pytest.approx([least, least])
    assert solve_median(cost, required, np.arange(3), Clock(0))[1] <= least


@pytest.mark.parametrize("seed", range(6))
def test_the_most_calls_are_covered(seed):
    random = np.random.default_rng(seed)
    reaches, calls = random.random((15, 7)) < 0.2, random.uniform(0.1, 5, 15)
    most = max(calls @ reaches[:, [0, *sites]].any(axis=1) for sites in itertools.combinations(range(1, 7), 2))
    hurried, _ = most_covering(reaches, calls, np.arange(7) == 0, 3, Clock(deadline=0))
    assert (len(hurried), hurried[0]) == (3, 0)
    sites, proven = most_covering(reaches, calls, np.arange(7) == 0, 3, Clock())
    assert proven
    assert (len(sites), sites[0], calls @ reaches[:, sites].any(axis=1)) == (3, 0, pytest.approx(most))


@pytest.mark.parametrize("seed", range(6))
def test_breeding_keeps_plans_lawful(seed):
    problem = random_problem(seed, 12, 7, 3)
    operators = GeneticOperators(problem, OperatorParams(), seed)
    plans = operators.draw(40)
    for _ in range(10):
        plans = operators.cross(plans, operators.draw(40), operators.random.random(40))
        operators.mutate(plans, np.ones(40, dtype=bool), 0.1)
        assert (np.diff(plans.open) > 0).all() and np.isfinite(problem.evaluate(plans)[1]).all()
        assert (plans.site[:, :, None] == plans.open[:, None]).any(axis=2).all()
        assert (problem.required[plans.open].sum(axis=1) == problem.required.sum()).all()


def test_ranks_peel_off_one_front_after_another():
    lost, travel = np.random.default_rng(0).random((2, 60))
    rank, crowding = rank_and_crowding(lost, travel)
    for i in range(60):
        assert rank[i] == 1 + rank[(lost < lost[i]) & (travel < travel[i])].max(initial=-1)
        assert np.isinf(crowding[i]) == (lost[i] in (lost[rank == rank[i]].min(), lost[rank == rank[i]].max()))


def test_stronger_empires_start_larger_and_weak_ones_fall():
    random, cost = np.random.default_rng(0), np.arange(50.0)
    head = found_empires(cost, 6, random)
    sizes = np.bincount(head)
    assert len(sizes) == 6 and (np.diff(sizes) <= 0).all() and sizes[0] > sizes[-1] >= 2
    for _ in range(400):
        head = compete(head, cost, 0.1, random)
        assert (head[head] == head).all()
    assert 0 in head and 5 not in head and (head == 0).sum() > sizes[0]


def test_thinning_keeps_both_ends_and_the_knee():
    lost = np.geomspace(1, 100, 201)
    nothing = np.zeros((201, 1), dtype=np.int64)
    front = Front(Solutions(nothing, nothing, nothing), lost, 100 / lost)
    assert front.knee == 100  # the curve is symmetric about (10, 10)
    rows = front.spaced(9).tolist()
    assert len(rows) == 9 and {0, 100, 200} <= set(rows)


def test_measures_of_two_fronts_worked_by_hand():
    whole, part = np.array([[0, 8], [1, 4], [4, 0.0]]), np.array([[0, 8], [2, 4.0]])
    first, second = compare_fronts([whole, part], (1e-9, 1e-9))
    # Scaled, the fronts are (0, 1), (0.25, 0.5), (1, 0) and (0, 1), (0.5, 0.5).
    near, far = math.hypot(0.25, 0.5), math.hypot(0.75, 0.5)
    assert (first.plans, first.joint_share, first.hypervolume) == (3, 1, 1)
    assert (first.ideal_distance, first.spread) == pytest.approx(((2 + near) / 3, math.sqrt(2)))
    assert first.spacing == pytest.approx((far - near) / (far + near))
    assert (second.plans, second.joint_share, second.spacing) == (2, pytest.approx(1 / 3), None)
    assert second.hypervolume == pytest.approx((0.5 * 0.1 + 0.6 * 0.6) / (0.25 * 0.1 + 0.75 * 0.6 + 0.1 * 1.1))
