"""Greedy assignment and a Lagrangian heuristic under capacities, for problems that are too large for the MILP.

With a multiplier lambda_i on "each point has one site", site j is worth rho_j: the least sum of (c_ij - lambda_i) x_ij
that fits its capacity, which is a continuous knapsack. The sum of the multipliers and of the p least rho_j, the
required ones among them, is a lower bound.
"""

import numpy as np

from ...arrays import Bools, Floats, Ints, mask_of, sums
from ..clock import Clock
from .params import LocateParams
from .problem import ROUNDING, SitingProblem, Solution
from .swaps import good_sites, penalised


def assign_greedily(problem: SitingProblem, opened: Bools, params: LocateParams) -> Ints:
    """Assign points greedily to open sites with room: by greatest regret, or failing that the largest first."""
    sites = np.flatnonzero(opened)
    demand = problem.demand
    cost = problem.weighted()[:, sites] / np.where(demand > 0, demand, 1.0)[:, None]
    cost = cost + _prices(cost, demand, problem.capacity[sites], params.price_rounds)
    ranked = np.sort(np.pad(penalised(cost), ((0, 0), (0, 1)), "maximum"), axis=1)
    best = np.full(len(cost), -1)
    choices = cost.argsort(axis=1).tolist()
    counts = np.isfinite(cost).sum(axis=1).tolist()
    sizes = demand.tolist()
    for urgency in (ranked[:, 1] - ranked[:, 0], demand):
        room = (problem.capacity[sites] * (1 + ROUNDING)).tolist()
        site = np.full(len(cost), -1)
        for i in np.argsort(-urgency, kind="stable").tolist():
            for j in choices[i][: counts[i]]:
                if room[j] >= sizes[i]:
                    room[j] = room[j] - sizes[i]
                    site[i] = sites[j]
                    break
        if (site >= 0).all():
            return site
        best = max(site, best, key=lambda taken: problem.weight @ (taken >= 0))
    return best


def _prices(cost: Floats, demand: Floats, capacity: Floats, rounds: int) -> Floats:
    """Raise the price of the most overloaded site until its excess would rather go elsewhere, again and again."""
    prices = np.zeros(len(capacity))
    site = cost.argmin(axis=1)
    demand = demand * np.isfinite(cost.min(axis=1))
    for _ in range(rounds * len(capacity) * bool(demand.sum() <= capacity.sum())):
        excess = sums(site, demand, len(capacity)) - capacity
        full = excess.argmax()
        if excess[full] <= 0:
            break
        members = np.flatnonzero((site == full) & (demand > 0))
        others = np.where(np.arange(len(capacity)) == full, np.inf, cost[members] + prices)
        margin = others.min(axis=1) - cost[members, full]
        order = np.argsort(margin)
        leaving = order[: np.searchsorted(demand[members[order]].cumsum(), excess[full]) + 1]
        if np.isinf(margin[leaving[-1]]):
            break
        prices[full] = margin[leaving[-1]]
        site[members[leaving]] = others[leaving].argmin(axis=1)
    return prices


def _first_solution(problem: SitingProblem, clock: Clock, params: LocateParams) -> Solution | None:
    """Fill well-placed sites, changing the smallest for larger ones until everyone fits."""
    opened = good_sites(penalised(problem.weighted()), problem.required, problem.required, problem.choose, clock)
    while ((site := assign_greedily(problem, opened, params)) < 0).any():
        leaving = np.where(opened & ~problem.required, problem.capacity, np.inf)
        coming = np.where(opened, -np.inf, problem.capacity)
        if leaving.min() >= coming.max() or not clock.left():
            return None
        opened[leaving.argmin()] = False
        opened[coming.argmax()] = True
    return opened, site


def lagrangian_heuristic(
    problem: SitingProblem, clock: Clock, params: LocateParams, *, any_solution: bool = False
) -> tuple[Solution | None, float]:
    """Return a solution that serves everyone at a low weighted total, if one is found, and a bound on that total.

    Each point gets a price, and each site takes the points that gain most from it, as far as its capacity goes. The
    sites that gain most give the bound, and are tried as a solution.
    """
    cost = problem.weighted()
    solution = _first_solution(problem, clock, params)
    points = np.arange(len(cost))
    dearest = cost.max(axis=1, where=np.isfinite(cost), initial=0.0).sum()
    total = cost[points, solution[1]].sum() if solution else np.inf
    best_prices = prices = cost.min(axis=1)
    bound = float(prices.sum())
    step = 1.0
    stalled = 0
    tried = set[bytes]()
    ceiling = 2 * dearest  # a bound above this is rising without end, so there is no solution
    patience, least_step = params.capacitated_steps
    while step > least_step and bound < min(total, ceiling) and not (solution and any_solution) and clock.left():
        # Solve the relaxation.
        taken, rho = _knapsacks(np.minimum(cost - prices[:, None], 0.0), problem.demand, problem.capacity)
        opened = mask_of(np.argsort(np.where(problem.required, -np.inf, rho))[: problem.choose], len(rho))
        value = float(prices.sum() + rho[opened].sum())
        excess = 1.0 - taken[:, opened].sum(axis=1)
        stalled = 0 if value > bound * (1 + 1e-5) else stalled + 1
        if value > bound:
            bound = value
            best_prices = prices
        # At every fourth stalled step, alternate assigning the points and moving the sites, while that gains.
        while stalled % 4 == 3 and opened.tobytes() not in tried and clock.left():
            tried.add(opened.tobytes())
            site = assign_greedily(problem, opened, params)
            if (site >= 0).all() and cost[points, site].sum() < total:
                solution = (opened, site)
                total = cost[points, site].sum()
                opened = _recentred(problem, cost, opened, site)
        # Take Polyak's step, or halve it and go back to the best prices.
        if stalled >= patience or excess @ excess < ROUNDING:
            prices = best_prices
            step = step / 2
            stalled = 0
        else:
            aim = total if solution else 1.3 * bound + dearest / 100  # with no incumbent, well above the bound
            prices = prices + step * (aim - value) / (excess @ excess) * excess
    return solution, bound


def _knapsacks(savings: Floats, demand: Floats, capacity: Floats) -> tuple[Floats, Floats]:
    """Return the share of each point that each site takes, best saving per head first, and each site's total."""
    taken = (savings < 0).astype(np.float64)
    for j in np.flatnonzero(demand @ taken > capacity):
        rows = np.flatnonzero((savings[:, j] < 0) & (demand > 0))
        rows = rows[np.argsort(savings[rows, j] / demand[rows])]
        taken[rows, j] = (1 + (capacity[j] - demand[rows].cumsum()) / demand[rows]).clip(0, 1)
    return taken, (taken * savings).sum(axis=0)


def _recentred(problem: SitingProblem, cost: Floats, opened: Bools, site: Ints) -> Bools:
    """Move each open site to the one that serves its own points most cheaply."""
    moved = opened.copy()
    for j in np.flatnonzero(opened & ~problem.required):
        moved[j] = False
        free = np.flatnonzero(~moved & (problem.capacity >= min(problem.demand[site == j].sum(), problem.capacity[j])))
        moved[free[cost[np.ix_(site == j, free)].sum(axis=0).argmin()]] = True
    return moved
