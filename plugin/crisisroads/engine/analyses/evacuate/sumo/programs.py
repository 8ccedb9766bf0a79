"""Finding SUMO's programs, and running them so that a cancel is heard."""

import importlib.util
import os
import re
import shutil
import subprocess
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from .....common.files import scratch_folder
from .....spec.errors import EngineError, InputError
from .....spec.simulator import FOLDER_VARIABLE, MISSING, OLDEST_VERSION, requirements, why_no_download
from .....spec.text import tr

POLL_S = 0.1
TAIL_BYTES = 4000


def _installed() -> Iterator[tuple[Path, tuple[int, ...]]]:
    """Give the folder and the version of each SUMO: the one that was named, or else all that this computer has."""
    if named := os.environ.get(FOLDER_VARIABLE):
        by_pip = Path(named, "sumo", "bin")
        folders = [by_pip if by_pip.is_dir() else Path(named, "bin")]
    else:
        package, on_path = importlib.util.find_spec("sumo"), shutil.which("sumo")
        homes = [*((package.submodule_search_locations or ()) if package else ()), os.environ.get("SUMO_HOME")]
        folders = [Path(home, "bin") for home in homes if home] + ([Path(on_path).parent] if on_path else [])
    for folder in folders:
        if all(shutil.which(name, path=folder) for name in ("sumo", "netconvert")):
            yield folder.absolute(), version_of(folder.absolute())


def version_of(programs: Path) -> tuple[int, ...]:
    """Return the major and minor version of the SUMO in a folder."""
    with scratch_folder() as scratch:
        printed = run_program(programs, "sumo", ["--version"], Path(scratch), lambda _: None)
    if found := re.search(r"SUMO sumo\D*(\d+)[._](\d+)", printed):  # 1.28.0, or v1_28_0+0042 between releases
        return tuple(map(int, found.groups()))
    cause = tr("{path} does not tell a version of SUMO", path=programs / "sumo")
    raise EngineError(tr("The simulator could not run ({cause}).", cause=cause), log=printed)


def find_simulator() -> Path | None:
    """Return the folder of the programs of the first SUMO that is new enough."""
    return next((folder for folder, version in _installed() if version >= OLDEST_VERSION), None)


def require_simulator(options: Mapping[str, Any]) -> Path:
    """Stop before the search unless this run can be simulated."""
    if options["mode"] != "drive":
        raise InputError(tr("The simulator drives cars, so it needs travel by car. Drive, or leave it out."))
    if folder := find_simulator():
        return folder
    if old := next(_installed(), None):
        cause = tr(
            "The traffic simulator SUMO {version} in {folder} is too old: {oldest} or later is needed.",
            version="{}.{}".format(*old[1]),
            folder=old[0],
            oldest="{}.{}".format(*OLDEST_VERSION),
        )
    else:
        cause = tr("The traffic simulator SUMO is not installed.")
    if refusal := why_no_download():
        raise InputError(f"{cause} {refusal}")
    advice = tr(
        "In QGIS, run “Set up the engine” in the Processing toolbox and choose the simulator. Elsewhere: pip install "
        "{packages}",
        packages=" ".join(f'"{package}"' for package in requirements()),
    )
    raise InputError(f"{cause} {advice}", **{MISSING: True})


def run_program(
    programs: Path, name: str, arguments: list[str], folder: Path, on_second: Callable[[float], None]
) -> str:
    """Run a program in a folder, and return the end of what it printed.

    `on_second` hears the simulated time often, and may raise to end it.
    """
    log, command = folder / f"{name}.log", [shutil.which(name, path=programs) or name, *arguments]
    try:
        with log.open("wb") as output:
            child = subprocess.Popen(  # nosec B603  # no shell: one of SUMO's two programs
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env={**os.environ, "SUMO_HOME": str(programs.parent)},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
    except OSError as error:
        raise EngineError(tr("The simulator could not run ({cause}).", cause=error.strerror)) from error
    try:
        while True:
            try:
                child.wait(POLL_S)
                break
            except subprocess.TimeoutExpired:
                on_second(float([0, *re.findall(r"Step #(\d+)\.", _tail(log))][-1]))
    finally:
        child.kill()
        child.wait()
    printed = _tail(log)
    if child.returncode:
        lines = [line for line in printed.splitlines() if "error" in line.lower()] or [
            tr("exit code {code}", code=child.returncode)
        ]
        raise EngineError(tr("The simulator could not run ({cause}).", cause=lines[0].strip(" .")), log=printed)
    return printed


def _tail(log: Path) -> str:
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - TAIL_BYTES, 0))
        return file.read().decode("utf-8", "replace")
