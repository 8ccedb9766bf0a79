"""The lanes of an OpenStreetMap way that carry through traffic.

The tag `lanes` also counts bus lanes, a middle lane for turning, and the pockets before a junction.
"""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from .numbers import as_text
from .tags import lane_count, words

_SIDES = ("", ":forward", ":backward")
_COUNTS = ("lanes:bus", "lanes:psv")
_LISTS = ("bus:lanes", "psv:lanes")
_BUSWAYS = {"busway": 1, "busway:left": 1, "busway:right": 1, "busway:both": 2}
LANE_TAGS = (
    *(key + side for key in (*_COUNTS, *_LISTS, "turn:lanes") for side in _SIDES),
    *("lanes:both_ways", *_BUSWAYS),
)
_TURNS = {"left": "left", "sharp_left": "left", "reverse": "left", "right": "right", "sharp_right": "right"}


def lane_values(tags: Mapping[str, Any]) -> dict[str, float]:
    """Return the lanes that all cars may use, and as `abreast_*` the most of them that lead one way at the junction."""
    if tags.keys().isdisjoint(LANE_TAGS):
        return {}
    either, forward, backward = (_bus_lanes(tags, side) for side in _SIDES)
    busways = sum(n for key, n in _BUSWAYS.items() if tags.get(key) in ("lane", "opposite_lane"))
    buses = max(either, forward + backward, busways)
    each_side = (buses - forward - backward) // 2
    aside = {"": buses + (lane_count(tags.get("lanes:both_ways")) or 0)}
    aside |= {":forward": forward + each_side, ":backward": backward + each_side}
    values = {}
    for side in _SIDES:
        if lanes := lane_count(tags.get(f"lanes{side}")):
            values["lanes" + side.replace(":", "_")] = max(lanes - aside[side], 1)
        if side and (arrows := as_text(tags.get(f"turn:lanes{side}", tags.get("turn:lanes")))):
            values["abreast" + side.replace(":", "_")] = _abreast(arrows)
    return values


def _bus_lanes(tags: Mapping[str, Any], side: str) -> float:
    counted = (lane_count(tags.get(key + side)) or 0 for key in _COUNTS)
    return max(*counted, *(words(tags.get(key + side)).count("designated") for key in _LISTS))


def _abreast(arrows: str) -> int:
    """Count the lanes of the movement that has most. A lane with no arrow, or a slight one, leads on."""
    lanes = ({_TURNS.get(arrow, "on") for arrow in words(lane)} or {"on"} for lane in arrows.split("|"))
    return max(Counter(movement for lane in lanes for movement in lane).values())
