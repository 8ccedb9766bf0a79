"""Shuttles on ready matrices of times: the bus evacuation problem."""

import time
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ....spec.analyses.base import COMMON_PARAMETERS
from ....spec.analyses.dispatch import MOST_VEHICLES
from ....spec.errors import InputError
from ....spec.fields import LARGEST_WHOLE
from ....spec.text import tr
from ...arrays import Floats, Ints
from ...checks import require
from ...checks.dispatch import DispatchRules, check_drives, replay_on_matrix
from ...models.dispatch.params import DispatchParams, Effort
from ...models.dispatch.problem import DispatchProblem, LegTimes
from ...models.dispatch.solve import DispatchSolver
from ...monitor import Monitor
from .progress import require_few_trips, search_clock

SEARCH_SHARE = 0.9  # the rest is for the check, and for a solver that is slow to stop
_OPTIONS = {field.name: field for field in COMMON_PARAMETERS}

Shuttle = tuple[int, list[tuple[int, int, int]]]


@dataclass(frozen=True)
class Shuttles:
    """Who fetches whom, as `dispatch_on_matrix` returns it.

    Attributes:
        status: `optimal` if it is proven best, and otherwise `feasible`.
        last_arrival: When the last people reach their destination.
        bound: No solution that carries as many ends before this.
        gap: The distance between the two, as a share of `last_arrival`.
        carried: How many people are carried.
        left: For each point, the people who are not.
        tours: One for each vehicle used: its base, and its trips as (point, destination, people).
        warnings: What the caller should know, such as people who are left.

    Example:
        >>> found = api.dispatch_on_matrix([[2]], [[5]], people=[70], room=[60], vehicles=[1], seats=30)
        >>> found.carried, found.left.tolist(), found.tours
        (60, [10], [(0, [(0, 0, 30), (0, 0, 30)])])
    """

    status: str
    last_arrival: float
    bound: float
    gap: float
    carried: int
    left: Ints
    tours: list[Shuttle]
    warnings: tuple[str, ...]


def dispatch_on_matrix(
    base_to_point: ArrayLike,
    point_to_destination: ArrayLike,
    *,
    people: ArrayLike,
    room: ArrayLike,
    vehicles: ArrayLike,
    seats: ArrayLike = 1,
    destination_to_point: ArrayLike | None = None,
    time_limit: float = 60.0,
    seed: int = 0,
    monitor: Monitor | None = None,
) -> Shuttles:
    """Carry as many people as possible to destinations with room, and end as early as possible.

    Each trip loads at one point. Where the times make it quicker to reach a point by way of another point and a
    destination, a vehicle goes that way, and its tour shows a trip with 0 people.

    Args:
        base_to_point: The time from each base (a row) to each point (a column), infinite if there is no way.
        point_to_destination: The time from each point (a row) to each destination (a column), with any loading.
        people: Who waits at each point.
        room: How many each destination takes, infinite for no limit.
        vehicles: How many start at each base.
        seats: Of every vehicle, or one number for each base.
        destination_to_point: The times back. Unless given, the way back takes as long as the way there.
        time_limit: Seconds, after which the best solution so far is returned. The search ends sooner if it stalls.
        seed: The same seed gives the same search.
        monitor: Hears of progress and warnings.

    Returns:
        The tours, their last arrival, and how far that is proven best.

    Raises:
        InputError: An argument is wrong.
        EngineError: A solver gave up, or the solution failed its check.

    Example:
        >>> found = api.dispatch_on_matrix([[2, 3]], [[5], [4]], people=[60, 30], room=[90], vehicles=[2], seats=30)
        >>> found.status, found.last_arrival, found.bound
        ('optimal', 15.0, 15.0)
    """
    started, monitor = time.monotonic(), monitor or Monitor()
    time_limit, seed = _OPTIONS["time_limit"].check(time_limit), _OPTIONS["seed"].check(seed)
    there = _times("point_to_destination", point_to_destination, (None, None))
    first = _times("base_to_point", base_to_point, (None, len(there)))
    given = there.T if destination_to_point is None else destination_to_point
    back = _times("destination_to_point", given, there.shape[::-1])
    waiting = _counts("people", people, len(there))
    places = _counts("room", room, len(back), unlimited=int(waiting.sum()))
    fleet = _counts("vehicles", vehicles, len(first))
    sizes = _counts("seats", np.full(len(first), seats) if np.isscalar(seats) else seats, len(first), least=1)
    if not 0 < fleet.sum() <= MOST_VEHICLES:
        raise InputError(tr("There must be from 1 to {most:,} vehicles.", most=MOST_VEHICLES))

    base = np.repeat(np.arange(len(fleet)), fleet)
    require_few_trips(waiting, places, sizes[base])
    empty_runs = _EmptyRuns(np.vstack([back, first]), there)
    level = np.zeros(len(there), dtype=np.int64)
    problem = DispatchProblem(
        LegTimes.always(empty_runs.times), LegTimes.always(there), waiting, level, places, base, sizes[base]
    )
    clock = search_clock(monitor, SEARCH_SHARE * time_limit - (time.monotonic() - started))
    # There are no roads to search and no other fleets to try, so this one search gets more effort.
    params = DispatchParams(effort=Effort(steps=1000, steps_a_trip=15, rounds=4), exact_s=0.3 * time_limit)
    found = DispatchSolver(problem, params, seed).solve(clock)

    tours: list[Shuttle] = []
    for start, place, trips in zip(base.tolist(), problem.home.tolist(), found.tours, strict=True):
        tours += [(start, [])] if trips else []
        for ((point, count),), destination in trips:
            tours[-1][1].extend([*empty_runs.empty_trips(place, point), (point, destination, count)])
            place = destination
    carried, alike = sum(found.carried), np.zeros(len(there))
    rules = DispatchRules(
        "points", "destinations", waiting.astype(float), alike, alike > 0, places.astype(float), np.zeros(len(back))
    )
    starts = [start for start, _ in tours]
    require([n <= fleet[start] for start, n in Counter(starts).items()], tr("more vehicles are used than there are"))
    drives, homes = replay_on_matrix(tours, first, there, back), [("bases", start) for start in starts]
    check_drives(drives, homes, sizes[starts], rules, carried=carried, last_arrival=found.last_arrival)
    left = problem.remaining(found.tours)[0]
    if left.any():
        monitor.warn(tr("Not carried, for want of room or of a way: {n:,}.", n=int(left.sum())), cure=None)
    status = "optimal" if found.proven else "feasible"
    return Shuttles(status, found.last_arrival, found.bound, found.gap, carried, left, tours, tuple(monitor.warnings))


class _EmptyRuns:
    """The least times from places to points, when a vehicle may pass points and destinations empty on its way."""

    def __init__(self, approach: Floats, there: Floats) -> None:
        self.times = approach.copy()
        self._passed = np.full((*approach.shape, 2), -1)  # the last point and destination that each way passes
        improved = True
        while improved:
            improved = False
            for destination in range(there.shape[1]):
                onward = self.times + there[:, destination]
                offer = onward.min(axis=1)[:, None] + approach[destination]
                place, point = np.nonzero(offer < self.times * (1 - 1e-12))
                self.times[place, point] = offer[place, point]
                self._passed[place, point, 0], self._passed[place, point, 1] = onward.argmin(axis=1)[place], destination
                improved |= bool(len(place))

    def empty_trips(self, place: int, point: int) -> list[tuple[int, int, int]]:
        """List what a vehicle passes between a place and a point."""
        trips: list[tuple[int, int, int]] = []
        while self._passed[place, point, 0] >= 0:
            point, destination = self._passed[place, point].tolist()
            trips.insert(0, (point, destination, 0))
        return trips


def _array(values: ArrayLike) -> Floats:
    try:
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        return np.array(np.nan)


def _times(name: str, values: ArrayLike, shape: tuple[int | None, ...]) -> Floats:
    table = _array(values)
    if table.ndim != 2 or not table.size or not ((table >= 0) & ((table <= 1e15) | (table == np.inf))).all():
        raise InputError(tr("{name} must be a table of times, 0 or more, with rows of one length.", name=name))
    wanted = [own if size is None else size for size, own in zip(shape, table.shape, strict=True)]
    if list(table.shape) != wanted:
        text = tr("{name} must have {rows:,} rows and {columns:,} columns, to match the other times.")
        raise InputError(text.format(name=name, rows=wanted[0], columns=wanted[1]))
    return table


def _counts(name: str, values: ArrayLike, count: int, *, least: int = 0, unlimited: int | None = None) -> Ints:
    numbers = _array(values)
    if unlimited is not None:
        numbers = np.where(numbers > LARGEST_WHOLE, min(unlimited, LARGEST_WHOLE), numbers)
    if (
        numbers.shape != (count,)
        or not ((numbers >= least) & (numbers <= LARGEST_WHOLE) & (numbers == numbers.round())).all()
    ):
        text = tr("{name} must be a list of {n:,} whole numbers, {least} or more.")
        raise InputError(text.format(name=name, n=count, least=least))
    return numbers.astype(np.int64)
