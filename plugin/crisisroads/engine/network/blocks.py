"""Where blocks and closure lines cut the roads."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, Objects, mask_of, matches
from .carriageways import cuts_at
from .closures import closure_of
from .roads import ModeRoads, Roads
from .snapping import SAME_SPOT_M, LinkLocations, links_at

ON_ROAD_M = 0.5  # a block this close to a line was put on that line
BLOCK_SLACK_M = 10  # a block beside a pavement still means the carriageway


@dataclass(frozen=True)
class PlacedBlocks:
    """For each block: whether it cuts a road of the mode, and how far its own road and the nearest of any mode are."""

    found: Bools
    distance_m: Floats
    nearest_m: Floats
    locations: LinkLocations


@dataclass(frozen=True)
class ClosedStretches:
    """Item `owner[i]` closes `link[i]` between two fractions of its length."""

    owner: Ints
    link: Ints
    start: Floats
    end: Floats

    def as_blocks(self, others: LinkLocations) -> LinkLocations:
        """Block both ends of each stretch, and each of `others` that would split it, so that no piece stays open."""
        own, other = matches(self.link, others.link)
        inside = (self.start[own] < others.at[other]) & (others.at[other] < self.end[own])
        inner = LinkLocations(self.owner[own[inside]], self.link[own[inside]], others.at[other[inside]])
        return LinkLocations(self.owner, self.link, self.start) + LinkLocations(self.owner, self.link, self.end) + inner


@dataclass(frozen=True)
class PlacedClosures:
    """For each closure: its parts that run along no street, in metres or None, and whether that is in doubt."""

    cordons: Objects
    is_ambiguous: Bools
    stretches: ClosedStretches


def place_blocks(view: ModeRoads, lonlat: Floats, snap_m: float, whole_street: Bools) -> PlacedBlocks:
    """Find every link that each block cuts. One on another mode's road counts only through the rest of its street."""
    roads, points = view.roads, shapely.points(view.roads.projection(lonlat))
    link, distance = view.nearest(view.allowed, points)
    other_link, other = view.nearest(~view.allowed, points)
    elsewhere = (other + BLOCK_SLACK_M < distance) | ((other <= ON_ROAD_M) & (distance > ON_ROAD_M))
    link, distance = np.where(elsewhere, other_link, link), np.where(elsewhere, other, distance)
    placed = (distance <= snap_m + SAME_SPOT_M) & (whole_street | ~elsewhere)
    locations = links_at(roads, np.flatnonzero(placed), link, points)
    locations += _rest_of_street(roads, locations.of(whole_street))
    found = mask_of(locations.owner[view.allowed[locations.link]], len(points))
    return PlacedBlocks(found, distance, np.minimum(distance, other), locations.of(found))


def _rest_of_street(roads: Roads, locations: LinkLocations) -> LinkLocations:
    """Return the cuts in the other lines of the street at each of these places."""
    along_m = locations.at * shapely.length(roads.shapes[locations.link])
    rows = [
        (owner, cut.link.key, cut.along_m / cut.link.length_m)
        for owner, link, at_m in zip(locations.owner.tolist(), locations.link.tolist(), along_m.tolist(), strict=True)
        for cut in cuts_at(roads, link, at_m)[1:]
    ]
    owner, link, at = np.reshape(rows, (-1, 3)).T
    return LinkLocations(owner.astype(np.int64), link.astype(np.int64), np.minimum(at, 1))


def place_closures(view: ModeRoads, lines: Objects, whole_street: Bools) -> PlacedClosures:
    """Find what each closure, given in longitude and latitude, closes for this mode."""
    roads = view.roads
    parts, owners = shapely.get_parts(shapely.line_merge(shapely.transform(lines, roads.projection)), return_index=True)
    closures = [
        closure_of(roads, view.travel, part, bool(whole_street[owner]))
        for owner, part in zip(owners, parts, strict=True)
    ]
    rows = [
        (owner, *stretch)
        for owner, closure in zip(owners.tolist(), closures, strict=True)
        for stretch in (*closure.followed, *closure.crossed)
        if view.allowed[stretch[0]]
    ]
    owner, link, start_m, end_m = np.reshape(rows, (-1, 4)).T
    length_m = np.maximum(shapely.length(roads.shapes[link.astype(np.int64)]), SAME_SPOT_M)
    start, end = (np.minimum(along_m / length_m, 1) for along_m in (start_m, end_m))
    cordons = np.full(len(lines), None)
    if across := [i for i, closure in enumerate(closures) if not closure.is_along]:
        shapely.multilinestrings(parts[across], indices=owners[across], out=cordons)
    is_ambiguous = mask_of(owners[[closure.is_ambiguous for closure in closures]], len(lines))
    return PlacedClosures(
        cordons, is_ambiguous, ClosedStretches(owner.astype(np.int64), link.astype(np.int64), start, end)
    )
