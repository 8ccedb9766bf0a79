"""Relief centres on the map, for one plan and one demand level at a time."""

from __future__ import annotations

from qgis.core import QgsCategorizedSymbolRenderer, QgsRendererCategory, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ....spec.text import tr
from ..symbols import DARK_RED, INK, RED, driven, fill, marker, series_colour, set_labels, set_symbol, sized
from .common import Summary, alarm_ring, band, cause_in_words, formatted, largest, text_literal, whole, widest_first

_SHAPES = ("square", "hexagon", "star", "cross_fill", "diamond")  # of the types, so that they differ in grey too
_CLOSE = "@map_scale < 50000"  # farther out, shapes and sizes say what the longer labels would


def style(layer: QgsVectorLayer, name: str, summary: Summary) -> None:
    """Give a centre, its deliveries and its area one colour, and ring the unmet demand."""
    if name == "centres":
        _centres(layer, summary)
    elif name == "assignments":
        way, dashes = band(layer, "packages", INK, "demand"), "if(\"packages\" > 0, 'solid', 'dot')"
        set_symbol(layer, driven(way, StrokeColor=_colour(summary), StrokeStyle=dashes))
        widest_first(layer, "packages")
    elif name == "reach":
        area = fill("120,120,120,30", "120,120,120")
        set_symbol(layer, driven(area, FillColor=_colour(summary, 36), StrokeColor=_colour(summary, 90)))
    elif name == "unmet":
        most = largest(layer, "demand")
        ring = sized(marker("circle", "213,94,0,60", 6, RED, 0.45), f'4 + 5 * sqrt("unmet" / {most})')
        set_symbol(layer, ring)
        short = formatted(tr("%1 short"), 'format_number(ceil("unmet"), 0)')
        label = f"if({_CLOSE} OR {_cause('')} <> '', {short} || {_cause('')}, NULL)"
        set_labels(layer, label, colour=DARK_RED, gap_mm=4)
    elif name == "obstacles":
        set_symbol(layer, alarm_ring())
        set_labels(layer, f'"name" || {_cause(tr("too little stock"))}', colour=DARK_RED, strong=True, gap_mm=4)


def _centres(layer: QgsVectorLayer, summary: Summary) -> None:
    categories = []
    for i, name in enumerate(summary["types"]):
        symbol = marker(_SHAPES[i % len(_SHAPES)], "#777777", 7 if i % len(_SHAPES) == 0 else 8, INK, 0.4)
        categories.append(QgsRendererCategory(name, driven(symbol, FillColor=_colour(summary)), name))
    layer.setRenderer(QgsCategorizedSymbolRenderer("type", categories))
    stock = formatted(tr("stock %1"), whole("stock"))
    set_labels(layer, f"\"site\" || if({_CLOSE}, '\\n' || \"type\", '') || '\\n' || {stock}", strong=True, gap_mm=5)


def _colour(summary: Summary, alpha: int = 255) -> str:
    """Make the expression for a site's colour. There are more sites than colours, so each plan deals them anew."""
    dealt: dict[str, int] = {}
    cases = []
    for number, plan in enumerate(summary["front"]):
        sites, taken = [centre["site"] for centre in plan["centres"]], list[int]()
        # A site keeps its colour from the plan before, so that the eye can follow it along the chart.
        for site in sorted(sites, key=lambda site: site not in dealt):
            if site not in dealt or dealt[site] in taken:
                dealt[site] = min(set(range(len(sites))) - set(taken))
            taken.append(dealt[site])
            red, green, blue, _ = QColor(series_colour(dealt[site])).getRgb()
            cases.append(
                f'WHEN "plan" = {number} AND "site" = {text_literal(site)} THEN \'{red},{green},{blue},{alpha}\''
            )
        dealt = {site: dealt[site] for site in sites}
    return f"CASE {' '.join(cases)} END" if cases else "NULL"


def _cause(stock: str) -> str:
    """Make the expression for a few words on a point's cause. The usual one, no stock left, gets those given."""
    own = {"no_centre": tr("no centre in reach"), "own_centre": tr("needs its own centre")}
    return f"coalesce(': ' || nullif({cause_in_words(stock=stock, **own)}, ''), '')"
