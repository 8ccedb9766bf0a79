"""The streets that a route takes, found by laying its line on the plan's roads."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...spec.scenarios import Row
from .tables import Point, vertices

CELL_DEGREES = 0.002
ON_ROAD_DEGREES = 3e-6  # about 0.3 m; a mark splits its road in a projection, so a hair off the line in degrees


class Arm(NamedTuple):
    """A link at a junction: its next vertex from there, and whether that is against its drawing."""

    road: Row
    towards: Point
    backward: bool


class RouteMatcher:
    """Finds the roads under routes. Most steps are whole steps of a road; those that end at a mark are searched for."""

    def __init__(self, roads: Iterable[Row]) -> None:
        self._roads: dict[tuple[Point, Point], Row | None] = {}
        self._cells: dict[tuple[int, int], list[tuple[Point, Point]]] = defaultdict(list)
        self.arms: dict[Point, list[Arm]] = defaultdict(list)  # the links that end at each point
        for road in roads:
            line = vertices(road["wkb"])
            for step in zip(line, line[1:]):
                self._roads[step] = road
                (west, south), (east, north) = _cell(step[0]), _cell(step[1])
                for x in range(min(west, east), max(west, east) + 1):
                    for y in range(min(south, north), max(south, north) + 1):
                        self._cells[x, y].append(step)
            if len(line) > 1:
                self.arms[line[0]].append(Arm(road, line[1], False))
                self.arms[line[-1]].append(Arm(road, line[-2], True))

    def along(self, route: Sequence[Point]) -> list[str]:
        """List a route's named streets in the order in which it takes them."""
        names = (name_of(self.under(start, end)) for start, end in zip(route, route[1:]))
        return [name for name, _ in itertools.groupby(filter(None, names))]

    def under(self, start: Point, end: Point) -> Row | None:
        """Return the road that a step of a route lies on, if any."""
        for step in ((start, end), (end, start)):
            if step in self._roads:
                return self._roads[step]
        near = self._cells.get(_cell(start), []) if math.dist(start, end) > 2 * ON_ROAD_DEGREES else []
        under = (self._roads[step] for step in near if _lies_on(start, *step) and _lies_on(end, *step))
        road = self._roads[start, end] = next(under, None)
        return road


def name_of(road: Row | None) -> str:
    """Return a road's name: empty if it has none."""
    return str(road.get("name") or "").strip() if road else ""


def _cell(point: Point) -> tuple[int, int]:
    return math.floor(point[0] / CELL_DEGREES), math.floor(point[1] / CELL_DEGREES)


def _lies_on(point: Point, start: Point, end: Point) -> bool:
    x, y, across, up = point[0] - start[0], point[1] - start[1], end[0] - start[0], end[1] - start[1]
    share = min(max((x * across + y * up) / (across * across + up * up or 1), 0), 1)
    return math.hypot(x - share * across, y - share * up) <= ON_ROAD_DEGREES
