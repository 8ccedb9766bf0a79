"""What evacuation orders are asked, and what they answer. Minute 0 is when the first order is given."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....arrays import Bools, Columns, Floats, Ints, mask_of, sums
from ....graph.paths import Paths
from ....params import Tuning
from ..contraflow import turned
from ..response import ResponseCurve
from .params import OrderParams, RouteSearchParams

ONCOMING = np.cos(np.radians(150))  # two approaches whose headings have a lower cosine face each other
NARROWER = 0.9  # a street is a bottleneck if it has less than this share of the capacity before it


@dataclass(frozen=True)
class TrafficGraph:
    """The traffic model: a directed graph, with the capacities of its links and junctions. Arrays are by arc.

    Turn rules may copy one direction of a street into several arcs. `street` is the first of them, and carries their
    load. A connector is no street: it has an infinite `per_min`. A capacity of 0 closes an arc.
    """

    node_count: int
    tail: Ints
    head: Ints
    place: Ints  # by node: the nodes of one junction share it
    time_min: Floats
    closes_min: Floats
    street: Ints
    per_min: Floats  # the people a minute that a queue discharges
    give_way_per_min: Floats  # and those that it brings into a junction at which it must find gaps
    storage: Floats  # the people in a standing queue of its whole length
    priority: Ints
    heading: Floats  # in radians, at its end. NaN if no other street joins there
    per_vehicle: float  # people
    lane_per_min: float  # the people a minute of a very good lane

    @cached_property
    def _approaches(self) -> tuple[Ints, Ints]:
        """Return the open streets that end at a junction, and that junction."""
        arcs = np.flatnonzero(np.isfinite(self.heading) & (self.per_min > 0))
        return arcs, self.place[self.head[arcs]]

    @cached_property
    def is_narrow(self) -> Bools:
        """Which streets carry less than the widest that leads to them, so that their queue stands upstream."""
        widest, is_street = np.zeros(self.node_count), np.isfinite(self.per_min)
        np.maximum.at(widest, self.head[is_street], self.per_min[is_street])
        return np.asarray(self.per_min < NARROWER * widest[self.tail])

    @cached_property
    def is_timed(self) -> bool:
        """Whether any arc closes."""
        return bool(np.isfinite(self.closes_min).any())

    def loads(self, paths: Paths, people: Floats | Ints) -> Floats:
        """Return the people on each street, given those on each path. Connectors get none."""
        return sums(self.street[paths.arcs], people[paths.owner], len(self.tail)) * np.isfinite(self.per_min)

    def junction_minutes(self, load: Floats) -> Floats:
        """Return how long each person on a street occupies the junction at its end.

        The busiest approach takes its own headway, and the one that faces it passes at the same time. Every other one
        must find a gap.
        """
        (arcs, end), main, minutes = self._approaches, np.full(self.node_count, -1), np.zeros(len(load))
        used = np.flatnonzero(load[arcs])
        used = used[np.argsort(load[arcs[used]], kind="stable")]
        main[end[used]] = arcs[used]  # of several, the last one stays
        minutes[arcs], rival = 1 / self.per_min[arcs], main[end]
        waits = np.flatnonzero((rival >= 0) & (rival != self.street[arcs]))
        arcs, rival = arcs[waits], rival[waits]
        is_oncoming = np.cos(self.heading[arcs] - self.heading[rival]) < ONCOMING
        minutes[arcs] = np.maximum(minutes[arcs], 1 / self.give_way_per_min[arcs]) * ~is_oncoming
        return minutes

    def busy_min(self, load: Floats) -> tuple[Floats, Floats]:
        """Return how long each street, and then each place, needs to pass a load."""
        on_street = np.divide(load, self.per_min, out=np.zeros(len(load)), where=load > 0)
        return on_street, sums(self.place[self.head], load * self.junction_minutes(load), self.node_count)

    def full_min(self, load: Floats) -> Floats:
        """Return how long each street with a load, or else the junction at its end, needs to pass it."""
        on_street, at_place = self.busy_min(load)
        return np.maximum(on_street, at_place[self.place[self.head]] * (load > 0))

    def would_fork(self, load: Floats) -> Bools:
        """Tell which streets are empty, and leave a place that some load leaves by another street."""
        start = self.place[self.tail]
        is_left = mask_of(start[load > 0], self.node_count)
        return np.asarray(is_left[start] & (load[self.street] == 0) & np.isfinite(self.per_min))

    def part(self, arcs: Ints) -> tuple["TrafficGraph", Ints]:
        """Return some arcs as streets of their own, and each node's number there: -1 if it is left out."""
        ends = np.append(self.tail[arcs], self.head[arcs])
        nodes, number = np.union1d(ends, self.place[ends]), np.full(self.node_count, -1)
        number[nodes] = np.arange(len(nodes))
        _, first, street = np.unique(self.street[arcs], return_index=True, return_inverse=True)
        by_arc = "time_min", "closes_min", "per_min", "give_way_per_min", "storage", "priority", "heading"
        own = {name: getattr(self, name)[arcs] for name in by_arc}
        tail, head, place = number[self.tail[arcs]], number[self.head[arcs]], number[self.place[nodes]]
        part = replace(self, **own, node_count=len(nodes), tail=tail, head=head, place=place, street=first[street])
        return part, number

    def turned(self, widened: Bools, opposite: Ints) -> "TrafficGraph":
        """Return the streets once some have taken the lanes of their `opposite`, which closes unless it is widened."""
        lanes = self.per_min, self.give_way_per_min, self.storage
        per_min, give_way_per_min, storage = (turned(own, opposite, widened) for own in lanes)
        return replace(self, per_min=per_min, give_way_per_min=give_way_per_min, storage=storage)


@dataclass(frozen=True)
class Homes(Columns):
    """The junctions from which people set out. An `area` of -1 marks neighbours who leave without an order."""

    node: Ints
    people: Ints
    walk_min: Floats
    leave_by_min: Floats  # later, a zone catches them before they reach the road
    area: Ints
    endangered: Bools
    marooned: Bools  # in no danger, but the zones will cut them off


@dataclass(frozen=True)
class Destinations:
    """Shelters and safe ground, each a node that no arc leaves."""

    node: Ints
    room: Ints
    has_roof: Bools
    last_resort: Bools


@dataclass(frozen=True)
class OrderProblem:
    """The input of `climb_ladder`."""

    streets: TrafficGraph
    homes: Homes
    destinations: Destinations
    response: ResponseCurve
    waves: int  # the most starts that the orders may have
    allow_forks: bool  # whether forks and binding routes count as free, although they need officers
    seed: int
    tuning: Tuning

    @cached_property
    def params(self) -> OrderParams:
        """The parameters of the ladder."""
        return self.tuning[OrderParams]

    @cached_property
    def search_params(self) -> RouteSearchParams:
        """The parameters of the static model."""
        return self.tuning[RouteSearchParams]


@dataclass(frozen=True)
class OrderPlan(Columns):
    """A plan. The people of row i are told at `start_min[i]` to leave their home for a destination, by path i."""

    home: Ints
    destination: Ints
    people: Ints
    start_min: Floats
    group: Ints  # rows with one number have one order
    paths: Paths
