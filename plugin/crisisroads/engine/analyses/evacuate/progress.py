"""Telling how an evacuation's search goes: in words, in figures, and as early results for the map."""

import time
from collections.abc import Callable

import numpy as np

from ....spec.text import tr
from ...models.clock import Clock
from ...models.evacuate.problem import EvacuationProblem
from ...models.evacuate.routes import Departure
from ...storage.result import Outcome
from .inputs import Inputs

FINISHING_S, FINISHING_S_A_POINT = 1.0, 0.0005  # to round the last solution, and to compare, check and draw it
FINISHING_S_AN_ARC = 6e-6  # in a large network, mostly for the load on each road over time
TELL_EVERY_S = 0.1
FIRST_DRAFT_S = 1.2  # into the job. A search that ends sooner needs none
DRAFT_SHARE = 0.15  # of the time, at most, goes into further drafts


class Progress:
    """The `clock` of one run. `draw` makes a checked outcome of a posed problem's incumbent."""

    def __init__(self, inputs: Inputs, draw: Callable[[EvacuationProblem, list[Departure]], Outcome]) -> None:
        study = inputs.study
        self.inputs, self.monitor, self._draw = inputs, study.monitor, draw
        self.stage = ""  # what to say in place of the incumbent's figures
        self._posed = inputs.problem
        self.was_cut_short = False
        self._started = time.monotonic()
        self._told_s = -np.inf
        self._best = (0, -np.inf)
        self._undrawn: list[Departure] | None = None
        self._draw_at = study.started + FIRST_DRAFT_S
        finishing_s = FINISHING_S_A_POINT * len(inputs.people) + FINISHING_S_AN_ARC * len(inputs.problem.tail)
        seconds = study.search_seconds(FINISHING_S + finishing_s)
        self.clock = Clock(self._started + seconds, self._tick, self._found, self._overdue)

    def begin(self, posed: EvacuationProblem) -> None:
        """Go on to another posing of the problem."""
        self.stage, self._posed, self._undrawn = "", posed, None

    def _overdue(self) -> None:
        self.was_cut_short = True

    def _tick(self) -> None:
        if (seconds := time.monotonic() - self._started) < self._told_s + TELL_EVERY_S:
            return
        self._told_s = seconds
        people, minutes = self._best
        text = tr("Scheduling: all in by minute {n:,.0f} so far", n=-minutes) if people else tr("Scheduling")
        share = seconds / (seconds + min(10, self.inputs.study.options["time_limit"]))
        self.monitor.step(0.2 + 0.5 * share, self.stage or text)
        if time.monotonic() >= self._draw_at:
            self.show_draft()

    def _found(self, evacuated: int, clearance_min: float, departures: list[Departure] | None = None) -> None:
        inputs = self.inputs
        evacuated, clearance_min = (
            evacuated + int(inputs.people[inputs.outside].sum()),
            clearance_min + inputs.ready_min,
        )
        if (evacuated, -clearance_min) > self._best:
            self._best, self._undrawn = (evacuated, -clearance_min), departures
            self.monitor.best(evacuated=evacuated, clearance_min=clearance_min)

    def show_draft(self) -> None:
        """Pass the incumbent on as a whole result, if it is new and someone listens. Its warnings are its own."""
        monitor, departures, self._undrawn = self.monitor, self._undrawn, None
        if not (departures and monitor.on_draft):
            return
        began, warnings = time.monotonic(), list(monitor.warnings)
        try:
            monitor.warnings.insert(0, tr("This is an early solution, from a search that had not ended."))
            monitor.on_draft(self._draw(self._posed, departures))
        finally:
            monitor.warnings[:] = warnings
        self._draw_at = began + (time.monotonic() - began) / DRAFT_SHARE
