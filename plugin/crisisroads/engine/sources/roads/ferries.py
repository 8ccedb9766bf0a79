"""Ferries that join no two of the area's roads: cruises, and lines abroad, which would stretch every map."""

import numpy as np

from ...arrays import Bools, components, sums
from .topology import SourceLinks


def without_idle_ferries(links: SourceLinks, is_ferry: Bools) -> tuple[SourceLinks, int]:
    """Drop those ferries' links, and count the lines that go whole. `is_ferry` has an item for each source line."""
    ferry = np.flatnonzero(is_ferry[links.line])
    if len(ferry) in (0, len(links.line)):
        return links, 0
    nodes, ends = np.unique([links.tail[ferry], links.head[ferry]], return_inverse=True)
    ends, on_land = ends.reshape(2, -1), ~is_ferry[links.line]
    is_landing = np.isin(nodes, [links.tail[on_land], links.head[on_land]])
    line = components(ends[0], ends[1], len(nodes))
    kept = sums(line, is_landing, 0)[line[ends[0]]] > 1
    while (at_sea := (np.bincount(ends[:, kept].ravel(), minlength=len(nodes)) == 1) & ~is_landing).any():
        kept &= ~at_sea[ends].any(axis=0)
    rest = np.delete(np.arange(len(links.line)), ferry[~kept])
    gone = len(np.setdiff1d(links.line[ferry], links.line[ferry[kept]]))
    return SourceLinks(links.lines.take(rest), links.line[rest], links.tail[rest], links.head[rest]), gone
