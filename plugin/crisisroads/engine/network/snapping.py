"""Where marks meet the roads."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Bools, Columns, Floats, Ints, Objects, least_of_each
from ..geometry import fraction_along
from .barriers import Barriers
from .detours import clear_spot
from .roads import ModeRoads, Roads, Role

SAME_SPOT_M = 0.05
DOORSTEP_M = 50  # a mark this near a road inside a closed zone stays with it, so that opening that road reaches it
BRIDGE_PENALTY_M = 25  # a mark near a bridge more likely lies under it than on it


@dataclass(frozen=True)
class LinkLocations(Columns):
    """Linear references: item `owner[i]`, such as a mark, lies at the fraction `at[i]` of `link[i]`."""

    owner: Ints
    link: Ints
    at: Floats

    def of(self, owners: Bools) -> "LinkLocations":
        """Pick the places of some items."""
        return self.take(owners[self.owner])


@dataclass(frozen=True)
class Snapped:
    """For each point: its junction (-1 if it splits a link), and how far the road taken and the nearest are.

    `barrier` is what lies between it and its usual road, or -1. If it has one and is not `found`, it is cut off.
    """

    junction: Ints
    distance_m: Floats
    nearest_m: Floats
    found: Bools
    locations: LinkLocations
    barrier: Ints


def snap_marks(
    view: ModeRoads,
    lonlat: Floats,
    role: Role,
    snap_m: float,
    barriers: Barriers | None = None,
    refuge: Bools | None = None,
) -> Snapped:
    """Attach each point to the junction that it lies on, or else to the nearest usable road that it can walk to.

    The walk to a `refuge` may lead through closed zones.
    """
    roads = view.roads
    xy = roads.projection(lonlat)
    points = shapely.points(xy)
    usable, bridge = view.usable[role], roads.column("bridge") == 1
    open_sided = usable & ~view.no_access

    link, distance = view.nearest(open_sided & ~bridge, points)
    on_bridge, to_bridge = view.nearer(open_sided & bridge, points, distance + SAME_SPOT_M)
    better = (to_bridge + BRIDGE_PENALTY_M < distance) | ((distance > snap_m) & (to_bridge < distance))
    link[better], distance[better] = on_bridge[better], to_bridge[better]
    # With nothing better in reach, a motorway will do, and then even a fragment.
    for among in (usable, view.allowed):
        far = distance > snap_m + SAME_SPOT_M
        link[far], distance[far] = view.nearest(among, points[far])
    nearest = np.minimum(distance, view.nearer(view.allowed & ~open_sided, points, distance + SAME_SPOT_M)[1])

    junction = _junctions_at(view, xy, points, np.flatnonzero(np.minimum(nearest, to_bridge) <= SAME_SPOT_M))
    on_junction = junction >= 0
    distance[on_junction | (distance <= SAME_SPOT_M)] = 0.0
    found, barrier = distance <= snap_m, np.full(len(xy), -1)

    walking = np.flatnonzero(found & (distance > 0))
    if barriers and len(walking):
        refuge = np.zeros(len(xy), dtype=bool) if refuge is None else refuge
        spots = shapely.get_coordinates(_nearest_spots(roads.shapes[link[walking]], points[walking]))
        barrier[walking] = barriers.crossed(xy[walking], spots, refuge[walking])
        stopped = barrier[walking] >= 0
        walking, spots = walking[stopped], spots[stopped]
        inside = barriers.holds(xy[walking]) & ~refuge[walking]
        at_doorstep = (
            (distance[walking] <= DOORSTEP_M) & (barrier[walking] < len(barriers.zones)) & barriers.holds(spots)
        )
        for i, is_inside, is_at_doorstep in zip(walking.tolist(), inside, at_doorstep, strict=True):
            stays = is_inside or (is_at_doorstep and link[i] in barriers.kept_open)
            choices = () if stays else (open_sided, view.allowed & ~view.no_access)
            if clear := clear_spot(roads, barriers, xy[i], choices, snap_m, through_zones=refuge[i]):
                link[i], points[i], distance[i] = clear[0], shapely.points(clear[1]), math.dist(xy[i], clear[1])
            else:
                found[i], barrier[i] = is_at_doorstep, -1 if is_at_doorstep else barrier[i]

    # A street drawn as two opposite one-way links, or twice, is one street: the mark joins them all.
    locations = links_at(roads, np.flatnonzero(found & ~on_junction), link, points)
    own, other = (
        np.sort([roads.tail[links], roads.head[links]], axis=0) for links in (link[locations.owner], locations.link)
    )
    twin = (own == other).all(axis=0) & view.allowed[locations.link]
    return Snapped(junction, distance, nearest, found, locations.take(twin), barrier)


def build_indexes(view: ModeRoads) -> None:
    """Have the indexes ready that snapping needs, by snapping a point on the first link."""
    lonlat = view.roads.lines.xy[:1]
    for role in ("origin", "destination"):
        snap_marks(view, lonlat, role, np.inf)
    for among in (view.allowed, ~view.allowed):  # for blocks
        view.nearest(among, shapely.points(view.roads.metric.xy[:1]))


def _junctions_at(view: ModeRoads, xy: Floats, points: Objects, owners: Ints) -> Ints:
    """Return the junction of an allowed link that each of `owners` lies on, and -1 for all other points."""
    roads, junction = view.roads, np.full(len(xy), -1)
    spot, link = roads.tree.query(points[owners], predicate="dwithin", distance=SAME_SPOT_M)
    owner, link = np.tile(owners[spot[view.allowed[link]]], 2), link[view.allowed[link]]
    vertex = np.concatenate([roads.lines.first[link], roads.lines.last[link]])
    apart = np.hypot(*(roads.metric.xy[vertex] - xy[owner]).T)
    best = least_of_each(owner, apart)
    best = best[apart[best] < SAME_SPOT_M]
    junction[owner[best]] = np.concatenate([roads.tail[link], roads.head[link]])[best]
    return junction


def links_at(roads: Roads, owners: Ints, link: Ints, points: Objects) -> LinkLocations:
    """List all links through the spot where each of `owners` is nearest to its own link."""
    spots = _nearest_spots(roads.shapes[link[owners]], points[owners])
    spot, links = roads.tree.query(spots, predicate="dwithin", distance=SAME_SPOT_M)
    return LinkLocations(owners[spot], links, fraction_along(roads.shapes[links], spots[spot]))


def _nearest_spots(lines: Objects, points: Objects) -> Objects:
    return shapely.line_interpolate_point(lines, shapely.line_locate_point(lines, points))
