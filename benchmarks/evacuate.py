"""Evacuation of Seaside, of the sample city, and of 100,000 people from 200 origins to 15 shelters."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from crisisroads.engine import api
from crisisroads.engine.storage.geopackage import connect

from .common import agree, peak_mb, scatter, show, timed
from .data import if_present, public

MOST_SECONDS, MOST_MB, MOST_GAP = 30, 2000, 0.1
SEASIDE = ((1.2, 10, 4502), (1.2, 20, 4116), (0.89, 15, 3548))  # pace, minute, and the most by sampling every metre
SEASIDE_SECONDS, SEASIDE_GAP = 10, 0.02


def measure(job: str, plan: Path, **options: Any) -> tuple[dict[str, Any], float]:
    """Run once, with the result written, and print the row."""
    started = time.process_time()
    options.setdefault("orders", False)
    result, seconds = timed(lambda: api.run("evacuate", plan, out=plan.with_name("out.gpkg"), **options))
    summary, routes = result.summary, result.layers["evacuees"]["routes"]
    show(
        job,
        f"{seconds:.1f} s ({time.process_time() - started:.1f} s of CPU)",
        f"{peak_mb():.0f} MB",
        f"{summary['evacuated']:,} people in {summary['clearance_min']:.1f} min",
        "no bound" if summary["gap"] is None else f"{summary['gap']:.1%} above the bound",
        f"nearest shelter {summary['nearest_min']:.1f} min",
        f"{routes.mean():.2f} routes an origin, at most {routes.max()}",
    )
    return summary, seconds


def race_the_tsunami(folder: Path) -> None:
    """Walk Seaside's 4,502 single people to its shelters, and stop if that misses a target."""
    files, plan = public("seaside"), folder / "seaside.gpkg"
    api.import_roads(files / "road_network.shp", plan, oneway_codes={"east": "both"})
    api.add_marks(plan, "hazards", files / "depth", threshold=0.5, times="seconds")
    api.add_marks(plan, "evacuees", files / "population_distribution.shp", values={"people": 1})
    api.add_marks(plan, "shelters", files / "shelter_locations.shp")
    for pace, minute, most in SEASIDE:
        options: dict[str, Any] = {"mode": "walk", "walk_ms": pace, "ready_min": minute, "default_capacity": 4502}
        summary, seconds = measure(f"Seaside at {pace} m/s from minute {minute}", plan, **options)
        agree(summary["evacuated"], most, 0.01)
        if seconds > SEASIDE_SECONDS or summary["gap"] > SEASIDE_GAP:
            raise SystemExit(f"The target is {SEASIDE_SECONDS} s, within {SEASIDE_GAP:.0%}.")
        orders, _ = measure("The same as orders, all at once", plan, orders=True, spread_min=0, **options)
        agree(orders["evacuated"], most, 0.02)


def run(folder: Path) -> None:
    """Print the rows, and stop if the large case misses a target."""
    with if_present():
        race_the_tsunami(folder)
    plan, random = folder / "plan.gpkg", np.random.default_rng(0)
    api.create_sample(plan)
    measure("The sample's tsunami, driving", plan)
    measure("The same on foot", plan, mode="walk")

    with connect(plan) as database:
        database.execute("DELETE FROM evacuees")
        database.execute("DELETE FROM shelters")
    scatter(plan, "evacuees", 200, 1, people=random.multinomial(100_000, random.dirichlet(np.full(200, 4))))
    scatter(plan, "shelters", 15, 2, capacity=random.integers(6000, 10_000, 15))
    for mode in ("drive", "walk"):
        summary, seconds = measure(f"100,000 people, 200 origins, 15 shelters, {mode}", plan, mode=mode)
        if summary["stranded"] or seconds > MOST_SECONDS or peak_mb() > MOST_MB or summary["gap"] > MOST_GAP:
            raise SystemExit(f"The target is everyone in {MOST_SECONDS} s and {MOST_MB} MB, within {MOST_GAP:.0%}.")
