"""Running pip, and telling from what it prints how far it is and why it failed."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...spec.errors import EngineError
from ...spec.paths import REQUIREMENTS
from ...spec.text import tr
from . import process
from .client import Feedback
from .platforms import PEAK_DISK_MB

EXPECTED_PIP_LINES = 75
_OPTIONS = ("--only-binary=:all:", "--no-input", "--disable-pip-version-check", "--progress-bar=off", "--retries=2")


def pip_install(
    command: Sequence[str],
    folder: Path,
    env: Mapping[str, str],
    feedback: Feedback,
    wanted: Sequence[str] = (),
) -> None:
    """Install the `wanted` packages, or else the engine's, in `folder`. An error is `final` if no Python would do."""
    wanted = wanted or ("-r", str(REQUIREMENTS))
    seen = 0

    def follow(line: str) -> None:
        nonlocal seen
        if line.strip().startswith(("Collecting", "Downloading", "Using cached", "Processing", "Installing")):
            seen += 1
            name = re.split(r"[^\w.-]", line.split()[1])[0] if line.startswith("Collecting") else ""
            text = tr("Installing the packages") if line.startswith("Installing") else tr("Fetching {name}", name=name)
            if line.startswith("Processing"):  # a bundle's wheel
                name = Path(line.split(" (from")[0].strip()).name.split("-")[0]
                text = tr("Unpacking {name}", name=name)
            if name or line.startswith("Installing"):
                feedback.progress(0.1 + 0.7 * min(1, seen / EXPECTED_PIP_LINES), text)

    done, output = process.run([*command, *_OPTIONS, *wanted], env, feedback.cancelled, on_line=follow)
    if done:
        return
    require_no_disk_fault(output, folder)
    if "ssl module in Python is not available" in output:
        raise EngineError(tr("it cannot make secure connections."), log=output)
    if "--no-index" not in command and (fault := _network_fault(output, found_any=seen > 0)):
        advice = tr("Or choose an offline bundle, which needs no network.")
        raise EngineError(f"{fault} {advice}", final=True, log=output)
    if missing := re.search(r"No matching distribution found for ([\w.-]+)", output):
        raise EngineError(tr("{name} has no build (wheel) for it on this system.", name=missing[1]), log=output)
    errors = [line for line in output.splitlines() if line.startswith("ERROR")] or output.splitlines() or [""]
    raise EngineError(tr("its packages could not be installed ({cause}).", cause=errors[-1]), log=output)


def _network_fault(output: str, *, found_any: bool) -> str | None:
    # pip may have got over a fault before the last package that it found.
    last = re.split(r"(?m)^Collecting ", output)[-1]
    if re.search(r"\b407\b.*(Proxy|Auth)|HTTP error 407", last):
        return tr("The proxy wants a user name and password. Enter them in Settings > Options > Network.")
    if "ProxyError" in last:
        return tr("The proxy does not answer, or refuses the download. Check it in Settings > Options > Network.")
    if "CERTIFICATE_VERIFY_FAILED" in last:
        return tr(
            "The download's certificate is not trusted. Check the computer's date. If the office network inspects "
            "connections, set the environment variable PIP_CERT to its certificate file."
        )
    if re.search("Connection ?(Error|broken)|ConnectTimeout|SSLError|timed out|Retrying|IncompleteRead|HASHES", last):
        return tr(
            "There is no connection to the internet, or it broke off. Connect and try again. If this network needs "
            "a proxy, enter it in Settings > Options > Network."
        )
    # The first requirement has a wheel for every system, so an index without it is no true index.
    if re.search(r"HTTP error \d", last) or (not found_any and "from versions: none" in last):
        return tr(
            "The package index refused the download. Sign in to this network, or ask its administrator to allow pip."
        )
    return None


def disk_full(home: Path, log: str = "") -> EngineError:
    """Make the error for a disk without room for the engine."""
    text = tr("The disk is full. The engine needs {size:,} MB in {folder} while it installs. Free some space.")
    return EngineError(text.format(size=PEAK_DISK_MB, folder=home), final=True, log=log)


def require_no_disk_fault(output: str, folder: Path) -> None:
    """Raise if a command's output blames the disk. The numbers are there in every language of Windows."""
    if re.search(r"No space left|Disk quota|\[Errno 28\]|\[WinError (39|112)\]", output):
        raise disk_full(folder.parent, output)
    if re.search(r"Long Path support|\[WinError 206\]", output):
        text = tr(
            "The path {folder} is too long for Windows. Have long paths enabled, or start QGIS with "
            "--profiles-path and a short folder."
        )
        raise EngineError(text.format(folder=folder.parent), final=True, log=output)
