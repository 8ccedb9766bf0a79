"""The whole method, which minimises the makespans one level after another.

Each level's people are assigned to beds, put on trips by list scheduling, and improved by ruin and recreate. In a small
case the exact method then closes the gap.

A level's makespan then becomes its due time while the milder levels are added. Where roads close, a mild case may have
to go first or not at all. So the trips that have a deadline are planned before all others, to carry the most.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from random import Random

import numpy as np

from ..clock import Clock, OutOfTime
from . import exact
from .bound import MakespanBounds
from .construction import list_schedule, rush_schedule
from .params import DispatchParams, Effort
from .problem import NEVER, SAME_SHARE, DispatchProblem, DispatchSolution, Tours
from .search import RuinAndRecreate
from .tours import TourTimer
from .transportation import Quotas, assign_beds


class DispatchSolver:
    """Solves one problem with any fleet."""

    def __init__(self, problem: DispatchProblem, params: DispatchParams, seed: int = 0) -> None:
        self.params, self.seed = params, seed
        self.problem, self.timer, self.bounds = problem, TourTimer(problem), MakespanBounds(problem)
        self.quotas: dict[bytes, Quotas] = {}  # the first sharing of beds, by the pairs that a fleet can serve

    def solve(
        self, clock: Clock, problem: DispatchProblem | None = None, params: DispatchParams | None = None
    ) -> DispatchSolution:
        """Solve the problem, or one that differs only in its vehicles, by default with the solver's own settings."""
        return _LexicographicRun(self, problem or self.problem, params or self.params, clock).solve()


class _LexicographicRun:
    """One fleet's solution as it grows. `quotas` holds beds for the levels that are still to be scheduled."""

    def __init__(self, solver: DispatchSolver, problem: DispatchProblem, params: DispatchParams, clock: Clock) -> None:
        self.problem, self.params, self.clock, self.bounds = problem, params, clock, solver.bounds
        self.timer, self.rng = TourTimer(problem, solver.timer), Random(solver.seed)  # nosec B311  # steers a search
        usable, destinations = np.isfinite(problem.first_arrivals(timed=True)), slice(len(problem.room))
        there, back = problem.carry.minutes[0], problem.approach.minutes[0, destinations].T
        cost = np.where(usable, there + np.where(np.isfinite(back), back, there), np.inf)
        # A pair has a deadline if the way there closes, or every way to its point. It gets a quota only if it must.
        always_reached = (problem.approach.last_start == np.inf).any(axis=0)
        self.has_deadline = usable & ~((problem.carry.last_start == np.inf) & always_reached[:, None])
        if (key := np.packbits(usable).tobytes()) not in solver.quotas:
            dearer = cost + self.has_deadline * params.deadline_cost * cost[usable].max(initial=0)
            solver.quotas[key] = assign_beds(problem, dearer, problem.people, problem.room)
        self.quotas = solver.quotas[key]
        self.most, self.least_exposure = self.quotas.by_level(problem), self.quotas.exposure(problem)
        self.ideal = (*self.most, -self.least_exposure, 0)
        self.cost = np.where(self.has_deadline, np.inf, cost)
        self.wanted = np.asarray(usable.any(axis=1))
        self.tours: Tours = [[] for _ in problem.seats]
        self.bound = 0.0

    def solve(self) -> DispatchSolution:
        problem, timer = self.problem, self.timer
        if not len(self.quotas.point):
            return DispatchSolution(self.tours, self.most, self.most, 0.0, 0.0, proven=self._has_best_merit())
        if self.has_deadline[self.quotas.point, self.quotas.destination].any():
            self._beat_deadlines(self.clock.share(1 / (problem.levels + 1)))
        proven = True
        for level in range(problem.levels):
            timer.focus = level
            clock = self.clock.share(max(self.most[level], 1) / max(sum(self.most[level:]), 1))
            quotas = self.quotas.take(problem.level[self.quotas.point] == level)
            self.tours = list_schedule(timer, self.params, self.tours, quotas, problem.level, self.clock)
            proven &= self._minimise_makespan(level, clock) and self._held_merit()[:-1] == self.ideal[:-1]
            timer.due[level] = timer.makespan(self.tours) * (1 + SAME_SHARE / 100)
        self._polish()
        last_arrival = timer.makespan(self.tours)
        proven = proven and self._has_best_merit()
        bound = last_arrival if proven else min(self.bound, last_arrival)
        return DispatchSolution(self.tours, problem.carried(self.tours), self.most, last_arrival, bound, proven)

    def _merit(self, tours: Tours, rest: Quotas | None = None) -> tuple[int, ...]:
        """Return the objectives that come before time, the higher the better, with beds held for the `rest`."""
        carried, (people, stranded) = self.problem.carried(tours), self.timer.exposure(self.timer.all(tours))
        if rest:
            carried = tuple(np.add(carried, rest.by_level(self.problem)).tolist())
            people += rest.exposure(self.problem)
        return (*carried, -people, -stranded)

    def _has_best_merit(self) -> bool:
        """Tell whether no fleet could carry more, or as many with less exposure, even if no road closed."""
        problem, ideal = self.problem, self.ideal
        if problem.is_timed:
            quotas = assign_beds(problem, problem.first_arrivals(timed=False), problem.people, problem.room)
            ideal = (*quotas.by_level(problem), -quotas.exposure(problem), 0)
        return self._merit(self.tours) == ideal

    def _rest(self, tours: Tours, level: int) -> Quotas:
        """Share out the beds that some tours leave, among the people of this level and the milder ones."""
        unserved, room = self.problem.remaining(tours)
        return assign_beds(self.problem, self.cost, unserved * (self.problem.level >= level), room)

    def _completed(self, tours: Tours) -> Tours:
        """Return some tours with trips added for all who can wait."""
        return list_schedule(self.timer, self.params, tours, self._rest(tours, 0), self.problem.level, self.clock)

    def _beat_deadlines(self, clock: Clock) -> None:
        """Plan the trips that have a deadline: in the best of several orders, and then by search."""
        problem, timer, none = self.problem, self.timer, self.tours
        quotas = self.quotas.take(self.has_deadline[self.quotas.point, self.quotas.destination])
        deadline = np.where(self.has_deadline, problem.carry.last_start, -np.inf).max(axis=1)
        kept = self.quotas.by_destination(len(problem.room)) - quotas.by_destination(len(problem.room))
        urgent = (quotas.by_point(len(deadline)) > 0) | (self.wanted & ~np.isfinite(self.cost).any(axis=1))
        best: tuple[int, ...] = ()
        weights = sorted(set(problem.last_resort.values()) - {1})
        unlimited, urgencies = replace(clock, deadline=np.inf), (0.0, *self.params.urgencies)

        def candidates() -> Iterator[Tours]:
            pairs = self.has_deadline & urgent[:, None]
            yield list_schedule(timer, self.params, none, quotas, problem.level, clock)
            for weight in weights:  # short trips to safe ground may well save the most, so they are always tried
                yield rush_schedule(timer, self.params, pairs & (problem.weight <= weight), urgencies[1], unlimited)
            yield list_schedule(timer, self.params, none, quotas, deadline, clock)
            for allowed in [pairs & (problem.weight == 0)] * bool(problem.last_resort) + [pairs]:
                yield from (rush_schedule(timer, self.params, allowed, urgency, clock) for urgency in urgencies)
            for reserved in (0 * kept, kept):  # the second time, without the beds that those who can wait need
                if (problem.remaining(self.tours)[1] >= reserved).all():
                    search = RuinAndRecreate(timer, self.params, self.tours, urgent, self.rng, reserved.tolist())
                    found = search.run(self.params.effort, clock, self.most, self.least_exposure, NEVER)
                    yield (tours := self._up_to_deadlines(found))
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

    def _up_to_deadlines(self, tours: Tours) -> Tours:
        """Cut each tour after its last trip that has a deadline, so that the rest can go in order of severity."""
        parts = [list(trips) for trips in tours]
        for trips in parts:
            while trips and not any(self.has_deadline[point, trips[-1].destination] for point, _ in trips[-1].stops):
                trips.pop()
        return parts

    def _carry_more(self, tours: Tours, clock: Clock) -> Tours | None:
        """In a tiny case, return tours of more merit than these: they carry the most, with the least exposure."""
        problem, found, clock = self.problem, None, clock.share(1.0, self.params.exact_s)
        is_tiny = self._has_few_trips(tours)
        find = partial(exact.find_tours, self.timer, self.params, due=self.timer.due, clock=clock)
        with suppress(OutOfTime):
            for level in range(problem.levels if is_tiny else 0):
                while (carried := problem.carried(found or tours))[level] < problem.by_level(problem.people)[level]:
                    asked = [*carried[:level], carried[level] + 1, *[0] * (problem.levels - level - 1)]
                    if (better := find(asked)) is None:
                        break
                    found = better
            while is_tiny and (merit := self._merit(found or tours))[-2] and merit[:-1] < self.ideal[:-1]:
                if (better := find(merit[:-2], exposure=-merit[-2] - 1)) is None:
                    break
                found = better
        return found if found and self._merit(found) > self._merit(tours) else None

    def _search(self, effort: Effort, clock: Clock, bound: float, *, reserve: bool = False) -> Tours:
        problem, level = self.problem, self.timer.focus
        reserved = self.quotas.take((problem.level[self.quotas.point] > level) & reserve)
        wanted = self.wanted & ((problem.level <= level) | ~np.isfinite(self.cost).any(axis=1))
        kept_free = reserved.by_destination(len(problem.room)).tolist()
        search = RuinAndRecreate(self.timer, self.params, self.tours, wanted, self.rng, kept_free)
        return search.run(effort, clock, self.most, self.least_exposure, bound)

    def _minimise_makespan(self, level: int, clock: Clock) -> bool:
        """Minimise a level's makespan. Tell whether the result is proven least."""
        problem, params, is_last = self.problem, self.params, level == self.problem.levels - 1
        if is_last and not problem.is_timed and self._merit(self.tours) < self.ideal:  # one-way roads can trap
            self._improve(params.effort, clock.share(0.5), NEVER)
            self.tours = self._carry_more(self.tours, clock) or self.tours
        if is_last:
            self._raise_bound()
        merit = self._merit(self.tours)
        may_close = self._has_few_trips(self.tours)
        proven, is_small = False, may_close and exact.is_small(self.timer, params, self._due_before(level))
        if is_small:
            self._improve(self.params.warm_up, clock, self.bound)
            proven = self._close_gap(level, clock.share(0.8, params.exact_s))
        if not proven or problem.is_timed:
            self._improve(params.effort, clock, self.bound)
        if may_close and not is_small:  # the better makespan may have made it small
            proven = self._close_gap(level, clock.share(1.0, params.exact_s))
        if is_last and self._merit(self.tours) != merit:
            self._raise_bound()
        if self._meets_bound() or (level and self.timer.makespan(self.tours) <= self.timer.due[level - 1]):
            return True
        # Where the ways or the interstop legs are only the likeliest ones, the exact method proves nothing.
        return proven and problem.all_interstop and (not problem.is_timed or self._is_least_if_open(level, clock))

    def _is_least_if_open(self, level: int, clock: Clock) -> bool:
        """Tell whether the exact method finds no better makespan even on roads that never close."""
        with suppress(OutOfTime):
            timer = TourTimer(self.problem.never_closing())
            return self._find_sooner(timer, level, clock.share(1.0, self.params.exact_s)) is None
        return False

    def _find_sooner(self, timer: TourTimer, level: int, clock: Clock) -> Tours | None:
        *carried, exposure, _ = self._held_merit()
        return exact.find_tours(timer, self.params, carried, self._due_before(level), clock, -exposure)

    def _has_few_trips(self, tours: Tours) -> bool:
        most = self.params.exact_trips[1 if self.bounds.grain else 0]
        return self.params.exact_s > 0 and sum(map(len, tours)) <= most

    def _raise_bound(self) -> None:
        carried, reached = self.problem.carried(self.tours), self.timer.makespan(self.tours)
        clock = self.clock.share(self.params.bound_share)
        problem, exposure = self.problem, self.timer.exposure(self.timer.all(self.tours))[0]
        if problem.last_resort:  # no solution that is as good has more people there
            problem = replace(problem, room=np.where(problem.weight > 0, problem.room.clip(0, exposure), problem.room))
        self.bound = self.bounds.last_arrival(problem, carried, reached, self.params.bound_steps, clock)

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
        if self._merit(tours, rest) < self._held_merit():
            return False
        self.tours, self.quotas = tours, rest
        return True

    def _held_merit(self) -> tuple[int, ...]:
        """Return the merit of the incumbent, with the milder cases for whom beds are held."""
        return self._merit(self.tours, self.quotas.take(self.problem.level[self.quotas.point] > self.timer.focus))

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
                self._improve(self.params.warm_up, clock, self.bound)
        except OutOfTime:
            return False
        return True

    def _polish(self) -> None:
        """Within the makespans, let each vehicle deliver its people as early as it can, the most severe first."""
        tours = list(self.tours)
        pending = [vehicle for vehicle, trips in enumerate(tours) if len(trips) <= self.params.polish_trips]
        for _ in range(self.params.polish_passes if self.params.exact_s else 0):
            for vehicle in list(pending):
                if self.clock.expired:
                    break
                tours[vehicle], swapped = self.timer.swap_adjacent(vehicle, tours[vehicle])
                if not swapped:
                    pending.remove(vehicle)
        self.tours = tours
