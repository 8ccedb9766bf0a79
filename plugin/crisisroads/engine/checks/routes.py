"""Checks routes by following them, arc by arc, over the plan's own roads."""

import numpy as np

from ...spec.text import tr
from ...spec.vehicles import LORRY_BAN_T
from ..arrays import Bools, Floats, Ints, owners_of
from ..network.graph import Network
from ..network.snapping import LinkLocations
from . import require
from .turns import check_turns


def check_routes(
    network: Network, blocks: LinkLocations, arcs: Ints, offsets: Ints, starts: Ints, ends: Ints, time_min: Floats
) -> None:
    """Follow routes over the plan's own roads: unbroken, the right way, past no block, in the stated time."""
    roads, mode, pieces = network.view.roads, network.view.mode, network.pieces
    piece, backward = network.arcs.piece[arcs], network.arcs.backward[arcs]
    link = pieces.link[piece]
    route = owners_of(offsets)

    enters, leaves = network.arcs.tail[arcs], network.arcs.head[arcs]
    for node, near, far in ((enters, pieces.tail, pieces.head), (leaves, pieces.head, pieces.tail)):
        require(
            network.place[node] == network.place[np.where(backward, far[piece], near[piece])], tr("a route has a gap")
        )
    moving = offsets[1:] > offsets[:-1]
    require((leaves[:-1] == enters[1:]) | (route[:-1] != route[1:]), tr("a route has a gap"))
    first, last = enters[offsets[:-1][moving]], leaves[offsets[1:][moving] - 1]
    require(network.starts(first) == network.starts(starts)[moving], tr("a route starts in the wrong place"))
    require(network.ends(last) == network.ends(ends)[moving], tr("a route ends in the wrong place"))
    require(starts[~moving] == ends[~moving], tr("a route is missing"))

    other_mode = "walk" if mode == "drive" else "drive"
    require((roads.table["modes"] != other_mode).to_numpy()[link], tr("a route uses a road of another mode"))
    require(network.view.allowed[link], tr("a route uses a road that is closed to its vehicle"))
    _check_size(network, link)
    check_turns(network, piece)
    require(mode == "walk" or ~(backward & roads.oneway[link]), tr("a route goes against a one-way street"))
    require(~network.is_shut[backward.astype(int), piece], tr("a route can go the way that is closed"))
    require((network.speed_factor[piece] > 0) | network.is_turn[piece], tr("a route enters a closed zone"))

    # Put link i on the stretch from 2i to 2i + 1 of one axis: no block may lie on a stretch that is travelled.
    cuts = np.sort(2.0 * blocks.link + blocks.at)
    low, high = 2.0 * link + pieces.start[piece], 2.0 * link + pieces.end[piece]
    require(
        (np.searchsorted(cuts, low, "left") == np.searchsorted(cuts, high, "right")) | network.is_turn[piece],
        tr("a route passes a block"),
    )

    step_min = piece_minutes(network, piece, backward)
    if network.connectors:  # a connector takes the time of the streets that it stands for
        ways = zip(network.connectors.ways, network.connectors.backward, strict=True)
        connector_min = np.array([piece_minutes(network, *way).sum() for way in ways])
        connector = piece - (len(pieces.link) - len(connector_min))
        step_min = np.where(connector >= 0, connector_min[np.maximum(connector, 0)], step_min)
    total = np.bincount(route, weights=step_min, minlength=len(starts))
    require(np.isclose(total, time_min, rtol=1e-9, atol=1e-7), tr("a route's time does not add up"))


def _check_size(network: Network, link: Ints) -> None:
    """Check some links against the vehicle's size. Only a lorry ban may be passed, and only by one that is exempt."""
    roads, size = network.view.roads, network.view.travel.size
    height, width, weight = (roads.column(name)[link] for name in ("max_height_m", "max_width_m", "max_weight_t"))
    is_waived = size.is_exempt & (weight >= LORRY_BAN_T) & (roads.column("bridge")[link] != 1)
    for limit, own in ((height, size.height_m), (width, size.width_m), (weight[~is_waived], size.weight_t)):
        require(own <= limit[limit > 0], tr("a route uses a road that is closed to its vehicle"))


def passing_times(network: Network, arcs: Ints, offsets: Ints, start_min: Floats) -> Floats:
    """Follow routes without connectors from their starts on the road, and return when each arc is left."""
    elapsed = np.append(0, piece_minutes(network, network.arcs.piece[arcs], network.arcs.backward[arcs]).cumsum())
    return elapsed[1:] + (start_min - elapsed[offsets[:-1]])[owners_of(offsets)]


def piece_minutes(network: Network, piece: Ints, backward: Bools) -> Floats:
    """Work out the time over some open pieces from their links' times."""
    view, pieces, link = network.view, network.pieces, network.pieces.link[piece]
    whole = np.where(backward, view.back_min[link], view.time_min[link])
    speed_factor = np.where(network.is_turn[piece], 1, network.speed_factor[piece])
    return whole * (pieces.end[piece] - pieces.start[piece]) / speed_factor
