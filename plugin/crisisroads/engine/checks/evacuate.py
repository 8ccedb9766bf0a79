"""Checks an evacuation's schedule, by replaying it in continuous time against the capacities and the zones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...spec.text import tr
from ..arrays import Bools, Floats, Ints, sums
from ..network.graph import Network
from . import require
from .deadlines import DeadlineCheck

ROUNDING = 1e-5  # a share of a road's capacity
BLINK_MIN = 1e-6  # where one group follows another, rounding may overlap them for this long
MOST_EXCESS = 0.01  # people, in all such overlaps on one arc


@dataclass(frozen=True)
class Group:
    """People who leave a mark at an even rate, walk to the road, follow the network's arcs and walk to a shelter."""

    origin: int
    shelter: int
    people: float
    from_min: float
    until_min: float
    arcs: Ints


@dataclass(frozen=True)
class Walks:
    """Some marks' places, their nodes on the roads, and the minutes between the two."""

    lonlat: Floats
    node: Ints
    minutes: Floats


def check_evacuation(
    network: Network,
    groups: Sequence[Group],
    *,
    people_per_hour: Floats,
    offered: Bools,
    widened: Ints,
    people: Ints,
    room: Floats,
    origin_walk_min: Floats,
    shelter_walk_min: Floats,
    evacuated: int,
    clearance_min: float,
    ready_min: float = 0.0,
    whole: bool = True,
) -> None:
    """Check the totals, and the rate into every piece of road at every moment. `check_routes` checks the ways.

    `people_per_hour` is each arc's capacity without contraflow. The arcs `widened` have their opposite's as well,
    and must be among those `offered`.
    """
    origin, shelter, sent, start, until = _columns(groups)
    require(sent > 0, tr("a route carries nobody"))
    require(not whole or sent == np.floor(sent), tr("a person is split"))
    require((ready_min <= start) & (start < until), tr("a departure has no time of its own"))
    left, free = people - sums(origin, sent, len(people)), room - sums(shelter, sent, len(room))
    group, arc, left_min, road_min = _passages(network, groups)
    last_min = (until + origin_walk_min[origin] + road_min + shelter_walk_min[shelter]).max(initial=0)

    require(left > -1e-4, tr("more people leave a point than are there"))
    require(free > -1e-4, tr("a shelter is over its capacity"))
    require(abs(people.sum() - left.sum() - evacuated) < 0.01, tr("someone is lost"))
    require(np.isclose(last_min, clearance_min, rtol=1e-9, atol=1e-7), tr("the last arrival is not when stated"))

    capacity = capacities_with(network, people_per_hour, offered, widened)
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
    """Return each arc's capacity once the arcs `widened` have taken their opposites' lanes."""
    piece = network.arcs.piece
    require(offered[widened], tr("contraflow turns a road that was not offered"))
    require(len(set(piece[widened])) == len(widened), tr("contraflow runs both ways"))
    capacity = np.where(np.isin(piece, piece[widened]), 0, people_per_hour)
    capacity[widened] = np.bincount(piece, weights=people_per_hour)[piece[widened]]
    return capacity


def check_in_time(
    network: Network, groups: Sequence[Group], deadlines: DeadlineCheck, origins: Walks, shelters: Walks
) -> None:
    """Follow the last person of each group from home to shelter, past every zone before it closes."""
    origin, shelter, _, _, until = _columns(groups)
    group, arc, left_min, road_min = _passages(network, groups)
    at_road = until + origins.minutes[origin]
    deadlines.check_roads(arc, at_road[group] + left_min)
    for walks, mark, start in ((origins, origin, until), (shelters, shelter, at_road + road_min)):
        deadlines.check_walks(
            walks.lonlat[mark], walks.node[mark], start, walks.minutes[mark], inward=walks is shelters
        )


def _columns(groups: Sequence[Group]) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    rows = [(item.origin, item.shelter, item.people, item.from_min, item.until_min) for item in groups]
    origin, shelter, people, start, until = np.array(rows, dtype=float).reshape(-1, 5).T
    return origin.astype(np.int64), shelter.astype(np.int64), people, start, until


def _passages(network: Network, groups: Sequence[Group]) -> tuple[Ints, Ints, Floats, Floats]:
    """Return each passage's group, arc, and minutes on the roads by its end; then each group's minutes on the roads."""
    clocks = [np.cumsum(network.arc_min[group.arcs]) for group in groups]
    return (
        np.repeat(np.arange(len(groups)), np.array([len(clock) for clock in clocks], dtype=np.int64)),
        np.concatenate([np.empty(0, dtype=np.int64), *(group.arcs for group in groups)]),
        np.concatenate([np.empty(0), *clocks]),
        np.array([clock[-1] if len(clock) else 0.0 for clock in clocks]),
    )
