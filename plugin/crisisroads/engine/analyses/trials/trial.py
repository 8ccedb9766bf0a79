"""One analysis, reduced to its figures and tried on many states of one network."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....spec.triage import UNGRADED
from ...arrays import Bools, Floats, Ints
from ...monitor import Monitor
from ...network.graph import Network
from ...network.paths import QuickestPaths
from ...network.roads import Role
from ..common.marks import Marks
from ..common.study import Study
from ..common.trips import has_road

Figures = dict[str, float]


@dataclass(frozen=True)
class Demand:
    """Who depends on which facilities. The arrays have an item for each point, or for each part of one."""

    point: Ints
    amount: Floats  # its people, or calls an hour
    severity: Ints
    needs: Ints  # which of `facilities` serve it
    facilities: list[Ints]  # sets of nodes, of which any one will do
    if_cut_off: dict[str, Floats]  # by figure, how much worse it gets if the item is cut off and nothing else changes


class RepeatedStudy(Study):
    """A study that gives no warnings, and reuses the first run's nodes for its marks on whichever `network` is set."""

    def __init__(self, first: Study, held: Bools | None = None) -> None:
        super().__init__(first.plan, first.options, Monitor(), first.tuning)
        self.blocks, self.network, self._held = first.blocks, first.network, held
        self.attached, self.hazards = first.attached, first.hazards

    def marks(self, name: str, *, required: bool = True) -> Marks:
        """Read a layer's marks. If some sites are `held`, exactly those are required."""
        marks = super().marks(name, required=required)
        if name == "sites" and self._held is not None:
            marks.table = marks.table.assign(status=np.where(self._held, "required", "closed"))
        return marks

    def attach(self, *groups: tuple[Marks, Role], crowds: bool = False, timed: bool = False) -> Any:
        self._read.clear()
        for marks, _ in groups:
            first = self.attached_marks(marks.layer)
            marks.node, marks.walk_m, marks.stranded = first.node, first.walk_m, first.stranded
            marks.walk_by_min = first.walk_by_min
            marks.fault = np.where(marks.usable, first.fault, marks.fault)
        return self.network


class Trial(ABC):
    """An analysis that has been solved once on the roads as they are, and can be solved again on other states of them.

    `measure` names its main figure, which is to be kept low, and `travel` the one that breaks ties.
    """

    measure: str
    travel: str | None = None
    sign = 1  # -1 where the measure is to be kept high
    levels: tuple[int, ...] = ()  # the severities that have figures of their own, the highest first
    severity: Ints  # each point's, where there are `levels`
    network: Network
    points: Marks | None  # those who are served
    roots: Ints  # the facilities' nodes
    inward: bool  # whether trips lead to the facilities

    @property
    def ranking(self) -> tuple[str, ...]:
        """The figures that states are ranked by. Each counts only where all before it are equal."""
        return (self.measure, self.travel) if self.travel else (self.measure,)

    @abstractmethod
    def figures(self, network: Network) -> Figures:
        """Plan on this state of the roads."""

    @abstractmethod
    def load(self) -> Floats:
        """Return the traffic on each piece of road in the solution that `figures` finds on `self.network`.

        It must be that very solution, so that losing a piece without traffic cannot hurt.
        """

    @abstractmethod
    def demand(self) -> Demand:
        """Tell who depends on which facilities in that solution."""

    def shared_demand(self, amount: Floats, if_cut_off: dict[str, Floats]) -> Demand:
        """Return the demand where any facility may serve any point. The arrays have an item for each point."""
        point = np.flatnonzero(self.points.usable & (amount != 0)) if self.points else np.empty(0, dtype=np.int64)
        changes = {key: values[point] for key, values in if_cut_off.items()}
        known = np.nan_to_num(amount[point]).astype(np.float64)
        return Demand(point, known, np.full(len(point), UNGRADED), np.zeros_like(point), [self.roots], changes)

    def cut_off(self, network: Network) -> Bools:
        """Tell which points have no road to or from any facility."""
        if self.points is None:
            return np.empty(0, dtype=bool)
        return ~has_road(network, self.points, self.roots, inward=self.inward)

    def paths(self, network: Network) -> QuickestPaths:
        """Return the quickest paths between the usable points and the facilities, in the direction of travel."""
        nodes = self.points.node[self.points.usable] if self.points else self.roots
        return QuickestPaths(network, *((nodes, self.roots) if self.inward else (self.roots, nodes)), Monitor())
