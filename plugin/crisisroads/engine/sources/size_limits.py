"""Limits on a vehicle's height, width and weight, in metres and tonnes."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from .tags import LENGTH_UNITS, lengths_m, measures

SIZE_FIELDS = {"height": "max_height_m", "width": "max_width_m", "weight": "max_weight_t"}
RESTRICTOR_M = 2.1  # assumed under a height restrictor with no figure: they are put up to stop all but cars

WEIGHT_UNITS = {
    **dict.fromkeys(("t", "tonne", "tonnes"), 1.0),
    **dict.fromkeys(("st", "ton", "tons"), 0.90718474),  # the short ton is the least that the word can mean
    **dict.fromkeys(("lb", "lbs", "pounds"), 0.00045359237),
    "lt": 1.0160469,
    "kg": 0.001,
}
UNITS = {"max_height_m": LENGTH_UNITS, "max_width_m": LENGTH_UNITS, "max_weight_t": WEIGHT_UNITS}
SIZE_TAGS = {  # a limit for one direction is taken for both
    f"max{key}{suffix}": field
    for key, field in (*SIZE_FIELDS.items(), ("weightrating", SIZE_FIELDS["weight"]))
    for suffix in ("", ":physical", ":legal", ":forward", ":backward")
}


def size_limit(field: str, value: Any, unit: str = "") -> float | None:
    """Read a limit; of several, the least. A bare number is in `unit`, or else in the field's own.

    No road is 100 m high or bears 1,000 t, so such bare numbers are centimetres and kilograms. 99 or 9999 is no limit.
    """
    if re.fullmatch(r"9{2,}(\.[09]*)?", str(value)):
        return None
    bare = UNITS[field].get(unit, 1.0)
    if field == SIZE_FIELDS["weight"]:
        text = re.sub(r"(?<=\d)[, ](?=\d{3}\b)", "", value) if isinstance(value, str) else value
        found = [t / 1000 if t >= 1000 else t for t in measures(text, {"": bare, **WEIGHT_UNITS}, most=200_000)]
    else:
        found = [m / 100 if m >= 100 else m for m in lengths_m(value, bare, most=1000)]
    return round(min(found), 3) if found else None


def least_limits(limits: Iterable[tuple[str, Any]]) -> dict[str, float]:
    """Return the strictest limit of each field, given pairs of a field and a value as it was written."""
    found = ((limit, field) for field, value in limits if (limit := size_limit(field, value)))
    return {field: limit for limit, field in sorted(found, reverse=True)}


def tagged_limits(tags: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """List the limits of an OpenStreetMap way or node, for `least_limits`."""
    limits = [(SIZE_TAGS[key], value) for key, value in tags.items() if key in SIZE_TAGS]
    height = SIZE_FIELDS["height"]
    if "height_restrictor" in str(tags.get("barrier")) and height not in least_limits(limits):
        limits.append((height, RESTRICTOR_M))
    return limits
