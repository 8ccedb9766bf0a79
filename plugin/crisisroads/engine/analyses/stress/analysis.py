"""A plan under random road failures."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.analyses.stress import STRESS
from ....spec.text import figure, tr
from ....spec.triage import severity_key
from ...arrays import Bools, Floats
from ...network.graph import Network
from ...parallel import serve
from ...storage.geopackage import make_table
from ...storage.result import Outcome
from ..common.study import Study
from ..trials.kinds import make_trial, title_of
from ..trials.snapshot import restore_trial, try_states
from ..trials.trial import Figures, Trial

FIGURES, POINTS = STRESS.own_outputs
SAME_SHARE = 1e-6  # a smaller change of a figure is the solvers' rounding


@dataclass(frozen=True)
class _Draws:
    """Draw n has a random stream of its own, so no figure depends on which core took it."""

    trial: Trial
    seed: int

    def after(self, failed: Bools) -> Network:
        network = self.trial.network
        return replace(network, speed_factor=np.where(failed, 0.0, network.speed_factor), settled=True)

    def __call__(self, number: int) -> tuple[Figures, list[int], int]:
        """Return a draw's figures, the points that it cuts off, and how many open pieces of road fail."""
        base = self.trial.network
        failed = np.random.default_rng([self.seed, number]).random(len(base.share)) < base.fail_prob
        network = self.after(failed)
        failures = failed & base.view.allowed[base.pieces.link] & (base.speed_factor > 0)
        figures = {key: float(value) for key, value in self.trial.figures(network).items()}
        return figures, np.flatnonzero(self.trial.cut_off(network)).tolist(), int(failures.sum())


def serve_draws() -> None:
    """Take a share of the draws, as a helper of `run`."""
    serve(lambda snapshot: _Draws(restore_trial(snapshot)[1], snapshot["options"]["seed"]))


def run(study: Study) -> Outcome:
    """Plan once for each draw of failures, and sum the figures up."""
    options, monitor = study.options, study.monitor
    trial = make_trial(study)
    draws = _Draws(trial, options["seed"])
    if not trial.network.fail_prob.any():
        monitor.warn(
            tr(
                "No road has a chance of failure, so all simulated disasters are alike. Use “Roads that may fail”, or "
                "a zone."
            ),
            cure=cures.step("risk"),
        )
    intact = trial.figures(draws.after(np.zeros(len(trial.network.share), dtype=bool)))
    found = try_states(study, trial, "stress", draws, options["draws"], tr("Simulating failures"), least=1)
    if len(found) < options["draws"]:
        monitor.warn(
            tr(
                "The time limit allowed {done:,} of the {asked:,} simulated disasters. Raise it for more.",
                done=len(found),
                asked=options["draws"],
            ),
            cure=cures.option("time_limit"),
        )
    # A mean trip is missing from a draw in which nobody travels, and that draw then does not count for it.
    table = pd.DataFrame([figures for figures, _, _ in found], dtype=float)
    columns = {"intact": pd.Series(intact), "mean": table.mean(), "error": table.sem()}
    columns |= {key: table.quantile(share, interpolation="nearest") for key, share in (("p05", 0.05), ("p95", 0.95))}
    stats = {
        key: {name: None if np.isnan(v) else float(v) for name, v in column.items()} for key, column in columns.items()
    }
    watched = _watched(trial, table, intact)
    summary: dict[str, Any] = {
        "status": "feasible",
        "gap": None,
        "draws": len(found),
        **stats,
        "headline": title_of(study, watched),
        "headline_intact": stats["intact"][watched],
        "headline_mean": stats["mean"][watched],
        "headline_range": tr("{low} to {high}", low=figure(stats["p05"][watched]), high=figure(stats["p95"][watched])),
        "mean_failures": float(np.mean([failures for _, _, failures in found])),
        "histogram": _histogram(table[watched].to_numpy()),
        "histogram_title": title_of(study, watched),
        "by_severity": [
            {"severity": level, **{f"{k}_unassigned": stats[k][severity_key(trial.measure, level)] for k in stats}}
            for level in trial.levels
        ],
    }
    points = trial.points
    times_cut_off = np.zeros(len(points.names) if points else 0)
    for _, cut_off, _ in found:
        times_cut_off[cut_off] += 1
    chance = times_cut_off / len(found)
    severities = {"severity": trial.severity} if trial.levels else {}
    return summary, {
        "figures": make_table(
            FIGURES,
            figure=[title_of(study, name) for name in table],
            **{k: c[table.columns] for k, c in columns.items()},
        ),
        "points": points.to_table(POINTS, slice(None), cut_off_prob=chance, **severities)
        if points
        else make_table(POINTS),
    }


def _watched(trial: Trial, table: pd.DataFrame, intact: Figures) -> str:
    """Choose the headline: the measure if failures change it, or else the first figure of the ranking that they do.

    So travel is never watched where it falls because milder cases take the beds of severe ones.
    """
    changed = (key for key in (trial.measure, *trial.ranking) if not np.allclose(table[key], intact[key], SAME_SHARE))
    return next(changed, trial.measure)


def _histogram(values: Floats) -> list[dict[str, float]]:
    """Count the draws in up to 24 bars of equal width: a whole number wide where the values are whole."""
    width = float(np.ptp(values)) / 24
    width = np.ceil(width) or 1.0 if (values == np.rint(values)).all() else width or 1.0
    bars, counts = np.unique(np.rint((values - values.min()) / width), return_counts=True)
    return [
        {"value": float(values.min() + bar * width), "width": float(width), "draws": int(n)}
        for bar, n in zip(bars, counts, strict=True)
    ]
