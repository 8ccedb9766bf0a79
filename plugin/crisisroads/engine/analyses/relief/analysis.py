"""Relief centres under uncertain demand."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ....spec import cures
from ....spec.errors import InputError
from ....spec.text import listing, tr
from ...arrays import Floats
from ...checks.capacities import Capacities, check_posed
from ...checks.relief import Delivery, Rules, check_relief
from ...models.relief.problem import NONE, ReliefProblem, ReliefSolution
from ...models.relief.requests import Answer, Planner
from ...storage.result import Outcome
from ..common.study import Study
from .causes import explain, out_of_reach
from .inputs import Inputs, read_inputs
from .last_resort import solve_by_pools
from .layers import Traced, make_layers, ties, trace

DRAWING_S = 1.2  # for the areas that the centres of a city reach
COVERAGE_WEIGHT = 3  # meeting 1% more of the demand is worth paying up to 3% more
LEAST_COST_SHARE = 0.01  # of the dearest solution: one that costs next to nothing is not endlessly good


def run(study: Study) -> Outcome:
    """Find the plan for a coverage or a budget, or the front of cost against coverage."""
    options, monitor = study.options, study.monitor
    if options["budget"] is not None and options["min_coverage"] is not None:
        raise InputError(
            tr("Give a share of demand to meet (--min-coverage) or a budget (--budget), not both."),
            cure=cures.option("budget"),
        )
    inputs = read_inputs(study)
    problem, beyond = inputs.problem, out_of_reach(inputs)
    unreached = beyond.astype(bool)
    if unreached.any():
        monitor.warn(
            tr(
                "No site can reach these points, so their {share:.1%} of the demand counts as unmet: {names}.",
                share=problem.probability @ problem.demand @ unreached / problem.mean_demand,
                names=listing(inputs.points.names[unreached]),
            ),
            cure=inputs.points.to_edit(unreached),
        )

    answer, is_proven_pool = solve_by_pools(inputs, partial(_solve, inputs))
    plans = [found.solution for found in answer.solutions]
    front = [{**_figures(inputs, found.solution), "gap": found.gap} for found in answer.solutions]
    traced = trace(inputs, plans)
    max_stock = Capacities(study.plan, options).stock()
    for plan, stated in zip(plans, front, strict=True):
        _check(inputs, max_stock, plan, traced, stated)
    check_posed(problem.max_stock, max_stock)

    figures: dict[str, Any]
    if plans:
        selected, gap, in_the_way = (
            _suggested(plans),
            max(found.gap for found in answer.solutions),
            np.full(len(beyond), None),
        )
        status = "optimal" if gap == 0 and answer.settled and is_proven_pool else "feasible"
        figures = {**front[selected], "status": status, "gap": gap, "selected": selected}
        _warn_of_stop(study, answer, gap)
    else:
        figures, in_the_way = explain(inputs, answer.nearest, beyond)
        figures |= {
            "status": "infeasible",
            "gap": None,
            "selected": None,
            "cost": None,
            "coverage": None,
            "centres": [],
        }
    figures |= {
        "front": front,
        "levels": inputs.levels.tolist(),
        "level": inputs.levels[problem.demand.sum(axis=1).argmax()],
        "types": inputs.types.tolist(),
        "unreachable": inputs.points.names[unreached].tolist(),
        "in_the_way": inputs.points.names[in_the_way.astype(bool)].tolist(),
    }
    return figures, make_layers(inputs, plans, traced, beyond, in_the_way)


def _solve(inputs: Inputs, problem: ReliefProblem, time_share: float) -> Answer:
    options, monitor = inputs.study.options, inputs.study.monitor

    def report(share: float, plans: Sequence[ReliefSolution]) -> None:
        monitor.step(0.8 + 0.07 * share, tr("Choosing the centres"))
        if plans:
            monitor.best(front=[_figures(inputs, plan) for plan in plans])

    planner = Planner(problem, time_share * inputs.study.search_seconds(DRAWING_S), options["good_enough"], report)
    if options["budget"] is not None:
        return planner.within(options["budget"])
    if options["min_coverage"] is not None:
        return planner.cheapest(options["min_coverage"])
    return planner.front(options["plans"])


def _warn_of_stop(study: Study, answer: Answer, gap: float) -> None:
    if gap > study.options["good_enough"]:
        study.monitor.warn(
            tr("The search stopped at its time limit. A longer one may find a better solution."),
            cure=cures.option("time_limit"),
        )
    elif not answer.settled:
        study.monitor.warn(
            tr(
                "The search stopped at its time limit before ruling out a solution that meets as much for less, or "
                "more for the same cost."
            ),
            cure=cures.option("time_limit"),
        )


def _figures(inputs: Inputs, plan: ReliefSolution) -> dict[str, Any]:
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
    """Pick the solution to show first: that with the greatest coverage ** COVERAGE_WEIGHT / cost."""
    cost, coverage = np.array([(plan.cost, max(plan.robust_coverage, 0.0)) for plan in plans]).T
    worth = coverage**COVERAGE_WEIGHT / np.maximum(cost, LEAST_COST_SHARE * cost.max() or 1.0)
    return int(np.lexsort((coverage, worth))[-1])


def _check(inputs: Inputs, max_stock: Floats, plan: ReliefSolution, traced: Traced, stated: dict[str, Any]) -> None:
    problem = inputs.problem
    rules = Rules(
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
        for s, k, j, i in ties(inputs, plan)
    ]
    check_relief(rules, centres, deliveries, stated)
