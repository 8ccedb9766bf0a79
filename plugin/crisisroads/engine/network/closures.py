"""Closure lines. A line cuts every road that it crosses, unless it runs along a street from end to end.

The line is sampled every few metres. A sample follows the nearest link that runs its way, if one is near, and a run of
such samples counts if it is long for its distance from the road. What a line follows is closed, whatever else it does.

Whether traffic may cross is decided for the line as a whole, since a cordon too follows some road for a while. It runs
*along a street* if nearly all of it follows roads and it encloses no area. Only such a line spares the roads that it
crosses, and only where it is on its street. A short line with a road across its middle may as well be a stroke over
that road, drawn beside a side street. It is read so, which is the safe way, unless it traces its street exactly.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import compress

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, Objects, least_of_each, ranges
from ..geometry import places_along
from .carriageways import cuts_at
from .roads import Roads, Travel, once_per_roads
from .snapping import SAME_SPOT_M

STEP_M = 4.0
STEPS = 16, 50_000  # the fewest and the most on one line
BESIDE_M = 15.0  # how far from a road a line that follows it may be drawn
FOLLOWING_COSINE = math.cos(math.radians(30))
PATH_PENALTY_M = 4.0  # a line between a carriageway and its pavement means the carriageway
LENGTH_PER_OFFSET = 8.0  # a run must be this many times as long as it is far from its road
CORNER_M = 16.0  # a gap this short, as where the line cuts a corner, does not end a run
ALONG_SHARE = 0.8  # so much of a line along a street follows roads
OVERSHOOT_M, OVERSHOOT_SHARE = 12.0, 1 / 8  # at either end of a line, the less of these is a slip of the hand
STROKE_M = 100.0  # the longest stroke across a street
TRACED_M = 0.5  # a line this close to a road was snapped to it, or taken from the same map
LONG_PATH_M = 50.0  # a line that traces less of a path than this, such as a zebra crossing, is still a stroke
STREET_EVERY = 3  # samples between two looks for the street's other lines
CLEAR_OF_JUNCTION_M = 0.2  # a closed stretch ends this short of its junction, which the side streets still cross

Stretch = tuple[int, float, float]  # a link, and two distances along it; they are equal for a cut


@dataclass(frozen=True)
class Closure:
    """What one line closes. One that may run along a street, but may be a stroke across another, `is_ambiguous`."""

    followed: list[Stretch]
    crossed: list[Stretch]
    is_along: bool
    is_ambiguous: bool


@dataclass(frozen=True)
class _MatchedSamples:
    """The samples that follow a road, in their order: how far along the line, and where on and beside which link."""

    line_m: Floats
    link: Ints
    link_m: Floats
    offset_m: Floats


@once_per_roads
def closure_of(roads: Roads, travel: Travel, line: shapely.LineString, whole_street: bool) -> Closure:
    """Return what a line in the roads' metres closes, on the roads of any mode."""
    view, slip_m = roads.for_travel(travel), min(OVERSHOOT_M, OVERSHOOT_SHARE * line.length)
    line_m = np.linspace(0, line.length, np.clip(math.ceil(line.length / STEP_M), *STEPS) + 1)
    followed = roads.remembered(("followed", line.wkb), lambda: _followed(roads, line, line_m))
    stretches = _stretches(roads, followed.link, followed.link_m, STEP_M)
    if whole_street:
        stretches += _beside_stretches(roads, followed, stretches)
    cuts, at_m = _crossings(roads, line)

    counted = line_m[(slip_m <= line_m) & (line_m <= line.length - slip_m)]
    follows = bool(np.isin(counted, followed.line_m).mean() >= ALONG_SHARE) and not _encloses(line)
    middle = compress(cuts, (slip_m < at_m) & (at_m < line.length - slip_m))
    is_ambiguous = (
        follows
        and _is_short(roads, line, followed)
        and any(view.allowed[cut[0]] and not lies_in(cut, stretches) for cut in middle)
    )
    if is_along := follows and not is_ambiguous:
        cuts = list(compress(cuts, _off_street(followed, at_m, line_m, slip_m)))
    beside = _beside_cuts(roads, cuts) if whole_street else []
    stretches, beside = ([_clear_of_junctions(roads, *stretch) for stretch in some] for some in (stretches, beside))
    return Closure(stretches, beside + cuts, is_along, is_ambiguous)


def _followed(roads: Roads, line: shapely.LineString, line_m: Floats) -> _MatchedSamples:
    points = shapely.line_interpolate_point(line, line_m)
    sample, link = roads.tree.query(points, predicate="dwithin", distance=BESIDE_M)
    shapes = roads.shapes[link]
    link_m = shapely.line_locate_point(shapes, points[sample])
    offset = shapely.get_coordinates(points[sample]) - places_along(shapes, link_m)
    offset_m, heading = np.hypot(*offset.T), headings(shapes, link_m)
    is_parallel = np.abs((headings(np.array([line]), line_m[sample]) * heading).sum(axis=1)) >= FOLLOWING_COSINE
    at_end = np.minimum(link_m, shapely.length(shapes) - link_m) < SAME_SPOT_M
    past_end = at_end & (np.abs((offset * heading).sum(axis=1)) > STEP_M / 2)
    score = np.where(
        is_parallel & ~past_end, offset_m + PATH_PENALTY_M * (roads.cells("modes")[link] == "walk"), np.inf
    )
    nearest, least = least_of_each(sample, score), np.full(len(line_m), np.inf)
    least[sample[nearest]] = score[nearest]
    # A street that is drawn twice, as two opposite one-way links, is one line.
    best = np.union1d(nearest, np.flatnonzero(~at_end & (score <= least[sample] + SAME_SPOT_M / 10)))
    best = best[np.isfinite(score[best])]
    best = best[np.argsort(sample[best], kind="stable")]

    kept = np.zeros(len(link), dtype=bool)
    for run in np.split(best, np.flatnonzero(np.diff(line_m[sample[best]]) > max(CORNER_M, 2 * line_m[1])) + 1):
        length_m = np.ptp(line_m[sample[run]]) if len(run) else 0.0
        kept[run] = length_m > 0 and length_m >= LENGTH_PER_OFFSET * np.median(offset_m[run])
    best = best[kept[best]]
    return _MatchedSamples(line_m[sample[best]], link[best], link_m[best], offset_m[best])


def headings(lines: Objects, along_m: Floats, over_m: float = STEP_M) -> Floats:
    """Return the unit vectors of lines at some distances along them."""
    step = places_along(lines, along_m + over_m / 2) - places_along(lines, along_m - over_m / 2)
    return step / np.maximum(np.hypot(*step.T), 1e-9)[:, None]


def _encloses(line: shapely.LineString) -> bool:
    """Tell whether a line comes back to its start round more than a street's width, as a cordon round a district."""
    xy = shapely.get_coordinates(line)
    if len(xy) < 4 or math.dist(xy[0], xy[-1]) > 2 * BESIDE_M:
        return False
    return not shapely.make_valid(shapely.Polygon(xy)).buffer(-BESIDE_M).is_empty


def lies_in(cut: Stretch, stretches: list[Stretch]) -> bool:
    """Tell whether a cut lies in one of some stretches."""
    return any(link == cut[0] and start_m <= cut[1] <= end_m for link, start_m, end_m in stretches)


def _is_short(roads: Roads, line: shapely.LineString, followed: _MatchedSamples) -> bool:
    """Tell whether a line is short enough, for its distance from the road that it follows, to be a stroke."""
    offset_m = float(np.median(followed.offset_m))
    if offset_m <= TRACED_M:
        return bool(line.length < LONG_PATH_M and (roads.cells("modes")[followed.link] == "walk").any())
    return bool(line.length < STROKE_M + LENGTH_PER_OFFSET * offset_m)


def _off_street(followed: _MatchedSamples, at_m: Floats, line_m: Floats, slip_m: float) -> Bools:
    """Tell which places on a line lie where it has left its street, or at the junction where it does."""
    borders = np.concatenate([[0], followed.line_m, line_m[-1:]])
    widest_m = np.full(len(borders) - 1, 2 * max(BESIDE_M, line_m[1]))
    widest_m[[0, -1]] = slip_m + line_m[1] / 2
    gaps = np.flatnonzero(np.diff(borders) > widest_m)
    near = (borders[gaps] - BESIDE_M <= at_m[:, None]) & (at_m[:, None] <= borders[gaps + 1] + BESIDE_M)
    return np.asarray(near.any(axis=1))


def _crossings(roads: Roads, line: shapely.LineString) -> tuple[list[Stretch], Floats]:
    """List each place at which the line meets a link, and how far along the line it lies.

    It goes segment by segment, because a link can pass one spot twice.
    """
    links, lines = np.sort(roads.tree.query(line, predicate="intersects")), roads.metric
    vertex = ranges(lines.first[links], (lines.last - lines.first)[links])
    segments = shapely.linestrings(np.stack([lines.xy[vertex], lines.xy[vertex + 1]], axis=1))
    hit = shapely.intersects(line, segments)
    meetings, segment = shapely.get_parts(shapely.intersection(segments[hit], line), return_index=True)
    real = ~shapely.is_empty(meetings)
    meetings, vertex = meetings[real], vertex[hit][segment[real]]
    link, corner = lines.owner[vertex], shapely.points(lines.xy[vertex])
    before_m = roads.measure[vertex] - roads.measure[lines.first[link]]
    start_m, end_m = (before_m + apart(corner, meetings) for apart in (shapely.distance, shapely.hausdorff_distance))
    cuts = list(zip(link.tolist(), start_m.tolist(), end_m.tolist(), strict=True))
    return cuts, shapely.line_locate_point(line, shapely.centroid(meetings))


def _stretches(roads: Roads, link: Ints, link_m: Floats, step_m: float) -> list[Stretch]:
    """Join the samples of each link into one stretch, which goes on to a junction that is within a step."""
    places: dict[int, list[float]] = defaultdict(list)
    for key, along_m in zip(link.tolist(), link_m.tolist(), strict=True):
        places[key].append(along_m)
    stretches: list[Stretch] = []
    overshoots: list[Stretch] = []
    for key, along in places.items():
        length_m, low, high = roads.shapes[key].length, min(along), max(along)
        start, end = 0.0 if low < step_m else low, length_m if high > length_m - step_m else high
        is_overshoot = high - low < min(OVERSHOOT_M, length_m / 2 - step_m) and (start == 0 or end == length_m)
        (overshoots if is_overshoot else stretches).append((key, start, end))
    return stretches or [item for item in overshoots if np.ptp(places[item[0]]) > 0]


def _beside_stretches(roads: Roads, followed: _MatchedSamples, stretches: list[Stretch]) -> list[Stretch]:
    """Return the stretches of the street's other lines beside those that the line follows."""
    inside = np.flatnonzero(np.isin(followed.link, [link for link, _, _ in stretches]))
    looks = np.union1d(inside[::STREET_EVERY], inside[-1:])
    cuts = [cut for i in looks for cut in cuts_at(roads, int(followed.link[i]), float(followed.link_m[i]))]
    beside = [cut for cut in cuts if cut.is_parallel and cut.link.key not in followed.link]
    link, link_m = np.array([cut.link.key for cut in beside]), np.array([cut.along_m for cut in beside])
    return _stretches(roads, link, link_m, STEP_M * STREET_EVERY)


def _beside_cuts(roads: Roads, cuts: list[Stretch]) -> list[Stretch]:
    """Return the cuts in the rest of each street. A line that overshoots onto a pavement or a lane shuts no more."""
    streets = (cuts_at(roads, link, along_m) for link, along_m, _ in cuts)
    return [
        (cut.link.key, cut.along_m, cut.along_m) for own, *rest in streets if own.link.is_carriageway for cut in rest
    ]


def _clear_of_junctions(roads: Roads, link: int, start_m: float, end_m: float) -> Stretch:
    length_m = roads.shapes[link].length
    margin_m = min(CLEAR_OF_JUNCTION_M, length_m / 2)
    start_m, end_m = (min(max(along_m, margin_m), length_m - margin_m) for along_m in (start_m, end_m))
    return link, start_m, end_m
