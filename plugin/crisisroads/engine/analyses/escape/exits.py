"""Where the ways end, and how to go on from there to an assembly point."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ....spec.analyses.escape import EXITS, ONWARD
from ....spec.text import tr
from ...arrays import Floats, Ints, Objects, components, least_of_each, sums
from ...graph.digraph import MultiSourceSearch
from ...network.paths import Routes
from ...shapes import points_at
from ...storage.geopackage import make_table
from ..common.marks import unique_names
from .ground import REFUGE
from .inputs import EscapeInputs
from .solution import EscapeSolution
from .street_directions import StreetStretches

ONE_EXIT_M = 25.0  # the carriageways and pavements of a street leave a zone this close together


@dataclass(frozen=True)
class EscapeExits:
    """The places where ways end, the busiest first."""

    of_root: Ints  # the exit at each node of the search. One more item, -1, stands for no way
    node: Ints
    names: Objects
    lonlat: Floats
    kind: Ints
    people: Ints
    street_km: Floats

    def named(self, roots: Ints) -> Objects:
        """Return the names of the exits at some roots, None where there is no way."""
        return np.append(self.names, np.array([None]))[self.of_root[roots]]


def find_exits(inputs: EscapeInputs, solution: EscapeSolution, stretches: StreetStretches) -> EscapeExits:
    """Gather the roots in use into exits, and name each after its street or its refuge."""
    network, facilities, projection = inputs.network, inputs.facilities, inputs.network.view.roads.projection
    count, ends, led = solution.ways.graph.count, solution.joined("root"), stretches.root >= 0
    arriving = solution.joined("people") * ~solution.joined("caught")
    people = sums(ends[ends >= 0], arriving[ends >= 0], count)
    street_km = sums(stretches.root[led], stretches.length_m[led] / 1000, count)
    chosen = network.node_count + np.flatnonzero(solution.opened & facilities.is_site)
    root = np.unique(np.concatenate([stretches.root[led], ends[ends >= 0], chosen]))

    xy = np.concatenate([network.node_xy, projection(facilities.lonlat)])[root]
    kind = np.append(inputs.ground.node_kind, np.full(len(facilities.node), REFUGE))[root]
    one, other = KDTree(xy).query_pairs(ONE_EXIT_M, output_type="ndarray").T
    alike = (kind[one] == kind[other]) & (kind[one] != REFUGE)
    group = components(one[alike], other[alike], len(root))
    leader = least_of_each(group, -(people + street_km / (1 + street_km.max(initial=0)))[root])
    people, street_km = (sums(group, load[root], len(leader)) for load in (people, street_km))
    order = np.lexsort((-street_km, -people))
    of_root, leader = np.full(count + 1, -1), leader[order]
    of_root[root] = order.argsort()[group]

    street = np.full(count, None)
    named = np.flatnonzero(pd.notna(network.names(np.arange(len(network.share)))) & ~network.is_turn)
    named = named[np.argsort(inputs.ground.in_zone[named], kind="stable")]  # of two, that which leads out is the last
    ends_of_named = np.column_stack([network.pieces.tail[named], network.pieces.head[named]])
    street[ends_of_named.ravel()] = network.names(named).repeat(2)
    names = [
        facilities.names[node - network.node_count]
        if node >= network.node_count
        else ": ".join(filter(None, [tr("Exit {n}", n=number), street[network.place[node]]]))
        for number, node in enumerate(root[leader].tolist(), 1)
    ]
    lonlat, arrivals = projection.back(xy[leader]), people[order].astype(np.int64)
    return EscapeExits(of_root, root[leader], unique_names(names), lonlat, kind[leader], arrivals, street_km[order])


def exit_tables(inputs: EscapeInputs, exits: EscapeExits) -> dict[str, pd.DataFrame]:
    """List the exits, and draw the way from each to the nearest shelter, by safe roads alone."""
    network, facilities, arcs = inputs.network, inputs.facilities, inputs.network.arcs
    shelter = np.flatnonzero(~facilities.is_site & ~facilities.in_zone & inputs.ground.safe_node[facilities.node])
    assembly, minutes, onward = np.full(len(exits.node), None), np.full(len(exits.node), np.nan), make_table(ONWARD)
    start = np.flatnonzero(exits.kind != REFUGE)
    if len(shelter) and len(start):
        sweep = MultiSourceSearch(arcs.head, arcs.tail, facilities.node[shelter], network.node_count)
        cost = np.where((inputs.ground.safe | network.is_turn)[arcs.piece], network.arc_min, np.inf)
        least, steps, offsets = sweep.ways_back(cost, facilities.walk_min[shelter], exits.node[start])
        last = np.where(np.diff(offsets) > 0, np.append(arcs.head[steps], -1)[offsets[1:] - 1], exits.node[start])
        nearest = shelter[least_of_each(facilities.node[shelter], facilities.walk_min[shelter])]
        reached = np.isfinite(least)
        start, goal = start[reached], nearest[np.searchsorted(facilities.node[nearest], last[reached])]
        assembly[start], minutes[start] = facilities.names[goal], least[reached]
        routes = Routes(steps, offsets, network).take(reached)
        lines = routes.lines(exits.lonlat[start], facilities.lonlat[goal]).to_shapely()
        onward = make_table(
            ONWARD, lines, exit=exits.names[start], assembly=assembly[start], assembly_min=minutes[start]
        )
    table = make_table(
        EXITS,
        points_at(exits.lonlat),
        name=exits.names,
        street_km=exits.street_km,
        ground=np.array(EXITS.field("ground").choices)[exits.kind],
        assembly=assembly,
        assembly_min=minutes,
        used=exits.people > 0,
        **({"people": exits.people} if inputs.points else {}),
    )
    return {"exits": table, "onward": onward}
