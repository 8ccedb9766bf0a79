"""The offline bundle's checks. `make test-install` installs from a real one."""

import json
import re
import runpy
import sys
import zipfile

import pytest

from crisisroads.desktop.engine_link import installer, pythons
from crisisroads.desktop.engine_link.bundle import MANIFEST, requirements_key
from crisisroads.desktop.engine_link.client import Feedback
from crisisroads.desktop.engine_link.platforms import OLDEST_MACOS, PLATFORMS, PYTHONS
from crisisroads.spec.errors import EngineError, InputError
from places import ROOT

TOOL = runpy.run_path(str(ROOT / "tools/make_bundle.py"))
PYTHON = "{}.{}".format(*sys.version_info)
PLATFORM = pythons.probe(sys.executable, {}, lambda: False).platform


def wheel(folder, name, *needs):
    with zipfile.ZipFile(path := folder / f"{name}-py3-none-any.whl", "w") as archive:
        archive.writestr(f"{name}.dist-info/METADATA", "".join(f"Requires-Dist: {need}\n" for need in needs))
    return path


def install(tmp_path, bundle):
    return installer.install(tmp_path / "home", [sys.executable], {}, Feedback(), str(bundle))


def test_needs_are_judged_for_the_target_and_not_for_this_machine(tmp_path):
    needs = ['tzdata; sys_platform == "win32"', 'old>=2; python_version >= "3.13"', 'docs; extra == "docs"']
    wheels = [wheel(tmp_path, "tables-1.0", *needs), wheel(tmp_path, "old-1.0")]
    assert TOOL["unmet"](wheels, TOOL["marker_values"]("windows-x86_64", "3.12")) == {"tzdata"}
    assert TOOL["unmet"](wheels, TOOL["marker_values"]("linux-x86_64", "3.13")) == {"old>=2"}


def test_the_docs_name_the_platforms_and_pythons_that_are_checked():
    page = (ROOT / "docs/install.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| `((?:windows|macos|linux)-\w+)` \| ([^|]+) \| (3\.\d+) to (3\.\d+) \|", page)
    newest = {}
    for platform, system, first, last in rows:
        assert first == PYTHONS[0]
        newest[platform] = last
        if platform.startswith("macos"):
            oldest, macos = OLDEST_MACOS[platform.partition("-")[2]], int(re.search(r"macOS (\d+)", system)[1])
            assert last == max(version for version in PYTHONS if oldest[version] <= macos)
    assert newest == dict.fromkeys(PLATFORMS, PYTHONS[-1])


def test_a_bundle_for_another_computer_says_which_one_is_needed(tmp_path):
    other = next(platform for platform in PLATFORMS if platform != PLATFORM)
    TOOL["pack"]([], other, "3.12", tmp_path / "bundle.zip")
    with pytest.raises(EngineError, match=f"(?s)for Python 3.12 on {other}.*it is Python {PYTHON} on {PLATFORM}"):
        install(tmp_path, tmp_path / "bundle.zip")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("cut", "not copied whole"), ("flipped", "is damaged"), ("old", "another version"), ("absent", "Cannot read")],
)
def test_a_faulty_bundle_is_named_and_leaves_nothing(fault, cause, tmp_path):
    path, key = tmp_path / "bundle.zip", "old" if fault == "old" else requirements_key()
    with zipfile.ZipFile(path, "w") as archive:
        manifest = {"platform": PLATFORM, "python": PYTHON, "requirements": key}
        archive.writestr(MANIFEST, json.dumps(manifest))
        archive.writestr("a.whl", "content")
    data = path.read_bytes()
    path.write_bytes({"cut": data[:-30], "flipped": data.replace(b"content", b"contend")}.get(fault, data))
    with pytest.raises(InputError, match=cause):
        install(tmp_path, tmp_path / "absent.zip" if fault == "absent" else path)
    assert not list(tmp_path.glob("home/*"))
