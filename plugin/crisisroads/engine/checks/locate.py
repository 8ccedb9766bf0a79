"""Checks that a choice of sites serves its points within their limits, and that its objective is true."""

import numpy as np

from ...spec.text import tr
from ..arrays import Bools, Floats, Ints
from . import require


def check_siting(
    *,
    model: str,
    chosen: Ints,
    site: Ints,
    cost: Floats,
    limit: float,
    weight: Floats,
    demand: Floats,
    capacity: Floats,
    required: Bools,
    choose: int | None,
    objective: float,
    bound: float,
) -> None:
    """Check that point i can be served from `site[i]`, that nobody is left without cause, and the objective."""
    served, matters = np.flatnonzero(site >= 0), (weight > 0) | (demand > 0)
    trip = cost[served, site[served]]
    load = np.bincount(site[served], weights=demand[served], minlength=len(capacity))
    require(model == "set-cover" or len(set(chosen.tolist())) == choose, tr("the wrong number of sites is open"))
    require(np.isin(np.flatnonzero(required), chosen), tr("a required site is not open"))
    require(np.isin(site[served], chosen), tr("a point is served from a site that is not open"))
    require(np.isfinite(trip) & (trip <= limit), tr("a trip is longer than allowed"))
    require(load <= capacity * (1 + 1e-9), tr("a site is over its capacity"))

    left = np.flatnonzero((site < 0) & matters)
    in_reach = np.isfinite(cost[left]) & (cost[left] <= limit)
    if model == "max-cover":
        fits = in_reach[:, chosen] & (demand[left, None] <= (capacity - load)[chosen])
    else:
        fits = in_reach & (demand[left, None] <= capacity)
    require(~fits, tr("a point is left out although a site could serve it"))
    if np.isinf(capacity).all():
        require(trip <= cost[served][:, chosen].min(axis=1, initial=np.inf), tr("a point is not at its nearest site"))

    true = {
        "median": (weight[served] * trip).sum(),
        "center": trip[matters[served]].max(initial=0.0),
        "max-cover": weight[served].sum(),
        "set-cover": len(chosen),
    }[model]
    require(np.isclose(true, objective, rtol=1e-9, atol=0), tr("the objective does not add up"))
    beyond = true - bound if model == "max-cover" else bound - true
    require(beyond <= 1e-6 * true, tr("the solution is better than its own bound"))
