"""The checks that a plan must pass before anyone sees it. They share no code with the solvers."""

from typing import Any

import numpy as np

from ..spec.errors import EngineError
from ..spec.text import tr
from .arrays import Bools, Floats, Ints
from .network.graph import Network
from .network.snapping import Touches


def require(holds: Any, fault: str) -> None:
    """Withhold the plan unless a condition holds everywhere."""
    if not np.all(holds):
        raise EngineError(
            tr(
                "The plan failed its check and is not shown: {fault}. This is a fault in Crisis Roads.",
                fault=fault,
            )
        )


def check_routes(
    network: Network, blocks: Touches, arcs: Ints, offsets: Ints, starts: Ints, ends: Ints, time_min: Floats
) -> None:
    """Follow routes over the plan's own roads: unbroken, the right way, past no block, in the stated time."""
    roads, mode, pieces = network.view.roads, network.view.mode, network.pieces
    piece, backward = network.arcs.piece[arcs], network.arcs.backward[arcs]
    link = pieces.link[piece]
    route = np.repeat(np.arange(len(starts)), np.diff(offsets))

    enters = np.where(backward, pieces.head[piece], pieces.tail[piece])
    leaves = np.where(backward, pieces.tail[piece], pieces.head[piece])
    moving = offsets[1:] > offsets[:-1]
    require((leaves[:-1] == enters[1:]) | (route[:-1] != route[1:]), tr("a route has a gap"))
    require(enters[offsets[:-1][moving]] == starts[moving], tr("a route starts in the wrong place"))
    require(leaves[offsets[1:][moving] - 1] == ends[moving], tr("a route ends in the wrong place"))
    require(starts[~moving] == ends[~moving], tr("a route is missing"))

    other_mode = "walk" if mode == "drive" else "drive"
    require((roads.table["modes"] != other_mode).to_numpy()[link], tr("a route uses a road of another mode"))
    require(mode == "walk" or ~(backward & roads.oneway[link]), tr("a route goes against a one-way street"))
    require(network.speed_factor[piece] > 0, tr("a route enters a closed zone"))

    # Put link i on the stretch from 2i to 2i + 1 of one axis: no block may lie on a stretch that is travelled.
    cuts = np.sort(2.0 * blocks.link + blocks.at)
    low, high = 2.0 * link + pieces.start[piece], 2.0 * link + pieces.end[piece]
    require(
        np.searchsorted(cuts, low, "left") == np.searchsorted(cuts, high, "right"),
        tr("a route passes a block"),
    )

    step_min = network.view.time_min[link] * (pieces.end - pieces.start)[piece] / network.speed_factor[piece]
    total = np.bincount(route, weights=step_min, minlength=len(starts))
    require(np.isclose(total, time_min, rtol=1e-9, atol=1e-7), tr("a route's time does not add up"))


def check_allocation(
    *,
    point: Ints,
    hospital: Ints,
    sent: Ints,
    people: Ints,
    beds: Ints,
    allowed: Bools,
    severity: Ints,
    max_severity: Floats,
    trip_min: Floats,
    max_min: float | None,
    person_min: float,
) -> None:
    """Check that `sent[k]` people can go from `point[k]` to `hospital[k]`, and that the totals are true."""
    left = people - np.bincount(point, weights=sent, minlength=len(people))
    free = beds - np.bincount(hospital, weights=sent, minlength=len(beds))
    require(sent > 0, tr("a route carries nobody"))
    require(left >= 0, tr("more people leave a point than are there"))
    require(free >= 0, tr("a hospital is over its capacity"))
    require(severity[point] <= max_severity[hospital], tr("a hospital gets a severity that it does not take"))
    require(max_min is None or trip_min <= max_min + 1e-6, tr("a trip is longer than allowed"))
    require(~allowed[left > 0][:, free > 0], tr("someone is left although a bed is free"))
    mildest = np.full(len(beds), np.inf)
    np.minimum.at(mildest, hospital, severity[point])
    require(
        ~(allowed & (severity[:, None] > mildest))[left > 0],
        tr("a milder case has the bed of a more severe one"),
    )
    require(np.isclose(sent @ trip_min, person_min), tr("the total time does not add up"))
