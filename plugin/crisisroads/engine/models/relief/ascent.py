"""A node's lower bound in a large problem: L-BFGS-B on the smoothed Lagrangian dual, with ever less smoothing.

With thousands of deliveries, one simplex solve of the LP relaxation takes a minute. The dual's maximum is that LP's
value, and any multipliers give a valid bound, so the ascent may stop early. Its soft openings say what to branch on.
"""

import numpy as np
from scipy import optimize
from threadpoolctl import ThreadpoolController

from ...arrays import Bools, Floats
from ..clock import Clock
from ..faults import OutOfTime
from .lagrangian import DualFunction, Smoothing, Subproblem
from .problem import MANY_CENTRES
from .relaxation import Programme

# Each stage: the two values of `Smoothing`, and the most iterations. Soft stages converge quickly, and bring the sharp
# ones near their answer. Sharper or longer stages give tighter bounds, and fewer nodes in the time.
ROOT_STAGES = ((0.05, 0.01, 100), (0.02, 0.003, 200), (0.01, 0.001, 250), (0.01, 0.0003, 250))
RECOUNT_STAGES = ((0.02, 0.003, 150), (0.01, 0.001, 200), (0.01, 0.0003, 150))  # after branching on a count
LATER_STAGES = ((0.01, 0.001, 30), (0.01, 0.0003, 50))  # after branching on one centre or site
UNSMOOTHED = Smoothing(1e-12, 1e-12)
EVALUATIONS_AN_ITERATION = 2  # the line searches' allowance
CONVERGED = {"ftol": 1e-12, "gtol": 1e-9}  # so fine that the number of iterations ends a stage

# Soft openings are never quite whole. Wider margins try a choice sooner, and branch less. No choice is lost by them.
NEARLY_WHOLE = 0.05
NEARLY_WHOLE_COUNT = 0.1
LEAST_FRACTION = 1e-3  # a free centre is kept this far from 0 and 1, so that there is something to branch on

CEILING_MARGIN = 1.01  # over the worst value of any solution, against rounding
COVERAGE_SLACK = 1e-9  # likewise

# On these small products BLAS's threads only wait for each other: eight times as long where a core is busy.
_THREADS = ThreadpoolController()


class _Pruned(Exception):
    """The bound has reached the cutoff."""


class LagrangianBound:
    """Bounds a programme's goal over ranges of its whole-number columns."""

    def __init__(self, programme: Programme) -> None:
        self.programme = programme
        self._dual = DualFunction(programme)
        self._range = optimize.Bounds(np.zeros(len(self._dual.largest)), self._dual.largest)
        self._ceiling = CEILING_MARGIN * self._worst_value()

    def _worst_value(self) -> float:
        """Return a value that no solution exceeds. An infeasible node's dual is unbounded, and so passes it."""
        problem = self.programme.problem
        d = self.programme.deliveries
        with_deviation = 1 + 2 * problem.deviation_weight
        if self.programme.goal.best == "coverage":
            return float(self._dual.demand.sum(axis=1).max() * with_deviation)
        building = problem.fixed_cost.max() * len(self.programme.kind)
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
        programme = self.programme
        dual = self._dual
        multipliers = dual.first if start is None else start

        # Work out what the range leaves to each site.
        forced = lower[programme.open]
        taken = np.bincount(programme.site, forced, len(programme.at_site))
        usable = upper[programme.open] * upper[programme.at_site[programme.site]] > 0
        usable &= upper[programme.of_kind[programme.kind]] > 0
        usable &= (taken[programme.site] == 0) | (forced > 0)
        may_close = (lower[programme.at_site] == 0) & (taken == 0)
        has_option = may_close | (np.bincount(programme.site, usable, len(taken)) > 0)
        if (taken > 1).any() or self._lacks_room(lower, upper) or (forced > usable).any() or not has_option.all():
            return np.inf, lower, multipliers

        # With every centre decided, the assignment's own LP gives the bound.
        if (usable == forced).all():
            values = self._with_sums(forced)
            return -np.inf if ((lower <= values) & (values <= upper)).all() else np.inf, values, multipliers

        counts = slice(programme.of_kind[0], None)
        node = dual.subproblem(usable, may_close, lower[counts], upper[counts])
        stages = ROOT_STAGES if start is None else RECOUNT_STAGES if recount else LATER_STAGES
        cooling = min(MANY_CENTRES / programme.problem.fewest_centres, 1.0)  # of many centres, each is a smaller part
        bound = -np.inf
        opening = forced
        for width, temperature, iterations in stages:
            smoothing = Smoothing(width, temperature * cooling)
            try:
                multipliers = self._ascend(multipliers, smoothing, iterations, node, cutoff, clock)
            except _Pruned:
                return np.inf, lower, multipliers
            opening = dual.evaluate(multipliers, smoothing, node)[2]
            bound = max(bound, dual.to_value(dual.evaluate(multipliers, UNSMOOTHED, node)[0]))
        return bound, self._columns(opening, usable, lower, upper), multipliers

    def _ascend(
        self, start: Floats, smoothing: Smoothing, iterations: int, node: Subproblem, cutoff: float, clock: Clock
    ) -> Floats:
        """Run one stage, and return its multipliers."""

        def negated(scaled: Floats) -> tuple[float, Floats]:
            if not clock.left():
                raise OutOfTime
            value, gradient, _ = self._dual.evaluate(scaled, smoothing, node)
            if self._dual.to_value(value) >= min(cutoff, self._ceiling):
                raise _Pruned
            return -value, -gradient * self._dual.scale

        options = {"maxiter": iterations, "maxfun": EVALUATIONS_AN_ITERATION * iterations, **CONVERGED}
        with _THREADS.limit(limits=1):
            return optimize.minimize(negated, start, method="L-BFGS-B", jac=True, bounds=self._range, options=options).x

    def _lacks_room(self, lower: Floats, upper: Floats) -> bool:
        """Tell whether the numbers of centres alone rule the coverage out, which the ascent is slow to show."""
        problem = self.programme.problem
        goal = self.programme.goal
        of_kind = self.programme.of_kind
        if goal.best != "cost" or goal.limit is None or problem.shortfall_cost is not None:
            return False

        # Spend the centres that are still free on the largest types.
        left = upper[-1] - lower[of_kind].sum()
        room = 0.0
        for k in np.argsort(-problem.max_stock):
            more = max(min(left, upper[of_kind[k]] - lower[of_kind[k]]), 0)
            room += (lower[of_kind[k]] + more) * self._dual.room[self.programme.kind == k].max()
            left -= more
        coverage = problem.probability @ np.minimum(self._dual.demand.sum(axis=1), room)
        return bool(left < 0 or coverage < goal.limit - COVERAGE_SLACK)

    def _with_sums(self, opening: Floats) -> Floats:
        """Return all whole-number columns, given those of the centres."""
        at_site = np.bincount(self.programme.site, opening, len(self.programme.at_site))
        return np.concatenate([opening, at_site, self._dual.counts @ opening])

    def _columns(self, opening: Floats, usable: Bools, lower: Floats, upper: Floats) -> Floats:
        """Turn soft openings into values to branch on. They are whole only if they make a choice within the range."""
        programme = self.programme
        values = self._with_sums(opening).clip(lower, upper)
        rounded = self._with_sums(np.round(opening))
        if np.abs(values - rounded).max() < NEARLY_WHOLE and ((lower <= rounded) & (rounded <= upper)).all():
            return rounded

        # Leave as fractions only the counts that are clearly so, and every free centre.
        counts = values[programme.of_kind[0] :]
        counts[:] = np.where(np.abs(counts - np.round(counts)) < NEARLY_WHOLE_COUNT, np.round(counts), counts)
        values[programme.at_site] = np.round(values[programme.at_site])
        free = programme.open[usable & (lower[programme.open] == 0)]
        values[free] = values[free].clip(LEAST_FRACTION, 1 - LEAST_FRACTION)
        return values
