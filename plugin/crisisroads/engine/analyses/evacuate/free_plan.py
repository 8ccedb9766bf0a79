"""The free plan: a theoretical schedule that meters people, and the bounds that it proves.

It is the answer with `--no-orders`. Beside orders it is their bound, and it chooses the shelters to open.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ....spec.text import tr
from ...models.clock import Clock
from ...models.evacuate.choice import choose_shelters
from ...models.evacuate.contraflow import Contraflow, with_contraflow
from ...models.evacuate.params import QuickScheduleParams
from ...models.evacuate.precedence import FreePlan, solve_by_precedence
from ...models.evacuate.problem import EvacuationProblem
from ...models.evacuate.schedule import evacuate
from ...models.evacuate.search import Evacuation
from ..common.siting import require_count
from .contraflow_selection import suggested_links
from .inputs import EvacuationInputs


def solve_free_plan(
    inputs: EvacuationInputs, problem: EvacuationProblem, clock: Clock, hear: Callable[..., None] | None = None
) -> FreePlan:
    """Shelter as many as possible, as early as possible. `hear` gets the posed problem and each incumbent."""

    def solve(posed: EvacuationProblem, clock: Clock) -> Contraflow:
        return _solve(inputs, posed, replace(clock, found=partial(hear, posed)) if hear else clock)

    return solve_by_precedence(problem, inputs.precedence, solve, clock)


def relaxed(inputs: EvacuationInputs) -> EvacuationProblem:
    """Return the problem whose bounds hold for orders too, set up for a quick search.

    Under orders a crowd starts anywhere on its ground, and the copies that turn rules make of a street share its lanes
    freely. So a crowd's connectors take no time here, and each copy has the whole street.
    """
    problem, network = inputs.problem, inputs.roads.network
    if inputs.study.options["choose"] and inputs.reserved.any():  # the shelters must suit those without a car too
        people = (inputs.people + inputs.fetched) * inputs.origins.usable
        problem = replace(problem, people=people, room=inputs.room * inputs.usable)
    leaves_ground = np.isin(problem.tail, [*(network.connectors.catchments if network.connectors else ())])
    if (closes_min := problem.closes_min) is not None:
        closes_min = closes_min.copy()
        closes_min[np.flatnonzero(leaves_ground)] = np.inf
    per_min = problem.per_min / np.append(network.arcs.lanes, np.ones(len(problem.tail) - inputs.road_count))
    time_min, params = problem.time_min * ~leaves_ground, problem.tuning[QuickScheduleParams]
    return replace(problem, time_min=time_min, per_min=per_min, closes_min=closes_min, params=params)


def _solve(inputs: EvacuationInputs, problem: EvacuationProblem, clock: Clock) -> Contraflow:
    study, shelters, budget = inputs.study, inputs.shelters, inputs.budget
    count, usable = study.options["choose"], shelters.usable
    study.warnings.warn_of(shelters, shelters.required & ~usable, tr("Required, but left out: {names}."))
    required = shelters.required & usable
    if count is not None:
        too_many = tr(
            "{count} shelters are to open, but only {usable} are usable: not closed, near a road and with a capacity. "
            "Open fewer, or mend the others."
        )
        too_few = tr(
            "{count} shelters are to open, but {required} are required: {names}. Open more, or make some candidates."
        )
        require_count(shelters, count, too_many, too_few)

    def solve(problem: EvacuationProblem, clock: Clock) -> Evacuation:
        if count in (None, usable.sum()):
            return evacuate(problem, clock)
        if count == required.sum():
            return replace(evacuate(replace(problem, room=problem.room * required), clock), opened=required)
        return choose_shelters(problem, count, required, usable, clock)

    without = None
    if study.options["suggest_contraflow"] and not inputs.has_suggested:
        without = solve(problem, clock.share(budget.suggesting_share))
        inputs.offer(suggested_links(inputs, without, clock.share(budget.suggesting_share, budget.most_suggesting_s)))
    if (inputs.opposite >= 0).any():
        return with_contraflow(problem, inputs.opposite, solve, clock, without)
    solution = without or solve(problem, clock)
    return Contraflow(solution, inputs.opposite >= 0, problem.per_min, problem.per_min, solution)
