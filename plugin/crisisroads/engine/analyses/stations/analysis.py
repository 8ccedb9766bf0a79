"""Ambulance stations and routes when roads may fail and vehicles may be busy."""

import numpy as np

from ....spec import cures
from ....spec.text import tr
from ...storage.result import Outcome
from ..common.rows import table_of
from ..common.study import Study
from .inputs import StationInputs
from .layers import COMPARISON, checked_layers, solution_figures
from .methods import MethodRunner

MOST_DRAWN, FEWEST_DRAWN, DRAWN_ROUTES = 100, 5, 10_000


def run(study: Study) -> Outcome:
    """Find the solutions that no other beats on both lost calls and response time."""
    inputs = StationInputs(study)
    answer = MethodRunner(inputs).solve()
    problem, front, selected = answer.problem, answer.front, answer.selected
    optimal = answer.proven and inputs.all_tried
    most = study.options["most_plans"] or max(FEWEST_DRAWN, min(MOST_DRAWN, DRAWN_ROUTES // len(problem.calls)))
    drawn = front.spaced(most, selected)
    if len(drawn) < len(front):
        study.monitor.warn(
            tr(
                "Of {found:,} solutions, {drawn:,} are drawn: both ends, the best compromise, and others evenly "
                "between. “Most solutions to draw” (--most-plans) gives more.",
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
    items, on_map = solution_figures(inputs, problem, front), set(drawn.tolist())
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
    return figures, {**layers, "comparison": table_of(COMPARISON, answer.comparison)}
