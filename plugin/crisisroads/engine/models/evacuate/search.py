"""The earliest end of an evacuation: a search over the horizon, between a lower bound and the incumbent.

The first incumbent sends everyone by a quickest route. The horizon starts at the lower bound, and rises in growing
steps while the LP leaves people behind. Once the LP serves everyone, the search bisects, and the last such solution is
rounded. The incumbent is only ever replaced by a better one.

One slot, in which every route runs at one rate throughout, gives the simplest solution. The search is repeated with
finer slots only while the incumbent is far from the bound. With very many origins, `penalty_method` is used instead.
"""

import itertools
from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Bools
from ..clock import Clock
from .aggregation import Aggregation
from .master_lp import LpSolution, MasterLp
from .params import PenaltyParams
from .penalty_method import PenaltyMethod
from .problem import EvacuationProblem
from .rounding import in_whole_people
from .routes import Departure, clearance_of, people_of
from .slots import Slots, round_slot
from .static_flows import placement_cut
from .tolerances import CONNECTOR_MIN, NOBODY, OVERLOAD


@dataclass(frozen=True)
class Evacuation:
    """A schedule. No solution that shelters as many ends before `lower_bound_min`."""

    departures: list[Departure]
    lower_bound_min: float
    opened: Bools
    most: int  # no solution shelters more

    @property
    def evacuated(self) -> int:
        """How many reach a shelter."""
        return people_of(self.departures)

    @property
    def clearance_min(self) -> float:
        """When the last of them arrives."""
        return clearance_of(self.departures)

    def with_bounds_of(self, relaxed: "Evacuation") -> "Evacuation":
        """Take over a relaxation's bounds. That on the end is for as many as it shelters, and is void for fewer."""
        bound_min = relaxed.lower_bound_min if self.evacuated >= relaxed.evacuated else 0.0
        return replace(self, lower_bound_min=bound_min, most=relaxed.most)

    def beats(self, other: "Evacuation") -> bool:
        """Tell whether it shelters more than another solution, or as many sooner."""
        return (-self.evacuated, self.clearance_min * (1 + OVERLOAD)) < (-other.evacuated, other.clearance_min)


class HorizonSearch:
    """Searches over the horizon. It keeps the `incumbent`, which shelters `people` by `end_min`, and the last LPs."""

    def __init__(self, problem: EvacuationProblem, clock: Clock) -> None:
        self.problem, self.graph, self.params, self.clock = problem, problem.graph, problem.params, clock
        self.incumbent: list[Departure] = []
        self.people, self.end_min = 0, np.inf
        self.work_left = self.params.work
        self._recent: deque[LpSolution] = deque(maxlen=3)
        self.offer(in_whole_people(self.graph, [], clock))

    @cached_property
    def aggregation(self) -> Aggregation:
        """The origins as the LP sees them."""
        return Aggregation(self.problem)

    @cached_property
    def most_aggregated(self) -> int:
        """How many of the people of those origins could have a place."""
        return placement_cut(self.aggregation.graph).value

    @cached_property
    def rush_until_min(self) -> float:
        """About when the last of those who race a deadline would arrive at the nearest shelter. It is 0 if none do."""
        graph = self.graph
        origin = np.flatnonzero(np.isfinite(graph.trip_min).any(axis=1) & (graph.people > 0))
        nearest = graph.trip_min[origin].argmin(axis=1)
        arrival = graph.last_min[origin, nearest] + graph.trip_min[origin, nearest]
        return float(arrival[np.isfinite(arrival)].max(initial=0))

    @property
    def stopped(self) -> bool:
        """Whether the work or the time is used up."""
        return self.work_left <= 0 or self.clock.expired

    def is_small(self, solution: LpSolution) -> bool:
        """Tell whether an LP's solution is worth a MILP."""
        is_few = 0 < len(solution.departures) <= self.params.integer_up_to
        return is_few and not self.aggregation.is_used and not self.stopped

    def offer(self, departures: list[Departure]) -> None:
        """Make a feasible schedule the incumbent if it shelters more, or as many sooner."""
        people, end_min = people_of(departures), clearance_of(departures)
        if (-people, end_min) < (-self.people, self.end_min):
            self.incumbent, self.people, self.end_min = departures, people, end_min
            self.clock.found(people, end_min, departures)

    def offer_rounded(self, solution: list[Departure]) -> None:
        """Offer an LP's departures in whole people. If closing roads then cost some, try it by earliest deadline."""
        fractional, keep_times = self.aggregation.disaggregate(solution), not self.aggregation.is_used
        self.offer(whole := in_whole_people(self.graph, fractional, self.clock, keep_times=keep_times))
        if keep_times and people_of(whole) < max(self.people, people_of(solution)) and not self.stopped:
            self.offer(in_whole_people(self.graph, fractional, self.clock, urgent_first=True))

    def solve(self, lp: MasterLp) -> LpSolution:
        """Solve an LP, starting from the routes and rows that the incumbent and the latest LPs needed."""
        schedules = [*(solution.departures for solution in self._recent), self.incumbent]
        lp.add_routes(item.route for departures in schedules for item in departures)
        if self._recent:
            lp.inherit_rows(self._recent[-1])
        self._recent.append(solution := lp.solve(self.work_left))
        self.work_left -= lp.work
        return solution

    def shorten(self, bound_min: float, slot_counts: list[int]) -> None:
        """Bring the end forward, with ever more slots while it is far from a lower bound."""
        params, self.work_left = self.params, self.params.work
        for count in slot_counts:
            good_gap = params.precision_share if count == slot_counts[0] else params.good_gap
            if self.end_min <= bound_min * (1 + good_gap) + 2 * CONNECTOR_MIN or self.stopped:
                break
            graph = self.aggregation.graph
            if np.count_nonzero(graph.people) >= graph.tuning[PenaltyParams].from_origins and not graph.has_deadlines:
                self.offer_rounded(PenaltyMethod(graph, bound_min, self.clock).solve())
                break
            self._search_horizon(bound_min, count)
            if count == slot_counts[0]:
                self.work_left = params.finer_work

    def _search_horizon(self, bound_min: float, count: int) -> None:
        """Close in on the least horizon by which an LP with about this many slots serves everyone, and round that."""
        params, graph = self.params, self.aggregation.graph
        slot_min = rush_slot_min = np.inf if count == 1 else round_slot(self.end_min / count)
        if count > 1 and self.rush_until_min:
            rush_slot_min = round_slot(min(self.rush_until_min, self.end_min) / count)

        def lp_for(horizon_min: float) -> MasterLp:
            slots = Slots(horizon_min, slot_min, self.rush_until_min, rush_slot_min)
            return MasterLp(graph, min(self.people, self.most_aggregated), slots, self.clock)

        # The LP is thought to fail at `low`. Unlike the lower bound, that is not proven.
        low, high = bound_min, self.end_min
        margin = max(params.first_margin, params.good_gap / 2 if count > 1 else 0)
        horizon = min(low * (1 + margin) + 3 * CONNECTOR_MIN, (low + high) / 2)
        solutions: list[LpSolution] = []
        for turn in itertools.count():
            solutions.append(solution := self.solve(lp_for(horizon)))
            if solution.serves_all:
                high, horizon = horizon, (low + horizon) / 2
            elif graph.has_deadlines and turn and abs(solutions[-2].shortfall - solution.shortfall) < NOBODY:
                break  # It is the deadlines that these slots cannot meet, so a later horizon is no help.
            else:
                # If people arrived at an even rate, the horizon would be too early by the share who are left.
                step = max(solution.shortfall / self.people, params.precision_share / 2) * 1.5 ** (turn + 1)
                low, horizon = horizon, min(horizon * (1 + step), (horizon + high) / 2)
            if high - low <= params.precision_share * high or self.stopped:
                break
        served = [solution for solution in solutions if solution.serves_all]
        best = served[-1] if served else min(solutions, key=lambda item: (not item.is_feasible, item.shortfall))
        self.offer_rounded(best.departures)

        # In a small crowd each person counts, so rounding can cost more than the slots gained. A MILP with a slightly
        # later horizon then does better.
        for horizon in (high * (1 + params.good_gap / 2), high * (1 + params.good_gap)):
            if served and self.end_min > horizon * (1 + params.good_gap / 2) and self.is_small(best):
                self.solve(lp := lp_for(horizon))
                self.offer_rounded(lp.solve_in_integers().departures)
