"""Reductions of a covering table, which tells for each point, a row, the sites that reach it."""

import numpy as np

from ..arrays import Bools, Floats, Ints, sums


def merge_points(covers: Bools, weight: Floats | Ints) -> tuple[Bools, Floats]:
    """Merge the points that the same sites cover. Return the distinct rows, each with the weight of its points."""
    _, first, group = np.unique(np.packbits(covers, axis=1), axis=0, return_index=True, return_inverse=True)
    return covers[first], sums(group.ravel(), weight, len(first))


def non_dominated_rows(covers: Bools, most: float = np.inf) -> list[int]:
    """List the `most` points with the fewest sites, passing over any that is covered whenever a listed one is."""
    rows, listed = np.argsort(covers.sum(axis=1), kind="stable"), list[int]()
    while len(rows) and len(listed) < most:
        listed.append(int(rows[0]))
        rows = rows[~covers[np.ix_(rows, covers[rows[0]])].all(axis=1)]
    return listed
