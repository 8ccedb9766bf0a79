"""A run's turn rules: the imported bans, with those that the planner has drawn or lifted."""

import numpy as np
import shapely

from ....spec.text import tr
from ...network.bans import Steps, drawn_turn, imported_bans
from ...network.turn_graph import TurnGraph, plan_turns
from ...shapes import as_lines
from .context import RunContext


def read_turns(run: RunContext) -> TurnGraph | None:
    """Return the graph that keeps this run's drivers to the rules. None if they need none."""
    view, roads, marks = run.view, run.plan.roads, run.marks("turns", required=False)
    if view.mode == "walk":
        return None
    banned: set[Steps] = set()
    freed: set[Steps] = set()
    for i, (shape, rule) in enumerate(zip(marks.table.geometry, marks.values("rule"), strict=True)):
        line, this = as_lines(shape) if marks.usable[i] else None, np.arange(len(marks.names)) == i
        turn = line and drawn_turn(roads, shapely.transform(line, roads.projection))
        if not turn:
            marks.leave_out(this, tr("It does not lead from one road into another by a way that can be driven."))
        elif rule == "free":
            parts = {turn[0][start:stop] for stop in range(len(turn[0]) + 1) for start in range(stop)}
            freed |= parts
            if parts.isdisjoint(imported_bans(roads, "car")):
                marks.leave_out(this, tr("No imported ban lies there, so it changes nothing."))
        else:
            banned.add(turn[1])
    return plan_turns(view, banned, freed, run.links("contraflow") if "contraflow" in run.options else None)
