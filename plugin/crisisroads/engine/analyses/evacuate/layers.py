"""An evacuation's schedule as result layers."""

import itertools

import numpy as np
import pandas as pd
import shapely

from ....spec.analyses.evacuate import EVACUATE
from ....spec.layers import Layer
from ...arrays import Bools, Floats, Ints, offsets_of, sums
from ...geometry import Polylines
from ...models.evacuate.load import road_load
from ...models.evacuate.routes import Departure, clearance_of
from ...network.graph import Network
from ...network.paths import Routes
from ...network.whereabouts import road_names
from ...sources.numbers import as_text
from ...storage.geopackage import make_table
from ..common.marks import Marks
from ..common.study import Study

SHELTERS, STRANDED, _, _, EVACUEES, _, CONTRAFLOW, DEPARTURES, BOTTLENECKS, ROAD_LOAD = EVACUATE.own_outputs[:10]

MOST_SLICES = 60
FULL = 0.98  # of a road's capacity
LONG_FULL = 0.75  # of the longest time that any road is full
MOST_STREETS = 6
LATE, BUSY = 0.9, 0.5  # of the whole time: a mark holds the end back if it is done that late, and busy for that long


def slice_of(clearance_min: float) -> float:
    """Choose a round length for the slices of the road load."""
    usual = (minutes for minutes in (0.25, 0.5, 1, 2, 5, 10, 15, 30) if clearance_min <= minutes * MOST_SLICES)
    return float(next(usual, 60 * np.ceil(clearance_min / 60 / MOST_SLICES)))


class EvacuationLayers:
    """Makes each layer of one checked schedule. `per_min` is each arc's capacity under it."""

    def __init__(
        self, study: Study, network: Network, origins: Marks, shelters: Marks, plan: list[Departure], per_min: Floats
    ) -> None:
        self.study, self.network, self.origins, self.shelters, self.per_min = study, network, origins, shelters, per_min
        self.plan = sorted(plan, key=lambda item: (item.route.origin, item.from_min, item.route.time_min))
        whole = [(item.route.origin, item.route.shelter, round(item.people)) for item in self.plan]
        self.origin, self.shelter, self.people = np.array(whole, dtype=np.int64).reshape(-1, 3).T
        times = [(item.from_min, item.until_min, item.route.time_min) for item in self.plan]
        self.from_min, self.until_min, self.trip_min = np.array(times).reshape(-1, 3).T
        numbers: dict[bytes, int] = {}
        self.route = np.array([numbers.setdefault(item.route.key, len(numbers) + 1) for item in self.plan], dtype=int)
        self.load = sums(self.shelter, self.people, len(shelters.names)).astype(np.int64)
        self.sent = sums(self.origin, self.people, len(origins.names)).astype(np.int64)
        self.slice_min = slice_of(clearance_of(self.plan))
        self.spells = road_load(self.plan, len(per_min))
        link, self._is_door = network.pieces.link[network.arcs.piece], network.is_door[network.arcs.piece]
        self.fid = study.plan.roads.table.index.to_numpy()[link]
        self.street = np.array([as_text(name) for name in study.plan.roads.table["name"]], dtype=object)[link]

    def shelter_loads(self, room: Ints | None, opened: Bools) -> pd.DataFrame:
        """Every usable shelter, chosen or not. Exits have no `room`, and only those in use are listed."""
        shelters, used, count = self.shelters, opened if room is None else self.shelters.usable, len(opened)
        return make_table(
            SHELTERS,
            shelters.points[used],
            name=shelters.names[used],
            load=self.load[used],
            capacity=np.full(used.sum(), np.nan) if room is None else room[used],
            first_min=-_latest(self.shelter, -self.from_min - self.trip_min, count)[used],
            last_min=_latest(self.shelter, self.until_min + self.trip_min, count)[used],
            open=opened[used].astype(np.int64),
        )

    def steady_rates(self, ready_min: float) -> tuple[tuple[Marks, Floats], tuple[Marks, Floats]]:
        """Return the people an hour of each point and shelter that is busy for most of the evacuation, otherwise 0."""
        end_min = self.until_min + self.trip_min - ready_min

        def rates(group: Ints, people: Ints, from_min: Floats, until_min: Floats) -> Floats:
            busy_min = _latest(group, until_min, len(people)) + _latest(group, -from_min, len(people))
            late = _latest(group, end_min, len(people)) >= LATE * end_min.max(initial=0)
            holds_back = late & (busy_min >= BUSY * end_min.max(initial=0))
            return np.divide(60 * people, busy_min, out=np.zeros(len(people)), where=holds_back)

        return (
            (self.origins, rates(self.origin, self.sent, self.from_min, self.until_min)),
            (self.shelters, rates(self.shelter, self.load, self.from_min + self.trip_min - ready_min, end_min)),
        )

    def starting_points(self, people: Ints, outside: Bools, leave_by_min: Floats) -> pd.DataFrame:
        """Every usable evacuee point. Those `outside` are safe where they stand."""
        origins, used, count = self.origins, self.origins.usable, len(people)
        distinct = np.unique(self.route, return_index=True)[1]
        return make_table(
            EVACUEES,
            origins.points[used],
            name=origins.names[used],
            people=people[used],
            evacuated=(self.sent + people * outside)[used],
            leave_by_min=leave_by_min[used],
            routes=np.bincount(self.origin[distinct], minlength=count)[used],
            empty_min=_latest(self.origin, self.until_min, count)[used],
            last_min=_latest(self.origin, self.until_min + self.trip_min, count)[used],
        )

    def departure_table(self) -> pd.DataFrame:
        """Who leaves when, drawn along their route."""
        ways = [item.route.arcs[1:-1] for item in self.plan]
        offsets = offsets_of(np.array([len(way) for way in ways], dtype=np.int64))
        routes = Routes(self.network, np.concatenate([np.empty(0, dtype=np.int64), *ways]), offsets)
        last_min = np.array([item.route.last_min for item in self.plan])
        walk_m = self.origins.walk_m[self.origin] + self.shelters.walk_m[self.shelter]
        return make_table(
            DEPARTURES,
            routes.lines(self.origins.lonlat[self.origin], self.shelters.lonlat[self.shelter]).to_shapely(),
            origin=self.origins.names[self.origin],
            shelter=self.shelters.names[self.shelter],
            people=self.people,
            from_min=self.from_min,
            until_min=self.until_min,
            leave_by_min=np.where(np.isfinite(last_min), last_min, np.nan),
            route=self.route,
            via=np.array([self._via(way) for way in ways], dtype=object),
            last_min=self.until_min + self.trip_min,
            time_min=self.trip_min,
            length_m=routes.total(self.network.length_m) + walk_m,
            walk_m=walk_m,
        )

    def _via(self, way: Ints) -> str | None:
        """Name a route's longest streets, in the order in which it takes them."""
        steps = zip(self.street[way], self.network.length_m[self.network.arcs.piece[way]], strict=True)
        runs = [
            (name, sum(length for _, length in run))
            for name, run in itertools.groupby((step for step in steps if all(step)), key=lambda step: step[0])
        ]
        longest = sorted(sorted(range(len(runs)), key=lambda i: -runs[i][1])[:MOST_STREETS])
        return ", ".join(name for name, _ in itertools.groupby(runs[i][0] for i in longest)) or None

    def _lines(self, arc: Ints) -> Polylines:
        """Draw arcs in the direction of travel."""
        return self.network.lines.take(self.network.arcs.piece[arc], self.network.arcs.backward[arc])

    def _stretches(self, layer: Layer, chosen: Ints, **by_arc: Floats) -> pd.DataFrame:
        """Join successive arcs of one street that carry the same people, so that a table has a row for each stretch."""
        arcs = self.network.arcs
        people = np.round(sums(self.spells.arc, self.spells.people, len(self.per_min))).astype(np.int64)
        kind = {arc: (self.street[arc], people[arc], self.per_min[arc]) for arc in chosen.tolist()}
        leaving = {(arcs.tail[arc], same): arc for arc, same in kind.items()}
        entered = {(arcs.head[arc], same) for arc, same in kind.items()}
        stretches: list[list[int]] = []
        for arc in sorted(kind, key=lambda arc: (arcs.tail[arc], kind[arc]) in entered):
            if arc in kind:
                stretches.append([])
            while arc in kind:
                stretches[-1].append(arc)
                arc = leaving.get((arcs.head[arc], kind.pop(arc)), -1)
        first = np.array([stretch[0] for stretch in stretches], dtype=np.int64)
        links = (dict.fromkeys(self.fid[stretch].tolist()) for stretch in stretches)
        return make_table(
            layer,
            np.array([shapely.linestrings(self._lines(np.array(item)).xy) for item in stretches], dtype=object),
            road=road_names(self.study.plan.roads, self.network.pieces.link[arcs.piece[first]]),
            people=people[first],
            capacity_per_hour=self.per_min[first] * 60,
            links=np.array([",".join(map(str, ids)) for ids in links], dtype=object),
            **{name: values[first] for name, values in by_arc.items()},
        )

    def bottlenecks(self) -> pd.DataFrame:
        """The roads that are full longest."""
        spells = self.spells
        full = (spells.per_min >= FULL * self.per_min[spells.arc]) & ~self._is_door[spells.arc]
        full_min = sums(spells.arc, (spells.until_min - spells.from_min) * full, len(self.per_min))
        arc = np.flatnonzero((full_min > 0) & (full_min >= LONG_FULL * full_min.max(initial=0)))
        return self._stretches(BOTTLENECKS, arc[np.argsort(-full_min[arc], kind="stable")], full_min=full_min)

    def contraflow(self, widened: Bools) -> pd.DataFrame:
        """The roads whose lanes all run one way, drawn that way."""
        return self._stretches(CONTRAFLOW, np.flatnonzero(widened))

    def load_over_time(self) -> pd.DataFrame:
        """Each road's load in slices of time."""
        load = self.spells.in_slices(self.slice_min)
        table = make_table(
            ROAD_LOAD,
            self._lines(load.arc).to_shapely(),
            road=self.street[load.arc],
            from_min=load.from_min,
            until_min=load.until_min,
            people_per_hour=load.per_min * 60,
            share=load.per_min / self.per_min[load.arc],
            link=self.fid[load.arc],
        )
        return table[~self._is_door[load.arc]].reset_index(drop=True)


def _latest(group: Ints, minutes: Floats, count: int) -> Floats:
    """Return each group's greatest value, NaN if it has none."""
    latest = np.full(count, np.nan)
    np.fmax.at(latest, group, minutes)
    return latest
