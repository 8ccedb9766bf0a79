"""Which rows of a table are its heading, and the name that they give each column.

Known names only help. What tells a heading in any language is that it has words above the columns of figures.
"""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

from ...spec.fields import column_key, match_columns
from ...spec.layers import LOCATION_FIELDS, NAME
from .hxl import is_tag_row
from .numbers import as_text, is_no_data, tidy
from .sheets import Sheet, Span

HEADER_WITHIN = 30
MOST_HEADING_ROWS = 3
# Windows's Arabic code page lacks the Persian forms of these two letters.
_TO_PERSIAN = str.maketrans(
    "\N{ARABIC LETTER YEH}\N{ARABIC LETTER KAF}", "\N{ARABIC LETTER FARSI YEH}\N{ARABIC LETTER KEHEH}"
)
_CLASS = re.compile(r"\d\d?\s*(\+|[-\N{EN DASH}]\s*\d\d?)|[<>]\s*\d\d?")  # such as the ages 0-5 and 65+
_WKT = re.compile(r"(SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON)[ Z]*\(", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    """The positions of a heading's first and last row, and its columns' names, which may be empty or alike.

    `known` counts the known names. `fit` is higher for the better of two ways to split a text into columns.
    """

    first: int
    last: int
    names: list[str]
    known: int
    fit: tuple[int, ...]


def find_heading(sheet: Sheet, known: frozenset[str]) -> Heading:
    """Find the heading of a sheet that has rows. The name of a column in a group is like `Beds/Free`."""
    top = _TopRows(sheet, known)
    first = last = main = top.main_row()
    while last - first + 1 < MOST_HEADING_ROWS and top.continues_heading(first, last + 1):
        last += 1
    while last - first + 1 < MOST_HEADING_ROWS and top.names_groups(first - 1, last):
        first -= 1
    width = max(len(cells) for _, cells in sheet.rows[first : last + 1])
    names, filled = top.names(first, last)[:width], sum(map(bool, top.texts[main]))
    count = max(top.count_known(names), top.count_known(top.texts[main]))
    count = max(count, filled) if any(map(is_tag_row, top.texts[main : last + 2])) else count
    alike = sum(len(cells) == width for _, cells in sheet.rows[: len(top.texts)])
    return Heading(
        first, last, names, count, (count, filled > 1 and not top.is_data(main), alike * (filled > 1), filled)
    )


def _is_figure(cell: Any) -> bool:
    """Tell a number, a date or a place from words."""
    if not isinstance(cell, str):
        return not isinstance(cell, bool)
    text = tidy(cell[:200])
    return bool(_WKT.match(text)) or (
        sum(map(str.isdecimal, text)) > sum(map(str.isalpha, text)) and not _CLASS.fullmatch(text)
    )


class _TopRows:
    """A sheet's first rows as text, and where each has figures, or words in a column of figures."""

    def __init__(self, sheet: Sheet, known: frozenset[str]) -> None:
        rows = sheet.rows[: 2 * HEADER_WITHIN]
        self._known, self._numbers = known, [number for number, _ in rows]
        self._width = max(len(cells) for _, cells in rows)
        self._merged = [span for span in sheet.merged if span.top <= self._numbers[-1]]
        self.texts = [[*map(self._text, cells), *[""] * (self._width - len(cells))] for _, cells in rows]
        kinds = [{i: _is_figure(cell) for i, cell in enumerate(cells) if not is_no_data(cell)} for _, cells in rows]
        numeric = set()
        for column in range(self._width):
            seen = [row[column] for row in kinds if column in row]
            if True in seen and 2 * sum(seen) >= len(seen) - seen.index(True):
                numeric.add(column)
        self._figures = [{i for i in numeric & row.keys() if row[i]} for row in kinds]
        self._words = [{i for i in numeric & row.keys() if not row[i]} for row in kinds]

    def _text(self, cell: Any) -> str:
        text = as_text(cell) or ""
        persian = text.translate(_TO_PERSIAN)
        return persian if persian != text and not self._is_known(text) and self._is_known(persian) else text

    def _is_known(self, name: str) -> bool:
        return column_key(tidy(name[:200])) in self._known

    def count_known(self, names: list[str]) -> int:
        """Count the distinct known names. X and Y count only as a pair, since either is also a tick."""
        keys = Counter(column_key(tidy(name)) for name in names if self._is_known(name))
        return sum(len(key) > 1 for key in keys) + 2 * (keys["x"] == keys["y"] == 1)

    def _names_figures(self, row: int) -> bool:
        return any(self._is_known(self.texts[row][i]) for i in self._words[row])

    def is_data(self, row: int) -> bool:
        """Tell a row of figures from a heading, which may have some too, such as years."""
        return bool(self._figures[row]) and len(self._words[row]) < 2 and not self._names_figures(row)

    def main_row(self) -> int:
        """Return the row that is most like a heading, or the one above a row of HXL hashtags."""
        filled = [sum(map(bool, texts)) for texts in self.texts[:HEADER_WITHIN]]
        ranks: dict[int, tuple[int, ...]] = {}
        has_heading = has_body = False
        for row, count in enumerate(filled):
            if count > 1 and is_tag_row(self.texts[row]):
                if row - 2 in ranks and self.continues_heading(row - 2, row - 1):
                    return row - 2
                return row - 1 if row and filled[row - 1] >= count else row
            known, is_wide = self.count_known(self.texts[row]), 2 * count > max(filled)
            if self.is_data(row):
                has_body |= has_heading and is_wide
            elif count > 1 and (self._names_figures(row) or not has_body):
                # A value may be a known name by chance, such as “Hospital” or “North”.
                is_named = known > 1 and (self._names_figures(row) or not has_heading)
                ranks[row] = (bool(self._words[row]), known * is_named, count, -len(self._figures[row]), -row)
                has_heading |= is_wide and bool(self._words[row])
        if not ranks:  # a single column, or no heading at all
            ranks = {
                row: (0 if self.is_data(row) else self.count_known(self.texts[row]), count, -row)
                for row, count in enumerate(filled)
            }
        return max(ranks, key=ranks.__getitem__)

    def continues_heading(self, first: int, row: int) -> bool:
        """Tell whether a row holds the lower names of the heading above it."""
        if row >= len(self.texts) or is_tag_row(self.texts[row]) or self.texts[row] == self.texts[first]:
            return False
        above, texts = self.names(first, row - 1, spread=False), self.texts[row]
        lead = next(i for i, name in enumerate(above) if name)
        is_reached = any(
            span.left == lead and self._numbers[first] <= span.top < self._numbers[row] <= span.bottom
            for span in self._merged
        )
        if is_reached or self._figures[row]:
            return is_reached
        is_shaped = texts[lead] in ("", self.texts[row - 1][lead]) or len({texts[i] for i in self._words[row]}) > 1
        if not is_shaped or self._completes(above, self.names(first, row), texts):
            return is_shaped
        # The middle one of three rows may add nothing that shows it to be part of the heading.
        return row == first + 1 and bool(self._words[row]) and self.continues_heading(first, row + 1)

    def names_groups(self, row: int, last: int) -> bool:
        """Tell whether a row names groups of the heading's columns below it, and is not a title."""
        if row < 0 or self._numbers[row] + 1 != self._numbers[row + 1] or self.is_data(row):
            return False
        below, texts = self.names(row + 1, last), self.texts[row]
        lead = next(i for i, name in enumerate(self.names(row, last)) if name)
        labels = [i for i, text in enumerate(texts) if text]
        if labels == [lead] or is_tag_row(self.texts[last]):
            return False
        over_values = [
            text if any(cells[i] for cells in self.texts[last + 1 :]) else "" for i, text in enumerate(texts)
        ]
        if self._completes(below, self.names(row, last), over_values):
            return True
        # A title may stand in the middle too. So each label needs two signs of being a group's.
        merged = {span.left for span in self._spans(row)}
        signs = [
            (len(texts[i].split()) <= 3 and not re.search(r"[\d:]", texts[i]))
            + (i in merged)
            + (not self._is_known(below[i]))
            + (len(labels) > 1)
            for i in labels
        ]
        return min(signs) >= 2 and all(below[i] for i in labels) and (lead not in labels or len(merged) > 1)

    def _completes(self, names: list[str], joined: list[str], added: list[str]) -> bool:
        """Tell whether one more row names a nameless column, tells namesakes apart, or makes up a known name."""

        def repeats(names: list[str]) -> int:
            return len(given := [*filter(None, names)]) - len(set(given))

        keys = {*map(column_key, [*names, *added])}
        return (
            any(text and not name for name, text in zip(names, added, strict=True))
            or repeats(joined) < repeats(names)
            or any("/" in new and self._is_known(new) for new in joined if column_key(new) not in keys)
        )

    def _spans(self, row: int) -> list[Span]:
        return [span for span in self._merged if span.top == self._numbers[row] and span.left < span.right]

    def names(self, first: int, last: int, *, spread: bool = True) -> list[str]:
        """Join the names in some rows. A group reaches as far as it is merged, or else up to the next one."""
        parts: list[list[str]] = [[] for _ in range(self._width)]
        starts: set[int] = set()
        for row in range(first, last + 1):
            texts, spans = self.texts[row], self._spans(row)
            starts |= {i for i, text in enumerate(texts) if text and (not i or text != texts[i - 1])}
            group = ""
            for i, text in enumerate(texts):
                own = next(filter(None, (below[i] for below in self.texts[row + 1 : last + 1])), "")
                if spans:
                    is_member = any(span.left < i <= span.right for span in spans)
                else:  # a name or a coordinate is more likely to follow a group than to be in it
                    is_member = i not in starts and not match_columns((NAME, *LOCATION_FIELDS), [own])
                group = text or (group if spread and own and is_member else "")
                if group and group not in parts[i][-1:]:
                    parts[i].append(group)
        # The outermost of three names is dropped where the other two are a known name that no other column has.
        inner = ["/".join(names[-2:]) for names in parts]
        return [
            own if self._is_known(own) and inner.count(own) == 1 else "/".join(names)
            for own, names in zip(inner, parts, strict=True)
        ]
