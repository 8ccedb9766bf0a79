"""The layers with which an evacuation's areas, ways and destinations are drawn on paper."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsPalLayerSettings, QgsVectorLayer

from ...common.products.export_context import ExportContext
from ...common.products.tables import vertices
from ...spec.scenarios import Row
from ...spec.text import tr
from ..styles.symbols import BLUE, INK, edited_labels, fill, line, marker
from .memory_layers import memory_layer, shape_of, spot

MANY_AREAS = 15  # their numbers are then smaller


def area_layer(areas: dict[int, Row], *, is_numbered: bool = True) -> QgsVectorLayer:
    """Draw the boundaries of some areas, which are given by their numbers."""
    symbol = fill("235,185,60,70", INK, 0.5)
    shapes = [(str(number) * is_numbered, shape_of(area)) for number, area in areas.items() if area["wkb"]]
    layer = memory_layer("MultiPolygon", tr("Area to leave"), symbol, shapes, size=11 if len(areas) < MANY_AREAS else 8)
    with edited_labels(layer) as labels:
        labels.placement, labels.labelPerPart = QgsPalLayerSettings.Placement.Horizontal, True
    return layer


def route_layer(context: ExportContext, trips: Sequence[Row]) -> QgsVectorLayer:
    """Draw the ways of some trips, each with its destination as its `text`."""
    is_binding = context.summary["routes_binding"]
    title = tr("Keep to this route") if is_binding else tr("Usual way; any other will do")
    shapes = [(row["shelter"], shape_of(row)) for row in trips if context.is_route(row)]
    return memory_layer("LineString", title, line(BLUE, 0.7 if is_binding else 0.35), shapes)


def goal_layer(context: ExportContext, trips: Sequence[Row], shelters: Sequence[str] = ()) -> QgsVectorLayer:
    """Mark some shelters and the ends of some trips, which may be on safe ground."""
    places = {row["shelter"]: vertices(row["wkb"])[-1] for row in trips if vertices(row["wkb"])}
    places |= {name: row["at"] for name, row in context.facilities.items() if name in places or name in shelters}
    spots = [(name, spot(place)) for name, place in places.items() if place]
    return memory_layer("Point", tr("Where to go"), marker("star", BLUE, 6, "white", 0.3), spots, size=8)
