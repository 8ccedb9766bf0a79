"""What differs on Windows. These run in the engine that `replica.py` has just set up: `make test-windows`."""

import ctypes
import json
import shutil
import sqlite3
import subprocess
import sys
import threading
import winreg
from contextlib import closing
from pathlib import Path

import pytest

from crisisroads.common.files import replace_file
from crisisroads.desktop.engine_link import environment, installer, process, pythons
from crisisroads.desktop.engine_link.bundle import requirements_key
from crisisroads.desktop.engine_link.client import Client, Feedback, Runtime
from crisisroads.desktop.results.deletion import try_delete
from crisisroads.engine import api, products
from crisisroads.spec.errors import Cancelled, InputError
from places import DATA
from towns import grid, mark, write

RUNTIME = Runtime(sys.executable)
BASE = Path(sys.base_prefix)
BIN = BASE.parents[1] / "bin"
MAX_PATH = 260


def never():
    return False


@pytest.fixture
def client():
    client = Client()
    yield client
    client.stop()


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    api.import_roads(write(folder / "roads.geojson", grid(3)), folder / "plan.gpkg")
    api.add_marks(folder / "plan.gpkg", "casualties", write(folder / "a.geojson", [mark(0, 0, count=2)]))
    api.add_marks(folder / "plan.gpkg", "hospitals", write(folder / "h.geojson", [mark(400, 0, capacity=9)]))
    return folder


@pytest.fixture
def plan(town, tmp_path):
    return Path(shutil.copy(town / "plan.gpkg", tmp_path))


def loaded_from(name):
    path = ctypes.create_unicode_buffer(1000)
    assert ctypes.windll.kernel32.GetModuleFileNameW(ctypes.c_void_p(ctypes.WinDLL(name)._handle), path, len(path))
    return Path(path.value).parent


def test_the_users_name_has_a_space_and_is_outside_the_code_page(tmp_path):
    for path in (Path(sys.prefix), Path(api.__file__), tmp_path):
        assert Path.home() in path.parents
    assert " " in Path.home().name
    with pytest.raises(UnicodeEncodeError):
        Path.home().name.encode("mbcs")


def test_sqlite_comes_from_qgis_and_the_cpp_runtime_from_the_engine():
    assert loaded_from("sqlite3.dll") == BIN
    assert loaded_from("msvcp140.dll") == Path(sys.prefix, "Scripts")


def test_an_environment_finds_qgiss_dlls_only_through_the_added_search(tmp_path):
    environment.create(pythons.probe(str(BASE / "python.exe"), {}, never), tmp_path, {}, never)
    command = [str(environment.python_in(tmp_path)), "-I", "-c", "import sqlite3, ssl"]
    assert process.run(command, {}, never) == (True, "")
    (tmp_path / "Lib/site-packages/crisisroads_dll_search.pth").unlink()
    assert "DLL load failed while importing _sqlite3" in process.run(command, {}, never)[1]


@pytest.mark.parametrize("name", ["python3.exe", "python-qgis.bat"])
def test_choosing_a_file_in_bin_leads_to_the_python_that_starts_by_itself(name):
    assert Path(pythons.probe(str(BIN / name), {}, never).program) == BASE / "python.exe"


def test_a_python_in_the_registry_is_found_though_it_is_not_on_path(tmp_path):
    (tmp_path / "python.exe").touch()
    key = "Software\\Python\\PythonCore\\3.13\\InstallPath"
    assert str(tmp_path / "python.exe") not in pythons.candidates()
    winreg.SetValue(winreg.HKEY_CURRENT_USER, key, winreg.REG_SZ, str(tmp_path))
    try:
        assert str(tmp_path / "python.exe") in pythons.candidates()
    finally:
        winreg.DeleteKey(winreg.HKEY_CURRENT_USER, key)


def test_an_engine_whose_qgis_was_uninstalled_counts_as_not_set_up(tmp_path):
    assert installer.installed_python(Path(sys.prefix).parent) == sys.executable
    assert Path(Path(sys.prefix, "ready").read_text("utf-8")) == BASE / "python.exe"
    folder = tmp_path / f"py3.12-1-{requirements_key()}"
    (folder / "Scripts").mkdir(parents=True)
    shutil.copy(sys.executable, folder / "Scripts")
    (folder / "ready").write_text("C:/Program Files/QGIS 3.40.4/apps/Python312/python.exe")
    assert installer.installed_python(tmp_path) is None


def test_the_engines_files_fit_the_longest_path_under_the_longest_user_name():
    """Wine has no such limit. Python does without a compiled file that it cannot write."""
    longest = max(len(str(path)) for path in Path(sys.prefix).rglob("*") if path.suffix != ".pyc")
    assert longest - len(Path.home().name) + 20 < MAX_PATH


def test_a_pbf_is_read_from_a_folder_outside_the_code_page(tmp_path):
    source = shutil.copy(DATA / "helsinki.osm.pbf", tmp_path / "شهر.osm.pbf")
    assert api.import_roads(source, tmp_path / "plan.gpkg")["links"] > 1000


def test_the_command_line_names_persian_files_through_a_pipe_in_the_code_page(plan):
    out = plan.with_name("نتیجه.gpkg")
    code = "from crisisroads.engine.entry.cli import main; raise SystemExit(main())"
    command = [sys.executable, "-X", "utf8=0", "-c", code, "run", "allocate", plan, "--out", out]
    assert b"Traceback" not in subprocess.check_output(command, stderr=subprocess.STDOUT)
    assert json.loads(subprocess.check_output([*command, "--json"]))["assigned"] == 2
    assert out.exists()


def test_a_cancel_during_a_write_leaves_the_plan_and_no_draft(client, plan, town):
    before, arguments = plan.read_bytes(), {"source": str(town / "roads.geojson"), "plan": str(plan)}
    drafts = []
    with closing(sqlite3.connect(plan, isolation_level=None)) as holder:

        def hold_the_worker_in_its_write(fraction, text):
            if text == "Reading the roads" and not holder.in_transaction:
                holder.execute("BEGIN EXCLUSIVE")

        def cancel_once_it_writes():
            drafts.extend(path.parent.name for path in plan.parent.glob(".*.partial/*.gpkg"))
            return bool(drafts)

        client.call(RUNTIME, "self_test", {}, Feedback())
        pid, launcher, scratch = client.pid, client._worker.process.pid, client._worker.scratch
        with pytest.raises(Cancelled):
            client.call(
                RUNTIME, "import_roads", arguments, Feedback(hold_the_worker_in_its_write, cancel_once_it_writes)
            )
    assert pid != launcher and drafts[0] == f".crisisroads-{pid}.partial"
    assert client.pid is None and not Path(scratch).exists()
    assert plan.read_bytes() == before and list(plan.parent.iterdir()) == [plan]


def test_a_series_of_live_runs_leaves_only_the_last_file(client, plan, tmp_path):
    """Each result is still open, as in a map that is being drawn, when the next takes its place."""
    folder, shown = tmp_path / "plan_results", None
    for number in range(6):
        out = folder / f"allocate-{number}.gpkg"
        arguments = {"analysis": "allocate", "plan": str(plan), "out": str(out), "options": {}}
        assert client.call(RUNTIME, "run", arguments, Feedback())["assigned"] == 2
        if shown:
            with closing(sqlite3.connect(shown)) as reader:
                reader.execute("PRAGMA journal_mode=WAL")
                reader.execute("SELECT * FROM routes").fetchall()
                assert not try_delete(shown)
                assert sorted(folder.glob("*.gpkg")) == [shown, out]
            assert try_delete(shown)
        shown = out
    assert list(folder.iterdir()) == [shown]
    plan.unlink()  # the worker, which still runs, holds nothing open


def test_a_file_that_is_held_for_a_moment_is_still_replaced(tmp_path):
    draft, target = tmp_path / "draft", tmp_path / "target"
    draft.write_text("new")
    threading.Timer(0.3, draft.open().close).start()
    replace_file(draft, target)
    assert target.read_text() == "new"


def test_a_result_that_another_program_holds_is_named_and_kept(plan):
    api.run("allocate", plan, out=(out := plan.with_name("result.gpkg")))
    before = out.read_bytes()
    with out.open("rb"), pytest.raises(InputError, match="no other program holds the file"):
        api.run("allocate", plan, out=out)
    assert out.read_bytes() == before and sorted(plan.parent.iterdir()) == [plan, out]


def test_a_map_is_sent_to_qgiss_python_through_its_batch_file(plan):
    """The replica has no QGIS, so the drawing gets as far as importing it."""
    assert products.qgis_pythons() == [str(BIN / "python-qgis.bat")]
    api.run("allocate", plan, out=(result := plan.with_name("result.gpkg")))
    with pytest.raises(InputError, match=r"python-qgis\.bat: ModuleNotFoundError: No module named 'qgis'"):
        api.export(plan, result, plan.with_name("map.pdf"))
    assert sorted(plan.parent.iterdir()) == [plan, result]


STAND_IN = """
import sys, time
sys.path[:0] = [{plugin!r}]
from crisisroads.common import messages
requests, replies = messages.take_pipes()
request = messages.decode(requests.readline())
messages.end_with(requests)
import sqlite3, ssl  # libraries must still load
held = [open(request["draft"], "w"), open(request["scratch"] + "/copy", "w")]
replies.write(messages.encode(messages.PROGRESS, 0, fraction=0.5, text=request["scratch"]))
replies.flush()
time.sleep(60)
"""


def test_a_cancelled_drawing_ends_behind_its_batch_file_and_leaves_nothing(plan, tmp_path_factory, monkeypatch):
    """Killing the batch file does not end its Python. A script that holds the files stands in for QGIS."""
    folder = tmp_path_factory.mktemp("drawing")
    (folder / "start_drawing.py").write_text(STAND_IN.format(plugin=str(Path(api.__file__).parents[2])), "utf-8")
    monkeypatch.setattr("crisisroads.common.products.drawing.PACKAGE", folder)
    api.run("allocate", plan, out=(result := plan.with_name("result.gpkg")))
    scratch = []

    def cancel_once_it_draws(fraction, text):
        if fraction == 0.5:
            scratch.append(Path(text))
            raise Cancelled

    with pytest.raises(Cancelled):
        api.export(plan, result, plan.with_name("map.pdf"), monitor=api.Monitor(cancel_once_it_draws))
    assert sorted(plan.parent.iterdir()) == [plan, result] and not scratch[0].exists()
