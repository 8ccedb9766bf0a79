"""The walks between marks and their roads, and what to say when one is long or impossible."""

from collections.abc import Mapping

import numpy as np
import shapely

from ....spec.layers import FACILITIES
from ....spec.text import tr
from ...arrays import Bools, Floats, Ints
from ...network.barriers import Barriers, WaterLines
from ...network.graph import Network
from ...network.hazards import Zones
from ...network.roads import Role
from ...network.snapping import Snapped, snap_marks
from .context import RunContext
from .marks import Marks
from .restrictions import size_cure, size_in_words

PASSED_OVER_M = 25  # a mark that walks this much farther than to its nearest road is worth a warning


def read_barriers(run: RunContext, zones: Zones, cordons: Mapping[str, shapely.Geometry]) -> Barriers:
    """Gather the closed zones, the water that came with the roads, the planner's own, and the named cordons."""
    roads, own, closed = run.plan.roads, run.marks("water", required=False), zones.speed_factor == 0
    water = roads.waters + WaterLines.of(own.table[own.usable], roads.projection) if len(own.names) else roads.waters
    names = np.concatenate([run.hazards.names[closed], water.names, np.array([*cordons], dtype=object)])
    return Barriers(zones.shapes[closed], water, np.array([*cordons.values()], dtype=object), names, zones.kept_open)


def walk_to_roads(run: RunContext, marks: Marks, role: Role, barriers: Barriers) -> Snapped:
    """Find the road of each usable mark, set its walk, and leave out those that have none."""
    usable, snap_m = np.flatnonzero(marks.usable), run.options["snap_m"]
    refuge = marks.numbers("refuge")[usable] == 1 if marks.layer in FACILITIES else None
    snap = snap_marks(run.view, marks.lonlat[usable], role, snap_m, barriers, refuge)
    marks.walk_m = np.zeros(len(marks.names))
    marks.walk_m[usable] = snap.distance_m
    barred = snap.barrier >= 0
    marks.stranded[usable] = barred & ~snap.found
    for i in np.flatnonzero(~snap.found):
        marks.fault[usable[i]] = (
            _cut_off(barriers, snap.barrier[i]) if barred[i] else too_far(snap.distance_m[i], snap_m)
        )

    too_large = _warn_of_size(run, marks, role, usable, snap)
    farther = snap.found & (snap.distance_m > snap.nearest_m + PASSED_OVER_M) & ~too_large
    for_road = tr(
        "The nearest road is a stray fragment, a one-way dead end, a motorway or a tunnel, so a farther one was taken "
        "for: {names}."
    )
    for_barrier = tr(
        "Water, a closed zone or a cordon lies before the nearest road, so a farther one was taken for: {names}."
    )
    for moved, text in ((usable[farther & ~barred], for_road), (usable[farther & barred], for_barrier)):
        run.warnings.warn_of(marks, moved, text, notes=(f"{walk_m:,.0f} m" for walk_m in marks.walk_m[moved]))
    text = tr("Water, a closed zone or a cordon lies between these marks and every road in reach: {names}.")
    run.warnings.warn_of(marks, marks.stranded, text)
    return snap


def _warn_of_size(run: RunContext, marks: Marks, role: Role, rows: Ints, snap: Snapped) -> Bools:
    """Name those of some snapped marks that a smaller vehicle would come nearer to, and tell which they are."""
    view, is_far = run.view, (snap.distance_m > PASSED_OVER_M) & (snap.barrier < 0)
    if not (is_far.any() and view.too_small.any()):
        return np.zeros(len(rows), dtype=bool)
    lost = view.at_any_size.usable[role] & ~view.usable[role] & ~view.no_access
    points = shapely.points(view.roads.projection(marks.lonlat[rows]))
    _, nearer_m = view.nearest(lost, points)
    too_large = is_far & (nearer_m + PASSED_OVER_M < snap.distance_m) & (nearer_m <= run.options["snap_m"])
    if too_large.any():
        marks.fault[rows[too_large & ~snap.found]] = tr(
            "The vehicle is too high, wide or heavy for every road in reach."
        )
        text = tr(
            "A vehicle of {size} does not fit the nearest road, or the way to it, and stops this far from: {names}. If "
            "yours is smaller, enter its size."
        )
        notes = (f"{walk_m:,.0f} m" for walk_m in snap.distance_m[too_large])
        cure = size_cure(view, view.nearest(view.too_small, points[too_large])[0])
        run.warnings.warn_of(marks, rows[too_large], text, cure, notes=notes, size=size_in_words(view))
    return too_large


def walk_by_min(network: Network, zones: Zones, marks: Marks, *, inward: bool) -> Floats:
    """Return the last minute at which each attached mark's walk may begin: to its road, or `inward` from there."""
    used, latest = marks.usable, np.full(len(marks.names), np.inf)
    ends = network.view.roads.projection(marks.lonlat[used]), network.node_xy[marks.node[used]]
    latest[used] = zones.last_start_min(*(ends[::-1] if inward else ends), marks.walk_min[used])
    return latest


def _cut_off(barriers: Barriers, barrier: int) -> str:
    name = barriers.names[barrier]
    if barrier < len(barriers.zones):
        return tr("Cut off: the walk to a road leads through the closed zone “{zone}”.", zone=name)
    if barrier >= len(barriers.zones) + len(barriers.water.lines):
        return tr("Cut off: the walk to a road crosses the closure line “{name}”.", name=name)
    if name:
        return tr("Cut off: the walk to a road crosses water ({name}).", name=name)
    return tr("Cut off: the walk to a road crosses water.")


def too_far(distance_m: float, snap_m: float) -> str:
    """Say why a mark has no road."""
    text = tr("It is {distance:,.0f} m from the nearest road; the limit is {limit:,.0f} m.")
    return text.format(distance=distance_m, limit=snap_m)
