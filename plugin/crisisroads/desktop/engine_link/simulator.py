"""Installing the traffic simulator in a folder of its own, which an update of the engine leaves alone."""

from __future__ import annotations

import hashlib
import shutil
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ...common.files import temporary_env
from ...spec.errors import EngineError, InputError
from ...spec.simulator import DISK_MB, DOWNLOAD_MB, MAC_TAG, is_mac, requirements, why_no_download
from ...spec.text import tr
from . import packages, process
from .bundle import Bundle
from .client import Feedback
from .staging import READY, staged_install

_KEY = hashlib.sha256(" ".join(requirements()).encode()).hexdigest()[:6]


def installed_simulator(home: Path) -> Path | None:
    """Return the folder of a finished install of the version that the engine expects."""
    return next((mark.parent for mark in sorted(home.glob(f"*-{_KEY}/{READY}"))), None)


def install_simulator(
    home: Path, pythons: Sequence[str], env: Mapping[str, str], feedback: Feedback, bundle: str | None = None
) -> Path:
    """Install from pip's index, or from an offline `bundle`, and return the folder. The engine's Python comes first."""
    if refusal := why_no_download():
        raise InputError(refusal)
    offline = Bundle.open(Path(bundle)) if bundle else None
    feedback.progress(0.05, tr("Making a private folder for the packages"))
    room_mb = DISK_MB + DOWNLOAD_MB
    text = tr("The disk is full. The simulator needs {size:,} MB in {folder}. Free some space.")
    disk_full = EngineError(text.format(size=room_mb, folder=home))
    with staged_install(home, f"{{}}-{_KEY}", room_mb, disk_full) as (folder, scratch):
        pip_env = {**env, **temporary_env(scratch)}
        command = _install_command(pythons, scratch, pip_env, feedback.cancelled, offline)
        command += [
            "--no-deps",
            "--no-compile",
            "--target",
            str(folder),
            *(["--platform", MAC_TAG] if is_mac() else []),
        ]
        try:
            packages.pip_install(command, folder, pip_env, feedback, requirements())
        except EngineError as error:
            if error.details.get("final"):
                raise
            raise EngineError(tr("The simulator was not installed: {cause}", cause=error), **error.details) from error
        feedback.progress(0.95, tr("Testing the simulator"))
        sumo = shutil.which("sumo", path=folder / "sumo/bin") or str(folder / "sumo/bin/sumo")
        works, output = process.run([sumo, "--version"], env, feedback.cancelled)
        if not works:
            raise EngineError(tr("The simulator could not run ({cause}).", cause=output.strip()[-200:]), log=output)
        (folder / READY).touch()
    return folder


def _install_command(
    pythons: Sequence[str], scratch: Path, env: Mapping[str, str], cancelled: Callable[[], bool], bundle: Bundle | None
) -> list[str]:
    if bundle:
        command = bundle.install_command(pythons[0], scratch, cancelled, ("pip-", "eclipse_sumo-", "sumo_data-"))
        if not any(scratch.glob("eclipse_sumo-*.whl")):
            raise InputError(tr("{path} was made without the simulator. Get a bundle that has it.", path=bundle.path))
        return command
    for python in pythons:  # the simulator is no Python code, so the pip of any Python will do
        if process.run([python, "-m", "pip", "--version"], env, cancelled)[0]:
            return [python, "-m", "pip", "install"]
    raise EngineError(tr("No Python here has pip. Choose an offline bundle that has the simulator."))
