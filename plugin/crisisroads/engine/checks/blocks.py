"""The open roads that lead close past a block, found from the geometry alone.

No data tells how far rubble reaches, so such a road is no fault of a solution. It is something to tell the planner.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, Objects, matches
from ..network.graph import Network
from ..network.roads import ModeRoads

CLOSE_M = 20.0  # farther off, a row of houses can stand between two roads
SAME_NAME_M = 50.0  # but not between two carriageways of a motorway
PARALLEL_COSINE = math.cos(math.radians(25))
HEADING_OVER_M = 5.0
ON_LINK_M = 0.05


@dataclass(frozen=True)
class Bypasses:
    """An open road passes `block[i]` at `lonlat[i]`. It may have the name of the block's own road."""

    block: Ints
    lonlat: Floats
    is_same_street: Bools


def find_bypasses(network: Network, blocks: Floats, going: Floats) -> Bypasses:
    """Find the open roads that run abreast of blocks, given in longitude and latitude, on their level and their way.

    `going` has the compass vector of each block that shuts one direction, and zeros for the rest.
    """
    view, pieces, roads = network.view, network.pieces, network.view.roads
    rows = [
        (block, *row)
        for block, xy in enumerate(roads.projection(blocks).tolist())
        for row in roads.remembered(("abreast", view.travel, *xy), partial(_abreast, view, shapely.Point(xy)))
    ]
    block, link, at, x, y, is_same, east, north = np.reshape(rows, (-1, 8)).T
    usable = network.arcs.take((np.isin(pieces.link, link) & ~network.is_connector)[network.arcs.piece])
    row, match = matches(link.astype(np.int64), pieces.link[usable.piece])
    piece, cosine = usable.piece[match], (going[block.astype(np.int64)] * np.column_stack([east, north])).sum(axis=1)
    goes_that_way = np.where(usable.backward[match], -cosine[row], cosine[row]) >= 0
    row = np.unique(row[(pieces.start[piece] <= at[row]) & (at[row] <= pieces.end[piece]) & goes_that_way])
    return Bypasses(block[row].astype(np.int64), roads.projection.back(np.column_stack([x, y])[row]), is_same[row] == 1)


def _abreast(view: ModeRoads, block: shapely.Point) -> list[tuple[float, ...]]:
    """List the links beside a block's road, each with the fraction, the place, whether it has its name, and heading."""
    roads, rows = view.roads, []
    (nearest,), (distance_m,) = view.nearest(view.allowed, np.array([block]))
    spot = shapely.line_interpolate_point(roads.shapes[nearest], roads.shapes[nearest].project(block))
    own = roads.tree.query(block, "dwithin", distance_m + ON_LINK_M)  # on a junction there are several
    own = own[view.allowed[own] & shapely.dwithin(roads.shapes[own], spot, ON_LINK_M)]
    names = roads.cells("name")
    for street, ahead in zip(own, _headings(roads.shapes[own], spot), strict=True):
        across = shapely.LineString(spot.coords[0] + np.outer((-SAME_NAME_M, SAME_NAME_M), (-ahead[1], ahead[0])))
        links = roads.tree.query(across, "intersects")
        xy, hit = shapely.get_coordinates(shapely.intersection(roads.shapes[links], across), return_index=True)
        links, points = links[hit], shapely.points(xy)
        is_same = names[links] == names[street]
        is_close = shapely.dwithin(points, spot, np.where(is_same & bool(names[street]), SAME_NAME_M, CLOSE_M))
        heading = _headings(roads.shapes[links], points)
        is_parallel = np.abs(heading @ ahead) >= PARALLEL_COSINE
        at = shapely.line_locate_point(roads.shapes[links], points, normalized=True)
        passes = is_close & is_parallel & (_levels(view, links) == _levels(view, street))
        rows += np.column_stack([links, at, xy, is_same, heading])[passes].tolist()
    return rows


def _headings(lines: Objects, points: Objects) -> Floats:
    along_m = shapely.line_locate_point(lines, points)
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, (along_m + step).clip(0)))
        for step in (-HEADING_OVER_M, HEADING_OVER_M)
    )
    return np.asarray((ahead - behind) / np.hypot(*(ahead - behind).T).clip(1e-9)[:, None])


def _levels(view: ModeRoads, links: Ints) -> Floats:
    layer, bridge, tunnel = (np.nan_to_num(view.roads.column(name)[links]) for name in ("layer", "bridge", "tunnel"))
    return np.where(layer != 0, layer, bridge - tunnel)
