"""Checks a relief plan, by working its cost and coverage out again from its centres and deliveries."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isclose
from typing import Any, NamedTuple

from ...spec.text import tr
from ..arrays import Floats
from . import require

SLACK = 1e-6


class Delivery(NamedTuple):
    """What one site sends to one point at one level of demand, with the time and length of its checked route."""

    level: int
    point: int
    site: int
    packages: float
    time_min: float
    km: float


@dataclass(frozen=True)
class ReliefRules:
    """What was asked. `time_min[type, site, point]` holds every trip, and the costs are by type."""

    options: Mapping[str, Any]
    demand: Floats
    probability: Floats
    time_min: Floats
    required: Sequence[int]
    max_stock: Floats
    fixed_cost: Floats
    stock_cost: Floats
    km_cost: Floats


def check_relief(
    rules: ReliefRules,
    centres: Mapping[int, tuple[int, float]],
    deliveries: Sequence[Delivery],
    stated: Mapping[str, Any],
) -> None:
    """Check centres, given as a type and a stock by site, their deliveries, and the figures stated for them."""
    options, demand, chances = rules.options, rules.demand, rules.probability.tolist()
    limit = 1e300 if options["max_min"] is None else options["max_min"] + 1e-9
    require(set(rules.required) <= set(centres), tr("a required site has no centre"))
    built = 0.0
    for kind, stock in centres.values():
        require(0 <= stock <= rules.max_stock[kind] * (1 + SLACK), tr("a centre is stocked beyond its limit"))
        built += rules.fixed_cost[kind] + rules.stock_cost[kind] * stock

    tied = {(item.level, item.point) for item in deliveries}
    require(len(tied) == len(deliveries), tr("a point is tied to two centres"))
    require([item.site in centres for item in deliveries], tr("a delivery comes from a site with no centre"))
    require([item.time_min <= limit for item in deliveries], tr("a trip is longer than allowed"))
    require(
        [0 <= item.packages <= demand[item.level, item.point] * (1 + SLACK) for item in deliveries],
        tr("a point gets more than its demand"),
    )
    if not options["allow_unreached"]:
        needs = (demand > 0) & (rules.time_min <= limit).any(axis=(0, 1))
        require(set(zip(*needs.nonzero(), strict=True)) <= tied, tr("a point has no centre in reach"))

    costs, unmet = [built] * len(chances), demand.sum(axis=1).tolist()
    given = defaultdict[tuple[int, int], float](float)
    for item in deliveries:
        costs[item.level] += item.packages * item.km * rules.km_cost[centres[item.site][0]]
        unmet[item.level] -= item.packages
        given[item.level, item.site] += item.packages
    fines = 0.0
    for (level, site), packages in given.items():
        if options["shortfall_cost"] is None:
            require(packages <= centres[site][1] * (1 + SLACK) + SLACK, tr("a centre gives out more than its stock"))
        else:
            fines += chances[level] * options["shortfall_cost"] * max(packages - centres[site][1], 0)

    def mean(values: Sequence[float]) -> float:
        return sum(chance * value for chance, value in zip(chances, values, strict=True))

    def robust(values: Sequence[float]) -> float:
        return mean(values) + options["deviation_weight"] * mean([abs(value - mean(values)) for value in values])

    expected = mean(demand.sum(axis=1).tolist())
    cost, coverage = robust(costs) + fines, 1 - robust(unmet) / expected
    require(isclose(cost, stated["cost"], rel_tol=SLACK, abs_tol=1e-9), tr("the cost does not add up"))
    require(
        abs(1 - mean(unmet) / expected - stated["coverage"]) + abs(coverage - stated["robust_coverage"]) <= SLACK,
        tr("the coverage does not add up"),
    )
    require(options["budget"] is None or cost <= options["budget"] * (1 + SLACK), tr("the cost is over the budget"))
    require(
        options["min_coverage"] is None or coverage >= options["min_coverage"] - SLACK,
        tr("less demand is met than was asked"),
    )
