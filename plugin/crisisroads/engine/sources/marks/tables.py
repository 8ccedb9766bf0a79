"""CSV, XLSX and ODS tables, as people and spreadsheets save them."""

import csv
import io
import re
from collections import Counter
from pathlib import Path
from xml.etree.ElementTree import ParseError  # nosec B405  # only the exception

import pandas as pd

from ....spec.errors import InputError
from ....spec.fields import column_key
from ....spec.text import listing, tr
from ... import limits
from ...monitor import Monitor
from ..decoding import Place, decode
from ..numbers import as_text, is_blank, tidy
from ..vector import reading, require_file
from .hxl import is_tag_row
from .workbooks import OLD_EXCEL, Rows, read_sheets

HEADER_WITHIN = 30
# Windows's Arabic code page lacks the Persian forms of these two letters.
_TO_PERSIAN = str.maketrans(
    "\N{ARABIC LETTER YEH}\N{ARABIC LETTER KAF}", "\N{ARABIC LETTER FARSI YEH}\N{ARABIC LETTER KEHEH}"
)


def read_table(
    path: Path,
    known: set[str],
    monitor: Monitor,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    near: Place | None = None,
) -> pd.DataFrame:
    """Read a table, indexed by row number. Its header is the early row with most of the `known` column keys."""
    require_file(path)
    with reading(path, csv.Error, ParseError):
        with path.open("rb") as stream:
            magic = stream.read(4)  # exports are often named for another format than they hold
        if magic in (b"PK\x03\x04", OLD_EXCEL):
            rows = _sheet_rows(path, known, sheet, monitor)
        else:
            text = decode(limits.read_whole(path), path.name, encoding, monitor, near)
            limits.require_marks(len(re.findall(r"^[^\w\n]*\w", text, re.MULTILINE)) - HEADER_WITHIN, path.name)
            rows = _text_rows(text, known)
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
    header = [_spelling(name, known) for name in header]
    names = [name if name and name not in header[:i] else f"{name}#{i + 1}" for i, name in enumerate(header)]
    data = [[*cells, *[None] * len(names)][: len(names)] for _, cells in body]
    return pd.DataFrame(data, index=[number for number, _ in body], columns=names, dtype=object)


def _spelling(name: str, known: set[str]) -> str:
    persian = name.translate(_TO_PERSIAN)
    return persian if column_key(name) not in known and column_key(persian) in known else name


def _header(rows: Rows, known: set[str]) -> tuple[tuple[int, int], int]:
    """Return the best header's score (known names, then filled cells) and its position."""
    scores = [
        (
            sum(isinstance(cell, str) and column_key(_spelling(tidy(cell), known)) in known for cell in cells),
            sum(not is_blank(cell) for cell in cells),
        )
        for _, cells in rows[:HEADER_WITHIN]
    ]
    best = max(scores, default=(0, 0))
    for i, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
        if (filled := scores[i][1]) > 1 and is_tag_row(cells):
            return (max(best[0], filled), filled), i - 1 if i and scores[i - 1][1] >= filled else i
    return best, scores.index(best) if scores else 0


def _text_rows(text: str, known: set[str]) -> Rows:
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


def _sheet_rows(path: Path, known: set[str], sheet: str | None, monitor: Monitor) -> Rows:
    with reading(path, KeyError, TypeError, ValueError):  # openpyxl meets a faulty element with a TypeError
        sheets = read_sheets(path, sheet, monitor)
    if sheet in sheets:
        return sheets[sheet]
    filled = [name for name, rows in sheets.items() if rows]
    fitting = [name for name in filled if _header(sheets[name], known)[0][0] >= 2] or filled
    if sheet or len(fitting) > 1:
        raise InputError(
            tr("Say which sheet of {path} to read (--layer): {names}.", path=path, names=listing(filled, 30)),
            layers=filled,
        )
    return sheets[fitting[0]] if fitting else []
