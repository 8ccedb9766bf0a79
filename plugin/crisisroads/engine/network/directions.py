"""Which way of each road a block or a closure line shuts, if it shuts only one.

A line that follows a road has one sense from end to end: as it is drawn, or whichever leads more nearly towards the
compass point. So a bend does not flip it. Where a mark only cuts a road, the road's own course there decides. If that
is square to the compass point, or there is only a drawing to go by, the two ways cannot be told apart: both are shut.
"""

import math

import numpy as np
import shapely

from ...spec.layers import compass_vector
from ..arrays import Bools, Floats, Objects, mask_of
from .closures import BESIDE_M, CLEAR_OF_JUNCTION_M, Closure, closure_of, headings, lies_in
from .roads import ModeRoads, Roads
from .shut_ways import ShutStretches
from .snapping import SAME_SPOT_M, LinkLocations

TELLING_COSINE = math.cos(math.radians(70))  # a course farther from the compass point is square to it
COURSE_M = 8.0  # a road's course is taken over this length, which evens out kinks
VOTES = np.linspace(0.1, 0.9, 5)  # where along a stretch its course is compared with the line's
MARGIN_M = CLEAR_OF_JUNCTION_M + SAME_SPOT_M  # a cut is shut this far to either side, so that it has a piece of its own


def shut_at_points(view: ModeRoads, cuts: LinkLocations, directions: Objects) -> ShutStretches:
    """Return what some blocks shut, given every link that they cut and the direction of each block."""
    along_m = cuts.at * shapely.length(view.roads.shapes[cuts.link])
    rows = [
        (owner, link, at_m, at_m, _sense_at(view.roads, link, at_m, directions[owner]))
        for owner, link, at_m in zip(cuts.owner.tolist(), cuts.link.tolist(), along_m.tolist(), strict=True)
    ]
    return _stretches(view, rows)


def shut_by_lines(
    view: ModeRoads, lines: Objects, whole_street: Bools, directions: Objects
) -> tuple[ShutStretches, Bools]:
    """Return what some closures in longitude and latitude shut, and which of them are ambiguous as `Closure` has it."""
    roads, rows, ambiguous = view.roads, [], []
    for owner in np.flatnonzero(~shapely.is_missing(lines)).tolist():
        direction, drawn = directions[owner], shapely.transform(lines[owner], roads.projection)
        for part in shapely.get_parts(shapely.line_merge(drawn, directed=direction == "as_drawn")):
            closure = closure_of(roads, view.travel, part, bool(whole_street[owner]))
            rows += [(owner, *row) for row in _senses(roads, part, closure, direction)]
            ambiguous += [owner] * closure.is_ambiguous
    return _stretches(view, rows), mask_of(ambiguous, len(lines))


def _senses(
    roads: Roads, line: shapely.LineString, closure: Closure, direction: str
) -> list[tuple[int, float, float, int]]:
    """Give each stretch of one line its sense."""
    course, rows = _sense_of_line(line, direction), []
    for link, start_m, end_m in closure.followed:
        road, along_m = roads.shapes[[link]], start_m + VOTES * (end_m - start_m)
        line_m = shapely.line_locate_point(line, shapely.line_interpolate_point(road, along_m))
        agreement = (headings(road, along_m) * headings(np.array([line]), line_m)).sum()
        rows.append((link, start_m, end_m, course * int(np.sign(agreement))))
    followed = [(link, start_m - MARGIN_M, end_m + MARGIN_M) for link, start_m, end_m in closure.followed]
    crossed = (cut for cut in closure.crossed if not lies_in(cut, followed))
    return rows + [(*cut, _sense_at(roads, cut[0], (cut[1] + cut[2]) / 2, direction)) for cut in crossed]


def _sense_of_line(line: shapely.LineString, direction: str) -> int:
    """Tell whether traffic is stopped as a line is drawn (1) or against that (-1). A ring has no course (0)."""
    if direction == "as_drawn":
        return 1
    chord = np.subtract(line.coords[-1], line.coords[0])
    is_ring = math.hypot(*chord) < min(2 * BESIDE_M, line.length / 2)
    return 0 if is_ring else _towards(chord / math.hypot(*chord), direction)


def _sense_at(roads: Roads, link: int, along_m: float, direction: str) -> int:
    return _towards(headings(roads.shapes[[link]], np.array([along_m]), COURSE_M)[0], direction)


def _towards(heading: Floats, direction: str) -> int:
    cosine = float(heading @ compass_vector(direction))
    return int(np.sign(cosine)) if abs(cosine) >= TELLING_COSINE else 0


def _stretches(view: ModeRoads, rows: list[tuple[int, int, float, float, int]]) -> ShutStretches:
    """Keep the rows on this mode's roads, widened by the margin, and with fractions in place of metres."""
    table = np.reshape([row for row in rows if view.allowed[row[1]]], (-1, 5))
    owner, link, sense = table[:, [0, 1, 4]].astype(np.int64).T
    length_m = np.maximum(shapely.length(view.roads.shapes[link]), SAME_SPOT_M)
    start, end = ((table[:, 2:4] + (-MARGIN_M, MARGIN_M)) / length_m[:, None]).clip(0, 1).T
    return ShutStretches(owner, link, start, end, sense)
