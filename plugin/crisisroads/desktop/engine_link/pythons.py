"""Finding the Pythons on this computer, and asking each what it is."""

from __future__ import annotations

import contextlib
import json
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from ...spec.errors import EngineError
from ...spec.text import tr
from . import process
from .platforms import PLATFORMS, PYTHONS, this_system, working_pythons

PROBE_TIMEOUT_S = 20
ROOT = Path("/")
_PROBE = (
    "import sys; sys.path[:] = filter(None, sys.path); import json, os, platform, sysconfig; "
    "print('python', json.dumps(['%d.%d' % sys.version_info[:2], "
    "sysconfig.get_platform().replace('universal2', platform.machine()), "
    "getattr(sys, '_base_executable', sys.executable), os.environ.get('PYTHONHOME')]))"
)
_CONDAS = ("miniforge3", "mambaforge", "miniconda3", "anaconda3")
_MAC_FOLDERS = (  # python.org, Homebrew on both processors, and MacPorts
    "Library/Frameworks/Python.framework/Versions/3.*/bin",
    *("opt/homebrew/bin", "opt/homebrew/opt/python@3.*/bin", "usr/local/bin", "usr/local/opt/python@3.*/bin"),
    *("opt/homebrew/Caskroom/*/base/bin", "opt/local/bin"),
)
_HOME_FOLDERS = (".local/bin", ".pyenv/versions/3.*/bin", ".local/share/uv/python/cpython-3.*/bin")


@dataclass(frozen=True)
class Python:
    """What a Python says of itself."""

    command: str
    version: str
    platform: str  # as a bundle names it, such as macos-arm64
    program: str  # the file that an environment made by it will run
    home: str | None  # the PYTHONHOME that it needs, if `command` is a wrapper that sets one


def own_pythons() -> list[str]:
    """List the Pythons that may be QGIS's own, then those on PATH. On Windows and macOS `sys.executable` is QGIS."""
    program, prefix = Path(sys.executable), Path(sys.prefix)
    paths = [prefix / "python.exe", program.with_name("python"), program.parent / "bin/python3", prefix / "bin/python3"]
    names = ["python3", "python", *(f"python{version}" for version in reversed(PYTHONS))]
    return _distinct([*paths, *(Path(found) for found in map(shutil.which, names) if found)])


def candidates() -> list[str]:
    """List the Pythons worth trying for the engine. QGIS's PATH lacks most of those that the user installed."""
    others = _on_windows() if this_system() == "windows" else _on_unix()
    return _distinct([*map(Path, own_pythons()), *others])


def _on_unix() -> Iterator[Path]:
    condas = [f"{place}{name}/bin" for place in ("", "opt/") for name in _CONDAS]
    places = [(ROOT, _MAC_FOLDERS if this_system() == "macos" else ("usr/local/bin",))]
    for version in reversed(working_pythons()):
        for root, folders in (*places, (Path.home(), _HOME_FOLDERS), (Path.home(), condas), (ROOT, condas)):
            for folder in folders:
                yield from _matches(root, f"{folder}/python{version}")


def _on_windows() -> Iterator[Path]:
    yield from _registered()
    programs = Path(os.environ.get("PROGRAMFILES", "C:/Program Files"))
    for root in (Path.home() / "AppData/Local/Programs/Python", programs):
        yield from _matches(root, "Python3*/python.exe")
    yield from (Path.home() / name / "python.exe" for name in _CONDAS)
    yield from _matches(programs, "QGIS*/apps/Python3*/python.exe")  # a newer QGIS beside this one


def _registered() -> Iterator[Path]:
    """List the Pythons that installers entered in the registry, as PEP 514 lays down."""
    if sys.platform == "win32":
        import winreg

        def keys_under(hive: int, path: str) -> list[str]:
            with contextlib.suppress(OSError), winreg.OpenKey(hive, path) as key:
                return [f"{path}\\{winreg.EnumKey(key, index)}" for index in range(winreg.QueryInfoKey(key)[0])]
            return []

        for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            for company in keys_under(hive, "Software\\Python"):
                for tag in reversed(keys_under(hive, company)):
                    with contextlib.suppress(OSError):
                        yield Path(winreg.QueryValue(hive, f"{tag}\\InstallPath"), "python.exe")
    yield from ()


def _matches(root: Path, pattern: str) -> list[Path]:
    with contextlib.suppress(OSError):
        return sorted(root.glob(pattern), reverse=True)
    return []


def _distinct(paths: Iterable[Path]) -> list[str]:
    found: dict[Path, str] = {}
    for path in paths:
        with contextlib.suppress(OSError):  # a folder that this user may not read
            if path.is_file() and not _is_stub(path):
                command = _starter(path)
                found.setdefault(command.resolve(), str(command))
    return list(found.values())


def _is_stub(path: Path) -> bool:
    """Tell whether it is the system's own stand-in, which offers to install something when it is run."""
    return "WindowsApps" in path.parts or (this_system() == "macos" and path.parent == ROOT / "usr/bin")


def _starter(path: Path) -> Path:
    """Return the file that starts this Python. In QGIS's packages, the obvious ones lack their PYTHONHOME."""
    if path.parent.name == "MacOS" and path.with_name("python").is_file():
        return path.with_name("python")
    if path.parent.name == "bin":
        return next(iter(_matches(path.parent.parent, "apps/Python3*/python.exe")), path)
    return path


def probe(path: str, env: Mapping[str, str], cancelled: Callable[[], bool]) -> Python:
    """Ask a Python what it is. If it cannot run the engine, the error says why."""
    command = str(_starter(Path(path)))
    answer = process.run([command, "-c", _PROBE], env, cancelled, PROBE_TIMEOUT_S)[1]
    found = re.search(r"^python (\[.*\])", answer, re.MULTILINE)
    if not found:
        raise EngineError(tr("it does not start as a Python."), log=answer)
    version, built_for, program, home = json.loads(found[1])
    platform = re.sub(r"^macosx-[\d.]+", "macos", built_for).replace("win-amd64", "windows-x86_64")
    if version not in PYTHONS:
        if [*map(int, version.split("."))] < [*map(int, PYTHONS[0].split("."))]:
            raise EngineError(tr("it is Python {version}, which is too old.", version=version))
        raise EngineError(tr("it is Python {version}, for which the solvers are not built yet.", version=version))
    if platform not in PLATFORMS:
        raise EngineError(tr("it is a Python for {platform}, for which the solvers are not built.", platform=platform))
    return Python(command, version, platform, program, home)
