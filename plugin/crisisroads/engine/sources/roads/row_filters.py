"""Which lines of a layer are taken, which of them are closed, and which unused columns may say so too.

The user's `--keep` leaves lines out. A line that the layer itself calls closed stays in the plan, closed to vehicles.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ....spec.fields import column_key
from ....spec.layers import ROADS
from ....spec.text import listing, tr
from ...arrays import Bools
from ...monitor import Monitor
from ..access import CAR_KEYS, is_way_tag
from ..filters import MOST_VALUES, ColumnFilter, Keep, RowFilters, holds_categories
from ..numbers import as_text, distinct_texts
from ..osm_layers import PACKED_COLUMNS
from ..road_states import (
    CLOSED,
    DAMAGED,
    DESTROYED,
    IMPASSABLE,
    SEASONAL,
    STATES,
    is_sound,
    may_tell_state,
    says,
    states_of,
    tells_state,
)
from .centrelines import RoadColumns

MOST_SPELLINGS = 3 * MOST_VALUES  # a column with more values than this holds no categories
MOST_STATES = 5  # the values of a column that may tell a state or a direction, under a heading that says nothing
MOST_SUSPECTS = 3  # a layer with more such columns is an inventory, and the look of a column is no evidence there

# Headings that describe a road, and say nothing of whether it can be used, or which way.
_HARMLESS = (
    ".*(?:juris|surf|pave|light|sidewalk|bike|bicycle|cycle|truck|toll|maint|owner|zip|postal|parity|county|munic|class"
    "|categor|suffix|prefix|lanes|speed|width|length|source|version|median|divided|urban|zone|landuse).*"
    "|.*(?:pre|pos|post|suf)(?:dir|typ|type|mod)|.*type|lit|ref|route|theme|reversed|key|zorder|service|junction|state[lr]|oneway.+|"
    + "|".join(column_key(field.name) for field in ROADS.fields)
)
_ABOUT_DIRECTION = (
    ".*(?:oneway|dir|sens|senti|richt|einbahn|kierun|yon|suunta|retning|riktning|arah|smer|направ|движ|جهت|طرفه|اتجاه"
    "|方向|一方|单行|일방).*"
)


class RoadFilters:
    """The filters of a line layer.

    Attributes:
        kept: The rows that the user keeps.
        states: The kept rows in each of `STATES`.
        reopened: By column, the rows that it would close if the user had not chosen to keep its value.
    """

    def __init__(self, layer: RoadColumns, keep: Keep, source: str) -> None:
        table, columns = layer.table, layer.own_columns()
        self._source, self._has_oneway = source, "oneway" in columns
        self._harmless = layer.harmless
        self._tags = {name for name in table if layer.is_tagged and is_way_tag(name)}
        self._unexplained = {*layer.unused, layer.columns.get("access")} - layer.harmless
        skipped = ("geometry", columns.get("name"), *PACKED_COLUMNS, *layer.derived())
        self._cells = {name: _hashable(table[name]) for name in table if name not in skipped}
        self._few = [name for name, cells in self._cells.items() if cells.nunique() <= MOST_SPELLINGS]
        said = {
            name: _states_by_value(cells, states_of if name in self._tags else _cell_states)
            for name, cells in self._cells.items()
            if name in self._few or tells_state(name)
        }
        optional = {*layer.unused, columns.get("highway"), columns.get("access")}
        offered = [name for name in self._few if name in optional or said[name]]
        offered += [name for name in layer.unused if name in self._cells and may_tell_state(name)]  # it may hold dates
        self._found = RowFilters.of(table, offered, keep, (), source)
        self.kept = self._found.kept(by_rule=False)
        self.states: dict[str, Bools] = {state: np.zeros(len(table), dtype=bool) for state in STATES}
        self.reopened: dict[str, Bools] = {}
        self._applied: list[tuple[str, str, list[Any], int]] = []  # a column, a state, its values and their count
        filters = {one.column: one for one in self._found.filters}
        for name, values in said.items():
            self._apply(name, values, filters.get(name))

    def _apply(self, column: str, said: dict[Any, set[str]], one: ColumnFilter | None) -> None:
        """Give the rows the states that one column tells, unless the user has decided on it."""
        is_chosen = one is not None and one.kept is not None
        for state in STATES:
            if values := [value for value, states in said.items() if state in states]:
                rows = self._cells[column].isin(values).to_numpy() & self.kept
                if is_chosen and state != SEASONAL:
                    self.reopened[column] = rows | self.reopened.get(column, False)
                elif rows.any() and column not in self._tags:  # tags are weighed together, elsewhere
                    self.states[state] |= rows
                    self._applied.append((column, state, values, int(rows.sum())))
        closing = [value for value, states in said.items() if states & CLOSED]
        if one and closing and not is_chosen:
            one.kept, one.by_rule = set(one.labels[~self._cells[column].isin(closing).to_numpy()]), True

    def offers(self) -> list[dict[str, Any]]:
        """Describe the filters for a report. Those that are set or in doubt come first, and the harmless last."""
        decided = (one for one in self._found.filters if one.kept is not None)
        first = {one.column for one in (*decided, *self._doubtful())}
        ranks = dict.fromkeys(self._harmless, 2) | dict.fromkeys(first, 0)
        return sorted(self._found.offers(), key=lambda offer: ranks.get(offer["column"], 1))

    def warn(self, monitor: Monitor) -> None:
        """Say which roads were closed, and name the columns in doubt."""
        for one in self._found.filters:
            if one.unmatched:
                monitor.warn(one.unmatched)
        closed = tr(
            "{source}: {n:,} roads are closed to {whom}, as their “{column}” is {values}. To open them, choose all "
            "the values that can be driven as the rows to keep (--keep COLUMN=VALUE,VALUE)."
        )
        damaged = tr("{source}: {n:,} roads have {values} under “{column}”. They stay open unless you block them.")
        for column, state, values, n in self._applied:
            if state != SEASONAL:
                whom = tr("vehicles and walkers") if state == DESTROYED else tr("vehicles")
                facts = {"source": self._source, "n": n, "column": column, "whom": whom}
                monitor.warn((damaged if state == DAMAGED else closed).format(values=_quoted(values), **facts))
        self._found.warn_of(self._doubtful(), monitor)

    def oneway_candidates(self) -> str:
        """List the unused columns that could tell directions, with their values."""
        by_look = (one for one in self._undecided() if self._has_few_categories(one) and not tells_state(one.column))
        names = self._named_for_direction() or [one.column for one in by_look]
        texts = [f"“{name}” ({_quoted(distinct_texts(self._cells[name].drop_duplicates()))})" for name in names]
        return listing(texts, 8) if texts else ""

    def _named_for_direction(self) -> list[str]:
        named = (name for name in self._few if name in self._unexplained and says(_ABOUT_DIRECTION, name))
        return [name for name in named if not _is_harmless(name) and self._cells[name].notna().any()]

    def _undecided(self) -> list[ColumnFilter]:
        unexplained = (one for one in self._found.undecided() if one.column in self._unexplained)
        return [one for one in unexplained if not _is_harmless(one.column)]

    def _has_few_categories(self, one: ColumnFilter) -> bool:
        is_compass = all(says("[nsew]{0,2}|north|south|east|west", label) for label in one.counts)
        return len(one.counts) <= MOST_STATES and not is_compass and holds_categories(one, self.kept)

    def _is_unclear(self, one: ColumnFilter) -> bool:
        """Tell whether a column about the roads' state has values whose meaning is not known."""
        labels = set(one.labels[self.kept])
        if one.dates:  # those of a closure matter, those of a survey do not
            return says(".*(?:clos|reopen|block).*", one.column)
        if len(labels) < 2 or (says("state", one.column) and max(map(len, labels)) == 2):
            return False
        is_known = (is_sound(label) or _cell_states(one.column, label) for label in labels)
        return not ((one.by_rule or tells_state(one.column)) and all(is_known))

    def _doubtful(self) -> list[ColumnFilter]:
        """Find the columns that may close roads: by their heading, or because a few roads differ from most in them."""
        ruled = [one for one in self._found.filters if one.by_rule and one.column in self._unexplained]
        named = {one.column: one for one in self._undecided() if may_tell_state(one.column) or tells_state(one.column)}
        told = {*named, *(() if self._has_oneway else self._named_for_direction())}
        suspects = [
            one
            for one in self._undecided()
            if one.column not in told
            and self._has_few_categories(one)
            and 2 * max(one.counts.values()) >= len(self.kept)
        ]
        unclear = filter(self._is_unclear, [*ruled, *named.values()])
        return [*unclear, *(suspects if len(suspects) <= MOST_SUSPECTS else ())]


def _quoted(values: list[Any]) -> str:
    return listing((f"“{as_text(value)}”" for value in values), MOST_STATES)


def _cell_states(heading: str, value: Any) -> set[str]:
    """Read a cell as a tag is read. But with no hierarchy of access tags to weigh, a plain “no” under one closes."""
    return {IMPASSABLE} if heading.lower() in CAR_KEYS and says("no", str(value)) else states_of(heading, value)


def _is_harmless(heading: str) -> bool:
    """Tell a heading that only describes a road. That of a closure's type does more, that of a pavement's state not."""
    return says(_HARMLESS, heading) and (not may_tell_state(heading) or says(".*(?:surf|pave).*", heading))


def _hashable(cells: pd.Series) -> pd.Series:
    try:
        cells.unique()
    except TypeError:  # JSON has lists
        return cells.astype(str)
    return cells


def _states_by_value(cells: pd.Series, read: Callable[[str, Any], set[str]]) -> dict[Any, set[str]]:
    """Return the values of a column that tell a state. Among other numbers, 0 and 1 are grades and not no and yes."""
    values = cells.dropna().unique().tolist()
    numbers = {value: text for value in values if re.fullmatch(r"[\d.,]+", text := as_text(value) or "")}
    if not set(numbers.values()) <= {"0", "1"}:
        values = [value for value in values if value not in numbers]
    return {value: states for value in values if (states := read(str(cells.name), value))}
