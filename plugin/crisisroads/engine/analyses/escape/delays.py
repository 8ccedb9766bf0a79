"""How the number of people caught grows with the minute at which they set off."""

import bisect
import math
from typing import Any

import numpy as np

from ...arrays import Bools, Floats
from ...models.escape.refuges import RefugeProblem
from ...models.escape.required_speed import SLACK_MIN
from .inputs import EscapeInputs
from .solution import EscapeSolution, PeopleGroups, from_home


class DelayCurve:
    """Each point's latest departure: to where there is room for all, and to each refuge that may fill up."""

    def __init__(
        self, inputs: EscapeInputs, solution: EscapeSolution, groups: list[PeopleGroups], opened: Bools
    ) -> None:
        """Take the `groups` of the `opened` facilities. They are the arrows' own unless those overfill a refuge."""
        self._people, everyone, free = inputs.people, np.arange(len(inputs.people)), solution.free.ways
        labels = [from_home(inputs, groups[0].ways, everyone)]
        may_fill = np.flatnonzero(opened & inputs.facilities.limited & (groups[0].ways is free))
        for node in inputs.network.node_count + may_fill:
            labels.append(from_home(inputs, free.graph.search(np.array([node]), free.label), everyone))
        due = np.where(np.array(labels) <= inputs.last_closing_min, labels, np.inf)
        self._label, self._by_refuge, self._room = due[0], due[1:].T, inputs.facilities.room[may_fill]
        self.minutes: Floats = np.unique(due[np.isfinite(due)])  # after each of these, more may be caught

    def caught(self, minute: float) -> int:
        """Count those who are caught if all set off at a minute."""
        late = self._label < minute - SLACK_MIN
        if not (len(self._room) and late.any()):
            return int(self._people @ late)
        spare_min = np.where(self._by_refuge[late] >= minute - SLACK_MIN, 0.0, np.nan)
        every = np.ones(len(self._room), dtype=bool)
        saved = RefugeProblem(spare_min, self._people[late], self._room, every, every).saves(every)
        return int(self._people @ late) - saved

    def all_by_min(self) -> float | None:
        """Return the last minute at which nobody is caught: None if there is none, or no deadline."""
        minutes = self.minutes[self.minutes >= 0].tolist()
        in_time = bisect.bisect_left(minutes, True, key=lambda minute: self.caught(minute) > 0)
        if not in_time or not self.caught(minutes[-1] + 1):
            return None
        return math.floor(10 * (minutes[in_time - 1] + SLACK_MIN)) / 10  # down, so that as shown it is not too late


def delay_figures(inputs: EscapeInputs, solution: EscapeSolution) -> dict[str, Any]:
    """Return the summary's curve, and the minute by which all get out. Last resorts count as safe."""
    chosen = DelayCurve(inputs, solution, solution.groups, solution.opened)
    without = DelayCurve(inputs, solution, solution.plain, ~inputs.facilities.is_site) if inputs.choose else None
    curve = []
    if len(chosen.minutes):
        end = math.floor(max(chosen.minutes[-1], inputs.ready_min)) + 1
        step = math.ceil(end / 120)  # a chart needs no more steps
        curve = [
            {"minute": minute, "caught": chosen.caught(minute), "without": without and without.caught(minute)}
            for minute in sorted({*range(0, end + step, step), inputs.ready_min})
        ]
    return {"all_by_min": chosen.all_by_min(), "caught_by_delay": curve}
