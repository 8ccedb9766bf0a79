"""The four siting models with capacities: y_j opens a site, and x_ij assigns the whole of point i to it.

    sum_j x_ij = 1 (at most 1 for max-cover),    sum_i demand_i x_ij <= capacity_j y_j,    x_ij <= y_j,    sum y_j = p

`set-cover` drops the last row and minimises its sum. The same model without capacities is a relaxation, and gives
a first bound.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...arrays import Bools, Ints, sums
from ..clock import Clock
from ..highs import Rows, Variables, incidence
from .binary_program import minimise
from .cover import bisect_radius, center, fewest_sites, max_cover
from .heuristics import assign_greedily, lagrangian_heuristic
from .params import LocateParams
from .problem import ROUNDING, WHOLE, NoSolution, SitingProblem, SitingResult, Solution


def with_capacities(problem: SitingProblem, clock: Clock, params: LocateParams) -> SitingResult:
    """Solve any of the models: a quick solution and a bound first, and then the MILP for what lies between them."""
    methods = {"median": _median, "center": _center, "max-cover": _max_cover, "set-cover": _set_cover}
    share = 1.0 if problem.model == "median" else 0.95  # the rest of the time is for shortening the trips
    solution, bound = methods[problem.model](problem, clock.share(share), params)
    if solution is None:
        raise NoSolution(proven=bound == np.inf)
    if problem.model != "median":
        solution = _reassign(problem, solution, clock.share(1.0, params.reassign_s), params)
    return SitingResult(solution[0], _topped_up(problem, *solution, params), bound)


def _median(problem: SitingProblem, clock: Clock, params: LocateParams) -> tuple[Solution | None, float]:
    solution, bound = lagrangian_heuristic(problem, clock.share(0.5), params)
    if solution:
        solution = _reassign(problem, solution, clock.share(0.3, params.reassign_s), params)
    solution, proven = _solve(problem, solution, clock, params)
    return solution, max(bound, proven)


def _max_cover(problem: SitingProblem, clock: Clock, params: LocateParams) -> tuple[Solution | None, float]:
    unlimited = max_cover(problem, clock.share(0.3))
    bound = unlimited.bound
    if (problem.weight == problem.demand).all():
        bound = min(bound, float(np.sort(problem.room)[-problem.choose :].sum()))
    solution = unlimited.opened, assign_greedily(problem, unlimited.opened, params)
    if problem.objective(*solution) >= bound:
        return solution, bound
    better, proven = _solve(problem, solution, clock, params)
    return better, min(bound, -proven)


def _topped_up(problem: SitingProblem, opened: Bools, site: Ints, params: LocateParams) -> Ints:
    """Serve whoever still fits: a `max-cover` search that was cut short may have left some."""
    left = site < 0
    site = site.copy()
    if left.any():
        room = problem.capacity - sums(site[~left], problem.demand[~left], len(opened))
        rest = replace(problem, cost=problem.cost[left], weight=problem.weight[left], demand=problem.demand[left])
        site[left] = assign_greedily(replace(rest, capacity=room), opened, params)
    return site


def _set_cover(problem: SitingProblem, clock: Clock, params: LocateParams) -> tuple[Solution | None, float]:
    bound = fewest_sites(np.isfinite(problem.cost), problem.required, clock.share(0.2), params)[1]
    by_room = np.searchsorted(np.sort(problem.room)[::-1].cumsum(), problem.demand.sum() * (1 - ROUNDING)) + 1
    low = bound = max(bound, int(by_room))
    if bound > len(problem.required):
        return None, np.inf
    # Bisect on the number of sites with the heuristic, and leave the rest to the MILP.
    site = assign_greedily(problem, np.ones_like(problem.required), params)
    solution = (problem.required | np.isin(np.arange(len(problem.required)), site), site) if (site >= 0).all() else None
    quick = clock.share(0.5)
    while solution and low < solution[0].sum() and quick.left():
        middle = (low + int(solution[0].sum())) // 2
        found = lagrangian_heuristic(replace(problem, choose=middle), quick.share(0.4), params, any_solution=True)[0]
        solution, low = (found, low) if found else (solution, middle + 1)
    if solution and solution[0].sum() == bound:
        return solution, bound
    solution, proven = _solve(problem, solution, clock, params)
    return solution, max(bound, float(np.ceil(proven - WHOLE)))


def _center(problem: SitingProblem, clock: Clock, params: LocateParams) -> tuple[Solution | None, float]:
    """Find the least radius that has a solution. Each is tried by the heuristic, and on a retry by the MILP."""

    def attempt(radius: float, is_last: bool, is_retry: bool) -> tuple[Solution | None, float]:
        within = replace(problem, cost=np.where(problem.cost <= radius, problem.cost, np.inf))
        if is_retry:
            return _solve(within, None, clock.share(1.0 if is_last else 0.3), params)
        return lagrangian_heuristic(within, clock.share(0.1), params, any_solution=True)

    least = center(problem, clock.share(0.2), params).bound
    solution = lagrangian_heuristic(problem, clock.share(0.3), params, any_solution=True)[0]
    if solution is None:
        solution, bound = _solve(problem, None, clock, params)
        if solution is None:
            return None, bound
    return bisect_radius(problem, solution, least, clock, attempt)


def _reassign(problem: SitingProblem, solution: Solution, clock: Clock, params: LocateParams) -> Solution:
    """Lower the total cost with the same sites and the same points served. A center's worst cost does not rise."""
    opened, site = solution
    served = site >= 0
    if not served.any():
        return solution
    worst = problem.objective(opened, site) if problem.model == "center" else np.inf
    cost = np.where(opened & (problem.cost <= worst), problem.cost, np.inf)[served]
    fixed = SitingProblem(
        "median", cost, problem.weight[served], problem.demand[served], problem.capacity, opened, int(opened.sum())
    )
    tidied = _solve(fixed, (opened, site[served]), clock, params, params.reassign_gap)[0]
    site = site.copy()
    if tidied:
        site[served] = tidied[1]
    return opened, site


def _solve(
    problem: SitingProblem, solution: Solution | None, clock: Clock, params: LocateParams, gap: float = 0.0
) -> tuple[Solution | None, float]:
    """Improve on a solution by the MILP, with a lower bound. `max-cover` is negated, and `center` has no objective."""
    model = problem.model
    count = len(problem.required)
    point, site = np.nonzero(np.isfinite(problem.cost))
    by_trip = {"median": problem.weight[point] * problem.cost[point, site], "max-cover": -problem.weight[point]}
    y = Variables(count, np.full(count, 1.0 * (model == "set-cover")), lower=problem.required, whole=True)
    x = Variables(len(point), by_trip.get(model, np.zeros(len(point))), whole=True)
    cost = np.append(y.cost, x.cost)
    start = np.concatenate([solution[0], solution[1][point] == site], dtype=float) if solution else None
    answer = minimise([y, x], _rows(problem, point, site, params), clock, start=start, gap=gap)
    if answer.values is not None and (start is None or cost @ answer.values.round() <= cost @ start):
        taken = answer.values[count:] > 0.5
        sites = np.full(len(problem.cost), -1)
        sites[point[taken]] = site[taken]
        solution = answer.values[:count] > 0.5, sites
    return solution, answer.bound


def _rows(problem: SitingProblem, point: Ints, site: Ints, params: LocateParams) -> list[Rows]:
    points, count = problem.cost.shape
    room, by_site = problem.room, incidence(site, count)
    # The capacity row alone keeps a point with demand from a closed site; the linking rows tighten the bound. A tiny
    # demand needs its row in any case, since the solver's tolerance could let so little into a closed site.
    rank = problem.cost.argsort(axis=1).argsort(axis=1)[point, site]
    is_tiny = (problem.demand[point] < 1e-3 * room[site] / points) | (problem.demand[point] == 0)
    linked = np.flatnonzero(((rank < max(params.most_linking_rows // points, 3)) | is_tiny) & ~problem.required[site])
    serves_all = problem.model != "max-cover"
    rows: list[Rows] = [
        (None, incidence(point, points), 1.0 * serves_all, 1.0),
        (sparse.diags_array(-room), by_site.multiply(problem.demand[point]), -np.inf, 0.0),
        (-by_site[:, linked].T, incidence(linked, len(point)).T, -np.inf, 0.0),
    ]
    if serves_all:
        rows.append((room[None], None, problem.demand.sum(), np.inf))
    if problem.model != "set-cover":
        rows.append((np.ones((1, count)), None, problem.choose, problem.choose))
    return rows
