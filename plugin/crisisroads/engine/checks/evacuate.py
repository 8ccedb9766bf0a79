"""Checks an evacuation's schedule, by replaying it in continuous time against the capacities and the zones."""

from dataclasses import dataclass

import numpy as np

from ...spec.text import tr
from ..arrays import Bools, Floats, Ints, owners_of, sums
from ..network.graph import Network
from . import require

ROUNDING = 1e-5  # a share of a road's capacity
BLINK_MIN = 1e-6  # where one group follows another, rounding may overlap them for this long
MOST_EXCESS = 0.01  # people, in all such overlaps on one arc


@dataclass(frozen=True)
class Groups:
    """People who leave a mark at an even rate, walk to the road, follow the network's arcs and walk to a shelter.

    Group i takes `arcs[offsets[i]:offsets[i + 1]]`. The other arrays have an item for each group.
    """

    origin: Ints
    shelter: Ints
    people: Floats
    from_min: Floats
    until_min: Floats
    arcs: Ints
    offsets: Ints

    def passages(self, network: Network) -> tuple[Ints, Floats, Floats]:
        """Return each arc's group and minutes on the roads by its end; then each group's minutes on the roads."""
        group, minutes = owners_of(self.offsets), network.arc_min[self.arcs]
        left_min = np.concatenate([np.cumsum(own) for own in np.split(minutes, self.offsets[1:-1])])
        return group, left_min, sums(group, minutes, len(self.people))


def check_evacuation(
    network: Network,
    groups: Groups,
    *,
    capacity: Floats,
    people: Ints,
    room: Floats,
    origin_walk_min: Floats,
    shelter_walk_min: Floats,
    evacuated: int,
    clearance_min: float,
    ready_min: float = 0.0,
    whole: bool = True,
) -> None:
    """Check the totals, and each arc's people an hour at every moment. `check_routes` checks the ways."""
    origin, shelter, sent, start, until = (
        groups.origin,
        groups.shelter,
        groups.people,
        groups.from_min,
        groups.until_min,
    )
    require(sent > 0, tr("a route carries nobody"))
    require(not whole or sent == np.floor(sent), tr("a person is split"))
    require((ready_min <= start) & (start < until), tr("a departure has no time of its own"))
    left, free = people - sums(origin, sent, len(people)), room - sums(shelter, sent, len(room))
    (group, left_min, road_min), arc = groups.passages(network), groups.arcs
    last_min = (until + origin_walk_min[origin] + road_min + shelter_walk_min[shelter]).max(initial=0)

    require(left > -1e-4, tr("more people leave a point than are there"))
    require(free > -1e-4, tr("a shelter is over its capacity"))
    require(abs(people.sum() - left.sum() - evacuated) < 0.01, tr("someone is lost"))
    require(np.isclose(last_min, clearance_min, rtol=1e-9, atol=1e-7), tr("the last arrival is not when stated"))

    require(capacity[arc] > 0, tr("a route goes the wrong way, or over a road that carries nobody"))

    # Sweep over each arc's changes of load. They add up to 0, so one running sum serves all arcs.
    enter_min = origin_walk_min[origin][group] + left_min - network.arc_min[arc]
    share = (60 * sent / (until - start))[group] / capacity[arc]
    arc, now = np.tile(arc, 2), np.concatenate([start[group] + enter_min, until[group] + enter_min])
    order = np.lexsort((now, arc))
    arc, lasts = arc[order], np.diff(now[order])
    load = np.cumsum(np.concatenate([share, -share])[order])[:-1]
    over = np.flatnonzero((load > 1 + ROUNDING) & (np.diff(arc) == 0))
    excess = sums(arc[over], (load[over] - 1) * capacity[arc[over]] * lasts[over] / 60, 0)
    require((lasts[over] <= BLINK_MIN).all() and (excess <= MOST_EXCESS).all(), tr("a road is over its capacity"))


def capacities_with(network: Network, people_per_hour: Floats, offered: Bools, widened: Ints) -> Floats:
    """Return each arc's capacity once the arcs `widened`, which must be `offered`, have their opposites' lanes."""
    piece = network.arcs.piece
    require(offered[widened], tr("contraflow turns a road that was not offered"))
    require(len(set(piece[widened])) == len(widened), tr("contraflow runs both ways"))
    capacity = np.where(np.isin(piece, piece[widened]), 0, people_per_hour)
    capacity[widened] = np.bincount(piece, weights=people_per_hour)[piece[widened]]
    return capacity
