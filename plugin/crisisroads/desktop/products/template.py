"""The situation map on an organisation's own layout template. Items are found by their ids."""

from __future__ import annotations

import re
from pathlib import Path

from qgis.core import (
    Qgis,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsPathResolver,
    QgsPrintLayout,
    QgsProject,
    QgsReadWriteContext,
)
from qgis.PyQt.QtXml import QDomDocument

from ...common.products import content
from ...spec.errors import InputError
from ...spec.text import figure, tr
from . import items
from .labels import name_points
from .legend import entries, fill_legend, legend_size
from .scene import Scene

SMALLEST_POINTS = 5.0


def from_template(project: QgsProject, scene: Scene, warnings: list[str]) -> QgsPrintLayout:
    """Load the template, and fill its map, legend, logo and labels."""
    path, layout = Path(scene.context.options["template"]), QgsPrintLayout(project)
    document, rendering = QDomDocument(), QgsReadWriteContext()
    document.setContent(path.read_bytes())
    rendering.setPathResolver(QgsPathResolver(str(path)))
    if document.documentElement().tagName() != "Layout" or not layout.loadFromTemplate(document, rendering)[1]:
        raise InputError(tr("{path} is not a QGIS layout template. Save one from the layout designer.", path=path))
    layout.renderContext().setTextRenderFormat(Qgis.TextRenderFormat.AlwaysText)
    maps = [item for item in layout.items() if isinstance(item, QgsLayoutItemMap)]
    if not maps:
        raise InputError(tr("The template {path} has no map. Add one in the layout designer.", path=path))
    view = max(maps, key=lambda item: (item.id() == "map", item.rect().width() * item.rect().height()))
    for other in maps:
        if other is not view:  # an overview
            items.show_on(other, [scene.plan["roads"]], scene.crs, scene.around([]))
    items.show_on(view, scene.shown, scene.crs, scene.extent())
    layout.setReferenceMap(view)
    if not scene.context.prefix and not view.mapRotation():
        warnings += name_points(view, scene)
    for grid in view.grids().asList():
        if not grid.crs().isValid() and grid.units() == QgsLayoutItemMapGrid.GridUnit.MapUnit:
            items.space_grid(grid, view)
    for legend in (item for item in layout.items() if isinstance(item, QgsLayoutItemLegend)):
        legend.setLinkedMap(view)
        fill_legend(legend, entries(view, scene), max(legend.rect().width() / legend.columnCount(), 40), 8)
        if not legend.resizeToContents() and legend_size(legend).height() > legend.rect().height() + 1:
            warnings.append(tr("The template's item “{name}” is too small for its text.", name=legend.displayName()))
    if logo := scene.context.options["logo"]:
        if isinstance(picture := layout.itemById("logo"), QgsLayoutItemPicture):
            data, kind, _ = items.read_logo(logo)
            items.set_picture(picture, data, svg="svg" in kind)
        else:
            warnings.append(tr("The template has no item with the id “{name}”, so that is left out.", name="logo"))
    _fill_labels(layout, scene, warnings)
    return layout


def _fill_labels(layout: QgsPrintLayout, scene: Scene, warnings: list[str]) -> None:
    context = scene.context
    labels = [item for item in layout.items() if isinstance(item, QgsLayoutItemLabel)]
    ids = {label.id() for label in labels}
    figures = content.map_figures(context).rows
    answer, quality = context.analysis.headline(context.figures), context.analysis.quality(context.figures)
    verdict = quality if "answer" in ids else f"{answer} {quality}".strip()
    notes = [*content.omissions(context), *content.warnings(context), *content.main_assumption(context)]
    texts = {
        "title": context.title,
        "subtitle": context.subtitle,
        "figures": "\n".join([*(f"{title}: {figure(value)}" for title, value in figures), verdict]),
        "notes": "\n".join(f"• {note}" for note in notes),
        "credits": f"{context.credit} {items.grid_note(scene.crs)}",
        **({"answer": answer} if "answer" in ids else {}),
    }
    # A template saved from a situation map has a label for each figure. None may keep its old text.
    singly = {"verdict": verdict}
    for number, (title, value) in enumerate(figures, 1):
        singly |= {f"figure {number} title": title, f"figure {number}": figure(value)}
    wanted = {**texts, "figures": "", **singly} if "figure 1" in ids else texts
    for name in (name for name, text in wanted.items() if text and name not in ids):
        warnings.append(tr("The template has no item with the id “{name}”, so that is left out.", name=name))
    for label in labels:
        if label.id() in {**texts, **singly} or re.fullmatch(r"figure \d+( title)?", label.id()):
            _fill(label, {**texts, **singly}.get(label.id(), ""), warnings)


def _fill(label: QgsLayoutItemLabel, text: str, warnings: list[str]) -> None:
    label.setMode(QgsLayoutItemLabel.Mode.ModeFont)
    label.setText(items.literal(text))
    face, box = label.font(), label.rect().adjusted(0, 0, -2 * label.marginX(), -2 * label.marginY())
    points = face.pointSizeF()
    while items.text_height(text, box.width(), points, bold=face.bold()) > box.height() + 0.5:
        if points <= SMALLEST_POINTS:
            warnings.append(tr("The template's item “{name}” is too small for its text.", name=label.id()))
            break
        points -= 0.5
    if points != face.pointSizeF():
        face.setPointSizeF(points)
        label.setFont(face)
