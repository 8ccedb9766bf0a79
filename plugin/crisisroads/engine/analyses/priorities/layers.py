"""The rankings as result layers."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ....spec.analyses.priorities import PRIORITIES
from ....spec.text import figure, listing, tr
from ....spec.triage import severity_key, split_key
from ...arrays import Bools, Floats, Ints
from ...network.road_names import road_names
from ...storage.geopackage import make_table
from ..common.study import Study
from ..trials.kinds import title_of
from ..trials.trial import Trial
from .lifelines import Lifelines

CLEAR, PROTECT, LIFELINES = PRIORITIES.own_outputs
MOST_NAMES = 4

Group = tuple[int, ...]  # obstacles: a closed link by its number, a block as -1 minus its number


def greatest_first(changes: Floats) -> Ints:
    """Order rows lexicographically, and leave out those that are not above zero. Equal ones keep their order."""
    order = np.lexsort(-changes.T[::-1])
    leading = changes[np.arange(len(changes)), (changes != 0).argmax(axis=1)]
    return order[leading[order] > 0]


def clear_table(study: Study, trial: Trial, groups: list[Group], gains: Floats) -> pd.DataFrame:
    """Rank what helps. A group is listed only if it gains more than its members do one by one, or any part of it."""
    gain_of, nothing = dict(zip(groups, gains, strict=True)), np.zeros(len(trial.ranking))

    def worth_listing(group: Group) -> bool:
        apart = sum((gain_of.get((one,), nothing) for one in group if len(group) > 1), nothing)
        parts = [gain for other, gain in gain_of.items() if set(other) < set(group)]
        return all(tuple(np.round(gain_of[group] - gain, 4)) > tuple(nothing) for gain in (apart, *parts))

    smallest_first = np.argsort([len(group) for group in groups], kind="stable")
    best = (groups[i] for i in smallest_first[greatest_first(gains[smallest_first])])
    ranked = list(itertools.islice(filter(worth_listing, best), study.options["top"]))
    roads, blocks = study.plan.roads.table, study.obstacles
    names, shapes, cuts = [], [], study.blocks + blocks.shut.ends
    for group in ranked:
        closed, lifted = [one for one in group if one >= 0], [-1 - one for one in group if one < 0]
        links = np.union1d(closed, cuts.link[np.isin(cuts.owner, lifted)]).astype(np.int64)
        names.append(
            listing(dict.fromkeys([*blocks.names[lifted], *road_names(study.plan.roads, np.array(closed))]), MOST_NAMES)
        )
        shapes.append(shapely.MultiLineString(list(roads.geometry.iloc[links])))
    return make_table(
        CLEAR,
        np.array(shapes, dtype=object),
        rank=np.arange(1, len(ranked) + 1),
        name=names,
        obstacles=[len(group) for group in ranked],
        effect=[_effect(study, trial, -gain_of[group]) for group in ranked],
        **_change_columns(trial, [gain_of[group] for group in ranked], "gain", "travel_saved"),
    )


def protect_table(study: Study, trial: Trial, links: Ints, losses: Floats, estimated: Bools) -> pd.DataFrame:
    """Rank the links whose loss hurts."""
    order = greatest_first(losses)[: study.options["top"]]
    lost = study.plan.roads.table.iloc[links[order]]
    return make_table(
        PROTECT,
        lost.geometry.to_numpy(),
        rank=np.arange(1, len(order) + 1),
        name=road_names(study.plan.roads, links[order]),
        estimated=estimated[order].astype(np.int64),
        road_id=lost.index.to_numpy(),
        effect=[_effect(study, trial, loss) for loss in losses[order]],
        **_change_columns(trial, list(losses[order]), "loss", "travel_added"),
    )


def _effect(study: Study, trial: Trial, worsening: Floats) -> str:
    """Put the change that decides a rank into words."""
    key, change = next(pair for pair in zip(trial.ranking, worsening.tolist(), strict=True) if pair[1])
    rises = change * (trial.sign if key == trial.measure else 1) > 0
    text = tr("{figure}: {n} more") if rises else tr("{figure}: {n} fewer")
    return text.format(figure=title_of(study, key), n=figure(abs(change)))


def _change_columns(trial: Trial, changes: list[Floats], measure: str, travel: str) -> dict[str, Any]:
    """Return, under these names, the changes in all, and those of the severity that decides each one's rank."""
    rows = [dict(zip(trial.ranking, change.tolist(), strict=True)) for change in changes]
    levels = [split_key(next(key for key, value in row.items() if value))[1] for row in rows]
    columns: dict[str, Any] = {"severity": np.array(levels, dtype=object)}
    for name, key in ((measure, trial.measure), (travel, trial.travel or "")):
        columns[name] = [row.get(key, 0.0) for row in rows]
        columns[f"severity_{name}"] = [
            np.nan if level is None else row.get(severity_key(key, level), np.nan)
            for row, level in zip(rows, levels, strict=True)
        ]
    return columns


def lifelines_table(study: Study, trial: Trial, lifelines: Lifelines) -> pd.DataFrame:
    """List them all, by how many they cut off, the most severe first."""
    if trial.points is None:
        return make_table(LIFELINES)
    demand, cuts = lifelines.demand, lifelines.cuts
    amount = lifelines.total(demand.amount)
    by_level = lifelines.total(demand.amount[:, None] * (demand.severity[:, None] == np.array(trial.levels)))
    points = [np.unique(demand.point[cuts.indices[start:end]]) for start, end in itertools.pairwise(cuts.indptr)]
    order = greatest_first(np.column_stack([by_level, amount, [len(some) for some in points]]))
    lost = study.plan.roads.table.iloc[lifelines.links[order]]
    return make_table(
        LIFELINES,
        lost.geometry.to_numpy(),
        rank=np.arange(1, len(order) + 1),
        name=road_names(study.plan.roads, lifelines.links[order]),
        cut_off=amount[order],
        severity=np.array([trial.levels[row.argmax()] if row.any() else None for row in by_level[order] > 0], object),
        points=[len(points[i]) for i in order],
        leads_to=[listing(trial.points.names[points[i]], MOST_NAMES) for i in order],
        road_id=lost.index.to_numpy(),
    )
