"""Casualties to hospitals, solved exactly.

Point i has P_i people, hospital j has C_j beds, and the trip takes t_ij. Choose whole x_ij with
sum_j x_ij <= P_i and sum_i x_ij <= C_j that place as many as possible, the severest first, and then
minimise sum x_ij t_ij (after Aghamohammadi, Mesgari and Khosravi, 2013).

The sets of people who can all get a bed form a matroid, so "as many as possible" and "severest first" never
conflict. One max flow for each severity gives the number to place from it, and one min-cost flow with those
numbers gives the solution. No penalty weights are involved.

A large problem is solved by column generation. The flow runs over a few pairs for each point, and its node potentials
pi are the duals. A pair joins if its reduced cost, t_ij + pi_i - pi_j, is negative. If none is, the flow is optimal.

With `severe_nearest` the numbers placed are the same, and the sum of x_ij t_ij is minimised over one severity at a
time, the highest first. Each such stage is a min-cost flow on the optimal face of the stages before it.

Hospitals of `last_resort` take only the K people by which the others alone fall short. By the theorem of Mendelsohn and
Dulmage, that costs no severity a bed. A dummy point of the highest rank fills all but K of their beds.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ...arrays import Bools, Floats, Ints, offsets_of, ranges, ranks_of, sums, up_to_total
from ...graph.flows import MaxFlowSolver, min_cost_flow
from ...graph.pair_tables import Cells, Flags, NearestFew, Part, Parts
from .optimal_face import HALF_STEP, NodePotentials, OptimalFace
from .params import AllocateParams

# Whole-number costs resolve the mean quickest trip into this many steps, so rounding costs under 0.0001%.
COST_STEPS = 1e6
MOST_PATH_COST, MOST_TOTAL_COST = 2.0**52, 2.0**58  # so that potentials are exact as floats, and totals fit in int64


@dataclass(frozen=True)
class AllocationProblem:
    """The people at each point and their severity, and each hospital's beds.

    A higher `rank` gets a bed first. It refines the severity, which is its default.
    """

    people: Ints
    severity: Ints
    beds: Ints
    severe_nearest: bool = False
    rank: Ints | None = None
    last_resort: Bools | None = None  # of the hospitals

    @property
    def order(self) -> Ints:
        """Who gets a bed first: the higher."""
        return self.severity if self.rank is None else self.rank


@dataclass(frozen=True)
class Allocation:
    """`people[k]` go from `point[k]` to `hospital[k]`."""

    point: Ints
    hospital: Ints
    people: Ints
    person_min: float


def allocate_exact(problem: AllocationProblem, time_min: Floats, params: AllocateParams) -> Allocation:
    """Return the optimal allocation. `time_min[i, j]` is infinite where hospital j cannot take point i."""
    whole = np.arange(len(problem.people)), np.arange(len(problem.beds)), time_min
    return allocate_from_parts(problem, lambda: [whole], params)[0]


def allocate_from_parts(problem: AllocationProblem, parts: Parts, params: AllocateParams) -> tuple[Allocation, Floats]:
    """Return the optimal allocation and its trips' times, without ever holding the table of times."""
    plan, trip_min = _allocate(problem, parts, params)
    if (last := problem.last_resort) is None or not (taken := plan.people[last[plan.hospital]].sum()):
        return plan, trip_min
    without = _allocate(replace(problem, beds=problem.beds * ~last), parts, params)
    needed, dummy = plan.people.sum() - without[0].people.sum(), len(problem.people)
    if needed in (0, taken):
        return (plan, trip_min) if needed else without
    padded = replace(
        problem,
        people=np.append(problem.people, problem.beds[last].sum() - needed),
        severity=np.append(problem.severity, problem.severity.max()),
        rank=np.append(problem.order, problem.order.max() + 1),
    )
    to_fill = np.array([dummy]), np.flatnonzero(last), np.zeros((1, last.sum()))
    plan, trip_min = _allocate(padded, lambda: chain(parts(), [to_fill]), params)
    real = plan.point < dummy
    return Allocation(plan.point[real], plan.hospital[real], plan.people[real], plan.person_min), trip_min[real]


def _allocate(problem: AllocationProblem, parts: Parts, params: AllocateParams) -> tuple[Allocation, Floats]:
    """Solve by column generation, with no hospital of last resort.

    The flow runs over each point's nearest few hospitals, and gains the pairs that its prices favour. The table is
    gone through again only if the prices leave room for a pair that was not kept.
    """
    points, hospitals = len(problem.people), len(problem.beds)
    few = params.columns_per_round
    everything = points * hospitals <= params.all_pairs_up_to

    def open_parts() -> Iterator[Part]:
        for rows, columns, times in parts():
            has_people = problem.people[rows] > 0
            has_beds = problem.beds[columns] > 0
            yield rows[has_people], columns[has_beds], times[np.ix_(has_people, has_beds)]

    # One pass over the table: which pairs are possible, and each point's nearest hospitals.
    possible = Flags(points, hospitals)
    longest_min = 0.0
    nearest = NearestFew(points, max(hospitals if everything else min(params.kept_hospitals, hospitals), 1))
    for rows, columns, times in open_parts():
        finite = np.isfinite(times)
        possible.add(rows, columns, finite)
        nearest.add(rows, columns, times)
        longest_min = times.max(where=finite, initial=longest_min)
    known = nearest.cells()
    if not len(known.row):
        return Allocation(known.row, known.row, known.row, 0.0), known.value
    unseen_min = nearest.greatest if hospitals > params.kept_hospitals and not everything else np.full(points, np.inf)

    # How many to place at each severity, and the first columns.
    level = np.unique(-problem.order, return_inverse=True)[1]
    placed, enough = _most_placed(problem, possible, level)
    scale = _cost_scale(problem, known, longest_min, points + hospitals + len(placed) + 1)
    offered = known.take(np.lexsort((known.column, known.row)) if everything else ranks_of(known.row) < few)
    # Artificial pairs make the first flow feasible. Each costs more than any true pair, so pricing replaces it.
    artificial = Cells(*enough, np.full(len(enough[0]), longest_min + 2 / scale))

    face = OptimalFace(problem.people, problem.beds, level, placed)
    stages = [np.ones(points, dtype=bool)]
    if problem.severe_nearest:
        stages = [problem.severity == severity for severity in np.unique(problem.severity[placed[level] > 0])[::-1]]
    for counted in stages:
        rate, is_last = scale * counted, counted is stages[-1]
        while True:
            pairs = offered if everything else offered + artificial
            cost = np.rint(pairs.value * rate[pairs.row])
            flow = _least_cost_flow(face, pairs.row, pairs.column, cost)
            if everything and is_last:
                break

            # Price the known pairs. The others are no nearer than `unseen_min`, which usually rules them out.
            potentials = _node_potentials(face, rate, pairs, cost, flow)
            better = _price_pairs(known, potentials, few)
            dearest = np.where(face.beds > 0, potentials.at_hospital, -np.inf).argmax(axis=0, keepdims=True)
            least_unseen = potentials.reduced_cost(np.arange(points), dearest, unseen_min)
            unpriced = least_unseen < -HALF_STEP
            if not len(better.row) and unpriced.any():
                known += _price_table(open_parts(), unpriced, face, potentials, params.kept_hospitals)
                known = known.take(np.unique(known.row * hospitals + known.column, return_index=True)[1])
                better = _price_pairs(known, potentials, few)
            if not len(better.row):
                break
            offered += better
        if not is_last:
            face.narrow(potentials)
            known, offered, artificial = map(face.admitted, (known, offered, artificial))
            unseen_min = np.where(least_unseen > HALF_STEP, np.inf, unseen_min)  # the face admits none of those
    used = np.flatnonzero(flow)
    used = used[np.argsort(pairs.row[used] * hospitals + pairs.column[used])]
    trips = pairs.take(used)
    return Allocation(trips.row, trips.column, flow[used], float(flow[used] @ trips.value)), trips.value


def _price_pairs(pairs: Cells, potentials: NodePotentials, few: int) -> Cells:
    """Pick each point's `few` pairs of the most negative reduced cost."""
    saving = -potentials.reduced_cost(pairs.row, pairs.column, pairs.value)
    good = np.flatnonzero(saving > HALF_STEP)
    good = good[np.lexsort((-saving[good], pairs.row[good]))]
    return pairs.take(good[ranks_of(pairs.row[good]) < few])


def _price_table(
    parts: Iterable[Part], points: Bools, face: OptimalFace, potentials: NodePotentials, kept: int
) -> Cells:
    """Go through the whole table, and find the hospitals of least reduced cost for some points.

    For a point whose travel does not count in this stage, they are the nearest of those that would save anything.
    """
    best = NearestFew(int(points.sum()), kept)
    number = np.cumsum(points) - 1
    counted, price_min = potentials.rate > 0, potentials.at_hospital / potentials.rate.max()
    for all_rows, columns, all_times in parts:
        rows, times = all_rows[points[all_rows]], all_times[points[all_rows]]
        useful, idle = face.admits(rows[:, None], columns, times), ~counted[rows]
        useful[idle] &= potentials.reduced_cost(rows[idle, None], columns, times[idle]) < -HALF_STEP
        best.add(number[rows], columns, np.where(useful, times - counted[rows, None] * price_min[columns], np.inf))
    found = best.cells()
    point = np.flatnonzero(points)[found.row]
    return Cells(point, found.column, found.value + counted[point] * price_min[found.column])


def _arcs(people: Ints, level: Ints, beds: Ints, point: Ints, hospital: Ints) -> tuple[Ints, Ints, Ints]:
    """Return tails, heads and capacities, the pairs first. Nodes: points, hospitals, severities and the sink."""
    points = len(people)
    first_level = points + len(beds)
    tails = np.concatenate([point, first_level + level, points + np.arange(len(beds))])
    heads = np.concatenate([points + hospital, np.arange(points), np.full(len(beds), first_level + level.max() + 1)])
    return tails, heads, np.concatenate([people[point], people, beds])


def _most_placed(problem: AllocationProblem, possible: Flags, level: Ints) -> tuple[Ints, tuple[Ints, Ints]]:
    """Count how many more get a bed as each severity joins those above it, and list pairs that suffice for that.

    Points of one severity that can reach the same hospitals count as one here.
    """
    keys = np.column_stack([level.astype(">u4")[:, None].view(np.uint8), possible.packed])
    _, example, group = np.unique(
        np.ascontiguousarray(keys).view(f"V{keys.shape[1]}").ravel(), return_index=True, return_inverse=True
    )
    people = sums(group, problem.people, 0).astype(np.int64)
    kind, hospital = np.nonzero(possible[example])
    tails, heads, capacities = _arcs(people, level[example], problem.beds, kind, hospital)
    sink, placed = int(heads[-1]), np.zeros(level.max() + 1, dtype=np.int64)
    # The source feeds each severity in turn: first without limit, and from then on with the number that it placed.
    tails, heads = np.append(tails, np.full(len(placed), sink + 1)), np.append(heads, range(sink - len(placed), sink))
    solver = MaxFlowSolver(tails, heads, np.append(capacities, placed), sink + 1, sink)
    for k in range(len(placed)):
        placed[k] = people.sum()
        placed[k] = solver.solve(np.append(capacities, placed)) - placed[:k].sum()
    solver.solve(np.append(capacities, placed))

    # Lay each group's people and its flows side by side on one axis: each overlap is a pair.
    flow = solver.flows(slice(len(kind)))
    kind, hospital, flow = (values[flow > 0] for values in (kind, hospital, flow))
    order = np.argsort(group, kind="stable")
    point_ends = np.cumsum(problem.people[order])
    flow_ends = np.cumsum(flow)
    flow_ends += (offsets_of(people) - offsets_of(sums(kind, flow, len(people)).astype(np.int64)))[kind]
    first, last = np.searchsorted(point_ends, flow_ends - flow, "right"), np.searchsorted(point_ends, flow_ends)
    point, hospital = order[ranges(first, last - first + 1)], np.repeat(hospital, last - first + 1)
    return placed, (point, hospital)


def _least_cost_flow(face: OptimalFace, point: Ints, hospital: Ints, cost: Floats) -> Ints:
    """Solve on some pairs. An arc that the face has filled is taken out, and its flow put into the nodes' supplies."""
    tails, heads, capacities = _arcs(face.people, face.level, face.beds, point, hospital)
    fixed = capacities * np.concatenate([np.zeros(len(point), dtype=bool), face.all_sent, face.filled])
    nodes = int(heads[-1]) + 1
    supplies = (sums(heads, fixed, nodes) - sums(tails, fixed, nodes)).astype(np.int64)
    supplies[-len(face.placed) - 1 :] += np.append(face.placed, -face.placed.sum())
    costs = np.pad(cost, (0, len(tails) - len(cost))).astype(np.int64)
    return min_cost_flow(tails, heads, capacities - fixed, costs, supplies)[: len(point)]


def _node_potentials(face: OptimalFace, rate: Floats, pairs: Cells, cost: Floats, flow: Ints) -> NodePotentials:
    """Return potentials of the points and the hospitals under which no offered pair would save anything.

    They are distances in the residual network, by Bellman and Ford. If no other pair would save either, the flow is
    optimal among all pairs.
    """
    points, hospitals = len(face.people), len(face.beds)
    point, hospital, level = pairs.row, pairs.column, face.level
    sent = sums(point, flow, points)
    load = sums(hospital, flow, hospitals)
    used = np.flatnonzero(flow)
    waits = sent < face.people
    may_send_fewer = (sent > 0) & ~face.all_sent
    may_take_fewer = (load > 0) & ~face.filled
    at_hospital = np.zeros(hospitals)
    at_level = np.zeros(level.max() + 1)
    at_sink = 0.0
    while True:
        before = np.concatenate([at_hospital, at_level, [at_sink]])
        at_point = np.where(waits, at_level[level], np.inf)
        np.minimum.at(at_point, point[used], at_hospital[hospital[used]] - cost[used])
        np.minimum.at(at_hospital, hospital, at_point[point] + cost)
        np.minimum.at(at_level, level[may_send_fewer], at_point[may_send_fewer])
        at_sink = at_hospital[load < face.beds].min(initial=at_sink)
        np.minimum(at_hospital, at_sink, out=at_hospital, where=may_take_fewer)
        if (before == np.concatenate([at_hospital, at_level, [at_sink]])).all():
            return NodePotentials(rate, at_point, at_hospital, at_level, at_sink)


def _cost_scale(problem: AllocationProblem, nearest: Cells, longest_min: float, nodes: int) -> float:
    """Choose cost units a minute: fine enough for the quickest trips, coarse enough for exact sums."""
    if not longest_min:
        return 1.0
    quickest = nearest.take(ranks_of(nearest.row) == 0)
    # With too few beds the solution may consist of the shortest trips alone, so average only those that fit.
    quickest = quickest.take(np.argsort(quickest.value))
    typical = np.average(quickest.value, weights=up_to_total(problem.people[quickest.row], problem.beds.sum()))
    typical = typical or nearest.value.min(where=nearest.value > 0, initial=longest_min)
    finest = min(MOST_PATH_COST / (longest_min * nodes), MOST_TOTAL_COST / (longest_min * problem.people.sum()))
    if not problem.severe_nearest:
        return float(min(COST_STEPS / typical, finest))
    # A tie that rounding broke in one stage would bind the next. So a second, and each decimal of one, is whole.
    return float(60 * 10 ** np.floor(np.log10(min(10 * COST_STEPS / typical, finest) / 60)))
