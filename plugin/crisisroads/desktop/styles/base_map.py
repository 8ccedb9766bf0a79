"""The base map: pale, so that all that is drawn on it stands out. Blue is for water alone."""

from __future__ import annotations

from qgis.core import (
    QgsFontMarkerSymbolLayer,
    QgsMarkerSymbol,
    QgsNullSymbolRenderer,
    QgsSymbolLayer,
    QgsTextFormat,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ...spec.base_map import MAP_AREAS, MAP_LINES
from ...spec.text import tr
from .symbols import drive, fill, line, made_of, set_labels, set_rules, stacked

WATER_FILL, WATER_BLUE, PARK_GREEN, NAME_GREY = "#dcecf6", "#8dbfdf", "#e2efd9", "#5f6670"
STREAMS_FROM_SCALE = 80_000
_HAS_ROOM = 'coalesce(@map_scale <= "from_scale", true)'
_NAME_MM = "CASE \"kind\" WHEN 'city' THEN 3.4 WHEN 'town' THEN 3 ELSE 2.6 END"


def style_base_layer(layer: QgsVectorLayer, name: str) -> None:
    """Style a layer of the base map. It has no labels, so QGIS keeps its picture while results come and go."""
    if name == MAP_AREAS.name:
        set_rules(
            layer,
            (tr("Sea"), _is("sea"), fill(WATER_FILL, WATER_FILL)),  # the outline hides the seams between its tiles
            (tr("Park"), _is("park"), fill(PARK_GREEN, "0,0,0,0")),
            (tr("Water"), _is("water"), fill(WATER_FILL, WATER_BLUE)),
        )
    elif name == MAP_LINES.name:
        sleepers = line("white", 0.3, "dash")
        sleepers.symbolLayer(0).setPenCapStyle(Qt.PenCapStyle.FlatCap)
        set_rules(
            layer,
            (tr("Coast"), _is("coast"), line(WATER_BLUE, 0.2)),
            (tr("River or canal"), _is("river"), line(WATER_BLUE, 0.6)),
            (
                tr("Stream"),
                f"{_is('stream')} AND coalesce(@map_scale, 0) < {STREAMS_FROM_SCALE}",
                line(WATER_BLUE, 0.3),
            ),
            (tr("Railway"), _is("railway"), stacked(line("#8a8a8a", 0.55), sleepers)),
        )
    else:
        set_rules(layer, ("", _HAS_ROOM, made_of(QgsMarkerSymbol, _lettering(halo=True), _lettering(halo=False))))


def label_towns(layer: QgsVectorLayer) -> None:
    """Write the towns' names as labels, for print: they give way to marks and to the marks' names."""
    layer.setRenderer(QgsNullSymbolRenderer())
    set_labels(layer, f'if({_HAS_ROOM}, "name", NULL)', colour=NAME_GREY, size=6.5, gap_mm=0.5, quiet=True)


def _is(kind: str) -> str:
    return f"\"kind\" = '{kind}'"


def _lettering(*, halo: bool) -> QgsSymbolLayer:
    letters = QgsFontMarkerSymbolLayer(QgsTextFormat().font().family(), "A", 3, QColor("white" if halo else NAME_GREY))
    if halo:
        letters.setStrokeColor(QColor("white"))
        letters.setStrokeWidth(0.8)
        letters.setPenJoinStyle(Qt.PenJoinStyle.RoundJoin)
    drive(letters, Character='"name"', Size=_NAME_MM)
    return letters
