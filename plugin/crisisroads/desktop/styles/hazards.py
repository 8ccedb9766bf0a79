"""Hazard zones: in warm colours and with a firm edge, unlike water; darker where they arrive sooner."""

from __future__ import annotations

from qgis.core import (
    QgsExpression,
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsLineSymbol,
    QgsProperty,
    QgsRenderContext,
    QgsSimpleFillSymbolLayer,
    QgsSymbolLayer,
    QgsVectorLayer,
)

from ...spec.layers import SOURCE_EDGE
from ...spec.text import tr
from .clock import NOW_MIN, PLAYING, STILL, follow_clock
from .symbols import AMBER, DARK_RED, INK, RED, driven, fill, label_at, made_of, set_labels, set_rules

_MOST_NAMED = 12  # the many zones of a raster get no outline and no label
_FEW = f'count("from_min") <= {_MOST_NAMED}'
_SILENT = 'coalesce("closed", "speed_factor", "capacity_factor", "fail_per_km") IS NULL'
_SHUT = f'coalesce("closed" = 1 OR "speed_factor" = 0 OR {_SILENT}, false)'
_TIMED = 'coalesce("from_min" > 0, false)'
_TO_COME = f'coalesce("from_min" > {NOW_MIN}, false)'
_LATENESS = '("from_min" - minimum("from_min")) / (maximum("from_min") - minimum("from_min"))'


def style_hazards(layer: QgsVectorLayer) -> None:
    """Draw the zones, which advance while a result plays."""
    edge = f"color_rgba(213, 94, 0, if({_FEW}, 170, 0))"
    fading = f"color_rgba(213, 94, 0, 85 - 60 * coalesce({_LATENESS}, 0.6))"
    later = driven(_edged("213,94,0,55", RED, "solid"), StrokeColor=edge, FillColor=fading)
    set_rules(
        layer,
        (tr("Zone with closed roads"), f"{_SHUT} AND NOT {_TIMED}", _edged("213,94,0,55", RED, "solid")),
        (tr("Zone with impaired roads"), f"NOT {_SHUT} AND NOT {_TO_COME}", _edged("240,200,40,60", AMBER, "dash")),
        (tr("Zone that closes later; darker is sooner"), f"{_SHUT} AND {_TIMED} AND {STILL}", later),
        (
            tr("Closed by now"),
            f"{_SHUT} AND {_TIMED} AND {PLAYING} AND NOT {_TO_COME}",
            fill("213,94,0,150", "0,0,0,0"),
        ),
        (tr("Yet to come"), _TO_COME, fill("213,94,0,18", "0,0,0,0")),
        (tr("Edge of the hazard's raster"), f'"{SOURCE_EDGE.name}" IS NOT NULL', _source_edge()),
    )
    label = f"if({_TIMED} AND {_FEW}, {_from_minute()}, NULL)"
    set_labels(layer, label, colour=DARK_RED, size=7, from_scale=40_000, gap_mm=0)
    follow_clock(layer)


def style_for_print(layer: QgsVectorLayer) -> None:
    """Give a few zones a heavy edge, unlike a coast even in grey, and the names by which the notes know them."""
    if layer.featureCount() <= _MOST_NAMED:
        for symbol in layer.renderer().symbols(QgsRenderContext()):
            zone = symbol.symbolLayer(0)
            if isinstance(zone, QgsSimpleFillSymbolLayer) and zone.strokeColor().alpha():
                zone.setStrokeWidth(0.6)
                zone.setStrokeColor(zone.strokeColor().darker(130))
                zone.setDataDefinedProperty(QgsSymbolLayer.Property.PropertyStrokeColor, QgsProperty())
        text = f"""trim(concat("name", '\\n', if({_TIMED}, {_from_minute()}, NULL)))"""
        set_labels(layer, text, colour=DARK_RED, size=7)
        label_at(layer, "point_on_surface($geometry)", 0.2)


def _source_edge() -> QgsFillSymbol:
    """Make the line at which a zone's raster ends. Its dots and dashes are those of no road and no zone."""
    ends = f'geom_from_wkt("{SOURCE_EDGE.name}")'
    edge = QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": ends, "SymbolType": "Line"})
    dashes = {"color": INK, "width": "0.45", "line_style": "dash dot", "capstyle": "flat"}
    edge.setSubSymbol(QgsLineSymbol.createSimple(dashes))
    return made_of(QgsFillSymbol, edge)


def _from_minute() -> str:
    return f'format({QgsExpression.quotedString(tr("from minute %1"))}, round("from_min", 1))'


def _edged(colour: str, edge: str, style: str) -> QgsFillSymbol:
    """Make a fill whose outline tells it from the sea in grey print too."""
    return fill(colour, edge, 0.4, outline_style=style, joinstyle="round")
