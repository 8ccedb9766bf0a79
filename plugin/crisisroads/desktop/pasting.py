"""Reading cells from a spreadsheet into the rows of a table of marks."""

from __future__ import annotations

import csv
import io
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ..spec.choices import choice_title
from ..spec.errors import InputError
from ..spec.fields import Field, match_columns
from ..spec.layers import NAME, SEVERITY, Layer
from ..spec.scenarios import Row
from ..spec.text import listing, tr
from .forms import read_typed

Edits = dict[int, dict[str, Any]]  # new values by field, for each line of the table
_Block = Sequence[Sequence[str]]
_Cell = tuple[int, Field, str]  # the line and the field that a text goes to

HEADINGS_WITHIN = 5  # rows; a title may stand above the headings


@dataclass(frozen=True)
class Paste:
    """What a paste would do.

    Attributes:
        edits: The values that change. Lines after the table's end are new rows.
        by_name: Whether rows found their marks by name, and not by their position.
        unmatched: The names of the rows that no mark has.
        unused: The headings that name no field.
    """

    edits: Edits
    by_name: bool = False
    unmatched: Sequence[str] = ()
    unused: Sequence[str] = ()


def read_cell(field: Field, text: str) -> Any:
    """Return the checked value of a cell, which may hold the words that the table shows for it."""
    words = {choice_title(choice).casefold(): choice for choice in field.choices}
    words |= {tr("yes"): "yes", tr("no"): "no"} if field.kind == "bool" else {}
    return read_typed(field, words.get(text.strip().casefold(), text))


def table_fields(layer: Layer) -> list[Field]:
    """Return the columns of a layer's table."""
    return [field for field in layer.fields if not field.internal and field.name != "scenario"]


def name_of(layer: Layer, mark: Row) -> str:
    """Return a mark's name. One without a name is called what the results call it."""
    return str(mark.get("name") or "").strip() or f"{tr(layer.singular)} {mark['fid']}"


class PasteReader:
    """Works out what pasted cells change among `marks`, of which the table shows the first `shown`."""

    def __init__(self, layer: Layer, marks: Sequence[Row], shown: int) -> None:
        self._layer, self._marks, self._shown = layer, marks, shown
        self._fields = table_fields(layer)
        self._lines: dict[str, list[int]] = defaultdict(list)
        for line, mark in enumerate(marks):
            self._lines[_key(name_of(layer, mark))].append(line)

    def read(self, text: str, selected: Sequence[tuple[int, int]]) -> Paste:
        """Read the clipboard's text. `selected` cells are line and column.

        Rows under headings go to the marks of their names, and never by position. So do rows without headings that
        bring marks' names into the column of names. Other blocks begin at the selection, which a single cell fills.
        """
        block = list(csv.reader(io.StringIO(text.rstrip("\r\n")), "excel-tab"))
        if not any(block):
            raise InputError(tr("There is nothing to paste. Copy some cells in the spreadsheet first."))
        width = max(map(len, block))
        block = [row + [""] * (width - len(row)) for row in block]
        for at, row in enumerate(block[:-1][:HEADINGS_WITHIN]):
            if match_columns(self._fields, row) and not any(_key(cell) in self._lines for cell in row if at):
                return self._under_headings(row, block[:at], block[at + 1 :])
        if len(block) == width == 1:
            return Paste(self._changes([(line, self._fields[column], block[0][0]) for line, column in selected]))
        top, left = (min(cell[axis] for cell in selected) if selected else 0 for axis in (0, 1))
        fields = self._fields[left : left + width]
        if len(fields) < width:
            raise InputError(tr("The pasted cells are wider than the table. Copy them with their headings."))
        if fields[0].name == NAME.name and self._known_names(block, 0):
            return self._by_name(block, 0, dict(enumerate(fields[1:], 1)))
        if self._layer.geometry and (beyond := block[max(self._shown - top, 0) :]):
            raise InputError(_no_marks([row[0] for row in beyond]))
        return Paste(self._changes([(top + i, *pair) for i, row in enumerate(block) for pair in zip(fields, row)]))

    def _known_names(self, rows: _Block, column: int) -> int:
        return sum(_key(row[column]) in self._lines for row in rows)

    def _under_headings(self, headings: Sequence[str], above: _Block, rows: _Block) -> Paste:
        titles = match_columns(self._fields, headings)
        columns = {headings.index(titles[field.name]): field for field in self._fields if field.name in titles}
        others = [column for column in range(len(headings)) if column not in columns]
        if NAME.name in titles:
            names = headings.index(titles[NAME.name])
            del columns[names]
        else:  # the names may stand under any heading, but numbers there are more likely to be figures
            worded = [column for column in others if not all(row[column].strip().isdecimal() for row in rows)]
            names = max(worded, key=lambda column: self._known_names(rows, column), default=-1)
            if names < 0 or not self._known_names(rows, names):
                raise InputError(
                    tr("Rows under headings go to the marks of their names. Copy the column of names with them.")
                )
        unused = [headings[i].strip() or "?" for i in others if i != names and any(row[i].strip() for row in rows)]
        if not columns:
            text = tr("Beside the names, no heading is known, so nothing was pasted. The table's headings are: {all}.")
            raise InputError(text.format(all=listing((field.title for field in self._fields), len(self._fields))))
        paste = self._by_name(rows, names, columns)
        skipped = [" ".join(row).strip() for row in above if any(row)]
        return Paste(paste.edits, True, [*skipped, *paste.unmatched], unused)

    def _by_name(self, rows: _Block, names: int, columns: dict[int, Field]) -> Paste:
        """An empty cell leaves its value alone. A new name makes a row, in a table whose rows need no place."""
        rows = [row for row in rows if any(cell.strip() for cell in row)]
        cells: list[_Cell] = []
        unmatched, end = [], len(self._marks)
        for row, line in zip(rows, self._match(rows, names, columns)):
            if line is None and (self._layer.geometry or not row[names].strip()):
                unmatched.append(row[names].strip() or tr("unnamed"))
                continue
            if line is None:
                cells.append((end, NAME, row[names]))
                end += 1
            at = end - 1 if line is None else line
            cells += [(at, field, row[i]) for i, field in columns.items() if row[i].strip()]
        if rows and len(unmatched) == len(rows):
            raise InputError(_no_marks(unmatched))
        return Paste(self._changes(cells), True, unmatched)

    def _match(self, rows: _Block, names: int, columns: dict[int, Field]) -> Iterator[int | None]:
        """Find each row's line. A place has a casualty point for each severity, which tells namesakes apart."""
        graded = next((column for column, field in columns.items() if field == SEVERITY), None)
        asked, found = Counter(_key(row[names]) for row in rows), []
        for row in rows:
            name, severity = _key(row[names]), None
            lines = self._lines.get(name, [])
            if graded is not None and row[graded].strip() and max(len(lines), asked[name]) > 1:
                severity = _checked(SEVERITY, row[graded])
                lines = [line for line in lines if _value(self._marks[line], SEVERITY) == severity]
            found.append(((name, severity), lines))
        keys, taken = Counter(key for key, _ in found), Counter(line for _, lines in found for line in lines)
        twice = [
            row[names].strip()
            for row, (key, lines) in zip(rows, found)
            if sum(taken[line] for line in lines) > 1 or (key[0] and keys[key] > 1 and not self._layer.geometry)
        ]
        if twice:
            text = tr("These names stand more than once, so nothing was pasted: {names}.")
            raise InputError(text.format(names=listing(dict.fromkeys(twice))))
        return (lines[0] if lines else None for _, lines in found)

    def _changes(self, cells: Sequence[_Cell]) -> Edits:
        edits: Edits = {}
        for line, field, text in cells:
            value = _checked(field, text)
            if line >= len(self._marks) or value != _value(self._marks[line], field):
                edits.setdefault(line, {})[field.name] = value
        return edits


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _value(mark: Row, field: Field) -> Any:
    return field.default if mark.get(field.name) is None else mark[field.name]


def _checked(field: Field, text: str) -> Any:
    try:
        return read_cell(field, text)
    except InputError as error:
        raise InputError(tr("“{value}”: {problem} Nothing was pasted.", value=text, problem=error)) from None


def _no_marks(rows: Sequence[str]) -> str:
    text = tr("These rows match no mark here, so nothing was pasted: {rows}. Add new marks from a file.")
    return text.format(rows=listing(rows))
