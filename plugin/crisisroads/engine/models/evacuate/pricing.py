"""The pricing subproblem of the horizon's LP: routes that break its dual constraint. The symbols are `master_lp`'s.

Multiplied by the length w of its window, the reduced profit of route r from i to j in slot k is

    w (1 - c_rk / R - alpha_i - beta_j)  -  sum of D gamma_at over the rows (a, t) that r meets in that slot.

Which rows a route meets depends on its own times, so exact pricing is a time-dependent path problem. This pricing is
heuristic. It takes w and c_rk from the quickest trip between i and j, and counts a row in the slot in which its traffic
would arrive by the quickest way on. The rows' prices are then fixed tolls, and one shortest-path tree for each shelter
and slot prices all origins. A `detour_price` on each extra minute stands for what a longer route loses in w and c_rk.

Under deadlines a slot's tree leaves out the arcs that have closed when its traffic would pass, by the same reckoning.

A profitable route may be missed. So the LP's value is never used as a bound.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, sums
from ..clock import Clock
from .problem import Graph, Tree
from .routes import Route
from .slots import REWARD, Slots

ROUTES_AN_ORIGIN = 2  # added in a round, from its best slots. More: fewer rounds, but a larger LP
# A route must promise this profit a person. Lower: the LP gets nearer its optimum, but gathers more columns.
LEAST_PROFIT = 1e-4
DETOUR_TO_PROFIT = 500  # the least profit is also at most the detour price over this, so that fine searches find some


@dataclass(frozen=True)
class Duals:
    """alpha for each origin and beta for each shelter; then the arc, instant and D gamma of each row with a price."""

    origin: Floats
    shelter: Floats
    arc: Ints
    instant: Floats
    toll: Floats


def price_routes(
    graph: Graph, slots: Slots, duals: Duals, detour_price: float, open_share: float, clock: Clock
) -> tuple[list[Route], int]:
    """Return routes that promise a profit, and the number of trees that were grown to find them.

    A route must stay open for about `open_share` of its slot.
    """
    least_profit = min(LEAST_PROFIT, detour_price / DETOUR_TO_PROFIT)
    if graph.is_large:
        return _from_one_tree(graph, slots, duals, detour_price, least_profit, open_share), 1
    lengths = slots.ends - slots.starts

    # For each slot and origin: the best profit so far, and the shelter that gives it.
    best = np.repeat(least_profit * lengths[:, None], len(graph.people), axis=1)
    choice = np.full(best.shape, -1)
    trees: dict[tuple[int, int], Tree] = {}
    for shelter, quickest in graph.quickest.items():
        reached = np.isfinite(graph.trip_min[:, shelter]) & (graph.people > 0)
        trip = np.where(reached, graph.trip_min[:, shelter], slots.horizon_min)
        worth = 1 - duals.origin - duals.shelter[shelter] - trip / slots.horizon_min / REWARD
        arrival = duals.instant + graph.time_min[duals.arc] + quickest.distance[graph.head[duals.arc]]
        last_arrival = np.where(reached, graph.last_min[:, shelter] + trip, 0)
        closed_from = graph.closes_min + quickest.distance[graph.head]
        for slot, (start, end) in enumerate(zip(slots.starts, slots.ends, strict=True)):
            # The profit without tolls is an upper bound, and often spares the tree.
            window = (np.minimum(end, last_arrival) - np.maximum(start, trip)).clip(0)
            untolled = (worth - slots.lateness(slot, trip) / REWARD).clip(0) * window
            if (untolled <= best[slot]).all():
                continue

            # Grow the shelter's tree under the tolls of this slot's rows.
            met = (arrival <= end) & (arrival > start)
            tolls = sums(duals.arc[met], duals.toll[met], len(graph.tail))
            tolls[closed_from < start + open_share * lengths[slot]] = np.inf
            tree = trees[slot, shelter] = graph.tree(shelter, detour_price * graph.time_min + tolls)
            profit = untolled - (tree.distance[graph.origins] - detour_price * trip)
            choice[slot, profit > best[slot]] = shelter
            best[slot] = np.maximum(best[slot], profit)
        clock.tick()

    routes = [
        graph.trace(origin, trees[slot, choice[slot, origin]])
        for origin in np.flatnonzero((choice >= 0).any(axis=0)).tolist()
        for slot in np.argsort(-best[:, origin], kind="stable")[:ROUTES_AN_ORIGIN]
        if choice[slot, origin] >= 0
    ]
    return routes, len(trees)


def _from_one_tree(
    graph: Graph, slots: Slots, duals: Duals, detour_price: float, least_profit: float, open_share: float
) -> list[Route]:
    """Price all shelters and slots at once: tolls are averaged over the slots, and beta is one more toll."""
    tolls = sums(duals.arc, duals.toll, len(graph.tail)) / slots.count
    if graph.has_deadlines:
        closed_from = graph.closes_min + graph.to_shelters_min(graph.room > 0)[graph.head]
        tolls[closed_from < open_share * slots.horizon_min] = np.inf
    at_shelter = np.where(graph.room > 0, duals.shelter.clip(0) * slots.slot_min, np.inf)
    worth = (1 - duals.origin - least_profit) * slots.slot_min
    below = worth + detour_price * np.where(graph.people > 0, graph.trip_min.min(axis=1), -np.inf)
    return graph.cheapest_routes(detour_price * graph.time_min + tolls, at_shelter, below)
