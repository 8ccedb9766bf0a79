"""From a plan through a model to result layers and a summary. Each analysis is the folder of its name."""

import hashlib
import importlib
import json
import time
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from ...spec import cures
from ...spec.analyses import Analysis
from ...spec.text import tr
from ...spec.version import __version__
from ..monitor import Monitor
from ..params import Tuning
from ..storage.plan import Plan
from ..storage.result import Outcome, Result
from .common.obstacles import NamedRoutes
from .common.priority import report_cut_off
from .common.restrictions import warn_of_closing_times, warn_of_size_detours
from .common.study import Study
from .damage.analysis import damaged_roads

_NO_NAMES = ("wave", "via", "level", "area")  # texts of a route that say neither who travels nor from or to where


def module_of(analysis: Analysis) -> ModuleType:
    """Load an analysis, and its solvers with it."""
    return importlib.import_module(f"{__name__}.{analysis.name}.analysis")


def run_analysis(
    analysis: Analysis, plan: Plan, options: Mapping[str, Any], monitor: Monitor, started: float, tuning: Tuning
) -> Result:
    """Run an analysis with checked options. `started` is the job's start on the monotonic clock."""
    listener = replace(monitor)  # it shares the warnings, and turns an early outcome into a result
    study = Study(plan, options, listener, tuning)
    study.started = started
    if hear := monitor.on_draft:
        listener.on_draft = lambda outcome: hear(_result(analysis, study, options, started, outcome))
    figures, layers = module_of(analysis).run(study)
    study.warn_if_late()
    if study.network and analysis.routes != ():
        routes = _routes(analysis, layers)
        drawn = [layers[name].geometry.to_numpy() for name in analysis.routes or ()]
        lines = np.concatenate([np.empty(0, dtype=object), *drawn])
        warn_of_size_detours(study, study.network, lines)
        warn_of_closing_times(study, study.network, lines, follow_roads=routes is not None)
        study.obstacles.warn_of_bypasses(study, study.network, routes)
    figures["cut_off_facilities"] = report_cut_off(study, analysis, figures, layers)
    if analysis.serves_nobody(figures):
        study.warnings.warn(
            tr("Nobody is served. Read why below, mend that, and run again."), first=True, cure=cures.step("prepare")
        )
    return _result(analysis, study, options, started, (figures, layers))


def _result(analysis: Analysis, study: Study, options: Mapping[str, Any], started: float, outcome: Outcome) -> Result:
    """Check the closures, and add what every result has. The figure `attachments` is kept out of the summary."""
    if study.network:
        study.obstacles.check(study.network)
    (figures, layers), rejected = outcome, study.rejected_table()
    attachments = figures.pop("attachments", {})
    summary = {
        "analysis": analysis.name,
        **figures,
        "seconds": time.monotonic() - started,
        "warnings": list(study.monitor.warnings),
        "cures": [study.monitor.cures.get(text) for text in study.monitor.warnings],
        "rejected": rejected[["layer", "name", "reason"]].to_dict("records"),
        "options": dict(options),
        "created": datetime.now().astimezone().isoformat(" ", "milliseconds"),
        "version": __version__,
        "scenario": options["scenario"],
        "seed": options["seed"],
        "inputs": study.fingerprints,
        "fingerprint": hashlib.sha256(json.dumps(study.fingerprints, sort_keys=True).encode()).hexdigest()[:16],
        "last_fids": {name: int(table.index.max()) for name, table in study.plan.marks.items() if len(table)},
        "plan_revision": study.plan.info.get("revision"),
    }
    return Result(
        analysis,
        summary,
        {**layers, "rejected": rejected, "doubts": study.warnings.table(), "damaged": damaged_roads(study.network)},
        attachments,
    )


def _routes(analysis: Analysis, layers: Mapping[str, pd.DataFrame]) -> list[NamedRoutes] | None:
    """Return the lines that show where traffic goes: None if it goes by ways that the result does not draw."""
    if analysis.routes is None:
        return None
    routes = []
    for layer in analysis.own_outputs:
        if layer.name in analysis.routes:
            table = layers[layer.name]
            if "length_m" in table and table["length_m"].isna().any():
                return None
            texts = [item.name for item in layer.fields if item.kind == "text" and item.name not in _NO_NAMES]
            routes.append((table.geometry.to_numpy(), table[texts]))
    return routes
