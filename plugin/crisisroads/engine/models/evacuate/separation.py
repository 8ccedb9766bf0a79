"""The separation problem of the horizon's LP: the instants at which a solution exceeds an arc's capacity.

An arc's load is a step function of time, so a sweep over the starts and ends of the streams finds every excess.
"""

import numpy as np

from ...arrays import Floats, Ints, least_of_each, matches
from .routes import Route, Visits
from .slots import Slots
from .tolerances import OVERLOAD, SLIVER_MIN


def violated_rows(
    routes: list[Route], route: Ints, people: Floats, start: Floats, until: Floats, per_min: Floats, slots: Slots
) -> tuple[Ints, Floats]:
    """Return the arc and instant of the worst excess on each arc in each `shortest_min` of time.

    Stream k is `people[k]`, who set out on `routes[route[k]]` at an even rate from `start[k]` to `until[k]`.
    """
    # Work out the share of its capacity that each stream takes of each arc that could overflow.
    used, member = np.unique(route, return_inverse=True)
    visits = Visits.of([routes[i] for i in used]).narrowest(per_min)
    visit, stream = matches(visits.route, member)
    share = people[stream] / (until - start)[stream] / per_min[visits.arc[visit]]
    arc, instant, load = visits.take(visit).sweep(start[stream], until[stream], share)

    # Keep the middle of the worst spell of each arc and slot.
    over = np.flatnonzero((load[:-1] > 1 + OVERLOAD) & (np.diff(instant) > SLIVER_MIN) & (np.diff(arc) == 0))
    middle = (instant[over] + instant[over + 1]) / 2
    stride = int(slots.horizon_min / slots.shortest_min) + 2
    arc_and_slot = arc[over] * stride + (middle // slots.shortest_min).astype(np.int64)
    worst = least_of_each(arc_and_slot, -load[over])
    return arc[over][worst], middle[worst]
