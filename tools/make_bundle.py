"""Pack the engine's wheels for one platform and one Python, so that the plugin can install with no network."""

import argparse
import json
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from email import message_from_bytes
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name, parse_wheel_filename

from crisisroads import __version__
from crisisroads.desktop.engine_link.bundle import MANIFEST, requirements_key
from crisisroads.desktop.engine_link.platforms import OLDEST_MACOS, PLATFORMS, PYTHONS
from crisisroads.spec.paths import REQUIREMENTS
from crisisroads.spec.simulator import MAC_REQUIREMENTS, MAC_TAG, REQUIREMENT

ROOT = Path(__file__).resolve().parents[1]
OLDEST_GLIBC = 28  # 2.28
# Each system's sys.platform, platform.system() and os.name.
SYSTEMS = {
    "windows": ("win32", "Windows", "nt"),
    "macos": ("darwin", "Darwin", "posix"),
    "linux": ("linux", "Linux", "posix"),
}


def wheel_tags(platform: str, python: str) -> list[str]:
    """Name the wheels that run on the oldest system of a platform that this Python can serve."""
    system, _, machine = platform.partition("-")
    if system == "windows":
        return ["win_amd64"]
    if system == "macos":
        return [f"macosx_{OLDEST_MACOS[machine][python]}_0_{machine}"]
    return [*(f"manylinux_2_{minor}_{machine}" for minor in range(OLDEST_GLIBC, 16, -1)), f"manylinux2014_{machine}"]


def marker_values(platform: str, python: str) -> dict[str, str]:
    """Describe the target to the conditions in a requirement."""
    system, _, machine = platform.partition("-")
    values = dict(zip(("sys_platform", "platform_system", "os_name"), SYSTEMS[system], strict=True))
    values["platform_machine"] = "AMD64" if system == "windows" else machine
    return values | {"python_version": python, "python_full_version": f"{python}.0", "extra": ""}


def _wanted(needs: Iterable[Requirement], target: Mapping[str, str]) -> list[Requirement]:
    return [need for need in needs if need.marker is None or need.marker.evaluate(dict(target))]


def _needs(wheel: Path) -> Iterator[Requirement]:
    with zipfile.ZipFile(wheel) as archive:
        name = next(
            name for name in archive.namelist() if name.endswith(".dist-info/METADATA") and name.count("/") == 1
        )
        yield from map(Requirement, message_from_bytes(archive.read(name)).get_all("Requires-Dist", []))


def unmet(wheels: Iterable[Path], target: Mapping[str, str]) -> set[str]:
    """List what the wheels need on the target and do not hold. pip judges such conditions by the machine it runs on."""
    wheels = list(wheels)
    versions = {name: version for name, version, *_ in (parse_wheel_filename(wheel.name) for wheel in wheels)}
    return {
        f"{need.name}{need.specifier}"
        for wheel in wheels
        for need in _wanted(_needs(wheel), target)
        if not (canonicalize_name(need.name) in versions and versions[canonicalize_name(need.name)] in need.specifier)
    }


def _pip_download(tags: Iterable[str], python: str) -> list[str]:
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--only-binary=:all:", "--python-version", python]
    return command + [f"--platform={tag}" for tag in tags]


def download_simulator(platform: str, python: str, folder: Path) -> list[Path]:
    """Fetch the traffic simulator's wheels. Apple silicon runs them beside an Intel Python too."""
    tags, wanted = wheel_tags(platform, python), [REQUIREMENT]
    if platform.startswith("macos"):
        tags, wanted = [MAC_TAG], [*MAC_REQUIREMENTS]
        print("This bundle's simulator runs only on Apple silicon with macOS 14 or later.", file=sys.stderr)
    if subprocess.run([*_pip_download(tags, python), "--no-deps", "--dest", folder, *wanted], check=False).returncode:
        sys.exit(f"The simulator could not be fetched for {platform}.")
    return sorted(folder.glob("*.whl"))


def download(platform: str, python: str, scratch: Path) -> list[Path]:
    """Fetch the wheels, and again with more requirements for as long as the target lacks any."""
    command = _pip_download(wheel_tags(platform, python), python)
    target, listed = marker_values(platform, python), map(Requirement, REQUIREMENTS.read_text().splitlines())
    names = {"pip", *(f"{need.name}{need.specifier}" for need in _wanted(listed, target))}
    while True:
        folder = scratch / str(len(names))
        if subprocess.run([*command, "--dest", folder, *sorted(names)], check=False).returncode:
            sys.exit(f"The packages could not be fetched for Python {python} on {platform}.")
        wheels = sorted(folder.glob("*.whl"))
        missing = unmet(wheels, target)
        if not missing:
            return wheels
        if missing <= names:
            sys.exit(f"No wheels meet these requirements: {', '.join(sorted(missing))}.")
        names |= missing


def pack(wheels: Iterable[Path], platform: str, python: str, target: Path) -> None:
    """Write the bundle. Wheels are packed already, so they are only stored."""
    target.parent.mkdir(exist_ok=True)
    manifest = {"platform": platform, "python": python, "requirements": requirements_key(), "version": __version__}
    with zipfile.ZipFile(target, "w", strict_timestamps=False) as archive:
        archive.writestr(MANIFEST, json.dumps(manifest))
        for wheel in wheels:
            archive.write(wheel, wheel.name)


def main() -> None:
    """Make the bundle that the command line names, and print its path."""
    parser = argparse.ArgumentParser(
        prog="make bundle", usage="make bundle PLATFORM=NAME PYTHON_VERSION=3.N [SIMULATOR=1]"
    )
    parser.add_argument("platform", choices=PLATFORMS)
    parser.add_argument("python", choices=PYTHONS)
    parser.add_argument("--simulator", action="store_true", help="Add the traffic simulator.")
    arguments = parser.parse_args()
    target = ROOT / "dist" / f"crisisroads-engine-{arguments.platform}-py{arguments.python}.zip"
    with tempfile.TemporaryDirectory(prefix="crisisroads-") as folder:
        wheels = download(arguments.platform, arguments.python, Path(folder))
        if arguments.simulator:
            wheels += download_simulator(arguments.platform, arguments.python, Path(folder, "simulator"))
        pack(wheels, arguments.platform, arguments.python, target)
    print(target)


if __name__ == "__main__":
    main()
