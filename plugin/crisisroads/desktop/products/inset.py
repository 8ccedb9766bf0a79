"""A map with its legend, as part of a page."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsPrintLayout, QgsProject, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import QRectF

from ..styles.symbols import GREY
from . import items
from .labels import name_points
from .legend import add_legend, entries, legend_height
from .pages import Pages
from .scene import Scene

LEGEND_MM, STRIP_MM = 46.0, 25.0  # the width of a legend beside the map, and its usual height under it
NOTE_MM = 3.0
LEAST_MAP_MM = 90.0  # a map shrinks this far to keep its table on the same page


def add_map(
    pages: Pages, scene: Scene, layers: Sequence[QgsVectorLayer], extent: QgsRectangle, height_mm: float
) -> None:
    """Add a map with its legend across the page."""
    pages.overlay(map_inset(scene, pages.size, pages.box(max(height_mm, LEAST_MAP_MM)), layers, extent))


def map_inset(
    scene: Scene, page: tuple[float, float], box: QRectF, layers: Sequence[QgsVectorLayer], extent: QgsRectangle
) -> QgsPrintLayout:
    """Lay a map out in a box of a page, with its legend beside or under it."""
    layout = items.new_layout(QgsProject.instance(), *page)
    box, layers = box.adjusted(0, 0, 0, -NOTE_MM), scene.on_ground(layers)
    beside = above = box.adjusted(0, 0, -LEGEND_MM - 3, 0)
    if items.roomiest(extent, beside, box.adjusted(0, 0, 0, -STRIP_MM)) is not beside:
        trial = items.new_layout(QgsProject.instance(), *page)
        shown = entries(items.add_map(trial, box, layers, scene.crs, extent), scene)
        above = box.adjusted(0, 0, 0, -legend_height(trial, shown, box.width(), box.height() / 2) - 1)
    frame = items.roomiest(extent, beside, above)
    view = items.add_map(layout, frame, layers, scene.crs, extent)
    notes = [items.grid_note(scene.crs), *name_points(view, scene)]
    rest = QRectF(box)
    if frame is beside:
        rest.setLeft(box.right() - LEGEND_MM)
    else:
        rest.setTop(frame.bottom())
    add_legend(layout, view, entries(view, scene), rest)
    note = QRectF(box.left(), box.bottom(), box.width(), 0)
    items.add_label(layout, "grid note", " ".join(notes), note, 6, colour=GREY)
    return layout
