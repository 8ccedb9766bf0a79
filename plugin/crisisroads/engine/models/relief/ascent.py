"""A node's lower bound in a large problem: L-BFGS-B on the smoothed Lagrangian dual, with ever less smoothing.

With thousands of deliveries, one simplex solve of the LP relaxation takes a minute. The dual's maximum is that LP's
value, and any multipliers give a valid bound, so the ascent may stop early. Its soft openings say what to branch on.
"""

import numpy as np
from scipy import optimize
from threadpoolctl import ThreadpoolController

from ...arrays import Bools, Floats
from ..clock import Clock, OutOfTime
from .lagrangian import DualFunction, DualSubproblem, Smoothing
from .relaxation import ReliefLP

UNSMOOTHED = Smoothing(1e-12, 1e-12)

# On these small products BLAS's threads only wait for each other: eight times as long where a core is busy.
_THREADS = ThreadpoolController()


class _Pruned(Exception):
    """The bound has reached the cutoff."""


class LagrangianBound:
    """Bounds an LP's goal over ranges of its whole-number columns."""

    def __init__(self, lp: ReliefLP) -> None:
        self.lp = lp
        self._dual = DualFunction(lp)
        self._range = optimize.Bounds(np.zeros(len(self._dual.largest)), self._dual.largest)
        self._ceiling = 1.01 * self._worst_value()  # the margin is against rounding

    def _worst_value(self) -> float:
        """Return a value that no solution exceeds. An infeasible node's dual is unbounded, and so passes it."""
        problem = self.lp.problem
        d = self.lp.deliveries
        with_deviation = 1 + 2 * problem.deviation_weight
        if self.lp.goal.best == "coverage":
            return float(self._dual.demand.sum(axis=1).max() * with_deviation)
        building = problem.fixed_cost.max() * len(self.lp.kind)
        stocking = problem.stock_cost.max() * len(problem.probability)
        a_package = stocking + (problem.shortfall_cost or 0.0) + (d.cost / d.most).max() * with_deviation
        return float(building + problem.demand.sum(axis=1).max() * a_package)

    def relax(
        self, lower: Floats, upper: Floats, start: Floats | None, cutoff: float, clock: Clock, *, recount: bool
    ) -> tuple[float, Floats, Floats]:
        """Return a lower bound, the columns' values, and multipliers for the next `start`.

        The bound is infinite if nothing is feasible below `cutoff`. `recount` says that a number of centres has changed
        since `start`, which moves all multipliers far.
        """
        lp = self.lp
        dual = self._dual
        multipliers = dual.first if start is None else start

        # Work out what the range leaves to each site.
        forced = lower[lp.open]
        taken = np.bincount(lp.site, forced, len(lp.at_site))
        usable = lp.possible(upper) & ((taken[lp.site] == 0) | (forced > 0))
        may_close = (lower[lp.at_site] == 0) & (taken == 0)
        has_option = may_close | (np.bincount(lp.site, usable, len(taken)) > 0)
        if (taken > 1).any() or self._lacks_room(lower, upper) or (forced > usable).any() or not has_option.all():
            return np.inf, lower, multipliers

        # With every centre decided, the assignment's own LP gives the bound.
        if (usable == forced).all():
            values = self._with_sums(forced)
            return -np.inf if ((lower <= values) & (values <= upper)).all() else np.inf, values, multipliers

        counts = slice(lp.of_kind[0], None)
        node = dual.subproblem(usable, may_close, lower[counts], upper[counts])
        params = lp.params
        later = params.recount_iterations if recount else params.node_iterations
        stages = params.root_iterations if start is None else later
        # Of many centres, each is a smaller part of the cost, so the softmax must be sharper.
        cooling = min(max(params.many_centres, 1) / lp.problem.fewest_centres, 1.0)
        bound = -np.inf
        opening = forced
        for stage, iterations in enumerate(stages, -len(stages)):  # a shorter list stands for the last stages
            smoothing = Smoothing(params.widths[stage], params.temperatures[stage] * cooling)
            try:
                multipliers = self._ascend(multipliers, smoothing, iterations, node, cutoff, clock)
            except _Pruned:
                return np.inf, lower, multipliers
            opening = dual.evaluate(multipliers, smoothing, node)[2]
            bound = max(bound, dual.to_value(dual.evaluate(multipliers, UNSMOOTHED, node)[0]))
        return bound, self._columns(opening, usable, lower, upper), multipliers

    def _ascend(
        self, start: Floats, smoothing: Smoothing, iterations: int, node: DualSubproblem, cutoff: float, clock: Clock
    ) -> Floats:
        """Run one stage, and return its multipliers."""

        def negated(scaled: Floats) -> tuple[float, Floats]:
            if not clock.left():
                raise OutOfTime
            value, gradient, _ = self._dual.evaluate(scaled, smoothing, node)
            if self._dual.to_value(value) >= min(cutoff, self._ceiling):
                raise _Pruned
            return -value, -gradient * self._dual.scale

        # The tolerances are so fine that the number of iterations ends a stage.
        options = {"maxiter": iterations, "maxfun": 2 * iterations, "ftol": 1e-12, "gtol": 1e-9}
        with _THREADS.limit(limits=1):
            return optimize.minimize(negated, start, method="L-BFGS-B", jac=True, bounds=self._range, options=options).x

    def _lacks_room(self, lower: Floats, upper: Floats) -> bool:
        """Tell whether the numbers of centres alone rule the coverage out, which the ascent is slow to show."""
        problem = self.lp.problem
        goal = self.lp.goal
        of_kind = self.lp.of_kind
        if goal.best != "cost" or goal.limit is None or problem.shortfall_cost is not None:
            return False

        # Spend the centres that are still free on the largest types.
        left = upper[-1] - lower[of_kind].sum()
        room = 0.0
        for k in np.argsort(-problem.max_stock):
            more = max(min(left, upper[of_kind[k]] - lower[of_kind[k]]), 0)
            room += (lower[of_kind[k]] + more) * self._dual.room[self.lp.kind == k].max()
            left -= more
        coverage = problem.probability @ np.minimum(self._dual.demand.sum(axis=1), room)
        return bool(left < 0 or coverage < goal.limit - 1e-9)

    def _with_sums(self, opening: Floats) -> Floats:
        """Return all whole-number columns, given those of the centres."""
        at_site = np.bincount(self.lp.site, opening, len(self.lp.at_site))
        return np.concatenate([opening, at_site, self._dual.counts @ opening])

    def _columns(self, opening: Floats, usable: Bools, lower: Floats, upper: Floats) -> Floats:
        """Turn soft openings into values to branch on. They are whole only if they make a choice within the range.

        Soft openings are never quite whole, so they are rounded within wide margins. No choice is lost by that.
        """
        lp = self.lp
        values = self._with_sums(opening).clip(lower, upper)
        rounded = self._with_sums(np.round(opening))
        if np.abs(values - rounded).max() < 0.05 and ((lower <= rounded) & (rounded <= upper)).all():
            return rounded

        # Leave as fractions only the counts that are clearly so, and every free centre.
        counts = values[lp.of_kind[0] :]
        counts[:] = np.where(np.abs(counts - np.round(counts)) < 0.1, np.round(counts), counts)
        values[lp.at_site] = np.round(values[lp.at_site])
        free = lp.open[usable & (lower[lp.open] == 0)]
        values[free] = values[free].clip(1e-3, 1 - 1e-3)
        return values
