"""The primal heuristic: from the LP's fractions of people, or from nothing, to a timetable of whole people.

It rounds the people on each route by a min-cost flow, keeps what fits of the LP's departures, and inserts the rest
greedily, the earliest deadline first. Whoever finds the route closed tries others. Whatever it is given, its timetable
is feasible, so it may end later than the LP's or, under deadlines, shelter fewer.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...arrays import Bools, sums
from ..clock import Clock
from .problem import EvacuationGraph
from .routes import Departure, Route, clearance_of
from .static_flows import first_fit, place
from .timetable import Timetable
from .tolerances import NEARLY_WHOLE, SLIVER_MIN, TRICKLE


def in_whole_people(
    graph: EvacuationGraph,
    fractional: list[Departure],
    clock: Clock,
    *,
    urgent_first: bool = False,
    keep_times: bool = True,
) -> list[Departure]:
    """Round a solution, and complete it so that as many as possible are sheltered. It may be empty, or overflow.

    If `urgent_first`, a route that closes is completed before the departures of those that close later are kept.
    Without `keep_times` only the routes are taken over, which is much quicker for many small departures.
    """
    # Join the slots in which a route keeps its rate.
    by_route: dict[bytes, list[Departure]] = defaultdict(list)
    for item in sorted(fractional, key=lambda item: item.from_min):
        rows = by_route[item.route.key]
        if rows and _continues(rows[-1], item):
            rows[-1] = replace(rows[-1], people=rows[-1].people + item.people, until_min=item.until_min)
        else:
            rows.append(item)
    routes, left = round_routes(graph, list(by_route.values()))
    table = Timetable(graph, routes, clock)
    end_min = clearance_of(fractional) if keep_times else 0.0
    # Order by deadline, counted at the shelter so that routes on one road compare, and then the longest route first.
    keys = [(not graph.is_hurried(route), route.last_min + route.time_min, -route.time_min) for route in routes]
    order = sorted(range(len(routes)), key=keys.__getitem__)

    # Keep each departure's times, with as many whole people as fit.
    for r in order if urgent_first else range(len(routes)):
        for row in by_route.get(routes[r].key, []) if keep_times else ():
            free = table.room_between(r, row.from_min + 10 * SLIVER_MIN, row.until_min - 10 * SLIVER_MIN)
            fits = free * (row.until_min - row.from_min)
            whole = min(int(row.people + NEARLY_WHOLE), int(min(fits * (1 + TRICKLE), left[r])))
            if whole:
                table.put(r, [*table.rows[r], replace(row, people=whole)])
                left[r] -= whole
        if urgent_first and graph.is_hurried(routes[r]):
            left[r] = table.fill(r, left[r])

    # Those who have a way that never closes keep their places, and come after all others.
    unhurried = {r: left[r] for r in order if left[r] and not graph.is_hurried(routes[r])}
    if graph.has_deadlines:
        _insert(table, {r: left[r] for r in order if left[r] and r not in unhurried}, end_min)
        untried = np.isfinite(graph.trip_min)
        for _ in range(graph.params.retries):
            if not _retry(table, untried, unhurried, graph.params.retried_origins) or clock.expired:
                break
    _insert(table, unhurried, end_min)
    if graph.has_deadlines:
        _retry(table, np.isposinf(graph.last_min), {})
    if end_min:
        table.shift_left(graph.params.shift_passes)
    return table.departures


def _insert(table: Timetable, waiting: dict[int, int], end_min: float) -> None:
    """Add people to their routes: to a departure that still arrives by `end_min`, or else as early as they can go."""
    if end_min:
        waiting = {r: people for r, people in waiting.items() if not table.enlarge(r, people, end_min)}
        if waiting:
            table.shift_left(min(table.graph.params.shift_passes, 1))
    for r, people in waiting.items():
        alone = table.earliest(r, people) if table.rows[r] else None
        if not (alone and table.enlarge(r, people, max(end_min, alone.safe_min))):
            table.fill(r, people)


def _retry(table: Timetable, untried: Bools, reserved: dict[int, int], most: int | None = None) -> bool:
    """Offer those who are left a shelter each, by its quickest and its latest route, and tell whether there was any.

    The `most` pairs with the latest deadlines are offered, and struck off `untried`. `reserved` has the people who are
    yet to be put on each route.
    """
    graph = table.graph
    placed = np.array([sum(row.people for row in rows) + reserved.get(r, 0) for r, rows in enumerate(table.rows)])
    ends = np.array([(route.origin, route.shelter) for route in table.routes], dtype=np.int64).reshape(-1, 2)
    people = graph.people - sums(ends[:, 0], placed, len(graph.people)).astype(np.int64)
    room = graph.room - sums(ends[:, 1], placed, len(graph.room)).astype(np.int64)
    origin, shelter = np.nonzero(untried & (people > 0)[:, None] & (room > 0))
    if not len(origin):
        return False
    sent = place(people, room, origin, shelter, graph.trip_min[origin, shelter])
    offered = np.flatnonzero(sent)
    offered = offered[np.argsort(-graph.last_min[origin, shelter][offered], kind="stable")[:most]]
    origin, shelter, sent = origin[offered], shelter[offered], sent[offered]
    untried[origin, shelter] = False

    offers = [(route, graph.latest_route(route)) for route in graph.quickest_routes(origin, shelter)]
    known = {route.key for route in table.routes}
    if new := {route.key: route for offer in offers for route in offer if route.key not in known}:
        table.add_routes(list(new.values()))
    number = {route.key: r for r, route in enumerate(table.routes)}
    for k in np.argsort([latest.last_min + latest.time_min for _, latest in offers], kind="stable"):
        left = int(sent[k])
        for key in dict.fromkeys(route.key for route in offers[k]):
            left = table.fill(number[key], left)
    return True


def _continues(first: Departure, second: Departure) -> bool:
    rates = [row.people / (row.until_min - row.from_min) for row in (first, second)]
    return abs(first.until_min - second.from_min) < SLIVER_MIN and abs(rates[0] - rates[1]) < TRICKLE * rates[0]


def round_routes(graph: EvacuationGraph, fractional: list[list[Departure]]) -> tuple[list[Route], list[int]]:
    """Give each route its people rounded down or up, and send whoever is still missing by a quickest route."""
    routes = [rows[0].route for rows in fractional]
    exact = np.array([sum(row.people for row in rows) for rows in fractional])
    rounded_down = np.floor(exact + NEARLY_WHOLE)
    # Beside the LP's routes, one that closes is likely to be full, and must not take their people or room.
    origin, shelter = np.nonzero(np.isfinite(graph.trip_min) & (np.isposinf(graph.last_min) | (not fractional)))
    trip = graph.trip_min[origin, shelter]
    late = trip > clearance_of([row for rows in fractional for row in rows])
    # Rounding a route up costs at most 1, so it comes first. A trip that alone outlasts the LP's solution comes last.
    quickest_cost = 10 + 10 * trip / (trip.max(initial=0) or 1) + 1000 * late

    # There are three kinds of arc: each route's whole people, one more person on it, and each pair's quickest route.
    sent = place(
        graph.people,
        graph.room,
        np.concatenate([[route.origin for route in routes] * 2, origin]).astype(np.int64),
        np.concatenate([[route.shelter for route in routes] * 2, shelter]).astype(np.int64),
        np.concatenate([0 * exact, 1 - (exact - rounded_down), quickest_cost]),
        np.concatenate([rounded_down, np.ones(len(routes)), graph.people[origin]]).astype(np.int64),
    )
    count = len(routes)
    chosen = {route.key: (route, int(sent[r] + sent[count + r])) for r, route in enumerate(routes)}
    more = np.flatnonzero(sent[2 * count :])
    for k, route in zip(more, graph.quickest_routes(origin[more], shelter[more]), strict=True):
        chosen[route.key] = (route, chosen.get(route.key, (route, 0))[1] + int(sent[2 * count + k]))
    used = [item for item in chosen.values() if item[1]]
    return [route for route, _ in used], [people for _, people in used]


def to_nearest(graph: EvacuationGraph, clock: Clock) -> list[Departure]:
    """Send everyone the quickest way to the nearest shelter with room. The nearer have first call on room and road.

    Under deadlines it is the nearest that they could reach in time, and those who find their way closed are left.
    """
    origin, shelter = np.nonzero(np.isfinite(graph.trip_min))
    order = np.argsort(graph.trip_min[origin, shelter], kind="stable")
    origin, shelter, sent = first_fit(graph.people, graph.room, origin[order], shelter[order])
    table = Timetable(graph, graph.quickest_routes(origin, shelter), clock)
    for r, count in enumerate(sent.tolist()):
        table.pour(r, count)
    return table.departures
