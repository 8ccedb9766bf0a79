"""The traffic simulator, which is installed apart from the engine and only on request."""

from __future__ import annotations

import platform

from .text import tr

REQUIREMENT = "eclipse-sumo>=1.28,<1.29"  # without its dependency, which on Windows and Linux it does not need
# The last release for macOS 14. On a Mac its libraries are in `sumo-data`, under names that change with each release.
MAC_REQUIREMENTS = ("eclipse-sumo==1.27.1", "sumo-data==1.27.1")
MAC_TAG = "macosx_14_0_arm64"  # whichever processor Python was built for, since SUMO is a program of its own
OLDEST_DARWIN = 23  # the kernel of macOS 14
OLDEST_VERSION = (1, 24)  # the oldest that is known to run our scenarios
CCH_VERSION = (1, 28)  # the first with customizable contraction hierarchies, by far its quickest way to divert cars
FOLDER_VARIABLE = "CRISISROADS_SUMO"  # a folder into which pip has put it, or SUMO's own
MISSING = "needs_simulator"  # the detail of the error that says that it is not there, and can be downloaded
DOWNLOAD_MB, DISK_MB = 170, 550  # at most


def is_mac() -> bool:
    """Tell whether this computer needs `MAC_REQUIREMENTS`."""
    return platform.system() == "Darwin"


def requirements() -> tuple[str, ...]:
    """Return the packages for this computer."""
    return MAC_REQUIREMENTS if is_mac() else (REQUIREMENT,)


def why_no_download() -> str | None:
    """Say that this computer has no wheel of the simulator, if so. The kernel tells the truth even under Rosetta."""
    if not is_mac() or ("ARM64" in platform.version() and int(platform.release().partition(".")[0]) >= OLDEST_DARWIN):
        return None
    return tr(
        "The download of SUMO needs a Mac with Apple silicon and macOS 14 or later. On this one, install SUMO "
        "{oldest} or later yourself and set SUMO_HOME to its folder, or run without the simulator.",
        oldest="{}.{}".format(*OLDEST_VERSION),
    )
