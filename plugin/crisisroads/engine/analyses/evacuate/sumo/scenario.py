"""The roads that a schedule uses and its streams of people, in the terms of a traffic simulator.

Successive pieces between which nothing joins or leaves become one edge. A crowd enters by a short side street of its
own, which gives way. The walks and the streets behind the doors are not simulated: they keep their times.
"""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any, TypedDict

import numpy as np
import shapely

from ....arrays import Bools, Floats, Ints, sums
from ....models.evacuate.routes import Departure
from ....sources.numbers import as_text
from ..inputs import Inputs

CROWD = 20  # people; fewer pull out from the kerb
FEEDER_M, FEEDER_MS = 40.0, 8.0
LEAST_M, LEAST_MS, MOST_MS = 1.0, 0.1, 70.0  # what SUMO's edges can be
CRAWL_MS, LONGEST_WAIT_S = 5.5, 40.0  # a short edge that is slower than this has a junction's wait in its time
BEND_M = 1.0  # smaller bends are left out


class Edge(TypedDict):
    """One direction of a stretch. `shape` is in metres, and a feeder has no `vph`."""

    tail: str
    head: str
    name: str
    lanes: int
    vph: float
    length_m: float
    speed_ms: float
    shape: list[list[float]]


class Stream(TypedDict):
    """People who set out between two minutes, and spend some minutes before and after their edges."""

    edges: list[int]
    people: float
    from_min: float
    until_min: float
    before_min: float
    after_min: float
    trip_min: float
    last_min: float | None


class Scenario(TypedDict):
    """`centre` is the longitude and latitude of the shapes' origin, in a stereographic projection."""

    edges: list[Edge]
    streams: list[Stream]
    persons_per_vehicle: float
    centre: list[float]


def scenarios_of(
    inputs: Inputs, solution: list[Departure], nearest: list[Departure], lanes: Floats, widened: Bools
) -> dict[str, Any]:
    """Describe the solution, and everyone setting off together for the nearest shelter on roads that are not turned."""
    options, roads = inputs.study.options, inputs.roads
    vph, opposite = roads.people_per_hour / options["persons_per_vehicle"], roads.opposite
    together: dict[bytes, Departure] = {}
    for item in nearest:
        people = item.people + (together[item.route.key].people if item.route.key in together else 0)
        together[item.route.key] = replace(
            item, people=people, from_min=inputs.ready_min, until_min=inputs.ready_min + inputs.spread_min
        )
    return {
        "solution": _scenario(inputs, solution, lanes + widened * lanes[opposite], vph + widened * vph[opposite]),
        "nearest": _scenario(inputs, list(together.values()), lanes, vph),
    }


def _scenario(inputs: Inputs, departures: list[Departure], lanes: Floats, vph: Floats) -> Scenario:
    network = inputs.roads.network
    arcs, is_street = network.arcs, ~network.is_door[network.arcs.piece]
    way = 2 * arcs.piece + arcs.backward
    example = np.zeros(2 * len(network.share), dtype=np.int64)  # turn rules may copy an arc
    example[way] = np.arange(len(way))
    vph = sums(way, vph, 0)[way]
    lanes = np.maximum(np.round(lanes * network.capacity_factor[arcs.piece]), 1)
    steps = [1 + np.flatnonzero(is_street[item.route.arcs[1:-1]]) for item in departures]
    paths = [example[way[item.route.arcs[step]]] for item, step in zip(departures, steps, strict=True)]
    tail, head = network.place[arcs.tail], network.place[arcs.head]

    crawl_ms = CRAWL_MS * network.speed_factor / network.view.travel.traffic_factor
    used = np.unique(np.concatenate([way[:0], *paths]))
    names = {arc: as_text(name) or "" for arc, name in zip(used.tolist(), network.names(arcs.piece[used]), strict=True)}
    stops = {node for path in paths if len(path) for node in (tail.item(path[0]), head.item(path[-1]))}
    chains = _chains(used, tail, head, stops, {arc: (name, lanes[arc], vph[arc]) for arc, name in names.items()})
    edge_of, edges = np.full(len(way), -1), list[Edge]()
    for number, (chain, shape) in enumerate(zip(chains, _shapes(inputs, chains), strict=True)):
        first, piece = chain[0], arcs.piece[chain]
        edge_of[first] = number
        length_m, seconds = max(float(network.length_m[piece].sum()), LEAST_M), 60 * float(network.arc_min[chain].sum())
        # A wait makes the edge longer instead, since a crawl would take most of its capacity.
        length_m = max(length_m, min(seconds, LONGEST_WAIT_S) * float(crawl_ms[piece].min()))
        edges.append(
            Edge(
                tail=str(tail[first]),
                head=str(head[chain[-1]]),
                name=names[first],
                lanes=int(lanes[first]),
                vph=float(vph[first]),
                length_m=round(length_m, 2),
                speed_ms=round(max(length_m / max(seconds, length_m / MOST_MS), LEAST_MS), 3),
                shape=shape,
            )
        )

    beside = defaultdict(list)  # the first bend of each street from a node
    for edge in edges:
        beside[edge["tail"]].append(edge["shape"][1])
        beside[edge["head"]].append(edge["shape"][-2])
    streams, feeders = list[Stream](), dict[int, int]()
    for item, step, path in zip(departures, steps, paths, strict=True):
        route, taken = item.route, edge_of[path][edge_of[path] >= 0].tolist()
        before_min = float(route.enter_min[step[0]]) if taken else 0.0
        after_min = route.time_min - before_min - float(network.arc_min[path].sum())
        if taken and inputs.people[route.origin] >= CROWD:
            if taken[0] not in feeders:
                feeders[taken[0]] = len(edges)
                edges.append(_feeder(edges, taken[0], beside[edges[taken[0]]["tail"]]))
            taken, after_min = [feeders[taken[0]], *taken], after_min - FEEDER_M / FEEDER_MS / 60
        streams.append(
            Stream(
                edges=taken,
                people=float(item.people),
                from_min=float(item.from_min),
                until_min=float(item.until_min),
                before_min=before_min,
                after_min=after_min,
                trip_min=route.time_min,
                last_min=route.last_min if np.isfinite(route.last_min) else None,
            )
        )
    centre = inputs.study.plan.roads.projection.back(np.zeros((1, 2)))[0].tolist()
    return Scenario(
        edges=edges, streams=streams, persons_per_vehicle=inputs.study.options["persons_per_vehicle"], centre=centre
    )


def _shapes(inputs: Inputs, chains: list[list[int]]) -> list[list[list[float]]]:
    """Return each chain's line in metres, without its small bends."""
    if not chains:
        return []
    network, arc = inputs.roads.network, np.concatenate(chains)
    pieces = network.lines.take(network.arcs.piece[arc], network.arcs.backward[arc])
    chain = np.repeat(np.arange(len(chains)), list(map(len, chains)))[pieces.owner]
    lines = shapely.simplify(shapely.linestrings(inputs.study.plan.roads.projection(pieces.xy), indices=chain), BEND_M)
    ends = np.cumsum(shapely.get_num_coordinates(lines))[:-1]
    return [xy.tolist() for xy in np.split(shapely.get_coordinates(lines).round(1), ends)]


def _chains(used: Ints, tail: Ints, head: Ints, stops: set[int], kind: dict[int, Any]) -> list[list[int]]:
    """Join arcs of one kind wherever one leads only to the other, and no route starts or ends between them."""
    entering, leaving = Counter(head[used].tolist()), Counter(tail[used].tolist())
    onward = dict(zip(tail[used].tolist(), used.tolist(), strict=True))
    following = {
        arc: onward[node]
        for arc, node in zip(used.tolist(), head[used].tolist(), strict=True)
        if entering[node] == leaving[node] == 1 and node not in stops and kind[onward[node]] == kind[arc]
    }
    chains = []
    for arc in sorted(set(used.tolist()) - set(following.values())):
        chain = [arc]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        is_loop = tail[arc] == head[chain[-1]] and len(chain) > 1  # SUMO has no edge from a node to itself
        chains += [chain[:1], chain[1:]] if is_loop else [chain]
    return chains


def _feeder(edges: list[Edge], into: int, near: list[list[float]]) -> Edge:
    """Make a side street to an edge's start, in the widest gap between the streets to the points `near` it."""
    node, at = edges[into]["tail"], np.array(edges[into]["shape"][0])
    angles = np.sort(np.arctan2(*(np.array(near) - at).T[::-1]))
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    angle = (angles + gaps / 2)[gaps.argmax()]
    start = at + FEEDER_M * np.array([np.cos(angle), np.sin(angle)])
    return Edge(
        tail=f"home{into}",
        head=node,
        name="",
        lanes=edges[into]["lanes"],
        vph=0.0,
        length_m=FEEDER_M,
        speed_ms=FEEDER_MS,
        shape=[start.round(1).tolist(), at.tolist()],
    )
