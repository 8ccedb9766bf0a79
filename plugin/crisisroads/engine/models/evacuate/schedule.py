"""One evacuation: the most people first, then the earliest end.

Without deadlines the most people is a bipartite max flow, and the greedy schedule shelters them. With deadlines it
depends on the traffic. The LP of `master_lp` is then first solved with a horizon so late that only the deadlines bind,
in ever shorter slots. The end is searched afterwards, for as many as that shelters. `time_expanded` bounds both.
"""

from dataclasses import replace

import numpy as np

from ..clock import Clock
from .master_lp import LpSolution, MasterLp
from .problem import EvacuationProblem
from .rounding import in_whole_people, to_nearest
from .routes import Route, people_of
from .search import Evacuation, HorizonSearch
from .slots import Slots, round_slot
from .static_flows import placement_cut
from .time_expanded import earliest_end, most_in_time
from .tolerances import NEARLY_WHOLE


def evacuate(problem: EvacuationProblem, clock: Clock, *, rival: Evacuation | None = None) -> Evacuation:
    """Shelter as many as possible, as early as possible. Give up once the bounds show that a `rival` is better."""
    graph, params = problem.graph, problem.params
    opened = np.ones(len(problem.room), dtype=bool)
    if not (most := placement_cut(graph).value):
        return Evacuation([], 0.0, opened, 0)
    to_beat = (rival.evacuated, -rival.clearance_min * (1 - params.precision_share)) if rival else (0, -np.inf)

    search, needed_slots = HorizonSearch(problem, clock), 1
    if search.people < most:
        most = min(most, most_in_time(graph))
    if search.people < most >= to_beat[0]:
        search.clock = clock.share(params.rush_share)
        needed_slots = _shelter_more(search, most)
        search.clock = clock
    if not search.people:
        return Evacuation([], 0.0, opened, most)

    bound_min = earliest_end(graph, search.people, search.end_min, clock.share(params.bound_share))
    if (search.people, -bound_min) > to_beat:
        search.shorten(bound_min, [count for count in params.slots if count >= needed_slots])
    return Evacuation(search.incumbent, bound_min, opened, most)


def _shelter_more(search: HorizonSearch, most: int) -> int:
    """Get more people out before the roads close, and return the number of slots with which the LP last did so."""
    params, needed_slots = search.params, 1
    # The solution must not be worse than the rule that it is shown beside.
    if people_of(nearest := to_nearest(search.graph, search.clock)) > search.people:
        search.offer(in_whole_people(search.graph, nearest, search.clock))

    for count in params.rush_slots:
        if search.people >= most * (1 - params.good_shortfall) or search.stopped:
            break
        graph, before = search.aggregation.graph, search.people
        closes = np.isfinite(graph.last_min) & (graph.people > 0)[:, None]
        if not closes.any():
            break
        # The horizon lets the last to leave take a trip half as long again as the quickest.
        horizon = float((graph.last_min[closes] + 1.5 * graph.trip_min[closes]).max())
        until = search.rush_until_min or horizon
        slots = Slots(horizon, round_slot(horizon / count), until, round_slot(until / count))
        solution = search.solve(lp := _RushLp(graph, min(search.most_aggregated, most), slots, search.clock))
        search.offer_rounded(solution.departures)
        if search.people + 1 <= lp.target - solution.shortfall + NEARLY_WHOLE and search.is_small(solution):
            search.offer_rounded(lp.solve_in_integers().departures)
        if search.people > before:
            needed_slots = count
        if count == params.rush_slots[0]:
            search.work_left = params.finer_work
    return needed_slots


class _RushLp(MasterLp):
    """The LP with no limit on the end. People whose way never closes can go last, so they need room but no road."""

    def price(self, turn: int) -> list[Route]:
        """Add to the priced routes each origin's best dummy route of two connectors, which stands for such a way."""
        graph, (alpha, beta, _) = self.graph, self.duals()
        profit = np.where(np.isposinf(graph.last_min), 1 - alpha[:, None] - beta, 0)
        origins = np.flatnonzero((profit.max(axis=1) > 0) & (graph.people > 0))
        dummies = [
            Route(i, j, np.array([graph.first_connector + i, graph.first_shelter_connector + j]), np.zeros(2), 0.0)
            for i, j in zip(origins.tolist(), profit[origins].argmax(axis=1).tolist(), strict=True)
        ]
        return dummies + super().price(turn)

    def _solution(self) -> LpSolution:
        """Leave out of the solution those who can go last. The rounding finds them room and road again."""
        solution = super()._solution()
        return replace(solution, departures=[item for item in solution.departures if self.graph.is_hurried(item.route)])
