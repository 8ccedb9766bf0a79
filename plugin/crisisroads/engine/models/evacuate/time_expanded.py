"""Bounds under deadlines, from a time-expanded relaxation: on the number sheltered, and on the end.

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
"""

import numpy as np
from ortools.graph.python import max_flow

from ...arrays import Floats, Ints, offsets_of, ranges
from ..clock import Clock
from ..faults import require_solved
from .problem import Graph
from .routes import SLIVER_MIN

PARTS = 1_000_000  # of a person, in which the flow is counted. Capacities are rounded up
MOST_COPIES = 150_000  # of arcs, about. More: shorter steps and tighter bounds, for slower max flows
MOST_STEPS = 512  # for any one arc, since long chains of waiting arcs slow the max flow
PRECISION_MIN = 5e-4  # of the bound on the end
MOST_FLOWS = 16  # for that bound. More: it is tighter, and slower
LEAST_GAIN = 0.05  # of the bracket. After a smaller step the search bisects


def most_in_time(graph: Graph) -> int:
    """Return a number of people that no schedule can shelter more than."""
    return _TimeExpandedNetwork(graph, np.inf).max_flow(np.inf)[0] // PARTS if graph.people.any() else 0


def earliest_end(graph: Graph, target: int, known_min: float, feasible_min: float, clock: Clock) -> float:
    """Raise a time before which `target` people cannot be sheltered, given one by which they can."""
    network = _TimeExpandedNetwork(graph, feasible_min + 2 * PRECISION_MIN)
    low, high, crawls = known_min, feasible_min, False
    for _ in range(MOST_FLOWS):
        if low + PRECISION_MIN >= high or clock.expired:
            break
        # Discrete Newton steps end exactly, but crawl where each cut lasts only until one more origin is in reach.
        horizon = (low + high) / 2 if crawls else low + PRECISION_MIN
        flow, cut = network.max_flow(horizon)
        if flow >= target * PARTS:
            high = horizon
        else:
            before, low = low, network.too_narrow_until(cut, target, horizon, high)
            crawls = crawls or low - before < LEAST_GAIN * (high - before)
    return low


class _TimeExpandedNetwork:
    """The relaxation for any horizon up to one. An arc passes people from `_from` to `_until` by its head's clock."""

    def __init__(self, graph: Graph, horizon_min: float) -> None:
        rest, early = graph.to_shelters_min(graph.room > 0), graph.from_origins_min(graph.people > 0)
        used = np.isfinite(rest + early)
        rest, early = np.where(used, rest, 0), np.where(used, early, 0)
        late = np.where(used, np.minimum(graph.deadlines.latest_to_any, horizon_min - rest), -np.inf)

        # Each arc's span by its tail's clock.
        arcs = graph.open[used[graph.tail[graph.open]]]
        first = (early + rest)[graph.tail[arcs]]
        last = np.minimum(graph.closes_min[arcs], late[graph.head[arcs]]) - graph.time_min[arcs]
        last += rest[graph.tail[arcs]]
        lasting = arcs[np.isposinf(last)]
        arcs, first, last = (column[np.isfinite(last) & (last > first)] for column in (arcs, first, last))
        step = _step(last - first)

        # The nodes' copies, and the waiting arcs between them.
        has_deadlines = np.isfinite(late) & (late > early)
        has_deadlines[graph.shelters] = False
        lowest = ((early + rest) // step).astype(np.int64)
        copies = np.where(has_deadlines, np.where(has_deadlines, late + rest, 0) // step - lowest + 1, 1).astype(
            np.int64
        )
        offsets = offsets_of(copies)
        waits = ranges(offsets[:-1], copies - 1)
        self._source, self._sink = int(offsets[-1]), int(offsets[-1]) + 1

        def copy(node: Ints, minute: Floats) -> Ints:
            return offsets[node] + np.clip((minute // step).astype(np.int64) - lowest[node], 0, copies[node] - 1)

        reduced = graph.time_min[arcs] + rest[graph.head[arcs]] - rest[graph.tail[arcs]]
        reduced[reduced < SLIVER_MIN] = 0
        span, start, until = _parts(first, last, reduced, step)
        arcs, reduced, middle = arcs[span], reduced[span], (start + until) / 2

        # The arcs: the parts, the lasting arcs, waiting, from the source, and to the sink. A connector limits nobody.
        origins, shelters = offsets[graph.origins], offsets[graph.shelters]
        tails = [offsets[graph.tail[lasting]], waits, np.full(len(origins), self._source), shelters]
        heads = [offsets[graph.head[lasting]], waits + 1, origins, np.full(len(shelters), self._sink)]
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

    def capacity(self, horizon_min: float, arcs: Ints | slice = slice(None)) -> Ints:
        """Return what some arcs carry under a horizon, in `PARTS`."""
        minutes = (np.minimum(self._until[arcs], horizon_min) - self._from[arcs]).clip(0)
        return np.ceil(PARTS * np.minimum(self._per_min[arcs] * minutes, self._most[arcs])).astype(np.int64)

    def too_narrow_until(self, cut: Ints, target: int, low: float, high: float) -> float:
        """Return about the last horizon by which a cut cannot pass `target` people, given one by which it cannot."""
        while high - low > PRECISION_MIN / 2:
            middle = (low + high) / 2
            low, high = (middle, high) if self.capacity(middle, cut).sum() < target * PARTS else (low, middle)
        return low

    def max_flow(self, horizon_min: float) -> tuple[int, Ints]:
        """Return the max flow under a horizon, in `PARTS`, and the arcs of a minimum cut."""
        solver = max_flow.SimpleMaxFlow()
        solver.add_arcs_with_capacity(self._tail, self._head, self.capacity(horizon_min))
        require_solved(solver.solve(self._source, self._sink))
        inside = np.zeros(self._sink + 1, dtype=bool)
        inside[solver.get_source_side_min_cut()] = True
        return solver.optimal_flow(), np.flatnonzero(inside[self._tail] & ~inside[self._head])


def _step(spans: Floats) -> float:
    """Choose the step: a power of two, so that it lines up with links and deadlines of whole minutes."""
    least = max(spans.sum() / MOST_COPIES, spans.max(initial=0) / MOST_STEPS, PRECISION_MIN)
    return float(2 ** np.ceil(np.log2(least)))


def _parts(first: Floats, last: Floats, reduced: Floats, step: float) -> tuple[Ints, Floats, Floats]:
    """Cut spans at each step of the tail's clock and of the head's. Return each part's span, start and end."""
    lowest = (first // step).astype(np.int64)
    counts = (last // step).astype(np.int64) - lowest + 1
    span, k = np.repeat(np.arange(len(first)), counts), ranges(lowest, counts)
    start, until = np.maximum(first[span], k * step), np.minimum(last[span], (k + 1) * step)
    split = np.clip((k + 1) * step - reduced[span] % step, start, until)
    span, start, until = np.tile(span, 2), np.concatenate([start, split]), np.concatenate([split, until])
    return span[until > start], start[until > start], until[until > start]
