"""The roads to protect and to clear on the map."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ....spec.text import tr
from ..symbols import BLUE, GREEN, PINK, drive_labels, label_at, line, marker, set_labels, set_symbol, sized
from .common import Summary, formatted, widest_first, with_marker_at

SIGN_MM = 9  # twice any mark: these roads end at marks, which are drawn above them
LATER_SIGN_MM = 6
_FIRST = '"rank" <= 5'
_MIDDLE = "point_on_surface($geometry)"
ALL_RANKS_SCALE = 30_000  # from farther out, only the first are labelled


def style(layer: QgsVectorLayer, name: str, summary: Summary) -> None:
    """Draw each road boldly, with a sign that shows even where it is too short to see, and its rank."""
    if name == "lifelines":
        set_symbol(layer, line(PINK, 0.9))
        return
    colour, shape, text = (GREEN, "star", tr("Clear %1")) if name == "clear" else (BLUE, "pentagon", tr("Protect %1"))
    sign = sized(marker(shape, colour, SIGN_MM, "white", 0.3), f"if({_FIRST}, {SIGN_MM}, {LATER_SIGN_MM})")
    set_symbol(layer, with_marker_at(line(colour, 1.6), _MIDDLE, sign))
    widest_first(layer, "rank")  # the first lies on top
    street = "'\\n' || \"name\"" if name == "protect" else "NULL"  # one clearing may take many streets
    rank = formatted(text, '"rank"')
    label = f"if({_FIRST} OR @map_scale < {ALL_RANKS_SCALE}, concat({rank}, {street}), NULL)"
    set_labels(layer, label, colour=colour, size=9, strong=True)
    label_at(layer, _MIDDLE, SIGN_MM / 2)
    drive_labels(layer, Priority='max(5, 10.5 - "rank" / 2)')
