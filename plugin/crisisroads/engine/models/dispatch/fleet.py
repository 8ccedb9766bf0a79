"""The last arrival against the number of vehicles, and the fewest that meet a deadline.

Each fleet is the start of one long list of vehicles. So a larger fleet can always do as a smaller one does, and a bound
that rules out one fleet rules out every smaller one.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Ints
from ..clock import Clock
from ..faults import OutOfTime
from .beds import can_place, share_beds
from .bound import bottleneck
from .problem import SAME_SHARE, Dispatch, DispatchProblem
from .search import Effort
from .solve import Settings, Solver

CURVE_SHARES = (0.5, 2, 1.5, 0.75, 3, 0.25, 4)  # of the fleet at hand, the most telling first
QUICK = Effort(steps=25, steps_a_trip=0.2, most_steps=150)
QUICK_BOUND_STEPS = 40
FULL_TRIES = 4  # fleets near the fewest that get the whole search


@dataclass(frozen=True)
class Fewest:
    """The fewest vehicles found to meet a deadline, if any. No fewer than `bound` can; None if no fleet at all can."""

    vehicles: int | None
    bound: int | None
    earliest: float | None = None  # where no fleet can, the time before which none ends


class Fleets:
    """Solves a problem with the first so many of a list of vehicles."""

    def __init__(self, solver: Solver, base: Ints, seats: Ints, settings: Settings, solved: Dispatch) -> None:
        """`solved` is the solution for the solver's own fleet, found with `settings`."""
        self._solver, self._base, self._seats, self._settings = solver, base, seats, settings
        self._quick = Settings(QUICK, QUICK_BOUND_STEPS, seed=settings.seed)
        self._own = len(solver.problem.seats)
        self._found = {self._own: solved}
        self._searched = {self._own}

    def _problem(self, size: int) -> DispatchProblem:
        return replace(self._solver.problem, base=self._base[:size], seats=self._seats[:size])

    def _solve(self, size: int, clock: Clock, *, fully: bool = False) -> Dispatch:
        if size not in (self._searched if fully else self._found):
            if clock.expired:
                raise OutOfTime
            settings = self._settings if fully else self._quick
            self._found[size] = self._solver.solve(settings, clock.share(0.5), self._problem(size))
            self._searched |= {size} if fully else set()
        return self._found[size]

    def curve(self, clock: Clock) -> dict[int, Dispatch]:
        """Return solutions by the size of the fleet: those of a few sizes that there is time for, and all so far."""
        sizes = [round(self._own * share) for share in CURVE_SHARES] + list(range(self._own + 1, 7))
        try:
            for size in sizes:
                idle = any(n < size and not all(found.tours) and found.gap == 0 for n, found in self._found.items())
                if 1 <= size <= len(self._base) and not idle:
                    self._solve(size, clock)
        except OutOfTime:
            pass
        curve: dict[int, Dispatch] = {}
        smaller = None
        for size, found in sorted(self._found.items()):
            if smaller and size not in self._searched and _dominates(smaller, found):
                bound = min(found.bound, smaller.last_arrival) if smaller.carried == found.carried else 0.0
                found = replace(smaller, bound=bound, proven=False)
            curve[size] = smaller = found
        return curve

    def fewest(self, deadline: float, clock: Clock) -> Fewest:
        """Find the fewest vehicles that carry, by the deadline, all whom any fleet could carry."""
        largest = self._problem(len(self._base))
        arrival = largest.first_arrivals(timed=True)
        quotas = share_beds(largest, arrival, largest.people, largest.room)
        most, deadline = largest.by_level(quotas.by_point(len(arrival))), deadline * (1 + SAME_SHARE)
        if not sum(most):
            return Fewest(None, None)
        if not can_place(largest, arrival <= deadline, most):
            return Fewest(None, None, bottleneck(largest, arrival, most, deadline, Clock()))

        def meets(size: int, *, fully: bool = False) -> bool:
            found = self._solve(size, clock, fully=fully)
            return found.carried >= most and found.last_arrival <= deadline

        bound = self._fewest_bound(most, deadline, clock.share(0.2))
        try:
            low, high = bound, min(bound, len(self._base))
            while low <= high and not meets(high):
                low, high = high + 1, min(high + max(high - bound, bound // 8, 1), len(self._base))
            while low < high:
                middle = (low + high) // 2
                low, high = (low, middle) if meets(middle) else (middle + 1, high)
            # A run with that many vehicles makes the whole search, so that has the last word.
            step = -1 if meets(high, fully=True) else 1
            for size in range(high + step, high + step * FULL_TRIES, step):
                if not bound <= size <= len(self._base) or meets(size, fully=True) != (step < 0):
                    break
        except OutOfTime:
            pass
        return Fewest(min((size for size in self._found if meets(size)), default=None), bound)

    def _fewest_bound(self, most: tuple[int, ...], deadline: float, clock: Clock) -> int:
        """Bisect for the smallest fleet that no bound rules out."""
        low, high = 1, len(self._base)
        while low < high and not clock.expired:
            middle = max(int(np.sqrt(low * high)), low)
            problem, target = self._problem(middle), deadline * (1 + 1 / middle)
            is_enough = can_place(problem, np.isfinite(problem.first_arrivals(timed=False)), most)
            steps = self._settings.bound_steps // 3
            if is_enough and self._solver.bounds.last_arrival(problem, most, target, steps, clock) <= deadline:
                high = middle
            else:
                low = middle + 1
        return low


def _dominates(one: Dispatch, other: Dispatch) -> bool:
    return one.carried >= other.carried and one.last_arrival < other.last_arrival
