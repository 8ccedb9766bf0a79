"""A child process that is followed line by line, and can be ended at any moment."""

from __future__ import annotations

import contextlib
import os
import queue
import signal
import subprocess
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import IO

POLL_S = 0.02
LAUNCHER_EXIT_S = 5


class Child:
    """A process with no console window, whose pipes are drained by threads. Starting it may raise `OSError`."""

    def __init__(self, command: Sequence[str], env: Mapping[str, str], *, merge_errors: bool = False) -> None:
        self.process = subprocess.Popen(  # nosec B603  # no shell: a Python or SUMO, with the plugin's own arguments
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT if merge_errors else subprocess.PIPE,
            env=env,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.pid: int | None = None  # as it reports: on Windows, `process` may be only its launcher
        self.log: deque[bytes] = deque(maxlen=60)
        self._lines: queue.Queue[bytes] = queue.Queue()
        for pipe, sink in ((self.process.stdout, self._lines.put), (self.process.stderr, self.log.append)):
            self._drainer = threading.Thread(target=_drain, args=(pipe, sink), daemon=True)
            self._drainer.start()

    def send(self, line: bytes) -> None:
        """Write to it. If it has died, that shows as the end of its lines."""
        with contextlib.suppress(OSError, ValueError):
            if self.process.stdin:
                self.process.stdin.write(line)
                self.process.stdin.flush()

    def next_line(self) -> bytes | None:
        """Return the next line that it prints: None if none comes at once, and an empty one at the end."""
        with contextlib.suppress(queue.Empty):
            return self._lines.get(timeout=POLL_S)
        return None

    def output(self, wait_s: float = 0) -> str:
        """Return the last lines of its standard error, having waited up to `wait_s` for their end."""
        self._drainer.join(wait_s)
        return b"".join(tuple(self.log)).decode("utf-8", "replace")

    def kill(self) -> None:
        """End it and any process that it started.

        On Windows an environment's python.exe only launches the Python that has `pid`. Killing the launcher ends that
        too, but a moment later. Killing it first lets the launcher's end tell that its files are closed.
        """
        if self.process.poll() is None:
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                if os.name == "posix":
                    os.killpg(self.process.pid, signal.SIGKILL)
                elif self.pid:
                    os.kill(self.pid, signal.SIGTERM)
                    self.process.wait(LAUNCHER_EXIT_S)
            with contextlib.suppress(OSError):
                self.process.kill()
            self.process.wait()
        with contextlib.suppress(OSError):
            if self.process.stdin:
                self.process.stdin.close()  # which also ends a Python that was started through a script


def _drain(pipe: IO[bytes] | None, sink: Callable[[bytes], None]) -> None:
    with pipe or contextlib.nullcontext():
        for line in pipe or ():
            sink(line)
    sink(b"")
