"""Suggesting the roads for contraflow."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import components, matches
from ...models.clock import Clock
from ...models.evacuate.contraflow_selection import select_stretches, used_arcs
from ...models.evacuate.search import Evacuation
from .inputs import EvacuationInputs
from .roads import opposite_arcs


def suggested_links(inputs: EvacuationInputs, solution: Evacuation, clock: Clock) -> list[int]:
    """Return the feature ids of the stretches worth turning. A stretch is a run of one two-way street in use."""
    network, roads = inputs.roads.network, inputs.study.plan.roads
    problem = replace(inputs.problem, room=inputs.problem.room * solution.opened)
    arcs, link = network.arcs, network.pieces.link[network.arcs.piece]
    opposite = opposite_arcs(network, ~roads.oneway)
    used = used_arcs(problem, solution.departures)
    used = used[used < len(link)]
    used = used[opposite[used] >= 0]

    # An arc continues another if it starts at its end, has its name and class, and does not lead back.
    columns = {name: roads.cells(name)[link[used]].astype(str) for name in ("name", "highway")}
    kind = pd.DataFrame(columns).groupby(list(columns)).ngroup().to_numpy()
    before, after = matches(network.place[arcs.head[used]], network.place[arcs.tail[used]])
    goes_on = (kind[before] == kind[after]) & (opposite[used[before]] != used[after])
    stretch, against = np.full(len(problem.tail), -1), np.full(len(problem.tail), -1)
    stretch[used], against[used] = components(before[goes_on], after[goes_on], len(used)), opposite[used]
    chosen = select_stretches(
        problem, solution.departures, stretch, against, inputs.study.options["suggest_contraflow"], clock
    )
    return [int(fid) for fid in roads.table.index[np.unique(link[chosen[: len(link)]])]]
