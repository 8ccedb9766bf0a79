"""The layers of a plan's base map. They are only drawn: of a result, only names and outlines depend on them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .fields import Field
from .layers import NAME, Layer
from .text import tr

DISTRICTS = ("city", "town", "borough", "suburb", "village", "quarter")  # the most important first
SMALL_DISTRICTS = ("neighbourhood", "hamlet")

MAP_AREAS = Layer(
    "map_areas",
    "MultiPolygon",
    "Sea, lakes and parks",
    (NAME, Field("kind", "text", "Kind", "sea, water or park.")),
    since=2,
)
MAP_LINES = Layer(
    "map_lines",
    "LineString",
    "Coast, rivers and railways",
    (NAME, Field("kind", "text", "Kind", "coast, river, stream or railway.")),
    since=2,
)
MAP_NAMES = Layer(
    "map_names",
    "Point",
    "Towns and districts",
    (
        NAME,
        Field("kind", "text", "Kind", "city, town, borough, suburb, village, quarter, neighbourhood or hamlet."),
        Field("population", "int", "Population"),
        Field("from_scale", "int", "Shown from the scale", "Farther out, it would run into a greater place's name."),
    ),
    since=2,
)
BASE_MAP = (MAP_AREAS, MAP_LINES, MAP_NAMES)  # from the bottom up
BASE_MAP_FACT = "base_map"  # lists the layers that an import found; a plan from before the base map lacks it


def base_map_advice(info: Mapping[str, Any]) -> str:
    """Tell, from a plan's facts, how it could get the base map that it lacks. Empty if there is nothing to get."""
    if BASE_MAP_FACT in info or "sample" in info or "OpenStreetMap" not in str(info.get("credit")):
        return ""
    return tr("No base map: import the roads again to get one")
