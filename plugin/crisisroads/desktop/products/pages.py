"""A PDF whose text and tables flow over as many pages as they need. Text is drawn as it is, never read as markup.

QTextDocument is not used because it parts a table's rows at a page's end, and wraps names while numbers have room.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsLayout, QgsLayoutExporter, QgsLayoutRenderContext
from qgis.PyQt.QtCore import QByteArray, QMarginsF, QPointF, QRectF, QSizeF, Qt
from qgis.PyQt.QtGui import (
    QColor,
    QFontMetricsF,
    QImage,
    QPageSize,
    QPainter,
    QPdfWriter,
    QPen,
    QTextLayout,
    QTextOption,
)
from qgis.PyQt.QtSvg import QSvgRenderer

from ...common.products.content import Table, is_in_language, isolated, printable
from ...common.products.export_context import VIA, ExportContext
from ...common.products.export_request import cannot_write
from ...spec.text import figure, is_right_to_left, tr
from ..styles.symbols import BLUE, GREY, INK
from . import items
from .columns import column_widths, is_numeric

DPI = 600
MM = DPI / 25.4  # the painter's units in a millimetre
MARGIN, PAD, LOGO = 12 * MM, 1.1 * MM, 10 * MM
UNDER_HEADING = 24 * MM  # the room that a heading needs for itself and some of what follows
TABLE_POINTS = 7.5

Cells = Sequence[tuple[float, QTextLayout]]  # blocks of text side by side, each with its left edge


class Pages:
    """Draws from the top down, in a block `with` its `painter`, whose end finishes the file.

    Every page names the scenario and the date, since pages are handed out singly.
    """

    def __init__(self, path: Path, context: ExportContext) -> None:
        self.context, self.size = context, items.page_size(context.options)
        self._logo = items.read_logo(context.options["logo"]) if context.options["logo"] else None
        self._writer = QPdfWriter(str(path))
        self._writer.setResolution(DPI)
        self._writer.setPageSize(QPageSize(QSizeF(*self.size), QPageSize.Unit.Millimeter))
        self._writer.setPageMargins(QMarginsF())
        self._writer.setTitle(context.title)
        self._writer.setCreator("Crisis Roads")
        self.painter = QPainter()
        if not self.painter.begin(self._writer):
            raise cannot_write(path, tr("it cannot be opened"))
        self.width = self.size[0] * MM - 2 * MARGIN
        self.count, self.top, self.bottom, self._start = 0, 0.0, 0.0, 0.0
        self.running_title = ""  # heads a page that continues another
        self.sheets: dict[str, int] = {}  # the page on which each begins

    def new_sheet(self, title: str) -> None:
        """Begin a page that the export's report lists by its title."""
        self.new_page(title)
        self.sheets[title] = self.count

    def new_page(self, title: str = "") -> None:
        """Begin a page: one with a title of its own, or one that continues the last."""
        if self.count:
            self._writer.newPage()
        self.count += 1
        foot = self._set(f"{self.context.subtitle}\n{self.context.credit}", self.width - 22 * MM, 6.5)
        self.bottom = self.size[1] * MM - 8 * MM - _height(foot)
        self._draw(foot, MARGIN, self.bottom, GREY)
        number = self._set(tr("Page {n}", n=self.count), self.width, 6.5, right=True)
        self._draw(number, MARGIN, self.bottom, GREY)
        self.bottom -= 3 * MM
        self.running_title, width = title or self.running_title, self.width
        if self._logo and title:
            width -= self._draw_logo(*self._logo) + 4 * MM
        text = title or tr("{title} (continued)", title=isolated(self.running_title))
        heading = self._set(
            text[:300], width, (16 if len(text) < 90 else 11) if title else 9, bold=True, right=is_right_to_left()
        )
        self._draw(heading, MARGIN, MARGIN, INK)
        self._start = self.top = MARGIN + max(_height(heading), LOGO * bool(self._logo and title)) + 1.5 * MM

    def _draw_logo(self, data: bytes, kind: str, aspect: float) -> float:
        width = min(LOGO * aspect, 4 * LOGO)
        box = QRectF(MARGIN + self.width - width, MARGIN, width, width / aspect)
        if "svg" in kind:
            QSvgRenderer(QByteArray(data)).render(self.painter, box)
        else:
            self.painter.drawImage(box, QImage.fromData(data))
        return width

    def need(self, height: float) -> None:
        """Go on to the next page unless this much room is left, or the page is still empty."""
        if self.top + height > self.bottom and self.top > self._start:
            self.new_page()

    def _set(self, text: str, width: float, points: float, *, bold: bool = False, right: bool = False) -> QTextLayout:
        block = QTextLayout(printable(text).replace("\n", "\u2028"), items.font(points, bold=bold), self._writer)
        side = Qt.AlignmentFlag.AlignRight if right else Qt.AlignmentFlag.AlignLeft
        option = QTextOption(side | Qt.AlignmentFlag.AlignAbsolute)
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        own = Qt.LayoutDirection.RightToLeft if is_right_to_left() else Qt.LayoutDirection.LeftToRight
        option.setTextDirection(own if is_in_language(text) else Qt.LayoutDirection.LayoutDirectionAuto)
        block.setTextOption(option)
        block.beginLayout()
        while (line := block.createLine()).isValid():
            line.setLineWidth(width)
            line.setPosition(QPointF(0, line.lineNumber() * _spacing(block)))
        block.endLayout()
        return block

    def _draw(self, block: QTextLayout, left: float, top: float, colour: str) -> None:
        self.painter.setPen(QColor(colour))
        block.draw(self.painter, QPointF(left, top))

    def _flow(self, cells: Cells, colour: str, turn: Callable[[], None]) -> None:
        """Draw blocks side by side, line by line, so that one taller than a page goes on overleaf."""
        spacing = _spacing(cells[0][1])
        for index in range(max(block.lineCount() for _, block in cells)):
            if self.top + spacing > self.bottom:
                turn()
            self.painter.setPen(QColor(colour))
            for left, block in cells:
                if index < block.lineCount():
                    block.lineAt(index).draw(self.painter, QPointF(left, self.top - index * spacing))
            self.top += spacing

    def text(self, text: str, points: float = 9, *, bold: bool = False, colour: str = INK) -> None:
        """Add a paragraph."""
        if text:
            block = self._set(text, self.width, points, bold=bold, right=is_right_to_left())
            self._flow([(MARGIN, block)], colour, self.new_page)
            self.top += 1.2 * MM

    def heading(self, text: str) -> None:
        """Add a heading, never as the last thing on a page."""
        self.need(UNDER_HEADING)
        self.top += 2.5 * MM
        self.text(text, 11, bold=True, colour=BLUE)

    def table(self, table: Table) -> None:
        """Add a table. Its headings are repeated on each page, and a row is parted only if no page could hold it."""
        if not table.rows:
            return
        if table.title:
            self.heading(table.title)
        head, rows, width = self._set_table(table)

        def draw(row: Sequence[Cells], rule: str) -> None:
            self.top += PAD / 2
            for cells in row:
                self._flow(cells, INK, turn)
            self.top += PAD / 2
            self.painter.setPen(QPen(QColor(rule), 0.15 * MM))
            self.painter.drawLine(QPointF(MARGIN, self.top), QPointF(MARGIN + width, self.top))

        def turn() -> None:
            self.new_page()
            if head:
                draw(head, INK)

        self.need(_row_height(head) + min(_row_height(rows[0]), 30 * MM))
        if head:
            draw(head, INK)
        for row in rows:
            if self.bottom - self.top < _row_height(row) < (self.bottom - self._start) / 2:
                turn()
            draw(row, "#cccccc")
        self.top += 2 * MM

    def _set_table(self, table: Table) -> tuple[list[Cells], list[list[Cells]], float]:
        """Return the headings, the rows and the width. A route's streets get a line of their own under its row."""
        streets: list[Any] = [None] * len(table.rows)
        if table.headings and table.headings[-1] == VIA.title:
            streets = [row[-1] for row in table.rows]
            table = Table(table.title, table.headings[:-1], [row[:-1] for row in table.rows])
        metrics = QFontMetricsF(items.font(TABLE_POINTS, bold=True), self._writer)
        widths = column_widths(table, self.width, 2.3 * PAD, metrics.horizontalAdvance)
        lefts = [MARGIN + sum(widths[:i]) + PAD for i in range(len(widths))]
        numeric = [bool(table.headings) and is_numeric(column) for column in zip(*table.rows)]

        def row(values: Sequence[Any], via: str | None, bold: bool) -> list[Cells]:
            cells = [
                (left, self._set(figure(value), width - 2 * PAD, TABLE_POINTS, bold=bold, right=right))
                for value, left, width, right in zip(values, lefts, widths, numeric)
            ]
            if not via:
                return [cells]
            return [cells, [(lefts[1], self._set(f"{VIA.title}: {via}", MARGIN + self.width - lefts[1], 7))]]

        rows = [row(values, via, bool(via)) for values, via in zip(table.rows, streets)]
        return row(table.headings, None, True) if table.headings else [], rows, sum(widths)

    def height_mm(self, table: Table) -> float:
        """Tell about how tall a table would be, up to a page."""
        if not table.rows:
            return 0
        head, rows, _ = self._set_table(replace(table, rows=table.rows[:80]))
        height = sum(map(_row_height, (head, *rows))) / MM + 3
        return max(height + 9, UNDER_HEADING / MM + 1) if table.title else height

    def text_height_mm(self, text: str, points: float) -> float:
        """Tell how tall a paragraph would be."""
        return _height(self._set(text, self.width, points)) / MM + 1.2

    def box(self, height_mm: float) -> QRectF:
        """Reserve the page's width for a picture, and return the place in millimetres."""
        self.need(height_mm * MM)
        self.top += height_mm * MM + 2 * MM
        return QRectF(MARGIN / MM, self.top / MM - height_mm - 2, self.width / MM, height_mm)

    @property
    def room_mm(self) -> float:
        """The height that is left on this page."""
        return (self.bottom - self.top) / MM

    def overlay(self, layout: QgsLayout) -> None:
        """Draw the items of a layout that has this page's size."""
        layout.renderContext().setPagesVisible(False)
        layout.renderContext().setFlag(QgsLayoutRenderContext.Flag.FlagForceVectorOutput, True)
        layout.renderContext().setFlag(QgsLayoutRenderContext.Flag.FlagUseAdvancedEffects, False)
        self.painter.save()
        QgsLayoutExporter(layout).renderPage(self.painter, 0)
        self.painter.restore()


def _spacing(block: QTextLayout) -> float:
    return block.font().pointSizeF() * DPI / 72 * 1.28


def _height(block: QTextLayout) -> float:
    return block.lineCount() * _spacing(block)


def _row_height(row: Sequence[Cells]) -> float:
    return sum(max(_height(block) for _, block in cells) for cells in row) + PAD
