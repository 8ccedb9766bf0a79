"""An upper bound on the flow into each shelter, from the roads near it.

The nodes within `depth` arcs of a shelter are its surroundings. With unlimited supply at all other nodes and at the
origins, the max flow into it is a relaxation of what it takes alone. Each shelter gets its own copy of its
surroundings, so one max flow solves them all.
"""

import numpy as np

from ...arrays import Ints, adjacency, sums
from ...graph.flows import max_flow
from ..highs import incidence
from .problem import FlowProblem


def approach_limits(problem: FlowProblem, capacity: Ints, depth: int) -> Ints:
    """Return a rate that each shelter cannot exceed, in the whole units of `capacity`."""
    nodes, count = problem.node_count, len(problem.shelter)
    inner = ~np.isin(problem.tail, problem.origin)
    before = adjacency(problem.head[inner], problem.tail[inner], nodes)
    near = incidence(problem.shelter, nodes).T.tocsr().astype(bool)
    for _ in range(depth):
        near = near + near @ before
    owner, node = near.nonzero()
    copies = np.sort(owner.astype(np.int64) * nodes + node)
    source, sink = len(copies), len(copies) + 1

    def copy_of(shelter: Ints, original: Ints) -> Ints:
        """Return the number of each node's copy, or the source where it is outside the surroundings."""
        key = shelter.astype(np.int64) * nodes + original
        found = np.minimum(np.searchsorted(copies, key), len(copies) - 1)
        return np.where(copies[found] == key, found, source)

    owner, arc = (near @ incidence(problem.head, nodes)).nonzero()
    entering = sums(problem.head, capacity, nodes)[problem.shelter].astype(np.int64)
    tail = np.append(copy_of(owner, problem.tail[arc]), copy_of(np.arange(count), problem.shelter))
    head = np.append(copy_of(owner, problem.head[arc]), np.full(count, sink))
    return max_flow(tail, head, np.append(capacity[arc], entering), source, sink).flows(slice(len(arc), None))
