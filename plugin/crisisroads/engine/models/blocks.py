"""The constraint matrix of a MILP, put together from blocks."""

from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints


def incidence(owner: Ints, count: int) -> sparse.csr_array:
    """Return the matrix of `count` rows that adds columns up by their owner."""
    return sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), shape=(count, len(owner)))


def stack_rows(*blocks: tuple[Any, ...]) -> tuple[sparse.csr_array, tuple[Floats, Floats]]:
    """Return a matrix and the lower and upper limits of its rows.

    Each block of rows has a matrix, or None, for each kind of variable, and then its lower and its upper limit.
    """
    cells = [[None if cell is None else sparse.csr_array(cell, dtype=float) for cell in row[:-2]] for row in blocks]
    heights = [next(cell.shape[0] for cell in row if cell is not None) for row in cells]
    lower, upper = (
        np.concatenate([np.broadcast_to(row[side], height) for row, height in zip(blocks, heights, strict=True)])
        for side in (-2, -1)
    )
    return sparse.csr_array(sparse.bmat(cells)), (lower.astype(float), upper.astype(float))
