"""The bus evacuation problem, with severities, mixed seats, shared trips and roads that close.

Each vehicle starts at its base at time 0 and makes a sequence of *trips*, its *tour*. A trip drives to a point, loads
at least one person, may go on to further points by *interstop legs*, and unloads everyone at one destination. Then

    the people on a trip           <= the vehicle's seats
    the people taken from a point  <= its people
    the people at a destination    <= its room
    the start of a leg             <= the latest start of the way that it takes.

Points have *levels*: 0 comes first. The objective is lexicographic:

1. The people carried are maximised, level by level.
2. The *exposure* is minimised: first the people at destinations of last resort, where one of level l of L counts
   L - l times the destination's weight, and then the *stranded* vehicles, which end at a place after its last minute
   to drive out.
3. For l = 0, 1, ..., the *makespan* T_l is minimised: the last arrival of anyone of level l or an earlier one. A trip
   arrives when it reaches its destination, before it unloads.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Ints

NEVER = 1e30  # later than any arrival, and earlier than an infinite time
SAME_SHARE = 1e-7  # makespans that differ by a smaller share are equal


class Trip(NamedTuple):
    """The stops, each a point with the people who board there, and the destination."""

    stops: tuple[tuple[int, int], ...]
    destination: int

    @property
    def people(self) -> int:
        """How many are carried."""
        return sum(count for _, count in self.stops)


Tours = Sequence[Sequence[Trip]]  # one for each vehicle


@dataclass(frozen=True)
class LegTimes:
    """Travel times by way, origin and target. A way can be taken until its `latest` start, and way 0 is the quickest.

    Nothing reopens, so a later start never arrives sooner and no vehicle gains by waiting.
    """

    minutes: Floats
    latest: Floats

    @classmethod
    def always(cls, minutes: Floats) -> "LegTimes":
        """Make legs with one way that never closes."""
        return cls(minutes[None], np.broadcast_to(np.inf, (1, *minutes.shape)))

    @cached_property
    def is_timed(self) -> bool:
        """Whether any way closes."""
        return bool((np.isfinite(self.minutes) & (self.latest < np.inf)).any())

    @cached_property
    def last_start(self) -> Floats:
        """The latest start by any way."""
        return np.asarray(np.where(np.isfinite(self.minutes), self.latest, -np.inf).max(axis=0))

    def by_way(self, origin: Any, target: Any, start: Any) -> Floats:
        """Return the times of some legs by every way: infinite where it has closed by the start."""
        return np.where(start <= self.latest[:, origin, target], self.minutes[:, origin, target], np.inf)

    def quickest(self, origin: int, target: int, start: float) -> tuple[int, float, float]:
        """Return one leg's quickest way that is still open, with its time and its latest start."""
        minutes = self.by_way(origin, target, start)
        way = int(minutes.argmin())
        return way, float(minutes[way]), float(self.latest[way, origin, target])

    def at(self, origin: Any, target: Any, start: Any) -> Floats:
        """Return the times of some legs by the quickest way that is still open."""
        if not self.is_timed:
            return np.asarray(self.minutes[0, origin, target])
        return np.asarray(self.by_way(origin, target, start).min(axis=0))


@dataclass(frozen=True)
class DispatchProblem:
    """One case. The *places* from which a trip begins are the destinations, and after them the bases."""

    approach: LegTimes  # from each place to each point
    carry: LegTimes  # from each point to each destination; infinite where it does not take the point's people
    people: Ints
    level: Ints
    room: Ints
    base: Ints  # of each vehicle
    seats: Ints  # of each vehicle
    load_min: float = 0.0  # at each stop
    unload_min: float = 0.0
    longest_min: float = np.inf  # from a trip's first stop to its destination
    # The minutes and the latest start between two points of one level. None may shorten an approach or a carry.
    interstop: Mapping[tuple[int, int], tuple[float, float]] = field(default_factory=dict)
    all_interstop: bool = True  # False if only near points are joined, so a better solution may lie outside the model
    last_resort: Mapping[int, int] = field(default_factory=dict)  # those destinations, with their weights
    leave_by: Mapping[int, float] = field(default_factory=dict)  # the places where no vehicle should stay

    @cached_property
    def levels(self) -> int:
        """How many levels there are."""
        return int(self.level.max(initial=0)) + 1

    @property
    def home(self) -> Ints:
        """The place at which each vehicle starts."""
        return len(self.room) + self.base

    @cached_property
    def is_timed(self) -> bool:
        """Whether any leg has a deadline."""
        closes = any(latest < np.inf for _, latest in self.interstop.values())
        return closes or self.approach.is_timed or self.carry.is_timed

    @cached_property
    def onward(self) -> dict[int, list[int]]:
        """The points to which each has an interstop leg, the nearest first."""
        found: dict[int, list[int]] = {}
        for point, other in sorted(self.interstop, key=self.interstop.__getitem__):
            found.setdefault(point, []).append(other)
        return found

    @cached_property
    def weight(self) -> Ints:
        """Each destination's weight in the exposure: 0 unless it is a last resort."""
        return np.array([self.last_resort.get(i, 0) for i in range(len(self.room))], dtype=np.int64)

    def exposure_of(self, point: Any, destination: Any) -> Any:
        """Return what one person of a point adds to the exposure at a destination."""
        return (self.levels - self.level[point]) * self.weight[destination]

    def with_first(self, count: int) -> "DispatchProblem":
        """Return the problem with only the first so many vehicles."""
        return replace(self, base=self.base[:count], seats=self.seats[:count])

    def never_closing(self) -> "DispatchProblem":
        """Return the relaxation in which every leg takes its quickest way at any time."""
        approach, carry = (LegTimes.always(legs.minutes[0]) for legs in (self.approach, self.carry))
        interstop = {pair: (minutes, np.inf) for pair, (minutes, _) in self.interstop.items()}
        return replace(self, approach=approach, carry=carry, interstop=interstop, leave_by={})

    def first_arrivals(self, *, timed: bool) -> Floats:
        """Return the earliest arrival from each point at each destination, by Bellman and Ford's method.

        Times need not keep the triangle inequality, so the quickest way to a point may be by another trip. Unless
        `timed`, no road closes.
        """
        points, destinations = np.arange(len(self.people)), np.arange(len(self.room))
        approach, carry = (legs if timed else LegTimes.always(legs.minutes[0]) for legs in (self.approach, self.carry))
        usable = (self.people > 0)[:, None] & (self.room > 0)
        free = np.full(approach.minutes.shape[1], np.inf)
        free[self.home] = 0
        while True:
            legs = approach.at(np.arange(len(free))[:, None], points, free[:, None])
            loaded = (free[:, None] + legs).min(axis=0, initial=np.inf)[:, None] + self.load_min
            ride = carry.at(points[:, None], destinations, loaded)
            arrival = np.where(usable & (ride <= self.longest_min), loaded + ride, np.inf)
            sooner = arrival.min(axis=0, initial=np.inf) + self.unload_min
            if (sooner >= free[destinations]).all():
                return arrival
            free[destinations] = np.minimum(free[destinations], sooner)

    def remaining(self, tours: Tours) -> tuple[Ints, Ints]:
        """Return the people whom some tours leave at each point, and the room that they leave."""
        unserved, room = self.people.tolist(), self.room.tolist()
        for trips in tours:
            for stops, destination in trips:
                for point, count in stops:
                    unserved[point] -= count
                    room[destination] -= count
        return np.array(unserved, dtype=np.int64), np.array(room, dtype=np.int64)

    def by_level(self, people: Ints) -> tuple[int, ...]:
        """Add up the people of the points by level."""
        return tuple(np.bincount(self.level, people, self.levels).astype(np.int64).tolist())

    def carried(self, tours: Tours) -> tuple[int, ...]:
        """Count the people whom some tours carry, by level."""
        return self.by_level(self.people - self.remaining(tours)[0])


@dataclass(frozen=True)
class DispatchSolution:
    """A solution. No solution that carries as many of each level, with no more exposure, ends before `bound`.

    If it is `proven` best by the whole objective, the bound is its own last arrival.
    """

    tours: Tours
    carried: tuple[int, ...]  # by level
    most: tuple[int, ...]  # whom enough vehicles at the same bases would carry
    last_arrival: float
    bound: float
    proven: bool

    @property
    def gap(self) -> float:
        """The distance from the bound, as a share of the last arrival."""
        return max(1 - self.bound / self.last_arrival, 0.0) if self.last_arrival else 0.0
