"""Overture's segments, whose directions, speeds and access are lists of rules.

A rule may hold only `between` two shares of a segment's length, and only `when` some conditions are met. The last rule
that fits decides. See docs.overturemaps.org/guides/transportation/scoping-and-travel-modes.
"""

import json
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....spec.errors import InputError
from ....spec.text import tr
from ...monitor import Monitor
from ..access import DESTINATION, EMERGENCY
from ..numbers import as_text
from ..size_limits import SIZE_FIELDS, least_limits
from ..tags import PATH_KMH, class_modes

Rule = Mapping[str, Any]

RULE_COLUMNS = {  # and the columns that are made of each
    "access_restrictions": ("oneway", "access", "modes", "closed_when", *SIZE_FIELDS.values()),
    "speed_limits": ("speed_kmh", "speed_back"),
    "road_flags": ("bridge", "tunnel"),
    "level_rules": ("layer",),
}
LEAST_OVERLAP = 0.1  # a rule holds on a stretch if they share this much of the shorter one
_CARS = {"vehicle", "motor_vehicle", "car"}
_AT_MOST = ("less_than", "less_than_equal")


def is_overture(table: pd.DataFrame) -> bool:
    """Tell Overture's segments by their columns and subtypes."""
    return {"subtype", "class"} <= set(table.columns) and set(table["subtype"].dropna()) <= {"road", "rail", "water"}


def plain_segments(table: gpd.GeoDataFrame, source: str, monitor: Monitor) -> gpd.GeoDataFrame:
    """Cut the segments where their rules change, and give each stretch the usual columns of a road."""
    rows, timed = [], 0
    for position, segment in enumerate(table.to_dict("records")):
        rules = {name: _nested(segment.get(name), name, source) or [] for name in RULE_COLUMNS}
        timed += any(_when(rule, "during") and not _closes_at_times(rule) for rule in rules["access_restrictions"])
        names = _nested(segment.get("names"), "names", source) or {}
        name = names.get("primary") or as_text(segment.get("names.primary")) or as_text(segment.get("name"))
        for shape, start, end in _stretches(segment[table.geometry.name], rules, table.crs):
            held = {key: [rule for rule in own if _covers(rule, start, end)] for key, own in rules.items()}
            rows.append({"name": name, **_values(segment, held), "geometry": shape, "position": position})
    if timed:
        text = tr("{source}: {n:,} roads have rules for some hours only, which were not used.")
        monitor.warn(text.format(source=source, n=timed))
    plain = gpd.GeoDataFrame(rows, crs=table.crs)
    unruled = [made for rules, columns in RULE_COLUMNS.items() if rules not in table for made in columns]
    own = table.columns.difference(["highway", "position", table.geometry.name])  # a user's own columns count
    plain = plain.drop(columns=[*unruled, *own], errors="ignore")
    read = [*plain.columns, *RULE_COLUMNS, table.geometry.name]
    others = pd.DataFrame(table.drop(columns=read, errors="ignore")).iloc[plain.pop("position")]
    return plain.join(others.reset_index(drop=True))


def _nested(cell: Any, column: str, source: str) -> Any:
    """Read a list or an object, which some formats keep as JSON text."""
    if not isinstance(cell, str):
        return list(cell) if isinstance(cell, list | np.ndarray) else cell if isinstance(cell, dict) else None
    try:
        found = json.loads(cell or "null")
        if not all(isinstance(item, dict) for item in (found if isinstance(found, list) else [found or {}])):
            raise ValueError(cell)
    except (ValueError, RecursionError):
        text = tr("{source}: “{text}” in the column “{column}” is cut short, or is not JSON. Export it as GeoJSON.")
        raise InputError(text.format(source=source, text=cell[:60], column=column)) from None
    return [found] if isinstance(found, dict) and column in RULE_COLUMNS else found


def _stretches(line: Any, rules: Mapping[str, list[Rule]], crs: Any) -> list[tuple[Any, float, float]]:
    """Cut a line at the vertices nearest to where its rules begin and end, so that no junction moves."""
    shares = {share for own in rules.values() for rule in own for share in _between(rule)} - {0, 1}
    if not shares or not isinstance(line, shapely.LineString) or not line.length:
        return [(line, 0, 1)]
    xy = shapely.get_coordinates(line)
    east = np.cos(np.radians(xy[0, 1])) if crs is not None and crs.is_geographic else 1
    along = np.append(0, np.cumsum(np.hypot(*(np.diff(xy, axis=0) * (east, 1)).T)))
    along /= along[-1]
    cuts = sorted({0, len(xy) - 1, *(int(np.abs(along - share).argmin()) for share in shares)})
    return [(shapely.LineString(xy[i : j + 1]), along[i], along[j]) for i, j in pairwise(cuts)]


def _between(rule: Rule) -> tuple[float, ...]:
    return (0, 1) if rule.get("between") is None else tuple(rule["between"])


def _covers(rule: Rule, start: float, end: float) -> bool:
    low, high = _between(rule)
    return min(high, end) - max(low, start) >= LEAST_OVERLAP * min(high - low, end - start)


def _when(rule: Rule, condition: str) -> set[str]:
    value = (rule.get("when") or {}).get(condition)
    return set() if value is None else {value} if isinstance(value, str) else set(map(str, value))


def _fitting(rules: list[Rule], modes: set[str], heading: str) -> list[Rule]:
    """Keep the rules that hold at all hours for ordinary travellers of some modes."""
    return [
        rule
        for rule in rules
        if not _when(rule, "during")
        and all(size["comparison"] in _AT_MOST and _is_allowed(rule) for size in _sizes(rule))
        and (_when(rule, "mode") or modes) & modes
        and _when(rule, "heading") <= {heading}
    ]


def _is_allowed(rule: Rule) -> bool:
    return rule.get("access_type") != "denied"


def _sizes(rule: Rule) -> list[Rule]:
    """List the conditions on a vehicle's dimensions, all of which must be met."""
    sizes = (rule.get("when") or {}).get("vehicle")
    return [] if sizes is None else [{"comparison": None, **size} for size in sizes if isinstance(size, dict)]


def _binds_cars(rule: Rule) -> bool:
    return bool((_when(rule, "mode") or _CARS) & _CARS) and not (_when(rule, "using") or _when(rule, "recognized"))


def _closes_at_times(rule: Rule) -> bool:
    return (
        bool(_when(rule, "during"))
        and _binds_cars(rule)
        and not (_is_allowed(rule) or _sizes(rule) or _when(rule, "heading"))
    )


def _limits_and_times(rules: list[Rule]) -> dict[str, Any]:
    """Return the size limits of a stretch, in either direction, and when it is closed to cars."""
    limits = least_limits(
        (SIZE_FIELDS[size["dimension"]], f"{size.get('value')} {size.get('unit') or ''}")
        for rule in rules
        if _binds_cars(rule) and not _when(rule, "during")
        for size in _sizes(rule)
        if size.get("dimension") in SIZE_FIELDS and (size["comparison"] in _AT_MOST) == _is_allowed(rule)
    )
    times = dict.fromkeys(time for rule in rules if _closes_at_times(rule) for time in sorted(_when(rule, "during")))
    return {**dict.fromkeys(SIZE_FIELDS.values()), **limits, "closed_when": "; ".join(times) or None}


def _for_cars(rules: list[Rule], kind: str | None) -> str:
    """Tell who may drive, as for OpenStreetMap: a track needs leave, and leave for buses lets an ambulance in."""
    by_mode = [rule for rule in rules if _when(rule, "mode")]
    if class_modes(kind) == "walk":
        rules = [{"access_type": "denied"}, *(by_mode if kind != "steps" else ())]
    cars = _access(rules, _CARS, "")
    for_services = (rule for rule in _fitting(rules, {"emergency", "bus"}, "") if _when(rule, "mode"))
    return EMERGENCY if cars == "denied" and any(map(_is_allowed, for_services)) else cars


def _access(rules: list[Rule], modes: set[str], heading: str) -> str:
    """Tell who may pass one way: `public`, `destination`, `emergency` or `denied`."""
    found = "public"
    for rule in _fitting(rules, modes, heading):
        users = _when(rule, "using") | _when(rule, "recognized")
        if not users:
            found = "public" if _is_allowed(rule) else "denied"
        elif _is_allowed(rule):
            found = DESTINATION if users & {"at_destination", "as_customer"} else EMERGENCY
    return found


def _speed(rules: list[Rule], heading: str) -> str | None:
    limits = [rule["max_speed"] for rule in _fitting(rules, _CARS, heading) if rule.get("max_speed")]
    return f"{limits[-1].get('value')} {limits[-1].get('unit', 'km/h')}" if limits else None


def _values(segment: Mapping[str, Any], rules: Mapping[str, list[Rule]]) -> dict[str, Any]:
    flags = {flag for rule in rules["road_flags"] for flag in rule.get("values", ())}
    kind = as_text(segment["class"])
    if segment["subtype"] in ("rail", "water") or flags & {"is_under_construction", "is_abandoned"}:
        return {"highway": "no"}
    if kind in ("motorway", "trunk", "primary", "secondary", "tertiary") and (
        "is_link" in flags or segment.get("subclass") == "link"
    ):
        kind = f"{kind}_link"
    access = rules["access_restrictions"]
    # A rule for one heading and no mode is a one-way street, which binds no walker and lifts no other rule.
    both_ways = [rule for rule in access if not _when(rule, "heading")]
    barred = [
        way
        for way in ("forward", "backward")
        if _access([rule for rule in access if _when(rule, "heading")], _CARS, way) == "denied"
    ]
    cars, usual = _for_cars(both_ways, kind), class_modes(kind)
    path_speed = f"{PATH_KMH} km/h" if usual == "walk" else None
    drive = usual is not None and cars != "denied" and len(barred) < 2
    walk = usual in ("walk", "both") and _access(both_ways, {"foot"}, "") != "denied"
    return {
        "highway": (None if kind == "unknown" else kind) if drive or walk else "no",
        "modes": "both" if drive and walk else "drive" if drive else "walk" if walk else None,
        "oneway": "both" if len(barred) != 1 else "forward" if barred == ["backward"] else "backward",
        "access": cars if cars in (DESTINATION, EMERGENCY) else None,
        "speed_kmh": _speed(rules["speed_limits"], "forward") or path_speed,
        "speed_back": _speed(rules["speed_limits"], "backward"),
        **_limits_and_times(access),
        "bridge": int("is_bridge" in flags),
        "tunnel": int("is_tunnel" in flags),
        "layer": next((rule.get("value") for rule in reversed(rules["level_rules"])), None),
    }
