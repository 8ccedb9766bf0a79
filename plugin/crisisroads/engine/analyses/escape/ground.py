"""Which roads are safe, and which of those end up cut off."""

from dataclasses import dataclass

import numpy as np
import shapely

from ...arrays import Bools, Ints, components, least_of_each
from ...network.graph import Network
from ..common.isolation import cut_off_nodes, outline_of
from ..common.safe_components import SafeComponents, nodes_of
from ..common.study import Study

OPEN, ISOLATED, SURROUNDED, REFUGE = range(4)  # as the choices of the field `ground`


@dataclass(frozen=True)
class SafeGround:
    """The arrays have an item for each piece, or for each node. Roads of another mode are neither safe nor unsafe."""

    outline: shapely.Geometry  # all unsafe zones as one, in the roads' metres
    in_zone: Bools
    no_entry: Bools  # pieces that may be left, but not entered from outside
    safe: Bools
    safe_node: Bools
    kind: Ints  # of each piece outside the zones
    node_kind: Ints
    patches: SafeComponents

    @property
    def last_resort(self) -> Bools:
        """The safe nodes that the zones will cut off."""
        return self.safe_node & (self.node_kind == SURROUNDED)

    @property
    def main_node(self) -> Bools:
        """The other safe nodes."""
        return self.safe_node & ~self.last_resort


def find_ground(study: Study, network: Network) -> SafeGround:
    """Tell the roads that no unsafe zone ever reaches from the rest."""
    hazards, pieces = study.hazards, network.pieces
    allowed = network.is_road
    kept_open = np.isin(pieces.link, study.zones.kept_open)

    to_leave = network.inside(hazards.shapes[hazards.to_leave])
    in_zone = to_leave | np.isfinite(network.closes_min) | (network.speed_factor == 0)
    if kept_open.any():  # it stays open, but is no place to stay
        in_zone |= network.inside(hazards.shapes[hazards.unsafe])
    in_zone &= allowed
    outline = outline_of(study, hazards.shapes[hazards.unsafe])

    patches = SafeComponents.of(study, network, in_zone)
    outside, patch, patch_of_node, edges = patches.outside, patches.of_piece, patches.of_node, patches.edges
    part = components(pieces.tail[allowed], pieces.head[allowed], network.node_count)
    largest = patch_of_node[least_of_each(part, -patches.length_m[patch_of_node])]
    kind = np.where(edges > 0, ISOLATED, OPEN)
    kind[largest] = OPEN
    bordering = np.flatnonzero((edges[patch_of_node] > 0) & ~patches.blocked)
    examples = bordering[np.unique(patch_of_node[bordering], return_index=True)[1]]
    kind[patch_of_node[examples[cut_off_nodes(study, network, examples)]]] = SURROUNDED

    stays = patches.is_ground & ((kind != SURROUNDED) | (not study.options["avoid_surrounded"]))
    safe = outside & stays[patch]
    return SafeGround(
        outline,
        in_zone,
        no_entry=to_leave & allowed & ~kept_open & np.isfinite(network.closes_min).any(),
        safe=safe,
        safe_node=nodes_of(network, safe) & ~patches.blocked,
        kind=np.where(patches.safe, kind[patch], OPEN),
        node_kind=kind[patch_of_node][network.place],
        patches=patches,
    )
