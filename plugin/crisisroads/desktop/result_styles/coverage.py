"""Service areas on the map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import QgsProperty, QgsSingleSymbolRenderer, QgsSymbol, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ...spec.layers import PLACE_MARKS
from ...spec.text import tr
from ..symbols import INK, RED, fill, line, mark_symbol, marker, set_labels, set_rules
from .common import colour_by, text_literal, widest_first

# Viridis, from dark to light, so that the bands keep their order in grey.
_RAMP = ("#440154", "#3b528b", "#21918c", "#5ec962", "#e0c000")
_LIMIT_SLACK = 1e-9


def band_colour(index: int, count: int) -> str:
    """Return the colour of one of `count` bands: the nearer, the darker."""
    first = 1 if count <= 3 else 0
    place = first + (len(_RAMP) - 1 - first) * index / (count - 1) if count > 1 else 2
    low = min(int(place), len(_RAMP) - 2)
    ends = zip(QColor(_RAMP[low]).getRgb(), QColor(_RAMP[low + 1]).getRgb())
    return QColor(*(round(a + (b - a) * (place - low)) for a, b in ends)).name()


def style(layer: QgsVectorLayer, name: str, summary: Mapping[str, Any]) -> None:
    """Give a band one colour in its area, roads and people, and ring the people outside."""
    limits = [band["minutes"] for band in summary["bands"]]
    colours = [band_colour(i, len(limits)) for i in range(len(limits))]
    if name == "areas":
        set_rules(layer, *_by_band(limits, [fill(colour, colour) for colour in colours]))
        widest_first(layer, "minutes")
        layer.setOpacity(0.3)
    elif name == "reached":
        set_rules(layer, *_by_band(limits, [_street(colour) for colour in colours]))
        widest_first(layer, "minutes")
    elif name == "people":
        outside = (tr("Outside every band"), '"minutes" IS NULL', marker("circle", "213,94,0,60", 4.6, RED, 0.7))
        set_rules(
            layer, *_by_band(limits, [marker("circle", colour, 2.8, "white", 0.4) for colour in colours]), outside
        )
        timed = f'format({text_literal(tr("%1 in %2 min"))}, "people", round("time_min", 1))'
        untimed = f'format({text_literal(tr("%1 not reached"))}, "people")'
        set_labels(layer, f'if("time_min" IS NULL, {untimed}, {timed})', from_scale=40_000)
    elif name == "own_areas":
        colour_by(layer, "facility", summary["facilities"], _outline)
    else:
        kind = summary["options"]["from_layer"]
        symbol = mark_symbol(kind, scale=1.4) if kind in PLACE_MARKS else marker("star", INK, 5, "white")
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))
        set_labels(layer, '"name"', size=9, strong=True, gap_mm=3.5)


def _by_band(limits: Sequence[float], symbols: Sequence[QgsSymbol]) -> list[tuple[str, str, QgsSymbol]]:
    return [
        (tr("{low:g} to {high:g} min", low=low, high=high), f'abs("minutes" - {high!r}) < {_LIMIT_SLACK}', symbol)
        for low, high, symbol in zip([0, *limits], limits, symbols)
    ]


def _street(colour: str) -> QgsSymbol:
    symbol = line(colour, 0.8)
    symbol.setDataDefinedWidth(QgsProperty.fromExpression("clamp(0.15, 12000 / @map_scale, 1)"))
    return symbol


def _outline(colour: str) -> QgsSymbol:
    return fill("0,0,0,0", colour)
