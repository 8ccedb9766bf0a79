"""Two programs change one plan at once: both changes are kept, or one fails clearly and nothing is lost."""

import shutil
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing

import pyogrio
import pytest

from crisisroads.common.upgrade import allow_updates
from crisisroads.engine import api
from crisisroads.engine.storage import geopackage, plan_writing
from towns import grid, lonlat, mark, road, write

ADDER = """
import sys
from crisisroads.engine import api
print(flush=True)
for file in sys.argv[2:]:
    api.add_marks(sys.argv[1], "casualties", file)
"""


@pytest.fixture
def plan(make_plan):
    return make_plan(grid(2), casualties=[mark(0, 0, name="A", count=2), mark(0, 200, name="B", count=3)])


@pytest.fixture
def roads(tmp_path):
    return write(tmp_path / "larger.geojson", grid(3))


def people(plan):
    table = pyogrio.read_dataframe(plan, layer="casualties", bbox=(-180, -90, 180, 90))  # through the spatial index
    return dict(zip(table["name"], table["count"], strict=True))


def links(plan):
    return pyogrio.read_info(plan, layer="roads")["features"]


def add(plan, name="C"):
    return api.add_marks(
        plan, "casualties", write(plan.with_name(f"{name}.geojson"), [mark(200, 0, name=name, count=1)])
    )


def edit(plan):
    with closing(sqlite3.connect(plan, timeout=30)) as database, database:
        allow_updates(database)
        database.execute("UPDATE casualties SET count = 9 WHERE name = 'A'")
        database.execute("DELETE FROM casualties WHERE name = 'B'")


def before_first(monkeypatch, owner, name, action):
    """Do something just before the next call of a function."""
    original = getattr(owner, name)

    def wrapped(*arguments, **options):
        monkeypatch.setattr(owner, name, original)
        action()
        return original(*arguments, **options)

    monkeypatch.setattr(owner, name, wrapped)


@pytest.mark.parametrize("moment", ["require_closed", "begin_writing", "write_layer", "put_in_place"])
@pytest.mark.parametrize(("change", "expected"), [(add, {"A": 2, "B": 3, "C": 1}), (edit, {"A": 9})])
def test_a_change_at_any_moment_of_an_import_is_kept(moment, change, expected, plan, roads, monkeypatch):
    jobs = []
    with ThreadPoolExecutor() as pool:

        def start():
            jobs.append(pool.submit(change, plan))
            wait(jobs, timeout=0.4)

        before_first(monkeypatch, plan_writing, moment, start)
        api.import_roads(roads, plan)
    jobs[0].result()
    assert (people(plan), links(plan)) == (expected, 12)


def test_a_writer_that_cannot_wait_for_the_import_fails_and_adds_nothing(plan, roads, monkeypatch):
    def refused():
        with pytest.raises(api.InputError, match=r"Cannot write .* locked"):
            add(plan)

    monkeypatch.setattr(geopackage, "WRITERS_S", 0.05)
    before_first(monkeypatch, plan_writing, "write_layer", refused)
    api.import_roads(roads, plan)
    assert (people(plan), links(plan)) == ({"A": 2, "B": 3}, 12)


def test_a_program_that_had_the_plan_open_writes_to_the_new_contents(plan, roads):
    with closing(sqlite3.connect(plan)) as database:
        database.execute("SELECT * FROM casualties").fetchall()
        api.import_roads(roads, plan)
        with database:
            database.execute("DELETE FROM casualties WHERE name = 'B'")
    assert (people(plan), links(plan)) == ({"A": 2}, 12)


@pytest.mark.parametrize(
    ("moment", "statement", "cause"),
    [("begin_writing", "PRAGMA journal_mode = WAL", "open in another program"), ("write_layer", "BEGIN", "locked")],
)
def test_an_import_gives_way_to_a_program_that_opens_the_plan_and_stays(
    moment, statement, cause, plan, roads, monkeypatch
):
    with closing(sqlite3.connect(plan, isolation_level=None)) as other:
        monkeypatch.setattr(geopackage, "WRITERS_S", 0.05)
        before_first(
            monkeypatch, plan_writing, moment, lambda: other.executescript(f"{statement}; SELECT * FROM casualties")
        )
        with pytest.raises(api.InputError, match=cause):
            api.import_roads(roads, plan)
    assert (people(plan), links(plan)) == ({"A": 2, "B": 3}, 4)
    assert list(plan.parent.glob("*before-import*")) == []


def test_an_import_spares_a_plan_that_took_its_name_meanwhile(plan, roads, monkeypatch):
    new = plan.with_name("new.gpkg")
    before_first(monkeypatch, plan_writing, "write_layer", lambda: shutil.copyfile(plan, new))
    with pytest.raises(api.InputError, match="exists already"):
        api.import_roads(roads, new)
    assert people(new) == {"A": 2, "B": 3}


def test_processes_that_add_marks_during_repeated_imports_lose_none(plan, roads):
    names = [[f"{process}{number}" for number in range(11)] for process in "XY"]
    files = [[write(plan.with_name(f"{n}.geojson"), [mark(0, 0, name=n, count=1)]) for n in own] for own in names]
    command = [sys.executable, "-c", ADDER, plan]
    with (
        subprocess.Popen([*command, *files[0]], stdout=subprocess.PIPE) as one,
        subprocess.Popen([*command, *files[1]], stdout=subprocess.PIPE) as other,
    ):
        one.stdout.readline()
        while one.poll() is None or other.poll() is None:
            api.import_roads(roads, plan)
            time.sleep(0.1)  # SQLite's waiting writers look only so often
    assert (one.returncode, other.returncode) == (0, 0)
    assert (set(people(plan)), links(plan)) == ({"A", "B", *names[0], *names[1]}, 12)


def test_a_copy_of_a_plan_that_another_program_holds_open_has_each_change_and_takes_new_roads(plan, roads, tmp_path):
    with closing(sqlite3.connect(plan)) as holder:
        holder.executescript("PRAGMA journal_mode = WAL; SELECT * FROM casualties")
        add(plan)
        copy = shutil.copyfile(plan, tmp_path / "copy.gpkg")
    api.import_roads(roads, copy)
    assert (people(copy), links(copy)) == ({"A": 2, "B": 3, "C": 1}, 12)


def test_blocks_and_their_closure_lines_are_added_together_or_not_at_all(plan, tmp_path):
    file = write(tmp_path / "both.geojson", [mark(100, 0), road((50, 190), (70, 210))])
    api.add_marks(plan, "blocked", file)
    bounds = pyogrio.read_info(plan, layer="closures", force_total_bounds=True)["total_bounds"]
    assert bounds == pytest.approx((*lonlat(50, 190), *lonlat(70, 210)), abs=1e-5)
    with closing(sqlite3.connect(plan)) as database:
        database.execute("CREATE TRIGGER full BEFORE INSERT ON closures BEGIN SELECT RAISE(ABORT, 'full'); END")
    with pytest.raises(api.InputError, match="Cannot write"):
        api.add_marks(plan, "blocked", write(file, [mark(0, 100), road((150, 190), (150, 210))]))
    assert [pyogrio.read_info(plan, layer=name)["features"] for name in ("blocked", "closures")] == [1, 1]
