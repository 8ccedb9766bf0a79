"""Every analysis on Rhein-Neckar, and on that tiled three by three with ten times the marks."""

import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from crisisroads.engine import api
from crisisroads.spec.paths import RESOURCES

from .common import scatter, show
from .data import RHEIN_NECKAR, public
from .peers import in_new_process
from .what_if import in_qgis

BRIDGES = 40  # between neighbouring tiles
TIME_LIMIT_S = 60

# The analysis, its options, and its marks: a count and the values for each layer. All are for the large size.
Marks = dict[str, tuple[int, dict[str, Any]]]
_BEDS: Marks = {"casualties": (50_000, {"count": 5}), "hospitals": (500, {"capacity": 600})}
_SHELTERS: Marks = {"evacuees": (500, {"people": 1000}), "shelters": (250, {})}
_CROWDS: Marks = {"evacuees": (2000, {"people": 500}), "shelters": (150, {"capacity": 8000})}
_JOBS: list[tuple[str, dict[str, Any], Marks]] = [
    ("allocate", {}, _BEDS),
    (
        "matrix",
        {"from_layer": "hospitals", "to_layer": "casualties"},
        {"casualties": (10_000, {}), "hospitals": (200, {})},
    ),
    ("matrix", {"nearest": 3}, _BEDS),
    ("coverage", {}, {"hospitals": (200, {}), "evacuees": (10_000, {"people": 100})}),
    ("shelters", {"choose": 5}, _SHELTERS),
    ("shelters", {"choose": 5, "model": "over-time", "horizon_min": 60}, _SHELTERS),
    ("evacuate", {}, _CROWDS),
    ("evacuate", {"orders": False}, _CROWDS),
    ("evacuate", {"choose": 130, "orders": False}, _CROWDS),
    ("evacuate", {"choose": 50, "orders": False}, _CROWDS),
    ("stations", {"stations": 80, "vehicles": 3}, {"casualties": (2000, {"calls_per_hour": 0.05}), "sites": (500, {})}),
    ("locate", {"choose": 50}, {"casualties": (10_000, {"count": 5}), "sites": (500, {})}),
    (
        "relief",
        {"max_min": 25, "min_coverage": 0.8, "allow_unreached": True, "good_enough": 0.01},
        {"casualties": (5000, {"count": 5}), "sites": (500, {})},
    ),
    ("damage", {}, {}),
    ("stress", {}, {"casualties": (2000, {"count": 5}), "hospitals": (100, {"capacity": 120})}),
    ("priorities", {}, {"casualties": (360, {"count": 5}), "hospitals": (50, {"capacity": 50})}),
]
_GROWING = {"stations": "stations", "locate": "choose", "evacuate": "choose"}  # options that grow with the marks
_RUN = (
    "import json; from crisisroads.engine import api; "
    "summary = api.run(sys.argv[1], sys.argv[2], out=sys.argv[3], **json.loads(sys.argv[4])).summary; "
    "print(json.dumps({key: summary.get(key) for key in ('status', 'gap', 'draws', 'tried')}).replace(' ', ''))"
)


def tiled(folder: Path) -> dict[int, Path]:
    """Write the roads of both sizes. Tiles are joined where their main parts come nearest."""
    api.import_roads(public(RHEIN_NECKAR), folder / "one.gpkg")
    roads = gpd.read_file(folder / "one.gpkg", layer="roads").assign(fail_prob=lambda table: table["length_m"] * 1e-5)
    roads.to_file(folder / "tile.gpkg")
    west, south, east, north = roads.total_bounds
    step, ids = np.array([east - west, north - south]), int(roads[["from_node", "to_node"]].max().max()) + 1
    main = roads[(roads["part"] == 1) & (roads["oneway"] == 0) & (roads["modes"] == "both")]
    xy, node = shapely.get_coordinates(shapely.get_point(main.geometry.to_numpy(), 0)), main["from_node"].to_numpy()
    tables = []
    for tile in np.ndindex(3, 3):
        shift, first = step * tile, ids * (3 * tile[0] + tile[1])
        tables.append(
            roads.assign(
                from_node=roads["from_node"] + first, to_node=roads["to_node"] + first, geometry=roads.translate(*shift)
            )
        )
        for axis in (axis for axis in (0, 1) if tile[axis] < 2):
            strips = np.array_split(np.argsort(xy[:, 1 - axis]), BRIDGES)
            near, far = ([strip[pick(xy[strip, axis])] for strip in strips] for pick in (np.argmax, np.argmin))
            lines = shapely.linestrings(np.stack([xy[near] + shift, xy[far] + shift + step * np.eye(2)[axis]], axis=1))
            ends = {"from_node": node[near] + first, "to_node": node[far] + first + ids * (1 if axis else 3)}
            tables.append(gpd.GeoDataFrame({**ends, "oneway": 0, "highway": "primary"}, geometry=lines, crs=4326))
    pd.concat(tables, ignore_index=True).to_file(folder / "tiled.gpkg")
    return {1: folder / "tile.gpkg", 10: folder / "tiled.gpkg"}


def _job(base: Path, size: int, analysis: str, options: dict[str, Any], marks: Marks) -> str:
    """Run one job from a cold start, with its result written, and return its figures."""
    plan, options = base.with_name("job.gpkg"), {"time_limit": TIME_LIMIT_S, **options}
    plan.write_bytes(base.read_bytes())
    for seed, (layer, (count, values)) in enumerate(marks.items(), 1):
        scatter(plan, layer, count * size // 10, seed, **values)
    if (name := _GROWING.get(analysis)) in options:
        options[name] = options[name] * size // 10
    (printed,), seconds, megabytes = in_new_process(
        _RUN, analysis, plan, plan.with_name("out.gpkg"), json.dumps(options)
    )
    outcome = [
        f"{key} {value:.2%}" if key == "gap" else f"{key} {value}"
        for key, value in json.loads(printed).items()
        if value
    ]
    return ", ".join([f"{size}x {seconds:.1f} s", f"{megabytes:,.0f} MB", *outcome])


def run(folder: Path) -> None:
    """Print the rows, each at the usual size and at ten times that."""
    importing = "from crisisroads.engine import api; print(api.import_roads(*sys.argv[1:])['links'])"
    bases = {}
    for size, roads in tiled(folder).items():
        base = bases[size] = folder / f"base-{size}.gpkg"
        (links,), seconds, megabytes = in_new_process(importing, roads, base)
        show(f"Import {int(links):,} links from a GeoPackage", f"{seconds:.1f} s", f"{megabytes:,.0f} MB")
        scatter(base, "blocked", 10 * size, 0)
        for table in ("centre_types", "demand_levels"):
            api.add_marks(base, table, RESOURCES / "samples" / "coquimbo" / f"{table}.csv")
    plan = folder / "plan.gpkg"
    plan.write_bytes(bases[10].read_bytes())
    for name, figures in in_qgis(plan, "marking").items():
        seconds, stall = np.median(figures, axis=0)
        show(f"{name} in QGIS", f"drawn after {seconds:.2f} s", f"longest stall {stall * 1000:.0f} ms")
    for analysis, options, marks in _JOBS:
        sizes = ", ".join(f"{count:,} {layer}" for layer, (count, _) in marks.items())
        show(
            f"{analysis} {options} {sizes}",
            *(_job(base, size, analysis, options, marks) for size, base in bases.items()),
        )
