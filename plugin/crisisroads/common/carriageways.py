"""Which lines make up one street at one spot. The engine cuts them all, and the map tool lights them up.

OpenStreetMap draws an avenue as several lines: a carriageway each way, bus and service lanes, pavements. A block is a
barrier square across the street. It starts on a carriageway and grows outwards on both sides, over each parallel line
on the same level that is near enough for its kind, and ends at the first road that is not. Whatever crosses the barrier
between its ends, such as a gap in the median, is cut as well.

The widths are assumptions, chosen by looking at divided roads in Malta, Campo Grande and around Mannheim.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Point = tuple[float, float]  # in metres

REACH_M = 60.0  # no barrier is longer than this on either side
PARALLEL_COSINE = math.cos(math.radians(35))
HEADING_OVER_M = 4.0  # a line's heading is taken over this much on both sides, which evens out kinks
ABUTMENT_M = 15.0  # this near a bridge's or tunnel's end, the line beside it may not have begun its own yet

# The widest gap to the next line of the same street: on a major road, and on a minor one.
TWIN_GAP_M = 45.0, 25.0  # one-way carriageways of one name
UNNAMED_TWIN_GAP_M = 35.0, 20.0  # opposite carriageways of one class, of which one has no name
RENAMED_TWIN_GAP_M = 18.0, 12.0  # the same with a name each, such as "Ring Avenue NB" and "Ring Avenue SB"
FRONTAGE_GAP_M = 35.0, 25.0  # a two-way road of the same name beside a one-way one
TWO_WAY_GAP_M = 25.0  # two two-way roads of one name; farther apart they are a loop with houses inside
SAME_CLASS_GAP_M = 20.0  # any two major roads of one class, of which one has no name
LANE_GAP_M = 18.0, 12.0  # a bus lane, service lane or slip road, whatever it is called
UNNAMED_FRONTAGE_GAP_M = 15.0  # any road with no name beside a major one-way carriageway
PAVEMENT_GAP_M = 16.0, 12.0
ROAD_GAP_M = 12.0  # any other road
TOUCHING_GAP_M = 8.0  # nothing can stand between lines this close, whatever they are

_MINOR = ("residential", "living_street", "unclassified", "service", "track")


@dataclass(frozen=True)
class Link:
    """A link of the roads, with what tells one street from another."""

    key: int
    xy: Sequence[Point]
    name: str
    highway: str
    is_path: bool
    is_lane: bool  # whether it serves another road, or is kept for buses and the like
    oneway: bool
    level: int

    @classmethod
    def of(cls, key: int, xy: Sequence[Point], row: Mapping[str, Any]) -> Link:
        """Take a row of the layer `roads`, with None where it is empty."""
        level = row.get("layer") or (row["bridge"] or 0) - (row["tunnel"] or 0)
        name = " ".join(str(row["name"] or "").casefold().split())
        highway = row["highway"] or ""
        is_lane = highway == "service" or highway.endswith("_link") or row.get("access") == "emergency"
        return cls(key, xy, name, highway, row["modes"] == "walk", is_lane, row["oneway"] == 1, int(level))

    @property
    def length_m(self) -> float:
        """The length as drawn."""
        return sum(map(math.dist, self.xy, self.xy[1:]))

    @property
    def is_carriageway(self) -> bool:
        """Whether it can be a street of its own."""
        return not (self.is_path or self.is_lane)

    def is_named_as(self, other: Link) -> bool:
        """Tell whether two links have one name, though one may add to it, as "Triq L-Imdina" does to "L-Imdina"."""
        shorter, longer = sorted((f" {self.name} ", f" {other.name} "), key=len)
        return bool(self.name and other.name) and shorter in longer

    def point_at(self, along_m: float) -> Point:
        """Return the place at a distance from the link's start, or its nearer end."""
        for start, end in zip(self.xy, self.xy[1:]):
            step = math.dist(start, end)
            if along_m < step:
                share = max(along_m, 0) / step if step else 0.0
                return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
            along_m -= step
        return self.xy[-1]

    def heading_at(self, along_m: float) -> Point:
        """Return the unit vector of the link's direction."""
        (x0, y0), (x1, y1) = self.point_at(along_m - HEADING_OVER_M), self.point_at(along_m + HEADING_OVER_M)
        size = math.hypot(x1 - x0, y1 - y0)
        return ((x1 - x0) / size, (y1 - y0) / size) if size else (1.0, 0.0)


@dataclass(frozen=True)
class Cut:
    """Where a link meets the line across the street: `offset_m` to the left of the block, at this `cosine` to it."""

    link: Link
    along_m: float
    offset_m: float = 0.0
    cosine: float = 1.0

    @property
    def is_parallel(self) -> bool:
        """Whether the link runs with the street, in either direction."""
        return abs(self.cosine) >= PARALLEL_COSINE

    @property
    def at_abutment(self) -> bool:
        """Whether it lies near an end of a bridge or a tunnel."""
        return self.link.level != 0 and min(self.along_m, self.link.length_m - self.along_m) < ABUTMENT_M


def street_cuts(seed: Link, along_m: float, nearby: Iterable[Link]) -> list[Cut]:
    """Return the cuts of a block at this place on `seed`, its own among them. `nearby` are the links in reach."""
    own = Cut(seed, along_m)
    others = [cut for cut in _crossings(own, nearby) if _on_one_level(own, cut)]
    # The seed's own line is found again among those nearby, unless it ends exactly here.
    cuts = [own, *(cut for cut in others if cut.link.key != seed.key or abs(cut.along_m - along_m) > 1)]
    lines = sorted((cut for cut in cuts if cut.is_parallel), key=lambda cut: cut.offset_m)
    # A block on a pavement or a lane shuts the street that it belongs to, if there is one.
    carriageways = sorted((cut for cut in lines if cut.link.is_carriageway), key=lambda cut: abs(cut.offset_m))
    for start in (*carriageways, own):
        at = lines.index(start)
        right, left = _outermost(start, lines[:at][::-1]), _outermost(start, lines[at + 1 :])
        if right.offset_m <= 0 <= left.offset_m:
            break
    return [cut for cut in cuts if right.offset_m <= cut.offset_m <= left.offset_m]


def _crossings(own: Cut, links: Iterable[Link]) -> Iterator[Cut]:
    """Find where links cross the line that stands square on the street at `own`."""
    (x0, y0), (dx, dy) = own.link.point_at(own.along_m), own.link.heading_at(own.along_m)
    for link in links:
        ahead = [(x - x0) * dx + (y - y0) * dy for x, y in link.xy]
        along_m = 0.0
        for i, (start, end) in enumerate(zip(link.xy, link.xy[1:])):
            step = math.dist(start, end)
            if (ahead[i] <= 0) != (ahead[i + 1] <= 0):
                share = ahead[i] / (ahead[i] - ahead[i + 1])
                x, y = start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
                offset_m = (y - y0) * dx - (x - x0) * dy
                if abs(offset_m) <= REACH_M:
                    heading = link.heading_at(along_m + share * step)
                    yield Cut(link, along_m + share * step, offset_m, heading[0] * dx + heading[1] * dy)
            along_m += step


def _on_one_level(own: Cut, other: Cut) -> bool:
    if own.link.level == other.link.level:
        return True
    twins = own.link.highway == other.link.highway and own.link.oneway and other.link.oneway and other.cosine < 0
    beside = other.is_parallel and abs(other.offset_m) > 1 and (twins or own.link.is_path or other.link.is_path)
    return beside and 0 in (own.link.level, other.link.level) and (own.at_abutment or other.at_abutment)


def _outermost(start: Cut, outwards: Sequence[Cut]) -> Cut:
    """Go outwards from a line, and return the last that belongs to its street.

    Lanes are measured from the street's last carriageway and pavements from the last road, so that the aisles of a
    car park or the paths of a square do not join up into one wide street.
    """
    carriageway = road = last = start
    twins = [cut for cut in outwards if cut.link.is_named_as(start.link) and _is_near(start, cut)]
    for cut in outwards:
        if cut.link.is_path:
            belongs = abs(cut.offset_m - road.offset_m) <= _pavement_gap(start.link, cut.link)
            last = cut if belongs else last
        elif cut in twins or _is_near(carriageway, cut) or _are_halves(road, cut):
            is_own = cut.link.is_carriageway and (
                (cut.link.is_named_as(start.link) and cut.link.oneway) or cut.link.highway == start.link.highway
            )
            carriageway, road, last = cut if is_own else carriageway, cut, cut
        elif not any(abs(twin.offset_m - start.offset_m) > abs(cut.offset_m - start.offset_m) for twin in twins):
            break  # but not at a road that runs between the two carriageways
    return last


def _is_near(inner: Cut, outer: Cut) -> bool:
    return abs(outer.offset_m - inner.offset_m) <= _road_gap(inner, outer)


def _are_halves(inner: Cut, outer: Cut) -> bool:
    """Tell whether two roads are halves of one, such as the two directions of a bus corridor."""
    alike = not inner.link.is_path and inner.link.name == outer.link.name
    return alike and abs(outer.offset_m - inner.offset_m) <= TOUCHING_GAP_M


def _pavement_gap(street: Link, path: Link) -> float:
    if not street.is_carriageway or (path.name and not street.is_named_as(path)):
        return TOUCHING_GAP_M
    return PAVEMENT_GAP_M[street.highway in _MINOR]


def _road_gap(inner: Cut, outer: Cut) -> float:
    """Return the widest gap at which a road still belongs to the street of the carriageway inside it."""
    street, road = inner.link, outer.link
    minor = street.highway in _MINOR and road.highway in _MINOR
    one_way, both_named = street.oneway and road.oneway, bool(street.name and road.name)
    twins = one_way and inner.cosine * outer.cosine < 0 and street.highway == road.highway
    if street.is_path:
        return 0.0
    if street.is_named_as(road):
        beside_one_way = FRONTAGE_GAP_M[minor] if street.oneway or road.oneway else TWO_WAY_GAP_M
        return TWIN_GAP_M[minor] if one_way else beside_one_way
    if not street.is_carriageway:
        return ROAD_GAP_M if twins else TOUCHING_GAP_M
    if twins:
        return (RENAMED_TWIN_GAP_M if both_named else UNNAMED_TWIN_GAP_M)[minor or not street.highway]
    if street.highway == road.highway and street.highway not in ("", *_MINOR) and not both_named:
        return SAME_CLASS_GAP_M
    if road.is_lane:
        return LANE_GAP_M[minor]
    if not road.name and street.oneway and street.highway and street.highway not in _MINOR:
        return UNNAMED_FRONTAGE_GAP_M
    return ROAD_GAP_M
