"""Which column grades the zones, and how its values compare with a threshold."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from math import inf, isclose

import numpy as np
import pandas as pd

from ....spec.errors import InputError
from ....spec.fields import column_key, match_columns
from ....spec.layers import ZONE_THRESHOLD
from ....spec.sources import GRADE
from ....spec.text import listing, tr
from ...arrays import Bools, Floats
from ..numbers import as_text, could_be_thousands, decimal_mark, distinct_texts, is_no_data
from .grade_classes import METRES_IN, SHORT_OF, Grade, leading_unit, read_grade, split_heading
from .grade_words import word_class
from .raster_cells import ROUNDING
from .rows import MarkRows
from .zone_times import holds_clock_times

_NO_MEASURE = re.compile(r"(object|feature|ogc)?f?id\d*|shape.*|.*(area|length|perimeter)|year|index")
_NAMED = replace(GRADE, aliases=(*GRADE.aliases, "severity", "risk", "tiefe", "wassertiefe", "profondeur", "hauteur"))
_UNIT_HEADINGS = ("unit", "units", "uom", "unidad", "unidade", "unité", "einheit", "واحد")


@dataclass(frozen=True)
class Grading:
    """The most that each row holds, or NaN, and the threshold on the same scale. `title` is how a message writes it."""

    values: Floats
    threshold: float
    title: str

    @property
    def slack(self) -> float:
        """By how much a value that was stored in single precision may miss the threshold."""
        return ROUNDING * abs(self.threshold)

    @property
    def reach(self) -> Bools:
        """Which rows reach the threshold."""
        return self.values >= self.threshold - self.slack


def grade_column(table: pd.DataFrame, unused: list[str]) -> str | None:
    """Guess the column of depth or intensity: by its name, or as the only one of numbers."""
    named = next((column for column in _named(unused) if _holds_grades(table[column], is_named=True)), None)
    return named or _only([column for column in unused if _holds_grades(table[column], is_named=False)])


def _named(columns: list[str]) -> Iterator[str]:
    """Give the columns whose names say that they grade a hazard, with or without a unit, likeliest first."""
    names = {split_heading(column)[0]: column for column in reversed(columns)} | {column: column for column in columns}
    while name := match_columns([_NAMED], names).get(GRADE.name):
        yield names.pop(name)


def _only(columns: list[str]) -> str | None:
    measures = [column for column in columns if not _NO_MEASURE.fullmatch(column_key(column))]
    return measures[0] if len(measures) == 1 else None


def _holds_grades(cells: pd.Series, *, is_named: bool) -> bool:
    """Tell a column of numbers or classes. Words count only under a telling name."""
    if pd.api.types.is_bool_dtype(cells) or holds_clock_times(cells):
        return False
    if pd.api.types.is_numeric_dtype(cells):
        return bool(cells.notna().any())
    texts = distinct_texts(cells)
    if is_named and all(map(word_class, texts)):
        return bool(texts)
    grades = [*filter(None, takewhile(bool, map(_grade_or_none, texts)))]
    if len(grades) < max(len(texts), 1):
        return False
    are_depths = any(one.is_range and one.unit in METRES_IN for one in grades)
    are_plain = not any(one.is_worded for one in grades)
    units = {"m" if one.unit in METRES_IN else one.unit for one in grades if one.unit}
    return is_named or are_depths or (are_plain and len(units) < 2)


def _column_of_words(rows: MarkRows, typed: str) -> str | None:
    """Guess the column for a threshold in words: one that holds that very word, or else others of its scale."""
    columns, scale = [*filter(None, [rows.columns.get(GRADE.name)]), *rows.unused()], word_class(typed)
    texts = {column: distinct_texts(rows.table[column].head(20_000))[:50] for column in columns}
    holding = [column for column in columns if column_key(typed) in map(column_key, texts[column])]
    scales = {column: {found[0] for found in map(word_class, texts[column]) if found} for column in columns}
    fitting = [column for column in columns if column in holding or (scale and scale[0] in scales[column])]
    return next(_named(fitting), None) or _only(fitting)


def _grade_or_none(text: str) -> Grade | None:
    with suppress(ValueError):
        return read_grade(text)
    return None


def compare_with_threshold(rows: MarkRows) -> Grading:
    """Settle the graded column, and put its values and the threshold on one scale."""
    typed = as_text(ZONE_THRESHOLD.check(rows.options.threshold)) or ""
    if could_be_thousands(typed) and "," in typed:
        text = tr("{label}: write {value} without the comma, or with a point.")
        raise InputError(text.format(label=ZONE_THRESHOLD.title, value=typed))
    wanted = _grade_or_none(typed)
    words = None if wanted else word_class(typed)
    if GRADE.name not in rows.options.fields:
        column = None if wanted else _column_of_words(rows, typed)
        if column := column or rows.columns.get(GRADE.name) or next(_named(rows.unused()), None):
            rows.columns[GRADE.name] = column
    if GRADE.name not in rows.columns:
        text = tr(
            "Say which column of {source} the threshold applies to (--field value=COLUMN). Its columns are: {columns}."
        )
        names = listing(dict.fromkeys([*rows.columns.values(), *rows.unused()]), 20)
        raise InputError(text.format(source=rows.source, columns=names))
    cells = pd.Series([None if is_no_data(cell) else as_text(cell) for cell in rows.cells(GRADE.name)], dtype=object)
    if wanted:
        return _by_number(rows, cells, wanted, typed)
    ranks = {text: word_class(text) for text in cells.dropna().unique()}
    if not words or any(found is None or found[0] != words[0] for found in ranks.values()):
        raise _unordered(rows, typed)
    values = cells.map({text: found[2] for text, found in ranks.items() if found}).to_numpy(dtype=float)
    return Grading(values, words[1], f"“{typed}”")


def classes_of(rows: MarkRows, which: Bools | list[int] | slice = slice(None)) -> str:
    """List the values that some rows hold in the graded column."""
    return listing((f"“{text}”" for text in distinct_texts(rows.cells(GRADE.name).iloc[which])), 8) or "-"


def _unordered(rows: MarkRows, typed: str) -> InputError:
    text = tr(
        "{source}: it is not known which of {classes} in the column “{column}” reach “{value}”. Give no threshold, "
        "and choose the rows to keep (--keep COLUMN=VALUE)."
    )
    facts = {"classes": classes_of(rows), "column": rows.columns[GRADE.name], "value": typed}
    return InputError(text.format(source=rows.source, **facts))


def _by_number(rows: MarkRows, cells: pd.Series, wanted: Grade, typed: str) -> Grading:
    keys = list(zip(cells, _stated_units(rows), strict=True))
    grades: dict[tuple[str, str], Grade] = {}
    decimal = decimal_mark(cells.unique())
    for text, stated in dict.fromkeys(key for key in keys if key[0] is not None):
        is_thousands = could_be_thousands(text) and (decimal not in text if decimal else stated in ("mm", "cm"))
        is_thousands &= not pd.api.types.is_numeric_dtype(rows.cells(GRADE.name))
        if grade := _grade_or_none(re.sub("[.,]", "", text) if is_thousands else text):
            grades[text, stated] = replace(grade, unit=grade.unit or stated, least_unit=grade.least_unit or stated)
        elif word_class(text) == ("words", 0, 0):  # dry
            grades[text, stated] = Grade(-inf, -inf)
        elif any(map(_grade_or_none, cells.dropna().unique())):
            message = tr("{source}, {row}: “{value}” in the column “{column}” is not a number. Nothing was added.")
            row, column = rows.labels([keys.index((text, stated))])[0], rows.columns[GRADE.name]
            raise InputError(message.format(source=rows.source, row=row, value=text, column=column))
        else:
            raise _unordered(rows, typed)
    units = {unit for grade in grades.values() for unit in (grade.least_unit, grade.unit) if unit}
    if len(units) > 1 and not units <= METRES_IN.keys():
        raise _unordered(rows, typed)
    threshold, unit = 0.0 if wanted.least == -inf else wanted.least, wanted.least_unit
    if units and units <= METRES_IN.keys() and unit in (*METRES_IN, ""):
        grades = {key: grade.in_metres(max(units, key=METRES_IN.__getitem__)) for key, grade in grades.items()}
        unit = unit or _likely_unit(rows, threshold, units, list(grades.values()))
        title, threshold = f"{threshold:g} {unit}", threshold * METRES_IN[unit]
    elif unit in (*units, ""):
        title = f"{threshold:g} {''.join(units)}".strip()
    else:
        text = tr(
            "{source} does not say that its column “{column}” is in {unit}. Give the threshold as a bare number, in "
            "the column's own unit (--threshold)."
        )
        raise InputError(text.format(source=rows.source, column=rows.columns[GRADE.name], unit=unit))
    ranges = [grade for grade in grades.values() if grade.is_range]
    most = {key: _most(grade, ranges) for key, grade in grades.items()}
    return Grading(np.array([most.get(key, np.nan) for key in keys], dtype=float), threshold, title)


def _stated_units(rows: MarkRows) -> list[str]:
    """Return each row's unit of length, as a column of units or the heading gives it."""
    heading = split_heading(rows.columns[GRADE.name])[1]
    for column in (name for name in rows.unused() if column_key(name) in _UNIT_HEADINGS):
        units = {text: leading_unit(text) for text in distinct_texts(rows.table[column])}
        if any(units.values()):
            rows.columns["unit"] = column
            return [units.get(as_text(cell) or "") or heading for cell in rows.table[column]]
    return [heading] * len(rows.table)


def _likely_unit(rows: MarkRows, threshold: float, units: set[str], grades: list[Grade]) -> str:
    """Choose a bare threshold's unit: the only one that puts it among the classes' bounds, which are in metres."""
    if len(units) == 1:
        return next(iter(units))
    bounds = [bound for grade in grades for bound in (grade.least, grade.most) if 0 < bound < inf] or [inf]
    fitting = [unit for unit in units if 0.999 * min(bounds) <= threshold * METRES_IN[unit] <= 1.001 * max(bounds)]
    facts = {"column": rows.columns[GRADE.name], "units": listing(sorted(units)), "value": threshold}
    if len(fitting) != 1:
        text = tr(
            "{source}: the column “{column}” mixes the units {units}. Give the threshold with its unit, as in "
            "{value:g}{unit} (--threshold)."
        )
        raise InputError(text.format(source=rows.source, unit=min(units, key=METRES_IN.__getitem__), **facts))
    text = tr(
        "{source}: the column “{column}” mixes the units {units}, and the threshold was read as {value:g} {unit}. "
        "If that is wrong, give it with its unit (--threshold)."
    )
    rows.warn(text, unit=fitting[0], **facts)
    return fitting[0]


def _most(grade: Grade, ranges: list[Grade]) -> float:
    """Return the most that a class holds. Unknown words mean “below” where the ranges start, and else “above”."""
    if grade.is_range or not grade.is_worded or not (ranges or grade.unit == "m"):
        return grade.most
    is_lowest = bool(ranges) and isclose(grade.most, min(other.least for other in ranges))
    return grade.most * SHORT_OF if is_lowest else inf
