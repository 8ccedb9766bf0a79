"""Open p of q shelters so that the roads carry the most into them.

The problem and the three methods are those of Mazraeh Farahani, Chaharsooghi, Nakhai Kamalabadi and Teimoury. The value
is submodular in the open set, so no shelter adds more than it is worth alone, and every minimum cut bounds every set.

Each set that is solved thus leaves Benders cuts of the form value(S) <= constant + sum of weight_j over S. A node of
the branch and bound has some shelters chosen and some free. Its upper bound is the least of these over all cuts, each
completed with the free shelters of greatest weight. With failures, a cut of the network under any one failure bounds
the worst case too.
"""

import heapq
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints, mask_of
from ..clock import Clock
from .failures import NO_ROADS, WorstCase, without_idle_failures, worst_failures
from .flows import FlowSolver
from .problem import ROUNDING, TOLERANCE, BendersCut, Failures, Opened

BOUND_DIGITS = 9  # of a bound as a share of UB1, so that equal bounds tie in the queue


@dataclass(frozen=True)
class ShelterChoice:
    """The shelters to open and what they are sure to be worth. No choice is worth more than `bound`."""

    opened: Opened
    value: float
    bound: float
    all_open: float  # the paper's UB1: the value with every shelter open
    failed: Ints  # the roads of the worst case found
    worst_proven: bool
    finished: bool

    @property
    def gap(self) -> float:
        """The share of the bound that the value may fall short by: 0 once it is proven best."""
        return 0.0 if self.bound <= self.value * (1 + TOLERANCE) + ROUNDING else 1 - self.value / self.bound


def choose_shelters(
    flows: FlowSolver,
    count: int,
    *,
    required: Opened = (),
    failures: Failures | None = None,
    method: str = "branch-and-bound",
    clock: Clock | None = None,
    on_best: Callable[[Opened, float], None] = lambda opened, value: None,
) -> ShelterChoice:
    """Choose `count` shelters, the required ones among them. At the deadline, return the best so far."""
    search = _ShelterSearch(flows, count, required, failures, clock or Clock(), on_best)
    methods = {"branch-and-bound": search.branch_and_bound, "repeat": search.repeat, "greedy": search.greedy}
    finished, bound = methods[method]()
    if not search.opened:
        search.try_set(search.start)
    worst = search.worst
    failed = without_idle_failures(flows, failures, search.opened, worst) if failures else NO_ROADS
    bound = max(min(max(bound, search.unsettled), search.bound(required, search.free)[0]), worst.guaranteed)
    return ShelterChoice(
        search.opened, worst.guaranteed, bound, search.all_open, failed, worst.guaranteed == worst.value, finished
    )


@dataclass
class _ShelterSearch:
    """The Benders cuts so far and the incumbent. Each method returns whether it finished, and its own upper bound."""

    flows: FlowSolver
    count: int
    required: Opened
    failures: Failures | None
    clock: Clock
    on_best: Callable[[Opened, float], None]

    def __post_init__(self) -> None:
        flows, shelters = self.flows, len(self.flows.problem.shelter)
        self._first_min = flows.problem.first_arrival_min(flows.problem.time_min)
        self.free = ~mask_of(self.required, shelters)
        flow = flows.solve(tuple(range(shelters)))
        self.all_open = flow.value
        self.start = self._filled(self.required, self.free, flow.intake)
        self._constant = np.array([0.0, flow.value])
        self._weight = np.array([flows.max_value, np.zeros(shelters)])
        self._alone: dict[int, Ints] = {}  # for each shelter that has been solved alone, the roads that it then uses
        self._tried: set[Opened] = set()
        self.opened: Opened = ()
        self.worst = WorstCase(NO_ROADS, -1.0, -1.0)
        self.unsettled = 0.0  # the most that a set may be worth whose worst case is not proven

    def _filled(self, chosen: Opened, free: Bools, merit: Floats) -> Opened:
        """Complete a set with the free shelters of most merit, and among equals the nearest."""
        rest = np.flatnonzero(free)[np.lexsort((self._first_min[free], -merit[free]))]
        return tuple(sorted([*chosen, *rest[: self.count - len(chosen)].tolist()]))

    def _pruned(self, bound: float) -> bool:
        return bound <= self.worst.guaranteed * (1 + TOLERANCE)

    def _add_cuts(self, cuts: list[BendersCut]) -> None:
        self._constant = np.append(self._constant, [cut.constant for cut in cuts])
        self._weight = np.vstack([self._weight, *(np.minimum(cut.weight, self.flows.max_value) for cut in cuts)])

    def bound(self, chosen: Opened, free: Bools) -> tuple[float, Floats]:
        """Bound the sets made of `chosen` and free shelters. Return the weights of the tightest bound too."""
        totals = self._constant + self._weight[:, list(chosen)].sum(axis=1)
        if missing := self.count - len(chosen):
            totals += np.partition(self._weight[:, free], -missing, axis=1)[:, -missing:].sum(axis=1)
        return float(totals.min()), self._weight[totals.argmin()]

    def _solve_alone(self, shelter: int) -> None:
        flow = self.flows.solve((shelter,))
        self._alone[shelter] = np.unique(self.failures.road[flow.rate > 0]) if self.failures else NO_ROADS
        self.flows.max_value[shelter] = min(self.flows.max_value[shelter], flow.value)
        np.minimum(self._weight, self.flows.max_value, out=self._weight)

    def _evaluate(self, opened: Opened, enough: float, *, learn: bool = True) -> WorstCase:
        """Find a set's value, or that it is no more than `enough`, and keep the cuts that this gives."""
        flows = self.flows
        if not self.failures:
            value, cuts = flows.value_and_cuts(opened) if learn else (flows.value(opened), [])
            self._add_cuts(cuts)
            return WorstCase(NO_ROADS, value, value)
        worst = worst_failures(flows, self.failures, opened, self.clock, enough)
        if len(opened) == self.count and worst.guaranteed < worst.value:
            self.unsettled = max(self.unsettled, worst.value)
        if learn and self.clock.left():
            capacity = flows.problem.capacity * ~self.failures.lost(worst.roads)
            alone = flows.max_value.copy()
            cuts = flows.value_and_cuts(opened, capacity)[1]
            for shelter, roads in self._alone.items():
                if np.isin(worst.roads, roads).any():
                    alone[shelter] = flows.value((shelter,), capacity)
            cuts = [BendersCut(cut.constant, np.minimum(cut.weight, alone)) for cut in cuts]
            self._add_cuts([BendersCut(0.0, alone), *cuts])
        return worst

    def _keep(self, opened: Opened, worst: WorstCase) -> None:
        self._tried.add(opened)
        if worst.guaranteed > self.worst.guaranteed:
            self.opened, self.worst = opened, worst
            self.on_best(opened, worst.guaranteed)

    def try_set(self, opened: Opened, *, learn: bool = True) -> None:
        """Solve a full set, and keep it if it is the best so far."""
        if opened not in self._tried:
            self._keep(opened, self._evaluate(opened, self.worst.guaranteed, learn=learn))

    def repeat(self) -> tuple[bool, float]:
        """The paper's E1: solve each choice in turn."""
        for rest in itertools.combinations(np.flatnonzero(self.free).tolist(), self.count - len(self.required)):
            if not self.clock.left():
                return False, np.inf
            self.try_set(tuple(sorted(self.required + rest)), learn=False)
        return True, 0.0

    def greedy(self) -> tuple[bool, float]:
        """For the paper's H1: add the shelter that gains most, solving only those whose bound could win."""
        chosen = self.required
        free = self.free.copy()
        while len(chosen) < self.count:
            waiting = {j: tuple(sorted((*chosen, j))) for j in np.flatnonzero(free).tolist()}
            best = -1
            worth = WorstCase(NO_ROADS, -1.0, -1.0)
            while waiting:
                so_far = self._constant + self._weight[:, list(chosen)].sum(axis=1)
                upper_bound = (self._weight + so_far[:, None]).min(axis=0)
                shelter = max(waiting, key=lambda j: (upper_bound[j], self.flows.max_value[j], -self._first_min[j]))
                if upper_bound[shelter] <= worth.guaranteed * (1 + TOLERANCE):
                    break
                if not self.clock.left():
                    self.try_set(self._filled(chosen, free, upper_bound))
                    return False, np.inf
                if chosen and shelter not in self._alone:
                    self._solve_alone(shelter)
                elif (other := self._evaluate(waiting.pop(shelter), worth.guaranteed)).guaranteed > worth.guaranteed:
                    best = shelter
                    worth = other
            chosen = tuple(sorted((*chosen, best)))
            free[best] = False
            if len(chosen) == self.count:
                self._keep(chosen, worth)
        return True, 0.0 if self.count == len(self.required) + 1 else np.inf  # a single step weighs every choice

    def branch_and_bound(self) -> tuple[bool, float]:
        """The paper's E2, for any p: start from the shelters that receive most, and go on best bound first."""
        if not self.failures:
            self.try_set(self.start)
        heap: list[tuple[float, int, int, Opened, Bools]] = []
        order = itertools.count()
        scale = self.all_open or 1.0
        splits = 0

        def push(chosen: Opened, free: Bools) -> None:
            if not self._pruned(bound := self.bound(chosen, free)[0]):
                # Rounding makes equal bounds tie, and then the deepest and newest node goes first.
                heapq.heappush(heap, (-round(bound / scale, BOUND_DIGITS), -len(chosen), -next(order), chosen, free))

        push(self.required, self.free)
        while heap:
            if not self.clock.left():
                return False, -heap[0][0] * scale
            # Cuts that were learnt since the node was queued may have lowered its bound.
            key, _, _, chosen, free = heapq.heappop(heap)
            bound, weight = self.bound(chosen, free)
            if self._pruned(bound) or round(bound / scale, BOUND_DIGITS) < -key:
                push(chosen, free)
                continue
            # Tighten the weights of the node's best completion, else solve it if it is a leaf, else branch.
            completion = self._filled(chosen, free, weight + 1e-9 * self.flows.max_value)  # that orders equal weights
            unknown = [j for j in completion if j not in self._alone and (self.count > 1 or self.failures)]
            if unknown:
                self._solve_alone(unknown[0])
                push(chosen, free)
            elif self.count in (len(chosen), len(chosen) + free.sum()):
                self.try_set(completion)
                splits = 0
            else:
                if (splits := splits + 1) % self.flows.params.dive_every == 0:
                    self.try_set(completion)
                shelter = max((j for j in completion if free[j]), key=lambda j: weight[j])
                others = free & (np.arange(len(free)) != shelter)
                push(chosen, others)
                push((*chosen, shelter), others)
        return True, 0.0
