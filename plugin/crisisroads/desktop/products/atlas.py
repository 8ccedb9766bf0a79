"""The field atlas: a sheet for each facility. A result that has none is cut into squares, a sheet each."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from qgis.core import QgsFeatureRequest, QgsGeometry, QgsProject, QgsRectangle, QgsVectorLayer

from ...common.products import content
from ...common.products.content import Table
from ...common.products.directions import numbered
from ...common.products.drawing import Progress
from ...common.products.export_context import ExportContext
from ...common.products.tables import Point, vertices
from ...spec.analyses.base import Service
from ...spec.layers import POINT_MARKS
from ...spec.scenarios import Row
from ...spec.text import tr
from ..coordinates import in_degrees
from ..styles.symbols import BLUE, GREEN, GREY, INK, ORANGE, YELLOW, fill, line, marker, set_labels
from .inset import LEAST_MAP_MM, add_map
from .memory_layers import memory_layer, shape_of, spot
from .pages import Pages
from .scene import Scene, drawn, keep

SQUARES = 9  # about how many sheets cover a result with no facilities
MOST_ROWS = 40  # of a layer on a square's sheet
NEIGHBOURHOOD_DEGREES = 0.008


@dataclass(frozen=True)
class Sheet:
    """One crew's page."""

    title: str
    lines: Sequence[str]
    layers: Sequence[QgsVectorLayer]
    extent: QgsRectangle
    tables: Sequence[Table]
    directions: Sequence[Table] = ()  # these follow on further pages, unless all fit on the first
    order: str = ""  # a sentence that stands out above the lines


def write_atlas(scene: Scene, pages: Pages, sheets: Iterable[Sheet]) -> None:
    """Write sheets, each with its map as large as the tables on its first page allow."""
    context = scene.context
    notes = " ".join([tr("Of the whole result:"), *cautions]) if (cautions := content.notes(context)) else ""
    for sheet in sheets:
        pages.new_sheet(sheet.title)
        pages.text(context.title, 8, colour=GREY)
        pages.text(sheet.order, 13)
        for text in sheet.lines:
            pages.text(text)
        spare = pages.room_mm - sum(map(pages.height_mm, sheet.tables)) - pages.text_height_mm(notes, 6.5) - 3
        with_directions = spare - sum(map(pages.height_mm, sheet.directions))
        spare = with_directions if with_directions >= LEAST_MAP_MM else spare
        height_mm = min(spare, 1.1 * pages.size[0]) if spare >= LEAST_MAP_MM else pages.room_mm / 2
        add_map(pages, scene, sheet.layers, sheet.extent, height_mm)
        for table in sheet.tables:
            pages.table(table)
        pages.text(notes, 6.5, colour=GREY)
        for table in sheet.directions:
            pages.table(table)


def announce(progress: Progress, done: float, name: str) -> None:
    """Say which sheet is drawn next. `done` is the share of the sheets before it."""
    progress(0.15 + 0.8 * done, tr("Drawing the sheet of {name}", name=name))


def facility_sheets(scene: Scene, progress: Progress) -> Iterator[Sheet]:
    """Yield a sheet for each facility in use."""
    context, service = scene.context, scene.context.analysis.service
    scene.name_streets()
    for index, (name, row) in enumerate(context.facilities.items()):
        announce(progress, index / len(context.facilities), name)
        at, facts = row["at"], facility_facts(context, row)
        yield _service_sheet(scene, service, name, at, facts) if service else _surroundings(scene, name, at, facts)


def facility_facts(context: ExportContext, row: Row) -> list[str]:
    """Give a facility's figures and its position, a line each."""
    facts = []
    if declared := context.facility_layer:
        facts = [content.in_one_line(context, context.layers[declared.layer], row, without=declared.name)]
        facts += filter(None, [content.details_line(context, context.layers[declared.layer], row)])
    if row["at"]:
        facts.append(tr("Position: latitude {lat:.5f}, longitude {lon:.5f}", lon=row["at"][0], lat=row["at"][1]))
    return facts


def _service_sheet(scene: Scene, service: Service, name: str, at: Point | None, facts: list[str]) -> Sheet:
    """Show one facility with its own routes and areas, and its points numbered as in its table."""
    context = scene.context
    rows = [row for row in context.served if row[service.facility] == name]
    rows.sort(key=lambda row: (row.get("from_min") or 0, row[service.minutes]))
    places = {row[service.point]: context.ends(row)[0] for row in rows}
    numbers = {point: number for number, point in enumerate(places, 1)}
    rows.sort(key=lambda row: numbers[row[service.point]])

    own = memory_layer("Point", name, marker("star", BLUE, 7, "white", 0.3), [(name, spot(at))] if at else [], size=9)
    spots = [(str(numbers[point]), spot(place)) for point, place in places.items() if place]
    points = memory_layer("Point", tr("Point, numbered as in the table"), marker("circle", ORANGE, 2.6), spots, size=8)
    layers = [own, points]
    for title, style, chosen in ((tr("Route"), "solid", True), (tr("Straight line, not a route"), "dash", False)):
        lines = [row for row in rows if len(vertices(row["wkb"])) > 1 and context.is_route(row) == chosen]
        layers.append(memory_layer("LineString", title, line(BLUE, 0.7, style), [("", shape_of(row)) for row in lines]))
    layers += _own_areas(scene, service, name)
    extent = scene.extent_of(layers)

    table = content.sheet_table(context, context.layers[service.layer], rows, without=[service.facility])
    cells = [[numbers[row[service.point]], *values] for row, values in zip(rows, table.rows)]
    tables = [Table("", [tr("No."), *table.headings], cells)]
    posts: list[Table] = []
    if context.summary.get("waves"):
        layers[2:2], posts = officers(context, name)
    facts += [] if rows else [tr("This solution assigns nobody to it.")]
    routes = {(row[service.point], row["wkb"]): row for row in rows}  # several departures may share one
    steps = [[numbers[point], " ".join(numbered(context.directions(row)))] for (point, _), row in routes.items()]
    directions = Table(tr("Directions"), [tr("No."), tr("Route")], [row for row in steps if row[1]])
    return Sheet(name, facts, scene.over_roads(layers), extent, tables, [*posts, directions])


def officers(context: ExportContext, shelter: str) -> tuple[list[QgsVectorLayer], list[Table]]:
    """Draw and list the junctions that need an officer and mostly serve one shelter, busiest first."""
    rows = [row for row in context.rows("junctions", ("shelter", (shelter,))) if row["need"] == "officer"]
    codes = [tr("J{n}", n=n + 1) for n in range(len(rows))]
    spots = list(zip(codes, map(shape_of, rows)))
    layer = memory_layer("Point", tr("Officer"), marker("diamond", YELLOW, 3.2), spots, size=7, strong=False)
    table = content.table_of(context, context.layers["junctions"], rows, without=["need"])
    cells = [[code, *row] for code, row in zip(codes, table.rows)]
    return ([layer], [Table(table.title, [tr("No."), *table.headings], cells)]) if rows else ([], [])


def _own_areas(scene: Scene, service: Service, name: str) -> Iterator[QgsVectorLayer]:
    """Yield the roads and the land that the result gives to one facility."""
    context, trips = scene.context, (service.layer, service.left and service.left[0])
    for layer in context.analysis.own_outputs:
        if layer.name in trips or layer.geometry in (None, "Point"):
            continue
        if service.facility in (field.name for field in layer.fields):
            rows = [row for row in context.rows(layer.name, (service.facility, (name,))) if row["wkb"]]
            if layer.geometry == "MultiPolygon":  # in the result's own colours, it might pass for a hazard zone
                shapes = [("", shape_of(row)) for row in rows]
                yield memory_layer("MultiPolygon", tr("Its area"), fill("0,158,115,30", GREEN), shapes)
            else:
                keep(scene.results[layer.name], (row["fid"] for row in rows))
                yield scene.results[layer.name]


def _surroundings(scene: Scene, name: str, at: Point | None, facts: list[str]) -> Sheet:
    """Show the whole result around a facility that has no routes of its own, and in a comparison its points."""
    context = scene.context
    boxes = [spot(at).boundingBox().buffered(NEIGHBOURHOOD_DEGREES)] if at else []
    if "compared" not in context.summary:
        facts.append(tr("This analysis does not say who goes to which facility. The map shows its surroundings."))
        return Sheet(name, facts, scene.shown, scene.around(boxes), [])
    _name_marks(scene)
    rows = [
        row
        for row in context.rows("points")
        if any(f", {name}, " in f", {row[side]}, " for side in ("before_facility", "after_facility"))
    ]
    boxes += [shape_of(row).boundingBox() for row in rows if row["wkb"]]
    facts.insert(0, " ".join(f"{title}: {value}." for title, value in content.key_figures(context).rows[:2]))
    table = content.sheet_table(context, context.layers["points"], rows)
    return Sheet(name, facts, scene.shown, scene.around(boxes), [table])


def square_sheets(scene: Scene, progress: Progress) -> Iterator[Sheet]:
    """Yield an overview, and a sheet for each square that holds some of the result."""
    whole = scene.extent()
    side = max(math.sqrt(whole.area() / SQUARES), 1500.0)
    across, down = (max(1, round(size / side)) for size in (whole.width(), whole.height()))
    width, height = whole.width() / across, whole.height() / down
    squares = {}
    for number, (row, column) in enumerate(itertools.product(range(down), range(across)), 1):
        west, north = whole.xMinimum() + column * width, whole.yMaximum() - row * height
        squares[str(number)] = QgsRectangle(west, north - height, west + width, north)
    shapes = [(name, in_degrees(QgsGeometry.fromRect(box), scene.crs)) for name, box in squares.items()]
    grid = memory_layer("Polygon", tr("Square; an empty one has no sheet"), fill("0,0,0,0", INK), shapes, size=14)
    figures = " ".join(content.answer(scene.context)[:1])
    yield Sheet(tr("Overview"), [figures], [grid, *scene.shown], whole, [])
    scene.name_streets()
    _name_marks(scene)
    own = [layer for layer in scene.results.values() if layer in scene.shown]
    for index, (name, box) in enumerate(squares.items() if len(squares) > 1 else ()):
        announce(progress, index / len(squares), name)
        request = QgsFeatureRequest(box)
        request.setDestinationCrs(scene.crs, QgsProject.instance().transformContext())
        if any(drawn(layer, request) for layer in own):
            extent = box.buffered(0.03 * max(width, height))
            yield Sheet(tr("Square {name}", name=name), [figures], scene.shown, extent, _within(scene, request))


def _within(scene: Scene, request: QgsFeatureRequest) -> list[Table]:
    """Tabulate what lies in a square. A layer of more rows than a crew could use is left to the workbook."""
    context, tables = scene.context, []
    for layer in context.analysis.own_outputs:
        inside = {feature.id() for feature in drawn(scene.results[layer.name], request)}
        if 0 < len(inside) <= MOST_ROWS:
            rows = [row for row in context.rows(layer.name) if row["fid"] in inside]
            tables.append(content.sheet_table(context, layer, rows))
        elif inside:
            tables.append(Table(tr(layer.title), (), [[tr("Rows here, which the workbook lists"), len(inside)]]))
    return tables


def _name_marks(scene: Scene) -> None:
    """Name the marks at any scale, so that a row of a table can be found on the map."""
    for name in set(scene.plan) & set(POINT_MARKS) - {"hospitals"}:
        set_labels(scene.plan[name], '"name"', size=6.5, gap_mm=2)
