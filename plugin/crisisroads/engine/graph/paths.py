"""Many paths through one graph, as a flat array of arcs with offsets."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints, group_min, offsets_of, owners_of, ranges, sums


@dataclass(frozen=True)
class Paths(Columns):
    """Path i follows `arcs[offsets[i]:offsets[i + 1]]`."""

    arcs: Ints
    offsets: Ints

    @classmethod
    def joined(cls, *parts: "Paths") -> "Paths":
        """List several sets of paths one after the other."""
        none = np.empty(0, dtype=np.int64)
        counts = np.concatenate([none, *(np.diff(part.offsets) for part in parts)])
        return cls(np.concatenate([none, *(part.arcs for part in parts)]), offsets_of(counts))

    def __add__(self, other: "Paths") -> "Paths":
        return Paths.joined(self, other)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def owner(self) -> Ints:
        """The path of each item of `arcs`."""
        return owners_of(self.offsets)

    @property
    def last_arc(self) -> Ints:
        """The last arc of each path. None may be empty."""
        return self.arcs[self.offsets[1:] - 1]

    def take(self, rows: Ints | Bools | list[int]) -> Self:
        """Pick some of the paths."""
        counts = np.diff(self.offsets)[rows]
        return replace(self, arcs=self.arcs[ranges(self.offsets[:-1][rows], counts)], offsets=offsets_of(counts))

    def where(self, keep: Bools) -> Self:
        """Keep some of the steps of each path."""
        return replace(self, arcs=self.arcs[keep], offsets=offsets_of(keep.astype(np.int64))[self.offsets])

    def elapsed(self, by_arc: Floats) -> Floats:
        """Add a value of the arcs up along each path, as far as the end of each of its arcs."""
        total = np.append(0, by_arc[self.arcs].cumsum())
        return np.asarray(total[1:] - total[self.offsets[self.owner]])

    def total(self, by_arc: Floats) -> Floats:
        """Add a value of the arcs up over each whole path."""
        return sums(self.owner, by_arc[self.arcs], len(self))

    def timed(self, duration: Floats, closes: Floats) -> Floats:
        """Return two rows: each path's duration, and the latest start by which it leaves every arc before it closes."""
        latest = group_min(self.owner, closes[self.arcs] - self.elapsed(duration), len(self), np.inf)
        return np.array([self.total(duration), latest])
