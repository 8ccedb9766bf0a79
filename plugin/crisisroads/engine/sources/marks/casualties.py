"""Casualty lists as triage keeps them: with priorities, a column for each colour, and the dead."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ....spec.fields import column_key, match_columns
from ....spec.layers import COUNT, SEVERITY
from ....spec.sources import PRIORITY
from ....spec.text import listing, tr
from ...arrays import Bools
from ...monitor import Monitor
from ..numbers import as_text, is_no_data, tidy
from .columns import is_readable
from .words import is_dead, severity_of

_COUNTS_DOWN = re.compile(r".*(priori|triage|urgen|rank|اولویت).*")


def by_colour(table: pd.DataFrame, chosen: Mapping[str, str], source: str, monitor: Monitor) -> pd.DataFrame | None:
    """Make a row of each count, where a list has a column of counts for each grade. None for any other list."""
    grades = [
        column
        for column in table.columns
        if severity_of(column) is not None and all(is_readable(COUNT, cell) for cell in table[column].drop_duplicates())
    ]
    taken = {*filter(chosen.get, chosen), *match_columns((SEVERITY, PRIORITY), table.columns)}
    if len({severity_of(column) for column in grades}) < 2 or taken & {SEVERITY.name, PRIORITY.name, COUNT.name}:
        return None
    monitor.warn(
        tr(
            "{source}: the columns {columns} were read as the casualties of each severity. To use a total instead, "
            "choose it (--field count=COLUMN).",
            source=source,
            columns=listing(f"“{column}”" for column in grades),
        )
    )
    rest = table.drop(columns=[*grades, *match_columns([COUNT], table.columns).values()])
    rows = pd.concat([rest.assign(count=table[column], severity=severity_of(column)) for column in grades])
    is_some = [not is_no_data(cell) and tidy(as_text(cell) or "") != "0" for cell in rows["count"]]
    return rows[is_some].sort_index(kind="stable")


def the_dead(table: pd.DataFrame, columns: Mapping[str, str]) -> Bools:
    """Tell which rows are tagged as dead."""
    column = columns.get(SEVERITY.name) or columns.get(PRIORITY.name)
    return np.array([is_dead(cell) for cell in table[column]] if column else [False] * len(table), dtype=bool)


def warn_of_direction(table: pd.DataFrame, columns: Mapping[str, str], source: str, monitor: Monitor) -> None:
    """Say which way round the numbers of a priority column were read."""
    for name in {SEVERITY.name, PRIORITY.name} & set(columns):
        column = columns[name]
        if not any(tidy(as_text(cell) or "").isdecimal() for cell in table[column].drop_duplicates()):
            continue
        if name == PRIORITY.name:
            text = tr(
                "{source}: in the column “{column}”, 1 was read as the most urgent. If a higher number is more "
                "severe, choose it as the severity (--field severity={column})."
            )
        elif _COUNTS_DOWN.fullmatch(column_key(column)):
            text = tr(
                "{source}: the numbers in “{column}” were kept, so the highest gets a bed first. If 1 is the most "
                "urgent, choose it as the priority (--field priority={column})."
            )
        else:
            continue
        monitor.warn(text.format(source=source, column=column))
