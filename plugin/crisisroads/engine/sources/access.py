"""Who may use an OpenStreetMap way or pass a node, by the hierarchy of its access tags.

The answers are values of the roads' `access`. Emergency vehicles go wherever anyone is let through.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from ...spec.layers import ROADS
from ...spec.roads import FERRY, ROAD_CLASSES
from . import tags as meanings
from .lanes import LANE_TAGS, lane_values
from .numbers import as_text

PUBLIC, DESTINATION, EMERGENCY, BARRIER = ROADS.field("access").choices  # from the most open to the least

VEHICLE_KEYS = ("motorcar", "motor_vehicle", "vehicle")  # the most specific first
_CAR_KEYS = (*VEHICLE_KEYS, "access")
_SERVICE_KEYS = ("emergency", "bus", "psv")
_IMPASSABLE = {"impassable": "yes", "status": "impassable", "smoothness": "impassable"}
_ONE_WAY_KEYS = tuple(f"{key}:{way}" for key in VEHICLE_KEYS for way in ("forward", "backward"))
_WAY_KEYS = (
    *("highway", "route", "ferry", "area", "service", "motorroad", "foot", "ford"),
    *(*_CAR_KEYS, *_SERVICE_KEYS, *_IMPASSABLE),
)
ZONE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed")
_SPEED_KEYS = (*ZONE_KEYS, "maxspeed:forward", "maxspeed:backward", "surface")  # handed on under their own names
WAY_TAGS = (*_WAY_KEYS, *_ONE_WAY_KEYS, *_SPEED_KEYS, *LANE_TAGS, "duration")

_MEANINGS = {
    **dict.fromkeys(("yes", "designated", "permissive", "official", "public"), PUBLIC),
    **dict.fromkeys(("destination", "customers", "residents", "discouraged"), DESTINATION),
    **dict.fromkeys(("private", "permit", "delivery", "agricultural", "forestry", "military", "restricted"), EMERGENCY),
    **dict.fromkeys(("emergency", "bus", "psv", "taxi"), EMERGENCY),
    "no": BARRIER,
}
_SERVICES = {
    **dict.fromkeys(("driveway", "parking_aisle", "parking", "drive-through"), DESTINATION),
    **dict.fromkeys(("emergency_access", "bus", "private"), EMERGENCY),
}
_BLOCKS = (
    *("bollard", "block", "jersey_barrier", "chain", "rope", "bar", "log", "debris", "planter", "barrier_board"),
    *("bus_trap", "sump_buster", "tank_trap", "cycle_barrier", "motorcycle_barrier", "wall", "fence", "guard_rail"),
    *("stile", "horse_stile", "kissing_gate", "turnstile", "full-height_turnstile"),
)
_GATES = (
    *("gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "hampshire_gate", "bump_gate", "wicket_gate"),
    *("entrance", "sally_port", "border_control", "toll_booth", "cattle_grid", "height_restrictor", "spikes", "yes"),
)
_FORDS = ("yes", "stepping_stones", "seasonal", "intermittent")
SIGNALS = "highway", "traffic_signals"
# The nodes that matter to a driver, and the keys that are read on them.
NODE_TAGS = {
    *(("barrier", kind) for kind in (*_BLOCKS, *_GATES)),
    *(("ford", kind) for kind in _FORDS),
    ("highway", "ford"),
    SIGNALS,
}
NODE_KEYS = ("barrier", "ford", "highway", "locked", "traffic_signals:direction", *_CAR_KEYS, *_SERVICE_KEYS)


def way_values(tags: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return the source values of a way that take more than copying a tag. None if nobody can drive or walk it."""
    rules = _rules(tuple((key, str(tags[key])) for key in _WAY_KEYS if key in tags))
    if rules is None:
        return None
    values = rules | lane_values(tags)
    values |= {key: tags[key] for key in _SPEED_KEYS if key in tags}
    if "oneway" not in tags:
        shut = {key.partition(":")[2] for key in tags.keys() & _ONE_WAY_KEYS if tags[key] == "no"}
        if len(shut) == 1:
            values["oneway"] = "yes" if shut == {"backward"} else "-1"
    if values.get("highway") == FERRY:
        values["time_min"] = meanings.duration_min(tags.get("duration"))
    return values


@lru_cache(maxsize=4096)
def _rules(pairs: tuple[tuple[str, str], ...]) -> dict[str, Any] | None:
    tags = dict(pairs)
    if "highway" not in tags and tags.get("route") == FERRY:
        return _ferry(tags)
    classes = meanings.road_classes(tags.get("highway"))
    modes = meanings.class_modes(tags["highway"]) if classes else None
    if modes is None or tags.get("area") == "yes":
        return None
    access = _off_road(tags, classes) if modes == "walk" else _on_road(tags)
    foot = tags.get("foot", "no" if modes == "drive" or tags.get("motorroad") == "yes" else tags.get("access"))
    walk = foot != "no" and modes != "drive"
    impassable = access != BARRIER and any(tags.get(key) == value for key, value in _IMPASSABLE.items())
    if access == BARRIER and not walk:
        return None
    values = {"impassable": True} if impassable else {}
    values |= {"ford": True} if tags.get("ford") in _FORDS else {}
    if walk and (impassable or access == BARRIER):
        return {**values, "modes": "walk"}
    return {**values, "modes": "both" if walk else "drive", "access": BARRIER if impassable else access}


def _stated(tags: Mapping[str, Any], keys: tuple[str, ...]) -> str | None:
    """Return what the most specific of some keys says. Of several values in one, the most open holds."""
    for key in keys:
        if said := [_MEANINGS[word] for word in meanings.words(tags.get(key)) if word in _MEANINGS]:
            return min(said, key=ROADS.field("access").choices.index)
    return None


def _or_for_services(access: str, tags: Mapping[str, Any]) -> str:
    """Open to emergency vehicles what is closed to all but them or buses."""
    is_let_through = _stated(tags, _SERVICE_KEYS) not in (None, BARRIER)
    return EMERGENCY if access == BARRIER and is_let_through else access


def _on_road(tags: Mapping[str, str]) -> str:
    usual = EMERGENCY if tags["highway"] == "busway" else _SERVICES.get(tags.get("service", ""), PUBLIC)
    stated = _stated(tags, _CAR_KEYS)
    if stated == BARRIER and usual == EMERGENCY:
        return EMERGENCY
    # Leave to enter does not make a driveway a through road.
    return usual if stated is None or (stated, usual) == (PUBLIC, DESTINATION) else _or_for_services(stated, tags)


def _off_road(tags: Mapping[str, Any], classes: Sequence[str] = ()) -> str:
    """Only an explicit permission opens a track, a path or a pedestrian street, or lets a car past a bollard."""
    if "steps" in classes:
        return BARRIER
    stated = _stated(tags, _CAR_KEYS if "track" in classes else VEHICLE_KEYS)
    return stated if stated in (PUBLIC, DESTINATION) else _or_for_services(BARRIER, tags)


def _ferry(tags: Mapping[str, str]) -> dict[str, Any] | None:
    """A ferry that says nothing of vehicles takes them, unless it is described as one for passengers."""
    kind = tags.get("ferry")
    takes_cars = kind in ROAD_CLASSES or (kind in (None, "yes") and "foot" not in tags)
    access = _stated(tags, VEHICLE_KEYS) or (_stated(tags, ("access",)) or PUBLIC if takes_cars else BARRIER)
    walk = tags.get("foot", tags.get("access")) != "no"
    if access == BARRIER:
        return {"highway": FERRY, "modes": "walk"} if walk else None
    return {"highway": FERRY, "modes": "both" if walk else "drive", "access": access}


def matters(tags: Mapping[str, Any]) -> bool:
    """Tell whether a node is a barrier, a ford or a traffic signal."""
    return any((key, tags.get(key)) in NODE_TAGS for key in ("barrier", "ford", "highway"))


def is_ford(tags: Mapping[str, Any]) -> bool:
    """Tell whether a node is a ford."""
    return tags.get("ford") in _FORDS or tags.get("highway") == "ford"


def node_access(tags: Mapping[str, Any]) -> str:
    """Tell who may drive past a node. A gate is open unless it is locked or its tags say otherwise."""
    if tags.get("barrier") in _BLOCKS:
        return _off_road(tags)
    if tags.get("barrier") not in _GATES:
        return PUBLIC
    if tags.get("locked") == "yes":
        return _or_for_services(BARRIER, {"emergency": tags.get("emergency")})
    return _or_for_services(_stated(tags, _CAR_KEYS) or PUBLIC, tags)


def stored_access(value: Any) -> str | None:
    """Read a column of access: None where it restricts nobody, or means something else."""
    word = (as_text(value) or "").lower()
    return {"private": EMERGENCY}.get(word, word if word in (DESTINATION, EMERGENCY, BARRIER) else None)
