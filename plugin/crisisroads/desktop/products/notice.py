"""The public notice of an evacuation: where each area is, what its order says, and the ways."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence

from qgis.core import QgsRectangle, QgsVectorLayer

from ...common.products import content
from ...common.products.content import Table
from ...common.products.drawing import Progress
from ...spec.errors import InputError
from ...spec.text import tr
from ..styles.results.common import text_literal
from ..styles.symbols import driven, series_colour
from .area_layers import area_layer, goal_layer, route_layer
from .inset import add_map
from .memory_layers import shape_of
from .pages import Pages
from .scene import Scene

MOST_ACROSS = 16  # a map that is longer than so many of its usual area is too small to find a home on
FEW_AREAS = 6  # so many share a map however far apart they lie


def write_notice(scene: Scene, pages: Pages, progress: Progress, warnings: list[str]) -> None:
    """Write a map of the numbered areas, closer maps if they are small on it, their sentences, and the ways."""
    context = scene.context
    areas = dict(enumerate(content.area_orders(context), 1))
    if not areas:
        raise InputError(tr("This result has no areas with orders. Run the evacuation again with “Give orders”."))
    warnings += context.summary["warnings"]
    scene.name_streets()
    goals, boundaries = goal_layer(context, context.served, list(context.facilities)), area_layer(areas)
    whole = scene.extent() if context.options["extent"] else scene.extent_of([boundaries])
    boxes = [shape_of(area).boundingBox() for area in areas.values() if area["wkb"]]
    parts = _parts(scene, [box for box in boxes if whole.intersects(scene.projected(box))])
    rows = [[number, area["order"], area["streets"] or area["bounds"]] for number, area in areas.items()]

    def draw(layers: list[QgsVectorLayer], extent: QgsRectangle) -> None:
        progress(0.15 + 0.8 * min(pages.count / (len(parts) + 2), 1), tr("Drawing the map"))
        add_map(pages, scene, scene.over_roads(layers), extent, pages.room_mm - 3)

    pages.new_page(context.options["title"] or tr("Evacuation order"))
    pages.text(tr("Find your area on the map or your street in the list, and follow its order."), 11)
    pages.text(tr("Do not go back until you are told that it is safe."), 11)
    draw([goals, boundaries], whole)
    for part in parts if len(parts) > 1 else ():
        pages.new_page()
        draw([goals, boundaries], part)
    pages.table(Table("", [tr("No."), tr("Order"), tr("Streets")], rows))
    pages.new_page(tr("Where to go"))
    ways = [goals, route_layer(context, context.served), area_layer(areas, is_numbered=False)]
    _colour_by_goal(*ways[:2])
    draw(ways, scene.extent_of(ways))


def _parts(scene: Scene, boxes: Sequence[QgsRectangle]) -> list[QgsRectangle]:
    """Halve the areas along the longer side until each part's map is close enough. `boxes` are in degrees."""
    extent = scene.around(boxes)
    widths = [math.sqrt(scene.projected(box).area()) for box in boxes]
    if len(boxes) <= FEW_AREAS or max(extent.width(), extent.height()) <= MOST_ACROSS * statistics.median(widths):
        return [extent]
    boxes = sorted(boxes, key=lambda box: box.center().x() if extent.width() > extent.height() else -box.center().y())
    return _parts(scene, boxes[: len(boxes) // 2]) + _parts(scene, boxes[len(boxes) // 2 :])


def _colour_by_goal(goals: QgsVectorLayer, routes: QgsVectorLayer) -> None:
    """Give each destination and its ways one colour, so that a way can be followed where it crosses others."""
    names = sorted(goals.uniqueValues(0))
    pairs = ", ".join(f"{text_literal(name)}, '{series_colour(index)}'" for index, name in enumerate(names))
    colour = f'map_get(map({pairs}), "text")'
    driven(goals.renderer().symbol(), FillColor=colour)
    driven(routes.renderer().symbol(), StrokeColor=colour)
