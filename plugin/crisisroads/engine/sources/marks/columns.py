"""A source's column as the checked values of one field."""

import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from ....spec.errors import InputError
from ....spec.fields import Field
from ....spec.layers import STATUS
from ....spec.sources import PRIORITY
from ....spec.text import listing, tr
from ..numbers import AmbiguousNumberError, as_text, could_be_thousands, each_value, is_no_data, parse_number, tidy
from .rows import MarkRows
from .words import is_dead, severity_of, severity_of_rank, status_of

NO_DATA_NUMBERS = (-99, -999, -9999)
ESTIMATES = ("count", "people", "no_car")  # a model gives these in fractions, which `round_estimates` makes whole


def column_values(item: Field, rows: MarkRows, decimal: str | None) -> list[Any]:
    """Read a column as a field's values, or stop at the first that is wrong."""
    cells = rows.cells(item.name)
    # The coordinates' decimal point does not make 2.000 beds two, in a column whose other numbers have no decimals.
    has_bare_numbers = item.kind == "int" and any(tidy(str(cell)).isdigit() for cell in cells)
    as_decimals = []

    def read(cell: Any) -> Any:
        try:
            if item.kind == "int" and could_be_thousands(cell) and decimal and parse_number(cell, decimal) < 1000:
                if has_bare_numbers:
                    raise AmbiguousNumberError(cell)
                as_decimals.append((cell, parse_number(cell, decimal)))
            return _value(item, cell, decimal, str(cells.name))
        except ValueError as error:
            raise _wrong_value(item, rows, cell, isinstance(error, AmbiguousNumberError)) from None

    values = each_value(cells, read).tolist()
    if item.kind == "int" and len(fractions := cells[np.array([isinstance(value, float) for value in values], bool)]):
        # A model's estimates have fractions throughout. One among whole numbers is a slip.
        is_ambiguous = all(map(could_be_thousands, fractions))
        if is_ambiguous or (len(fractions) == 1 and has_bare_numbers):
            raise _wrong_value(item, rows, fractions.iloc[0], is_ambiguous)
    for cell, number in as_decimals[:1]:
        text = tr(
            "{source}: {field} “{value}” was read as {number:g}, by the file's decimal mark. If it means "
            "thousands, write it without the separator."
        )
        rows.warn(text, field=tr(item.label), value=cell, number=number)
    if None in values and item.name in ("capacity", "count", "people"):
        unknown = listing(rows.labels(pd.isna(values)))
        rows.warn(tr("{source}: {field} is not given in {rows}."), field=tr(item.label), rows=unknown)
    return values


def _wrong_value(item: Field, rows: MarkRows, cell: Any, is_ambiguous: bool) -> InputError:
    cells = rows.cells(item.name)
    if is_ambiguous:
        advice = tr("could mean thousands or decimals. Write it without the separator")
    else:
        advice = tr("must be {expected}. Correct it, or choose another column", expected=expected(item))
    return InputError(
        tr(
            "{source}, {row}: {field} “{value}” in the column “{column}” {advice}. Nothing was added.",
            source=rows.source,
            row=rows.labels([[*map(str, cells)].index(str(cell))])[0],
            field=tr(item.label),
            value=as_text(cell),
            column=cells.name,
            advice=advice,
        )
    )


def round_estimates(values: dict[str, list[Any]], rows: MarkRows) -> None:
    """Make people whole. Each row hands its remainder on to the next of its severity, so that the totals are kept."""
    for name in (name for name in ESTIMATES if name in rows.columns):
        people = pd.Series(values[name], dtype="float64")
        if (people % 1 > 0).any():
            group = pd.Series(values.get("severity", [0] * len(people))).fillna(-1)
            so_far = (people.fillna(0).groupby(group).cumsum() + 0.5 + 1e-9) // 1
            whole = (so_far - so_far.groupby(group).shift(fill_value=0)).mask(people.isna())
            if name == "no_car" and "people" in values:
                whole = whole.clip(upper=pd.Series(values["people"], dtype="float64"))
            values[name] = [None if pd.isna(number) else int(number) for number in whole]
            text = tr(
                "{source}: the fractions in “{column}” add up to {exact:,.1f}, and were rounded to {n:,.0f} people."
            )
            rows.warn(text, column=rows.columns[name], exact=people.sum(), n=whole.sum())


def expected(item: Field) -> str:
    """Put the values that a column may hold into words."""
    return tr("a triage colour or word, or a priority from 1 to 5") if item is PRIORITY else item.expected


def is_readable(item: Field, cell: Any, column: str = "") -> bool:
    """Tell whether a cell could be a value of a field."""
    try:
        _value(item, cell, None, column)
    except ValueError as error:
        return isinstance(error, AmbiguousNumberError) or (item is PRIORITY and is_dead(cell))
    return True


def _value(item: Field, cell: Any, decimal: str | None, column: str) -> Any:
    if item.kind == "text":
        # Text that looks alike must be alike, or one scenario's marks would fall into two.
        text = as_text(cell)
        return text and unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ")
    if is_no_data(cell):
        return None
    if item is PRIORITY:
        if (severity := severity_of_rank(cell)) is None:
            raise ValueError(cell)
        return severity
    if item.triage and (severity := severity_of(cell)) is not None:
        return severity
    if item is STATUS and (status := status_of(cell, column)):
        return STATUS.default if status == "doubtful" else status
    if item.maximum == 1 and isinstance(cell, str) and tidy(cell).endswith(("%", "\N{ARABIC PERCENT SIGN}")):
        return item.parse(parse_number(tidy(cell)[:-1], "," if "," in cell else ".") / 100)
    if item.kind in ("int", "real"):
        # Without other evidence a point in a measure is decimal; in a count, 1.200 stays in doubt.
        number = parse_number(cell, decimal or ("." if item.kind == "real" and "," not in str(cell) else None))
        if number in NO_DATA_NUMBERS or (number < 0 and item.name == "capacity"):
            return None
        return number if item.name in ESTIMATES and 0 < number < item.maximum and number % 1 else item.parse(number)
    return item.parse(tidy(str(cell)))
