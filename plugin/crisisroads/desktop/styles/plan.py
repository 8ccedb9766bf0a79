"""How a plan's own layers look."""

from __future__ import annotations

from qgis.core import QgsExpression, QgsLineSymbol, QgsVectorLayer

from ...spec.base_map import BASE_MAP
from ...spec.layers import MARKS, OSM_TURNS, OSM_WATER, POINT_MARKS
from ...spec.roads import FERRY
from ...spec.text import tr
from ...spec.triage import DELAYED, IMMEDIATE, MINOR
from .base_map import WATER_BLUE, style_base_layer
from .closures import style_closures
from .hazards import style_hazards
from .symbols import (
    BLUE,
    GRADE,
    GREEN,
    ORANGE,
    PINK,
    RED,
    SLATE,
    VIOLET,
    by_grade_of_feature,
    district_symbol,
    draw_in_order,
    driven,
    fill,
    grade_symbol,
    label_worst_first,
    line,
    mark_symbol,
    set_labels,
    set_rules,
    set_symbol,
    sized,
    turn_symbol,
)

MAIN_CLASSES = ("motorway", "trunk", "primary", "secondary")  # the greatest first
TURNS_FROM_SCALE = 4000
MAIN_GREY, STREET_GREY = "#8f8f8f", "#b4b4b4"
IS_MAIN = f'"highway" IN {MAIN_CLASSES}'
_IS_FERRY = f"\"highway\" = '{FERRY}'"
_IS_MINOR = f"NOT coalesce({IS_MAIN} OR {_IS_FERRY}, false)"
# A place often has a point for each grade. The worst is never the smaller, or the place would take a milder colour.
_SIZES_MM = {IMMEDIATE: (4.0, 4.8), DELAYED: (3.2, 4.0), MINOR: (2.2, 3.2)}  # for one person, and for 49 or more


def _street(colour: str, width: float) -> QgsLineSymbol:
    """Make a line that is thin at city scale and widens towards street scale."""
    return driven(line(colour, width), StrokeWidth=f"{width} * clamp(1, 20000 / @map_scale, 3.5)")


def _name_of(layer: str) -> str:
    """Return the expression for a mark's name. One without a name is called what the results call it."""
    noun = QgsExpression.quotedString(f"{tr(MARKS[layer].singular)} ")
    return f'coalesce(nullif(trim("name"), \'\'), {noun} || "fid")'


def road_views() -> dict[str, str]:
    """The ways of drawing the roads, with their titles."""
    return {"classes": tr("Road classes"), "parts": tr("Disconnected parts"), "defaulted": tr("Defaulted values")}


def style_roads(layer: QgsVectorLayer, view: str) -> None:
    """Draw the roads as a base map, or so that a doubt of the import report stands out."""
    if view == "parts":
        set_rules(
            layer,
            (tr("Largest part"), '"part" = 1', _street(STREET_GREY, 0.2)),
            (tr("Not connected to it"), '"part" > 1', line(VIOLET, 0.9)),
        )
    elif view == "defaulted":
        set_rules(
            layer,
            (tr("As in the source"), '"defaulted" IS NULL', _street(STREET_GREY, 0.2)),
            (tr("Default speed"), "\"defaulted\" = 'speed'", line(PINK, 0.5)),
            (tr("Default lanes"), "\"defaulted\" = 'lanes'", line(BLUE, 0.5)),
            (tr("Default speed and lanes"), "\"defaulted\" = 'speed, lanes'", line(ORANGE, 0.3)),
        )
    else:
        set_rules(
            layer,
            (tr("Main road"), IS_MAIN, _street(MAIN_GREY, 0.4)),
            (tr("Street"), f"\"modes\" IS NOT 'walk' AND {_IS_MINOR}", _street(STREET_GREY, 0.18)),
            (tr("Ferry"), _IS_FERRY, line("#6f93ad", 0.3, "dash")),
            (tr("Footway"), f"\"modes\" = 'walk' AND {_IS_MINOR}", line("#a0a0a0", 0.3, "dot")),
        )
        layer.renderer().rootRule().children()[-1].setMinimumScale(25_000)  # the footways
    layer.triggerRepaint()


def _style_casualties(layer: QgsVectorLayer) -> None:
    rules = []
    for grade, (least, most) in _SIZES_MM.items():
        symbol = sized(grade_symbol(grade), f'scale_linear(sqrt(coalesce("count", 1)), 1, 7, {least}, {most})')
        rules.append((tr("Casualties: {grade}", grade=grade.title), f"{GRADE} = {grade.severity}", symbol))
    set_rules(layer, *rules)
    draw_in_order(layer, GRADE)
    codes = by_grade_of_feature(lambda grade: f" ({grade.code})")
    code = f'if("severity" IS NULL, NULL, {codes})'
    set_labels(layer, f"concat({_name_of('casualties')}, ': ' || \"count\", {code})", from_scale=15_000)
    label_worst_first(layer)


def style_plan_layer(layer: QgsVectorLayer, name: str) -> None:
    """Give a layer of the plan its usual symbols and labels."""
    if name == "roads":
        style_roads(layer, "classes")
        set_labels(layer, '"name"', colour="#666666", size=7, from_scale=6000)
    elif name == "hazards":
        style_hazards(layer)
    elif name in ("blocked", "closures"):
        style_closures(layer, name)
    elif name == "districts":
        set_symbol(layer, district_symbol())
        set_labels(layer, '"name"', colour=SLATE, quiet=True)
    elif name == "turns":
        set_rules(
            layer,
            (tr("Banned turn"), "\"rule\" IS NOT 'free'", turn_symbol(RED)),
            (tr("Freed turn"), "\"rule\" = 'free'", turn_symbol(GREEN)),
        )
    elif name == OSM_TURNS.name:
        set_symbol(layer, turn_symbol(RED, 0.35))
        layer.setScaleBasedVisibility(True)
        layer.setMinimumScale(TURNS_FROM_SCALE)
    elif name in ("water", OSM_WATER.name):
        set_symbol(layer, line(WATER_BLUE, 0.35))
    elif name in (declared.name for declared in BASE_MAP):
        style_base_layer(layer, name)
    elif name == "population":
        set_symbol(layer, fill("120,110,80,16", "120,110,80,24"))
    elif name == "casualties":
        _style_casualties(layer)
    elif name in POINT_MARKS:
        set_symbol(layer, mark_symbol(name))
        label = '"name"' if name == "cleared" else _name_of(name)
        set_labels(layer, label, from_scale=0 if name == "hospitals" else 15_000)
