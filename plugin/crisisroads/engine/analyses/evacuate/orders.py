"""Evacuation orders for a plan: the ladder is climbed, and its best rung is checked and laid on the map."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....spec.text import tr
from ...arrays import Floats, Ints, sums
from ...models.clock import unheard
from ...models.evacuate.orders.evaluation import SimulatedPlan
from ...models.evacuate.orders.ladder import Rung, climb_ladder
from ...models.evacuate.precedence import FreePlan
from ...models.evacuate.routes import Departure, Route
from ...storage.result import Outcome
from .buses import BusPlan
from .checker import EvacuationChecker
from .free_plan import relaxed, solve_free_plan
from .inputs import EvacuationInputs
from .junctions import staffed_places
from .order_layers import OrderLayers
from .outcome import Arrivals, Drivers, outcome_of
from .progress import Progress
from .sumo.scenario import Scenarios, scenarios_of
from .traffic import Traffic
from .unserved import Reachability


class Orders:
    """Finds and checks the orders. Beside their `drivers`, `nearest` has the arrivals when there is no plan."""

    def __init__(self, inputs: EvacuationInputs, progress: Progress) -> None:
        options, clock = inputs.study.options, progress.clock
        self.inputs, self._progress = inputs, progress
        free: FreePlan | None = None
        if options["choose"] or options["suggest_contraflow"]:
            free = solve_free_plan(inputs, relaxed(inputs), clock.share(inputs.budget.choosing_share))
        self.opened = inputs.usable & (free.solution.opened if free else True)
        if options["choose"]:
            inputs.reserve_in(self.opened)
        traffic = self.traffic = Traffic(inputs, self.opened)
        rungs = self._rungs = climb_ladder(traffic.problem, traffic.reversible, clock, self._hear)
        progress.forget_draft()
        # The bound gets the time that the orders leave. With buses it would hold for the drivers alone.
        if not (free or inputs.fetched.any()) and clock.left() > progress.finishing_s:
            free = solve_free_plan(inputs, relaxed(inputs), replace(clock, overdue=unheard))

        inputs.study.monitor.step(0.7, tr("Replaying the schedule"))
        self.unplanned, self.rung = rungs[0].outcome, next(rung for rung in reversed(rungs) if rung.is_taken)
        self._free, self._layers, self.nearest = free, OrderLayers(traffic, self.rung), self._arrivals(self.unplanned)
        self.drivers = self._drivers(self._layers)
        EvacuationChecker(inputs, self.drivers.journeys.ends).check_problem()

    def in_full(self, buses: BusPlan | None) -> Drivers:
        """Return the drivers with their areas, the roads' layers, the ladder and the bounds."""
        inputs, drivers, options = self.inputs, self.drivers, self.inputs.study.options
        by_bus = buses.sheltered + buses.safe_ground if buses else 0 * inputs.people
        without_order = (self._at_home(self.rung.outcome) > 0) & inputs.precedence.endangered
        figures, tables = self._layers.of_people(drivers.reach.leave_by_min[without_order], by_bus)
        figures["slice_min"], roads = self._layers.of_roads()
        figures |= self._ladder() | self._bounds()
        if options["contraflow"] or options["suggest_contraflow"]:
            without = next(rung for rung in reversed(self._rungs) if rung.is_taken and not rung.widened.any())
            ours, theirs = ((rung.outcome.sheltered, rung.outcome.clearance_min) for rung in (self.rung, without))
            figures |= inputs.contraflow_figures(ours, theirs, self.rung.widened)
        return replace(drivers, figures=drivers.figures | figures, tables=tables | roads)

    def link_delay_min(self) -> Floats:
        """Return how long the cars' queues hold a bus on each link, by direction."""
        return self.inputs.roads.by_link(self.rung.outcome.street_min, self.rung.widened)

    def scenarios(self) -> Scenarios:
        """Describe the orders and no plan for SUMO."""
        ours, theirs = self.rung.outcome, self.unplanned
        return scenarios_of(
            self.inputs,
            self._departures(ours, ours.flows.group >= 0),
            self._departures(theirs, theirs.flows.group >= 0),
            binding=ours.binding,
            response=self.inputs.response,
            widened=self.rung.widened,
            background=self._departures(theirs, theirs.flows.group < 0),
        )

    def _departures(self, outcome: SimulatedPlan, chosen: np.ndarray) -> list[Departure]:
        flows, streets, found = outcome.flows, outcome.problem.streets, []
        for row in np.flatnonzero(chosen).tolist():
            arcs, home = flows.paths.arcs[flows.paths.offsets[row] : flows.paths.offsets[row + 1]], flows.home[row]
            clock = np.cumsum(np.append([0, outcome.problem.homes.walk_min[home]], streets.time_min[arcs]))
            end, start = int(arcs[-1]) - self.inputs.road_count, self.inputs.ready_min + flows.start_min[row]
            route = Route(int(self.traffic.point[home]), end, np.append(-1, arcs), clock[:-1], float(clock[-1]))
            found.append(Departure(route, int(flows.people[row]), start, start + self.inputs.response.last_min))
        return found

    def _hear(self, rung: Rung) -> None:
        self._progress.found(rung.outcome.sheltered, rung.outcome.clearance_min, partial(self._draft, rung))
        self._progress.clock.tick()  # the next may be a whole assignment away

    def _draft(self, rung: Rung) -> Outcome:
        drivers = self._drivers(OrderLayers(self.traffic, rung))
        return outcome_of(replace(drivers, tables={"departures": drivers.journeys.departures(with_streets=False)}))

    def _arrivals(self, outcome: SimulatedPlan) -> Arrivals:
        arrives = outcome.arrives
        return Arrivals.of(self.inputs.ready_min + outcome.arrive_min[arrives], outcome.trips.people[arrives])

    def _by_point(self, home: Ints, people: Ints) -> Ints:
        return sums(self.traffic.point[home], people, len(self.inputs.people)).astype(np.int64)

    def _at_home(self, outcome: SimulatedPlan) -> Ints:
        """Return the drivers of each point who get no order."""
        inputs, flows = self.inputs, outcome.flows
        return (inputs.people - self._by_point(flows.home, flows.people * (flows.group >= 0))) * ~inputs.outside

    def _drivers(self, layers: OrderLayers) -> Drivers:
        """Check a rung's orders, and tell what becomes of everyone."""
        inputs, outcome, journeys, roads = self.inputs, layers.outcome, layers.journeys, self.inputs.road_count
        EvacuationChecker(inputs, journeys.ends).check_orders(self.traffic, layers.rung, self.opened)

        per_min = np.append(np.sign(outcome.problem.streets.per_min[:roads]), inputs.problem.per_min[roads:])
        reach, room = Reachability(inputs, per_min, self.opened), inputs.problem.room
        has_room = sums(outcome.flows.destination, outcome.arrived, len(room))[: len(room)] < room
        home, lost = outcome.flows.home[outcome.flow], outcome.trips.people * (outcome.ordered & ~outcome.arrives)
        is_slow = outcome.free_slack_min < 0
        unserved = [
            reach.at_home(self._at_home(outcome), has_room, np.ones(len(inputs.people), dtype=bool)),
            *reach.caught(self._by_point(home, lost * is_slow), self._by_point(home, lost * ~is_slow)),
            reach.on_safe_ground(journeys.by_point(~journeys.has_roof), has_room),
        ]
        figures = {"routes_binding": outcome.binding}
        return Drivers(journeys, self.opened, reach, self._arrivals(outcome), unserved, figures)

    def _ladder(self) -> dict[str, Any]:
        """Say what each measure buys, and which of them the orders use."""
        inputs, best, rungs = self.inputs, self.rung, self._rungs
        unreached = (inputs.people - inputs.problem.people) * ~inputs.outside  # they are in no plan
        lost = int(unreached[inputs.precedence.endangered].sum())
        uses = {
            "nearest": best is rungs[0],
            "shelter": best is not rungs[0],
            "waves": bool(best.outcome.flows.start_min.any()),
            "routes": best.outcome.binding,
            "contraflow": bool(best.widened.any()),
        }
        ladder = []
        for rung in rungs:
            outcome, moves = rung.outcome, rung.outcome.arrives.any()
            sheltered, caught = outcome.sheltered + inputs.already_safe, outcome.counts[0] + lost
            officers = staffed_places(self.traffic, outcome)[0]["officer"].sum() if outcome.binding else 0
            ladder.append(
                {
                    "measure": rung.measure,
                    "taken": uses[rung.measure],
                    "ninety_min": inputs.ready_min + outcome.ninety_min if moves else None,
                    "clearance_min": inputs.ready_min + outcome.clearance_min if moves else None,
                    "evacuated": sheltered,
                    "caught": caught,
                    "officers": int(officers),
                }
            )
        first = ladder[0]
        return {
            "ladder": ladder,
            "unplanned_min": first["clearance_min"],
            "unplanned_ninety_min": first["ninety_min"],
            "unplanned_caught": first["caught"] if inputs.precedence.endangered.any() else None,
            "nearest_evacuated": first["evacuated"],
        }

    def _bounds(self) -> dict[str, Any]:
        """Give the free plan's figures. Its bound on the time is for as many people as it shelters."""
        inputs, outcome, free = self.inputs, self.rung.outcome, self._free
        if not (free and free.solution.evacuated) or inputs.fetched.any():
            return dict.fromkeys(("free_min", "free_evacuated", "orders_cost_min"))
        solution, sheltered, outside = free.solution, outcome.sheltered, inputs.already_safe
        # Whole cars are no fluid: the first of them needs no headway, which can beat the bound by that much.
        bound_min = min(solution.lower_bound_min * (sheltered >= solution.evacuated), outcome.clearance_min)
        may_save_more = inputs.problem.closes_min is not None or sheltered < solution.most
        cost_min = max(outcome.clearance_min - solution.clearance_min, 0)
        return {
            # The free plan lets nobody queue, so orders can shelter more. Its time then says nothing of theirs.
            "free_min": inputs.ready_min + solution.clearance_min if sheltered <= solution.evacuated else None,
            "free_evacuated": solution.evacuated + outside,
            "orders_cost_min": cost_min if sheltered == solution.evacuated else None,
            "lower_bound_min": inputs.ready_min + bound_min,
            "most_evacuated": max(solution.most, sheltered) + outside if may_save_more else None,
        }
