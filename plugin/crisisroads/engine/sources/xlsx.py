"""The sheets of an XLSX workbook, read by openpyxl.

It is three times as quick when it streams a sheet, but then gives only the values. So only a workbook that strikes text
through is loaded whole, and the other things that a sheet's user sees are looked up in its XML.
"""

import io
import re
import zipfile
from typing import Any

import openpyxl
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.utils.cell import range_boundaries

from .sheets import Sheet, Span

_STRIKE = re.compile(rb'<(?:\w+:)?strike(?! val="(?:0|false)")')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"')
_NO_RESULT = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')


def xlsx_sheets(data: bytes, source: str, wanted: str | None) -> dict[str, Sheet]:
    """Read the visible sheets, and the hidden one named `wanted`."""
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets: dict[str, Sheet] = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        strikes = any(_STRIKE.search(archive.read(name)) for name in archive.namelist() if name.endswith(".xml"))
        whole = openpyxl.load_workbook(io.BytesIO(data), data_only=True, rich_text=True) if strikes else None
        for page in (page for page in book.worksheets if page.sheet_state == "visible" or page.title == wanted):
            sheet, xml = sheets.setdefault(page.title, Sheet(source)), archive.read(page._worksheet_path)
            sheet.has_hidden_rows, sheet.lacks_results = (bool(sign.search(xml)) for sign in (_HIDDEN_ROW, _NO_RESULT))
            spans = (range_boundaries(span.decode()) for span in _MERGED.findall(xml))
            sheet.merged = [Span(top, bottom, left - 1, right - 1) for left, top, right, bottom in spans]
            if whole:
                rules = (rule for cells in whole[page.title].conditional_formatting for rule in cells.rules)
                sheet.has_rule_that_strikes = any(rule.dxf and rule.dxf.font and rule.dxf.font.strike for rule in rules)
            page.reset_dimensions()  # some programs state a wrong size
            for number, cells in enumerate(page.iter_rows(values_only=True), 1):
                sheet.add(number, list(cells), _struck(whole[page.title], number, cells) if whole else {})
    return sheets


def _struck(page: Any, number: int, values: tuple[Any, ...]) -> dict[int, str]:
    """Return what is left of each cell of a row that has struck-through text."""
    struck = {}
    for column, cell in ((i, page.cell(number, i + 1)) for i, value in enumerate(values) if value is not None):
        is_struck = (cell if cell.has_style else page.row_dimensions[number]).font.strike
        parts = cell.value if isinstance(cell.value, CellRichText) else [cell.value]
        left = [part for part in parts if not (part.font.strike if isinstance(part, TextBlock) else is_struck)]
        if len(left) < len(parts):
            struck[column] = "".join(map(str, left))
    return struck
