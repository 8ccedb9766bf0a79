"""Ground that the zones will cut off, and a shelter on it, is only for those who would otherwise be caught.

`solve` counts such ground as safe, which settles who is caught. A second search leaves it out. Whoever is in time by
that search takes its way instead, which may lead across the cut-off ground.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Bools
from ...graph.latest_departure import LatestRoutes
from ...models.escape.required_speed import SLACK_MIN
from .inputs import EscapeInputs
from .solution import EscapeSolution, PeopleGroups, groups_on, overfills, roots_of
from .street_directions import cut_stretches


def last_resorts(inputs: EscapeInputs) -> Bools:
    """Tell which nodes of a search are a last resort. One more item, for the root -1, stands for no way."""
    return np.concatenate([inputs.ground.last_resort, inputs.facilities.cut_off, [False]])


def preferred_routes(inputs: EscapeInputs, solution: EscapeSolution, opened: Bools) -> LatestRoutes:
    """Search from the safe ground and the `opened` facilities that are no last resort."""
    roots = roots_of(inputs, opened)
    return solution.ways.graph.search(roots[~last_resorts(inputs)[roots]])


def spare_last_resorts(inputs: EscapeInputs, solution: EscapeSolution, preferred: LatestRoutes) -> EscapeSolution:
    """Lead everyone who can by the `preferred` ways, and turn the arrows likewise."""
    groups = _moved(inputs, solution.groups, preferred)
    if overflows := overfills(inputs, groups):  # they have dry ground, so they take no room in a refuge
        unlimited = preferred_routes(inputs, solution, solution.opened & ~inputs.facilities.limited)
        groups = _moved(inputs, solution.groups, unlimited)
    ways = _arrows(inputs, solution.ways, preferred)
    return replace(solution, ways=ways, groups=groups, overflows=solution.overflows or overflows)


def _moved(inputs: EscapeInputs, groups: list[PeopleGroups], ways: LatestRoutes) -> list[PeopleGroups]:
    found, is_last = [], last_resorts(inputs)
    for some in groups:
        instead = groups_on(inputs, ways, some.point, some.people)
        moves = is_last[some.root] & ~instead.caught
        found += [some.where(~moves), instead.where(moves)]
    return found


def _arrows(inputs: EscapeInputs, latest: LatestRoutes, preferred: LatestRoutes) -> LatestRoutes:
    """Join two forests into one in which every spot that can be left in time still is.

    A junction has one arrow for all who pass. So it keeps that of the `latest` departure if it lies on the way of any
    spot for which the preferred way is too late. Whoever comes to such a junction by a preferred way is in time too.
    """
    too_late = inputs.ready_min - SLACK_MIN
    some, others = cut_stretches(inputs, preferred), cut_stretches(inputs, latest)
    needs = np.isin(others.piece, some.piece[some.label < too_late]) & (others.root >= 0)
    kept = np.isinf(preferred.label)
    kept[others.node[needs]] = True
    kept[latest.graph.head[latest.carried(1.0 * kept) > 0]] = True
    arc = np.where(kept, latest.arc, preferred.arc)
    roots = np.flatnonzero((arc < 0) & np.isfinite(latest.label))
    return latest.graph.only(arc[arc >= 0]).search(roots)
