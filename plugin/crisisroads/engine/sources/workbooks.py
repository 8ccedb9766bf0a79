"""The sheets of an XLSX, XLS or ODS workbook."""

import io
import struct
import zipfile
from itertools import pairwise
from pathlib import Path
from typing import Any

import xlrd

from ...spec.errors import InputError
from ...spec.text import tr
from .. import limits
from .ods import ods_sheets
from .sheets import Sheet, Span
from .xlsx import xlsx_sheets


def read_sheets(path: Path, data: bytes, wanted: str | None) -> dict[str, Sheet] | None:
    """Read the visible sheets, and the hidden one named `wanted`. None if `data` is no workbook."""
    kind = xlrd.inspect_format(content=data)  # exports are often named for another format than they hold
    if kind is None:
        return None
    if kind == "xls":  # or any workbook with a password
        return _xls_sheets(path, data, wanted)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.require_bytes(sum(item.file_size for item in archive.infolist()), limits.MOST_UNPACKED_BYTES, path)
        if kind == "ods":
            return ods_sheets(archive, path.name, wanted)
    return xlsx_sheets(data, path.name, wanted)


def _xls_sheets(path: Path, data: bytes, wanted: str | None) -> dict[str, Sheet]:
    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError, struct.error, AssertionError, IndexError):
        text = tr("{path} is part of an old Excel file, or has a password. Save it as .xlsx or CSV, without one.")
        raise InputError(text.format(path=path)) from None

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:  # which must not pass for a number
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    sheets = {}
    for page in book.sheets():
        if not page.visibility or page.name == wanted:
            sheet = sheets[page.name] = Sheet(path.name)
            sheet.has_hidden_rows = any(row.hidden for row in page.rowinfo_map.values())
            sheet.merged = [Span(top + 1, end, left, stop - 1) for top, end, left, stop in page.merged_cells]
            for row, struck in enumerate(_xls_struck(book, page)):
                sheet.add(row + 1, [*map(value, page.row(row))], struck)
    return sheets


def _xls_struck(book: Any, page: Any) -> list[dict[int, str]]:
    """Return for each row what is left of its cells that have struck-through text."""
    fonts = {number for number, font in enumerate(book.font_list) if font.struck_out}
    styles = {number for number, style in enumerate(book.xf_list) if style.font_index in fonts}
    rows: list[dict[int, str]] = [{} for _ in range(page.nrows)]
    for row, struck in enumerate(rows if fonts else ()):
        info, own = page.rowinfo_map.get(row), [cell.xf_index in styles for cell in page.row(row)]
        is_struck_row = info is not None and info.has_default_xf_index and info.xf_index in styles and not any(own)
        for column, is_struck in enumerate([True] * len(own) if is_struck_row else own):
            if changes := page.rich_text_runlist_map.get((row, column)):
                text = str(page.cell_value(row, column))
                runs = [(0, is_struck), *((start, font in fonts) for start, font in changes), (len(text), False)]
                if (rest := "".join(text[start:end] for (start, out), (end, _) in pairwise(runs) if not out)) != text:
                    struck[column] = rest
            elif is_struck:
                struck[column] = ""
    return rows
