"""Relief plans as result layers."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ....spec.analyses.relief import RELIEF
from ....spec.layers import Layer
from ....spec.text import tr
from ...arrays import Objects
from ...models.relief.problem import NONE, ReliefSolution
from ...network.areas import AreaMesh
from ...network.reach import find_reach, own_reaches
from ..common.rows import Rows, table_of
from .causes import reasons, unmet_causes
from .inputs import ReliefInputs

CENTRES, OBSTACLES, UNMET, ASSIGNMENTS, REACH, COSTS, LEVELS = RELIEF.own_outputs

Traced = dict[tuple[int, int, int], dict[str, Any]]  # a route's line and figures, by type, site and point


def deliveries_of(inputs: ReliefInputs, plan: ReliefSolution) -> list[tuple[int, int, int, int]]:
    """List the level, type, site and point of each assignment of a point that has demand."""
    level, point = np.nonzero((plan.site != NONE) & (inputs.problem.demand > 0))
    site = plan.site[level, point]
    return list(zip(level.tolist(), plan.kind[site].tolist(), site.tolist(), point.tolist(), strict=True))


def trace(inputs: ReliefInputs, plans: Sequence[ReliefSolution]) -> Traced:
    """Follow and check every route of the plans, once each."""
    used, traced = {item[1:] for plan in plans for item in deliveries_of(inputs, plan)}, Traced()
    for kind, trips in enumerate(inputs.supply):
        keys = sorted(key for key in used if key[0] == kind)
        if keys:
            _, site, point = np.array(keys).T
            lines, columns = trips.routes(inputs.site_rows[site], point)
            for n, key in enumerate(keys):
                traced[key] = {"geometry": lines[n], **{name: values[n] for name, values in columns.items()}}
    return traced


def make_layers(
    inputs: ReliefInputs, plans: Sequence[ReliefSolution], traced: Traced, beyond: Objects, in_the_way: Objects
) -> dict[str, pd.DataFrame]:
    """Make every layer. `beyond` and `in_the_way` hold a cause, or None, for each point."""
    rows: dict[Layer, Rows] = defaultdict(list)
    areas = _areas(inputs, plans)
    for number, plan in enumerate(plans):
        centres = _centres(inputs, plan)
        made = {
            CENTRES: list(centres.values()),
            UNMET: _unmet(inputs, plan, beyond),
            ASSIGNMENTS: _assignments(inputs, plan, traced),
            REACH: [{**row, "geometry": areas[key]} for key, row in centres.items() if key in areas],
            COSTS: _costs(inputs, plan),
            LEVELS: _levels(inputs, plan),
        }
        for layer, items in made.items():
            rows[layer] += [{**item, "plan": number} for item in items]
    point, shapes = np.flatnonzero(in_the_way), inputs.points.points
    rows[OBSTACLES] = [
        {"geometry": shapes[i], "name": inputs.points.names[i], "cause": in_the_way[i], "reason": reason}
        for i, reason in zip(point, reasons(inputs, point, in_the_way[point]), strict=True)
    ]
    return {layer.name: table_of(layer, rows[layer]) for layer in RELIEF.own_outputs}


def _centres(inputs: ReliefInputs, plan: ReliefSolution) -> dict[tuple[int, int], dict[str, Any]]:
    problem, sites, shapes = inputs.problem, inputs.sites, inputs.sites.points
    return {
        (k, j): {
            "geometry": shapes[row],
            "site": sites.names[row],
            "type": inputs.types[k],
            "stock": plan.stock[j],
            "max_stock": problem.max_stock[k] if np.isfinite(problem.max_stock[k]) else np.nan,
            "shortfall": plan.shortfall[:, j].max(),
            "cost": problem.fixed_cost[k] + problem.stock_cost[k] * plan.stock[j],
            "walk_m": sites.walk_m[row],
        }
        for j, (k, row) in enumerate(zip(plan.kind.tolist(), inputs.site_rows, strict=True))
        if k != NONE
    }


def _assignments(inputs: ReliefInputs, plan: ReliefSolution, traced: Traced) -> Rows:
    site_names = inputs.site_names
    return [
        {
            **traced[k, j, i],
            "site": site_names[j],
            "point": inputs.points.names[i],
            "packages": plan.packages[s, i],
            "demand": inputs.problem.demand[s, i],
            "level": inputs.levels[s],
        }
        for s, k, j, i in deliveries_of(inputs, plan)
    ]


def _unmet(inputs: ReliefInputs, plan: ReliefSolution, beyond: Objects) -> Rows:
    demand, shapes = inputs.problem.demand, inputs.points.points
    level, point = np.nonzero(plan.packages < demand * (1 - 1e-7))
    causes = unmet_causes(plan, beyond)[level, point]
    return [
        {
            "geometry": shapes[i],
            "name": inputs.points.names[i],
            "unmet": demand[s, i] - plan.packages[s, i],
            "demand": demand[s, i],
            "cause": cause,
            "reason": reason,
            "level": inputs.levels[s],
        }
        for s, i, cause, reason in zip(level, point, causes, reasons(inputs, point, causes), strict=True)
    ]


def _costs(inputs: ReliefInputs, plan: ReliefSolution) -> Rows:
    titles = {"building": tr("Building"), "stock": tr("Stock"), "transport": tr("Expected transport")}
    if inputs.problem.shortfall_cost is not None:
        titles["shortfall"] = tr("Expected beyond the stock")
    if inputs.problem.deviation_weight:
        titles["deviation"] = tr("Weight on steadiness")
    return [
        {"part": title, "cost": plan.parts[key], "share_pct": 100 * plan.parts[key] / (plan.cost or np.nan)}
        for key, title in titles.items()
    ]


def _levels(inputs: ReliefInputs, plan: ReliefSolution) -> Rows:
    problem, before = inputs.problem, plan.parts["building"] + plan.parts["stock"]
    demand, met, shortfall = problem.demand.sum(axis=1), plan.packages.sum(axis=1), plan.shortfall.sum(axis=1)
    return [
        {
            "name": name,
            "coverage_pct": 100 * met[s] / demand[s] if demand[s] else np.nan,
            "demand": demand[s],
            "unmet": demand[s] - met[s],
            "probability": problem.probability[s],
            "shortfall": shortfall[s],
            "cost": before + plan.transport[s] + (problem.shortfall_cost or 0.0) * shortfall[s],
        }
        for s, name in enumerate(inputs.levels)
    ]


def _areas(inputs: ReliefInputs, plans: Sequence[ReliefSolution]) -> dict[tuple[int, int], Any]:
    """Draw the land that each centre reaches, by type and site. With no time limit there is nothing to draw."""
    limit, sites, areas = inputs.study.options["max_min"], inputs.sites, dict[tuple[int, int], Any]()
    for k, trips in enumerate(inputs.supply if limit is not None else ()):
        used, network = np.flatnonzero(np.any([plan.kind == k for plan in plans], axis=0)), trips.network
        if not len(used):
            continue
        rows = inputs.site_rows[used]
        roots, start = sites.node[rows], sites.walk_min[rows]
        widest = find_reach(network, roots, start, limit=limit).within(limit)
        mesh = AreaMesh(network, widest, margin_m=80.0)
        for j, reach in zip(used.tolist(), own_reaches(network, roots, start, inward=False, limit=limit), strict=True):
            inputs.study.monitor.step(0.88, tr("Drawing the areas of reach"))
            if not (area := mesh.area(reach.within(limit))).is_empty:
                areas[k, j] = area
    return areas
