"""Driving a solution, and having no plan, through SUMO, and saying whether the promise holds."""

import itertools
import time
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from .....spec import cures
from .....spec.analyses.evacuate_layers import QUEUES
from .....spec.text import tr
from ....storage.geopackage import make_table
from ..inputs import EvacuationInputs
from .params import SumoParams
from .replay import SumoRun, replay
from .scenario import Scenarios


def second_opinion(
    inputs: EvacuationInputs, simulator: Path, scenarios: Scenarios, figures: dict[str, Any]
) -> pd.DataFrame:
    """Add the simulated figures and curves to the promised ones, warn where they differ, and return the queues."""
    runs = _run_all(inputs, simulator, scenarios, figures["safe_over_time"][-1]["minute"])
    ours, theirs = max(runs["solution"], key=_badness), max(runs["nearest"], key=_badness, default=None)
    outside, params = inputs.already_safe, inputs.study.tuning[SumoParams]
    # Those whom the promise counts as caught are first of all those who have no car in the simulation.
    elsewhere = int(inputs.people.sum()) - outside - round(len(ours.is_late) * ours.people_each)
    more_caught = ours.late - max((figures.get("caught") or 0) - elsewhere, 0)
    ninety_min, promised_min = ours.minute_of(0.9), figures["ninety_min"] or 0.0
    allowed_min = max(params.tolerance * (promised_min - inputs.ready_min), params.least_difference_min)
    is_on_time = ninety_min is None or abs(ninety_min - promised_min) <= allowed_min
    found = figures["simulated"] = {
        "model": inputs.study.options["simulator"],
        "keeps_left": scenarios["keeps_left"],
        "cars": len(ours.is_late),
        "holds": is_on_time and more_caught <= 0 and not ours.stuck,
        "ninety_min": ninety_min,
        "clearance_min": ours.minute_of(1),
        "runs_min": [run.minute_of(1) for run in runs["solution"]],
        "stuck": ours.stuck,
        "late": ours.late,
        "moved_on": ours.moved_on,
        "unplanned_ninety_min": theirs and theirs.minute_of(0.9),
        "nearest_min": theirs and theirs.minute_of(1),
        "nearest_runs_min": [run.minute_of(1) for run in runs["nearest"]],
        "nearest_late": theirs and theirs.late,
        "nearest_moved_on": theirs and theirs.moved_on,
    }
    figures["simulated_min"] = found["clearance_min"]
    figures |= {f"simulated_{key}": found[key] for key in ("ninety_min", "unplanned_ninety_min", "nearest_min")}
    _add_curves(figures["safe_over_time"], {"simulated": ours, "simulated_nearest": theirs}, outside)
    if theirs:
        _warn_of_no_plan(inputs, ours, theirs)
    _warn_of_promise(inputs, ours, None if is_on_time else promised_min, more_caught)
    return _queues(inputs, scenarios, ours)


def _run_all(
    inputs: EvacuationInputs, simulator: Path, scenarios: Scenarios, promised_min: float
) -> dict[str, list[SumoRun]]:
    """Run each case that moves someone, once for every seed. `promised_min` is the later of their promised ends."""
    study, began = inputs.study, time.monotonic()
    options, params = study.options, study.tuning[SumoParams]
    texts = {"solution": tr("Simulating the solution"), "nearest": tr("Simulating an evacuation with no plan")}
    cases = [name for name in texts if any(item["counted"] for item in scenarios["cases"][name]["streams"])]
    jobs = list(itertools.product(cases, range(options["seed"], options["seed"] + options["simulations"])))
    span_min = max(promised_min - inputs.ready_min, params.least_difference_min)

    def step(done: int, minute: float) -> None:
        share = float(np.clip((minute - inputs.ready_min) / span_min, 0, 1))
        study.monitor.step(0.7 + 0.2 * (done + share) / len(jobs), texts[jobs[done][0]])

    runs, end_min = {name: list[SumoRun]() for name in texts}, inputs.ready_min + params.patience * span_min + 60
    for done, (name, seed) in enumerate(jobs):
        step(done, 0)
        run = replay(simulator, scenarios, name, options["simulator"], seed, end_min, partial(step, done), params)
        runs[name].append(run)
    study.started += time.monotonic() - began  # the time limit is for the search
    return runs


def _badness(run: SumoRun) -> tuple[int, int, float]:
    return run.late, run.stuck, run.minute_of(0.9) or np.inf


def _add_curves(points: list[dict[str, Any]], runs: Mapping[str, SumoRun | None], outside: int) -> None:
    """Add each run's people in safety to the chart's points, which go on until the last simulated arrival."""
    curves = {name: (run.safe_min, run.people_each) for name, run in runs.items() if run}
    last, end_min = points[-1], max(times[np.isfinite(times)].max(initial=0) for times, _ in curves.values())
    if end_min > last["minute"]:
        points += [{**last, "minute": minute} for minute in np.linspace(last["minute"], end_min)[1:].tolist()]
    for point, (name, (times, people_each)) in itertools.product(points, curves.items()):
        point[name] = outside + round(times.searchsorted(point["minute"], "right") * people_each)


def _warn_of_no_plan(inputs: EvacuationInputs, ours: SumoRun, theirs: SumoRun) -> None:
    warn, planned_min, unplanned_min = inputs.study.monitor.warn, ours.minute_of(0.9) or 0, theirs.minute_of(0.9) or 0
    params = inputs.study.tuning[SumoParams]
    is_sooner = planned_min - unplanned_min > max(params.notable_share * unplanned_min, params.least_difference_min)
    if theirs.stuck:
        text = tr("With no plan, the simulated traffic locks up with {n:,} people on the roads.")
        warn(text.format(n=theirs.stuck), cure=cures.table("departures"))
    elif is_sooner and len(theirs.safe_min) >= len(ours.safe_min):
        text = tr("In the simulator, having no plan is sooner: nine in ten are in by minute {n:,.0f}, not {ours:,.0f}.")
        warn(text.format(n=unplanned_min, ours=planned_min), cure=cures.table("queues"))
    if max(run.moved_on / len(run.is_late) for run in (ours, theirs)) > params.notable_share:
        text = tr(
            "The simulator had to move on cars that were stuck: {ours:,} times with this solution, and {theirs:,} "
            "times with no plan. Real jams may last longer than its times say."
        )
        warn(text.format(ours=ours.moved_on, theirs=theirs.moved_on), cure=cures.table("queues"))


def _warn_of_promise(inputs: EvacuationInputs, ours: SumoRun, missed_min: float | None, more_caught: int) -> None:
    """Say first why the simulator disagrees. `missed_min` is the promised time for nine tenths, unless it was kept."""
    warn, ninety_min = partial(inputs.study.warnings.warn, first=True), ours.minute_of(0.9) or 0.0
    if more_caught > 0:
        text = tr(
            "In the simulator, a zone catches {n:,} more people than promised. Give the zones earlier times, for a "
            "margin."
        )
        warn(text.format(n=more_caught), cure=cures.marks("hazards"))
    if ours.stuck:
        text = tr("The promise fails in the simulator: traffic locks up, and {n:,} people never arrive. See “Queues”.")
        warn(text.format(n=ours.stuck), cure=cures.table("queues"))
    elif missed_min is not None:
        text = tr(
            "The promise fails in the simulator: nine in ten are in by minute {simulated:,.0f}, not {promised:,.0f}. "
            "See “Queues”. Post officers there, or lower “Share of road capacity”."
        )
        if ninety_min < missed_min:
            text = tr(
                "The simulator is sooner than the promise: nine in ten are in by minute {simulated:,.0f}, not "
                "{promised:,.0f}. Plan for the later time."
            )
        warn(text.format(simulated=ninety_min, promised=missed_min), cure=cures.table("queues"))


def _queues(inputs: EvacuationInputs, scenarios: Scenarios, run: SumoRun) -> pd.DataFrame:
    """List the edges with a queue, the longest delay first."""
    params = inputs.study.tuning[SumoParams]
    slow = np.argsort(-run.delay_min, kind="stable")[: np.count_nonzero(run.delay_min >= params.queue_min)]
    names, shapes = (np.array(scenarios["edges"][key], dtype=object)[slow] for key in ("name", "shape"))
    return make_table(
        QUEUES,
        shapely.transform(shapely.from_wkt(shapes), inputs.study.plan.roads.projection.back),
        road=names,
        delay_min=run.delay_min[slow],
        people=np.round(run.cars[slow] * run.people_each).astype(np.int64),
    )
