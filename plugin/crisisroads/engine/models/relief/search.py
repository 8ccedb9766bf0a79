"""The best solution for one goal: branch and bound over the centres, best bound first, with dives.

A node's lower bound relaxes single sourcing and the wholeness of the centres: by simplex (`relaxation`), or in a large
problem by the Lagrangian dual (`ascent`). Where the centres come out whole, the node splits into a leaf with that one
choice and nodes with all the others. Only a leaf that its bound cannot prune has its assignment solved as a MILP. One
MILP over centres and assignment together spends nearly all its time on the assignments of choices that lose.

Every choice of centres lies in an open node, in a solved leaf, or in a node whose bound reached the cutoff. So the
least of the open nodes' bounds, the solved leaves' bounds and the incumbent's value is a lower bound, to `PROVEN`.
"""

import heapq
import itertools
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints
from ..clock import Clock, OutOfTime
from .ascent import LagrangianBound
from .assignment import assign_by_rounding, assign_exactly, fixed_centres
from .branching import (
    INTEGER_TOLERANCE,
    Pseudocosts,
    TreeNode,
    children,
    fix_dominated_types,
    fixed_by_reduced_cost,
    other_choices,
)
from .heuristics import dive, neighbours, rounded_up
from .knapsack_hull import add_knapsack_hulls
from .params import ReliefParams
from .problem import Goal, ReliefProblem, ReliefSolution
from .relaxation import ReliefLP

PROVEN = 1e-6  # a relative gap that is only the solver's rounding


class ReliefSearch:
    """A search that can be stopped and taken up again. `incumbent` is the best solution so far."""

    def __init__(self, problem: ReliefProblem, goal: Goal, params: ReliefParams) -> None:
        self.problem, self.goal, self.params = problem, goal, params
        self.lp = lp = ReliefLP(problem, goal, params)
        self._has_many_centres = problem.fewest_centres > params.many_centres
        self._lagrangian = LagrangianBound(lp) if len(lp.column) > params.simplex_deliveries else None
        if not self._lagrangian and problem.needs_everything(goal) and problem.shortfall_cost is None:
            add_knapsack_hulls(lp)

        self.incumbent: ReliefSolution | None = None
        self._local_optimum: ReliefSolution | None = None  # the last incumbent that no neighbour could better
        self._tried: set[bytes] = set()  # the choices that a heuristic has rounded
        self._leaves: set[bytes] = set()  # and those that the tree has reached
        self._leaf_bound = np.inf  # the least bound of the solved leaves

        self._queue: list[tuple[float, int, TreeNode]] = []
        self._order = itertools.count(0, -1)  # of equal bounds, the newest goes first
        self._stopped_at: TreeNode | None = None
        self._visited = self._dived = 0
        self._pseudocosts = Pseudocosts(lp)

        lower, upper = lp.lower.copy(), lp.upper.copy()
        if goal == Goal("coverage"):
            fix_dominated_types(lp, lower, upper)
        self._push(TreeNode(0.0 if goal.best == "cost" else -1.0, lower, upper))

    @property
    def value(self) -> float:
        """The incumbent's value."""
        return self.goal.value(self.incumbent) if self.incumbent else np.inf

    @property
    def bound(self) -> float:
        """The lower bound. It is infinite once it is proven that there is no solution."""
        return min(self.value, self._leaf_bound, self._queue[0][0] if self._queue else np.inf)

    @property
    def gap(self) -> float:
        """The distance from the incumbent's value to the lower bound, as a share of the larger of the two."""
        if self.incumbent is None:
            return np.inf
        unit = self.lp.money if self.goal.best == "cost" else 1.0
        gap = (self.value - self.bound) / max(abs(self.value), abs(self.bound), 1e-3 * unit)  # finite near 0
        return 0.0 if gap <= PROVEN else gap

    @property
    def finished(self) -> bool:
        """Whether more time would change nothing."""
        return not self._queue or self.gap == 0

    @property
    def _cutoff(self) -> float:
        """The bound from which a node is pruned."""
        return self.value - PROVEN / 2 * abs(self.value) if self.incumbent else np.inf

    def offer(self, solution: ReliefSolution | None) -> None:
        """Keep a solution if it meets the goal and beats the incumbent."""
        if solution and self.goal.admits(solution) and self.goal.value(solution) < self.value:
            self.incumbent = solution

    def try_centres(self, solution: ReliefSolution, clock: Clock) -> None:
        """Start from the centres of a solution for another goal."""
        self.offer(solution)
        with suppress(OutOfTime):
            self._round(solution.kind, clock, np.inf)

    def run(self, clock: Clock, gap: float = 0.0) -> None:
        """Search until the gap is this small or the time is up. An infinite gap asks for any solution."""
        with suppress(OutOfTime):
            while not self.finished and not (self.incumbent and self.gap <= gap):
                is_far = self.gap >= self.params.improving_gap
                if self._lagrangian and not is_far and self.incumbent is not self._local_optimum:
                    self._improve(clock)
                    continue
                diving = is_far or self._dived <= self.params.diving_share * self._visited
                node: TreeNode | None = self._pop()
                while node and node.bound < self._cutoff:
                    self._visited += 1
                    self._dived += diving
                    node = self._visit(node, diving, clock)
                    if node and self.incumbent and self._has_many_centres:
                        self._push(node)  # such a dive would outlast the time
                        break

    def _round(self, kind: Ints, clock: Clock, cutoff: float) -> tuple[ReliefSolution | None, float]:
        """Offer the rounded assignment for a choice of centres. Return it, and the choice's lower bound."""
        solution, bound = assign_by_rounding(fixed_centres(self.problem, self.goal, self.params, kind), clock, cutoff)
        self.offer(solution)
        return solution, bound

    def _improve(self, clock: Clock) -> None:
        """Take one step of a first-improvement local search on the incumbent's centres."""
        start = self.incumbent
        assert start is not None  # nosec B101  # narrows a type
        for kind in neighbours(self.problem, start.kind, self.params.nearby_sites):
            if kind.tobytes() not in self._tried:
                self._round(kind, clock, self._cutoff)
                self._tried.add(kind.tobytes())
                if self.incumbent is not start:
                    return
        self._local_optimum = start

    def _visit(self, node: TreeNode, diving: bool, clock: Clock) -> TreeNode | None:
        """Replace a node by its children, and return the one to dive into."""
        try:
            if not clock.left():
                raise OutOfTime
            parts = self._branch(node, diving, clock) if node.kind is None else self._solve_leaf(node, clock)
        except OutOfTime:
            self._push(node)
            self._stopped_at = node
            raise
        following = parts.pop() if diving and parts and parts[-1].kind is None else None
        for part in parts:
            self._push(part)
        clock.tick()
        return following

    def _pop(self) -> TreeNode:
        """Take the node at which the last run stopped, so that a dive goes on, or else the one of least bound."""
        node = self._stopped_at
        if node is None:
            return heapq.heappop(self._queue)[2]
        self._stopped_at = None
        self._queue = [entry for entry in self._queue if entry[2] is not node]
        heapq.heapify(self._queue)
        return node

    def _push(self, node: TreeNode) -> None:
        if node.bound < self._cutoff:
            heapq.heappush(self._queue, (node.bound, next(self._order), node))

    def _relax(self, node: TreeNode, clock: Clock) -> tuple[float, Floats, Floats, Floats | None]:
        """Return a node's lower bound, its columns' values and reduced costs, and any Lagrangian multipliers."""
        if not self._lagrangian:
            return *self.lp.relax(node.lower, node.upper, self._cutoff, clock), None
        recount = bool(node.made_by and node.made_by.column >= self.lp.of_kind[0])
        bound, values, multipliers = self._lagrangian.relax(
            node.lower, node.upper, node.multipliers, self._cutoff, clock, recount=recount
        )
        return bound, values, np.zeros(len(values)), multipliers

    def _branch(self, parent: TreeNode, diving: bool, clock: Clock) -> list[TreeNode]:
        """Bound a node and return its children, with the one to dive into last."""
        bound, values, reduced, multipliers = self._relax(parent, clock)
        if parent.made_by and np.isfinite(bound):
            self._pseudocosts.record(parent.made_by, bound - parent.bound)
        if bound >= self._cutoff:
            return []

        lower, upper = fixed_by_reduced_cost(parent, reduced, self._cutoff - bound)
        node = TreeNode(max(bound, parent.bound), lower, upper, multipliers)
        fraction = values - np.floor(values)
        fractional = np.flatnonzero(np.minimum(fraction, 1 - fraction) > INTEGER_TOLERANCE)
        if not len(fractional):
            return self._split_off_leaf(node, np.round(values), clock)

        is_large_root = self._has_many_centres and parent.multipliers is None
        if self._lagrangian and (is_large_root or self.gap >= self.params.improving_gap):
            with suppress(OutOfTime):  # the bound is kept in any case
                self._round_up(self._lagrangian, node, values, clock)

        # A dive goes up, which keeps it feasible. Once there is an incumbent, a count goes to its nearer side.
        column = self._pseudocosts.choose(fractional, fraction, diving=diving)
        down, up = children(node, column, values[column])
        goes_down = column >= self.lp.of_kind[0] and fraction[column] < 0.5 and self.incumbent
        return [up, down] if goes_down else [down, up]

    def _round_up(self, lagrangian: LagrangianBound, node: TreeNode, values: Floats, clock: Clock) -> None:
        """Make a solution of a relaxation's centres: on a large problem the tree may reach no leaf in time."""
        many = self._has_many_centres
        if many and node.multipliers is not None:
            diving = clock.share(self.params.first_solution_share)  # the rest is for assigning the points
            values = dive(lagrangian, node.lower, node.upper, values, node.multipliers, diving)
        for kind in rounded_up(self.lp, values, widening=many):
            if kind.tobytes() not in self._tried:
                solution, bound = self._round(kind, clock, self._cutoff)
                self._tried.add(kind.tobytes())
                if solution or self._cutoff <= bound < np.inf:
                    return

    def _split_off_leaf(self, node: TreeNode, values: Floats, clock: Clock) -> list[TreeNode]:
        """Return the leaf of a node whose centres came out whole, if it is still open, and queue all other choices."""
        lp = self.lp
        opened = values[lp.open] == 1
        kind = lp.types_of(opened)
        parts = []
        if kind.tobytes() not in self._leaves and (lp.cover @ opened).all():
            bound = self._round(kind, clock, self._cutoff)[1]
            leaf = replace(node, bound=max(bound, node.bound), kind=kind)
            is_rough = leaf.bound + self.params.rough_gap * abs(leaf.bound) < self.value
            parts = self._solve_leaf(leaf, clock, self.params.rough_gap) if is_rough else [leaf]
            self._leaves.add(kind.tobytes())
        for other in other_choices(lp, node, opened):
            self._push(other)
        return parts

    def _solve_leaf(self, leaf: TreeNode, clock: Clock, gap: float = PROVEN / 2) -> list[TreeNode]:
        """Give a leaf's MILP a slice of time, and return the leaf again unless that solves it."""
        assert leaf.kind is not None  # nosec B101  # narrows a type
        if not clock.left():
            return [leaf]
        clock = clock.share(1.0, self.params.first_slice_s * 4**leaf.restarts)
        lp = fixed_centres(self.problem, self.goal, self.params, leaf.kind)
        solution, bound, ended = assign_exactly(lp, clock, cutoff=self._cutoff, gap=gap)
        self.offer(solution)
        bound = max(bound, leaf.bound)
        if ended and gap < PROVEN:
            self._leaf_bound = min(self._leaf_bound, bound)
            return []
        return [replace(leaf, bound=bound, restarts=leaf.restarts + (not ended))]
