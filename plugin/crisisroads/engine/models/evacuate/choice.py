"""Which p shelters to open, so that the most are sheltered soonest: a logic-based Benders decomposition.

The master problem is a MILP for one horizon T. y_j opens shelter j, and x_ij people go there from origin i, for the
pairs whose quickest trip t_ij is at most T. m_j is the highest rate at which the roads can feed shelter j.

    sum y_j = p,    sum x_ij >= E,    sum_j x_ij <= P_i
    sum of x_ij over t_ij >= d  <=  y_j min(C_j, their people, m_j (T - d))      for each j and a few distances d
    sum of min(C_j, need) y_j over the near side of a cut  >=  need              feasibility cuts
    sum of y_j over a choice that has been scheduled  <=  p - 1                  no-good cuts

A feasibility cut comes from a minimum cut of the roads (see `cuts`). Its `need` is E, less the people beyond it, less
what its arcs can carry by T. Every solution that ends by T meets these rows, so an infeasible master proves that no
choice that is left ends by T. Bisection on T finds the choice that may end earliest. The subproblem schedules that
choice in full, and a no-good cut removes it. The lower bound is the least of the master's and the subproblems'. In a
large network this master is slow, so the first choice and bound come from `screening`.

Under deadlines, a pair needs a route in time, C_j is at most what could reach j if it were the only shelter, and an arc
carries people only while it is of use. E is then not known beforehand. It is the incumbent's, and the master is first
asked for choices that might shelter one more. If it has none, only the scheduled choices' bounds on E remain.
"""

import contextlib
import time
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, sums
from ..clock import Clock
from ..faults import OutOfTime
from ..highs import minimiser
from ..milp import GRACE_S, MilpAnswer, solve_milp
from .bound import LowerBound
from .cuts import violated_cut
from .flows import StaticFlows, most_placed
from .problem import CONNECTOR_MIN, EvacuationProblem, Graph
from .rounding import in_whole_people
from .routes import clearance_of
from .schedule import evacuate
from .screening import Screening
from .search import PRECISION, Evacuation
from .time_expanded import most_in_time

# How many choices are scheduled. More: a better choice and a tighter bound, for more time.
ARCS_SCHEDULED = 100_000  # choices times arcs: a village has every promising choice scheduled, a city a few
FEWEST_CHOICES, MOST_CHOICES = 3, 60
EFFORT = 0.5  # for each of them, as a share of what a lone evacuation gets

# The master. Finer settings give better proposals and tighter bounds, and slower MILPs.
ALL_PAIRS_UP_TO = 30_000  # of origin and shelter; beyond this, origins are aggregated
DISTANCE_QUANTILES = (0, 0.1, 0.25, 0.5, 0.75)  # of the trips to a shelter: the distances d of its rows
MASTER_PRECISION = 2.5 * PRECISION  # of the bisection on T
FIRST_PROPOSAL_SHARE = 1 / 3  # of the time, so that some is left to schedule it
ROOM_SHARE = 1 / 5  # of the time, for what each shelter can receive before the roads close
ENDLESS_MIN = 1e12  # a horizon that limits nothing
WHOLE_WITHIN = 1e-3  # the tolerance of the MILP's bound on the people
TRAVEL_GAP, TRAVEL_NODES = 0.02, 100  # for the choice of least travel, which only breaks ties


def choose_shelters(problem: EvacuationProblem, count: int, required: Bools, among: Bools, clock: Clock) -> Evacuation:
    """Open `count` of the shelters `among`, the required ones included. The bounds hold for every such choice."""
    graph = problem.graph
    master = _Master(graph, _room_in_time(problem, clock.share(ROOM_SHARE)), count, required, among, clock)
    opened, most = master.roomiest()
    target = master.target = min(most_placed(graph, opened=opened), most)
    if not target:
        return Evacuation([], 0.0, opened, most)
    choices = int(np.clip(ARCS_SCHEDULED / len(graph.open), FEWEST_CHOICES, MOST_CHOICES))
    solutions: list[Evacuation] = []

    def schedule(opened: Bools, rival: Evacuation | None) -> Evacuation:
        """Schedule a choice, and return the better of it and its rival."""
        solution = evacuate(_only(problem, opened), clock, rival=rival, effort=EFFORT, known_min=master.bound_min)
        solution = replace(solution, opened=opened)
        master.scheduled.append(opened)
        solutions.append(solution)
        return solution if rival is None or solution.beats(rival) else rival

    if graph.is_large and not graph.has_deadlines:
        screening = Screening(graph, master.intake, count, required, among, target)
        proposal = screening.choose(clock.share(FIRST_PROPOSAL_SHARE))
        least_min = master.bound_min = screening.bound_min
        if proposal is not None and most_placed(graph, opened=proposal) < target:
            proposal = None
    else:
        # No choice beats having every shelter open, and a greedy schedule gives a horizon that is about feasible.
        least_min = master.bound_min = LowerBound(graph, target, clock).minutes
        master.clock = clock.share(FIRST_PROPOSAL_SHARE)
        greedy = in_whole_people(_only(problem, opened).graph, [], clock)
        proposal = master.propose(clearance_of(greedy.departures) + 2 * CONNECTOR_MIN)
        master.clock = clock
    began = time.monotonic()
    incumbent = schedule(opened if proposal is None else proposal, None)
    needed_s = time.monotonic() - began if graph.is_large else 0.0  # there, a schedule cut short is useless

    # Under deadlines a choice may shelter fewer than the master promised, and another one more.
    if graph.has_deadlines:
        most = min(most, most_in_time(graph))
        with contextlib.suppress(OutOfTime):
            while incumbent.evacuated < most and (proposal := master.fuller(incumbent.evacuated)) is not None:
                if len(solutions) >= choices:
                    break
                incumbent = schedule(proposal, incumbent)
            else:
                most = min(most, max(solution.most for solution in solutions))
        if not incumbent.evacuated:
            return replace(incumbent, most=most)
        if incumbent.evacuated != target or len(solutions) > 1 or incumbent.evacuated < most:
            least_min = master.bound_min = LowerBound(graph, incumbent.evacuated, clock).minutes
        master.target = incumbent.evacuated

    # Schedule further choices while the master has one that could beat the incumbent.
    while len(solutions) < choices and clock.left() >= needed_s:
        if (proposal := master.propose(incumbent.clearance_min * (1 - PRECISION))) is None:
            break
        incumbent = schedule(proposal, incumbent)
    bound_min = min(solution.lower_bound_min for solution in solutions if solution.most >= incumbent.evacuated)
    if clock.left() >= needed_s:
        master.rule_out(bound_min)
    return replace(incumbent, lower_bound_min=max(min(bound_min, master.bound_min), least_min), most=most)


def _room_in_time(problem: EvacuationProblem, clock: Clock) -> Ints:
    """Return each shelter's room, cut to what the roads can bring it before they close, as far as there is time."""
    room = problem.room.copy()
    for shelter in np.flatnonzero(room) if problem.graph.has_deadlines else ():
        if clock.left():
            room[shelter] = most_in_time(_only(problem, np.arange(len(room)) == shelter).graph)
    return room


def _only(problem: EvacuationProblem, opened: Bools) -> EvacuationProblem:
    return replace(problem, room=problem.room * opened)


def _aggregated_origins(graph: Graph) -> tuple[Ints, Floats, Floats]:
    """Return the people of each origin, and their least and mean trips to each shelter.

    Where origins are many, those with the same shelters in reach and the same nearest count as one. That only relaxes
    the master, so the bound holds.
    """
    if graph.trip_min.size <= ALL_PAIRS_UP_TO:
        return graph.people, graph.trip_min, graph.trip_min
    keys = np.column_stack([graph.trip_min.argmin(axis=1), np.packbits(np.isfinite(graph.trip_min), axis=1)])
    group = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    least = np.full((group.max() + 1, len(graph.room)), np.inf)
    total = np.zeros((group.max() + 1, len(graph.room)))
    np.minimum.at(least, group, graph.trip_min)
    np.add.at(total, group, graph.trip_min)
    return sums(group, graph.people, 0).astype(np.int64), least, total / np.bincount(group)[:, None]


class _Master:
    """The choices not yet scheduled. None of them shelters `target` people before `bound_min`."""

    def __init__(self, graph: Graph, room: Ints, count: int, required: Bools, among: Bools, clock: Clock) -> None:
        self.graph = graph
        self.room = room
        self.count = count
        self.required = required
        self.among = among
        self.clock = clock
        self.target = 0
        self.bound_min = 0.0
        self.scheduled: list[Bools] = []
        self._cuts: list[tuple[int, Ints, Bools]] = []  # the people outside, the arcs out, and the shelters inside
        self.intake = StaticFlows(graph).most_into_each(clock.tick)
        self._people, self._trip_min, self._mean_min = _aggregated_origins(graph)
        self._rest_min = graph.rest_min(graph.room > 0)
        self._useful_min = np.full(len(graph.tail), np.inf)  # from when anyone can enter an arc until it is too late
        if graph.has_deadlines:
            early = graph.from_origins_min(graph.people > 0)[graph.tail]
            late = np.minimum(graph.closes_min, graph.deadlines.latest_to_any[graph.head]) - graph.time_min
            self._useful_min = np.subtract(late, early, out=np.zeros(len(late)), where=late > early)

    def roomiest(self) -> tuple[Bools, int]:
        """Return the choice that may shelter most, however late, and a number that no choice exceeds."""
        result = self._solve(np.inf, "people")
        most = int(min(WHOLE_WITHIN - result.bound, self.graph.people.sum()))
        if result.values is not None:
            return result.values[: len(self.among)] > 0.5, most
        opened = np.zeros(len(self.among), dtype=bool)
        opened[np.lexsort((-self.room, ~self.among, ~self.required))[: self.count]] = True
        return opened, most

    def fuller(self, people: int) -> Bools | None:
        """Return the choice that may shelter most, if that is more than these people. `bound_min` is then void."""
        self.target = people + 1
        return self._feasible_choice(ENDLESS_MIN, "people")

    def propose(self, before_min: float) -> Bools | None:
        """Return the choice that may end earliest, and of those the one of least travel. None if none is found."""
        found = None
        high = before_min
        try:
            if self.bound_min >= high or (found := self._feasible_choice(high)) is None:
                return None
            horizon = self.bound_min * (1 + PRECISION)
            while high > self.bound_min * (1 + MASTER_PRECISION) + 2 * CONNECTOR_MIN:
                if (sooner := self._feasible_choice(horizon)) is not None:
                    found = sooner
                    high = horizon
                horizon = (self.bound_min + high) / 2
            nearer = self._feasible_choice(high, "travel")
        except OutOfTime:
            return found
        return found if nearer is None else nearer

    def rule_out(self, before_min: float) -> None:
        """Raise the bound to this time, if no choice that is left passes by then."""
        with contextlib.suppress(OutOfTime):
            if self.bound_min < before_min:
                self._feasible_choice(before_min + CONNECTOR_MIN)

    def _feasible_choice(self, horizon_min: float, aim: str = "") -> Bools | None:
        """Find a choice that is feasible in the master at the horizon. If there is none, the bound rises."""
        while not self.clock.expired:
            result = self._solve(horizon_min, aim)
            if result.infeasible:
                self.bound_min = max(self.bound_min, horizon_min - CONNECTOR_MIN)
                return None
            if result.values is None:
                break
            opened = result.values[: len(self.among)] > 0.5
            if not self._add_cut(opened, horizon_min):
                return opened
        raise OutOfTime

    def _carried(self, horizon_min: float) -> Floats:
        """Return the most that each arc can pass on towards a shelter by the horizon."""
        return np.minimum(self.graph.per_min * np.clip(horizon_min - self._rest_min, 0, self._useful_min), self.target)

    def _add_cut(self, opened: Bools, horizon_min: float) -> bool:
        """Add a feasibility cut that this choice violates at the horizon, and tell whether there is one."""
        graph = self.graph
        if (violated := violated_cut(graph, self._carried(horizon_min), self.room * opened, self.target)) is None:
            return False
        out = violated.arcs
        cut = (int(graph.people[~violated.origins].sum()), out, violated.shelters)
        # A cut that the programme already holds was passed within the solver's tolerance.
        if any(cut[0] == n and np.array_equal(out, arcs) and (cut[2] == held).all() for n, arcs, held in self._cuts):
            return False
        self._cuts.append(cut)
        return True

    def _solve(self, horizon_min: float, aim: str) -> MilpAnswer:
        """Solve the master, over y and then x. `aim` is the most "people", the least "travel", or mere feasibility."""
        q = len(self.among)
        people = self._people
        origin, shelter = np.nonzero(np.isfinite(self._trip_min) & (self._trip_min <= horizon_min))
        trip = self._trip_min[origin, shelter]
        pair = q + np.arange(len(origin))
        # A row is its columns, their factors and its two limits. First: p shelters, the no-good cuts, E and P_i.
        rows: list[tuple[Ints, Floats, float, float]] = [(np.arange(q), np.ones(q), self.count, self.count)]
        rows += [(np.flatnonzero(scheduled), np.ones(self.count), 0, self.count - 1) for scheduled in self.scheduled]
        rows.append((pair, np.ones(len(pair)), self.target, np.inf))
        for i, columns in enumerate(np.split(pair, np.searchsorted(origin, np.arange(1, len(people))))):
            rows.append((columns, np.ones(len(columns)), 0, people[i]))
        for j in np.unique(shelter):
            # Those who come from at least so far arrive no earlier, and no faster than the roads allow.
            mine = shelter == j
            for far in np.unique(np.quantile(trip[mine], DISTANCE_QUANTILES, method="lower")):
                these = mine & (trip >= far)
                most = min(self.room[j], people[origin[these]].sum(), self.intake[j] * (horizon_min - far))
                rows.append((np.append(pair[these], j), np.append(np.ones(these.sum()), -most), -np.inf, 0))
        # The feasibility cuts, each at this horizon.
        if self._cuts:
            carried = self._carried(horizon_min)
            for outside, out, inside in self._cuts:
                need = self.target - outside - carried[out].sum()
                if need > 0:
                    rows.append((np.arange(q), np.minimum(self.room * inside, need), need, np.inf))

        columns_of, values, lower, upper = zip(*rows, strict=True)
        starts = np.cumsum([0, *map(len, values)])
        matrix = sparse.csr_array(
            (np.concatenate(values), np.concatenate(columns_of), starts), (len(rows), q + len(pair))
        )
        cost = {"": 0 * trip, "people": -np.ones(len(trip)), "travel": self._mean_min[origin, shelter]}[aim]
        solver = minimiser(
            np.concatenate([np.zeros(q), cost]),
            (np.append(self.required, 0 * trip), np.append(self.among, people[origin]).astype(float)),
            matrix,
            (np.array(lower, dtype=float), np.array(upper, dtype=float)),
            whole=np.arange(q),
        )
        if aim == "travel":
            return solve_milp(solver, self.clock, gap=TRAVEL_GAP, least_s=GRACE_S, mip_max_nodes=TRAVEL_NODES)
        return solve_milp(solver, self.clock, gap=0, least_s=GRACE_S)
