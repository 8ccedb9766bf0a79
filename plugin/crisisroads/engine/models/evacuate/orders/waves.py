"""When each group starts, by list scheduling on the streets that its trips use.

Groups are taken by their time to spare, and then by the length of their trips. Each starts once the groups before it
have all but passed the streets that it shares with them. A lead keeps those streets fed. Nobody waits so long that a
zone would catch them, and starts are then rounded down to a few waves. These are proposals: the simulation decides.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ....arrays import Floats, group_min, sums
from .evaluation import SimulatedPlan


def propose_waves(outcome: SimulatedPlan) -> Iterator[Floats]:
    """Yield starts by group, other than all at once, for a plan in which all start at once."""
    streets, trips, group = outcome.problem.streets, outcome.trips, outcome.flows.group[outcome.flow]
    params, waves = outcome.problem.params, outcome.problem.waves
    count, mine = int(group.max(initial=-1)) + 1, group >= 0
    if count < 2 or waves < 2 or not outcome.street_min.any():
        return
    by_path = sparse.csr_array((trips.people[mine], (group[mine], trips.path[mine])), (count, len(trips.paths)))
    arcs = trips.paths.arcs
    minutes = np.divide(1, streets.per_min[arcs], out=np.zeros(len(arcs)), where=streets.per_min[arcs] > 0)
    busy = by_path @ sparse.csr_array((minutes, (trips.paths.owner, streets.street[arcs])))

    spare_min = group_min(group[mine], outcome.free_slack_min[mine], count, np.inf)
    arrive_min = sums(group[mine], (outcome.arrive_min * trips.people)[mine], count)
    order = np.lexsort((arrive_min / np.maximum(sums(group[mine], trips.people[mine], count), 1), spare_min))
    seen = {np.zeros(count).tobytes()}
    for lead in (0.0, 0.35):  # as shares of the time for nine tenths
        free_min, start = np.zeros(busy.shape[1]), np.zeros(count)
        for g in order:
            street, own = (values[busy.indptr[g] : busy.indptr[g + 1]] for values in (busy.indices, busy.data))
            latest = params.waiting_share * (spare_min[g] - own.max(initial=0))
            start[g] = max(min(free_min[street].max(initial=0) - lead * outcome.ninety_min, latest), 0)
            free_min[street] = np.maximum(free_min[street], start[g]) + own
        unit = params.wave_step_min if start.max() >= 2 * params.wave_step_min else params.wave_step_min / 5
        step = unit * max(np.ceil(start.max() / waves / unit), 1)
        start = step * np.minimum(start // step, waves - 1)
        if start.tobytes() not in seen:
            seen.add(start.tobytes())
            yield start
