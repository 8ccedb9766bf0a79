import itertools

import numpy as np
import pytest
from scipy import optimize

from crisisroads.engine.models.clock import Clock
from crisisroads.engine.models.relief.ascent import UNSMOOTHED, LagrangianBound
from crisisroads.engine.models.relief.assignment import assign_by_rounding, assign_exactly, fixed_centres
from crisisroads.engine.models.relief.epsilon_constraint import EpsilonConstraint
from crisisroads.engine.models.relief.lagrangian import DualFunction, Smoothing
from crisisroads.engine.models.relief.params import ReliefParams
from crisisroads.engine.models.relief.problem import NONE, Goal, ReliefProblem
from crisisroads.engine.models.relief.relaxation import ReliefLP
from crisisroads.engine.models.relief.search import ReliefSearch
from crisisroads.spec.errors import Cancelled
from plain_relief import plain_relief

USUAL = ReliefParams()
VARIANTS = [
    {},
    {"deviation_weight": 0.4},
    {"shortfall_cost": 6.0},
    {"deviation_weight": 1.5, "shortfall_cost": 3.0},
    {"reach_all": False},
]


def random_problem(seed, points=6, sites=3, **options):
    """Stock limits of a few points' demand, so that it matters that a point is not split."""
    random = np.random.default_rng(seed)
    km = np.abs(random.uniform(0, 6, (sites, 1, 2)) - random.uniform(0, 6, (1, points, 2))).sum(axis=2)
    demand = (random.integers(0, 30, points) * np.array([[1], [2]]) * random.uniform(0.6, 1.4, (2, points))).round()
    return ReliefProblem(
        km=np.array([np.where(km <= radius, km, np.inf) for radius in (6, 4)]),
        demand=demand,
        probability=np.array([0.7, 0.3]),
        max_stock=(np.array([1.4, 0.8]) * demand[1].sum() / min(sites, 8)).round(),
        fixed_cost=random.uniform(0.7, 1.3, 2) * [150, 70],
        stock_cost=random.uniform(0.5, 2, 2),
        km_cost=random.uniform(0.1, 0.8, 2) * (seed % 7 != 6),
        required=np.arange(sites) == seed % 9,
        **options,
    )


def plain(problem, **request):
    types = list(zip(problem.max_stock, problem.fixed_cost, problem.stock_cost, problem.km_cost, strict=True))
    return plain_relief(
        problem.km,
        problem.demand,
        problem.probability,
        types,
        np.flatnonzero(problem.required),
        reach_all=problem.reach_all,
        weight=problem.deviation_weight,
        fine=problem.shortfall_cost,
        **request,
    )


def agree_on_coverage(problem, coverage, params=USUAL):
    answer, cost = EpsilonConstraint(problem, params, 60).cheapest(coverage), plain(problem, coverage=coverage)
    if cost is None:
        assert answer.solutions == ()
        assert answer.nearest.solution.robust_coverage == pytest.approx(plain(problem, budget=1e9), abs=1e-5)
    else:
        assert (answer.solutions[0].solution.cost, answer.solutions[0].gap) == (pytest.approx(cost, rel=1e-5), 0)


def agree_on_budget(problem, budget, params=USUAL):
    answer, coverage = EpsilonConstraint(problem, params, 60).within(budget), plain(problem, budget=budget)
    if coverage is None:
        assert answer.solutions == ()
        assert answer.nearest.solution.cost == pytest.approx(plain(problem, coverage=-10), rel=1e-5)
    else:
        (found,) = answer.solutions
        assert (found.solution.robust_coverage, found.gap) == (pytest.approx(coverage, abs=1e-5), 0)
        assert found.solution.cost == pytest.approx(
            plain(problem, coverage=found.solution.robust_coverage - 1e-9), rel=1e-4
        )


@pytest.mark.parametrize("seed", range(20))
def test_the_least_cost_for_a_coverage_is_that_of_the_plain_model(seed):
    agree_on_coverage(random_problem(seed, **VARIANTS[seed % 5]), (0.6, 1.0, 0.9, 1.0)[seed % 4])


@pytest.mark.parametrize("seed", range(20, 35))
def test_a_budget_buys_the_plain_models_coverage_and_none_of_it_is_wasted(seed):
    agree_on_budget(random_problem(seed, **VARIANTS[seed % 5]), (130, 400, 550, 2000)[seed % 4])


@pytest.mark.parametrize("seed", range(40, 48))
def test_the_search_for_large_problems_finds_the_same_optima(seed):
    params = ReliefParams(many_centres=12 * (seed < 44), simplex_deliveries=0)
    problem = random_problem(seed, **VARIANTS[seed % 5])
    if seed % 2:
        agree_on_budget(problem, 450, params)
    else:
        agree_on_coverage(problem, 0.8, params)


@pytest.mark.parametrize("goal", [Goal("cost", 0.75), Goal("coverage", 1200)], ids=["coverage", "budget"])
@pytest.mark.parametrize("options", VARIANTS[:4], ids=str)
def test_the_lagrangian_bound_never_exceeds_the_lps_and_comes_near_it(goal, options):
    problem = random_problem(1, points=25, sites=6, **options)
    lp = ReliefLP(problem, goal, USUAL)
    lower, upper = lp.lower, lp.upper
    exact = lp.relax(lower, upper, np.inf, Clock())[0]
    bound = LagrangianBound(lp).relax(lower, upper, None, np.inf, Clock(), recount=False)[0]
    assert exact - 0.02 * abs(exact) < bound <= exact + 1e-9


@pytest.mark.parametrize(("seed", "many_from"), [(50, 12), (51, 12), (55, 12), (50, 0), (51, 0)])
def test_every_plan_of_a_front_is_the_cheapest_for_its_coverage(seed, many_from):
    problem = random_problem(seed, **VARIANTS[seed % 5])
    answer = EpsilonConstraint(problem, ReliefParams(many_centres=many_from), 60).front(4)
    solutions = [found.solution for found in answer.solutions]
    assert answer.settled and len(solutions) > 2 and {found.gap for found in answer.solutions} == {0}
    assert solutions[0].cost == pytest.approx(plain(problem, coverage=-10), rel=1e-5)
    assert solutions[-1].robust_coverage == pytest.approx(plain(problem, budget=1e9), abs=1e-5)
    assert (np.diff([(solution.cost, solution.robust_coverage) for solution in solutions], axis=0) > 0).all()
    for solution in solutions:
        assert solution.cost == pytest.approx(plain(problem, coverage=solution.robust_coverage - 1e-9), rel=1e-5)


def two_centres(demand, max_stock):
    km = np.array([[np.ones(len(demand)), np.full(len(demand), 2.0)]])
    one = np.ones(1)
    return ReliefProblem(km, np.array([demand], dtype=float), one, one * max_stock, one, one, one, np.zeros(2, bool))


def test_a_point_is_never_split_although_the_stock_would_then_suffice():
    # Three points of 6 and two centres of 9: each centre has one point whole, and one of them half of the third.
    answer = EpsilonConstraint(two_centres([6, 6, 6], 9), USUAL, 60).cheapest(1.0)
    assert answer.solutions == ()
    assert answer.nearest.solution.coverage == pytest.approx(15 / 18)


def test_rounding_makes_room_where_it_overfills_a_centre():
    problem, both = two_centres([5, 5, 5, 5], 13), np.zeros(2, dtype=int)
    solution, bound = assign_by_rounding(fixed_centres(problem, Goal("cost", 1.0), USUAL, both), Clock())
    assert solution.stock.tolist() == [10, 10]
    assert (bound, solution.cost) == pytest.approx((2 + 20 + 13 + 2 * 7, 2 + 20 + 10 + 2 * 10))


def test_a_search_cut_short_still_gives_a_plan_and_a_true_bound():
    problem = random_problem(2, points=25, sites=8)
    (best,), (rushed,) = (EpsilonConstraint(problem, USUAL, seconds).cheapest(0.7).solutions for seconds in (60, 1e-6))
    assert best.gap == 0 < rushed.gap
    assert rushed.solution.robust_coverage >= 0.7 - 1e-8
    assert rushed.solution.cost * (1 - rushed.gap) <= best.solution.cost <= rushed.solution.cost


def test_the_first_plan_of_many_centres_is_near_its_bound():
    random = np.random.default_rng(0)
    km = np.hypot(*(random.uniform(0, 40, (2, 60, 1)) - random.uniform(0, 40, (2, 1, 400))))
    one, demand = np.ones(1), random.integers(5, 15, (2, 400)) * [[1.0], [2.0]]
    problem = ReliefProblem(
        np.where(km < 12, km, np.inf)[None],
        demand,
        np.array([0.6, 0.4]),
        300 * one,
        900 * one,
        one,
        one,
        np.zeros(60, bool),
    )
    search = ReliefSearch(problem, Goal("cost", 0.85), USUAL)
    search.run(Clock(), np.inf)
    assert problem.fewest_centres > USUAL.many_centres
    assert search.incumbent.coverage >= 0.85 - 1e-8 and search.gap < 0.03


def test_a_free_centre_that_does_nothing_is_not_built():
    problem = ReliefProblem(**{**vars(two_centres([1, 1], 9)), "fixed_cost": np.zeros(1)})
    assert EpsilonConstraint(problem, USUAL, 60).cheapest(1.0).solutions[0].solution.kind.tolist() == [0, NONE]


def test_cancelling_inside_a_milp_reaches_the_caller():
    ticks = itertools.count()

    def cancel():
        if next(ticks):  # the first tick comes before the solver starts
            raise Cancelled

    problem, kind = random_problem(3, points=40, sites=6), np.zeros(6, dtype=int)
    with pytest.raises(Cancelled):
        assign_exactly(fixed_centres(problem, Goal("cost", 0.9), USUAL, kind), Clock(tick=cancel), cutoff=np.inf, gap=0)


@pytest.mark.parametrize("goal", [Goal("cost", 0.75), Goal("coverage", 1200)], ids=["coverage", "budget"])
def test_the_duals_gradient_is_its_slope_and_smoothing_only_lowers_it(goal):
    problem = random_problem(1, points=8, sites=4, deviation_weight=0.4, shortfall_cost=3.0)
    lp = ReliefLP(problem, goal, USUAL)
    dual, soft = DualFunction(lp), Smoothing(0.2, 0.3)
    node = dual.subproblem(np.ones(8, bool), ~problem.required, np.ones(3), np.full(3, 3))
    at = np.random.default_rng(0).uniform(0, 0.5, len(dual.scale))
    at[0] = 2
    value, gradient, _ = dual.evaluate(at / dual.scale, soft, node)
    slopes = optimize.approx_fprime(at, lambda point: dual.evaluate(point / dual.scale, soft, node)[0])
    assert gradient == pytest.approx(slopes, abs=1e-5)
    assert value < dual.evaluate(at / dual.scale, UNSMOOTHED, node)[0]
