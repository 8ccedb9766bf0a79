"""One layer's marks in a run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.errors import InputError
from ....spec.layers import LEVEL_PREFIX, MARKS, Layer, level_field
from ....spec.names import numbered_names
from ....spec.roads import WALK_MS
from ....spec.text import listing, tr
from ...arrays import Bools, Floats, Ints, Objects
from ...network.roads import Role
from ...shapes import points_at
from ...sources.numbers import as_text, is_blank
from ...storage.geopackage import make_table


@dataclass
class Marks:
    """One layer's marks, with unique names. `fault` says why a mark is left out, and is None for the rest.

    Of those left out, `stranded` marks the ones that a closed zone or water parts from every road.
    """

    layer: str
    names: Objects
    lonlat: Floats
    table: pd.DataFrame
    fault: Objects
    node: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    walk_m: Floats = field(default_factory=lambda: np.empty(0))
    walk_ms: float = WALK_MS

    def __post_init__(self) -> None:
        self.walk_by_min: Floats = np.full(len(self.names), np.inf)  # the last minute to begin its walk, if timed
        self.stranded: Bools = np.zeros(len(self.names), dtype=bool)
        self.cut_off: Bools = np.zeros(len(self.names), dtype=bool)  # the zones will part it from the main roads
        self.barred_why: Objects = np.full(len(self.names), None)  # if only a road that the run may not use leads there
        self.role: Role = "both"  # in which it was last attached

    @property
    def fault_cause(self) -> Objects:
        """The `cause` that results give for a mark that is left out."""
        return np.where(self.stranded, "cut_off", "left_out")

    @property
    def usable(self) -> Bools:
        """Which marks take part."""
        return np.asarray(pd.isna(self.fault))

    @property
    def required(self) -> Bools:
        """Which facilities must open."""
        return np.asarray(self.values("status") == "required")

    @property
    def walk_min(self) -> Floats:
        """The time between each mark and its road."""
        return self.walk_m / (self.walk_ms * 60)

    @property
    def points(self) -> Objects:
        """The marks as Points, None where one has no location."""
        return points_at(self.lonlat)

    def values(self, name: str) -> Objects:
        """Return a field's values, None where empty. They are checked, since any program can edit a plan."""
        item = level_field(name) if name.lower().startswith(LEVEL_PREFIX) else MARKS[self.layer].field(name)
        codes, distinct = pd.factorize(self.table[name])
        values = np.full(len(distinct) + 1, None)  # the last is for empty cells, whose code is -1
        for i, cell in enumerate(distinct.tolist()):
            try:
                unknown = is_blank(cell) or (name == "capacity" and float(cell) < 0)
                values[i] = None if unknown else item.parse(cell)
            except ValueError:
                raise InputError(
                    tr(
                        "{layer}, “{mark}”: “{field}” must be {expected}, not “{value}”. Edit the mark.",
                        layer=tr(MARKS[self.layer].title),
                        mark=self.names[np.argmax(codes == i)],
                        field=tr(item.label),
                        expected=item.expected,
                        value=as_text(cell),
                    ),
                    cure=self.to_edit(codes == i),
                ) from None
        return values[codes]

    def numbers(self, name: str, *, empty: float = np.nan) -> Floats:
        """Return a numeric field, with `empty` where it has no value."""
        values = self.values(name).astype(np.float64)
        return np.where(np.isnan(values), empty, values)

    def walks(self, rows: Ints) -> tuple[Floats, Ints, Floats]:
        """Return some marks' places, their nodes on the roads, and the minutes between the two."""
        return self.lonlat[rows], self.node[rows], self.walk_min[rows]

    def subset(self, keep: Bools) -> "Marks":
        """Return some of the marks, not yet attached to the roads."""
        columns = self.names[keep], self.lonlat[keep], self.table[keep], self.fault[keep]
        return Marks(self.layer, *columns, walk_ms=self.walk_ms)

    def to_edit(self, which: Bools | Ints | list[int]) -> cures.Cure:
        """Return the cure that leads to some of the marks."""
        return cures.marks(self.layer, self.table.index[which])

    def listed(self, which: Bools | Ints, notes: Iterable[object] | None = None, most: int = 6) -> str:
        """Name some of the marks, each followed by its note in brackets."""
        names = self.names[which]
        return listing(names if notes is None else map("{} ({})".format, names, notes), most)

    def faults(self, which: Bools, most: int = 6) -> str:
        """Name some marks that were left out, and say why."""
        return self.listed(which, self.fault[which], most)

    def refuse(self, which: Bools, text: str, cure: cures.Cure | None = None, **values: object) -> None:
        """Stop the run if there are any such marks. They fill `{names}`, and are the cure unless one is given."""
        if which.any():
            raise InputError(text.format(names=self.listed(which), **values), cure=cure or self.to_edit(which))

    def to_table(self, layer: Layer, rows: Bools | Ints | slice, /, **columns: Any) -> pd.DataFrame:
        """Make a result layer of some marks, with their places and names. Each column has an item for every mark."""
        picked = {key: values[rows] for key, values in columns.items()}
        return make_table(layer, points_at(self.lonlat[rows]), name=self.names[rows], **picked)

    def leave_out(self, which: Bools, reason: str) -> None:
        """Leave marks out, unless they already are for another reason."""
        self.fault[which & self.usable] = reason


def joined(*parts: Marks) -> Marks:
    """Join attached marks. The first part gives the layer and the table."""
    names, lonlat, fault, node, walk_m, cut_off = (
        np.concatenate([getattr(marks, name) for marks in parts])
        for name in ("names", "lonlat", "fault", "node", "walk_m", "cut_off")
    )
    marks = Marks(parts[0].layer, names, lonlat, parts[0].table, fault, node, walk_m, parts[0].walk_ms)
    marks.cut_off = cut_off
    return marks


def unique_names(names: Sequence[str]) -> Objects:
    """Number the repeats of a name, so that each mark can be told from the others in a result."""
    return np.array(numbered_names(names), dtype=object)
