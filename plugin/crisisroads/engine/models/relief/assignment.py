"""With the centres fixed: each point assigned to one of them at each level, by rounding the LP or by a MILP.

The MILP is the LP of `relaxation` with z = 1, and a binary a_csi >= x_csi of which each need has exactly one. Either
way, a last LP over the chosen deliveries alone sets the amounts and the stock.
"""

import numpy as np

from ...arrays import Floats, Ints, least_of_each
from ..clock import Clock
from ..highs import make_whole
from ..milp import TIGHT_FEASIBILITY, solve_milp
from .params import ReliefParams
from .problem import NONE, Goal, ReliefProblem, ReliefSolution, make_solution
from .relaxation import TINY, ReliefLP, scaling_fault


def fixed_centres(problem: ReliefProblem, goal: Goal, params: ReliefParams, kind: Ints) -> ReliefLP:
    """Return the LP with all deliveries, in which each site has a centre of the given type or none."""
    lp = ReliefLP(problem, goal, params, kind == np.arange(len(problem.km))[:, None])
    lp.add_deliveries(np.arange(len(lp.column)))
    lp.set_range(lp.open, np.ones(len(lp.open)), np.ones(len(lp.open)))
    return lp


def _largest(lp: ReliefLP, shares: Floats) -> Ints:
    """Return the delivery that sends most to each level and point, or the cheapest where none sends anything."""
    d = lp.deliveries
    return least_of_each(d.need, np.where(shares > TINY, -shares * d.most, d.cost))


def _restricted_to(lp: ReliefLP, chosen: Ints, clock: Clock) -> ReliefSolution | None:
    """Return the best solution that uses only these deliveries."""
    d = lp.deliveries
    upper = np.zeros(len(d.need))
    upper[chosen] = 1
    lp.set_range(lp.column, np.zeros(len(upper)), upper)
    if not lp.run(clock):
        return None
    values = np.array(lp.highs.getSolution().col_value)
    kind = lp.types_of(lp.open)
    stock = np.zeros(len(kind))
    site = np.full(lp.problem.demand.shape, NONE)
    packages = np.zeros(site.shape)
    stock[lp.site] = values[lp.stock] * lp.package
    site.flat[d.need[chosen]] = lp.site[d.centre[chosen]]
    packages.flat[d.need[chosen]] = (lp.shares(values) * d.most)[chosen]
    solution = make_solution(lp.problem, kind, stock, site, packages)
    return solution if lp.goal.admits(solution) else None


def assign_by_rounding(lp: ReliefLP, clock: Clock, cutoff: float = np.inf) -> tuple[ReliefSolution | None, float]:
    """Give each split point to its main centre, and let the others make room. Return a solution and the LP's bound."""
    problem, goal = lp.problem, lp.goal
    solutions = list[ReliefSolution]()
    bound = lp.to_value(lp.highs.getObjectiveValue()) if lp.run(clock) else np.inf
    if bound >= cutoff:
        return None, bound
    d = lp.deliveries
    levels = len(problem.probability)
    upper = np.ones(len(d.need))
    spare = np.zeros(len(lp.loads))
    enough, most_tries = lp.params.roundings
    for _ in range(most_tries):
        # Round the split solution, and see what that is worth.
        shares = lp.shares(np.array(lp.highs.getSolution().col_value))
        chosen = _largest(lp, shares)
        lp.keep_spare(np.zeros(len(spare)))
        solution = _restricted_to(lp, chosen, clock)
        split = np.bincount(d.need, shares > TINY)[d.need] > 1
        solutions += [solution] if solution else []
        if len(solutions) == enough or not split.any():
            break
        if solutions:
            # Fix the points that were split, and let the others move.
            upper[split] = 0
            upper[chosen] = 1
        else:
            # Rounding overfilled some centres, so they keep that much room free in the next split.
            sent = np.bincount(d.need, shares * d.most)[d.need[chosen]]
            load = np.bincount((d.centre * levels + d.level)[chosen], sent, len(spare))
            spare += np.maximum(load - np.repeat(problem.max_stock[lp.kind], levels), 0)
            lp.keep_spare(spare)
        lp.set_range(lp.column, np.zeros(len(upper)), upper)
        if not (solutions or spare.any()) or not lp.run(clock):
            break
    return min(solutions, key=goal.value, default=None), bound


def assign_exactly(
    lp: ReliefLP, clock: Clock, *, cutoff: float, gap: float
) -> tuple[ReliefSolution | None, float, bool]:
    """Look for a solution below `cutoff` with a MILP. Return it, a bound, and whether the search came to its end."""
    problem, goal = lp.problem, lp.goal
    highs = lp.highs
    need = lp.deliveries.need
    choices = np.flatnonzero(np.bincount(need)[need] > 1)
    if problem.needs_everything(goal):
        binary = lp.column[choices]  # everyone gets everything, so the shares themselves are binary
    else:
        binary = lp.add_columns(len(choices), 1)
        row = np.arange(len(choices))
        needs, group = np.unique(need[choices], return_inverse=True)
        lp.add_rows(len(row), -np.inf, 0, (row, lp.column[choices], 1), (row, binary, -1))
        lp.add_rows(len(needs), 1, 1, (group, binary, 1))
    make_whole(highs, np.concatenate([lp.open, binary]))
    if goal.best == "coverage":
        highs.changeObjectiveOffset(-lp.to_objective(0))  # so that the gap is a share of what is covered
    shift = highs.getObjectiveOffset()[1]
    answer = solve_milp(
        highs,
        clock,
        gap=gap,
        fault=scaling_fault,
        objective_bound=lp.to_objective(cutoff) + shift,
        mip_feasibility_tolerance=TIGHT_FEASIBILITY,
        mip_heuristic_run_feasibility_jump=False,
    )
    if answer.infeasible:
        return None, cutoff, True
    solution = None
    if answer.values is not None:
        chosen = _largest(lp, lp.shares(answer.values))
        solution = _restricted_to(fixed_centres(problem, goal, lp.params, lp.types_of(lp.open)), chosen, Clock())
    return solution, min(lp.to_value(answer.bound - shift), cutoff), answer.finished
