"""What the roads near each shelter can bring to it.

The nodes within some arcs of a shelter are its surroundings. With unlimited supply at all other nodes and at the
origins, the max flow into it is a relaxation of what it takes alone. Each shelter gets its own copy of its
surroundings, so one max flow solves them all.
"""

import numpy as np
from ortools.graph.python import max_flow
from scipy import sparse

from ...arrays import Ints, sums
from ..faults import require_solved
from .problem import FlowProblem

DEPTH = 20  # arcs. Deeper finds bottlenecks that are farther away, in a larger max flow


def approach_limits(problem: FlowProblem, capacity: Ints) -> Ints:
    """Return a rate that each shelter cannot exceed, in the whole units of `capacity`."""
    nodes, arcs, count = problem.node_count, len(problem.tail), len(problem.shelter)

    def matrix(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=shape)

    inner = ~np.isin(problem.tail, problem.origin)
    before = matrix(problem.head[inner], problem.tail[inner], (nodes, nodes))
    near = matrix(np.arange(count), problem.shelter, (count, nodes))
    for _ in range(DEPTH):
        near = near + near @ before
    owner, node = near.nonzero()
    copies = np.sort(owner.astype(np.int64) * nodes + node)
    source, sink = len(copies), len(copies) + 1

    def copy_of(shelter: Ints, original: Ints) -> Ints:
        """Return the number of each node's copy, or the source where it is outside the surroundings."""
        key = shelter.astype(np.int64) * nodes + original
        found = np.minimum(np.searchsorted(copies, key), len(copies) - 1)
        return np.where(copies[found] == key, found, source)

    owner, arc = (near @ matrix(problem.head, np.arange(arcs), (nodes, arcs))).nonzero()
    solver = max_flow.SimpleMaxFlow()
    solver.add_arcs_with_capacity(copy_of(owner, problem.tail[arc]), copy_of(owner, problem.head[arc]), capacity[arc])
    entering = sums(problem.head, capacity, nodes)[problem.shelter].astype(np.int64)
    connectors = solver.add_arcs_with_capacity(
        copy_of(np.arange(count), problem.shelter), np.full(count, sink), entering
    )
    require_solved(solver.solve(source, sink))
    return np.asarray(solver.flows(connectors))
