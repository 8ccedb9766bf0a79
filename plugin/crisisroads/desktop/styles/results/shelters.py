"""The choice of shelters on the map."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ....spec.text import tr
from ..symbols import (
    BLUE,
    DARK_RED,
    INK,
    ORANGE,
    RED,
    drive_labels,
    line,
    mark_symbol,
    marker,
    set_labels,
    set_rules,
    sized,
    stacked,
    with_signs,
)
from .common import Summary, band, formatted, label_beside, text_literal, whole, widest_first

ARROW_EVERY_MM = 14
SIGN_MM = 10  # wider than an open shelter, whose own street is often the one to see
MAIN_SHARE = 0.25  # a road that binds for less of the time is a full short cut, not a limit


def style(layer: QgsVectorLayer, name: str, summary: Summary) -> None:
    """Draw traffic as blue bands with arrows, bottlenecks in red hexagons, and failures as black crosses."""
    if name == "shelters":
        _shelters(layer, summary)
    elif name == "flows":
        _flows(layer)
    elif name == "bottlenecks":
        main = f'"binding_share" >= {MAIN_SHARE}'
        set_rules(
            layer,
            (tr("Limits the total"), main, with_signs(line(RED, 1.6), marker("hexagon", "0,0,0,0", SIGN_MM, RED, 0.6))),
            (tr("Full, with a slower way round"), f"NOT {main}", line(ORANGE, 0.7)),
        )
        words = formatted(tr("Bottleneck: %1"), '"road"')
        label_beside(layer, f"if({main}, {words}, NULL)", DARK_RED, 40_000)
    else:
        cross, ink = marker("cross2", INK, SIGN_MM * 0.7, "white", 1.8), marker("cross2", INK, SIGN_MM * 0.7, INK, 0.9)
        set_rules(layer, (tr("Fails in the worst case"), "", with_signs(line(INK, 1.0), stacked(cross, ink))))
        label_beside(layer, formatted(tr("%1 fails"), '"road"'), INK, 0)


def _shelters(layer: QgsVectorLayer, summary: Summary) -> None:
    spare = "coalesce(attribute('needed') = 0, false)"  # an older result lacks the field
    shut = f"(\"state\" = 'not chosen' OR {spare})"
    set_rules(
        layer,
        (tr("Open"), f"NOT {shut}", mark_symbol("shelters", scale=1.6)),
        (
            tr("Not chosen, or not needed") if summary.get("not_needed") else tr("Not chosen"),
            shut,
            mark_symbol("shelters", "white", 0.9),
        ),
    )
    if "people_per_hour" in summary:
        takes, adds = tr("%1 people an hour"), tr("would add %1 an hour")
    else:
        takes, adds = tr("%1 people"), tr("would add up to %1") if "failed_roads" in summary else tr("would add %1")
    words = (
        f'CASE WHEN NOT {shut} THEN format({text_literal(takes)}, format_number("intake", 0)) '
        f"WHEN {spare} THEN {text_literal(tr('not needed'))} "
        f'WHEN "would_add" = 0 THEN {text_literal(tr("would add nothing"))} '
        f'WHEN "would_add" > 0 THEN format({text_literal(adds)}, format_number("would_add", 0)) END'
    )
    set_labels(layer, f"concat(\"name\", '\\n' || {words})", size=9, gap_mm=3.5)
    colour = f"if({shut}, '#555555', '{INK}')"
    drive_labels(
        layer, Bold=f"if({shut}, 0, 1)", Size=f"if({shut}, 7.5, 9)", Priority=f"if({shut}, 5, 10)", Color=colour
    )


def _flows(layer: QgsVectorLayer) -> None:
    # Most links are too short for an arrow each, so one is drawn where the traffic passes a round distance.
    apart_m = f"(@map_scale * {ARROW_EVERY_MM / 1000})"
    passes = f'floor(("from_m" + "length_m") / {apart_m} + 0.5) > floor("from_m" / {apart_m} + 0.5)'
    arrow = sized(marker("filled_arrowhead", BLUE, 4, "white", 0.25), f"if({passes}, 4.4, 0)")
    flow = with_signs(band(layer, "people_per_hour", BLUE), arrow, on_top=True)
    set_rules(layer, (tr("Wider carries more"), "", flow))
    widest_first(layer, "people_per_hour")
    set_labels(layer, whole("people_per_hour"), colour=BLUE, from_scale=15_000)
