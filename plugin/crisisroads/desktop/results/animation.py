"""Playing a result over time on QGIS's temporal controller."""

from __future__ import annotations

import math

from qgis.core import QgsDateTimeRange, QgsInterval, QgsTemporalNavigationObject, QgsVectorLayer
from qgis.PyQt.QtCore import QDateTime, Qt
from qgis.PyQt.QtWidgets import QLabel, QSlider, QWidget

from ...spec.layers import PLAN_LAYER
from ...spec.text import tr
from ..styles.clock import MINUTE_ZERO
from ..widgets import button, row, stack
from ..workspace import Workspace

FRAMES, FRAMES_A_SECOND = 60, 4
# A result with moving vehicles needs finer steps than one with loads and zones.
MOVING_LAYERS, MOVING_FRAME_MIN, MOST_FRAMES, MOVING_FRAMES_A_SECOND = {"trips", "bus_trips"}, 0.25, 720, 12
TIME_FIELDS = ("until_min", "arrives_min")  # of a result's layers: the last of their values ends its play
MOST_STRETCH = 3  # the play goes on for the hazard's sake, up to this many times the result's own length
_MODE = QgsTemporalNavigationObject.NavigationMode
_STATE = QgsTemporalNavigationObject.AnimationState


class Player(QWidget):
    """Play, a slider and a way back to the whole picture. Shown only for a result that has time in it."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._results, self._session = workspace.results, workspace.session
        self._controller = workspace.canvas.temporalController()
        self._span: QgsDateTimeRange | None = None
        self._driving = False
        self._frames, self._rate = FRAMES, FRAMES_A_SECOND
        self.play_button = button(tr("Play"), self._toggle, "/temporal_navigation/forward.svg")
        self.whole_button = button(tr("Whole"), self.stop)
        self.slider, self.clock = QSlider(Qt.Orientation.Horizontal), QLabel()
        self.slider.setAccessibleName(tr("Time"))
        self.slider.actionTriggered.connect(lambda: self._go_to(self.slider.sliderPosition()))
        stack(self, row(self.play_button, self.slider, self.clock, self.whole_button))
        self._controller.updateTemporalRange.connect(self._follow)

    def refresh(self) -> None:
        """Take the time span of the shown result."""
        self.stop()
        timed = [layer for layer in self._results.layers().values() if layer.temporalProperties().isActive()]
        minutes = max((_last_min(layer, field) for layer in timed for field in TIME_FIELDS), default=0)
        self._frames, self._rate = FRAMES, FRAMES_A_SECOND
        if MOVING_LAYERS.intersection(self._results.layers()):
            self._frames = min(max(round(minutes / MOVING_FRAME_MIN), FRAMES), MOST_FRAMES)
            self._rate = MOVING_FRAMES_A_SECOND
        self.slider.setRange(0, self._frames - 1)
        hazards = self._session.tagged(PLAN_LAYER).get("hazards")
        if hazards is not None and (arrives := _last_min(hazards, "from_min")):
            # A zone shows from the first frame that begins after its minute.
            minutes = max(minutes, min(arrives, MOST_STRETCH * minutes)) * self._frames / (self._frames - 2)
        zero = QDateTime.fromString(MINUTE_ZERO, Qt.DateFormat.ISODate)
        self._span = QgsDateTimeRange(zero, zero.addSecs(math.ceil(60 * minutes))) if minutes else None
        self.setVisible(self._span is not None)

    def stop(self) -> None:
        """Give the map back its whole picture."""
        if self._driving:
            self._driving = False
            self._controller.pause()
            self._controller.setNavigationMode(_MODE.NavigationOff)
        self.slider.setValue(0)
        self.clock.setText("")
        self._show_state()

    def _go_to(self, frame: int) -> None:
        if self._span and not self._driving:
            self._driving = True
            seconds = max(1, math.ceil(self._span.begin().secsTo(self._span.end()) / self._frames))
            self._controller.setTemporalExtents(self._span)
            self._controller.setFrameDuration(QgsInterval(seconds))
            self._controller.setFramesPerSecond(self._rate)
            self._controller.setNavigationMode(_MODE.Animated)
        self._controller.setCurrentFrameNumber(frame)

    def _toggle(self) -> None:
        if self._driving and self._controller.animationState() != _STATE.Idle:
            self._controller.pause()
        else:
            self._go_to(self.slider.value() if self.slider.value() < self._controller.totalFrameCount() - 1 else 0)
            self._controller.playForward()
        self._show_state()

    def _follow(self, now: QgsDateTimeRange) -> None:
        if self._driving and self._span:
            self.slider.setValue(self._controller.currentFrameNumber())
            self.clock.setText(tr("{n:,.0f} min", n=self._span.begin().secsTo(now.begin()) / 60))
            self._show_state()

    def _show_state(self) -> None:
        ended = self._controller.currentFrameNumber() >= self._controller.totalFrameCount() - 1
        self.play_button.setText(
            tr("Play") if ended or self._controller.animationState() == _STATE.Idle else tr("Pause")
        )


def _last_min(layer: QgsVectorLayer, field: str) -> float:
    index = layer.fields().indexOf(field)
    return (layer.maximumValue(index) or 0) if index >= 0 else 0
