"""Changing the speeds of road classes in a plan. Only links whose source gave no speed follow their class."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Mapping
from typing import Any

from ..spec.errors import InputError
from ..spec.fields import Field
from ..spec.roads import FALLBACK_CLASS, ROAD_CLASSES
from ..spec.text import tr

CLASS_SPEED = Field("speed", "real", "Default speed", minimum=1, maximum=300)


def links_of_classes(database: sqlite3.Connection) -> list[dict[str, Any]]:
    """Read the links of an upgraded plan that follow their class."""
    cursor = database.execute(
        "SELECT fid, highway, length_m, time_min, time_back_min, class_kmh FROM roads "
        "WHERE defaulted LIKE 'speed%' AND length_m > 0 AND time_min > 0"
    )
    columns = [column[0] for column in cursor.description]
    return [dict(zip(columns, row)) for row in cursor]


def class_speeds(database: sqlite3.Connection) -> dict[str, float]:
    """Return the speeds that a plan stores for the classes that its links follow."""
    rows = database.execute("SELECT highway, max(class_kmh) FROM roads WHERE class_kmh > 0 GROUP BY highway")
    return {name: kmh for name, kmh in rows if name in ROAD_CLASSES}


def require_classes(names: Iterable[str]) -> None:
    """Stop at a name that is no road class."""
    for name in names:
        if name not in ROAD_CLASSES:
            text = tr("There is no road class “{name}”. There are: {all}.")
            raise InputError(text.format(name=name, all=", ".join(ROAD_CLASSES)))


def class_of(link: Mapping[str, Any]) -> str:
    """Return the class whose speed a link has."""
    return link["highway"] if link["highway"] in ROAD_CLASSES else FALLBACK_CLASS


def class_kmh(link: Mapping[str, Any]) -> float:
    """Return that speed. Format 1 did not store it, but then it had no delays either."""
    return link.get("class_kmh") or link["length_m"] * 0.06 / link["time_min"]


def at_class_speed(link: Mapping[str, Any], kmh: float) -> dict[str, Any]:
    """Return the values that another class speed changes. The delays stay."""
    more_min = link["length_m"] * 0.06 * (1 / kmh - 1 / class_kmh(link))
    times = {name: link.get(name) for name in ("time_min", "time_back_min")}
    least_min = link["length_m"] * 0.06 / kmh  # for a link whose time was shortened by hand
    return {"class_kmh": kmh, **{name: old and max(old + more_min, least_min) for name, old in times.items()}}
