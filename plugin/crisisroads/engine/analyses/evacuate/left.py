"""Who is left behind and why, and the minute by which each point must have left."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.text import listing, tr
from ...arrays import Bools, Floats, Ints
from ...checks import require
from ...models.evacuate.problem import EvacuationProblem
from ...models.evacuate.tolerances import LEAST_SLACK_MIN
from ...storage.geopackage import make_table
from ..common.causes import Causes, first_causes
from ..common.trips import has_road
from .inputs import Inputs
from .layers import STRANDED

FEW = 0.01  # of those sheltered: no more than rounding to whole people can lose


class Reach:
    """What each point can reach on empty roads of these capacities. Shelters are numbered as in the problem."""

    def __init__(self, inputs: Inputs, posed: EvacuationProblem, per_min: Floats, opened: Bools) -> None:
        self.inputs, self.posed, self.opened = inputs, posed, opened
        probe = inputs.probe(per_min)
        self.joined = replace(probe, closes_min=None).graph.joined()
        self.last_min = np.where(self.joined, probe.graph.last_min, -np.inf)
        latest = self.last_min[:, opened].max(axis=1, initial=-np.inf)
        self.leave_by_min: Floats = np.where(np.isfinite(latest) & ~inputs.outside, latest, np.nan)

    def stranded(self, sent: Ints, load: Ints) -> pd.DataFrame:
        """Say for each point with people left what stands in their way, given those `sent` and each shelter's load."""
        inputs, opened = self.inputs, self.opened
        origins, shelters, monitor, network = inputs.origins, inputs.shelters, inputs.study.monitor, inputs.network
        left = (inputs.people - sent) * ~inputs.outside
        rows = np.flatnonzero(left)
        if not inputs.edge and (unreached := opened & ~self.joined.any(axis=0)).any():
            monitor.warn(
                tr("No evacuee point can reach: {names}.", names=listing(shelters.names[unreached])),
                cure=shelters.to_edit(unreached),
            )
        reaches = by_road = before = self.joined[rows].any(axis=1)
        goals = inputs.edge.exits if inputs.edge else shelters.node[shelters.usable]
        if len(goals) and (origins.usable[rows] & ~reaches).any():
            by_road, before = (
                has_road(roads, origins, goals, inward=True)[rows] | reaches for roads in (network, network.undamaged())
            )
        in_time = self.last_min[rows] > inputs.ready_min + LEAST_SLACK_MIN
        has_room, is_other = opened & (load < inputs.problem.room), ~inputs.precedence.endangered[rows]
        stays = has_room & ~inputs.precedence.last_resort
        held_back = is_other & (sent >= self.posed.people)[rows]
        causes: Causes = {
            "no_shelter": (
                not len(goals),
                tr("No road leads out of the zones.") if inputs.edge else tr("Every shelter was left out."),
            ),
            "no_road": (~before, tr("No road leads to a shelter, even without damage.")),
            "cut_off": (~by_road, tr("Cut off by blocked roads or a closed zone.")),
            "no_capacity": (~reaches, tr("Every way to a shelter has a road with no capacity in that direction.")),
            "too_late": (
                ~in_time.any(axis=1),
                tr("A zone closes every way before they are through, even on empty roads."),
            ),
            "not_chosen": (~(in_time & opened).any(axis=1), tr("The shelters that they can reach were not chosen.")),
            "full": (~(in_time & has_room).any(axis=1), tr("Every open shelter that they can reach is full.")),
            "last_resort": (
                is_other & ~(in_time & stays).any(axis=1),
                tr("Only shelters that the zones will cut off have room, and no zone reaches these people."),
            ),
            "gave_way": (held_back, tr("The roads and the room are kept for those whom a zone will reach.")),
            "crowded": (True, tr("The roads are full until a zone closes them.")),
        }
        # With orders a point has one route, which may close although a slower one stays open.
        is_bound = inputs.study.options["orders"] and inputs.problem.closes_min is not None
        require(
            is_bound or ~(np.isposinf(self.last_min[rows[~held_back]]) & opened & (load < self.posed.room)),
            tr("someone is left although a shelter has room"),
        )
        columns = first_causes(causes, origins, rows)
        if len(rows):
            monitor.warn(
                tr(
                    "Without a shelter: {n:,}. The times are for the others. “People not brought to safety” shows "
                    "where and why.",
                    n=int(left.sum()),
                ),
                cure=cures.table("stranded"),
            )
        if not inputs.edge and (crowded := left[rows][columns["cause"] == "crowded"].sum()) > FEW * sent.sum():
            text = tr(
                "{n:,} people find the roads to the shelters full. Nobody waits on the way here, not even on safe "
                "ground. Run without shelters to see how many can at least get out of the zones."
            )
            monitor.warn(text.format(n=int(crowded)), cure=cures.table("stranded"))
        return make_table(
            STRANDED,
            origins.points[rows],
            name=origins.names[rows],
            people=left[rows],
            leave_by_min=self.leave_by_min[rows],
            **columns,
        )
