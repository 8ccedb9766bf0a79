"""A call log of 100,000 rows, added to an empty layer and then again as an update, beside GDAL's ogr2ogr."""

import json
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from crisisroads.engine import api

from .common import agree, show, timed

ROWS = 100_000
LOG_SECONDS = 86_400
# A child's peak memory starts at its parent's, so a small process starts each command.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss, file=sys.stderr)
"""


def run(folder: Path) -> None:
    """Print the rows. Each is a whole command, with its start."""
    empty = folder / "empty.gpkg"
    api.create_sample(folder / "city.gpkg")
    roads = gpd.read_file(folder / "city.gpkg", layer="roads")
    api.import_roads(folder / "city.gpkg", empty, source_layer="roads")
    first = call_log(roads, ROWS)
    later = _later(first, call_log(roads, ROWS // 20, first_id=ROWS))
    for suffix in (".csv", ".xlsx"):
        plan = shutil.copyfile(empty, folder / f"plan-{suffix[1:]}.gpkg")
        for job, table, flags in (("added", first, []), ("as an update", later, ["--update"])):
            file = folder / f"calls{suffix}"
            table.to_csv(file, index=False) if suffix == ".csv" else table.to_excel(file, index=False)
            command = [Path(sys.executable).with_name("crisisroads"), "add", plan, "casualties", file, "--json"]
            printed, figures = _measured([*command, *flags])
            report, waiting = json.loads(printed), table[table["status"] == "Waiting"]
            agree(gpd.read_file(plan, layer="casualties", columns=["count"])["count"].sum(), waiting["injured"].sum())
            done = [f"{report[kind]:,} {kind}" for kind in ("added", "changed", "removed") if kind in report]
            show(f"{len(table):,} rows of {suffix[1:]}, {job}", *figures, ", ".join(done))
            if not flags and shutil.which("ogr2ogr"):
                points = f"SELECT *, MakePoint(CAST(lon AS REAL), CAST(lat AS REAL), 4326) AS geom FROM {_sheet(file)}"
                peer = ["ogr2ogr", folder / f"peer-{suffix[1:]}.gpkg", file, "-dialect", "sqlite", "-sql", points]
                show("  ogr2ogr, which copies the rows and checks nothing", *_measured(peer)[1])


def _sheet(file: Path) -> str:
    return file.stem if file.suffix == ".csv" else "Sheet1"


def call_log(roads: gpd.GeoDataFrame, count: int, first_id: int = 0) -> pd.DataFrame:
    """Invent calls from beside the roads, with four columns that no field takes."""
    random, numbers = np.random.default_rng(first_id), range(first_id, first_id + count)
    places = roads.get_coordinates().to_numpy()
    lon, lat = (places[random.integers(len(places), size=count)] + random.uniform(-1e-4, 1e-4, (count, 2))).round(6).T
    seconds = pd.to_timedelta(random.integers(LOG_SECONDS, size=count), unit="s")
    columns = {
        "incident": [f"C-{n:06}" for n in numbers],
        "name": [f"House {n}" for n in numbers],
        "lon": lon,
        "lat": lat,
        "injured": random.integers(1, 6, count),
        "triage": random.choice(["red", "yellow", "green"], count),
        "status": "Waiting",
        "reported": pd.Timestamp("2026-03-12") + seconds,
        "phone": [f"+56 9 {n:08}" for n in random.integers(10**8, size=count)],
    }
    return pd.DataFrame(columns)


def _later(log: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Finish a tenth of the calls, give a third more injured, add some, and shuffle them all."""
    log = log.assign(injured=log["injured"] + (log.index % 3 == 0))
    log.loc[log.index % 10 == 0, "status"] = "Transported"
    return pd.concat([log, new]).sample(frac=1, random_state=0)


def _measured(command: list[Any]) -> tuple[str, list[str]]:
    """Run a command. Return what it printed, and its time and peak memory."""
    launch = partial(
        subprocess.run, [sys.executable, "-c", LAUNCHER, *command], capture_output=True, text=True, check=True
    )
    done, seconds = timed(launch)
    cpu, peak_kb = map(float, done.stderr.split()[-2:])
    return done.stdout, [f"{seconds:.1f} s", f"CPU {cpu:.1f} s", f"{peak_kb / 1024:.0f} MB"]
