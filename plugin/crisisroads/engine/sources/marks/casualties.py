"""Casualty lists as triage keeps them: with priorities, a column for each colour, and the dead."""

import re
from itertools import repeat

import numpy as np
import pandas as pd

from ....spec.errors import InputError
from ....spec.fields import column_key, match_columns, own_name
from ....spec.layers import COUNT, SEVERITY
from ....spec.sources import PRIORITY
from ....spec.text import listing, tr
from ..numbers import as_text, each_value, is_no_data, tidy
from .columns import is_readable
from .rows import MarkRows
from .words import is_dead, severity_of


def colour_columns(rows: MarkRows) -> list[str]:
    """Return the columns of counts, if a list has one for each grade of severity."""
    table, chosen = rows.table, rows.options.fields
    grades = [
        column
        for column in table.columns
        if _grade(column) is not None and all(is_readable(COUNT, cell) for cell in table[column].drop_duplicates())
    ]
    taken = {*filter(chosen.get, chosen), *match_columns((SEVERITY, PRIORITY), table.columns)}
    return [] if len({*map(_grade, grades)}) < 2 or taken & {SEVERITY.name, PRIORITY.name, COUNT.name} else grades


def _grade(column: str) -> int | None:
    return severity_of(own_name(column)) if severity_of(column) is None else severity_of(column)


def split_by_colour(rows: MarkRows, grades: list[str]) -> None:
    """Make a row of each count in the columns of `grades`."""
    text = tr(
        "{source}: the columns {columns} were read as the casualties of each severity. To use a total instead, "
        "choose it (--field count=COLUMN)."
    )
    rows.warn(text, columns=listing(f"“{column}”" for column in grades))
    rest = rows.table.drop(columns=[*grades, *match_columns([COUNT], rows.unused()).values()], errors="ignore")
    table = pd.concat([rest.assign(count=rows.table[column], severity=_grade(column)) for column in grades])
    is_some = np.array([not is_no_data(cell) and tidy(as_text(cell) or "") != "0" for cell in table["count"]], bool)
    rows.columns |= {"count": "count", "severity": "severity"}
    rows.excluded.append(rows.table[~rows.table.index.isin(table.index[is_some])])
    rows.table = table[is_some].sort_index(kind="stable")


def set_aside_dead(rows: MarkRows) -> None:
    """Set aside the rows that are tagged as dead."""
    if column := rows.columns.get(SEVERITY.name) or rows.columns.get(PRIORITY.name):
        dead, reason = (
            each_value(rows.table[column], is_dead).astype(bool),
            tr("It is tagged as dead, and takes no bed."),
        )
        if dead.any() and dead.all() and not rows.options.update:
            raise InputError(tr("No row of {source} can be used. {reason}", source=rows.source, reason=reason))
        rows.exclude(dead, repeat(reason), tr("{source}: not added, because they are tagged as dead: {rows}."))


def warn_of_direction(rows: MarkRows) -> None:
    """Say which way round the numbers of a priority column were read."""
    for name in {SEVERITY.name, PRIORITY.name} & set(rows.columns):
        column = rows.columns[name]
        if not any(tidy(as_text(cell) or "").isdecimal() for cell in rows.cells(name).drop_duplicates()):
            continue
        if name == PRIORITY.name:
            text = tr(
                "{source}: in the column “{column}”, 1 was read as the most urgent. If a higher number is more "
                "severe, choose it as the severity (--field severity={column})."
            )
        elif re.search("priori|triage|urgen|rank|اولویت", column_key(column)):  # such numbers usually count down
            text = tr(
                "{source}: the numbers in “{column}” were kept, so the highest gets a bed first. If 1 is the most "
                "urgent, choose it as the priority (--field priority={column})."
            )
        else:
            continue
        rows.warn(text, column=column)
