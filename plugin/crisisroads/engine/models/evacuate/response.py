"""How people set off once they have their order."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats


@dataclass(frozen=True)
class ResponseCurve:
    """The share of the people who have set off, by the minutes since their order, with straight lines between.

    Neither column ever falls. The shares run from 0 to 1, and equal minutes mean that people set off together.
    """

    minutes: tuple[float, ...]
    shares: tuple[float, ...]

    @classmethod
    def even(cls, spread_min: float) -> "ResponseCurve":
        """Return the curve of people who set off at an even rate."""
        return cls((0.0, spread_min), (0.0, 1.0))

    @property
    def last_min(self) -> float:
        """When the last of them sets off."""
        return self.minutes[self.shares.index(1.0)]

    def share_by(self, minutes: Floats) -> Floats:
        """Return the share that has set off by some minutes."""
        return np.asarray(np.interp(minutes, self.minutes, self.shares, left=0.0))

    def minute_of(self, shares: Floats) -> Floats:
        """Return the minutes by which some shares, above 0 and below 1, have set off."""
        return np.asarray(np.interp(shares, self.shares, self.minutes))
