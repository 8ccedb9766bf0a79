"""Fixtures and hooks of every test that runs on the engine's Python."""

import itertools
import json

import pytest
from hypothesis import Phase, settings

import towns
from crisisroads.engine import api
from crisisroads.engine.entry import cli
from crisisroads.engine.storage.plan import read_layer
from crisisroads.spec.layers import MARKS
from hanging import pytest_configure, pytest_runtest_protocol  # noqa: F401
from places import DATA, SHARED

settings.register_profile("seeded", derandomize=True, deadline=None, phases=(Phase.explicit, Phase.generate))
settings.load_profile("seeded")

FAULT_LAYERS = {"blocks": "blocked", "closures": "blocked", "zones": "hazards"}  # by the name of a file


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("The reference cases and public data in ../shared are not here.")
    return SHARED


@pytest.fixture
def make_plan(tmp_path):
    """Import roads, add each layer of marks, and return the plan's path."""
    numbers = itertools.count()

    def make(roads, options=None, **marks):
        plan = tmp_path / f"plan{next(numbers)}.gpkg"
        source = towns.write(tmp_path / "roads.geojson", roads) if isinstance(roads, list) else roads
        api.import_roads(source, plan, **(options or {}))
        for layer, features in marks.items():
            if features:
                api.add_marks(plan, layer, towns.write(tmp_path / f"{layer}.geojson", features))
        return plan

    return make


@pytest.fixture
def minutes(make_plan):
    """The time of one trip through a town, or None if there is no route."""

    def trip(roads, start, end, *, mode="drive", options=None, **marks):
        plan = make_plan(roads, options, casualties=[towns.mark(*start)], hospitals=[towns.mark(*end)], **marks)
        return api.run("matrix", plan, mode=mode).summary["mean_min"]

    return trip


@pytest.fixture
def command(capsys):
    """Run the command line with --json. Return its status, its JSON and its standard error."""

    def call(*words):
        status = cli.main([*map(str, words), "--json"])
        printed = capsys.readouterr()
        return status, json.loads(printed.out), printed.err

    return call


@pytest.fixture
def case(shared, tmp_path):
    """Build one of the reference cases. Return its plan and its expected answers."""

    def build(name):
        folder, plan = shared / "cases" / name, tmp_path / f"{name}.gpkg"
        api.import_roads(folder / "roads.geojson", plan)
        for file in folder.iterdir():
            if file.stem not in ("roads", "expected"):
                api.add_marks(plan, file.stem, file)
        return plan, json.loads((folder / "expected.json").read_text())

    return build


@pytest.fixture
def fault(tmp_path):
    """Make a plan of a folder in tests/data/faults. `values` gives, by layer, a value for every mark."""

    def make(name, **values):
        plan, folder = tmp_path / f"{name}.gpkg", DATA / "faults" / name
        plan.unlink(missing_ok=True)
        api.import_roads(folder / "roads.geojson", plan)
        for file in sorted(set(folder.iterdir()) - {folder / "roads.geojson"}):
            layer = FAULT_LAYERS.get(file.stem, file.stem)
            api.add_marks(plan, layer, file, values=values.get(layer, {}))
        return plan

    return make


@pytest.fixture
def add(make_plan, tmp_path):
    """Add a table to a town. Unless it has a place of its own, each row gets one. Return the marks and the report."""

    def call(layer, text, roads=None, *, placed=False, **options):
        header, *rows = text.split("\n")
        if not placed:
            header, rows = f"{header},lon,lat", [f"{row},10.00{i},45.001" for i, row in enumerate(rows)]
        (tmp_path / "list.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
        plan = make_plan(roads or towns.grid(2))
        report = api.add_marks(plan, layer, tmp_path / "list.csv", **options)
        return read_layer(plan, MARKS[layer]), {**report, "said": " ".join(report["warnings"]), "plan": plan}

    return call
