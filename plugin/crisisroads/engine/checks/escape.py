"""An escape: that those who get out do so in time, and that nobody could have left later than is stated."""

import numpy as np

from ...spec.text import tr
from ..arrays import Bools, Floats, Ints
from ..network.graph import Network
from ..network.snapping import LinkLocations
from . import require
from .routes import check_routes, passing_times, piece_minutes

TOLERANCE_MIN = 1e-4

Walks = tuple[Ints, Floats, Floats]  # each walk's node on the roads, its minutes, and the last minute to begin it


def check_labels(network: Network, safe: Bools, no_entry: Bools, havens: Walks, label: Floats, horizon: float) -> None:
    """Require Bellman's equation at every unsafe node: its latest departure is the best that any first step offers."""
    arcs, pieces = network.arcs, network.pieces
    usual = network.view.allowed[pieces.link] & ~no_entry & ~network.is_turn
    barred = no_entry[arcs.piece] & np.isin(network.place[arcs.tail], [pieces.tail[usual], pieces.head[usual]])
    due = np.minimum(np.where(safe, horizon, label)[arcs.head], network.closes_min[arcs.piece])
    best = np.full(network.node_count, -np.inf)
    np.maximum.at(best, arcs.tail[~barred], (due - piece_minutes(network, arcs.piece, arcs.backward))[~barred])
    node, walk_min, walk_by_min = havens
    np.maximum.at(best, node, np.minimum(walk_by_min, horizon - walk_min))
    best[np.isin(network.place, network.blocked_nodes)] = -np.inf
    agrees = np.isclose(label, best, rtol=0, atol=TOLERANCE_MIN)
    require(agrees | safe, tr("a latest departure is not that of the best way"))


def check_trips(
    network: Network,
    arcs: Ints,
    offsets: Ints,
    blocks: LinkLocations,
    *,
    starts: Walks,
    ends: Walks,
    is_safe: Bools,
    leave_min: Floats,
    time_min: Floats,
) -> None:
    """Set off from home at `leave_min`, and follow each trip forwards against the clock."""
    (start, first_min, first_by_min), (end, last_min, last_by_min) = starts, ends
    road_min = time_min - first_min - last_min
    check_routes(network, blocks, arcs, offsets, start, end, road_min)
    require(is_safe, tr("a route ends in the wrong place"))

    clock = passing_times(network, arcs, offsets, leave_min + first_min)
    late = tr("someone is inside a zone after it has closed")
    require(leave_min <= first_by_min + TOLERANCE_MIN, late)
    require(clock <= network.closes_min[network.arcs.piece[arcs]] + TOLERANCE_MIN, late)
    require(leave_min + first_min + road_min <= last_by_min + TOLERANCE_MIN, late)


def check_room(load: Ints, room: Floats, counted: Bools) -> None:
    """Require every haven's load to fit. `counted` tells which points' parties add up to their people."""
    require(load <= room, tr("a refuge takes more people than it has room for"))
    require(counted, tr("the people do not add up"))


def check_refuges(opened: Bools, required: Bools, *, most: int, claimed: int, bound: int, saved: int) -> None:
    """Require a permitted choice of at `most` so many sites, whose trips save as many as is `claimed`."""
    require(opened.sum() <= most and opened[required].all(), tr("the wrong sites are open"))
    require(saved == claimed <= bound, tr("the people do not add up"))
