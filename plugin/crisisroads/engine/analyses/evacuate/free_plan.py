"""The free plan: a theoretical schedule that meters people, and the bounds that it proves.

It is the answer with `--no-orders`. Beside orders it is their bound, and it chooses the shelters to open.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....spec.errors import InputError
from ....spec.text import listing, tr
from ...models.clock import Clock
from ...models.evacuate.choice import choose_shelters
from ...models.evacuate.contraflow import Contraflow, with_contraflow
from ...models.evacuate.params import QUICK
from ...models.evacuate.precedence import Ranked, in_order, most_endangered
from ...models.evacuate.problem import EvacuationProblem
from ...models.evacuate.schedule import evacuate
from ...models.evacuate.search import Evacuation
from .contraflow_selection import suggested_links
from .inputs import Inputs

SUGGESTING_SHARE, MOST_SUGGESTING_S = 0.3, 10.0  # of the time, for the plan without contraflow and again for the choice


@dataclass(frozen=True)
class FreePlan:
    """The `answer` to the problem as it was last `posed`. The bounds of `solution` hold for the whole problem."""

    posed: EvacuationProblem
    answer: Contraflow
    solution: Evacuation
    short: float  # the share of the endangered that it may fall short of the most


def solve_free_plan(
    inputs: Inputs, problem: EvacuationProblem, clock: Clock, hear: Callable[..., None] | None = None
) -> FreePlan:
    """Shelter as many as possible, as early as possible. `hear` gets the posed problem and each incumbent."""

    def solve(posed: EvacuationProblem, clock: Clock) -> Contraflow:
        return _solve(inputs, posed, replace(clock, found=partial(hear, posed)) if hear else clock)

    ranked = in_order(problem, inputs.precedence, solve, clock)
    return FreePlan(ranked.best.posed, ranked.best.answer, *_bounded(inputs, problem, ranked))


def relaxed(inputs: Inputs) -> EvacuationProblem:
    """Return the problem whose bounds hold for orders too, set up for a quick search.

    Under orders a crowd starts anywhere on its ground, and the copies that turn rules make of a street share its lanes
    freely. So a crowd's connectors take no time here, and each copy has the whole street.
    """
    problem, network = inputs.problem, inputs.roads.network
    if inputs.study.options["choose"] and inputs.reserved.any():  # the shelters must suit those without a car too
        people = (inputs.people + inputs.fetched) * inputs.origins.usable
        problem = replace(problem, people=people, room=inputs.room * inputs.usable)
    extra = len(problem.tail) - len(network.arcs.piece)
    leaves_ground = np.isin(problem.tail, [*(network.connectors.grounds if network.connectors else ())])
    closes_min = problem.closes_min
    if closes_min is not None:
        closes_min = np.append(
            np.where(leaves_ground, np.inf, closes_min[: len(problem.tail)]), closes_min[len(problem.tail) :]
        )
    per_min = problem.per_min / np.append(network.arcs.lanes, np.ones(extra))
    return replace(
        problem,
        time_min=problem.time_min * ~leaves_ground,
        per_min=per_min,
        closes_min=closes_min,
        params=QUICK,
    )


def _bounded(inputs: Inputs, problem: EvacuationProblem, ranked: Ranked[Contraflow]) -> tuple[Evacuation, float]:
    """Return the solution with bounds that hold for the whole problem, and the share of the endangered it may miss."""
    solution, opposite = ranked.best.answer.solution, inputs.opposite
    if ranked.bounding is None:
        return replace(solution, lower_bound_min=0.0, most=int(min(problem.people.sum(), problem.room.sum()))), 0.0
    free, saved = ranked.bounding.solution, int(ranked.best.sent[inputs.precedence.endangered].sum())
    bound_min = free.lower_bound_min if solution.evacuated >= free.evacuated else 0.0  # it is for as many as those
    most = ranked.promised
    if saved < most:
        widest = replace(problem, per_min=problem.per_min + (opposite >= 0) * problem.per_min[opposite])
        most = min(most, most_endangered(widest, inputs.precedence))
    return replace(solution, lower_bound_min=bound_min, most=free.most), 1 - saved / most if saved < most else 0.0


def _solve(inputs: Inputs, problem: EvacuationProblem, clock: Clock) -> Contraflow:
    study, shelters = inputs.study, inputs.shelters
    count, usable = study.options["choose"], shelters.usable
    required = study.values(shelters, "status") == "required"
    if (required & ~usable).any():
        study.monitor.warn(
            tr("Required, but left out: {names}.", names=listing(shelters.names[required & ~usable])),
            cure=shelters.to_edit(required & ~usable),
        )
    required &= usable
    if count is not None and count > usable.sum():
        raise InputError(
            tr(
                "{count} shelters are to open, but only {n} are usable: not closed, near a road and with a capacity. "
                "Open fewer, or mend the others.",
                count=count,
                n=int(usable.sum()),
            )
        )
    if count is not None and count < required.sum():
        raise InputError(
            tr(
                "{count} shelters are to open, but {n} are required: {names}. Open more, or make some candidates.",
                count=count,
                n=int(required.sum()),
                names=listing(shelters.names[required]),
            )
        )

    def solve(problem: EvacuationProblem, clock: Clock) -> Evacuation:
        if count in (None, usable.sum()):
            return evacuate(problem, clock)
        if count == required.sum():
            return replace(evacuate(replace(problem, room=problem.room * required), clock), opened=required)
        return choose_shelters(problem, count, required, usable, clock)

    without = None
    if study.options["suggest_contraflow"] and not inputs.has_suggested:
        without = solve(problem, clock.share(SUGGESTING_SHARE))
        inputs.offer(suggested_links(inputs, without, clock.share(SUGGESTING_SHARE, MOST_SUGGESTING_S)))
    if (inputs.opposite >= 0).any():
        return with_contraflow(problem, inputs.opposite, solve, clock, without)
    solution = without or solve(problem, clock)
    return Contraflow(solution, inputs.opposite >= 0, problem.per_min, solution)
