"""Who gets no shelter, what becomes of them and why, and the minute by which each point must have left."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....spec.analyses.evacuate_layers import STRANDED
from ....spec.text import tr
from ...arrays import Bools, Floats, Ints
from ...checks import require
from ...models.evacuate.tolerances import LEAST_SLACK_MIN
from ..common.causes import Causes, unserved_table
from ..common.trips import has_road
from .inputs import EvacuationInputs


class Reachability:
    """What each point can reach on empty roads of these capacities. Shelters are numbered as in the problem."""

    def __init__(self, inputs: EvacuationInputs, per_min: Floats, opened: Bools) -> None:
        self.inputs, self.opened, probe = inputs, opened, inputs.probe(per_min)
        self.joined = replace(probe, closes_min=None).graph.joined()
        self.last_min = np.where(self.joined, probe.graph.last_min, -np.inf)
        latest = self.last_min[:, opened].max(axis=1, initial=-np.inf)
        self.leave_by_min: Floats = np.where(np.isfinite(latest) & ~inputs.outside, latest, np.nan)
        if not inputs.shelterless:
            text = tr("No evacuee point can reach: {names}.")
            inputs.study.warnings.warn_of(inputs.shelters, opened & ~self.joined.any(axis=0), text)

    def require_no_room(self, points: Bools, has_room: Bools) -> None:
        """Check that none of some points has a way that never closes to a shelter with room."""
        wasted = np.isposinf(self.last_min[points]) & self.opened & has_room
        require(~wasted, tr("someone is left although a shelter has room"))

    def at_home(self, people: Ints, has_room: Bools, held_back: Bools) -> pd.DataFrame:
        """List those of each point who do not set out. Some points are `held_back` for the sake of the endangered."""
        endangered = self.inputs.precedence.endangered
        fate = np.where(endangered, "caught", "at_home")
        return self._table(people, fate, self._causes(people, has_room, held_back & ~endangered))

    def on_safe_ground(self, people: Ints, has_room: Bools) -> pd.DataFrame:
        """List those of each point who get out of the zones, but need a roof."""
        causes = self._causes(people, has_room, np.zeros(len(people), dtype=bool))
        risky = True, tr("On the way to a shelter with room, a zone would catch more of them.")
        return self._table(people, np.full(len(people), "safe_ground"), {**causes, "crowded": risky})

    def caught(self, slow: Ints, queueing: Ints) -> list[pd.DataFrame]:
        """List those who have an order, but set off too late for it or are held by queues."""
        fate = np.full(len(slow), "caught")
        return [
            self._table(slow, fate, {"slow_start": (True, tr("They set off too late to get through."))}),
            self._table(queueing, fate, {"crowded": (True, tr("The roads are full until a zone closes them."))}),
        ]

    def _table(self, people: Ints, fate: np.ndarray, causes: Causes) -> pd.DataFrame:
        return unserved_table(STRANDED, self.inputs.origins, people, causes, fate=fate, leave_by_min=self.leave_by_min)

    def _causes(self, people: Ints, has_room: Bools, held_back: Bools) -> Causes:
        """Say what stands between a shelter and each point that has some of these people."""
        inputs, opened, rows = self.inputs, self.opened, np.flatnonzero(people)
        origins, shelters, network = inputs.origins, inputs.shelters, inputs.network
        reaches = by_road = before = self.joined[rows].any(axis=1)
        goals = inputs.shelterless.exits.nodes if inputs.shelterless else shelters.node[shelters.usable]
        if len(goals) and (origins.usable[rows] & ~reaches).any():
            by_road, before = (
                has_road(roads, origins, goals, inward=True)[rows] | reaches for roads in (network, network.undamaged())
            )
        in_time = self.last_min[rows] > inputs.ready_min + LEAST_SLACK_MIN
        stays = opened & has_room & ~inputs.precedence.last_resort
        return {
            "no_shelter": (
                not len(goals),
                tr("No road leads out of the zones.") if inputs.shelterless else tr("Every shelter was left out."),
            ),
            "no_road": (~before, tr("No road leads to a shelter, even without damage.")),
            "cut_off": (~by_road, tr("Cut off by blocked roads or a closed zone.")),
            "no_capacity": (~reaches, tr("Every way to a shelter has a road with no capacity in that direction.")),
            "too_late": (
                ~in_time.any(axis=1),
                tr("A zone closes every way before they are through, even on empty roads."),
            ),
            "not_chosen": (~(in_time & opened).any(axis=1), tr("The shelters that they can reach were not chosen.")),
            "full": (~(in_time & opened & has_room).any(axis=1), tr("Every open shelter that they can reach is full.")),
            "last_resort": (
                ~inputs.precedence.endangered[rows] & ~(in_time & stays).any(axis=1),
                tr("Only shelters that the zones will cut off have room, and no zone reaches these people."),
            ),
            "gave_way": (held_back[rows], tr("The roads and the room are kept for those whom a zone will reach.")),
            "crowded": (True, tr("The roads are full until a zone closes them.")),
        }
