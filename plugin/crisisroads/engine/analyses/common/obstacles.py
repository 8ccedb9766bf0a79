"""A run's blocks, closure lines and roads kept open."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ....spec.text import listing, tr
from ...arrays import Bools, Ints
from ...network.blocks import place_blocks, place_closures, rest_of_street
from ...network.snapping import Touches
from ...shapes import as_lines
from .marks import Marks
from .walks import too_far

if TYPE_CHECKING:
    from .study import Study

FAR_BLOCK_M = 30
ON_ROUTE_DEGREES = 1e-5  # about a metre


class Obstacles:
    """`names` numbers the blocks, and then the closure lines."""

    def __init__(self, study: "Study") -> None:
        self._points = study.marks("blocked", required=False)
        self._extent = study.values(self._points, "extent")
        self._cuts = _on_links(study, self._points, self._extent != "link")

        closures = study.marks("closures", required=False)
        lines = np.array([as_lines(shape) for shape in closures.table.geometry], dtype=object)
        closures.leave_out(shapely.is_missing(lines), tr("It is not a line."))
        lines[~closures.usable] = None
        stretches = place_closures(study.view, lines, study.values(closures, "extent") != "link")
        idle = closures.usable & ~np.isin(np.arange(len(lines)), stretches.owner)
        closures.leave_out(idle, tr("It follows and crosses no road of this mode of travel, so it changes nothing."))
        self._stretches = replace(stretches, owner=stretches.owner + len(self._points.names))
        self.names = np.concatenate([self._points.names, closures.names])
        self.kept_open = _kept_open(study)

    def blocks(self, others: Touches) -> Touches:
        """Return every cut. `others` are the further places at which the roads will be split."""
        return Touches.joined(self._cuts, self._stretches.as_blocks(others))

    def warn_of_bypasses(self, study: "Study", routes: Iterable[pd.DataFrame] | None) -> None:
        """Name the blocks from before there was an `extent` that these routes pass in their own street.

        With no routes to look at, name all that can be passed so.
        """
        roads, blocks = study.plan.roads, self._points
        beside = rest_of_street(roads, self._cuts.of(pd.isna(self._extent)))
        beside = beside.where(study.view.allowed[beside.link] & ~np.isin(beside.link, study.blocks.link))
        if routes is not None and len(beside.link):
            spots = shapely.line_interpolate_point(roads.shapes[beside.link], beside.at, normalized=True)
            lines = np.concatenate([np.empty(0, dtype=object), *(table.geometry.to_numpy() for table in routes)])
            tree = shapely.STRtree(shapely.transform(spots, roads.projection.back))
            beside = beside.where(np.isin(np.arange(len(spots)), tree.query(lines, "dwithin", ON_ROUTE_DEGREES)[1]))
        if len(passed := np.unique(beside.owner)):
            text = tr(
                "These blocks cut only one carriageway, and traffic passes them in the same street: {names}. To shut "
                "the street, edit each and set “Shuts” to the whole street."
            )
            study.doubts.warn(text.format(names=listing(blocks.names[passed])), first=True, cure=blocks.to_edit(passed))
            why = tr("Traffic passes this block on another carriageway or lane.")
            study.doubts.mark("passed_block", blocks.names[passed], blocks.lonlat[passed], why)


def _on_links(study: "Study", marks: Marks, whole_street: Bools) -> Touches:
    """Find the links of the blocks, or of the marks that keep a road open."""
    usable, snap_m = np.flatnonzero(marks.usable), study.options["snap_m"]
    placed = place_blocks(study.view, marks.lonlat[usable], snap_m, whole_street[usable])
    other_mode = tr("It lies on a road that is not open to this mode of travel, so it changes nothing.")
    for i in np.flatnonzero(~placed.found):
        marks.fault[usable[i]] = other_mode if placed.nearest_m[i] <= snap_m else too_far(placed.nearest_m[i], snap_m)
    if (far := placed.found & (placed.distance_m > FAR_BLOCK_M)).any():
        text = tr("These marks lie more than {m} m from a road; check that each is on the road you meant: {names}.")
        study.monitor.warn(
            text.format(m=FAR_BLOCK_M, names=listing(marks.names[usable[far]])), cure=marks.to_edit(usable[far])
        )
    return replace(placed.touches, owner=usable[placed.touches.owner])


def _kept_open(study: "Study") -> Ints:
    """Return the links that no zone closes."""
    marks, roads, hazards = study.marks("cleared", required=False), study.plan.roads, study.hazards
    touches = _on_links(study, marks, np.zeros(len(marks.names), dtype=bool))
    closed = (
        roads.tree.query(hazards.shapes[hazards.speed_factor == 0], predicate="intersects")[1]
        if len(touches.link)
        else []
    )
    idle = marks.usable & ~np.isin(np.arange(len(marks.names)), touches.owner[np.isin(touches.link, closed)])
    if idle.any():
        text = tr("These marks keep a road open that no zone closes, so they change nothing: {names}.")
        study.monitor.warn(text.format(names=listing(marks.names[idle])), cure=marks.to_edit(idle))
    bridges = np.flatnonzero((roads.column("bridge") == 1) & study.options["keep_bridges"])
    return np.concatenate([touches.link, bridges])
