"""The streets around an evacuation and its traffic, as plain data that a result keeps.

An edge is one direction of a piece of street, and a junction is a place of the network. Walks and connectors are not
simulated: they keep their times.
"""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any, TypedDict

import numpy as np
import shapely
from scipy.spatial import KDTree

from ....arrays import Bools, Floats, Ints, matches, sums
from ....models.evacuate.response import ResponseCurve
from ....models.evacuate.routes import Departure
from ....network.driving_side import keeps_left
from ....network.graph import Network
from ....network.right_of_way import priority_of
from ....sources.numbers import as_text
from ....sources.roads.delays import SIGNAL_S
from ..inputs import EvacuationInputs
from .params import SumoParams


class SumoStream(TypedDict):
    """People who set off together from one spot for one destination."""

    edges: list[int]  # their route, or only its first edge if they divert
    gates: list[int]  # if they divert, the junctions at any of which they have arrived
    counted: bool  # False for neighbours who leave unasked
    people: float
    from_min: float
    until_min: float
    leave_by_min: float | None  # later, a zone catches them before they reach their car
    before_min: float  # from setting off to the first edge
    after_min: float  # from the last edge to safety


class Case(TypedDict):
    """The traffic of one run, and what it has of each edge. An edge with no capacity is closed."""

    lanes: list[int]
    vph: list[int]
    streams: list[SumoStream]


class Scenarios(TypedDict):
    """The `cases` "solution" and "nearest", and what they share."""

    edges: dict[str, list[Any]]  # the columns of `_edge_table`
    bans: list[tuple[int, int]]  # from one edge into another
    cases: dict[str, Case]
    response: tuple[Any, ...] | None  # the fields of a `ResponseCurve`
    persons_per_vehicle: float
    keeps_left: bool
    centre: list[float]  # the longitude and latitude of the shapes' origin, in a stereographic projection


def scenarios_of(
    inputs: EvacuationInputs,
    solution: list[Departure],
    unplanned: list[Departure],
    *,
    binding: bool,
    response: ResponseCurve | None,
    widened: Bools,
    background: Sequence[Departure] = (),
) -> Scenarios:
    """Describe the solution, and having no plan.

    Args:
        inputs: The run's roads and marks.
        solution: The rows of the orders.
        unplanned: The rows of those who have no plan. They divert, and no road is turned for them.
        binding: Whether the solution's cars keep to their routes. Otherwise they divert.
        response: How people set off after a row's `from_min`. With None they leave evenly until its `until_min`.
        widened: The arcs that take their opposite's lanes in the solution.
        background: Neighbours who leave unasked, and divert, in both cases.
    """
    network, opposite, options = inputs.roads.network, inputs.roads.opposite, inputs.study.options
    arcs, roads, xy, params = network.arcs, network.view.roads, network.node_xy, inputs.study.tuning[SumoParams]
    routes = [item.route.arcs[1:-1] for item in (*solution, *unplanned, *background)]
    is_used = np.bincount(np.concatenate(routes), minlength=len(arcs.piece)) > 0
    example, edge_of = _edges_around(network, xy, is_used, params)
    gates, is_edge = _gates(network, routes), edge_of >= 0

    def stream(item: Departure, *, diverts: bool, counted: bool = True) -> SumoStream:
        route, own = item.route, item.route.arcs[1:-1]
        steps = np.flatnonzero(is_edge[own])
        before_min = route.enter_min.item(1 + steps[0]) if len(steps) else 0.0
        leave_by_min = inputs.origins.walk_by_min.item(route.origin) if counted else np.inf
        return SumoStream(
            edges=edge_of[own[steps[:1] if diverts else steps]].tolist(),
            gates=gates[arcs.head[own[-1]]] if diverts and len(steps) else [],
            counted=counted,
            people=float(item.people),
            from_min=float(item.from_min),
            until_min=float(item.until_min),
            leave_by_min=leave_by_min if np.isfinite(leave_by_min) else None,
            before_min=before_min,
            after_min=float(route.time_min - before_min - network.arc_min[own[steps]].sum()),
        )

    def case(rows: list[Departure], turned: Bools, *, diverts: bool) -> Case:
        most_vph = (options["lane_vph"] or np.inf) * network.lane_count.clip(1) * arcs.lanes
        vph = np.minimum(inputs.roads.people_per_hour / options["persons_per_vehicle"], most_vph)
        lanes = network.lane_count * network.capacity_factor[arcs.piece] * (vph > 0)
        lanes, vph = (values + turned * values[opposite] for values in (lanes, vph))
        vph[opposite[turned]] = 0
        return Case(
            lanes=lanes[example].round().clip(1).astype(int).tolist(),
            vph=np.ceil(sums(edge_of[is_edge], vph[is_edge], len(example))).astype(int).tolist(),
            streams=[stream(item, diverts=diverts) for item in rows] + neighbours,
        )

    neighbours = [stream(item, diverts=True, counted=False) for item in background]
    return Scenarios(
        edges=_edge_table(network, example, params),
        bans=_bans(network, example, edge_of, routes),
        cases={
            "solution": case(solution, widened[: len(opposite)], diverts=not binding),
            "nearest": case(unplanned, np.zeros(len(opposite), dtype=bool), diverts=True),
        },
        response=astuple(response) if response else None,
        persons_per_vehicle=options["persons_per_vehicle"],
        keeps_left=bool(len(example)) and keeps_left(roads, xy[arcs.tail[example]].mean(axis=0)),
        centre=roads.projection.back(np.zeros((1, 2)))[0].tolist(),
    )


def _edges_around(network: Network, xy: Floats, is_used: Bools, params: SumoParams) -> tuple[Ints, Ints]:
    """Number the edges around the arcs in use. Return an arc of each edge, and each arc's edge or -1.

    The copies that turn rules make of an arc are one edge. SUMO has no edge from a junction to itself.
    """
    arcs = network.arcs
    is_street = ~network.is_connector[arcs.piece] & (network.place[arcs.tail] != network.place[arcs.head])
    on_routes = xy[np.union1d(arcs.tail[is_used & is_street], arcs.head[is_used & is_street])]
    area = shapely.multipoints(on_routes).convex_hull.buffer(params.margin_m)
    near = np.flatnonzero(is_street & shapely.contains_xy(area, *xy.T)[arcs.tail])
    if len(near) > params.most_edges:
        distance_m = KDTree(on_routes).query(xy[arcs.tail[near]], distance_upper_bound=params.margin_m)[0]
        near = near[distance_m <= min(np.sort(distance_m)[params.most_edges], params.margin_m)]
    _, first, edge = np.unique(2 * arcs.piece[near] + arcs.backward[near], return_index=True, return_inverse=True)
    edge_of = np.full(len(arcs.piece), -1)
    edge_of[near] = edge
    return near[first], edge_of


def _edge_table(network: Network, example: Ints, params: SumoParams) -> dict[str, list[Any]]:
    """Describe the edges of some arcs. `shape` is well-known text in metres, and `closes_min` None if it never does."""
    arcs, roads, pieces = network.arcs.take(example), network.view.roads, network.pieces
    piece = arcs.piece
    lines = roads.metric.cut(roads.measure, pieces.link[piece], pieces.start[piece], pieces.end[piece])
    shapes = shapely.simplify(lines.take(np.arange(len(piece)), arcs.backward).to_shapely(), params.bend_m)
    length_m, seconds = network.length_m[piece].clip(0.01), 60 * network.arc_min[example]
    # A crawl would take most of an edge's capacity. A slow edge loses the wait that the import added for its junction,
    # since SUMO has waits of its own, and is lengthened for the rest of its time.
    seconds = np.clip(length_m / params.crawl_ms, seconds - SIGNAL_S, seconds).clip(1e-6)
    length_m = np.maximum(length_m, params.crawl_ms * seconds)
    columns = {
        "tail": network.place[arcs.tail],
        "head": network.place[arcs.head],
        "name": np.array([as_text(name) for name in network.names(piece)], dtype=object),
        "priority": priority_of(network)[example],
        "length_m": length_m.clip(params.car_m).round(1),
        "speed_ms": (length_m / seconds).clip(max=50).round(2),
        "closes_min": np.where(np.isfinite(network.closes_min[piece]), network.closes_min[piece], None),  # type: ignore[call-overload]
        "shape": shapely.to_wkt(shapes, rounding_precision=1),
    }
    return {name: column.tolist() for name, column in columns.items()}


def _gates(network: Network, routes: list[Ints]) -> dict[int, list[int]]:
    """Give each node at which routes end the junctions of its connectors, or else its own."""
    arcs = network.arcs
    connectors = np.flatnonzero((network.is_connector & ~network.is_turn)[arcs.piece])
    return {
        end: np.unique(network.place[arcs.tail[connectors[arcs.head[connectors] == end]]]).tolist()
        or [network.place.item(end)]
        for end in {arcs.head.item(route[-1]) for route in routes if len(route)}
    }


def _bans(network: Network, example: Ints, edge_of: Ints, routes: list[Ints]) -> list[tuple[int, int]]:
    """List the edges that meet at a junction, but between which none of the network's turns leads.

    A ban over several links does not show in any one pair, and is lost.
    """
    arcs, count, kept = network.arcs, len(example), np.flatnonzero(edge_of >= 0)
    is_turn = network.is_turn[arcs.piece]
    ends, starts = (np.append(nodes[is_turn], arcs.head[kept]) for nodes in (arcs.tail, arcs.head))
    arriving, turn = matches(arcs.head[kept], ends)
    onward, leaving = matches(starts[turn], arcs.tail[kept])
    allowed = edge_of[kept[arriving[onward]]] * count + edge_of[kept[leaving]]
    taken = edge_of[np.concatenate(routes)]  # a route may turn round on a loop, which is no edge
    taken = taken[taken >= 0]
    before, after = matches(network.place[arcs.head[example]], network.place[arcs.tail[example]])
    banned = ~np.isin(before * count + after, np.append(allowed, taken[:-1] * count + taken[1:]))
    return list(zip(before[banned].tolist(), after[banned].tolist(), strict=True))
