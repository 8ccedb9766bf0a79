"""The whole method. Level by level: share out the beds, schedule, search, and in a small case close the gap exactly.

A level's makespan then becomes its due time while the milder levels are added. Where roads close, a mild case may have
to go first or not at all. So the trips that have a deadline are planned before all others, to carry the most.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from ..clock import Clock
from ..faults import OutOfTime
from . import exact
from .beds import Quotas, share_beds
from .bound import Bounds
from .construction import rush, schedule
from .problem import NEVER, SAME_SHARE, Dispatch, DispatchProblem, Tours
from .search import Effort, Search
from .tours import Timer

BOUND_SHARE = 0.15  # of the time
PRESSED_COST = 4  # times the longest round trip
URGENCIES = (0.0, 0.5, 1.5)
HASTEN_PASSES = 12
HASTEN_MOST_TRIPS = 80  # in a tour; a pass takes their square
EXACT_MOST_TRIPS, EXACT_MOST_WHOLE_TRIPS = 16, 150  # beyond which it is not tried: with any times, and whole ones
WARM_UP = Effort(steps=200, steps_a_trip=5)  # before the exact method, which gains from a near makespan


@dataclass(frozen=True)
class Settings:
    """How hard to try. With no time for the exact method, the solution is an estimate and gets no last polish."""

    effort: Effort
    bound_steps: int = 300
    exact_s: float = 0.0  # the most time for the exact method, at each level
    seed: int = 0


class Solver:
    """Solves one problem with any fleet."""

    def __init__(self, problem: DispatchProblem) -> None:
        self.problem, self.timer, self.bounds = problem, Timer(problem), Bounds(problem)
        self.quotas: dict[bytes, Quotas] = {}  # the first sharing of beds, by the pairs that a fleet can serve

    def solve(self, settings: Settings, clock: Clock, problem: DispatchProblem | None = None) -> Dispatch:
        """Solve the problem, or one that differs only in its vehicles."""
        return _Run(self, problem or self.problem, settings, clock).solve()


class _Run:
    """One fleet's solution as it grows. `quotas` holds beds for the levels that are still to be scheduled."""

    def __init__(self, solver: Solver, problem: DispatchProblem, settings: Settings, clock: Clock) -> None:
        self.problem, self.settings, self.clock, self.bounds = problem, settings, clock, solver.bounds
        self.timer, self.rng = Timer(problem, solver.timer), Random(settings.seed)  # nosec B311  # steers a search
        usable, destinations = np.isfinite(problem.first_arrivals(timed=True)), slice(len(problem.room))
        there, back = problem.carry.minutes[0], problem.approach.minutes[0, destinations].T
        cost = np.where(usable, there + np.where(np.isfinite(back), back, there), np.inf)
        # A pair is pressed if the way there closes, or every way to its point. It gets a quota only as a last resort.
        always_reached = (problem.approach.last_start == np.inf).any(axis=0)
        self.pressed = usable & ~((problem.carry.last_start == np.inf) & always_reached[:, None])
        if (key := np.packbits(usable).tobytes()) not in solver.quotas:
            dearer = cost + self.pressed * PRESSED_COST * cost[usable].max(initial=0)
            solver.quotas[key] = share_beds(problem, dearer, problem.people, problem.room)
        self.quotas = solver.quotas[key]
        self.most, self.least_exposure = self._placed(self.quotas), self.quotas.exposure(problem)
        self.ideal = (*self.most, -self.least_exposure, 0)
        self.cost = np.where(self.pressed, np.inf, cost)
        self.wanted = np.asarray(usable.any(axis=1))
        self.tours: Tours = [[] for _ in problem.seats]
        self.bound = 0.0

    def solve(self) -> Dispatch:
        problem, timer = self.problem, self.timer
        if not len(self.quotas.point):
            return Dispatch(self.tours, self.most, self.most, 0.0, 0.0, proven=self._has_best_merit())
        if self.pressed[self.quotas.point, self.quotas.destination].any():
            self._beat_deadlines(self.clock.share(1 / (problem.levels + 1)))
        proven = True
        for level in range(problem.levels):
            timer.focus = level
            clock = self.clock.share(max(self.most[level], 1) / max(sum(self.most[level:]), 1))
            quotas = self.quotas.where(problem.level[self.quotas.point] == level)
            self.tours = schedule(timer, self.tours, quotas, problem.level, self.clock)
            proven &= self._shorten(level, clock) and self._promised()[:-1] == self.ideal[:-1]
            timer.due[level] = timer.makespan(self.tours) * (1 + SAME_SHARE / 100)
        self._hasten()
        last_arrival = timer.makespan(self.tours)
        proven = proven and self._has_best_merit()
        bound = last_arrival if proven else min(self.bound, last_arrival)
        return Dispatch(self.tours, problem.carried(self.tours), self.most, last_arrival, bound, proven)

    def _placed(self, quotas: Quotas) -> tuple[int, ...]:
        return self.problem.by_level(quotas.by_point(len(self.problem.people)))

    def _merit(self, tours: Tours, rest: Quotas | None = None) -> tuple[int, ...]:
        """Return the objectives that come before time, the higher the better, with beds held for the `rest`."""
        carried, (people, stranded) = self.problem.carried(tours), self.timer.exposure(self.timer.all(tours))
        if rest:
            carried, people = np.add(carried, self._placed(rest)).tolist(), people + rest.exposure(self.problem)
        return (*carried, -people, -stranded)

    def _has_best_merit(self) -> bool:
        """Tell whether no fleet could carry more, or as many with less exposure, even if no road closed."""
        problem, ideal = self.problem, self.ideal
        if problem.is_timed:
            quotas = share_beds(problem, problem.first_arrivals(timed=False), problem.people, problem.room)
            ideal = (*self._placed(quotas), -quotas.exposure(problem), 0)
        return self._merit(self.tours) == ideal

    def _rest(self, tours: Tours, level: int) -> Quotas:
        """Share out the beds that some tours leave, among the people of this level and the milder ones."""
        left, room = self.problem.remaining(tours)
        return share_beds(self.problem, self.cost, left * (self.problem.level >= level), room)

    def _completed(self, tours: Tours) -> Tours:
        """Return some tours with trips added for all who can wait."""
        return schedule(self.timer, tours, self._rest(tours, 0), self.problem.level, self.clock)

    def _beat_deadlines(self, clock: Clock) -> None:
        """Plan the trips that have a deadline: in the best of several orders, and then by search."""
        problem, timer, none = self.problem, self.timer, self.tours
        quotas = self.quotas.where(self.pressed[self.quotas.point, self.quotas.destination])
        deadline = np.where(self.pressed, problem.carry.last_start, -np.inf).max(axis=1)
        kept = self.quotas.by_destination(len(problem.room)) - quotas.by_destination(len(problem.room))
        urgent = (quotas.by_point(len(deadline)) > 0) | (self.wanted & ~np.isfinite(self.cost).any(axis=1))
        best: tuple[int, ...] = ()
        weights = sorted(set(problem.resort_weight.values()))

        def candidates() -> Iterator[Tours]:
            pairs = self.pressed & urgent[:, None]
            yield schedule(timer, none, quotas, problem.level, clock)
            for weight in weights:  # short trips to safe ground may well save the most, so they are always tried
                yield rush(timer, pairs & (problem.weight <= weight), URGENCIES[1], replace(clock, deadline=np.inf))
            yield schedule(timer, none, quotas, deadline, clock)
            for allowed in [pairs & ~problem.is_last_resort] * bool(problem.last_resort) + [pairs]:
                yield from (rush(timer, allowed, urgency, clock) for urgency in URGENCIES)
            for reserved in (0 * kept, kept):  # the second time, without the beds that those who can wait need
                if (problem.remaining(self.tours)[1] >= reserved).all():
                    search = Search(timer, self.tours, urgent, self.rng, reserved.tolist())
                    found = search.run(self.settings.effort, clock, self.most, self.least_exposure, NEVER)
                    yield (tours := self._pressed_part(found))
                    if self.tours is tours:
                        return

        earliest = 0.0
        for tried, tours in enumerate(candidates()):
            whole = self._completed(tours)  # a trip may leave its vehicle on the wrong side of a zone
            if (self._merit(whole), -timer.makespan(whole)) >= (best, -earliest):
                self.tours, best, earliest = tours, self._merit(whole), timer.makespan(whole)
            if best >= self.ideal or (tried >= len(weights) and clock.expired):
                break
        if best < self.ideal and (more := self._carry_more(self._completed(self.tours), clock)):
            self.tours = more
        self.quotas = self._rest(self.tours, 0)

    def _pressed_part(self, tours: Tours) -> Tours:
        """Cut each tour after its last trip that has a deadline, so that the rest can go in order of severity."""
        parts = [list(trips) for trips in tours]
        for trips in parts:
            while trips and not any(self.pressed[point, trips[-1].destination] for point, _ in trips[-1].stops):
                trips.pop()
        return parts

    def _carry_more(self, tours: Tours, clock: Clock) -> Tours | None:
        """In a tiny case, return tours of more merit than these: they carry the most, with the least exposure."""
        problem, found, clock = self.problem, None, clock.share(1.0, self.settings.exact_s)
        with suppress(OutOfTime):
            for level in range(problem.levels if self._is_few(tours) else 0):
                while (carried := problem.carried(found or tours))[level] < problem.by_level(problem.people)[level]:
                    asked = [*carried[:level], carried[level] + 1, *[0] * (problem.levels - level - 1)]
                    if (better := exact.find(self.timer, asked, self.timer.due, clock)) is None:
                        break
                    found = better
            while self._is_few(tours) and (merit := self._merit(found or tours))[-2] and merit[:-1] < self.ideal[:-1]:
                if (better := exact.find(self.timer, merit[:-2], self.timer.due, clock, -merit[-2] - 1)) is None:
                    break
                found = better
        return found if found and self._merit(found) > self._merit(tours) else None

    def _search(self, effort: Effort, clock: Clock, bound: float, *, reserve: bool = False) -> Tours:
        problem, level = self.problem, self.timer.focus
        reserved = self.quotas.where((problem.level[self.quotas.point] > level) & reserve)
        wanted = self.wanted & ((problem.level <= level) | ~np.isfinite(self.cost).any(axis=1))
        search = Search(self.timer, self.tours, wanted, self.rng, reserved.by_destination(len(problem.room)).tolist())
        return search.run(effort, clock, self.most, self.least_exposure, bound)

    def _shorten(self, level: int, clock: Clock) -> bool:
        """Minimise a level's makespan. Tell whether the result is proven least."""
        problem, settings, is_last = self.problem, self.settings, level == self.problem.levels - 1
        if is_last and not problem.is_timed and self._merit(self.tours) < self.ideal:  # one-way roads can trap
            self._improve(settings.effort, clock.share(0.5), NEVER)
            self.tours = self._carry_more(self.tours, clock) or self.tours
        if is_last:
            self._raise_bound()
        merit = self._merit(self.tours)
        may_close = self._is_few(self.tours)
        proven, is_small = False, may_close and exact.is_small(self.timer, self._due_before(level))
        if is_small:
            self._improve(WARM_UP, clock, self.bound)
            proven = self._close_gap(level, clock.share(0.8, settings.exact_s))
        if not proven or problem.is_timed:
            self._improve(settings.effort, clock, self.bound)
        if may_close and not is_small:  # the better makespan may have made it small
            proven = self._close_gap(level, clock.share(1.0, settings.exact_s))
        if is_last and self._merit(self.tours) != merit:
            self._raise_bound()
        if self._meets_bound() or (level and self.timer.makespan(self.tours) <= self.timer.due[level - 1]):
            return True
        # Where the ways or the hops are only the likeliest ones, the exact method proves nothing.
        return proven and problem.every_hop and (not problem.is_timed or self._is_least_if_open(level, clock))

    def _is_least_if_open(self, level: int, clock: Clock) -> bool:
        """Tell whether the exact method finds no better makespan even on roads that never close."""
        with suppress(OutOfTime):
            timer = Timer(self.problem.never_closing())
            return self._find_sooner(timer, level, clock.share(1.0, self.settings.exact_s)) is None
        return False

    def _find_sooner(self, timer: Timer, level: int, clock: Clock) -> Tours | None:
        *carried, exposure, _ = self._promised()
        return exact.find(timer, carried, self._due_before(level), clock, -exposure)

    def _is_few(self, tours: Tours) -> bool:
        most = EXACT_MOST_WHOLE_TRIPS if self.bounds.grain else EXACT_MOST_TRIPS
        return self.settings.exact_s > 0 and sum(map(len, tours)) <= most

    def _raise_bound(self) -> None:
        carried, reached = self.problem.carried(self.tours), self.timer.makespan(self.tours)
        clock = self.clock.share(BOUND_SHARE)
        problem, exposure = self.problem, self.timer.exposure(self.timer.all(self.tours))[0]
        if problem.last_resort:  # no solution that is as good has more people there
            problem = replace(
                problem, room=np.where(problem.is_last_resort, problem.room.clip(0, exposure), problem.room)
            )
        self.bound = self.bounds.last_arrival(problem, carried, reached, self.settings.bound_steps, clock)

    def _meets_bound(self) -> bool:
        return self.timer.makespan(self.tours) <= self.bound * (1 + SAME_SHARE)

    def _improve(self, effort: Effort, clock: Clock, bound: float) -> None:
        """Search. If that takes beds without which milder cases are left, search again with those kept free."""
        if not self._adopt(self._search(effort, clock, bound)):
            self._adopt(self._search(effort, clock, bound, reserve=True))

    def _adopt(self, tours: Tours) -> bool:
        """Take tours as the incumbent, unless they have less merit, with the places left for the milder levels."""
        milder = self.timer.focus + 1
        rest = self._rest(tours, milder)
        if self._merit(tours, rest) < self._promised():
            return False
        self.tours, self.quotas = tours, rest
        return True

    def _promised(self) -> tuple[int, ...]:
        """Return the merit of the incumbent, with the milder cases for whom beds are held."""
        return self._merit(self.tours, self.quotas.where(self.problem.level[self.quotas.point] > self.timer.focus))

    def _due_before(self, level: int) -> list[float]:
        """Return the due times of a solution that is better at this level."""
        sooner = self.timer.makespan(self.tours) * (1 - SAME_SHARE)
        return [min(due, sooner) for due in self.timer.due[: level + 1]]

    def _close_gap(self, level: int, clock: Clock) -> bool:
        """Ask the exact method for ever better solutions. Tell whether it proved that there is none."""
        try:
            while not self._meets_bound():
                tours = self._find_sooner(self.timer, level, clock)
                if tours is None:
                    break
                if not self._adopt(tours):
                    return False
                self._improve(WARM_UP, clock, self.bound)
        except OutOfTime:
            return False
        return True

    def _hasten(self) -> None:
        """Within the makespans, let each vehicle deliver its people as early as it can, the most severe first."""
        tours = list(self.tours)
        pending = [vehicle for vehicle, trips in enumerate(tours) if len(trips) <= HASTEN_MOST_TRIPS]
        for _ in range(HASTEN_PASSES if self.settings.exact_s else 0):
            for vehicle in list(pending):
                if self.clock.expired:
                    break
                tours[vehicle], swapped = self.timer.hasten(vehicle, tours[vehicle])
                if not swapped:
                    pending.remove(vehicle)
        self.tours = tours
