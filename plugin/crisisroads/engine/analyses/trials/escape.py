"""An escape on many states of one network."""

import numpy as np

from ...arrays import Bools, Floats, sums
from ...models.clock import Clock
from ...monitor import Monitor
from ...network.graph import Network
from ...network.paths import QuickestPaths
from ..common.study import Study
from ..escape.inputs import read_inputs
from ..escape.solution import EscapeSolution, roots_of, solve
from ..escape.street_directions import cut_stretches
from .trial import Demand, Figures, Trial


class EscapeTrial(Trial):
    """Ties are broken by the head start: how long before the hazard arrives those who get out must have left.

    In an area to leave, that is their time to safety. Unlike the time along the arrows, it never falls when a road is
    lost. With no evacuee points, the streets count by their length.
    """

    inward = True

    def __init__(self, study: Study) -> None:
        self._inputs = inputs = read_inputs(study)
        self.network, self._limit_s = inputs.network, study.options["time_limit"]
        self.points = inputs.points if len(inputs.people) else None
        self.measure, self.travel = (
            ("caught", "head_start_min") if self.points else ("caught_km", "mean_head_start_min")
        )
        self._held: Bools | None = None
        first = self._solve(self.network)
        self._held = first.opened[inputs.facilities.is_site] if study.options["hold"] else None
        # From a facility's own node, the search has only the walk back to its road.
        on_road = np.append(np.arange(self.network.node_count), inputs.facilities.node)
        self.roots = np.unique(on_road[roots_of(inputs, first.opened | (self._held is None))])
        self._used_roots = np.unique(on_road[first.ways.root[first.ways.arc >= 0]])

    def _solve(self, network: Network) -> EscapeSolution:
        return solve(self._inputs, network, Clock.after(self._limit_s), self._held)

    def _head_start(self, arrives_min: Floats, label: Floats, minutes: Floats) -> Floats:
        due = np.isfinite(arrives_min) & np.isfinite(label)
        return np.subtract(arrives_min, label, out=minutes.copy(), where=due)

    def _by_group(self, solution: EscapeSolution) -> tuple[Floats, Floats]:
        """Return the people of each group who get out, and their head start in person-minutes."""
        point, people, label, minutes, caught = map(solution.joined, ("point", "people", "label", "minutes", "caught"))
        head_start = np.where(caught, 0.0, self._head_start(self._inputs.arrives_min[point], label, minutes))
        return 1.0 * people * ~caught, people * head_start

    def figures(self, network: Network) -> Figures:
        inputs, solution = self._inputs, self._solve(network)
        if self.points:
            get_out, head_start = self._by_group(solution)
            return {"caught": inputs.people.sum() - get_out.sum(), "head_start_min": float(head_start.sum())}
        # Whoever is on a street when it fails can still reach its end.
        streets = cut_stretches(inputs, solution.ways)
        caught_m, led = streets.caught_m(inputs.ready_min), streets.root >= 0
        head_start = self._head_start(streets.closes_min, streets.label, streets.minutes)[led]
        mean_min = head_start @ streets.length_m[led] / (streets.length_m[led].sum() or 1)
        return {"caught_km": float(caught_m.sum() / 1000), "mean_head_start_min": float(mean_min)}

    def load(self) -> Floats:
        solution = self._solve(self.network)
        if self.points:
            trips = [(some.ways, some.node, np.where(some.caught, 0.0, some.people)) for some in solution.groups]
        else:
            streets = cut_stretches(self._inputs, solution.ways)
            trips = [(solution.ways, streets.node, streets.length_m * (streets.root >= 0))]
        loads = [ways.carried(sums(node.clip(0), amount, ways.graph.count)) for ways, node, amount in trips]
        on_roads = np.sum(loads, axis=0)[: len(solution.arcs)]
        return sums(self.network.arcs.piece[solution.arcs], on_roads, len(self.network.share))

    def demand(self) -> Demand:
        solution, people = self._solve(self.network), self._inputs.people
        get_out, head_start = (sums(solution.joined("point"), v, len(people)) for v in self._by_group(solution))
        return self.shared_demand(people.astype(np.float64), {"caught": get_out, "head_start_min": -head_start})

    def paths(self, network: Network) -> QuickestPaths:
        """Go only to the exits in use, since a zone's edge has very many."""
        ends = self._used_roots if len(self._used_roots) else self.roots
        return QuickestPaths(network, self.points.node[self.points.usable] if self.points else ends, ends, Monitor())
