"""The connected components ("patches") of the roads outside the zones, and which of them are safe to stay on."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ....spec import cures
from ....spec.text import tr
from ...arrays import Bools, Floats, Ints, components, mask_of, sums
from ...network.graph import Network
from .data_edges import NEAR_EDGE_M, ImportEdge
from .study import Study

GAP_M = 10.0  # less road than this between zones is a gap in their drawing, and no safe ground


def nodes_of(network: Network, pieces: Bools) -> Bools:
    """Mark all nodes of the places at the ends of some pieces of road."""
    roads = pieces & ~network.is_turn
    return mask_of([network.pieces.tail[roads], network.pieces.head[roads]], network.node_count)[network.place]


@dataclass(frozen=True)
class SafeComponents:
    """The first three arrays are by piece, the next four by node, and the rest by patch."""

    outside: Bools  # can be travelled, and is known to lie in no zone
    unknown: Bools  # lies beyond a raster's wet edge
    of_piece: Ints
    of_node: Ints
    blocked: Bools
    leaves_import: Bools  # where the import cut a road inside a zone, or at the end of a dry stub beside one
    may_leave_import: Bools  # the same, where the imported area is not known, so that it may be a true dead end
    edges: Floats  # the places at which it meets a zone
    length_m: Floats
    is_ground: Bools  # no dry span of a bridge, no gap in the zones' drawing, and no stub that the import left

    @classmethod
    def of(cls, study: Study, network: Network, in_zone: Bools) -> "SafeComponents":
        """Find the patches, given the pieces in the zones. A stub at a block belongs to the patch of its open end."""
        roads, pieces, count = network.view.roads, network.pieces, network.node_count
        allowed = network.is_road
        unknown = allowed & ~in_zone & network.inside(study.hazards.edges.unknown)
        outside, blocked = allowed & ~in_zone & ~unknown, network.is_blocked
        through = outside & ~network.at_block & network.directions.any(axis=0)
        of_node = components(pieces.tail[through], pieces.head[through], count)
        of_piece = of_node[np.where(blocked[pieces.tail], pieces.head, pieces.tail)]
        wet = nodes_of(network, allowed & in_zone)
        edges = sums(of_node, wet & nodes_of(network, outside), count)
        length_m = sums(of_piece, network.length_m * outside, count)
        aloft = ((roads.column("bridge") == 1) | (roads.column("tunnel") == 1))[pieces.link]
        is_ground = (sums(of_piece, outside & ~aloft, count) > 0) & ((length_m >= GAP_M) | (edges < 2))

        imported = roads.remembered("import edge", lambda: ImportEdge(study.plan))
        is_end = np.isin(network.place, imported.ends)
        is_stub = (edges > 0) & (sums(of_node, is_end, count) > 0)
        within_m = length_m
        if imported.is_stated:
            some = np.flatnonzero(outside & is_stub[of_piece])
            within_m = sums(of_piece[some], _length_within(network, some, imported.area), count)
        is_stub &= within_m < NEAR_EDGE_M
        leaves = is_end & (is_stub[of_node][network.place] | (wet & imported.is_stated))
        return cls(
            outside, unknown, of_piece, of_node, blocked, leaves, is_end & wet, edges, length_m, is_ground & ~is_stub
        )

    @property
    def safe(self) -> Bools:
        """Which pieces lie on such ground."""
        return self.outside & self.is_ground[self.of_piece]

    def barred(self, network: Network) -> Network:
        """Close the roads on unknown ground, so that nobody is led across it."""
        if not self.unknown.any():
            return network
        return replace(network, speed_factor=np.where(self.unknown, 0.0, network.speed_factor))

    def data_ends(self, network: Network) -> Ints:
        """Return the nodes at which a way out would leave the data."""
        return np.flatnonzero((nodes_of(network, self.unknown) | self.leaves_import) & ~self.blocked)

    def ask_for_wider_import(self, study: Study, network: Network, trapped: Ints) -> None:
        """Warn if the zones reach the edge of the roads. `trapped` are nodes from which no way leads out.

        A dead end that the import may or may not have made is worth a word only if the trapped are joined to it.
        """
        part = components(network.arcs.tail, network.arcs.head, network.node_count)
        ends = np.unique(network.place[self.leaves_import | (self.may_leave_import & np.isin(part, part[trapped]))])
        if len(ends):
            text = tr(
                "The zones reach the edge of the imported roads. Roads that merely end there are no way out: {n:,}. "
                "Import a wider area."
            )
            study.monitor.warn(text.format(n=len(ends)), cure=cures.step("import"))
            lonlat = network.view.roads.projection.back(network.node_xy[ends])
            why = tr("The imported roads end here, in a zone or just outside one.")
            study.warnings.mark("unknown", [tr("End of the roads")] * len(ends), lonlat, why)


def _length_within(network: Network, pieces: Ints, area: shapely.Geometry) -> Floats:
    """Measure how much of some pieces lies in an area of the roads' metres."""
    roads, length_m = network.view.roads, network.length_m[pieces]
    shapely.prepare(area)
    crosses = ~shapely.covers(area, roads.shapes[network.pieces.link[pieces]])
    lines = shapely.transform(network.shapes(pieces[crosses]), roads.projection)
    length_m[crosses] = shapely.length(shapely.intersection(lines, area))
    return length_m
