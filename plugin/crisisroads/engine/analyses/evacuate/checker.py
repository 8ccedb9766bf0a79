"""Handing an evacuation to its checkers."""

import numpy as np

from ....spec.text import tr
from ...arrays import Bools, group_max, group_min, sums
from ...checks import require
from ...checks.capacities import Capacities, check_posed
from ...checks.deadlines import DeadlineCheck
from ...checks.evacuate import Groups, capacities_with, check_evacuation
from ...checks.orders import check_throughput, check_totals
from ...checks.routes import check_routes
from ...models.evacuate.orders.ladder import Rung
from ...models.evacuate.routes import Departure, clearance_of, people_of
from ...network.paths import Routes
from ..common.marks import Marks
from ..common.trips import TripMatrix
from .inputs import EvacuationInputs
from .traffic import Traffic


class EvacuationChecker:
    """Checks schedules against the plan's own capacities and zones."""

    def __init__(self, inputs: EvacuationInputs, shelters: Marks) -> None:
        study, network = inputs.study, inputs.roads.network
        self.inputs, self.shelters = inputs, shelters
        planned = Capacities(study.plan, study.options)
        self.per_hour, self.offered = planned.roads(network), planned.offered(network)
        self.deadlines = DeadlineCheck(study.plan, study.options, network, study.obstacles.kept_open)
        room = planned.room("shelters") * inputs.shelters.usable
        self.room = np.append(room, np.full(len(shelters.names) - len(room), np.inf))  # exits take everyone

    def check_problem(self) -> None:
        """Check what the model was given. A limit that is too tight breaks no rule, but makes the bounds void."""
        inputs, problem, network = self.inputs, self.inputs.problem, self.inputs.roads.network
        check_posed(problem.per_min[: len(self.per_hour)] * 60, self.per_hour)
        require(self.offered[inputs.roads.opposite >= 0], tr("contraflow turns a road that was not offered"))
        inputs.study.obstacles.check_directions(network)  # with the ways that contraflow may open
        self.deadlines.check_safe(self.shelters.node[len(inputs.room) :])
        if not inputs.shelterless:
            check_posed(problem.room, self.room[: len(inputs.room)] - inputs.reserved * inputs.shelters.usable)
        if problem.closes_min is not None:
            piece = network.arcs.piece
            posed, real = problem.closes_min[: len(piece)] + inputs.ready_min, ~network.is_connector[piece]
            require(np.isclose(posed, self.deadlines.pieces_min[piece])[real], tr("a deadline differs from the plan's"))

    def check_schedule(
        self, departures: list[Departure], opened: Bools, widened: Bools | bool = False, *, whole: bool = True
    ) -> None:
        """Check one schedule, given the open shelters and the arcs that took their opposite's lanes."""
        inputs, origins, shelters, network = self.inputs, self.inputs.origins, self.shelters, self.inputs.roads.network
        origin = np.array([item.route.origin for item in departures], dtype=np.int64)
        shelter = np.array([item.route.shelter for item in departures], dtype=np.int64)
        routes = Routes.of(network, [item.route.arcs[1:-1] for item in departures])
        rows = [(item.people, item.from_min, item.until_min, item.route.time_min) for item in departures]
        people, from_min, until_min, time_min = np.array(rows, dtype=float).reshape(-1, 4).T
        groups = Groups(origin, shelter, people, from_min, until_min, routes.arcs, routes.offsets)
        TripMatrix(inputs.study, network, origins, shelters).check(routes, origin, shelter, time_min)
        check_evacuation(
            network,
            groups,
            capacity=capacities_with(network, self.per_hour, self.offered, np.flatnonzero(widened)),
            people=inputs.people * origins.usable,
            room=self.room if inputs.shelterless else np.where(opened, self.room, 0),
            origin_walk_min=origins.walk_min,
            shelter_walk_min=shelters.walk_min,
            evacuated=people_of(departures),
            clearance_min=clearance_of(departures),
            ready_min=inputs.study.options["ready_min"],
            whole=whole,
        )
        if inputs.is_timed:
            self._check_in_time(groups)

    def check_orders(self, traffic: Traffic, rung: Rung, opened: Bools) -> None:
        """Check one rung's orders, and every path by which someone arrives."""
        inputs, origins, ends, network = self.inputs, self.inputs.origins, self.shelters, self.inputs.roads.network
        outcome, roads = rung.outcome, len(network.arcs.piece)
        flows, trips, ready_min = outcome.ordered_flows, outcome.trips, inputs.ready_min
        room = self.room * np.append(opened[: len(inputs.room)], np.ones(len(self.room) - len(inputs.room)))
        rows = traffic.point[flows.home], flows.paths.last_arc - roads, flows.people
        arrived, people = outcome.arrived[outcome.flows.group >= 0], inputs.people * origins.usable
        check_totals(*rows, arrived, flows.start_min, people, room, inputs.study.options["waves"])

        trip = np.flatnonzero(outcome.arrives)
        used, first, path = np.unique(trips.path[trip], return_index=True, return_inverse=True)
        paths, home = trips.paths.take(used), outcome.flows.home[outcome.flow[trip[first]]]
        origin, end = traffic.point[home], paths.last_arc - roads
        arcs, offsets = paths.arcs[paths.arcs < roads], paths.offsets - np.arange(len(paths.offsets))
        time_min = paths.total(outcome.problem.streets.time_min) - ends.walk_min[end]
        starts = outcome.problem.homes.node[home]
        check_routes(network, inputs.study.blocks, arcs, offsets, starts, ends.node[end], time_min)
        leave_min, arrive_min = ready_min + outcome.leave_min[trip], ready_min + outcome.arrive_min[trip]
        leaving = group_min(path, leave_min, len(used)), group_max(path, leave_min, len(used))
        groups = Groups(origin, end, sums(path, trips.people[trip], len(used)), *leaving, arcs, offsets)
        whole_street = self.per_hour / network.arcs.lanes
        capacity = capacities_with(network, whole_street, self.offered, np.flatnonzero(rung.widened))
        check_throughput(network, groups, group_max(path, arrive_min, len(used)), capacity, outcome.grain)
        if inputs.is_timed and len(inputs.study.hazards.names):
            self._check_in_time(groups)

    def _check_in_time(self, groups: Groups) -> None:
        """Follow the last person of each group from home to shelter, past every zone before it closes."""
        origins, shelters = self.inputs.origins, self.shelters
        group, left_min, road_min = groups.passages(self.inputs.roads.network)
        at_road = groups.until_min + origins.walk_min[groups.origin]
        self.deadlines.check_roads(groups.arcs, at_road[group] + left_min)
        self.deadlines.check_walks(origins.walks(groups.origin), groups.until_min, inward=False)
        self.deadlines.check_walks(shelters.walks(groups.shelter), at_road + road_min, inward=True)
