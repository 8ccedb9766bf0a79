"""Checks an affine decision rule for the flows: each constraint must hold under the losses that are worst for it."""

import math

import numpy as np

from ...spec.text import tr
from ..arrays import Bools, Floats, Ints
from ..network.graph import Network
from . import require
from .shelters import Ends


def check_rule(
    network: Network,
    *,
    nominal: Floats,
    floor: Floats,
    road: Ints,
    guaranteed_share: float,
    step_min: float,
    horizon_min: float,
    origins: Ends,
    shelters: Ends,
    opened: Bools,
    arc: Ints,
    step: Ints,
    losses: tuple[Ints, Ints],
    constant: Floats,
    slope: Floats,
    value: float,
) -> None:
    """Check a rule whose decisions are the people onto each of `arc`, and then those into each shelter."""
    arcs, steps, hours = network.arcs, math.floor(horizon_min / step_min + 1e-9), step_min / 60
    share, (loss_road, loss_step) = network.share[arcs.piece], losses
    weight = np.array([((nominal - floor) * share)[road == item].sum() for item in loss_road])
    budget = (1 - guaranteed_share) * steps * (nominal @ share)
    rule = np.column_stack([constant, slope])
    slack = 1e-5 * (1 + np.abs(constant).sum())

    def most(amount: Floats) -> float:
        """The largest value of an affine amount: spend the budget on the losses that raise it fastest."""
        total, left = amount[0], budget
        for k in np.argsort(-amount[1:] / weight):
            part = min(1.0, left / weight[k]) if amount[1 + k] > 0 else 0.0
            total, left = total + part * amount[1 + k], left - part * weight[k]
        return float(total)

    def later(minutes: float) -> int:
        return math.ceil(minutes / step_min - 1e-9)

    require(slope[loss_step >= step[:, None]] == 0, tr("a flow depends on a loss that has not been seen yet"))
    require([most(-amount) <= slack for amount in rule], tr("a flow is negative"))
    require(len(set(zip(arc, step, strict=False))) == len(arc), tr("a road is over its capacity"))
    for i, a in enumerate(arc):
        own = (loss_road == road[a]) & (loss_step == step[i])
        load = rule[i] + np.append(0, own * (nominal[a] - floor[a]) * hours)
        require(most(load) <= (nominal if own.any() else floor)[a] * hours + slack, tr("a road is over its capacity"))

    leaves = np.append(arcs.tail[arc], shelters[0])
    arrives = step[: len(arc)] + np.array([later(network.arc_min[a]) for a in arc])
    for node, now in zip(leaves, step, strict=True):
        if not any(start == node and later(walk) <= now for start, walk in zip(*origins, strict=True)):
            gone = rule[(leaves == node) & (step <= now)].sum(axis=0)
            come = rule[: len(arc)][(arcs.head[arc] == node) & (arrives <= now)].sum(axis=0)
            require(most(gone - come) <= slack, tr("people appear or vanish at a junction"))

    intake, inside = rule[len(arc) :], step[len(arc) :] + np.array([later(walk) for walk in shelters[1]])
    require(inside < steps, tr("people are counted who arrive too late"))
    require([most(amount) <= slack for amount in intake[~opened]], tr("people enter a shelter that is not open"))
    require(-most(-intake.sum(axis=0)) >= value - slack, tr("the total does not add up"))
