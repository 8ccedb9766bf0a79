"""Array types, and ragged lists kept as one flat array with offsets."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse import csgraph

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Objects = NDArray[Any]


class Columns:
    """The base of a dataclass whose fields have one length, like the columns of a table: arrays, or tables again."""

    def take(self, rows: Ints | Bools | list[int]) -> Self:
        """Pick some rows."""
        return type(self)(*(own.take(rows) if isinstance(own, Columns) else own[rows] for own in vars(self).values()))

    def __add__(self, other: Self) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*(a + b if isinstance(a, Columns) else np.concatenate([a, b]) for a, b in pairs))


def offsets_of(counts: Ints) -> Ints:
    """Return where each list starts in the flat array, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def owners_of(offsets: Ints) -> Ints:
    """Return, for each item of the flat array, the list that it belongs to."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def ranges(first: Ints, counts: Ints, step: Ints | None = None) -> Ints:
    """Join the runs `first[i], first[i] + step[i], ...`, each `counts[i]` long."""
    offsets = offsets_of(counts)
    items = np.arange(offsets[-1])
    if step is not None:
        items *= np.repeat(step, counts)
    items += np.repeat(first - offsets[:-1] * (1 if step is None else step), counts)
    return items


def ranks_of(owners: Ints) -> Ints:
    """Return each item's place in its own list, from 0. The owners are in rising order."""
    return np.arange(len(owners)) - offsets_of(np.bincount(owners))[owners]


def sums(groups: Ints, values: Objects, count: int) -> Floats:
    """Add up `values` by group."""
    return np.bincount(groups, weights=values, minlength=count).astype(np.float64)


def up_to_total(amounts: Ints, total: int) -> Ints:
    """Take the amounts in turn until they add up to `total`, and return how much of each is taken."""
    return np.diff(np.minimum(np.cumsum(amounts), total), prepend=0)


def mask_of(indexes: ArrayLike, count: int) -> Bools:
    """Mark some of `count` items."""
    mask = np.zeros(count, dtype=bool)
    mask[np.asarray(indexes, dtype=np.int64)] = True
    return mask


def group_max(groups: Ints, values: Objects, count: int, initial: float = np.nan) -> Floats:
    """Return each group's greatest value, which is at least `initial`. A group without values gets that."""
    found = np.full(count, initial, dtype=np.float64)
    np.fmax.at(found, groups, np.asarray(values, dtype=np.float64))
    return found


def group_min(groups: Ints, values: Floats, count: int, initial: float = np.nan) -> Floats:
    """Return each group's least value, which is at most `initial`. A group without values gets that."""
    return -group_max(groups, -values, count, -initial)


def least_of_each(groups: Ints, values: Objects) -> Ints:
    """Return the index of the least value in each group that occurs, in group order: the first of equals, NaN last."""
    order = np.argsort(groups, kind="stable")
    ranked = groups[order]
    is_first = np.diff(ranked, prepend=ranked[:1] - 1) > 0
    # Only the groups of several items are searched, which is far quicker where most have one.
    shared = np.flatnonzero(~(is_first & np.roll(is_first, -1)))
    offers, starts, run = values[order[shared]], np.flatnonzero(is_first[shared]), np.cumsum(is_first[shared]) - 1
    least = np.flatnonzero(offers == np.fmin.reduceat(offers, starts)[run])
    least = least[np.diff(run[least], prepend=-1) > 0]
    order[shared[starts[run[least]]]] = order[shared[least]]
    return order[is_first]


def matches(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Return every pair of positions at which the two arrays hold the same value."""
    order = np.argsort(right, kind="stable")
    first, last = np.searchsorted(right[order], left, "left"), np.searchsorted(right[order], left, "right")
    return np.repeat(np.arange(len(left)), last - first), order[ranges(first, last - first)]


def climb(parent: Objects, starts: Ints) -> tuple[Ints, Ints]:
    """List the nodes from each start up a tree, without the root, whose parent is negative. Return offsets too."""
    nodes, owner, steps = starts, np.arange(len(starts)), [(starts[:0], starts[:0])]
    while len(nodes):
        above = parent[nodes]
        if len(below := np.flatnonzero(above >= 0)) < len(nodes):
            owner, nodes, above = owner[below], nodes[below], above[below]
        steps.append((owner, nodes))
        nodes = above
    owner, nodes = (np.concatenate(column) for column in zip(*steps, strict=True))
    return nodes[np.argsort(owner, kind="stable")], offsets_of(np.bincount(owner, minlength=len(starts)))


def adjacency(tails: Ints, heads: Ints, count: int) -> sparse.csr_array:
    """Build an unweighted graph of `count` nodes."""
    return sparse.csr_array((np.ones(len(tails), dtype=bool), (tails, heads)), shape=(count, count))


def components(tails: Ints, heads: Ints, count: int, *, strong: bool = False) -> Ints:
    """Label each node with its connected component. Direction counts only if `strong`."""
    graph = adjacency(tails, heads, count)
    return csgraph.connected_components(graph, connection="strong" if strong else "weak")[1].astype(np.int64)


def reachable(starts: Ints, tails: Ints, heads: Ints, count: int) -> Bools:
    """Mark the nodes that can be reached from any of `starts`, by way of an extra node that leads to them all."""
    graph = adjacency(np.append(tails, np.full(len(starts), count)), np.append(heads, starts), count + 1)
    return mask_of(csgraph.breadth_first_order(graph, count, return_predecessors=False), count + 1)[:count]
