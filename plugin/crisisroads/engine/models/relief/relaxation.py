"""The LP relaxation, in which centres may be part-open and a point may be split between them. Symbols: see `problem`.

A *delivery* is a centre, a level and a point in its reach; a *need* is a level and a point. A delivery sends at most
m_csi = min(D_si, u_c), or D_si if shortfall is allowed. Its variable is x = X / m, which is tighter than X / D.

    sum_i m x_csi - q_c - e_cs <= 0       load    pi_cs          q_c <= u_c z_c
    sum_c x_csi <= 1                      need    nu_si          x_csi <= z_c                      linking, lazy
    sum m x_csi + unmet_s = sum_i D_si    served  sigma_s        sum of z_c in reach of i >= 1     cover, lazy
    sum g m x_csi - transport_s = 0       spent   tau_s          0 <= z_c <= 1,  x >= 0

For v = transport or unmet, MAD[v] is 2 E[over] with over_s >= v_s - E[v] and over >= 0 (Yu and Li).

Most deliveries never matter, so they join by column generation. One that is still out has no linking row and no cost
of its own, so its dual constraint, in the duals named above, is that its reduced cost

    -(m pi_cs + nu_si + m sigma_s + g m tau_s)

is not negative. The x of one need add up to at most 1. So the restricted LP's value, plus the most negative reduced
cost of each need, is a lower bound at every round. If the restricted LP is infeasible, the same pricing runs on its
dual ray (Farkas pricing). `lagrangian` states the whole dual, in a form that needs no simplex.
"""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ....spec.errors import EngineError
from ....spec.text import tr
from ...arrays import Bools, Floats, Ints, least_of_each
from ..clock import Clock, OutOfTime
from ..covering import non_dominated_rows
from ..highs import DEVEX, STATUS, add_rows, new_solver, run_lp
from .params import ReliefParams
from .problem import NONE, Goal, ReliefProblem

SCALE = 1000.0  # the expected demand, and roughly a solution's cost, in the LP's units
TINY = 1e-7  # a smaller share or reduced cost is zero: HiGHS's own tolerance
RAY_TOLERANCE = 1e-11  # far finer, since a delivery that is missed would make a feasible node look infeasible
VIOLATION = 1e-6  # a lazy row joins when it is broken by more


@dataclass(frozen=True)
class Deliveries:
    """Every possible delivery. `need` numbers its level and point together."""

    centre: Ints
    level: Ints
    need: Ints
    most: Floats  # packages
    cost: Floats  # of sending that many


class ReliefLP:
    """The LP for a goal, over the centres `allowed[type, site]` or else over all.

    Its first `integer_count` columns are whole numbers in a true solution.
    """

    def __init__(self, problem: ReliefProblem, goal: Goal, params: ReliefParams, allowed: Bools | bool = True) -> None:
        self.problem, self.goal, self.params = problem, goal, params
        self.kind, self.site = np.nonzero(np.broadcast_to(allowed, problem.km.shape[:2]))
        # List the deliveries.
        km = problem.km[self.kind, self.site]
        self.reach = reach = np.isfinite(km)  # by centre and point
        gives = (problem.max_stock[self.kind] > 0) | (problem.shortfall_cost is not None)
        centre, level, point = np.nonzero((reach & gives[:, None])[:, None, :] & (problem.demand > 0))
        most = problem.demand[level, point]
        if problem.shortfall_cost is None:
            most = np.minimum(most, problem.max_stock[self.kind[centre]])
        cost = most * km[centre, point] * problem.km_cost[self.kind[centre]]
        self.deliveries = Deliveries(centre, level, level * km.shape[1] + point, most, cost)

        # The units of packages and of money, which bring the LP's figures near `SCALE`.
        self.package = problem.mean_demand / SCALE
        alone = problem.fixed_cost + problem.mean_demand * (problem.stock_cost + problem.km_cost)
        self.money = float(alone[alone > 0].min() if alone.any() else problem.mean_demand) / SCALE

        self.highs = new_solver(**DEVEX)
        reached_by = reach[:, problem.must_reach].T
        self.cover = reached_by[non_dominated_rows(reached_by)].astype(float, order="C")
        most_in_reach = (reach @ problem.demand.T).max(axis=1, initial=0)  # no centre can use more stock
        self._lay_out(np.minimum(problem.max_stock[self.kind], most_in_reach))
        self.column = np.full(len(most), -1)  # of each delivery, once it has joined
        self._started = False
        self._linked = np.zeros(len(most), dtype=bool)

    def add_columns(self, count: int, upper: float = np.inf) -> Ints:
        """Add variables from 0 up, and return their columns."""
        first = self.highs.getNumCol()
        self.highs.addVars(count, np.zeros(count), np.full(count, upper))
        return np.arange(first, first + count)

    def add_rows(self, count: int, lower: Any, upper: Any, *terms: tuple[Any, Any, Any]) -> Ints:
        """Add constraints from terms of (row among the new ones, column, factor), and return their rows."""
        first = self.highs.getNumRow()
        flat = [[part.ravel() for part in np.broadcast_arrays(*term)] for term in terms or [(np.empty(0),) * 3]]
        row, column, factor = (np.concatenate(parts) for parts in zip(*flat, strict=True))
        shape = count, self.highs.getNumCol()
        matrix = sparse.csr_array((factor, (row.astype(int), column.astype(int))), shape, dtype=float)
        _require_accepted(add_rows(self.highs, matrix, lower, upper))
        return np.arange(first, first + count)

    def _lay_out(self, max_stock: Floats) -> None:
        """Add every column but the deliveries, and every row but the lazy ones."""
        problem = self.problem
        p = self.problem.probability
        kinds, sites, _ = problem.km.shape
        centres, levels = len(self.kind), len(p)
        c, s = np.arange(centres), np.arange(levels)

        # Sums of the openings are variables too: branching on them moves the bound far more than on one centre.
        self.open = self.add_columns(centres, 1)
        self.at_site = self.add_columns(sites, 1)
        self.of_kind = self.add_columns(kinds)
        total = self.add_columns(1)
        self.integer_count = int(total[0]) + 1
        self.lower = np.concatenate([np.zeros(centres), problem.required, np.zeros(kinds + 1)])
        self.upper = np.concatenate([np.ones(centres + sites), np.full(kinds + 1, sites)])
        self.add_rows(sites, 0, 0, (self.site, self.open, 1), (np.arange(sites), self.at_site, -1))
        self.add_rows(kinds, 0, 0, (self.kind, self.open, 1), (np.arange(kinds), self.of_kind, -1))
        self.add_rows(1, 0, 0, (0, self.of_kind, 1), (0, total, -1))

        # The continuous columns: q, e, each level's figures and their excess over the mean, and the two objectives.
        self.stock = self.add_columns(centres)
        beyond = self.add_columns(centres * levels, 0 if problem.shortfall_cost is None else np.inf)
        transport, unmet, over_transport, over_unmet = (self.add_columns(levels) for _ in range(4))
        cost, shortage = self.add_columns(2).tolist()

        # One of those two is minimised, and the other is held to the goal's limit.
        objective, limited = (cost, shortage) if self.goal.best == "cost" else (shortage, cost)
        self.highs.changeColCost(objective, 1.0)
        if (limit := self.goal.limit) is not None:
            self.highs.changeColBounds(limited, 0, limit / self.money if limited == cost else max(1 - limit, 0) * SCALE)

        # The rows for stock, load, need, served and spent.
        self.add_rows(centres, -np.inf, 0, (c, self.stock, 1), (c, self.open, -max_stock / self.package))
        pair = np.arange(centres * levels)
        self.loads = loads = self.add_rows(
            len(pair), -np.inf, 0, (pair, self.stock[pair // levels], -1), (pair, beyond, -1)
        )
        needs = self.add_rows(problem.demand.size, -np.inf, 1)
        demand = problem.demand.sum(axis=1) / self.package
        served = self.add_rows(levels, demand, demand, (s, unmet, 1))
        spent = self.add_rows(levels, 0, 0, (s, transport, -1))

        # The mean absolute deviation is twice the mean excess over the mean (Yu and Li).
        twice = 2 * problem.deviation_weight * p
        for figure, over in ((transport, over_transport), (unmet, over_unmet)) if twice.any() else ():
            self.add_rows(levels, 0, np.inf, (s, over, 1), (s, figure, -1), (s[:, None], figure, p))

        # The rows that define the objectives.
        self.add_rows(1, 0, 0, (0, shortage, -1), (0, unmet, p), (0, over_unmet, twice))
        each = self.package / self.money
        self.add_rows(
            1,
            0,
            0,
            (0, cost, -1),
            (0, self.of_kind, problem.fixed_cost / self.money),
            (0, self.stock, problem.stock_cost[self.kind] * each),
            (0, beyond, (problem.shortfall_cost or 0.0) * each * p[pair % levels]),
            (0, transport, p),
            (0, over_transport, twice),
        )

        # Each delivery's four rows and its factors in them, ready for pricing.
        d = self.deliveries
        most = d.most / self.package
        self._rows = np.column_stack(
            [loads[d.centre * levels + d.level], needs[d.need], served[d.level], spent[d.level]]
        )
        self._factors = np.column_stack([most, np.ones(len(most)), most, d.cost / self.money])
        self._priced_rows = self.highs.getNumRow()

    def add_deliveries(self, which: Ints) -> None:
        """Let deliveries join."""
        n = len(which)
        self.column[which] = self.highs.getNumCol() + np.arange(n)
        rows = self._rows[which].ravel()
        factors = self._factors[which].ravel()
        _require_accepted(
            self.highs.addCols(n, np.zeros(n), np.zeros(n), np.ones(n), 4 * n, 4 * np.arange(n), rows, factors)
        )

    def to_value(self, objective: float) -> float:
        """Turn the LP's objective into the goal's value."""
        return objective * self.money if self.goal.best == "cost" else objective / SCALE - 1

    def to_objective(self, value: float) -> float:
        """Turn the goal's value into the LP's objective."""
        return value / self.money if self.goal.best == "cost" else (value + 1) * SCALE

    def set_range(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Set the range of some variables."""
        _require_accepted(self.highs.changeColsBounds(len(columns), columns, lower, upper))

    def keep_spare(self, packages: Floats) -> None:
        """Have each centre leave some of its stock unused at each level."""
        count = len(self.loads)
        _require_accepted(
            self.highs.changeRowsBounds(count, self.loads, np.full(count, -np.inf), -packages / self.package)
        )

    def run(self, clock: Clock) -> bool:
        """Solve the LP as it stands, and tell whether it has a solution."""
        if not (left := clock.left()) or (status := run_lp(self.highs, left, STATUS.kInfeasible)) == STATUS.kTimeLimit:
            raise OutOfTime
        if status not in (STATUS.kOptimal, STATUS.kInfeasible):
            raise scaling_fault(status)
        return bool(status == STATUS.kOptimal)

    def shares(self, values: Floats) -> Floats:
        """Return each delivery's share in a solution."""
        return np.where(self.column >= 0, values[self.column], 0.0)

    def types_of(self, opened: Ints | Bools) -> Ints:
        """Return the type at each site if these centres open."""
        kind = np.full(len(self.at_site), NONE)
        kind[self.site[opened]] = self.kind[opened]
        return kind

    def possible(self, upper: Floats) -> Bools:
        """Tell which centres may open under some upper limits on the whole-number columns."""
        return upper[self.open] * upper[self.at_site[self.site]] * upper[self.of_kind[self.kind]] > 0

    def relax(self, lower: Floats, upper: Floats, cutoff: float, clock: Clock) -> tuple[float, Floats, Floats]:
        """Bound the goal's value with the whole-number columns in a range, stopping early at `cutoff`.

        Return the bound, infinite if nothing is feasible, then those columns' values and their reduced costs.
        """
        self.highs.setOptionValue("presolve", "off")
        self.set_range(np.arange(self.integer_count), lower, upper)
        d = self.deliveries
        possible = self.possible(upper)[d.centre]
        if not self._started:
            self._started = True
            for _ in range(self.params.first_deliveries):
                rest = np.flatnonzero(self.column < 0)
                self.add_deliveries(rest[least_of_each(d.need[rest], d.cost[rest])])
        while True:
            waiting = np.flatnonzero(possible & (self.column < 0))
            if not self.run(clock):
                # Farkas pricing: the proof that nothing is feasible holds unless a waiting delivery breaks it.
                _, has_ray, ray = self.highs.getDualRay()
                joining = self._price(waiting, ray / np.abs(ray).max(), RAY_TOLERANCE)[0] if has_ray else waiting
                if not len(joining):
                    return np.inf, lower, lower
                self.add_deliveries(joining)
                continue

            # Price, and stop at the cutoff or when there is neither a row nor a column to add.
            solution = self.highs.getSolution()
            values = np.array(solution.col_value)
            joining, gain = self._price(waiting, np.array(solution.row_dual[: self._priced_rows]), TINY)
            bound = self.to_value(self.highs.getObjectiveValue() + gain)
            if bound >= cutoff or not (self._add_violated(values) or len(joining)):
                unit = self.to_value(1) - self.to_value(0)
                return bound, values[: self.integer_count], np.array(solution.col_dual[: self.integer_count]) * unit
            self.add_deliveries(joining)

    def _price(self, waiting: Ints, duals: Floats, tolerance: float) -> tuple[Ints, float]:
        """Return each need's waiting delivery of most negative reduced cost, and the sum of those costs."""
        reduced = -np.einsum("ij,ij->i", duals[self._rows[waiting]], self._factors[waiting])
        gainful = np.flatnonzero(reduced < -tolerance)
        best = gainful[least_of_each(self.deliveries.need[waiting[gainful]], reduced[gainful])]
        return waiting[best], float(reduced[best].sum())

    def _add_violated(self, values: Floats) -> bool:
        """Add the linking and cover rows that a solution violates, and tell whether there were any."""
        opening = values[self.open]
        centre = self.deliveries.centre
        over = np.flatnonzero(~self._linked & (self.shares(values) > opening[centre] + VIOLATION))
        if len(over):
            self._linked[over] = True
            row = np.arange(len(over))
            self.add_rows(len(over), -np.inf, 0, (row, self.column[over], 1), (row, self.open[centre[over]], -1))
        reached = self.cover @ opening
        uncovered = np.argsort(reached)[: min(self.params.cover_rows, int((reached < 1 - VIOLATION).sum()))]
        if len(uncovered):
            row, column = np.nonzero(self.cover[uncovered])
            self.add_rows(len(uncovered), 1, np.inf, (row, self.open[column], 1))
        return bool(len(over) or len(uncovered))


def _require_accepted(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise scaling_fault(status)


def scaling_fault(status: object) -> EngineError:
    """Make the error for a solver that gave up where the user's own figures may be the cause."""
    return EngineError(
        tr(
            "The solver stopped with “{status}”. Check that no cost or demand is many millions of times the others.",
            status=status,
        )
    )
