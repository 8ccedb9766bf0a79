"""The time that a search may take, and who hears of it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np


class OutOfTime(Exception):
    """A search has used up its time or its allowance of work. What it found so far stands."""


def unheard(*_: float) -> None:
    """Stand in for a callback that nobody gave."""


@dataclass(frozen=True)
class Clock:
    """A search's deadline on the monotonic clock, and its callbacks. Any of them may raise to stop the search."""

    deadline: float = np.inf
    tick: Callable[[], None] = unheard  # called often
    found: Callable[..., None] = unheard  # hears the figures of each new incumbent
    overdue: Callable[[], None] = unheard  # hears that `expired` ended some part of the search

    @classmethod
    def after(cls, seconds: float, report: Callable[[float], None] = unheard) -> "Clock":
        """Start a clock that runs for `seconds`. `report` hears the seconds spent, at most twenty times a second."""
        started, due = time.monotonic(), 0.0

        def tick() -> None:
            nonlocal due
            if (spent := time.monotonic() - started) >= due:
                due = spent + 0.05
                report(spent)

        return cls(started + seconds, tick)

    def left(self) -> float:
        """Return the seconds that are left."""
        self.tick()
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        """Whether the deadline has passed."""
        if self.left():
            return False
        self.overdue()
        return True

    def share(self, fraction: float, most_s: float = np.inf) -> "Clock":
        """Return a clock for a part of the time that is left."""
        return replace(self, deadline=time.monotonic() + min(self.left() * fraction, most_s))
