"""Full and read-only disks, killed writers and damaged files: a message, every mark kept, nothing left behind."""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from crisisroads.common import messages
from crisisroads.desktop.engine_link.client import Client, Feedback, Runtime
from crisisroads.engine import api
from crisisroads.engine.storage import plan as plans
from crisisroads.spec.layers import MARKS
from crisisroads.spec.paths import PACKAGE
from places import ROOT
from towns import grid, mark, write

PRIVATE_MOUNTS = ["unshare", "--mount", *(["--map-root-user"] if os.name == "posix" and os.geteuid() else [])]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A plan whose two casualties are a minute from the hospital, 300 more casualties, and slower roads."""
    folder = tmp_path_factory.mktemp("faults")
    api.import_roads(write(folder / "roads.geojson", grid(2)), folder / "plan.gpkg")
    api.add_marks(folder / "plan.gpkg", "casualties", write(folder / "a.geojson", [mark(0, 0, name="A", count=2)]))
    api.add_marks(folder / "plan.gpkg", "hospitals", write(folder / "h.geojson", [mark(200, 0, capacity=999)]))
    write(folder / "many.geojson", [mark(0, 0, name=f"Point {i}", count=1) for i in range(300)])
    write(folder / "slow.geojson", grid(2, time_min=4))
    return folder


@pytest.fixture
def plan(files, tmp_path):
    (tmp_path / "طرح شهر").mkdir()
    name = "my #1 100% plan.gpkg" if os.name == "nt" else "my #1 100% plan?.gpkg"  # Windows allows no question mark
    return Path(shutil.copyfile(files / "plan.gpkg", tmp_path / "طرح شهر" / name))


@pytest.fixture(scope="module")
def on_small_disk(files, tmp_path_factory):
    disk = tmp_path_factory.mktemp("disk")
    probe = [*PRIVATE_MOUNTS, "mount", "-t", "tmpfs", "tmpfs", disk]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True, check=False).returncode:
        pytest.skip("A small disk needs Linux, and the right to mount one in a private namespace.")
    command = [*PRIVATE_MOUNTS, sys.executable, ROOT / "tests/support/small_disk.py", disk, files]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def assert_refused(outcome):
    assert outcome["error"].startswith("Cannot write") and len(outcome["error"]) < 400, outcome
    assert (outcome["files"], outcome["marks"], outcome["person_min"]) == (["plan.gpkg"], 1, 2), outcome


@pytest.mark.parametrize(("job", "marks", "person_min"), [("add", 301, 302), ("run", 1, 2), ("import", 1, 8)])
def test_wherever_the_disk_fills_a_job_does_all_or_nothing(job, marks, person_min, on_small_disk):
    *refused, done = (item for item in on_small_disk if item["job"] == job and "read_only" not in item)
    assert len(refused) >= 3
    for outcome in refused:
        assert_refused(outcome)
    assert (done["error"], done["marks"], done["person_min"]) == (None, marks, person_min)


def test_a_plan_on_a_read_only_disk_still_solves_and_refuses_each_write(on_small_disk):
    outcomes = [item for item in on_small_disk if "read_only" in item]
    assert len(outcomes) == 3
    for outcome in outcomes:
        assert_refused(outcome)


def draft_of(plan):
    return next(plan.parent.glob(".*.partial/*.gpkg"), None)


def reimport(plan, files):
    return {"source": str(files / "slow.geojson"), "plan": str(plan)}


def test_a_worker_killed_in_mid_write_leaves_the_plan_as_it_was(plan, files):
    before, client = plan.read_bytes(), Client()

    def kill_once_it_writes(fraction, text):
        if text == "Writing the plan":
            while not draft_of(plan):
                assert plan.read_bytes() == before, "The write ended before it could be interrupted."
            os.kill(client.pid, signal.SIGTERM)

    with pytest.raises(api.EngineError, match="stopped unexpectedly"):
        client.call(Runtime(sys.executable), "import_roads", reimport(plan, files), Feedback(kill_once_it_writes))
    assert plan.read_bytes() == before and list(plan.parent.iterdir()) == [plan]


def test_a_worker_whose_qgis_dies_in_mid_write_clears_up_and_exits(plan, files, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    command = [sys.executable, "-I", PACKAGE / "start_worker.py"]
    env = {**os.environ, "CRISISROADS_SCRATCH": str(scratch)}
    with (
        closing(sqlite3.connect(plan, isolation_level=None)) as holder,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=env) as worker,
    ):
        worker.stdin.write(messages.encode(messages.REQUEST, 1, call="import_roads", arguments=reimport(plan, files)))
        worker.stdin.flush()
        while b"Reading the roads" not in (line := worker.stdout.readline()):
            assert line
        holder.execute("BEGIN EXCLUSIVE")  # keeps the worker waiting, with its draft begun
        while not draft_of(plan):
            assert worker.poll() is None
            time.sleep(0.01)
        worker.stdin.close()
        assert worker.wait(60) == 0
    deadline = time.monotonic() + 30
    while os.name == "nt" and list(plan.parent.glob(".*")) and time.monotonic() < deadline:
        time.sleep(0.05)  # there, another process removes what the worker had open
    assert list(plan.parent.iterdir()) == [plan] and not scratch.exists()


def test_the_next_write_removes_the_draft_of_a_killed_command_but_not_of_a_running_one(plan):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        ended.wait()
    with subprocess.Popen([sys.executable, "-c", "import sys; sys.stdin.read()"], stdin=subprocess.PIPE) as running:
        owners = (ended.pid, f"{ended.pid}-7", running.pid, f"{running.pid}-{ended.pid}")  # QGIS adds its thread's id
        folders = [plan.with_name(f".crisisroads-{owner}.partial") for owner in owners]
        for folder in folders:
            folder.mkdir()
            (folder / "result.gpkg").write_text("half")
        api.run("allocate", plan, out=plan.with_name("نتیجه 1.gpkg"))
    assert [folder.exists() for folder in folders] == [False, False, True, True]


def test_a_bad_page_among_the_marks_is_never_read_as_fewer_marks(plan, files):
    api.add_marks(plan, "casualties", files / "many.geojson")
    whole = plan.read_bytes()
    pages = [start for start in range(0, len(whole), 4096) if b"Point 1" in whole[start : start + 4096]]
    refusals = 0
    for start in pages:
        plan.write_bytes(whole[:start] + bytes(4096) + whole[start + 4096 :])
        try:
            assert len(plans.read_layer(plan, MARKS["casualties"])) == 301
        except api.InputError:
            refusals += 1
    assert refusals >= 2


def test_a_plan_that_was_not_copied_whole_is_called_damaged(plan, command):
    plan.write_bytes(half := plan.read_bytes()[:150_000])
    status, report, _ = command("run", "allocate", plan)
    assert status == 2 and "is damaged" in report["error"]
    assert plan.read_bytes() == half
