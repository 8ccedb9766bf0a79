"""Casualties to hospitals on a warm worker, beside networkx; the genetic method; and the time to cancel."""

import sys
import time
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from crisisroads.desktop.client import Client, Feedback, Runtime
from crisisroads.engine import api
from crisisroads.engine.analyses.study import Study
from crisisroads.engine.plan import open_plan
from crisisroads.spec.analyses import ANALYSES

from .common import RHEIN_NECKAR, SHARED, agree, peak_mb, scatter, show, timed


def with_networkx(plan: Path) -> tuple[float, float]:
    """Return the person-minutes by networkx's Dijkstra and network simplex, and the seconds of those two alone."""
    study = Study(open_plan(plan), ANALYSES["allocate"].check({}), api.Monitor())
    points, hospitals = study.marks("casualties"), study.marks("hospitals")
    network = study.attach((points, "origin"), (hospitals, "destination"))
    arcs, back = network.arcs, nx.MultiDiGraph()
    back.add_weighted_edges_from(
        zip(arcs.head.tolist(), arcs.tail.tolist(), network.time_min[arcs.piece].tolist(), strict=True)
    )

    def solve() -> float:
        flow = nx.DiGraph()
        people = points.table["count"].tolist()
        flow.add_nodes_from((i, {"demand": -count}) for i, count in enumerate(people))
        flow.add_node("end", demand=sum(people))
        for j, beds in enumerate(hospitals.table["capacity"].tolist()):
            flow.add_edge(-1 - j, "end", capacity=beds, weight=0)
            minutes = nx.single_source_dijkstra_path_length(back, int(hospitals.node[j]))
            for i, (node, walk) in enumerate(
                zip(points.node.tolist(), points.walk_min + hospitals.walk_min[j], strict=True)
            ):
                if node in minutes:
                    flow.add_edge(i, -1 - j, weight=round((minutes[node] + walk) * 1e7))
        return nx.network_simplex(flow)[0] / 1e7

    return timed(solve)


def run(folder: Path) -> None:
    """Print the rows."""
    plan, random = folder / "plan.gpkg", np.random.default_rng(0)
    report, seconds = timed(lambda: api.import_roads(RHEIN_NECKAR, plan))
    show("Import Rhein-Neckar from PBF", f"{seconds:.1f} s", f"{peak_mb():.0f} MB", f"{report['links']:,} links")
    scatter(plan, "casualties", 5000, 1, count=random.integers(1, 10, 5000))
    scatter(plan, "hospitals", 50, 2, capacity=random.integers(300, 900, 50))

    client, arguments = Client(), {"analysis": "allocate", "plan": str(plan), "out": str(folder / "out.gpkg")}

    def call(feedback: Feedback, **options: Any) -> Any:
        return client.call(Runtime(sys.executable), "run", {**arguments, "options": options}, feedback)

    try:
        cold = timed(lambda: call(Feedback()))[1]
        summary, warm = timed(lambda: call(Feedback()), 5)
        show(
            "5,000 points to 50 hospitals, routes written",
            f"warm {warm:.2f} s",
            f"cold {cold:.1f} s",
            f"{peak_mb(client.pid):.0f} MB",
        )
        waits = []
        for delay in np.linspace(0.05, 0.8, 8) * warm:
            call(Feedback())
            asked = time.perf_counter() + delay
            try:
                call(Feedback(cancelled=lambda asked=asked: time.perf_counter() > asked))  # type: ignore[misc]
            except api.Cancelled:
                waits.append(time.perf_counter() - asked)
        show(f"Cancel at {len(waits)} moments of that run", f"at most {max(waits):.2f} s")
    finally:
        client.stop()
    person_min, seconds = with_networkx(plan)
    agree(summary["person_min"], person_min)
    show("The same by networkx, without snapping or routes", f"{seconds:.0f} s", f"{seconds / warm:.0f} times as long")

    case, plan = SHARED / "cases" / "berlin-mitte", folder / "berlin.gpkg"
    api.import_roads(case / "roads.geojson", plan)
    for layer in ("casualties", "hospitals"):
        api.add_marks(plan, layer, case / f"{layer}.geojson")
    runs = [api.run("allocate", plan, method="genetic", seed=seed).summary for seed in range(10)]
    seconds, gap = float(np.median([item["seconds"] for item in runs])), max(item["gap"] for item in runs)
    show("Genetic method, Berlin Mitte, 50 points to 3 hospitals, 10 seeds", f"{seconds:.2f} s", f"worst gap {gap:.3%}")
