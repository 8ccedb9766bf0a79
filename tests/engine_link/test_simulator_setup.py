"""Which SUMO is used, and which is offered for download. Shell scripts stand in for its programs."""

import os
import platform
import sys
import zipfile

import pytest

from crisisroads.desktop.engine_link.client import Feedback
from crisisroads.desktop.engine_link.simulator import install_simulator
from crisisroads.engine import api
from crisisroads.engine.analyses.evacuate.sumo import programs
from crisisroads.spec.errors import EngineError, InputError
from crisisroads.spec.simulator import FOLDER_VARIABLE, MAC_TAG, MISSING
from towns import mark, road

pytestmark = pytest.mark.skipif(os.name == "nt", reason="The stand-ins for SUMO are shell scripts.")

TOTALS = """echo '<statistics><teleports total="3"/></statistics>' > totals.xml"""


def stand_in(home, version, run=""):
    (home / "bin").mkdir(parents=True)
    for name, text in (
        ("sumo", f'[ "$1" = --version ] && echo "Eclipse SUMO sumo {version}"\n{run}'),
        ("netconvert", ""),
    ):
        (home / "bin" / name).write_text(f"#!/bin/sh\n{text}\nexit 0\n")
        (home / "bin" / name).chmod(0o755)
    return home / "bin"


@pytest.fixture
def on_path(tmp_path, monkeypatch):
    """Give the folder of this computer's only SUMO."""
    for name in (FOLDER_VARIABLE, "SUMO_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setitem(sys.modules, "sumo", None)
    monkeypatch.setenv("PATH", str(tmp_path / "usr/bin"))
    return tmp_path / "usr"


@pytest.fixture
def simulate(make_plan):
    roads = [road((0, 0), (400, 0), oneway=0, time_min=1)]
    plan = make_plan(roads, evacuees=[mark(0, 0, people=2)], shelters=[mark(400, 0, capacity=9)])
    return lambda: api.run("evacuate", plan, simulate=True).summary["simulated"]


def be_a_mac(monkeypatch, darwin, processor):
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    monkeypatch.setattr(platform, "release", lambda: darwin)
    monkeypatch.setattr(platform, "version", lambda: f"Darwin Kernel Version {darwin}: root:xnu/RELEASE_{processor}")


@pytest.mark.parametrize(("printed", "version"), [("Version 1.15.0", "1.15"), ("Version v1_9_2+0042-abc", "1.9")])
def test_an_old_sumo_is_named_and_the_download_offered(printed, version, on_path, simulate):
    stand_in(on_path, printed)
    with pytest.raises(InputError, match=f"SUMO {version} in .*usr/bin is too old: 1.24 or later") as refusal:
        simulate()
    assert refusal.value.details[MISSING]


def test_a_newer_sumo_is_found_behind_an_old_one(on_path, tmp_path, monkeypatch):
    monkeypatch.setenv("SUMO_HOME", str(stand_in(tmp_path / "old", "Version 1.15.0").parent))
    newer = stand_in(on_path, "1.28.0")
    assert programs.find_simulator() == newer


@pytest.mark.parametrize(
    "run",
    [
        f"""echo '<routes><vehicle id="0"><route edges="0"/></vehicle></routes>' > driven.xml; {TOTALS}""",
        f": > driven.xml; {TOTALS}",
        "",
    ],
    ids=["no times", "empty", "no files"],
)
def test_output_that_cannot_be_read_is_an_error_and_no_traffic_jam(run, on_path, simulate):
    stand_in(on_path, "1.28.0", run)
    with pytest.raises(EngineError, match="output cannot be read"):
        simulate()


def test_no_arrival_at_all_is_a_traffic_jam(on_path, simulate):
    stand_in(on_path, "1.28.0", f"echo '<routes/>' > driven.xml; {TOTALS}")
    found = simulate()
    assert (found["stuck"], found["moved_on"], found["holds"], found["ninety_min"]) == (2, 3, False, None)


@pytest.mark.parametrize(("darwin", "processor"), [("24.1.0", "X86_64"), ("22.6.0", "ARM64_T8103")])
def test_a_mac_with_no_wheel_is_told_so_and_offered_nothing(darwin, processor, on_path, simulate, monkeypatch):
    be_a_mac(monkeypatch, darwin, processor)
    with pytest.raises(InputError, match="needs a Mac with Apple silicon and macOS 14") as refusal:
        simulate()
    assert MISSING not in refusal.value.details
    with pytest.raises(InputError, match="needs a Mac with Apple silicon"):
        install_simulator(on_path, [sys.executable], {}, Feedback())
    assert not on_path.exists()


def test_macos_14_gets_the_release_that_it_can_run_with_that_releases_libraries(tmp_path, monkeypatch):
    program = '#!/bin/sh\ncat "${0%/*}/../../sumo_data/.libs/1.27.1"'
    for name, version, tag, file, text in (
        ("eclipse_sumo", "1.27.1", MAC_TAG, "sumo/bin/sumo", program),
        ("eclipse_sumo", "1.28.0", "macosx_15_0_arm64", "sumo/bin/sumo", "#!/bin/sh\nexit 1"),
        ("sumo_data", "1.27.1", MAC_TAG, "sumo_data/.libs/1.27.1", ""),
        ("sumo_data", "1.28.0", "any", "sumo_data/schemas", ""),
    ):
        with zipfile.ZipFile(tmp_path / f"{name}-{version}-py3-none-{tag}.whl", "w") as wheel:
            item, info = zipfile.ZipInfo(file), f"{name}-{version}.dist-info"
            item.external_attr = 0o100755 << 16
            wheel.writestr(item, text)
            wheel.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
            wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: false\n")
            wheel.writestr(f"{info}/RECORD", "")
    be_a_mac(monkeypatch, "23.6.0", "ARM64_T6000")
    offline = {"PIP_CONFIG_FILE": os.devnull, "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": tmp_path.as_uri()}
    folder = install_simulator(tmp_path / "home", [sys.executable], offline, Feedback())
    assert sorted(path.stem for path in folder.glob("*.dist-info")) == ["eclipse_sumo-1.27.1", "sumo_data-1.27.1"]
