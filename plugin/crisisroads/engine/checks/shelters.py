"""Checks a choice of shelters, and proves its flow feasible and, by linear programming duality, the largest."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...spec.text import tr
from ..arrays import Bools, Floats, Ints
from ..network.graph import Network
from ..network.snapping import LinkLocations
from . import require
from .routes import check_routes

Ends = tuple[Ints, Floats]  # the nodes of marks, and their walks in minutes

SLACK_MIN = 1e-3  # the solver's rounding of a whole trip


def check_choice(*, opened: Bools, required: Bools, count: int, value: float, bounds: list[float]) -> None:
    """Check the open shelters against the request, and the value against bounds that must not fall."""
    require(opened.sum() == count, tr("the wrong number of shelters is open"))
    require(opened[required], tr("a required shelter is not open"))
    require(np.diff([value, *bounds]) >= -1e-5 * (1 + max(bounds)), tr("the total is above its own bound"))


def check_failures(*, network: Network, road: Ints, lost: Bools, most: int) -> None:
    """Check that the lost arcs are all that can fail of at most so many roads."""
    prone = network.fail_prob[network.arcs.piece] > 0
    require(len(set(road[lost].tolist())) <= most, tr("more roads fail than was asked"))
    require(lost == (prone & np.isin(road, road[lost])), tr("a road fails in part, or although it is safe"))


def check_flow(
    network: Network,
    blocks: LinkLocations,
    *,
    capacity: Floats,
    origins: Ends,
    shelters: Ends,
    opened: Bools,
    horizon_min: float | None,
    rate: Floats,
    supply: Floats,
    intake: Floats,
    price_min: Floats,
    arrivals: Floats,
    value: float,
) -> None:
    """Check that a flow is possible, that it is worth `value`, and by its prices that none is worth more."""
    arcs, count, used = network.arcs, network.node_count, np.flatnonzero(rate)
    minutes, slack = network.arc_min, 1e-5 + 1e-7 * intake.sum()
    check_routes(network, blocks, used, np.arange(len(used) + 1), arcs.tail[used], arcs.head[used], minutes[used])
    require(np.concatenate([rate, supply, intake, price_min]) >= 0, tr("a flow is negative"))
    require(rate <= capacity + slack, tr("a road is over its capacity"))
    require(intake[~opened] == 0, tr("people enter a shelter that is not open"))
    balance = np.zeros(count)
    for nodes, people in ((arcs.head, rate), (arcs.tail, -rate), (origins[0], supply), (shelters[0], -intake)):
        np.add.at(balance, nodes, people)
    require(np.abs(balance) <= slack, tr("people appear or vanish at a junction"))

    # With no horizon, a rate is what arrives in an hour if travel takes no time.
    timed = horizon_min is not None
    span_min = 60.0 if horizon_min is None else horizon_min
    minutes, start_min, end_min = minutes * timed, origins[1] * timed, shelters[1] * timed
    total = (span_min * intake.sum() - minutes @ rate - start_min @ supply - end_min @ intake) / 60
    close = 1e-3 + 1e-6 * value + timed * SLACK_MIN * intake.sum() / 60
    require(np.abs(np.array([total, arrivals.sum()]) - value) <= close, tr("the total does not add up"))

    # If no trip is in time once the prices are added to the times, no flow is worth more than the priced capacity.
    passable = capacity > 0
    tail = np.append(arcs.tail[passable], np.full(len(start_min), count))
    head, cost = np.append(arcs.head[passable], origins[0]), np.append((minutes + price_min)[passable], start_min)
    order = np.argsort(cost)
    cheapest = order[np.unique((tail * count + head)[order], return_index=True)[1]]
    graph = sparse.csr_array((cost[cheapest] + 1e-12, (tail[cheapest], head[cheapest])), shape=(count + 1, count + 1))
    trip_min = csgraph.dijkstra(graph, indices=count)[shelters[0]] + end_min
    require(trip_min[opened] >= span_min - SLACK_MIN, tr("a way round the bottlenecks is unused"))
    require(abs(capacity @ price_min / 60 - value) <= close, tr("the bottlenecks do not explain the total"))
