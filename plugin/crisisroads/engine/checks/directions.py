"""Blocks and closure lines in one direction, read from their geometry alone: no open arc passes one that way.

As with closure lines, the check is on the whole network. It judges only the plain cases, by narrower angles and
distances than the code that places the marks, so that a mark on the border between two readings passes with either.
"""

import math

import numpy as np
import shapely

from ...spec.layers import COMPASS
from ...spec.text import tr
from ..arrays import Bools, Floats, Ints, Objects, matches
from ..network.graph import Network
from ..network.roads import Roads
from . import require

PLAIN_COSINE = 0.5  # a course within 60° of a compass point plainly leads there
PARALLEL_COSINE = 0.95
HEADING_OVER_M = 4.0
STEP_M, MOST_STEPS = 5.0, 2000
END_M = 15.0  # the ends of a line may overshoot
TRACED_M, TRACED_SHARE = 3.0, 0.8  # a line traces a road if so much of it lies this near to one
LEAST_RUN = 6  # samples in a row. Fewer may lie on a slip road or a side street that the line only brushes.
NEAR_M = 17.0  # a line with no road running its way within this distance only crosses roads
LEAST_CHORD_M = 40.0


def check_directions(network: Network, shapes: Objects, directions: Objects) -> None:
    """Check the open arcs against points and lines in longitude and latitude, each with the direction that it shuts."""
    roads, found = network.view.roads, []
    for shape, direction in zip(shapely.transform(shapes, roads.projection), directions, strict=True):
        bearing = math.radians(45 * COMPASS.index(direction)) if direction in COMPASS else None
        going = None if bearing is None else np.array([math.sin(bearing), math.cos(bearing)])
        if shape.geom_type == "Point":
            found.append(_at_spots(roads, roads.tree.query_nearest(shape), shape, going))
        else:
            for line in shapely.get_parts(shapely.line_merge(shape, directed=going is None)):
                found += [_along(roads, line, going), _across(roads, line, going)]
    if not found:
        return
    link, at, backward, run = map(np.concatenate, zip(*found, strict=True))
    is_open = _is_open(network, link, at, backward)
    so_far, last = np.append(0, is_open.cumsum()), np.arange(1, len(run) + 1)
    in_a_row = so_far[last] - so_far[(last - run).clip(0)]
    require((in_a_row < run) | (run == 0), tr("a route can go the way that is closed"))


Ways = tuple[Ints, Floats, Bools, Ints]  # links, fractions, directions, and how many up to each may not all be open
_NONE: Ways = np.empty(0, dtype=np.int64), np.empty(0), np.empty(0, dtype=bool), np.empty(0, dtype=np.int64)


def _at_spots(roads: Roads, links: Ints, spots: Objects | shapely.Point, going: Floats | None) -> Ways:
    """Return the ways that lead past some spots towards a compass point. With none, both ways are shut."""
    shapes = roads.shapes[links]
    along_m = shapely.line_locate_point(shapes, spots)
    at = along_m / shapely.length(shapes).clip(1e-9)
    cosine = np.ones(len(links)) if going is None else _headings(shapes, along_m) @ going
    plain = np.flatnonzero(np.abs(cosine) >= PLAIN_COSINE)
    return links[plain], at[plain], cosine[plain] < 0, np.ones(len(plain), dtype=np.int64)


def _samples(line: shapely.LineString, end_m: float) -> tuple[Objects, Floats]:
    """Return points along a line, short of its ends, and its heading at each."""
    along_m = np.linspace(end_m, line.length - end_m, min(math.ceil(line.length / STEP_M) + 1, MOST_STEPS))
    return shapely.line_interpolate_point(line, along_m), _headings(np.array([line]), along_m)


def _along(roads: Roads, line: shapely.LineString, going: Floats | None) -> Ways:
    """Return the ways that a line shuts on the road that it traces, if its course is plain."""
    chord = np.diff(shapely.get_coordinates(line)[[0, -1]], axis=0)[0]
    cosine = 1.0 if going is None else chord @ going / max(math.hypot(*chord), 1e-9)
    if math.hypot(*chord) < LEAST_CHORD_M or abs(cosine) < PLAIN_COSINE:
        return _NONE
    points, heading = _samples(line, END_M)
    step, link = roads.tree.query_nearest(points, max_distance=TRACED_M, all_matches=False)
    along_m = shapely.line_locate_point(roads.shapes[link], points[step])
    agreement = (_headings(roads.shapes[link], along_m) * heading[step]).sum(axis=1)
    traced = np.flatnonzero(np.abs(agreement) >= PARALLEL_COSINE)
    if len(traced) < TRACED_SHARE * len(points):
        return _NONE
    at = along_m / shapely.length(roads.shapes[link]).clip(1e-9)
    run = np.where(np.arange(len(traced)) >= LEAST_RUN - 1, LEAST_RUN, 0)
    return link[traced], at[traced], agreement[traced] * cosine < 0, run


def _across(roads: Roads, line: shapely.LineString, going: Floats | None) -> Ways:
    """Return the ways that a line shuts where it crosses roads, if no road at all runs along it."""
    points, heading = _samples(line, 0.0)
    step, link = roads.tree.query(points, "dwithin", NEAR_M)
    along_m = shapely.line_locate_point(roads.shapes[link], points[step])
    if (np.abs((_headings(roads.shapes[link], along_m) * heading[step]).sum(axis=1)) >= PLAIN_COSINE).any():
        return _NONE
    links = roads.tree.query(line, "intersects")
    xy, hit = shapely.get_coordinates(shapely.intersection(roads.shapes[links], line), return_index=True)
    return _at_spots(roads, links[hit], shapely.points(xy), going)


def _headings(lines: Objects, along_m: Floats) -> Floats:
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, (along_m + step).clip(0)))
        for step in (-HEADING_OVER_M, HEADING_OVER_M)
    )
    return np.asarray((ahead - behind) / np.hypot(*(ahead - behind).T).clip(1e-9)[:, None])


def _is_open(network: Network, link: Ints, at: Floats, backward: Bools) -> Bools:
    """Tell where some arc leads over a place on a link, in the direction given."""
    arcs, pieces = network.arcs, network.pieces
    near = np.flatnonzero((np.isin(pieces.link, link) & ~network.is_connector)[arcs.piece])
    row, arc = matches(link, pieces.link[arcs.piece[near]])
    piece = arcs.piece[near[arc]]
    passes = (pieces.start[piece] <= at[row]) & (at[row] <= pieces.end[piece])
    return np.bincount(row[passes & (arcs.backward[near[arc]] == backward[row])], minlength=len(link)) > 0
