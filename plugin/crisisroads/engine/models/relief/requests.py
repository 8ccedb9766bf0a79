"""The three requests: the least cost for a coverage, the most coverage for a budget, and the front between them.

Each is the epsilon-constraint method: a `Search` optimises one objective under a limit on the other. Such an optimum
may be only weakly non-dominated. Where that can happen, a second, lexicographic stage holds the first objective and
improves the other.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....spec.errors import InputError
from ....spec.text import tr
from ..clock import Clock
from .problem import SAFE_WEIGHT, Goal, ReliefProblem, ReliefSolution
from .search import PROVEN, Search

GRACE_S = 15.0  # past the time limit, for a first solution
REPORT_S = 0.2  # between two reports of progress
FIRST_GAP = 0.02  # every solution of a front gets this far before any is refined. Lower: the last ones may starve
SAME_COVERAGE, SAME_COST = 1e-9, PROVEN / 1000  # differences that are rounding; the second is relative

# The most that a step takes of the time that is left. More helps that step at the cost of those after it.
FIRST_SOLUTION_SHARE = 0.8  # with many centres, until there is any solution
PROBE_SHARE = 0.15  # a single goal's first run, which shows whether it needs help
FULL_COVERAGE_SHARE = 0.3  # seeing whether the budget buys everything
EXTREME_SHARE = 0.4  # seeing whether the limit can be kept at all
FIRST_STAGE_SHARE = 0.75  # a single goal's main run, where something has to follow
FRONT_PASS_SHARE = 0.8  # a pass over the front, where something has to follow


@dataclass(frozen=True)
class Found:
    """A solution, and how far it may be from the best for its goal: 0 if it is proven best."""

    solution: ReliefSolution
    gap: float


@dataclass(frozen=True)
class Answer:
    """The solutions by rising cost. With none, `nearest` comes closest, or is None if the rules cannot be kept.

    `settled` is false if time ran out before it was proven that no solution is as good in the figure that was asked for
    and better in the other, or that a front reaches the most coverage there is.
    """

    solutions: tuple[Found, ...]
    nearest: Found | None = None
    settled: bool = True


class Planner:
    """Answers one request within a time. `report` gets the share of it used, and the best solutions so far."""

    def __init__(
        self,
        problem: ReliefProblem,
        seconds: float,
        good_enough: float = 0.0,
        report: Callable[[float, Sequence[ReliefSolution]], None] = lambda *_: None,
    ) -> None:
        self._problem = problem
        self._seconds = seconds
        self._gap = good_enough
        self._report = report
        self._clock = Clock(time.monotonic() + seconds, self._tick)
        self._reported = -np.inf
        self._shown: list[Search] = []
        # Where every delivery costs something, giving less always costs less, so the cheapest is non-dominated.
        free = (problem.km == 0).any() or (problem.km_cost == 0).any()
        self._two_stages = bool(free or problem.deviation_weight >= SAFE_WEIGHT)

    def cheapest(self, coverage: float) -> Answer:
        """Find the least cost for a robust coverage."""
        return self._single(Goal("cost", coverage), Goal("coverage"), self._two_stages)

    def within(self, budget: float) -> Answer:
        """Find the most robust coverage for a budget, and the least cost for that."""
        return self._single(Goal("coverage", budget), Goal("cost"), True)

    def front(self, count: int) -> Answer:
        """Find the cheapest solutions for `count` coverages, evenly spaced from the cheapest solution's to the most."""
        # The two ends of the front.
        least = Search(self._problem, Goal("cost"))
        self._first_solution(least, 1 / (count + 1))
        if least.incumbent is None:
            return Answer(())
        most = self._furthest(1 / (count + 1))
        assert most.incumbent is not None  # nosec B101  # narrows a type
        low = self._second_stage(least, 1 / count)[0] if self._two_stages else least.incumbent

        # A first solution for each coverage, from the most down, each starting from the centres of the last.
        targets = np.linspace(most.incumbent.robust_coverage, low.robust_coverage, count)[:-1]
        searches = [most] if most.goal.best == "cost" else []
        searches += [
            *(Search(self._problem, Goal("cost", float(target))) for target in targets[len(searches) :]),
            least,
        ]
        self._shown = searches
        start = most.incumbent
        for i, search in enumerate(searches):
            search.try_centres(start, self._clock)
            search.run(self._clock.share(FRONT_PASS_SHARE / (len(searches) - i)), max(self._gap, FIRST_GAP))
            start = search.incumbent or start

        # Refine them in turn, each with an equal share, the nearest to its proof first.
        refining = self._clock.share(FRONT_PASS_SHARE if self._two_stages else 1)
        while refining.left() and (waiting := [s for s in searches if not self._is_done(s)]):
            for i, search in enumerate(sorted(waiting, key=lambda search: search.gap)):
                search.run(refining.share(1 / (len(waiting) - i)), self._gap)

        # Let each goal have the others' solutions, and then its second stage.
        found = []
        settled = most.goal.best == "cost" or self._is_done(most)
        for i, search in enumerate(searches):
            for other in searches:
                search.offer(other.incumbent)
            assert search.incumbent is not None  # nosec B101  # narrows a type
            solution, done = (
                self._second_stage(search, 1 / (len(searches) - i)) if self._two_stages else (search.incumbent, True)
            )
            found.append(Found(solution, search.gap))
            settled &= done
        return Answer(_non_dominated(found), settled=settled)

    def _furthest(self, share: float) -> Search:
        """Return a search whose solution has the most coverage, as far as a share of the time shows."""
        everything = Goal("cost", self._problem.full_coverage)
        if self._problem.has_many_centres and self._problem.needs_everything(everything):
            # The search for coverage would open every site, and assigning points to them all takes too long.
            search = Search(self._problem, everything)
            search.run(self._clock.share(FIRST_SOLUTION_SHARE), np.inf)
            if search.incumbent:
                return search
        search = Search(self._problem, Goal("coverage"))
        self._first_solution(search, share)
        return search

    def _single(self, goal: Goal, extreme: Goal, two_stages: bool) -> Answer:
        """Answer one goal. `extreme` optimises the limited objective alone, to show how near the limit one can get."""
        search = Search(self._problem, goal)
        self._shown = [search]
        if self._problem.has_many_centres:
            search.run(self._clock.share(FIRST_SOLUTION_SHARE), np.inf)
        search.run(self._clock.share(PROBE_SHARE), self._gap)
        full = self._problem.full_coverage
        if goal.best == "coverage" and not self._is_done(search) and search.bound <= PROVEN - full:
            # The budget may buy everything, and the search for that has a far tighter bound.
            everything = Search(self._problem, Goal("cost", full))
            everything.run(self._clock.share(FULL_COVERAGE_SHARE), self._gap)
            search.offer(everything.incumbent)
        if search.incumbent is None:
            # The solution that goes furthest towards the limit either keeps it or shows that none does.
            furthest = Search(self._problem, extreme)
            self._first_solution(furthest, 1 if search.finished else EXTREME_SHARE)
            if furthest.incumbent is None:
                return Answer(())
            search.try_centres(furthest.incumbent, self._clock)
            if search.incumbent is None and furthest.gap > 0:
                self._first_solution(search, FIRST_STAGE_SHARE)
            if search.incumbent is None:
                return Answer((), Found(furthest.incumbent, furthest.gap))

        # The main run, the second stage, and then whatever time that leaves.
        search.run(self._clock.share(FIRST_STAGE_SHARE if two_stages else 1), self._gap)
        solution, settled = self._second_stage(search, 1) if two_stages else (search.incumbent, True)
        search.offer(solution)
        if not self._is_done(search) and self._clock.left():
            before = search.incumbent
            search.run(self._clock, self._gap)
            solution, settled = (
                (solution, settled) if search.incumbent is before else (search.incumbent, not two_stages)
            )
        return Answer((Found(solution, search.gap),), settled=settled)

    def _second_stage(self, search: Search, share: float) -> tuple[ReliefSolution, bool]:
        """Hold a search's best figure and improve the other. Return the solution, and whether that was seen through."""
        solution = search.incumbent
        assert solution is not None  # nosec B101  # narrows a type
        goal = Goal("coverage", solution.cost) if search.goal.best == "cost" else Goal("cost", solution.robust_coverage)
        second = Search(self._problem, goal)
        clock = self._clock.share(share)
        second.try_centres(solution, clock)
        second.run(clock, self._gap)
        return second.incumbent if second.incumbent and search.goal.admits(
            second.incumbent
        ) else solution, self._is_done(second)

    def _first_solution(self, search: Search, share: float) -> None:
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

    def _is_done(self, search: Search) -> bool:
        return search.finished or search.gap <= self._gap

    def _tick(self) -> None:
        now = time.monotonic()
        if now >= self._reported + REPORT_S:
            self._reported = now
            best = _non_dominated([Found(search.incumbent, search.gap) for search in self._shown if search.incumbent])
            self._report(min(1 - (self._clock.deadline - now) / self._seconds, 1), [found.solution for found in best])


def _non_dominated(found: Sequence[Found]) -> tuple[Found, ...]:
    """Keep the non-dominated solutions. One that stands in for another takes on its gap."""
    kept: list[Found] = []
    for item in sorted(found, key=lambda item: (item.solution.cost, -item.solution.robust_coverage)):
        if kept and item.solution.robust_coverage <= kept[-1].solution.robust_coverage + SAME_COVERAGE:
            kept[-1] = Found(kept[-1].solution, max(kept[-1].gap, item.gap))
        elif kept and item.solution.cost <= kept[-1].solution.cost * (1 + SAME_COST):
            kept[-1] = Found(item.solution, max(kept[-1].gap, item.gap))
        else:
            kept.append(item)
    return tuple(kept)
