"""Installing the engine's packages in a private virtual environment. QGIS's own Python is never changed."""

from __future__ import annotations

import contextlib
import errno
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...common.files import remove_folder, temporary_env
from ...spec.errors import CrisisRoadsError, EngineError
from ...spec.text import tr
from . import environment, packages
from .bundle import Bundle, requirements_key
from .client import Client, Feedback, Runtime
from .environment import python_in
from .platforms import PEAK_DISK_MB, where_to_get_python
from .pythons import Python, probe

_READY = "ready"  # written last, so that an interrupted install does not count; it names the Python underneath


def installed_python(home: Path) -> str | None:
    """Return the Python of the newest finished install for today's requirements."""
    for mark in sorted(home.glob(f"py*-{requirements_key()}/{_READY}"), key=lambda mark: -mark.stat().st_mtime):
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
    # A working install stays until its successor has passed, so each install gets a folder of its own. That of an
    # interrupted one is not used again: its pip may have outlived QGIS.
    names = (f"py{python.version}-{number}-{requirements_key()}" for number in range(1, 1000))
    folder = next(home / name for name in names if not (home / name).exists())
    for path in home.glob("py*"):
        if not (path / _READY).exists():
            remove_folder(path)
    try:
        _fill(python, folder, env, feedback, bundle)
        feedback.progress(0.95, tr("Testing the engine"))
        _test(Runtime(str(python_in(folder)), env), feedback)
        (folder / _READY).write_text(python.program, "utf-8")
    except (CrisisRoadsError, OSError) as error:
        remove_folder(folder)
        if not isinstance(error, OSError):
            raise
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise packages.disk_full(folder) from error
        raise EngineError(tr("Cannot write {path}: {cause}.", path=folder, cause=error), final=True) from error
    for older in home.glob("py*"):
        if older != folder:
            remove_folder(older)
    return str(python_in(folder))


def _fill(python: Python, folder: Path, env: Mapping[str, str], feedback: Feedback, bundle: Bundle | None) -> None:
    feedback.progress(0.05, tr("Making a private folder for the packages"))
    scratch = folder / "unpacked"  # pip's temporary files go here too, so that a killed pip leaves none
    scratch.mkdir(parents=True)
    if shutil.disk_usage(folder).free < PEAK_DISK_MB * 10**6:  # better said before a long download
        raise packages.disk_full(folder)
    env = {**env, **temporary_env(scratch)}
    environment.create(python, folder, env, feedback.cancelled)
    if bundle:
        # The bundle brings its own pip, which runs straight from its wheel.
        bundle.unpack(scratch / "wheels", feedback.cancelled)
        pip = [str(python_in(folder)), str(next(scratch.glob("wheels/pip-*.whl"), scratch) / "pip"), "--isolated"]
        source = ["--no-index", "--no-cache-dir", "--find-links", (scratch / "wheels").resolve().as_uri()]
    else:
        pip, source = environment.find_pip(python, folder, env, feedback.cancelled), []
    packages.pip_install([*pip, "install", *source], folder, env, feedback)
    remove_folder(scratch)


def _test(runtime: Runtime, feedback: Feedback) -> None:
    client = Client()
    try:
        client.call(runtime, "self_test", {}, Feedback(cancelled=feedback.cancelled))
    except EngineError as error:
        text = tr("it cannot run the packages ({cause}).", cause=error.details.get("cause", error))
        raise EngineError(text, log=error.details.get("log", "")) from error
    finally:
        client.stop()
