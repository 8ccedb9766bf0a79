"""Contraflow: on chosen roads, the lanes of one direction may be given to the other.

In the relaxation, both directions get all the lanes at once. It admits every real solution, so its lower bound holds.
The repair gives each road that needs the extra lanes to its busier direction. If that takes a road from anyone, the
schedule is made again.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints, group_max, mask_of, sums
from ..clock import Clock, unheard
from .load import road_load
from .problem import EvacuationProblem
from .schedule import evacuate
from .search import Evacuation
from .tolerances import OVERLOAD


@dataclass(frozen=True)
class Contraflow:
    """The better of the solutions with and without contraflow, and the arcs that took their opposite's lanes."""

    solution: Evacuation
    widened: Bools
    per_min: Floats
    relaxed_per_min: Floats  # with all lanes in both directions
    without: Evacuation


def with_contraflow(
    problem: EvacuationProblem,
    opposite: Ints,
    solve: Callable[[EvacuationProblem, Clock], Evacuation],
    clock: Clock,
    without: Evacuation | None = None,
) -> Contraflow:
    """Solve with and without contraflow. `opposite` has the other direction of each arc that may turn, otherwise -1."""
    # The searches without contraflow, of the relaxation and of the repair each get a third of the time.
    without = without or solve(problem, clock.share(1 / 3))
    free = opposite >= 0
    both = problem.per_min + np.where(free, problem.per_min[opposite], 0)
    # Nobody can follow the relaxed solution, so it is not passed on as the best so far.
    relaxed = solve(replace(problem, per_min=both), replace(clock.share(1 / 2), found=unheard))
    # From here on only figures are passed on, since the departures make no sense without the roads that are turned.
    hear = clock.found
    clock = replace(clock, found=lambda people, minutes, _: hear(people, minutes))

    # Widen each arc that needs it, unless its opposite needs it too and is busier.
    people, peak = traffic(relaxed, len(both))
    wanted = free & (peak > problem.per_min * (1 + OVERLOAD))
    busier = (people > people[opposite]) | ((people == people[opposite]) & (np.arange(len(both)) < opposite))
    widened = wanted & (busier | ~wanted[opposite])
    solution = relaxed

    def repaired(widened: Bools) -> Evacuation:
        posed = replace(problem, per_min=turned(problem.per_min, opposite, widened), room=problem.room * relaxed.opened)
        return replace(evacuate(posed, clock), opened=relaxed.opened)

    if people[opposite[widened]].any():
        solution = repaired(widened)
        spare = widened & (traffic(solution, len(both))[1] <= problem.per_min * (1 + OVERLOAD))
        widened &= ~spare
        # The lanes that are given back may be someone's only way. The schedule so far stays feasible without them.
        if spare.any() and solution.evacuated < relaxed.evacuated and (again := repaired(widened)).beats(solution):
            solution = again
    if not solution.beats(without):
        solution = without
        widened = np.zeros(len(both), dtype=bool)
    return Contraflow(
        solution.with_bounds_of(relaxed), widened, turned(problem.per_min, opposite, widened), both, without
    )


def turned(lanes: Floats, opposite: Ints, widened: Bools) -> Floats:
    """Return a measure of the lanes once some arcs have taken their opposites', which close unless widened too."""
    return np.where(widened, lanes + lanes[opposite], np.where(mask_of(opposite[widened], len(lanes)), 0, lanes))


def traffic(solution: Evacuation, count: int) -> tuple[Floats, Floats]:
    """Return each arc's people and its highest rate."""
    load = road_load(solution.departures, count)
    return sums(load.arc, load.people, count), group_max(load.arc, load.per_min, count, 0)
