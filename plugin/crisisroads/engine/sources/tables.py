"""CSV, XLSX and ODS tables, as people and spreadsheets save them."""

import csv
import io
import re
from collections import Counter
from pathlib import Path
from xml.etree.ElementTree import ParseError  # nosec B405  # only the exception

import pandas as pd

from ...spec.errors import InputError
from ...spec.fields import column_key
from ...spec.text import listing, tr
from .. import limits
from ..monitor import Monitor
from .decoding import decode
from .files import OpenOptions, SourceTable, reading
from .hxl import is_tag_row
from .numbers import as_text, is_blank, tidy
from .workbooks import Rows, read_sheets

HEADER_WITHIN = 30
# Windows's Arabic code page lacks the Persian forms of these two letters.
_TO_PERSIAN = str.maketrans(
    "\N{ARABIC LETTER YEH}\N{ARABIC LETTER KAF}", "\N{ARABIC LETTER FARSI YEH}\N{ARABIC LETTER KEHEH}"
)


def read_spreadsheet(path: Path, options: OpenOptions, monitor: Monitor) -> SourceTable:
    """Read a CSV file or a sheet. Its header is the early row with most of the known headings."""
    known, data, sheet = options.headings, limits.read_whole(path), None
    # openpyxl meets a faulty element with a TypeError.
    with reading(path, csv.Error, ParseError, KeyError, TypeError, ValueError):
        sheets = read_sheets(path, data, options.layer, monitor)
        if sheets is None:
            text = decode(data, path.name, options.encoding, monitor)
            limits.require_marks(len(re.findall(r"^[^\w\n]*\w", text, re.MULTILINE)) - HEADER_WITHIN, path.name)
            rows = _text_rows(text, known)
        else:
            sheet = _choose_sheet(path, sheets, known, options.layer)
            rows = sheets.get(sheet, [])
    if not rows:
        raise InputError(tr("The file {path} is empty.", path=path))

    start = _header(rows, known)[1]
    header = [as_text(cell) or "" for cell in rows[start][1]]
    repeated = [key for key, count in Counter(map(column_key, header)).items() if count > 1 and key in known]
    if repeated:
        raise InputError(tr("{source} has two columns named “{name}”. Rename one.", source=path.name, name=repeated[0]))
    body = [(number, cells) for number, cells in rows[start + 1 :] if [as_text(c) or "" for c in cells] != header]
    for number, cells in body:
        if not all(map(is_blank, cells[len(header) :])):
            raise InputError(
                tr(
                    "{source}, row {row} has more values than there are columns. Put quotes around any value "
                    "that holds the separator.",
                    source=path.name,
                    row=number,
                )
            )
    limits.require_marks(len(body), path.name)
    header = [_in_persian(name, known) for name in header]
    names = [name if name and name not in header[:i] else f"{name}#{i + 1}" for i, name in enumerate(header)]
    padded = [[*cells, *[None] * len(names)][: len(names)] for _, cells in body]
    table = pd.DataFrame(padded, index=[number for number, _ in body], columns=names, dtype=object)
    return SourceTable(table, sheet, tuple(sheets or ()))


def _in_persian(name: str, known: frozenset[str]) -> str:
    persian = name.translate(_TO_PERSIAN)
    return persian if column_key(name) not in known and column_key(persian) in known else name


def _header(rows: Rows, known: frozenset[str]) -> tuple[tuple[int, int], int]:
    """Return the best header's score (known names, then filled cells) and its position."""
    scores = [
        (
            sum(isinstance(cell, str) and column_key(_in_persian(tidy(cell), known)) in known for cell in cells),
            sum(not is_blank(cell) for cell in cells),
        )
        for _, cells in rows[:HEADER_WITHIN]
    ]
    best = max(scores, default=(0, 0))
    for i, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
        if (filled := scores[i][1]) > 1 and is_tag_row(cells):
            return (max(best[0], filled), filled), i - 1 if i and scores[i - 1][1] >= filled else i
    return best, scores.index(best) if scores else 0


def _text_rows(text: str, known: frozenset[str]) -> Rows:
    declared = re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text, re.IGNORECASE)
    text = text[declared.end() if declared else 0 :].rstrip("\x1a\x00")

    def parse(part: str, delimiter: str, *, strict: bool) -> Rows:
        reader = csv.reader(io.StringIO(part, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)
        return [(reader.line_num, cells) for cells in reader if not all(map(is_blank, cells))]

    delimiters = declared[1] if declared else ",;\t|\N{ARABIC SEMICOLON}"
    delimiter = max(delimiters, key=lambda mark: _header(parse(text[:20_000], mark, strict=False), known)[0])
    try:
        return parse(text, delimiter, strict=True)
    except csv.Error as error:
        # Padding after a closing quote is harmless. A quote that never closes would swallow rows.
        rows = parse(text, delimiter, strict=False)
        for number, cells in rows:
            if any(re.search(r"[\r\n]", cell) for cell in cells):
                raise csv.Error(tr("a quotation mark before row {row} is never closed", row=number)) from error
        return rows


def _choose_sheet(path: Path, sheets: dict[str, Rows], known: frozenset[str], sheet: str | None) -> str:
    if sheet in sheets:
        return sheet
    filled = [name for name, rows in sheets.items() if rows]
    fitting = [name for name in filled if _header(sheets[name], known)[0][0] >= 2] or filled
    if sheet or len(fitting) > 1:
        raise InputError(
            tr("Say which sheet of {path} to read (--layer): {names}.", path=path, names=listing(filled, 30)),
            layers=filled,
        )
    return fitting[0] if fitting else ""
