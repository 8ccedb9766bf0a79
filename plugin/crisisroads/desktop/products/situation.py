"""The situation map: a print layout on one page."""

from __future__ import annotations

from qgis.core import QgsLayoutItemPicture, QgsLayoutPoint, QgsPrintLayout, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QRectF, Qt

from ...common.products import content
from ...common.products.export_context import ExportContext
from ...spec.text import figure, tr
from ..styles.symbols import BLUE, GREY
from . import items
from .items import add_label, bottom
from .labels import name_points
from .legend import add_legend, entries, legend_height
from .scene import Scene
from .template import from_template

MARGIN, GAP = 10.0, 4.0
PANEL = 66.0  # the width of the figures and the legend beside the map
STRIP = 45.0  # their usual height under it
LOGO, LEGEND_HEADING = 14.0, 7.0
NOTE_POINTS, NOTE_SHARE = 7.0, 0.16  # the notes take at most this share of the page's height


def situation_layout(project: QgsProject, scene: Scene, warnings: list[str]) -> QgsPrintLayout:
    """Lay the map out, on the user's template if there is one. The scene's layers must be in the project."""
    context = scene.context
    if context.options["template"]:
        layout = from_template(project, scene, warnings)
    else:
        extent = scene.extent()
        width, height = items.page_size(context.options, wide=extent.width() > extent.height())
        layout = items.new_layout(project, width, height)
        page = QRectF(MARGIN, MARGIN, width - 2 * MARGIN, height - 2 * MARGIN)
        page.setTop(_add_heading(layout, context, page) + GAP)
        _add_body(layout, scene, page, extent, warnings)
    layout.setName(context.title)
    return layout


def _add_heading(layout: QgsPrintLayout, context: ExportContext, page: QRectF) -> float:
    box, lowest = QRectF(page), page.top()
    if context.options["logo"]:
        data, kind, aspect = items.read_logo(context.options["logo"])
        logo, width = QgsLayoutItemPicture(layout), min(LOGO * aspect, 3 * LOGO)
        items.set_picture(logo, data, svg="svg" in kind)
        items.place(layout, logo, "logo", QRectF(page.right() - width, page.top(), width, LOGO))
        box.setRight(page.right() - width - GAP)
        lowest += LOGO
    size = next((n for n in (18, 14) if len(items.wrap(context.title, box.width(), n, bold=True)) == 1), 12)
    box.setTop(bottom(add_label(layout, "title", context.title, box, size, bold=True)))
    box.setTop(bottom(add_label(layout, "subtitle", context.subtitle, box, 9, colour=GREY)))
    if answer := context.analysis.headline(context.figures):
        box.setTop(bottom(add_label(layout, "answer", answer, box.adjusted(0, 1, 0, 1), 10, bold=True)))
    return max(lowest, box.top())


def _add_foot(layout: QgsPrintLayout, scene: Scene, page: QRectF, warnings: list[str]) -> float:
    """Add the notes and the credits at the bottom, and return where they begin."""
    context, top = scene.context, page.bottom()
    notes = _fitting(context, page, warnings)
    credits = f"{context.credit} {items.grid_note(scene.crs)}"
    for name, text, points, colour in (("credits", credits, 6.0, GREY), ("notes", notes, NOTE_POINTS, "#000000")):
        label = add_label(layout, name, text, page, points, colour=colour)
        top -= label.rect().height() + 0.5
        label.attemptMove(QgsLayoutPoint(page.left(), top))
    return top


def _fitting(context: ExportContext, page: QRectF, warnings: list[str]) -> str:
    """Return as many notes as there is room for. The main assumption is always among them."""
    notes = [*content.omissions(context), *content.warnings(context)]
    for kept in range(len(notes), -1, -1):
        more = [tr("{n} more notes are in the briefing report.", n=len(notes) - kept)] if kept < len(notes) else []
        text = "\n".join(f"• {note}" for note in (*notes[:kept], *more, *content.main_assumption(context)))
        if items.text_height(text, page.width(), NOTE_POINTS) <= NOTE_SHARE * page.height():
            break
    warnings += more
    return text


def _add_body(layout: QgsPrintLayout, scene: Scene, page: QRectF, extent: QgsRectangle, warnings: list[str]) -> None:
    """Put the figures and the legend beside the map or under it, whichever leaves the town larger, and the notes last.

    A panel that is too tall for the map's side runs on beside the notes.
    """
    trial = items.new_layout(QgsProject.instance(), page.right(), page.bottom())  # on which the parts are measured
    figures = _add_figures(trial, scene.context, QRectF(0, 0, PANEL, PANEL))
    body, foot, legend_width = QRectF(page), QRectF(page), page.width() - PANEL - 2 * GAP
    body.setBottom(_add_foot(trial, scene, foot, []) - GAP / 2)
    shown = entries(items.add_map(trial, body.adjusted(0, 0, 0, -STRIP), scene.shown, scene.crs, extent), scene)
    height = max(figures, LEGEND_HEADING + legend_height(trial, shown, legend_width, (body.height() - STRIP) / 2))
    narrow = body.adjusted(0, 0, -PANEL - GAP, 0)
    is_beside = items.roomiest(extent, narrow, body.adjusted(0, 0, 0, -height - GAP)) is narrow
    runs_on = is_beside and figures + GAP + LEGEND_HEADING + legend_height(trial, shown, PANEL, 0) > body.height()
    foot.setWidth(narrow.width() if runs_on else page.width())
    body.setBottom(_add_foot(layout, scene, foot, warnings) - GAP / 2)
    page = page if runs_on else body
    frame = body.adjusted(0, 0, -PANEL - GAP, 0) if is_beside else body.adjusted(0, 0, 0, -height - GAP)
    view = items.add_map(layout, frame, scene.shown, scene.crs, extent)
    if not scene.context.prefix:  # a layout that is to be edited may be zoomed, so its labels cannot be pinned
        for note in name_points(view, scene):
            add_label(layout, "names note", note, frame.translated(0, frame.height() - 0.8), 6, colour=GREY)
    if is_beside:
        panel = QRectF(page.right() - PANEL, page.top(), PANEL, page.height())
        panel.setTop(_add_figures(layout, scene.context, panel) + GAP)
    else:
        _add_figures(layout, scene.context, QRectF(page.left(), page.bottom() - height, PANEL, height))
        panel = QRectF(page.right() - legend_width, page.bottom() - height, legend_width, height)
    panel.setTop(bottom(add_label(layout, "legend heading", tr("Legend"), panel, 10, bold=True, colour=BLUE)))
    legend = add_legend(layout, view, entries(view, scene), panel)
    if bottom(legend) > page.bottom() + GAP / 2:
        warnings.append(tr("The legend is too long for this page. Choose larger paper."))


def _add_figures(layout: QgsPrintLayout, context: ExportContext, box: QRectF) -> float:
    """List the key figures, each title beside its number or over its text, and return where they end."""
    table = content.map_figures(context)
    top = bottom(add_label(layout, "figures heading", table.title, box, 10, bold=True, colour=BLUE)) + 1
    for index, (title, value) in enumerate(table.rows):
        text, row = figure(value), QRectF(box.x(), top, box.width(), 0)
        room = next((n for n in (16, 32) if len(items.wrap(text, n, 9, bold=True)) == 1), 0)
        name = add_label(layout, f"figure {index + 1} title", title, row.adjusted(0, 0.3, -room, 0), 8)
        if room:
            row.setLeft(row.right() - room)
        else:
            row.moveTop(bottom(name))
            lines = items.wrap(text, row.width(), 8, bold=True)
            text = text if len(lines) <= 6 else " ".join(lines[:5]) + " …"
        number = add_label(layout, f"figure {index + 1}", text, row, 9 if room else 8, bold=True)
        number.setHAlign(Qt.AlignmentFlag.AlignRight if room else Qt.AlignmentFlag.AlignLeft)
        top = max(bottom(name), bottom(number)) + 0.5
    row = QRectF(box.x(), top + 1, box.width(), 0)
    return bottom(add_label(layout, "verdict", context.analysis.quality(context.figures), row, 8, bold=True))
