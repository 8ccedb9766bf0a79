"""One analysis, reduced to its figures and tried on many states of one network."""

import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
import shapely

from ...spec.analyses import ANALYSES
from ...spec.errors import InputError
from ...spec.text import tr
from ..arrays import Bools, Floats, Ints, Objects, sums
from ..models.allocation import Allocation, allocate_exact
from ..models.clock import Clock
from ..models.shelter_choice import choose_shelters
from ..models.shelter_flows import flows_of
from ..monitor import Monitor
from ..network.graph import Network
from ..network.paths import QuickestPaths
from ..network.reach import COST_SLACK, find_reach
from ..network.roads import Role
from . import allocate, coverage, stations
from .shelter_setting import read_setting
from .study import Marks, Study
from .trips import Trips

Figures = dict[str, float]


class _Replay(Study):
    """A quiet study that attaches its marks as the first run did, to whichever network it is handed."""

    def __init__(self, first: Study, statuses: Objects | None = None) -> None:
        super().__init__(first.plan, first.options, Monitor())
        self.blocks, self.network, self._statuses = first.blocks, first.network, statuses
        self.attached = first.attached

    def values(self, marks: Marks, name: str) -> Objects:
        return super().values(marks, name) if name != "status" or self._statuses is None else self._statuses

    def attach(self, *groups: tuple[Marks, Role]) -> Any:
        self._read.clear()
        for marks, _ in groups:
            first = self.attached_marks(marks.layer)
            marks.node, marks.walk_m = first.node, first.walk_m
            marks.fault = np.where(marks.usable, first.fault, marks.fault)
        return self.network


class Trial(ABC):
    """Made by planning once on the roads as they are. It can be pickled, and then needs no monitor.

    `measure` names the figure to keep low, which is the most telling one, and `travel` the one that breaks ties.
    """

    measure: str
    travel: str | None = None
    sign = 1  # -1 where the measure is to be kept high
    network: Network
    points: Marks | None  # those who are served
    roots: Ints  # the facilities' nodes
    inward: bool  # whether trips lead to the facilities

    @abstractmethod
    def figures(self, network: Network) -> Figures:
        """Plan on this state of the roads."""

    @abstractmethod
    def load(self) -> Floats:
        """Return, for each piece, how much of the first plan uses it. Losing an unused one cannot hurt."""

    def cut_off(self, network: Network) -> Bools:
        """Tell which points have no road to or from any facility."""
        if self.points is None:
            return np.empty(0, dtype=bool)
        reach = find_reach(network, network.time_min, self.roots, np.zeros(len(self.roots)), inward=self.inward)
        return np.isinf(reach.node_cost[self.points.node]) | ~self.points.usable

    def paths(self, network: Network) -> QuickestPaths:
        """Return the quickest paths between the usable points and the facilities, in the direction of travel."""
        nodes = self.points.node[self.points.usable] if self.points else self.roots
        return QuickestPaths(network, *((nodes, self.roots) if self.inward else (self.roots, nodes)), Monitor())

    def _along(self, paths: QuickestPaths, origin: Ints, destination: Ints, weight: Objects) -> Floats:
        routes = paths.routes(origin, destination)
        piece = self.network.arcs.piece[routes.arcs]
        return sums(piece, np.repeat(weight, np.diff(routes.offsets)), len(self.network.share))


class _Allocation(Trial):
    measure, travel, inward = "unassigned", "person_min", True

    def __init__(self, study: Study) -> None:
        if study.options["method"] != "exact":
            study.monitor.warn(tr("Every trial uses the exact method."))
        self._problem, trips, self._max_severity = allocate.pose(study)
        self.network, self.points, self._hospitals = trips.network, trips.origins, trips.destinations
        self.roots = self._hospitals.node[self._hospitals.usable]
        self._study, self._first = _Replay(study), allocate_exact(self._problem)
        self._last: tuple[Network, Bools] | None = None

    def figures(self, network: Network) -> Figures:
        options, first, hospitals = self._study.options, self._first, self._hospitals
        trips = Trips(self._study, network, self._study.attached_marks("casualties"), hospitals)
        self._last = network, np.asarray(np.isinf(trips.time_min).all(axis=1))
        takes = self._problem.severity[:, None] <= self._max_severity
        problem = replace(self._problem, time_min=np.where(takes, trips.within(options["max_min"]), np.inf))
        if options["hold"]:
            kept = np.isfinite(problem.time_min[first.point, first.hospital])
            point, hospital, people = first.point[kept], first.hospital[kept], first.people[kept]
            plan = Allocation(point, hospital, people, float(people @ problem.time_min[point, hospital]))
        else:
            plan = allocate_exact(problem)
            allocate.check(problem, plan, hospitals, self._max_severity, options["max_min"])
        assigned = int(plan.people.sum())
        return {
            "assigned": assigned,
            "unassigned": int(problem.people.sum()) - assigned,
            "person_min": plan.person_min,
            "mean_min": plan.person_min / assigned if assigned else np.nan,
            "longest_min": problem.time_min[plan.point, plan.hospital].max() if assigned else np.nan,
        }

    def cut_off(self, network: Network) -> Bools:
        return self._last[1] if self._last and self._last[0] is network else super().cut_off(network)

    def load(self) -> Floats:
        ends = zip(
            (self._study.attached_marks("casualties"), self._hospitals),
            (self._first.point, self._first.hospital),
            strict=True,
        )
        origin, destination = (np.cumsum(marks.usable)[index] - 1 for marks, index in ends)
        return self._along(self.paths(self.network), origin, destination, self._first.people)


class _Coverage(Trial):
    def __init__(self, study: Study) -> None:
        self._limits, facilities, self.points, self._people, self.network = coverage.pose(study)
        self.roots, self._start = facilities.node[facilities.usable], facilities.walk_min[facilities.usable]
        self.inward = study.options["direction"] == "inward"
        self.measure, self.travel, self.sign = (
            ("people_outside", "person_min", 1) if self.points else ("road_km", None, -1)
        )

    def figures(self, network: Network) -> Figures:
        reach = find_reach(network, network.time_min, self.roots, self._start, inward=self.inward)
        figures = {"road_km": float(reach.stretches(self._limits[-1:]).length_m.sum() / 1000)}
        if self.points:
            minutes = coverage.times(reach, self.points)
            inside = minutes <= self._limits[-1] + COST_SLACK
            for limit in self._limits[:-1]:
                figures[f"people_within_{limit:g}_min"] = int(self._people[minutes <= limit + COST_SLACK].sum())
            figures["people_reached"], figures["people_outside"] = (
                self._people[inside].sum(),
                self._people[~inside].sum(),
            )
            figures["person_min"] = float(self._people[inside] @ minutes[inside])
        return figures

    def load(self) -> Floats:
        network = self.network
        reach = find_reach(network, network.time_min, self.roots, self._start, inward=self.inward)
        if self.points is None:
            stretches = reach.stretches(self._limits[-1:])
            return sums(stretches.piece, self._limits[-1] + 1 - stretches.near_cost, len(network.share))
        inside = np.flatnonzero(coverage.times(reach, self.points) <= self._limits[-1] + COST_SLACK)
        ends = (np.cumsum(self.points.usable)[inside] - 1, reach.node_root[self.points.node[inside]])
        return self._along(self.paths(network), ends[not self.inward], ends[self.inward], self._people[inside])


class _Shelters(Trial):
    sign, inward = -1, True

    def __init__(self, study: Study) -> None:
        if study.options["method"] == "affine" or study.options["failed_links"]:
            raise InputError(
                tr("Failures are tried here. Leave the number of failed links empty, and use no affine method.")
            )
        setting = read_setting(study)
        self.network, self.points, self._study = setting.network, setting.evacuees, _Replay(study)
        self.measure = "people_per_hour" if setting.problem.horizon_min is None else "people"
        self._held: tuple[int, ...] = ()
        opened = self._choose(self.network)[0]
        flow = flows_of(setting.problem, Clock()).plan(opened)
        self._load = sums(self.network.arcs.piece, flow.rate, len(self.network.share))
        self._held = opened if study.options["hold"] else ()
        self.roots = setting.problem.shelter[list(self._held) or slice(None)]

    def _choose(self, network: Network) -> tuple[tuple[int, ...], float]:
        self._study.network, options = network, self._study.options
        setting, clock = read_setting(self._study), Clock(time.monotonic() + options["time_limit"])
        flows = flows_of(setting.problem, clock)
        if self._held:
            return self._held, flows.value(self._held)
        required = tuple(np.flatnonzero(setting.required).tolist())
        choice = choose_shelters(flows, options["choose"], required=required, method=options["method"], clock=clock)
        return choice.opened, choice.value

    def figures(self, network: Network) -> Figures:
        return {self.measure: self._choose(network)[1]}

    def load(self) -> Floats:
        return self._load


class _Stations(Trial):
    """Of each front, the plan that loses fewest calls counts."""

    measure, travel, inward = "lost_per_hour", "travel_min_per_hour", False

    def __init__(self, study: Study) -> None:
        summary, layers = stations.run(study)
        sites, self.points = study.attached_marks("sites"), study.attached_marks("casualties")
        shown = layers["routes"][layers["routes"]["plan"] == 0]
        self.network, self._calls = cast(Network, study.network), summary["calls_per_hour"]
        lines = shapely.transform(shown.geometry.to_numpy(), study.plan.roads.projection)
        route, link = study.plan.roads.tree.query(lines, predicate="dwithin", distance=0.5)
        self._load = sums(link, shown["calls_per_hour"].to_numpy()[route], len(study.plan.roads.tail))[
            self.network.pieces.link
        ]
        held = np.isin(sites.names, summary["sites"])
        self._study = _Replay(
            study, np.where(held, "required", "closed").astype(object) if study.options["hold"] else None
        )
        self.roots = sites.node[held if study.options["hold"] else sites.usable]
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

    def load(self) -> Floats:
        return self._load


def make_trial(study: Study) -> Trial:
    """Plan once with the analysis that the options name."""
    kinds: dict[str, Any] = {
        "allocate": _Allocation,
        "coverage": _Coverage,
        "shelters": _Shelters,
        "stations": _Stations,
    }
    return kinds[study.options["analysis"]](study)


def title_of(study: Study, figure: str) -> str:
    """Name a trial's figure in words."""
    own = {
        "person_min": tr("Total travel (person-min)"),
        "lost_per_hour": tr("Calls lost an hour"),
        "travel_min_per_hour": tr("Travel (min an hour)"),
    }
    if figure.startswith("people_within_"):
        return tr("People within {n} min", n=figure.split("_")[2])
    return own.get(figure) or {field.name: field.title for field in ANALYSES[study.options["analysis"]].figures}[figure]
