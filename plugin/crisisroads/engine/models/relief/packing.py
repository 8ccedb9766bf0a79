"""Valid inequalities for full coverage, where a centre's stock holds whole points only.

The LP fills every centre to the brim, which a few large points seldom allow. So the x of each centre's largest points
are held to the convex hull of their knapsack, in an extended formulation over its maximal feasible sets S:

    sum of w_S <= z_c,    x_csi <= sum of w_S over the sets that hold i,    w >= 0.

The points that a centre serves in a true solution lie within one such set, so no solution is cut off.
"""

import numpy as np

from ...arrays import Bools, Floats
from .relaxation import Programme

LARGEST_POINTS = 12  # of each centre. Each one more tightens the bound, and doubles the sets to list
MOST_SETS = 200  # for one centre; with more, the points are small enough to fill it anyway
FIT_SLACK = 1e-9  # so that rounding never rules out a set that just fits


def add_packing(programme: Programme) -> None:
    """Add those rows at the busiest level. They hold only for full coverage without shortfall."""
    problem = programme.problem
    d = programme.deliveries
    busiest = problem.demand.sum(axis=1).argmax()
    for centre, kind in enumerate(programme.kind):
        own = np.flatnonzero((d.centre == centre) & (d.level == busiest))
        own = own[np.argsort(-d.most[own], kind="stable")[:LARGEST_POINTS]]
        sets = _maximal_sets(d.most[own], problem.max_stock[kind])
        if 1 < len(sets) <= MOST_SETS:
            programme.add_deliveries(own[programme.column[own] < 0])
            mix = programme.add_columns(len(sets))
            (which, member) = np.nonzero(sets)
            programme.add_rows(1, -np.inf, 0, (0, mix, 1), (0, programme.open[centre], -1))
            programme.add_rows(
                len(own), -np.inf, 0, (np.arange(len(own)), programme.column[own], 1), (member, mix[which], -1)
            )


def _maximal_sets(sizes: Floats, room: float) -> Bools:
    """List the sets of items that fit, and to which no other item can be added."""
    sets = (np.arange(2 ** len(sizes))[:, None] >> np.arange(len(sizes)) & 1).astype(bool)
    left = room * (1 + FIT_SLACK) - sets @ sizes
    return sets[(left >= 0) & (sets | (sizes > left[:, None])).all(axis=1)]
