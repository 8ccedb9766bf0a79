"""A choice of shelters as result layers."""

from typing import Any

import numpy as np
import pandas as pd

from ....spec.analyses.shelters import SHELTERS
from ...arrays import Bools, Floats, Ints, Objects
from ...models.shelters.problem import Flow
from ...network.graph import Network
from ...network.road_names import road_names
from ...storage.geopackage import make_table
from .inputs import ShelterInputs

CHOICES, FAILURES, BOTTLENECKS, FLOWS = SHELTERS.own_outputs


def shelter_table(
    inputs: ShelterInputs, opened: Bools, needed: Bools, flow: Flow, arrivals: Floats, gains: Floats
) -> pd.DataFrame:
    """List the open shelters by intake, and then the others by what they would add."""
    marks = inputs.shelters
    table = make_table(
        CHOICES,
        marks.points[marks.usable],
        name=inputs.names,
        state=np.where(inputs.required, "required", np.where(opened, "chosen", "not chosen")),
        needed=np.where(opened, needed, np.nan),
        intake=np.where(opened, arrivals, np.nan),
        would_add=gains,
        capacity=inputs.room,
        full_min=60 * inputs.room / np.where(flow.intake > 0, flow.intake, np.nan),
        walk_m=marks.walk_m[marks.usable],
    )
    return table.iloc[np.lexsort((-np.nan_to_num(gains), -arrivals, ~opened))].reset_index(drop=True)


def road_tables(inputs: ShelterInputs, flow: Flow, lost: Bools) -> dict[str, pd.DataFrame]:
    """Draw the traffic, the minimum cut and the failed roads. Each line points the way that it is travelled."""
    network, problem = inputs.network, inputs.problem
    piece, capacity = network.arcs.piece, problem.capacity

    used = np.flatnonzero(flow.rate * ~network.is_turn[piece])
    used = used[np.argsort(-flow.rate[used], kind="stable")]
    length_m = network.length_m[piece]
    from_m = flow.mean_so_far(problem, length_m, np.zeros(len(problem.origin)))[problem.tail[used]]
    lines, columns = _along(network, used)
    flows = make_table(
        FLOWS,
        lines,
        people_per_hour=flow.rate[used],
        capacity_per_hour=np.where(network.is_connector[piece[used]], np.nan, capacity[used]),
        length_m=length_m[used],
        from_m=from_m,
        **columns,
    )

    part = capacity * ~lost * flow.price_min
    cut = np.flatnonzero(part > 1e-6 * part.sum())
    cut = cut[np.argsort(-part[cut], kind="stable")]
    lines, columns = _along(network, cut)
    bottlenecks = make_table(
        BOTTLENECKS,
        lines,
        capacity_per_hour=capacity[cut],
        limit_share=part[cut] / part.sum(),
        binding_share=np.minimum(flow.price_min[cut] / (problem.horizon_min or 60), 1),
        **columns,
    )

    return {"failures": _failures(inputs, lost), "bottlenecks": bottlenecks, "flows": flows}


def _failures(inputs: ShelterInputs, lost: Bools) -> pd.DataFrame:
    """Draw each failed link as one line, however marks have split it."""
    network = inputs.network
    failed = np.flatnonzero(lost & ~network.arcs.backward)
    piece, first = np.unique(network.arcs.piece[failed], return_index=True)
    failed = failed[first]
    link = network.pieces.link[piece]
    begins = (np.diff(piece, prepend=-2) != 1) | (np.diff(link, prepend=-1) != 0)
    start, end = network.pieces.start[piece[begins]], network.pieces.end[piece[np.roll(begins, -1)]]
    roads = network.view.roads
    lines = roads.lines.cut(roads.measure, link[begins], start, end).to_shapely()
    return make_table(FAILURES, lines, fail_prob=inputs.fail_prob[link[begins]], **_along(network, failed[begins])[1])


def _along(network: Network, arcs: Ints) -> tuple[Objects, dict[str, Any]]:
    """Return the lines of some arcs, and the names and feature ids of their roads."""
    roads, link = network.view.roads, network.pieces.link[network.arcs.piece[arcs]]
    columns = {"road": road_names(roads, link), "road_id": roads.table.index.to_numpy()[link]}
    return network.arc_lines(arcs).to_shapely(), columns
