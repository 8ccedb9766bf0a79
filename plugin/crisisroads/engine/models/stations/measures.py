"""How fronts compare: the measures of Salimifard and Kabgani (2020), and hypervolume."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from .front import non_dominated

REFERENCE = 1.1  # the corner from which hypervolume is measured


@dataclass(frozen=True)
class FrontMeasures:
    """One front's measures, with each objective scaled so that the joint front runs from 0 to 1."""

    plans: int  # how many solutions it has; the name is that of the released field
    joint_share: float  # of the joint front's solutions, those that this front holds
    ideal_distance: float  # the mean distance of its solutions from (0, 0)
    spacing: float | None  # the mean deviation of the gaps between neighbours, over the mean gap
    spread: float  # the diagonal of the box round it
    hypervolume: float  # as a share of the joint front's


def compare_fronts(fronts: Sequence[Floats], slack: tuple[float, float]) -> list[FrontMeasures]:
    """Measure fronts, each given as rows of lost and travel in the order of rising loss."""
    every = np.vstack(fronts)
    joint = every[non_dominated(every[:, 0], every[:, 1], slack)]
    ideal = joint.min(axis=0)
    span = np.ptp(joint, axis=0) if len(joint) > 1 else np.where(ideal > 0, ideal, 1.0)
    whole = _hypervolume((joint - ideal) / span)
    measures = []
    for front in fronts:
        scaled = (front - ideal) / span
        gaps = np.hypot(*np.diff(scaled, axis=0).T)
        nearest = np.searchsorted(front[:, 0], joint[:, 0] + slack[0], side="right")
        held = np.concatenate([[np.inf], front[:, 1]])[nearest] <= joint[:, 1] + slack[1]
        measures.append(
            FrontMeasures(
                plans=len(front),
                joint_share=float(held.mean()),
                ideal_distance=float(np.hypot(*scaled.T).mean()),
                spacing=float(np.abs(gaps - gaps.mean()).mean() / gaps.mean()) if len(gaps) > 1 else None,
                spread=float(np.hypot(*np.ptp(scaled, axis=0))),
                hypervolume=_hypervolume(scaled) / whole,
            )
        )
    return measures


def _hypervolume(scaled: Floats) -> float:
    inside = np.minimum(scaled, REFERENCE)
    return float(np.diff(inside[:, 0], append=REFERENCE) @ (REFERENCE - inside[:, 1]))
