"""Evacuation orders in real towns, driven through SUMO on all streets by a judge that shares no code with them."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

from crisisroads.engine import api
from crisisroads.engine.analyses.evacuate.sumo.programs import require_simulator
from crisisroads.engine.entry.calls import warm_up

from .common import show
from .data import JUDGE, if_present, public
from .peers import in_new_process
from .towns import TOWNS, make_plan

SPREAD_MIN = 10
SEEDS = {"Sliema": 6}
LEAST_LEAD = {"Sliema": 0.15}
MOST_BEHIND, PROMISE_TOLERANCE, NO_PLAN_TOLERANCE = 0.03, 0.15, 0.2
FIRST_S, LAST_S, MOST_MB = 2, 30, 1000
_RUN = "from benchmarks.orders import timed_run; timed_run(*sys.argv[1:])"


def timed_run(plan: str, out: str, seed: str) -> None:
    """Print the seconds until a first and the last result are written, warmed up like the dock's worker."""
    warm_up(plan, api.Monitor())
    started, drafts = time.perf_counter(), list[float]()

    def save(draft: api.Result) -> None:
        draft.save(out)
        drafts.append(time.perf_counter() - started)

    monitor = api.Monitor(on_draft=save)
    result = api.run("evacuate", plan, out=out, monitor=monitor, spread_min=SPREAD_MIN, seed=int(seed))
    last_s = time.perf_counter() - started
    Path(out).with_suffix(".json").write_text(json.dumps(result.summary))
    print(min([*drafts, last_s]), last_s)


def judged_min(town: str, plan: Path, result: Path, case: str) -> float:
    """Return the minute by which the judge has nine tenths in, in one of its cases."""
    command = [sys.executable, *map(str, (public(JUDGE), plan, result, "--cases", case, "--spread-min", SPREAD_MIN))]
    command += ["--left"] * (town in TOWNS and TOWNS[town].keeps_left)
    environment = {**os.environ, "SUMO_BIN": str(require_simulator({"mode": "drive"}))}
    printed = subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout
    return float(re.findall(r"nine tenths at (\w+)", printed)[0])


def measure(town: str, folder: Path) -> list[str]:
    """Print a town's rows, and return the targets missed."""
    plan, missed, no_plan_min = make_plan(town, folder), [], 0.0
    for seed in range(SEEDS.get(town, 1)):
        out = plan.with_stem(f"{plan.stem}-{seed}")
        printed, _, megabytes = in_new_process(_RUN, plan, out, seed)
        first_s, last_s = map(float, printed)
        summary = json.loads(out.with_suffix(".json").read_text())
        if not seed:
            no_plan_min, ours = judged_min(town, plan, out, "unplanned"), summary["unplanned_ninety_min"]
            show(f"{town}, no plan", f"SUMO {no_plan_min:.0f} min", f"ours {ours:.0f} ({ours / no_plan_min - 1:+.0%})")
            missed += [f"{town}: no plan"] * (abs(ours / no_plan_min - 1) > NO_PLAN_TOLERANCE)
        driven_min = judged_min(town, plan, out, "ordered" if summary["routes_binding"] else "steered")
        lead, error = 1 - driven_min / no_plan_min, summary["ninety_min"] / driven_min - 1
        show(
            f"{town}, seed {seed}",
            ", ".join(rung["measure"] for rung in summary["ladder"] if rung["taken"]),
            f"SUMO {driven_min:.0f} min, {lead:.0%} ahead",
            f"promised {summary['ninety_min']:.0f} ({error:+.0%})",
            f"{summary['officers']} officers",
            f"first answer {first_s:.1f} s, last {last_s:.1f} s, {megabytes:.0f} MB",
        )
        targets = {
            "the lead": lead >= LEAST_LEAD.get(town, -MOST_BEHIND),
            "the promise": abs(error) <= PROMISE_TOLERANCE,
            "the first answer": first_s <= FIRST_S,
            "the last answer": last_s <= LAST_S and megabytes <= MOST_MB,
        }
        missed += [f"{town}, seed {seed}: {name}" for name, is_met in targets.items() if not is_met]
    return missed


def run(folder: Path) -> None:
    """Print the rows, and stop if a target is missed."""
    missed = []
    for town in ("Roxborough", *TOWNS):
        with if_present():
            missed += measure(town, folder)
    if missed:
        raise SystemExit(f"Missed: {'; '.join(missed)}.")
