"""A source's rows while they are turned into marks, and the list of those that are left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import Any

import pandas as pd

from ....spec.layers import Layer
from ....spec.text import listing, tr
from ...arrays import Bools
from ...monitor import Monitor
from ..numbers import as_text
from .options import MarkOptions

UNREAD = "\0unread"  # the column of what a row has written where its location could not be read


@dataclass
class MarkRows:
    """The rows of `source` that are still to be added to `layer`. `columns` names the column of each field."""

    table: pd.DataFrame
    source: str
    layer: Layer
    options: MarkOptions
    monitor: Monitor
    columns: dict[str, str] = field(default_factory=dict)
    # A copy starts its own lists.
    rejected: list[dict[str, str]] = field(default_factory=list, init=False)
    excluded: list[pd.DataFrame] = field(default_factory=list, init=False)  # the rows that do not count
    filters: list[dict[str, Any]] = field(default_factory=list, init=False)  # as `RowFilters.offers` gives them

    def unused(self) -> list[str]:
        """List the source's columns that no field has taken."""
        own = {*self.columns.values(), UNREAD, *(item.name for item in self.layer.fields if item.internal)}
        return [name for name, kind in self.table.dtypes.items() if name not in own and kind.name != "geometry"]

    def with_column(self, name: str, column: str) -> "MarkRows":
        """Return these rows, with a field read from another column."""
        return replace(self, columns={**self.columns, name: column})

    def cells(self, name: str) -> pd.Series:
        """Return the column that a field is read from."""
        return self.table[self.columns[name]]

    def labels(self, which: Bools | list[int]) -> list[str]:
        """Name some rows as their user finds them."""
        table = self.table.iloc[which]
        names = map(as_text, table[self.columns["name"]]) if "name" in self.columns else [None] * len(table)
        return [tr("row {n}", n=n) + (f" ({name})" if name else "") for n, name in zip(table.index, names, strict=True)]

    def warn(self, text: str, **values: Any) -> None:
        """Warn in a text whose placeholders are `{source}` and the `values`."""
        self.monitor.warn(text.format(source=self.source, **values))

    def set_aside(self, which: Bools, reasons: Iterable[str], warning: str = "") -> None:
        """Take some rows out, and list each with its reason and its people. A `warning` names them as `{rows}`."""
        labels, people = self.labels(which), self.columns.get("people") or self.columns.get("count")
        if labels and warning:
            self.warn(warning, rows=listing(labels))
        cells = (self.table[column][which] if column else repeat(None) for column in (self.columns.get("name"), people))
        for label, reason, *row in zip(labels, reasons, *cells, strict=False):
            name, number = as_text(row[0]) or label, as_text(row[1])
            text = f"{reason} {tr('People: {n}.', n=number)}" if number else reason
            self.rejected.append({"layer": self.layer.name, "name": name, "reason": text})
        self.table = self.table[~which]

    def exclude(self, which: Bools, reasons: Iterable[str] | None = None, warning: str = "") -> None:
        """Take out rows that do not count, and list them if there are `reasons`. An update removes their marks."""
        self.excluded.append(self.table[which])
        if reasons is None:
            self.table = self.table[~which]
        else:
            self.set_aside(which, reasons, warning)
