"""The four siting models with capacities: y_j opens a site, and x_ij ties the whole of point i to it."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..arrays import Bools, Ints
from .siting import Clock, NoPlan, Siting, SitingProblem
from .siting_cover import radii_below
from .siting_milp import Rows, minimise
from .siting_swaps import good_sites, penalised

TIDY_S, TIDY_GAP = 5.0, 1e-4  # for the trips to sites that are already chosen
MOST_LINKING_ROWS = 50_000  # beyond this, x_ij <= y_j is stated only for each point's nearer sites

Plan = tuple[Bools, Ints]


def with_capacities(problem: SitingProblem, clock: Clock) -> Siting:
    """Solve any of the models."""
    plan = _first_plan(problem, clock)
    if problem.model == "center":
        plan, bound = _center(problem, plan, clock.share(0.95))
    else:
        plan, bound = _solve(problem, plan, clock.share(1.0 if problem.model == "median" else 0.95))
    if plan is None:
        raise NoPlan(proven=bound == np.inf)
    if problem.model != "median":
        plan = _shorter_trips(problem, plan, clock.share(1.0, TIDY_S))
    return Siting(*plan, bound)


def _first_plan(problem: SitingProblem, clock: Clock) -> Plan | None:
    """Fill well-placed sites, changing the smallest for larger ones until everyone fits."""
    if problem.model == "set-cover":
        site = _fill(problem, np.ones_like(problem.required))
        opened = problem.required | np.isin(np.arange(len(problem.required)), site)
        return (opened, site) if (site >= 0).all() else None
    cost = penalised(problem.weighted(), problem.weight if problem.model == "max-cover" else 1.0)
    opened = good_sites(cost, problem.required, problem.required, problem.choose, clock)
    while ((site := _fill(problem, opened)) < 0).any() and problem.model != "max-cover":
        leaving = np.where(opened & ~problem.required, problem.capacity, np.inf)
        coming = np.where(opened, -np.inf, problem.capacity)
        if leaving.min() >= coming.max() or not clock.left():
            return None
        opened = opened.copy()
        opened[leaving.argmin()], opened[coming.argmax()] = False, True
    if problem.model == "median":
        return _shorter_trips(problem, (opened, site), clock.share(0.1, TIDY_S))
    return opened, site


def _fill(problem: SitingProblem, opened: Bools) -> Ints:
    """Send the largest points first, each to its cheapest open site with room."""
    room, site = np.where(opened, problem.capacity, -1.0), np.full(len(problem.cost), -1)
    for i in np.argsort(-problem.demand, kind="stable"):
        cost = np.where(room >= problem.demand[i], problem.cost[i], np.inf)
        if np.isfinite(cost.min()):
            site[i] = cost.argmin()
            room[site[i]] -= problem.demand[i]
    return site


def _shorter_trips(problem: SitingProblem, plan: Plan, clock: Clock) -> Plan:
    """Lower the total cost with the same sites and the same points served. A center's worst cost does not rise."""
    opened, site = plan
    served = site >= 0
    if not served.any():
        return plan
    worst = problem.objective(opened, site) if problem.model == "center" else np.inf
    cost = np.where(opened & (problem.cost <= worst), problem.cost, np.inf)[served]
    fixed = SitingProblem(
        "median", cost, problem.weight[served], problem.demand[served], problem.capacity, opened, int(opened.sum())
    )
    tidied, site = _solve(fixed, (opened, site[served]), clock, TIDY_GAP)[0], site.copy()
    if tidied:
        site[served] = tidied[1]
    return opened, site


def _center(problem: SitingProblem, plan: Plan | None, clock: Clock) -> tuple[Plan | None, float]:
    """Bisect the distinct costs for the least radius that has a plan."""
    if plan is None:
        plan, bound = _solve(problem, None, clock)
        if plan is None:
            return None, bound
    radii = radii_below(problem.cost, problem.objective(*plan))
    proven, low, high = 0, 0, len(radii) - 1
    while proven < high and clock.left():
        if low >= high:
            low = proven
        middle = (low + high) // 2
        within = replace(problem, cost=np.where(problem.cost <= radii[middle], problem.cost, np.inf))
        found, bound = _solve(within, None, clock.share(1.0 if middle == proven == high - 1 else 0.3))
        if found:
            plan, high = found, int(np.searchsorted(radii, problem.objective(*found)))
        else:
            low, proven = middle + 1, middle + 1 if bound == np.inf else proven
    return plan, float(radii[proven])


def _solve(problem: SitingProblem, plan: Plan | None, clock: Clock, gap: float = 0.0) -> tuple[Plan | None, float]:
    """Improve on a plan, if there is one, and return a bound. For `center`, any plan will do."""
    model, count = problem.model, len(problem.required)
    point, site = np.nonzero(np.isfinite(problem.cost))
    by_trip = {"median": problem.weight[point] * problem.cost[point, site], "max-cover": -problem.weight[point]}
    cost = np.concatenate([np.full(count, 1.0 * (model == "set-cover")), by_trip.get(model, np.zeros(len(point)))])
    start = np.concatenate([plan[0], plan[1][point] == site], dtype=float) if plan else None
    answer = minimise(cost, _rows(problem, point, site), clock, ones=problem.required, start=start, gap=gap)
    if answer.values is not None and (start is None or cost @ answer.values.round() <= cost @ start):
        taken, sites = answer.values[count:] > 0.5, np.full(len(problem.cost), -1)
        sites[point[taken]] = site[taken]
        plan = answer.values[:count] > 0.5, sites
    if model == "max-cover":
        return plan, min(-answer.bound, float(problem.weight.sum()))
    if model == "set-cover":
        return plan, max(float(np.ceil(answer.bound - 1e-6)), 1.0)
    return plan, max(answer.bound, float(problem.weight @ problem.cost.min(axis=1)) if model == "median" else 0.0)


def _rows(problem: SitingProblem, point: Ints, site: Ints) -> list[Rows]:
    points, count = problem.cost.shape
    x, width = count + np.arange(len(point)), count + len(point)
    is_y = sparse.eye_array(count, width, format="csr")
    is_x = sparse.eye_array(len(point), width, k=count, format="csr")
    room = np.minimum(problem.capacity, problem.demand @ np.isfinite(problem.cost))
    load = sparse.csr_array((problem.demand[point], (site, x)), shape=(count, width))
    # The capacity row alone keeps a point with demand from a closed site; the linking rows tighten the bound.
    rank = problem.cost.argsort(axis=1).argsort(axis=1)[point, site]
    linked = (rank < max(MOST_LINKING_ROWS // points, 3)) | (problem.demand[point] < 1e-3 * room[site] / points)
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
