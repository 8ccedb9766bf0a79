"""Set covering, maximal covering and the p-center, without capacities.

Set covering minimises sum y_j, with a row for each point: the y_j of the sites that cover it add up to at least 1. It
is solved by row generation, and a model with only some rows is a relaxation, so its bound holds. The p-center bisects
on the radius at which p sites cover everyone.

Many choices tie on these objectives, so each method ends with swaps that shorten the total trip at no loss.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats
from ..clock import Clock
from ..covering import merge_points, non_dominated_rows
from ..highs import Variables
from ..milp import MilpAnswer
from .binary_program import minimise
from .params import LocateParams
from .problem import WHOLE, NoSolution, SitingProblem, SitingResult, Solution
from .swaps import good_sites, penalised


def fewest_sites(
    covers: Bools, required: Bools, clock: Clock, params: LocateParams, enough: int | None = None
) -> tuple[Bools, int]:
    """Return sites that cover every point, and a lower bound on their number.

    The model starts with the points that few sites cover, and takes in those that its answer misses. With `enough`,
    the search only settles whether that many suffice.
    """
    covers = covers[~covers[:, required].any(axis=1)]
    covers = merge_points(covers, np.ones(len(covers)))[0]
    covers = covers[np.argsort(covers.sum(axis=1), kind="stable")]
    best = _completed(covers, required)
    opened = required
    bound = int(required.sum())
    asked = np.zeros(len(covers), dtype=bool)
    y = Variables(len(required), cost=1.0, lower=required, whole=True)
    while bound < best.sum() and (enough is None or bound <= enough < best.sum()):
        missed = np.flatnonzero(~covers[:, opened].any(axis=1))
        asked[missed[non_dominated_rows(covers[missed], params.rows_per_round)]] = True
        most = int(best.sum()) - 1 if enough is None else enough
        rows = [(covers[asked], 1.0, np.inf), (np.ones((1, y.size)), 0.0, most)]
        answer = minimise([y], rows, clock, gap=0.0 if enough is None else 1.0)
        bound = int(np.clip(np.ceil(answer.bound - WHOLE), bound, most + 1))
        if answer.values is None:
            break
        opened = answer.values > 0.5
        best = min(best, _completed(covers, opened), key=np.count_nonzero)
    return best, bound


def _completed(covers: Bools, opened: Bools) -> Bools:
    """Add the site that covers most of the rest, until all are covered."""
    opened = opened.copy()
    rest = covers[~covers[:, opened].any(axis=1)]
    while len(rest):
        site = rest.sum(axis=0).argmax()
        opened[site] = True
        rest = rest[~rest[:, site]]
    return opened


def serving_all(problem: SitingProblem, clock: Clock, params: LocateParams) -> Bools:
    """Return a good choice of sites that leaves no point out."""
    allowed = np.isfinite(problem.cost)
    cost = penalised(problem.weighted())
    opened = good_sites(cost, problem.required, problem.required, problem.choose, clock)
    if allowed[:, opened].any(axis=1).all():
        return opened
    opened, bound = fewest_sites(allowed, problem.required, clock, params, problem.choose)
    if opened.sum() > problem.choose:
        raise NoSolution(proven=bound > problem.choose)
    return good_sites(cost, opened, problem.required, problem.choose, clock)


def set_cover(problem: SitingProblem, clock: Clock, params: LocateParams) -> SitingResult:
    """Open the fewest sites that reach every point."""
    opened, bound = fewest_sites(np.isfinite(problem.cost), problem.required, clock, params)
    opened = good_sites(penalised(problem.weighted()), opened, problem.required, 0, clock)
    return SitingResult(opened, problem.nearest(opened), bound)


def solve_max_cover(
    covers: Bools, weight: Floats, required: Bools, choose: int, clock: Clock, **options: Any
) -> MilpAnswer:
    """Maximise sum w_i z_i, where z_i is at most the number of open sites y_j that reach i (Church and ReVelle)."""
    y, z = Variables(len(required), lower=required, whole=True), Variables(len(covers), -weight)
    rows = [(covers, -sparse.eye_array(z.size), 0.0, np.inf), (np.ones((1, y.size)), None, choose, choose)]
    return minimise([y, z], rows, clock, **options)


def max_cover(problem: SitingProblem, clock: Clock) -> SitingResult:
    """Open the sites that reach the most weight."""
    required = problem.required
    covers, weight = merge_points(np.isfinite(problem.cost), problem.weight)

    def reached(opened: Bools) -> float:
        return float(weight @ covers[:, opened].any(axis=1))

    opened = good_sites(weight[:, None] * ~covers, required, required, problem.choose, clock)
    bound = float(weight.sum())
    if reached(opened) < bound:
        start = np.concatenate([opened, covers[:, opened].any(axis=1)], dtype=float)
        answer = solve_max_cover(covers, weight, required, problem.choose, clock, start=start)
        bound = min(bound, -answer.bound)
        if answer.values is not None:
            opened = max(opened, answer.values[: len(required)] > 0.5, key=reached)
    scale = problem.weight / problem.weight.min(where=problem.weight > 0, initial=np.inf)
    nearer = good_sites(penalised(problem.weighted(), scale), opened, required, 0, clock)
    opened = max(nearer, opened, key=reached)
    return SitingResult(opened, problem.nearest(opened), bound)


def center(problem: SitingProblem, clock: Clock, params: LocateParams) -> SitingResult:
    """Find the least radius at which `choose` sites cover every point."""

    def attempt(radius: float, is_last: bool, is_retry: bool) -> tuple[Solution | None, float]:
        share = clock.share(1.0 if is_last else 0.5)  # a hard radius is put off for an easier one
        sites, bound = fewest_sites(problem.cost <= radius, problem.required, share, params, problem.choose)
        found = (sites, problem.nearest(sites)) if sites.sum() <= problem.choose else None
        return found, np.inf if bound > problem.choose else 0.0

    opened = serving_all(problem, clock, params)
    solution, bound = bisect_radius(problem, (opened, problem.nearest(opened)), 0.0, clock, attempt)
    within = penalised(np.where(problem.cost <= problem.objective(*solution), problem.weighted(), np.inf))
    opened = good_sites(within, solution[0], problem.required, problem.choose, clock)
    return SitingResult(opened, problem.nearest(opened), bound)


def bisect_radius(
    problem: SitingProblem,
    solution: Solution,
    bound: float,
    clock: Clock,
    attempt: Callable[[float, bool, bool], tuple[Solution | None, float]],
) -> tuple[Solution, float]:
    """Improve a p-center's solution and lower bound by bisecting the distinct costs between them.

    `attempt(radius, is_last, is_retry)` seeks a solution within a radius, and returns an infinite bound with it if
    it proves that there is none. The radii that it leaves undecided are tried again while there is time.
    """
    cost = problem.cost
    radii = np.unique(cost[(cost >= cost.min(axis=1).max()) & (cost <= problem.objective(*solution))])
    # Radii below `proven` are impossible. At those below `low`, nothing was found.
    low = proven = int(np.searchsorted(radii, bound))
    high = len(radii) - 1
    is_retry = False
    while proven < high and clock.left():
        if low >= high:
            low = proven
            is_retry = True
        middle = (low + high) // 2
        found, bound = attempt(radii[middle], middle == proven == high - 1, is_retry)
        if found:
            solution = found
            high = int(np.searchsorted(radii, problem.objective(*found)))
        else:
            low = middle + 1
            proven = middle + 1 if bound == np.inf else proven
    return solution, float(radii[proven])
