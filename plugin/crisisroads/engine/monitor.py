"""How a job tells of its progress and its warnings."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..spec.cures import Cure


@dataclass
class Monitor:
    """Follows one job. Either callback may raise `Cancelled` to stop it.

    Attributes:
        on_progress: Called with how far the job is, from 0 to 1, and a text that says what it is doing.
        on_best: Called with the figures of the best solution so far, by the analyses that search.
        on_draft: Called with a whole early result, by an analysis whose search goes on for long after it.
        warnings: The job's warnings so far. They add up, so give each job a monitor of its own.
        cures: Where a warning leads, by its text.

    Example:
        >>> fractions = []
        >>> monitor = api.Monitor(on_progress=lambda fraction, text: fractions.append(fraction))
        >>> _ = api.run("locate", "town.gpkg", choose=2, monitor=monitor)
        >>> 0 <= fractions[0] < fractions[-1] <= 1
        True
    """

    on_progress: Callable[[float, str], None] | None = None
    on_best: Callable[[dict[str, Any]], None] | None = None
    warnings: list[str] = field(default_factory=list)
    cures: dict[str, Cure] = field(default_factory=dict)
    on_draft: Callable[[Any], None] | None = None

    def step(self, fraction: float, text: str) -> None:
        """Say how far the job is, from 0 to 1, and what it is doing."""
        if self.on_progress:
            self.on_progress(fraction, text)

    def best(self, **figures: Any) -> None:
        """Pass on the figures of the best solution so far."""
        if self.on_best:
            self.on_best(figures)

    def warn(self, text: str, cure: Cure | None = None) -> None:
        """Add a warning to the job's report, once, with what cures it."""
        if cure:
            self.cures[text] = cure
        if text not in self.warnings:
            self.warnings.append(text)
