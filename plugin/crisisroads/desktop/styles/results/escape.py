"""An escape on the map: arrows on the streets, which are darker and wider where time is shorter."""

from __future__ import annotations

from qgis.core import (
    QgsEllipseSymbolLayer,
    QgsFillSymbol,
    QgsLinePatternFillSymbolLayer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsSymbol,
    QgsVectorLayer,
)

from ....spec.text import tr
from ..clock import NOW_MIN, PLAYING, STILL, follow_clock
from ..symbols import (
    DARK_RED,
    GREEN,
    INK,
    PINK,
    RED,
    drive,
    fill,
    line,
    made_of,
    mark_symbol,
    marker,
    set_labels,
    set_rules,
    set_symbol,
    sized,
    thinner_from_afar,
    with_signs,
)
from .common import Summary, alarm_ring, largest, text_literal, whole

TOO_LATE = "#7a1500"
NO_WAY = '"time_min" IS NULL'
_SLACK_MIN = 1e-6
# From pressing to easy, each with its width. They keep their order in grey.
_GRADES = (("#3b528b", 0.75), ("#21918c", 0.6), ("#5ec962", 0.45))
_STEPS_MIN = (5, 15)
_MANY_POINTS = 200  # more rings and labels than these would hide the streets
_ARROW_EVERY_MM = 11
_NEAR_SCALE, _VERY_NEAR_SCALE = 50_000, 6000  # from farther out, details would hide the streets
_NEAR = f"coalesce(@map_scale, 0) < {_NEAR_SCALE}"

Rule = tuple[str, str, QgsSymbol]


def style(layer: QgsVectorLayer, name: str, summary: Summary) -> None:
    """Style one layer of the result."""
    if name == "streets":
        set_rules(layer, *_street_rules(summary))
        follow_clock(layer)
    elif name == "exits":
        _exits(layer, summary)
    elif name == "evacuees":
        _people(layer)
    elif name == "sites":
        chosen = "\"state\" <> 'not chosen'"
        helps = f'NOT {chosen} AND "saves_alone" > 0'
        set_rules(
            layer,
            (tr("Chosen refuge"), chosen, mark_symbol("sites", scale=1.6)),
            (tr("Site that could save some"), helps, mark_symbol("sites", "white")),
        )
        set_labels(layer, f'if({chosen}, "name", NULL)', strong=True, gap_mm=3.5)
    elif name == "shelters":
        set_symbol(layer, mark_symbol("shelters"))
        set_labels(layer, '"name"', from_scale=40_000)
    elif name == "surrounded":
        set_rules(
            layer,
            (tr("Cut off by the zones"), "\"ground\" = 'surrounded'", thinner_from_afar(line(PINK, 1.4))),
            (tr("No safe road leads away"), f"\"ground\" = 'isolated' AND {_NEAR}", thinner_from_afar(line(PINK, 0.4))),
        )
    elif name == "routes":
        width = 2.2 if layer.featureCount() <= _MANY_POINTS else 0.2  # a halo under the streets, or just the walks
        set_symbol(layer, thinner_from_afar(line("#f7f0a0", width)))
    else:
        symbols = {
            "onward": thinner_from_afar(line(GREEN, 0.45, "dash")),
            "areas": fill("0,0,0,0", "85,85,85,150"),
            "zone": fill("0,0,0,0", DARK_RED),
            "unknown": _hatched(),
        }
        set_symbol(layer, symbols[name])


def _hatched() -> QgsFillSymbol:
    """Make a fill of slanting lines whose distance is the same on the screen and on paper."""
    lines = {"angle": "45", "distance": "1.8", "color": "#8a8a8a", "line_width": "0.2"}
    return made_of(QgsFillSymbol, QgsLinePatternFillSymbolLayer.create(lines))


def too_late(ready_min: float) -> str:
    """Return the filter for the streets that have a way out, but not in time."""
    return f'coalesce("latest_min" < {ready_min - _SLACK_MIN!r}, false)'


def with_arrow(street: QgsLineSymbol, size: float) -> QgsLineSymbol:
    """Put an arrowhead on the middle of each line. Of lines that are short on the page, only some get one."""
    # A narrow head, since a broad one on a slanting street points two ways.
    shape = {"symbol_name": "triangle", "symbol_width": 0.55 * size, "symbol_height": size, "angle": 90}
    inside, edge = ("white", INK) if street.color().name() == TOO_LATE else (INK, "white")
    triangle = QgsEllipseSymbolLayer.create({**shape, "color": inside, "outline_color": edge, "outline_width": 0.1})
    with_signs(street, made_of(QgsMarkerSymbol, triangle), on_top=True)
    # Multiples of the golden ratio spread evenly between 0 and 1.
    chance = f'("length_m" * 1000 / @map_scale / {_ARROW_EVERY_MM}) ^ 1.3'
    drive(street.symbolLayer(1), LayerEnabled=f"($id * 0.618034) % 1 < {chance}")
    return street


def _way(colour: str, width: float) -> QgsLineSymbol:
    return with_arrow(thinner_from_afar(line(colour, width)), 2.9)


def _street_rules(summary: Summary) -> list[Rule]:
    ready = summary["options"]["ready_min"]
    soon, later = (ready + step for step in _STEPS_MIN)
    short, long = _STEPS_MIN
    by_deadline = (
        (tr("Leave by minute {a:g} to {b:g}", a=ready, b=soon), f'NOT {too_late(ready)} AND "latest_min" < {soon}'),
        (tr("Leave by minute {a:g} to {b:g}", a=soon, b=later), f'"latest_min" >= {soon} AND "latest_min" < {later}'),
        (tr("Leave by minute {n:g} or later", n=later), f'"latest_min" >= {later}'),
    )
    by_time = (
        (tr("Over {n:g} min to safety", n=long), f'"time_min" > {long}'),
        (tr("{a:g} to {b:g} min to safety", a=short, b=long), f'"time_min" > {short} AND "time_min" <= {long}'),
        (tr("Up to {n:g} min to safety", n=short), f'"time_min" <= {short}'),
    )
    rules: list[Rule] = [(tr("No way out"), NO_WAY, line(INK, 0.7, "dot"))]
    rules += [
        (label, f'"latest_min" IS NULL AND {rule}', _way(*grade)) for (label, rule), grade in zip(by_time, _GRADES)
    ]
    if not summary["has_deadlines"]:
        return rules
    return [
        (tr("Too late at minute {n:g}", n=ready), f"{STILL} AND {too_late(ready)}", _way(TOO_LATE, 1.2)),
        *((label, f"{STILL} AND {rule}", _way(*grade)) for (label, rule), grade in zip(by_deadline, _GRADES)),
        *rules,
        (tr("Too late to leave now"), f'{PLAYING} AND "latest_min" < {NOW_MIN}', _way(TOO_LATE, 0.9)),
        (tr("Still time to leave"), f'"latest_min" >= {NOW_MIN}', _way(*_GRADES[-1])),
    ]


def style_exits(layer: QgsVectorLayer, safe: QgsSymbol, last_resort: QgsSymbol, shown: str = "true") -> None:
    """Draw the places where safe ground begins, as far as they meet `shown`, and those that are a last resort."""
    set_rules(
        layer,
        (tr("Safe from here"), f"\"ground\" IN ('open', 'isolated') AND ({shown})", safe),
        (tr("Last resort: dry, but cut off"), "\"ground\" = 'surrounded'", last_resort),
    )


def exit_symbol(size: float) -> QgsMarkerSymbol:
    """Make the symbol of a place where safe ground begins."""
    return marker("square", GREEN, size, "white", 0.3)


def _exits(layer: QgsVectorLayer, summary: Summary) -> None:
    load = "people" if summary["in_danger"] else "street_km"
    share = f'"{load}" / {largest(layer, load)}'
    size = f"1.3 + 2.9 * sqrt({share})"
    last_resort = marker("circle", "white", 3, PINK, 0.7)
    style_exits(layer, sized(exit_symbol(3), size), sized(last_resort, size), f"{share} >= 0.1 OR {_NEAR}")
    label = f"""if({share} >= 0.2 AND "ground" <> 'refuge', concat("name", '\\n' || {whole("people")}), NULL)"""
    set_labels(layer, label, size=7, from_scale=_NEAR_SCALE)


def _people(layer: QgsVectorLayer) -> None:
    many = layer.featureCount() > _MANY_POINTS
    caught = marker("circle", RED, 1.5, "white", 0.15) if many else alarm_ring()
    shown = f"coalesce(@map_scale, 0) < {_VERY_NEAR_SCALE}" if many else "true"
    set_rules(
        layer,
        (tr("Caught"), '"caught" > 0', caught),
        (tr("Get out in time"), f'"caught" = 0 AND {shown}', mark_symbol("evacuees", scale=0.4 if many else 0.7)),
    )
    label = f'if("caught" > 0, format({text_literal(tr("%1 caught"))}, format_number("caught", 0)), NULL)'
    set_labels(layer, label, colour=DARK_RED, strong=True, gap_mm=4, from_scale=2000 if many else 0)
