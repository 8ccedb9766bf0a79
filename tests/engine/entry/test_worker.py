"""The desktop's client with a real worker process. Neither needs QGIS."""

import os
import signal
import sys
from pathlib import Path

import pytest

from crisisroads.desktop.engine_link.client import Client, Feedback, Runtime
from crisisroads.spec.errors import Cancelled, EngineError, InputError
from towns import grid, mark

RUNTIME = Runtime(sys.executable)


@pytest.fixture
def client():
    client = Client()
    yield client
    client.stop()


@pytest.fixture
def run(client, make_plan, tmp_path):
    casualties = [mark(x * 37 % 800, x // 20 * 200, count=x % 7 + 1) for x in range(100)]
    plan = make_plan(grid(5), casualties=casualties, hospitals=[mark(x, 0, capacity=90) for x in range(0, 801, 200)])

    def call(feedback=None, **options):
        arguments = {"analysis": "allocate", "plan": str(plan), "out": str(tmp_path / "out.gpkg"), "options": options}
        return client.call(RUNTIME, "run", arguments, feedback or Feedback())

    return call


def test_one_worker_serves_runs_and_errors_with_progress(client, run, monkeypatch):
    for name in ("PYTHONHOME", "PYTHONPATH", "PROJ_DATA", "GDAL_DATA"):  # as QGIS sets them
        monkeypatch.setenv(name, "/nowhere")
    steps = []
    assert run(Feedback(progress=lambda fraction, text: steps.append(fraction)))["status"] == "optimal"
    assert steps == sorted(steps) and len(steps) > 4
    pid = client.pid
    with pytest.raises(InputError, match="--max-min"):
        run(max_min=-1)
    assert run()["unassigned"] == 0
    assert client.pid == pid


def test_a_search_streams_its_best_and_can_be_cancelled(run, tmp_path):
    best = []
    with pytest.raises(Cancelled):
        run(Feedback(cancelled=lambda: bool(best), best=best.append), method="genetic")
    assert best[0]["person_min"] > 0
    assert not (tmp_path / "out.gpkg").exists()
    assert run()["status"] == "optimal"


@pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGSTOP. tests/windows cancels a worker that is stuck.")
def test_a_worker_that_does_not_answer_a_cancel_is_killed(client, run):
    run()
    pid, asked = client.pid, iter([False])
    os.kill(pid, signal.SIGSTOP)
    with pytest.raises(Cancelled):
        run(Feedback(cancelled=lambda: next(asked, True)))
    assert not Path(f"/proc/{pid}").exists()


def test_a_death_is_reported_and_cleared_up_and_the_next_run_works(client, run, tmp_path):
    def die(_):
        (tmp_path / f".crisisroads-{client.pid}.partial").mkdir(exist_ok=True)
        os.kill(client.pid, signal.SIGTERM)

    with pytest.raises(EngineError, match="stopped unexpectedly"):
        run(Feedback(best=die), method="genetic")
    assert not list(tmp_path.glob(".*"))
    assert run()["status"] == "optimal"


def test_the_self_test_loads_every_package(client):
    assert {"osmnx", "uxsim.uxsim_cpp"} <= set(client.call(RUNTIME, "self_test", {}, Feedback())["loaded"])


def test_a_missing_python_is_a_message(client):
    with pytest.raises(EngineError, match="cannot start"):
        client.call(Runtime("/nowhere/python"), "self_test", {}, Feedback())
