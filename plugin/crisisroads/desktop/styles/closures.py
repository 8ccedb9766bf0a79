"""Blocks and closure lines. One that shuts a single direction has a red arrow that way, and says so in its label."""

from __future__ import annotations

from qgis.core import QgsExpression, QgsLineSymbol, QgsMarkerSymbol, QgsVectorLayer

from ...spec.choices import choice_title
from ...spec.layers import COMPASS, DIRECTION, MARKS
from ...spec.text import tr
from .symbols import RED, closure_symbol, drive, made_of, mark_symbol, marker, set_labels, set_rules, with_signs

BESIDE_MM = 3.2  # a line's arrow lies clear of a route that goes the open way
_IN_LEGEND = "$id IS NULL"  # where a symbol has no room beside it
_RUNS_EAST = "x(end_point($geometry)) >= x(start_point($geometry))"


def style_closures(layer: QgsVectorLayer, name: str) -> None:
    """Draw the layer `blocked` or `closures`."""
    has_field = layer.fields().indexOf(DIRECTION.name) >= 0  # a read-only plan stays old
    direction = f"lower(trim(coalesce(\"{DIRECTION.name}\", '')))" if has_field else "''"

    def by_compass(values: list[str], otherwise: str) -> str:
        cases = (f"WHEN {direction} = '{way}' THEN {value}" for way, value in zip(COMPASS, values))
        return f"CASE {' '.join(cases)} ELSE {otherwise} END"

    bearing, is_directed = by_compass([str(45 * i) for i in range(len(COMPASS))], "90"), f"{direction} IN {COMPASS}"
    if name == "blocked":
        title, plain = tr("Spot where a road is blocked"), mark_symbol(name)
        # The arrow leads up to the block, as the traffic that it stops does.
        arrow = _arrow(bearing, behind_mm=4.6)
        directed = made_of(QgsMarkerSymbol, *plain.symbolLayers(), *arrow.symbolLayers())
    else:
        title, plain = tr(MARKS[name].title), closure_symbol()
        as_drawn = f"{direction} = 'as_drawn'"
        directed = _with_arrow(closure_symbol(), _arrow(bearing), is_directed, turns=False)
        directed, is_directed = (
            _with_arrow(directed, _arrow("90"), as_drawn, turns=True),
            f"({is_directed} OR {as_drawn})",
        )
    set_rules(layer, (title, f"NOT {is_directed}", plain), (tr("Closed the way of the arrow"), is_directed, directed))
    notes = (tr("{direction} closed", direction=choice_title(way)) for way in COMPASS)
    note = by_compass([QgsExpression.quotedString(text) for text in notes], "NULL")
    set_labels(layer, f'coalesce("name" || \': \' || {note}, "name", {note})', from_scale=15_000)


def _arrow(bearing: str, behind_mm: float = 0.0) -> QgsMarkerSymbol:
    """Make an arrow that an expression turns from the north, with its middle so far behind its place."""
    shaft, head = marker("line", RED, 3.4, RED, 0.7), marker("triangle", RED, 2.4, RED)
    for symbol, offset_mm in ((shaft, 0.8), (head, -1.4)):
        symbol.setAngle(90)  # in a legend
        offset = f"if({_IN_LEGEND}, '0,{offset_mm}', '0,{behind_mm + offset_mm:.1f}')"
        drive(symbol.symbolLayer(0), Angle=bearing, Offset=offset)
    return made_of(QgsMarkerSymbol, shaft.symbolLayer(0), head.symbolLayer(0))


def _with_arrow(symbol: QgsLineSymbol, arrow: QgsMarkerSymbol, where: str, *, turns: bool) -> QgsLineSymbol:
    """Put an arrow below the middle of the lines that a filter picks. Their labels lie above."""
    signs = with_signs(symbol, arrow, rotate=str(int(turns))).symbolLayers()[-1]
    offset = f"if({_IN_LEGEND}, 0, if({_RUNS_EAST}, 1, -1) * {BESIDE_MM})"
    drive(signs, LayerEnabled=f"{_IN_LEGEND} OR {where}", Offset=offset)
    return symbol
