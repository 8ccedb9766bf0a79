"""Service areas on many states of one network."""

import numpy as np

from ...arrays import Bools, Floats, sums
from ...network.graph import Network
from ...network.reach import COST_SLACK, ServiceArea, find_reach
from ..common.study import Study
from ..coverage import analysis as coverage
from .trial import Demand, Figures, Trial


class CoverageTrial(Trial):
    """The measure is the people beyond the last band, or the length of road reached if the plan has no people."""

    def __init__(self, study: Study) -> None:
        self._limits, facilities, self.points, self._people, self.network = coverage.read_inputs(study)
        self.roots, self._start = facilities.node[facilities.usable], facilities.walk_min[facilities.usable]
        self.inward = study.options["direction"] == "inward"
        self.measure, self.travel, self.sign = (
            ("people_outside", "person_min", 1) if self.points else ("road_km", None, -1)
        )

    def _reach(self, network: Network) -> ServiceArea:
        return find_reach(network, self.roots, self._start, inward=self.inward, limit=self._limits[-1])

    def _times(self, reach: ServiceArea) -> tuple[Floats, Bools]:
        minutes = coverage.point_times(reach, self.points)
        return minutes, minutes <= self._limits[-1] + COST_SLACK

    def figures(self, network: Network) -> Figures:
        reach = self._reach(network)
        figures = {"road_km": float(reach.stretches(self._limits[-1:]).length_m.sum() / 1000)}
        if self.points:
            minutes, inside = self._times(reach)
            within = coverage.people_within(minutes, self._people, self._limits)
            figures |= {f"people_within_{limit:g}_min": within[k] for k, limit in enumerate(self._limits[:-1])}
            figures |= {"people_reached": within[-1], "people_outside": self._people.sum() - within[-1]}
            figures["person_min"] = float(self._people[inside] @ minutes[inside])
        return figures

    def demand(self) -> Demand:
        minutes, inside = self._times(self._reach(self.network))
        people = self._people.astype(np.float64)
        changes = {"people_outside": people * inside, "person_min": -people * np.where(inside, minutes, 0.0)}
        return self.shared_demand(people, changes)

    def load(self) -> Floats:
        network, reach = self.network, self._reach(self.network)
        if self.points is None:
            stretches = reach.stretches(self._limits[-1:])
            return sums(stretches.piece, self._limits[-1] + 1 - stretches.near_cost, len(network.share))
        inside = np.flatnonzero(self._times(reach)[1])
        ends = (np.cumsum(self.points.usable)[inside] - 1, reach.node_root[self.points.node[inside]])
        routes = self.paths(network).routes(ends[not self.inward], ends[self.inward])
        people = np.repeat(self._people[inside], np.diff(routes.offsets))
        return sums(network.arcs.piece[routes.arcs], people, len(network.share))
