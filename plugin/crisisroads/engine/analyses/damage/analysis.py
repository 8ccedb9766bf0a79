"""The damaged network: as an analysis of its own, and as a layer of every result."""

import numpy as np
import pandas as pd
import shapely

from ....spec.analyses.base import DAMAGED
from ....spec.analyses.damage import DAMAGE
from ....spec.layers import Layer
from ...arrays import Bools, Floats, Ints, components, least_of_each, reachable, sums
from ...network.graph import Network
from ...network.road_names import road_names
from ...storage.geopackage import make_table
from ...storage.result import Outcome
from ..common.study import Study

CUT_OFF, AT_RISK = DAMAGE.own_outputs
SPOT_M = 1.0  # a shorter piece that is shut in one direction is only the spot of a block


def damaged_roads(network: Network | None) -> pd.DataFrame:
    """List the stretches of road that a block or a zone affects. One that is shut one way is drawn that way."""
    if network is None:
        return make_table(DAMAGED)
    lost = _lost_directions(network)
    states = {
        "closed": network.speed_factor == 0,
        "blocked": network.at_block | lost.all(axis=0),
        "one direction": lost.any(axis=0),
        "slowed": network.speed_factor < 1,
        "narrowed": network.capacity_factor < 1,
        "at risk": network.fail_per_km > 0,
    }
    hit = np.flatnonzero(np.any(list(states.values()), axis=0) & network.is_road)
    if not len(hit):
        return make_table(DAMAGED)
    state = np.array(list(states))[np.argmax([holds[hit] for holds in states.values()], axis=0)]
    shapes, backward = network.shapes(hit), (state == "one direction") & lost[1, hit]
    shapes[backward] = shapely.reverse(shapes[backward])
    return make_table(
        DAMAGED,
        shapes,
        name=network.names(hit),
        state=state,
        speed_factor=network.speed_factor[hit],
        capacity_factor=network.capacity_factor[hit],
        fail_prob=network.fail_prob[hit],
    )


def _lost_directions(network: Network) -> Bools:
    """Tell which pieces have lost their direction as drawn, and in a second row the one backward, to a mark."""
    return np.array([network.is_shut[0], network.is_shut[1] & network.view.two_way[network.pieces.link]])


def run(study: Study) -> Outcome:
    """Measure the damage."""
    network = study.attach()
    allowed = network.is_road
    is_open = allowed & (network.speed_factor > 0)
    cut_off = np.flatnonzero(_severed(network, is_open))
    at_risk = np.flatnonzero(is_open & (network.fail_prob > 0))
    length_km = network.length_m / 1000
    one_way = is_open & (_lost_directions(network).sum(axis=0) == 1) & ~network.at_block & (network.length_m >= SPOT_M)
    figures = {
        "status": "optimal",
        "gap": 0.0,
        "blocks": len(np.union1d(study.blocks.owner, network.shut_ways.owner)),
        "closed_km": float(length_km[allowed & ~is_open].sum()),
        "one_direction_km": float(length_km[one_way].sum()) or None,
        "slowed_km": float(length_km[is_open & ((network.speed_factor < 1) | (network.capacity_factor < 1))].sum()),
        "cut_off_km": float(length_km[cut_off].sum()),
        "expected_failures": float(network.fail_prob[at_risk].sum()),
    }

    def table(layer: Layer, pieces: Ints, **columns: Floats) -> pd.DataFrame:
        names = road_names(network.view.roads, network.pieces.link[pieces])
        return make_table(layer, network.shapes(pieces), name=names, **columns)

    return figures, {
        "cut_off": table(CUT_OFF, cut_off, length_m=network.length_m[cut_off]),
        "at_risk": table(AT_RISK, at_risk, fail_prob=network.fail_prob[at_risk]),
    }


def _severed(network: Network, is_open: Bools) -> Bools:
    """Mark the open pieces that damage parts from the largest remainder of their own network.

    So are those that one-way streets no longer let a driver reach from its core, or leave for it. The core is the
    longest set of roads in it that can be driven around.
    """
    pieces, count, length_m = network.pieces, network.node_count, network.length_m * is_open
    ways = [(state.place[state.arcs.tail], state.place[state.arcs.head]) for state in (network.undamaged(), network)]
    before, after = (components(tail, head, count) for tail, head in ways)
    node = np.where(network.is_blocked[pieces.tail], pieces.head, pieces.tail)
    main = after[least_of_each(before, -sums(after[node], length_m, count)[after])][before]
    severed = (after != main)[node]

    ring = components(*ways[1], count, strong=True)
    ring_m = sums(ring[pieces.tail], length_m * (ring[pieces.tail] == ring[pieces.head]), count)[ring]
    cores = least_of_each(after, -ring_m)
    cores = cores[(after == main)[cores] & (ring_m[cores] > 0)]
    two_way, (ahead, back) = network.view.two_way[pieces.link], network.directions
    for start, near, far in ((0, pieces.tail, pieces.head), (1, pieces.head, pieces.tail)):
        was, is_now = (reachable(cores, way[start], way[1 - start], count) for way in ways)
        severed |= (was[near] | (two_way & was[far])) & ~((ahead & is_now[near]) | (back & is_now[far]))
    return is_open & severed & ~(network.is_shut.any(axis=0) & (network.length_m < SPOT_M))
