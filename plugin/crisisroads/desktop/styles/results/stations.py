"""One plan of ambulance stations on the map. The classes are fixed, so a colour means the same in every plan."""

from __future__ import annotations

from qgis.core import QgsMarkerSymbol, QgsVectorLayer

from ....spec.text import tr
from ..symbols import (
    RED,
    SERIES_LENGTH,
    draw_in_order,
    driven,
    line,
    mark_symbol,
    marker,
    series_colour,
    set_labels,
    set_rules,
    set_symbol,
    sized,
    stacked,
)
from .common import Summary, alarm_ring, formatted, largest, text_literal, whole

# The least chance of being passable in each class, its colour and its width. Worse is wider, so it shows in grey.
_PASSABLE = ((95, "#7ad151", 0.7), (90, "#e6b000", 0.8), (75, RED, 0.95), (0, "#4d1a00", 1.1))
_FEW_POINTS, _STREET_SCALE = 15, 25_000  # losses are labelled for so few points, or from this scale inwards


def style(layer: QgsVectorLayer, name: str, summary: Summary) -> None:
    """Colour each point like its station, and each route by its chance of being passable."""
    if name == "routes":
        _style_routes(layer)
    elif name == "sites":
        symbol = _in_station_colour(mark_symbol("sites", series_colour(0), 2.1), "name", summary)
        set_symbol(layer, stacked(symbol, marker("circle", "white", 1.8, "0,0,0,0")))
        load = formatted(tr("%1 calls/h, busy %2%"), 'format_number("calls_per_hour", 1)', whole("busy_percent"))
        set_labels(layer, f"\"name\" || '\\n' || {load}", size=9, strong=True, gap_mm=4)
    elif name == "casualties":
        _style_points(layer, summary)


def station_colours(summary: Summary) -> dict[str, str]:
    """Give each site one colour for all plans, and sites that are open together different ones while colours last."""
    plans = [summary["sites"], *(item["sites"] for item in summary["front"] if item["drawn"])]
    places: dict[str, int] = {}
    for name in dict.fromkeys(name for sites in plans for name in sites):
        taken = [places[other] for sites in plans if name in sites for other in sites if other in places]
        places[name] = min(range(SERIES_LENGTH), key=taken.count)
    return {name: series_colour(place) for name, place in places.items()}


def _in_station_colour(symbol: QgsMarkerSymbol, field: str, summary: Summary) -> QgsMarkerSymbol:
    """Colour by an expression, so that the legend lists no site that the shown plan leaves shut."""
    cases = " ".join(
        f"WHEN \"{field}\" = {text_literal(name)} THEN '{colour}'" for name, colour in station_colours(summary).items()
    )
    return driven(symbol, FillColor=f"CASE {cases} END")


def _style_points(layer: QgsVectorLayer, summary: Summary) -> None:
    most = largest(layer, "calls_per_hour")
    dot = sized(marker("circle", series_colour(0), 3, "white", 0.25), f'1.6 + 2.4 * sqrt("calls_per_hour" / {most})')
    set_rules(
        layer,
        (tr("Coloured like its station"), '"station" IS NOT NULL', _in_station_colour(dot, "station", summary)),
        (tr("No station"), '"station" IS NULL', alarm_ring()),
    )
    split = tr("lost to the road: %1%\nno free vehicle: %2%")
    loss = formatted(split, whole("lost_road_percent"), whole("lost_busy_percent"))
    detail = "true" if summary["points"] <= _FEW_POINTS else f"@map_scale < {_STREET_SCALE}"
    note = f'CASE WHEN "station" IS NULL THEN {text_literal(tr("no station"))} WHEN {detail} THEN {loss} END'
    set_labels(layer, f"\"name\" || '\\n' || {note}", gap_mm=3.5)


def _style_routes(layer: QgsVectorLayer) -> None:
    rules, above = [], 101
    for least, colour, width in _PASSABLE:
        if above > 100:
            label = tr("Passable: {low}% or more", low=least)
        else:
            label = tr("{low} to {high}%", low=least, high=above) if least else tr("Under {high}%", high=above)
        rules.append((label, f'"passable_percent" >= {least} AND "passable_percent" < {above}', line(colour, width)))
        above = least
    set_rules(layer, *rules)
    # Routes share their first stretches. The safest is drawn last there, so a dark line shows only where it is alone.
    draw_in_order(layer, '"passable_percent"')
