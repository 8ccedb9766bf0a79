"""The banned turns of a run: those that came with the roads, and the planner's own.

A step is a link in one direction: twice its number, plus 1 if backward. A ban is two or more steps in a row.
"""

import heapq
import math
from functools import partial

import numpy as np
import shapely

from ..arrays import Floats, Ints, offsets_of
from ..geometry import turn_degrees
from .roads import ModeRoads, Roads, once_per_roads

Steps = tuple[int, ...]

NEAR_ROAD_M = 30.0  # the ends of a drawn turn lie this near their roads
DETOUR, SLACK_M = 2.0, 100.0  # its path is at most so many times as long as the line, and this much more
HEADING_OVER_M = 10.0
STRAIGHT_DEGREES = 30.0


class OutgoingSteps:
    """The steps that a driver can take from each junction."""

    def __init__(self, view: ModeRoads) -> None:
        roads = view.roads
        self.start: Ints = np.column_stack([roads.tail, roads.head]).ravel()  # by step; `start[step ^ 1]` is its end
        steps = np.flatnonzero(np.column_stack([view.allowed, view.allowed & view.two_way]).ravel())
        self._steps = steps[np.argsort(self.start[steps], kind="stable")]
        self._offsets = offsets_of(np.bincount(self.start[steps], minlength=len(roads.node_ids)))
        self.arms = np.bincount(self.start[np.repeat(view.allowed, 2)], minlength=len(roads.node_ids))

    def end(self, step: int) -> int:
        """Return the junction that a step leads to."""
        return int(self.start[step ^ 1])

    def of(self, junction: int) -> list[int]:
        """Return the steps that leave a junction."""
        return self._steps[self._offsets[junction] : self._offsets[junction + 1]].tolist()


@once_per_roads
def imported_bans(roads: Roads, vehicle: str) -> frozenset[Steps]:
    """Return the plan's bans for a vehicle. One whose links have been deleted or no longer meet bans nothing."""
    if roads.turns is None or roads.turns.empty:
        return frozenset()
    binds = (roads.turns["cars_only"].fillna(0) != 1) | (vehicle == "car")
    link_of = {str(fid): link for link, fid in enumerate(roads.table.index.tolist())}
    start, bans = np.column_stack([roads.tail, roads.head]).ravel(), set()
    for text in roads.turns["links"][binds].dropna():
        ids = [item.strip() for item in str(text).split(",")]
        if len(ids) > 1 and all(item.lstrip("-") in link_of for item in ids):
            steps = np.array([2 * link_of[item.lstrip("-")] + item.startswith("-") for item in ids])
            if (start[steps[:-1] ^ 1] == start[steps[1:]]).all():
                bans.add(tuple(steps.tolist()))
    return frozenset(bans)


@once_per_roads
def drawn_turn(roads: Roads, line: shapely.Geometry) -> tuple[Steps, Steps] | None:
    """Follow a line, in the roads' metres, from the road at its start to that at its end.

    Return the steps of the shortest path, and those of the turn in it. None if no short path can be driven.
    """
    view, ends = roads.for_mode("drive"), shapely.points(shapely.get_coordinates(line)[[0, -1]])
    (first, last), distance_m = view.nearest(view.allowed, ends)
    if first == last or distance_m.max() > NEAR_ROAD_M:
        return None
    exits = roads.remembered("exits", partial(OutgoingSteps, view))
    at = shapely.line_locate_point(roads.shapes[first], ends[0], normalized=True)
    waiting: list[tuple[float, Steps]] = [(roads.length_m[first] * (1 - at), (2 * int(first),))]
    waiting += [(roads.length_m[first] * at, (2 * int(first) + 1,))] if view.two_way[first] else []
    heapq.heapify(waiting)
    seen = set()
    while waiting and waiting[0][0] <= DETOUR * line.length + SLACK_M:
        length_m, path = heapq.heappop(waiting)
        junction = exits.end(path[-1])
        for step in () if junction in seen else exits.of(junction):
            if step // 2 == last:
                return (*path, step), _turn_in(roads, exits, (*path, step), line)
            heapq.heappush(waiting, (length_m + roads.length_m[step // 2], (*path, step)))
        seen.add(junction)
    return None


def _turn_in(roads: Roads, exits: OutgoingSteps, path: Steps, line: shapely.Geometry) -> Steps:
    """Trim a path to the junctions at which it turns, or else to the one nearest the line's middle."""
    passed = range(len(path) - 1)
    junctions = [k for k in passed if exits.arms[exits.end(path[k])] > 2] or list(passed)
    angles = {k: turn_degrees(-_heading(roads, path[k] ^ 1), _heading(roads, path[k + 1])) for k in junctions}
    middle = shapely.get_coordinates(line.centroid)[0]
    turns = [k for k in junctions if abs(angles[k]) >= STRAIGHT_DEGREES] or [
        min(junctions, key=lambda k: math.dist(_along(roads, path[k + 1], 0), middle))
    ]
    return path[turns[0] : turns[-1] + 2]


def _along(roads: Roads, step: int, metres: float) -> Floats:
    shape = roads.shapes[step // 2]
    return np.array(shape.interpolate(max(shape.length - metres, 0) if step % 2 else metres).coords[0])


def _heading(roads: Roads, step: int) -> Floats:
    return _along(roads, step, HEADING_OVER_M) - _along(roads, step, 0)
