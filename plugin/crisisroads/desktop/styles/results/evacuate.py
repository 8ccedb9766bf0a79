"""An evacuation on the map: the routes while time stands still, and the load on the roads while it plays."""

from __future__ import annotations

import math
from functools import partial

from qgis.core import QgsFontMarkerSymbolLayer, QgsPalLayerSettings, QgsVectorLayer
from qgis.PyQt.QtGui import QColor, QFont

from ....spec.analyses.evacuate_layers import DEPARTURES
from ....spec.text import figure, tr
from ..clock import PLAYING, STILL, follow_clock, moment, show_in_their_minutes
from ..symbols import (
    BLUE,
    INK,
    ORANGE,
    RED,
    SKY,
    YELLOW,
    drive_labels,
    driven,
    edited_labels,
    fill,
    line,
    mark_symbol,
    marker,
    series_colour,
    set_labels,
    set_rules,
    sized,
    stacked,
    with_signs,
)
from .common import (
    Summary,
    alarm_ring,
    band,
    cause_in_words,
    formatted,
    label_beside,
    largest,
    style_people_left,
    style_routes,
    text_literal,
    whole,
)

_DARK_RED = "#882200"
_SAND = "235,185,60"
_SMALLER_FROM_AFAR = "clamp(0.45, 40000 / @map_scale, 1)"
MOST_FULL_RINGS = 12  # more of them, and their labels, would hide the town
ADVICE_OPACITY = 0.55
FULL, FULL_WITH_QUEUES = 0.95, 0.85  # shares of capacity; a queue discharges at only nine tenths of it
LONG_QUEUE_MIN = 5
SIGNS_FROM_SCALE = 25_000
ROOM_FOR_SHELTER_MM = 35  # the label of a smaller area on the map leaves its shelter to the routes


def style(layer: QgsVectorLayer, name: str, summary: Summary) -> None:
    """Style one layer of the result."""
    if name == "shelters":
        _shelters(layer, summary)
    elif name == "stranded":
        _stranded(layer)
    elif name == "evacuees":
        _starting_points(layer, labelled=not summary.get("waves"), small=bool(summary.get("areas")))
    elif name == "orders":
        _orders(layer, summary)
    elif name == "areas":
        _areas(layer, summary["options"]["ready_min"])
    elif name == "junctions":
        _junctions(layer)
    elif name == "queues":
        _queues(layer)
    elif name == "departures":
        _departures(layer, summary)
    elif name == "bottlenecks":
        set_rules(layer, (tr("Full for longest"), STILL, line(ORANGE, 4.0)))  # a halo under the routes
    elif name == "contraflow":
        head = marker("arrowhead", "white", 1.8, "white", 0.45)
        arrows = with_signs(line(INK, 2.6), head, on_top=True, placement="interval", interval=3, offset_along_line=1)
        set_rules(layer, (tr("All lanes this way"), STILL, arrows))
    else:
        _road_load(layer, FULL_WITH_QUEUES if summary.get("ladder") else FULL)
    if name not in ("stranded", "road_load"):
        follow_clock(layer)


def _shelters(layer: QgsVectorLayer, summary: Summary) -> None:
    rules = [
        (name, f'"name" = {text_literal(name)}', mark_symbol("shelters", series_colour(i), 1.4))
        for i, (name, load) in enumerate(summary["shelters"].items())
        if load
    ]
    if len(rules) < layer.featureCount():
        rules.append((tr("Receives nobody"), '"load" = 0', mark_symbol("shelters", "white")))
    set_rules(layer, *rules)
    filled = formatted(tr("%1 of %2"), whole("load"), whole("capacity"))
    filled = f'if("capacity" IS NULL, format_number("load", 0), {filled})'  # an exit has no limit
    state = f'if("load" > 0, {filled}, if("open", {text_literal(tr("not needed"))}, {text_literal(tr("not chosen"))}))'
    # The load is the final one, so it would mislead while the clock runs.
    label = f"\"name\" || if({STILL}, '\\n' || {state}, '')"
    set_labels(layer, label, strong=True, gap_mm=3.5)
    _stress_labels(layer, '"load" > 0', INK, "#555555")


def _stress_labels(layer: QgsVectorLayer, condition: str, colour: str, other_colour: str) -> None:
    """Make the labels that meet a condition bold, and let the others give way."""
    colours = f"if({condition}, '{colour}', '{other_colour}')"
    drive_labels(layer, Bold=f"if({condition}, 1, 0)", Priority=f"if({condition}, 10, 3)", Color=colours)


def _departures(layer: QgsVectorLayer, summary: Summary) -> None:
    """Routes that are only the usual way are paler than those that drivers must keep to."""
    grounds = sorted(layer.uniqueValues(layer.fields().indexOf("shelter")) - set(summary["shelters"]))
    style_routes(layer, "shelter", [*summary["shelters"], *grounds], LayerEnabled=STILL)
    is_advice = summary.get("routes_binding") is False and bool(summary.get("ladder"))
    layer.setOpacity(ADVICE_OPACITY if is_advice else 1.0)
    layer.setName(tr("Usual ways") if is_advice else tr(DEPARTURES.title))


def _stranded(layer: QgsVectorLayer) -> None:
    cause = cause_in_words(
        not_chosen=tr("no open shelter"),
        gave_way=tr("others come first"),
        no_capacity=tr("no road capacity"),
        no_shelter=tr("no shelter"),
        slow_start=tr("set off too late"),
        crowded=tr("roads full"),
    )
    style_people_left(layer, cause, whole("people"))
    if "fate" not in layer.fields().names():  # an older result
        return
    is_caught, ring = "\"fate\" = 'caught'", stacked(alarm_ring(), marker("cross2", RED, 3.4, _DARK_RED, 0.8))
    square, is_many = marker("square", "0,0,0,0", 5, BLUE, 0.6), layer.featureCount() > MOST_FULL_RINGS
    if is_many:
        size = f'(2 + 4 * sqrt("people" / {largest(layer, "people")})) * {_SMALLER_FROM_AFAR}'
        ring, square = sized(marker("cross2", _DARK_RED, 4, _DARK_RED, 0.7), size), sized(square, size)
    set_rules(
        layer,
        (tr("Caught by a zone"), is_caught, ring),
        (tr("Out of danger, but without a roof"), f"NOT {is_caught}", square),
    )
    words = f"if({is_caught}, {text_literal(tr('%1 caught: %2'))}, {text_literal(tr('%1 need a roof: %2'))})"
    label = f"format({words}, {whole('people')}, {cause})"
    set_labels(layer, label, strong=True, gap_mm=4, from_scale=SIGNS_FROM_SCALE * is_many)
    _stress_labels(layer, is_caught, _DARK_RED, BLUE)


def _starting_points(layer: QgsVectorLayer, *, labelled: bool, small: bool) -> None:
    """The points are `small` and have no labels where they would hide their areas."""
    most = largest(layer, "people")
    size = f'1.8 + 2.4 * sqrt("people" / {most})'
    size = f"({size}) * clamp(0.2, 5000 / @map_scale, 0.6)" if small else size
    empty = f'coalesce("evacuated" = "people" AND {moment("empty_min")} <= @map_start_time, false)'
    set_rules(
        layer,
        (tr("People to move"), f"NOT {empty}", sized(mark_symbol("evacuees"), size)),
        (tr("All have left"), empty, mark_symbol("evacuees", "white", 0.35 if small else 0.6)),
    )
    safe = formatted(tr("%1 safe by minute %2"), whole("evacuated"), 'ceil("last_min")')
    leave = formatted(tr("Way out closes: leave by minute %1"), "floor(attribute('leave_by_min'))")
    lines = (('"last_min"', safe), ("attribute('leave_by_min')", leave))  # an older result lacks the second field
    label = " || ".join(f"if({value} IS NULL, '', '\\n' || {text})" for value, text in lines)
    set_labels(layer, f'"name" || {label}', from_scale=20_000)
    layer.setLabelsEnabled(labelled and not small)  # an order's label says more


def _orders(layer: QgsVectorLayer, summary: Summary) -> None:
    """Write each point's wave in a disc, which is darker the sooner it goes. Where there are areas, they say it."""
    waves, rules = () if summary.get("areas") else summary.get("waves") or (), []
    for number, wave in enumerate(waves):
        grey = round(255 * number / max(len(waves) - 1, 1))
        symbol = marker("circle", f"{grey},{grey},{grey}", 4.0)
        letter = QgsFontMarkerSymbolLayer(QFont().family(), wave["wave"], 2.8, QColor("white" if grey < 140 else INK))
        symbol.appendSymbolLayer(letter)
        text = tr("Wave {name}, from minute {start}: {people:,} people")
        title = text.format(name=wave["wave"], start=figure(wave["from_min"]), people=wave["people"])
        rules.append((title, f'{STILL} AND "wave" = {text_literal(wave["wave"])}', symbol))
    set_rules(layer, *rules)
    when = formatted(tr("%1 leave in minutes %2 to %3"), whole("people"), 'ceil("from_min")', 'floor("until_min")')
    set_labels(layer, f"\"name\" || '\\n' || {when}", gap_mm=2.5, from_scale=20_000)
    layer.setLabelsEnabled(bool(waves))


def _areas(layer: QgsVectorLayer, ready_min: float) -> None:
    """Tint each area more deeply the sooner it leaves. In a shelter's blue it would look like the sea."""
    start, rules = f'round("from_min" - {ready_min})', []
    values = layer.uniqueValues(layer.fields().indexOf("from_min"))
    starts = sorted({math.floor(value - ready_min + 0.5) for value in values if isinstance(value, (int, float))})
    for number, minute in enumerate(starts):
        symbol = fill(f"{_SAND},{round(135 - 95 * number / max(len(starts) - 1, 1))}", INK, 0.35)
        title = tr("Wait {n} min, then leave", n=minute) if minute else tr("Leave now")
        rules.append((title, f"{start} = {minute}", symbol))
    if not all(isinstance(value, (int, float)) for value in values):
        rules.append((tr("No order to leave"), f"{start} IS NULL", fill("0,0,0,0", INK)))
    set_rules(layer, *rules)

    when = f"if({start} > 0, format({text_literal(tr('Wait %1 min'))}, {start}), {text_literal(tr('Now'))})"
    order = formatted(tr("%1: to %2"), when, '"shelter"')
    width_mm = "sqrt(area($geometry)) * 1e8 / @map_scale"  # a degree is about 100 km
    order = f'if("shelter" IS NULL OR {width_mm} < {ROOM_FOR_SHELTER_MM}, {when}, wordwrap({order}, 22))'
    set_labels(layer, f"wordwrap(\"name\", 16) || if({start} IS NULL, '', '\\n' || {order})", size=7)
    with edited_labels(layer) as labels:
        labels.placement, labels.autoWrapLength = QgsPalLayerSettings.Placement.Horizontal, 0
        labels.multilineAlign, labels.priority = QgsPalLayerSettings.MultiLineAlign.MultiCenter, 7


def _junctions(layer: QgsVectorLayer) -> None:
    """An officer's post shows at any scale. A sign points the way, and shows from near."""
    sign = driven(marker("arrow", "white", 3.6, INK, 0.3), Angle='"bearing"')
    parting = sized(marker("diamond", YELLOW, 4.6, _DARK_RED, 0.4), f"4.6 * {_SMALLER_FROM_AFAR}")
    joining = sized(marker("diamond", YELLOW, 3.2), f"3.2 * {_SMALLER_FROM_AFAR}")
    set_rules(
        layer,
        (tr("Officer: routes part"), '"ways" > 1', parting),
        (tr("Officer: streams join"), '"need" = \'officer\' AND "ways" = 1', joining),
        (tr("Sign"), f"\"need\" = 'sign' AND @map_scale <= {SIGNS_FROM_SCALE}", sign),
    )
    set_labels(layer, 'if("need" = \'officer\', wordwrap("instruction", 36), NULL)', gap_mm=2.5, from_scale=6_000)


def _queues(layer: QgsVectorLayer) -> None:
    """A long wait shows at any scale, and a short one from near."""
    is_long = f'"delay_min" >= {LONG_QUEUE_MIN}'
    set_rules(
        layer,
        (tr("Queue of {n} min or more", n=LONG_QUEUE_MIN), f"{STILL} AND {is_long}", line(RED, 0.9)),
        (tr("Shorter queue"), f"{STILL} AND NOT {is_long} AND @map_scale <= {SIGNS_FROM_SCALE}", line(RED, 0.4)),
    )
    words = formatted(tr("%1 min in a queue"), 'round("delay_min")')
    label_beside(layer, f"if({is_long} AND {STILL} AND @map_scale <= {SIGNS_FROM_SCALE}, {words}, NULL)", _DARK_RED, 0)


def _road_load(layer: QgsVectorLayer, full: float) -> None:
    """Width is people an hour, and a darker colour is a fuller road."""
    make = partial(band, layer, "people_per_hour")
    set_rules(
        layer,
        (tr("Under half full"), f'{PLAYING} AND "share" < 0.5', make(SKY)),
        (tr("Busy"), f'{PLAYING} AND "share" >= 0.5 AND "share" < {full}', make(BLUE)),
        (tr("Full"), f'{PLAYING} AND "share" >= {full}', make(_DARK_RED)),
    )
    show_in_their_minutes(layer)
