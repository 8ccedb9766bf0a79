"""Set covering, maximal covering and the p-center, without capacities.

Set covering minimises sum y_j, with a row for each point: the y_j of the sites that cover it add up to at least 1. It
is solved by row generation, and a model with only some rows is a relaxation, so its bound holds. The p-center bisects
on the radius at which p sites cover everyone.

Each ends with swaps that shorten the total trip without harming its own objective, which many choices tie on.
"""

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, sums
from ..clock import Clock
from .binary_program import minimise
from .problem import WHOLE, NoSolution, Siting, SitingProblem
from .swaps import good_sites, penalised

ROWS_A_ROUND = 200  # the uncovered points that join the covering model in each round. More: fewer, slower rounds
RADIUS_SHARE = 0.5  # of the time left, for one radius. Lower: a hard radius is sooner put off for an easier one


def fewest_sites(covers: Bools, required: Bools, clock: Clock, enough: int | None = None) -> tuple[Bools, int]:
    """Return sites that cover every point, and a lower bound on their number.

    The model starts with the points that few sites cover, and takes in those that its answer misses. With `enough`,
    the search only settles whether that many suffice.
    """
    covers = _distinct(covers[~covers[:, required].any(axis=1)])[0]
    covers = covers[np.argsort(covers.sum(axis=1), kind="stable")]
    best = _completed(covers, required)
    opened = required
    bound = int(required.sum())
    asked = np.zeros(len(covers), dtype=bool)
    count = len(required)
    while bound < best.sum() and (enough is None or bound <= enough < best.sum()):
        asked[_non_dominated_rows(covers, np.flatnonzero(~covers[:, opened].any(axis=1)))] = True
        most = int(best.sum()) - 1 if enough is None else enough
        rows = [(covers[asked], 1.0, np.inf), (np.ones((1, count)), 0.0, most)]
        answer = minimise(np.ones(count), rows, clock, ones=required, gap=0.0 if enough is None else 1.0)
        bound = int(np.clip(np.ceil(answer.bound - WHOLE), bound, most + 1))
        if answer.values is None:
            break
        opened = answer.values > 0.5
        best = min(best, _completed(covers, opened), key=np.count_nonzero)
    return best, bound


def _distinct(covers: Bools) -> tuple[Bools, Ints]:
    """Merge the points that the same sites cover. Return the rows that remain, and each point's."""
    _, first, group = np.unique(np.packbits(covers, axis=1), axis=0, return_index=True, return_inverse=True)
    return covers[first], group.ravel()


def _non_dominated_rows(covers: Bools, rows: Ints) -> list[int]:
    """Take the first of some points, passing over any that is covered whenever a taken one is."""
    taken = list[int]()
    while len(rows) and len(taken) < ROWS_A_ROUND:
        taken.append(int(rows[0]))
        rows = rows[~covers[np.ix_(rows, covers[rows[0]])].all(axis=1)]
    return taken


def _completed(covers: Bools, opened: Bools) -> Bools:
    """Add the site that covers most of the rest, until all are covered."""
    opened = opened.copy()
    rest = covers[~covers[:, opened].any(axis=1)]
    while len(rest):
        site = rest.sum(axis=0).argmax()
        opened[site] = True
        rest = rest[~rest[:, site]]
    return opened


def serving_all(problem: SitingProblem, clock: Clock) -> Bools:
    """Return a good choice of sites that leaves no point out."""
    allowed = np.isfinite(problem.cost)
    cost = penalised(problem.weighted())
    opened = good_sites(cost, problem.required, problem.required, problem.choose, clock)
    if allowed[:, opened].any(axis=1).all():
        return opened
    opened, bound = fewest_sites(allowed, problem.required, clock, problem.choose)
    if opened.sum() > problem.choose:
        raise NoSolution(proven=bound > problem.choose)
    return good_sites(cost, opened, problem.required, problem.choose, clock)


def set_cover(problem: SitingProblem, clock: Clock) -> Siting:
    """Open the fewest sites that reach every point."""
    opened, bound = fewest_sites(np.isfinite(problem.cost), problem.required, clock)
    opened = good_sites(penalised(problem.weighted()), opened, problem.required, 0, clock)
    return Siting(opened, problem.nearest(opened), bound)


def max_cover(problem: SitingProblem, clock: Clock) -> Siting:
    """Maximise sum w_i z_i, where z_i is at most the number of open sites that reach i (Church and ReVelle)."""
    required = problem.required
    count = len(problem.required)
    allowed = np.isfinite(problem.cost)
    covers, group = _distinct(allowed)
    weight = sums(group, problem.weight, len(covers))

    def reached(opened: Bools) -> float:
        return float(weight @ covers[:, opened].any(axis=1))

    opened = good_sites(weight[:, None] * ~covers, required, required, problem.choose, clock)
    bound = float(weight.sum())
    if reached(opened) < bound:
        rows = [
            (sparse.hstack([sparse.csr_array(covers, dtype=float), -sparse.eye_array(len(covers))]), 0.0, np.inf),
            (np.pad(np.ones((1, count)), ((0, 0), (0, len(covers)))), problem.choose, problem.choose),
        ]
        start = np.concatenate([opened, covers[:, opened].any(axis=1)], dtype=float)
        answer = minimise(np.pad(-weight, (count, 0)), rows, clock, ones=required, whole=count, start=start)
        bound = min(bound, -answer.bound)
        if answer.values is not None:
            opened = max(opened, answer.values[:count] > 0.5, key=reached)
    scale = problem.weight / problem.weight.min(where=problem.weight > 0, initial=np.inf)
    nearer = good_sites(penalised(problem.weighted(), scale), opened, required, 0, clock)
    opened = max(nearer, opened, key=reached)
    return Siting(opened, problem.nearest(opened), bound)


def radii_below(cost: Floats, worst: float) -> Floats:
    """List the values that the least worst cost can have, up to that of a known solution."""
    return np.unique(cost[(cost >= cost.min(axis=1).max()) & (cost <= worst)])


def center(problem: SitingProblem, clock: Clock) -> Siting:
    """Bisect the distinct costs for the least radius at which `choose` sites cover every point."""
    cost = problem.cost
    opened = serving_all(problem, clock)
    radii = radii_below(cost, cost[:, opened].min(axis=1).max())
    # Radii below `proven` are impossible. Those below `low` are that, or were given up for lack of time.
    proven = 0
    low = 0
    high = len(radii) - 1
    while proven < high and clock.left():
        if low >= high:
            low = proven
        middle = (low + high) // 2
        share = clock.share(1.0 if middle == proven == high - 1 else RADIUS_SHARE)
        sites, bound = fewest_sites(cost <= radii[middle], problem.required, share, problem.choose)
        if sites.sum() <= problem.choose:
            opened = sites
            high = int(np.searchsorted(radii, cost[:, sites].min(axis=1).max()))
        else:
            low = middle + 1
            proven = middle + 1 if bound > problem.choose else proven
    within = penalised(np.where(cost <= radii[high], problem.weighted(), np.inf))
    opened = good_sites(within, opened, problem.required, problem.choose, clock)
    return Siting(opened, problem.nearest(opened), float(radii[proven]))
