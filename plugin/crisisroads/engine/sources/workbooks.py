"""The sheets of an XLSX, XLS or ODS workbook, as numbered rows."""

import io
import re
import struct
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import xlrd

from ...spec.errors import InputError
from ...spec.text import tr
from .. import limits
from ..monitor import Monitor
from ..storage.gdal import layer_kinds, read_frame
from .numbers import is_blank

Rows = list[tuple[int, Sequence[Any]]]

_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"|table:visibility="(?:filter|collapse)"')
_NO_VALUE = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_MERGED_DOWN = re.compile(rb'mergeCell ref="[A-Z]+(\d+):[A-Z]+(?!\1")|number-rows-spanned="(?!1")')


def read_sheets(path: Path, data: bytes, wanted: str | None, monitor: Monitor) -> dict[str, Rows] | None:
    """Read the visible sheets, and the hidden one named `wanted`, without empty rows. None if `data` is no workbook."""
    kind = xlrd.inspect_format(content=data)  # exports are often named for another format than they hold
    if kind is None:
        return None
    if kind == "xls":  # or any workbook with a password
        return _xls_sheets(path, data, wanted, monitor)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.require_bytes(sum(item.file_size for item in archive.infolist()), limits.MOST_UNPACKED_BYTES, path)
        for name in archive.namelist():
            if name == "content.xml" or re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                sheet = archive.read(name)
                signs = (bool(sign.search(sheet)) for sign in (_HIDDEN_ROW, _NO_VALUE, _MERGED_DOWN))
                _warn_of_unseen(path.name, monitor, *signs)
    return _ods_sheets(path) if kind == "ods" else _xlsx_sheets(path, data, wanted)


def _warn_of_unseen(source: str, monitor: Monitor, hidden: bool, no_value: bool, merged: bool) -> None:
    """Point out where the cells that are read differ from those that a spreadsheet shows."""
    if hidden:
        monitor.warn(tr("{source} has hidden or filtered rows. Such rows are read like any other.", source=source))
    if no_value:
        monitor.warn(
            tr(
                "{source} has formulas with no stored result, which count as empty. Open it in a spreadsheet "
                "program and save it.",
                source=source,
            )
        )
    if merged:
        monitor.warn(tr("{source} has cells merged across rows. Only the first row has their value.", source=source))


def _numbered(rows: Iterable[Sequence[Any]], source: str) -> Rows:
    filled: Rows = []
    for number, cells in enumerate(rows, 1):
        if not all(map(is_blank, cells)):
            limits.require_marks(len(filled), source)
            filled.append((number, cells))
    return filled


def _xlsx_sheets(path: Path, data: bytes, wanted: str | None) -> dict[str, Rows]:
    import openpyxl

    sheets = {}
    for page in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        if page.sheet_state == "visible" or page.title == wanted:
            page.reset_dimensions()  # some programs state a wrong size
            sheets[page.title] = _numbered(page.iter_rows(values_only=True), path.name)
    return sheets


def _xls_sheets(path: Path, data: bytes, wanted: str | None, monitor: Monitor) -> dict[str, Rows]:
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
            hidden = any(row.hidden for row in page.rowinfo_map.values())
            _warn_of_unseen(path.name, monitor, hidden, False, any(end - top > 1 for top, end, *_ in page.merged_cells))
            sheets[page.name] = _numbered(([*map(value, row)] for row in page.get_rows()), path.name)
    return sheets


def _ods_sheets(path: Path) -> dict[str, Rows]:
    tables = {name: read_frame(path, layer=name, HEADERS="DISABLE", FIELD_TYPES="STRING") for name in layer_kinds(path)}
    return {name: _numbered(table.itertuples(index=False, name=None), path.name) for name, table in tables.items()}
