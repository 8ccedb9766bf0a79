"""The public evacuation maps: a sheet for each neighbourhood, which a resident can follow without help."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle, QgsSimpleLineSymbolLayer, QgsSymbol, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from ...common.products.content import Table, isolated
from ...common.products.drawing import Progress
from ...common.products.tables import Point, vertices
from ...spec.base_map import MAP_AREAS
from ...spec.errors import InputError
from ...spec.layers import OSM_WATER, ROADS
from ...spec.scenarios import Row
from ...spec.text import tr
from ..styles.results.escape import NO_WAY, TOO_LATE, exit_symbol, style_exits, too_late, with_arrow
from ..styles.symbols import BLUE, DARK_RED, GREEN, GREY, INK, fill, line, mark_symbol, marker, set_labels, set_rules
from .atlas import announce
from .inset import add_map
from .memory_layers import memory_layer, shape_of, spot
from .pages import Pages
from .scene import Scene, named

# The most that a neighbourhood spans, which on A4 gives a scale of about 1:10,000.
ACROSS_M, UP_M = 1500.0, 1700.0
MOST_SHEETS = 200
MARGIN_M = 120.0
ASSEMBLY_REACH = 1.3  # a map grows by up to this factor to take in an assembly point
MINUTES_ACROSS = 8  # about how many labels of minutes fit side by side
MOST_ROWS = 6


@dataclass(frozen=True)
class _Street:
    """A row of the layer `streets`, with the place where it begins in degrees and in the map's metres."""

    row: Row
    start: Point
    at: QgsPointXY


def write_public(scene: Scene, pages: Pages, progress: Progress, warnings: list[str]) -> None:
    """Write the sheets, after an index if there are several."""
    context = scene.context
    if context.analysis.name != "escape":
        text = tr("Public evacuation maps are made from a result of “Escape a hazard” or “Schedule an evacuation”.")
        raise InputError(text)
    town = _Town(scene)
    hoods = sorted(_neighbourhoods(town.streets), key=lambda hood: -_box(hood).center().y()) if town.streets else []
    if not 0 < len(hoods) <= MOST_SHEETS:
        text = tr("This area gives {n:,} sheets. Choose an area (--extent) that gives 1 to {most}.")
        raise InputError(text.format(n=len(hoods), most=MOST_SHEETS))
    warnings += context.summary["warnings"]
    if context.summary["chosen"]:
        warnings.append(tr("The maps lead to the chosen refuges. Hand them out only once those can be used."))

    if len(hoods) > 1:
        pages.new_page(context.options["title"] or tr("Evacuation maps"))
        pages.text(tr("Find your neighbourhood, and take the map of its number."), 11)
        add_map(pages, scene, *town.index(hoods), pages.room_mm - 3)
    for index, hood in enumerate(hoods):
        title = _title(index + 1, hood)
        announce(progress, index / len(hoods), title)
        pages.new_sheet(title)
        pages.text(context.options["title"] or "", 10, colour=GREY)
        for text in town.instructions(hood):
            pages.text(text, 11)
        table = town.assembly_table(hood)
        add_map(pages, scene, *town.sheet(hood), pages.room_mm - 4 - pages.height_mm(table))
        pages.table(table)


def _box(streets: Sequence[_Street]) -> QgsRectangle:
    xs, ys = [street.at.x() for street in streets], [street.at.y() for street in streets]
    return QgsRectangle(min(xs), min(ys), max(xs), max(ys))


def _sheets(box: QgsRectangle) -> float:
    """Return how many neighbourhoods a box spans along its longer side."""
    return max(box.width() / ACROSS_M, box.height() / UP_M)


def _neighbourhoods(streets: Sequence[_Street]) -> Iterator[Sequence[_Street]]:
    """Cut the streets across their longer side, again and again, until each part fits a sheet."""
    box = _box(streets)
    if (sheets := math.ceil(_sheets(box))) <= 1:
        yield streets
        return
    share, is_wide = sheets // 2 / sheets, box.width() / ACROSS_M > box.height() / UP_M
    west, south = box.xMinimum() + share * box.width(), box.yMinimum() + share * box.height()
    for first in (True, False):
        yield from _neighbourhoods(
            [street for street in streets if (street.at.x() < west if is_wide else street.at.y() < south) == first]
        )


def _title(number: int, hood: Sequence[_Street]) -> str:
    lengths: Counter[str] = Counter()
    for street in hood:
        lengths[street.row["road"] or ""] += street.row["length_m"]
    names = [isolated(name) for name, _ in lengths.most_common(3) if name][:2]
    return ": ".join(filter(None, [tr("Evacuation map {n}", n=number), tr(", ").join(names)]))


class _Town:
    """What all sheets share. It restyles the scene's layers for a resident."""

    def __init__(self, scene: Scene) -> None:
        self.scene, context, roads = scene, scene.context, scene.plan[ROADS.name]
        self.options = context.summary["options"]
        self.streets = [_Street(row, vertices(row["wkb"])[0], self._place(row)) for row in context.rows("streets")]
        if context.options["extent"]:
            asked = scene.extent()
            self.streets = [street for street in self.streets if asked.contains(street.at)]
        self.exits = {row["name"]: row for row in context.rows("exits")}
        refuges = [
            *context.rows("shelters", ("refuge", (1,))),
            *context.rows("sites", ("state", ("chosen", "required"))),
        ]
        self.assembly = {row["name"]: row for row in context.rows("shelters", ("refuge", (0,)))}

        self.havens = [
            self._points(tr("Refuge: safe inside the zone"), mark_symbol("sites", scale=1.8), refuges),
            self._points(tr("Assembly point"), mark_symbol("shelters", scale=1.6), list(self.assembly.values())),
        ]
        results, late = scene.results, too_late(self.options["ready_min"])
        set_rules(
            results["streets"],
            (tr("Go this way"), f"NOT {late} AND NOT {NO_WAY}", with_arrow(line(BLUE, 0.5), 3.2)),
            (tr("Very little time: leave at once"), late, with_arrow(line(TOO_LATE, 1.1), 3.2)),
            (tr("No way out by road"), NO_WAY, line(INK, 0.7, "dot")),
        )
        style_exits(results["exits"], exit_symbol(2.8), marker("circle", "white", 2.8, GREEN, 0.7))
        results["exits"].setLabelsEnabled(False)
        double, core = line(GREEN, 1.3), QgsSimpleLineSymbolLayer(QColor("white"), 0.6)  # distinct in grey too
        core.setRenderingPass(1)
        double.appendSymbolLayer(core)
        set_rules(results["onward"], ("", "", double))
        set_rules(results["zone"], ("", "", fill("230,159,0,85", DARK_RED, 0.7)))
        if MAP_AREAS.name in scene.plan:  # in grey print, a park would pass for the shaded area that is to be left
            scene.plan[MAP_AREAS.name].setSubsetString("kind <> 'park'")
        set_labels(roads, '"name"', colour=INK, size=6.5)
        self.ground = [*named(results, "zone", "unknown"), *named(scene.plan, ROADS.name, OSM_WATER.name)]

    def _place(self, row: Row) -> QgsPointXY:
        return self.scene.projection.transform(QgsPointXY(*vertices(row["wkb"])[0]))

    def _points(self, title: str, symbol: QgsSymbol, rows: Sequence[Row]) -> QgsVectorLayer:
        return memory_layer("Point", title, symbol, [(row["name"], shape_of(row)) for row in rows], size=9)

    def _exits_of(self, hood: Sequence[_Street]) -> list[Row]:
        return [self.exits[name] for name in sorted({street.row["exit"] for street in hood} - {None})]

    def index(self, hoods: Sequence[Sequence[_Street]]) -> tuple[list[QgsVectorLayer], QgsRectangle]:
        """Return the layers and the extent of the map that numbers the neighbourhoods."""
        shapes = [QgsGeometry.fromMultiPointXY([QgsPointXY(*street.start) for street in hood]) for hood in hoods]
        numbered = [(str(n), shape.convexHull().buffer(2e-4, 2)) for n, shape in enumerate(shapes, 1)]
        layer = memory_layer("Polygon", tr("Neighbourhood"), fill("0,0,0,0", INK), numbered, size=14)
        self.scene.plan[ROADS.name].setLabelsEnabled(False)
        return [layer, *self.havens, *self.ground], self.scene.around(shape.boundingBox() for shape in shapes)

    def sheet(self, hood: Sequence[_Street]) -> tuple[list[QgsVectorLayer], QgsRectangle]:
        """Return the layers of a neighbourhood's map, and an extent that holds the ends of all its ways."""
        extent, exits, results = _box(hood), self._exits_of(hood), self.scene.results
        for place in map(self._place, exits):
            extent.combineExtentWith(place.x(), place.y())
        most = ASSEMBLY_REACH * max(_sheets(extent), 1)
        for row in sorted((row for row in exits if row["assembly"]), key=lambda row: row["assembly_min"]):
            grown, place = QgsRectangle(extent), self._place(self.assembly[row["assembly"]])
            grown.combineExtentWith(place.x(), place.y())
            extent = grown if _sheets(grown) <= most else extent
        extent = extent.buffered(MARGIN_M)
        self.scene.plan[ROADS.name].setLabelsEnabled(True)
        own = [results["exits"], self._minutes(extent), results["streets"], results["onward"]]
        return [*self.havens, *named(self.scene.plan, "blocked", "closures"), *own, *self.ground], extent

    def _minutes(self, extent: QgsRectangle) -> QgsVectorLayer:
        """Label one spot in each cell of a grid: that nearest to its middle."""
        side = max(extent.width(), extent.height())
        cell_m, around = side / MINUTES_ACROSS, extent.buffered(side / 2)
        cells: dict[tuple[float, float], list[tuple[float, int]]] = defaultdict(list)
        for index, street in enumerate(self.streets):
            if street.row["time_min"] is not None and around.contains(street.at):
                (column, x), (row, y) = divmod(street.at.x() / cell_m, 1), divmod(street.at.y() / cell_m, 1)
                cells[column, row].append((math.hypot(x - 0.5, y - 0.5), index))
        chosen = (self.streets[min(streets)[1]] for streets in cells.values())
        spots = [(tr("{n:,.0f} min", n=math.ceil(street.row["time_min"])), spot(street.start)) for street in chosen]
        title = tr("Minutes on foot to safety") if self.options["mode"] == "walk" else tr("Minutes by car to safety")
        return memory_layer("Point", title, marker("circle", "white", 1.6, INK, 0.35), spots, size=9)

    def instructions(self, hood: Sequence[_Street]) -> list[str]:
        """Say what to do, how long it takes and how long there is."""
        minutes, arrives = (
            [street.row[key] for street in hood if street.row[key] is not None] for key in ("time_min", "arrives_min")
        )
        walks = self.options["mode"] == "walk"
        lines = [
            tr("Leave the shaded area at once, on foot. Follow the arrows until you are out of it or at a refuge.")
            if walks
            else tr("Leave the shaded area at once. Follow the arrows until you are out of it or at a refuge.")
        ]
        facts = [tr("From here that takes up to {n:,} min.", n=math.ceil(max(minutes)))] if minutes else []
        if walks and minutes:
            facts.append(tr("The minutes are for a pace of {n:.1f} km/h.", n=3.6 * self.options["walk_ms"]))
        if arrives:
            facts.append(
                tr("The danger may reach these streets after {n:,} min, or sooner.", n=math.floor(min(arrives)))
            )
        return [*lines, " ".join([*facts, tr("Do not go back until you are told that it is safe.")])]

    def assembly_table(self, hood: Sequence[_Street]) -> Table:
        """List where to go on to, the nearest first."""
        onward: dict[str, float] = defaultdict(float)
        for row in self._exits_of(hood):
            if row["assembly"]:
                onward[row["assembly"]] = max(onward[row["assembly"]], row["assembly_min"])
        rows = [[name, math.ceil(onward[name])] for name in sorted(onward, key=onward.__getitem__)[:MOST_ROWS]]
        return Table("", [tr("Once safe, follow the double line to"), tr("Further minutes, at most")], rows)
