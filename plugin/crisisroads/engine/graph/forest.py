"""The cheapest ways from many roots to many leaves of one graph.

Dijkstra's search runs on the core of a `Contraction` alone. One sweep then carries the costs of a whole batch of
roots down to the leaves, by just the nodes above them, as in the method known as RPHAST.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Floats, Ints, Objects, offsets_of
from .contraction import ArcTable, Contraction
from .forest_params import ForestParams
from .paths import Paths


@dataclass(frozen=True)
class _TreeBatch:
    """A batch of trees: `parent[root, row]` in the core, and below it which entry leads to `choice[row, root]`."""

    parent: NDArray[np.int32]
    choice: NDArray[np.uint8]


class Forest:
    """A shortest-path tree from each root. `step` is called with the share of the work that is done.

    Roots and leaves are given as nodes, and afterwards named by their positions in those arrays. Inside, each node that
    matters has a row: first those of the core, then the contracted ones above a leaf, from the last round to the first.
    One last row stands for all nodes that cannot be reached.
    """

    def __init__(
        self,
        tail: Ints,
        head: Ints,
        cost: Floats,
        count: int,
        roots: Ints,
        leaves: Ints,
        step: Callable[[float], None] = lambda done: None,
        params: ForestParams = ForestParams(),  # noqa: B008  # it is frozen
    ) -> None:
        self._step, self._params = step, params
        self._contraction = contraction = Contraction(tail, head, cost, count, roots, lambda: step(0.0), params)
        size = self._core_size = int(contraction.in_core.sum())
        row = np.where(contraction.in_core, np.cumsum(contraction.in_core) - 1, -1)
        tails = row[contraction.core.tail]
        heads = row[contraction.core.head]
        starts = offsets_of(np.bincount(tails, minlength=size)).astype(np.int32)
        self._graph = sparse.csr_array((contraction.core.cost, heads.astype(np.int32), starts), shape=(size, size))
        self._key = tails * size + heads
        self._lay_out(row, leaves)
        self._roots = row[roots]
        self._leaves = row[leaves] % self._rows
        self._batch = max(1, params.batch_cells // max(self._rows, len(leaves)))
        self._kept: dict[int, _TreeBatch] = {}

    def _lay_out(self, row: Ints, leaves: Ints) -> None:
        """Give rows to the nodes below the core, in each round those with most entries first, and list the entries."""
        needed = np.zeros(len(row), dtype=bool)
        rounds = list[ArcTable]()
        needed[leaves] = True
        for entries in self._contraction.entries:
            rounds.append(entries.take(np.flatnonzero(needed[entries.head])))
            needed[rounds[-1].tail] = True
        at = self._core_size
        counts = [np.zeros(self._core_size, dtype=np.int64)]
        listed = list[ArcTable]()
        self._sweeps: list[tuple[int, int, int]] = []  # the k-th entry of each row in a range
        for entries in reversed(rounds):
            nodes, count = np.unique(entries.head, return_counts=True)
            order = np.argsort(-count, kind="stable")
            row[nodes[order]] = at + np.arange(len(nodes))
            listed.append(entries.take(np.argsort(row[entries.head], kind="stable")))
            counts.append(count[order])
            self._sweeps += [(at, at + int((count > k).sum()), k) for k in range(count.max(initial=0))]
            at += len(nodes)
        self._rows = at + 1
        self._first = offsets_of(np.concatenate(counts))
        none = np.empty(0, dtype=np.int64)
        self._above = row[np.concatenate([none, *(entries.tail for entries in listed)])] % self._rows
        self._cost = np.concatenate([np.empty(0), *(entries.cost for entries in listed)])
        self._id = np.concatenate([none, *(entries.id for entries in listed)])

    def _grow(self, first: int) -> tuple[Floats, _TreeBatch]:
        """Return the costs of a batch by row and root, and its trees."""
        roots = self._roots[first : first + self._batch]
        in_core, parent = csgraph.dijkstra(self._graph, indices=roots, return_predecessors=True)
        costs = np.empty((self._rows, len(roots)))
        costs[: self._core_size] = in_core.T
        costs[-1] = np.inf
        choice = np.zeros((self._rows - self._core_size, len(roots)), dtype=np.uint8)
        for start, end, k in self._sweeps:
            entry = self._first[start:end] + k
            offer = costs.take(self._above[entry], axis=0)
            offer += self._cost[entry, None]
            if k:
                chosen = choice[start - self._core_size : end - self._core_size]
                np.maximum(chosen, (offer < costs[start:end]) * np.uint8(k), out=chosen)
                np.minimum(offer, costs[start:end], out=offer)
            costs[start:end] = offer
        trees = _TreeBatch(parent, choice)
        if len(self._kept) * (parent.nbytes + choice.nbytes) < self._params.kept_bytes:
            self._kept[first] = trees
        return costs, trees

    def _trees(self, first: int) -> _TreeBatch:
        return self._kept[first] if first in self._kept else self._grow(first)[1]

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Yield some roots, and the least costs by leaf and root, infinite where no way leads; then the next."""
        for first in range(0, len(self._roots), self._batch):
            self._step(first / len(self._roots))
            yield slice(first, first + self._batch), self._grow(first)[0].take(self._leaves, axis=0)

    def totals(self, by_arc: Objects) -> Objects:
        """Add a value of the arcs up along every cheapest way, by leaf and root. It is infinite where none leads."""
        by_id = self._contraction.totals(by_arc)
        return self._fold(by_id[self._contraction.core.id], by_id[self._id], np.add, at_root=0, unreached=np.inf)

    def timed(self, duration: Floats, closes: Floats, *, from_leaf: bool) -> Floats:
        """Return each way's duration T and latest start L, by leaf and root. Both mean nothing where no way leads.

        Two stretches in a row have (T1 + T2, min(L1, L2 - T1)). That is associative, so no way has to be traced.
        """

        def joined(upper: Floats, lower: Floats) -> Floats:
            first, second = (lower, upper) if from_leaf else (upper, lower)
            return np.array([first[0] + second[0], np.minimum(first[1], second[1] - first[0])])

        by_entry, by_core_arc = (
            Paths(*self._contraction.unpack(ids, np.arange(len(ids) + 1), backward=from_leaf)).timed(duration, closes)
            for ids in (self._id, self._contraction.core.id)
        )
        return self._fold(by_core_arc, by_entry, joined, at_root=(0, np.inf), unreached=(0, np.inf))

    def _fold(
        self,
        by_core_arc: Objects,
        by_entry: Objects,
        join: Callable[[Objects, Objects], Objects],
        at_root: ArrayLike,
        unreached: ArrayLike,
    ) -> Objects:
        """Combine the values along every cheapest way, by leaf and root. A value's own axes, if it has any, come first.

        `join` must be associative. It takes the value of a stretch nearer to the root, and that of the next one down.
        """
        size, own_axes = self._core_size, by_entry.shape[:-1]
        tails, heads = np.divmod(self._key, size)
        table = np.empty((*own_axes, len(self._leaves), len(self._roots)), dtype=by_entry.dtype)
        for first in range(0, len(self._roots), self._batch):
            self._step(first / len(self._roots))
            trees = self._trees(first)
            count = len(trees.parent)
            ways = np.full((*own_axes, self._rows, count), np.asarray(unreached)[..., None, None], dtype=table.dtype)
            for column, parent in enumerate(trees.parent):
                used, way = np.flatnonzero(parent[heads] == tails), ways[..., :size, column].copy()
                way[..., heads[used]] = by_core_arc[..., used]
                way[..., self._roots[first + column]] = at_root
                above = np.where(parent < 0, np.arange(size), parent)
                # Pointer jumping: each round doubles the stretch towards the root that a node has taken in.
                while ((higher := above[above]) != above).any():
                    way, above = join(way.take(above, axis=-1), way), higher
                ways[..., :size, column] = way
            for start, end, _ in (sweep for sweep in self._sweeps if not sweep[2]):
                entry = self._first[start:end, None] + trees.choice[start - size : end - size]
                ways[..., start:end, :] = join(ways[..., self._above[entry], np.arange(count)], by_entry[..., entry])
            table[..., first : first + count] = ways[..., self._leaves, :]
        return table

    def trace(self, root: Ints, leaf: Ints, *, from_leaf: bool = False) -> tuple[Ints, Ints]:
        """Return the arcs of the cheapest ways of some joined pairs, end to end, and where each way starts."""
        counts = np.zeros(len(root), dtype=np.int64)
        size = self._core_size
        steps: list[tuple[Ints, Ints, Ints]] = []  # pairs, how far each is from its leaf, and its arc or shortcut
        order = np.argsort(root, kind="stable")
        batches, starts = np.unique(root[order] // self._batch, return_index=True)
        for first, everyone in zip((batches * self._batch).tolist(), np.split(order, starts[1:]), strict=False):
            self._step(1.0)
            trees = self._trees(first)
            rows = self._leaves[leaf[everyone]]
            # All of the batch's ways climb their trees together, first up to the core and then within it.
            while len(below := np.flatnonzero(rows >= size)):
                pair = everyone[below]
                row = rows[below]
                entry = self._first[row] + trees.choice[row - size, root[pair] - first]
                steps.append((pair, counts[pair], self._id[entry]))
                counts[pair] += 1
                rows[below] = self._above[entry]
            pair = everyone
            while len(pair):
                parent = trees.parent[root[pair] - first, rows].astype(np.int64)
                on = parent >= 0
                pair = pair[on]
                key = parent[on] * size + rows[on]
                rows = parent[on]
                steps.append((pair, counts[pair], self._contraction.core.id[np.searchsorted(self._key, key)]))
                counts[pair] += 1
        offsets = offsets_of(counts)
        ids = np.empty(offsets[-1], dtype=np.int64)
        for pair, depth, found in steps:
            ids[offsets[pair] + depth if from_leaf else offsets[pair + 1] - 1 - depth] = found
        return self._contraction.unpack(ids, offsets, backward=from_leaf)
