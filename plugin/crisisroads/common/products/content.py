"""The words and tables that several products share."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ...spec.analyses import ANALYSES
from ...spec.analyses.base import REJECTED
from ...spec.analyses.evacuate_layers import AREAS
from ...spec.layers import FROM_MIN, MARKS, MAX_KMH, ZONE_EFFECTS, Layer
from ...spec.roads import WALK_MS
from ...spec.scenarios import Row
from ...spec.text import figure, is_right_to_left, listing, tr, without_flags
from ...spec.triage import split_key
from .export_context import ExportContext
from .mark_details import in_brief

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Table:
    """Values under headings. A table with no headings lists a name and a value in each row."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]


def printable(text: str) -> str:
    """Put spaces in place of the control characters that XML cannot hold."""
    return _NOT_XML.sub(" ", text)


def isolated(name: str) -> str:
    """Keep a right-to-left name from drawing the numbers and names beside it into its own order."""
    return f"\u2068{name}\u2069" if any(unicodedata.bidirectional(c) in ("R", "AL") for c in name) else name


def is_in_language(text: str) -> bool:
    """Tell whether a text has letters that run the language's way. It then does too, whatever it begins with."""
    own = ("R", "AL") if is_right_to_left() else ("L",)
    return any(unicodedata.bidirectional(c) in own for c in text)


def table_of(context: ExportContext, layer: Layer, rows: Iterable[Row], *, without: Sequence[str] = ()) -> Table:
    """Tabulate some rows of a result layer, leaving out the columns that are empty in all of them."""
    fields = [field for field in context.fields(layer) if field.name not in without]
    cells = [[context.value(row, field) for field in fields] for row in rows]
    kept = [i for i in range(len(fields)) if not cells or any(row[i] not in (None, "") for row in cells)]
    return Table(tr(layer.title), [fields[i].title for i in kept], [[row[i] for i in kept] for row in cells])


def details_line(context: ExportContext, layer: Layer, row: Row) -> str:
    """Give the first kept columns of a row's mark, for a sheet of the staff."""
    return " · ".join(map(isolated, in_brief(context.details.of(layer, row))))


def sheet_table(context: ExportContext, layer: Layer, rows: Sequence[Row], *, without: Sequence[str] = ()) -> Table:
    """Tabulate some rows for a sheet of the staff, with their marks' kept columns under the first cell."""
    table = table_of(context, layer, rows, without=without)
    lines = (details_line(context, layer, row) for row in rows)
    cells = [[f"{figure(row[0])}\n{line}", *row[1:]] if line else row for row, line in zip(table.rows, lines)]
    return Table(table.title, table.headings, cells)


def in_one_line(context: ExportContext, layer: Layer, row: Row, *, without: str) -> str:
    """Give a row's values after their titles, without the field that names it."""
    table = table_of(context, layer, [row], without=[without])
    return " · ".join(f"{title}: {figure(value)}" for title, value in zip(table.headings, table.rows[0]))


def key_figures(context: ExportContext, *, in_full: bool = False) -> Table:
    """Return the figures that the dock shows, or all of them."""
    return Table(tr("Key figures"), (), context.analysis.key_figures(context.figures, in_full=in_full))


def map_figures(context: ExportContext) -> Table:
    """Return the key figures, and for a comparison also those of its two results: by severity, who is left.

    An evacuation's waves are left to the legend, and of its ladder only no plan and the orders are given.
    """
    table = key_figures(context)
    if "compared" not in context.summary:
        ladder = context.figures.get("ladder") or []
        ends = ladder[:1] + [rung for rung in ladder[1:] if rung["taken"]][-1:]
        return Table(table.title, (), context.analysis.key_figures({**context.figures, "waves": None, "ladder": ends}))
    rows = zip(map(split_key, context.summary["figures"]), context.rows("figures"))
    changes = [row for (name, level), row in rows if level is None or (name == "unassigned" and row["difference"])]
    pairs = [(row["figure"], f"{figure(row['before'])} → {figure(row['after'])}") for row in changes]
    return Table(table.title, (), [*table.rows, *pairs])


def left_out(context: ExportContext) -> list[tuple[Layer, list[Row]]]:
    """List who is not served and which marks took no part: the rows that give a reason, and pairs with no route."""
    service, found = context.analysis.service, []
    for layer in context.layers.values():
        if any(field.name == "reason" for field in layer.fields):
            found.append((layer, [row for row in context.rows(layer.name) if row["reason"]]))
        elif service and service.left and service.left[0] == layer.name:
            found.append((layer, context.rows(layer.name)))
    return [(layer, rows) for layer, rows in found if rows]


def omissions(context: ExportContext) -> list[str]:
    """Say in a sentence each who is left out."""
    lines = []
    for layer, rows in left_out(context):
        names = list(dict.fromkeys(row.get("name") or row[layer.fields[0].name] for row in rows))
        everyone = layer != REJECTED and len(rows) < len(context.rows(layer.name))
        lines.append(f"{tr('Not served') if everyone else tr(layer.title)}: {listing(map(isolated, names), 4)}.")
    return lines


def warnings(context: ExportContext) -> list[str]:
    """Return the run's warnings, without the command line's flags, which are of no use to a reader."""
    return list(map(without_flags, context.summary["warnings"]))


def caveat(context: ExportContext) -> list[str]:
    """Say what the model leaves out, if anything. A comparison says that of the analysis that it compares."""
    analysis = ANALYSES.get(context.summary.get("compared", ""), context.analysis)
    return [tr(analysis.caveat)] if analysis.caveat else []


def main_assumption(context: ExportContext) -> list[str]:
    """Return the caveat as a paragraph of its own."""
    return [tr("Main assumption: {text}", text=text) for text in caveat(context)]


def notes(context: ExportContext) -> list[str]:
    """Return all that a reader of the figures must also know."""
    return [*omissions(context), *warnings(context), *caveat(context)]


def answer(context: ExportContext) -> list[str]:
    """Put the result into a few sentences."""
    analysis, summary = context.analysis, context.figures
    details = analysis.details(summary) if analysis.details else []
    main = [pair for pair in analysis.key_figures(summary) if pair not in details]
    groups = [*([pair] for pair in details), main] if summary.get("ladder") else [main[:6], details]
    lines = [" ".join(f"{title}: {figure(value).rstrip('.')}." for title, value in pairs) for pairs in groups]
    declared = context.analysis.facilities
    if declared and context.facility_layer and context.facilities:
        names = list(map(isolated, context.facilities))
        if declared.load:
            loads = {name: row[declared.load] or 0 for name, row in context.facilities.items()}
            names = [
                f"{isolated(name)} ({figure(loads[name])})" for name in sorted(loads, key=lambda name: -loads[name])
            ]
        heading = context.layers[declared.layer].field(declared.load).title if declared.load else tr("In use")
        lines.append(tr("{heading}, by facility: {names}.", heading=heading, names=listing(names, 8)))
    return list(filter(None, [analysis.headline(summary), *lines, *omissions(context), analysis.quality(summary)]))


def area_orders(context: ExportContext) -> list[Row]:
    """Return an evacuation's areas that have an order, the first to leave first. Other results have none."""
    is_evacuation = context.layers.get(AREAS.name) == AREAS
    return [row for row in context.rows(AREAS.name) if row["order"]] if is_evacuation else []


def largest_groups(trips: Iterable[Row]) -> list[Row]:
    """Return the trip of most people from each area of an evacuation to each of its destinations."""
    return list({(row["area"], row["shelter"]): row for row in sorted(trips, key=lambda row: row["people"])}.values())


def assumptions(context: ExportContext) -> list[Table]:
    """List the run's options, the damage that it assumed, and the values that stood in for missing road data."""
    options, report = context.summary["options"], context.plan_facts.get("import", {})
    inner = ANALYSES[options["analysis"]].own_parameters if context.analysis.wraps else ()
    settings = [
        (field.title, context.value(options, field))
        for field in (*context.analysis.parameters, *inner)
        if options.get(field.name) is not None
    ]
    settings += [
        *([] if "walk_ms" in options else [(tr("Walking pace (m/s)"), WALK_MS)]),
        *((tr(MARKS[name].title), len(context.marks(name))) for name in context.summary["inputs"] if name in MARKS),
        *([(tr("Roads from"), report["source"])] if report.get("source") else []),
    ]
    later = [f for f in (FROM_MIN, MAX_KMH) if any(row.get(f.name) is not None for row in context.marks("hazards"))]
    effects = (*ZONE_EFFECTS, *later)
    zones = [[row["name"], *(context.value(row, f) for f in effects)] for row in context.marks("hazards")]
    defaults = report.get("defaults", {}) if any(report.get("defaulted", {}).values()) else {}
    # The classes' speeds as they are now, which may not be those of the import.
    speeds = {road["highway"]: road["class_kmh"] for road in context.roads if road.get("class_kmh")} if defaults else {}
    tables = [
        Table(tr("Settings and inputs"), (), settings),
        Table(tr("Hazard zones"), [tr("Name"), *(field.title for field in effects)], zones),
        Table(
            tr("Where the road data gives no value"),
            [tr("Road class"), tr("Speed (km/h)"), tr("Vehicles an hour a lane")],
            [[name, speeds.get(name, values["speed_kmh"]), values["lane_vph"]] for name, values in defaults.items()],
        ),
    ]
    return [table for table in tables if table.rows]


def outcome(context: ExportContext, warnings: Iterable[str] = ()) -> dict[str, Any]:
    """Return what an export reports of its source."""
    return {
        "analysis": context.analysis.name,
        "scenario": context.summary["scenario"],
        "front_plan": context.front_plan,
        "level": context.level,
        "warnings": list(warnings),
    }
