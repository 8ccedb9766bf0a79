"""Flows and cuts on seeded random graphs, against networkx and enumeration."""

import itertools

import networkx as nx
import numpy as np
import pytest

from crisisroads.engine.graph.flows import MaxFlowSolver, max_flow, min_cost_flow, solve_transportation
from crisisroads.spec.errors import EngineError

NODES, SOURCE, SINK = 8, 6, 7


def random_arcs(rng):
    """Draw tails, heads and capacities, with parallel arcs, empty arcs and at times a sink that no arc names."""
    tail, head = rng.integers(NODES, size=(2, rng.integers(40)))
    return tail[tail != head], head[tail != head], rng.integers(5, size=(tail != head).sum())


def least_cuts(tail, head, capacity):
    """Return the least capacity of a cut, and the source's side of every cut that has it."""
    sides = np.array([[*inner, True, False] for inner in itertools.product([False, True], repeat=NODES - 2)])
    crossing = (sides[:, tail] & ~sides[:, head]) @ capacity
    return crossing.min(), sides[crossing == crossing.min()]


def outflow(tail, head, flow):
    return np.bincount(tail, flow, NODES) - np.bincount(head, flow, NODES)


@pytest.mark.parametrize("seed", range(30))
def test_a_maximum_flow_is_feasible_and_fills_the_least_cut(seed):
    tail, head, capacity = random_arcs(np.random.default_rng(seed))
    least, sides = least_cuts(tail, head, capacity)
    found = max_flow(tail, head, capacity, SOURCE, SINK)
    assert found.value == least
    assert ((found.flows() >= 0) & (found.flows() <= capacity)).all()
    assert outflow(tail, head, found.flows()).tolist() == [0] * (NODES - 2) + [least, -least]
    assert (found.source_side() == sides.all(axis=0)).all()


@pytest.mark.parametrize("seed", range(10))
def test_a_solver_follows_capacities_that_change_in_place(seed):
    rng = np.random.default_rng(seed)
    tail, head, capacity = random_arcs(rng)
    solver = MaxFlowSolver(tail, head, capacity, SOURCE, SINK)
    for _ in range(5):
        capacity[rng.random(len(tail)) < 0.4] = rng.integers(6)
        least, sides = least_cuts(tail, head, capacity)
        assert solver.solve(capacity) == least
        assert solver.flows(np.flatnonzero(head == SINK)).sum() - solver.flows()[tail == SINK].sum() == least
        assert (solver.source_side() == sides.all(axis=0)).all()
        assert (solver.sink_side() == ~sides.any(axis=0)).all()


def test_capacities_may_exceed_32_bits():
    assert max_flow(np.array([0, 1]), np.array([1, 2]), np.array([2**50, 2**40]), 0, 2).value == 2**40


@pytest.mark.parametrize("seed", range(30))
def test_a_minimum_cost_flow_costs_what_the_network_simplex_finds(seed):
    rng = np.random.default_rng(seed)
    tail, head, capacity = random_arcs(rng)
    cost, supply = rng.integers(20, size=len(tail)), outflow(tail, head, rng.integers(capacity + 1)).astype(np.int64)
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((node, {"demand": -amount}) for node, amount in enumerate(supply))
    for start, end, most, weight in zip(tail, head, capacity, cost, strict=True):
        graph.add_edge(start, end, capacity=most, weight=weight)
    flow = min_cost_flow(tail, head, capacity, cost, supply)
    assert ((flow >= 0) & (flow <= capacity)).all()
    assert (outflow(tail, head, flow) == supply).all()
    assert flow @ cost == nx.min_cost_flow_cost(graph)


def test_supplies_that_cannot_be_met_are_a_fault():
    with pytest.raises(EngineError, match="INFEASIBLE"):
        min_cost_flow(np.array([0]), np.array([1]), np.array([1]), np.array([1]), np.array([2, -2]))


@pytest.mark.parametrize("seed", range(30))
def test_transportation_sends_the_most_and_then_at_the_least_cost(seed):
    rng = np.random.default_rng(seed)
    supply, room = rng.integers(5, size=3), rng.integers(6, size=2)
    row, column = np.nonzero(rng.random((3, 2)) < 0.7)
    capacity, cost = rng.integers(4, size=len(row)), rng.integers(10, size=len(row))
    feasible = [
        plan
        for plan in itertools.product(*(range(most + 1) for most in capacity))
        if (np.bincount(row, plan, 3) <= supply).all() and (np.bincount(column, plan, 2) <= room).all()
    ]
    sent = solve_transportation(supply, room, row, column, capacity, cost)
    assert tuple(sent) in feasible
    assert (-sent.sum(), sent @ cost) == min((-sum(plan), np.dot(plan, cost)) for plan in feasible)
