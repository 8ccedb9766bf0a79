"""Orders from a free plan: first the routes, then the waves.

Routes know nothing of who will be caught by a deadline, and those people would take up roads and room. So where the
free plan loses many, each origin is routed with about as many as it saves there. The waves may then take more.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Ints, sums
from ...clock import Clock
from ..problem import EvacuationProblem
from ..routes import Departure, Route, people_of
from ..search import Evacuation
from .forest import Group
from .routing import Router
from .streets import Streets
from .waves import in_waves

ROUTING_SHARE = 0.7  # of the time; the waves get the rest


@dataclass(frozen=True)
class Rules:
    """What the planner asks of the orders."""

    waves: int
    spread_min: float
    allow_forks: bool
    seed: int


@dataclass(frozen=True)
class OrderSearch:
    """`known` routes and the `free` plan guide the search."""

    problem: EvacuationProblem
    streets: Streets
    rules: Rules
    known: list[Route]
    free: Evacuation

    def solve(self, start: list[Group], effort: float, clock: Clock) -> tuple[list[Departure], list[Group]]:
        """Return the departures, and the groups that were routed, with which another search may `start`."""
        people = self.problem.graph.people
        routed = self._routes(self._savable(), start, effort, clock.share(ROUTING_SHARE))
        groups = self._topped_up(routed)
        departures = self._waves(groups, clock)

        # Room that was kept for people who do not get out in time goes to those who found none.
        sent, placed = self._by_origin(departures), self._by_origin(groups)
        if (sent < placed).any() and (placed < people).any() and not clock.expired:
            kept = [Group(item.route, round(item.people)) for item in departures]
            filled = self._routes(np.where(sent < placed, sent, people), kept, 0, clock)
            departures = max(departures, self._waves(filled, clock), key=people_of)
        return departures, routed

    def _by_origin(self, items: list[Departure] | list[Group]) -> Ints:
        origin = np.array([item.route.origin for item in items], dtype=np.int64)
        people = sums(origin, np.array([item.people for item in items]), len(self.problem.people))
        return np.round(people).astype(np.int64)

    def _savable(self) -> Ints:
        """Return how many of each origin to route: no smaller a share than the free plan saves of everyone."""
        graph = self.problem.graph
        if not graph.has_deadlines:
            return graph.people
        share = self.free.evacuated / max(graph.people.sum(), 1)
        least = np.ceil(share * graph.people).astype(np.int64)
        return np.asarray(np.maximum(self._by_origin(self.free.departures), least).clip(0, graph.people))

    def _topped_up(self, groups: list[Group]) -> list[Group]:
        """Add those who were not routed to their origins' groups, as far as the shelters have room."""
        graph = self.problem.graph
        left, room = graph.people - self._by_origin(groups), graph.room.copy()
        for group in groups:
            room[group.route.shelter] -= group.people
        larger = []
        for group in groups:
            more = int(min(left[group.route.origin], room[group.route.shelter]))
            left[group.route.origin] -= more
            room[group.route.shelter] -= more
            larger.append(replace(group, people=group.people + more))
        return larger

    def _routes(self, people: Ints, start: list[Group], effort: float, clock: Clock) -> list[Group]:
        problem, rules = self.problem, self.rules
        graph = problem.graph if (people == problem.graph.people).all() else replace(problem, people=people).graph
        router = Router(
            graph,
            self.streets,
            self.known,
            self.free.clearance_min,
            rules.spread_min,
            rules.seed,
            clock,
            allow_forks=rules.allow_forks,
        )
        return router.improve(start, effort)

    def _waves(self, groups: list[Group], clock: Clock) -> list[Departure]:
        rules = self.rules
        return in_waves(self.problem.graph, self.streets, groups, rules.waves, rules.spread_min, rules.seed, clock)
