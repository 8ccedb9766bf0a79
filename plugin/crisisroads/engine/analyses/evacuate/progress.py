"""Telling how an evacuation's search goes: in words, in figures, and as early results for the map."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....spec.text import tr
from ...models.clock import Clock
from ...storage.result import Outcome
from .inputs import EvacuationInputs


class Progress:
    """Keeps a run's `clock`, and reports its best solution so far to the monitor."""

    def __init__(self, inputs: EvacuationInputs) -> None:
        study, budget = inputs.study, inputs.budget
        self.inputs, self.monitor, self.was_cut_short = inputs, study.monitor, False
        self._started, self._told_s = time.monotonic(), -np.inf
        self._text = tr("Scheduling")
        self._draw: Callable[[], Outcome] | None = None
        self._draw_at = study.started + budget.first_draft_s
        self.finishing_s = budget.finishing_s_a_point * len(inputs.people)
        self.finishing_s += budget.finishing_s_an_arc * len(inputs.problem.tail)
        deadline = self._started + study.search_seconds(budget.finishing_s + self.finishing_s)
        self.clock = Clock(deadline, self._tick, overdue=self._overdue)

    def keep_back(self, seconds: float) -> None:
        """End the clock earlier, for work that follows the search."""
        self.clock = replace(self.clock, deadline=self.clock.deadline - seconds)

    def forget_draft(self) -> None:
        """Show no more drafts, since the answer is near."""
        self._draw = None

    def _overdue(self) -> None:
        self.was_cut_short = True

    def _tick(self) -> None:
        if (seconds := time.monotonic() - self._started) < self._told_s + self.inputs.budget.report_every_s:
            return
        self._told_s = seconds
        share = seconds / (seconds + min(10, self.inputs.study.options["time_limit"]))
        self.monitor.step(0.2 + 0.5 * share, self._text)
        if self._draw and self.monitor.on_draft and time.monotonic() >= self._draw_at:
            self._show_draft(self._draw, self.monitor.on_draft)

    def found(self, evacuated: int, clearance_min: float, draw: Callable[[], Outcome] | None) -> None:
        """Hear of a better solution, in the model's own figures. `draw` makes a checked outcome of it."""
        inputs, self._draw = self.inputs, draw
        clearance_min += inputs.ready_min
        self._text = tr("Scheduling: all in by minute {n:,.0f} so far", n=clearance_min)
        self.monitor.best(evacuated=evacuated + inputs.already_safe, clearance_min=clearance_min)
        self._told_s = -np.inf

    def _show_draft(self, draw: Callable[[], Outcome], hear: Callable[[Outcome], None]) -> None:
        """Pass the best solution on as a whole result. Its warnings are its own."""
        began, warnings, self._draw = time.monotonic(), list(self.monitor.warnings), None
        try:
            self.monitor.warnings.insert(0, tr("This is an early solution, from a search that had not ended."))
            figures, tables = draw()
            hear(({**figures, "draft": True}, tables))
        finally:
            self.monitor.warnings[:] = warnings
        self._draw_at = began + (time.monotonic() - began) / self.inputs.budget.draft_share
