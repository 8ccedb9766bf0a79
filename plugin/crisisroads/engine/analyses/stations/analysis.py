"""Ambulance stations and routes when roads may fail and vehicles may be busy."""

from typing import Any

import numpy as np

from ....spec import cures
from ....spec.text import tr
from ...models.stations.front import Front
from ...models.stations.problem import StationProblem
from ...storage.result import Outcome
from ..common.study import Study
from .inputs import Inputs
from .layers import checked_layers, comparison_layer
from .methods import Solver

MOST_DRAWN, FEWEST_DRAWN, DRAWN_ROUTES = 100, 5, 10_000
MOST_STREAMED = 50


def run(study: Study) -> Outcome:
    """Find the plans that no other beats on both lost calls and response time."""
    inputs = Inputs(study, study.started + study.options["time_limit"])

    def stream(problem: StationProblem, front: Front) -> None:
        study.monitor.best(front=_items(inputs, problem, front.take(front.spaced(MOST_STREAMED))))

    answer = Solver(inputs, stream).solve()
    problem, front, selected = answer.problem, answer.front, answer.selected
    optimal = answer.proven and inputs.all_tried
    most = study.options["most_plans"] or max(FEWEST_DRAWN, min(MOST_DRAWN, DRAWN_ROUTES // len(problem.calls)))
    drawn = front.spaced(most, selected)
    if len(drawn) < len(front):
        study.monitor.warn(
            tr(
                "Of {found:,} solutions, {drawn:,} are drawn: both ends, the best compromise, and others evenly "
                "between. "
                "“Most solutions to draw” (--most-plans) gives more.",
                found=len(front),
                drawn=len(drawn),
            ),
            cure=cures.option("most_plans"),
        )
        if not answer.proven:
            front, selected, drawn = front.take(drawn), drawn.tolist().index(selected), np.arange(len(drawn))
    layers = checked_layers(inputs, problem, front, answer.bounds, drawn)

    total, served = float(inputs.calls.sum()), float(problem.calls.sum())
    lost_bound = min(answer.bounds[0], float(front.lost[0])) + float(inputs.calls[inputs.unserved].sum())
    travel_bound = min(answer.bounds[1], float(front.travel[-1]))
    bounded = inputs.all_tried
    bounds = {
        "lost_floor_percent": 100 * lost_bound / total if bounded and not optimal else None,
        "mean_floor_min": travel_bound / served if bounded and not optimal else None,
    }
    items, on_map = _items(inputs, problem, front), set(drawn.tolist())
    figures = {
        "status": "optimal" if optimal else "feasible",
        "gap": 0.0 if optimal else None,
        **items[selected],
        **bounds,
        "calls_per_hour": total,
        "points": int((inputs.calls > 0).sum()),
        "bounds": {"lost_per_hour": lost_bound, "travel_min_per_hour": travel_bound} if bounded else None,
        "plans_found": len(answer.front),
        "selected": selected,
        "front": [{**item, **bounds, "drawn": i in on_map} for i, item in enumerate(items)],
        "comparison": answer.comparison,
    }
    return figures, {**layers, "comparison": comparison_layer(answer.comparison)}


def _items(inputs: Inputs, problem: StationProblem, front: Front) -> list[dict[str, Any]]:
    """Give each plan's figures. Calls at points with no station are lost, and have no response time."""
    percent, unreached = 100 / float(inputs.calls.sum()), float(inputs.calls[inputs.unserved].sum())
    road = (problem.calls - problem.chosen(problem.passing, front.solutions)).sum(axis=1)
    longest = (problem.chosen(problem.travel, front.solutions) / problem.calls).max(axis=1)
    return [
        {
            "lost_per_hour": float(front.lost[i] + unreached),
            "travel_min_per_hour": float(front.travel[i]),
            "sites": inputs.sites.names[inputs.candidates[front.solutions.open[i]]].tolist(),
            "lost_percent": float(front.lost[i] + unreached) * percent,
            "lost_road_percent": float(road[i]) * percent,
            "lost_busy_percent": max(float(front.lost[i] - road[i]), 0.0) * percent,
            "lost_unreached_percent": unreached * percent if unreached else None,
            "mean_min": float(front.travel[i] / problem.calls.sum()),
            "longest_min": float(longest[i]),
        }
        for i in range(len(front))
    ]
