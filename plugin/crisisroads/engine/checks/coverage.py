"""Checks service areas: the times by Bellman's equation, then the stretches and polygons that are cut from them."""

import numpy as np
import shapely

from ...spec.text import tr
from ..arrays import Floats, Ints, Objects
from ..network.graph import Network
from ..network.reach import BandStretches, ServiceArea
from . import require
from .routes import piece_minutes
from .turns import check_turns

SLACK_MIN = 1e-6


class AllowedArcs:
    """The ways onto a piece that the plan's roads allow: its near node, its far node, and the minutes to cross."""

    def __init__(self, network: Network, inward: bool) -> None:
        roads, mode, pieces = network.view.roads, network.view.mode, network.pieces
        usable = network.view.allowed[pieces.link] & (network.speed_factor > 0)
        along = np.flatnonzero(usable & ~network.is_shut[0])
        against = np.flatnonzero(usable & ~network.is_shut[1] & (~roads.oneway[pieces.link] | (mode == "walk")))
        piece = np.concatenate([along, against])
        near = np.concatenate([pieces.tail[along], pieces.head[against]])
        far = np.concatenate([pieces.head[along], pieces.tail[against]])
        backward = np.arange(len(piece)) >= len(along)
        if network.turns:  # the same ways, between the nodes that keep the turns apart
            arcs = network.arcs_with_stubs
            on_road = ~network.is_turn[arcs.piece]
            ways = np.zeros((2, 2 * len(usable)), dtype=bool)
            ways[0, (2 * piece + backward)[~network.is_turn[piece]]] = True
            ways[1, (2 * arcs.piece + arcs.backward)[on_road]] = True
            require(ways[0] == ways[1], tr("a quicker way was missed"))
            check_turns(network, arcs.piece)
            piece, backward, near, far = arcs.piece, arcs.backward, arcs.tail, arcs.head
        if inward:
            near, far = far, near
        minutes = piece_minutes(network, piece, backward)
        free = ~np.isin(network.place[near], network.blocked_nodes)
        self.network, self.inward = network, inward
        self.piece, self.backward, self.near, self.far = piece[free], backward[free], near[free], far[free]
        self.minutes = minutes[free]
        self.leads_on = ~np.isin(network.place[self.far], network.blocked_nodes)


def check_times(ways: AllowedArcs, reach: ServiceArea, roots: Ints, start: Floats, limit: float = np.inf) -> None:
    """Check that each node's time is the least by which a neighbour or a root leads to it, from the root stated.

    A node beyond `limit` may be left unreached.
    """
    roots = ways.network.ends(roots) if ways.inward else ways.network.starts(roots)
    explained = np.isinf(reach.node_cost)
    taken = np.flatnonzero(~explained[ways.near] & ways.leads_on)
    near = ways.near[taken]
    node = np.concatenate([ways.far[taken], roots])
    offer = np.concatenate([reach.node_cost[near] + ways.minutes[taken], start])
    root = np.concatenate([reach.node_root[near], np.arange(len(roots))])
    require((reach.node_cost[node] <= offer + SLACK_MIN) | (offer > limit), tr("a quicker way was missed"))
    explained[node[(offer <= reach.node_cost[node] + SLACK_MIN) & (root == reach.node_root[node])]] = True
    require(explained, tr("a place is reached sooner than the roads allow"))


def check_stretches(ways: AllowedArcs, reach: ServiceArea, stretches: BandStretches, limits: Floats) -> None:
    """Check that the stretches within each limit add up, piece by piece, to what can be travelled in that time."""
    piece, minutes = ways.piece, ways.minutes
    count, entered = len(reach.network.pieces.link), reach.node_cost[ways.near]
    for band, limit in enumerate(limits):
        share = np.where(minutes > 0, (limit - entered) / np.where(minutes > 0, minutes, 1), entered <= limit + 1e-9)
        farthest = np.zeros(2 * count)  # of a direction's copies
        np.maximum.at(farthest, piece + count * ways.backward, share.clip(0, 1))
        possible = (farthest[:count] + farthest[count:]).clip(max=1) * ~ways.network.is_turn
        drawn = np.bincount(stretches.piece, (stretches.end - stretches.start) * (stretches.band <= band), count)
        require(np.abs(drawn - possible) < 1e-5, tr("a road is cut at the wrong minute"))
    require(stretches.far_cost <= limits[stretches.band] + SLACK_MIN, tr("a road is in the wrong band"))


def check_areas(shapes: Objects) -> None:
    """Check that the areas of rising limits are valid, and that each holds the one before."""
    require(shapely.is_valid(shapes), tr("an area is not a valid polygon"))
    shapely.prepare(shapes[:-1])  # of the ways to ask, this is the quickest for areas with thousands of holes
    nested = shapely.covered_by(shapes[:-1], shapes[1:]) | shapely.is_empty(shapes[:-1])
    shapely.destroy_prepared(shapes)
    require(nested, tr("an area does not hold the band before it"))
