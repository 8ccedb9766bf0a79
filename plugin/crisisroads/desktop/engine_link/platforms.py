"""The systems and Pythons for which the engine's packages have wheels. `make test-install` checks every pair."""

from __future__ import annotations

import platform
import sys

from ...spec.text import tr

PYTHONS = ("3.11", "3.12", "3.13", "3.14")
# For each processor, the oldest macOS on which each Python has wheels.
OLDEST_MACOS = {
    "arm64": {"3.11": 13, "3.12": 13, "3.13": 14, "3.14": 14},
    "x86_64": {"3.11": 13, "3.12": 13, "3.13": 13, "3.14": 15},
}
PLATFORMS = ("windows-x86_64", "macos-arm64", "macos-x86_64", "linux-x86_64", "linux-aarch64")
DOWNLOAD_MB = {"windows": 185, "macos": 165, "linux": 220}
DISK_MB = 770
PEAK_DISK_MB = 1150  # with the wheels that it is unpacked from
DARWIN_LESS_MACOS = 9  # Darwin 22 is macOS 13


def this_system() -> str:
    """Return `windows`, `macos` or `linux`."""
    return {"win32": "windows", "darwin": "macos"}.get(sys.platform, "linux")


def working_pythons() -> list[str]:
    """List the versions that work on this computer, whichever of a Mac's processors they are built for."""
    if this_system() != "macos":
        return list(PYTHONS)
    # A Python that was built for an old macOS is told that every later one is 10.16. The kernel's version is true.
    macos = int(platform.release().partition(".")[0]) - DARWIN_LESS_MACOS
    return [version for version in PYTHONS if all(oldest[version] <= macos for oldest in OLDEST_MACOS.values())]


def python_label() -> str:
    """Name the versions that work here, as the label of a field."""
    versions = working_pythons() or PYTHONS
    return tr("Python {oldest} to {newest}", oldest=versions[0], newest=versions[-1])


def where_to_get_python() -> str:
    """Say what to do when no Python here will serve."""
    if not working_pythons():
        return tr("The engine needs macOS 13 or later. Update macOS, or use another computer.")
    if this_system() == "linux":
        text = tr("Install {python} from your distribution's packages or from conda-forge, and try again.")
    elif this_system() == "macos":
        text = tr("Install {python} from python.org/downloads/macos, and try again.")
    else:
        text = tr("Install {python} from python.org/downloads/windows (the 64-bit installer), and try again.")
    return text.format(python=python_label())
