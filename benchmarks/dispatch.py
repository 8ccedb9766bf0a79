"""Vehicles: the sample's ambulances and buses, a large city, and the published bus evacuations."""

import json
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from crisisroads.engine import api

from .common import peak_mb, scatter, show, timed
from .data import BUSES, MALTA, RHEIN_NECKAR, if_present, public
from .escape import seaside

BUS_LIMIT_S = 10


def row(job: str, plan: Path, **options: Any) -> None:
    """Run on a plan, with the result written."""
    started = time.process_time()
    summary = api.run("dispatch", plan, out=plan.with_name("out.gpkg"), **options).summary
    show(
        job,
        f"{summary['seconds']:.1f} s ({time.process_time() - started:.1f} s of processor time)",
        f"{peak_mb():.0f} MB",
        f"{summary['carried']:,} carried and {summary['left']:,} left",
        f"last arrival {summary['last_arrival_min']:.1f} min",
        "no bound" if summary["lower_bound_min"] is None else f"bound {summary['lower_bound_min']:.1f}",
        "not proven to carry the most" if summary["gap"] is None else f"gap {summary['gap']:.1%}",
        f"{len(summary['fleet_curve'])} fleets on the curve",
        *([f"{summary['fewest_vehicles']} vehicles, bound {summary['fewest_bound']}"] * ("deadline_min" in options)),
    )


def sample(folder: Path) -> None:
    """Run the sample's own fleets."""
    plan = folder / "sample.gpkg"
    api.create_sample(plan)
    row("Sample, 12 ambulances", plan)
    row("Sample, the fewest ambulances for 4 hours", plan, deadline_min=240)
    row("Sample, 12 buses ahead of the tsunami", plan, carry="evacuees", no_car_percent=5, scenario="Tsunami")


def large_city(folder: Path) -> None:
    """Fetch 5,000 casualties, each from a point of their own, in Rhein-Neckar."""
    plan, random = folder / "plan.gpkg", np.random.default_rng(0)
    api.import_roads(public(RHEIN_NECKAR), plan)
    scatter(plan, "casualties", 5000, 1, count=1, severity=random.choice([1, 2, 3], 5000, p=[0.45, 0.35, 0.2]))
    scatter(plan, "hospitals", 50, 2, capacity=random.integers(60, 180, 50))
    row("5,000 casualties at 5,000 points, 50 hospitals, 200 ambulances", plan, vehicles=200)


def many_points(folder: Path) -> None:
    """Fetch Seaside's 4,502 single people ahead of its tsunami, and 20,000 households in Malta, each within 10 s."""
    options = {"carry": "evacuees", "vehicles": 50, "time_limit": 10}
    row("Seaside, 4,502 points, 50 buses", seaside(folder), default_capacity=4502, **options)
    plan = folder / "malta.gpkg"
    api.import_roads(public(MALTA), plan)
    scatter(plan, "evacuees", 20_000, 1, people=2)
    scatter(plan, "shelters", 5, 2, capacity=12_000)
    row("Malta, 20,000 points, 5 shelters, 50 buses", plan, **options)


def buses(_: Path) -> None:
    """Solve each published instance, and set the last arrival beside the best published."""
    verdicts: Counter[str] = Counter()
    seconds = []
    for name, case in json.loads(public(BUSES).read_text(encoding="utf-8")).items():
        published, _ = case.pop("best_published"), case.pop("proven")
        found, spent = timed(lambda case=case: api.dispatch_on_matrix(**case, time_limit=BUS_LIMIT_S))  # type: ignore[misc]
        worse = found.left.any() or found.last_arrival > published
        verdicts.update(["worse" if worse else "better" if found.last_arrival < published else "equal", found.status])
        seconds.append(spent)
        if worse or found.status != "optimal":
            show(
                name, f"{found.last_arrival:,.0f} against {published:,}", f"bound {found.bound:,.0f}", f"{spent:.1f} s"
            )
    show(
        f"{len(seconds)} published bus evacuations",
        ", ".join(f"{verdicts[word]} {word}" for word in ("better", "equal", "worse")),
        f"{verdicts['optimal']} proven optimal",
        f"median {np.median(seconds):.2f} s, longest {max(seconds):.1f} s",
    )


def run(folder: Path) -> None:
    """Print the rows."""
    for rows in (sample, buses, many_points, large_city):
        with if_present():
            rows(folder)
