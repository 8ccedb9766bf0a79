"""Who comes first. Every analysis that moves people ranks its solutions in this order:

1. Fewest caught by a zone.
2. The most severe, and then those whose homes a zone reaches, get the beds and the room: see `ranks`.
3. Facilities that stay reachable come before those that the zones will cut off, unless those are a refuge: `attach`
   sets `Marks.cut_off`, and such a facility is a last resort.
4. Time, for the more severe first.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....spec.analyses.base import PLAN, Analysis
from ....spec.layers import FACILITIES
from ....spec.text import tr
from ...arrays import Ints
from ...network.graph import Network
from .context import RunContext
from .isolation import cut_off_nodes
from .marks import Marks


def ranks(run: RunContext, points: Marks, severity: Ints | int = 0) -> Ints:
    """Rank points for beds and room, the higher first: by severity, and within it those whom a zone will reach."""
    return 2 * severity + run.hazards.endangers(points.lonlat).astype(np.int64)


def mark_cut_off(run: RunContext, network: Network) -> None:
    """Set `cut_off` for the facilities that the zones will reach or isolate, and if any are, for the evacuees."""
    for marks in run.attached:
        if marks.layer in FACILITIES and marks.layer != run.hazards.refuge_layer:
            asked = np.flatnonzero(marks.usable & (marks.numbers("refuge") != 1))
            reached = run.hazards.reached(marks.lonlat[asked], run.hazards.later)
            marks.cut_off[asked] = reached | cut_off_nodes(run, network, marks.node[asked])
    for marks in run.attached if any(marks.cut_off.any() for marks in run.attached) else ():
        if marks.layer == "evacuees":
            marks.cut_off[marks.usable] = cut_off_nodes(run, network, marks.node[marks.usable])


def report_cut_off(
    run: RunContext, analysis: Analysis, figures: Mapping[str, Any], layers: Mapping[str, pd.DataFrame]
) -> list[str]:
    """Tell the planner of the facilities that the zones will cut off. Return the names of those in use."""
    in_use, found = _in_use(analysis, figures, layers), []
    for marks in run.attached:
        if marks.layer not in FACILITIES or not marks.cut_off.any():
            continue
        used = marks.cut_off & (True if in_use is None else np.isin(marks.names, in_use))
        found += marks.names[used].tolist()
        text = tr("In use, although the zones will cut them off: {names}. Plan to supply or relieve them.")
        if in_use is None:
            text = tr("The zones will cut these off: {names}.")
        run.warnings.warn_of(marks, used, text, first=True)
        text = tr(
            "Not used, and only a last resort, because the zones will cut them off: {names}. Tick “Safe inside a "
            "zone” for one that can hold out."
        )
        run.warnings.warn_of(marks, marks.cut_off & ~used, text)
        why = tr("The zones will cut it off.")
        run.warnings.mark("cut_off", marks.names[marks.cut_off], marks.lonlat[marks.cut_off], why)
    return found


def _in_use(analysis: Analysis, figures: Mapping[str, Any], layers: Mapping[str, pd.DataFrame]) -> list[str] | None:
    """Name the facilities of the solution that is shown first: None if the analysis does not say."""
    if (declared := analysis.facilities) is None:
        return None
    table = layers[declared.layer]
    serves = table[declared.load].fillna(1) > 0
    if declared.only:
        serves &= table[declared.only[0]].isin(declared.only[1])
    if PLAN.name in table and figures.get("selected") is not None:
        serves &= table[PLAN.name] == figures["selected"]
    columns = [name for name in (declared.name, "assembly") if name in table]  # an escape goes on to assembly points
    return [name for column in columns for name in table.loc[serves, column].dropna()]
