"""A source's rows while they are turned into marks, and the list of those that are left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ....spec.layers import Layer
from ....spec.text import listing, tr
from ...arrays import Bools
from ...monitor import Monitor
from ..numbers import as_text
from .options import MarkOptions


@dataclass
class MarkRows:
    """The rows of `source` that are still to be added to `layer`. `columns` names the column of each field."""

    table: pd.DataFrame
    source: str
    layer: Layer
    options: MarkOptions
    monitor: Monitor
    columns: dict[str, str] = field(default_factory=dict)
    rejected: list[dict[str, str]] = field(default_factory=list, init=False)  # a copy starts its own list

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
        for label, row, reason in zip(labels, self.table[which].to_dict("records"), reasons, strict=False):
            name, number = as_text(row.get(self.columns.get("name"))) or label, as_text(row.get(people))
            text = f"{reason} {tr('People: {n}.', n=number)}" if number else reason
            self.rejected.append({"layer": self.layer.name, "name": name, "reason": text})
        self.table = self.table[~which]
