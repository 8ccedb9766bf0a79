"""Which p shelters to open, so that the most are sheltered soonest: a logic-based Benders decomposition.

The master problem is a MILP for one horizon T. y_j opens shelter j, and x_ij people go there from origin i, for the
pairs whose quickest trip is at most T. Arc a carries at most k_a people: its capacity for as long as it is of use.

    sum y_j = p,    sum x_ij >= E,    sum_j x_ij <= P_i,    sum_i x_ij <= C_j y_j
    sum of x_ij over the shelters in S  <=  people in S + sum of k_a over the arcs into S     cut-set inequalities
    sum of y_j over a choice that has been scheduled  <=  p - 1                               no-good cuts

S is any set of nodes. A max flow tests the master's choice on the true roads, and each connected part beyond its
minimum cut becomes such a set. The first sets are those around the shelters' entrances. Every solution that ends by T
meets these rows, so an infeasible master proves that no choice that is left ends by T. Bisection on T finds the choice
that may end earliest. The subproblem schedules that choice in full, and a no-good cut removes it. The lower bound is
the least of the master's and the subproblems'.

E is the most that any choice shelters. Under deadlines that is not known beforehand. E is then the incumbent's, and the
master, with no limit on T, is first asked for choices that might shelter more.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, mask_of, sums
from ..clock import Clock
from ..highs import Variables, incidence, minimiser
from ..milp import GRACE_S, MilpAnswer, solve_milp
from .params import NetworkDesignParams
from .problem import EvacuationGraph, EvacuationProblem
from .rounding import in_whole_people
from .routes import clearance_of
from .schedule import evacuate
from .search import Evacuation
from .static_flows import placement_cut, road_cut
from .tolerances import CONNECTOR_MIN, NEARLY_WHOLE


def choose_shelters(problem: EvacuationProblem, count: int, required: Bools, among: Bools, clock: Clock) -> Evacuation:
    """Open `count` of the shelters `among`, the required ones included. The bounds hold for every such choice."""
    graph, params = problem.graph, problem.tuning[NetworkDesignParams]
    master, solutions = _BendersMaster(graph, count, required, among), list[Evacuation]()
    most_choices = np.clip(params.scheduled_arcs / max(len(graph.open), 1), *params.choice_limits)

    def schedule(opened: Bools, rival: Evacuation | None) -> Evacuation:
        """Schedule a choice, and return the better of it and its rival."""
        solution = replace(evacuate(replace(problem, room=problem.room * opened), clock, rival=rival), opened=opened)
        master.scheduled.append(opened)
        solutions.append(solution)
        return solution if rival is None or solution.beats(rival) else rival

    # The greedy schedule of the fullest choice gives a horizon that is about feasible.
    proposing = clock.share(params.proposal_share)
    opened, most = master.fullest(proposing)
    master.target = min(placement_cut(graph, opened=opened).value, most)
    if not master.target:
        return Evacuation([], 0.0, opened, most)
    greedy = in_whole_people(replace(problem, room=problem.room * opened).graph, [], clock)
    master.add_entrances(horizon_min := clearance_of(greedy) + 2 * CONNECTOR_MIN)
    proposal = master.earliest(horizon_min, proposing)
    best = schedule(opened if proposal is None else proposal, None)

    # Under deadlines a choice may shelter fewer than the master promised, and another one more.
    while best.evacuated < most and not clock.expired:
        opened, most_of_rest = master.fullest(clock)
        most = min(most, max(most_of_rest, *(solution.most for solution in solutions)))
        if most_of_rest <= best.evacuated or len(solutions) >= most_choices:
            break
        best = schedule(opened, best)
    if not best.evacuated:
        return replace(best, most=most)
    if best.evacuated < master.target:
        master.bound_min = 0.0  # It was proven only for more people.
    master.target = best.evacuated

    # Schedule further choices while the master has one that could beat the best.
    while (proposal := master.earliest(best.clearance_min, clock)) is not None and len(solutions) < most_choices:
        if clock.expired or master.bound_min >= best.clearance_min * (1 - problem.params.precision_share):
            break
        best = schedule(proposal, best)
    bounds = [solution.lower_bound_min for solution in solutions if solution.most >= best.evacuated]
    return replace(best, lower_bound_min=min(master.bound_min, *bounds), most=most)


def _aggregated_origins(graph: EvacuationGraph) -> tuple[Ints, Floats, Floats]:
    """Return the people of each origin, and their least and mean trips to each shelter.

    Where the pairs are too many, origins with the same shelters in reach and the same nearest one count as one. If that
    is not enough, the nearest is ignored. Either only relaxes the master, so its bound holds.
    """
    reach, group = np.packbits(np.isfinite(graph.trip_min), axis=1), np.arange(len(graph.people))
    for keys in (np.column_stack([graph.trip_min.argmin(axis=1), reach]), reach):
        if (group.max() + 1) * len(graph.room) > graph.tuning[NetworkDesignParams].most_pairs:
            group = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    least = np.full((group.max() + 1, len(graph.room)), np.inf)
    total = np.zeros(least.shape)
    np.minimum.at(least, group, graph.trip_min)
    np.add.at(total, group, graph.trip_min)
    return sums(group, graph.people, 0).astype(np.int64), least, total / np.bincount(group)[:, None]


@dataclass(frozen=True)
class _CutSet:
    """The shelters and the people in a set of nodes, and the arcs into it."""

    shelters: tuple[int, ...]
    people: int
    arcs: tuple[int, ...]


class _BendersMaster:
    """The master problem, over the choices not yet scheduled. None shelters `target` people before `bound_min`."""

    def __init__(self, graph: EvacuationGraph, count: int, required: Bools, among: Bools) -> None:
        self.graph, self.count, self.required, self.among = graph, count, required, among
        self.target, self.bound_min = 0, 0.0
        self.scheduled: list[Bools] = []
        self._cut_sets: list[_CutSet] = []
        self._people, self._trip_min, self._mean_min = _aggregated_origins(graph)

    def fullest(self, clock: Clock) -> tuple[Bools, int]:
        """Return the choice that may shelter most, however late, and a number that no choice that is left exceeds."""
        while True:
            result = self._solve(np.inf, "people", clock)
            most = int(np.clip(NEARLY_WHOLE - result.bound, 0, self.graph.people.sum()))
            if result.values is None:
                roomiest = np.lexsort((-self.graph.room, ~self.among, ~self.required))[: self.count]
                return mask_of(roomiest, len(self.among)), most
            opened = result.values[: len(self.among)] > 0.5
            if not (self.graph.has_deadlines and clock.left() and self._add_cut_sets(opened, np.inf, most)):
                return opened, most

    def earliest(self, before_min: float, clock: Clock) -> Bools | None:
        """Return the choice that may end earliest, and of those the one of least travel. None if none is found."""
        opened = None
        while (horizon := self._least_horizon(before_min, clock)) is not None:
            if (values := self._solve(horizon, "travel", clock).values) is None:
                break
            opened = values[: len(self.among)] > 0.5
            if not self._add_cut_sets(opened, horizon, self.target):
                break
        return opened if self.bound_min < before_min else None

    def _least_horizon(self, before_min: float, clock: Clock) -> float | None:
        """Raise the bound by bisection, and return a horizon just above it at which the master is feasible."""
        precision, high, found = 2 * self.graph.params.precision_share, before_min, None
        horizon = min(self.bound_min * (1 + precision) + CONNECTOR_MIN, high)
        while self.bound_min < before_min and not clock.expired:
            if self._solve(horizon, "", clock).infeasible:
                self.bound_min = horizon
            else:
                high = found = horizon
            if found is not None and high <= self.bound_min * (1 + precision) + CONNECTOR_MIN:
                return found
            horizon = high if found is None else (self.bound_min + high) / 2
        return None

    def _carried(self, horizon_min: float, arcs: Ints) -> Floats:
        """Return k for some arcs. A connector limits nobody, even if it is of use for only an instant."""
        graph = self.graph
        usable_min = graph.usable_min(horizon_min + CONNECTOR_MIN, arcs)
        return np.minimum(graph.per_min[arcs] * usable_min, graph.people.sum())

    def add_entrances(self, horizon_min: float) -> None:
        """Add the sets that would hold the shelters back if people and room had no limit. One max flow finds all."""
        self._add_cut_sets(self.among, horizon_min, np.inf, int(self.graph.people.sum()))

    def _add_cut_sets(self, opened: Bools, horizon_min: float, people: float, more: int = 0) -> bool:
        """Add the sets that keep a choice from sheltering so many people by the horizon, and tell if any is new.

        Each mark is taken to have `more` people or room.
        """
        graph, known = self.graph, len(self._cut_sets)
        ends = graph.people + more * (graph.people > 0), (graph.room + more) * opened
        flow, arcs, part = road_cut(graph, self._carried(horizon_min, graph.open), *ends)
        if flow >= people:
            return False
        for k in np.setdiff1d(part[graph.shelters], -1):
            cut_set = _CutSet(
                tuple(np.flatnonzero(part[graph.shelters] == k).tolist()),
                int(graph.people[part[graph.origins] == k].sum()),
                tuple(arcs[part[graph.head[arcs]] == k].tolist()),
            )
            if cut_set not in self._cut_sets:
                self._cut_sets.append(cut_set)
        return len(self._cut_sets) > known

    def _solve(self, horizon_min: float, aim: str, clock: Clock) -> MilpAnswer:
        """Solve the master, over y and then x. `aim` is the most "people", the least "travel", or mere feasibility."""
        q, people, params = len(self.among), self._people, self.graph.tuning[NetworkDesignParams]
        origin, shelter = np.nonzero(np.isfinite(self._trip_min) & (self._trip_min <= horizon_min))
        ones, leaving, arriving = np.ones(len(origin)), incidence(origin, len(people)), incidence(shelter, q)

        # What enters a set also limits each shelter in it, which tightens the factor of y.
        room = np.minimum(self.graph.room, arriving @ people[origin]).astype(float)
        arcs, carried = np.array([a for own in self._cut_sets for a in own.arcs], int), np.zeros(len(self.graph.tail))
        carried[arcs] = self._carried(horizon_min, arcs)
        inside, limits = np.zeros((len(self._cut_sets), q)), np.zeros(len(self._cut_sets))
        for k, cut_set in enumerate(self._cut_sets):
            inside[k, cut_set.shelters], limits[k] = 1, cut_set.people + carried[list(cut_set.arcs)].sum()
            room = np.where(inside[k], np.minimum(room, limits[k]), room)

        # Each block of rows has its factors of y, its factors of x, and its two limits.
        rows = [
            (np.ones((1, q)), None, self.count, self.count),
            (np.reshape(self.scheduled, (-1, q)), None, 0, self.count - 1),
            (None, ones[None], 0 if aim == "people" else self.target, np.inf),
            (None, leaving, 0, people),
            (sparse.diags(-room), arriving, -np.inf, 0),
            (None, sparse.csr_array(inside) @ arriving, 0, limits),
        ]
        cost = {"": 0, "people": -1, "travel": self._mean_min[origin, shelter]}[aim]
        y = Variables(q, lower=self.required, upper=self.among, whole=True)
        solver = minimiser([y, Variables(len(origin), cost, upper=people[origin])], rows)
        if aim == "travel":
            return solve_milp(solver, clock, gap=params.milp_gap, least_s=GRACE_S, mip_max_nodes=params.milp_nodes)
        return solve_milp(solver, clock, gap=0, least_s=GRACE_S)
