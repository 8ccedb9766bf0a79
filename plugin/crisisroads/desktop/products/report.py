"""The briefing report. Its contents are listed once, and written as a PDF or as one self-contained web page."""

from __future__ import annotations

import base64
import html
from pathlib import Path
from typing import Any

from qgis.core import QgsLayoutExporter
from qgis.PyQt.QtCore import QBuffer, QIODevice, QRectF, QSize
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter

from ...common.products import content
from ...common.products.content import Table
from ...common.products.drawing import Progress
from ...common.products.export_context import VIA, ExportContext
from ...spec.analyses.base import Chart
from ...spec.analyses.evacuate_layers import AREAS, DEPARTURES, ORDERS, STARTING_POINTS
from ...spec.text import figure, is_right_to_left, tr
from ..results.charts import paint_chart
from ..styles.symbols import BLUE, GREY, INK
from . import items
from .columns import is_numeric
from .inset import add_map, map_inset
from .pages import MM, Pages
from .scene import Scene

MOST_ROWS = 2000  # of the tables that say who goes where and who is left
MOST_OTHER_ROWS = 60  # a longer table of roads is for the workbook
_STYLE = f"""body{{font:15px/1.45 sans-serif;color:{INK};max-width:62em;margin:2em auto;padding:0 1em}}
h1,p,td{{overflow-wrap:anywhere}}h1{{margin-bottom:.2em}}h2{{color:{BLUE};font-size:1.15em;margin:1.5em 0 .4em}}
img{{max-width:100%}}.logo{{float:right;max-height:4em;max-width:14em}}.faint{{color:{GREY};font-size:.9em}}
.scroll{{overflow-x:auto}}table{{border-collapse:collapse;font-size:.85em}}th{{border-bottom:1px solid {INK}}}
td{{border-bottom:1px solid #ccc;min-width:8em}}td,th{{padding:.25em .6em;text-align:start;vertical-align:top}}
.n{{text-align:right;min-width:0}}td.n{{white-space:nowrap}}tr{{break-inside:avoid}}"""


def write_report(scene: Scene, path: Path, progress: Progress) -> dict[str, Any]:
    """Write the report in the format of the file's ending."""
    if path.suffix.lower() == ".html":
        page = _Web(scene)
        _tell(scene.context, page, progress)
        path.write_text(page.finish(), encoding="utf-8")
        return {}
    pages = _Paper(path, scene)
    with pages.painter:
        pages.new_page(scene.context.title)
        _tell(scene.context, pages, progress)
    return {"pages": pages.count}


def _tell(context: ExportContext, out: _Paper | _Web, progress: Progress) -> None:
    analysis = context.analysis
    out.paragraph(context.subtitle, faint=True)
    out.paragraph(tr(analysis.question), faint=True)
    out.heading(tr("The answer"))
    for sentence in (*content.answer(context), *content.main_assumption(context)):
        out.paragraph(sentence)
    progress(0.3, tr("Drawing the map"))
    out.map()
    progress(0.7, tr("Writing the tables"))
    if areas := content.area_orders(context):
        orders = [[row["order"], row["people"], row["bounds"]] for row in areas]
        out.table(Table(tr("The orders"), [tr("Order"), tr("People"), tr("Bounded by")], orders))
    else:  # the answer has given all of the orders' figures
        out.table(Table(tr("At a glance"), (), content.key_figures(context).rows))
    for chart in analysis.chart.drawable(context.summary) if analysis.chart else ():
        out.chart(chart)
        if context.front:
            out.paragraph(tr("Each dot is a solution. The large one is the solution of this report."), faint=True)
    if cautions := content.warnings(context):
        out.heading(tr("Warnings and limits"))
        for caution in cautions:
            out.paragraph(caution)

    left = content.left_out(context)
    if not left and analysis.service:
        out.heading(tr("Who is left out"))
        out.paragraph(tr("Nobody, and every mark took part."))
    for layer, rows in left:
        table = content.table_of(context, layer, rows[:MOST_ROWS])
        _table(out, Table(tr("Who is left out: {title}", title=table.title), table.headings, table.rows), len(rows))
    told = {layer.name for layer, rows in left if len(rows) == len(context.rows(layer.name))}
    skipped = []
    for layer in context.layers.values():
        rows = [] if layer.name in told else context.rows(layer.name)
        central = layer.geometry in (None, "Point") or (analysis.service and analysis.service.layer == layer.name)
        is_detail = areas and layer in (AREAS, ORDERS, STARTING_POINTS, DEPARTURES)  # "The orders" stand for these
        if rows and not is_detail and (central or len(rows) <= MOST_OTHER_ROWS or layer == analysis.outputs[0]):
            shown = rows[: MOST_ROWS if central else MOST_OTHER_ROWS]
            _table(out, content.table_of(context, layer, shown, without=[VIA.name]), len(rows))
        elif rows:
            skipped.append(tr("{title} ({n:,} rows)", title=tr(layer.title), n=len(rows)))
    if skipped:
        out.paragraph(tr("The workbook also lists: {tables}.", tables=", ".join(skipped)), faint=True)
    for table in content.assumptions(context):
        out.table(Table(tr("Assumptions: {title}", title=table.title), table.headings, table.rows))


def _table(out: _Paper | _Web, table: Table, count: int) -> None:
    out.table(table)
    if count > len(table.rows):
        out.paragraph(tr("The first {n:,} of {count:,} rows. The workbook has all.", n=len(table.rows), count=count))


def _paint(context: ExportContext, chart: Chart, painter: QPainter, area: QRectF, face: QFont) -> None:
    painter.save()
    painter.setFont(face)
    paint_chart(painter, area, chart, context.summary, context.front_plan, QColor(INK))
    painter.restore()


class _Paper(Pages):
    def __init__(self, path: Path, scene: Scene) -> None:
        super().__init__(path, scene.context)
        self.scene = scene

    def paragraph(self, text: str, *, faint: bool = False) -> None:
        self.text(text, 8 if faint else 9.5, colour=GREY if faint else INK)

    def map(self) -> None:
        height_mm = self.room_mm - 1 if self.room_mm > 120 else self.size[1] - 50
        add_map(self, self.scene, self.scene.shown, self.scene.extent(), height_mm)

    def chart(self, chart: Chart) -> None:
        if chart.title:
            self.need(95 * MM)
            self.heading(tr(chart.title))
        box = self.box(78).adjusted(0, 4, 0, 0)
        _paint(self.context, chart, self.painter, QRectF(box.topLeft() * MM, box.size() * MM), items.font(8))


class _Web:
    def __init__(self, scene: Scene) -> None:
        self.scene, self.parts = scene, []
        if logo := scene.context.options["logo"]:
            self.parts.append(_image(*items.read_logo(logo)[:2], tr("Logo"), "logo"))
        self.parts.append(_element("h1", scene.context.title))

    def heading(self, text: str) -> None:
        self.parts.append(_element("h2", text))

    def paragraph(self, text: str, *, faint: bool = False) -> None:
        self.parts.append(_element("p", text, "faint" * faint))

    def table(self, table: Table) -> None:
        numeric = ["n" * is_numeric(column) for column in zip(*table.rows)]
        head = "".join(_element("th", text, kind) for text, kind in zip(table.headings, numeric))
        rows = ("".join(_element("td", figure(v), kind) for v, kind in zip(row, numeric)) for row in table.rows)
        body = "\n".join(f"<tr>{row}</tr>" for row in rows)
        self.heading(table.title)
        self.parts.append(
            f'<div class="scroll"><table>{head and f"<thead><tr>{head}</tr></thead>"}{body}</table></div>'
        )

    def map(self) -> None:
        scene, extent = self.scene, self.scene.extent()
        page = (210.0, min(max(160 * extent.height() / extent.width(), 130), 230))
        layout = map_inset(scene, page, QRectF(1, 2, page[0] - 2, page[1] - 5), scene.shown, extent)
        self._picture(QgsLayoutExporter(layout).renderPageToImage(0, QSize(), 170), tr("Map of the result"))

    def chart(self, chart: Chart) -> None:
        if chart.title:
            self.heading(tr(chart.title))
        image = QImage(1500, 640, QImage.Format.Format_RGB32)
        image.fill(QColor("white"))
        face = items.font(8)
        face.setPixelSize(22)
        with QPainter(image) as painter:
            _paint(self.scene.context, chart, painter, QRectF(image.rect()).adjusted(4, 30, -4, -4), face)
        self._picture(image, tr("Chart"))

    def _picture(self, image: QImage, text: str) -> None:
        data = QBuffer()
        data.open(QIODevice.OpenModeFlag.WriteOnly)
        image.save(data, "PNG")
        self.parts.append(_image(bytes(data.data()), "image/png", text))

    def finish(self) -> str:
        self.paragraph(self.scene.context.credit, faint=True)
        head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">'
        head += f"<title>{html.escape(self.scene.context.title)}</title><style>{_STYLE}</style>"
        root = '<html dir="rtl">' if is_right_to_left() else "<html>"
        return "\n".join([f"<!DOCTYPE html>\n{root}<head>{head}</head><body>", *self.parts, "</body></html>\n"])


def _element(tag: str, text: str, kind: str = "") -> str:
    direction = "" if content.is_in_language(text) else ' dir="auto"'
    return f'<{tag}{direction} class="{kind}">{html.escape(content.printable(text))}</{tag}>'


def _image(data: bytes, media: str, text: str, kind: str = "") -> str:
    return f'<img class="{kind}" alt="{html.escape(text)}" src="data:{media};base64,{base64.b64encode(data).decode()}">'
