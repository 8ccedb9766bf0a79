"""A graph of the links in which no walk makes a banned turn, or takes a car through an access-only street.

Its edges are legs, each a link in one direction, and turns, which take no time. Most junctions stay one node.

- A junction with a ban is expanded: legs end and start at nodes of their own, joined by the turns that are allowed.
  A U-turn is not among them, nor is it nearby or between junctions, or a driver would undo the ban a few metres on.
- A ban over several links gets a copy of the legs in its middle, for those who came by its first. The copies are the
  states of an Aho-Corasick automaton for the bans, so overlapping ones hold together.
- A pocket is a connected set of links off the main public network that holds an access-only street. If it could
  serve as a short cut, it is laid out twice: one layer only leads out of it, and the other only in.
"""

import heapq
from collections import defaultdict
from collections.abc import Set
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Ints, components, mask_of, sums
from .bans import OutgoingSteps, Steps, imported_bans
from .roads import ModeRoads

NO_U_TURN_M = 40.0  # around a junction with a ban


@dataclass(frozen=True)
class TurnGraph:
    """Nodes are the junctions, and after them extra ones, each at the junction `place`.

    Trips start and end only at extra nodes that are `joinable`. Legs of the links `apart` share no node on the way.
    """

    step: Ints
    tail: Ints
    head: Ints
    turn_tail: Ints
    turn_head: Ints
    place: Ints
    joinable: Bools
    apart: Bools
    bans: frozenset[Steps]


def plan_turns(
    view: ModeRoads, banned: Set[Steps] = frozenset(), freed: Set[Steps] = frozenset(), reversible: Bools | None = None
) -> TurnGraph | None:
    """Return the graph for the plan's bans, with some more and some less. None if the plain graph would do.

    It has both directions of the links `reversible`, and is kept for later runs.
    """
    bans = imported_bans(view.roads, view.travel.vehicle).difference(freed).union(banned)
    reversible = np.zeros_like(view.allowed) if reversible is None else reversible
    key = "turns", view.travel.vehicle, np.packbits([view.allowed, reversible]).tobytes(), bans
    return view.roads.remembered(key, lambda: _turn_graph(view, bans, reversible))


def _turn_graph(view: ModeRoads, bans: frozenset[Steps], reversible: Bools) -> TurnGraph | None:
    roads, count = view.roads, len(view.roads.node_ids)
    is_open = np.column_stack([view.allowed, view.allowed & view.two_way]).ravel()
    bans = frozenset(ban for ban in bans if is_open[list(ban)].all())
    local = view.allowed & (roads.cells("access") == "destination") & (view.travel.vehicle == "car")
    if not bans and not local.any():
        return None
    exits = OutgoingSteps(view)
    expanded = _expanded(view, exits, bans)
    pocket, core = _pockets(view, local, expanded) if local.any() else (local, np.ones(count, dtype=bool))
    if not bans and not pocket.any():
        return None

    step = np.flatnonzero(np.column_stack([view.allowed, view.allowed & (view.two_way | reversible)]).ravel())
    tail, head = exits.start[step], exits.start[step ^ 1]
    inside = np.flatnonzero(pocket[step // 2])
    layered = np.unique(np.concatenate([tail[inside], head[inside]]))
    out_tail, out_head = (count + np.searchsorted(layered, ends[inside]) for ends in (tail, head))
    in_tail = np.where(core[tail[inside]], tail[inside], out_tail + len(layered))
    tail[inside], head[inside] = out_tail, np.where(core[head[inside]], head[inside], out_head)
    legs = _TurnLegs(
        step=[*step.tolist(), *step[inside].tolist()],
        tail=[*tail.tolist(), *in_tail.tolist()],
        head=[*head.tolist(), *(out_head + len(layered)).tolist()],
        place=[*range(count), *layered.tolist() * 2],
    )
    joinable = np.concatenate([np.ones(count, dtype=bool), np.tile(~core[layered], 2)])
    turn_tail, turn_head = _expand(legs, expanded[legs.place] & joinable, bans)
    return TurnGraph(
        step=np.array(legs.step),
        tail=np.array(legs.tail),
        head=np.array(legs.head),
        turn_tail=np.array(turn_tail, dtype=np.int64),
        turn_head=np.array(turn_head, dtype=np.int64),
        place=np.array(legs.place[count:], dtype=np.int64),
        joinable=np.append(joinable[count:], np.ones(len(legs.place) - len(joinable), dtype=bool)),
        apart=pocket | expanded[roads.tail] | expanded[roads.head],
        bans=bans,
    )


def _expanded(view: ModeRoads, exits: OutgoingSteps, bans: frozenset[Steps]) -> Bools:
    """Mark the junctions of the bans, and those on two-way streets from there up to a place to turn round."""
    expanded = mask_of([exits.end(step) for ban in bans for step in ban[:-1]], len(exits.arms))
    seeds = {exits.end(step) for ban in bans if ban != (ban[0], ban[0] ^ 1) for step in ban[:-1]}
    waiting, seen = [(0.0, junction) for junction in sorted(seeds)], set()
    while waiting:
        distance_m, junction = heapq.heappop(waiting)
        arms = exits.arms[junction]
        if junction not in seen and (expanded[junction] or arms == 2 or (arms > 2 and distance_m < NO_U_TURN_M)):
            expanded[junction] = True
            for step in exits.of(junction):
                if view.two_way[step // 2]:
                    heapq.heappush(waiting, (distance_m + view.roads.length_m[step // 2], exits.end(step)))
        seen.add(junction)
    return expanded


def _pockets(view: ModeRoads, local: Bools, expanded: Bools) -> tuple[Bools, Bools]:
    """Mark the links of the pockets that need layers, and the junctions on the main rings of public roads."""
    roads, count, public = view.roads, len(expanded), view.allowed & ~local
    _, in_ring, ring_m = view.main_rings(public)
    core = in_ring & (ring_m > 0)

    off = np.flatnonzero(local | (public & ~(core[roads.tail] & core[roads.head])))
    link, end = np.tile(off, 2), np.concatenate([roads.tail[off], roads.head[off]])
    pocket = components(link[~core[end]], len(local) + end[~core[end]], len(local) + count)[: len(local)]
    owner, gate = np.divmod(np.unique(pocket[link[core[end]]] * count + end[core[end]]), count)
    # With one gate, a pocket is still a place to turn round where that is not allowed in the street.
    short_cut = sums(owner, 1 + expanded[gate], len(local) + count) > 1
    return short_cut[pocket] & np.isin(pocket, pocket[local]), core


@dataclass
class _TurnLegs:
    """The legs so far, and the junction of every node."""

    step: list[int]
    tail: list[int]
    head: list[int]
    place: list[int]

    def new_node(self, beside: int) -> int:
        self.place.append(self.place[beside])
        return len(self.place) - 1

    def copy(self, leg: int) -> int:
        for column in (self.step, self.tail, self.head):
            column.append(column[leg])
        return len(self.step) - 1


def _expand(legs: _TurnLegs, is_expanded: Bools, bans: frozenset[Steps]) -> tuple[list[int], list[int]]:
    """Give the legs at some nodes their own ends, and return the tails and heads of the turns between those.

    Legs that may go on alike share an end, and a turn with no rival needs no edge.
    """
    onward = _onward_legs(legs, is_expanded, bans)
    groups: dict[tuple[int, tuple[int, ...]], list[int]] = defaultdict(list)
    for leg, targets in onward.items():
        groups[legs.head[leg], targets].append(leg)
    feeders = np.bincount([target for _, targets in groups for target in targets], minlength=len(legs.step))
    for leg in np.flatnonzero(is_expanded[legs.tail] & (feeders != 1)).tolist():
        legs.tail[leg] = legs.new_node(legs.tail[leg])
    turns = []
    for (node, targets), arriving in groups.items():
        merges = len(targets) == 1 and feeders[targets[0]] > 1
        end = legs.tail[targets[0]] if merges else legs.new_node(node)
        for leg in arriving:
            legs.head[leg] = end
        for target in () if merges else targets:
            if feeders[target] == 1:
                legs.tail[target] = end
            else:
                turns.append((end, legs.tail[target]))
    return [tail for tail, _ in turns], [head for _, head in turns]


def _onward_legs(legs: _TurnLegs, is_expanded: Bools, bans: frozenset[Steps]) -> dict[int, tuple[int, ...]]:
    """List the legs that may follow each leg into an expanded node, adding the copies that long bans need."""
    leaving = defaultdict(list)
    for leg in np.flatnonzero(is_expanded[legs.tail]).tolist():
        leaving[legs.tail[leg]].append(leg)
    beginnings = {ban[:k] for ban in bans for k in range(2, len(ban))}
    waiting: list[tuple[int, Steps]] = [
        (leg, (legs.step[leg],)) for leg in np.flatnonzero(is_expanded[legs.head]).tolist()
    ]
    copies: dict[tuple[int, Steps], int] = {}
    onward = {}
    while waiting:
        leg, behind = waiting.pop()
        exits, targets = leaving[legs.head[leg]], []
        for target in [other for other in exits if legs.step[other] != behind[-1] ^ 1] or exits:
            endings = [(*behind[k:], legs.step[target]) for k in range(len(behind))]
            if bans.isdisjoint(endings):
                begun = next((ending for ending in endings if ending in beginnings), None)
                if begun and (target, begun) not in copies:
                    copies[target, begun] = legs.copy(target)
                    waiting.append((copies[target, begun], begun))
                targets.append(copies[target, begun] if begun else target)
        onward[leg] = tuple(targets)
    return onward
