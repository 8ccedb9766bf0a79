"""Carrying the roads' chances of failure over to roads that were imported again."""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ...spec.errors import InputError
from ...spec.layers import ROADS
from ...spec.text import tr
from ..monitor import Monitor
from .plan import read_layer

SAME_LINE_DEGREES = 3e-5  # about 3 m: a road that was redrawn a little is still the same, and the next lane is not


def carry_risks(earlier: Path, roads: pd.DataFrame, monitor: Monitor) -> None:
    """Give new links the chances of failure of the earlier plan's links that they run along.

    A link that covers the share s of an old one with the chance p survives with (1 - p) ** s, so a road keeps its
    chance however it is split or joined. A source that gives chances of its own keeps them.
    """
    try:
        old = read_layer(earlier, ROADS)
    except InputError:  # damaged roads are a reason to import again
        return
    chance = pd.to_numeric(old["fail_prob"], errors="coerce").clip(upper=1).to_numpy()
    risky = (chance > 0) & (shapely.length(old.geometry.to_numpy()) > 0)
    if not risky.any():
        return
    if (roads["fail_prob"] > 0).any():
        monitor.warn(tr("The new roads bring their own chances of failure, so the earlier plan's were not kept."))
        return
    before, after = old.geometry.to_numpy()[risky], roads.geometry.to_numpy()
    strips = shapely.buffer(before, SAME_LINE_DEGREES, cap_style="flat")
    one, new = shapely.STRtree(after).query(strips, predicate="intersects")
    shared = shapely.length(shapely.intersection(strips[one], after[new]))
    shortest = np.minimum(shapely.length(before[one]), shapely.length(after[new]))
    old_level, new_level = (table[["bridge", "tunnel"]].isin([1]).to_numpy(dtype=bool) for table in (old, roads))
    same_level = (old_level[risky][one] == new_level[new]).all(axis=1)
    along = same_level & (shared >= np.minimum(4 * SAME_LINE_DEGREES, 0.9 * shortest))  # more than a crossing
    one, new, shared = one[along], new[along], shared[along]
    share = shared / np.bincount(one, shared, len(before))[one]
    survives = np.ones(len(after))
    np.multiply.at(survives, new, (1 - chance[risky][one]) ** share)
    roads["fail_prob"] = (1 - survives).round(9)
    kept = len(np.unique(one))
    monitor.warn(tr("Links whose chance of failure was kept from the earlier plan: {n:,}.", n=kept))
    if kept < len(before):
        text = tr(
            "Links with a chance of failure that are not among the new roads: {n:,}. Set “Roads that may fail” again."
        )
        monitor.warn(text.format(n=len(before) - kept))
