"""Compact summaries of an origin-destination table that is too large to hold, and so is read in parts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints

Part = tuple[Ints, Ints, Floats]  # some rows, some columns in rising order, and the values where they cross
Parts = Callable[[], Iterable[Part]]  # goes through a table anew at each call. Cells that no part holds are infinite


@dataclass(frozen=True)
class Cells(Columns):
    """Some cells of a table."""

    row: Ints
    column: Ints
    value: Floats

    @classmethod
    def of(cls, part: Part, which: Bools) -> "Cells":
        """List the marked cells of a part."""
        (rows, columns, values) = part
        (i, j) = np.nonzero(which)
        return cls(rows[i], columns[j], values[i, j])

    @classmethod
    def join(cls, lists: Iterable["Cells"]) -> "Cells":
        """Put lists end to end."""
        items = [cls(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0)), *lists]
        return cls(*(np.concatenate([getattr(item, name) for item in items]) for name in ("row", "column", "value")))


class NearestFew:
    """Each row's least few values. Of equal ones, those in the earlier columns are kept."""

    def __init__(self, rows: int, few: int) -> None:
        self._value = np.full((rows, few), np.inf)
        self._column = np.zeros((rows, few), dtype=np.int64)
        self.greatest: Floats = np.full(rows, np.inf)  # of those kept, and so the least that any other can be

    def add(self, rows: Ints, columns: Ints, values: Floats) -> None:
        """Take in a part. A row's parts come in the order of their columns."""
        few = self._value.shape[1]
        gaining = np.flatnonzero((values < self.greatest[rows, None]).any(axis=1))
        rows = rows[gaining]
        value = np.hstack([self._value[rows], values[gaining]])
        last = np.partition(value, few - 1, axis=1)[:, [few - 1]]
        less = value < last
        equal = value == last
        less |= equal & (equal.cumsum(axis=1, dtype=np.int32) <= few - less.sum(axis=1, keepdims=True))
        column = np.hstack([self._column[rows], np.broadcast_to(columns, (len(rows), len(columns)))])
        self._value[rows] = value[less].reshape(-1, few)
        self._column[rows] = column[less].reshape(-1, few)
        self.greatest[rows] = last[:, 0]

    def cells(self) -> Cells:
        """Return the finite ones, by row and then from the least on."""
        order = np.argsort(self._value, axis=1, kind="stable")
        value, column = (np.take_along_axis(table, order, axis=1) for table in (self._value, self._column))
        finite = np.isfinite(value)
        return Cells(np.nonzero(finite)[0], column[finite], value[finite])


class Flags:
    """A yes or no for each cell, at one bit each. Indexing by rows gives those rows as a plain table."""

    def __init__(self, rows: int, columns: int) -> None:
        self.shape = rows, columns
        self._bytes = np.zeros((-(-columns // 8), rows), dtype=np.uint8)

    def add(self, rows: Ints, columns: Ints, flags: Bools) -> None:
        """Raise the flags of a part."""
        first, last = (columns[0] // 8, columns[-1] // 8 + 1) if len(columns) else (0, 0)
        whole_bytes = np.zeros((len(rows), 8 * (last - first)), dtype=bool)
        whole_bytes[:, columns - 8 * first] = flags
        self._bytes[first:last, rows] |= np.packbits(whole_bytes.ravel()).reshape(len(rows), last - first).T

    @property
    def packed(self) -> np.typing.NDArray[np.uint8]:
        """Each row as bytes."""
        return self._bytes.T

    def any_in_column(self) -> Bools:
        """Tell which columns have a flag."""
        return np.unpackbits(np.bitwise_or.reduce(self._bytes, axis=1), count=self.shape[1]).astype(bool)

    def __getitem__(self, rows: Ints | Bools) -> Bools:
        return np.unpackbits(self.packed[rows], axis=1, count=self.shape[1]).view(bool)
