"""The static flows behind an evacuation: the transportation problem, and minimum cuts."""

import numpy as np
from ortools.graph.python import max_flow, min_cost_flow

from ...arrays import Bools, Floats, Ints
from ..faults import require_solved
from .problem import Graph

# OR-Tools takes whole numbers, so a unit of cost and a person are each counted in this many parts.
COST_PARTS, PERSON_PARTS = 1000, 1_000_000


def solve_transportation(people: Ints, room: Ints, origin: Ints, shelter: Ints, most: Ints, cost: Floats) -> Ints:
    """Place as many as possible, up to `most[k]` from `origin[k]` in `shelter[k]`, at the least total cost."""
    solver = min_cost_flow.SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(
        origin, len(people) + shelter, most, np.round(cost * COST_PARTS).astype(np.int64)
    )
    solver.set_nodes_supplies(np.arange(len(people) + len(room)), np.concatenate([people, -room]))
    require_solved(solver.solve_max_flow_with_min_cost())
    return solver.flows(arcs)


def most_placed(graph: Graph, within_min: float = np.inf, opened: Bools | bool = True) -> int:
    """Count how many can have a place in an open shelter that lies within this time of them."""
    origin, shelter = np.nonzero(np.isfinite(graph.trip_min) & (graph.trip_min <= within_min) & opened)
    return int(
        solve_transportation(
            graph.people, graph.room, origin, shelter, graph.people[origin], np.zeros(len(origin))
        ).sum()
    )


def in_parts(people: Floats) -> Ints:
    """Round capacities up to whole parts of a person, so that no true flow carries more."""
    return np.ceil(PERSON_PARTS * people).astype(np.int64)


def minimum_cut(tail: Ints, head: Ints, capacity: Floats, source: int) -> tuple[int, Bools]:
    """Return the whole people in a max flow to the sink `source + 1`, and the nodes on the source's side of its cut."""
    solver = max_flow.SimpleMaxFlow()
    solver.add_arcs_with_capacity(tail, head, in_parts(capacity))
    require_solved(solver.solve(source, source + 1))
    inside = np.zeros(source + 2, dtype=bool)
    inside[solver.get_source_side_min_cut()] = True
    return solver.optimal_flow() // PERSON_PARTS, inside
