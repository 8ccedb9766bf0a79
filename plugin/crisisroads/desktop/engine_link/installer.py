"""Installing the engine's packages in a private virtual environment. QGIS's own Python is never changed."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...common.files import temporary_env
from ...spec.errors import EngineError
from ...spec.text import tr
from . import environment, packages
from .bundle import Bundle, requirements_key
from .client import Client, Feedback, Runtime
from .environment import python_in
from .platforms import PEAK_DISK_MB, where_to_get_python
from .pythons import Python, probe
from .staging import READY, staged_install


def installed_python(home: Path) -> str | None:
    """Return the Python of the newest finished install for today's requirements."""
    for mark in sorted(home.glob(f"py*-{requirements_key()}/{READY}"), key=lambda mark: -mark.stat().st_mtime):
        # On Windows each version of QGIS has a folder of its own, so an update takes the Python underneath away.
        with contextlib.suppress(OSError, ValueError):
            if python_in(mark.parent).exists() and Path(mark.read_text("utf-8")).exists():
                return str(python_in(mark.parent))
    return None


def install(
    home: Path, pythons: Sequence[str], env: Mapping[str, str], feedback: Feedback, bundle: str | None = None
) -> str:
    """Install with the first of `pythons` that can run the engine, and return the new environment's Python.

    The packages come from pip's index, or with no network from the offline `bundle`.
    """
    offline = Bundle.open(Path(bundle)) if bundle else None
    reasons, logs = [], []
    for path in pythons:
        try:
            feedback.progress(0.02, tr("Looking for a suitable Python"))
            python = probe(path, env, feedback.cancelled)
            if offline and (python.version, python.platform) != (offline.python, offline.platform):
                text = tr("it is Python {version} on {platform}.", version=python.version, platform=python.platform)
                raise EngineError(text)
            return _install_with(python, home, env, feedback, offline)
        except EngineError as error:
            if error.details.get("final"):
                raise
            reasons.append(f"{path}: {error}")
            logs.append(error.details.get("log", ""))
    if offline:
        text = tr(
            "The offline bundle is for Python {version} on {platform}, and no Python here could install it. Get "
            "a bundle for one of these, or choose another Python under “Set up the engine”.\n{reasons}",
            version=offline.python,
            platform=offline.platform,
            reasons="\n".join(reasons),
        )
    else:
        text = "\n".join([tr("No Python that was tried can run the engine."), where_to_get_python(), "", *reasons])
    raise EngineError(text.strip(), log="\n".join(logs))


def _install_with(python: Python, home: Path, env: Mapping[str, str], feedback: Feedback, bundle: Bundle | None) -> str:
    feedback.progress(0.05, tr("Making a private folder for the packages"))
    name = f"py{python.version}-{{}}-{requirements_key()}"
    with staged_install(home, name, PEAK_DISK_MB, packages.disk_full(home)) as (folder, scratch):
        private, pip_env = str(python_in(folder)), {**env, **temporary_env(scratch)}
        environment.create(python, folder, pip_env, feedback.cancelled)
        if bundle:
            command = bundle.install_command(private, scratch, feedback.cancelled)
        else:
            command = [*environment.find_pip(python, folder, pip_env, feedback.cancelled), "install"]
        packages.pip_install(command, folder, pip_env, feedback)
        feedback.progress(0.95, tr("Testing the engine"))
        _test(Runtime(private, env), feedback)
        (folder / READY).write_text(python.program, "utf-8")  # which names the Python underneath
    return private


def _test(runtime: Runtime, feedback: Feedback) -> None:
    client = Client()
    try:
        client.call(runtime, "self_test", {}, Feedback(cancelled=feedback.cancelled))
    except EngineError as error:
        text = tr("it cannot run the packages ({cause}).", cause=error.details.get("cause", error))
        raise EngineError(text, log=error.details.get("log", "")) from error
    finally:
        client.stop()
