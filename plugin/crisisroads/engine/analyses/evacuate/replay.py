"""Handing an evacuation to its checkers."""

import numpy as np

from ....spec.text import tr
from ...arrays import Bools, offsets_of
from ...checks import require
from ...checks.capacities import Capacities, check_posed
from ...checks.deadlines import Deadlines
from ...checks.evacuate import Group, Walks, check_evacuation, check_in_time
from ...checks.orders import check_junctions, check_orders
from ...checks.routes import check_routes
from ...models.evacuate.orders.streets import Streets
from ...models.evacuate.routes import Departure, clearance_of, people_of
from ..common.marks import Marks
from .inputs import Inputs


class Replay:
    """Checks schedules against the plan's own capacities and zones."""

    def __init__(self, inputs: Inputs, shelters: Marks) -> None:
        study, network = inputs.study, inputs.roads.network
        self.inputs, self.shelters = inputs, shelters
        planned = Capacities(study.plan, study.options)
        self.per_hour, self.offered = planned.roads(network), planned.offered(network)
        self.deadlines = Deadlines(study.plan, study.options, network, study.obstacles.kept_open)
        self.room = np.full(len(shelters.names), np.inf) if inputs.edge else planned.room("shelters") * shelters.usable

    def check_problem(self) -> None:
        """Check what the model was given. A limit that is too tight breaks no rule, but makes the bounds void."""
        inputs, problem, network = self.inputs, self.inputs.problem, self.inputs.roads.network
        check_posed(problem.per_min[: len(self.per_hour)] * 60, self.per_hour)
        if inputs.edge:
            self.deadlines.check_safe(self.shelters.node)
        else:
            check_posed(problem.room, self.room - inputs.reserved * self.shelters.usable)
        if problem.closes_min is not None:
            piece = network.arcs.piece
            posed, real = problem.closes_min[: len(piece)] + inputs.ready_min, ~network.is_door[piece]
            require(np.isclose(posed, self.deadlines.pieces_min[piece])[real], tr("a deadline differs from the plan's"))

    def check(self, departures: list[Departure], opened: Bools, widened: Bools, *, whole: bool = True) -> None:
        """Check one schedule, given the open shelters and the arcs that took their opposite's lanes."""
        inputs, origins, shelters, network = self.inputs, self.inputs.origins, self.shelters, self.inputs.roads.network
        groups = _groups(departures)
        origin = np.array([group.origin for group in groups], dtype=np.int64)
        shelter = np.array([group.shelter for group in groups], dtype=np.int64)
        walk_min = origins.walk_min[origin] + shelters.walk_min[shelter]
        check_routes(
            network,
            inputs.study.blocks,
            np.concatenate([np.empty(0, dtype=np.int64), *(group.arcs for group in groups)]),
            offsets_of(np.array([len(group.arcs) for group in groups], dtype=np.int64)),
            origins.node[origin],
            shelters.node[shelter],
            np.array([item.route.time_min for item in departures]) - walk_min,
        )
        check_evacuation(
            network,
            groups,
            people_per_hour=self.per_hour,
            offered=self.offered,
            widened=np.flatnonzero(widened),
            people=inputs.people * origins.usable,
            room=self.room if inputs.edge else np.where(opened, self.room, 0),
            origin_walk_min=origins.walk_min,
            shelter_walk_min=shelters.walk_min,
            evacuated=people_of(departures),
            clearance_min=clearance_of(departures),
            ready_min=inputs.study.options["ready_min"],
            whole=whole,
        )
        if inputs.is_timed:
            ends = [Walks(marks.lonlat, marks.node, marks.walk_min) for marks in (origins, shelters)]
            check_in_time(network, groups, self.deadlines, *ends)

    def check_junctions(self, departures: list[Departure], streets: Streets) -> None:
        """Check the streams that meet, for a schedule that is given as orders."""
        inputs, network, graph = self.inputs, self.inputs.roads.network, self.inputs.problem.graph
        if inputs.study.options["mode"] == "drive":
            arcs = np.append(
                np.arange(len(network.arcs.piece)), np.arange(graph.first_connector, graph.first_shelter_connector)
            )
            saturation = {"major": streets.major_per_min[arcs], "minor": streets.minor_per_min[arcs]}
            origins = inputs.origins
            check_junctions(
                network, _groups(departures), origins.node, origins.walk_min, saturation, streets.rank[arcs]
            )

    def check_orders(self, departures: list[Departure], forks: int, rows: int) -> None:
        """Check the orders' own rules, given the junctions at which routes are said to part and the rows listed."""
        waves = self.inputs.study.options["waves"]
        check_orders(self.inputs.roads.network, _groups(departures), waves=waves, forks=forks, rows=rows)


def _groups(departures: list[Departure]) -> list[Group]:
    return [
        Group(item.route.origin, item.route.shelter, item.people, item.from_min, item.until_min, item.route.arcs[1:-1])
        for item in departures
    ]
