"""CSV files and workbooks, as people and spreadsheets save them."""

import csv
import io
import re
from collections import Counter
from pathlib import Path

import pandas as pd
from python_calamine import CalamineError

from ...spec.errors import InputError
from ...spec.fields import column_key
from ...spec.filters import STRUCK_THROUGH
from ...spec.text import listing, tr
from .. import limits
from ..monitor import Monitor
from .decoding import decode
from .files import OpenOptions, SourceTable, reading
from .headings import HEADER_WITHIN, Heading, find_heading
from .markup import ParseError
from .numbers import as_text, is_blank
from .sheets import Rows, Sheet, fill_merged, strike_out, warn_of_unseen
from .workbooks import read_sheets


def read_spreadsheet(path: Path, options: OpenOptions, monitor: Monitor) -> SourceTable:
    """Read a CSV file or a sheet."""
    known, data, name = options.headings, limits.read_whole(path), None
    with reading(path, csv.Error, CalamineError, ParseError, LookupError, TypeError, ValueError):
        sheets = read_sheets(path, data, options.layer)
        if sheets is None:
            text = decode(data, path.name, options.encoding, monitor)
            limits.require_marks(len(re.findall(r"^[^\w\n]*\w", text, re.MULTILINE)) - HEADER_WITHIN, path.name)
            sheet = Sheet(path.name, _text_rows(text, known))
        else:
            name = _choose_sheet(path, sheets, known, options.layer)
            sheet = sheets.get(name, Sheet(path.name))
    if not sheet.rows:
        raise InputError(tr("The file {path} is empty.", path=path))
    return SourceTable(sheet_table(sheet, known, monitor, is_text=sheets is None), name, tuple(sheets or ()))


def sheet_table(sheet: Sheet, known: frozenset[str], monitor: Monitor, *, is_text: bool = False) -> pd.DataFrame:
    """Make a table of the rows under a sheet's heading. In text, a value beyond the last column is an error."""
    warn_of_unseen(sheet, monitor)
    heading = find_heading(sheet, known)
    header, body = heading.names, _body(sheet, heading)
    repeated = [key for key, count in Counter(map(column_key, header)).items() if count > 1 and key in known]
    if repeated:
        text = tr("{source} has two columns named “{name}”. Rename one.")
        raise InputError(text.format(source=sheet.source, name=repeated[0]))
    for number, cells in body:
        if len(cells) > len(header) and not all(map(is_blank, cells[len(header) :])):
            if is_text:
                text = tr(
                    "{source}, row {row} has more values than there are columns. Put quotes around any value "
                    "that holds the separator."
                )
                raise InputError(text.format(source=sheet.source, row=number))
            header = [*header, *[""] * (len(cells) - len(header))]
    limits.require_marks(len(body), sheet.source)
    names = [name if name and name not in header[:i] else f"{name}#{i + 1}" for i, name in enumerate(header)]
    for _, cells in body:
        if len(cells) != len(names):
            cells[len(names) :] = [None] * (len(names) - len(cells))
    fill_merged(sheet, body, names, known, monitor)
    struck = strike_out(sheet, body, names, monitor)
    table = pd.DataFrame([cells for _, cells in body], [number for number, _ in body], names, dtype=object)
    return table.assign(**{STRUCK_THROUGH: struck}) if struck else table


def _body(sheet: Sheet, heading: Heading) -> Rows:
    """Return the rows below the heading, without its copies at the top of each printed page."""
    own = [[*filter(None, map(as_text, cells))] for _, cells in sheet.rows[heading.first : heading.last + 1]]
    leads = {texts[0] for texts in own}
    return [
        (number, cells)
        for number, cells in sheet.rows[heading.last + 1 :]
        if next(filter(None, map(as_text, cells))) not in leads or [*filter(None, map(as_text, cells))] not in own
    ]


def _text_rows(text: str, known: frozenset[str]) -> Rows:
    declared = re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text, re.IGNORECASE)
    text = text[declared.end() if declared else 0 :].rstrip("\x1a\x00")
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))  # an outline as WKT can be long

    def parse(part: str, delimiter: str, *, strict: bool) -> Rows:
        reader = csv.reader(io.StringIO(part, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)
        return [(reader.line_num, cells) for cells in reader if any(map(str.strip, cells))]

    def fit(delimiter: str) -> tuple[int, ...]:
        rows = parse(text[:20_000], delimiter, strict=False)
        return find_heading(Sheet("", rows), known).fit if rows else ()

    delimiter = declared[1] if declared else max(",;\t|\N{ARABIC SEMICOLON}", key=fit)
    try:
        return parse(text, delimiter, strict=True)
    except csv.Error as error:
        # Padding after a closing quote is harmless. A quote that never closes would swallow rows.
        rows = parse(text, delimiter, strict=False)
        for number, cells in rows:
            if any(re.search(r"[\r\n]", cell) for cell in cells):
                raise csv.Error(tr("a quotation mark before row {row} is never closed", row=number)) from error
        return rows


def _choose_sheet(path: Path, sheets: dict[str, Sheet], known: frozenset[str], wanted: str | None) -> str:
    if wanted in sheets:
        return wanted
    filled = [name for name, sheet in sheets.items() if sheet.rows]
    fitting = [name for name in filled if find_heading(sheets[name], known).known >= 2] or filled
    if wanted or len(fitting) > 1:
        raise InputError(
            tr("Say which sheet of {path} to read (--layer): {names}.", path=path, names=listing(filled, 30)),
            layers=filled,
        )
    return fitting[0] if fitting else ""
