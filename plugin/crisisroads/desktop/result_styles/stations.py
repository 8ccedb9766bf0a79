"""One plan of ambulance stations on the map. The classes are fixed, so a colour means the same in every plan."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeatureRequest,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRendererCategory,
    QgsSymbolLayer,
    QgsVectorLayer,
)

from ...spec.text import tr
from ..symbols import INK, RED, line, mark_symbol, marker, series_colour, set_labels, set_rules, sized
from .common import text_literal

# The least chance of being passable in each class, its colour and its width. Worse is darker and wider, also in grey.
_PASSABLE = ((95, "#8fc1e3", 0.55), (90, "#e6b000", 0.65), (75, RED, 0.8), (0, "#4d1a00", 0.95))
_COLOURS = 10  # the length of the series


def style(layer: QgsVectorLayer, name: str, summary: Mapping[str, Any]) -> None:
    """Colour each point like its station, and each route by its chance of being passable."""
    if name == "routes":
        _style_routes(layer)
    elif name == "stations":
        _colour_by_station(layer, "name", summary, mark_symbol("sites", scale=1.9), tr("Station"))
        text = text_literal(tr("%1 calls/h, busy %2%"))
        load = f'format({text}, format_number("calls_per_hour", 1), format_number("busy_percent", 0))'
        set_labels(layer, f"\"name\" || '\\n' || {load}", size=9, strong=True, gap_mm=4)
    elif name == "casualties":
        _style_points(layer, summary)


def station_colours(summary: Mapping[str, Any]) -> dict[str, str]:
    """Give each site one colour for all plans, and sites that are open together different ones while colours last."""
    plans = [summary["sites"], *(item["sites"] for item in summary["front"] if item["drawn"])]
    places: dict[str, int] = {}
    for name in dict.fromkeys(name for sites in plans for name in sites):
        taken = [places[other] for sites in plans if name in sites for other in sites if other in places]
        places[name] = min(range(_COLOURS), key=taken.count)
    return {name: series_colour(place) for name, place in places.items()}


def _colour_by_station(
    layer: QgsVectorLayer, field: str, summary: Mapping[str, Any], symbol: QgsMarkerSymbol, label: str
) -> None:
    """Colour by an expression, so that the legend lists no site that the shown plan leaves shut."""
    cases = " ".join(
        f"WHEN \"{field}\" = {text_literal(name)} THEN '{colour}'" for name, colour in station_colours(summary).items()
    )
    symbol.symbolLayer(0).setDataDefinedProperty(
        QgsSymbolLayer.Property.PropertyFillColor, QgsProperty.fromExpression(f"CASE {cases} END")
    )
    layer.setRenderer(QgsCategorizedSymbolRenderer(f'"{field}" IS NOT NULL', [QgsRendererCategory(1, symbol, label)]))


def _style_points(layer: QgsVectorLayer, summary: Mapping[str, Any]) -> None:
    most = layer.maximumValue(layer.fields().indexOf("calls_per_hour")) or 1
    served = sized(marker("circle", series_colour(0), 3, "white", 0.25), f'1.6 + 2.4 * sqrt("calls_per_hour" / {most})')
    _colour_by_station(layer, "station", summary, served, tr("Point, in its station's colour"))
    layer.renderer().addCategory(QgsRendererCategory(0, marker("circle", "213,94,0,40", 7, RED, 0.7), tr("No station")))
    split = text_literal(tr("lost: %1% road, %2% no vehicle"))
    loss = f'format({split}, format_number("lost_road_percent", 0), format_number("lost_busy_percent", 0))'
    set_labels(
        layer,
        f'CASE WHEN "station" IS NULL THEN "name" || {text_literal(tr(": no station"))} '
        f"WHEN @map_scale < 25000 THEN \"name\" || '\\n' || {loss} END",
        colour=INK,
    )


def _style_routes(layer: QgsVectorLayer) -> None:
    rules, above = [], 101
    for least, colour, width in _PASSABLE:
        if above > 100:
            label = tr("Passable: {low}% or more", low=least)
        else:
            label = tr("{low} to {high}%", low=least, high=above) if least else tr("Under {high}%", high=above)
        rules.append((label, f'"passable_percent" >= {least} AND "passable_percent" < {above}', line(colour, width)))
        above = least
    set_rules(layer, *rules)
    # Routes share their first stretches. The safest is drawn last there, so a dark line shows only where it is alone.
    layer.renderer().setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause("passable_percent", True)]))
    layer.renderer().setOrderByEnabled(True)
