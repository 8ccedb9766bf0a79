"""Why demand goes unmet, and what stands in the way of a request."""

import math
from typing import Any

import numpy as np

from ....spec import cures
from ....spec.text import figure, tr
from ...arrays import Objects
from ...models.relief.epsilon_constraint import SolutionWithGap
from ...models.relief.problem import NONE, ReliefProblem, ReliefSolution
from ..common.causes import had_road
from .inputs import ReliefInputs


def out_of_reach(inputs: ReliefInputs) -> Objects:
    """Give the cause for each point with demand that no centre could reach, and None for the rest."""
    problem, points, trips = inputs.problem, inputs.points, inputs.supply[0]
    beyond = np.isinf(problem.km).all(axis=(0, 1)) & problem.demand.any(axis=0)
    routed, sites = np.asarray(np.isfinite(trips.time_min).any(axis=0)), inputs.sites
    before = had_road(trips.network, points, np.arange(len(routed)), routed, sites.node, sites.usable, inward=False)
    causes = np.select([~points.usable, ~before, ~routed], [points.fault_cause, "no_road", "cut_off"], "too_far")
    return np.where(beyond, causes.astype(object), np.array(None))


def unmet_causes(plan: ReliefSolution, beyond: Objects) -> Objects:
    """Give, by level and point, the cause that holds if demand is unmet there."""
    empty = np.take_along_axis(plan.load >= plan.stock * (1 - 1e-6), plan.site, axis=1)
    causes = np.select([plan.site == NONE, empty], ["no_centre", "stock"], "saving").astype(object)
    return np.where(beyond.astype(bool), beyond, causes)


def reasons(inputs: ReliefInputs, point: Objects, cause: Objects) -> list[str]:
    """Put causes into words."""
    words = {
        "no_road": tr("No road leads here from any site, even without damage."),
        "cut_off": tr("Cut off from every site by blocked roads or a closed zone."),
        "too_far": tr("No type of centre at any site gets here within the longest delivery."),
        "no_centre": tr("None of this solution's centres is in reach."),
        "stock": tr("Its centre has no stock left."),
        "saving": tr("Its centre has stock left, but the solution does without this delivery for cost or steadiness."),
        "own_centre": tr("It needs a centre of its own: no site reaches both it and another of these points."),
    }
    return [inputs.points.fault[i] or words[key] for i, key in zip(point, cause, strict=True)]


def _far_apart(problem: ReliefProblem) -> list[int]:
    """Pick points of which no site reaches two, and no required site any, the hardest to reach first."""
    reach, taken, picked = np.isfinite(problem.km.min(axis=0)), problem.required.copy(), []
    must = problem.must_reach
    for i in np.argsort(reach.sum(axis=0), kind="stable").tolist():
        if must[i] and not (reach[:, i] & taken).any():
            picked.append(i)
            taken |= reach[:, i]
    return picked


def explain(inputs: ReliefInputs, nearest: SolutionWithGap | None, beyond: Objects) -> tuple[dict[str, Any], Objects]:
    """Warn of why no plan meets the request. Return figures, and each point's cause or None."""
    study, problem, points = inputs.study, inputs.problem, inputs.points
    warn, warn_of, causes = study.monitor.warn, study.warnings.warn_of, np.full(len(points.names), None)
    if nearest is None:
        warn(
            tr(
                "One centre a site cannot reach every point, because different types reach different points from the "
                "same site. Add a site, or tick “Points may be left out of reach”."
            ),
            cure=cures.option("allow_unreached"),
        )
        return {}, causes
    plan = nearest.solution
    if nearest.gap:
        warn(
            tr("The figure for what is possible is the best found, {gap:.2%} from its bound.", gap=nearest.gap),
            cure=cures.option("time_limit"),
        )

    if study.options["budget"] is not None:
        causes[_far_apart(problem)] = "own_centre"
        warn(
            tr(
                "The budget is {more} short: the cheapest centres that keep the rules cost {least}, without any stock.",
                more=figure(plan.cost - study.options["budget"]),
                least=figure(plan.cost),
            ),
            cure=cures.option("budget"),
        )
        required = inputs.site_rows[problem.required]
        warn_of(inputs.sites, required, tr("These sites are required: {names}."), cures.marks("sites"))
        text = tr(
            "Every point must have a centre in reach, and each of these needs one of its own: {names}. Raise the "
            "budget, allow longer deliveries, or tick “Points may be left out of reach”."
        )
        warn_of(points, causes.astype(bool), text, cures.option("allow_unreached"))
        return {"least_budget": plan.cost}, causes

    short = (plan.packages < problem.demand * (1 - 1e-6)).any(axis=0) & ~beyond.astype(bool)
    causes = np.where(short, "stock", beyond)
    # Rounded down, so that asking for this figure succeeds.
    most = math.floor(plan.robust_coverage * 1e4 + 1e-6) / 1e4
    warn(
        tr("At any cost, the best solution meets {most:.2%} of the demand. Ask for {most:g} or less.", most=most),
        cure=cures.option("min_coverage"),
    )
    if problem.deviation_weight:
        warn(
            tr("That share is after the weight on steadiness. Before it, it is {share:.2%}.", share=plan.coverage),
            cure=cures.option("deviation_weight"),
        )
    text = tr(
        "Even with a centre at every site, stock limits leave these points short: {names}. Add sites or a larger type, "
        "or set a price for packages beyond the stock."
    )
    warn_of(points, short, text, cures.option("shortfall_cost"))
    return {"most_coverage": plan.robust_coverage, "most_coverage_pct": 100 * plan.robust_coverage}, causes
