"""Cars' routes beside OSRM's: their times, the rules that they keep, and a 20 x 1,000 table.

OSRM needs Python 3.12 or later with `pip install osrm-bindings`. OSRM_PYTHON names that Python, if it is not this one.
"""

import json
import os
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import osmium
import pyproj
import shapely

from crisisroads.engine import api
from crisisroads.engine.analyses.common.study import Study
from crisisroads.engine.analyses.common.trips import TripMatrix
from crisisroads.engine.arrays import Floats
from crisisroads.engine.network.roads import Roads
from crisisroads.engine.storage.plan import Plan, open_plan
from crisisroads.spec.analyses import ANALYSES

from .common import show, timed
from .data import CAMPO_GRANDE, MALTA, RHEIN_NECKAR, if_present, public
from .osm_judge import Judge

TRIPS, SHORTEST_M, LONGEST_M = 300, 1000, 10_000
TEMPTED = 300  # further trips, each from just before a restriction, barrier or closed way to just beyond it
SOURCES, TARGETS = 20, 1000
WITHIN = 0.10
PYTHON = os.environ.get("OSRM_PYTHON", sys.executable)


def run(folder: Path) -> None:
    has_osrm = not subprocess.run([PYTHON, "-c", "import osrm"], capture_output=True, check=False).returncode
    if not has_osrm:
        print("Skipped: the rows beside OSRM. Set OSRM_PYTHON to a Python 3.12 or later that has osrm-bindings.")
    passed = True
    for name, file in (("Malta", MALTA), ("Rhein-Neckar", RHEIN_NECKAR), ("Campo Grande", CAMPO_GRANDE)):
        with if_present():
            own = folder / Path(file).name.partition(".")[0]  # OSRM's tools fail on a path with a space
            own.mkdir()
            passed &= _area(name, public(file), own, has_osrm)
    if not passed:
        raise SystemExit("A route breaks a rule, or the times are more than a tenth from OSRM's.")


def _area(name: str, source: Path, folder: Path, has_osrm: bool) -> bool:
    judge, random, plan = Judge(source), np.random.default_rng(0), folder / "plan.gpkg"
    import_s = timed(lambda: api.import_roads(source, plan))[1]
    residential = (nodes for nodes, tags in judge.ways.values() if tags["highway"] == "residential")
    homes = np.array([judge.place[node] for node in sorted({n for way in residential for n in way} & judge.main)])
    pairs = homes[random.integers(len(homes), size=(50 * TRIPS, 2))]
    apart_m = pyproj.Geod(ellps="WGS84").inv(*pairs.reshape(-1, 4).T)[2]
    trips = pairs[(apart_m >= SHORTEST_M) & (apart_m <= LONGEST_M)][:TRIPS]
    every = np.concatenate([trips, random.permutation(_tempting(judge))[:TEMPTED]])
    table = homes[random.integers(len(homes), size=SOURCES + TARGETS)]
    layers = {
        "casualties": every[:, 0],
        "hospitals": every[:, 1],
        "sites": table[:SOURCES],
        "shelters": table[SOURCES:],
    }
    for layer, lonlat in layers.items():
        gpd.GeoDataFrame(geometry=shapely.points(lonlat), crs=4326).to_file(folder / f"{layer}.gpkg")
        api.add_marks(plan, layer, folder / f"{layer}.gpkg")

    def matrix() -> None:
        api.run("matrix", plan, from_layer="sites", to_layer="shelters", vehicle="car", lines="straight")

    first_s, table_s = timed(matrix)[1], timed(matrix, 3)[1]
    opened = open_plan(plan)
    minutes, faults = _drive(opened, judge)
    lawless = replace(opened, roads=Roads(opened.roads.table.assign(access=None), opened.roads.water))
    show(
        f"{name}, {np.isfinite(minutes).sum()} routes of {len(every)} trips",
        f"rules broken: {dict(faults) or 'none'}",
        f"with the rules switched off: {dict(_drive(lawless, judge)[1]) or 'none'}",
    )
    if not has_osrm:
        return not faults
    peer = _osrm(source, folder, trips, table)
    ratio = minutes[:TRIPS] / np.array(peer["minutes"], dtype=float)
    low, median, high = np.percentile(ratio[np.isfinite(ratio)], [10, 50, 90])
    show(
        f"{name}, our time over OSRM's on {np.isfinite(ratio).sum()} of {TRIPS} trips",
        f"median {median:.3f}",
        f"10th to 90th percentile {low:.2f} to {high:.2f}",
    )
    show(
        f"{name}, {SOURCES} x {TARGETS:,} table",
        f"ours {table_s:.2f} s, after {import_s:.1f} s to import and {first_s - table_s:.1f} s to load",
        f"OSRM {peer['table_s']:.2f} s, after {peer['prepare_s']:.1f} s to prepare",
    )
    return not faults and abs(median - 1) <= WITHIN


def _tempting(judge: Judge) -> Floats:
    """Pair the ends of the ways on both sides of each rule."""
    pairs = []
    for _, members in judge.restrictions:
        ways = [judge.ways[way][0] for role in ("from", "to") for way in members[role, "w"] if way in judge.ways]
        if len(ways) == 2:
            pairs.append([next((n for n in (way[0], way[-1]) if n not in members["via", "n"]), way[0]) for way in ways])
    for nodes, tags in judge.ways.values():
        if judge.barriers.intersection(nodes) or tags.keys() & {"access", "motor_vehicle", "vehicle", "service"}:
            pairs.append([nodes[0], nodes[-1]])
    return np.array([[judge.place[node] for node in pair] for pair in pairs if judge.main.issuperset(pair)])


def _drive(plan: Plan, judge: Judge) -> tuple[Floats, Counter[str]]:
    """Return each trip's minutes by car, and how many routes break each kind of rule."""
    study = Study(plan, ANALYSES["matrix"].check({"vehicle": "car"}), api.Monitor())
    starts, ends = study.marks("casualties"), study.marks("hospitals")
    trips = TripMatrix(study, study.attach((starts, "origin"), (ends, "destination")), starts, ends)
    minutes = trips.time_min.diagonal()
    routed = np.flatnonzero(np.isfinite(minutes))
    # A line begins and ends with the walk from its mark, where that is no place to stop, such as a motorway.
    driven = (
        list(line.coords)[int(starts.walk_m[i] > 0) : -1 if ends.walk_m[i] else None]
        for i, line in zip(routed, trips.routes(routed, routed)[0], strict=True)
    )
    return minutes, Counter(kind for line in driven for kind in judge.faults(line))


def _osrm(source: Path, folder: Path, trips: Floats, table: Floats) -> dict[str, Any]:
    roads, task = folder / "roads.osm.pbf", folder / "task.json"
    if source.suffix == ".pbf":
        roads.write_bytes(source.read_bytes())
    else:
        with osmium.SimpleWriter(roads) as writer:
            osmium.apply(source, writer)
    places = {"trips": trips, "sources": table[:SOURCES], "targets": table[SOURCES:]}
    task.write_text(json.dumps({key: value.tolist() for key, value in places.items()}))
    script = Path(__file__).with_name("osrm_peer.py")
    return json.loads(subprocess.run([PYTHON, script, roads, task], check=True, stdout=subprocess.PIPE).stdout)
