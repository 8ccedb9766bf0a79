"""Turning a free plan into orders, and the orders into a layer."""

import string
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.analyses.evacuate import ORDERS
from ....spec.text import listing, minutes, tr
from ...arrays import Bools, Floats
from ...models.clock import Clock
from ...models.evacuate.contraflow import Contraflow, traffic, turned
from ...models.evacuate.orders.forest import Group
from ...models.evacuate.orders.search import OrderSearch, Rules
from ...models.evacuate.orders.streets import Streets
from ...models.evacuate.problem import EvacuationProblem
from ...models.evacuate.search import Evacuation
from ...models.evacuate.tolerances import OVERLOAD
from ...storage.geopackage import make_table
from .inputs import Inputs
from .junctions import lane_counts, streets_of
from .layers import EvacuationLayers

WITH_CONTRAFLOW_EFFORT = 0.6  # for each of the two searches that contraflow needs
USUAL_LIMIT_S = 60  # the search for routes takes a tenth of this, and a growing share of a longer time limit
MUCH_LATER = 1.25  # times the free plan's end
LONG_ALONE = 0.85  # of the whole time: a point that fills its own route for so long sets the end


@dataclass(frozen=True)
class Orders:
    """Orders with the capacities and junctions that they keep to."""

    answer: Contraflow
    streets: Streets


def give_orders(inputs: Inputs, problem: EvacuationProblem, free: Contraflow, clock: Clock) -> Orders:
    """Find orders for the shelters that the free plan opened. Its bounds hold for them too."""
    options, opposite = inputs.study.options, inputs.opposite
    own_lanes, roads = lane_counts(inputs), len(inputs.roads.opposite)
    is_street = ~inputs.roads.network.is_door[inputs.roads.network.arcs.piece] & (options["mode"] == "drive")
    lane_per_min = options["lane_vph"] * options["persons_per_vehicle"] / 60
    sustained = problem.per_min.copy()
    sustained[:roads] = np.where(is_street, np.minimum(sustained[:roads], own_lanes * lane_per_min), sustained[:roads])
    problem = replace(problem, per_min=sustained, room=problem.room * free.solution.opened)
    known = [item.route for plan in (free.solution, free.without) for item in plan.departures]
    rules = Rules(
        waves=options["waves"],
        spread_min=inputs.spread_min,
        allow_forks=options["allow_forks"],
        seed=options["seed"],
    )
    offered = opposite >= 0
    effort = (WITH_CONTRAFLOW_EFFORT if offered.any() else 1.0) * max(options["time_limit"] / USUAL_LIMIT_S, 1) ** 2

    def lanes_with(widened: Bools) -> Floats:
        return np.asarray(own_lanes + widened[:roads] * own_lanes[opposite[:roads]])

    def solve(
        per_min: Floats, widened: Bools, start: list[Group], clock: Clock
    ) -> tuple[Evacuation, list[Group], Streets]:
        streets = streets_of(inputs, per_min[:roads], lanes_with(widened))
        search = OrderSearch(replace(problem, per_min=per_min), streets, rules, known, free.solution)
        departures, groups = search.solve(start, effort, clock)
        return replace(free.solution, departures=departures), groups, streets

    nothing = np.zeros(len(opposite), dtype=bool)
    without, groups, streets = solve(sustained, nothing, [], clock.share(1 / 2 if offered.any() else 1))
    plain = Orders(Contraflow(without, nothing, sustained, without), streets)
    if not offered.any():
        return plain

    # Routes that converge use a road in one direction only, so each direction may count on all its lanes.
    solution, _, wide = solve(sustained + offered * sustained[opposite], offered, groups, clock)
    people, peak = traffic(solution, len(opposite))
    shares = wide.shares(np.concatenate([opposite[:0], *(item.route.arcs for item in solution.departures)]))
    widened = offered & (people > 0) & ((peak > sustained * (1 + OVERLOAD)) | (shares[: len(opposite)] > 0))
    if people[opposite[widened]].any():  # at a fork they did not: keep to the free plan's directions
        widened = free.widened
        solution, _, wide = solve(turned(problem, opposite, widened), widened, [], clock)
    if not solution.beats(without):
        return plain
    answer = Contraflow(solution, widened, turned(problem, opposite, widened), without)
    return Orders(answer, wide)


def wave_names(from_min: Floats) -> np.ndarray:
    """Name each start's wave: A for the first, B for the next, and so on."""
    return np.array(list(string.ascii_uppercase), dtype=object)[np.unique(from_min, return_inverse=True)[1]]


def order_table(inputs: Inputs, layers: EvacuationLayers, departures: pd.DataFrame) -> pd.DataFrame:
    """List the orders by wave. A point that is split has a row for each of its groups."""
    origin, names = layers.origin, inputs.origins.names[layers.origin].copy()
    is_split = np.bincount(origin)[origin] > 1
    number = np.arange(len(origin)) - np.searchsorted(origin, origin) + 1
    names[is_split] = [
        tr("{name}, group {n}", name=name, n=n) for name, n in zip(names[is_split], number[is_split], strict=True)
    ]
    copied = ("origin", "shelter", "people", "from_min", "until_min", "leave_by_min", "last_min", "via", "wave")
    table = make_table(
        ORDERS,
        inputs.origins.points[origin],
        name=names,
        left=(inputs.people - layers.sent)[origin],
        **{name: departures[name].to_numpy() for name in copied},
    )
    return table.sort_values("from_min", kind="stable").reset_index(drop=True)


def order_figures(
    inputs: Inputs, free: Evacuation, ordered: Evacuation, orders: pd.DataFrame, junctions: pd.DataFrame
) -> dict[str, Any]:
    """Say what the orders cost beside the free plan, and warn where they bend their own rules."""
    monitor, options, outside = inputs.study.monitor, inputs.study.options, int(inputs.people[inputs.outside].sum())
    free_min, fewer = free.clearance_min + inputs.ready_min, free.evacuated - ordered.evacuated
    if fewer > 0:
        text = tr(
            "Orders shelter {n:,} fewer than the free plan, which splits points over several routes and times. Split "
            "the points that are left into smaller ones, or run without orders."
        )
        monitor.warn(text.format(n=fewer), cure=cures.option("orders"))
    if len(split := orders["origin"][orders["origin"].duplicated()].unique()):
        monitor.warn(
            tr("No shelter had room for all of these, so they are split into groups: {names}.", names=listing(split)),
            cure=cures.table("orders"),
        )
    if len(forks := junctions["name"][junctions["ways"] > 1]):
        text = tr("No routes were found that never part and still give everyone a place, so they part at: {names}.")
        if options["allow_forks"]:
            text = tr("To end sooner, routes part at: {names}. An officer must divide the traffic there.")
        monitor.warn(text.format(names=listing(forks)), cure=cures.table("junctions"))
    lasts = orders["until_min"] - orders["from_min"]
    if len(rushed := orders["name"][lasts < inputs.spread_min * (1 - OVERLOAD)]):
        text = tr("A zone leaves these less than the {minutes:g} min that people take to set off: {names}.")
        monitor.warn(text.format(minutes=inputs.spread_min, names=listing(rushed)), cure=cures.option("spread_min"))
    waves = orders.groupby("wave").agg(from_min=("from_min", "min"), points=("name", "size"), people=("people", "sum"))
    return {
        "free_min": free_min if free.evacuated else None,
        "free_evacuated": free.evacuated + outside,
        "orders_cost_min": ordered.clearance_min - free.clearance_min if free.evacuated and not fewer else None,
        "waves": [
            {"wave": row.Index, "from_min": float(row.from_min), "points": int(row.points), "people": int(row.people)}
            for row in waves.itertuples()
        ],
        "officers": int((junctions["need"] == "officer").sum()),
        "signs": int((junctions["need"] == "sign").sum()),
        "forks": len(forks),
    }


def warn_of_late_end(inputs: Inputs, answer: Contraflow, free: Evacuation, forks: int) -> None:
    """Say what holds the orders back if the free plan is much quicker: a point that fills its route, or convergence."""
    solution, monitor, options = answer.solution, inputs.study.monitor, inputs.study.options
    if free.clearance_min >= LONG_ALONE * solution.clearance_min:
        return
    alone = [
        item.route.origin
        for item in solution.departures
        if item.people / answer.per_min[item.route.arcs[1:-1]].min(initial=np.inf) + item.route.time_min
        >= LONG_ALONE * solution.clearance_min
    ]
    is_late = solution.clearance_min > MUCH_LATER * free.clearance_min + inputs.spread_min
    if alone:
        text = tr("Too many people for one route hold the end back: {names}. Split each into smaller points.")
        monitor.warn(text.format(names=listing(inputs.origins.names[alone])), cure=inputs.origins.to_edit(alone))
    elif is_late and len(solution.departures) > 1 and not (forks or options["allow_forks"]):
        text = tr(
            "These routes never part, and they end {time} after the free plan. If officers can divide the traffic at "
            "a few junctions, “Let routes part to end sooner” may win some of that back."
        )
        later_min = solution.clearance_min - free.clearance_min
        monitor.warn(text.format(time=minutes(later_min)), cure=cures.option("allow_forks"))
