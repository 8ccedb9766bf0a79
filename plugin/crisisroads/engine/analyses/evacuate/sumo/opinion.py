"""Driving a solution and its rival through SUMO, and saying whether the promise holds."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from .....spec import cures
from .....spec.analyses.evacuate import NOTABLE_GAIN, QUEUES
from .....spec.errors import EngineError, InputError
from .....spec.paths import scratch_folder
from .....spec.text import listing, tr
from ....arrays import Floats, sums
from ....storage.geopackage import make_table
from ..inputs import Inputs
from .files import CONTROL, NETWORK, Cars, network_files, run_files, zero_min
from .programs import run_program
from .scenario import Scenario

TOLERANCE, LEAST_OVERRUN_MIN = 0.1, 1.0  # a promise holds unless the simulated end is later by more than both
PATIENCE, EXTRA_MIN = 4, 60  # a run is given up at so many times the promise, and so much more
QUEUE_MIN = 0.5  # the mean delay from which a stretch is drawn
SLOW_DRIVERS = 1.2  # times an edge's own time is no queue yet
CURVE_POINTS = 60  # added to the chart beyond the promised end
FIRST_STEP, LAST_STEP = 0.7, 0.9  # of the job's progress


@dataclass(frozen=True)
class Drive:
    """One run. A car that never arrived has an infinite time."""

    arrival_min: Floats
    people_each: float
    late: int  # people whose delay is more than their way out had to spare
    delay_min: Floats  # the mean on each edge, with the wait to join it
    cars: Floats  # on each edge

    @property
    def stuck(self) -> int:
        """How many had not arrived when the run was given up."""
        return round(np.isinf(self.arrival_min).sum() * self.people_each)

    @property
    def last_min(self) -> float | None:
        """The last arrival, if all arrived."""
        return None if np.isinf(self.arrival_min).any() else float(self.arrival_min.max())


def _write(folder: Path, files: Mapping[str, str]) -> None:
    try:
        folder.mkdir(exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, "utf-8")
    except OSError as error:
        raise InputError(
            tr("Cannot make a temporary file ({cause}). Free some space on the disk.", cause=error.strerror)
        ) from error


def _read(path: Path, columns: list[str], *, may_be_empty: bool = False) -> pd.DataFrame:
    """Read some columns of SUMO's output. Only from 1.27 on are all of a trip's named after their element."""
    try:
        return pd.read_csv(path, sep=";").rename(columns=lambda name: name.removeprefix("tripinfo_"))[columns].dropna()
    except (OSError, KeyError, ValueError) as error:
        if may_be_empty and isinstance(error, pd.errors.EmptyDataError):
            return pd.DataFrame(columns=columns)
        text = tr(
            "The simulator's output {name} lacks the columns {columns}, so it tells nothing about this solution. "
            "Use the SUMO that “Set up the engine” installs, or run without the simulator.",
            name=path.name,
            columns=listing(columns),
        )
        raise EngineError(text, log=repr(error)) from error


def drive(
    programs: Path,
    folder: Path,
    scenario: Scenario,
    kind: str,
    seed: int,
    promised_min: float,
    on_share: Callable[[float], None],
) -> Drive:
    """Run one scenario. Its network is built in `folder` unless an earlier run did that."""
    streams, edges, zero = scenario["streams"], scenario["edges"], zero_min(scenario)
    cars = Cars.of(scenario, None if kind == CONTROL else seed)
    columns = [
        (s["after_min"], s["trip_min"], np.inf if s["last_min"] is None else s["last_min"], [*s["edges"], -1][0])
        for s in streams
    ]
    after_min, trip_min, last_min, first = np.array(columns)[cars.stream].T
    arrival_min = np.where(first >= 0, np.inf, cars.leave_min + trip_min)
    on_edge, lost_min = np.zeros(len(edges)), np.zeros(len(edges))
    if (first >= 0).any():
        if not folder.exists():
            _write(folder, network_files(scenario))
            run_program(programs, "netconvert", ["-c", NETWORK], folder, lambda _: on_share(0))
        _write(folder, run_files(scenario, kind, cars, seed))
        span_s = 60 * max(promised_min - zero, LEAST_OVERRUN_MIN)
        outputs = ["--tripinfo-output", "trips.csv", "--edgedata-output", "edges.csv", "--step-log.period", "50"]
        arguments = ["-c", f"{kind}.sumocfg", "--end", str(round(PATIENCE * span_s + 60 * EXTRA_MIN)), *outputs]
        run_program(programs, "sumo", arguments, folder, lambda second: on_share(min(second / span_s, 1)))

        trips = _read(folder / "trips.csv", ["id", "arrival", "departDelay"], may_be_empty=True).to_numpy(float)
        car = trips[:, 0].astype(np.int64)
        arrival_min[car] = zero + trips[:, 1] / 60 + after_min[car]
        for stream, count in zip(streams, np.bincount(cars.stream, minlength=len(streams)), strict=True):
            on_edge[stream["edges"]] += count
        spent = _read(folder / "edges.csv", ["edge_id", "edge_sampledSeconds"]).to_numpy()
        seconds = sums(
            np.array([int(name[1:]) for name in spent[:, 0]], dtype=np.int64), spent[:, 1].astype(float), len(edges)
        )
        usual_s = SLOW_DRIVERS * on_edge * [edge["length_m"] / edge["speed_ms"] for edge in edges]
        lost_min = ((seconds - usual_s).clip(0) + sums(first[car].astype(np.int64), trips[:, 2], len(edges))) / 60
        for feeder, street in {
            tuple(s["edges"][:2]) for s in streams if s["edges"] and not edges[s["edges"][0]]["vph"]
        }:
            lost_min[street], lost_min[feeder] = lost_min[street] + lost_min[feeder], 0
    late = round((arrival_min - trip_min > last_min).sum() * cars.people_each)
    return Drive(arrival_min, cars.people_each, late, lost_min / np.maximum(on_edge, 1), on_edge)


def second_opinion(
    inputs: Inputs, programs: Path, scenarios: Mapping[str, Scenario], figures: dict[str, Any]
) -> pd.DataFrame:
    """Add the simulated figures and curves to the promised ones, warn where they differ, and return the queues."""
    study, began = inputs.study, time.monotonic()
    options = study.options
    seeds, kind = range(options["seed"], options["seed"] + options["simulations"]), options["simulator"]
    jobs = [("solution", CONTROL, seeds[0], tr("Simulating: the control run"))]
    jobs += [("solution", kind, seed, tr("Simulating the solution")) for seed in seeds]
    if scenarios["nearest"]["streams"]:
        jobs += [("nearest", kind, seed, tr("Simulating everyone going to the nearest shelter")) for seed in seeds]
    promises = {
        "solution": figures["clearance_min"],
        "nearest": max(figures["nearest_min"] or 0, figures["clearance_min"]),
    }

    def step(done: int, text: str, share: float) -> None:
        study.monitor.step(FIRST_STEP + (LAST_STEP - FIRST_STEP) * (done + share) / len(jobs), text)

    with scratch_folder() as scratch:
        control, *runs = (
            drive(
                programs, Path(scratch, name), scenarios[name], model, seed, promises[name], partial(step, done, text)
            )
            for done, (name, model, seed, text) in enumerate(jobs)
        )
    study.started += time.monotonic() - began  # the time limit is for the search
    ours, theirs = runs[: len(seeds)], runs[len(seeds) :]
    worst, rival = (
        max(group, key=lambda run: (run.stuck, run.arrival_min.max()), default=None) for group in (ours, theirs)
    )
    worst = worst or control
    figures["simulated_min"], figures["simulated_nearest_min"] = worst.last_min, rival and rival.last_min
    figures["simulated"] = {
        "model": kind,
        "clearance_min": worst.last_min,
        "nearest_min": rival and rival.last_min,
        "control_min": control.last_min,
        "runs_min": [run.last_min for run in ours],
        "nearest_runs_min": [run.last_min for run in theirs],
        "holds": not _overruns(worst, figures["clearance_min"], inputs.ready_min),
        "stuck": worst.stuck,
        "late": worst.late,
        "nearest_late": rival and rival.late,
        "cars": len(worst.arrival_min),
    }
    _add_curves(
        figures["safe_over_time"],
        {"simulated": worst, "simulated_nearest": rival},
        int(inputs.people[inputs.outside].sum()),
    )
    _warn(inputs, figures, control, worst, rival)
    return _queues(inputs, scenarios["solution"], worst)


def _overruns(run: Drive, promised_min: float, ready_min: float) -> bool:
    return bool(run.arrival_min.max() - promised_min > max(TOLERANCE * (promised_min - ready_min), LEAST_OVERRUN_MIN))


def _add_curves(points: list[dict[str, Any]], runs: Mapping[str, Drive | None], outside: int) -> None:
    arrivals = {name: np.sort(run.arrival_min) for name, run in runs.items() if run}
    end_min = max(times[np.isfinite(times)].max(initial=0) for times in arrivals.values())
    if end_min > (last := points[-1])["minute"]:
        points += [
            {**last, "minute": minute} for minute in np.linspace(last["minute"], end_min, CURVE_POINTS)[1:].tolist()
        ]
    for name, run in runs.items():
        for point in points if run else ():
            point[name] = outside + round(
                arrivals[name].searchsorted(point["minute"], "right") * (run.people_each if run else 0)
            )


def _warn(inputs: Inputs, figures: dict[str, Any], control: Drive, ours: Drive, theirs: Drive | None) -> None:
    study, promised_min = inputs.study, figures["clearance_min"]
    if theirs and theirs.stuck:
        study.monitor.warn(
            tr(
                "If all go to the nearest shelter, the simulated traffic locks up with {n:,} people on the roads.",
                n=theirs.stuck,
            ),
            cure=cures.table("departures"),
        )
    elif (
        theirs
        and figures["nearest_evacuated"] == figures["evacuated"]
        and theirs.arrival_min.max() < NOTABLE_GAIN * ours.arrival_min.max()
        and theirs.late <= ours.late
    ):
        text = tr(
            "In the simulator this solution gains nothing: if all go to the nearest shelter at once, they are in by "
            "minute {n:,.0f}. Its side streets carry more than the plan's capacities allow."
        )
        study.monitor.warn(text.format(n=theirs.last_min), cure=cures.table("bottlenecks"))
    if _overruns(control, promised_min, inputs.ready_min):
        study.monitor.warn(
            tr(
                "Even with the plan's own capacities and no junctions, the simulator is late. It may not have "
                "understood these roads, so treat its times with care."
            ),
            cure=cures.option("simulator"),
        )
    if ours.late:
        text = tr(
            "In the simulator, up to {n:,} people are held up until a zone has closed their way. Give the zones "
            "earlier times, for a margin."
        )
        study.doubts.warn(text.format(n=ours.late), first=True, cure=cures.marks("hazards"))
    if ours.stuck:
        text = tr(
            "The promise fails in the simulator: traffic locks up, and {n:,} people never arrive. See “Simulated "
            "queues”."
        )
        study.doubts.warn(text.format(n=ours.stuck), first=True, cure=cures.table("queues"))
    elif not figures["simulated"]["holds"]:
        text = tr(
            "The promise fails in the simulator: the last arrival is at minute {simulated:,.0f}, not {promised:,.0f}. "
            "See “Simulated queues”. Give orders, post officers there, or lower “Share of road capacity”."
        )
        study.doubts.warn(
            text.format(simulated=ours.last_min, promised=promised_min), first=True, cure=cures.table("queues")
        )


def _queues(inputs: Inputs, scenario: Scenario, run: Drive) -> pd.DataFrame:
    """List the stretches with a queue, the longest delay first."""
    slow = np.flatnonzero(run.delay_min >= QUEUE_MIN)
    slow = slow[np.argsort(-run.delay_min[slow], kind="stable")]
    edges, back = [scenario["edges"][number] for number in slow], inputs.study.plan.roads.projection.back
    return make_table(
        QUEUES,
        np.array([shapely.linestrings(back(np.array(edge["shape"]))) for edge in edges], dtype=object),
        road=np.array([edge["name"] or None for edge in edges], dtype=object),
        delay_min=run.delay_min[slow],
        people=np.round(run.cars[slow] * run.people_each).astype(np.int64),
    )
