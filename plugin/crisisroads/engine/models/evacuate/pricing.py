"""The pricing subproblem of the horizon's LP: routes that break its dual constraint. The symbols are `master_lp`'s.

Multiplied by the length w of its window, the reduced profit of route r from i to j in slot k is

    w (1 - c_rk / R - alpha_i - beta_j)  -  sum of D gamma_at over the rows (a, t) that r meets in that slot.

Which rows a route meets depends on its own times, so exact pricing is a time-dependent path problem. This pricing is
heuristic. It takes w and c_rk from the quickest trip between i and j, and counts a row in the slot in which its traffic
would arrive by the quickest way on. The rows' prices are then fixed tolls, and one shortest-path tree for each shelter
and slot prices all origins. The tree leaves out the arcs that have closed when its traffic would pass. A
`detour_price` on each extra minute stands for what a longer route loses in w and c_rk.

In a network of more than `pricing_arcs`, a single tree serves all shelters and slots, with beta as one more toll. That
finds fewer routes in a round, which also keeps the LP of a city small.

A profitable route may be missed. So the LP's value is never used as a bound.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, sums
from .problem import EvacuationGraph
from .routes import Route
from .slots import Slots

# This is R, the reward for a person sheltered. It dwarfs every cost c, so that the number sheltered comes first. If it
# were much larger, the costs would drown in the solver's tolerances.
REWARD = 1000.0


@dataclass(frozen=True)
class RowPrices:
    """alpha for each origin and beta for each shelter; then the arc, instant and D gamma of each row with a price."""

    origin: Floats
    shelter: Floats
    arc: Ints
    instant: Floats
    toll: Floats


def price_routes(graph: EvacuationGraph, slots: Slots, duals: RowPrices, turn: int) -> tuple[list[Route], int]:
    """Return each origin's most profitable routes in two slots, and the number of trees that were grown for them."""
    params, horizon_min = graph.params, slots.horizon_min
    detour_price = params.detour_prices[turn % len(params.detour_prices)]
    open_share = params.open_shares[turn % len(params.open_shares)]
    groups, spans = np.flatnonzero(graph.room)[:, None], np.column_stack([slots.starts, slots.ends])
    if len(graph.open) > params.pricing_arcs:
        groups, spans = groups.T, np.array([(0, horizon_min)])

    # For each span and origin, this holds the best profit so far and the tree that gives it. The least profit that
    # counts falls with the detour price, so that a fine search still finds routes.
    best = np.repeat(min(0.1, 2 * detour_price) / REWARD * np.diff(spans), len(graph.people), axis=1)
    choice = np.full(best.shape, -1)
    trees: list[tuple[Ints, Ints]] = []
    for group in groups:
        rest = graph.to_shelters_min(*group.tolist())
        trip = np.where(graph.people > 0, graph.trip_min[:, group].min(axis=1), np.inf).clip(max=horizon_min)
        last_arrival = graph.last_min[:, group].max(axis=1) + trip
        beta = duals.shelter[group]
        worth = 1 - duals.origin - beta.min()
        arrival = duals.instant + graph.time_min[duals.arc] + rest[graph.head[duals.arc]]
        closed_from = graph.closes_min + rest[graph.head]
        for k, (start, end) in enumerate(spans):
            # The profit without tolls is an upper bound, which often spares the tree.
            first = np.maximum(start, trip)
            cost = (trip + params.lateness_cost * (first + end) / 2) / horizon_min
            untolled = (worth - cost / REWARD).clip(0) * (np.minimum(end, last_arrival) - first).clip(0)
            if (untolled <= best[k]).all():
                continue

            met = (arrival <= end) & (arrival > start)
            tolls = sums(duals.arc[met], duals.toll[met], len(graph.tail))
            tolls[closed_from < start + open_share * (end - start)] = np.inf
            at_shelter = np.full(len(graph.room), np.inf)
            at_shelter[group] = (beta - beta.min()) * (end - start)
            least, arcs, offsets = graph.cheapest_ways(detour_price * graph.time_min + tolls, at_shelter)
            profit = untolled - (least - detour_price * trip)
            choice[k, (profit > best[k]) & (untolled > 0)] = len(trees)
            best[k] = np.maximum(best[k], profit)
            trees.append((arcs, offsets))

    routes = []
    for origin in np.flatnonzero((choice >= 0).any(axis=0)):
        chosen = choice[np.argsort(-best[:, origin], kind="stable")[:2], origin]
        for arcs, offsets in (trees[tree] for tree in chosen[chosen >= 0]):
            routes.append(graph.route(arcs[offsets[origin] : offsets[origin + 1]].copy()))
    return routes, len(trees)
