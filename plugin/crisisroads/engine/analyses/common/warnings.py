"""A run's warnings, and the places on the map that they mean. Those make the result layer `doubts`."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ....spec.analyses.base import DOUBTS
from ....spec.cures import Cure
from ...arrays import Bools, Floats, Ints, Objects
from ...monitor import Monitor
from ...shapes import points_at
from ...storage.geopackage import make_table
from .marks import Marks


class Warnings:
    """Passes the texts on to the monitor, and keeps the places."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._places: dict[tuple[str, str, float, float], str] = {}

    def warn(self, text: str, *, first: bool = False, cure: Cure | None = None) -> None:
        """Warn, if need be ahead of all other warnings."""
        self._monitor.warn(text, cure)
        if first:
            self._monitor.warnings.insert(0, self._monitor.warnings.pop(self._monitor.warnings.index(text)))

    def warn_of(
        self,
        marks: Marks,
        which: Bools | Ints,
        text: str,
        cure: Cure | None = None,
        *,
        first: bool = False,
        notes: Iterable[object] | None = None,
        **values: object,
    ) -> None:
        """Warn of some marks, if there are any. They fill `{names}`, and are the cure unless one is given."""
        if len(marks.names[which]):
            text = text.format(names=marks.listed(which, notes), **values)
            self.warn(text, first=first, cure=cure or marks.to_edit(which))

    def mark(self, kind: str, names: Sequence[str] | Objects, lonlat: Floats, why: str) -> None:
        """Put places on the map."""
        for name, (lon, lat) in zip(names, lonlat.tolist(), strict=True):
            self._places[kind, name, lon, lat] = why

    def take_places(self, other: "Warnings", kind: str) -> None:
        """Put another run's places of one kind on this one's map."""
        self._places |= {place: why for place, why in other._places.items() if place[0] == kind}

    def table(self) -> pd.DataFrame:
        """List the places."""
        return make_table(
            DOUBTS,
            points_at(np.reshape([place[2:] for place in self._places], (-1, 2))),
            kind=[place[0] for place in self._places],
            name=[place[1] for place in self._places],
            doubt=list(self._places.values()),
        )
