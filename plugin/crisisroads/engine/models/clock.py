"""The time that a search may take."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Clock:
    """A search's deadline on the monotonic clock. `tick` is called often, and may raise to stop the search."""

    deadline: float = np.inf
    tick: Callable[[], None] = lambda: None

    def left(self) -> float:
        """Return the seconds that are left."""
        self.tick()
        return max(self.deadline - time.monotonic(), 0.0)

    def share(self, fraction: float, most_s: float = np.inf) -> "Clock":
        """Return a clock for a part of the time that is left."""
        return Clock(time.monotonic() + min(self.left() * fraction, most_s), self.tick)
