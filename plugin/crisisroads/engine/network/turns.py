"""A `TurnGraph` laid over the pieces of one run.

Turn rules split a junction into several nodes. Trips from it then start at its original node, and trips to it end at
one further node. Every arc must lie on a piece, so each such junction gets a piece of no length for its turns.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints, least_of_each, offsets_of, ranges, reachable, sums
from ..geometry import Pieces
from ..graph.digraph import MultiSourceSearch
from .graph import Arcs, Network, Turns
from .turn_graph import TurnGraph

RESERVED = 0.1  # of a piece's capacity is divided evenly among its copies, and the rest by their traffic


def with_turns(network: Network, graph: TurnGraph, marked: Ints) -> Network:
    """Return the network with the graph's nodes and turns. Trips start and end at the nodes `marked`."""
    pieces, count, junctions = network.pieces, network.node_count, len(network.view.roads.node_ids)

    def renumbered(nodes: Ints) -> Ints:
        return np.where(nodes < junctions, nodes, nodes + count - junctions)

    link, backward = graph.step // 2, graph.step % 2 == 1
    first = offsets_of(np.bincount(pieces.link))
    sizes = np.diff(first)[link]
    piece = ranges(np.where(backward, first[link + 1] - 1, first[link]), sizes, np.where(backward, -1, 1))
    backward, legs = np.repeat(backward, sizes), offsets_of(sizes)
    head = np.where(backward, pieces.tail[piece], pieces.head[piece])
    is_cut = head >= junctions
    own = np.flatnonzero(is_cut & np.isin(head, head[is_cut & graph.apart[pieces.link[piece]]]))
    place = np.concatenate([np.arange(count), graph.place, head[own]])
    head[own], head[legs[1:] - 1] = count + len(graph.place) + np.arange(len(own)), renumbered(graph.head)
    tail = np.roll(head, 1)
    tail[legs[:-1]] = renumbered(graph.tail)

    joinable = np.append(graph.joinable, np.ones(len(own), dtype=bool))
    joined = count + np.flatnonzero(joinable & np.isin(place[count:], marked))
    stops, stop = np.unique(place[joined], return_inverse=True)
    turn_tail = np.concatenate([renumbered(graph.turn_tail), place[joined], joined])
    turn_head = np.concatenate([renumbered(graph.turn_head), joined, len(place) + stop])
    place, arrivals = np.append(place, stops), len(place) + np.arange(len(stops))
    spots, spot = np.unique(place[turn_tail], return_inverse=True)
    arcs = Arcs(
        piece=np.append(piece, len(pieces.link) + spot),
        backward=np.append(backward, np.zeros(len(spot), dtype=bool)),
        tail=np.append(tail, turn_tail),
        head=np.append(head, turn_head),
        lanes=np.append(1 / np.bincount(2 * piece + backward)[2 * piece + backward], np.ones(len(spot))),
    )
    turns = Turns(arcs, slice(len(pieces.link), len(pieces.link) + len(spots)), place, arrivals, graph.bans)
    return replace(network.with_pieces(_pieces_at(network, spots), np.inf), node_count=len(place), turns=turns)


def _pieces_at(network: Network, nodes: Ints) -> Pieces:
    """Make a piece of no length at each node, on an open link that ends there."""
    pieces, host = network.pieces, np.zeros(network.node_count, dtype=np.int64)
    used = np.flatnonzero(network.view.allowed[pieces.link])
    host[pieces.head[used]] = used
    host[pieces.tail[used]] = used
    host = host[nodes]
    at = np.where(pieces.tail[host] == nodes, pieces.start[host], pieces.end[host])
    return Pieces(pieces.link[host], at, at, nodes, nodes)


def with_shared_lanes(network: Network, origins: Ints, people: Floats | Ints, shelters: Ints) -> Network:
    """Divide each piece's capacity among its copies, for a flow from `origins` to `shelters`.

    A network flow cannot bound the sum of two arcs, so the shares are fixed beforehand. A copy that no trip can use
    is dropped, which mostly leaves one. The rest share by the people whose quickest way to a shelter they are.
    """
    turns = network.turns
    if turns is None or (turns.arcs.lanes == 1).all():
        return network
    arcs, count = turns.arcs, network.node_count
    entered = reachable(origins, arcs.tail, arcs.head, count)
    leads_on = reachable(shelters, arcs.head, arcs.tail, count)
    street = 2 * arcs.piece + arcs.backward
    kept = (entered[arcs.tail] & leads_on[arcs.head]) | network.is_turn[arcs.piece]
    kept[least_of_each(street, ~kept)] = True

    inward, minutes = MultiSourceSearch(arcs.head, arcs.tail, shelters, count), arcs.pick(network.passing_min)
    _, steps, offsets = inward.ways_back(minutes, np.zeros(len(shelters)), origins)
    load = sums(steps, np.repeat(people, np.diff(offsets)), len(street))
    even, total = 1 / sums(street, kept, 0)[street], sums(street, load, 0)[street]
    lanes = np.where(total > 0, RESERVED * even + (1 - RESERVED) * load / np.where(total > 0, total, 1), even)
    lanes[network.is_turn[arcs.piece] | (even == 1)] = 1
    return replace(network, turns=replace(turns, arcs=replace(arcs, lanes=lanes).take(kept)))
