"""The best flow into a set of shelters, solved again and again as the set or the capacities change."""

import numpy as np

from ..clock import Clock
from .over_time import FlowOverTimeSolver
from .params import ShelterParams
from .problem import FlowProblem
from .static import StaticFlowSolver

FlowSolver = StaticFlowSolver | FlowOverTimeSolver


def flow_solver(problem: FlowProblem, clock: Clock, params: ShelterParams) -> FlowSolver:
    """Return the solver that suits a problem."""
    if problem.horizon_min is None:
        return StaticFlowSolver(problem, params)
    return FlowOverTimeSolver(problem, problem.horizon_min, clock, params)


def with_entrances_uncapped(flows: FlowSolver) -> float | None:
    """Return UB2: the value with every shelter open and no limit on the arcs into them. None if that is endless."""
    problem = flows.problem
    entrance = np.isin(problem.head, problem.shelter) & (problem.capacity > 0)
    leaves_origin = np.isin(problem.tail, problem.origin)
    direct = entrance & leaves_origin
    if problem.horizon_min is not None and direct.any():
        direct &= problem.first_arrival_min(np.where(direct, problem.time_min, np.inf)).min() < problem.horizon_min
    if direct.any():
        return None
    ample = problem.capacity[leaves_origin].sum()
    return flows.value(tuple(range(len(problem.shelter))), np.where(entrance, ample, problem.capacity))
