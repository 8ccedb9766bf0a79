"""Vehicles on the map: who goes where while time stands still, and each vehicle on its way while it plays."""

from __future__ import annotations

from qgis.core import QgsLineSymbol, QgsSymbol, QgsVectorLayer

from ....spec.analyses.buses import BUS_ROUTES, BUS_TRIPS, DROPOFFS, PICKUPS
from ....spec.analyses.dispatch import DESTINATIONS_OF
from ....spec.layers import Layer
from ....spec.text import tr
from ....spec.triage import GRADES, by_grade
from ..clock import NOW_MIN, PLAYING, STILL, follow_clock, moment, show_in_their_minutes
from ..symbols import (
    GRADE,
    GREY,
    INK,
    ORANGE,
    draw_in_order,
    grade_symbol,
    label_at,
    label_worst_first,
    line,
    mark_symbol,
    marker,
    set_labels,
    set_rules,
)
from .common import (
    Summary,
    cause_in_words,
    colour_by,
    formatted,
    style_people_left,
    style_routes,
    whole,
    with_marker_at,
    worst_on_top,
)

# A vehicle moves along its line at an even pace, and stays at the end while it loads or unloads.
_DONE = f'clamp(0, coalesce(({NOW_MIN} - "from_min") / ("arrives_min" - "from_min"), 1), 1)'
_PLACE = f"coalesce(line_interpolate_point($geometry, length($geometry) * {_DONE} * 0.999999), end_point($geometry))"
_ALL_FETCHED = f'coalesce("carried" = "people" AND {NOW_MIN} >= "last_fetched_min", false)'
_UNDER_WAY = f'{PLAYING} AND {NOW_MIN} >= "from_min" AND {NOW_MIN} < "until_min"'


def style(layer: QgsVectorLayer, name: str, summary: Summary) -> None:
    """Style one layer of the result."""
    carry, graded = summary["options"]["carry"], bool(by_grade(summary["by_severity"]))
    if name == "destinations":
        colour_by(layer, "name", summary["destinations"], lambda c: mark_symbol(DESTINATIONS_OF[carry], c, 1.5))
        filled = formatted(tr("%1 by minute %2"), whole("load"), 'ceil("last_arrival_min")')
        state = f"if({STILL} AND \"load\" > 0, '\\n' || {filled}, '')"
        set_labels(layer, f'"name" || {state}', size=9, strong=True, gap_mm=4)
    elif name == "unassigned":
        cause = cause_in_words(no_destination=tr("nowhere to go"))
        style_people_left(layer, cause, people=whole("people"), graded=graded)
    elif name == "sites":
        set_rules(layer, (tr("Base"), "", marker("diamond", "0,0,0,0", 9, INK, 0.4)))
        set_labels(layer, formatted(tr("Vehicles: %1"), '"vehicles"'), gap_mm=4.5, from_scale=60_000)
    elif name == "routes":
        style_routes(layer, "destination", summary["destinations"], LayerEnabled=STILL)
    elif name == "points":
        _points(layer, carry, graded=graded)
    else:
        _vehicles(layer, graded=graded)
    if name in ("destinations", "routes", "points"):
        follow_clock(layer)


def style_buses(layer: QgsVectorLayer, declared: Layer, summary: Summary) -> None:
    """Style a layer of the buses in an evacuation, which has the shelters and the starting points already."""
    if declared == BUS_TRIPS:
        _vehicles(layer, graded=False)
    elif declared == BUS_ROUTES:
        set_rules(layer, (tr("Bus route"), STILL, line(INK, 0.3, "dash")))
    elif declared == PICKUPS:
        set_rules(layer, (tr("Pick-up point"), f"NOT {_ALL_FETCHED}", marker("square", ORANGE, 1.6, INK, 0.2)))
    elif declared == DROPOFFS:
        set_rules(layer, (tr("Safe ground"), '"capacity" IS NULL', mark_symbol("shelters", "white")))
        stay = formatted(tr("%1 by bus"), whole("load"))
        label = f"\"name\" || if(\"load\" > 0, '\\n' || {stay}, '')"
        set_labels(layer, f'if("capacity" IS NULL, {label}, NULL)', strong=True, gap_mm=3.5)
    if declared in (BUS_ROUTES, PICKUPS, DROPOFFS):
        follow_clock(layer)


def _points(layer: QgsVectorLayer, kind: str, *, graded: bool) -> None:
    done = _ALL_FETCHED
    if graded:
        waiting = [(g.title, f"NOT {done} AND {GRADE} = {g.severity}", grade_symbol(g)) for g in GRADES]
    else:
        waiting = [(tr("People to move"), f"NOT {done}", mark_symbol(kind))]
    set_rules(layer, *waiting, (tr("All fetched"), done, marker("circle", "white", 1.6, GREY)))
    draw_in_order(layer, f"if({done}, 0, {GRADE})")  # the worst of those who still wait
    words = formatted(tr("%1 fetched by minute %2"), '"carried"', 'ceil("last_fetched_min")')
    label = f'concat("name", \'\\n\' || if("carried" > 0, {words}, NULL))'
    set_labels(layer, label, from_scale=20_000)
    label_worst_first(layer)
    # As a layer with a time of its own it stays off paper, where the plan's marks stand in the same places.
    layer.temporalProperties().setStartExpression(moment("first_fetched_min"))


def _vehicles(layer: QgsVectorLayer, *, graded: bool) -> None:
    loads = (
        [(g.title, f"{GRADE} = {g.severity}", g.fill) for g in GRADES] if graded else [(tr("Loaded"), "true", ORANGE)]
    )
    set_rules(
        layer,
        (tr("Empty vehicle"), f'{_UNDER_WAY} AND "people" = 0', _moving(line(GREY, 0.4, "dash"), "white")),
        *((title, f'{_UNDER_WAY} AND "people" > 0 AND {test}', _moving(line(INK, 0.6), c)) for title, test, c in loads),
    )
    if graded:
        worst_on_top(layer)
    set_labels(layer, "regexp_substr(\"vehicle\", '(\\\\d+)')", strong=True)
    label_at(layer, _PLACE, 2.5)
    show_in_their_minutes(layer)


def _moving(way: QgsLineSymbol, colour: str) -> QgsSymbol:
    """Put a vehicle on its way."""
    return with_marker_at(way, _PLACE, marker("square", colour, 3.6, INK, 0.5))
