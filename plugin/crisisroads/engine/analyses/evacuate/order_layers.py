"""One rung of the ladder as result layers: the areas with their sentences, the routes, the queues and the load."""

import string
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ....spec.analyses.evacuate_layers import AREAS, ORDERS
from ....spec.text import listing, tr
from ...arrays import Floats, Ints, group_max, group_min, least_of_each, sums
from ...models.evacuate.load import RoadLoad
from ...models.evacuate.orders.ladder import Rung
from ...network.paths import Routes
from ...storage.geopackage import make_table
from .junctions import junction_table
from .layers import Journeys
from .road_layers import MOST_SLICES, RoadLayers, slice_of
from .traffic import Traffic

PARKING_M = 300.0  # a route is drawn to where it enters a shelter's ground, if it has no farther than this to go
MOST_LOAD_ROWS = 100_000


class OrderLayers:
    """Makes one rung's layers. `rows` are its plan's rows from which someone arrives, ordered as in `journeys`."""

    def __init__(self, traffic: Traffic, rung: Rung) -> None:
        self.traffic, self.inputs, self.rung, self.outcome = traffic, traffic.inputs, rung, rung.outcome
        flows, arrived = rung.outcome.flows, rung.outcome.arrived
        rows = np.flatnonzero(arrived)
        self.rows = rows[np.lexsort((flows.start_min[rows], traffic.point[flows.home[rows]]))]
        self.journeys = self._journeys()

    def _journeys(self) -> Journeys:
        inputs, outcome, network, rows = self.inputs, self.outcome, self.traffic.network, self.rows
        flows, streets, homes, trips = outcome.flows, outcome.problem.streets, outcome.problem.homes, outcome.trips

        # Drivers who divert are drawn on the path that most of them take.
        arrives, count = outcome.arrives, len(flows.home)
        taken, first = np.unique(trips.path[arrives], return_index=True)
        people = sums(trips.path[arrives], trips.people[arrives], len(trips.paths))[taken]
        path, flow = np.zeros(count, dtype=np.int64), outcome.flow[arrives]
        path[np.unique(flow)] = taken[least_of_each(flow[first], -people)]
        paths, home = trips.paths.take(path[rows]), flows.home[rows]
        start_by_min = paths.timed(streets.time_min, streets.closes_min)[1]
        leave_by_min = np.minimum(start_by_min - homes.walk_min[home], homes.leave_by_min[home])
        on_road = paths.arcs < len(network.arcs.piece)
        piece, routes = network.arcs.piece[paths.arcs * on_road], Routes(paths.arcs, paths.offsets, network)
        parks = np.roll(~on_road, -1) & network.is_connector[piece] & (network.length_m[piece] <= PARKING_M)
        end, origin = paths.last_arc - len(network.arcs.piece), self.traffic.point[home]
        start = inputs.origins.lonlat[origin]
        spread = self.traffic.is_spread[home]
        start[spread] = inputs.study.plan.roads.projection.back(self.traffic.home_xy[home[spread]])
        return Journeys(
            inputs,
            inputs.ends(end, outcome.arrived[rows]),
            origin,
            end,
            people=outcome.arrived[rows],
            from_min=inputs.ready_min + flows.start_min[rows],
            until_min=inputs.ready_min + group_max(flow, outcome.leave_min[arrives], count)[rows],
            first_min=inputs.ready_min + group_min(flow, outcome.arrive_min[arrives], count)[rows],
            last_min=inputs.ready_min + group_max(flow, outcome.arrive_min[arrives], count)[rows],
            time_min=homes.walk_min[home] + paths.elapsed(streets.time_min)[paths.offsets[1:] - 1],
            leave_by_min=inputs.ready_min + leave_by_min,
            start=start,
            routes=routes.where(on_road),
            drawn=routes.where(on_road & ~parks),
        )

    def of_people(self, hopeless_min: Floats, by_bus: Ints) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        """Return the figures and layers of the orders themselves.

        `hopeless_min` is when those without an order had to have left, and `by_bus` are those fetched at each point.
        """
        inputs, outcome, flows, journeys = self.inputs, self.outcome, self.outcome.flows, self.journeys
        keys = np.column_stack([outcome.problem.homes.area[flows.home], flows.destination, flows.start_min])
        area = np.full(len(flows.home), -1)
        area[flows.group >= 0] = np.unique(keys[flows.group >= 0], axis=0, return_inverse=True)[1].ravel()
        order_by_min = inputs.ready_min + outcome.spare_min()
        areas = self._areas(area, order_by_min, by_bus)

        departures = journeys.departures()
        departures["wave"], departures["area"] = (areas[name].to_numpy()[area[self.rows]] for name in ("wave", "name"))
        junctions = junction_table(self.traffic, outcome, journeys.ends) if outcome.binding else None
        waves = departures.groupby("wave").agg(
            from_min=("from_min", "min"),
            points=("origin", "nunique"),
            areas=("area", "nunique"),
            people=("people", "sum"),
        )
        minute = np.nanmin([*order_by_min[outcome.ordered], *(hopeless_min - inputs.response.last_min), np.inf])
        needs = junctions["need"].value_counts() if junctions is not None else {}
        figures = {
            "order_by_min": float(np.floor(10 * minute) / 10) if np.isfinite(minute) else None,
            "waves": waves.reset_index().to_dict("records"),
            "areas": len(areas),
            "officers": int(needs.get("officer", 0)),
            "signs": int(needs.get("sign", 0)),
            "forks": int((junctions["ways"] > 1).sum()) if junctions is not None else 0,
        }
        areas = areas.sort_values(["from_min", "name"], kind="stable").reset_index(drop=True)
        tables = {"departures": departures, "areas": areas, "orders": self._by_point(departures)}
        return figures, tables | ({} if junctions is None else {"junctions": junctions})

    def _areas(self, area: Ints, order_by_min: Floats, by_bus: Ints) -> pd.DataFrame:
        """Draw each area, which is the people of one first area who share a destination and a start."""
        inputs, outcome, traffic, journeys = self.inputs, self.outcome, self.traffic, self.journeys
        flows, rows, stop = outcome.flows, np.flatnonzero(area >= 0), np.flatnonzero(by_bus)
        home, own = flows.home[rows], area[self.rows]
        stop_xy = inputs.study.plan.roads.projection(inputs.origins.lonlat[stop])
        stop_area = self._areas_of_stops(stop_xy, by_bus[stop], traffic.home_xy[home], area[rows])
        label, sent = np.append(area[rows], stop_area), np.append(flows.people[rows], by_bus[stop])
        names, count = inputs.origins.names[np.append(traffic.point[home], stop)], int(label.max(initial=-1)) + 1
        drawn = traffic.zoning.describe_areas(np.vstack([traffic.home_xy[home], stop_xy]), sent, label, names)
        from_min = inputs.ready_min + np.nan_to_num(group_max(area[rows], flows.start_min[rows], count))
        trip = np.flatnonzero(outcome.ordered)
        by_min = group_min(area[outcome.flow[trip]], order_by_min[trip], count)

        # An area from which nobody arrives in time still gets its order.
        end = flows.paths.last_arc - len(traffic.network.arcs.piece)
        end[self.rows] = journeys.end
        ordered, arriving = (pd.Series(values).groupby(values).indices for values in (area, own))
        goals, vias, orders = np.full((3, count), None)
        for k, mine in ordered.items():
            if k >= 0:
                load = sums(end[mine], flows.people[mine], 0)
                goals[k] = listing(journeys.ends.names[np.argsort(-load, kind="stable")[: np.count_nonzero(load)]])
                vias[k] = self._shared_way(arriving[k]) if k in arriving else None
                kind = "shelter" if end[mine[0]] < len(inputs.room) else "exit" if inputs.shelterless else "ground"
                wait_min, via = from_min[k] - inputs.ready_min, vias[k] if outcome.binding else None
                orders[k] = _sentence(drawn.names[k], wait_min, kind, goals[k], via)
        for k in np.unique(stop_area):
            alone = tr("{area}: get ready now, and wait for the bus.", area=drawn.names[k])
            orders[k] = tr("{order} If you have no car, wait for the bus.", order=orders[k]) if orders[k] else alone
        return make_table(
            AREAS,
            drawn.shapes,
            name=drawn.names,
            order=orders,
            wave=np.array(list(string.ascii_uppercase), dtype=object)[np.unique(from_min, return_inverse=True)[1]],
            from_min=from_min,
            shelter=goals,
            people=sums(label, sent, count).astype(np.int64),
            caught=sums(area[rows], (flows.people - outcome.arrived)[rows], count).astype(np.int64),
            last_min=group_max(own, journeys.last_min, count),
            order_by_min=np.where(np.isfinite(by_min), np.floor(10 * by_min) / 10, np.nan),
            via=vias,
            bounds=drawn.bounds,
            streets=drawn.streets,
        )

    def _areas_of_stops(self, xy: Floats, people: Ints, home_xy: Floats, area: Ints) -> Ints:
        """Give each point with people for a bus the area of a near home in its district, or else a new one."""
        zoning, found = self.traffic.zoning, np.full(len(xy), -1)
        if len(xy) and len(area):
            apart_m, nearest = KDTree(home_xy).query(xy)
            joins = (apart_m <= zoning.params.apart_m) & (
                zoning.district_of(xy) == zoning.district_of(home_xy[nearest])
            )
            found[joins] = area[nearest[joins]]
        if (alone := found < 0).any():
            found[alone] = area.max(initial=-1) + 1 + zoning.group_homes(xy[alone], people[alone], int(people.sum()))
        return found

    def _shared_way(self, rows: Ints) -> str | None:
        """Name the streets that at least half the people of some journeys take."""
        ways, people = [self.journeys.ways[row] for row in rows], self.journeys.people[rows]
        arcs, number = np.unique(np.concatenate(ways), return_inverse=True)
        shared = arcs[2 * sums(number, np.repeat(people, [len(way) for way in ways]), len(arcs)) >= people.sum()]
        return self.journeys.via(max((way[np.isin(way, shared)] for way in ways[:20]), key=len), most=4)

    def _by_point(self, departures: pd.DataFrame) -> pd.DataFrame:
        """List each evacuee point's orders, by wave. A point that lies in several areas has a row for each."""
        origins, journeys = self.inputs.origins, self.journeys
        table = departures.assign(point=journeys.origin).sort_values("people", ascending=False, kind="stable")
        firsts = dict.fromkeys(("wave", "from_min", "via", "origin"), "first")
        totals = {"people": "sum", "until_min": "max", "leave_by_min": "min", "last_min": "max"}
        table = table.groupby(["point", "area", "shelter"], as_index=False).agg(firsts | totals)
        point, number = table["point"].to_numpy(), table.groupby("point").cumcount().to_numpy() + 1
        names, is_split = origins.names[point].copy(), np.bincount(point)[point] > 1
        names[is_split] = [
            tr("{name}, group {n}", name=name, n=n) for name, n in zip(names[is_split], number[is_split], strict=True)
        ]
        columns = {name: table[name].to_numpy() for name in (*firsts, *totals, "area", "shelter")}
        left = (self.inputs.people - journeys.by_point())[point]
        table = make_table(ORDERS, origins.points[point], name=names, left=left, **columns)
        return table.sort_values("from_min", kind="stable").reset_index(drop=True)

    def of_roads(self) -> tuple[float, dict[str, pd.DataFrame]]:
        """Return the length of the road load's slices, and the layers of roads."""
        inputs, outcome, streets = self.inputs, self.outcome, self.outcome.problem.streets
        network, count = self.traffic.network, len(self.traffic.network.arcs.piece)
        capacity = streets.per_min[:count] / self.traffic.params.discharge_share
        roads = RoadLayers(network, outcome.load[:count], capacity)
        full_min = streets.full_min(outcome.load)

        street, minute, people = outcome.passages()
        most = np.clip(MOST_LOAD_ROWS / max(int(np.count_nonzero(outcome.load)), 1), 2, MOST_SLICES)
        slice_min = slice_of(inputs.ready_min + outcome.clearance_min, most)
        index = ((inputs.ready_min + minute.clip(0)) // slice_min).astype(np.int64)
        stride = int(index.max(initial=0)) + 1
        cells, cell = np.unique(street * stride + index, return_inverse=True)
        start = cells % stride * slice_min
        load = RoadLoad(cells // stride, start, start + slice_min, sums(cell, people, len(cells)) / slice_min)
        return slice_min, {
            "bottlenecks": roads.bottlenecks(full_min[:count] * outcome.street_min.any()),
            "contraflow": roads.contraflow(self.rung.widened[:count]),
            "queues": roads.queues(outcome.street_min[:count]),
            "road_load": roads.load_over_time(load),
        }


def _sentence(area: str, wait_min: float, kind: str, goal: str, via: str | None) -> str:
    """Put an area's order into one sentence. `via` is given only if the route is binding."""
    when = tr("wait {n:g} min, then leave", n=wait_min) if wait_min else tr("leave now")
    texts = {
        "shelter": tr("{area}: {when} for {goal}{way}."),
        "exit": tr("{area}: {when} for safe ground ({goal}){way}."),
        "ground": tr("{area}: {when} for safe ground ({goal}){way}, and wait there for word of a shelter."),
    }
    way = tr(", only by way of {streets}", streets=via) if via else ""
    return texts[kind].format(area=area, when=when, goal=goal, way=way)
