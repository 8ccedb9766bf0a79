"""A result as a workbook: its summary, then a sheet for each layer."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from ...common.products import content
from ...common.products.content import Table
from ...common.products.export_context import ExportContext
from ...common.products.tables import vertices
from ...spec.errors import InputError
from ...spec.layers import Layer
from ...spec.text import figure, tr
from ..monitor import Monitor

MOST_ROWS = 1_048_575  # what a sheet holds under its headings
WIDEST = 60  # characters
_BOLD, _WRAPPED = Font(bold=True), Alignment(wrap_text=True, vertical="top")


def write_workbook(context: ExportContext, path: Path, monitor: Monitor) -> None:
    """Write every row of the chosen plan and level. Numbers keep their full precision."""
    tables = []
    for index, layer in enumerate(context.layers.values()):
        monitor.step(0.4 * index / len(context.layers), tr("Reading the result"))
        if len(context.rows(layer.name)) > MOST_ROWS:
            text = tr("“{name}” has more rows than a sheet can hold. Export a GeoPackage instead.")
            raise InputError(text.format(name=tr(layer.title)))
        tables.append(_layer_table(context, layer))
    if (chart := context.analysis.chart) and (items := context.summary.get(chart.key)):
        fields = (chart.x, *chart.y)
        tables.append(Table(tr("Chart"), [f.title for f in fields], [[i.get(f.name) for f in fields] for i in items]))

    book = Workbook(write_only=True)
    try:
        _write_summary(context, book.create_sheet(tr("Summary")))
        for index, table in enumerate(tables):
            if table.rows:
                sheet = book.create_sheet(re.sub(r"[\[\]:*?/\\]", " ", table.title)[:30])
                _write_table(table, sheet, monitor, 0.4 + 0.5 * index / len(tables))
        monitor.step(0.9, tr("Writing the workbook"))
    finally:
        for sheet in book.worksheets:  # each streams to a temporary file
            sheet.close()
    book.save(path)


def _layer_table(context: ExportContext, layer: Layer) -> Table:
    rows = context.rows(layer.name)
    table = content.table_of(context, layer, rows)
    if layer.geometry == "Point":
        places = [next(iter(vertices(row["wkb"])), (None, None)) for row in rows]
        table = _widened(table, [tr("Longitude"), tr("Latitude")], places)
    details = [context.details.of(layer, row) for row in rows]
    kept = list(dict.fromkeys(name for values in details for name in values))
    return _widened(table, kept, (map(values.get, kept) for values in details)) if kept else table


def _widened(table: Table, headings: list[str], cells: Iterable[Iterable[Any]]) -> Table:
    rows = [[*values, *more] for values, more in zip(table.rows, cells, strict=True)]
    return Table(table.title, [*table.headings, *headings], rows)


def _write_summary(context: ExportContext, sheet: Any) -> None:
    for letter, width in zip("ABCDE", (WIDEST + 20, 24, 24, 24, 24), strict=True):
        sheet.column_dimensions[letter].width = width
    verdict = f"{context.analysis.headline(context.figures)} {context.analysis.quality(context.figures)}".strip()
    notes = [verdict, *content.notes(context), context.credit]
    tables = [
        Table(context.title, (), [[context.subtitle]]),
        content.key_figures(context, in_full=True),
        Table(tr("Notes"), (), [[note] for note in notes if note]),
        *content.assumptions(context),
    ]
    for table in tables:
        _append(sheet, [table.title], bold=True)
        for row in filter(None, (table.headings, *table.rows)):
            _append(sheet, row)
        sheet.append([])


def _write_table(table: Table, sheet: Any, monitor: Monitor, fraction: float) -> None:
    for index, heading in enumerate(table.headings):
        longest = max(len(figure(row[index])) for row in table.rows[:200])
        sheet.column_dimensions[get_column_letter(index + 1)].width = min(max(longest, len(heading)) + 4, WIDEST)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(table.headings))}{len(table.rows) + 1}"
    _append(sheet, table.headings, bold=True)
    for index, row in enumerate(table.rows):
        if not index % 1000:
            monitor.step(fraction, tr("Writing the workbook"))
        _append(sheet, row)


def _append(sheet: Any, values: Iterable[Any], *, bold: bool = False) -> None:
    cells = []
    for value in values:
        cell = WriteOnlyCell(sheet, content.printable(value) if isinstance(value, str) else value)
        if isinstance(value, str):
            # A name that begins with = stays a name, also once its cell has been edited.
            cell.data_type, cell.alignment = "s", _WRAPPED
            if value.startswith(("=", "+", "-", "@")):
                cell.quotePrefix = True
        elif isinstance(value, float):
            cell.number_format = "#,##0.00###" if abs(value) < 1 else "#,##0.00"
        if bold:
            cell.font = _BOLD
        cells.append(cell)
    sheet.append(cells)
