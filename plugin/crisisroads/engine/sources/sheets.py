"""A sheet's cells, with the formatting that changes their meaning: merged cells and struck-through text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...spec.fields import column_key, match_columns, own_name
from ...spec.layers import LOCATION_FIELDS, NAME, SEVERITY
from ...spec.sources import PRIORITY
from ...spec.text import listing, tr
from .. import limits
from ..monitor import Monitor
from .numbers import as_text, is_blank, number_or_nan, tidy

Rows = list[tuple[int, list[Any]]]

_AMOUNT = re.compile(r"[^\d]{0,8}\d[\d\s.,']*[^\d]*")  # 120, about 1,200 or 40 beds


class Span(NamedTuple):
    """Merged cells. Rows count from 1 and columns from 0, and both ends belong to the span."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Sheet:
    """The rows of `source` that hold anything, with the numbers that its user sees.

    Attributes:
        struck: By row and column, what is left of a cell without its struck-through text.
        has_rule_that_strikes: Whether conditional formatting, which is not worked out here, may strike cells through.
    """

    source: str
    rows: Rows = field(default_factory=list)
    merged: list[Span] = field(default_factory=list)
    struck: dict[int, dict[int, str]] = field(default_factory=dict)
    has_hidden_rows: bool = False
    lacks_results: bool = False
    has_rule_that_strikes: bool = False

    def add(self, number: int, cells: list[Any], struck: dict[int, str]) -> None:
        """Add a row, unless it is empty."""
        if not all(map(is_blank, cells)):
            limits.require_marks(len(self.rows), self.source)
            self.rows.append((number, cells))
            if struck and (filled := {i: rest.strip() for i, rest in struck.items() if not is_blank(cells[i])}):
                self.struck[number] = filled


def warn_of_unseen(sheet: Sheet, monitor: Monitor) -> None:
    """Point out where the cells that are read differ from those that a spreadsheet shows."""
    source = sheet.source
    if sheet.has_hidden_rows:
        monitor.warn(tr("{source} has hidden or filtered rows. Such rows are read like any other.", source=source))
    if sheet.lacks_results:
        text = tr(
            "{source} has formulas with no stored result, which count as empty. Open it in a spreadsheet "
            "program and save it."
        )
        monitor.warn(text.format(source=source))
    if sheet.has_rule_that_strikes:
        text = tr("{source} strikes cells through by conditional formatting. Such cells are read like any other.")
        monitor.warn(text.format(source=source))


def fill_merged(sheet: Sheet, body: Rows, names: list[str], known: frozenset[str], monitor: Monitor) -> None:
    """Give each row the value of the cells that are merged down into it, unless that may be a count.

    The rows under a merged count get no coordinates either: they go on describing the mark above them. Under an
    unknown heading the figure may be a serial number, so that holds only for rows with no figure of their own.
    """
    rows = dict(body)
    spans = [span for span in sheet.merged if span.top < span.bottom and span.top in rows and span.left < len(names)]
    shareable = set(match_columns((*LOCATION_FIELDS, NAME, SEVERITY, PRIORITY), names).values())
    shared, counted, is_withheld = [], set[int](), False
    for span in spans:
        value, name = rows[span.top][span.left], names[span.left]
        below = [number for number in range(span.top + 1, min(span.bottom, body[-1][0]) + 1) if number in rows]
        is_field = bool({column_key(name), column_key(own_name(name))} & known)
        if name in shareable or not _may_be_count(value, is_field):
            shared += [(span, number, value) for number in below]
        elif below:
            is_withheld = True
            counted.update(n for n in below if is_field or not any(_may_be_count(cell, True) for cell in rows[n]))
    for span, number, value in shared:
        if number not in counted or not re.search(r"\d", as_text(value) or ""):
            rows[number][span.left] = value
            if span.left in sheet.struck.get(span.top, ()):
                sheet.struck.setdefault(number, {})[span.left] = sheet.struck[span.top][span.left]
    if is_withheld:
        text = tr("{source} has figures merged across rows. Each counts once, in its first row.")
        monitor.warn(text.format(source=sheet.source))


def _may_be_count(value: Any, is_field: bool) -> bool:
    """Under an unknown heading only whole numbers count as such, since the others may be coordinates."""
    text = tidy(as_text(value) or "")
    return bool(_AMOUNT.fullmatch(text)) if is_field else number_or_nan(text, ".").is_integer()


def strike_out(sheet: Sheet, body: Rows, names: list[str], monitor: Monitor) -> list[str] | None:
    """Empty the struck-through cells of the rows that stand. If any row is struck, say of each whether it is.

    A row is struck if its name is, or most of its cells are.
    """
    if not sheet.struck:
        return None
    named = match_columns([NAME], names).get(NAME.name)
    verdicts, amended = [], []
    for number, cells in body:
        struck = sheet.struck.get(number, {})
        is_out = bool(struck) and _is_struck_row(cells, struck, names.index(named) if named else None)
        verdicts.append("yes" if is_out else "no")
        for column, rest in struck.items():
            if rest or not is_out:
                cells[column] = rest or None
        if struck and not is_out:
            amended.append(tr("row {n}", n=number))
    if amended:
        text = tr("{source}: struck-through text was not read in {rows}.")
        monitor.warn(text.format(source=sheet.source, rows=listing(amended)))
    return verdicts if "yes" in verdicts else None


def _is_struck_row(cells: Sequence[Any], struck: dict[int, str], name: int | None) -> bool:
    gone = {column for column, rest in struck.items() if not rest}
    if name is None:
        name = next(
            (i for i, cell in enumerate(cells) if isinstance(cell, str) and re.search(r"[^\W\d]{2}", cell)), None
        )
    return name in gone or 2 * len(gone) > sum(not is_blank(cell) for cell in cells)
