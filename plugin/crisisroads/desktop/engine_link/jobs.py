"""The dock's background work: one job at a time, on QGIS's task manager."""

from __future__ import annotations

import os
import traceback
from collections.abc import Callable, Mapping
from typing import Any

from qgis.core import QgsApplication, QgsTask
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...spec.errors import Cancelled, CrisisRoadsError, EngineError, InputError
from ...spec.simulator import FOLDER_VARIABLE, MISSING
from ...spec.text import tr
from .client import Client, Feedback, Runtime
from .runtime import find_runtime

Done = Callable[[Any], None]
Failed = Callable[[CrisisRoadsError], None]


class _Task(QgsTask):
    """Runs `work` on a pool thread. Its signals reach the main thread."""

    stepped = pyqtSignal(float, str)
    improved = pyqtSignal(dict)
    ended = pyqtSignal()

    def __init__(self, title: str, work: Callable[[Feedback], Any]) -> None:
        super().__init__(title, QgsTask.Flag.CanCancel | QgsTask.Flag.CancelWithoutPrompt)
        self.work = work
        self.is_wanted = True
        self.value: Any = None
        self.error: CrisisRoadsError | None = Cancelled()  # stays so if it is cancelled before it starts

    def run(self) -> bool:
        try:
            self.value, self.error = self.work(Feedback(self._step, self.isCanceled, self.improved.emit)), None
        except CrisisRoadsError as error:
            self.error = error
        except Exception as error:
            text = tr("Crisis Roads failed ({cause}).", cause=repr(error))
            self.error = EngineError(text, log=traceback.format_exc())
        return True  # the dock reports failures; QGIS need not announce them too

    def _step(self, fraction: float, text: str) -> None:
        self.setProgress(100 * fraction)
        self.stepped.emit(fraction, text)

    def finished(self, result: bool) -> None:
        self.ended.emit()


class Jobs(QObject):
    """Runs the engine's calls. `offer_setup(then)` is asked to install the engine when it is missing."""

    busy_changed = pyqtSignal(bool)
    stepped = pyqtSignal(float, str)
    improved = pyqtSignal(dict)
    failed = pyqtSignal(object)
    simulator_wanted = pyqtSignal(object)  # with what to do once it is installed
    failed_in_dialog = pyqtSignal(object)  # shown by whoever started the job; this is for the log

    def __init__(self, offer_setup: Callable[[Callable[[], None]], None], parent: QObject) -> None:
        super().__init__(parent)
        self.client = Client()
        self._offer_setup = offer_setup
        self._current: _Task | None = None
        self.is_for_plan = True  # whether the current job must end when its plan is closed
        self._alive: set[_Task] = set()  # Python must hold each task for as long as QGIS does

    @property
    def busy(self) -> bool:
        """Whether a job that the user waits for is running."""
        return self._current is not None

    def call(
        self, title: str, name: str, arguments: Mapping[str, Any], done: Done, failed: Failed | None = None
    ) -> None:
        """Make one call of the engine. If it needs the simulator, that is offered, and the call made again."""

        def work(runtime: Runtime, feedback: Feedback) -> Any:
            return self.client.call(runtime, name, arguments, feedback)

        def refused(error: CrisisRoadsError) -> None:
            if error.details.get(MISSING) and not os.environ.get(FOLDER_VARIABLE):
                self.simulator_wanted.emit(lambda: self.run(title, work, done))
            else:
                self.failed.emit(error)

        may_simulate = not failed and arguments.get("options", {}).get("simulate")
        self.run(title, work, done, refused if may_simulate else failed)

    def run(
        self, title: str, work: Callable[[Runtime, Feedback], Any], done: Done, failed: Failed | None = None
    ) -> None:
        """Do work that needs the engine, after setting that up if need be."""
        runtime = find_runtime()
        if runtime is None:
            self._offer_setup(lambda: self.run(title, work, done, failed))
        else:
            self.start(title, lambda feedback: work(runtime, feedback), done, failed)

    def aside(
        self, title: str, work: Callable[[Runtime, Feedback], Any], done: Done, failed: Failed
    ) -> Callable[[], None]:
        """Do work that nobody waits for, if the engine is there. Return what stops it and drops its answer."""
        runtime = find_runtime()
        if runtime is None:
            return lambda: None
        task = _Task(title, lambda feedback: work(runtime, feedback))

        def stop() -> None:
            task.is_wanted = False
            if task in self._alive:
                task.cancel()

        def end() -> None:
            if task.is_wanted:
                done(task.value) if task.error is None else failed(task.error)

        task.ended.connect(end)
        self._launch(task)
        return stop

    def warm_up(self, plan: str) -> None:
        """Have the worker load a plan's roads while the user marks. Any fault shows at the first run."""
        if runtime := find_runtime():
            call = self.client.call
            self._launch(_Task(tr("Loading the roads"), lambda fb: call(runtime, "warm_up", {"plan": plan}, fb)))

    def start(
        self,
        title: str,
        work: Callable[[Feedback], Any],
        done: Done,
        failed: Failed | None = None,
        *,
        for_plan: bool = True,
    ) -> None:
        """Do any blocking work as the current job."""
        report = failed or self.failed.emit
        if self.busy:
            report(InputError(tr("Another job is running. Wait for it, or cancel it.")))
            return
        task = self._current = _Task(title, work)
        self.is_for_plan = for_plan

        def end() -> None:
            if self._current is not task:
                return
            self._current = None
            self.busy_changed.emit(False)
            try:
                if task.error is not None:
                    raise task.error
                done(task.value)
            except CrisisRoadsError as error:
                if failed:
                    self.failed_in_dialog.emit(error)
                report(error)

        task.stepped.connect(self.stepped)
        task.improved.connect(self.improved)
        task.ended.connect(end)
        self._launch(task)
        self.busy_changed.emit(True)
        self.stepped.emit(0.0, title)

    def _launch(self, task: _Task) -> None:
        self._alive.add(task)
        task.ended.connect(lambda: self._alive.discard(task))
        QgsApplication.taskManager().addTask(task)

    def cancel(self) -> None:
        """Stop the current job. It ends with `Cancelled`."""
        if self._current:
            self._current.cancel()

    def abandon(self, then: Callable[[], object] = lambda: None) -> None:
        """Stop the current job and forget it. It may still finish, so `then` can clear up once it has ended."""
        task, self._current = self._current, None
        if task:
            task.ended.connect(then)
            task.cancel()
            self.busy_changed.emit(False)

    def close(self) -> None:
        """Stop everything, the worker too."""
        self.abandon()
        tasks = list(self._alive)
        for task in tasks:
            task.cancel()
        self.client.stop()
        for task in tasks:
            if task.status() == QgsTask.TaskStatus.Running:
                task.waitForFinished(2000)
        self.client.stop()
