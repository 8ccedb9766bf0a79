"""The 0-1 programs of the siting models, scaled and laid out for the solver."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats
from ..clock import Clock
from ..highs import minimiser
from ..milp import MilpAnswer, solve_milp
from .problem import PROOF_GAP

LARGEST_COST = 1e4  # costs are scaled to this, so that the solver's absolute tolerances mean the same in any unit
SOLVER_GAP = PROOF_GAP / 10  # leaves room for rounding below a proof

Rows = tuple[Any, Floats | float, Floats | float]  # a matrix, and the least and most of each row


def minimise(
    cost: Floats,
    rows: Sequence[Rows],
    clock: Clock,
    *,
    ones: Bools,
    whole: int | None = None,
    start: Floats | None = None,
    gap: float = SOLVER_GAP,
) -> MilpAnswer:
    """Minimise over variables from 0 to 1. The first `whole` (or all) are binary, and those marked `ones` are 1."""
    if not clock.left():
        return MilpAnswer(None, -np.inf, finished=False)
    count = len(cost)
    scale = LARGEST_COST / (np.abs(cost).max() or LARGEST_COST)
    matrix = sparse.vstack([sparse.csr_array(block, dtype=np.float64) for block, _, _ in rows], format="csr")
    low, high = (
        np.concatenate([np.broadcast_to(row[k], row[0].shape[0]) for row in rows], dtype=float) for k in (1, 2)
    )
    limits = np.pad(ones.astype(float), (0, count - len(ones))), np.ones(count)
    solver = minimiser(cost * scale, limits, matrix, (low, high), np.arange(count if whole is None else whole))
    if start is not None:
        solver.setSolution(count, np.arange(count, dtype=np.int32), start)
    answer = solve_milp(solver, clock, gap=gap)
    return replace(answer, bound=answer.bound / scale)
