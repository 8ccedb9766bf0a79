"""Every vehicle, replayed drive by drive against the plan's own people, beds and fleet."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...spec.analyses.dispatch import DESTINATIONS_OF, USUAL_SEATS
from ...spec.layers import SEVERITY
from ...spec.text import tr
from ...spec.triage import MINOR, UNGRADED
from ..arrays import Bools, Floats, Ints
from . import require
from .capacities import Capacities, read_numbers

ROUNDING_MIN = 1e-6

Spot = tuple[str, int]  # a layer, and a mark's position in it


class Drive(NamedTuple):
    """What a vehicle is told to do. At its target `boarding` people get in, or else all get out."""

    vehicle: int
    origin: Spot
    target: Spot
    start: float
    end: float
    aboard: int
    boarding: int


@dataclass(frozen=True)
class DispatchRules:
    """What a solution must keep to."""

    points: str
    destinations: str
    people: Floats
    severity: Floats
    may_share: Bools
    room: Floats
    max_severity: Floats
    ready: float = 0.0
    load: float = 0.0
    unload: float = 0.0
    longest: float = math.inf
    drop_offs: int = 0  # the last so many destinations lie on safe ground, where people may be fetched again

    def with_safe_ground(self, count: int) -> "DispatchRules":
        """Add drop-off points after the destinations, each with room for everyone."""
        room, max_severity = np.full(count, self.people.sum()), np.full(count, np.inf)
        room, max_severity = np.append(self.room, room), np.append(self.max_severity, max_severity)
        return replace(self, room=room, max_severity=max_severity, drop_offs=count)


class Planned(Capacities):
    """The people and the fleet, read from the plan's own tables and the run's options."""

    def rules(self) -> DispatchRules:
        """Return the rules of the run."""
        options, layer = self._options, self._options["carry"]
        points, destinations = self._marks(layer), self._marks(DESTINATIONS_OF[layer])
        severity, max_severity = np.full(len(points), float(UNGRADED)), np.full(len(destinations), np.inf)
        if layer == "casualties":
            people = read_numbers(points, "count", 1)
            severity = _graded(points["severity"], UNGRADED)
            max_severity = _graded(destinations["max_severity"], np.inf)
        else:
            percent = 100 if options["no_car_percent"] is None else options["no_car_percent"]
            people = read_numbers(
                points, "no_car", np.ceil(np.round(read_numbers(points, "people", 0) * percent / 100, 6))
            )
        may_share = (severity <= MINOR.severity) & (not options["one_stop"])
        times = options["ready_min"], options["load_min"], options["unload_min"]
        longest = math.inf if options["max_min"] is None else options["max_min"]
        room = self.room(DESTINATIONS_OF[layer])
        return DispatchRules(
            layer, DESTINATIONS_OF[layer], people, severity, may_share, room, max_severity, *times, longest
        )

    def check_fleet(self, homes: Sequence[Spot], seats: Ints) -> None:
        """Check that the vehicles exist, and have their seats."""
        options = self._options
        usual = options["seats"] or USUAL_SEATS[options["carry"]]
        tables = {layer: self._marks(layer) for layer, _ in homes}
        own_seats = {layer: read_numbers(table, "seats", usual) for layer, table in tables.items()}
        planned = [own_seats[layer][i] if i < len(tables[layer]) else usual for layer, i in homes]  # on safe ground
        require(seats == planned, tr("a capacity differs from the plan's"))
        if options["vehicles"]:
            exist = len(homes) <= options["vehicles"]
        else:
            own = {layer: read_numbers(table, "vehicles", 0) for layer, table in tables.items()}
            exist = all(homes.count(home) <= own[home[0]][home[1]] for home in set(homes))
        require(exist, tr("more vehicles are used than there are"))


def _graded(column: Iterable[object], empty: float) -> Floats:
    """Read severities, which another program may have stored as triage's words."""
    values = [None if pd.isna(cell) else SEVERITY.parse(cell) for cell in column]
    return np.array([empty if value is None else value for value in values], dtype=float)


def check_drives(
    drives: Iterable[Drive],
    homes: Sequence[Spot],
    seats: Ints,
    rules: DispatchRules,
    *,
    carried: int,
    last_arrival: float,
) -> None:
    """Follow each vehicle from its base. The drives' own times and roads are checked apart."""
    by_vehicle: dict[int, list[Drive]] = defaultdict(list)
    for drive in drives:
        by_vehicle[drive.vehicle].append(drive)
    taken, delivered, last = np.zeros(len(rules.people)), np.zeros(len(rules.room)), 0.0
    last_drop, first_fetch = np.zeros(len(rules.room)), np.full(len(rules.room), np.inf)
    for vehicle, own in by_vehicle.items():
        at, free, aboard, first_left = homes[vehicle], rules.ready, 0, 0.0
        stops: list[int] = []
        for drive in own:
            require(drive.origin == at, tr("a route starts in the wrong place"))
            require(free - ROUNDING_MIN <= drive.start <= drive.end, tr("a vehicle leaves before it is ready"))
            require(drive.aboard == aboard and drive.boarding >= 0, tr("the people on a vehicle do not add up"))
            at, (layer, mark) = drive.target, drive.target
            if layer == rules.points:
                aboard += drive.boarding
                taken[mark] += drive.boarding
                stops.append(mark)
                free = drive.end + rules.load
                first_left = free if len(stops) == 1 else first_left
                require(aboard <= seats[vehicle], tr("a vehicle carries more people than it has seats"))
                continue
            if drive.boarding:
                is_drop_off = layer == rules.destinations and mark >= len(rules.room) - rules.drop_offs
                require(is_drop_off and not aboard, tr("a route ends in the wrong place"))
                require(drive.boarding <= seats[vehicle], tr("a vehicle carries more people than it has seats"))
                delivered[mark] -= drive.boarding
                aboard, first_fetch[mark] = drive.boarding, min(first_fetch[mark], drive.end)
                free = first_left = drive.end + rules.load
                continue
            # An empty vehicle may end its day by driving out of harm's way.
            if drive is own[-1] and not (stops or aboard):
                continue
            require(layer == rules.destinations and bool(stops or aboard), tr("a route ends in the wrong place"))
            require(len(stops) == 1 or rules.may_share[stops].all(), tr("a trip is shared that may not be"))
            require(rules.severity[stops] <= rules.max_severity[mark], tr("a hospital gets a case that is too severe"))
            require(drive.end - first_left <= rules.longest + ROUNDING_MIN, tr("a trip is longer than allowed"))
            delivered[mark] += aboard
            last_drop[mark] = max(last_drop[mark], drive.end)
            last = max(last, drive.end) if aboard else last
            free, aboard, stops = drive.end + rules.unload, 0, []
        require(not (stops or aboard), tr("a route ends in the wrong place"))
    require(taken <= rules.people, tr("more people are fetched than wait"))
    require((delivered >= 0) & (last_drop <= first_fetch + ROUNDING_MIN), tr("more people are fetched than wait"))
    require(delivered <= rules.room, tr("more people arrive than there is room for"))
    require(delivered.sum() == carried and math.isclose(last, last_arrival), tr("the totals do not add up"))


def replay_on_matrix(
    tours: Sequence[tuple[int, Sequence[tuple[int, int, int]]]], first: Floats, there: Floats, back: Floats
) -> list[Drive]:
    """Time tours on the caller's own matrices: from base to point, point to destination, and destination to point."""
    drives = []
    for vehicle, (base, trips) in enumerate(tours):
        at, now = ("bases", base), 0.0
        for point, destination, people in trips:
            fetched = now + (first if at[0] == "bases" else back)[at[1], point]
            arrival = fetched + there[point, destination]
            require(math.isfinite(arrival), tr("a route is missing"))
            drives.append(Drive(vehicle, at, ("points", point), now, fetched, 0, people))
            at, now = ("destinations", destination), arrival
            drives.append(Drive(vehicle, ("points", point), at, fetched, arrival, people, 0))
    return drives
