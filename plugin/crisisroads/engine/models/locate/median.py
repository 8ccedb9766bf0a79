"""The p-median without capacities: open p sites so that the sum over the points of the least c_ij is smallest.

Vertex substitution gives a first incumbent. Relaxing the constraint "each point has one site" with a multiplier
lambda_i, its price, gives the Lagrangian lower bound

    L = sum lambda_i + the p least of rho_j,    where rho_j = sum_i min(c_ij - lambda_i, 0),

which the subgradient method raises. Reduced-cost fixing then removes the sites and trips that no better solution can
use. Where few sites are to open, branch and bound on the sites solves what is left, many times sooner than a MILP
solver. Otherwise HiGHS solves it in the radius formulation.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints
from ..clock import Clock
from ..highs import Variables, incidence
from .binary_program import SOLVER_GAP, minimise
from .cover import serving_all
from .params import LocateParams
from .problem import SitingProblem, SitingResult
from .swaps import penalised, swap_sites


class _MedianIncumbent:
    """The best solution so far. Only a solution of at most `cutoff` counts as better."""

    def __init__(self, cost: Floats, required: Bools, opened: Bools) -> None:
        self._cost = penalised(cost)
        self._required = required
        self._by_site = np.ascontiguousarray(self._cost.T)
        self._unit = 1.0 if (self._cost == np.round(self._cost)).all(where=np.isfinite(cost)) else 0.0
        self.opened = opened
        self.total = float(cost[:, opened].min(axis=1).sum())

    @property
    def cutoff(self) -> float:
        # With whole costs a better total is less by 1, apart from a relative and an absolute rounding error.
        return self.total - max(self._unit - self.total * 1e-11 - 1e-6, self.total * SOLVER_GAP)

    def offer(self, sites: Ints, swaps: Clock | None = None) -> None:
        """Keep a choice if it is better, after swaps if there is a clock for them."""
        opened = self._required.copy()
        opened[sites] = True
        if swaps:
            opened = swap_sites(self._cost, opened, self._required, swaps)
        total = float(self._by_site[opened].min(axis=0).sum())
        if total < self.total:
            self.opened, self.total = opened, total


@dataclass(frozen=True)
class _Subproblem:
    """Open `choose` of `sites`, beside the `fixed` ones. No point costs more here than at its nearest fixed site."""

    cost: Floats
    sites: Ints
    fixed: Ints
    choose: int

    def decided(self, opened: Bools, closed: Bools) -> "_Subproblem":
        free = ~opened & ~closed
        cap = self.cost.min(axis=1, where=opened, initial=np.inf)
        cost = np.minimum(self.cost[:, free], cap[:, None])
        return _Subproblem(
            cost, self.sites[free], np.append(self.fixed, self.sites[opened]), self.choose - int(opened.sum())
        )

    @property
    def is_settled(self) -> bool:
        return self.choose in (0, len(self.sites))


@dataclass(frozen=True)
class _MedianNode:
    """A node of the branch and bound, with its lower bound, that bound's multipliers, and the site to branch on."""

    rest: _Subproblem
    bound: float
    prices: Floats
    branch_site: int = -1


def median(
    problem: SitingProblem, clock: Clock, start: Bools | None = None, params: LocateParams | None = None
) -> SitingResult:
    """Minimise the weighted total cost. `start` is a choice that serves every point."""
    cost, required, params = problem.weighted(), problem.required, params or LocateParams()
    incumbent = _MedianIncumbent(cost, required, serving_all(problem, clock, params) if start is None else start)
    rest = _Subproblem(cost, np.arange(len(required)), np.empty(0, dtype=np.int64), problem.choose)
    least = cost.min(axis=1)
    root = _MedianNode(rest.decided(required, np.zeros_like(required)), least.sum(), least)
    root = _bound_node(root, incumbent, clock, params, is_root=True)
    few = root.rest.choose <= params.branch_up_to
    if np.isfinite(root.rest.cost).sum() > params.most_radius_pairs * (1 if few else 10):
        bound = _branch(root, incumbent, clock, params, np.inf)
    else:
        bound = _branch(root, incumbent, clock.share(params.branch_share), params, params.most_branches if few else 0)
        if bound <= incumbent.cutoff:
            bound = max(bound, _solve_radius_model(root.rest, incumbent, clock))
    bound = incumbent.total if bound > incumbent.cutoff else bound
    return SitingResult(incumbent.opened, problem.nearest(incumbent.opened), bound)


def _branch(root: _MedianNode, incumbent: _MedianIncumbent, clock: Clock, params: LocateParams, most: float) -> float:
    """Branch depth first on at most `most` nodes. Return the least bound of those that are left."""
    nodes = [root]
    while most and (nodes := [node for node in nodes if node.bound <= incumbent.cutoff]) and clock.left():
        most -= 1
        node = nodes.pop()
        site = np.arange(len(node.rest.sites)) == node.branch_site
        none = np.zeros(len(node.rest.sites), dtype=bool)
        for rest in (node.rest.decided(none, site), node.rest.decided(site, none)):
            nodes.append(_bound_node(replace(node, rest=rest), incumbent, clock, params, is_root=False))
    return min((node.bound for node in nodes), default=np.inf)


def _bound_node(
    node: _MedianNode, incumbent: _MedianIncumbent, clock: Clock, params: LocateParams, *, is_root: bool
) -> _MedianNode:
    """Raise a node's bound by subgradient steps, and drop what no better solution can use."""
    patience, least_step = params.root_steps if is_root else params.node_steps
    rest = node.rest
    prices = best_prices = node.prices
    bound = -np.inf
    step = 2.0  # the factor on Polyak's step
    stalled = 0
    use = np.zeros(len(incumbent.opened))  # each site's moving average of opening; the nearest to 1/2 is branched on
    for _ in range(params.most_steps):
        if rest.is_settled or bound > incumbent.cutoff or step < least_step or not clock.left():
            break
        # Solve the relaxation. The subgradient is 1 less the number of sites that serve each point.
        savings = np.minimum(rest.cost - prices[:, None], 0.0)
        rho = savings.sum(axis=0)
        picked = np.argpartition(rho, rest.choose)[: rest.choose]
        value = float(prices.sum() + rho[picked].sum())
        subgradient = 1.0 - (savings[:, picked] < 0).sum(axis=1)
        use *= 0.95
        use[rest.sites[picked]] += 0.05
        # A step that closes under a thousandth of the gap has stalled. The relaxation's sites are a solution too.
        stalled = 0 if value > bound + (incumbent.total - value) * 1e-3 else stalled + 1
        pause = stalled >= patience or not subgradient.any()
        if value > bound or pause:
            incumbent.offer(np.append(rest.fixed, rest.sites[picked]), clock if pause and is_root else None)
        if value > bound:
            bound = value
            best_prices = prices
        # After a stall, fix what the best prices allow and halve the step.
        if pause:
            rest = _fix_by_reduced_cost(rest, best_prices, incumbent.cutoff)
            prices = best_prices
            step = step / 2
            stalled = 0
        else:
            prices = prices + step * max(incumbent.total - value, 0.0) / (subgradient @ subgradient) * subgradient
    if rest.is_settled:
        incumbent.offer(np.append(rest.fixed, rest.sites[: rest.choose]))
    if rest.is_settled or not np.isfinite(rest.cost).any(axis=1).all():
        return _MedianNode(rest, np.inf, prices)
    return _MedianNode(rest, max(bound, node.bound), best_prices, int(np.abs(use[rest.sites] - 0.5).argmin()))


def _fix_by_reduced_cost(rest: _Subproblem, prices: Floats, cutoff: float) -> _Subproblem:
    """Decide each site, and forbid each trip, whose other choice would raise the bound above the cutoff."""
    rho = np.minimum(rest.cost - prices[:, None], 0.0).sum(axis=0)
    ranked = np.sort(rho)
    room = max(cutoff - prices.sum() - ranked[: rest.choose].sum(), 0.0)
    to_open = np.maximum(rho - ranked[rest.choose - 1], 0.0)
    to_close = ranked[rest.choose] - rho
    # Only a point's dearest trips go, so that its cheapest open site remains the one that it uses.
    possible = np.maximum(rest.cost - prices[:, None], 0.0) + to_open <= room
    dearest = rest.cost.max(axis=1, where=possible, initial=-np.inf)
    cost = np.where(rest.cost <= dearest[:, None], rest.cost, np.inf)
    return _Subproblem(cost, rest.sites, rest.fixed, rest.choose).decided(to_close > room, to_open > room)


def _solve_radius_model(rest: _Subproblem, incumbent: _MedianIncumbent, clock: Clock) -> float:
    """Solve a subproblem as a MILP in the radius formulation, and return its bound.

    With a point's distinct costs D_0 < D_1 < ..., z_k says that no open site is within D_k and costs D_(k+1) - D_k.
    Then z_k + (open sites at exactly D_k) >= z_(k-1), where z_(-1) = 1 and the last z is 0.
    """
    if not clock.left():
        return -np.inf
    count = len(rest.sites)
    order = np.argsort(rest.cost, axis=1)
    ranked = np.take_along_axis(rest.cost, order, axis=1)
    # One of a point's nearest `count - choose + 1` sites is always open.
    point, rank = np.nonzero(np.isfinite(ranked) & (ranked <= ranked[:, [count - rest.choose]]))
    value = ranked[point, rank]
    begins = np.append(True, (np.diff(point) != 0) | (np.diff(value) != 0))
    level = np.cumsum(begins) - 1
    radius = value[begins]
    is_first = rank[begins] == 0
    inner = np.flatnonzero(~is_first) - 1
    at_radius = sparse.csr_array((np.ones(len(level)), (level, order[point, rank])), shape=(len(radius), count))
    rows = [
        (at_radius, incidence(inner, len(radius)) - incidence(inner + 1, len(radius)), 1.0 * is_first, np.inf),
        (np.ones((1, count)), None, rest.choose, rest.choose),
    ]
    answer = minimise([Variables(count, whole=True), Variables(len(inner), np.diff(radius)[inner])], rows, clock)
    if answer.values is not None:
        incumbent.offer(np.append(rest.fixed, rest.sites[answer.values[:count] > 0.5]))
    return float(radius[is_first].sum() + answer.bound)
