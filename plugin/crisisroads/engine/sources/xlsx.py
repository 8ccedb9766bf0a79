"""The sheets of an XLSX workbook.

calamine reads the values, eight times as quickly as openpyxl does, but no formatting. So openpyxl also loads a workbook
that strikes any text through.
"""

import io
import re
import zipfile
from typing import Any

from python_calamine import CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

from .sheets import Sheet, Span

_STRIKE = re.compile(rb'<(?:\w+:)?strike(?! val="(?:0|false)")')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"')
_NO_RESULT = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def xlsx_sheets(data: bytes, source: str, wanted: str | None) -> dict[str, Sheet]:
    """Read the visible sheets, and the hidden one named `wanted`."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = (archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
        signs = {sign for xml in parts for sign in (_STRIKE, _HIDDEN_ROW, _NO_RESULT) if sign.search(xml)}
    book, formatted = CalamineWorkbook.from_filelike(io.BytesIO(data)), _formatted(data) if _STRIKE in signs else None
    sheets = {}
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or (about.visible != SheetVisibleEnum.Visible and about.name != wanted):
            continue
        page = book.get_sheet_by_name(about.name, load_merged_cells=True)
        merged = [Span(top + 1, bottom + 1, left, right) for (top, left), (bottom, right) in page.merged_cell_ranges]
        sheet = sheets[about.name] = Sheet(source, merged=merged)
        sheet.has_hidden_rows, sheet.lacks_results = _HIDDEN_ROW in signs, _NO_RESULT in signs
        if formatted:
            rules = (rule for cells in formatted[about.name].conditional_formatting for rule in cells.rules)
            sheet.has_rule_that_strikes = any(rule.dxf and rule.dxf.font and rule.dxf.font.strike for rule in rules)
        margin: list[Any] = [None] * (page.start or (0, 0))[1]
        for number, row in enumerate(page.iter_rows(preserve_errors=True, empty_as_none=True) if page.start else (), 1):
            cells = margin + [cell.value if isinstance(cell, CellError) else cell for cell in row]
            sheet.add(number, cells, _struck(formatted[about.name], number, cells) if formatted else {})
    return sheets


def _formatted(data: bytes) -> Any:
    import openpyxl  # slow to load

    return openpyxl.load_workbook(io.BytesIO(data), data_only=True, rich_text=True)


def _struck(page: Any, number: int, values: list[Any]) -> dict[int, str]:
    """Return what is left of each cell of a row that has struck-through text."""
    from openpyxl.cell.rich_text import CellRichText, TextBlock

    struck = {}
    for column, cell in ((i, page.cell(number, i + 1)) for i, value in enumerate(values) if value is not None):
        is_struck = (cell if cell.has_style else page.row_dimensions[number]).font.strike
        parts = cell.value if isinstance(cell.value, CellRichText) else [cell.value]
        left = [part for part in parts if not (part.font.strike if isinstance(part, TextBlock) else is_struck)]
        if len(left) < len(parts):
            struck[column] = "".join(map(str, left))
    return struck
