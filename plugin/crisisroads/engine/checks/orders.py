"""Evacuation orders, and the trips that the simulation made of them.

A simulation cannot be repeated here, so this checks what must hold for any traffic: the totals, that nobody is quicker
than the empty road allows, and that no street passes clearly more people than fit through it in the time.
"""

import numpy as np

from ...spec.text import tr
from ..arrays import Floats, Ints, owners_of, sums
from ..network.graph import Network
from . import require
from .evacuate import Groups

SAMPLING = 1.25  # platoons stand for many trips, so a street's simulated load may be off by this much


def check_totals(
    origin: Ints, end: Ints, sent: Ints, arrived: Ints, start_min: Floats, people: Ints, room: Floats, waves: int
) -> None:
    """Check the orders' rows. Those whom a zone catches on the way take no room."""
    require(sent > 0, tr("a route carries nobody"))
    require(sums(origin, sent, len(people)) <= people, tr("more people leave a point than are there"))
    require(arrived <= sent, tr("the totals do not add up"))
    require(sums(end, arrived, len(room)) <= room, tr("a shelter is over its capacity"))
    require(start_min >= 0, tr("a departure has no time of its own"))
    require(len(np.unique(start_min)) <= waves, tr("the orders have too many waves"))


def check_throughput(
    network: Network, stream: Groups, arrive_min: Floats, capacity: Floats, grain: tuple[float, float]
) -> None:
    """Check the people on each street against its `capacity`, given when the last of each group arrives.

    The simulation's `grain` is minutes and people.
    """
    path, street = owners_of(stream.offsets), 2 * network.arcs.piece + network.arcs.backward
    require(capacity[stream.arcs] > 0, tr("a route goes the wrong way, or over a road that carries nobody"))
    road_min = sums(path, network.arc_min[stream.arcs], len(stream.people))
    require(arrive_min >= stream.until_min + road_min - 1e-6, tr("a route's time does not add up"))

    real = ~network.is_connector[network.arcs.piece[stream.arcs]]
    arc, path, count = stream.arcs[real], path[real], 2 * len(network.share)
    opens, ends = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(opens, street[arc], stream.from_min[path])
    np.maximum.at(ends, street[arc], np.minimum(arrive_min[path], network.closes_min[network.arcs.piece[arc]]))
    most = SAMPLING * capacity[arc] / 60 * ((ends - opens)[street[arc]] + grain[0]) + grain[1]
    require(sums(street[arc], stream.people[path], count)[street[arc]] <= most, tr("a road is over its capacity"))
