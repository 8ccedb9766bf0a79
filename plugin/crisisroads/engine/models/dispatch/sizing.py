"""A fleet where none is given: as few vehicles as do about as well as any number would."""

from dataclasses import dataclass

import numpy as np

from ..clock import Clock
from .fleet import QUICK
from .problem import Dispatch
from .solve import Settings, Solver
from .timetable import timetable
from .tours import Timer


@dataclass(frozen=True)
class SizingParams:
    """What counts as about as well.

    Attributes:
        nearly: Times the earliest end, which is always soon enough. Once time is up, also times the fewest vehicles.
        margin_min: The time that every drive should have to spare before its way closes, if any fleet leaves as much.
        trial_share: The share of the time that is left which each fleet gets.
        search_share: The share of the time for the bisection. The rest is for a full search with its fleet.
    """

    nearly: float = 1.25
    margin_min: float = 10.0
    trial_share: float = 0.2
    search_share: float = 0.6


def estimate(solver: Solver, size: int, seed: int, clock: Clock) -> Dispatch:
    """Solve quickly with the first so many vehicles."""
    return solver.solve(Settings(QUICK, bound_steps=0, seed=seed), clock, solver.problem.with_first(size))


def with_smallest_fleet(
    solver: Solver, deadline: float, settings: Settings, clock: Clock, params: SizingParams
) -> Dispatch:
    """Bisect for the fewest of the solver's vehicles that save as many, as safely, by the deadline."""

    def merit(found: Dispatch) -> tuple[float, ...]:
        problem = solver.problem.with_first(len(found.tours))
        timer, legs = Timer(problem, solver.timer), timetable(problem, found.tours)
        people, stranded = timer.exposure(timer.all(found.tours))
        return *found.carried, -people, -stranded, min([params.margin_min, *(leg.latest - leg.start for leg in legs)])

    trials = clock.share(params.search_share)
    best = estimate(solver, len(solver.problem.seats), settings.seed, trials.share(params.trial_share))
    wanted, deadline, low = merit(best), max(deadline, params.nearly * best.last_arrival), 1
    while low * (params.nearly if trials.expired else 1) < len(best.tours):
        size = int(np.sqrt(low * (len(best.tours) - 1)))
        tried = estimate(solver, size, settings.seed, trials.share(params.trial_share))
        if merit(tried) >= wanted and tried.last_arrival <= deadline:
            best = tried
        else:
            low = size + 1
    searched = solver.solve(settings, clock, solver.problem.with_first(len(best.tours)))
    return max(searched, best, key=lambda found: (merit(found), -found.last_arrival))
