"""Ambulance stations: the published example, the papers' sizes by every method, and a city."""

import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial import Delaunay

from crisisroads.engine import api
from crisisroads.engine.analyses.common.study import Study
from crisisroads.engine.analyses.common.trips import TripMatrix
from crisisroads.engine.storage.plan import open_plan
from crisisroads.spec.analyses import ANALYSES
from crisisroads.spec.samples import SAMPLES

from .common import agree, peak_mb, scatter, show, timed

SIZES = ((20, 5, 3), (50, 10, 4), (100, 20, 8))  # nodes, candidate sites, stations
COMPARE_LIMIT_S = 90


def random_town(folder: Path, nodes: int, sites: int) -> Path:
    """Join random nodes to their neighbours. Every node makes calls, and some are sites."""
    random, plan = np.random.default_rng(nodes), folder / f"town-{nodes}.gpkg"
    xy = random.uniform(0, 0.1, (nodes, 2))
    corners = Delaunay(xy).simplices
    ends = np.unique(np.sort(np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]])), axis=0)
    lines = shapely.linestrings(xy[ends])
    roads = {
        "from_node": ends[:, 0],
        "to_node": ends[:, 1],
        "oneway": 0,
        "time_min": 200 * shapely.length(lines) * random.uniform(1, 2, len(ends)),
        "fail_prob": random.uniform(0, 0.2, len(ends)),
    }
    gpd.GeoDataFrame(roads, geometry=lines, crs=4326).to_file(folder / "roads.geojson")
    api.import_roads(folder / "roads.geojson", plan)
    for layer, columns, count in (
        ("casualties", {"calls_per_hour": random.uniform(0.1, 1, nodes)}, nodes),
        ("sites", {"efficiency": random.uniform(0.7, 1, sites)}, sites),
    ):
        gpd.GeoDataFrame(columns, geometry=shapely.points(xy[:count]), crs=4326).to_file(folder / "marks.geojson")
        api.add_marks(plan, layer, folder / "marks.geojson")
    return plan


def plain_median(plan: Path, stations: int) -> float:
    """Return the least travel an hour by the textbook program, with a variable for each pair of point and site."""
    study = Study(open_plan(plan), ANALYSES["stations"].check({}), api.Monitor())
    points, sites = study.marks("casualties"), study.marks("sites")
    minutes = TripMatrix(study, study.attach((sites, "origin"), (points, "destination")), sites, points).time_min.T
    cost = minutes * points.numbers("calls_per_hour")[:, None] * (2 - sites.numbers("efficiency"))
    cost = cost[np.isfinite(cost).any(axis=1)]
    point, site = np.nonzero(np.isfinite(cost))
    pairs, ones = np.arange(len(point)), np.ones(len(point))
    is_site = np.arange(len(pairs) + cost.shape[1]) >= len(pairs)
    opens = sparse.csr_array((ones, (pairs, site)), shape=(len(pairs), cost.shape[1]))
    answer = milp(
        np.r_[cost[point, site], np.zeros(cost.shape[1])],
        constraints=[
            LinearConstraint(sparse.csr_array((ones, (point, pairs)), shape=(len(cost), len(is_site))), 1, 1),
            LinearConstraint(sparse.hstack([-sparse.eye_array(len(pairs)), opens]), 0),
            LinearConstraint(is_site * 1.0, stations, stations),
        ],
        integrality=is_site,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return float(answer.fun)


def ten_nodes(folder: Path) -> None:
    """Time the exact front, and count the seeds on which each published search finds all of it."""
    plan, options = folder / "ten.gpkg", SAMPLES["ten-nodes"].exercises["stations"]
    api.create_sample(plan, name="ten-nodes")
    exact, seconds = timed(lambda: api.run("stations", plan, method="exact", **options).summary, 3)
    show("Ten nodes, exact", f"{seconds:.2f} s", f"{len(exact['front'])} plans", exact["status"])
    for method in ("nsga2", "moica"):
        runs = [api.run("stations", plan, method=method, seed=seed, **options).summary for seed in range(10)]
        lost = [[round(item["lost_per_hour"], 6) for item in summary["front"]] for summary in (exact, *runs)]
        seconds = float(np.median([summary["seconds"] for summary in runs]))
        show(f"Ten nodes, {method}", f"{seconds:.2f} s", f"every plan on {lost[1:].count(lost[0])} of 10 seeds")


def papers_sizes(folder: Path) -> None:
    """Compare the methods. Hypervolume is a share of the exact front's, or else of the best known front's."""
    for nodes, sites, stations in SIZES:
        options = {"stations": stations, "vehicles": 3, "service_min": 20, "time_limit": COMPARE_LIMIT_S}
        summary = api.run("stations", random_town(folder, nodes, sites), compare=True, **options).summary  # type: ignore[arg-type]
        against = "exact" if summary["status"] == "optimal" else "best known"
        for row in summary["comparison"]:
            show(
                f"{nodes} nodes, {stations} of {sites} sites, {row['method']}",
                f"{row['seconds']:.1f} s",
                f"{row['plans']:,} plans",
                f"hypervolume {row['hypervolume']:.2%} of the {against} front's",
                row["ended"],
            )


def city(folder: Path) -> None:
    """Fill the sample city up to 500 points and 50 sites, and open 8."""
    plan, out, random = folder / "city.gpkg", folder / "out.gpkg", np.random.default_rng(0)
    api.create_sample(plan)
    points, sites = (most - len(open_plan(plan).marks[name]) for name, most in (("casualties", 500), ("sites", 50)))
    scatter(plan, "casualties", points, 1, calls_per_hour=random.uniform(0.01, 0.05, points))
    scatter(plan, "sites", sites, 2, efficiency=random.choice([0.8, 0.9, 1.0], sites))
    streamed: list[float] = []
    monitor = api.Monitor(on_best=lambda best: streamed.append(time.perf_counter()))
    started, cpu = time.perf_counter(), time.process_time()
    summary = api.run("stations", plan, out=out, monitor=monitor, stations=8, vehicles=3, service_min=40).summary
    show(
        "Sample city, 500 points, 8 of 50 sites",
        f"first front {streamed[0] - started:.1f} s",
        f"written {time.perf_counter() - started:.1f} s ({time.process_time() - cpu:.1f} s of CPU)",
        f"{peak_mb():.0f} MB",
        f"{len(summary['front'])} of {summary['plans_found']:,} plans in a file of {out.stat().st_size / 1e6:.0f} MB",
        f"least loss {summary['front'][0]['lost_percent']:.2f}%, bound {summary['lost_floor_percent']:.2f}%",
    )
    median, seconds = timed(lambda: plain_median(plan, 8))
    agree(summary["front"][-1]["travel_min_per_hour"], median, 1e-7)
    show("Its quick end equals the textbook p-median", f"{median:.3f} min an hour", f"which takes {seconds:.1f} s")


def run(folder: Path) -> None:
    """Print the rows."""
    ten_nodes(folder)
    city(folder)
    papers_sizes(folder)
