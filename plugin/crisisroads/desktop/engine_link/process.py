"""Starting another Python from inside QGIS without passing on what would break it."""

from __future__ import annotations

import contextlib
import os
import queue
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from typing import IO

from ...spec.errors import Cancelled

POLL_S = 0.02
LAUNCHER_EXIT_S = 5

# How the harmful variables begin. QGIS sets them for its own libraries; pip's would send the packages elsewhere.
_HARMFUL = (
    *("PYTHON", "__PYVENV_LAUNCHER__", "VIRTUAL_ENV"),
    *("PROJ_DATA", "PROJ_LIB", "GDAL_DATA", "GDAL_DRIVER_PATH", "OGR_SQLITE_JOURNAL"),
    *("PIP_TARGET", "PIP_USER", "PIP_PREFIX", "PIP_ROOT", "PIP_PYTHON"),
)
# What `python -I -X utf8` does, except that a wrapper may still set PYTHONHOME, and that children inherit it.
_ISOLATED = {"PYTHONNOUSERSITE": "1", "PYTHONSAFEPATH": "1", "PYTHONUTF8": "1"}


def start(
    command: Sequence[str], extra_env: Mapping[str, str], *, merge_errors: bool = False
) -> subprocess.Popen[bytes]:
    """Start a process with pipes, a cleaned environment and no console window."""
    env = {name: value for name, value in os.environ.items() if not name.upper().startswith(_HARMFUL)}
    return subprocess.Popen(  # nosec B603  # no shell: a Python or SUMO, with the plugin's own arguments
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT if merge_errors else subprocess.PIPE,
        env={**env, **_ISOLATED, **extra_env},
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def drain(pipe: IO[bytes], sink: Callable[[bytes], None]) -> None:
    """Pass on each line of a pipe, and an empty one at its end."""
    with pipe:
        for line in pipe:
            sink(line)
    sink(b"")


def run(
    command: Sequence[str],
    env: Mapping[str, str],
    cancelled: Callable[[], bool],
    timeout_s: float = float("inf"),
    on_line: Callable[[str], None] = lambda line: None,
) -> tuple[bool, str]:
    """Run a command to its end. Return whether it succeeded, and what it printed."""
    try:
        child = start(command, env, merge_errors=True)
    except OSError as error:
        return False, str(error)
    lines: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=drain, args=(child.stdout, lines.put), daemon=True).start()
    output: list[str] = []
    deadline = time.monotonic() + timeout_s
    try:
        while time.monotonic() < deadline:
            if cancelled():
                raise Cancelled
            try:
                line = lines.get(timeout=POLL_S).decode("utf-8", "replace")
            except queue.Empty:
                continue
            if not line:
                return child.wait() == 0, "".join(output)
            output.append(line)
            on_line(line)
        return False, ""
    finally:
        kill(child)


def kill(child: subprocess.Popen[bytes], python_pid: int | None = None) -> None:
    """End a process and any that it started.

    On Windows an environment's python.exe only launches the Python that has `python_pid`. Killing the launcher ends
    that too, but a moment later. Killing it first lets the launcher's end tell that its files are closed.
    """
    if child.poll() is None:
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            if os.name == "posix":
                os.killpg(child.pid, signal.SIGKILL)
            elif python_pid:
                os.kill(python_pid, signal.SIGTERM)
                child.wait(LAUNCHER_EXIT_S)
        with contextlib.suppress(OSError):
            child.kill()
        child.wait()
    with contextlib.suppress(OSError):
        if child.stdin:
            child.stdin.close()
