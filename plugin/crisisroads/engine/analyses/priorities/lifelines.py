"""The links that alone lead to someone, found as dominators in the graph and not by trying each."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....spec.text import tr
from ...arrays import Floats, Ints
from ...graph.dominators import UNBREAKABLE, dominating_bundles
from ...monitor import Monitor
from ...network.graph import Network
from ..trials.trial import Demand, Trial


@dataclass(frozen=True)
class Lifelines:
    """`cuts[k, d]` is 1 where the loss of `links[k]` leaves item d of `demand` with no road to its facilities."""

    links: Ints
    cuts: sparse.csr_array
    demand: Demand

    def total(self, by_item: Floats) -> Floats:
        """Add a value, or a row of values, up over all that each link cuts off."""
        return np.asarray(self.cuts @ by_item)


def find_lifelines(trial: Trial, monitor: Monitor) -> Lifelines:
    """Search once for each set of facilities that some of the demand depends on."""
    demand, none = trial.demand(), np.empty(0, dtype=np.int64)
    items, links = [none], [none]
    if trial.points is not None:
        search = _DominatorSearch(trial.network, inward=trial.inward)
        for number, roots in enumerate(demand.facilities):
            monitor.step(0.1, tr("Finding the roads that alone lead to someone"))
            if len(mine := np.flatnonzero(demand.needs == number)):
                target, link = search.only_links(roots, trial.points.node[demand.point[mine]])
                items.append(mine[target])
                links.append(link)
    found, row = np.unique(np.concatenate(links), return_inverse=True)
    cuts = sparse.csr_array((np.ones(len(row)), (row, np.concatenate(items))), shape=(len(found), len(demand.point)))
    return Lifelines(found, cuts.sign(), demand)  # a link of several pieces may be found more than once


class _DominatorSearch:
    """The open arcs, leading away from the facilities. A link is lost whole, with all its pieces and both ways.

    To whoever passes along a link, its loss is that of one piece in one direction, and so of a dominator. Only a mark
    that stands on the link itself can lose two ways at once. Connectors are no roads, and are never lost.
    """

    def __init__(self, network: Network, *, inward: bool) -> None:
        arcs, connector = network.arcs, network.is_connector[network.arcs.piece]
        self._count = network.node_count
        self._tail, self._head = (arcs.head, arcs.tail) if inward else (arcs.tail, arcs.head)
        # The bundles: each piece in each direction, and then each link as the ground that facilities stand on.
        self._bundle = np.where(connector, UNBREAKABLE, 2 * arcs.piece + arcs.backward)
        self._first_ground = 2 * len(network.pieces.link)
        self._link_of = np.concatenate([np.repeat(network.pieces.link, 2), np.arange(len(network.view.allowed))])
        link = np.where(connector, UNBREAKABLE, network.pieces.link[arcs.piece])
        self._left_by, self._entered_by = self._sole(self._tail, link), self._sole(self._head, link)

    def _sole(self, node: Ints, link: Ints) -> Ints:
        """Return, for each node, the one link that all its arcs belong to, if there is one."""
        least, most = np.full(self._count, np.iinfo(np.int64).max), np.full(self._count, UNBREAKABLE)
        np.minimum.at(least, node, link)
        np.maximum.at(most, node, link)
        return np.where(least == most, most, UNBREAKABLE)

    def only_links(self, roots: Ints, targets: Ints) -> tuple[Ints, Ints]:
        """Return the pairs of a target, by its position, and a link without which no root leads to it."""
        away = np.flatnonzero(~np.isin(targets, roots))  # who is at the facility needs no road
        stands_on = self._left_by[roots]
        ground = np.where(stands_on == UNBREAKABLE, UNBREAKABLE, self._first_ground + stands_on)
        tail = np.append(self._tail, np.full(len(roots), self._count))
        head, bundle = np.append(self._head, roots), np.append(self._bundle, ground)
        reached, target, lost = dominating_bundles(tail, head, bundle, self._count + 1, targets[away])
        on_link = away[reached & (self._entered_by[targets[away]] != UNBREAKABLE)]
        return np.append(away[target], on_link), np.append(self._link_of[lost], self._entered_by[targets[on_link]])
