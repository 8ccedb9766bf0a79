"""The static flows behind an evacuation: who can have a place, and the minimum cuts of the roads."""

import numpy as np

from ...arrays import Bools, Floats, Ints, components
from ...graph.flows import MaxFlowSolver, max_flow, solve_transportation
from .problem import EvacuationGraph

# The flow solvers take whole numbers, so a unit of cost and a person are each counted in this many parts.
COST_PARTS, PERSON_PARTS = 1000, 1_000_000


def place(people: Ints, room: Ints, origin: Ints, shelter: Ints, cost: Floats, most: Ints | None = None) -> Ints:
    """Place as many as possible, at the least total cost. Pair k leads from `origin[k]` to `shelter[k]`."""
    whole_cost = np.round(cost * COST_PARTS).astype(np.int64)
    return solve_transportation(people, room, origin, shelter, people[origin] if most is None else most, whole_cost)


def first_fit(people: Ints, room: Ints, origin: Ints, shelter: Ints) -> Ints:
    """Give each pair in turn as many as are left and fit. Return the used pairs' origins, shelters and people."""
    waiting, free, used = people.tolist(), room.tolist(), []
    for i, j in zip(origin.tolist(), shelter.tolist(), strict=True):
        if count := min(waiting[i], free[j]):
            waiting[i], free[j] = waiting[i] - count, free[j] - count
            used.append((i, j, count))
    return np.array(used, dtype=np.int64).reshape(-1, 3).T


def placement_cut(graph: EvacuationGraph, within_min: float = np.inf, opened: Bools | bool = True) -> MaxFlowSolver:
    """Return the minimum cut of the origins, and then the shelters, that are open and within this time of them.

    Its value is the most people who can have a place. On the source's side lie the origins at which some best
    placement leaves people, and the shelters that those can reach, which every best placement fills.
    """
    origin, shelter = np.nonzero(np.isfinite(graph.trip_min) & (graph.trip_min <= within_min) & opened)
    origins, source = len(graph.people), len(graph.people) + len(graph.room)
    tail = np.concatenate([origin, np.full(origins, source), np.arange(origins, source)])
    head = np.concatenate([origins + shelter, np.arange(origins), np.full(len(graph.room), source + 1)])
    capacity = np.concatenate([graph.people[origin] + 1, graph.people, graph.room])
    return max_flow(tail, head, capacity, source, source + 1)


def in_parts(people: Floats) -> Ints:
    """Round capacities up to whole parts of a person, so that no true flow carries more."""
    return np.ceil(PERSON_PARTS * people).astype(np.int64)


def road_cut(graph: EvacuationGraph, carried: Floats, people: Ints, room: Ints) -> tuple[int, Ints, Ints]:
    """Find the minimum cut between the origins and the shelters, if each open arc takes `carried` people.

    Return the whole people who pass it, its arcs, and each node's connected part beyond it: -1 on the origins' side.
    """
    tail, head, source = graph.tail[graph.open], graph.head[graph.open], graph.node_count
    tails = np.concatenate([tail, np.full(len(people), source), graph.shelters])
    heads = np.concatenate([head, graph.origins, np.full(len(room), source + 1)])
    cut = max_flow(tails, heads, in_parts(np.concatenate([carried, people, room])), source, source + 1)
    near = cut.source_side()[:source]
    beyond = ~near[tail] & ~near[head]
    part = np.where(near, -1, components(tail[beyond], head[beyond], source))
    return cut.value // PERSON_PARTS, graph.open[near[tail] & ~near[head]], part
