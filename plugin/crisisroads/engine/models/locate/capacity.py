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
from .binary_program import Rows, minimise
from .cover import center, fewest_sites, max_cover, radii_below
from .loads import Solution, fill, relax_and_fill
from .problem import ROUNDING, WHOLE, NoSolution, Siting, SitingProblem

TIDY_S, TIDY_GAP = 5.0, 1e-4  # for the trips to sites that are already chosen

# More linking rows tighten the MILP's bound, and slow its LPs.
MOST_LINKING_ROWS = 50_000  # beyond this, x_ij <= y_j is stated only for each point's nearer sites
FEWEST_LINKED = 3  # sites of each point
TINY_DEMAND = 1e-3  # of a site's room for each point: the solver's tolerance could let so little into a closed site

# The most that a step takes of the time that is left. More helps that step at the cost of those after it.
SEARCH_SHARE = 0.95  # the rest is for shortening the trips
MEDIAN_BOUND_SHARE, MEDIAN_TIDY_SHARE = 0.5, 0.3
MAX_COVER_BOUND_SHARE = 0.3
SET_COVER_BOUND_SHARE, SET_COVER_BISECTION_SHARE, SET_COVER_TRY_SHARE = 0.2, 0.5, 0.4
CENTER_BOUND_SHARE, CENTER_START_SHARE = 0.2, 0.3
CENTER_TRY_SHARE, CENTER_MILP_SHARE = 0.1, 0.3  # for one radius


def with_capacities(problem: SitingProblem, clock: Clock) -> Siting:
    """Solve any of the models: a quick solution and a bound first, and then the MILP for what lies between them."""
    methods = {"median": _median, "center": _center, "max-cover": _max_cover, "set-cover": _set_cover}
    solution, bound = methods[problem.model](problem, clock.share(1.0 if problem.model == "median" else SEARCH_SHARE))
    if solution is None:
        raise NoSolution(proven=bound == np.inf)
    if problem.model != "median":
        solution = _shorter_trips(problem, solution, clock.share(1.0, TIDY_S))
    return Siting(solution[0], _topped_up(problem, *solution), bound)


def _median(problem: SitingProblem, clock: Clock) -> tuple[Solution | None, float]:
    solution, bound = relax_and_fill(problem, clock.share(MEDIAN_BOUND_SHARE))
    if solution:
        solution = _shorter_trips(problem, solution, clock.share(MEDIAN_TIDY_SHARE, TIDY_S))
    solution, proven = _solve(problem, solution, clock)
    return solution, max(bound, proven)


def _max_cover(problem: SitingProblem, clock: Clock) -> tuple[Solution | None, float]:
    unlimited = max_cover(problem, clock.share(MAX_COVER_BOUND_SHARE))
    bound = unlimited.bound
    if (problem.weight == problem.demand).all():
        bound = min(bound, float(np.sort(problem.room)[-problem.choose :].sum()))
    solution = unlimited.opened, fill(problem, unlimited.opened)
    if problem.objective(*solution) >= bound:
        return solution, bound
    better, proven = _solve(problem, solution, clock)
    return better, min(bound, -proven)


def _topped_up(problem: SitingProblem, opened: Bools, site: Ints) -> Ints:
    """Serve whoever still fits: a `max-cover` search that was cut short may have left some."""
    left = site < 0
    site = site.copy()
    if left.any():
        room = problem.capacity - sums(site[~left], problem.demand[~left], len(opened))
        rest = replace(problem, cost=problem.cost[left], weight=problem.weight[left], demand=problem.demand[left])
        site[left] = fill(replace(rest, capacity=room), opened)
    return site


def _set_cover(problem: SitingProblem, clock: Clock) -> tuple[Solution | None, float]:
    bound = fewest_sites(np.isfinite(problem.cost), problem.required, clock.share(SET_COVER_BOUND_SHARE))[1]
    by_room = np.searchsorted(np.sort(problem.room)[::-1].cumsum(), problem.demand.sum() * (1 - ROUNDING)) + 1
    low = bound = max(bound, int(by_room))
    if bound > len(problem.required):
        return None, np.inf
    # Bisect on the number of sites with the heuristic, and leave the rest to the MILP.
    site = fill(problem, np.ones_like(problem.required))
    solution = (problem.required | np.isin(np.arange(len(problem.required)), site), site) if (site >= 0).all() else None
    quick = clock.share(SET_COVER_BISECTION_SHARE)
    while solution and low < solution[0].sum() and quick.left():
        middle = (low + int(solution[0].sum())) // 2
        found = relax_and_fill(replace(problem, choose=middle), quick.share(SET_COVER_TRY_SHARE), any_solution=True)[0]
        solution, low = (found, low) if found else (solution, middle + 1)
    if solution and solution[0].sum() == bound:
        return solution, bound
    solution, proven = _solve(problem, solution, clock)
    return solution, max(bound, float(np.ceil(proven - WHOLE)))


def _center(problem: SitingProblem, clock: Clock) -> tuple[Solution | None, float]:
    """Bisect the distinct costs for the least radius that has a solution: by quick solutions, and then by the MILP."""
    least = center(problem, clock.share(CENTER_BOUND_SHARE)).bound
    solution = relax_and_fill(problem, clock.share(CENTER_START_SHARE), any_solution=True)[0]
    if solution is None:
        solution, bound = _solve(problem, None, clock)
        if solution is None:
            return None, bound
    radii = radii_below(problem.cost, problem.objective(*solution))
    # Radii below `proven` are impossible. At those below `low`, nothing was found.
    low = proven = int(np.searchsorted(radii, least))
    high = len(radii) - 1
    exact = False
    while proven < high and clock.left():
        if low >= high:
            low = proven
            exact = True
        middle = (low + high) // 2
        within = replace(problem, cost=np.where(problem.cost <= radii[middle], problem.cost, np.inf))
        if exact:
            found, bound = _solve(within, None, clock.share(1.0 if middle == proven == high - 1 else CENTER_MILP_SHARE))
        else:
            found, bound = relax_and_fill(within, clock.share(CENTER_TRY_SHARE), any_solution=True)
        if found:
            solution = found
            high = int(np.searchsorted(radii, problem.objective(*found)))
        else:
            low = middle + 1
            proven = middle + 1 if bound == np.inf else proven
    return solution, float(radii[proven])


def _shorter_trips(problem: SitingProblem, solution: Solution, clock: Clock) -> Solution:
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
    tidied = _solve(fixed, (opened, site[served]), clock, TIDY_GAP)[0]
    site = site.copy()
    if tidied:
        site[served] = tidied[1]
    return opened, site


def _solve(
    problem: SitingProblem, solution: Solution | None, clock: Clock, gap: float = 0.0
) -> tuple[Solution | None, float]:
    """Improve on a solution, and return a lower bound. `max-cover` counts negatively, and `center` takes any."""
    model = problem.model
    count = len(problem.required)
    point, site = np.nonzero(np.isfinite(problem.cost))
    by_trip = {"median": problem.weight[point] * problem.cost[point, site], "max-cover": -problem.weight[point]}
    cost = np.concatenate([np.full(count, 1.0 * (model == "set-cover")), by_trip.get(model, np.zeros(len(point)))])
    start = np.concatenate([solution[0], solution[1][point] == site], dtype=float) if solution else None
    answer = minimise(cost, _rows(problem, point, site), clock, ones=problem.required, start=start, gap=gap)
    if answer.values is not None and (start is None or cost @ answer.values.round() <= cost @ start):
        taken = answer.values[count:] > 0.5
        sites = np.full(len(problem.cost), -1)
        sites[point[taken]] = site[taken]
        solution = answer.values[:count] > 0.5, sites
    return solution, answer.bound


def _rows(problem: SitingProblem, point: Ints, site: Ints) -> list[Rows]:
    points, count = problem.cost.shape
    x = count + np.arange(len(point))
    width = count + len(point)
    is_y = sparse.eye_array(count, width, format="csr")
    is_x = sparse.eye_array(len(point), width, k=count, format="csr")
    room = problem.room
    load = sparse.csr_array((problem.demand[point], (site, x)), shape=(count, width))
    # The capacity row alone keeps a point with demand from a closed site; the linking rows tighten the bound.
    rank = problem.cost.argsort(axis=1).argsort(axis=1)[point, site]
    linked = (rank < max(MOST_LINKING_ROWS // points, FEWEST_LINKED)) | (
        problem.demand[point] < TINY_DEMAND * room[site] / points
    )
    linked = np.flatnonzero((linked | (problem.demand[point] == 0)) & ~problem.required[site])
    serves_all = problem.model != "max-cover"
    rows: list[Rows] = [
        (sparse.csr_array((np.ones(len(x)), (point, x)), shape=(points, width)), 1.0 * serves_all, 1.0),
        (load - sparse.diags_array(room) @ is_y, -np.inf, 0.0),
        (is_x[linked] - is_y[site[linked]], -np.inf, 0.0),
    ]
    if serves_all:
        rows.append((room[None] @ is_y, problem.demand.sum(), np.inf))
    if problem.model != "set-cover":
        rows.append((np.ones((1, count)) @ is_y, problem.choose, problem.choose))
    return rows
