"""With the centres fixed: each point assigned to one of them at each level, by rounding the LP or by a MILP.

The MILP is the LP of `programme` with z = 1, and a binary a_csi >= x_csi of which each need has exactly one. Either
way, a last LP over the chosen deliveries alone sets the amounts and the stock.
"""

import highspy
import numpy as np

from ...arrays import Floats, Ints, least_of_each
from ..clock import Clock
from ..faults import scaling_fault
from ..milp import TIGHT_FEASIBILITY, solve_milp
from .problem import NONE, Goal, ReliefProblem, ReliefSolution, make_solution
from .relaxation import TINY, Programme

# More roundings find slightly better solutions, at two LPs each.
ROUNDINGS = 4  # that give a solution
MOST_ROUNDINGS = 25  # in all


def _programme(problem: ReliefProblem, kind: Ints, goal: Goal) -> Programme:
    programme = Programme(problem, kind == np.arange(len(problem.km))[:, None])
    programme.add_deliveries(np.arange(len(programme.column)))
    programme.bound(programme.open, np.ones(len(programme.open)), np.ones(len(programme.open)))
    programme.aim(goal)
    return programme


def _values(programme: Programme) -> Floats:
    return np.array(programme.highs.getSolution().col_value)


def _largest(programme: Programme, shares: Floats) -> Ints:
    """Return the delivery that sends most to each level and point, or the cheapest where none sends anything."""
    d = programme.deliveries
    return least_of_each(d.need, np.where(shares > TINY, -shares * d.most, d.cost))


def _restricted_to(programme: Programme, kind: Ints, chosen: Ints, clock: Clock) -> ReliefSolution | None:
    """Return the best solution that uses only these deliveries."""
    problem = programme.problem
    d = programme.deliveries
    upper = np.zeros(len(d.need))
    upper[chosen] = 1
    programme.bound(programme.column, np.zeros(len(upper)), upper)
    if not programme.run(clock):
        return None
    values = _values(programme)
    shape = problem.demand.shape
    stock = np.zeros(len(kind))
    site = np.full(shape, NONE)
    packages = np.zeros(shape)
    stock[programme.site] = values[programme.stock] * programme.package
    site.flat[d.need[chosen]] = programme.site[d.centre[chosen]]
    packages.flat[d.need[chosen]] = (programme.shares(values) * d.most)[chosen]
    solution = make_solution(problem, kind, stock, site, packages)
    return solution if programme.goal.admits(solution) else None


def assign_by_rounding(
    problem: ReliefProblem, kind: Ints, goal: Goal, clock: Clock, cutoff: float = np.inf
) -> tuple[ReliefSolution | None, float]:
    """Give each split point to its main centre, and let the others make room. Return a solution and the LP's bound."""
    programme = _programme(problem, kind, goal)
    solutions = list[ReliefSolution]()
    bound = programme.to_value(programme.highs.getObjectiveValue()) if programme.run(clock) else np.inf
    if bound >= cutoff:
        return None, bound
    d = programme.deliveries
    levels = len(problem.probability)
    upper = np.ones(len(d.need))
    spare = np.zeros(len(programme.loads))
    for _ in range(MOST_ROUNDINGS):
        # Round the split solution, and see what that is worth.
        shares = programme.shares(_values(programme))
        chosen = _largest(programme, shares)
        programme.keep_spare(np.zeros(len(spare)))
        solution = _restricted_to(programme, kind, chosen, clock)
        split = np.bincount(d.need, shares > TINY)[d.need] > 1
        solutions += [solution] if solution else []
        if len(solutions) == ROUNDINGS or not split.any():
            break
        if solutions:
            # Fix the points that were split, and let the others move.
            upper[split] = 0
            upper[chosen] = 1
        else:
            # Rounding overfilled some centres, so they keep that much room free in the next split.
            sent = np.bincount(d.need, shares * d.most)[d.need[chosen]]
            load = np.bincount((d.centre * levels + d.level)[chosen], sent, len(spare))
            spare += np.maximum(load - np.repeat(problem.max_stock[programme.kind], levels), 0)
            programme.keep_spare(spare)
        programme.bound(programme.column, np.zeros(len(upper)), upper)
        if not (solutions or spare.any()) or not programme.run(clock):
            break
    return min(solutions, key=goal.value, default=None), bound


def assign_exactly(
    problem: ReliefProblem,
    kind: Ints,
    goal: Goal,
    *,
    cutoff: float,
    gap: float,
    clock: Clock,
) -> tuple[ReliefSolution | None, float, bool]:
    """Look for a solution below `cutoff` with a MILP. Return it, a bound, and whether the search came to its end."""
    programme = _programme(problem, kind, goal)
    highs = programme.highs
    need = programme.deliveries.need
    choices = np.flatnonzero(np.bincount(need)[need] > 1)
    if problem.needs_everything(goal):
        binary = programme.column[choices]  # everyone gets everything, so the shares themselves are binary
    else:
        binary = programme.add_columns(len(choices), 1)
        row = np.arange(len(choices))
        needs, group = np.unique(need[choices], return_inverse=True)
        programme.add_rows(len(row), -np.inf, 0, (row, programme.column[choices], 1), (row, binary, -1))
        programme.add_rows(len(needs), 1, 1, (group, binary, 1))
    whole = np.concatenate([programme.open, binary])
    highs.changeColsIntegrality(len(whole), whole, np.full(len(whole), highspy.HighsVarType.kInteger))
    if goal.best == "coverage":
        highs.changeObjectiveOffset(-programme.to_objective(0))  # so that the gap is a share of what is covered
    shift = highs.getObjectiveOffset()[1]
    answer = solve_milp(
        highs,
        clock,
        gap=gap,
        fault=scaling_fault,
        objective_bound=programme.to_objective(cutoff) + shift,
        mip_feasibility_tolerance=TIGHT_FEASIBILITY,
        mip_heuristic_run_feasibility_jump=False,
    )
    if answer.infeasible:
        return None, cutoff, True
    solution = None
    if answer.values is not None:
        chosen = _largest(programme, programme.shares(answer.values))
        solution = _restricted_to(_programme(problem, kind, goal), kind, chosen, Clock())
    return solution, min(programme.to_value(answer.bound - shift), cutoff), answer.finished
