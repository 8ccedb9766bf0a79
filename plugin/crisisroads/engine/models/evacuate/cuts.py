"""A lower bound from static cuts, for networks that are too large for min-cost flows.

Let d_a be the time of the quickest trip from an origin over arc a to a shelter. By the horizon T the arc can serve
such trips for only T - d_a minutes, so it carries at most u_a max(T - d_a, 0) people in all. Every solution, summed
over time, is a static flow within those totals. If their max flow is below E, then T is too early, and the minimum cut
shows how much later it must be.
"""

from dataclasses import dataclass

import numpy as np
from ortools.graph.python import max_flow

from ...arrays import Bools, Floats, Ints
from ..clock import Clock
from ..faults import require_solved
from .problem import CONNECTOR_MIN, Graph

PARTS = 100  # of a person, in which the flow is counted. Capacities are rounded up, so coarser is weaker but valid
PRECISION_MIN = 0.01  # the least rise of the bound in a step. Smaller: a tighter bound, for more max flows


@dataclass(frozen=True)
class Cut:
    """The nodes on the near side of some arcs, and the origins and shelters among them."""

    nodes: Bools
    origins: Bools
    shelters: Bools
    arcs: Ints


def violated_cut(graph: Graph, carried: Floats, room: Ints, target: int) -> Cut | None:
    """Find a cut that passes fewer than `target` people, given the most that each arc carries."""
    source = graph.node_count
    sink = graph.node_count + 1
    arcs = graph.open
    solver = max_flow.SimpleMaxFlow()
    solver.add_arcs_with_capacity(
        np.concatenate([graph.tail[arcs], np.full(len(graph.people), source), graph.shelters]),
        np.concatenate([graph.head[arcs], graph.origins, np.full(len(room), sink)]),
        np.ceil(PARTS * np.concatenate([carried[arcs], graph.people, room])).astype(np.int64),
    )
    require_solved(solver.solve(source, sink))
    if solver.optimal_flow() >= PARTS * target:
        return None
    inside = np.zeros(sink + 1, dtype=bool)
    inside[solver.get_source_side_min_cut()] = True
    leaving = arcs[inside[graph.tail[arcs]] & ~inside[graph.head[arcs]]]
    return Cut(inside, inside[graph.origins], inside[graph.shelters], leaving)


def cut_bound(graph: Graph, target: int, known_min: float, clock: Clock) -> float:
    """Raise a time before which `target` people cannot be sheltered, until no cut is too narrow for it."""
    through_min = graph.through_min(graph.people > 0, graph.room > 0)
    horizon = known_min
    while not clock.expired:
        carried = np.minimum(graph.per_min * np.clip(horizon + PRECISION_MIN - through_min, 0, None), target)
        if (cut := violated_cut(graph, carried, graph.room, target)) is None:
            break
        horizon = max(horizon + PRECISION_MIN, passed_by(graph, cut, target))
    # Spreading any solution over CONNECTOR_MIN more makes it fit the connectors, so they cost it no more than that.
    return max(known_min, horizon - CONNECTOR_MIN)


def passed_by(graph: Graph, cut: Cut, target: int) -> float:
    """Return the first time by which a cut can have passed all who must go from its near side to its far one."""
    need = target - graph.people[~cut.origins].sum() - graph.room[cut.shelters].sum()
    through_min = graph.through_min(cut.origins & (graph.people > 0), ~cut.shelters & (graph.room > 0))[cut.arcs]
    order = np.argsort(through_min)[: np.isfinite(through_min).sum()]
    rate = graph.per_min[cut.arcs[order]]
    # What has passed is the greatest of the lines that the first few arcs give.
    return float(np.min((need + np.cumsum(rate * through_min[order])) / np.cumsum(rate)))
