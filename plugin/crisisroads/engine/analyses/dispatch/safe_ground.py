"""Drop-off points just outside the zones, for the endangered whom no shelter can take in time."""

import numpy as np
import pandas as pd
import shapely

from ....spec.text import tr
from ...arrays import Bools, Floats, Ints, components, least_of_each, sums
from ...network.graph import Network
from ...network.reach import find_reach
from ...sources.numbers import as_text
from ..common.isolation import cut_off_nodes
from ..common.marks import Marks, unique_names
from ..common.safe_components import SafeComponents
from ..common.study import Study
from .roads import Stages

BEYOND_M = 50.0  # from the end of its stretch of safe road, or at the middle of a shorter one
APART_M = 300.0  # between two drop-off points on the same safe roads


def safe_ground(study: Study, points: Marks, people: Ints) -> Marks:
    """Find the nearest safe road of each endangered point, which must be attached. The marks are not attached yet.

    It is sought again at each stage of the zones' closing, and again among the roads that will not be cut off.
    """
    network, roads = study.network, study.plan.roads
    assert network is not None  # nosec B101  # the points are attached
    pieces, view, link = network.pieces, network.view, network.pieces.link
    later = np.isin(link, roads.tree.query(study.hazards.later, "intersects")[1])  # not split at those zones
    patches = SafeComponents.of(study, network, later | network.inside(study.hazards.ever_unsafe))
    can_stop = view.usable["both"] & ~view.no_access & (roads.column("bridge") != 1)
    safe = np.flatnonzero(_in_main_ring(network, patches.safe & ~network.at_block, patches.of_node) & can_stop[link])
    safe, back = (safe[is_open[safe]] for is_open in network.directions)
    piece, node = np.append(safe, back), np.append(pieces.tail[safe], pieces.head[back])

    waits = points.usable & (people > 0) & study.hazards.endangers(points.lonlat)
    stays, taken = ~cut_off_nodes(study, network, node), np.zeros(len(node))
    for stage in (network, *Stages(study, network).shunning):
        for among in [np.arange(len(node))] + [np.flatnonzero(stays)] * (not stays.all()):
            nearest = _nearest(patches.barred(stage), points.node[waits], node[among])
            np.add.at(taken, among[nearest[nearest >= 0]], people[waits][nearest >= 0])

    used = np.argsort(-taken, kind="stable")[: np.count_nonzero(taken)]
    piece, is_back = piece[used], used >= len(safe)
    beyond = network.share[piece] * BEYOND_M / np.maximum(network.length_m[piece], 2 * BEYOND_M)
    at = np.where(is_back, pieces.end[piece] - beyond, pieces.start[piece] + beyond)
    xy = shapely.get_coordinates(shapely.line_interpolate_point(roads.shapes[link[piece]], at, normalized=True))
    keep = _thinned(xy, patches.of_piece[piece])
    streets = [as_text(name) for name in network.names(piece[keep])]
    names = [tr("Safe ground: {street}", street=name) if name else tr("Safe ground") for name in streets]
    lonlat, fault = roads.projection.back(xy[keep]), np.full(len(names), None)
    return Marks("safe_ground", unique_names(names), lonlat, pd.DataFrame(), fault, walk_ms=points.walk_ms)


def _in_main_ring(network: Network, among: Bools, patch: Ints) -> Bools:
    """Keep the pieces of each patch's longest strongly connected component, or all if it has none.

    On a one-way street that leads out of a zone, nobody could be fetched again once the zone has closed.
    """
    tail, head, count = network.pieces.tail, network.pieces.head, network.node_count
    ahead, back = among & network.directions
    ring = components(np.append(tail[ahead], head[back]), np.append(head[ahead], tail[back]), count, strong=True)
    in_ring = among & (ring[tail] == ring[head])
    length_m = sums(ring[tail], network.length_m * in_ring, count)[ring]
    leader = least_of_each(patch, -length_m)[patch[tail]]
    return np.asarray((in_ring & (ring[tail] == ring[leader])) | (among & (length_m[leader] == 0)))


def _nearest(network: Network, starts: Ints, goals: Ints) -> Ints:
    """Return the position of each start's nearest goal, or -1."""
    if not len(goals):
        return np.full(len(starts), -1)
    reach = find_reach(network, network.ends(goals), np.zeros(len(goals)), inward=True)
    return reach.node_root[network.starts(starts)]


def _thinned(xy: Floats, patch: Ints) -> Bools:
    """Keep each place unless an earlier one that was kept lies near it in the same patch."""
    keep = np.zeros(len(xy), dtype=bool)
    for i in range(len(xy)):
        keep[i] = not (keep & (patch == patch[i]) & (np.hypot(*(xy - xy[i]).T) < APART_M)).any()
    return keep
