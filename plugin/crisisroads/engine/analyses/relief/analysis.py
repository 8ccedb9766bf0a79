"""Relief centres under uncertain demand."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ....spec import cures
from ....spec.errors import InputError
from ....spec.text import tr
from ...arrays import Floats
from ...checks.capacities import Capacities, check_posed
from ...checks.relief import Delivery, ReliefRules, check_relief
from ...models.relief.epsilon_constraint import EpsilonConstraint, ReliefAnswer
from ...models.relief.params import ReliefParams
from ...models.relief.problem import NONE, ReliefProblem, ReliefSolution
from ...storage.result import Outcome
from ..common.study import Study
from .causes import explain, out_of_reach
from .inputs import ReliefInputs, read_inputs
from .last_resort import solve_with_last_resorts
from .layers import Traced, deliveries_of, make_layers, trace


def run(study: Study) -> Outcome:
    """Find the plan for a coverage or a budget, or the front of cost against coverage."""
    options = study.options
    if options["budget"] is not None and options["min_coverage"] is not None:
        raise InputError(
            tr("Give a share of demand to meet (--min-coverage) or a budget (--budget), not both."),
            cure=cures.option("budget"),
        )
    inputs = read_inputs(study)
    problem, beyond = inputs.problem, out_of_reach(inputs)
    unreached = beyond.astype(bool)
    text = tr("No site can reach these points, so their {share:.1%} of the demand counts as unmet: {names}.")
    share = problem.probability @ problem.demand @ unreached / problem.mean_demand
    study.warnings.warn_of(inputs.points, unreached, text, share=share)

    answer, are_sites_proven = solve_with_last_resorts(inputs, partial(_solve, inputs))
    plans = [found.solution for found in answer.solutions]
    front = [{**_figures(inputs, found.solution), "gap": found.gap} for found in answer.solutions]
    traced = trace(inputs, plans)
    max_stock = Capacities(study.plan, options).stock()
    for plan, stated in zip(plans, front, strict=True):
        _check(inputs, max_stock, plan, traced, stated)
    check_posed(problem.max_stock, max_stock)

    if plans:
        selected, in_the_way = _suggested(plans), np.full(len(beyond), None)
        gap = max(found.gap for found in answer.solutions)
        status = "optimal" if gap == 0 and answer.settled and are_sites_proven else "feasible"
        figures = {**front[selected], "status": status, "gap": gap, "selected": selected}
        _warn_of_stop(study, answer, gap)
    else:
        figures, in_the_way = explain(inputs, answer.nearest, beyond)
        figures |= {"status": "infeasible", **dict.fromkeys(("gap", "selected", "cost", "coverage")), "centres": []}
    figures |= {
        "front": front,
        "levels": inputs.levels.tolist(),
        "level": inputs.levels[problem.demand.sum(axis=1).argmax()],
        "types": inputs.types.tolist(),
        "unreachable": inputs.points.names[unreached].tolist(),
        "in_the_way": inputs.points.names[in_the_way.astype(bool)].tolist(),
    }
    return figures, make_layers(inputs, plans, traced, beyond, in_the_way)


def _solve(inputs: ReliefInputs, problem: ReliefProblem, time_share: float) -> ReliefAnswer:
    options, monitor = inputs.study.options, inputs.study.monitor

    def report(share: float, plans: Sequence[ReliefSolution]) -> None:
        monitor.step(0.8 + 0.07 * share, tr("Choosing the centres"))
        if plans:
            monitor.best(front=[_figures(inputs, plan) for plan in plans])

    seconds = time_share * inputs.study.search_seconds(finishing_s=1.2)  # the time to draw a city's areas of reach
    method = EpsilonConstraint(problem, inputs.study.tuning[ReliefParams], seconds, options["good_enough"], report)
    if options["budget"] is not None:
        return method.within(options["budget"])
    if options["min_coverage"] is not None:
        return method.cheapest(options["min_coverage"])
    return method.front(options["plans"])


def _warn_of_stop(study: Study, answer: ReliefAnswer, gap: float) -> None:
    if gap > study.options["good_enough"]:
        text = tr("The search stopped at its time limit. A longer one may find a better solution.")
        study.monitor.warn(text, cures.option("time_limit"))
    elif not answer.settled:
        text = tr(
            "The search stopped at its time limit before ruling out a solution that meets as much for less, or "
            "more for the same cost."
        )
        study.monitor.warn(text, cures.option("time_limit"))


def _figures(inputs: ReliefInputs, plan: ReliefSolution) -> dict[str, Any]:
    demand, opened = inputs.problem.demand.sum(axis=1), np.flatnonzero(plan.kind != NONE)
    by_level = np.divide(plan.packages.sum(axis=1), demand, out=np.ones(len(demand)), where=demand > 0)
    return {
        "cost": plan.cost,
        "coverage": plan.coverage,
        "coverage_pct": 100 * plan.coverage,
        "robust_coverage": plan.robust_coverage,
        "robust_coverage_pct": 100 * plan.robust_coverage if inputs.problem.deviation_weight else None,
        "worst_coverage_pct": 100 * float(by_level.min()),
        "centre_count": len(opened),
        "stock": float(plan.stock.sum()),
        "centres": [
            {"site": inputs.site_names[j], "type": inputs.types[plan.kind[j]], "stock": float(plan.stock[j])}
            for j in opened
        ],
        "cost_by_part": dict(plan.parts),
        "coverage_by_level": dict(zip(inputs.levels.tolist(), by_level.tolist(), strict=True)),
    }


def _suggested(plans: Sequence[ReliefSolution]) -> int:
    """Pick the solution to show first. Meeting 1% more of the demand is worth paying up to 3% more."""
    cost, coverage = np.array([(plan.cost, max(plan.robust_coverage, 0.0)) for plan in plans]).T
    worth = coverage**3 / np.maximum(cost, 0.01 * cost.max() or 1.0)  # a free solution is not endlessly good
    return int(np.lexsort((coverage, worth))[-1])


def _check(
    inputs: ReliefInputs, max_stock: Floats, plan: ReliefSolution, traced: Traced, stated: dict[str, Any]
) -> None:
    problem = inputs.problem
    rules = ReliefRules(
        options=inputs.study.options,
        demand=problem.demand,
        probability=problem.probability,
        time_min=np.array([trips.time_min[inputs.site_rows] for trips in inputs.supply]),
        required=np.flatnonzero(problem.required).tolist(),
        max_stock=max_stock,
        fixed_cost=problem.fixed_cost,
        stock_cost=problem.stock_cost,
        km_cost=problem.km_cost,
    )
    centres = {j: (k, float(plan.stock[j])) for j, k in enumerate(plan.kind.tolist()) if k != NONE}
    deliveries = [
        Delivery(s, i, j, plan.packages[s, i], traced[k, j, i]["time_min"], traced[k, j, i]["length_m"] / 1000)
        for s, k, j, i in deliveries_of(inputs, plan)
    ]
    check_relief(rules, centres, deliveries, stated)
