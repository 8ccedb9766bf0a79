"""Who goes where, as result layers. Orders and the free plan share them."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ....spec.analyses.evacuate_layers import DEPARTURES, SHELTER_LOADS, STARTING_POINTS
from ...arrays import Bools, Floats, Ints, Objects, group_max, group_min, sums
from ...network.paths import Routes
from ...sources.numbers import as_text
from ...storage.geopackage import make_table
from ..common.marks import Marks
from .buses import BusPlan
from .inputs import EvacuationInputs

LATE, BUSY = 0.9, 0.5  # of the whole time: a mark holds the end back if it is done that late, and busy for that long


@dataclass(frozen=True)
class Journeys:
    """Rows of people who get from an evacuee point to one of `ends`: the plan's shelters, and then the zones' exits.

    Minutes are on the zones' clock. A row's line is drawn from `start` along `drawn`, which may stop short of `routes`.
    """

    inputs: EvacuationInputs
    ends: Marks
    origin: Ints
    end: Ints
    people: Ints
    from_min: Floats
    until_min: Floats
    first_min: Floats
    last_min: Floats
    time_min: Floats
    leave_by_min: Floats
    start: Floats
    routes: Routes
    drawn: Routes

    @cached_property
    def has_roof(self) -> Bools:
        """Which rows count as sheltered. In a plan without shelters, all do."""
        return (self.end < len(self.inputs.room)) | bool(self.inputs.shelterless)

    @cached_property
    def load(self) -> Ints:
        """The people who arrive at each end."""
        return sums(self.end, self.people, len(self.ends.names)).astype(np.int64)

    def by_point(self, rows: Bools | bool = True) -> Ints:
        """Add up the people of some rows by their evacuee points."""
        return sums(self.origin, self.people * rows, len(self.inputs.people)).astype(np.int64)

    @cached_property
    def route_number(self) -> Ints:
        """A number for each row, from 1, which rows with the same roads share."""
        numbers: dict[tuple[int, int, bytes], int] = {}
        keys = zip(self.origin.tolist(), self.end.tolist(), (way.tobytes() for way in self.ways), strict=True)
        return np.array([numbers.setdefault(key, len(numbers) + 1) for key in keys], dtype=np.int64)

    @cached_property
    def ways(self) -> list[Ints]:
        """Each row's arcs."""
        return [self.routes.arcs[start:end] for start, end in itertools.pairwise(self.routes.offsets.tolist())]

    def shelter_loads(self, opened: Bools, buses: BusPlan | None) -> pd.DataFrame:
        """List every usable shelter, chosen or not. In a plan without any, list the exits that the drivers use."""
        ends, room, count = self.ends, self.inputs.room, len(self.ends.names)
        listed = np.flatnonzero(self.load if self.inputs.shelterless else self.inputs.shelters.usable)
        rows = [self.end, self.people, self.first_min, self.last_min]
        if buses:
            by_bus = buses.arrival_shelter, buses.arrival_people, buses.arrival_min, buses.arrival_min
            rows = [np.append(own, more[buses.arrival_shelter >= 0]) for own, more in zip(rows, by_bus, strict=True)]
        end, (people, first_min, last_min) = rows[0].astype(np.int64), np.array(rows[1:], dtype=np.float64)
        own = {"capacity": room, "open": opened.astype(np.int64)} if len(room) else {"open": np.ones(count, np.int64)}
        return ends.to_table(
            SHELTER_LOADS,
            listed,
            load=sums(end, people, count).astype(np.int64),
            first_min=group_min(end, first_min, count),
            last_min=group_max(end, last_min, count),
            **own,
        )

    def starting_points(self, leave_by_min: Floats) -> pd.DataFrame:
        """List every usable evacuee point. Those outside the zones of a plan without shelters are safe as they are."""
        inputs, count = self.inputs, len(self.inputs.people)
        distinct = np.unique(self.route_number, return_index=True)[1]
        return inputs.origins.to_table(
            STARTING_POINTS,
            inputs.origins.usable,
            people=inputs.people + inputs.fetched,
            evacuated=self.by_point(self.has_roof) + inputs.people * inputs.outside,
            leave_by_min=leave_by_min,
            routes=np.bincount(self.origin[distinct], minlength=count),
            empty_min=group_max(self.origin, self.until_min, count),
            last_min=group_max(self.origin, self.last_min, count),
        )

    def departures(self, *, with_streets: bool = True) -> pd.DataFrame:
        """List who leaves when, drawn along their route. Naming its streets takes most of the time."""
        origins, ends = self.inputs.origins, self.ends
        walk_m = origins.walk_m[self.origin] + ends.walk_m[self.end]
        return make_table(
            DEPARTURES,
            self.drawn.lines(self.start, ends.lonlat[self.end]).to_shapely(),
            origin=origins.names[self.origin],
            shelter=ends.names[self.end],
            people=self.people,
            from_min=self.from_min,
            until_min=self.until_min,
            leave_by_min=np.where(np.isfinite(self.leave_by_min), self.leave_by_min, np.nan),
            route=self.route_number,
            via=np.array([self.via(way) if with_streets else None for way in self.ways], dtype=object),
            last_min=self.last_min,
            time_min=self.time_min,
            length_m=self.routes.length_m + walk_m,
            walk_m=walk_m,
        )

    @cached_property
    def _streets(self) -> tuple[Objects, Ints, Floats]:
        """Return the street names, and each arc's number among them and its length: 0 if it has no name."""
        network, names = self.routes.network, self.inputs.study.plan.roads.cells("name")
        code, distinct = pd.factorize(names[network.pieces.link[network.arcs.piece]], use_na_sentinel=False)
        names = np.array([as_text(name) for name in distinct], dtype=object)
        return names, code, network.length_m[network.arcs.piece] * names.astype(bool)[code]

    def via(self, way: Ints, most: int = 6) -> str | None:
        """Name the longest streets among some arcs, in the order in which they are taken."""
        names, code, length_m = self._streets
        way = way[length_m[way] > 0]
        first = np.flatnonzero(np.diff(code[way], prepend=-1))
        longest = first[np.sort(np.argsort(-np.add.reduceat(length_m[way], first), kind="stable")[:most])]
        return ", ".join(name for name, _ in itertools.groupby(names[code[way[longest]]])) or None

    def steady_rates(self) -> list[tuple[Marks, Floats]]:
        """Return the people an hour of each point and shelter that is busy for most of the evacuation, otherwise 0."""
        inputs, end_min = self.inputs, self.last_min - self.inputs.ready_min

        def rates(group: Ints, count: int) -> Floats:
            busy_min = group_max(group, self.last_min, count) - group_min(group, self.first_min, count)
            late = group_max(group, end_min, count) >= LATE * end_min.max(initial=0)
            holds_back = late & (busy_min >= BUSY * end_min.max(initial=0)) & (busy_min > 0)
            return np.divide(60 * sums(group, self.people, count), busy_min, out=np.zeros(count), where=holds_back)

        at_shelters = rates(self.end, len(self.ends.names))[: len(inputs.room)]
        return [(inputs.origins, rates(self.origin, len(inputs.people))), (inputs.shelters, at_shelters)]
