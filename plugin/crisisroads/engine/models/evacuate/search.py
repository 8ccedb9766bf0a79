"""The earliest end of an evacuation: a search over the horizon, between a lower bound and the incumbent.

The first incumbent sends everyone by a quickest route. The horizon starts at the lower bound. While the LP leaves
people behind, its duals point to sets of origins and shelters that raise the bound, and the horizon rises by a
safeguarded Newton step. Once the LP serves everyone, the search bisects, and the last such solution is rounded.

One slot, in which every route runs at one rate throughout, gives the simplest solution. The search is repeated with
finer slots only while the incumbent is far from the bound.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...arrays import Bools
from ..clock import Clock
from .aggregation import Aggregation
from .bound import LowerBound
from .flows import StaticFlows, most_placed
from .master_lp import NOBODY, SERVED, LpSolution, MasterLp
from .penalty_method import PenaltyMethod
from .problem import CONNECTOR_MIN, EvacuationProblem
from .rounding import in_whole_people
from .routes import Departure, Route, clearance_of, people_of
from .slots import Slots
from .timetable import Timetable

OPTIMAL_WITHIN_MIN = 0.1 / 60  # a gap that counts as none, since the bound rounds each link's time down
SOONER = 1e-6  # clearance times that differ by a smaller share are equal

# How far the search goes. Each of these buys a smaller gap with time.
SLOTS = (1, 4, 12, 48)  # about how many each pass has. Finer slots also give more departures
CLOSE_ENOUGH = 0.02  # a gap below which no finer slots are tried
PRECISION = 0.004  # a pass ends when its bracket is this narrow, relatively
NEARLY_SERVED = 0.01  # under deadlines, an LP that leaves a smaller share is rounded all the same
MOST_HORIZONS = 14  # tried in a pass
MOST_WORK = 1.2e8  # in `MasterLp.work`, for all passes together
FIRST_PASS_WORK = 3  # times as much for the first pass, without which the solution is poor
SIMPLIFY_WORK = MOST_WORK / 10  # on top, for each pass's `MasterLp.simplify`
BALANCE_TIME_SHARE = 0.95  # the rest is for rounding

# The steps of the horizon. Longer ones reach a solution sooner, and leave more to bisect.
FIRST_MARGIN = 0.04  # above the bound in a large network, where an LP that fails would use up the time
OVERSHOOT = 1.1  # times the Newton step, so as to land just beyond the least horizon
LEAST_STEP = 0.9  # times `PRECISION`: just under 1, so that success after a least step ends the pass
STEP_GROWTH = 1.6  # of the least step with each turn, so that poor Newton steps cannot crawl
TURNS_BEFORE_GROWTH = 2

# The routes that an LP starts with. More of them save rounds of pricing, and slow each solve.
POOLED_SOLUTIONS = 3  # the latest ones, whose routes are kept
LONGEST_RUSH = 100  # in the seeding flow, an origin sends at most this many times its people over the horizon

# Rounding and tidying.
INTEGER_SLACKS = (0.01, 0.02)  # how much later the MILP's horizons are. Later: more likely to fit everyone
MOST_INTEGER_DEPARTURES = 200  # beyond this, the MILP is too slow to be worth its gain
TIDY_SLACK = 0.005  # how much later a solution may end for having fewer departures
TIDY_ROUNDS = 2  # More: slightly fewer departures, for more time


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

    def beats(self, other: "Evacuation") -> bool:
        """Tell whether it shelters more than another solution, or as many sooner."""
        return (-self.evacuated, self.clearance_min * (1 + SOONER)) < (-other.evacuated, other.clearance_min)


class Search:
    """The incumbent, which shelters `target` people, the lower bound, and what one LP hands to the next."""

    def __init__(
        self,
        problem: EvacuationProblem,
        clock: Clock,
        effort: float,
        rival: Evacuation | None,
        start: Timetable | None = None,
        known_min: float = 0.0,
    ) -> None:
        self.problem = problem
        self.graph = problem.graph
        self.clock = clock
        self.effort = effort
        self.known_min = known_min
        self.to_beat = (rival.evacuated, rival.clearance_min * (1 - PRECISION)) if rival else (0, np.inf)
        self.target = 0
        self.incumbent = start or in_whole_people(self.graph, [], clock)
        self.incumbent_min = np.inf
        self.offer(self.incumbent)
        self.work = 0.0
        self.most_work = np.inf
        self.spare = 0.0  # how many more than `target` the LP is to shelter, for the rounding to lose
        self.recent: list[list[Route]] = [self.incumbent.routes]
        self._seeded_min = 0.0
        self._last: LpSolution | None = None

    @cached_property
    def bound(self) -> LowerBound:
        """The bound for the `target` of the moment at which it is first needed. It holds for any more people too."""
        return LowerBound(self.graph, self.target, self.clock, self.incumbent_min - OPTIMAL_WITHIN_MIN, self.known_min)

    @cached_property
    def aggregation(self) -> Aggregation:
        """The origins as the LP sees them."""
        return Aggregation(self.problem)

    @cached_property
    def pooled_most(self) -> int:
        """How many of those could have a place."""
        return most_placed(self.aggregation.graph)

    @property
    def is_beaten(self) -> bool:
        """Whether the rival is out of reach."""
        return (-self.target, self.bound.minutes) >= (-self.to_beat[0], self.to_beat[1])

    @property
    def stopped(self) -> bool:
        """Whether the work or the time is used up, or the rival is out of reach."""
        return self.work > self.most_work or self.is_beaten or self.clock.expired

    def offer(self, table: Timetable) -> None:
        """Make a timetable the incumbent if it shelters more, or as many sooner."""
        people, clearance_min = people_of(table.departures), clearance_of(table.departures)
        if (-people, clearance_min) < (-self.target, self.incumbent_min):
            self.incumbent = table
            self.target = people
            self.incumbent_min = clearance_min
            self.clock.found(people, clearance_min, table.departures)

    def balance(self) -> None:
        """Bring the end forward in one slot without the simplex method, unless it is near the bound already."""
        if self.incumbent_min <= self.bound.minutes * (1 + CLOSE_ENOUGH) or self.stopped:
            return
        clock = self.clock.share(BALANCE_TIME_SHARE)
        self.offer_rounded(PenaltyMethod(self.aggregation.graph, self.bound.minutes, clock).solve())
        self.recent.append(self.incumbent.routes)

    def shorten(self, passes: Sequence[int] = SLOTS) -> None:
        """Bring the end forward, with ever more slots while it is far from the bound."""
        for slots in passes:
            self.most_work = MOST_WORK * self.effort * (FIRST_PASS_WORK if slots == 1 else 1)
            gap_min = self.incumbent_min - self.bound.minutes - OPTIMAL_WITHIN_MIN
            if gap_min <= 0 or self.stopped:
                break
            if gap_min <= CLOSE_ENOUGH * self.bound.minutes and (slots > 1 or self.aggregation.are_used):
                break
            self.descend(slots)

    def slots_for(self, slots: int) -> Callable[[float], Slots]:
        """Return what cuts any horizon of a pass into about this many slots."""
        return partial(Slots, slot_min=np.inf if slots == 1 else round_slot(self.incumbent_min / slots))

    def offer_rounded(self, departures: list[Departure]) -> None:
        """Offer an LP's departures in whole people."""
        self.offer(
            in_whole_people(
                self.graph, self.aggregation.spread(departures), self.clock, keep_times=not self.aggregation.are_used
            )
        )

    def descend(self, slots: int) -> None:
        """Close in on the least horizon by which an LP with about this many slots serves everyone, and round that."""
        # `low` is where the LP is thought to fail. Unlike the lower bound, it is not proven.
        low, high = self.bound.minutes, self.incumbent_min
        horizon = self._first_horizon(slots)
        cut = self.slots_for(slots)
        shortfall = np.inf
        served: tuple[MasterLp, LpSolution] | None = None
        for turn in range(MOST_HORIZONS):
            lp, solution = self._solve(cut(horizon))
            if solution.shortfall < SERVED:
                served = lp, solution
                high = horizon
                horizon = (low + high) / 2
            elif self.graph.has_deadlines and not served and abs(shortfall - solution.shortfall) < NOBODY:
                break  # it is the deadlines that these slots cannot meet, and a later horizon is no help
            else:
                shortfall = solution.shortfall
                if self.graph.has_deadlines and shortfall < NEARLY_SERVED * self.target:
                    self.offer_rounded(solution.departures)
                    high = min(high, self.incumbent_min)
                self.bound.try_prices(solution.origin_price[self.aggregation.leader], solution.shelter_price)
                low, horizon = self._step_up(horizon, high, solution, turn)
            if high - low <= PRECISION * high or self.stopped:
                break
        if served:
            self._round(*served, cut)
        else:
            self.offer_rounded(solution.departures)

    def _first_horizon(self, slots: int) -> float:
        low, high = self.bound.minutes, self.incumbent_min
        if slots > 1:
            return low + min(CLOSE_ENOUGH / 2 * low, (high - low) / 2)
        horizon = low + 2 * CONNECTOR_MIN  # the bound leaves out the time that the connectors take
        return min(horizon + FIRST_MARGIN * low, (horizon + high) / 2) if self.graph.is_large else horizon

    def _step_up(self, failed: float, high: float, solution: LpSolution, turn: int) -> tuple[float, float]:
        """Return the bracket's new lower end and the next horizon, after a horizon that left people behind."""
        newton = solution.shortfall / solution.gain_per_min if solution.gain_per_min else 0.0
        low = failed + newton / 2  # the slope is an estimate, so only half the step is ruled out
        if self.bound.minutes > low:
            low = self.bound.minutes
            horizon = max(low + 2 * CONNECTOR_MIN, failed + newton)
        else:
            least = failed * PRECISION * LEAST_STEP * STEP_GROWTH ** max(turn - TURNS_BEFORE_GROWTH, 0)
            horizon = failed + max(OVERSHOOT * newton, least)

        # A step out of the bracket gives way to bisection.
        if horizon >= high or (self.graph.has_deadlines and not newton):
            low = min(low, (failed + high) / 2)
            horizon = (low + high) / 2
        return low, horizon

    def _round(self, lp: MasterLp, solution: LpSolution, cut: Callable[[float], Slots]) -> None:
        """Offer an LP's solution in whole people: simplified, else as it is, else by the MILP."""
        horizon = lp.slots.horizon_min
        if not self.clock.expired:
            simple = lp.simplify(lp.work + SIMPLIFY_WORK)
            self.offer_rounded(simple.departures)
        if self.incumbent_min > horizon * (1 + PRECISION):
            self.offer_rounded(solution.departures)

        # In a small crowd each person counts, and rounding one row at a time can cost more than the slots gained.
        for slack in INTEGER_SLACKS:
            near_enough = self.incumbent_min < horizon * (1 + slack + CLOSE_ENOUGH / 2)
            if near_enough or self.aggregation.are_used or len(solution.departures) > MOST_INTEGER_DEPARTURES:
                break
            if not self.stopped:
                whole = self._solve(cut(horizon * (1 + slack)))[0].solve_in_integers()
                self.offer_rounded(whole)

    def _solve(self, slots: Slots) -> tuple[MasterLp, LpSolution]:
        """Solve one horizon's LP, starting from the routes and rows that earlier ones needed."""
        horizon_min = slots.horizon_min
        lp = MasterLp(self.aggregation.graph, min(self.target + self.spare, self.pooled_most), slots, self.clock)
        has_moved = abs(horizon_min - self._seeded_min) > CLOSE_ENOUGH * horizon_min
        if lp.slots.count == 1 and not self.graph.is_large and has_moved:
            self._seeded_min = horizon_min
            lp.add_routes(self._seed_routes(horizon_min))
        pool = [*self.recent[-POOLED_SOLUTIONS:], self.incumbent.routes]
        lp.add_routes(route for routes in pool for route in routes)
        lp.add_routes(self.bound.routes)
        self.bound.routes = []
        if self._last:
            lp.inherit_rows(self._last.tight_arc, self._last.tight_rest_min)

        solution = self._last = lp.solve(self.most_work - self.work)
        self.recent.append([item.route for item in solution.departures])
        self.work += lp.work
        return lp, solution

    def _seed_routes(self, horizon_min: float) -> list[Route]:
        """Return the routes of a static flow at the rates that would just empty each origin by the horizon."""
        graph = self.aggregation.graph
        flows = self.bound.flows if graph is self.graph else StaticFlows(graph)
        spare_min = np.maximum(horizon_min - graph.trip_min.min(axis=1), horizon_min / LONGEST_RUSH)
        supply = graph.people / spare_min
        intake = graph.room * supply.sum() / graph.people.sum()
        return flows.routes(flows.repeated(supply, intake, horizon_min))

    def finish(self) -> list[Departure]:
        """Return the incumbent, with as few departures as `TIDY_SLACK` allows."""
        at_bound = self.incumbent_min <= self.bound.minutes + OPTIMAL_WITHIN_MIN
        end_min = self.incumbent_min * (1 if at_bound else 1 + TIDY_SLACK)
        for _ in range(TIDY_ROUNDS):
            if self.clock.expired:
                break
            self.incumbent.tidy(end_min)
            self.incumbent.hasten()
        return self.incumbent.departures


def round_slot(minutes: float) -> float:
    """Round to whole minutes, or to a half, a quarter and so on: where links take whole minutes, slots then line up."""
    return float(np.ceil(minutes) if minutes > 0.5 else 2 ** np.ceil(np.log2(minutes)))
