"""An evacuation's orders on paper: the atlas's sheets for shelters and areas, and the notice for residents."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsPalLayerSettings, QgsRectangle, QgsVectorLayer

from ...spec.errors import InputError
from ...spec.products import content
from ...spec.products.content import Table, isolated
from ...spec.products.directions import numbered
from ...spec.products.dossier import Dossier
from ...spec.products.drawing import Progress
from ...spec.products.tables import vertices
from ...spec.scenarios import Row
from ...spec.text import figure, tr
from ..styles.symbols import BLUE, INK, fill, line, marker, set_labels
from .atlas import Sheet, facility_facts, memory_layer, name_streets, officers, on_ground, shape_of, spot
from .inset import map_inset
from .pages import Pages
from .scene import Scene, label_always

MANY_AREAS = 15  # their numbers are then smaller


def order_sheets(scene: Scene, progress: Progress) -> Iterator[Sheet]:
    """Yield a sheet for each shelter in use, with the areas that come to it, and then one for each area."""
    dossier = scene.dossier
    areas = dict(enumerate(content.area_orders(dossier), 1))
    count = len(dossier.facilities) + len(areas)
    name_streets(scene)
    for index, (name, shelter) in enumerate(dossier.facilities.items()):
        progress(0.15 + 0.8 * index / count, tr("Drawing the sheet of {name}", name=name))
        trips = [row for row in dossier.served if row["shelter"] == name]
        people = Counter[str]()
        for row in trips:
            people[row["area"]] += row["people"]
        own = {number: area for number, area in areas.items() if area["name"] in people}
        posts, post_tables = officers(dossier, name) if "junctions" in dossier.layers else ([], [])
        layers = [_goals(dossier, trips, [name]), *posts, _routes(dossier, trips), _boundaries(own)]
        rows = [[number, area["order"], people[area["name"]]] for number, area in own.items()]
        tables = [Table("", [tr("No."), tr("Order"), tr("People")], rows)] if rows else []
        facts = facility_facts(dossier, shelter)
        yield Sheet(name, facts, on_ground(scene, layers), _extent(scene, layers), tables, post_tables)
    for number, area in areas.items():
        done = len(dossier.facilities) + number - 1
        progress(0.15 + 0.8 * done / count, tr("Drawing the sheet of {name}", name=area["name"]))
        yield _area_sheet(scene, number, area)


def _area_sheet(scene: Scene, number: int, area: Row) -> Sheet:
    """Show one area's boundary, sentence and streets, and the way of its largest group to each destination."""
    dossier = scene.dossier
    trips = sorted((row for row in dossier.served if row["area"] == area["name"]), key=lambda row: row["people"])
    layers = [_goals(dossier, trips), _routes(dossier, trips), _boundaries({number: area})]
    fields = [dossier.layers["areas"].field(name) for name in ("people", "caught", "last_min", "order_by_min")]
    told = [field for field in fields if area[field.name] is not None and (area[field.name] or field.name != "caught")]
    facts = " · ".join(f"{field.title}: {figure(area[field.name])}" for field in told)
    places = [[tr("Bounded by"), area["bounds"]], [tr("Streets"), area["streets"]]]
    largest = {row["shelter"]: row for row in trips}
    ways = [[goal, " ".join(numbered(dossier.directions(row)))] for goal, row in largest.items()]
    tables = [Table("", (), [row for row in places if row[1]])]
    directions = [Table(tr("Directions for the largest group"), (), [row for row in ways if row[1]])]
    return Sheet(
        tr("Area {n}: {name}", n=number, name=isolated(area["name"])),
        [facts],
        on_ground(scene, layers),
        _extent(scene, layers),
        [table for table in tables if table.rows],
        [table for table in directions if table.rows],
        area["order"],
    )


def write_notice(scene: Scene, path: Path, progress: Progress, warnings: list[str]) -> dict[str, Any]:
    """Write the public notice: a map of the numbered areas, each one's sentence and streets, and the ways."""
    dossier = scene.dossier
    areas = dict(enumerate(content.area_orders(dossier), 1))
    if not areas:
        raise InputError(tr("This result has no areas with orders. Run the evacuation again with “Give orders”."))
    warnings += dossier.summary["warnings"]
    progress(0.3, tr("Drawing the map"))
    name_streets(scene)
    goals, boundaries = _goals(dossier, dossier.served, list(dossier.facilities)), _boundaries(areas)
    ways = [goals, _routes(dossier, dossier.served), _boundaries(areas, is_numbered=False)]
    extent = scene.extent() if dossier.options["extent"] else _extent(scene, [boundaries])
    rows = [[number, area["order"], area["streets"] or area["bounds"]] for number, area in areas.items()]
    pages = Pages(path, dossier)

    def draw(layers: list[QgsVectorLayer], extent: QgsRectangle) -> None:
        pages.overlay(map_inset(scene, pages.size, pages.box(pages.room_mm - 3), on_ground(scene, layers), extent))

    try:
        pages.new_page(dossier.options["title"] or tr("Evacuation order"))
        pages.text(tr("Find your area on the map or your street in the list, and follow its order."), 11)
        pages.text(tr("Do not go back until you are told that it is safe."), 11)
        draw([goals, boundaries], extent)
        pages.table(Table("", [tr("No."), tr("Order"), tr("Streets")], rows))
        pages.new_page(tr("Where to go"))
        draw(ways, _extent(scene, ways))
    finally:
        count = pages.finish()
    return {"pages": count, "sheets": {}}


def _boundaries(areas: dict[int, Row], *, is_numbered: bool = True) -> QgsVectorLayer:
    symbol = fill("235,185,60,70", INK)
    symbol.symbolLayer(0).setStrokeWidth(0.5)
    shapes = [(str(number) * is_numbered, shape_of(area)) for number, area in areas.items() if area["wkb"]]
    layer = memory_layer("MultiPolygon", tr("Area to leave"), symbol, shapes)
    set_labels(layer, '"text"', size=11 if len(areas) < MANY_AREAS else 8, strong=True, gap_mm=0)
    settings = layer.labeling().settings()
    settings.placement = QgsPalLayerSettings.Placement.Horizontal
    layer.labeling().setSettings(settings)
    label_always(layer, overlap=True)
    return layer


def _routes(dossier: Dossier, trips: Sequence[Row]) -> QgsVectorLayer:
    is_binding = dossier.summary["routes_binding"]
    title = tr("Keep to this route") if is_binding else tr("Usual way; any other will do")
    shapes = [("", shape_of(row)) for row in trips if dossier.is_route(row)]
    return memory_layer("LineString", title, line(BLUE, 0.7 if is_binding else 0.35), shapes)


def _goals(dossier: Dossier, trips: Sequence[Row], shelters: Sequence[str] = ()) -> QgsVectorLayer:
    """Mark some shelters and the ends of some trips, which may be on safe ground."""
    places = {row["shelter"]: vertices(row["wkb"])[-1] for row in trips if vertices(row["wkb"])}
    places |= {name: row["at"] for name, row in dossier.facilities.items() if name in places or name in shelters}
    spots = [(name, spot(place)) for name, place in places.items() if place]
    layer = memory_layer("Point", tr("Where to go"), marker("star", BLUE, 6, "white", 0.3), spots)
    set_labels(layer, '"text"', size=8, strong=True, gap_mm=3)
    return layer


def _extent(scene: Scene, layers: Sequence[QgsVectorLayer]) -> QgsRectangle:
    return scene.around(feature.geometry().boundingBox() for layer in layers for feature in layer.getFeatures())
