"""Installing the traffic simulator in a folder of its own, which an update of the engine leaves alone."""

from __future__ import annotations

import hashlib
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...common.files import remove_folder, temporary_env
from ...spec.errors import CrisisRoadsError, EngineError, InputError
from ...spec.simulator import DISK_MB, DOWNLOAD_MB, MAC_TAG, is_mac, requirements, why_no_download
from ...spec.text import tr
from . import packages, process
from .bundle import Bundle
from .client import Feedback

_KEY = hashlib.sha256(" ".join(requirements()).encode()).hexdigest()[:6]
_READY = "ready"  # written last, so that an interrupted install does not count


def installed_simulator(home: Path) -> Path | None:
    """Return the folder of a finished install of the version that the engine expects."""
    return next((mark.parent for mark in sorted(home.glob(f"*-{_KEY}/{_READY}"))), None)


def install_simulator(
    home: Path, pythons: Sequence[str], env: Mapping[str, str], feedback: Feedback, bundle: str | None = None
) -> Path:
    """Install from pip's index, or from an offline `bundle`, and return the folder. The engine's Python comes first."""
    if refusal := why_no_download():
        raise InputError(refusal)
    offline = Bundle.open(Path(bundle)) if bundle else None
    folder = next(home / f"{n}-{_KEY}" for n in range(1, 1000) if not (home / f"{n}-{_KEY}").exists())
    try:
        _fill(folder, pythons, env, feedback, offline)
        feedback.progress(0.95, tr("Testing the simulator"))
        works, output = process.run(
            [shutil.which("sumo", path=folder / "sumo" / "bin") or str(folder / "sumo" / "bin" / "sumo"), "--version"],
            env,
            feedback.cancelled,
        )
        if not works:
            raise EngineError(
                tr("The simulator could not run ({cause}).", cause=output.strip()[-200:]), final=True, log=output
            )
        (folder / _READY).touch()
    except (CrisisRoadsError, OSError) as error:
        remove_folder(folder)
        if isinstance(error, OSError):
            raise EngineError(tr("Cannot write {path}: {cause}.", path=folder, cause=error)) from error
        if isinstance(error, EngineError) and not error.details.get("final"):
            raise EngineError(tr("The simulator was not installed: {cause}", cause=error), **error.details) from error
        raise
    for older in home.iterdir():
        if older != folder:
            remove_folder(older)
    return folder


def _fill(
    folder: Path, pythons: Sequence[str], env: Mapping[str, str], feedback: Feedback, bundle: Bundle | None
) -> None:
    feedback.progress(0.05, tr("Making a private folder for the packages"))
    scratch = folder / "unpacked"
    scratch.mkdir(parents=True)
    if shutil.disk_usage(folder).free < (DISK_MB + DOWNLOAD_MB) * 10**6:
        raise EngineError(
            tr(
                "The disk is full. The simulator needs {size:,} MB in {folder}. Free some space.",
                size=DISK_MB + DOWNLOAD_MB,
                folder=folder.parent,
            ),
            final=True,
        )
    env, source = {**env, **temporary_env(scratch)}, []
    if bundle:
        wheels = scratch / "wheels"
        bundle.unpack(wheels, feedback.cancelled, ("pip-", "eclipse_sumo-", "sumo_data-"))
        if not any(wheels.glob("eclipse_sumo-*.whl")):
            raise InputError(tr("{path} was made without the simulator. Get a bundle that has it.", path=bundle.path))
        pip = [pythons[0], str(next(wheels.glob("pip-*.whl"), wheels) / "pip"), "--isolated"]
        source = ["--no-index", "--no-cache-dir", "--find-links", wheels.resolve().as_uri()]
    else:
        # The simulator is no Python code, so the pip of any Python will do.
        pips = ([python, "-m", "pip"] for python in pythons)
        pip = next((pip for pip in pips if process.run([*pip, "--version"], env, feedback.cancelled)[0]), [])
        if not pip:
            raise EngineError(
                tr("No Python here has pip. Choose an offline bundle that has the simulator."), final=True
            )
    source += ["--platform", MAC_TAG] if is_mac() else []
    command = [*pip, "install", *source, "--no-deps", "--no-compile", "--target", str(folder)]
    packages.pip_install(command, folder, env, feedback, requirements())
    remove_folder(scratch)
