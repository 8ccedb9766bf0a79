"""Which roads the zones will cut off.

Once every zone has arrived, the roads that are still open fall into connected components. A component that the zones
ring is cut off. Of the others that are joined today, the longest is the main network. A smaller one is cut off if the
data show that no road can lead out of it: it has no loose end, the main network lies all around it, or the zones and
water enclose its land. Otherwise it may go on by roads that were not imported, as the hills behind a coastal town do.
"""

import hashlib

import numpy as np
import shapely

from ...arrays import Bools, Floats, Ints, Objects, components, least_of_each, sums
from ...network.graph import Network
from ...network.roads import OWN_NETWORK_SHARE
from .context import RunContext

SEAM_M = 0.25  # zones that share an edge may miss each other by this much in the projection
CORNER_M = 25.0  # a bend of the convex hull that stands out less is no corner


def cut_off_nodes(run: RunContext, network: Network, nodes: Ints) -> Bools:
    """Tell which of some nodes the zones will cut off, counting also those that arrive after the run's `at_min`."""
    zones, nodes = run.hazards.ever_unsafe, network.place[nodes]
    if not len(zones) or not len(nodes):
        return np.zeros(len(nodes), dtype=bool)
    pieces, count, xy = network.pieces, network.node_count, network.node_xy
    is_open = network.is_road & (np.isfinite(network.passing_min) & network.directions).any(axis=0)
    stays = is_open & ~_closing(run, network)
    today, component = (components(pieces.tail[keep], pieces.head[keep], count) for keep in (is_open, stays))
    length_m = sums(component[pieces.tail], network.length_m * stays, count)[component]

    rings = run.plan.roads.remembered(("rings", _digest(zones)), lambda: _rings(outline_of(run, zones)))
    ringed = (sums(component, ~shapely.intersects_xy(rings, xy), count) == 0)[component]
    main = least_of_each(today, -length_m * ~ringed)[today]
    small = length_m < OWN_NETWORK_SHARE * sums(today[pieces.tail], network.length_m * stays, count)[today]
    found, doubtful = ringed[nodes], (small & ~ringed & (component != component[main]))[nodes]
    if doubtful.any():
        found |= doubtful & (sums(component, _loose_ends(network, xy), count) == 0)[component[nodes]]
        doubtful &= ~found
    for leader in np.unique(main[nodes[doubtful]]):
        these = doubtful & (main[nodes] == leader)
        spots = _spots_on(network, stays, component, xy)[component[nodes[these]]]
        roads, own = network.view.roads, stays & (component[pieces.tail] == component[leader])
        lines = roads.metric.cut(roads.measure, pieces.link[own], pieces.start[own], pieces.end[own])
        found[these] = _enclosed(zones, network.barriers.water.lines, spots, np.vstack([xy[leader], lines.xy]))
    return found


def _closing(run: RunContext, network: Network) -> Bools:
    """Tell which pieces an unsafe zone will reach. The network is not split at those that the run leaves aside."""
    hazards, roads, pieces = run.hazards, network.view.roads, network.pieces
    closing = np.isfinite(network.closes_min)
    closing |= network.inside(hazards.shapes[hazards.to_leave | np.isposinf(hazards.from_min)])
    if len(hazards.later):
        near = np.flatnonzero(np.isin(pieces.link, roads.tree.query(hazards.later, "intersects")[1]))
        lines = shapely.transform(network.shapes(near), roads.projection)
        closing[near[shapely.STRtree(lines).query(hazards.later, "intersects")[1]]] = True
    return closing & ~np.isin(pieces.link, network.barriers.kept_open)


def _loose_ends(network: Network, xy: Floats) -> Bools:
    """Tell at which nodes the import may have cut a road: the dead ends, and the corners of its convex hull."""
    pieces, real, placed = network.pieces, ~network.is_connector, np.flatnonzero(np.isfinite(xy[:, 0]))
    loose = np.bincount(np.append(pieces.tail[real], pieces.head[real]), minlength=network.node_count) == 1
    hull = shapely.simplify(
        shapely.convex_hull(shapely.linestrings(xy[np.append(placed, placed[0])])), CORNER_M, preserve_topology=False
    )
    return loose | np.isin(xy[:, 0], shapely.get_coordinates(hull)[:, 0])


def outline_of(run: RunContext, zones: Objects) -> shapely.Geometry:
    """Join some zones, in the roads' metres, into one shape. Later runs on the same zones reuse it."""
    return run.plan.roads.remembered(
        ("outline", _digest(zones)), lambda: shapely.union_all(shapely.buffer(zones, SEAM_M, join_style="mitre"))
    )


def _digest(zones: Objects) -> bytes:
    return hashlib.sha256(b"".join(shapely.to_wkb(zones))).digest()


def _rings(outline: shapely.Geometry) -> shapely.Geometry:
    """Return the parts of the zones' outline that have holes, with those filled in."""
    parts = shapely.get_parts(outline)
    holed = parts[shapely.get_num_interior_rings(parts) > 0]
    rings = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(holed)))
    shapely.prepare(rings)
    return rings


def _spots_on(network: Network, stays: Bools, component: Ints, xy: Floats) -> Objects:
    """Return a point of each component that is clear of the zones' borders: the middle of its longest piece."""
    pieces, dry = network.pieces, np.flatnonzero(stays)
    spots = shapely.points(np.nan_to_num(xy[np.unique(component, return_index=True)[1]]))
    longest = dry[least_of_each(component[pieces.tail[dry]], -network.length_m[dry])]
    spots[component[pieces.tail[longest]]] = shapely.line_interpolate_point(
        network.view.roads.shapes[pieces.link[longest]], (pieces.start + pieces.end)[longest] / 2, normalized=True
    )
    return spots


def _enclosed(zones: Objects, water: Objects, spots: Objects, main_xy: Floats) -> Bools:
    """Tell which spots lie amid the main network's vertices, or on land that zones and water part from them all."""
    hull = shapely.convex_hull(shapely.linestrings(np.vstack([main_xy, main_xy[:1]])))
    found = shapely.intersects(hull, spots)
    if not found.all() and len(water):
        borders = shapely.union_all(np.concatenate([shapely.boundary(zones), water]))
        faces = shapely.get_parts(shapely.polygonize([borders]))
        face, spot = shapely.STRtree(spots).query(faces, "contains")
        apart = [k for k in np.unique(face) if not shapely.contains_xy(faces[k], main_xy).any()]
        found[spot[np.isin(face, apart)]] = True
    return found
