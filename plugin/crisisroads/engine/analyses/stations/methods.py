"""Running the methods for a front: within the time limit, with progress, and side by side."""

import math
import time
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ....spec import cures
from ....spec.analyses.stations import METHODS
from ....spec.text import tr
from ...arrays import Ints
from ...models.clock import Clock, OutOfTime
from ...models.stations.bounds import lost_bound, solve_median
from ...models.stations.exact import complete_front, site_choices
from ...models.stations.front import Archive, Front
from ...models.stations.measures import compare_fronts
from ...models.stations.moica import run_moica
from ...models.stations.nsga2 import run_nsga2
from ...models.stations.params import MoicaParams, Nsga2Params, StationParams
from ...models.stations.problem import StationProblem, Tick
from ...models.stations.search import first_front, search_front
from ...models.stations.selection import Compromise, CompromiseParams
from .inputs import StationInputs
from .layers import solution_figures


@dataclass(frozen=True)
class MethodRun:
    """One method's front. It `ended` as proven, finished or stopped."""

    method: str
    front: Front
    ended: str
    seconds: float


@dataclass(frozen=True)
class StationAnswer:
    """The front, its row to show first, lower bounds on lost and travel, and the table of a comparison."""

    problem: StationProblem
    front: Front
    selected: int
    proven: bool
    bounds: tuple[float, float]
    comparison: list[dict[str, Any]]


class MethodRunner:
    """Finds the routes, and runs the method that the options name, or all of them."""

    def __init__(self, inputs: StationInputs) -> None:
        self.inputs, self.options, self.tuning = inputs, inputs.study.options, inputs.study.tuning
        self.params = self.tuning[StationParams]
        self.monitor, self.deadline = inputs.study.monitor, time.monotonic() + inputs.study.search_seconds()
        self.cut_short = False
        self._travel_bound: float | None = None

    def solve(self) -> StationAnswer:
        """Return the best that the time allows."""
        methods = METHODS if self.options["compare"] else (self.options["method"],)
        if methods[0] in ("auto", "exact"):
            early = Archive(self.inputs.problem(), self.params)
            first_front(early)
            self._stream(early)
        self._find_routes(
            self.params.exact_labels if "exact" in methods else self.params.quick_labels, 0.6 / len(methods)
        )
        problem = self.inputs.problem()

        # A tenth of the time is kept for the lower bounds.
        share = 0.9 * (self.deadline - time.monotonic()) / len(methods)
        joint, runs = Archive(problem, self.params, bounded=False), []
        for place, method in enumerate(methods):
            runs.append(self._run(problem, method, share, (place, len(methods))))
            joint.offer(runs[-1].front.solutions)
        selected = Compromise(joint, self.tuning[CompromiseParams]).select()
        front, proven = joint.front, any(run.ended == "proven" for run in runs)
        bounds = (float(front.lost[0]), float(front.travel[-1]))
        if not proven:
            clock = self._clock(max(self.deadline, time.monotonic() + 0.1 * share), 0.75, tr("Working out the bounds"))
            travel = self._travel_bound
            lost = lost_bound(problem, front.solutions.open[0], clock.share(0.5) if travel is None else clock)
            bounds = lost, _quickest(joint, clock)[1] if travel is None else travel
            self._warn(runs)
        return StationAnswer(problem, front, selected, proven, bounds, _table(problem, runs) if len(runs) > 1 else [])

    def _find_routes(self, most_labels: int, share_for_all: float) -> None:
        clock = Clock(self.deadline, overdue=self._note_cut_short)
        for_all, for_both = clock.share(share_for_all), clock.share(0.8)
        blends_s = self.params.blends_share * clock.left()
        self.inputs.routes.add_all(most_labels, lambda: not for_all.expired)
        for_blends = for_both.share(1.0, blends_s)
        self.inputs.routes.add_blends(self.params.route_blends, lambda: not for_blends.expired)

    def _note_cut_short(self) -> None:
        self.cut_short = True

    def _stream(self, archive: Archive) -> None:
        front = archive.front.take(archive.front.spaced(50))  # enough to draw the curve
        self.monitor.best(front=solution_figures(self.inputs, archive.problem, front))

    def _clock(self, deadline: float, fraction: float, text: str) -> Clock:
        return Clock(deadline, lambda: self.monitor.step(fraction, text))

    def _run(self, problem: StationProblem, method: str, seconds: float, place: tuple[int, int]) -> MethodRun:
        archive, seed, started = Archive(problem, self.params), self.options["seed"], time.monotonic()
        ended, gains, streamed = "finished", 0, -math.inf

        def ticker(text: str, start: float, share: float) -> Tick:
            def tick(done: float) -> None:
                nonlocal ended, gains, streamed
                self.monitor.step(0.3 + 0.45 * (place[0] + start + share * done) / place[1], text)
                now = time.monotonic()
                if archive.gains > gains and now > streamed + 0.5:
                    gains, streamed = archive.gains, now
                    self._stream(archive)
                if now > started + seconds:
                    ended = "stopped"
                    raise OutOfTime

            return tick

        searching = tr("Searching for solutions ({method})", method=method)
        try:
            if method == "nsga2":
                run_nsga2(archive, self.tuning[Nsga2Params], seed, ticker(searching, 0, 1))
            elif method == "moica":
                run_moica(archive, self.tuning[MoicaParams], seed, ticker(searching, 0, 1))
            else:
                first_front(archive)
                clock = self._clock(started + seconds / 2, 0.3 + 0.45 * place[0] / place[1], searching)
                quickest, self._travel_bound = _quickest(archive, clock)
                self.cut_short |= not clock.left()
                search_front(archive, quickest, seed, ticker(searching, 0, 0.7))
                if self.inputs.routes.complete and (method == "exact" or _may_be_quick(problem, self.params)):
                    proving = ticker(tr("Proving that no solution is missing"), 0.7, 0.3)
                    complete_front(archive, proving, math.inf if method == "exact" else self.params.quick_work)
                    ended = "proven"
        except OutOfTime:
            pass  # the archive holds what was found
        if method == "exact" and ended != "proven":
            ended = "stopped"
        return MethodRun(method, archive.front, ended, time.monotonic() - started)

    def _warn(self, runs: list[MethodRun]) -> None:
        stopped = [run.method for run in runs if run.ended == "stopped"]
        if "exact" in stopped:
            self.monitor.warn(
                tr(
                    "The exact method ran out of time or memory, so its solutions are the best found and not proven. "
                    "Raise the time limit, or use fewer points and sites."
                ),
                cure=cures.option("time_limit"),
            )
        if set(stopped) - {"exact"} or (self.cut_short and not stopped):
            self.monitor.warn(
                tr("The search was cut short by its time limit. A longer one may find better solutions."),
                cure=cures.option("time_limit"),
            )


def _quickest(archive: Archive, clock: Clock) -> tuple[Ints, float]:
    """Find the quick end of the front, which is a p-median. Return its sites and a lower bound on travel."""
    problem = archive.problem
    return solve_median(problem.travel[:, :, 0], problem.required, archive.front.solutions.open[-1], clock)


def _may_be_quick(problem: StationProblem, params: StationParams) -> bool:
    has_few_points = len(problem.calls) <= params.quick_points or problem.stations == 1
    return has_few_points and site_choices(problem) <= params.quick_choices


def _table(problem: StationProblem, runs: list[MethodRun]) -> list[dict[str, Any]]:
    measures = compare_fronts([np.column_stack([run.front.lost, run.front.travel]) for run in runs], problem.slack)
    return [
        {"method": run.method, **asdict(measured), "seconds": run.seconds, "ended": run.ended}
        for run, measured in zip(runs, measures, strict=True)
    ]
