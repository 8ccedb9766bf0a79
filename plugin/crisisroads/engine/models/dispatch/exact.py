"""Small cases exactly: is there a solution that carries so many by such times?

A node is a kind of vehicle, a place or point, and an exact time at which a vehicle can be there. An arc is an approach,
or a *run*: the stops and the destination of a trip. With x_e vehicles on arc e, z_r trips on run r in all, and y_rp
people who board r at point p:

    flow out of a node <= flow into it, plus the vehicles that start there; at a point, the two are equal
    z_r <= y_rp,    sum over p of y_rp <= seats z_r
    the people of each point, the room of each destination, the people asked for of each level, and their exposure.

Whole times give few nodes, and a linear relaxation that is nearly always tight. Others give few only in tiny cases.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import inf

import numpy as np
from scipy import sparse

from ..clock import Clock, OutOfTime
from ..highs import Variables, minimiser
from ..milp import solve_milp
from .params import DispatchParams
from .problem import NEVER, DispatchProblem, Trip
from .tours import TourTimer

GRAIN = 1e-11  # of the longest leg: closer times are one node
TICK = 10  # grains, the least time of a trip, so that the network has no cycle

TripRun = tuple[int, tuple[int, ...], int]  # the seats, the points and the destination
TimedNode = tuple[int, int, int]  # the time in grains, the seats, and a place or else the complement of a point


def is_small(timer: TourTimer, params: DispatchParams, due: Sequence[float]) -> bool:
    """Tell whether the network for some due times is small enough to be solved."""
    try:
        _TripNetwork(timer, params, due)
    except OutOfTime:
        return False
    return True


def find_tours(
    timer: TourTimer,
    params: DispatchParams,
    carried: Sequence[int],
    due: Sequence[float],
    clock: Clock,
    exposure: float = inf,
) -> list[list[Trip]] | None:
    """Return tours whose levels are carried by their `due` times, with at most this `exposure`, or None if none are.

    Levels beyond those in `due` need only have room kept for them. Raise `OutOfTime` if the case is too large.
    """
    network = _TripNetwork(timer, params, due)
    milp = _TripMilp(network, carried, len(due), exposure)
    if not milp.upper:
        return None if sum(carried) else [[] for _ in timer.home]
    if clock.expired:
        raise OutOfTime
    answer = solve_milp(milp.solver(), clock, gap=1.0, mip_max_improving_sols=1)
    if answer.infeasible:
        return None
    if answer.values is None:
        raise OutOfTime
    return milp.tours(np.rint(answer.values).astype(np.int64).tolist())


class _TripNetwork:
    """The nodes that vehicles can reach in time, and the arcs between them."""

    def __init__(self, timer: TourTimer, params: DispatchParams, due: Sequence[float]) -> None:
        problem = self.problem = timer.problem
        self._timer, self._due = timer, [*due, *[due[-1]] * (problem.levels - len(due))]
        times = np.concatenate([problem.approach.minutes.ravel(), problem.carry.minutes.ravel()])
        self._grain = GRAIN * (times[np.isfinite(times)].max(initial=0) + problem.load_min + problem.unload_min or 1)
        self.starts = [(0, seats, home) for seats, home in zip(problem.seats.tolist(), timer.home, strict=True)]
        self.arcs: list[tuple[TimedNode, TimedNode, TripRun | None]] = []
        most_arcs, most_runs = params.exact_size
        self._runs = self._list_runs(int(problem.seats.max()), most_runs)
        self._rides = problem.carry.minutes[0].min(axis=1, initial=inf).tolist()

        # A node keeps its time, and the fewest trips before it: no vehicle makes more trips than there are people.
        reached, most_trips = dict.fromkeys(self.starts, (0.0, 0)), int(problem.people.sum())
        queue = [(node[0], 1, node) for node in reached]
        heapq.heapify(queue)
        while queue:
            *_, node = heapq.heappop(queue)
            now, trips = reached[node]
            if trips >= most_trips:
                continue
            for where, then, run in self._approaches(node, now) if node[2] >= 0 else self._trips(node, now):
                head = (round(then / self._grain), node[1], where)
                if head not in reached:
                    heapq.heappush(queue, (head[0], where < 0, head))
                known, fewest = reached.get(head, (then, most_trips))
                reached[head] = known, min(fewest, trips + (run is not None))
                self.arcs.append((node, head, run))
            if len(self.arcs) > most_arcs:
                raise OutOfTime

    def _list_runs(self, seats: int, most_runs: int) -> dict[int, list[tuple[int, ...]]]:
        """List the sequences of stops from each point. A second stop at one point would gain nothing."""
        problem = self.problem
        found: list[tuple[int, ...]] = [(point,) for point in np.flatnonzero(problem.people).tolist()]
        for points in found:
            if len(found) > most_runs:
                raise OutOfTime
            if len(points) < seats:
                found += [(*points, other) for other in problem.onward.get(points[-1], ()) if other not in points]
        runs = defaultdict(list)
        for points in found:
            runs[points[0]].append(points)
        return runs

    def _approaches(self, node: TimedNode, now: float) -> Iterator[tuple[int, float, TripRun | None]]:
        timer, place = self._timer, node[2]
        for point in self._runs:
            reach = timer.approach.minutes[place][point]
            if timer.timed and now > timer.approach.latest[place][point]:
                reach = timer.approach.detour(place, point, now)
            if (leaves := now + reach + self.problem.load_min) + self._rides[point] <= self._due[timer.level[point]]:
                yield ~point, leaves, None

    def _trips(self, node: TimedNode, now: float) -> Iterator[tuple[int, float, TripRun | None]]:
        timer, problem, seats = self._timer, self.problem, node[1]
        for points in self._runs[~node[2]]:
            leaves, last = now, points[-1]
            for pair in pairwise(points):
                minutes, latest = problem.interstop[pair]
                leaves = leaves + minutes + problem.load_min if leaves <= latest else inf
            for destination in np.flatnonzero(problem.room >= len(points)).tolist() if len(points) <= seats else ():
                ride = timer.carry.minutes[last][destination]
                if timer.timed and leaves > timer.carry.latest[last][destination]:
                    ride = timer.carry.detour(last, destination, leaves)
                if (
                    leaves + ride <= min(self._due[timer.level[last]], NEVER)
                    and leaves - now + ride <= problem.longest_min
                ):
                    free = max(leaves + ride + problem.unload_min, now + TICK * self._grain)
                    yield destination, free, (seats, points, destination)


class _TripMilp:
    """The MILP on a network. Its first columns are the arcs. It has no objective."""

    def __init__(self, network: _TripNetwork, carried: Sequence[int], scheduled: int, exposure: float) -> None:
        problem: DispatchProblem = network.problem
        self._network, self._exposure = network, exposure
        self.upper: list[float] = []
        self._cells: list[tuple[int, int, float]] = []
        self._rows: dict[object, tuple[int, float, float]] = {}  # by name, each row's number and its two limits
        self._boarding: dict[TripRun, list[int]] = {}

        for level, count in enumerate(carried):
            self._row(("level", level), count, inf)
        for node in network.starts:
            self._row(node, -inf, network.starts.count(node))
        for tail, head, run in network.arcs:
            cells = [(self._row(node, 0 if node[2] < 0 else -inf), sign) for node, sign in ((tail, 1), (head, -1))]
            if run:
                cells.append((self._row(run), -run[0]))
                cells += [(self._row((run, point), 0, inf), -1) for point in run[1]]
            self._column(len(network.starts), cells)
        for run in dict.fromkeys(run for *_, run in network.arcs if run):
            self._boarding[run] = [self._people(point, run[2], run, (run, point)) for point in run[1]]
        if scheduled < problem.levels:
            later = np.isfinite(problem.first_arrivals(timed=False)) & (problem.level >= scheduled)[:, None]
            for point, destination in np.argwhere(later).tolist():
                self._people(point, destination)

    def _row(self, name: object, low: float = -inf, high: float = 0) -> int:
        """Return a row's number. It gets its limits when it is first named."""
        return self._rows.setdefault(name, (len(self._rows), low, high))[0]

    def _column(self, upper: float, cells: Sequence[tuple[int, float]]) -> int:
        self._cells += [(row, len(self.upper), value) for row, value in cells]
        self.upper.append(upper)
        return len(self.upper) - 1

    def _people(self, point: int, destination: int, *run_rows: object) -> int:
        problem = self._network.problem
        self._row(("point", point), -inf, problem.people[point])
        self._row(("room", destination), -inf, problem.room[destination])
        names = *run_rows, ("point", point), ("room", destination), ("level", problem.level[point])
        cells = [(self._row(name), 1) for name in names]
        if weight := problem.exposure_of(point, destination):
            cells.append((self._row("exposure", -inf, self._exposure), weight))
        return self._column(problem.people[point], cells)

    def solver(self) -> object:
        """Hand the MILP to HiGHS."""
        rows, columns, values = zip(*self._cells, strict=True)
        _, low, high = zip(*self._rows.values(), strict=True)
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(low), len(self.upper)))
        return minimiser([Variables(len(self.upper), upper=self.upper, whole=True)], [(matrix, low, high)])

    def tours(self, values: list[int]) -> list[list[Trip]]:
        """Follow each vehicle along the flow, and seat each run's people: one at every stop, then as many as fit."""
        leaving: dict[TimedNode, list[tuple[TimedNode, TripRun | None]]] = defaultdict(list)
        extra = {run: [values[column] for column in columns] for run, columns in self._boarding.items()}
        for (tail, head, run), count in zip(self._network.arcs, values, strict=False):
            leaving[tail] += [(head, run)] * count
            if run:
                extra[run] = [people - count for people in extra[run]]
        tours: list[list[Trip]] = []
        for node in self._network.starts:
            tours.append([])
            while leaving[node]:
                node, run = leaving[node].pop()
                if run:
                    spare, stops = run[0] - len(run[1]), []
                    for stop, point in enumerate(run[1]):
                        more = min(spare, extra[run][stop])
                        extra[run][stop] -= more
                        spare -= more
                        stops.append((point, 1 + more))
                    tours[-1].append(Trip(tuple(stops), run[2]))
        return tours
