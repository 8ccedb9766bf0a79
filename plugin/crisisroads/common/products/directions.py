"""Turn-by-turn directions, read off a route's line and the plan's roads.

There is an instruction where the street's name changes, where the route bends at a junction or takes one branch of a
fork, and for each roundabout and ferry. Results store none, so those of any analysis or version have them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...spec.roads import FERRY
from ...spec.scenarios import Row
from ...spec.text import tr
from .route_matching import Arm, RouteMatcher, name_of
from .tables import Point

M_PER_DEGREE = 111_195.0
HEADING_OVER_M = 15.0
SHORTEST_STEP_M = 1.0  # a shorter step that lies on no road is only rounding
SHORTEST_WALK_M = 10.0
STRAIGHT_DEGREES, SLIGHT_DEGREES, SHARP_DEGREES, BACK_DEGREES = 25.0, 50.0, 135.0, 170.0


@dataclass(frozen=True)
class Direction:
    """One instruction, and where it is to be followed."""

    at: Point
    text: str


@dataclass(frozen=True)
class _Step:
    start: Point
    end: Point
    road: Row | None
    metres: float

    @property
    def is_ring(self) -> bool:
        return bool(self.road and self.road.get("roundabout"))

    @property
    def is_ferry(self) -> bool:
        return bool(self.road and self.road.get("highway") == FERRY)


def directions(streets: RouteMatcher, route: Sequence[Point], *, on_foot: bool = False) -> list[Direction]:
    """Describe a route from its first point to its last. A line that follows no road has no directions."""
    steps = [_Step(a, b, streets.under(a, b), math.hypot(*_offset(a, b))) for a, b in zip(route, route[1:])]
    on_road = [k for k, step in enumerate(steps) if step.road]
    if not on_road:
        return []
    walks = [sum(step.metres for step in part) for part in (steps[: on_road[0]], steps[on_road[-1] + 1 :])]
    steps = [step for step in steps[on_road[0] : on_road[-1] + 1] if step.road or step.metres >= SHORTEST_STEP_M]
    starts = _instructions(streets, steps, on_foot)
    found = []
    if walks[0] >= SHORTEST_WALK_M:
        found.append(Direction(route[0], tr("Walk {distance} to the road.", distance=_distance(walks[0]))))
    for (first, action), stop in zip(starts, [*(k for k, _ in starts[1:]), len(steps)]):
        leg = steps[first:stop]
        street, distance = name_of(leg[-1].road), _distance(sum(step.metres for step in leg))
        text = tr("{action}: {street}, {distance}.") if street else tr("{action}: {distance}.")
        found.append(Direction(leg[0].start, text.format(action=action, street=street, distance=distance)))
    if walks[1] >= SHORTEST_WALK_M:
        found.append(Direction(steps[-1].end, tr("Walk {distance} from the road.", distance=_distance(walks[1]))))
    return [*found, Direction(route[-1], tr("Arrive."))]


def numbered(found: Sequence[Direction]) -> list[str]:
    """Put directions into lines."""
    return [f"{number}. {item.text}" for number, item in enumerate(found, 1)]


def _instructions(streets: RouteMatcher, steps: list[_Step], on_foot: bool) -> list[tuple[int, str]]:
    """Return the steps at which something is to be done, and what."""
    found = [(0, tr("Take the ferry") if steps[0].is_ferry else _setting_out(_heading(steps[:1])))]
    entered, exits = 0, 0
    for k in range(1, len(steps)):
        before, after = steps[k - 1], steps[k]
        ways = [arm for arm in streets.arms[after.start] if arm.towards != before.start and _is_open(arm, on_foot)]
        if not on_foot and (before.is_ring or after.is_ring):
            if not before.is_ring:
                entered, exits = k, 0
                found.append((k, tr("Enter the roundabout")))
                continue
            exits += any(not arm.road.get("roundabout") for arm in ways)
            if not after.is_ring and entered:
                found[-1] = entered, tr("At the roundabout, take exit {n}", n=max(exits, 1))
            elif not after.is_ring:
                found.append((k, tr("Leave the roundabout")))
        elif before.is_ferry != after.is_ferry:
            found.append((k, tr("Take the ferry") if after.is_ferry else tr("Leave the ferry")))
        elif streets.arms[after.start] and (action := _action(steps, k, ways)):
            found.append((k, action))
    return found


def _is_open(arm: Arm, on_foot: bool) -> bool:
    if on_foot:
        return arm.road.get("modes") != "drive"
    return arm.road.get("modes") != "walk" and not (arm.backward and arm.road.get("oneway"))


def _action(steps: list[_Step], k: int, ways: list[Arm]) -> str | None:
    """Tell what to do at the junction before step k, whose ways on are given: None if one just follows the road."""
    before, after = steps[k - 1], steps[k]
    if after.end == before.start:
        return tr("Turn round")
    renamed = name_of(before.road) != name_of(after.road)
    others = [arm for arm in ways if arm.road is not after.road]
    if not (others or renamed):
        return None
    heading = _heading(steps[k - 1 :: -1])
    turn = _between(heading, _heading(steps[k:]))
    rivals = [_between(heading, _offset(after.start, arm.towards)) for arm in others if not _is_lesser(arm, after)]
    rival = min(rivals, key=abs, default=180.0)
    if abs(turn) < SLIGHT_DEGREES and abs(rival) < SLIGHT_DEGREES and abs(rival) < abs(turn) + STRAIGHT_DEGREES / 2:
        return tr("Keep right") if turn > rival else tr("Keep left")
    if abs(turn) < (STRAIGHT_DEGREES if renamed else SLIGHT_DEGREES):
        return tr("Go straight on") if renamed else None
    if abs(turn) >= BACK_DEGREES:
        return tr("Turn round")
    if abs(turn) < SLIGHT_DEGREES:
        return tr("Bear right") if turn > 0 else tr("Bear left")
    if abs(turn) > SHARP_DEGREES:
        return tr("Turn sharp right") if turn > 0 else tr("Turn sharp left")
    return tr("Turn right") if turn > 0 else tr("Turn left")


def _is_lesser(arm: Arm, step: _Step) -> bool:
    """Tell a driveway, which nobody takes for a branch of the street."""
    return arm.road.get("highway") == "service" and bool(step.road and step.road.get("highway") != "service")


def _setting_out(heading: Point) -> str:
    texts = (
        *(tr("Head north"), tr("Head north-east"), tr("Head east"), tr("Head south-east")),
        *(tr("Head south"), tr("Head south-west"), tr("Head west"), tr("Head north-west")),
    )
    return texts[round(_between((0.0, 1.0), heading) / 45) % 8]


def _offset(start: Point, end: Point) -> Point:
    east = ((end[0] - start[0] + 180) % 360 - 180) * math.cos(math.radians(start[1]))
    return east * M_PER_DEGREE, (end[1] - start[1]) * M_PER_DEGREE


def _heading(steps: Sequence[_Step]) -> Point:
    """Return the way that the first few metres of some steps lead, which evens out kinks."""
    east = north = 0.0
    left_m = HEADING_OVER_M
    for step in steps:
        (x, y), share = _offset(step.start, step.end), min(1.0, left_m / step.metres) if step.metres else 0.0
        east, north, left_m = east + share * x, north + share * y, left_m - step.metres
        if left_m <= 0:
            break
    return east, north


def _between(before: Point, after: Point) -> float:
    """Return the degrees from one heading to another, positive to the right."""
    cross, dot = before[1] * after[0] - before[0] * after[1], before[0] * after[0] + before[1] * after[1]
    return math.degrees(math.atan2(cross, dot))


def _distance(metres: float) -> str:
    if metres >= 995:
        return tr("{km:.1f} km", km=metres / 1000)
    return tr("{m} m", m=max(10, int(round(metres, -1))))
