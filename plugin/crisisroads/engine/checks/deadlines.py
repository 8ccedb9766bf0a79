"""Deadlines, read from the plan's own zones: nobody is on a road, on a walk or at home once its zone has closed.

Like `capacities`, this repeats on purpose what the analyses work out for their solvers.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...spec.layers import ZONE_EFFECTS
from ...spec.text import tr
from ..arrays import Bools, Floats, Ints, Objects
from ..network.graph import Network
from ..network.snapping import SAME_SPOT_M
from ..storage.plan import Plan
from . import require
from .capacities import Capacities
from .routes import piece_minutes

LATE_MIN = 1e-6  # less is rounding


class DeadlineCheck(Capacities):
    """When the roads of one network close. No zone closes the links `kept_open`."""

    def __init__(self, plan: Plan, options: Mapping[str, Any], network: Network, kept_open: Ints) -> None:
        super().__init__(plan, options)
        self._network, self._kept_open = network, kept_open

    def _marks(self, layer: str) -> pd.DataFrame:
        """Keep only the zones that close: those that say so, stop all traffic, or state no effect."""
        table = super()._marks(layer)
        effects = [[None if pd.isna(cell) else item.parse(cell) for cell in table[item.name]] for item in ZONE_EFFECTS]
        closed, speed, *_ = values = np.array(effects, dtype=float)
        return table[(closed == 1) | (speed == 0) | np.isnan(values).all(axis=0)]

    @cached_property
    def pieces_min(self) -> Floats:
        """The minute at which each piece of road closes. Connectors have none of their own."""
        network = self._network
        closes = np.full(len(network.share), np.inf)
        np.minimum.at(closes, *self._in_zones(network, "from_min", 0))
        return np.where(np.isin(network.pieces.link, self._kept_open) | network.is_connector, np.inf, closes)

    @cached_property
    def _later_zones(self) -> tuple[Objects, Floats]:
        return self._zones("from_min", 0)

    def check_roads(self, arcs: Ints, left_min: Floats) -> None:
        """Check the minutes at which people have left some arcs. A connector is followed along its streets."""
        network, closes = self._network, self.pieces_min
        latest = np.full(len(closes), -np.inf)
        np.maximum.at(latest, network.arcs.piece[arcs], left_min)
        require(latest <= closes + LATE_MIN, tr("someone is on a road after it has closed"))
        if connectors := network.connectors:
            for way, backward, minute in zip(
                connectors.ways, connectors.backward, latest[-len(connectors.ways) :], strict=True
            ):
                minutes = piece_minutes(network, way, backward)
                passed = minute - minutes.sum() + minutes.cumsum()
                require(passed <= closes[way] + LATE_MIN, tr("someone is on a road after it has closed"))

    def check_walks(self, walks: tuple[Floats, Ints, Floats], start_min: Floats, *, inward: bool) -> None:
        """Check straight walks from marks to their nodes, or `inward`: when a zone closes, the rest is outside it."""
        (lonlat, node, minutes), (areas, closes) = walks, self._later_zones
        if not len(areas):
            return
        pieces, lines, spots = self._network.pieces, self._network.lines, np.zeros((self._network.node_count, 2))
        spots[pieces.tail], spots[pieces.head] = lines.xy[lines.first], lines.xy[lines.last]
        ends = [self._plan.roads.projection(places) for places in (lonlat, spots[self._network.place[node]])]
        start, end = ends[::-1] if inward else ends
        for area, minute in zip(areas, closes + LATE_MIN, strict=True):
            late = np.flatnonzero(start_min + minutes > minute)
            done = ((minute - start_min[late]) / np.maximum(minutes[late], LATE_MIN)).clip(0)[:, None]
            rest = shapely.linestrings(np.stack([start[late] + done * (end - start)[late], end[late]], axis=1))
            shapely.prepare(area)
            touching = rest[shapely.intersects(area, rest)]
            require(
                not len(touching) or ~shapely.dwithin(shapely.buffer(area, -SAME_SPOT_M), touching, 0),
                tr("someone is at home or on a walk after the zone has closed"),
            )

    def check_safe(self, nodes: Ints) -> None:
        """Check that some nodes lie on a road that no closing zone ever reaches."""
        network = self._network
        is_safe: Bools = ~network.is_connector
        is_safe[self._in_zones(network, "from_min", np.nan)[0]] = False
        ends = np.concatenate([network.pieces.tail[is_safe], network.pieces.head[is_safe]])
        require(np.isin(network.place[nodes], ends), tr("a route ends inside a zone"))
