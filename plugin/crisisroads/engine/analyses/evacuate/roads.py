"""The roads of an evacuation: their capacities, and the directions that contraflow may open."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from ....spec import cures
from ....spec.errors import InputError
from ....spec.text import tr
from ...arrays import Bools, Floats, Ints
from ...network.graph import Network
from ..common.study import Study


@dataclass(frozen=True)
class EvacuationRoads:
    """`network` has both directions of every road offered for contraflow; the wrong way has no capacity as yet."""

    network: Network
    people_per_hour: Floats  # of each arc
    opposite: Ints  # of each arc that is offered, otherwise -1

    def by_link(self, delay_min: Floats, widened: Bools) -> Floats:
        """Add the arcs' delays up by direction and link. It is infinite where contraflow has taken the lanes."""
        network, arcs, count = self.network, self.network.arcs, len(self.opposite)
        total = np.zeros((2, len(network.view.two_way)))
        is_taken = np.isin(np.arange(count), self.opposite[widened[:count]])
        way = arcs.backward.astype(int), network.pieces.link[arcs.piece]
        np.add.at(total, way, np.where(is_taken, np.inf, delay_min[:count]))
        return total


def evacuation_roads(study: Study, network: Network) -> EvacuationRoads:
    """Work out the capacities under the run's options."""
    offered = study.links("contraflow")
    if (offered.any() or study.options["suggest_contraflow"]) and study.view.mode == "walk":
        raise InputError(
            tr("Contraflow turns traffic lanes around, so it needs travel by car. Drive, or leave it out.")
        )
    if offered.any():
        network = _two_way(network, offered)
    arcs = network.arcs
    link = network.pieces.link[arcs.piece]
    opposite = opposite_arcs(network, offered)
    unusable = int(offered.sum()) - len(np.unique(link[opposite >= 0]))
    if unusable:
        study.monitor.warn(
            tr("Roads for contraflow that are closed, blocked or not for cars: {n:,}.", n=unusable),
            cure=cures.option("contraflow"),
        )
    capacity = network.people_per_hour(study.options["persons_per_vehicle"]) * study.options["capacity_factor"]
    capacity[arcs.backward & ~study.view.two_way[link]] = 0
    return EvacuationRoads(network, network.with_wide_connectors(capacity), opposite)


def opposite_arcs(network: Network, links: Bools) -> Ints:
    """Return the other direction of each arc that lies on one of these links and can be turned, otherwise -1."""
    arcs = network.arcs
    # Lanes that turn rules have divided cannot be turned round as one.
    can_turn = (
        links[network.pieces.link[arcs.piece]]
        & ~network.is_connector[arcs.piece]
        & ~np.isin(arcs.piece, arcs.piece[arcs.lanes < 1])
    )
    direction = np.full((len(network.share), 2), -1)
    direction[arcs.piece, arcs.backward.astype(int)] = np.arange(len(arcs.piece))
    return np.where(can_turn, direction[arcs.piece, 1 - arcs.backward.astype(int)], -1)


def _two_way(network: Network, links: Bools) -> Network:
    """Return the network with these links open both ways. The plan's roads, which a worker keeps, stay as they are."""
    view = copy.copy(network.view)
    view.roads = copy.copy(view.roads)
    view.roads.oneway, view.two_way = view.roads.oneway & ~links, view.two_way | links
    return replace(network, view=view)
