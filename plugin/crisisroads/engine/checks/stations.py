"""Checks a Pareto front of station plans, by working its objectives out again from its routes."""

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from ...spec.text import tr
from ..arrays import Bools, Floats, Ints, owners_of
from ..network.graph import Network
from . import require


def check_survival(network: Network, arcs: Ints, offsets: Ints, survive: Floats) -> None:
    """Multiply the chances of each route's pieces together."""
    holds = 1 - network.fail_prob[network.arcs.piece[arcs]]
    product = np.ones(len(survive))
    np.multiply.at(product, owners_of(offsets), holds)
    require(np.isclose(product, survive, rtol=1e-9, atol=1e-12), tr("a route's chance does not add up"))


def check_front(
    *,
    opened: Ints,
    site: Ints,
    time_min: Floats,
    survive: Floats,
    busy: Floats,
    lost: Floats,
    travel: Floats,
    bounds: tuple[float, float],
    calls: Floats,
    vehicles: Ints,
    efficiency: Floats,
    required: Bools,
    stations: int,
    service_min: float,
) -> None:
    """Check plans, each a row of `opened` sites and a row of each point's `site`, route and chance of `busy`."""
    rows = np.arange(len(opened))[:, None]
    is_open = np.zeros((len(opened), len(vehicles)), dtype=bool)
    is_open[rows, opened] = True
    require(is_open.sum(axis=1) == stations, tr("the number of stations is wrong"))
    require(is_open[:, required], tr("a required site is not open"))
    require(is_open[rows, site], tr("a point is served from a site that is not open"))
    require(np.isfinite(time_min), tr("a point has no route"))

    # Erlang's formula as it is printed, in logarithms; the solvers use its recurrence.
    rate, full = np.zeros(is_open.shape), np.zeros(is_open.shape)
    np.add.at(rate, (rows, site), calls)
    for j, fleet in enumerate(vehicles):
        out = np.arange(fleet + 1)
        terms = xlogy(out, rate[:, [j]] * service_min / (60 * efficiency[j])) - gammaln(out + 1)
        full[:, j] = np.exp(terms[:, -1] - logsumexp(terms, axis=1))
    require(np.isclose(full[rows, site], busy, rtol=1e-8, atol=1e-11), tr("a station's chance of being busy is wrong"))

    rounding = 1e-9 * calls.sum()
    true_lost, true_travel = (1 - survive * (1 - full[rows, site])) @ calls, ((2 - efficiency[site]) * time_min) @ calls
    require(np.isclose(true_lost, lost, rtol=1e-9, atol=rounding), tr("the lost calls do not add up"))
    require(np.isclose(true_travel, travel, rtol=1e-9, atol=rounding), tr("the total time does not add up"))
    require((np.diff(lost) > 0) & (np.diff(travel) < 0), tr("one solution of the front beats another"))
    require(
        (lost >= bounds[0] * (1 - 1e-6) - rounding) & (travel >= bounds[1] * (1 - 1e-6) - rounding),
        tr("a solution is better than its bound"),
    )
