"""One evacuation: the most people first, then the earliest end.

Without deadlines the most people is a bipartite max flow, and the first timetable shelters them. With deadlines it
depends on the traffic. The LP of `master_lp` is then first solved with a horizon so late
that only the deadlines bind, in ever shorter slots. The end is searched afterwards, for as many as that shelters.
`time_expanded` bounds both.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..clock import Clock
from .flows import most_placed
from .master_lp import SERVED, MasterLp
from .problem import TOWN_FROM, EvacuationProblem
from .rounding import in_whole_people, to_nearest
from .routes import Departure, Route, people_of
from .search import MOST_INTEGER_DEPARTURES, MOST_WORK, OPTIMAL_WITHIN_MIN, SLOTS, Evacuation, Search, round_slot
from .slots import Slots
from .time_expanded import earliest_end, most_in_time

COARSE_ENOUGH = 0.05  # a gap with which the first search of a town is also the last
MOST_SIMPLEX_ROUTES = 1000  # in a large network; with more, the simplex method ends no LP within minutes
RUSH_SLOTS = (4, 12, 48)  # about how many each pass for more people has. Finer slots also give more departures
FEW_ENOUGH = 0.005  # a gap in people below which no finer slots are tried
FEW_PEOPLE = 5  # a loss to rounding that another pass may well make good
DETOUR = 1.5  # the horizon of those passes allows for trips this many times the quickest
RUSH_TIME_SHARE = 2 / 3  # the most that they take from the search for the end
BOUND_TIME_SHARE = 2 / 3  # and the most that its bound takes of what is left


def evacuate(
    problem: EvacuationProblem,
    clock: Clock,
    *,
    rival: Evacuation | None = None,
    effort: float = 1,
    known_min: float = 0.0,
) -> Evacuation:
    """Shelter as many as possible, as early as possible.

    The search gives up once its bounds show that it cannot beat a `rival`. `effort` scales its allowance of work.
    Without deadlines, `known_min` is a lower bound to start from.
    """
    opened = np.ones(len(problem.room), dtype=bool)
    most = most_placed(problem.graph)
    if not most:
        return Evacuation([], 0.0, opened, 0)
    if problem.graph.has_deadlines:
        search: Search = (race := _Race(problem, clock, effort, rival))
        most = race.save_most(most)
        if not race.target:
            return Evacuation([], 0.0, opened, most)
        race.end_soonest()
    else:
        search = _shortened(problem, clock, effort, rival, known_min)
    return Evacuation(search.finish(), search.bound.minutes, opened, most)


def _shortened(
    problem: EvacuationProblem, clock: Clock, effort: float, rival: Evacuation | None, known_min: float
) -> Search:
    """Search a town as a large network first. That needs no min-cost flow, and mostly leaves nothing to gain."""
    first = None
    if len(problem.tail) >= TOWN_FROM and not problem.graph.is_large:
        first = Search(replace(problem, coarse=True), clock, effort, rival, known_min=known_min)
        first.balance()
        first.shorten(SLOTS[:1])
        if first.incumbent_min <= first.bound.minutes * (1 + COARSE_ENOUGH) or first.is_beaten or clock.expired:
            return first
        known_min = first.bound.minutes
    search = Search(problem, clock, effort, rival, first.incumbent if first else None, known_min)
    if problem.graph.is_large:
        search.balance()
    if not problem.graph.is_large or len(search.incumbent.routes) <= MOST_SIMPLEX_ROUTES:
        search.shorten(SLOTS[:1] if problem.coarse else SLOTS)
    return search


class _RushLp(MasterLp):
    """The LP with no limit on the end. People whose way never closes can go last, so they need room but no road."""

    def price(self, detour_price: float, open_share: float) -> list[Route]:
        """Add to the priced routes each origin's best leap from connector to connector, which stands for such a way."""
        graph, (alpha, beta, _) = self.graph, self.duals()
        profit = np.where(np.isposinf(graph.last_min), 1 - alpha[:, None] - beta, 0)
        origin = np.flatnonzero((profit.max(axis=1) > 0) & (graph.people > 0))
        connectors = np.column_stack(
            [graph.first_connector + origin, graph.first_shelter_connector + profit[origin].argmax(axis=1)]
        )
        leaps = [
            Route(i, int(arcs[1] - graph.first_shelter_connector), arcs, np.zeros(2), 0.0)
            for i, arcs in zip(origin.tolist(), connectors, strict=True)
        ]
        return leaps + super().price(detour_price, open_share)

    def on_roads(self, departures: list[Departure]) -> list[Departure]:
        """Leave out those who can go last. The rounding finds them room and road again."""
        return [item for item in departures if self.graph.is_hurried(item.route)]


class _Race(Search):
    """The search under deadlines."""

    needed_slots = 1  # the fewest with which the LP is thought to shelter `target` people

    @cached_property
    def _rush_until_min(self) -> float:
        """About when the last of those in a hurry would arrive at the nearest shelter."""
        graph = self.graph
        origin = np.flatnonzero(graph.people)
        nearest = graph.trip_min[origin].argmin(axis=1)
        arrival = graph.last_min[origin, nearest] + graph.trip_min[origin, nearest]
        return float(arrival[np.isfinite(arrival)].max(initial=0))

    def slots_for(self, slots: int) -> Callable[[float], Slots]:
        """Add short slots for the rush."""
        usual = super().slots_for(slots)
        if slots == 1 or not self._rush_until_min:
            return usual
        rush_slot_min = round_slot(min(self._rush_until_min, self.incumbent_min * DETOUR or np.inf) / slots)
        return partial(usual, rush_until_min=self._rush_until_min, rush_slot_min=rush_slot_min)  # type: ignore[call-arg]

    def offer_rounded(self, departures: list[Departure]) -> None:
        """Round in further ways while people are lost: by deadline, and around the incumbent's hurried rows."""
        spread = self.aggregation.spread(departures)
        is_kept = self._offer_whole(spread, max(self.target, people_of(departures)), urgent_first=False)
        if not (is_kept or self.aggregation.are_used or self.clock.expired):
            is_kept = self._offer_whole(spread, self.target, urgent_first=True)
        unhurried = [item for item in spread if not self.graph.is_hurried(item.route)]
        if unhurried and not is_kept and not self.clock.expired:
            hurried = [item for item in self.incumbent.departures if self.graph.is_hurried(item.route)]
            self._offer_whole(hurried + unhurried, self.target, urgent_first=True)

    def _offer_whole(self, departures: list[Departure], people: int, *, urgent_first: bool) -> bool:
        """Offer some departures in whole people, and tell whether they are as many as these."""
        keep_times = not self.aggregation.are_used
        table = in_whole_people(self.graph, departures, self.clock, urgent_first=urgent_first, keep_times=keep_times)
        self.offer(table)
        return people_of(table.departures) >= people

    def save_most(self, most: int) -> int:
        """Shelter as many as it can, given a bound on their number, and return a better bound."""
        if self.target < most:
            most = min(most, most_in_time(self.graph))
        if self.target >= most * (1 - FEW_ENOUGH * self.aggregation.are_used) or most < self.to_beat[0]:
            return most
        whole_clock, self.clock = self.clock, self.clock.share(RUSH_TIME_SHARE)
        # The solution must not be worse than the one that it is shown beside.
        if people_of(nearest := to_nearest(self.graph, self.clock)) > self.target:
            self.offer(in_whole_people(self.graph, nearest, self.clock))
        for slots in RUSH_SLOTS:
            enough = most * (1 - FEW_ENOUGH) if slots > RUSH_SLOTS[0] else most
            if self.target >= enough or self.work > MOST_WORK * self.effort or self.clock.expired:
                break
            promised = self._rush(slots, most)
            if promised - self.target > max(most - promised, FEW_PEOPLE):
                break  # it is the rounding that loses people, and finer slots would lose more
        self.incumbent.clock = self.clock = whole_clock
        self.work = 0.0
        return most

    def _rush(self, slots: int, most: int) -> float:
        """Solve the LP in which only the deadlines bind, offer its solution, and return how many it shelters."""
        graph, before = self.aggregation.graph, self.target
        closes = np.isfinite(graph.last_min) & (graph.people > 0)[:, None]
        horizon = float((graph.last_min[closes] + DETOUR * graph.trip_min[closes]).max(initial=0))
        if not horizon:
            return self.target
        until = self._rush_until_min or horizon
        cut = Slots(horizon, round_slot(horizon / slots), until, round_slot(until / slots))
        lp = _RushLp(graph, min(self.pooled_most, most), cut, self.clock)
        lp.add_routes(route for routes in (self.recent[-1], self.incumbent.routes) for route in routes)
        solution = lp.solve(MOST_WORK * self.effort - self.work)
        on_roads = lp.on_roads(solution.departures)
        self.recent.append([item.route for item in on_roads])
        self.work += lp.work
        self.offer_rounded(on_roads)

        promised = min(lp.target - solution.shortfall, most)
        is_small = len(on_roads) <= MOST_INTEGER_DEPARTURES and not self.aggregation.are_used
        if self.target + 1 - SERVED <= promised and is_small and not self.clock.expired:
            self.offer_rounded(lp.on_roads(lp.solve_in_integers()))
        if self.target > before:
            self.needed_slots = slots
            self.spare = max(promised - self.target - SERVED, 0)
        return promised

    def end_soonest(self) -> None:
        """Bring the end forward for the people who are sheltered."""
        bound = self.bound
        if self.incumbent_min > bound.minutes + OPTIMAL_WITHIN_MIN and not self.stopped:
            clock = self.clock.share(BOUND_TIME_SHARE)
            bound.minutes = earliest_end(self.graph, self.target, bound.minutes, self.incumbent_min, clock)
        passes = [slots for slots in SLOTS if slots >= self.needed_slots]
        self.shorten(passes[:1] if self.spare > FEW_PEOPLE else passes)
