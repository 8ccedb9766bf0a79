"""Centroid connectors, as transport models have them: a crowd's ways onto the roads, and a shelter's ways off them.

A point that stands for thousands does not leave by the one driveway that it happens to lie nearest. Its catchment is
the junctions within a circle that open streets join to its spot, with no bridge, tunnel or motorway between. The mark
gets a node of its own, with a connector to each junction at the edge of the catchment. A connector takes the time of
the streets that lead there, but not their capacity, and no other traffic can use it. So no trip becomes quicker, and
whatever damage cuts the spot off still does.
"""

import heapq
import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Ints, offsets_of
from ..geometry import Pieces, Polylines
from .graph import Connectors, Network

TIE_BREAK = 1 - 1e-10  # of two equally quick ways, that by the longer connector wins, as it has more room


@dataclass(frozen=True)
class Catchment:
    """A mark's node on the roads, and the circle around it. People come `inward` to a shelter."""

    node: int
    xy: Floats
    radius_m: float
    inward: bool


def with_connectors(
    network: Network, catchments: list[Catchment], capacity: Floats, origins: Ints, shelters: Ints
) -> tuple[Network, Ints]:
    """Return the network with connectors for these marks, and their nodes.

    `capacity` ranks the arcs by width. `origins` and `shelters` are the nodes of all marks of each kind: no catchment
    takes in a node of the other kind's, or nothing would limit the flow between the two.
    """
    search = _ConnectorSearch(network, capacity)
    nodes = np.array([catchment.node for catchment in catchments], dtype=np.int64)
    connectors: list[tuple[int, int, int]] = []  # each one's tail, head, and the widest arc at its junction
    ways: list[list[int]] = []
    inner: dict[int, Ints] = {}
    count, taken = network.node_count, {False: set(origins.tolist()), True: set(shelters.tolist())}
    for i, catchment in enumerate(catchments):
        found, reached = search.connectors(catchment, taken[not catchment.inward])
        taken[catchment.inward].update(node for node, _, _ in found)
        if any(way for _, _, way in found):
            for node, widest, way in found:
                connectors.append((node, count, widest) if catchment.inward else (count, node, widest))
                ways.append(way if catchment.inward else way[::-1])
            nodes[i], inner[count], count = count, np.array(reached), count + 1
    return (_joined(network, np.array(connectors), ways, inner) if connectors else network), nodes


class _ConnectorSearch:
    """Dijkstra's search from a mark's node, kept inside its catchment."""

    def __init__(self, network: Network, capacity: Floats) -> None:
        arcs, roads = network.arcs, network.view.roads
        link = network.pieces.link[arcs.piece]
        self._xy, self._capacity, self._minutes = network.node_xy, capacity, network.arc_min
        self._local = ~network.view.no_access[link] & (roads.column("bridge")[link] != 1) & (capacity > 0)
        self._local |= network.is_turn[arcs.piece]
        self._steps = {}
        for inward, (near, far) in ((False, (arcs.tail, arcs.head)), (True, (arcs.head, arcs.tail))):
            offsets = offsets_of(np.bincount(near, minlength=network.node_count))
            self._steps[inward] = offsets, np.argsort(near, kind="stable"), far

    def connectors(self, catchment: Catchment, barred: set[int]) -> tuple[list[tuple[int, int, list[int]]], list[int]]:
        """Return each connector's junction, widest arc and arcs back to the spot; then the catchment's nodes."""
        offsets, order, far = self._steps[catchment.inward]
        ways: dict[int, list[int]] = {}
        leaving: dict[int, list[int]] = {}
        waiting: list[tuple[float, int, list[int]]] = [] if catchment.node in barred else [(0.0, catchment.node, [])]
        while waiting:
            minutes, node, way = heapq.heappop(waiting)
            if node not in ways:
                ways[node], leaving[node] = way, order[offsets[node] : offsets[node + 1]].tolist()
                for arc in leaving[node]:
                    is_own = self._local[arc] and far[arc] not in barred
                    if is_own and math.dist(self._xy[far[arc]], catchment.xy) <= catchment.radius_m:
                        heapq.heappush(waiting, (minutes + self._minutes[arc], int(far[arc]), [arc, *way]))
        edge = [node for node, arcs in leaving.items() if any(far[arc] not in ways for arc in arcs)]
        # A connector at the spot itself keeps every way open that the mark had without connectors.
        chosen = dict.fromkeys([catchment.node, *edge]) if edge else {}
        return [(node, max(leaving[node], key=self._capacity.item), ways[node]) for node in chosen], list(ways)


def _joined(network: Network, connectors: Ints, ways: list[list[int]], catchments: dict[int, Ints]) -> Network:
    """Append a piece for each connector. It has no length, and lies on the widest street at its junction."""
    arcs, pieces, (tail, head, widest) = network.arcs, network.pieces, connectors.T
    host, middle = arcs.piece[widest], (pieces.start + pieces.end)[arcs.piece[widest]] / 2
    spots = network.view.roads.projection.back(network.node_xy[np.minimum(tail, head)])
    lines = [
        network.arc_lines(np.array(way)).xy if way else np.array([spot, spot])
        for way, spot in zip(ways, spots, strict=True)
    ]
    closes_min = np.array([_closing(network, way) for way in ways])
    return replace(
        network.with_pieces(Pieces(pieces.link[host], middle, middle, tail, head), closes_min),
        node_count=network.node_count + len(catchments),
        connectors=Connectors(
            ways=[arcs.piece[way] for way in ways],
            backward=[arcs.backward[way] for way in ways],
            time_min=np.array([network.arc_min[way].sum() * TIE_BREAK for way in ways]),
            lines=Polylines(np.concatenate(lines), offsets_of(np.array([len(line) for line in lines]))),
            catchments=catchments,
        ),
    )


def _closing(network: Network, way: list[int]) -> float:
    """Return the last minute to reach the end of some arcs, having left each before it closes."""
    minutes = network.arc_min[way]
    return float((network.closes_min[network.arcs.piece[way]] + minutes.sum() - minutes.cumsum()).min(initial=np.inf))
