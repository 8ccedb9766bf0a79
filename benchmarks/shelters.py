"""Choosing shelters: Chicago beside networkx, Berlin Mitte, the sample city, and the paper's random graphs.

Times are CPU seconds.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from crisisroads.engine import api
from crisisroads.engine.arrays import Floats, Ints
from crisisroads.engine.models.clock import Clock
from crisisroads.engine.models.shelters.choice import ShelterChoice, choose_shelters
from crisisroads.engine.models.shelters.flows import flow_solver, with_entrances_uncapped
from crisisroads.engine.models.shelters.params import ShelterParams
from crisisroads.engine.models.shelters.problem import FlowProblem
from crisisroads.engine.models.shelters.static import StaticFlowSolver

from .common import T, agree, scatter, show
from .data import BERLIN, CHICAGO, if_present, public

METHODS = ("repeat", "branch-and-bound", "greedy")


def cpu(work: Callable[[], T]) -> tuple[T, float]:
    """Return the work's value and its CPU seconds."""
    started = time.process_time()
    return work(), time.process_time() - started


def with_marks(tail: Ints, head: Ints, capacity: Floats, time_min: Floats, origins: Ints, sites: Ints) -> FlowProblem:
    """Make a static problem whose marks lie on junctions."""
    count = int(max(tail.max(), head.max())) + 1
    return FlowProblem(
        count, tail, head, capacity, time_min, origins, np.zeros(len(origins)), sites, np.zeros(len(sites))
    )


def solve(problem: FlowProblem, count: int, method: str = "branch-and-bound") -> ShelterChoice:
    """Choose from scratch."""
    return choose_shelters(flow_solver(problem, Clock(), ShelterParams()), count, method=method)


def read_chicago() -> FlowProblem:
    """Read Chicago without its zone links, with 200 evacuee points and 25 shelters drawn at random."""
    text = public(CHICAGO).read_text()
    first_junction = int(text.split("<FIRST THRU NODE>")[1].split()[0])
    table = np.loadtxt(text.splitlines(), comments=("<", "~"), usecols=(0, 1, 2, 4))
    table = table[table[:, :2].min(axis=1) >= first_junction]
    tail, head = table[:, :2].astype(np.int64).T - first_junction
    nodes = np.random.default_rng(0).choice(np.intersect1d(tail, head), 225, replace=False)
    return with_marks(tail, head, np.rint(table[:, 2]), table[:, 3], nodes[:200], nodes[200:])


def chicago() -> None:
    """Choose 1 of 25, and do the same by one networkx max flow for each shelter."""
    problem, graph = read_chicago(), nx.DiGraph()
    for tail, head, capacity in zip(problem.tail.tolist(), problem.head.tolist(), problem.capacity, strict=True):
        graph.add_edge(tail, head, capacity=int(capacity) + graph.get_edge_data(tail, head, {}).get("capacity", 0))
    graph.add_edges_from(("start", node) for node in problem.origin.tolist())
    theirs, slow = cpu(lambda: max(nx.maximum_flow_value(graph, "start", node) for node in problem.shelter.tolist()))
    show("Chicago, 1 of 25, networkx's max flow for each", f"{slow:.1f} s")
    for method in METHODS[:2]:
        choice, seconds = cpu(partial(solve, replace(problem), 1, method))
        agree(choice.value, theirs)
        show(f"Chicago, 1 of 25, {method}", f"{seconds:.3f} s", f"{slow / seconds:,.0f} times as fast")
    seconds = cpu(lambda: StaticFlowSolver(problem, ShelterParams()).quickest(choice.opened))[1]
    show("Chicago, the quickest routes for the map", f"{seconds:.2f} s")
    for horizon_min in (None, 60.0):
        choice, seconds = cpu(partial(solve, replace(problem, horizon_min=horizon_min), 5))
        show(
            f"Chicago, 5 of 25, {'over time' if horizon_min else 'static'}", f"{seconds:.2f} s", f"gap {choice.gap:.2%}"
        )


def whole_run(job: str, plan: Path, **options: Any) -> None:
    """Time a run from reading the plan to the checked result layers."""
    result, seconds = cpu(lambda: api.run("shelters", plan, **options))
    show(job, f"{seconds:.2f} s", result.summary["status"], f"gap {result.summary['gap']:.2%}")


def five_shelters(name: str, plan: Path, horizon_min: float) -> None:
    """Choose 5 of a town's 25 shelters, by the rate and over time."""
    for model in ("static", "over-time"):
        whole_run(f"{name}, 5 of 25, {model}", plan, choose=5, model=model, horizon_min=horizon_min)


def berlin(folder: Path) -> None:
    """Choose shelters in Berlin Mitte."""
    case, plan = public(BERLIN), folder / "berlin.gpkg"
    api.import_roads(case / "roads.geojson", plan)
    for layer in ("evacuees", "shelters"):
        api.add_marks(plan, layer, case / f"{layer}.geojson")
    five_shelters("Berlin Mitte", plan, 30)


def sample_city(folder: Path) -> None:
    """Choose shelters in the sample city, whose 13 get 12 more at random."""
    city = folder / "city.gpkg"
    api.create_sample(city)
    scatter(city, "shelters", 12, 1)
    five_shelters("Sample city", city, 60)
    whole_run("Sample city, 5 of 25, loss by road", city, choose=5, model="robust", loss_by_road=True)
    whole_run("Sample city, 5 of 25, 1 failed link", city, choose=5, model="robust", failed_links=1)


def random_graph(nodes: int, shelters: int) -> FlowProblem:
    """Draw a graph like the paper's: 20% of all arcs, capacities to 1,000 a minute and times to 3.

    The five origins are this benchmark's choice. No arc joins one straight to a shelter, so that UB2 is finite.
    """
    random = np.random.default_rng(nodes)
    linked = (random.random((nodes, nodes)) < 0.2) & ~np.eye(nodes, dtype=bool)
    linked[:5, nodes - shelters :] = False
    tail, head = np.nonzero(linked)
    capacity, time_min = random.integers(1, (1001, 4), (len(tail), 2)).T.astype(np.float64)
    return with_marks(tail, head, 60 * capacity, time_min, np.arange(5), np.arange(nodes - shelters, nodes))


def random_graphs() -> None:
    """Give each method's time and distance from the optimum, and how far each bound lies above it."""
    for nodes, shelters, count in ((100, 10, 1), (100, 10, 3), (300, 15, 1), (500, 20, 1)):
        for horizon_min in (None, 24.0):
            problem = replace(random_graph(nodes, shelters), horizon_min=horizon_min)
            runs = {method: cpu(partial(solve, replace(problem), count, method)) for method in METHODS}
            best, ub2 = (
                runs["repeat"][0],
                with_entrances_uncapped(flow_solver(problem, Clock(), ShelterParams())) or np.inf,
            )
            agree(runs["branch-and-bound"][0].value, best.value)
            show(
                f"Random, {nodes} nodes, {count} of {shelters}, {'T = 24' if horizon_min else 'static'}",
                *(f"{name} {s:.3f} s, {abs(1 - got.value / best.value):.1%} short" for name, (got, s) in runs.items()),
                f"UB1 +{best.all_open / best.value - 1:.0%}",
                f"UB2 +{ub2 / best.value - 1:.0%}",
            )


def run(folder: Path) -> None:
    """Print the rows."""
    with if_present():
        berlin(folder)
    sample_city(folder)
    random_graphs()
    chicago()
