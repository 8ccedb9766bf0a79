"""Departures of whole people, each fitted into the capacity that the others leave, in continuous time.

An arc's load is a step function of time. What is free along a route is the least that its arcs have left, each at the
time when the route enters it, and nothing after the route's last departure. A departure is a rectangle under that.
"""

import bisect
import sys
from collections.abc import Iterator

import numpy as np

from ..clock import Clock
from .problem import EvacuationGraph
from .routes import Departure, Route, Visits
from .tolerances import SLIVER_MIN, TRICKLE


class _Load:
    """The rate into one arc, from each of its `instants` to the next."""

    def __init__(self, per_min: float) -> None:
        self.per_min = per_min
        self.instants = [-np.inf]
        self.rates = [0.0]

    def add(self, start: float, until: float, rate: float) -> None:
        first, last = self._step_at(start), self._step_at(until)
        rates = self.rates
        rates[first:last] = [before + rate for before in rates[first:last]]
        for k in sorted({first, last}, reverse=True):
            if abs(rates[k] - rates[k - 1]) <= TRICKLE / 100 * self.per_min:
                del rates[k], self.instants[k]

    def _step_at(self, instant: float) -> int:
        k = bisect.bisect_left(self.instants, instant - SLIVER_MIN)
        if k == len(self.instants) or self.instants[k] > instant + SLIVER_MIN:
            self.instants.insert(k, instant)
            self.rates.insert(k, self.rates[k - 1])
        return k


class Timetable:
    """A schedule that stays within every capacity and deadline. `rows[r]` holds the departures on `routes[r]`."""

    def __init__(self, graph: EvacuationGraph, routes: list[Route], clock: Clock) -> None:
        self.graph = graph
        self.clock = clock
        self.routes: list[Route] = []
        self.rows: list[list[Departure]] = []
        self.add_routes(routes)

    def add_routes(self, routes: list[Route]) -> None:
        """Append routes with no departures. Which arcs can overflow depends on all routes, so the loads start anew."""
        before = self.rows
        self.routes = [*self.routes, *routes]
        self.rows = [[] for _ in self.routes]
        self._steps: list[list[tuple[_Load, float]]] = [[] for _ in self.routes]
        visits = Visits.of(self.routes).narrowest(self.graph.per_min)
        loads = {arc: _Load(self.graph.per_min.item(arc)) for arc in np.unique(visits.arc).tolist()}
        for r, arc, enter in zip(visits.route.tolist(), visits.arc.tolist(), visits.enter_min.tolist(), strict=True):
            self._steps[r].append((loads[arc], enter))
        self._widest = [min(load.per_min for load, _ in steps) for steps in self._steps]
        for r, rows in enumerate(before):
            self.put(r, rows)

    @property
    def departures(self) -> list[Departure]:
        """Every row."""
        return [row for rows in self.rows for row in rows]

    def put(self, r: int, rows: list[Departure]) -> None:
        """Replace a route's departures."""
        for these, others, sign in ((self.rows[r], rows, -1), (rows, self.rows[r], 1)):
            staying = set(map(id, others))
            for row in these:
                if id(row) not in staying:
                    rate = sign * row.people / (row.until_min - row.from_min)
                    for load, enter in self._steps[r]:
                        load.add(row.from_min + enter, row.until_min + enter, rate)
        self.rows[r] = rows

    def room_between(self, r: int, start: float, until: float) -> float:
        """Return the highest rate at which more people can set out on a route throughout a spell."""
        free = np.inf if until <= self.routes[r].last_min else 0.0
        for load, enter in self._steps[r]:
            first, last = (bisect.bisect_right(load.instants, instant + enter) for instant in (start, until))
            free = min(free, load.per_min - max(load.rates[first - 1 : max(first, last)]))
        return max(free, 0.0)

    def _free(self, r: int, lookahead: int) -> tuple[list[float], list[float]]:
        """Return instants, and the rate at which more people can set out on a route from each to the next.

        There is one more instant than rates: the route's last departure, or else the end of what was looked at.
        """
        self.clock.tick()
        end, widest = self.routes[r].last_min, self._widest[r]
        # Collect each arc's steps, in the time at which this route's people would set out.
        steps = []
        for load, enter in self._steps[r]:
            first = bisect.bisect_right(load.instants, enter + SLIVER_MIN) - 1
            last = min(first + lookahead, bisect.bisect_left(load.instants, end + enter, first + 1))
            if last < len(load.instants):
                end = min(end, load.instants[last] - enter)
            rates = load.rates[first:last]
            if load.per_min - max(rates) < widest:
                steps.append((np.array(load.instants[first:last]) - enter, load.per_min - np.array(rates)))
        if not steps or end <= 0:
            return [0.0, max(end, 0.0)], [widest]

        # The route has what its fullest arc leaves.
        instants = np.sort(np.concatenate([when for when, _ in steps]).clip(0))
        instants[0] = 0
        instants = instants[np.concatenate([[True], (np.diff(instants) > SLIVER_MIN) & (instants[1:] < end)])]
        free, within = np.full(len(instants), widest), instants + 2 * SLIVER_MIN
        for when, left in steps:
            np.minimum(free, left[when.searchsorted(within, "right") - 1], out=free)
        free[free < TRICKLE * widest] = 0
        return [*instants.tolist(), end], free.tolist()

    def _looks(self, r: int) -> Iterator[tuple[list[float], list[float]]]:
        """Yield what is free ever further ahead. An early gap is then found without going through a whole load."""
        for lookahead in (48, 768, sys.maxsize):
            instants, free = self._free(r, lookahead)
            yield instants, free
            if instants[-1] >= self.routes[r].last_min - SLIVER_MIN:
                return

    def earliest(self, r: int, people: float) -> Departure | None:
        """Find the one departure at an even rate that ends first, if any is in time."""
        for look in self._looks(r):
            fitting = [
                (start + people / rate, start)
                for start, until, rate in _rectangles(*look)
                if start + people / rate <= until + SLIVER_MIN
            ]
            if fitting:
                until, start = min(fitting)
                return Departure(self.routes[r], people, start, until)
        return None

    def fill(self, r: int, people: int) -> int:
        """Add as many as are in time, in as few departures as it can, and return how many are left."""
        while people:
            row = self.earliest(r, people)
            if row is None and people > 1:
                rectangles = _rectangles(*self._free(r, sys.maxsize))
                most = int(
                    max(((until - start + SLIVER_MIN / 2) * rate for start, until, rate in rectangles), default=0)
                )
                row = self.earliest(r, min(most, people)) if most else None
            if row is None:
                break
            self.put(r, sorted([*self.rows[r], row], key=lambda item: item.from_min))
            people -= round(row.people)
        return people

    def pour(self, r: int, people: float) -> None:
        """Send people off as fast as the roads take them, at whatever changing rate, while the route is open."""
        for instants, free in self._looks(r):
            spells = [spell for spell in zip(instants, instants[1:], free, strict=False) if spell[2]]
            if (most := sum(rate * (until - start) for start, until, rate in spells)) >= people:
                break
        else:
            people = int(most + TRICKLE)
        rows = []
        for start, until, rate in spells:
            if people > TRICKLE / 100:
                sent = min(people, rate * (until - start))
                rows.append(Departure(self.routes[r], sent, start, start + sent / rate))
                people -= sent
        self.put(r, self.rows[r] + rows)

    def refit(self, r: int, old: list[Departure], more: float, end_min: float) -> bool:
        """Replace some of a route's rows by one that holds `more` people besides, if it arrives by `end_min`."""
        before = self.rows[r]
        kept = [row for row in before if not any(row is item for item in old)]
        self.put(r, kept)
        row = self.earliest(r, sum(item.people for item in old) + more)
        if row is None or row.safe_min > end_min + SLIVER_MIN:
            self.put(r, before)
            return False
        self.put(r, sorted([*kept, row], key=lambda item: item.from_min))
        return True

    def enlarge(self, r: int, more: float, end_min: float) -> bool:
        """Add people to a route who arrive by `end_min`, by joining its rows or enlarging a late one."""
        rows = self.rows[r]
        singly = [[row] for row in rows[-3:]] if len(rows) > 1 else []
        return any(self.refit(r, old, more, end_min) for old in [rows, *singly])

    def shift_left(self, passes: int) -> None:
        """Move every row as early as it goes, in several passes while that gains over a thousandth."""
        for _ in range(passes):
            before = sum(row.until_min for row in self.departures)
            rows = [(r, row) for r, rows in enumerate(self.rows) for row in rows]
            for r, row in sorted(rows, key=lambda item: item[1].safe_min):
                if self.clock.expired:
                    return
                if row.until_min > row.people / self._widest[r] + SLIVER_MIN:
                    self.refit(r, [row], 0, row.safe_min)
            if sum(row.until_min for row in self.departures) > 0.999 * before:
                return


def _rectangles(instants: list[float], free: list[float]) -> Iterator[tuple[float, float, float]]:
    """List the start, end and height of the maximal rectangles under a step function, with a stack."""
    rising: list[tuple[float, float]] = []  # since when each rate has been free
    for now, rate in zip(instants, [*free, 0.0], strict=True):
        since = now
        while rising and rising[-1][1] >= rate:
            since, height = rising.pop()
            if height:
                yield since, now, height
        rising.append((since, rate))
