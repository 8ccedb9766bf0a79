"""What every analysis starts from: one scenario's marks, attached to the damaged roads, and the run's time limit."""

import time
from dataclasses import replace

import numpy as np

from ....spec import cures
from ....spec.text import tr
from ...graph.forest_params import ForestParams
from ...network.barriers import Barriers
from ...network.graph import Network, build_network
from ...network.hazards import Zones
from ...network.roads import Role
from ...network.snapping import LinkLocations
from ...network.turns import with_turns
from .context import RunContext
from .crowds import give_connectors
from .marks import Marks
from .obstacles import Obstacles
from .priority import mark_cut_off
from .restrictions import warn_of_barred_ways
from .turns import read_turns
from .walks import read_barriers, walk_by_min, walk_to_roads

# Checking, drawing and writing a result take about this share of the time that reading and routing took.
FINISHING_SHARE = 0.5
LEAST_FINISHING_S = 0.3  # on top of that
MOST_KEPT = 0.4  # of the limit, for such fixed amounts: a small plan needs less, and should still be searched


class Study(RunContext):
    """A run that can join its marks to the roads. Each `attach` reads the damage anew, and sets these attributes."""

    obstacles: Obstacles
    zones: Zones
    blocks: LinkLocations  # their owners are numbered as in `obstacles.names`
    barriers: Barriers | None = None
    network: Network | None = None

    def attach(self, *groups: tuple[Marks, Role], crowds: bool = False, timed: bool = False) -> Network:
        """Join marks to the roads, set their nodes and walks, and return the damaged network.

        With `crowds`, evacuee points and shelters get connectors to the streets around them. If `timed`, a zone that
        closes later leaves its roads open until the network's `closes_min`, and gives marks a `walk_by_min`.
        """
        self.monitor.step(0.1, tr("Attaching the marks to the roads"))
        obstacles = self.obstacles = Obstacles(self)
        zones = self.zones = self.hazards.zones(obstacles.kept_open, timed=timed)
        barriers = self.barriers = read_barriers(self, zones, obstacles.cordons)
        rows = [np.flatnonzero(marks.usable) for marks, _ in groups]
        snapped = [walk_to_roads(self, marks, role, barriers) for marks, role in groups]

        # The roads are split at the marks, the blocks, and the borders of the zones and of unknown ground.
        crossings = zones.crossings(self.plan.roads) + obstacles.shut.ends
        if timed:
            crossings += replace(zones, shapes=self.hazards.edges.unknown).crossings(self.plan.roads)
        self.blocks = obstacles.blocks(sum((snap.locations for snap in snapped), crossings))
        damage = self.blocks, obstacles.shut, zones, crossings, barriers
        network, nodes = build_network(self.view, snapped, *damage, self.tuning[ForestParams])
        if graph := read_turns(self):
            network = with_turns(network, graph, np.concatenate([np.empty(0, dtype=np.int64), *nodes]))
        for (marks, role), usable, node in zip(groups, rows, nodes, strict=True):
            marks.node, marks.role = np.full(len(marks.names), -1), role
            marks.node[usable] = network.ends(node) if role == "destination" else node
            if timed:
                marks.walk_by_min = walk_by_min(network, zones, marks, inward=role == "destination")

        self.attached = [marks for marks, _ in groups]
        mark_cut_off(self, network)
        warn_of_barred_ways(self, network)
        self.hazards.warn_of_effects(network, self.warnings, keep_bridges=self.options["keep_bridges"])
        self.hazards.edges.tell(self.attached)
        self.network = give_connectors(self, network) if crowds else network
        return self.network

    def search_seconds(self, finishing_s: float = 0.0) -> float:
        """Return how long a search that begins now may take, and say so at once if the limit cannot be kept.

        `finishing_s` is kept back for work after it that does not grow with the work before it.
        """
        spent, limit = time.monotonic() - self.started, float(self.options["time_limit"])
        needed = spent * (1 + FINISHING_SHARE) + min(LEAST_FINISHING_S + finishing_s, MOST_KEPT * limit)
        if _is_late(needed, limit):
            self.monitor.step(0.2, tr("The time limit is too short for this plan. Going on to a first solution"))
        return max(limit - needed, 1e-3)

    def warn_if_late(self) -> None:
        """Say why the run took noticeably longer than its time limit, if it did."""
        spent, limit = time.monotonic() - self.started, self.options["time_limit"]
        if _is_late(spent, limit):
            text = tr(
                "This took {spent:,.0f} s, although the time limit is {limit:g} s. Reading the plan, finding routes, a "
                "first solution and its check always run to their end."
            )
            self.monitor.warn(text.format(spent=spent, limit=limit), cure=cures.option("time_limit"))


def _is_late(seconds: float, limit: float) -> bool:
    """Tell whether an overrun is worth a word: it is more than a tenth of the limit, and more than a second."""
    return seconds > max(1.1 * limit, limit + 1.0)
