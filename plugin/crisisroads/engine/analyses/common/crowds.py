"""The catchments within which crowds and shelters get connectors, and whether a mark's own access limits an answer."""

import numpy as np
import shapely
from scipy import sparse

from ....spec import cures
from ....spec.text import listing, tr
from ...arrays import Bools, Floats, Ints, mask_of
from ...network.connectors import Catchment, with_connectors
from ...network.graph import Network
from ...network.snapping import SAME_SPOT_M
from ...network.turns import with_shared_lanes
from .context import RunContext
from .marks import Marks

# Assumptions: 100 people live on a hectare, and a shelter's grounds have 10 m² for each place and a fence 75 m away.
HOME_M2, PLACE_M2, LEAST_GROUNDS_M = 100.0, 10.0, 75.0
MOST_SPREAD_M = 500.0  # a larger crowd should be several points
LEAST_SPREAD_M = 40.0  # less is one building, with one entrance
APART = 0.4  # of the way to the nearest mark of the other kind, so that roads always lie between the two

AROUND_M = 300.0  # the streets around a mark lie this far beyond its catchment
FULL = 0.9  # of what a mark's access can carry
WIDER = 1.25  # the streets around must carry this many times as much for the access to be to blame


def spread_m(run: RunContext, marks: Marks) -> Floats:
    """Return the radius of each evacuee point's or shelter's catchment: 0 where it joins the roads at one spot."""
    if marks.layer == "evacuees":
        usual = np.sqrt(marks.numbers("people", empty=0) * HOME_M2 / np.pi)
    else:
        room = marks.numbers("capacity", empty=run.options.get("default_capacity") or 0)
        usual = np.maximum(np.sqrt(room * PLACE_M2 / np.pi), LEAST_GROUNDS_M)
    usual = np.where(usual < LEAST_SPREAD_M, 0, np.minimum(usual, MOST_SPREAD_M) + marks.walk_m)
    usual[(marks.values("joins") == "spot") | _on_a_street(run, marks)] = 0
    given = marks.numbers("spread_m")
    return np.where(np.isnan(given), usual, given) * marks.usable


def _on_a_street(run: RunContext, marks: Marks) -> Bools:
    """Tell which marks were put exactly on a street, and so say where they join. A driveway or a path is no street."""
    roads, exact = run.plan.roads, np.flatnonzero(marks.usable & (marks.walk_m == 0))
    street = (roads.cells("highway") != "service") & (roads.cells("modes") != "walk")
    mark, link = roads.tree.query(shapely.points(roads.projection(marks.lonlat[exact])), "dwithin", SAME_SPOT_M)
    return mask_of(exact[mark[street[link]]], len(marks.names))


def catchments(
    run: RunContext, marks: Marks, other_xy: Floats, among: Bools | bool = True
) -> tuple[Ints, list[Catchment]]:
    """Return the marks that spread over the streets around them, and their grounds, which keep clear of `other_xy`."""
    radius_m = spread_m(run, marks) * among
    wide = np.flatnonzero(radius_m)
    xy, tree = run.plan.roads.projection(marks.lonlat[wide]), shapely.STRtree(shapely.points(other_xy))
    apart_m = tree.query_nearest(shapely.points(xy), all_matches=False, return_distance=True)[1]
    rows = zip(marks.node[wide], xy, np.minimum(radius_m[wide], APART * apart_m), strict=True)
    return wide, [Catchment(*row, marks.layer == "shelters") for row in rows]


def give_connectors(run: RunContext, network: Network) -> Network:
    """Join the attached evacuee points and shelters to the streets around them."""
    origins, shelters = run.attached_marks("evacuees"), run.attached_marks("shelters")
    if not (origins.usable.any() and shelters.usable.any()):
        return network
    people = origins.numbers("people", empty=1)[origins.usable]
    network = with_shared_lanes(network, origins.node[origins.usable], people, shelters.node[shelters.usable])
    grounds, owners = [], []
    for marks, others in ((origins, shelters), (shelters, origins)):
        wide, own = catchments(run, marks, run.plan.roads.projection(others.lonlat[others.usable]))
        grounds += own
        owners += [(marks, i) for i in wide]
    if not grounds:
        return network
    spots = origins.node[origins.usable], shelters.node[shelters.usable]
    network, nodes = with_connectors(network, grounds, network.people_per_hour(1), *spots)
    for (marks, i), node in zip(owners, nodes, strict=True):
        marks.node[i] = node
    return network


def warn_of_access(run: RunContext, network: Network, capacity: Floats, *rates: tuple[Marks, Floats]) -> None:
    """Say first which marks fill their own access, although the streets around them could carry more.

    `capacity` is that of each arc, and each rate is the people an hour of a mark that holds the answer back, or 0.
    """
    if not any(rate.any() for _, rate in rates):
        return
    from scipy.spatial import KDTree  # slow to load, and every analysis loads this module

    xy, limited, arcs = network.node_xy, [], network.arcs
    placed = np.flatnonzero(np.isfinite(xy).all(axis=1))
    tree = KDTree(xy[placed])
    for marks, rate in rates:
        radius_m, inward = spread_m(run, marks) + marks.walk_m + AROUND_M, marks.layer == "shelters"
        start, end = (arcs.head, arcs.tail) if inward else (arcs.tail, arcs.head)
        leaving = sparse.csr_array((start != end, (start, np.arange(len(start)))), shape=(len(xy), len(start)))
        leaving.eliminate_zeros()
        centres = run.plan.roads.projection(marks.lonlat)
        for i in np.flatnonzero(rate):
            near = np.union1d(placed[tree.query_ball_point(centres[i], radius_m[i])], marks.node[i])
            used = leaving[near].indices
            own, around = _ways_out(network, capacity, marks.node[i], near, used, (start[used], end[used]))
            if own and rate[i] >= FULL * own and around >= WIDER * own:
                limited.append(marks.names[i])
                why = tr("Its own access carries {own:,.0f} people an hour, and the streets around {around:,.0f}.")
                run.warnings.mark("access", limited[-1:], marks.lonlat[i : i + 1], why.format(own=own, around=around))
    if limited:
        text = tr(
            "The answer is limited by the streets right at these marks, not by the town's roads: {names}. If more "
            "streets serve one, move it, or edit it: “Joins the roads” and “Reaches out to”."
        )
        run.warnings.warn(text.format(names=listing(limited)), first=True, cure=cures.table("doubts"))


def _ways_out(
    network: Network, capacity: Floats, node: int, near: Ints, used: Ints, ends: tuple[Ints, Ints]
) -> tuple[float, float]:
    """Return the maximum flow from a node out of the nodes `near`, and the capacity of all streets that leave them.

    `near` is sorted, `used` are the arcs from those nodes, and `ends` their two ends.
    """
    from ...graph.flows import max_flow  # OR-Tools is slow to load, and every analysis loads this module

    arcs, outside, stays = network.arcs, len(near), np.isin(ends[1], near)
    tail, head = near.searchsorted(ends[0]), np.where(stays, near.searchsorted(ends[1]), outside)
    whole = np.minimum(capacity[used], 2**24).astype(np.int64)  # a plan may state any capacity, however absurd
    own = max_flow(tail, head, whole, int(near.searchsorted(node)), outside).value
    leaving = used[~stays & ~network.is_connector[arcs.piece[used]]]
    street = ~network.view.no_access[network.pieces.link[arcs.piece[leaving]]]
    return own, float(capacity[leaving[street]].sum())
