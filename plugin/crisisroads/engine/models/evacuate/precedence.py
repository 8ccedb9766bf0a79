"""Lexicographic priorities among people and shelters. The solvers count everyone alike, so this restricts their input.

Solutions rank by the endangered who are sheltered, then by the fewest who are sent to a last resort, then by the others
who are sheltered, and then by the end. So nobody is taken from safe ground to a shelter that will be cut off.

One transportation problem, which ignores crowding, gives each other origin a quota of people and each last resort a
quota of room. If the solver then shelters as many of the endangered as that promised, the first two aims are met
exactly. If it does not, because roads are full until they close or few shelters may open, the problem is posed again:
with the others held back, with all of the last resorts' room, with only as much of it as was gained, and with the room
that is then left given back to the others. The best of these solutions is kept.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Ints
from ..clock import Clock
from .contraflow import Contraflow
from .problem import EvacuationProblem
from .quotas import Precedence, is_forced, quotas
from .search import Evacuation
from .time_expanded import most_in_time


@dataclass(frozen=True)
class Attempt:
    """The answer to a problem as it was `posed`."""

    posed: EvacuationProblem
    answer: Contraflow
    sent: Ints  # by origin and shelter


@dataclass(frozen=True)
class FreePlan:
    """The `answer` to the problem as it was last `posed`. The bounds of `solution` hold for the whole problem."""

    posed: EvacuationProblem
    answer: Contraflow
    solution: Evacuation
    short: float  # the share of the endangered that it may fall short of the most


def solve_by_precedence(
    problem: EvacuationProblem,
    precedence: Precedence,
    solve: Callable[[EvacuationProblem, Clock], Contraflow],
    clock: Clock,
) -> FreePlan:
    """Solve for the endangered first, and with the last resorts last."""
    endangered, last_resort = precedence.endangered, precedence.last_resort & (problem.room > 0)

    def attempt(people: Ints, room: Ints, share: float = problem.params.attempt_share) -> Attempt:
        is_same = np.array_equal(people, problem.people) and np.array_equal(room, problem.room)
        posed = problem if is_same else replace(problem, people=people, room=room)
        answer, sent = solve(posed, clock.share(share)), np.zeros((len(people), len(room)), dtype=np.int64)
        for item in answer.solution.departures:
            sent[item.route.origin, item.route.shelter] += round(item.people)
        return Attempt(posed, answer, sent)

    def rank(found: Attempt) -> tuple[int, int, int, float]:
        in_last_resort = found.sent[~precedence.marooned][:, last_resort].sum()
        return saved(found), -in_last_resort, found.sent.sum(), -found.answer.solution.clearance_min

    def saved(found: Attempt) -> int:
        return int(found.sent[endangered].sum())

    def again(best: Attempt, people: Ints, room: Ints) -> Attempt:
        if np.array_equal(people, best.posed.people) and np.array_equal(room, best.posed.room):
            return best
        return max(best, attempt(people, room), key=rank)

    def bounded(best: Attempt, bounding: Attempt | None, most: int) -> FreePlan:
        """Give the best attempt the bounds of one that lost no solution. At `most` so many endangered get a place."""
        solution = best.answer.solution
        if bounding is None:
            solution = replace(solution, lower_bound_min=0.0, most=int(min(problem.people.sum(), problem.room.sum())))
            return FreePlan(best.posed, best.answer, solution, 0.0)
        if saved(best) < most:  # crowding may tighten that bound
            alone = replace(problem, people=problem.people * endangered, per_min=best.answer.relaxed_per_min).graph
            most = min(most, most_in_time(alone) if alone.has_deadlines else int(alone.people.sum()))
        short = 1 - saved(best) / most if saved(best) < most else 0.0
        return FreePlan(best.posed, best.answer, solution.with_bounds_of(bounding.answer.solution), short)

    is_mixed = problem.people[endangered].any() and problem.people[~endangered].any()
    if not (is_mixed or last_resort.any()):
        return bounded(only := attempt(problem.people, problem.room, 1), only, 0)

    graph = problem.graph
    joined = np.isfinite(graph.trip_min) & (graph.people > 0)[:, None]
    others = ~endangered & joined.any(axis=1)
    quota = quotas(graph.trip_min, graph.people, problem.room, precedence)
    people = np.where(others & is_mixed, quota.sum(axis=1), problem.people)
    room = np.where(last_resort, quota.sum(axis=0), problem.room)
    promised = int(quota[endangered].sum())
    best = attempt(people, room, problem.params.attempt_share if promised else 1)
    if saved(best) >= promised:
        is_exact = is_forced(people, problem.people, others) and is_forced(room, problem.room, last_resort)
        return bounded(best, best if is_exact else None, promised)

    def with_others(found: Attempt, first: Ints, waiting: Ints, pairs: Bools, kept: Ints | int = 0) -> Ints:
        """Return `first` for the endangered, and for the others their quotas of the open room that those leave."""
        free = (found.posed.room - found.sent[endangered].sum(axis=0) - kept).clip(0) * found.answer.solution.opened
        placed = quotas(np.where(pairs, graph.trip_min, np.inf), waiting * others, free, precedence).sum(axis=1)
        return np.where(others, placed, np.where(endangered, first, problem.people))

    # The others give way: they keep to ways that never close, and leave room wherever those who are left could go.
    left, unhurried = (graph.people - best.sent.sum(axis=1)) * endangered, joined & np.isposinf(graph.last_min)
    people = with_others(best, problem.people, graph.people, unhurried, left @ joined)
    first, best = best, again(best, people, room)
    if saved(best) < promised and (joined[endangered].any(axis=0) & (room < problem.room)).any():
        before, best = saved(best), again(best, people, problem.room)
        if (gain := saved(best) - before) > 0:
            best = again(best, people, np.where(last_resort, best.sent.sum(axis=0).clip(0, room + gain), room))

    # They get back what the endangered do not use. On roads that close, that is about what they had, less the gain.
    if (best.posed.people < problem.people).any():
        gain = saved(best) - saved(first)
        sure = with_others(best, best.sent.sum(axis=1), graph.people, unhurried)
        waiting = np.maximum(sure, first.sent.sum(axis=1) - gain) if gain else graph.people
        best = again(best, with_others(best, sure, waiting, joined), best.posed.room)
        if best.sent[others].sum() < sure[others].sum():
            best = again(best, sure, best.posed.room)
    return bounded(best, first if first.posed is problem and not last_resort.any() else None, promised)
