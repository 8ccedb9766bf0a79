"""Who may use an OpenStreetMap way or pass a node, by the hierarchy of its access tags.

The answers are values of the roads' `access`. Emergency vehicles go wherever anyone is let through.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

from ...spec.layers import ROADS
from ...spec.roads import FERRY, ROAD_CLASSES
from . import tags as meanings
from .lanes import LANE_TAGS, lane_values
from .numbers import as_text, is_no_data
from .road_states import CLOSED, DESTROYED, IMPASSABLE, NO, SEASONAL, YES, says, states_of, tells_state
from .size_limits import SIZE_FIELDS, SIZE_TAGS, least_limits, tagged_limits

PUBLIC, DESTINATION, EMERGENCY, BARRIER = ROADS.field("access").choices  # from the most open to the least

VEHICLE_KEYS = ("motorcar", "motor_vehicle", "vehicle")  # the most specific first
CAR_KEYS = (*VEHICLE_KEYS, "access")
_SERVICE_KEYS = ("emergency", "bus", "psv")
_CONDITIONAL_KEYS = tuple(f"{key}:conditional" for key in CAR_KEYS)
_ONE_WAY_KEYS = tuple(f"oneway:{key}" for key in VEHICLE_KEYS)
_SIDED_KEYS = {way: tuple(f"{key}:{way}" for key in CAR_KEYS) for way in ("forward", "backward")}
_DIRECTION_KEYS = (*_ONE_WAY_KEYS, *_SIDED_KEYS["forward"], *_SIDED_KEYS["backward"])
_WAY_KEYS = (
    *("highway", "route", "ferry", "area", "service", "motorroad", "foot", "ford"),
    *(*CAR_KEYS, *_SERVICE_KEYS, *_CONDITIONAL_KEYS, *SIZE_TAGS),
)
ZONE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed")
_SPEED_KEYS = (*ZONE_KEYS, "maxspeed:forward", "maxspeed:backward", "surface")  # handed on under their own names
WAY_TAGS = (*_WAY_KEYS, *_DIRECTION_KEYS, *_SPEED_KEYS, *LANE_TAGS, "duration")

_MEANINGS = {
    **dict.fromkeys(("yes", "designated", "permissive", "official", "public"), PUBLIC),
    **dict.fromkeys(("destination", "customers", "residents", "discouraged"), DESTINATION),
    **dict.fromkeys(("private", "permit", "delivery", "agricultural", "forestry", "military", "restricted"), EMERGENCY),
    **dict.fromkeys(("emergency", "bus", "psv", "taxi"), EMERGENCY),
    "no": BARRIER,
}
_BARRING = (EMERGENCY, BARRIER)
_SERVICES = {
    **dict.fromkeys(("driveway", "parking_aisle", "parking", "drive-through"), DESTINATION),
    **dict.fromkeys(("emergency_access", "bus", "private"), EMERGENCY),
}
_GATES = (  # open unless their tags say otherwise. Any other barrier is closed.
    *("gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "hampshire_gate", "bump_gate", "wicket_gate"),
    *("entrance", "sally_port", "border_control", "toll_booth", "checkpoint", "cattle_grid", "height_restrictor"),
    *("spikes", "arch", "chicane", "coupure", "kerb", "bump", "speed_bump", "no", "none"),
)
_FORDS = ("yes", "stepping_stones", "seasonal", "intermittent")
# The conditions that speak of a kind of vehicle or of trip, and not of a time.
_OF_VEHICLE = re.compile(r"[<>=]|\b(?:hazmat|trailer|caravan|hgv|delivery|destination|customers?|disabled)\b")
SIGNALS = "highway", "traffic_signals"
_NODE_STATE_KEYS = ("impassable", "passable", "bridge", "damage", "destroyed:bridge", "seasonal")
# A node matters to a driver if it has one of these keys or tags. `NODE_KEYS` are then read on it.
MARKING_KEYS = frozenset(("barrier", "ford", *_NODE_STATE_KEYS, *_CONDITIONAL_KEYS, *SIZE_TAGS))
MARKING_TAGS = (("highway", "ford"), SIGNALS)
NODE_KEYS = (*MARKING_KEYS, "highway", "locked", "kerb", "traffic_signals:direction", *CAR_KEYS, *_SERVICE_KEYS)


@lru_cache(maxsize=4096)
def is_way_tag(key: str) -> bool:
    """Tell whether `way_values` reads a key. Those of damage are no fixed list, as mappers put an event's name in."""
    return key in WAY_TAGS or tells_state(key)


def way_values(tags: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return the source values of a way that take more than copying a tag. None if nobody can drive or walk it."""
    rules = _rules(tuple((key, str(value)) for key, value in tags.items() if key in _WAY_KEYS or tells_state(key)))
    if rules is None:
        return None
    values = rules | lane_values(tags)
    values |= {key: tags[key] for key in _SPEED_KEYS if key in tags}
    if oneway := vehicle_oneway(tags):
        values["oneway"] = oneway
    if values.get("highway") == FERRY:
        values["time_min"] = meanings.duration_min(tags.get("duration"))
    return values


def vehicle_oneway(tags: Mapping[str, Any]) -> str | None:
    """Return the one-way code that tags for vehicles put in the place of `oneway`, if any do."""
    if tags.keys().isdisjoint(_DIRECTION_KEYS):
        return None
    shut = [way for way, keys in _SIDED_KEYS.items() if _stated(tags, keys) in _BARRING]
    if len(shut) == 1 and meanings.ONEWAY_CODES.get(str(tags.get("oneway")).lower(), "both") == "both":
        return "yes" if shut == ["backward"] else "-1"
    return next((tags[key] for key in _ONE_WAY_KEYS if key in tags), None)


@lru_cache(maxsize=4096)
def _rules(pairs: tuple[tuple[str, str], ...]) -> dict[str, Any] | None:
    tags = dict(pairs)
    is_ferry = "highway" not in tags and tags.get("route") == FERRY
    values = _ferry(tags) if is_ferry else _road(tags)
    if values is None:
        return None
    states = _way_states(tags)
    if values["modes"] == "walk":
        return None if DESTROYED in states else values
    values |= dict.fromkeys(states, True) | _limits_and_times(tags)
    if states & CLOSED:
        is_walked = values["modes"] == "both" and DESTROYED not in states
        values |= {"modes": "walk", "access": None} if is_walked else {"access": BARRIER}
    return values


def _road(tags: Mapping[str, str]) -> dict[str, Any] | None:
    classes = meanings.road_classes(tags.get("highway"))
    modes = meanings.class_modes(tags["highway"]) if classes else None
    if modes is None or tags.get("area") == "yes":
        return None
    access = _off_road(tags, classes) if modes == "walk" else _on_road(tags)
    foot = tags.get("foot", "no" if modes == "drive" or tags.get("motorroad") == "yes" else tags.get("access"))
    walk = foot != "no" and modes != "drive"
    values = {"ford": True} if tags.get("ford") in _FORDS else {}
    if access == BARRIER:
        return {**values, "modes": "walk"} if walk else None
    return {**values, "modes": "both" if walk else "drive", "access": access}


def _way_states(tags: Mapping[str, str]) -> set[str]:
    """Gather what a way's tags say of its state.

    A lifecycle prefix tells only of the past where the way is now of another class, or has a ford for its bridge.
    """
    states = set()
    for key, value in tags.items():
        prefix, _, thing = key.replace("_", ":").rpartition(":")
        is_lifecycle = thing in ("highway", "bridge") and prefix not in ("", "damage") and value != "no"
        if is_lifecycle and thing == "highway" and value not in ("yes", tags.get("highway")):
            continue
        if thing == "bridge" and tags.get("ford") in _FORDS:
            continue
        if tells_state(key):
            states |= states_of(key, "yes" if is_lifecycle else value)
    return states - {IMPASSABLE} if DESTROYED in states or tags.get("impassable") == "no" else states


def _limits_and_times(tags: Mapping[str, Any]) -> dict[str, Any]:
    """Return the size limits of a way or node, and when it is closed to cars."""
    limits, times = tagged_limits(tags), []
    for key, conditional in zip(CAR_KEYS, _CONDITIONAL_KEYS, strict=True):
        for condition in _closing_conditions(str(tags.get(conditional, ""))):
            if size := re.fullmatch(r"(?:max)?(height|width|weight)(?:rating)?\s*>=?([^()]+)", condition):
                limits.append((SIZE_FIELDS[size[1]], size[2]))
            if not _OF_VEHICLE.search(condition):
                times.append(condition)
        if key in tags:  # it overrules the conditions of less specific keys
            break
    return least_limits(limits) | ({"closed_when": "; ".join(dict.fromkeys(times))} if times else {})


def _closing_conditions(text: str) -> Iterator[str]:
    """Yield the conditions that bar cars, from a value such as `no @ (Nov-Apr); destination @ (22:00-06:00)`."""
    for value, condition in re.findall(r"([^@;]+)@((?:\([^()]*\)|[^;])+)", text):
        if _MEANINGS.get(value.strip().lower()) in _BARRING:
            yield re.sub(r"^\(([^()]*)\)$", r"\1", condition.strip()).strip()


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
    stated = _stated(tags, CAR_KEYS)
    if stated == BARRIER and usual == EMERGENCY:
        return EMERGENCY
    # Leave to enter does not make a driveway a through road.
    return usual if stated is None or (stated, usual) == (PUBLIC, DESTINATION) else _or_for_services(stated, tags)


def _off_road(tags: Mapping[str, Any], classes: Sequence[str] = ()) -> str:
    """Only an explicit permission opens a track, a path or a pedestrian street, or lets a car past a bollard."""
    if "steps" in classes:
        return BARRIER
    stated = _stated(tags, CAR_KEYS if "track" in classes else VEHICLE_KEYS)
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
    """Tell whether a node is a traffic signal, or has a rule for those who pass it."""
    if any(tags.get(key) == value for key, value in MARKING_TAGS):
        return True
    return not MARKING_KEYS.isdisjoint(tags) and ("barrier" in tags or bool(node_values(tags)))


def node_values(tags: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that a node gives to the road at its place. Most nodes give none."""
    values = _limits_and_times(tags)
    if tags.keys().isdisjoint(("barrier", "highway")):  # otherwise it is the gate or the signal that is damaged
        values |= {state: True for key in _NODE_STATE_KEYS if key in tags for state in states_of(key, tags[key])}
    if tags.get("ford") in _FORDS or tags.get("highway") == "ford":
        values["ford"] = 1
    if (access := node_access(tags)) != PUBLIC:
        values["access"] = access
    return values


def node_access(tags: Mapping[str, Any]) -> str:
    """Tell who may drive past a node. A gate is open unless it is locked or its tags say otherwise."""
    kinds, stated = set(meanings.words(tags.get("barrier"))), _stated(tags, CAR_KEYS)
    if not kinds:
        return PUBLIC
    is_gate = kinds <= {*_GATES} or (kinds == {"yes"} and stated)
    if not is_gate or (tags.get("kerb") == "raised" and tags.get("highway") != "crossing"):
        return _off_road(tags)
    if tags.get("locked") == "yes":
        return _or_for_services(BARRIER, {"emergency": tags.get("emergency")})
    return _or_for_services(stated or PUBLIC, tags)


def strictest_access(values: Sequence[Any]) -> Any:
    """Return the least open of some values of one access key, as those of the ways that make one edge."""
    choices = ROADS.field("access").choices
    return max(values, key=lambda value: choices.index(_stated({"": value}, ("",)) or PUBLIC))


def stored_closure(value: Any) -> str | None:
    """Read a column that says when a road is closed: in words, as OpenStreetMap's conditions, or as yes and no."""
    text = as_text(value) or ""
    if "@" in text:
        return _limits_and_times({_CONDITIONAL_KEYS[0]: text}).get("closed_when")
    if is_no_data(text) or says(f"{NO}|never|sansobjet", text):
        return None
    return SEASONAL if says(YES, text) else text


def stored_access(value: Any) -> str | None:
    """Read a column of access: None where it restricts nobody, or means something else."""
    word = (as_text(value) or "").lower()
    return {"private": EMERGENCY}.get(word, word if word in (DESTINATION, EMERGENCY, BARRIER) else None)
