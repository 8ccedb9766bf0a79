"""Service areas on the map."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsSymbol, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ....spec.layers import PLACE_MARKS
from ....spec.text import tr
from ..symbols import INK, RED, driven, fill, line, mark_symbol, marker, set_labels, set_rules, set_symbol
from .common import Summary, colour_by, formatted, widest_first

# Viridis, from dark to light, so that the bands keep their order in grey.
_RAMP = ("#440154", "#3b528b", "#21918c", "#5ec962", "#e0c000")
_FEW_FACILITIES = 12  # more get smaller symbols, or they would hide the nearest band
_LIMIT_SLACK = 1e-9


def band_colour(index: int, count: int) -> str:
    """Return the colour of one of `count` bands: the nearer, the darker."""
    first = 1 if count <= 3 else 0
    place = first + (len(_RAMP) - 1 - first) * index / (count - 1) if count > 1 else 2
    low = min(int(place), len(_RAMP) - 2)
    ends = zip(QColor(_RAMP[low]).getRgb(), QColor(_RAMP[low + 1]).getRgb())
    return QColor(*(round(a + (b - a) * (place - low)) for a, b in ends)).name()


def style(layer: QgsVectorLayer, name: str, summary: Summary) -> None:
    """Give a band one colour in its area, roads and people. With own areas, land and roads take their facility's."""
    limits, own = [band["minutes"] for band in summary["bands"]], summary["options"]["areas"] == "own"
    colours, facilities = [band_colour(i, len(limits)) for i in range(len(limits))], summary["facilities"]
    if name == "areas":
        set_rules(layer, *_by_band(limits, [fill("0,0,0,0" if own else colour, colour) for colour in colours]))
        widest_first(layer, "minutes")
        layer.setOpacity(0.3)
    elif name == "own_areas":
        colour_by(layer, "facility", facilities, _tint)
    elif name == "reached" and own:
        colour_by(layer, "facility", facilities, _street)
    elif name == "reached":
        set_rules(layer, *_by_band(limits, [_street(colour) for colour in colours]))
        widest_first(layer, "minutes")
    elif name == "people":
        # The plan's own marks lie on top, so these are wide enough to show around them.
        discs = [marker("circle", colour, 5.2, "white", 0.3) for colour in colours]
        outside = (tr("Outside every band"), '"minutes" IS NULL', marker("circle", "white", 6, RED, 0.7))
        set_rules(layer, *_by_band(limits, discs), outside)
        timed = formatted(tr("%1 in %2 min"), '"people"', 'round("time_min", 1)')
        untimed = formatted(tr("%1 not reached"), '"people"')
        set_labels(layer, f'if("time_min" IS NULL, {untimed}, {timed})', from_scale=40_000, gap_mm=3.2)
    else:
        kind, scale = summary["options"]["from_layer"], 1.6 if len(facilities) <= _FEW_FACILITIES else 1.1
        if own:
            colour_by(layer, "name", facilities, lambda colour: _facility(kind, colour, scale))
        else:
            set_symbol(layer, _facility(kind, "", scale))
        set_labels(layer, '"name"', size=9, strong=True, gap_mm=4)


def _facility(kind: str, colour: str, scale: float) -> QgsSymbol:
    return mark_symbol(kind, colour, scale) if kind in PLACE_MARKS else marker("star", colour or INK, 5, "white")


def _by_band(limits: Sequence[float], symbols: Sequence[QgsSymbol]) -> list[tuple[str, str, QgsSymbol]]:
    return [
        (tr("{low:g} to {high:g} min", low=low, high=high), f'abs("minutes" - {high!r}) < {_LIMIT_SLACK}', symbol)
        for low, high, symbol in zip([0, *limits], limits, symbols)
    ]


def _street(colour: str) -> QgsSymbol:
    return driven(line(colour, 0.8), StrokeWidth="clamp(0.15, 12000 / @map_scale, 1)")


def _tint(colour: str) -> QgsSymbol:
    """Make a fill so faint that a facility's nearer bands show darker, where they lie on its farther ones."""
    return fill(f"#2c{colour[1:]}", colour)
