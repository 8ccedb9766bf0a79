"""The Lagrangian dual function of the LP relaxation. The symbols are those of `problem` and `relaxation`.

Every row that joins two centres, or two deliveries, gets a multiplier that is not negative:

    mu           the goal's limit. The objectives then weigh (A, B) = (1, mu) for least cost, (mu, 1) for most coverage
    theta_s      E[v] + lambda MAD[v] is the greatest of E[w v], with w_s = 1 + 2 lambda (theta_s - E[theta]) and theta
                 in [0, 1]. Transport has its own w, and unmet demand its own w'
    nu_si        the need row, times p_s D_si
    pi_cs        the load row, times p_s
    kappa_i      the cover row
    eta-, eta+   a node's least and most numbers of centres, of each type and in all

What is left falls apart by centre. With [v] = max(v, 0), an open centre is worth

    W_c = E[ sum_i m_csi [B w'_s - pi_cs - A w_s g_ci - nu_si D_si / m_csi] ]           its deliveries
          + u_c [E[pi_c] - A b_c]  +  E[ (sum_i m_csi) [pi_cs - A omega] ]              its stock, and beyond it
          + (kappa of the points that it reaches) + (its eta- less its eta+) - A f_c

and each site takes its worthiest centre, or none, which is worth 0, if it may stay closed:

    L = B E[w' sum_i D_si] - mu limit - E[sum_i D_si nu_si] + sum kappa + eta- least - eta+ most - sum_j max W_c.

By weak duality, L is a lower bound at any multipliers. To give it a gradient, [v] becomes a ramp with a rounded corner
and the max over a site a log-sum-exp. Both lie above what they replace, so the smoothed L is a lower bound too. The
softmax of a site's W is then how far each of its centres is open.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Columns, Floats, Ints
from .relaxation import ReliefLP


class Smoothing(NamedTuple):
    """The ramp's width, as a share of a package's cost, and the softmax's temperature, as a share of a solution's."""

    width: float
    temperature: float


@dataclass(frozen=True)
class _ScaledDeliveries(Columns):
    """Some deliveries, in the units of the dual."""

    level: Ints
    need: Ints
    pair: Ints  # numbers the centre and the level together
    amount: Floats  # m
    freight: Floats  # g
    stretch: Floats  # D / m


@dataclass(frozen=True)
class DualSubproblem:
    """What a node allows: centres, closing each site, numbers of centres, and the usable centres' deliveries."""

    usable: Bools
    may_close: Bools
    fewest: Floats
    most: Floats
    deliveries: _ScaledDeliveries


class DualFunction:
    """L for an LP's goal. Demand is in shares of its mean, and cost in units of `_money`.

    The multipliers come as one vector, in the order of the list above, each divided by its `scale`. `largest` holds
    their upper limits, and `first` a start.
    """

    def __init__(self, lp: ReliefLP) -> None:
        self.lp = lp
        problem = lp.problem
        d = lp.deliveries
        kind = lp.kind
        total = problem.mean_demand
        self._p = problem.probability
        levels, centres = len(self._p), len(kind)

        # The unit of money is a rough cost of serving the mean demand, so that `Smoothing` means the same in any
        # problem. It assumes a short trip, and a centre that serves at most half of the demand.
        km = np.quantile(problem.km[np.isfinite(problem.km)], 0.25)
        full = np.clip(problem.max_stock, 1e-9, total / 2)
        each = problem.fixed_cost / full + problem.stock_cost + problem.km_cost * km
        self._money = total * float(each[each > 0].min() if each.any() else 1.0)

        self.demand = problem.demand / total
        self._deliveries = _ScaledDeliveries(
            level=d.level,
            need=d.need,
            pair=d.centre * levels + d.level,
            amount=d.most / total,
            freight=d.cost / d.most * total / self._money,
            stretch=problem.demand.ravel()[d.need] / d.most,
        )
        in_reach = np.bincount(self._deliveries.pair, self._deliveries.amount, centres * levels)
        self._in_reach = in_reach.reshape(centres, levels)
        self.room = np.minimum(problem.max_stock[kind] / total, self._in_reach.max(axis=1))  # u, as far as it is of use
        self._fixed = problem.fixed_cost[kind] / self._money
        self._stocking = problem.stock_cost[kind] * total / self._money
        self._fine = (problem.shortfall_cost or 0.0) * total / self._money
        self.counts = np.vstack([kind == np.arange(len(problem.km))[:, None], np.ones(centres)])  # by type, and in all

        # A diagonal preconditioner of rough curvatures. A poor value slows the ascent, and leaves the bound valid.
        curvatures = [
            np.full(1, 10.0),  # mu
            np.ones(2 * levels),  # theta
            np.maximum(self.demand * self._p[:, None], 1e-3 / self.demand.size).ravel(),  # nu
            np.tile(self._p, centres) * 0.01,  # pi
            np.full(len(lp.cover), 50.0),  # kappa
            np.full(2 * len(self.counts), 100.0),  # eta
        ]
        self._borders = np.cumsum([len(part) for part in curvatures])[:-1]
        self.scale = np.concatenate(curvatures) ** -0.5

        # Only theta has an upper limit. A row that the problem lacks has its multiplier held at 0.
        largest = np.full(len(self.scale), np.inf)
        largest[1 : self._borders[1]] = 1.0 if problem.deviation_weight else 0.0
        if lp.goal.limit is None:
            largest[0] = 0.0
        self.largest = largest / self.scale
        self.first = np.zeros(len(largest))
        self.first[0] = min(1.0, largest[0]) / self.scale[0]

    def subproblem(self, usable: Bools, may_close: Bools, fewest: Floats, most: Floats) -> DualSubproblem:
        """Gather what `evaluate` needs of a node."""
        live = np.flatnonzero(usable[self.lp.deliveries.centre])
        return DualSubproblem(usable, may_close, fewest, most, self._deliveries.take(live))

    def to_value(self, dual: float) -> float:
        """Turn L into the goal's value."""
        return dual * self._money if self.lp.goal.best == "cost" else dual - 1

    def evaluate(self, scaled: Floats, smoothing: Smoothing, node: DualSubproblem) -> tuple[float, Floats, Floats]:
        """Return the smoothed L, its gradient in the unscaled multipliers, and how far each centre is open."""
        lp = self.lp
        p = self._p
        d = node.deliveries
        problem = lp.problem
        goal = lp.goal
        levels = len(p)
        (mu,), theta, nu, pi, kappa, eta = np.split(scaled * self.scale, self._borders)
        theta = theta.reshape(2, -1)
        pi = pi.reshape(-1, levels)
        too_few, too_many = eta.reshape(2, -1)

        # The weights A and B of the objectives, and w and w' of the levels.
        cheapest = goal.best == "cost"
        on_cost, on_unmet = (1.0, mu) if cheapest else (mu, 1.0)
        limit = 0.0 if goal.limit is None else 1 - goal.limit if cheapest else goal.limit / self._money
        twice = 2 * problem.deviation_weight
        cost_tilt, unmet_tilt = 1 + twice * (theta - (theta @ p)[:, None])

        # Each delivery's margin on a package. Those on the flat of the ramp add nothing, and are dropped.
        at_pair = (on_unmet * unmet_tilt - pi).ravel()
        margin = at_pair[d.pair] - (on_cost * cost_tilt)[d.level] * d.freight - nu[d.need] * d.stretch
        near = np.flatnonzero(margin > -smoothing.width / 2)
        d = d.take(near)
        gain, share = _ramp(margin[near], smoothing.width)

        # W: what each centre is worth if it opens.
        stock_gain, stocked = _ramp(pi @ p - on_cost * self._stocking, smoothing.width)
        worth = np.bincount(d.pair, gain * d.amount, pi.size).reshape(pi.shape) @ p + stock_gain * self.room
        beyond = np.zeros(pi.shape)
        if problem.shortfall_cost is not None:
            beyond_gain, beyond = _ramp(pi - on_cost * self._fine, smoothing.width)
            worth += (beyond_gain * self._in_reach) @ p
            beyond *= self._in_reach
        worth += kappa @ lp.cover + (too_few - too_many) @ self.counts - on_cost * self._fixed

        # L, with each site's choice made softly.
        site_worth, opening = self._choose(worth, node, smoothing.temperature)
        demand = self.demand.sum(axis=1)
        expected = (self.demand * p[:, None]).ravel()
        value = on_unmet * (p * unmet_tilt) @ demand - mu * limit - nu @ expected + kappa.sum()
        value += too_few @ node.fewest - too_many @ node.most - site_worth.sum()

        # The subproblem's solution.
        sent = share * d.amount * opening[d.pair // levels]
        load = np.bincount(d.pair, sent, pi.size).reshape(pi.shape)
        transport = np.bincount(d.level, sent * d.freight, levels)
        unmet = demand - load.sum(axis=0)
        stock = stocked * self.room * opening
        beyond = beyond * opening[:, None]
        cost = self._fixed @ opening + self._stocking @ stock + (p * cost_tilt) @ transport
        cost += self._fine * (beyond @ p).sum()
        count = self.counts @ opening

        # The gradient is by how much that solution violates each relaxed row.
        gradient = [
            [((p * unmet_tilt) @ unmet if cheapest else cost) - limit],
            on_cost * twice * p * (transport - p @ transport),
            on_unmet * twice * p * (unmet - p @ unmet),
            np.bincount(d.need, sent * d.stretch, expected.size) * np.repeat(p, self.demand.shape[1]) - expected,
            ((load - stock[:, None] - beyond) * p).ravel(),
            1 - lp.cover @ opening,
            node.fewest - count,
            count - node.most,
        ]
        return float(value), np.concatenate(gradient), opening

    def _choose(self, worth: Floats, node: DualSubproblem, temperature: float) -> tuple[Floats, Floats]:
        """Return each site's log-sum-exp over its centres and staying closed, and each centre's softmax."""
        kind, site = self.lp.kind, self.lp.site
        table = np.full((len(self.lp.of_kind) + 1, len(node.may_close)), -np.inf)
        table[kind[node.usable], site[node.usable]] = worth[node.usable]
        table[-1, node.may_close] = 0.0
        top = table.max(axis=0)
        odds = np.exp((table - top) / temperature)
        return top + temperature * np.log(odds.sum(axis=0)), (odds / odds.sum(axis=0))[kind, site]


def _ramp(x: Floats, width: float) -> tuple[Floats, Floats]:
    """Return max(x, 0) with its corner rounded from above over a width, and its slope."""
    slope = np.clip(x / width + 0.5, 0, 1)
    return slope * (x + width / 2 * (1 - slope)), slope
