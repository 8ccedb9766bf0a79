"""The free plan as the answer, with `--no-orders`: checked, laid on the map, and set beside its bounds."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....spec import cures
from ....spec.text import tr
from ...arrays import Bools, Floats, mask_of, sums
from ...checks import require
from ...models.evacuate.load import road_load, safe_by
from ...models.evacuate.problem import EvacuationProblem
from ...models.evacuate.rounding import to_nearest
from ...models.evacuate.routes import Departure, clearance_of, people_of
from ...models.evacuate.tolerances import OPTIMAL_WITHIN_MIN
from ...network.paths import Routes
from ...storage.result import Outcome
from .buses import BusPlan
from .checker import EvacuationChecker
from .free_plan import solve_free_plan
from .inputs import EvacuationInputs
from .layers import Journeys
from .outcome import Arrivals, Drivers, outcome_of
from .progress import Progress
from .road_layers import RoadLayers, slice_of
from .sumo.scenario import Scenarios, scenarios_of
from .unserved import Reachability


class TheoreticalSchedule:
    """Solves and checks the free plan. Beside its `drivers`, `nearest` has all go to the nearest shelter instead."""

    def __init__(self, inputs: EvacuationInputs, progress: Progress) -> None:
        self.inputs, self._progress, self._best = inputs, progress, (0, -np.inf)
        free = self._free = solve_free_plan(inputs, inputs.problem, progress.clock, self._hear)
        answer, solution, opened = free.answer, free.solution, free.solution.opened & inputs.usable
        require(
            solution.lower_bound_min <= solution.clearance_min + 1e-6, tr("the lower bound lies above the solution")
        )
        require(solution.evacuated <= solution.most, tr("the solution shelters more than its bound"))
        posed = replace(free.posed, room=free.posed.room * opened) if free.posed.room[~opened].any() else free.posed
        self._nearest = self._on_roads(to_nearest(posed.graph, progress.clock))
        self.nearest = _arrivals(self._nearest)

        inputs.study.monitor.step(0.7, tr("Replaying the schedule"))
        drivers = self._drivers(free.posed, solution.departures, opened, answer.per_min, answer.widened)
        self.drivers, self._checker = drivers, EvacuationChecker(inputs, drivers.journeys.ends)
        self._checker.check_schedule(self._nearest, opened, whole=False)
        self._checker.check_problem()

    def in_full(self, _: BusPlan | None) -> Drivers:
        """Return the drivers with the bounds, and with what contraflow gains."""
        inputs, answer, solution, drivers = self.inputs, self._free.answer, self._free.solution, self.drivers
        figures = drivers.figures | self._proof()
        if inputs.study.options["contraflow"] or inputs.study.options["suggest_contraflow"]:
            self._checker.check_schedule(self._on_roads(answer.without.departures), answer.without.opened)
            figures |= inputs.contraflow_figures(
                (solution.evacuated, solution.clearance_min),
                (answer.without.evacuated, answer.without.clearance_min),
                answer.widened,
            )
        return replace(drivers, figures=figures)

    def link_delay_min(self) -> Floats:
        """Return how much the schedule delays a bus on each link: not at all, unless contraflow has closed it."""
        widened = self._free.answer.widened
        return self.inputs.roads.by_link(np.zeros(len(widened)), widened)

    def scenarios(self) -> Scenarios:
        """Describe the schedule for SUMO, beside everyone setting off for the nearest shelter."""
        inputs, ready_min = self.inputs, self.inputs.ready_min
        at_once = [
            replace(item, from_min=ready_min, until_min=ready_min + inputs.response.last_min) for item in self._nearest
        ]
        ours, widened = self._on_roads(self._free.solution.departures), self._free.answer.widened
        return scenarios_of(inputs, ours, at_once, binding=True, response=None, widened=widened)

    def _hear(
        self, posed: EvacuationProblem, people: int, minutes: float, departures: list[Departure] | None = None
    ) -> None:
        if (people, -minutes) > self._best:
            self._best = people, -minutes
            self._progress.found(people, minutes, partial(self._draft, posed, departures) if departures else None)

    def _draft(self, posed: EvacuationProblem, departures: list[Departure]) -> Outcome:
        inputs, problem = self.inputs, self.inputs.problem
        opened = mask_of([item.route.shelter for item in departures], len(problem.room))
        opened = opened if inputs.study.options["choose"] else inputs.usable
        return outcome_of(self._drivers(posed, departures, opened, problem.per_min, np.zeros(len(problem.tail), bool)))

    def _on_roads(self, departures: list[Departure]) -> list[Departure]:
        """Turn the model's departures into the plan's: on the zones' clock, and without shelters to the exits."""
        if shelterless := self.inputs.shelterless:
            departures = shelterless.by_exit(departures, self.inputs.road_count)
        return [item.later(self.inputs.ready_min) for item in departures]

    def _drivers(
        self, posed: EvacuationProblem, departures: list[Departure], opened: Bools, per_min: Floats, widened: Bools
    ) -> Drivers:
        """Check a schedule and make its layers. `per_min` and `widened` are by arc of the problem."""
        inputs, network, count = self.inputs, self.inputs.roads.network, self.inputs.road_count
        taken = np.array([(item.route.shelter, item.people) for item in departures]).reshape(-1, 2).T
        load = np.round(sums(taken[0].astype(np.int64), taken[1], len(posed.room))).astype(np.int64)
        plan = sorted(
            self._on_roads(departures), key=lambda item: (item.route.origin, item.from_min, item.route.time_min)
        )
        journeys = _journeys(inputs, plan)
        EvacuationChecker(inputs, journeys.ends).check_schedule(plan, opened, widened[:count])

        reach, sent = Reachability(inputs, per_min, opened), journeys.by_point()
        left = (inputs.people - sent) * ~inputs.outside
        held_back = ~inputs.precedence.endangered & (sent >= posed.people)
        reach.require_no_room((left > 0) & ~held_back, load < posed.room)

        spells, slice_min = road_load(plan, count), slice_of(clearance_of(plan))
        roads = RoadLayers(network, sums(spells.arc, spells.people, count), per_min[:count])
        is_full = spells.per_min >= 0.98 * per_min[spells.arc]
        tables = {
            "departures": journeys.departures(),
            "bottlenecks": roads.bottlenecks(sums(spells.arc, (spells.until_min - spells.from_min) * is_full, count)),
            "contraflow": roads.contraflow(widened[:count]),
            "road_load": roads.load_over_time(spells.in_slices(slice_min)),
        }
        unserved = [reach.at_home(left, load < inputs.problem.room, held_back)]
        figures = {"slice_min": slice_min, "routes_binding": True}
        return Drivers(journeys, opened, reach, _arrivals(plan), unserved, figures, tables)

    def _proof(self) -> dict[str, Any]:
        """Say how far the solution can be from the best, and what the nearest shelter would give."""
        inputs, free, solution = self.inputs, self._free, self._free.solution
        moved, outside = solution.evacuated, inputs.already_safe
        clearance_min = inputs.ready_min + solution.clearance_min
        bound_min = inputs.ready_min + solution.lower_bound_min
        if (fewer := moved - people_of(self._nearest)) > 0:
            text = tr(
                "If all went to the nearest shelter with room, {n:,} more would be left, so that time is for fewer."
            )
            inputs.study.monitor.warn(text.format(n=fewer), cure=cures.table("shelters"))
        figures: dict[str, Any] = {"nearest_evacuated": people_of(self._nearest) + outside}
        if inputs.fetched.any():  # the bounds are for the drivers alone
            return figures
        if inputs.problem.closes_min is not None or moved < solution.most:
            figures["most_evacuated"] = solution.most + outside
        if moved:
            figures["lower_bound_min"] = min(bound_min, clearance_min)
            if not free.short and moved == solution.most and clearance_min - bound_min <= OPTIMAL_WITHIN_MIN:
                figures |= {"status": "optimal", "gap": 0.0}
            elif solution.lower_bound_min:
                figures["gap"] = max(clearance_min / bound_min - 1, 1 - moved / solution.most, free.short)
        return figures


def _arrivals(departures: list[Departure]) -> Arrivals:
    return Arrivals(partial(safe_by, departures), clearance_of(departures))


def _journeys(inputs: EvacuationInputs, plan: list[Departure]) -> Journeys:
    whole = [(item.route.origin, item.route.shelter, round(item.people)) for item in plan]
    origin, end, people = np.array(whole, dtype=np.int64).reshape(-1, 3).T
    times = [(item.from_min, item.until_min, item.route.time_min, item.route.last_min) for item in plan]
    from_min, until_min, time_min, leave_by_min = np.array(times).reshape(-1, 4).T
    routes = Routes.of(inputs.roads.network, [item.route.arcs[1:-1] for item in plan])
    ends = inputs.ends(end, people) if inputs.shelterless else inputs.shelters
    minutes = from_min, until_min, from_min + time_min, until_min + time_min, time_min, leave_by_min
    return Journeys(inputs, ends, origin, end, people, *minutes, inputs.origins.lonlat[origin], routes, routes)
