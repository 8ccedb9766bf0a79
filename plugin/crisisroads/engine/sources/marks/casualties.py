"""Casualty lists as triage keeps them: with priorities, a column for each colour, and the dead."""

import re
from dataclasses import replace
from itertools import repeat

import pandas as pd

from ....spec.errors import InputError
from ....spec.fields import column_key, match_columns
from ....spec.layers import COUNT, SEVERITY
from ....spec.sources import PRIORITY
from ....spec.text import listing, tr
from ..numbers import as_text, is_no_data, tidy
from .columns import is_readable
from .rows import MarkRows
from .words import is_dead, severity_of


def by_colour(rows: MarkRows) -> MarkRows:
    """Make a row of each count, where a list has a column of counts for each grade. Any other list stays as it is."""
    table, chosen = rows.table, rows.options.fields
    grades = [
        column
        for column in table.columns
        if severity_of(column) is not None and all(is_readable(COUNT, cell) for cell in table[column].drop_duplicates())
    ]
    taken = {*filter(chosen.get, chosen), *match_columns((SEVERITY, PRIORITY), table.columns)}
    if len({severity_of(column) for column in grades}) < 2 or taken & {SEVERITY.name, PRIORITY.name, COUNT.name}:
        return rows
    text = tr(
        "{source}: the columns {columns} were read as the casualties of each severity. To use a total instead, "
        "choose it (--field count=COLUMN)."
    )
    rows.warn(text, columns=listing(f"“{column}”" for column in grades))
    rest = table.drop(columns=[*grades, *match_columns([COUNT], table.columns).values()])
    table = pd.concat([rest.assign(count=table[column], severity=severity_of(column)) for column in grades])
    is_some = [not is_no_data(cell) and tidy(as_text(cell) or "") != "0" for cell in table["count"]]
    options = replace(rows.options, fields={**chosen, "count": "count", "severity": "severity"})
    return replace(rows, table=table[is_some].sort_index(kind="stable"), options=options)


def set_aside_dead(rows: MarkRows) -> None:
    """Set aside the rows that are tagged as dead."""
    if column := rows.columns.get(SEVERITY.name) or rows.columns.get(PRIORITY.name):
        dead, reason = rows.table[column].map(is_dead).to_numpy(bool), tr("It is tagged as dead, and takes no bed.")
        if dead.any() and dead.all():
            raise InputError(tr("No row of {source} can be used. {reason}", source=rows.source, reason=reason))
        rows.set_aside(dead, repeat(reason), tr("{source}: not added, because they are tagged as dead: {rows}."))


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
