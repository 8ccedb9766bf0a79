"""Casualties to hospitals on many states of one network, searching only as far as each state needs.

Closing a road makes no trip quicker, so the times on more open roads are lower bounds on the true ones. A plan that is
optimal on lower bounds, and whose own trips have their true times, is optimal. Wherever it uses a mere bound, a
limited Dijkstra search runs from that hospital, and the plan is made again. All this holds for each severity's travel
as for the total, and so with `severe_nearest` too.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ....spec import cures
from ....spec.text import tr
from ....spec.triage import is_graded, severity_key
from ...arrays import Bools, Floats, Ints, owners_of, sums
from ...graph.digraph import Digraph, joined
from ...models.allocate.exact import Allocation, allocate_exact
from ...models.allocate.params import AllocateParams
from ...network.graph import Arcs, Network
from ..allocate.inputs import read_inputs
from ..common.severities import as_figures, by_severity, ranking_keys
from ..common.study import Study
from ..common.trips import TripMatrix
from .params import TrialParams
from .trial import Demand, Figures, RepeatedStudy, Trial

IN_DANGER, LAST_RESORT = "unassigned_in_danger", "sent_to_cut_off"  # figures only of plans whose zones make them matter


class AllocateTrial(Trial):
    """The exact plan, or with `hold` what is left of the first one."""

    measure, travel, inward = "unassigned", "person_min", True

    def __init__(self, study: Study) -> None:
        if study.options["method"] != "exact":
            study.monitor.warn(tr("Every trial uses the exact method."), cure=cures.option("method"))
        self._rules, trips = read_inputs(study)
        self.network, self.points, self._hospitals = trips.network, trips.origins, trips.destinations
        self._casualties, self.roots = trips.origins, self._hospitals.node[self._hospitals.usable]
        self._study, self._time_min = RepeatedStudy(study), trips.time_min
        self._first = self._allocate(self._time_min)
        ways = trips.ways(self._first.point, self._first.hospital)
        self._route, self._piece = owners_of(ways.offsets), self.network.arcs.piece[ways.arcs]
        self._last: tuple[Network, Bools] | None = None
        who = self._rules.problem
        levels = np.unique(who.severity[who.people > 0])[::-1].tolist()
        self.levels, self.severity = tuple(levels) if is_graded(levels) else (), who.severity
        self._in_danger = study.hazards.endangers(self._casualties.lonlat) & (who.people > 0)

    @property
    def ranking(self) -> tuple[str, ...]:
        """The solver's own objectives, so that no lost road can show as a gain."""
        keys = []
        for key in ranking_keys(list(self.levels), severe_nearest=self._rules.problem.severe_nearest):
            keys.append(key)
            if key.startswith("unassigned") and self._in_danger.any():
                keys.append(key.replace("unassigned", IN_DANGER))
            if key == "unassigned" and self._hospitals.cut_off.any():
                keys.append(LAST_RESORT)
        return tuple(keys)

    def figures(self, network: Network) -> Figures:
        """Plan on this state of the roads."""
        first, hold = self._first, self._study.options["hold"]
        time_min, plan = self._replan(network, hold)
        self._last = network, np.asarray(np.isinf(time_min).all(axis=1))
        allowed = self._rules.allowed(time_min)
        if hold:
            kept = np.isfinite(allowed[first.point, first.hospital])
            point, hospital, people = first.point[kept], first.hospital[kept], first.people[kept]
            plan = Allocation(point, hospital, people, float(people @ allowed[point, hospital]))
        else:
            self._rules.check(plan, allowed[plan.point, plan.hospital], np.isfinite(allowed))
        trip_min, left = allowed[plan.point, plan.hospital], self._rules.left(plan)
        figures = self._rules.figures(plan, trip_min)
        if self.levels:
            figures |= as_figures(by_severity(self.severity[plan.point], plan.people, trip_min, self.severity, left))
        if self._in_danger.any():
            exposed = left * self._in_danger
            figures[IN_DANGER] = int(exposed.sum())
            figures |= {severity_key(IN_DANGER, s): int(exposed[self.severity == s].sum()) for s in self.levels}
        if self._hospitals.cut_off.any():
            figures[LAST_RESORT] = int(plan.people[self._hospitals.cut_off[plan.hospital]].sum())
        return {key: np.nan if value is None else value for key, value in figures.items()}

    def cut_off(self, network: Network) -> Bools:
        """Tell which points have no road to any hospital."""
        return self._last[1] if self._last and self._last[0] is network else super().cut_off(network)

    def load(self) -> Floats:
        """Return the people of the first plan on each piece."""
        return sums(self._piece, self._first.people[self._route], len(self.network.share))

    def demand(self) -> Demand:
        """Held, each trip needs its own hospital. Otherwise a point needs any that has beds for its severity."""
        first, rules, nodes = self._first, self._rules, self._hospitals.node
        sent, person_min = first.people.astype(np.float64), first.people * self._time_min[first.point, first.hospital]
        if self._study.options["hold"]:
            point, amount = first.point, sent
            hospitals, needs = np.unique(first.hospital, return_inverse=True)
            facilities = list(nodes[hospitals, None])
        else:
            people = rules.problem.people
            point = np.flatnonzero(self._casualties.usable & (people > 0))
            amount = people[point].astype(np.float64)
            sent, person_min = (sums(first.point, values, len(people))[point] for values in (sent, person_min))
            has_beds = rules.usable & (rules.problem.beds > 0)
            limits = np.unique(np.append(rules.max_severity[has_beds], np.inf))
            needs = np.searchsorted(limits, self.severity[point])
            facilities = [nodes[has_beds & (rules.max_severity >= limit)] for limit in limits]
        severity = self.severity[point]
        totals = {"unassigned": sent, IN_DANGER: sent * self._in_danger[point], "person_min": -person_min}
        shares = {severity_key(key, s): values * (severity == s) for key, values in totals.items() for s in self.levels}
        return Demand(point, amount, severity, needs, facilities, totals | shares)

    @cached_property
    def _every_arc(self) -> tuple[Digraph, Arcs]:
        """The arcs that any state can have, against the traffic, and as they are."""
        arcs = self.network.undamaged().arcs
        return Digraph(arcs.head, arcs.tail, self.network.node_count), arcs

    @cached_property
    def _undamaged_min(self) -> Floats:
        return self._table(self.network.undamaged())

    def _allocate(self, time_min: Floats) -> Allocation:
        return allocate_exact(self._rules.problem, self._rules.allowed(time_min), self._study.tuning[AllocateParams])

    def _table(self, network: Network) -> Floats:
        return TripMatrix(self._study, network, self._casualties, self._hospitals).time_min

    def _replan(self, network: Network, hold: bool) -> tuple[Floats, Allocation]:
        """Return a plan, and times that are true for its trips, infinite where no road leads, and else lower bounds."""
        plan = self._first
        points, hospitals = self._casualties, self._hospitals
        graph, arcs = self._every_arc
        towards = graph.matrix(arcs.pick(network.passing_min))
        only_worse = (network.passing_min >= self.network.passing_min).all()
        has_way = joined(towards, hospitals.node, points.node).T
        time_min = np.where(has_way, self._time_min if only_worse else self._undamaged_min, np.inf)
        is_exact, searched_min = np.isinf(time_min), np.zeros(len(hospitals.node))
        changed = (network.passing_min[:, self._piece] != self.network.passing_min[:, self._piece]).any(axis=0)
        pairs = plan.point, plan.hospital
        intact = (sums(self._route, changed, len(plan.point)) == 0) & (time_min[pairs] == self._time_min[pairs])
        is_exact[pairs] |= intact
        if only_worse and intact.all():
            return time_min, plan
        for turn in range(self._study.tuning[TrialParams].most_rounds):
            bounded = ~is_exact[plan.point, plan.hospital]
            if turn and not bounded.any():
                return time_min, plan
            self._search(towards, plan.point[bounded], plan.hospital[bounded], time_min, is_exact, searched_min)
            plan = plan if hold else self._allocate(time_min)
        time_min = self._table(network)
        return time_min, self._first if hold else self._allocate(time_min)

    def _search(
        self,
        towards: sparse.csr_array,
        point: Ints,
        hospital: Ints,
        time_min: Floats,
        is_exact: Bools,
        searched_min: Floats,
    ) -> None:
        """Search round hospitals until these pairs have true times, and raise the lower bounds of the points beyond."""
        points, hospitals, params = self._casualties, self._hospitals, self._study.tuning[TrialParams]
        for j in np.unique(hospital).tolist():
            mine = point[hospital == j]
            while not is_exact[mine, j].all():
                farthest_min = time_min[mine, j].max(where=~is_exact[mine, j], initial=0.0)
                searched_min[j] = max(
                    farthest_min * (1 + params.beyond_share) + params.beyond_min, 1.5 * searched_min[j]
                )
                on_road = csgraph.dijkstra(towards, indices=hospitals.node[j], limit=searched_min[j])[points.node]
                at_least = np.minimum(on_road, searched_min[j]) + points.walk_min + hospitals.walk_min[j]
                time_min[:, j] = np.where(is_exact[:, j], time_min[:, j], np.maximum(time_min[:, j], at_least))
                is_exact[:, j] |= np.isfinite(on_road)
