"""Who has the right of way at a junction: the road of the higher class. There are no signals."""

import numpy as np
import pandas as pd

from ..arrays import Ints
from .graph import Network

_RANKS = {"motorway": 7, "trunk": 6, "primary": 5, "secondary": 4, "tertiary": 3, "service": 1, "living_street": 1}
_OTHERS = 2


def priority_of(network: Network) -> Ints:
    """Rank each arc by its road's class, from 1 for a service road to 7 for a motorway. A slip road ranks as its road.

    A connector or a turn ranks as the road on which it lies.
    """
    code, classes = pd.factorize(network.view.roads.cells("highway"), use_na_sentinel=False)
    ranks = np.array([_RANKS.get(str(name).removesuffix("_link"), _OTHERS) for name in classes], dtype=np.int64)
    return ranks[code[network.pieces.link[network.arcs.piece]]]
