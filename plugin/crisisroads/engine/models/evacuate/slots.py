"""The slots into which the horizon's LP cuts the arrival times."""

import numpy as np

from ...arrays import Floats, Ints
from .tolerances import SLIVER_MIN


class Slots:
    """Slots of `slot_min` that end at the horizon, the latest first. The earliest may be cut short by time 0.

    Those who race a deadline need short slots that stay in place when the horizon moves. So up to `rush_until_min`,
    slots of `rush_slot_min` are counted from time 0 instead.
    """

    def __init__(
        self, horizon_min: float, slot_min: float, rush_until_min: float = 0.0, rush_slot_min: float = np.inf
    ) -> None:
        self.horizon_min = horizon_min
        self.slot_min = min(slot_min, horizon_min)
        self.shortest_min = min(self.slot_min, rush_slot_min)
        self.ends = horizon_min - self.slot_min * np.arange(int(np.ceil(horizon_min / self.slot_min - SLIVER_MIN)))
        self.starts = self.ends - self.slot_min
        if rush_slot_min < min(rush_until_min, horizon_min - SLIVER_MIN):
            rush = np.arange(
                rush_slot_min, min(rush_until_min + rush_slot_min, horizon_min - SLIVER_MIN), rush_slot_min
            )
            self.ends = np.concatenate([self.ends[self.ends > rush[-1] + SLIVER_MIN / 2], rush[::-1]])
            self.starts = np.append(self.ends[1:], 0)
        self.count = len(self.ends)

    def of_arrival(self, arrival_min: Floats) -> Ints:
        """Return the slot of each time of arrival: -1 beyond the horizon."""
        return np.searchsorted(-self.ends, -arrival_min, "right") - 1

    def windows(self, trip_min: Floats, last_min: Floats) -> tuple[Floats, Floats]:
        """Return, by trip and slot, from when and until when people leave who arrive in that slot."""
        start = np.maximum(self.starts - trip_min[:, None], 0)
        return start, np.minimum(self.ends - trip_min[:, None], last_min[:, None])


def round_slot(minutes: float) -> float:
    """Round to whole minutes, or to a half, a quarter and so on: where links take whole minutes, slots then line up."""
    return float(np.ceil(minutes) if minutes > 0.5 else 2 ** np.ceil(np.log2(minutes)))
