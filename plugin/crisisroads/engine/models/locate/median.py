"""The p-median without capacities: open p sites so that the sum over the points of the least c_ij is smallest.

Swaps give an incumbent. Relaxing "each point has one site" with a price lambda_i gives the Lagrangian lower bound

    L = sum lambda_i + the p least of rho_j,    where rho_j = sum_i min(c_ij - lambda_i, 0),

which subgradient steps raise. Its reduced costs show which sites and trips no better solution can use. Branch and bound
on the sites settles the rest where few are to open, many times sooner than a MILP solver. Otherwise HiGHS does, in the
radius formulation.
"""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints
from ..clock import Clock
from .binary_program import SOLVER_GAP, minimise
from .cover import serving_all
from .problem import Siting, SitingProblem
from .swaps import penalised, swap_sites

# The subgradient method. More steps and patience give tighter bounds and fewer nodes, each of them slower.
MOST_STEPS = 3000
FIRST_STEP = 2.0  # the factor on Polyak's step
LEAST_PROGRESS = 1e-3  # a step that closes a smaller share of the gap counts as stalled
USE_DECAY, USE_GAIN = 0.95, 0.05  # of the moving average of each site's opening; the one nearest 1/2 is branched on

# Branching or the radius model. Higher values favour branching, except for `MOST_TRIPS`.
BRANCH_UP_TO = 25  # sites still to open
MOST_BRANCHES = 2000
BRANCH_SHARE = 0.6  # of the time
MOST_TRIPS = 100_000  # in the radius model
MANY_SITES_TRIPS = 10  # it copes with this many times more where many sites are to open

# With whole costs a better total is less by 1, apart from these rounding errors: relative, and absolute.
RELATIVE_ERROR, ABSOLUTE_ERROR = 1e-11, 1e-6


@dataclass(frozen=True)
class _Effort:
    """The step is halved after `patience` steps without a better bound, down to `least_step`."""

    patience: int
    least_step: float
    swaps: bool


THOROUGH = _Effort(patience=25, least_step=1e-4, swaps=True)  # at the root
QUICK = _Effort(patience=8, least_step=0.1, swaps=False)  # at the other nodes, which start from good prices


class _Incumbent:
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
        return self.total - max(self._unit - self.total * RELATIVE_ERROR - ABSOLUTE_ERROR, self.total * SOLVER_GAP)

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
class _Rest:
    """What is still to decide: `choose` of `sites`, beside the `fixed` ones, whose costs cap those in `cost`."""

    cost: Floats
    sites: Ints
    fixed: Ints
    choose: int

    def decided(self, opened: Bools, closed: Bools) -> "_Rest":
        free = ~opened & ~closed
        cap = self.cost.min(axis=1, where=opened, initial=np.inf)
        cost = np.minimum(self.cost[:, free], cap[:, None])
        return _Rest(cost, self.sites[free], np.append(self.fixed, self.sites[opened]), self.choose - int(opened.sum()))

    @property
    def is_settled(self) -> bool:
        return self.choose in (0, len(self.sites))


@dataclass(frozen=True)
class _Node:
    """A part of the search, with a bound on its better solutions, that bound's prices, and the site most in doubt."""

    rest: _Rest
    bound: float
    prices: Floats
    doubtful: int = -1


def median(problem: SitingProblem, clock: Clock, start: Bools | None = None) -> Siting:
    """Minimise the weighted total cost. `start` is a choice that serves every point."""
    cost = problem.weighted()
    required = problem.required
    incumbent = _Incumbent(cost, required, serving_all(problem, clock) if start is None else start)
    rest = _Rest(cost, np.arange(len(required)), np.empty(0, dtype=np.int64), problem.choose)
    least = cost.min(axis=1)
    root = _narrow(
        _Node(rest.decided(required, np.zeros_like(required)), least.sum(), least), incumbent, THOROUGH, clock
    )
    few = root.rest.choose <= BRANCH_UP_TO
    too_large = np.isfinite(root.rest.cost).sum() > MOST_TRIPS * (1 if few else MANY_SITES_TRIPS)
    if too_large:
        bound = _branch(root, incumbent, clock, itertools.count())
    else:
        bound = _branch(root, incumbent, clock.share(BRANCH_SHARE), range(MOST_BRANCHES if few else 0))
    if bound <= incumbent.cutoff and not too_large:
        bound = max(bound, _by_radii(root.rest, incumbent, clock))
    return Siting(
        incumbent.opened, problem.nearest(incumbent.opened), incumbent.total if bound > incumbent.cutoff else bound
    )


def _branch(root: _Node, incumbent: _Incumbent, clock: Clock, turns: Iterable[int]) -> float:
    """Try each doubtful site open and closed, depth first. Return the least bound of what is left untried."""
    nodes = [root]
    for _ in turns:
        nodes = [node for node in nodes if node.bound <= incumbent.cutoff]
        if not nodes or not clock.left():
            break
        node = nodes.pop()
        site = np.arange(len(node.rest.sites)) == node.doubtful
        none = np.zeros(len(node.rest.sites), dtype=bool)
        for rest in (node.rest.decided(none, site), node.rest.decided(site, none)):
            nodes.append(_narrow(replace(node, rest=rest), incumbent, QUICK, clock))
    return min((node.bound for node in nodes), default=np.inf)


def _narrow(node: _Node, incumbent: _Incumbent, effort: _Effort, clock: Clock) -> _Node:
    """Raise the bound by subgradient steps, and drop what no better solution can use."""
    rest = node.rest
    prices = node.prices
    best_prices = node.prices
    bound = -np.inf
    step = FIRST_STEP
    stalled = 0
    use = np.zeros(len(incumbent.opened))
    for _ in range(MOST_STEPS):
        if rest.is_settled or bound > incumbent.cutoff or step < effort.least_step or not clock.left():
            break
        # Solve the relaxation. The subgradient is 1 less the number of sites that serve each point.
        savings = np.minimum(rest.cost - prices[:, None], 0.0)
        worth = savings.sum(axis=0)
        picked = np.argpartition(worth, rest.choose)[: rest.choose]
        value = float(prices.sum() + worth[picked].sum())
        subgradient = 1.0 - (savings[:, picked] < 0).sum(axis=1)
        use *= USE_DECAY
        use[rest.sites[picked]] += USE_GAIN
        # Its sites are a solution too.
        stalled = 0 if value > bound + (incumbent.total - value) * LEAST_PROGRESS else stalled + 1
        pause = stalled >= effort.patience or not subgradient.any()
        if value > bound or pause:
            incumbent.offer(np.append(rest.fixed, rest.sites[picked]), clock if pause and effort.swaps else None)
        if value > bound:
            bound = value
            best_prices = prices
        # After a stall, fix what the best prices allow and halve the step.
        if pause:
            rest = _fix(rest, best_prices, incumbent.cutoff)
            prices = best_prices
            step = step / 2
            stalled = 0
        else:
            prices = prices + step * max(incumbent.total - value, 0.0) / (subgradient @ subgradient) * subgradient
    if rest.is_settled:
        incumbent.offer(np.append(rest.fixed, rest.sites[: rest.choose]))
    if rest.is_settled or not np.isfinite(rest.cost).any(axis=1).all():
        return _Node(rest, np.inf, prices)
    return _Node(rest, max(bound, node.bound), best_prices, int(np.abs(use[rest.sites] - 0.5).argmin()))


def _fix(rest: _Rest, prices: Floats, cutoff: float) -> _Rest:
    """Fix by reduced cost: decide each site, and forbid each trip, whose other choice would exceed the cutoff."""
    worth = np.minimum(rest.cost - prices[:, None], 0.0).sum(axis=0)
    ranked = np.sort(worth)
    room = max(cutoff - prices.sum() - ranked[: rest.choose].sum(), 0.0)
    to_open = np.maximum(worth - ranked[rest.choose - 1], 0.0)
    to_close = ranked[rest.choose] - worth
    # Only a point's dearest trips go, so that its cheapest open site remains the one that it uses.
    possible = np.maximum(rest.cost - prices[:, None], 0.0) + to_open <= room
    dearest = rest.cost.max(axis=1, where=possible, initial=-np.inf)
    cost = np.where(rest.cost <= dearest[:, None], rest.cost, np.inf)
    return _Rest(cost, rest.sites, rest.fixed, rest.choose).decided(to_close > room, to_open > room)


def _by_radii(rest: _Rest, incumbent: _Incumbent, clock: Clock) -> float:
    """Solve what is left, and return its bound.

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
    z = count + np.arange(len(inner))
    matrix = sparse.csr_array(
        (
            np.concatenate([np.ones(len(level) + len(z)), -np.ones(len(z))]),
            (np.concatenate([level, inner, inner + 1]), np.concatenate([order[point, rank], z, z])),
        ),
        shape=(len(radius), count + len(z)),
    )
    rows = [
        (matrix, 1.0 * is_first, np.inf),
        (np.pad(np.ones((1, count)), ((0, 0), (0, len(z)))), rest.choose, rest.choose),
    ]
    cost = np.pad(np.diff(radius)[inner], (count, 0))
    answer = minimise(cost, rows, clock, ones=np.zeros(count, dtype=bool), whole=count)
    if answer.values is not None:
        incumbent.offer(np.append(rest.fixed, rest.sites[answer.values[:count] > 0.5]))
    return float(radius[is_first].sum() + answer.bound)
