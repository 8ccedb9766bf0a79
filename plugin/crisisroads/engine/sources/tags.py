"""The meaning of single road attributes, as OpenStreetMap and road agencies write them."""

import math
import re
from collections.abc import Mapping
from statistics import harmonic_mean
from typing import Any

from ...spec.roads import FERRY, ROAD_CLASSES
from .numbers import as_text, is_no_data, tidy

KMH_PER_MPH = 1.609344

FOOT_CLASSES = {"footway", "path", "steps", "pedestrian", "track", "cycleway", "bridleway", "corridor"}
NOT_ROADS = {
    *("construction", "proposed", "planned", "abandoned", "disused", "razed", "raceway", "platform", "no"),
    *("bus_stop", "bus_guideway", "escape", "rest_area", "services", "elevator", "rail", "railway", "railroad"),
    *("standard_gauge", "narrow_gauge", "light_rail", "subway", "tram", "monorail", "funicular", "guided_busway"),
    *("water", "waterway", "river", "stream", "canal", "pipeline", "boundary", "paper_street"),
}
_SAME_AS = {
    "road": "unclassified",
    "street": "residential",
    "local": "residential",
    "collector": "tertiary",
    "arterial": "secondary",
    "freeway": "motorway",
    "expressway": "trunk",
    "ramp": "motorway_link",
    "alley": "service",
    "driveway": "service",
    "busway": "service",
    "walkway": "footway",
    "sidewalk": "footway",
    "stairs": "steps",
    "trail": "path",
    # NG911's road classes
    **dict.fromkeys(("service_drive", "parking_lot"), "service"),
    "vehicular_trail": "track",
    "walkway/pedestrian_trail": "footway",
    "stairway": "steps",
    "bike_path_or_trail": "cycleway",
    "bridle_path": "bridleway",
    # Ordnance Survey's road functions
    "a_road": "primary",
    "a_road_primary": "trunk",
    "b_road": "secondary",
    "b_road_primary": "primary",
    "minor_road": "tertiary",
    "local_road": "residential",
    **dict.fromkeys(("local_access_road", "restricted_local_access_road"), "service"),
    **dict.fromkeys(("secondary_access_road", "restricted_secondary_access_road"), "service"),
    # TIGER's MTFCC
    "s1100": "motorway",
    "s1200": "secondary",
    "s1400": "residential",
    "s1500": "track",
    "s1630": "motorway_link",
    **dict.fromkeys(("s1640", "s1730", "s1740", "s1750", "s1780"), "service"),
    "s1710": "footway",
    "s1720": "steps",
    "s1810": "path",
    "s1820": "cycleway",
    "s1830": "bridleway",
}
ONEWAY_CODES = {
    **dict.fromkeys(("yes", "y", "true", "1", "f", "ft", "forward", "in direction"), "forward"),
    **dict.fromkeys(("-1", "reverse", "t", "tf", "backward", "in opposite direction"), "backward"),
    **dict.fromkeys(("no", "n", "false", "0", "b", "both", "alternating"), "both"),
    **dict.fromkeys(("two-way", "two way", "twoway", "two_way", "both directions", "bidirectional"), "both"),
    **{"same direction": "forward", "opposite direction": "backward"},  # Canada's
    **{"indirection": "forward", "inoppositedirection": "backward", "bothdirections": "both"},  # INSPIRE's
}

# The source field that each tag fills.
ROAD_TAGS = {
    "name": "name",
    "highway": "highway",
    "oneway": "oneway",
    "junction": "junction",
    "maxspeed": "speed_kmh",
    "lanes": "lanes",
    "lanes:forward": "lanes_forward",
    "lanes:backward": "lanes_backward",
    "width": "width_m",
    "bridge": "bridge",
    "tunnel": "tunnel",
    "layer": "layer",
}
# The limits in km/h that a word, or the end of a code such as DE:urban, usually stands for.
NAMED_LIMITS = {
    **{"walk": 6, "living_street": 10, "bicycle_road": 30, "urban": 50, "rural": 90, "trunk": 100},
    **{"nsl_single": 97, "nsl_dual": 113, "motorway": 120, "none": 130},
}
# Assumptions: the most km/h that a car makes on each surface.
SURFACE_KMH = {
    **dict.fromkeys(("compacted", "fine_gravel"), 60.0),
    **dict.fromkeys(("unpaved", "gravel", "pebblestone", "sett"), 40.0),
    **dict.fromkeys(("dirt", "ground", "cobblestone", "unhewn_cobblestone"), 30.0),
    **dict.fromkeys(("earth", "grass", "sand", "rock"), 20.0),
    "mud": 10.0,
}
PATH_KMH = 15.0  # assumed, on a track or pedestrian street that is open to vehicles
M_PER_FOOT = 0.3048
LENGTH_UNITS = {
    **dict.fromkeys(("m", "metres", "meters"), 1.0),
    **dict.fromkeys(("ft", "feet"), M_PER_FOOT),
    **dict.fromkeys(("in", "inches"), M_PER_FOOT / 12),
    **{"cm": 0.01, "mm": 0.001},
}
_FEET_AND_INCHES = re.compile(
    r"(\d+(?:\.\d+)?)\s*(?:['\u2032\u2019]|ft\b|ft(?=\d)|feet)[\s-]*([\d.]*\d)?\s*(?:[\"\u2033\u201d]|''|inches|in)?"
)

WATER_TAGS = {  # the first that fits decides
    ("natural", "coastline"): "shore",
    ("natural", "water"): "area",
    ("waterway", "riverbank"): "area",
    ("waterway", "dock"): "area",
    ("landuse", "reservoir"): "area",
    ("waterway", "river"): "river",
    ("waterway", "canal"): "river",
    ("waterway", "tidal_channel"): "river",
}
# Water that people walk over, under or round: any value but “no” of these keys, and these values of those.
_PASSABLE_KEYS = ("tunnel", "culvert", "covered", "bridge", "intermittent", "seasonal")
_PASSABLE_VALUES = {
    "location": ("underground", "indoor", "roof", "rooftop", "overhead"),
    "water": ("stream", "ditch", "drain", "pool", "swimming_pool", "reflecting_pool", "fountain", "intermittent"),
    "waterway": ("stream", "ditch", "drain"),
    "amenity": ("fountain",),
    "leisure": ("swimming_pool",),
}
WATER_KEYS = tuple(dict.fromkeys([*(key for key, _ in WATER_TAGS), *_PASSABLE_KEYS, *_PASSABLE_VALUES]))


def words(value: Any) -> list[str]:
    """Split a value that may hold several, as `50;80` or a simplified edge's `['50', '80']` does."""
    text = tidy(as_text(value) or "").lower()
    parts = re.split(r"[;|,]" if text.startswith("[") else r"[;|]", text)
    return [word for part in parts if (word := part.strip("[]'\" "))]


def road_classes(value: Any) -> list[str]:
    """Return the known classes that a value names."""
    names = (re.sub(r"_grade\d$", "", word.replace(" ", "_")) for word in words(value))
    known = (_SAME_AS.get(name, name) for name in names)
    return [
        name for name in known if name in ROAD_CLASSES or name in FOOT_CLASSES or name in NOT_ROADS or name == FERRY
    ]


def class_modes(value: Any) -> str | None:
    """Tell who may use a road of this class: None if it is no road. An unknown class is open to all."""
    classes = set(road_classes(value))
    if classes & NOT_ROADS:
        return None
    if classes & FOOT_CLASSES:
        return "walk"
    return "drive" if classes & {"motorway", "motorway_link"} else "both"


def measures(value: Any, units: dict[str, float], most: float) -> list[float]:
    """Read the numbers of a value, each times the factor of its unit. Those above `most` are mistakes."""
    found = (re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*(\D*)", word) for word in words(value))
    sizes = (float(match[1].replace(",", ".")) * units[match[2]] for match in found if match and match[2] in units)
    return [size for size in sizes if 0 < size <= most]


def speed_kmh(value: Any, bare_unit: float = 1.0) -> float | None:
    """Read a speed. Several are taken to hold for equal lengths, so that their times add up."""
    units = {"": bare_unit, "km/h": 1, "kmh": 1, "kph": 1, "mph": KMH_PER_MPH, "knots": 1.852}
    speeds = measures(value, units, most=300)
    return harmonic_mean(speeds) if speeds else None


def limit_kmh(value: Any) -> float | None:
    """Read a speed limit, which may also be a word such as `walk` or a code such as `DE:zone30`."""
    limits = []
    for word in words(value):
        if zone := re.fullmatch(r"([a-z-]+):(?:zone:?)?([1-9]\d{0,2})", word):
            limits.append(float(zone[2]) * (KMH_PER_MPH if zone[1][:2] in ("gb", "uk", "us") else 1))
        elif limit := NAMED_LIMITS.get(word.rpartition(":")[2]) or speed_kmh(word):
            limits.append(limit)
    return harmonic_mean(limits) if limits else None


def surface_kmh(value: Any) -> float:
    """Return the most that a surface allows."""
    return min((SURFACE_KMH.get(word, math.inf) for word in words(value)), default=math.inf)


def duration_min(value: Any) -> float | None:
    """Read a duration: minutes, HH:MM, HH:MM:SS, or ISO 8601's PT1H30M."""
    text = (as_text(value) or "").upper()
    forms = (r"()(\d+(?:\.\d+)?)()", r"(\d+):(\d\d?)(?::(\d\d))?", r"PT(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?")
    match = next(filter(None, (re.fullmatch(form, text) for form in forms)), None)
    hours, minutes, seconds = (float(part or 0) for part in (match.groups() if match else (0, 0, 0)))
    total = hours * 60 + minutes + seconds / 60
    return total if 0 < total <= 14 * 24 * 60 else None  # no crossing takes over two weeks


def lane_count(value: Any) -> float | None:
    """Read a number of lanes; of several, the least."""
    return min(measures(value, {"": 1}, most=30), default=None)


def width_m(value: Any) -> float | None:
    """Read a width; of several, the least."""
    return min(lengths_m(value, 1, most=200), default=None)


def lengths_m(value: Any, bare_unit: float, most: float) -> list[float]:
    """Read the lengths of a value, which may be in feet and inches."""
    text = as_text(value) or ""
    if not text.startswith("["):  # in a list the same sign is a quotation mark
        text = _FEET_AND_INCHES.sub(_in_feet, text)
    return measures(text, {"": bare_unit, **LENGTH_UNITS}, most)


def _in_feet(feet_and_inches: re.Match[str]) -> str:
    return f"{float(feet_and_inches[1]) + float(feet_and_inches[2] or 0) / 12} ft"


def is_set(value: Any) -> bool:
    """Read a bridge or tunnel flag. Here, unlike in a one-way code, F means false."""
    unset = ("no", "n", "f", "false", "0", "building_passage")
    return any(word not in unset and not is_no_data(word) for word in words(value))


def level(value: Any) -> float | None:
    """Read the `layer` of a road."""
    return next((float(word) for word in words(value) if re.fullmatch(r"[+-]?\d{1,2}", word)), None)


def water_kind(tags: Mapping[str, Any]) -> str | None:
    """Tell whether an object is a `river` line, a `shore` line or an `area` of water. None if it stops no walk."""
    kind = next((kind for (key, value), kind in WATER_TAGS.items() if tags.get(key) == value), None)
    passable = any(tags.get(key, "no") not in ("no", "0") for key in _PASSABLE_KEYS) or any(
        tags.get(key) in values for key, values in _PASSABLE_VALUES.items()
    )
    return None if passable and kind != "shore" else kind


def is_flowing(tags: Mapping[str, Any]) -> bool:
    """Tell a stretch of a river or canal, which nobody walks round however short it is, from a pond."""
    return tags.get("water") in ("river", "canal", "lock") or tags.get("waterway") in ("riverbank", "river", "canal")
