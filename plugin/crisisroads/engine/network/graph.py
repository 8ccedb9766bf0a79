"""The network of one run: roads split at marks and at damage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from ...spec.roads import FOOTWAY_WIDTH_M, STREET_WIDTH_M, WALKERS_PER_M_HOUR
from ..arrays import Bools, Columns, Floats, Ints, Objects, components, mask_of, sums
from ..geometry import Pieces, Polylines, split_links
from ..graph.forest_params import ForestParams
from .barriers import Barriers
from .hazards import Zones, pieces_inside
from .roads import ModeRoads
from .shut_ways import ShutStretches, ShutWays
from .snapping import SAME_SPOT_M, LinkLocations, Snapped

CONNECTOR_MARGIN = 1.25  # keeps a connector out of every minimum cut


@dataclass(frozen=True)
class Arcs(Columns):
    """Each direction in which a piece can be travelled. Turn rules may copy one; the copies share its `lanes`."""

    piece: Ints
    backward: Bools
    tail: Ints
    head: Ints
    lanes: Floats  # the share of the direction's capacity

    def pick(self, both_ways: Floats) -> Floats:
        """Return each arc's value from two rows by piece: as drawn, and backward."""
        return np.asarray(both_ways[self.backward.view(np.uint8), self.piece])


@dataclass(frozen=True)
class Turns:
    """What `turns.with_turns` adds: more nodes, and some `pieces` of no length on which the turns' arcs lie.

    A junction may then have several nodes. A piece's ends name only the junction, its *place*, and `arcs` tells between
    which of its nodes one travels.
    """

    arcs: Arcs  # before any damage
    pieces: slice
    place: Ints  # of each node
    arrivals: Ints  # the nodes at which trips end, where those are not the places themselves
    bans: frozenset[tuple[int, ...]]


@dataclass(frozen=True)
class Connectors:
    """The network's last pieces, which `with_connectors` adds. Each leads one way, along the pieces of its `ways`."""

    ways: list[Ints]
    backward: list[Bools]
    time_min: Floats
    lines: Polylines
    catchments: dict[int, Ints]  # by a mark's own node: the nodes in its catchment, the nearest first


@dataclass(frozen=True)
class Network:
    """Pieces of road with the damage applied. The arrays have an item for each piece."""

    view: ModeRoads
    pieces: Pieces
    node_count: int
    speed_factor: Floats
    capacity_factor: Floats
    fail_per_km: Floats
    closes_min: Floats  # the minute by which everyone must have left the piece; infinite if no zone closes it later
    blocked_nodes: Ints
    blocked_by: Ints  # the block at each of those nodes
    shut_ways: ShutWays  # of the blocks and closure lines in one direction
    barriers: Barriers  # what no walk between a mark and its road may cross
    forest_params: ForestParams  # the tuning of every search for many quickest paths on this network
    settled: bool = False  # whether it is already known which roads fail
    turns: Turns | None = None
    connectors: Connectors | None = None

    @cached_property
    def is_connector(self) -> Bools:
        """Which pieces are connectors or turns: no stretch of road, and no limit to a flow."""
        return self._is_own_connector | self.is_turn

    @cached_property
    def _is_own_connector(self) -> Bools:
        return np.arange(len(self.share))[::-1] < (len(self.connectors.ways) if self.connectors else 0)

    @cached_property
    def is_turn(self) -> Bools:
        """Which pieces carry the turns of a junction."""
        is_turn = np.zeros(len(self.share), dtype=bool)
        if self.turns:
            is_turn[self.turns.pieces] = True
        return is_turn

    @property
    def is_road(self) -> Bools:
        """Which pieces this mode of travel may use, damage aside. The turns are not among them."""
        return self.view.allowed[self.pieces.link] & ~self.is_turn

    @cached_property
    def place(self) -> Ints:
        """Each node's place, as the pieces' ends name it. Without turn rules, that is the node itself."""
        place = np.arange(self.node_count)
        if self.turns:
            place[: len(self.turns.place)] = self.turns.place
        return place

    @cached_property
    def node_xy(self) -> Floats:
        """Each node's place in the roads' metres: NaN for a mark's own node behind its connectors."""
        real, xy = self.pieces.take(~self.is_connector), np.full((self.node_count, 2), np.nan)
        xy[real.tail] = self.view.roads.places(real.link, real.start)
        xy[real.head] = self.view.roads.places(real.link, real.end)
        return xy[self.place]

    def starts(self, nodes: Ints) -> Ints:
        """Return the nodes at which trips from some marks' nodes start."""
        return np.where(np.isin(nodes, self.turns.arrivals), self.place[nodes], nodes) if self.turns else nodes

    def ends(self, nodes: Ints) -> Ints:
        """Return the nodes at which trips to some marks' nodes end."""
        if not self.turns:
            return nodes
        end = np.arange(self.node_count)
        end[self.place[self.turns.arrivals]] = self.turns.arrivals
        return np.where(nodes < 0, nodes, end[nodes])

    def with_pieces(self, added: Pieces, closes_min: Floats | float) -> "Network":
        """Return the network with more pieces, which no zone touches."""
        ones = np.ones(len(added.link))
        return replace(
            self,
            pieces=self.pieces + added,
            speed_factor=np.append(self.speed_factor, ones),
            capacity_factor=np.append(self.capacity_factor, ones),
            fail_per_km=np.append(self.fail_per_km, 0 * ones),
            closes_min=np.append(self.closes_min, closes_min * ones),
        )

    @cached_property
    def share(self) -> Floats:
        """Each piece's share of its link."""
        return self.pieces.end - self.pieces.start

    @cached_property
    def length_m(self) -> Floats:
        """Each piece's length."""
        length_m = self.view.roads.length_m[self.pieces.link] * self.share
        if self.connectors:
            length_m[self._is_own_connector] = [length_m[way].sum() for way in self.connectors.ways]
        return length_m

    @cached_property
    def both_min(self) -> Floats:
        """Each piece's travel time as drawn, and in a second row backward: infinite where it is closed."""
        whole = np.array([self.view.time_min[self.pieces.link], self.view.back_min[self.pieces.link]]) * self.share
        minutes = np.divide(whole, self.speed_factor, out=np.full(whole.shape, np.inf), where=self.speed_factor > 0)
        minutes[:, self.is_turn] = 0
        if self.connectors:
            minutes[:, self._is_own_connector] = self.connectors.time_min
        return minutes

    @cached_property
    def arc_min(self) -> Floats:
        """Each arc's travel time."""
        return self.arcs.pick(self.both_min)

    @cached_property
    def passing_min(self) -> Floats:
        """As `both_min`, and infinite also for the stubs that end at a block, and in a direction that is shut."""
        return np.where(self.at_block | self.is_shut, np.inf, self.both_min)

    @cached_property
    def is_shut(self) -> Bools:
        """Which pieces are shut as drawn, and in a second row backward, by a mark that names a direction."""
        is_shut = np.zeros((2, len(self.share)), dtype=bool)
        is_shut[self.shut_ways.backward.view(np.uint8), self.shut_ways.piece] = True
        return is_shut

    @cached_property
    def directions(self) -> Bools:
        """Which pieces may be travelled as drawn, and in a second row backward, by one-way rules and `is_shut`."""
        return np.array([~self.is_shut[0], ~self.is_shut[1] & self.view.two_way[self.pieces.link]])

    @cached_property
    def is_blocked(self) -> Bools:
        """Which nodes lie at a block."""
        return np.bincount(self.blocked_nodes, minlength=self.node_count)[self.place] > 0

    @property
    def at_block(self) -> Bools:
        """Which pieces end at a block."""
        return self.is_blocked[self.pieces.tail] | self.is_blocked[self.pieces.head]

    @cached_property
    def fail_prob(self) -> Floats:
        """Each piece's chance of failing. The chances that a link's pieces survive multiply back to the link's."""
        if self.settled:
            return np.zeros(len(self.share))
        own = (1 - self.view.roads.column("fail_prob")[self.pieces.link]) ** self.share
        return 1 - own * np.exp(-self.fail_per_km * self.length_m / 1000)

    @cached_property
    def lane_count(self) -> Floats:
        """The lanes of each arc's road in its direction, before zones and turn rules take any. A connector has 1."""
        return self.arcs.pick(np.where(self.is_connector, 1.0, self.view.roads.lanes[:, self.pieces.link]))

    def people_per_hour(self, persons_per_vehicle: float) -> Floats:
        """Return each arc's capacity."""
        roads, arcs = self.view.roads, self.arcs
        link = self.pieces.link[arcs.piece]
        if self.view.mode == "walk":
            usual = np.where(roads.table["modes"] == "walk", FOOTWAY_WIDTH_M, STREET_WIDTH_M)
            width = roads.column("width_m")
            capacity = np.where(np.isnan(width), usual, width)[link] * WALKERS_PER_M_HOUR
        else:
            back = roads.column("capacity_back_vph")[link]
            vehicles = np.where(arcs.backward & ~np.isnan(back), back, roads.column("capacity_vph")[link])
            capacity = vehicles * persons_per_vehicle
        return self.with_wide_connectors(capacity * self.capacity_factor[arcs.piece] * arcs.lanes)

    def with_wide_connectors(self, capacity: Floats) -> Floats:
        """Give each connector more capacity than all the streets at its junction have, so that it limits nothing."""
        if not (self.connectors or self.turns):
            return capacity
        arcs, connector = self.arcs, self.is_connector[self.arcs.piece]
        at_node = sum(sums(self.place[ends], capacity * ~connector, self.node_count) for ends in (arcs.tail, arcs.head))
        return np.where(
            connector, CONNECTOR_MARGIN * np.take(at_node, self.place[np.minimum(arcs.tail, arcs.head)]), capacity
        )

    @cached_property
    def arcs(self) -> Arcs:
        """The open directions. Nothing enters or leaves a blocked node, but the stubs up to it remain."""
        # Marks have nodes of their own, so no trip needs the piece that ends at the block itself.
        return self._arcs_on(((self.speed_factor > 0) | self.is_turn) & ~self.at_block | self._is_own_connector)

    @cached_property
    def arcs_with_stubs(self) -> Arcs:
        """As `arcs`, with those that lead to a block or away from it."""
        return self._arcs_on((self.speed_factor > 0) | self.is_connector)

    def _arcs_on(self, is_open: Bools) -> Arcs:
        pieces, view = self.pieces, self.view
        along, against = self.directions & is_open & (view.allowed[pieces.link] | self.is_connector)
        against &= ~self.is_connector
        if self.turns is None:
            return _plain_arcs(pieces, along, against)
        laid = self.turns.arcs
        connectors = _plain_arcs(pieces, self._is_own_connector, np.zeros_like(along))
        return laid.take(np.where(laid.backward, against[laid.piece], along[laid.piece])) + connectors

    @cached_property
    def lines(self) -> Polylines:
        """Each piece's geometry, in longitude and latitude."""
        roads, own, real = self.view.roads, self.pieces, ~self._is_own_connector
        lines = roads.lines.cut(roads.measure, own.link[real], own.start[real], own.end[real])
        return lines + self.connectors.lines if self.connectors else lines

    def arc_lines(self, arcs: Ints) -> Polylines:
        """Draw some arcs in the direction of travel."""
        return self.lines.take(self.arcs.piece[arcs], self.arcs.backward[arcs])

    def shapes(self, pieces: Ints) -> Objects:
        """Return some pieces as LineStrings."""
        roads, own = self.view.roads, self.pieces
        return roads.lines.cut(roads.measure, own.link[pieces], own.start[pieces], own.end[pieces]).to_shapely()

    def inside(self, zones: Objects) -> Bools:
        """Tell which pieces lie inside some polygons, at whose borders the roads have been split."""
        return mask_of(pieces_inside(zones, self.view.roads, self.pieces)[1], len(self.share))

    def names(self, pieces: Ints) -> Objects:
        """Return the street names of some pieces, None where there is none."""
        return self.view.roads.table["name"].to_numpy(dtype=object, na_value=None)[self.pieces.link[pieces]]

    @property
    def is_damaged(self) -> bool:
        """Whether anything is blocked or closed."""
        return bool(len(self.blocked_nodes) or len(self.shut_ways.piece) or (self.speed_factor == 0).any())

    def undamaged(self) -> "Network":
        """Return the network with the same nodes and every road open."""
        none, speed = np.empty(0, dtype=np.int64), np.ones(len(self.share))
        return replace(
            self, speed_factor=speed, blocked_nodes=none, blocked_by=none, shut_ways=self.shut_ways.take(none)
        )


def _plain_arcs(pieces: Pieces, along: Bools, against: Bools) -> Arcs:
    forward, back = np.flatnonzero(along), np.flatnonzero(against)
    return Arcs(
        piece=np.concatenate([forward, back]),
        backward=np.arange(len(forward) + len(back)) >= len(forward),
        tail=np.concatenate([pieces.tail[forward], pieces.head[back]]),
        head=np.concatenate([pieces.head[forward], pieces.tail[back]]),
        lanes=np.ones(len(forward) + len(back)),
    )


def build_network(
    view: ModeRoads,
    marks: Sequence[Snapped],
    blocks: LinkLocations,
    shut: ShutStretches,
    zones: Zones,
    crossings: LinkLocations,
    barriers: Barriers,
    params: ForestParams,
) -> tuple[Network, list[Ints]]:
    """Split the roads at the marks, the blocks and the `crossings`: the zones' borders and the ends of what is `shut`.

    Return the network, and the node of every mark of each group (-1 if it has none).
    """
    roads = view.roads
    groups = [*(snapped.locations for snapped in marks), blocks, crossings]
    link = np.concatenate([group.link for group in groups])
    at = np.concatenate([group.at for group in groups])
    borders = np.cumsum([0, *(len(group.link) for group in groups)])

    # A location at a link's end is that junction. The others are cuts, the same one if within a millimetre.
    length = shapely.length(roads.shapes[link])
    node = np.where(at < 0.5, roads.tail[link], roads.head[link])
    inner = np.flatnonzero(np.minimum(at, 1 - at) * length > SAME_SPOT_M)
    places = np.column_stack([link[inner], np.round(at[inner] * length[inner] * 1000)]).astype(np.int64)
    _, example, cut = np.unique(places, axis=0, return_index=True, return_inverse=True)

    # The cuts that one mark makes in twin links are one node.
    owner = np.concatenate([group.owner * len(groups) + i for i, group in enumerate(groups)])[inner]
    is_mark = inner < borders[len(marks)]
    owners, owner_index = np.unique(owner[is_mark], return_inverse=True)
    joined = components(cut[is_mark], len(example) + owner_index, len(example) + len(owners))
    cut_node = len(roads.node_ids) + joined[: len(example)]
    node[inner] = cut_node[cut]

    pieces = split_links(roads.tail, roads.head, link[inner[example]], at[inner[example]], cut_node)
    acts = view.allowed[blocks.link]
    blocked, blocked_by = node[borders[-3] : borders[-2]][acts], blocks.owner[acts]
    node_count = int(max(pieces.tail.max(), pieces.head.max())) + 1
    damage = *zones.effects(view, pieces), blocked, blocked_by, shut.on(pieces)
    network = Network(view, pieces, node_count, *damage, barriers, params)

    nodes = [snapped.junction.copy() for snapped in marks]
    for i, snapped in enumerate(marks):
        nodes[i][snapped.locations.owner] = node[borders[i] : borders[i + 1]]
    return network, nodes
