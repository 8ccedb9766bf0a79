"""The three requests: the least cost for a coverage, the most coverage for a budget, and the front between them.

Each is the epsilon-constraint method: a search optimises one objective under a limit on the other. Such an optimum
may be only weakly non-dominated. Where that can happen, a second, lexicographic stage holds the first objective and
improves the other.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....spec.errors import InputError
from ....spec.text import tr
from ..clock import Clock
from .params import ReliefParams
from .problem import SAFE_WEIGHT, Goal, ReliefProblem, ReliefSolution
from .search import PROVEN, ReliefSearch

GRACE_S = 15.0  # past the time limit, for a first solution
REPORT_S = 0.2  # between two reports of progress
SAME_COVERAGE, SAME_COST = 1e-9, PROVEN / 1000  # differences that are rounding; the second is relative


@dataclass(frozen=True)
class SolutionWithGap:
    """A solution, and how far it may be from the best for its goal: 0 if it is proven best."""

    solution: ReliefSolution
    gap: float


@dataclass(frozen=True)
class ReliefAnswer:
    """The solutions by rising cost. With none, `nearest` comes closest, or is None if the rules cannot be kept.

    `settled` is false if time ran out before it was proven that no solution is as good in the figure that was asked for
    and better in the other, or that a front reaches the most coverage there is.
    """

    solutions: tuple[SolutionWithGap, ...]
    nearest: SolutionWithGap | None = None
    settled: bool = True


class EpsilonConstraint:
    """Answers one request within a time. `report` gets the share of it used, and the best solutions so far."""

    def __init__(
        self,
        problem: ReliefProblem,
        params: ReliefParams,
        seconds: float,
        good_enough: float = 0.0,
        report: Callable[[float, Sequence[ReliefSolution]], None] = lambda *_: None,
    ) -> None:
        self._problem, self._params = problem, params
        self._search = partial(ReliefSearch, problem, params=params)
        self._has_many_centres = problem.fewest_centres > params.many_centres
        self._seconds = seconds
        self._gap = good_enough
        self._report = report
        self._clock = Clock(time.monotonic() + seconds, self._tick)
        self._reported = -np.inf
        self._shown: list[ReliefSearch] = []
        free = (problem.km == 0).any() or (problem.km_cost == 0).any()
        self._may_give_for_free = bool(free or problem.deviation_weight >= SAFE_WEIGHT)

    def cheapest(self, coverage: float) -> ReliefAnswer:
        """Find the least cost for a robust coverage."""
        return self._single(Goal("cost", coverage), Goal("coverage"))

    def within(self, budget: float) -> ReliefAnswer:
        """Find the most robust coverage for a budget, and the least cost for that."""
        return self._single(Goal("coverage", budget), Goal("cost"))

    def front(self, count: int) -> ReliefAnswer:
        """Find the cheapest solutions for `count` coverages, evenly spaced from the cheapest solution's to the most."""
        # The two ends of the front.
        least = self._search(Goal("cost"))
        self._first_solution(least, 1 / (count + 1))
        if least.incumbent is None:
            return ReliefAnswer(())
        most = self._furthest(1 / (count + 1))
        assert most.incumbent is not None  # nosec B101  # narrows a type
        low = self._second_stage(least, 1 / count)[0]

        # A first solution for each coverage, from the most down, each starting from the centres of the last.
        targets = np.linspace(most.incumbent.robust_coverage, low.robust_coverage, count)[:-1]
        searches = [most] if most.goal.best == "cost" else []
        searches += [self._search(Goal("cost", float(target))) for target in targets[len(searches) :]] + [least]
        self._shown = searches
        start = most.incumbent
        for i, search in enumerate(searches):
            search.try_centres(start, self._clock)
            clock = self._clock.share(self._params.front_pass_share / (len(searches) - i))
            search.run(clock, max(self._gap, self._params.first_gap))
            start = search.incumbent or start

        # Refine them in turn, each with an equal share, the nearest to its proof first.
        refining = self._clock.share(self._params.front_pass_share if self._needs_second_stage(least.goal) else 1)
        while refining.left() and (waiting := [s for s in searches if not self._is_done(s)]):
            for i, search in enumerate(sorted(waiting, key=lambda search: search.gap)):
                search.run(refining.share(1 / (len(waiting) - i)), self._gap)

        # Let each goal have the others' solutions, and then its second stage.
        found = []
        settled = most.goal.best == "cost" or self._is_done(most)
        for i, search in enumerate(searches):
            for other in searches:
                search.offer(other.incumbent)
            solution, done = self._second_stage(search, 1 / (len(searches) - i))
            found.append(SolutionWithGap(solution, search.gap))
            settled &= done
        return ReliefAnswer(_non_dominated(found), settled=settled)

    def _furthest(self, share: float) -> ReliefSearch:
        """Return a search whose solution has the most coverage, as far as a share of the time shows."""
        everything = Goal("cost", self._problem.full_coverage)
        if self._has_many_centres and self._problem.needs_everything(everything):
            # The search for coverage would open every site, and assigning points to them all takes too long.
            search = self._search(everything)
            search.run(self._clock.share(self._params.first_solution_share), np.inf)
            if search.incumbent:
                return search
        search = self._search(Goal("coverage"))
        self._first_solution(search, share)
        return search

    def _single(self, goal: Goal, extreme: Goal) -> ReliefAnswer:
        """Answer one goal. `extreme` optimises the limited objective alone, to show how near the limit one can get."""
        search = self._search(goal)
        self._shown = [search]
        if self._has_many_centres:
            search.run(self._clock.share(self._params.first_solution_share), np.inf)
        search.run(self._clock.share(self._params.probe_share), self._gap)
        full = self._problem.full_coverage
        if goal.best == "coverage" and not self._is_done(search) and search.bound <= PROVEN - full:
            # The budget may buy everything, and the search for that has a far tighter bound.
            everything = self._search(Goal("cost", full))
            everything.run(self._clock.share(self._params.full_coverage_share), self._gap)
            search.offer(everything.incumbent)
        if search.incumbent is None:
            # The solution that goes furthest towards the limit either keeps it or shows that none does.
            furthest = self._search(extreme)
            self._first_solution(furthest, 1 if search.finished else self._params.extreme_share)
            if furthest.incumbent is None:
                return ReliefAnswer(())
            search.try_centres(furthest.incumbent, self._clock)
            if search.incumbent is None and furthest.gap > 0:
                self._first_solution(search, self._params.first_stage_share)
            if search.incumbent is None:
                return ReliefAnswer((), SolutionWithGap(furthest.incumbent, furthest.gap))

        # The main run, the second stage, and then whatever time that leaves.
        two_stages = self._needs_second_stage(goal)
        search.run(self._clock.share(self._params.first_stage_share if two_stages else 1), self._gap)
        solution, settled = self._second_stage(search, 1)
        search.offer(solution)
        if not self._is_done(search) and self._clock.left():
            before = search.incumbent
            search.run(self._clock, self._gap)
            if search.incumbent is not before:
                solution, settled = search.incumbent, not two_stages
        return ReliefAnswer((SolutionWithGap(solution, search.gap),), settled=settled)

    def _needs_second_stage(self, goal: Goal) -> bool:
        """Where every delivery costs something, giving less always costs less, so the cheapest is non-dominated."""
        return goal.best == "coverage" or self._may_give_for_free

    def _second_stage(self, search: ReliefSearch, share: float) -> tuple[ReliefSolution, bool]:
        """Hold a search's best figure and improve the other. Return the solution, and whether that was seen through."""
        solution = search.incumbent
        assert solution is not None  # nosec B101  # narrows a type
        if not self._needs_second_stage(search.goal):
            return solution, True
        goal = Goal("coverage", solution.cost) if search.goal.best == "cost" else Goal("cost", solution.robust_coverage)
        second = self._search(goal)
        clock = self._clock.share(share)
        second.try_centres(solution, clock)
        second.run(clock, self._gap)
        if second.incumbent and search.goal.admits(second.incumbent):
            solution = second.incumbent
        return solution, self._is_done(second)

    def _first_solution(self, search: ReliefSearch, share: float) -> None:
        """Search for a share of the time, and on until there is a solution or the proof that there is none."""
        search.run(self._clock.share(share), self._gap)
        search.run(replace(self._clock, deadline=self._clock.deadline + GRACE_S), np.inf)
        if search.incumbent is None and not search.finished:
            raise InputError(
                tr(
                    "No solution was found in the time limit, though one may exist. Raise the limit, ask for less, or "
                    "close some sites."
                )
            )

    def _is_done(self, search: ReliefSearch) -> bool:
        return search.finished or search.gap <= self._gap

    def _tick(self) -> None:
        now = time.monotonic()
        if now >= self._reported + REPORT_S:
            self._reported = now
            best = _non_dominated(
                [SolutionWithGap(search.incumbent, search.gap) for search in self._shown if search.incumbent]
            )
            self._report(min(1 - (self._clock.deadline - now) / self._seconds, 1), [found.solution for found in best])


def _non_dominated(found: Sequence[SolutionWithGap]) -> tuple[SolutionWithGap, ...]:
    """Keep the non-dominated solutions. One that stands in for another takes on its gap."""
    kept: list[SolutionWithGap] = []
    for item in sorted(found, key=lambda item: (item.solution.cost, -item.solution.robust_coverage)):
        if kept and item.solution.robust_coverage <= kept[-1].solution.robust_coverage + SAME_COVERAGE:
            kept[-1] = SolutionWithGap(kept[-1].solution, max(kept[-1].gap, item.gap))
        elif kept and item.solution.cost <= kept[-1].solution.cost * (1 + SAME_COST):
            kept[-1] = SolutionWithGap(item.solution, max(kept[-1].gap, item.gap))
        else:
            kept.append(item)
    return tuple(kept)
