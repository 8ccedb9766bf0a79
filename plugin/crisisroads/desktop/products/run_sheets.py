"""A run sheet for each crew, then the arrivals to expect at each hospital or shelter."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsGeometry

from ...common.products import content
from ...common.products.content import Table
from ...common.products.directions import numbered
from ...common.products.drawing import Progress
from ...common.products.export_context import ExportContext
from ...common.products.tables import vertices
from ...spec.analyses.base import DAMAGED
from ...spec.analyses.buses import BUS_TRIPS, BUSES, DROPOFFS
from ...spec.analyses.dispatch import DESTINATIONS, TRIPS, VEHICLES
from ...spec.layers import OSM_WATER, ROADS, SEVERITY, SHAPE_MARKS, Layer
from ...spec.scenarios import Row
from ...spec.text import figure, tr
from ..styles.symbols import BLUE, GREY, ORANGE, line, marker, set_labels
from .atlas import name_streets
from .inset import map_inset
from .memory_layers import memory_layer, spot
from .pages import Pages
from .scene import Scene, label_always

MAP_MM = 105.0
ROUNDING_MIN = 1e-6


def write_run_sheets(scene: Scene, path: Path, progress: Progress) -> dict[str, Any]:
    """Write the sheets of a dispatch, and report the page on which each begins."""
    pages = Pages(path, scene.context)
    try:
        begins = _add_sheets(scene, pages, progress, TRIPS, VEHICLES, DESTINATIONS)
    finally:
        count = pages.finish()
    return {"pages": count, "sheets": begins}


def add_bus_sheets(scene: Scene, pages: Pages, progress: Progress) -> dict[str, int]:
    """Add the sheets of an evacuation's buses, if it has any, and return the page on which each begins."""
    if BUS_TRIPS.name not in scene.context.layers:
        return {}
    return _add_sheets(scene, pages, lambda _, text: progress(0.95, text), BUS_TRIPS, BUSES, DROPOFFS)


def _add_sheets(
    scene: Scene, pages: Pages, progress: Progress, trips: Layer, vehicles: Layer, destinations: Layer
) -> dict[str, int]:
    context = scene.context
    drives: dict[str, list[Row]] = defaultdict(list)
    for row in context.rows(trips.name):
        drives[row["vehicle"]].append(row)
    crews = [row for row in context.rows(vehicles.name) if row["name"] in drives]
    begins, directions = {}, dict[bytes, str]()
    name_streets(scene)

    def begin(title: str, layer: Layer, row: Row) -> None:
        pages.new_page(title)
        begins[title] = pages.count
        table = content.table_of(context, layer, [row], without=[layer.fields[0].name])
        pages.text(context.title, 8, colour=GREY)
        pages.text(" · ".join(f"{name}: {figure(value)}" for name, value in zip(table.headings, table.rows[0])))

    for index, crew in enumerate(crews):
        name = crew["name"]
        progress(0.15 + 0.8 * index / len(crews), tr("Drawing the sheet of {name}", name=name))
        begin(name, vehicles, crew)
        _draw_map(scene, pages, drives[name])
        routes = {key: number for number, key in enumerate(dict.fromkeys(row["wkb"] for row in drives[name]), 1)}
        pages.table(_orders(context, drives[name], routes))
        pages.text(" ".join([tr("Of the whole result:"), *content.notes(context)]), 6.5, colour=GREY)
        pages.table(_directions(context, drives[name], routes, directions))
    for row in context.rows(destinations.name):
        if row["load"]:  # in an evacuation, the shelter has a sheet of its own too
            begin(tr("{name}: by bus", name=row["name"]) if trips == BUS_TRIPS else row["name"], destinations, row)
            pages.table(_arrivals(context, trips, row["name"]))
    return begins


def _minute(minutes: float) -> str:
    """Show a time as hours and minutes since the start, rounded down so that no crew leaves late."""
    return "{}:{:02}".format(*divmod(int(minutes + ROUNDING_MIN), 60))


def _who(context: ExportContext, people: int, row: Row) -> str:
    is_graded = any(other["severity"] != 1 for other in context.summary.get("by_severity", ()))
    return f"{people:,} · {context.value(row, SEVERITY)}" if is_graded else f"{people:,}"


def _orders(context: ExportContext, drives: Sequence[Row], routes: dict[bytes, int]) -> Table:
    rows = []
    for row in drives:
        if row["boarding"] is None and not row["people"]:
            task = tr("Stay here, out of the zones' way")
        elif row["boarding"] is None:
            task = tr("Hand over {people}", people=f"{row['people']:,}")
        else:
            task = tr("Pick up {people}", people=_who(context, row["boarding"], row))
        goal = row["destination"]
        if row["leave_by_min"] is not None:
            goal += "\n" + tr("This route closes: do not set off after {time}.", time=_minute(row["leave_by_min"]))
        times = _minute(row["from_min"]), _minute(row["arrives_min"])
        rows.append([row["trip"], goal, *times, task, routes[row["wkb"]]])
    return Table(
        "", [tr("Trip"), tr("Drive to"), tr("Leave (h:min)"), tr("Arrive (h:min)"), tr("There"), tr("Route")], rows
    )


def _directions(
    context: ExportContext, drives: Sequence[Row], routes: dict[bytes, int], known: dict[bytes, str]
) -> Table:
    """Describe each of a crew's routes once. `known` keeps them for the other crews."""
    rows = []
    for key, row in {row["wkb"]: row for row in drives}.items():
        if key not in known:
            known[key] = " ".join(numbered(context.directions(row))) or tr("It is at the same spot of the road.")
        ends = tr("{start} to {end}", start=content.isolated(row["origin"]), end=content.isolated(row["destination"]))
        rows.append([routes[key], f"{ends}\n{known[key]}"])
    return Table(tr("Directions"), [tr("Route"), ""], rows)


def _arrivals(context: ExportContext, trips: Layer, name: str) -> Table:
    drives = [row for row in context.rows(trips.name) if row["destination"] == name and row["boarding"] is None]
    rows, total = [], 0
    for row in sorted((row for row in drives if row["people"]), key=lambda row: row["arrives_min"]):
        total += row["people"]
        rows.append(
            [_minute(row["arrives_min"]), row["vehicle"], _who(context, row["people"], row), row["origin"], total]
        )
    return Table(
        tr("Arrivals"), [tr("Arrive (h:min)"), tr("Vehicle"), tr("People"), tr("From"), tr("Arrived so far")], rows
    )


def _draw_map(scene: Scene, pages: Pages, drives: Sequence[Row]) -> None:
    """Show one crew's routes, with its stops named."""
    lines = {row["wkb"]: row for row in drives}
    ends = {(row["boarding"] is None, row["destination"]): vertices(row["wkb"])[-1] for row in drives}
    ends.setdefault((True, drives[0]["origin"]), vertices(drives[0]["wkb"])[0])
    layers = []
    for title, is_place, symbol in (
        (tr("Base, hospital or shelter"), True, marker("star", BLUE, 5.5, "white", 0.3)),
        (tr("Pick-up point"), False, marker("circle", ORANGE, 2.6)),
    ):
        spots = [(name, spot(at)) for (kind, name), at in ends.items() if kind == is_place]
        layers.append(memory_layer("Point", title, symbol, spots))
        set_labels(layers[-1], '"text"', size=7, strong=is_place, gap_mm=2)
        label_always(layers[-1], overlap=False)
    for title, loaded, symbol in ((tr("Loaded"), True, line(BLUE, 0.7)), (tr("Empty"), False, line(GREY, 0.5, "dash"))):
        shapes = [("", _line(key)) for key, row in lines.items() if bool(row["people"]) == loaded]
        layers.append(memory_layer("LineString", title, symbol, shapes))
    ground = map(scene.plan.get, (*SHAPE_MARKS, ROADS.name, OSM_WATER.name))
    stack = [scene.plan.get("blocked"), *layers, scene.results[DAMAGED.name], *ground]
    extent = scene.around(_line(key).boundingBox() for key in lines)
    pages.overlay(map_inset(scene, pages.size, pages.box(MAP_MM), [item for item in stack if item is not None], extent))


def _line(wkb: bytes) -> QgsGeometry:
    shape = QgsGeometry()
    shape.fromWkb(wkb)
    return shape
