"""Checks that the arcs that a result uses allow no banned turn."""

from collections import defaultdict

import numpy as np

from ...spec.text import tr
from ..arrays import Ints
from ..network.graph import Network
from . import require


def check_turns(network: Network, pieces: Ints) -> None:
    """Check that no walk over the arcs of these pieces takes the steps of a ban in a row.

    This holds for a flow or an area as for a route, whichever way its traffic is told apart.
    """
    if network.turns is None:
        return
    used = np.zeros(len(network.view.allowed), dtype=bool)
    used[network.pieces.link[np.concatenate([pieces, *(network.connectors.ways if network.connectors else ())])]] = True
    bans = [ban for ban in network.turns.bans if all(used[step // 2] for step in ban)]
    arcs = network.turns.arcs
    is_turn = network.is_turn[arcs.piece]
    step = np.where(is_turn, -1, 2 * network.pieces.link[arcs.piece] + arcs.backward)
    named = np.isin(step, [item for ban in bans for item in ban])
    named |= is_turn & np.isin(network.place[arcs.tail], network.place[arcs.head[named]])
    onward: dict[tuple[int, int], list[int]] = defaultdict(list)
    heads: dict[int, set[int]] = defaultdict(set)
    for item, tail, head in zip(*(column[named].tolist() for column in (step, arcs.tail, arcs.head)), strict=True):
        onward[tail, item].append(head)
        heads[item].add(head)

    def after(nodes: set[int], item: int) -> set[int]:
        """Return the nodes reached by one or more arcs of a step, with any turns before and between."""
        reached, seen, waiting = set[int](), set(nodes), list(nodes)
        while waiting:
            node = waiting.pop()
            reached.update(onward.get((node, item), ()))
            new = {*onward.get((node, item), ()), *onward.get((node, -1), ())} - seen
            seen |= new
            waiting += new
        return reached

    for ban in bans:
        nodes = heads[ban[0]]
        for item in ban[1:]:
            nodes = after(nodes, item)
        require(not nodes, tr("a banned turn is taken"))
