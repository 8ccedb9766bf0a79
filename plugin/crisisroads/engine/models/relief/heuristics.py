"""Primal heuristics on the centres, for problems in which the tree cannot try every choice in time."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Bools, Floats, Ints
from ..clock import Clock, OutOfTime
from .ascent import LagrangianBound
from .branching import INTEGER_TOLERANCE
from .problem import NONE, ReliefProblem
from .relaxation import ReliefLP


def dive(
    lagrangian: LagrangianBound, lower: Floats, upper: Floats, values: Floats, start: Floats, clock: Clock
) -> Floats:
    """Open the most favoured centre of every neighbourhood at once and relax the rest again, until none is in doubt."""
    lp = lagrangian.lp
    lower = lower.copy()
    reach = lp.reach.astype(np.float32)
    shared = reach @ reach.T
    rivals = shared > lp.params.rival_share * np.minimum(shared.diagonal(), shared.diagonal()[:, None])
    rivals |= lp.site == lp.site[:, None]
    # Go on while the centres that are not fixed add up to more than one.
    while (share := values[lp.open] * (lower[lp.open] == 0)).sum() > 1:
        contested = np.zeros(len(share), dtype=bool)
        favoured = np.count_nonzero(share >= lp.params.favoured_share * share.max())
        for centre in np.argsort(-share, kind="stable")[:favoured]:
            if share[centre] >= lp.params.sure_share or not contested[centre]:
                lower[lp.open[centre]] = 1
                contested |= rivals[centre]
        try:
            bound, following, start = lagrangian.relax(lower, upper, start, np.inf, clock, recount=False)
        except OutOfTime:
            break
        if bound == np.inf:
            break
        values = following
    return values


def rounded_up(lp: ReliefLP, values: Floats, *, widening: bool) -> Iterator[Ints]:
    """Yield the centres that a bound favours most, enough to reach everyone and to hold its stock.

    With `widening`, choices follow that have 1%, 2%, 4%, ... more stock. Those are likelier to be feasible.
    """
    share = values[lp.open]
    room = lp.problem.max_stock[lp.kind]
    stock = room @ share * (1 - INTEGER_TOLERANCE)
    reaches: Bools = lp.cover.T > 0
    for spare in [0.0, *(0.01 * 2**step for step in range(8) if widening)]:
        unreached = np.ones(reaches.shape[1], dtype=bool)
        opened = np.zeros(len(share), dtype=bool)
        for centre in np.argsort(-share, kind="stable"):
            short = share[centre] > INTEGER_TOLERANCE and room @ opened < stock * (1 + spare)
            if lp.site[centre] not in lp.site[opened] and (short or reaches[centre, unreached].any()):
                opened[centre] = True
                unreached &= ~reaches[centre]
        if not unreached.any():
            yield lp.types_of(opened)


def neighbours(problem: ReliefProblem, kind: Ints, nearby_sites: int) -> Iterator[Ints]:
    """Yield choices that close, change, move or add one centre and still keep the rules, the likeliest first."""
    reach = np.isfinite(problem.km[:, :, problem.must_reach])
    for changes in _changes(problem, kind, nearby_sites):
        other = kind.copy()
        other[list(changes)] = list(changes.values())
        opened = np.flatnonzero(other != NONE)
        if (other[problem.required] != NONE).all() and reach[other[opened], opened].any(axis=0).all():
            yield other


def _changes(problem: ReliefProblem, kind: Ints, nearby_sites: int) -> Iterator[dict[int, int]]:
    kinds = range(len(problem.km))
    opened = np.flatnonzero(kind != NONE).tolist()
    free = np.flatnonzero(kind == NONE)
    for j in opened:
        yield from ({j: k} for k in (NONE, *kinds) if k != kind[j])
    # Two sites are near each other if they are about as far from every point.
    km = problem.km.min(axis=0)
    km = np.minimum(km, km[np.isfinite(km)].max())
    nearby = {j: free[np.argsort(np.abs(km[free] - km[j]).sum(axis=1))[:nearby_sites]].tolist() for j in opened}
    moves = [(j, nearby[j][rank]) for rank in range(min(nearby_sites, len(free))) for j in opened]
    yield from ({j: NONE, to: int(kind[j])} for j, to in moves)
    yield from ({j: NONE, to: k} for j, to in moves for k in kinds if k != kind[j])
    yield from ({to: int(problem.fixed_cost.argmin())} for to in free.tolist())
