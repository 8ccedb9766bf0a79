"""The roads that matter most to a plan, found by trying each change."""

import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.text import tr
from ...arrays import Floats, Ints, components, group_max, matches, owners_of, sums
from ...network.graph import Network
from ...parallel import serve
from ...storage.result import Outcome
from ..common.study import Study
from ..trials.kinds import make_trial, title_of
from ..trials.params import TrialParams
from ..trials.snapshot import restore_trial, try_states
from ..trials.trial import Trial
from .layers import Group, clear_table, greatest_first, lifelines_table, protect_table
from .lifelines import find_lifelines

Score = list[float]  # the figures of the trial's ranking, signed so that lower is better


@dataclass(frozen=True)
class _Changes:
    """The states of the roads to try, by number: first each group of obstacles cleared, then each link lost."""

    trial: Trial
    open_speed: Floats  # each piece's speed factor once no zone closes it
    groups: Sequence[Group]
    links: Ints

    @classmethod
    def of(cls, study: Study, trial: Trial, groups: Sequence[Group], links: Ints) -> "_Changes":
        all_open = replace(study.zones, kept_open=np.arange(len(study.plan.roads.tail)))
        return cls(trial, all_open.effects(trial.network.view, trial.network.pieces)[0], groups, links)

    def cleared(self, group: Group) -> Network:
        base = self.trial.network
        stays = ~np.isin(-1 - base.blocked_by, group)
        speed = np.where(np.isin(base.pieces.link, group), self.open_speed, base.speed_factor)
        nodes, by = base.blocked_nodes[stays], base.blocked_by[stays]
        shut_ways = base.shut_ways.take(~np.isin(-1 - base.shut_ways.owner, group))
        return replace(base, speed_factor=speed, blocked_nodes=nodes, blocked_by=by, shut_ways=shut_ways)

    def score(self, network: Network) -> Score:
        figures, trial = self.trial.figures(network), self.trial
        return [float(figures[key]) * (trial.sign if key == trial.measure else 1) for key in trial.ranking]

    def __call__(self, number: int) -> Score:
        if number < len(self.groups):
            return self.score(self.cleared(self.groups[number]))
        base, link = self.trial.network, self.links[number - len(self.groups)]
        return self.score(replace(base, speed_factor=np.where(base.pieces.link == link, 0.0, base.speed_factor)))


def serve_changes() -> None:
    """Take a share of the trials, as a helper of `run`."""
    serve(lambda state: _Changes.of(*restore_trial(state), state["groups"], np.array(state["links"])))


def run(study: Study) -> Outcome:
    """Clear each obstacle and each likely group of them, and lose each road in use, one at a time."""
    options, monitor, roads = study.options, study.monitor, study.plan.roads
    trial = make_trial(study)
    network = trial.network
    load = group_max(network.pieces.link, trial.load() * ~network.is_turn, len(roads.tail), 0)
    busiest = np.argsort(-load, kind="stable")[: np.count_nonzero(load)]
    lifelines = find_lifelines(trial, monitor)
    unchanged = np.zeros(len(lifelines.demand.point))
    by_item = np.column_stack([lifelines.demand.if_cut_off.get(key, unchanged) for key in trial.ranking])
    estimates = lifelines.total(by_item).round(6)
    gravest = greatest_first(estimates)
    links = pd.unique(np.concatenate([lifelines.links[gravest[: options["top"]]], busiest]))
    changes = _Changes.of(study, trial, [], links)
    changes = replace(changes, groups=_groups(changes, study))
    total, base = len(changes.groups) + len(links), np.array(changes.score(network))
    states = {"groups": changes.groups, "links": links.tolist()}
    scores = try_states(study, trial, "priorities", changes, total, tr("Trying each road"), 0, **states)
    worse = np.array(scores).reshape(-1, len(base)) - base
    worse = np.where(np.abs(worse) > 1e-6 * np.abs(base) + 1e-9, worse, 0).round(6)  # the solvers' own rounding
    if len(worse) < total:
        monitor.warn(
            tr(
                "The time limit allowed {done:,} of {total:,} trials: first the clearing, then the gravest and "
                "the busiest roads. Every road that alone leads to someone is ranked, if need be by an estimate. "
                "Raise the limit for complete rankings.",
                done=len(worse),
                total=total,
            ),
            cure=cures.option("time_limit"),
        )
    gains, losses = 0 - worse[: len(changes.groups)], worse[len(changes.groups) :]
    clear = clear_table(study, trial, list(changes.groups[: len(gains)]), gains)
    tried = links[: len(losses)]
    untried = gravest[~np.isin(lifelines.links[gravest], tried)]
    ranked, losses = np.append(tried, lifelines.links[untried]), np.vstack([losses, estimates[untried]])
    by_load = np.lexsort((ranked, -load[ranked]))  # of equal losses, the busier road's ranks first
    protect = protect_table(study, trial, ranked[by_load], losses[by_load], by_load >= len(tried))
    only_roads = lifelines_table(study, trial, lifelines)
    summary = {
        "status": "optimal" if len(worse) == total else "feasible",
        "gap": None,
        "measure": title_of(study, trial.measure),
        "first_to_clear": clear["name"][0] if len(clear) else None,
        "first_to_protect": protect["name"][0] if len(protect) else None,
        "tried": len(worse),
        "lifelines": len(only_roads) if trial.points else None,
        **{key: _records(table) for key, table in (("clear", clear), ("protect", protect))},
    }
    return summary, {"clear": clear, "protect": protect, "lifelines": only_roads}


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    values = table.drop(columns="geometry").astype(object)
    return values.where(values.notna(), None).to_dict("records")


def _groups(changes: _Changes, study: Study) -> list[Group]:
    """List the obstacles singly, and together where they lie on one road or one quickest route, or are few."""
    base, pieces, params = changes.trial.network, changes.trial.network.pieces, study.tuning[TrialParams]
    allowed = base.is_road
    on_piece: dict[int, set[int]] = {
        int(p): {int(pieces.link[p])} for p in np.flatnonzero(allowed & (base.speed_factor == 0))
    }
    for ends in (pieces.tail, pieces.head):
        stubs = np.flatnonzero(allowed & np.isin(ends, base.blocked_nodes))
        stub, block = matches(ends[stubs], base.blocked_nodes)
        for at, by in zip(stubs[stub].tolist(), base.blocked_by[block].tolist(), strict=True):
            on_piece.setdefault(at, set()).add(-1 - by)
    for at, by in zip(base.shut_ways.piece.tolist(), base.shut_ways.owner.tolist(), strict=True):
        on_piece.setdefault(at, set()).add(-1 - by)
    everything = sorted(set().union(*on_piece.values()))
    if not everything:
        return []

    def together(owner: Ints, piece: Ints) -> Counter[Group]:
        met: dict[int, set[int]] = {}
        hit = np.isin(piece, list(on_piece))
        for key, at in zip(owner[hit].tolist(), piece[hit].tolist(), strict=True):
            met.setdefault(key, set()).update(on_piece[at])
        return Counter(tuple(sorted(group)) for group in met.values())

    used = np.flatnonzero(allowed)
    ends, piece = np.concatenate([pieces.tail[used], pieces.head[used]]), np.tile(used, 2)
    bend = np.bincount(ends, minlength=base.node_count)[ends] == 2
    road = components(piece[bend], len(allowed) + ends[bend], len(allowed) + base.node_count)
    groups = together(road[used], used)
    free = changes.cleared(tuple(everything))
    paths = changes.trial.paths(free)
    quickest = np.argsort(paths.time_min, axis=None)[: min(params.most_routes, np.isfinite(paths.time_min).sum())]
    routes = paths.routes(*np.divmod(quickest, paths.time_min.shape[1]))
    groups += together(owners_of(routes.offsets), free.arcs.piece[routes.arcs])
    if len(everything) <= params.all_pairs_up_to:
        groups += Counter(itertools.combinations(everything, 2))
    several = sorted(
        (group for group in groups if len(group) > 1), key=lambda group: (len(group), -groups[group], group)
    )
    if len(several) > params.most_groups:
        study.monitor.warn(
            tr(
                "Of {n:,} groups of obstacles, the {most} smallest were tried.", n=len(several), most=params.most_groups
            ),
            cure=cures.table("clear"),
        )

    # A closed link deep inside a zone, with no open road or mark at either end, cannot help on its own.
    ends_in_use = (ends[~base.is_turn[base.arcs.piece]] for ends in (base.arcs.tail, base.arcs.head))
    touching = np.zeros(base.node_count, dtype=bool)
    touching[base.place[np.concatenate([*ends_in_use, *(marks.node[marks.usable] for marks in study.attached)])]] = True
    contacts = sums(pieces.link, (1.0 * touching[pieces.tail] + touching[pieces.head]) * ~base.is_turn, 0)
    return [*((one,) for one in everything if one < 0 or contacts[one] > 1), *several[: params.most_groups]]
