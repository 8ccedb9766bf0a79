"""The requirements resolve wherever the docs and the set-up's advice say so. This fetches about 3 GB."""

import itertools
import runpy
import zipfile

import pytest

from crisisroads.desktop.engine_link.platforms import DOWNLOAD_MB, PLATFORMS, PYTHONS
from crisisroads.spec import simulator
from places import ROOT

TOOL = runpy.run_path(str(ROOT / "tools/make_bundle.py"))


@pytest.mark.parametrize(("platform", "python"), list(itertools.product(PLATFORMS, PYTHONS)))
def test_there_are_wheels_for_the_oldest_system_and_they_weigh_what_the_dialog_says(platform, python, tmp_path):
    wheels = TOOL["download"](platform, python, tmp_path)
    megabytes = sum(wheel.stat().st_size for wheel in wheels) / 10**6
    for wheel in tmp_path.rglob("*.whl"):
        wheel.unlink()
    assert megabytes == pytest.approx(DOWNLOAD_MB[platform.partition("-")[0]], rel=0.2)
    assert any(wheel.name.startswith("msvc_runtime") for wheel in wheels) == platform.startswith("windows")
    assert any(wheel.name.startswith("uxsim") for wheel in wheels) == (platform != "linux-aarch64")


@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_simulator_has_wheels_no_larger_than_the_dialog_says(platform, tmp_path):
    wheels = TOOL["download_simulator"](platform, PYTHONS[0], tmp_path)
    items = [item for wheel in wheels for item in zipfile.ZipFile(wheel).infolist()]
    assert 0 < sum(item.compress_size for item in items) <= simulator.DOWNLOAD_MB * 10**6
    assert sum(item.file_size for item in items) <= simulator.DISK_MB * 10**6
    assert any("xerces" in item.filename for item in items)  # a library without which its programs cannot start
