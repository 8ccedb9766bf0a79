"""Room shared out by who comes first: a transportation problem, as if roads and vehicles had no limit.

It places the most of the endangered, then of the marooned, with the fewest in a last resort. The others get only room
that stays reachable and that nobody before them needs. A dummy shelter takes whoever is left, at a cost by rank.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints, sums
from .static_flows import place

# These are the costs of a person, in units that exceed the trips of any exchange of places.
OTHER_LEFT, IN_LAST_RESORT, MAROONED_LEFT, ENDANGERED_LEFT = 1, 2, 4, 8


@dataclass(frozen=True)
class Precedence:
    """`endangered` origins lie in a zone's way. The zones cut off `marooned` origins, and `last_resort` shelters."""

    endangered: Bools
    marooned: Bools
    last_resort: Bools


def quotas(trip_min: Floats, people: Ints, room: Ints, precedence: Precedence) -> Ints:
    """Return the people by origin and shelter. A trip that may not be made is infinite."""
    origin, shelter = np.nonzero(np.isfinite(trip_min) & (people > 0)[:, None] & (room > 0))
    count, trip = len(room), trip_min[origin, shelter]
    unit = 2 * (count + 1)
    left = np.select([precedence.endangered, precedence.marooned], [ENDANGERED_LEFT, MAROONED_LEFT], OTHER_LEFT)
    cost = trip / (trip.max(initial=0) or 1) + unit * IN_LAST_RESORT * precedence.last_resort[shelter]
    origin, shelter = np.append(origin, np.arange(len(people))), np.append(shelter, np.full(len(people), count))
    room, cost = np.append(room, people.sum()), np.append(cost, unit * left)
    flow = place(people, room, origin, shelter, cost)
    sent = sums(origin * (count + 1) + shelter, flow, len(people) * (count + 1)).astype(np.int64)
    return sent.reshape(-1, count + 1)[:, :-1]


def is_forced(quota: Ints, whole: Ints, among: Bools) -> bool:
    """Tell whether no other quotas with the same total exist, so that fixing these loses no solution."""
    return bool(among.sum() < 2 or not quota[among].any() or (quota == whole)[among].all())
