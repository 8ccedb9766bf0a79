"""Bounds on the number sheltered and on the end, from max flows in a time-expanded relaxation.

Links take seconds, so they cannot be rounded to a step of time. Instead each node v keeps its own clock, t + d(v),
where d(v) is its least time to a shelter. By these clocks arc a = (v, w) takes its reduced time

    rho_a = tau_a + d(w) - d(v) >= 0,

which is 0 along every quickest route. The clocks are cut into steps, and a node has a copy for each step. An arc can be
entered from when anyone first gets there, until it is too late to leave it before it closes or to reach a shelter. That
span is cut wherever either end's clock begins a step. A part of length s joins the two copies and carries u_a s people.
Waiting arcs join each copy to the next, and a node from which it is never too late needs only one copy.

Every schedule is a flow in this network, even one in which people wait on the way, so its max flow bounds the number
sheltered. Only the order of events within a step is lost. A horizon T cuts each part off where its people could no
longer arrive by T. A minimum cut's capacity rises with T, and the T at which it passes everyone bounds the end.

The step follows from `bound_arcs`. A village gets hundreds of steps, and its bounds are nearly exact. A city gets only
one, and its bounds are those of static cuts in which each arc carries its capacity for as long as it is of use.
"""

import bisect

import numpy as np

from ...arrays import Floats, Ints, offsets_of, ranges
from ...graph.flows import max_flow
from ..clock import Clock
from .problem import EvacuationGraph
from .static_flows import PERSON_PARTS, in_parts, placement_cut
from .tolerances import CONNECTOR_MIN, OPTIMAL_WITHIN_MIN, SLIVER_MIN


def most_in_time(graph: EvacuationGraph) -> int:
    """Return a number of people that no schedule can shelter more than."""
    return _TimeExpandedNetwork(graph, np.inf).max_flow(np.inf)[0] if graph.people.any() else 0


def earliest_end(graph: EvacuationGraph, target: int, feasible_min: float, clock: Clock) -> float:
    """Return a time before which `target` people cannot be sheltered, given one by which they can."""
    low, high = _longest_trip(graph, target), feasible_min
    if low + OPTIMAL_WITHIN_MIN >= high or clock.expired:
        return low
    network, crawls = _TimeExpandedNetwork(graph, high + OPTIMAL_WITHIN_MIN), False
    for _ in range(graph.params.bound_flows):
        # Discrete Newton steps end exactly, but crawl where each cut lasts only until one more origin is in reach.
        # Bisection takes over after a step that gains less than a twentieth of the bracket.
        horizon = (low + high) / 2 if crawls else low + 2 * CONNECTOR_MIN
        flow, cut = network.max_flow(horizon)
        if flow >= target:
            high = horizon
        else:
            before, low = low, network.too_narrow_until(cut, target, horizon, high)
            crawls = crawls or low - before < (high - before) / 20
        if low + 3 * CONNECTOR_MIN >= high or clock.expired:
            break
    return low


def _longest_trip(graph: EvacuationGraph, target: int) -> float:
    """Return how long someone has to travel to find a place, even on empty roads: a bottleneck assignment."""
    nearest = graph.trip_min.min(axis=1)
    order = np.argsort(nearest)
    least = nearest[order[np.searchsorted(np.cumsum(graph.people[order]), target)]]  # if every shelter had room
    if placement_cut(graph, least).value >= target:
        return float(least)
    trips = np.unique(graph.trip_min[np.isfinite(graph.trip_min) & (graph.trip_min > least)])
    return float(trips[bisect.bisect_left(trips, target, key=lambda limit: placement_cut(graph, limit).value)])


class _TimeExpandedNetwork:
    """The relaxation for any horizon up to one. An arc passes people from `_from` to `_until` by its head's clock."""

    def __init__(self, graph: EvacuationGraph, horizon_min: float) -> None:
        rest, early = graph.to_shelters_min(), graph.earliest_min
        used = np.isfinite(rest + early)
        rest, early = np.where(used, rest, 0), np.where(used, early, 0)
        late = np.where(used, graph.latest_min(horizon_min), -np.inf)

        # Find the span in which each arc can be entered, by its tail's clock.
        arcs = graph.open[used[graph.tail[graph.open]]]
        first = (early + rest)[graph.tail[arcs]]
        last = np.minimum(graph.closes_min[arcs], late[graph.head[arcs]]) - graph.time_min[arcs]
        last += rest[graph.tail[arcs]]
        lasting = arcs[np.isposinf(last)]
        arcs, first, last = (column[np.isfinite(last) & (last > first)] for column in (arcs, first, last))

        # The step is a power of two, so that it lines up with links and deadlines of whole minutes.
        spans, params = last - first, graph.params
        step = max(spans.sum() / params.bound_arcs, spans.max(initial=0) / params.bound_steps, OPTIMAL_WITHIN_MIN)
        step = float(2 ** np.ceil(np.log2(step)))

        # Number the nodes' copies, and lay the waiting arcs between them.
        is_copied = np.isfinite(late) & (late > early)
        is_copied[graph.shelters] = False
        lowest = ((early + rest) // step).astype(np.int64)
        copies = np.where(is_copied, np.where(is_copied, late + rest, 0) // step - lowest + 1, 1).astype(np.int64)
        offsets = offsets_of(copies)
        waits = ranges(offsets[:-1], copies - 1)
        self._source = int(offsets[-1])

        def copy(node: Ints, minute: Floats) -> Ints:
            return offsets[node] + np.clip((minute // step).astype(np.int64) - lowest[node], 0, copies[node] - 1)

        reduced = graph.time_min[arcs] + rest[graph.head[arcs]] - rest[graph.tail[arcs]]
        reduced[reduced < SLIVER_MIN] = 0
        span, start, until = _parts(first, last, reduced, step)
        arcs, reduced, middle = arcs[span], reduced[span], (start + until) / 2

        # List the parts, the arcs that never close, the waiting arcs, and those from the source and to the sink.
        # A connector limits nobody.
        origins, shelters = offsets[graph.origins], offsets[graph.shelters]
        tails = [offsets[graph.tail[lasting]], waits, np.full(len(origins), self._source), shelters]
        heads = [offsets[graph.head[lasting]], waits + 1, origins, np.full(len(shelters), self._source + 1)]
        self._tail = np.concatenate([copy(graph.tail[arcs], middle), *tails])
        self._head = np.concatenate([copy(graph.head[arcs], middle + reduced), *heads])
        everyone = float(graph.people.sum())
        unlimited = np.full(len(arcs) + len(lasting) + len(waits), everyone)
        self._most = np.concatenate([unlimited, graph.people, np.minimum(graph.room, everyone)])
        others = np.ones(len(self._tail) - len(arcs))
        wide = everyone / SLIVER_MIN
        self._per_min = np.concatenate(
            [np.where(arcs < graph.first_connector, graph.per_min[arcs], wide), wide * others]
        )
        self._from = np.concatenate([start + reduced, -others])
        self._until = np.concatenate([until + reduced, 0 * others])

    def _capacity(self, horizon_min: float, arcs: Ints | slice = slice(None)) -> Floats:
        """Return the people whom some arcs carry under a horizon."""
        minutes = (np.minimum(self._until[arcs], horizon_min) - self._from[arcs]).clip(0)
        return np.minimum(self._per_min[arcs] * minutes, self._most[arcs])

    def too_narrow_until(self, cut: Ints, target: int, low: float, high: float) -> float:
        """Return about the last horizon by which a cut cannot pass `target` people, given one by which it cannot."""
        while high - low > CONNECTOR_MIN:
            middle = (low + high) / 2
            is_narrow = in_parts(self._capacity(middle, cut)).sum() < target * PERSON_PARTS
            low, high = (middle, high) if is_narrow else (low, middle)
        return low

    def max_flow(self, horizon_min: float) -> tuple[int, Ints]:
        """Return the whole people in a max flow under a horizon, and the arcs of a minimum cut."""
        cut = max_flow(self._tail, self._head, in_parts(self._capacity(horizon_min)), self._source, self._source + 1)
        near = cut.source_side()
        return cut.value // PERSON_PARTS, np.flatnonzero(near[self._tail] & ~near[self._head])


def _parts(first: Floats, last: Floats, reduced: Floats, step: float) -> tuple[Ints, Floats, Floats]:
    """Cut spans at each step of the tail's clock and of the head's. Return each part's span, start and end."""
    lowest = (first // step).astype(np.int64)
    counts = (last // step).astype(np.int64) - lowest + 1
    span, k = np.repeat(np.arange(len(first)), counts), ranges(lowest, counts)
    start, until = np.maximum(first[span], k * step), np.minimum(last[span], (k + 1) * step)
    split = np.clip((k + 1) * step - reduced[span] % step, start, until)
    span, start, until = np.tile(span, 2), np.concatenate([start, split]), np.concatenate([split, until])
    return span[until > start], start[until > start], until[until > start]
