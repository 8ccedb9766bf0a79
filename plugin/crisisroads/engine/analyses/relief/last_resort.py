"""Centres at sites that the zones will cut off: only to reach people, or for stock that the others cannot hold."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Bools
from ...models.clock import Clock
from ...models.relief.epsilon_constraint import ReliefAnswer
from ...models.relief.params import ReliefParams
from ...models.relief.problem import Goal, ReliefProblem
from ...models.relief.search import ReliefSearch
from ..common.last_resort import SAME_JOB, CandidateSites, Verdict, candidate_pool
from .inputs import ReliefInputs

Solve = Callable[[ReliefProblem, float], ReliefAnswer]  # in a share of the time that is left


def solve_with_last_resorts(inputs: ReliefInputs, solve: Solve) -> tuple[ReliefAnswer, bool]:
    """Answer the request with the sites that the rules need. Add others only for a coverage that those cannot give.

    Tell too whether it is proven that no other choice of cut-off sites would be better.
    """
    study, problem, options = inputs.study, inputs.problem, inputs.study.options
    spare = inputs.sites.cut_off[inputs.site_rows] & ~problem.required
    if not spare.any():
        return solve(problem, 1.0), True

    def reach(allowed: Bools, clock: Clock) -> Verdict:
        km = _among(problem, allowed).km.min(axis=(0, 1))
        reached = np.isfinite(km)
        cost = float(problem.demand.sum(axis=0)[reached] @ km[reached])
        return Verdict((float(reached[problem.must_reach].sum()),), cost)

    def coverage(allowed: Bools, clock: Clock) -> Verdict:
        some = _among(problem, allowed)
        search = ReliefSearch(some, Goal("coverage"), study.tuning[ReliefParams])
        if np.isfinite(some.km).any():
            search.run(clock, 0.0)
        most = max(search.incumbent.robust_coverage, 0.0) if search.incumbent else 0.0
        proven = search.finished or not np.isfinite(some.km).any()
        return Verdict((min(most, options["min_coverage"] or 1.0),), reach(allowed, clock).cost, proven)

    first = candidate_pool(study, spare, reach) if problem.must_reach.any() else CandidateSites(~spare)
    further = candidate_pool(study, ~first.allowed, coverage)
    narrow, wide = _among(problem, first.allowed), _among(problem, further.allowed)
    if (first.allowed == further.allowed).all() or options["min_coverage"] or np.isinf(narrow.km).all():
        answer = solve(wide, 1.0)
    else:
        most = coverage(first.allowed, Clock.after(study.search_seconds() / 4)).job[0]
        answer = _joined(
            solve(narrow, 0.5), solve(wide, 1.0), most, 1 if options["budget"] is not None else options["plans"]
        )
    if not answer.solutions and not further.allowed.all():
        return solve(problem, 1.0), False  # the budget may suffice only with the other sites
    return answer, first.proven and further.proven


def _among(problem: ReliefProblem, allowed: Bools) -> ReliefProblem:
    return replace(problem, km=np.where(allowed[:, None], problem.km, np.inf))


def _joined(narrow: ReliefAnswer, wide: ReliefAnswer, most: float, count: int) -> ReliefAnswer:
    """Put the solutions that cover more than `most` after the narrow ones, and keep `count`, the last among them."""
    found = [*narrow.solutions, *(item for item in wide.solutions if item.solution.robust_coverage > most + SAME_JOB)]
    kept = np.unique(np.linspace(len(found) - 1, 0, min(count, len(found))).round().astype(int))
    return ReliefAnswer(tuple(found[i] for i in kept), narrow.nearest, narrow.settled and wide.settled)
