"""The arcs that every way from a source to a target must take."""

import networkx as nx
import numpy as np
from scipy.sparse import csgraph

from ..arrays import Bools, Ints, adjacency, climb, components, owners_of, reachable

UNBREAKABLE = -1


def dominating_bundles(tail: Ints, head: Ints, bundle: Ints, count: int, targets: Ints) -> tuple[Bools, Ints, Ints]:
    """Tell which targets the source reaches, and list each pair of one, by position, and a bundle that it depends on.

    The source is the last of `count` nodes. A bundle is some arcs that are lost together, and in which every tail
    leads to every head; most are one arc. With a vertex put into each bundle, these are a target's dominators, which
    networkx finds by the algorithm of Cooper, Harvey and Kennedy.

    The graph is first made small, in linear time. Only a bundle on the search tree's way to a target can dominate it.
    All other arcs are as good as unbreakable, so each of their strong components shrinks to one vertex.
    """
    source = count - 1
    order, parent = csgraph.breadth_first_order(adjacency(tail, head, count), source)
    reached = parent[targets] >= 0
    ancestors = reachable(targets[reached], order[1:], parent[order[1:]], count)
    on_tree = ancestors[head] & (parent[head] == tail)
    breakable = np.isin(bundle, bundle[on_tree]) & (bundle != UNBREAKABLE)
    part = components(tail[~breakable], head[~breakable], count, strong=True)
    parts = int(part.max()) + 1

    between = (part[tail] != part[head]) & np.isin(tail, order)
    plain, split = between & ~breakable, between & breakable
    bundles, vertex = np.unique(bundle[split], return_inverse=True)
    tails = np.concatenate([part[tail[plain]], part[tail[split]], parts + vertex])
    heads = np.concatenate([part[head[plain]], parts + vertex, part[head[split]]])
    graph = nx.DiGraph(zip(tails.tolist(), heads.tolist(), strict=True))
    start = int(part[source])
    graph.add_node(start)
    found = nx.immediate_dominators(graph, start)
    dominator = np.full(parts + len(bundles), -1)
    dominator[list(found)] = list(found.values())
    dominator[start] = -1

    above, offsets = climb(dominator, part[targets[reached]])
    is_bundle = above >= parts
    return reached, np.flatnonzero(reached)[owners_of(offsets)[is_bundle]], bundles[above[is_bundle] - parts]
