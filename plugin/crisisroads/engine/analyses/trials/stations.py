"""Ambulance stations on many states of one network."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import shapely

from ....spec.analyses import ANALYSES
from ....spec.errors import InputError
from ...arrays import Floats, sums
from ...network.graph import Network
from ..common.study import Study
from ..stations import analysis as stations
from .trial import Demand, Figures, RepeatedStudy, Trial


class StationsTrial(Trial):
    """Of each front, the solution that loses fewest calls counts. With `hold`, the sites are those shown first."""

    measure, travel, inward = "lost_per_hour", "travel_min_per_hour", False

    def __init__(self, study: Study) -> None:
        summary, layers = stations.run(study)
        sites, self.points = study.attached_marks("sites"), study.attached_marks("casualties")
        self.network, self._calls = cast(Network, study.network), summary["calls_per_hour"]
        hold, shown_first = study.options["hold"], np.isin(sites.names, summary["sites"])
        self._study = RepeatedStudy(study, shown_first if hold else None)
        no_choice = hold or sites.required[shown_first].all()
        self.roots = sites.node[shown_first if no_choice else sites.usable]
        if hold:  # the first front's first solution may have other sites, and so other roads
            layers = stations.run(self._study)[1]
        self._rows = layers["casualties"].query("plan == 0").set_index("name").reindex(self.points.names)
        shown, roads = layers["routes"][layers["routes"]["plan"] == 0], study.plan.roads
        lines = shapely.transform(shown.geometry.to_numpy(), roads.projection)
        route, link = roads.tree.query(lines, predicate="dwithin", distance=0.5)
        self._load = sums(link, shown["calls_per_hour"].to_numpy()[route], len(roads.tail))[self.network.pieces.link]
        self._keys = [field.name for field in ANALYSES["stations"].figures if not field.name.count("floor")]

    def figures(self, network: Network) -> Figures:
        self._study.network = network
        try:
            plan: Mapping[str, Any] = stations.run(self._study)[0]["front"][0]
        except InputError:  # the input passed at first, so this says that no station reaches anyone
            plan = {"lost_per_hour": self._calls, "lost_percent": 100.0, "lost_unreached_percent": 100.0}
        missing = {"mean_min": np.nan, "longest_min": np.nan}
        return {
            key: missing.get(key, 0.0) if plan.get(key) is None else plan[key]
            for key in (self.measure, self.travel, *self._keys)
        }

    def demand(self) -> Demand:
        columns = ["calls_per_hour", "lost_percent", "response_min"]
        calls, lost, minutes = self._rows[columns].fillna(0).to_numpy(dtype=float).T
        return self.shared_demand(calls, {self.measure: calls * (1 - lost / 100), self.travel: -calls * minutes})

    def load(self) -> Floats:
        return self._load
