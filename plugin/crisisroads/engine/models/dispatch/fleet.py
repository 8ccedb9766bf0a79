"""Fleets of other sizes: the last arrival against the number of vehicles, and the fewest vehicles that will do.

Each fleet is the start of one long list of vehicles. So a larger fleet can always do as a smaller one does, and a bound
that rules out one fleet rules out every smaller one.
"""

from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Ints
from ..clock import Clock, OutOfTime
from .bound import bottleneck
from .params import FleetParams
from .problem import SAME_SHARE, DispatchSolution
from .solve import DispatchSolver
from .timetable import timetable
from .tours import TourTimer
from .transportation import assign_beds, can_place


@dataclass(frozen=True)
class FewestVehicles:
    """The fewest vehicles found to meet a deadline, if any. No fewer than `bound` can; None if no fleet at all can."""

    vehicles: int | None
    bound: int | None
    earliest: float | None = None  # where no fleet can, the time before which none ends


class FleetTrials:
    """Solves a problem with the first so many of a list of vehicles."""

    def __init__(
        self, solver: DispatchSolver, base: Ints, seats: Ints, params: FleetParams, solved: DispatchSolution
    ) -> None:
        """`solved` is the solution for the solver's own fleet."""
        self._solver, self._params = solver, params
        self._largest, self._most_vehicles = replace(solver.problem, base=base, seats=seats), len(base)
        self._own = len(solver.problem.seats)
        self._found = {self._own: solved}
        self._searched = {self._own}

    def _solve(self, size: int, clock: Clock, *, fully: bool = False) -> DispatchSolution:
        if size not in (self._searched if fully else self._found):
            if clock.expired:
                raise OutOfTime
            params = None if fully else self._solver.params.for_estimate(self._params.curve_bound_steps)
            self._found[size] = self._solver.solve(clock.share(0.5), self._largest.with_first(size), params)
            self._searched |= {size} if fully else set()
        return self._found[size]

    def curve(self, clock: Clock) -> dict[int, DispatchSolution]:
        """Return solutions by the size of the fleet: those of a few sizes that there is time for, and all so far."""
        sizes = [round(self._own * factor) for factor in self._params.curve_factors]
        sizes += range(self._own + 1, self._params.curve_up_to + 1)
        with suppress(OutOfTime):
            for size in sizes:
                idle = any(n < size and not all(found.tours) and found.gap == 0 for n, found in self._found.items())
                if 1 <= size <= self._most_vehicles and not idle:
                    self._solve(size, clock)
        curve: dict[int, DispatchSolution] = {}
        smaller = None
        for size, found in sorted(self._found.items()):
            is_beaten = smaller and smaller.carried >= found.carried and smaller.last_arrival < found.last_arrival
            if smaller and is_beaten and size not in self._searched:
                bound = min(found.bound, smaller.last_arrival) if smaller.carried == found.carried else 0.0
                found = replace(smaller, bound=bound, proven=False)
            curve[size] = smaller = found
        return curve

    def fewest(self, deadline: float, clock: Clock) -> FewestVehicles:
        """Find the fewest vehicles that carry, by the deadline, all whom any fleet could carry."""
        largest = self._largest
        arrival = largest.first_arrivals(timed=True)
        quotas = assign_beds(largest, arrival, largest.people, largest.room)
        most, deadline = quotas.by_level(largest), deadline * (1 + SAME_SHARE)
        if not sum(most):
            return FewestVehicles(None, None)
        if not can_place(largest, arrival <= deadline, most):
            return FewestVehicles(None, None, bottleneck(largest, arrival, most, deadline, Clock()))

        def meets(size: int, *, fully: bool = False) -> bool:
            found = self._solve(size, clock, fully=fully)
            return found.carried >= most and found.last_arrival <= deadline

        bound = self._fewest_bound(most, deadline, clock.share(0.2))
        with suppress(OutOfTime):
            low, high = bound, min(bound, self._most_vehicles)
            while low <= high and not meets(high):
                low, high = high + 1, min(high + max(high - bound, bound // 8, 1), self._most_vehicles)
            high = min(bisect_left(range(high), True, low, key=meets), high)
            # A run with that many vehicles makes the whole search, so that has the last word.
            step = -1 if meets(high, fully=True) else 1
            for size in range(high + step, high + step * self._params.full_tries, step):
                if not bound <= size <= self._most_vehicles or meets(size, fully=True) != (step < 0):
                    break
        return FewestVehicles(min((size for size in self._found if meets(size)), default=None), bound)

    def _fewest_bound(self, most: tuple[int, ...], deadline: float, clock: Clock) -> int:
        """Bisect for the smallest fleet that no bound rules out."""
        low, high = 1, self._most_vehicles
        while low < high and not clock.expired:
            middle = max(int(np.sqrt(low * high)), low)
            problem, target = self._largest.with_first(middle), deadline * (1 + 1 / middle)
            is_enough = can_place(problem, np.isfinite(problem.first_arrivals(timed=False)), most)
            steps = self._solver.params.bound_steps // 3
            if is_enough and self._solver.bounds.last_arrival(problem, most, target, steps, clock) <= deadline:
                high = middle
            else:
                low = middle + 1
        return low


def estimate(solver: DispatchSolver, size: int, clock: Clock) -> DispatchSolution:
    """Solve quickly with the first so many vehicles."""
    return solver.solve(clock, solver.problem.with_first(size), solver.params.for_estimate())


def with_smallest_fleet(solver: DispatchSolver, deadline: float, clock: Clock, params: FleetParams) -> DispatchSolution:
    """Where no fleet is given, bisect for the fewest vehicles that save as many, as safely, by the deadline."""

    def merit(found: DispatchSolution) -> tuple[float, ...]:
        problem = solver.problem.with_first(len(found.tours))
        timer, legs = TourTimer(problem, solver.timer), timetable(problem, found.tours)
        people, stranded = timer.exposure(timer.all(found.tours))
        return *found.carried, -people, -stranded, min([params.margin_min, *(leg.latest - leg.start for leg in legs)])

    trials = clock.share(params.own_share)
    best = estimate(solver, len(solver.problem.seats), trials.share(params.trial_share))
    wanted, deadline, low = merit(best), max(deadline, params.nearly * best.last_arrival), 1
    while low * (params.nearly if trials.expired else 1) < len(best.tours):
        size = int(np.sqrt(low * (len(best.tours) - 1)))
        tried = estimate(solver, size, trials.share(params.trial_share))
        if merit(tried) >= wanted and tried.last_arrival <= deadline:
            best = tried
        else:
            low = size + 1
    searched = solver.solve(clock, solver.problem.with_first(len(best.tours)))
    return max(searched, best, key=lambda found: (merit(found), -found.last_arrival))
