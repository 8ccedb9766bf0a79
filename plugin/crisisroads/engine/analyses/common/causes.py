"""Why people are left without a place."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....spec.layers import Layer
from ...arrays import Bools, Ints, Objects
from ...network.graph import Network
from .marks import Marks
from .trips import has_road

Causes = Mapping[str, tuple[Any, Objects | str]]  # in order, by name: where it holds, and in what words


def first_causes(causes: Causes, marks: Marks, rows: Ints) -> dict[str, Objects]:
    """Return the columns `cause` and `reason` for some marks: why one was left out, or the first cause that holds."""
    holds = [~marks.usable[rows], *(np.broadcast_to(where, len(rows)) for where, _ in causes.values())]
    reasons = [marks.fault[rows], *(np.asarray(words, dtype=object) for _, words in causes.values())]
    cause, reason = np.select(holds, [marks.fault_cause[rows], *causes], ""), np.select(holds, reasons, "")
    is_barred = pd.notna(marks.barred_why[rows]) & np.isin(cause, ("no_road", "no_vehicle"))
    return {"cause": cause, "reason": np.where(is_barred, marks.barred_why[rows], reason)}


def unserved_table(layer: Layer, marks: Marks, left: Ints, causes: Causes, **columns: Any) -> pd.DataFrame:
    """List the marks that have people `left`, and why. `causes` have an item for each of those, `columns` for all."""
    rows = np.flatnonzero(left)
    table = marks.to_table(layer, rows, people=left, **columns)
    return table.assign(**pd.DataFrame(first_causes(causes, marks, rows), dtype=object))


def had_road(
    network: Network, points: Marks, rows: Ints, reaches: Bools, nodes: Ints, takes: Bools, *, inward: bool
) -> Bools:
    """Tell which of some points would have a road to a facility without the damage. Those that `reaches` marks have.

    The facilities stand at `nodes`. `takes` says which of them count: for all the points, or in a row for each.
    """
    takes, found = np.broadcast_to(takes, (len(rows), len(nodes))), reaches.copy()
    pending = points.usable[rows] & ~reaches & takes.any(axis=1) & network.is_damaged
    while pending.any():
        own = takes[pending.argmax()]
        alike = pending & (takes == own).all(axis=1)
        found[alike] = has_road(network.undamaged(), points, nodes[own], inward=inward)[rows[alike]]
        pending &= ~alike
    return found
