"""Breaking ties between sets of shelters by travel time, and finding the shelters of a set that are needed.

Where the roads near the evacuees are the limit, every large enough set of shelters has the same value, and the search
returns any. A local search then swaps each shelter, the farthest first, for the nearest one that keeps the value.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ..clock import Clock
from .choice import ShelterChoice
from .flows import FlowSolver
from .problem import TOLERANCE, Flow, Opened


def break_ties(
    flows: FlowSolver, choice: ShelterChoice, required: Opened, clock: Clock
) -> tuple[ShelterChoice, Opened, Flow]:
    """Return a choice that is as good and no slower, the shelters of it that are needed, and the flow into those."""
    problem, enough, found = flows.problem, choice.value * (1 - TOLERANCE), []
    first_min = problem.first_arrival_min(np.where(problem.capacity > 0, problem.time_min, np.inf))
    for opened in dict.fromkeys([choice.opened, _nearer(flows, choice.opened, required, enough, first_min, clock)]):
        needed = _needed(flows, opened, required, enough, first_min)
        found.append((opened, needed, flows.quickest(needed)))
    opened, needed, flow = min(reversed(found), key=lambda item: item[2].mean_trip_min(problem))
    value = flow.value if flow.value > choice.value * (1 + TOLERANCE) else choice.value
    return replace(choice, opened=opened, value=value, bound=max(choice.bound, value)), needed, flow


def _nearer(
    flows: FlowSolver, opened: Opened, required: Opened, enough: float, first_min: Floats, clock: Clock
) -> Opened:
    """Return a choice of the same size that is worth `enough`, and whose shelters are no farther."""
    chosen, tried, nearest_first = set(opened), 0, np.argsort(first_min, kind="stable").tolist()
    for far in sorted(chosen - set(required), key=lambda j: -first_min[j]):
        nearer = [j for j in nearest_first if first_min[j] < first_min[far] and j not in chosen]
        if not nearer or not clock.left():
            continue
        rest = chosen - {far}
        lacking = enough - (flows.value(tuple(sorted(rest))) if rest else 0.0)
        for near in (j for j in nearer if flows.max_value[j] >= lacking):
            if tried >= flows.params.most_swaps or not clock.left():
                break
            tried += 1
            if lacking <= 0 or flows.value(tuple(sorted({*rest, near}))) >= enough:
                chosen = {*rest, near}
                break
    return tuple(sorted(chosen))


def _needed(flows: FlowSolver, opened: Opened, required: Opened, enough: float, first_min: Floats) -> Opened:
    """Leave out, the farthest first, each shelter without which the others are worth `enough`."""
    needed = set(opened)
    for far in sorted(needed - set(required), key=lambda j: -first_min[j]):
        if len(needed) > 1 and flows.value(tuple(sorted(needed - {far}))) >= enough:
            needed.remove(far)
    return tuple(sorted(needed))
