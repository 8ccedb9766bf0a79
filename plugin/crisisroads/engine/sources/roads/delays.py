"""The time lost at signals and junctions. It is added to the link that leads there, in that direction.

The figures are assumptions for empty roads. With them, whole trips agree with OSRM's (`benchmarks/routes.py`).
"""

import numpy as np
import pandas as pd

from ....spec.roads import FALLBACK_CLASS, ROAD_CLASSES
from ...arrays import Floats, Objects, group_min, sums
from ..access import SIGNALS
from .stubs import NodeTags
from .topology import SourceLinks

SIGNAL_S = 4.0
GIVE_WAY_S = 3.0  # on meeting a road of a higher class
EQUAL_S = 1.0  # where three or more links of the highest class meet, on any of them

# A slip road ranks with its road, and has no junction to wait at if that is a motorway.
_RANKS = {name: list(ROAD_CLASSES).index(name.removesuffix("_link")) for name in ROAD_CLASSES}
_RANKS["residential"] = _RANKS[FALLBACK_CLASS]


def delays_min(links: SourceLinks, own: dict[str, Objects], node_tags: NodeTags) -> tuple[Floats, int]:
    """Return each link's delay as drawn and backward, given its `own` values, and the number of signals."""
    delays, used = np.zeros((2, len(links.line))), np.flatnonzero(own["delayed"])
    if not len(used):
        return delays, 0
    ends = np.array([links.head[used], links.tail[used]])  # where each direction arrives
    node = pd.factorize(ends.ravel())[0].reshape(ends.shape)
    rank = pd.Series(own["highway"][used]).map(_RANKS).fillna(len(_RANKS)).to_numpy()
    highest = group_min(node.ravel(), np.tile(rank, 2), node.max() + 1, np.inf)
    is_highest = rank == highest[node]
    arms, highest_arms = np.bincount(node.ravel())[node], sums(node.ravel(), is_highest.ravel(), 0)[node]
    seconds = np.where(is_highest, EQUAL_S * (highest_arms > 2), GIVE_WAY_S * (arms > 2))
    seconds *= (rank != _RANKS["motorway"]) & (own["roundabout"][used] == 0)

    key, value = SIGNALS
    faces = {n: tags.get("traffic_signals:direction") for n, tags in node_tags.items() if tags.get(key) == value}
    for row, other_way in enumerate(("backward", "forward")):
        seconds[row, np.isin(ends[row], [n for n, way in faces.items() if way != other_way])] = SIGNAL_S
    delays[:, used] = seconds / 60
    return delays, int(np.isin(list(faces), ends).sum())
