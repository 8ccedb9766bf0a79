"""Closure lines, read from their geometry alone: no way that a route could take crosses one.

The check is on every open piece of the network, and so holds for routes, areas and flows, whether drawn or not. Cross
traffic is allowed where a line runs along a street. That is judged here afresh, and a little more generously than by
the code that places the closures, so that a line on the border between the two readings passes with either.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ...spec.text import tr
from ..arrays import Bools, Floats, Ints, Objects, mask_of, ranges
from ..network.graph import Network
from ..network.roads import Roads, once_per_roads
from . import require

ON_PIECE_M = 1e-6
STEP_M = 5.0
BESIDE_M = 17.0  # a road this near to the line, and within 45°, runs beside it
ALONG_SHARE = 0.6  # so much of a line along a street has a road beside it
END_M, END_SHARE = 13.0, 0.15  # the ends of such a line may overshoot a junction by the less of these
STROKE_M = 100.0  # a line must be longer than this by eight times its distance from the street, or lie on it
ON_STREET_M = 1.0
RING_WIDTH_M = 40.0  # a closed line round so much ground is a cordon, whatever it follows


@dataclass(frozen=True)
class _LineSamples:
    """Points at even steps on a line, and the roads beside them: `link[i]` is `offset_m[i]` from `points[step[i]]`."""

    points: Objects
    step: Ints
    link: Ints
    offset_m: Floats

    def share(self, pairs: Bools) -> float:
        """Return the share of the points that are in some of the pairs."""
        return len(np.unique(self.step[pairs])) / len(self.points)


def check_closures(network: Network, closures: Objects) -> None:
    """Check the open roads against closure lines in longitude and latitude, of which some may be None."""
    roads, pieces = network.view.roads, network.pieces
    lines = shapely.get_parts(shapely.line_merge(shapely.transform(closures, roads.projection)))
    if not len(lines):
        return
    meetings = [_meetings(roads, line) for line in lines]
    links, spots = map(np.concatenate, zip(*meetings, strict=True))
    owner = np.repeat(np.arange(len(lines)), [len(own) for own, _ in meetings])

    is_open, is_road = mask_of(network.arcs.piece, len(pieces.link)), ~network.is_connector
    near = np.flatnonzero(is_open & is_road & np.isin(pieces.link, links))
    ways = roads.metric.cut(roads.measure, pieces.link[near], pieces.start[near], pieces.end[near]).to_shapely()
    spot, way = shapely.STRtree(ways).query(spots, "dwithin", ON_PIECE_M)
    crossed = spot[links[spot] == pieces.link[near[way]]]

    is_shut = mask_of(pieces.link[~is_open & is_road], len(roads.shapes))
    for i in np.unique(owner[crossed]):
        samples, own = _sample_line(roads, lines[i]), spots[crossed[owner[crossed] == i]]
        require(_is_cross_traffic(lines[i], samples, own, is_shut), tr("a route can cross a closure line"))


@once_per_roads
def _meetings(roads: Roads, line: shapely.LineString) -> tuple[Ints, Objects]:
    """Return each point at which a link meets the line, after its link."""
    links = roads.tree.query(line, "intersects")
    xy, link = shapely.get_coordinates(shapely.intersection(roads.shapes[links], line), return_index=True)
    return links[link], shapely.points(xy)


def _end_m(line: shapely.LineString) -> float:
    return float(min(END_M, END_SHARE * line.length))


@once_per_roads
def _sample_line(roads: Roads, line: shapely.LineString) -> _LineSamples:
    count = np.clip(math.ceil(line.length / STEP_M), 20, 50_000)
    along_m = np.linspace(_end_m(line), line.length - _end_m(line), count)
    behind, points, ahead = (shapely.line_interpolate_point(line, (along_m + m).clip(0)) for m in (-2, 0, 2))
    links, lines = np.unique(roads.tree.query(points, "dwithin", BESIDE_M)[1]), roads.metric
    vertex = ranges(lines.first[links], (lines.last - lines.first)[links])
    start, end = lines.xy[vertex], lines.xy[vertex + 1]
    segments = shapely.linestrings(np.stack([start, end], axis=1))
    step, segment = shapely.STRtree(segments).query(points, "dwithin", BESIDE_M)
    x, y = (shapely.get_coordinates(ahead) - shapely.get_coordinates(behind))[step].T
    u, v = (end - start)[segment].T
    beside = np.abs(x * u + y * v) >= np.abs(x * v - y * u)
    step, segment = step[beside], segment[beside]
    return _LineSamples(points, step, lines.owner[vertex[segment]], shapely.distance(points[step], segments[segment]))


def _is_cross_traffic(line: shapely.LineString, samples: _LineSamples, spots: Objects, is_shut: Bools) -> Bools:
    """Tell which crossings are those of a side street, over a line that runs along a street which is itself shut."""
    is_ring = line.is_ring and not shapely.Polygon(line).buffer(-RING_WIDTH_M / 2).is_empty
    is_along = samples.share(is_shut[samples.link] | (line.length < STROKE_M)) >= ALONG_SHARE and not is_ring
    close_m = ON_STREET_M + max(line.length - STROKE_M, 0) / 8
    is_no_stroke = samples.share(samples.offset_m <= close_m) >= ALONG_SHARE / 2
    reach_m = BESIDE_M + max(STEP_M, line.length / len(samples.points))
    on_street = shapely.dwithin(spots, shapely.multipoints(samples.points[np.unique(samples.step)]), reach_m)
    at_end = shapely.dwithin(spots, shapely.multipoints([line.coords[0], line.coords[-1]]), _end_m(line))
    return np.asarray(is_along & (at_end | (is_no_stroke & on_street)))
