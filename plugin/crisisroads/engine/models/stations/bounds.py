"""The sites that reach most calls, the p-median, and from it a lower bound on each objective."""

import numpy as np

from ...arrays import Bools, Floats, Ints, mask_of
from ..clock import Clock
from ..covering import merge_points
from ..locate.cover import solve_max_cover
from ..locate.median import median
from ..locate.problem import SitingProblem
from ..locate.swaps import penalised, swap_sites
from .problem import StationProblem


def most_covering(reaches: Bools, calls: Floats, required: Bools, stations: int, clock: Clock) -> tuple[Ints, bool]:
    """Choose sites, the required ones among them, that reach the most calls, and tell whether that is proven."""
    first = np.sort(np.argsort(-(reaches.mean(axis=0) + 2 * required), kind="stable")[:stations])
    if (reaches[:, first].any(axis=1) == reaches.any(axis=1)).all():
        return first, True
    answer = solve_max_cover(*merge_points(reaches, calls), required, stations, clock, gap=0)
    if answer.values is None:
        return first, False
    return np.flatnonzero(answer.values[: len(required)] > 0.5), answer.finished


def solve_median(cost: Floats, required: Bools, start: Ints, clock: Clock) -> tuple[Ints, float]:
    """Solve the p-median on `cost[point, site]`, with as many sites as `start`. Return them and a lower bound."""
    ones = np.ones(len(cost))
    unlimited = np.full(len(required), np.inf)
    problem = SitingProblem("median", cost, ones, ones, unlimited, required, len(start))
    opened = swap_sites(penalised(cost), mask_of(start, len(required)), required, clock)
    found = median(problem, clock, opened)
    return np.flatnonzero(found.opened), float(found.bound)


def lost_bound(problem: StationProblem, start: Ints, clock: Clock) -> float:
    """Return a number of lost calls that no solution goes below. `start` should be sites that lose few.

    For any w in [0, 1], a call's chance of being lost, 1 - q (1 - p), is at least w p + min(1 - w, 1 - q). The first
    term adds up to at least the loss of the best sharing of calls, and the second to at least a p-median.
    """
    turned_away = _fewest_turned_away(problem)
    failing = 1 - problem.survive.max(axis=2)
    at_start = failing[:, start].min(axis=1)
    grid = np.linspace(0, 1, 101)
    weight = grid[np.argmax(grid * turned_away + np.minimum(1 - grid[:, None], at_start) @ problem.calls)]
    cost = np.where(problem.route_count > 0, np.minimum(1 - weight, failing) * problem.calls[:, None], np.inf)
    return float(weight * turned_away + solve_median(cost, problem.required, start, clock)[1])


def _fewest_turned_away(problem: StationProblem) -> float:
    """Bound the calls that find no vehicle however they are shared, by a Lagrangian price on a call."""
    total = problem.worst[0]
    fleets = np.column_stack([problem.vehicles, problem.efficiency])
    _, example, kind = np.unique(fleets, axis=0, return_index=True, return_inverse=True)
    calls = np.linspace(0, total, 4001)[:, None]  # any grids of loads and prices are valid; finer ones are tighter
    lost = calls * problem.busy(calls, example)
    bound = 0.0
    for price in np.r_[np.geomspace(1e-4, 0.05, 20), np.linspace(0.06, 1, 48)]:
        # Taking the loss at the start of each step and the income at its end keeps the grid on the safe side.
        net = (lost[:-1] - price * calls[1:]).min(axis=0)[kind.ravel()]
        sites = np.lexsort((net, ~problem.required))[: problem.stations]
        bound = max(bound, price * total + net[sites].sum())
    return bound
