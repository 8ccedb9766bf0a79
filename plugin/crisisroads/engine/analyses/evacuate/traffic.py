"""The problem of orders, posed from a plan: the capacities of links and junctions, the homes and the destinations."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ....spec.roads import WALKERS_PER_M_HOUR
from ...arrays import Bools, Floats, Ints, components, group_min, mask_of, offsets_of, owners_of, ranks_of
from ...models.evacuate.orders.ladder import Reversible
from ...models.evacuate.orders.problem import Destinations, Homes, OrderProblem, TrafficGraph
from ...network.right_of_way import priority_of
from ...params import Params
from .areas import Zoning
from .inputs import EvacuationInputs
from .roads import opposite_arcs


@dataclass(frozen=True)
class TrafficParams(Params):
    """What is assumed of roads and people. The roads' capacities and lanes are the plan's own.

    Attributes:
        discharge_share: Of its capacity, a road discharges this share once a queue has formed.
        stop_line: A link under so many metres that takes so long that its speed is under so many metres a second is
            the wait at a junction, mostly at a signal.
        stop_line_vph: What one lane discharges there, unless the roads' capacities were given.
        stop_line_power: Several lanes discharge this power of their number times as much. All were fitted to SUMO.
        spacing_m: The length of lane that a car takes in a standing queue.
        crowd_per_m2: The walkers in a standing crowd.
        lane_vph: A very good lane's vehicles an hour, which sets the simulation's time step.
        lane_m: For walkers, the width that counts as such a lane.
        home_people: A crowd leaves from one junction of its ground for about every so many people.
        most_homes: Crowds are spread less finely if that would make more homes than this.
        room_share: An area has at most this share of the usual shelter's room, so that areas can be packed into it.
        neighbours_m: Unasked neighbours live between these distances from the nearest home.
        most_neighbour_homes: They leave from up to so many junctions.
    """

    discharge_share: float = 0.9
    stop_line: tuple[float, float] = (30.0, 5.5)
    stop_line_vph: float = 1000.0
    stop_line_power: float = 0.6
    spacing_m: float = 7.5
    crowd_per_m2: float = 4.0
    lane_vph: float = 1800.0
    lane_m: float = 5.0
    home_people: int = 100
    most_homes: int = 3000
    room_share: float = 0.5
    neighbours_m: tuple[float, float] = (250.0, 1000.0)
    most_neighbour_homes: int = 200


class Traffic:
    """Poses the orders' `problem`. Its arcs are the network's, then one into each shelter, then one out of each exit.

    `point` is each home's evacuee point, and `is_spread` tells whether it lies around that point and not at its spot.
    """

    def __init__(self, inputs: EvacuationInputs, opened: Bools) -> None:
        self.inputs, self.network, self.params = inputs, inputs.roads.network, inputs.study.tuning[TrafficParams]
        self.xy, self.zoning = self.network.node_xy, Zoning(inputs.study)
        destinations, ends, goal = self._destinations(opened)
        streets = self._streets(ends, destinations.node[goal], len(destinations.node))
        self.point, homes = self._homes(destinations)
        self.is_spread: Bools = homes.node != inputs.origins.node[self.point]
        options = {name: inputs.study.options[name] for name in ("waves", "allow_forks", "seed")}
        self.problem = OrderProblem(
            streets, homes, destinations, inputs.response, tuning=inputs.study.tuning, **options
        )

    @property
    def reversible(self) -> Reversible:
        """The streets that contraflow could widen, and those that the planner offers."""
        inputs, extra = self.inputs, np.full(len(self.problem.streets.tail) - len(self.network.arcs.piece), -1)
        is_driving = np.full(len(inputs.study.view.two_way), inputs.study.options["mode"] == "drive")
        return Reversible(
            np.append(opposite_arcs(self.network, is_driving), extra), np.append(inputs.roads.opposite, extra) >= 0
        )

    @property
    def home_xy(self) -> Floats:
        """Where each home lies, in the roads' metres."""
        return self._places(self.point, self.problem.homes.node)

    def _places(self, point: Ints, node: Ints) -> Floats:
        origins = self.inputs.origins
        own = self.inputs.study.plan.roads.projection(origins.lonlat[point])
        return np.where((node != origins.node[point])[:, None], self.xy[node], own)

    def _destinations(self, opened: Bools) -> tuple[Destinations, Ints, Ints]:
        """Return the shelters and two kinds of safe ground, the nodes at which trips end, and where those lead."""
        inputs, shelters, exits = self.inputs, self.inputs.shelters, self.inputs.exits
        count, cut_off = len(shelters.names), exits.cut_off if exits else np.empty(0, dtype=bool)
        grounds = 2 * bool(len(cut_off))
        destinations = Destinations(
            node=self.network.node_count + np.arange(count + grounds),
            room=np.append((inputs.problem.room * opened)[:count], np.full(grounds, inputs.people.sum())),
            has_roof=(np.arange(count + grounds) < count) | (not count),
            last_resort=np.append(shelters.cut_off, np.arange(grounds) > 0),
        )
        ends = np.append(np.where(shelters.usable, shelters.node, 0), exits.nodes if exits else []).astype(np.int64)
        return destinations, ends, np.append(np.arange(count), count + cut_off)

    def _streets(self, ends: Ints, goals: Ints, goal_count: int) -> TrafficGraph:
        inputs, network, params, options = self.inputs, self.network, self.params, self.inputs.study.options
        arcs, pieces, shelters, is_driving = network.arcs, network.pieces, inputs.shelters, options["mode"] == "drive"
        is_street = ~network.is_connector[arcs.piece]
        per_vehicle = options["persons_per_vehicle"] if is_driving else 1.0
        _, first, way = np.unique(2 * arcs.piece + arcs.backward, return_index=True, return_inverse=True)
        per_hour = inputs.roads.people_per_hour / arcs.lanes
        lanes = network.lane_count * network.capacity_factor[arcs.piece] * (per_hour > 0)
        if is_driving:
            per_hour = np.minimum(per_hour, network.lane_count * (options["lane_vph"] or np.inf) * per_vehicle)
            per_m, lane_per_hour = lanes * per_vehicle / params.spacing_m, params.lane_vph * per_vehicle
        else:
            per_m = per_hour / WALKERS_PER_M_HOUR * params.crowd_per_m2
            lane_per_hour = WALKERS_PER_M_HOUR * params.lane_m

        real = ~network.is_connector & network.view.allowed[pieces.link]
        legs = np.bincount(np.append(pieces.tail[real], pieces.head[real]), minlength=network.node_count)
        east, north = (self.xy[arcs.head] - self.xy[arcs.tail]).T
        joins = is_street & (legs[network.place[arcs.head]] > 2) & is_driving

        def with_ends(by_arc: np.ndarray, by_shelter: Floats | float, by_exit: float | None = None) -> np.ndarray:
            count, rest = len(shelters.names), by_shelter if by_exit is None else by_exit
            return np.concatenate([by_arc, np.broadcast_to(by_shelter, count), np.full(len(ends) - count, rest)])

        walk_min = np.where(shelters.usable, shelters.walk_min, 0)
        closes_min = with_ends(network.closes_min[arcs.piece], shelters.walk_by_min + walk_min, np.inf)
        per_min = np.where(is_street, per_hour * params.discharge_share / 60, np.inf)
        if is_driving and inputs.capacity_is_assumed:
            link, (longest_m, slowest_ms) = pieces.link[arcs.piece], params.stop_line
            length_m = network.view.roads.length_m[link]
            waits = is_street & (length_m < longest_m) & (length_m < slowest_ms * 60 * network.view.time_min[link])
            most = params.stop_line_vph * per_vehicle / 60 * network.lane_count**params.stop_line_power
            per_min = np.where(waits, np.minimum(per_min, most), per_min)
        return TrafficGraph(
            node_count=network.node_count + goal_count,
            tail=np.append(arcs.tail, ends),
            head=np.append(arcs.head, goals),
            place=np.append(network.place, network.node_count + np.arange(goal_count)),
            time_min=with_ends(network.arc_min, walk_min, 0.0),
            closes_min=closes_min - inputs.ready_min,
            street=np.append(np.where(is_street, first[way], np.arange(len(way))), len(way) + np.arange(len(ends))),
            per_min=with_ends(per_min, np.where(shelters.usable, np.inf, 0), np.inf),
            storage=with_ends(per_m * network.length_m[arcs.piece] * is_street, 0.0),
            priority=with_ends(priority_of(network), 0),
            heading=with_ends(np.where(joins, np.arctan2(east, north), np.nan), np.nan),
            per_vehicle=per_vehicle,
            lane_per_min=lane_per_hour / 60,
            give_way_per_min=with_ends(network.lane_count * options["give_way_vph"] * per_vehicle / 60, np.inf),
        )

    def _homes(self, destinations: Destinations) -> tuple[Ints, Homes]:
        """Return each home's evacuee point and the homes, with the neighbours last."""
        inputs, origins, params = self.inputs, self.inputs.origins, self.params
        point, node, people = self._spread(inputs.problem.people)
        room = destinations.room[destinations.has_roof & (destinations.room > 0)]
        most_people = params.room_share * np.median(room) if len(room) and len(inputs.shelters.names) else people.sum()
        area = self.zoning.group_homes(self._places(point, node), people, int(most_people)) if len(point) else point
        endangered, marooned = inputs.precedence.endangered[point], origins.cut_off[point]
        leave_by_min = origins.walk_by_min[point] - inputs.ready_min
        homes = Homes(node, people, origins.walk_min[point], leave_by_min, area, endangered, marooned & ~endangered)
        count = round(people.sum() * inputs.study.options["shadow_percent"] / 100)
        if not count:
            return point, homes
        near = self._neighbourhood(self._places(point, node))
        near = _evenly(near if len(near) else node, min(count, params.most_neighbour_homes))
        nobody = np.zeros(len(near), dtype=bool)
        others = Homes(near, _shares(count, len(near)), 0.0 * nobody, np.inf + nobody, nobody - 1, nobody, nobody)
        return np.append(point, point[:1].repeat(len(near))), homes + others

    def _spread(self, people: Ints) -> tuple[Ints, Ints, Ints]:
        """Return the point, the node and the people of each home.

        A crowd's homes are junctions of its ground in its district that lead to the same roads as its spot, and that no
        zone reaches sooner. It is the planner's point that tells whether and when they are in danger.
        """
        network, params, point = self.network, self.params, np.flatnonzero(people)
        nodes = [np.array([node]) for node in self.inputs.origins.node[point].tolist()]
        if network.connectors:
            arcs, size = network.arcs, max(params.home_people, people.sum() / params.most_homes)
            is_open, is_street = self.inputs.roads.people_per_hour > 0, ~network.is_connector[network.arcs.piece]
            part = components(arcs.tail[is_open], arcs.head[is_open], network.node_count, strong=True)
            starts, closes_min = arcs.tail[is_street], network.closes_min[arcs.piece[is_street]]
            on_street = mask_of(starts, network.node_count)
            closes = group_min(network.place[starts], closes_min, network.node_count, np.inf)[network.place]
            district = self.zoning.district_of(self._places(point, self.inputs.origins.node[point]))
            for k, own in enumerate(nodes):
                if (ground := network.connectors.catchments.get(own.item())) is None:
                    continue
                spot, inner = ground[0], ground[on_street[ground]]
                alike = (closes[inner] >= closes[spot]) & (np.isinf(closes[inner]) == np.isinf(closes[spot]))
                alike &= self.zoning.district_of(self.xy[inner]) == district[k]
                inner = inner[alike & (part[inner] == part[inner[:1]])]
                if len(inner) > 1 and people[point[k]] > size:
                    nodes[k] = _evenly(inner, int(np.ceil(people[point[k]] / size)))
        counts = np.array([len(own) for own in nodes], dtype=np.int64)
        owner = owners_of(offsets_of(counts))
        rank, total = ranks_of(owner), people[point[owner]]
        share = (rank + 1) * total // counts[owner] - rank * total // counts[owner]
        return point[owner], np.concatenate([point[:0], *nodes]), share

    def _neighbourhood(self, home_xy: Floats) -> Ints:
        """Return the junctions of ordinary streets that lie around the homes, but in no zone."""
        network, (nearest_m, farthest_m), arcs = self.network, self.params.neighbours_m, self.network.arcs
        ordinary = ~network.is_connector[arcs.piece] & ~network.view.no_access[network.pieces.link[arcs.piece]]
        nodes = np.unique(arcs.tail[ordinary & np.isinf(network.closes_min[arcs.piece])])
        apart_m = KDTree(home_xy).query(self.xy[nodes], distance_upper_bound=farthest_m)[0]
        return np.asarray(nodes[(nearest_m < apart_m) & (apart_m <= farthest_m)])


def _evenly(items: Ints, count: int) -> Ints:
    """Pick up to so many items at equal steps."""
    count = min(count, len(items))
    return items[((np.arange(count) + 0.5) * len(items) / count).astype(np.int64)]


def _shares(total: int, count: int) -> Ints:
    """Divide a whole number into nearly equal ones."""
    return np.diff(np.arange(count + 1) * total // count)
