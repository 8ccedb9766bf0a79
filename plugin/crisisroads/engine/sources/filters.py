"""Which rows of a table count.

Any column with a few distinct values, or with dates, may be a filter. The user's `--keep` decides first, and then the
rules for columns whose meaning is known. Every other such column is offered, and named if it looks like a list of
categories. Known headings only ever silence a column, so one in an unknown language is never passed over.
"""

import csv
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...spec.errors import InputError
from ...spec.fields import column_key, own_name
from ...spec.filters import FUTURE, PAST, TODAY, value_title
from ...spec.text import listing, tr
from ..arrays import Bools, Objects
from ..monitor import Monitor
from .dates import date_readings, now
from .numbers import as_text, tidy

Keep = Mapping[str, str | Sequence[Any]]

MOST_VALUES = 20  # of a column that is offered
MOST_CATEGORIES = 12  # of a column that is named
_MOST_UNREPEATED = 4  # with more rows than this, a column in which no value recurs holds labels, not categories
_DATE_LENGTHS = (10, 7, 4)  # of a day, a month and a year in ISO 8601
_CATEGORY = re.compile(r"(?:\d\d?\W+)?[^\d@]{0,80}|[^\W\d]{0,2}\d")
_SAME = {"true": "1", "false": "0"}
# Headings of what describes a row and says nothing of whether it counts.
_DESCRIPTIVE = re.compile(
    r"(?:(?:object|global|record|row|f)?id|\w*name|\w*url"
    r"|\w*(?:addr|street|phone|contact|mail|note|comment|remark|descript)\w*"
    r"|city|town|village|county|district|ward|region|province|country|municipality|neighbou?rhood|locality|road|location"
    r"|place|operator|owner|manager|agency|organi[sz]ation|reporter|author|reportedby|icon|altitudemode|tessellate"
    r"|extrude|visibility|draworder|ada|wheelchair|pets?|generator|kitchen|showers?|toilets?|parking|wifi|sex|gender"
    r"|households|floors|storeys|rooms|cars|children)\d*"
)


@dataclass(frozen=True)
class RowRule:
    """Says which rows do not count, by a column whose meaning is known.

    Attributes:
        heading: Matches the whole `column_key` of the column's `own_name`.
        excluded: Matches the whole `column_key` of the values that do not count, or `PAST` or `FUTURE` for dates.
        needs: The key of another column, by which the standard is known.
    """

    heading: str
    excluded: str
    needs: str = ""

    @property
    def is_for_dates(self) -> bool:
        """Whether it judges a column of dates."""
        return self.excluded in (PAST, FUTURE)

    def applies(self, column: str, keys: set[str]) -> bool:
        """Tell whether this rule is for a column, in a table whose columns have these keys."""
        return bool(re.fullmatch(self.heading, column_key(own_name(column)))) and self.needs in keys | {""}


@dataclass
class ColumnFilter:
    """One column as a filter. `labels` has each row's value as it is offered, and `kept` those that count."""

    column: str
    labels: pd.Series
    dates: list[pd.Series]
    kept: set[str] | None = None  # None until the user or a rule has decided
    by_rule: bool = False
    unmatched: str = ""  # says which of the user's values no row has

    @cached_property
    def counts(self) -> dict[str, int]:
        """The number of rows with each label, in the labels' order."""
        return dict(sorted(self.labels.value_counts().items()))

    @property
    def mask(self) -> Bools:
        """Which rows it lets through."""
        return np.ones(len(self.labels), dtype=bool) if self.kept is None else self.labels.isin(self.kept).to_numpy()

    def quoted(self, labels: Iterable[str], most: int = 4) -> str:
        """List some of its values for a message."""
        return listing((f"“{value_title(label, bool(self.dates))}”" for label in labels), most)

    def offer(self) -> dict[str, Any]:
        """Describe it for a report, from which the dock makes tick boxes."""
        values = [
            {"value": label, "rows": rows, "kept": self.kept is None or label in self.kept}
            for label, rows in self.counts.items()
        ]
        return {"column": self.column, "dates": bool(self.dates), "decided": self.kept is not None, "values": values}


@dataclass
class RowFilters:
    """The filters of one table."""

    source: str
    count: int
    filters: list[ColumnFilter] = field(default_factory=list)

    @classmethod
    def of(
        cls, table: pd.DataFrame, unused: Iterable[str], keep: Keep, rules: Sequence[RowRule], source: str
    ) -> "RowFilters":
        """Find the filters among the `unused` columns. The user may name any column at all."""
        wanted = {_column_named(name, table): values for name, values in keep.items()}
        keys, found = {column_key(own_name(str(column))) for column in table.columns}, []
        for column in dict.fromkeys([*wanted, *unused]):
            own = [rule for rule in rules if rule.applies(column, keys)]
            one = _as_filter(table[column], own)
            own = [rule for rule in own if bool(one.dates) == rule.is_for_dates]
            if column in wanted:
                _keep_wanted(one, wanted[column], source)
            elif excluded := {label for label in one.counts for rule in own if _excludes(rule, label)}:
                one.kept, one.by_rule = one.counts.keys() - excluded, True
            elif own and one.dates:
                one.kept = set(one.counts)
            if one.kept is not None or len(one.counts) in range(1 if one.dates else 2, MOST_VALUES + 1):
                found.append(one)
        return cls(source, len(table), found)

    def kept(self, *, by_rule: bool) -> Bools:
        """Tell which rows pass all the filters that rules have set, or all that the user has."""
        masks = (one.mask for one in self.filters if one.by_rule == by_rule)
        return np.logical_and.reduce([np.ones(self.count, dtype=bool), *masks])

    def reasons(self) -> Objects:
        """Give the reason for each row that a rule excludes, and None for the others."""
        reasons = np.full(self.count, None)
        for one in reversed([one for one in self.filters if one.by_rule]):
            text = tr("Its “{column}” is {value}.")
            texts = {label: text.format(column=one.column, value=one.quoted([label])) for label in one.counts}
            reasons[~one.mask] = one.labels[~one.mask].map(texts)
        return reasons

    def warn_of_decided(self, monitor: Monitor) -> None:
        """Say what the rules left out, and which of the user's values no row has."""
        text = tr(
            "{source}: {n:,} of {total:,} rows do not count, as their “{column}” is {values}.{others} To change that, "
            "choose the rows to keep (--keep COLUMN=VALUE)."
        )
        for one in self.filters:
            if one.unmatched:
                monitor.warn(one.unmatched)
            if one.by_rule:
                values = one.quoted(label for label in one.counts if label not in (one.kept or ()))
                facts = {"n": int((~one.mask).sum()), "total": self.count, "column": one.column, "values": values}
                words = [label for label in sorted(one.kept or ()) if label and not one.dates]
                others = " " + tr("Those with {values} count.", values=one.quoted(words, 8)) if words else ""
                monitor.warn(text.format(source=self.source, others=others, **facts))

    def undecided(self) -> list[ColumnFilter]:
        """Return the filters that nobody has set, and whose heading does not merely describe a row."""
        open_ones = (one for one in self.filters if one.kept is None)
        return [one for one in open_ones if not _DESCRIPTIVE.fullmatch(column_key(own_name(one.column)))]

    def warn_of(self, doubtful: Sequence[ColumnFilter], monitor: Monitor) -> None:
        """Name columns that may say which rows count, all in one warning."""
        if doubtful:
            text = tr(
                "{source}: rows were taken whatever they hold under {columns}. If only some of them count, choose the "
                "rows to keep (--keep COLUMN=VALUE)."
            )
            columns = (f"“{one.column}” ({one.quoted(one.counts)})" for one in doubtful)
            monitor.warn(text.format(source=self.source, columns=listing(columns, 30)))

    def offers(self) -> list[dict[str, Any]]:
        """Describe the filters for a report: first those that are set, and last those that only describe."""
        undecided = {one.column for one in self.undecided()}
        ranked = sorted(self.filters, key=lambda one: (one.kept is None, one.column not in undecided))
        return [one.offer() for one in ranked if len(one.counts) <= MOST_VALUES]


def holds_categories(one: ColumnFilter, among: Bools) -> bool:
    """Tell whether some rows differ in a column of words or flags, or of phrases or one-digit codes that recur."""
    labels = one.labels[among]
    distinct = labels.unique()
    if one.dates or not 2 <= len(distinct) <= MOST_CATEGORIES or len(distinct) == len(labels) > _MOST_UNREPEATED:
        return False
    recur, is_words = 2 * len(distinct) <= len(labels), all(map(_CATEGORY.fullmatch, distinct))
    if all(label.isdecimal() for label in distinct if label):
        return is_words and (recur or {*distinct} <= {"", "0", "1"})
    return is_words or (recur and all(re.search(r"^$|[^\W\d]{3}", label) for label in distinct))


def _column_named(name: str, table: pd.DataFrame) -> str:
    columns = [column for column in table.columns if column != "geometry"]
    for spelt in (str, column_key, lambda column: column_key(own_name(column))):
        if same := [column for column in columns if spelt(column) == spelt(name)]:
            return str(same[0])
    raise InputError(
        tr("There is no column “{column}”. The columns are: {all}.", column=name, all=listing(columns, 40))
    )


def _as_filter(cells: pd.Series, rules: Sequence[RowRule]) -> ColumnFilter:
    """Label each row. Spellings of one word share a label, and dates are put into few enough periods."""
    if cells.dtype == object:
        cells = cells.map(lambda cell: cell if cell.__hash__ else str(cell))  # JSON has lists
    if not (dates := date_readings(cells)):
        codes, values = pd.factorize(cells)
        spellings: dict[str, str] = {}
        texts = [spellings.setdefault(_value_key(text := as_text(value) or ""), text) for value in values]
        return ColumnFilter(str(cells.name), pd.Series(np.array([*texts, ""], dtype=object)[codes]), [])
    if any(rule.is_for_dates for rule in rules):
        return ColumnFilter(str(cells.name), _periods(dates), dates)
    days = _iso(dates[0])
    length = next((n for n in _DATE_LENGTHS if days.str[:n].nunique() <= MOST_CATEGORIES), _DATE_LENGTHS[-1])
    return ColumnFilter(str(cells.name), days.str[:length], dates)


def _iso(dates: pd.Series) -> pd.Series:
    return pd.Series(np.where(dates.isna(), "", np.datetime_as_string(dates.to_numpy(), "s")), dtype=object)


def _periods(readings: list[pd.Series]) -> pd.Series:
    """Call a time past once it is, and future if it is over a day away, in every way that it can be read.

    A date with no time of day lasts to its end.
    """
    day, present = pd.Timedelta(days=1), now()
    ends = (dates.mask(dates == dates.dt.normalize(), dates + day) for dates in readings)
    is_past = np.all([end < present for end in ends], axis=0)
    is_future = np.all([dates > present + day for dates in readings], axis=0)
    return pd.Series(np.select([readings[0].isna(), is_past, is_future], ["", PAST, FUTURE], TODAY), dtype=object)


def _value_key(text: str) -> str:
    key = " ".join(unicodedata.normalize("NFC", tidy(text)).casefold().split())
    return _SAME.get(key, key)


def _excludes(rule: RowRule, label: str) -> bool:
    return bool(re.fullmatch(rule.excluded, column_key(_value_key(label)) or label))


def _keep_wanted(one: ColumnFilter, wanted: str | Sequence[Any], source: str) -> None:
    """Keep the rows with the user's values. A date may be given as a year, a month, a day or a period."""
    known = {_value_key(label): label for label in one.counts}
    if isinstance(wanted, str):
        wanted = [wanted] if _value_key(wanted) in known else next(csv.reader([wanted], skipinitialspace=True), [""])
    keys = [_value_key(as_text(value) or "") for value in wanted]
    if one.dates and not set(keys) <= set(known):
        days, periods = _iso(one.dates[0]).str.lower(), _periods(one.dates)
        for key in filter(None, keys):
            one.labels = one.labels.mask((periods == key) | days.str.startswith(key.replace(" ", "t")), key)
        del one.counts
        known = {_value_key(label): label for label in one.counts}
    one.kept = {known[key] for key in keys if key in known}
    if missing := [key for key in keys if key not in known]:
        text = tr("No row of {source} has {value} under “{column}”. It holds: {values}.")
        values = one.quoted(one.counts, MOST_VALUES)
        one.unmatched = text.format(source=source, value=one.quoted(missing), column=one.column, values=values)
    if not one.kept:
        raise InputError(one.unmatched or tr("Keep at least one value of “{column}”.", column=one.column))
