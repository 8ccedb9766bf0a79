"""Ambulance stations when roads may fail and vehicles may be busy: the problem, and the one evaluator of its solutions.

After Arkat, Zamani and Qods (2015), with the efficiency of Salimifard and Kabgani (2020). Open S sites, and give each
point i, with d_i calls an hour, a station j and a route that takes t_i and survives with chance q_i. Minimise both

    lost = sum d_i (1 - q_i (1 - p_j))    and    travel = sum d_i (2 - E_j) t_i,

where E_j is the station's efficiency and p_j is Erlang's loss probability at the load of all the calls that it gets.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Bools, Columns, Floats, Ints, sums

Tick = Callable[[float], None]  # hears how far a method is, from 0 to 1, and may raise to stop it


@dataclass(frozen=True)
class Solutions(Columns):
    """A solution a row: its `open` sites, and for each point its `site` and the number of its `route` from there."""

    open: Ints
    site: Ints
    route: Ints

    def __len__(self) -> int:
        return len(self.open)

    def put(self, rows: Ints, new: "Solutions") -> None:
        """Overwrite some rows."""
        self.open[rows], self.site[rows], self.route[rows] = new.open, new.site, new.route


@dataclass(frozen=True)
class StationProblem:
    """`time_min[i, j, k]` and `survive[i, j, k]` describe route k from site j to point i, the quickest first.

    Where there is no such route, the time is infinite and the chance is 0. Every point has calls, and the sites
    `covering` are one feasible choice that reaches all points.
    """

    calls: Floats
    time_min: Floats
    survive: Floats
    vehicles: Ints
    efficiency: Floats
    required: Bools
    service_min: float
    covering: Ints

    @property
    def stations(self) -> int:
        """How many sites are opened."""
        return len(self.covering)

    @cached_property
    def travel(self) -> Floats:
        """What each route adds to the travel objective."""
        return self.time_min * self.calls[:, None, None] * (2 - self.efficiency)[:, None]

    @cached_property
    def passing(self) -> Floats:
        """The calls an hour for which each route is passable."""
        return self.survive * self.calls[:, None, None]

    @cached_property
    def route_count(self) -> Ints:
        """The number of routes to each point from each site."""
        return np.isfinite(self.time_min).sum(axis=2)

    @cached_property
    def worst(self) -> tuple[float, float]:
        """Values of lost and travel that no solution exceeds."""
        longest = np.where(np.isfinite(self.travel), self.travel, 0).max(axis=(1, 2))
        return float(self.calls.sum()), float(longest.sum()) or 1.0

    @property
    def slack(self) -> tuple[float, float]:
        """The differences in lost and in travel that count as rounding."""
        return 1e-9 * self.worst[0], 1e-10 * self.worst[1]

    def busy(self, calls: Floats, sites: Ints) -> Floats:
        """Return the chance that a call finds no vehicle, at sites that get these calls an hour."""
        load = np.maximum(calls, 0) * (self.service_min / 60 / self.efficiency[sites])
        vehicles = self.vehicles[sites]
        chance = np.ones(load.shape)
        fewest = vehicles.min(initial=self.vehicles.max())
        # Erlang B by its recurrence, B(c) = load B(c - 1) / (c + load B(c - 1)), which does not overflow.
        for count in range(1, vehicles.max(initial=0) + 1):
            turned_away = load * chance
            turned_away /= count + turned_away
            chance = turned_away if count <= fewest else np.where(count <= vehicles, turned_away, chance)
        return chance

    def chosen(self, values: Floats, solutions: Solutions) -> Floats:
        """Pick, from a value for each route, that of each solution's route to each point."""
        return values[np.arange(len(self.calls)), solutions.site, solutions.route]

    def response_min(self, solutions: Solutions) -> Floats:
        """Return each solution's response time at each point, weighted by its station's efficiency."""
        return self.chosen(self.travel, solutions) / self.calls

    def busy_at_points(self, solutions: Solutions) -> Floats:
        """Return, for each solution and point, the chance that the point's station has no free vehicle."""
        count = len(self.vehicles)
        cell = solutions.site + count * np.arange(len(solutions))[:, None]
        calls = sums(cell.ravel(), np.tile(self.calls, len(solutions)), len(solutions) * count)
        return self.busy(calls.reshape(-1, count), np.arange(count)).ravel()[cell]

    def evaluate(self, solutions: Solutions) -> tuple[Floats, Floats]:
        """Return each solution's lost calls and travel minutes an hour."""
        answered = self.chosen(self.passing, solutions) * (1 - self.busy_at_points(solutions))
        return (self.calls - answered).sum(axis=1), self.chosen(self.travel, solutions).sum(axis=1)

    def covers(self, sites: Ints) -> Bools:
        """Tell for each row of sites whether they reach every point."""
        return np.asarray(self._reach_patterns[:, sites].any(axis=-1).all(axis=0))

    @cached_property
    def _reach_patterns(self) -> Bools:
        return np.unique(self.route_count > 0, axis=0)
