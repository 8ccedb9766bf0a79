"""The affinely adjustable robust counterpart of Mazraeh Farahani and others, on a time-expanded network.

In step s, road r loses the share d_rs in [0, 1] of what lies between its nominal capacity and its floor. All losses
together, weighted by that capacity, stay within a budget: the nominal total less the guaranteed total. The flow that
enters an arc in step t is x = c + sum of m d over the losses before t. People may wait at a junction.

Each constraint must hold for every d. By duality, max of g d <= h becomes

    sum alpha + budget beta <= h,   alpha_k + weight_k beta >= g_k,   alpha, beta >= 0,

which is linear in c and m. With a switch for each shelter, that is a MILP.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ....spec.errors import InputError
from ....spec.text import tr
from ...arrays import Floats, Ints, group_min, mask_of, ranges, sums
from ..clock import Clock
from ..highs import Variables, incidence, minimiser
from ..milp import GRACE_S, TIGHT, solve_milp
from .params import ShelterParams
from .problem import ROUNDING, FlowProblem, Opened


@dataclass(frozen=True)
class Uncertainty:
    """Each arc's floor, its road and its share of that road's length, and what all roads together keep for sure."""

    floor: Floats
    road: Ints
    share: Floats
    guaranteed_share: float
    step_min: float


@dataclass(frozen=True)
class AffineSolution:
    """Shelters and a rule that brings in `value` people for sure. No affine rule brings in more than `bound`.

    Decision i moves `constant[i] + slope[i] @ d` people in step `step[i]`: first onto each of `arc`, then into each
    shelter. Loss k is that of `loss_road[k]` in `loss_step[k]`.
    """

    opened: Opened
    value: float
    bound: float
    proven: bool
    arc: Ints
    step: Ints
    loss_road: Ints
    loss_step: Ints
    constant: Floats
    slope: Floats


def whole_steps(minutes: Floats, step_min: float) -> Floats:
    """Round times up to steps."""
    return np.maximum(np.ceil(minutes / step_min - ROUNDING), 0)


def choose_affine(
    problem: FlowProblem, uncertainty: Uncertainty, count: int, required: Opened, clock: Clock, params: ShelterParams
) -> AffineSolution:
    """Choose the shelters and the rule together. `problem` holds the nominal capacities."""
    steps = int((problem.horizon_min or 0) / uncertainty.step_min + ROUNDING)
    shelters = len(problem.shelter)
    takes, origin_walk, shelter_walk = (
        whole_steps(minutes, uncertainty.step_min)
        for minutes in (problem.time_min, problem.origin_min, problem.shelter_min)
    )
    ready = group_min(problem.origin, origin_walk, problem.node_count, np.inf)
    arc, step = _useful_arc_steps(problem, takes, origin_walk, shelter_walk, ready, steps, params.most_arc_steps)

    # The uncertainty set, in people a step over the mean capacity.
    nominal = problem.capacity * uncertainty.step_min / 60
    unit = float(nominal[arc].mean()) if len(arc) else 1.0
    nominal = nominal / unit
    at_risk = (problem.capacity - uncertainty.floor) * uncertainty.step_min / 60 / unit
    risky = np.flatnonzero(at_risk[arc] > 0)
    keys, loss_of = np.unique(uncertainty.road[arc[risky]] * steps + step[risky], return_inverse=True)
    loss_road, loss_step = np.divmod(keys, max(steps, 1))
    weight = sums(uncertainty.road, at_risk * uncertainty.share, 1)[loss_road]
    budget = min((1 - uncertainty.guaranteed_share) * steps * float(nominal @ uncertainty.share), weight.sum())

    # The rows: uses @ x + loses @ d + opens @ switches + on_value * value <= limit.
    moves = len(arc)
    decisions = len(arc) + shelters
    when = np.concatenate([step, steps - 1 - shelter_walk]).astype(np.int64)
    leaves = np.concatenate([problem.tail[arc], problem.shelter])
    places = np.unique(np.column_stack([leaves, when])[when < ready[leaves]], axis=0)
    node, until = np.hsplit(places, 2)
    stock = ((leaves == node) & (when <= until)).astype(np.float64)
    stock[:, :moves] -= (problem.head[arc] == node) & (step + takes[arc] <= until)
    intake = np.arange(decisions) >= moves
    uses = sparse.csr_array(np.vstack([np.eye(decisions), -np.eye(decisions), stock, -1.0 * intake]))
    rows = uses.shape[0]
    loses = np.zeros((rows, len(keys)))
    loses[risky, loss_of] = at_risk[arc[risky]]
    entering = sums(problem.head[arc], nominal[arc], problem.node_count)[problem.shelter]
    opens, on_value = -entering * np.eye(rows, shelters, -moves), np.eye(rows, 1, 1 - rows)
    limit = np.pad(nominal[arc], (0, rows - moves))

    # The columns: switches, value, constants, slopes, betas, alphas. Row (r, k) of `response` is g_k of row r.
    seen = loss_step < when[:, None]
    response = sparse.kron(uses, sparse.eye_array(len(keys)), format="csr")[:, np.flatnonzero(seen)]
    fixed = loses.ravel()
    live = np.flatnonzero(abs(response).sum(axis=1) + fixed)
    row, loss = np.divmod(live, max(len(keys), 1))
    alphas = incidence(row, rows)
    betas = alphas.multiply(weight[loss]).T
    constraints = [
        (opens, on_value, uses, None, budget * sparse.eye_array(rows), alphas, -np.inf, limit),
        (None, None, None, response[live], -betas, -sparse.eye_array(len(live)), -np.inf, -fixed[live]),
        (np.ones((1, shelters)), None, None, None, None, None, count, count),
    ]

    def program(steepest: float) -> Any:
        switches = Variables(shelters, lower=mask_of(required, shelters), upper=1, whole=True)
        rule = Variables(decisions), Variables(seen.sum(), lower=-steepest, upper=steepest)
        return minimiser([switches, Variables(1, cost=-1), *rule, Variables(rows), Variables(len(live))], constraints)

    # The best rule without slopes is quick to find, and gives the full search a solution to start from.
    flat, solver = program(0), program(np.inf)
    start = solve_milp(flat, clock, least_s=GRACE_S, **TIGHT).values
    if start is None:
        raise InputError(tr("The affine method found no solution within the time limit. Give it a longer one."))
    solver.setSolution(flat.getSolution())
    answer = solve_milp(solver, clock, **TIGHT)
    point = start if answer.values is None else answer.values
    switches, (value,), constant, slopes, _ = np.split(point, np.cumsum([shelters, 1, decisions, seen.sum()]))
    slope = np.zeros(seen.shape)
    slope[seen] = slopes * unit
    return AffineSolution(
        opened=tuple(np.flatnonzero(switches > 0.5).tolist()),
        value=max(0.0, float(value) * unit),
        bound=-answer.bound * unit,
        proven=answer.finished,
        arc=arc,
        step=when,
        loss_road=loss_road,
        loss_step=loss_step,
        constant=constant * unit,
        slope=slope,
    )


def _useful_arc_steps(
    problem: FlowProblem, takes: Floats, origin_walk: Floats, shelter_walk: Floats, ready: Floats, steps: int, most: int
) -> tuple[Ints, Ints]:
    """List the arcs and steps that lie on some timely way to a shelter, and refuse if they are too many."""
    first = problem.from_origins(takes, origin_walk)[problem.tail]
    last = steps - 1 - takes - problem.to_shelters(takes, shelter_walk)[problem.head]
    last = np.minimum(last, ready[problem.head] - 1 - takes)  # an origin needs nobody from elsewhere
    useful = np.flatnonzero((first <= last) & (problem.capacity > 0) & (problem.tail != problem.head))
    counts = (last[useful] - first[useful] + 1).astype(np.int64)
    if counts.sum() > most:
        raise InputError(
            tr(
                "The affine method takes at most {most:,} pairs of road direction and time step, and this plan has "
                "{n:,}. Use branch-and-bound, which is exact for a loss of capacity at any size, or a longer step.",
                most=most,
                n=int(counts.sum()),
            )
        )
    return np.repeat(useful, counts), ranges(first[useful].astype(np.int64), counts)
