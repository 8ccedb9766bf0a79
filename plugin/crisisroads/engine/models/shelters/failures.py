"""The k roads whose loss costs a set of shelters most, when traffic is planned anew around them.

The dual of the flow over time, with a switch z_r for each road, is a MILP (after Wood's network interdiction):

    minimise sum u_a y_a   with   y_a >= p_head - p_tail - time_a - T z_road(a),   sum z <= k,
    p <= walk at origins,   p >= T - walk at open shelters,   y >= 0,   0 <= p <= T.

A city is too large for that MILP, so it is solved by row generation on a core: the arcs of the flows seen so far.
Fewer arcs carry less, so the core's worst case is a lower bound. Trying its failures on the whole network gives an
upper bound, and the arcs of the detours join the core, until both bounds meet.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Ints, components, sums
from ..clock import Clock
from ..highs import Variables, minimiser
from ..milp import TIGHT, solve_milp
from .flows import FlowSolver
from .problem import ROUNDING, TOLERANCE, Failures, FlowProblem, Opened

NO_ROADS: Ints = np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class WorstCase:
    """Losing `roads` leaves `value`, and no failures leave less than `guaranteed`. The two are equal once proven."""

    roads: Ints
    value: float
    guaranteed: float


def worst_failures(
    flows: FlowSolver, failures: Failures, opened: Opened, clock: Clock, enough: float = -1.0
) -> WorstCase:
    """Search until the worst case is proven, or one leaves no more than `enough`, or the time is up."""
    problem = flows.problem
    flow = flows.solve(opened)
    horizon_min = problem.horizon_min or 0.0
    slack = TOLERANCE * flow.value
    core = flow.rate > 0
    price = flow.price_min
    prone = failures.road >= 0
    # A first guarantee: losing a road costs at most its flow for the whole horizon.
    carried = np.sort(sums(failures.road[prone], flow.rate[prone], 1))[::-1]
    guaranteed = max(flow.value - float(carried[: failures.count].sum()) * horizon_min / 60, 0.0)
    worst = NO_ROADS
    least = flow.value

    while least > max(guaranteed + slack, enough) and clock.left():
        arcs = np.flatnonzero(core)[np.argsort(-price[core], kind="stable")]  # of alike roads, known bottlenecks first
        roads, alike, bound = _interdict(problem, failures, opened, arcs, horizon_min, clock)
        guaranteed = max(guaranteed, bound)
        flow = flows.solve(opened, problem.capacity * ~failures.lost(roads))
        if flow.value < least:
            worst = roads
            least = flow.value
        core = core | (flow.rate > 0)
        price = price + flow.price_min * (flow.rate > 0)
        if least > max(guaranteed + slack, enough) and len(alike) > len(roads):
            # One way round a whole stretch saves finding a way round each of its links.
            core |= flows.solve(opened, problem.capacity * ~failures.lost(alike)).rate > 0
        if core.sum() == len(arcs):
            break
    return WorstCase(worst, least, least if least <= guaranteed + slack else guaranteed)


def without_idle_failures(flows: FlowSolver, failures: Failures, opened: Opened, worst: WorstCase) -> Ints:
    """Leave out of a worst case the roads whose loss adds nothing to it."""
    roads = worst.roads
    for road in worst.roads:
        fewer = roads[roads != road]
        left = flows.value(opened, flows.problem.capacity * ~failures.lost(fewer))
        if left <= worst.value * (1 + ROUNDING) + ROUNDING:
            roads = fewer
    return roads


def _stretches(problem: FlowProblem, arcs: Ints) -> tuple[Ints, Ints, Ints]:
    """Join arcs that follow each other with no fork or mark between. Return each arc's stretch, and their ends."""
    tail = problem.tail[arcs]
    head = problem.head[arcs]
    count = problem.node_count
    inner = (np.bincount(tail, minlength=count) == 1) & (np.bincount(head, minlength=count) == 1)
    inner[problem.origin] = inner[problem.shelter] = False
    leaving = np.zeros(count, dtype=np.int64)
    leaving[tail] = np.arange(len(arcs))
    stretch = components(np.flatnonzero(inner[head]), leaving[head[inner[head]]], len(arcs))
    starts, ends = np.zeros((2, stretch.max() + 1), dtype=np.int64)
    starts[stretch[~inner[tail]]], ends[stretch[~inner[head]]] = tail[~inner[tail]], head[~inner[head]]
    return stretch, starts, ends


def _interdict(
    problem: FlowProblem, failures: Failures, opened: Opened, arcs: Ints, horizon_min: float, clock: Clock
) -> tuple[Ints, Ints, float]:
    """Solve the MILP on some arcs. Return its roads, all roads that would do the same there, and its bound."""
    stretch, starts, ends = _stretches(problem, arcs)
    count = len(starts)
    capacity = np.full(count, np.inf)
    np.minimum.at(capacity, stretch, problem.capacity[arcs])
    share = sums(stretch, problem.time_min[arcs], count) / horizon_min

    # Roads that cut the same stretches share one switch.
    cuts: dict[int, set[int]] = defaultdict(set)
    for road, index in zip(failures.road[arcs].tolist(), stretch.tolist(), strict=True):
        if road >= 0:
            cuts[road].add(index)
    groups: dict[frozenset[int], list[int]] = defaultdict(list)
    for road, indexes in cuts.items():
        groups[frozenset(indexes)].append(road)

    # Columns: p for each node, y for each stretch, z for each group of roads. Times are shares of the horizon.
    nodes, at = np.unique(np.concatenate([starts, ends]), return_inverse=True)
    low = np.zeros(problem.node_count)
    high = np.ones(problem.node_count)
    members = list(opened)
    np.minimum.at(high, problem.origin, problem.origin_min / horizon_min)
    np.maximum.at(low, problem.shelter[members], 1 - problem.shelter_min[members] / horizon_min)
    rise = sparse.coo_array((np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), at)))
    hit, group = np.array([(index, g) for g, indexes in enumerate(groups) for index in indexes]).T
    switch = sparse.coo_array((np.maximum(1 - share[hit], 0), (hit, group)), shape=(count, len(groups)))
    p = Variables(len(nodes), lower=low[nodes], upper=high[nodes])
    y, z = Variables(count, capacity / capacity.mean(), upper=1), Variables(len(groups), upper=1, whole=True)
    rows = [
        (rise, sparse.eye_array(count), switch, -share, np.inf),
        (None, None, -np.ones((1, z.size)), -failures.count, np.inf),
    ]
    answer = solve_milp(minimiser([p, y, z], rows), clock, **TIGHT)
    if answer.values is None:
        return NO_ROADS, NO_ROADS, 0.0
    lost = [roads for roads, value in zip(groups.values(), answer.values[-z.size :], strict=True) if value > 0.5]
    alike = np.array([road for roads in lost for road in roads], dtype=np.int64)
    bound = float(answer.bound * capacity.mean() * horizon_min / 60)
    return np.array([roads[0] for roads in lost], dtype=np.int64), alike, bound
