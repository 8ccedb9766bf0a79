"""An allocation's figures by severity."""

from typing import Any

import numpy as np

from ....spec.triage import severity_key
from ...arrays import Floats, Ints
from .rows import Rows


def by_severity(severity: Ints, people: Ints, trip_min: Floats, left_severity: Ints, left: Ints) -> Rows:
    """Sum up the trips and the people left. Each severity that anyone has gets a row, the most severe first."""
    rows = []
    for level in np.union1d(severity, left_severity[left > 0])[::-1].tolist():
        sent, minutes = people[severity == level], trip_min[severity == level]
        assigned, person_min = int(sent.sum()), float(sent @ minutes)
        rows.append(
            {
                "severity": level,
                "assigned": assigned,
                "unassigned": int(left[left_severity == level].sum()),
                "mean_min": person_min / assigned if assigned else None,
                "longest_min": float(minutes.max()) if assigned else None,
                "person_min": person_min,
            }
        )
    return rows


def as_figures(rows: Rows) -> dict[str, Any]:
    """Flatten the rows into figures for the summary, each under a key that names its severity."""
    return {severity_key(key, row["severity"]): row[key] for row in rows for key in row if key != "severity"}


def ranking_keys(levels: list[int], *, severe_nearest: bool) -> tuple[str, ...]:
    """Name the figures that allocations are ranked by, in the order of the solver's own objectives. Lower is better."""
    left = [severity_key("unassigned", level) for level in levels]
    travel = [severity_key("person_min", level) for level in levels if severe_nearest]
    return (*left, "unassigned", *travel, "person_min")
