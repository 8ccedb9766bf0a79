"""Installing the engine's packages in a private virtual environment. QGIS's own Python is never changed."""

from __future__ import annotations

import hashlib
import os
import queue
import re
import shutil
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ..spec.errors import Cancelled, CrisisRoadsError, EngineError
from ..spec.paths import REQUIREMENTS
from ..spec.text import tr
from . import process
from .client import POLL_S, Client, Feedback, Runtime

OLDEST_PYTHON = (3, 11)
PROBE_TIMEOUT_S = 20
EXPECTED_PIP_LINES = 75
_READY = "ready"  # written last, so that an interrupted install does not count


def _key() -> str:
    return hashlib.sha256(REQUIREMENTS.read_bytes()).hexdigest()[:10]


def _python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def installed_python(home: Path) -> str | None:
    """Return the Python of the newest finished install for today's requirements."""
    marks = sorted(home.glob(f"py*-{_key()}/{_READY}"), key=lambda mark: -mark.stat().st_mtime)
    return next((str(_python_in(mark.parent)) for mark in marks if _python_in(mark.parent).exists()), None)


def candidates() -> list[str]:
    """List the Pythons worth trying. On Windows and macOS `sys.executable` is QGIS itself."""
    program, prefix = Path(sys.executable), Path(sys.prefix)
    paths = [prefix / "python.exe", program.with_name("python"), program.parent / "bin/python3", prefix / "bin/python3"]
    names = ["python3", "python", *(f"python3.{minor}" for minor in range(14, OLDEST_PYTHON[1] - 1, -1))]
    paths += [Path(found) for found in map(shutil.which, names) if found]
    return list({path.resolve(): str(path) for path in paths if path.is_file()}.values())


def install(home: Path, pythons: Sequence[str], env: Mapping[str, str], feedback: Feedback) -> str:
    """Install with the first of `pythons` that can run the engine, and return the new environment's Python."""
    reasons = []
    for python in pythons:
        try:
            return _install_with(python, home, env, feedback)
        except EngineError as error:
            if error.details.get("final"):
                raise
            reasons.append(f"{python}: {error}")
    raise EngineError(
        tr(
            "No Python on this computer can run the engine. Install Python 3.11 or later, and choose it under "
            "“Set up the engine”.\n{reasons}",
            reasons="\n".join(reasons),
        )
    )


def _install_with(python: str, home: Path, env: Mapping[str, str], feedback: Feedback) -> str:
    feedback.progress(0.02, tr("Looking for a suitable Python"))
    probe = "import sys; print('version', *sys.version_info[:2])"
    found = re.search(r"version (\d+) (\d+)", _run([python, "-I", "-c", probe], env, feedback, PROBE_TIMEOUT_S)[1])
    if not found:
        raise EngineError(tr("it does not start as a Python."))
    version = f"{found[1]}.{found[2]}"
    if (int(found[1]), int(found[2])) < OLDEST_PYTHON:
        raise EngineError(tr("it is Python {version}, which is too old.", version=version))

    # A working install stays until its successor has passed, so each install gets a folder of its own.
    folder = next(path for n in range(1, 1000) if not ((path := home / f"py{version}-{n}-{_key()}") / _READY).exists())
    try:
        shutil.rmtree(folder, ignore_errors=True)
        _fill(python, folder, env, feedback)
        feedback.progress(0.95, tr("Testing the engine"))
        client = Client()
        try:
            client.call(Runtime(str(_python_in(folder)), env), "self_test", {}, Feedback(cancelled=feedback.cancelled))
        finally:
            client.stop()
        (folder / _READY).touch()
    except (CrisisRoadsError, OSError) as error:
        shutil.rmtree(folder, ignore_errors=True)
        if isinstance(error, OSError):
            raise EngineError(tr("Cannot write {path}: {cause}.", path=folder, cause=error), final=True) from error
        raise
    for older in home.glob("py*"):
        if older != folder:
            shutil.rmtree(older, ignore_errors=True)
    return str(_python_in(folder))


def _fill(python: str, folder: Path, env: Mapping[str, str], feedback: Feedback) -> None:
    feedback.progress(0.05, tr("Making a private folder for the packages"))
    folder.mkdir(parents=True)
    private = str(_python_in(folder))
    pip = [private, "-I", "-m", "pip"]
    if not _run([python, "-I", "-m", "venv", str(folder)], env, feedback)[0]:
        # Debian's Python lacks ensurepip, but its pip, where installed, can fill an environment from outside.
        pip = [python, "-I", "-m", "pip", "--python", private]
        bare = _run([python, "-I", "-m", "venv", "--clear", "--without-pip", str(folder)], env, feedback)[0]
        if not (bare and _run([*pip, "--version"], env, feedback)[0]):
            raise EngineError(tr("it has no pip. On Debian and Ubuntu, install the package python3-venv."))

    seen = 0

    def follow(line: str) -> None:
        nonlocal seen
        if line.strip().startswith(("Collecting", "Downloading", "Using cached", "Processing", "Installing")):
            seen += 1
            name = re.split(r"[^\w.-]", line.split()[1])[0] if line.startswith("Collecting") else ""
            text = tr("Installing the packages") if line.startswith("Installing") else tr("Fetching {name}", name=name)
            if name or line.startswith("Installing"):
                feedback.progress(0.1 + 0.7 * min(1, seen / EXPECTED_PIP_LINES), text)

    options = ["--only-binary=:all:", "--no-input", "--disable-pip-version-check", "--progress-bar=off", "--retries=2"]
    done, output = _run([*pip, "install", *options, "-r", str(REQUIREMENTS)], env, feedback, on_line=follow)
    if done:
        return
    errors = [line for line in output.splitlines() if line.startswith("ERROR")] or output.splitlines() or [""]
    if re.search("ConnectionError|ConnectTimeout|ProxyError|SSLError|timed out|No space left", output):
        text = tr(
            "The packages could not be installed. Check the internet connection, QGIS's proxy settings and the "
            "free disk space, then try again. ({cause})",
            cause=errors[-1],
        )
        raise EngineError(text, final=True, log=output)
    raise EngineError(tr("its packages could not be installed ({cause}).", cause=errors[-1]), log=output)


def _run(
    command: Sequence[str],
    env: Mapping[str, str],
    feedback: Feedback,
    timeout_s: float = float("inf"),
    on_line: Callable[[str], None] = lambda line: None,
) -> tuple[bool, str]:
    """Run a command to its end. Return whether it succeeded, and what it printed."""
    try:
        child = process.start(command, env, merge_errors=True)
    except OSError as error:
        return False, str(error)
    lines: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=process.drain, args=(child.stdout, lines.put), daemon=True).start()
    output: list[str] = []
    deadline = time.monotonic() + timeout_s
    try:
        while time.monotonic() < deadline:
            if feedback.cancelled():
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
        process.kill(child)
