"""Casualties to hospitals on a warm worker, beside networkx; the genetic method; and the time to cancel."""

import sys
import time
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from ortools.graph.python import min_cost_flow
from scipy.sparse import csgraph

from crisisroads.desktop.engine_link.client import Client, Feedback, Runtime
from crisisroads.engine import api
from crisisroads.engine.analyses.allocate.inputs import read_inputs
from crisisroads.engine.analyses.common.study import Study
from crisisroads.engine.analyses.common.trips import TripMatrix
from crisisroads.engine.graph.digraph import Digraph
from crisisroads.engine.models.allocate.exact import allocate_from_parts
from crisisroads.engine.models.allocate.params import AllocateParams
from crisisroads.engine.storage.plan import open_plan
from crisisroads.spec.analyses import ANALYSES

from .common import agree, peak_mb, scatter, show, timed
from .data import BERLIN, RHEIN_NECKAR, if_present, public


def cores(plan: Path, person_min: float) -> None:
    """Time the shortest paths and the flow alone: ours, bare scipy with OR-Tools, and networkx."""
    study = Study(open_plan(plan), ANALYSES["allocate"].check({}), api.Monitor())
    rules, trips = read_inputs(study)
    problem = rules.problem
    points, hospitals, network, arcs = trips.origins, trips.destinations, trips.network, trips.network.arcs
    minutes, count = network.arc_min, len(problem.people)
    walks = points.walk_min[:, None] + hospitals.walk_min
    graph, back = Digraph(arcs.head, arcs.tail, network.node_count).matrix(minutes), nx.MultiDiGraph()
    back.add_weighted_edges_from(zip(arcs.head.tolist(), arcs.tail.tolist(), minutes.tolist(), strict=True))

    def ours() -> float:
        return allocate_from_parts(problem, TripMatrix(study, network, points, hospitals).parts, AllocateParams())[
            0
        ].person_min

    def bare() -> float:
        times = csgraph.dijkstra(graph, indices=hospitals.node)[:, points.node].T + walks
        i, j = np.nonzero(np.isfinite(times))
        flow = min_cost_flow.SimpleMinCostFlow()
        flow.add_arcs_with_capacity_and_unit_cost(
            i, count + j, problem.people[i], np.rint(times[i, j] * 1e6).astype(int)
        )
        flow.set_nodes_supplies(np.arange(count + len(problem.beds)), np.concatenate([problem.people, -problem.beds]))
        flow.solve_max_flow_with_min_cost()
        return flow.optimal_cost() / 1e6

    def with_networkx() -> float:
        flow = nx.DiGraph()
        flow.add_nodes_from((i, {"demand": -people}) for i, people in enumerate(problem.people.tolist()))
        flow.add_node("end", demand=int(problem.people.sum()))
        for j, beds in enumerate(problem.beds.tolist()):
            flow.add_edge(-1 - j, "end", capacity=beds, weight=0)
            reach = nx.single_source_dijkstra_path_length(back, int(hospitals.node[j]))
            for i, node in enumerate(points.node.tolist()):
                if node in reach:
                    flow.add_edge(i, -1 - j, weight=round((reach[node] + walks[i, j]) * 1e7))
        return nx.network_simplex(flow)[0] / 1e7

    found = {
        "Crisis Roads": timed(ours, 3),
        "bare scipy and OR-Tools": timed(bare, 3),
        "networkx": timed(with_networkx),
    }
    for name, (value, seconds) in found.items():
        agree(value, person_min)
        show(
            f"Paths and flow alone, {name}", f"{seconds:.2f} s", f"{seconds / found['Crisis Roads'][1]:.2f} times ours"
        )


def large_city(folder: Path) -> None:
    """Send 5,000 points to 50 hospitals in Rhein-Neckar."""
    plan, random = folder / "plan.gpkg", np.random.default_rng(0)
    report, seconds = timed(lambda: api.import_roads(public(RHEIN_NECKAR), plan))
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
    cores(plan, summary["person_min"])


def genetic(folder: Path) -> None:
    """Run the genetic method on Berlin Mitte."""
    case, plan = public(BERLIN), folder / "berlin.gpkg"
    api.import_roads(case / "roads.geojson", plan)
    for layer in ("casualties", "hospitals"):
        api.add_marks(plan, layer, case / f"{layer}.geojson")
    runs = [api.run("allocate", plan, method="genetic", seed=seed).summary for seed in range(10)]
    seconds, gap = float(np.median([item["seconds"] for item in runs])), max(item["gap"] for item in runs)
    show("Genetic method, Berlin Mitte, 50 points to 3 hospitals, 10 seeds", f"{seconds:.2f} s", f"worst gap {gap:.3%}")


def run(folder: Path) -> None:
    """Print the rows."""
    for rows in (large_city, genetic):
        with if_present():
            rows(folder)
