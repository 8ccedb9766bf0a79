"""A run's hazard zones: what they do, whom they make unsafe, and what the planner should hear of them."""

import numpy as np
import shapely

from ....spec import cures
from ....spec.layers import ZONE_EFFECTS
from ....spec.text import tr
from ...arrays import Bools, Floats, Ints, Objects, components, group_min, least_of_each, mask_of
from ...network.extents import closes_roads
from ...network.graph import Network
from ...network.hazards import Zones, points_inside
from ...network.roads import Roads
from ...network.snapping import SAME_SPOT_M
from ...shapes import as_area, inner_points, repaired
from .data_edges import RasterEdges
from .marks import Marks
from .warnings import Warnings


class Hazards:
    """The usable zones, in the roads' metres. A closed zone has a speed factor of 0."""

    def __init__(self, marks: Marks, fingerprint: str, roads: Roads, at_min: float | None, warnings: Warnings) -> None:
        """Take the layer of zones. Those that arrive after the minute `at_min`, if that is given, are left aside."""
        areas = np.array([as_area(shape) for shape in marks.table.geometry], dtype=object)
        marks.leave_out(shapely.is_missing(areas), tr("It is not a polygon."))
        from_min = marks.numbers("from_min")
        keep = marks.usable & ~(from_min > (np.inf if at_min is None else at_min))
        if at_min is not None and np.isnan(from_min).all():
            text = tr("No zone has a time, so “Zones as they stand at minute” changes nothing.")
            warnings.warn(text, cure=cures.option("at_min"))
        effects = np.array([marks.numbers(field.name) for field in ZONE_EFFECTS])
        text = tr("These hazard zones state no effect and were taken as closed: {names}.")
        warnings.warn_of(marks, keep & np.isnan(effects).all(axis=0), text)

        self._roads, self.marks, closes = roads, marks.subset(keep), closes_roads(effects)
        self.names = self.marks.names
        self.from_min = from_min[keep]  # NaN where none is given
        _, speed, capacity, rate = effects[:, keep]
        self.speed_factor = np.where(closes[keep], 0.0, np.nan_to_num(speed, nan=1.0))
        self.capacity_factor, self.fail_per_km = np.nan_to_num(capacity, nan=1.0), np.nan_to_num(rate)
        self.max_kmh = marks.numbers("max_kmh", empty=np.inf)[keep]
        shapes = repaired(shapely.transform(areas, roads.projection))
        shapely.prepare(shapes)
        self.shapes = shapes[keep]
        self.later = shapes[marks.usable & ~keep & closes]  # they close roads after `at_min`, and are left aside
        self.edges = RasterEdges(marks, fingerprint, roads, shapes, closes & marks.usable, self.endangers, warnings)
        self.to_leave: Bools = np.zeros(len(self.names), dtype=bool)  # unsafe, but never closed to those inside
        self.refuge_layer = ""  # one whose marks all count as refuges

    @property
    def unsafe(self) -> Bools:
        """The zones in which nobody may stay."""
        return (self.speed_factor == 0) | self.to_leave

    @property
    def ever_unsafe(self) -> Objects:
        """The shapes of the unsafe zones, and of those that will be so after the minute that the run looks at."""
        return np.concatenate([self.shapes[self.unsafe], self.later])

    def reached(self, lonlat: Floats, zones: Objects) -> Bools:
        """Tell which points lie in any of some zones' shapes."""
        return mask_of(points_inside(zones, self._roads, lonlat)[1], len(lonlat))

    def holding(self, lonlat: Floats, among: Bools) -> tuple[Ints, Ints]:
        """Pair each of some zones with each point that it holds."""
        zone, point = points_inside(self.shapes[among], self._roads, lonlat)
        return np.flatnonzero(among)[zone], point

    def endangers(self, lonlat: Floats) -> Bools:
        """Tell which points a zone will make unsafe, however late."""
        return self.reached(lonlat, self.ever_unsafe)

    def leave_untimed(self) -> None:
        """Make areas to leave of the closed zones that have no time, or of all if none is closed.

        Such an area is unsafe, but its roads stay open. Call this before `Study.attach`.
        """
        closed = self.speed_factor == 0
        self.to_leave = closed & np.isnan(self.from_min) if closed.any() else ~closed

    def arrival_min(self, lonlat: Floats) -> Floats:
        """Return when each point's first unsafe zone closes: infinite in an area to leave, and NaN outside them all."""
        zone, point = self.holding(lonlat, self.unsafe)
        return group_min(point, np.where(self.to_leave, np.inf, np.nan_to_num(self.from_min))[zone], len(lonlat))

    def zones(self, kept_open: Ints, *, timed: bool = False) -> Zones:
        """Return the zones as the network takes them. If `timed`, those that close after minute 0 are still open."""
        later = (self.speed_factor == 0) & (self.from_min > 0) & timed
        speed_factor = np.where(later | (self.to_leave & (self.speed_factor == 0)), 1.0, self.speed_factor)
        closes_min = np.where(later, self.from_min, np.inf)
        return Zones(
            self.shapes, speed_factor, self.capacity_factor, self.fail_per_km, kept_open, closes_min, self.max_kmh
        )

    def _worst_zone(self, lonlat: Floats) -> Ints:
        """Return the worst zone that each point lies in, not merely on the edge of, or -1."""
        found, (zone, point) = np.full(len(lonlat), -1), points_inside(self.shapes, self._roads, lonlat)
        points = shapely.points(self._roads.projection(lonlat[point]))
        # On the border between two zones, a point is inside them taken together.
        xy, owner = shapely.get_coordinates(shapely.buffer(points, SAME_SPOT_M, quad_segs=1), return_index=True)
        around = shapely.points(xy)
        covered = mask_of(shapely.STRtree(around).query(self.shapes, predicate="intersects")[1], len(around))
        inside = ~np.isin(point, point[owner[~covered]])
        zone, point = zone[inside], point[inside]
        rank = np.lexsort((np.nan_to_num(self.from_min), self.speed_factor)).argsort()
        worst = least_of_each(point, rank[zone])
        found[point[worst]] = zone[worst]
        return found

    def leave_out_unsafe(self, facilities: Marks, warnings: Warnings) -> None:
        """Close the facilities inside a closed zone, unless they are refuges, and name those inside any other."""
        zone = np.where(facilities.usable, self._worst_zone(facilities.lonlat), -1)
        if (zone < 0).all() or facilities.layer == self.refuge_layer:
            return
        refuge, closed = facilities.numbers("refuge") == 1, (zone >= 0) & self.unsafe[zone]
        unsafe, exposed = closed & ~refuge, (zone >= 0) & ~closed & ~refuge

        for i in np.flatnonzero(unsafe):
            facilities.fault[i] = tr("It lies inside the closed zone “{zone}”.", zone=self.names[zone[i]])
        if unsafe.any():
            # A required facility that is under water is lost, and no longer required.
            facilities.table = facilities.table.assign(status=np.where(unsafe, "closed", facilities.values("status")))

        text = tr("Left out, because they lie inside a closed zone: {names}. Tick “Safe inside a zone” for a refuge.")
        warnings.warn_of(facilities, unsafe, text, notes=self.names[zone[unsafe]])
        text = tr("These refuges lie inside a closed zone, and must be reached before it closes: {names}.")
        warnings.warn_of(facilities, closed & refuge, text, notes=self.names[zone[closed & refuge]])
        text = tr("These are used although they lie inside a hazard zone: {names}. Close any that is not safe.")
        warnings.warn_of(facilities, exposed, text, notes=self.names[zone[exposed]])
        why = tr("It lies inside a hazard zone.")
        warnings.mark("in_zone", facilities.names[exposed], facilities.lonlat[exposed], why)

    def warn_of_ignored_times(self, warnings: Warnings, cure: cures.Cure | None = None) -> None:
        """Name the zones that have a time but close no road. A run that follows the clock applies them at once."""
        text = tr("These zones do not close roads, and were taken as acting from the start: {names}.")
        warnings.warn_of(self.marks, (self.from_min > 0) & (self.speed_factor > 0), text, cure)

    def warn_of_effects(self, network: Network, warnings: Warnings, *, keep_bridges: bool) -> None:
        """Say which zones change nothing, and how many bridges the others close."""
        roads = self._roads
        acts = (self.speed_factor < 1) | (self.capacity_factor < 1) | (self.fail_per_km > 0) | (self.max_kmh < np.inf)
        acts, timed = acts | self.to_leave, self.from_min > 0
        zone, link = roads.tree.query(self.shapes, predicate="intersects")
        touches = mask_of(zone[network.view.allowed[link]], len(acts))
        touches |= timed & touches[timed].any()  # an advancing hazard may well begin far from any road
        apart = acts & ~touches
        for idle, text, why in (
            (~acts, tr("These zones leave the roads as they are: {names}."), tr("It has no effect on roads.")),
            (apart, tr("These zones touch no road, so they change none: {names}."), tr("It touches no road.")),
        ):
            warnings.warn_of(self.marks, idle, text)
            warnings.mark("no_effect", self.names[idle], self.marks.lonlat[idle], why)

        is_bridge = (roads.column("bridge") == 1) & network.view.allowed
        if keep_bridges and not is_bridge[link[self.speed_factor[zone] == 0]].any():
            text = tr("No closed zone covers a bridge, so “Zones leave bridges open” changes nothing.")
            warnings.warn(text, cure=cures.option("keep_bridges"))
        closes = (network.speed_factor == 0) | np.isfinite(network.closes_min)
        closed = np.unique(network.pieces.link[closes & is_bridge[network.pieces.link]])
        if len(closed):
            spans = roads.shapes[closed]
            one, other = shapely.STRtree(spans).query(spans, "dwithin", 25)  # spans within 25 m are one bridge
            bridge = components(one, other, len(closed))
            text = tr(
                "Bridges that a zone closes: {n:,}. If the hazard passes under them, keep them open with “Zones leave "
                "bridges open” (--keep-bridges)."
            )
            warnings.warn(text.format(n=len(np.unique(bridge))), cure=cures.option("keep_bridges"))
            middles = inner_points(shapely.line_interpolate_point(spans, 0.5, normalized=True))
            names = [name or tr("Bridge") for name in roads.cells("name")[closed]]
            warnings.mark("closed_bridge", names, roads.projection.back(middles), tr("A zone closes this bridge."))
