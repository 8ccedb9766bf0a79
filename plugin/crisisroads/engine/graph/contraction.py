"""A graph shrunk to a core in which the least costs are still the same.

Each round takes out nodes that are not neighbours, and joins the arcs into each to the arcs out of it by shortcuts.
This is a contraction hierarchy built with array operations, and stopped as soon as a further round would cost
more than the searches gain from it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints, Objects, components, least_of_each, mask_of, offsets_of, ranges
from .forest_params import ForestParams

NO_COST = 1e-9  # a cycle of cheaper arcs stays in the core, where no route can run in a circle for free


@dataclass(frozen=True)
class ArcTable(Columns):
    """Some arcs and shortcuts. An `id` below the number of arcs is that arc."""

    tail: Ints
    head: Ints
    cost: Floats
    id: Ints


class Contraction:
    """A partial contraction hierarchy.

    `core` has the arcs that are left, sorted by tail and head. `entries[k]` has the arcs into the nodes that round k
    took out. The `roots` stay in the core, which will be searched once from each. `step` is called in each round.
    """

    def __init__(
        self,
        tail: Ints,
        head: Ints,
        cost: Floats,
        count: int,
        roots: Ints,
        step: Callable[[], None],
        params: ForestParams,
    ) -> None:
        self._count, self._searches, self._params = count, len(roots), params
        self._arcs = len(tail)
        self._parts: list[tuple[Ints, Ints]] = []  # the two halves of each round's shortcuts
        self._next_id = len(tail)
        self.entries: list[ArcTable] = []
        self.in_core: Bools = np.ones(count, dtype=bool)
        self.core = ArcTable(tail, head, cost, np.arange(len(tail))).take(least_of_each(tail * count + head, cost))
        share = params.first_saving_share  # of a search that the next round is expected to save
        if not self._pays(share):
            return
        self.core = self.core.take(np.flatnonzero(self.core.tail != self.core.head))
        free = np.ones(count, dtype=bool)
        tails, heads = tail[cost < NO_COST], head[cost < NO_COST]
        ring = components(tails, heads, count, strong=True)
        free[np.concatenate([roots, tails[ring[tails] == ring[heads]]])] = False
        tie_break = np.random.default_rng(0).permutation(count)
        while self._pays(share):
            step()
            before = self._search_work
            self._take_out(free & self.in_core, tie_break)
            share = 1 - self._search_work / before

    @property
    def _search_work(self) -> int:
        return self._params.node_work * int(np.count_nonzero(self.in_core)) + len(self.core.id) + 1

    def _pays(self, share: float) -> bool:
        round_work = self._params.round_work + self._params.round_work_per_arc * len(self.core.id)
        return self._searches * share * self._search_work > round_work

    def _take_out(self, free: Bools, tie_break: Ints) -> None:
        """Take out each free node that needs fewer shortcuts than its free neighbours do."""
        core = self.core
        count = self._count
        leaving, entering = np.bincount(core.tail, minlength=count), np.bincount(core.head, minlength=count)
        pairs = leaving * entering
        gone = free & (pairs <= self._params.most_shortcuts) & (entering <= self._params.most_entries)
        growth = pairs - np.minimum(leaving, entering) - leaving - entering
        rank = np.where(gone, growth * count + tie_break, np.iinfo(np.int64).max)
        gone[np.where(rank[core.tail] < rank[core.head], core.head, core.tail)] = False

        enters = gone[core.head]
        entry = np.flatnonzero(enters)
        node = core.head[entry]
        first, second = np.repeat(entry, leaving[node]), ranges(offsets_of(leaving)[node], leaving[node])
        onward = core.tail[first] != core.head[second]
        first = first[onward]
        second = second[onward]
        rest = np.flatnonzero(~enters & ~gone[core.tail])
        tail, head = core.tail[np.concatenate([rest, first])], core.head[np.concatenate([rest, second])]
        cost = np.concatenate([core.cost[rest], core.cost[first] + core.cost[second]])
        key = tail * count + head
        stay = least_of_each(key, cost)
        stay = stay[
            ~_has_witness(tail[stay], head[stay], key[stay], cost[stay], np.flatnonzero(stay >= len(rest)), count)
        ]

        new = stay[stay >= len(rest)] - len(rest)
        ids = np.concatenate([core.id[rest], np.zeros(len(first), dtype=np.int64)])
        ids[len(rest) + new] = self._next_id + np.arange(len(new))
        self._parts.append((core.id[first[new]], core.id[second[new]]))
        self._next_id += len(new)
        self.entries.append(core.take(entry))
        self.in_core &= ~gone
        self.core = ArcTable(tail[stay], head[stay], cost[stay], ids[stay])

    def totals(self, by_arc: Objects) -> Objects:
        """Extend a value of the arcs to every id, by adding it up along the shortcuts."""
        totals = np.resize(by_arc, self._next_id)
        at = self._arcs
        for first, second in self._parts:
            totals[at : at + len(first)] = totals[first] + totals[second]
            at += len(first)
        return totals

    def unpack(self, ids: Ints, offsets: Ints, *, backward: bool = False) -> tuple[Ints, Ints]:
        """Replace the shortcuts in some lists of ids by their arcs, the last first if `backward`."""
        if not self._parts:
            return ids, offsets
        halves = [np.concatenate(half) for half in zip(*self._parts, strict=True)]
        first, second = halves[::-1] if backward else halves
        size = self.totals(np.ones(self._arcs)).astype(np.int64)
        # Many routes share a shortcut, so each is unpacked once.
        distinct = np.flatnonzero(np.bincount(ids, minlength=self._next_id))
        starts = offsets_of(size[distinct])
        arcs = np.empty(starts[-1], dtype=np.int64)
        at = starts[:-1]
        item = distinct
        while len(item):
            arcs[at] = item
            packed = item >= self._arcs
            at = at[packed]
            item = item[packed] - self._arcs
            at = np.concatenate([at, at + size[first[item]]])
            item = np.concatenate([first[item], second[item]])
        return arcs[ranges(starts[np.searchsorted(distinct, ids)], size[ids])], offsets_of(size[ids])[offsets]


def _has_witness(tail: Ints, head: Ints, key: Ints, cost: Floats, candidates: Ints, count: int) -> Bools:
    """Mark each candidate arc that has a witness: a cheaper path of two arcs. The arcs are sorted by key."""
    starts = offsets_of(np.bincount(tail, minlength=count))
    leaving = starts[tail[candidates] + 1] - starts[tail[candidates]]
    arc = np.repeat(candidates, leaving)
    first = ranges(starts[tail[candidates]], leaving)
    shorter = cost[first] < cost[arc]
    arc = arc[shorter]
    first = first[shorter]
    wanted = head[first] * count + head[arc]
    second = np.searchsorted(key, wanted).clip(max=len(key) - 1)
    return mask_of(arc[(key[second] == wanted) & (cost[first] + cost[second] < cost[arc])], len(key))
