"""Valid inequalities for full coverage, where a centre's stock holds whole points only.

The LP fills every centre to the brim, which a few large points seldom allow. So the x of each centre's largest points
are held to the convex hull of their knapsack, in an extended formulation over its maximal feasible sets S:

    sum of w_S <= z_c,    x_csi <= sum of w_S over the sets that hold i,    w >= 0.

The points that a centre serves in a true solution lie within one such set, so no solution is cut off.
"""

import numpy as np

from ...arrays import Bools, Floats
from .relaxation import ReliefLP


def add_knapsack_hulls(lp: ReliefLP) -> None:
    """Add those rows at the busiest level. They hold only for full coverage without shortfall."""
    problem = lp.problem
    d = lp.deliveries
    busiest = problem.demand.sum(axis=1).argmax()
    for centre, kind in enumerate(lp.kind):
        own = np.flatnonzero((d.centre == centre) & (d.level == busiest))
        own = own[np.argsort(-d.most[own], kind="stable")[: lp.params.hull_points]]
        sets = _maximal_sets(d.most[own], problem.max_stock[kind])
        if 1 < len(sets) <= lp.params.hull_sets:
            lp.add_deliveries(own[lp.column[own] < 0])
            mix = lp.add_columns(len(sets))
            (which, member) = np.nonzero(sets)
            lp.add_rows(1, -np.inf, 0, (0, mix, 1), (0, lp.open[centre], -1))
            lp.add_rows(len(own), -np.inf, 0, (np.arange(len(own)), lp.column[own], 1), (member, mix[which], -1))


def _maximal_sets(sizes: Floats, room: float) -> Bools:
    """List the sets of items that fit, and to which no other item can be added."""
    sets = (np.arange(2 ** len(sizes))[:, None] >> np.arange(len(sizes)) & 1).astype(bool)
    left = room * (1 + 1e-9) - sets @ sizes  # rounding must never rule out a set that just fits
    return sets[(left >= 0) & (sets | (sizes > left[:, None])).all(axis=1)]
