"""Primal heuristics that make part-open centres whole, so that a large problem has a solution early."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Bools, Floats, Ints
from ..clock import Clock
from ..faults import OutOfTime
from .ascent import LagrangianBound
from .branching import WHOLE
from .problem import NONE
from .relaxation import Programme

# The dive. Lower `SURE` and `FAVOURED`, or higher `RIVALS`, fix more centres a round: quicker, and rougher.
SURE = 0.9  # a centre that is this far open is opened whatever its neighbours do
FAVOURED = 0.6  # only centres with this share of the largest opening are opened in a round
RIVALS = 0.15  # centres compete if they share this much of either's points
# Stock beyond the relaxation's, as a share, in successive roundings. More is dearer, and likelier to be feasible.
SPARE_ROOM = (0.0, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64, 1.28)


def dive(
    lagrangian: LagrangianBound, lower: Floats, upper: Floats, values: Floats, start: Floats, clock: Clock
) -> Floats:
    """Open the most favoured centre of every neighbourhood at once and relax the rest again, until none is in doubt."""
    programme = lagrangian.programme
    lower = lower.copy()
    reach = np.isfinite(programme.problem.km[programme.kind, programme.site]).astype(np.float32)
    shared = reach @ reach.T
    rivals = shared > RIVALS * np.minimum(shared.diagonal(), shared.diagonal()[:, None])
    rivals |= programme.site == programme.site[:, None]
    # Go on while the centres that are not fixed add up to more than one.
    while (share := values[programme.open] * (lower[programme.open] == 0)).sum() > 1:
        contested = np.zeros(len(share), dtype=bool)
        for centre in np.argsort(-share, kind="stable")[: np.count_nonzero(share >= FAVOURED * share.max())]:
            if share[centre] >= SURE or not contested[centre]:
                lower[programme.open[centre]] = 1
                contested |= rivals[centre]
        try:
            bound, following, start = lagrangian.relax(lower, upper, start, np.inf, clock, recount=False)
        except OutOfTime:
            break
        if bound == np.inf:
            break
        values = following
    return values


def rounded_up(programme: Programme, values: Floats, *, widening: bool) -> Iterator[Ints]:
    """Yield the centres that a bound favours most, enough to reach everyone and to hold its stock.

    With `widening`, further choices follow that have more and more room to spare.
    """
    share = values[programme.open]
    room = programme.problem.max_stock[programme.kind]
    reaches: Bools = programme.cover.T > 0
    for spare in SPARE_ROOM if widening else SPARE_ROOM[:1]:
        kind = np.full(len(programme.at_site), NONE)
        unreached = np.ones(reaches.shape[1], dtype=bool)
        opened = np.zeros(len(share), dtype=bool)
        for centre in np.argsort(-share, kind="stable"):
            short = share[centre] > WHOLE and room @ opened < room @ share * (1 - WHOLE) * (1 + spare)
            if kind[programme.site[centre]] == NONE and (short or reaches[centre, unreached].any()):
                opened[centre] = True
                kind[programme.site[centre]] = programme.kind[centre]
                unreached &= ~reaches[centre]
        if not unreached.any():
            yield kind
