"""Lines to links: where the junctions are."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Bools, Ints, least_of_each, mask_of, offsets_of, ranges
from ...geometry import Polylines

GRID_PER_DEGREE = 1e7  # vertices within about a centimetre are one


@dataclass(frozen=True)
class SourceLinks:
    """Link i is a stretch of the source line `line[i]`, from the node `tail[i]` to `head[i]`."""

    lines: Polylines
    line: Ints
    tail: Ints
    head: Ints


def shared_vertices(lines: Polylines, level: Ints) -> Ints:
    """Number the vertices, with one number where lines meet.

    Lines of different levels stay apart where one of them passes through, as at an overpass. A lone end
    joins what it touches whatever its level, as a bridge does where it comes down.
    """
    grid = np.rint(lines.xy * GRID_PER_DEGREE).astype(np.int64)
    spot = pd.factorize(grid[:, 0] * 2**31 + grid[:, 1])[0]
    levels, level_index = np.unique(level, return_inverse=True)
    group, keys = pd.factorize(spot * len(levels) + level_index[lines.owner])
    group_spot, group_level = keys // len(levels), levels[keys % len(levels)]

    is_end = _is_end(lines)
    passes = np.bincount(group[~is_end], minlength=len(keys)) > 0
    lone_end = ~passes & (np.bincount(group, minlength=len(keys)) == 1)
    only_ends = (np.bincount(spot[~is_end], minlength=spot.max() + 1) == 0)[group_spot]
    # Each spot's host is the group nearest the ground, among those that are more than a lone end.
    host = least_of_each(group_spot, np.abs(group_level) + lone_end * 10_000)[group_spot]
    return np.where(only_ends | lone_end, host, np.arange(len(keys)))[group] + 1


def apart_by_level(lines: Polylines, node: Ints, end_levels: Ints) -> Ints:
    """Number the vertices anew, so that lines meet only at one level. Between its ends a line is at the lower one."""
    level = end_levels.min(axis=1)[lines.owner]
    level[lines.first], level[lines.last] = end_levels.T
    return pd.factorize(node * (np.ptp(level) + 1) + level - level.min())[0] + 1


def _is_end(lines: Polylines) -> Bools:
    return mask_of([lines.first, lines.last], len(lines.xy))


def split_at_junctions(lines: Polylines, node: Ints, also_at: Iterable[int] = ()) -> SourceLinks:
    """Split the lines at every vertex whose node occurs more than once, and at the nodes `also_at`."""
    repeated = np.append(False, (node[1:] == node[:-1]) & (lines.owner[1:] == lines.owner[:-1]))
    lines = Polylines(lines.xy[~repeated], offsets_of(np.bincount(lines.owner[~repeated], minlength=len(lines))))
    node = node[~repeated]
    codes = pd.factorize(node)[0]
    stops = np.flatnonzero(_is_end(lines) | (np.bincount(codes)[codes] > 1) | np.isin(node, list(also_at)))
    same_line = lines.owner[stops[:-1]] == lines.owner[stops[1:]]
    first, last = stops[:-1][same_line], stops[1:][same_line]
    counts = last - first + 1
    return SourceLinks(
        Polylines(lines.xy[ranges(first, counts)], offsets_of(counts)),
        lines.owner[first],
        node[first],
        node[last],
    )
