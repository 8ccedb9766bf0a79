"""The nodes of the branch and bound, the rule for what to branch on, and the reductions of a node.

The whole-number columns are, in order: each centre, each site, the number of centres of each type, and their total.
"""

import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from .relaxation import ReliefLP

INTEGER_TOLERANCE = 1e-6  # a value this near a whole number is one
DOWN, UP = 0, 1


class Branch(NamedTuple):
    """How a node came from its parent: a column was moved `DOWN` or `UP` by a distance."""

    column: int
    side: int
    distance: float


@dataclass(frozen=True)
class TreeNode:
    """A range of the whole-number columns, and a lower bound on its solutions.

    With `kind` it is a leaf: one choice of centres, whose assignment is still open.
    """

    bound: float
    lower: Floats
    upper: Floats
    multipliers: Floats | None = None  # from which the Lagrangian ascent starts
    made_by: Branch | None = None
    kind: Ints | None = None
    restarts: int = 0  # of a leaf's MILP


class Pseudocosts:
    """The mean gain in the bound for a unit's move of each column, down and up."""

    def __init__(self, lp: ReliefLP) -> None:
        self._first_count = lp.of_kind[0]
        self._total = lp.integer_count - 1
        self._gains, self._trials = np.zeros((2, 2, lp.integer_count))

    def record(self, branch: Branch, gain: float) -> None:
        """Learn from a child's bound."""
        self._gains[branch.side, branch.column] += max(gain, 0) / branch.distance
        self._trials[branch.side, branch.column] += 1

    def choose(self, fractional: Ints, fraction: Floats, *, diving: bool) -> int:
        """Pick a column: the total, else a type's count, else the fullest in a dive, else by the product rule."""
        counts = fractional[fractional >= self._first_count]
        if len(counts):
            return int(counts[-1] if counts[-1] == self._total else counts[0])
        part = fraction[fractional]
        if diving:
            return int(fractional[np.argmax(part)])

        # The mean over all binary columns counts as one trial of each. Before any gain, the most fractional wins.
        binary = slice(self._first_count)
        usual = (self._gains[:, binary].sum(axis=1) + 1e-9) / (self._trials[:, binary].sum(axis=1) + 1)
        down, up = ((self._gains + usual[:, None]) / (self._trials + 1))[:, fractional]
        return int(fractional[np.argmax(down * part * up * (1 - part))])


def fixed_by_reduced_cost(node: TreeNode, reduced: Floats, room: float) -> tuple[Floats, Floats]:
    """Return a node's range, with each column fixed whose move by 1 would use up the `room` below the cutoff."""
    lower, upper = node.lower.copy(), node.upper.copy()
    upper[reduced > room] = lower[reduced > room]
    lower[-reduced > room] = upper[-reduced > room]
    return lower, upper


def children(node: TreeNode, column: int, value: float) -> tuple[TreeNode, TreeNode]:
    """Return the nodes in which a column lies below and above a fractional value."""
    fraction = value - np.floor(value)
    down = replace(node, upper=node.upper.copy(), made_by=Branch(column, DOWN, fraction))
    up = replace(node, lower=node.lower.copy(), made_by=Branch(column, UP, 1 - fraction))
    down.upper[column] = np.floor(value)
    up.lower[column] = np.ceil(value)
    return down, up


def other_choices(lp: ReliefLP, node: TreeNode, opened: Bools) -> list[TreeNode]:
    """Partition a node's choices other than `opened`: each lacks one of those centres, or has them all and more."""
    lower = node.lower.copy()
    others = []
    for column in lp.open[opened & (lower[lp.open] == 0)]:
        others.append(replace(node, lower=lower.copy(), upper=node.upper.copy()))
        others[-1].upper[column] = 0
        lower[column] = 1
    lower[-1] = opened.sum() + 1
    if lower[-1] <= node.upper[-1]:
        others.append(replace(node, lower=lower))
    return others


def fix_dominated_types(lp: ReliefLP, lower: Floats, upper: Floats) -> None:
    """Where money is no object, use every site, and no type that another there equals in reach and stock."""
    stock = lp.problem.max_stock[lp.kind]
    lower[lp.at_site[lp.site]] = 1
    for site in np.unique(lp.site):
        for a, b in itertools.permutations(np.flatnonzero(lp.site == site), 2):
            if upper[lp.open[b]] and stock[b] >= stock[a] and (lp.reach[b] >= lp.reach[a]).all():
                upper[lp.open[a]] = 0
