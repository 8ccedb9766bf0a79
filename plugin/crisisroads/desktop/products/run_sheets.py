"""A run sheet for each crew, then the arrivals to expect at each hospital or shelter."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from ...common.products import content
from ...common.products.content import Table
from ...common.products.directions import numbered
from ...common.products.drawing import Progress
from ...common.products.export_context import ExportContext
from ...common.products.mark_details import in_brief
from ...common.products.tables import vertices
from ...spec.analyses.buses import BUS_TRIPS
from ...spec.layers import SEVERITY, Layer
from ...spec.scenarios import Row
from ...spec.text import tr
from ..styles.symbols import BLUE, GREY, ORANGE, line, marker
from .atlas import announce
from .inset import add_map
from .memory_layers import memory_layer, shape_of, spot
from .pages import Pages
from .scene import Scene

MAP_MM = 105.0
ROUNDING_MIN = 1e-6


def write_run_sheets(
    scene: Scene, pages: Pages, progress: Progress, trips: Layer, vehicles: Layer, destinations: Layer
) -> None:
    """Write the sheets of a dispatch or of an evacuation's buses, from the result's layers that are given."""
    context = scene.context
    drives: dict[str, list[Row]] = defaultdict(list)
    for row in context.rows(trips.name):
        drives[row["vehicle"]].append(row)
    crews = [row for row in context.rows(vehicles.name) if row["name"] in drives]
    directions: dict[bytes, str] = {}
    scene.name_streets()

    def begin(title: str, layer: Layer, row: Row) -> None:
        pages.new_sheet(title)
        pages.text(context.title, 8, colour=GREY)
        pages.text(content.in_one_line(context, layer, row, without=layer.fields[0].name))
        pages.text(content.details_line(context, layer, row))

    for index, crew in enumerate(crews):
        name = crew["name"]
        announce(progress, index / len(crews), name)
        begin(name, vehicles, crew)
        _draw_map(scene, pages, drives[name])
        routes = {key: number for number, key in enumerate(dict.fromkeys(row["wkb"] for row in drives[name]), 1)}
        pages.table(_orders(context, trips, drives[name], routes))
        pages.text(" ".join([tr("Of the whole result:"), *content.notes(context)]), 6.5, colour=GREY)
        pages.table(_directions(context, drives[name], routes, directions))
    for row in context.rows(destinations.name):
        if row["load"]:  # in an evacuation, the shelter has a sheet of its own too
            begin(tr("{name}: by bus", name=row["name"]) if trips == BUS_TRIPS else row["name"], destinations, row)
            pages.table(_arrivals(context, trips, row["name"]))


def _minute(minutes: float) -> str:
    """Show a time as hours and minutes since the start, rounded down so that no crew leaves late."""
    return "{}:{:02}".format(*divmod(int(minutes + ROUNDING_MIN), 60))


def _who(context: ExportContext, people: int, row: Row) -> str:
    is_graded = any(other["severity"] != 1 for other in context.summary.get("by_severity", ()))
    return f"{people:,} · {context.value(row, SEVERITY)}" if is_graded else f"{people:,}"


def _orders(context: ExportContext, trips: Layer, drives: Sequence[Row], routes: dict[bytes, int]) -> Table:
    rows = []
    for row in drives:
        if row["boarding"] is None and not row["people"]:
            task = tr("Stay here, out of the zones' way")
        elif row["boarding"] is None:
            task = tr("Hand over {people}", people=f"{row['people']:,}")
        else:
            task = tr("Pick up {people}", people=_who(context, row["boarding"], row))
        goal = row["destination"]
        if details := content.details_line(context, trips, row):
            goal += "\n" + details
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
    aboard: dict[tuple[str, int], list[str]] = defaultdict(list)  # by trip, the id of each point that it calls at
    for row in context.rows(trips.name):
        aboard[row["vehicle"], row["trip"]] += map(content.isolated, in_brief(context.details.of(trips, row))[:1])
    rows, total = [], 0
    for row in sorted((row for row in drives if row["people"]), key=lambda row: row["arrives_min"]):
        total += row["people"]
        origin = "\n".join([row["origin"], *aboard[row["vehicle"], row["trip"]]])
        rows.append([_minute(row["arrives_min"]), row["vehicle"], _who(context, row["people"], row), origin, total])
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
        layers.append(memory_layer("Point", title, symbol, spots, size=7, strong=is_place))
    for title, loaded, symbol in ((tr("Loaded"), True, line(BLUE, 0.7)), (tr("Empty"), False, line(GREY, 0.5, "dash"))):
        shapes = [("", shape_of(row)) for row in lines.values() if bool(row["people"]) == loaded]
        layers.append(memory_layer("LineString", title, symbol, shapes))
    add_map(pages, scene, scene.over_roads(layers), scene.extent_of(layers), MAP_MM)
