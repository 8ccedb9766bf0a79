"""The desktop's end of the warm worker. Calls block, so make them on a task's thread."""

from __future__ import annotations

import itertools
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...common import messages
from ...common.child import POLL_S, Child
from ...common.files import partial_folder, remove_folder, scratch_errors, temporary_env
from ...spec.errors import Cancelled, EngineError
from ...spec.paths import PACKAGE
from ...spec.text import tr
from .process import environment

GRACE_S = 0.4  # a worker that has not stopped by then is inside a solver, and is killed


@dataclass(frozen=True)
class Feedback:
    """How a blocking job reports, and learns that it should stop."""

    progress: Callable[[float, str], None] = lambda fraction, text: None
    cancelled: Callable[[], bool] = lambda: False
    best: Callable[[dict[str, Any]], None] = lambda figures: None


@dataclass(frozen=True)
class Runtime:
    """A Python that has the engine's packages, and the extra environment to run it in."""

    python: str
    env: Mapping[str, str] = field(default_factory=dict)


class _WorkerProcess(Child):
    """One worker, with a folder for its temporary files."""

    def __init__(self, runtime: Runtime) -> None:
        self.runtime = runtime
        with scratch_errors():
            self.scratch = tempfile.mkdtemp(prefix="crisisroads-")  # so that a killed worker leaves nothing
        command = [runtime.python, "-I", "-X", "utf8", str(PACKAGE / "start_worker.py")]
        try:
            env = {**runtime.env, **temporary_env(self.scratch), "CRISISROADS_SCRATCH": self.scratch}
            super().__init__(command, environment(env))
        except OSError as error:
            remove_folder(self.scratch)
            text = tr(
                "The engine cannot start ({cause}). Choose “Set up the engine” in the plugin's menu.", cause=error
            )
            raise EngineError(text) from error

    def kill(self) -> None:
        super().kill()
        remove_folder(self.scratch)


class Client:
    """Starts the worker when needed, and again after it has died."""

    def __init__(self) -> None:
        self._worker: _WorkerProcess | None = None
        self._lock = threading.Lock()
        self._ids = itertools.count(1)

    @property
    def pid(self) -> int | None:
        """The worker's process id, if there is one."""
        worker = self._worker
        return (worker.pid or worker.process.pid) if worker else None

    def output(self) -> str:
        """Return the last lines that the worker's libraries printed."""
        worker = self._worker
        return worker.output() if worker else ""

    def call(self, runtime: Runtime, name: str, arguments: Mapping[str, Any], feedback: Feedback) -> Any:
        """Make one of the engine's `calls` and wait for its answer."""
        while not self._lock.acquire(timeout=POLL_S):
            if feedback.cancelled():
                raise Cancelled
        try:
            if feedback.cancelled():
                raise Cancelled
            worker = self._worker
            if worker is None or worker.runtime != runtime or worker.process.poll() is not None:
                self.stop()
                feedback.progress(0.0, tr("Starting the engine"))
                worker = self._worker = _WorkerProcess(runtime)
            try:
                return self._exchange(worker, name, arguments, feedback)
            finally:
                target = arguments.get("out") or arguments.get("plan")
                if target and worker.pid and worker.process.poll() is not None:
                    remove_folder(partial_folder(Path(target), worker.pid))
        finally:
            self._lock.release()

    def _exchange(self, worker: _WorkerProcess, name: str, arguments: Mapping[str, Any], feedback: Feedback) -> Any:
        number = next(self._ids)
        worker.send(messages.encode(messages.REQUEST, number, call=name, arguments=arguments))
        kill_at = None
        while True:
            if kill_at is None and feedback.cancelled():
                worker.send(messages.encode(messages.CANCEL, number))
                kill_at = time.monotonic() + GRACE_S
            if kill_at is not None and time.monotonic() > kill_at:
                self.stop()
                raise Cancelled
            if (line := worker.next_line()) is None:
                continue
            if not line.endswith(b"\n"):
                self.stop()
                if feedback.cancelled():
                    raise Cancelled
                code = worker.process.wait()
                raise EngineError(
                    tr(
                        "The engine stopped unexpectedly (exit code {code}); it may have run out of memory. Your "
                        "plan is unchanged, and the next run starts the engine again.",
                        code=code,
                    ),
                    cause=tr("exit code {code}", code=code),
                    log=worker.output(),
                )
            if not line.startswith(b"{"):  # printed by the Python's own start-up, before the worker took the pipe
                worker.log.append(line)
                continue
            message = messages.decode(line)
            if message["type"] == messages.STARTED:
                worker.pid = message["pid"]
            if message["id"] != number:
                continue
            if message["type"] == messages.PROGRESS:
                feedback.progress(message["fraction"], message["text"])
            elif message["type"] == messages.BEST:
                feedback.best(message["value"])
            elif message["type"] == messages.ERROR:
                raise messages.decode_error(message)
            else:
                return message["value"]

    def stop(self) -> None:
        """End the worker at once."""
        worker, self._worker = self._worker, None
        if worker:
            worker.kill()
