"""The 0-1 programs of the siting models, scaled for the solver."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ..clock import Clock
from ..highs import Rows, Variables, minimiser
from ..milp import MilpAnswer, solve_milp
from .problem import PROOF_GAP

LARGEST_COST = 1e4  # costs are scaled to this, so that the solver's absolute tolerances mean the same in any unit
SOLVER_GAP = PROOF_GAP / 10  # leaves room for rounding below a proof


def minimise(
    blocks: list[Variables], rows: list[Rows], clock: Clock, *, start: Floats | None = None, gap: float = SOLVER_GAP
) -> MilpAnswer:
    """Minimise over variables that are all at most 1, from a feasible `start` if there is one."""
    if not clock.left():
        return MilpAnswer(None, -np.inf, finished=False)
    scale = LARGEST_COST / (max(np.abs(block.cost).max(initial=0) for block in blocks) or LARGEST_COST)
    solver = minimiser([block._replace(cost=block.cost * scale, upper=1) for block in blocks], rows)
    if start is not None:
        solver.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    answer = solve_milp(solver, clock, gap=gap)
    return replace(answer, bound=answer.bound / scale)
