"""Every kind of result has every product. They are drawn in this process, which saves starting QGIS for each."""

import json
import os
import subprocess

import pytest
from driver import ENGINE
from printing import forgotten_choices, make, pages  # noqa: F401

import towns

SOLVE = """
import json, sys
from pathlib import Path
from crisisroads.engine import api
folder, runs = Path(sys.argv[1]), json.loads(sys.argv[2])
plan = folder / "plan.gpkg"
api.import_roads(folder / "roads.geojson", plan)
for file in (folder / "marks").iterdir():
    api.add_marks(plan, file.stem, file)
for name, options in runs.items():
    if name == "compare":
        api.compare(folder / "allocate.gpkg", folder / "allocate.gpkg", out=folder / "compare.gpkg")
    else:
        api.run(name, plan, out=folder / f"{name}.gpkg", **options)
    for suffix in ("xlsx", "gpx", "kml"):
        api.export(plan, folder / f"{name}.gpkg", folder / f"{name}.{suffix}")
"""
RUNS = {
    "relief": {"min_coverage": 0.5},
    "allocate": {},
    "dispatch": {"vehicles": 2},
    "shelters": {},
    "evacuate": {},
    "stations": {"stations": 1, "vehicles": 2},
    "locate": {"choose": 1},
    "coverage": {},
    "matrix": {},
    "damage": {},
    "stress": {"analysis": "allocate", "draws": 5},
    "priorities": {"analysis": "allocate"},
    "compare": {},
    "escape": {"scenario": "Flood", "ready_min": 1, "choose": 1},
}
SHEETS = {
    **dict.fromkeys(("allocate", "dispatch", "coverage", "matrix", "compare"), "General"),
    **dict.fromkeys(("shelters", "evacuate"), "Stadium"),
    **dict.fromkeys(("stations", "locate", "relief"), "Yard"),
    "escape": "Exit 1: Column 0",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("all")
    (folder / "marks").mkdir()
    towns.write(folder / "roads.geojson", towns.grid(4, fail_prob=0.02))
    marks = {
        "casualties": towns.mark(0, 0, name="School", count=10, calls_per_hour=1),
        "hospitals": towns.mark(600, 0, name="General", capacity=8),
        "evacuees": towns.mark(0, 200, name="Beach", people=300),
        "shelters": towns.mark(600, 600, name="Stadium", capacity=500),
        "sites": towns.mark(400, 400, name="Yard"),
        "blocked": towns.mark(100, 0, name="Rubble"),
        "hazards": towns.zone(-50, -50, 250, 300, closed=1, from_min=9, scenario="Flood"),
    }
    for layer, mark in marks.items():
        towns.write(folder / "marks" / f"{layer}.geojson", [mark])
    types = "name,speed_kmh,max_stock,fixed_cost,stock_cost,km_cost\nDepot,30,100,1000,2,1\n"
    (folder / "marks" / "centre_types.csv").write_text(types)
    (folder / "marks" / "demand_levels.csv").write_text("name,probability,factor\nLight,0.5,1\nHeavy,0.5,3\n")
    env = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GDAL", "PROJ"))}
    subprocess.run([ENGINE / "python", "-c", SOLVE, folder, json.dumps(RUNS)], check=True, env=env)
    return folder


def test_the_runs_cover_every_kind_of_result():
    from crisisroads.spec.compare import RESULT_KINDS

    assert set(RUNS) == set(RESULT_KINDS)


@pytest.mark.parametrize("kind", RUNS)
def test_each_result_has_a_map_a_report_and_an_atlas_with_its_own_figures(folder, kind):
    from crisisroads.desktop.plan.geopackage import read_info
    from crisisroads.spec.compare import RESULT_KINDS
    from crisisroads.spec.text import figure

    summary, analysis = read_info(folder / f"{kind}.gpkg")["summary"], RESULT_KINDS[kind]
    for product in ("map", "report"):
        assert make(folder, kind, f"{product}.pdf", product=product)["warnings"] == []
        text = "".join(pages(folder / f"{kind}-{product}.pdf", "-raw")).replace(" ", "")
        minor = analysis.minor(summary) if analysis.minor else ()
        for field in (field for field in analysis.figures if summary.get(field.name) is not None):
            assert field.name in minor or f"{field.title}{figure(summary[field.name])}".replace(" ", "") in text
        assert not minor or analysis.headline(summary).replace(" ", "") in text.replace("\n", "")
        assert analysis.caveat.replace(" ", "") in text
    sheets = list(make(folder, kind, "atlas.pdf", product="atlas")["sheets"])
    if kind == "evacuate":
        assert sheets.pop().startswith("Area 1: ")
    assert sheets == [*["Ambulance 1", "Ambulance 2"] * (kind == "dispatch"), SHEETS.get(kind, "Overview")]


@pytest.mark.parametrize(("level", "demand"), [("Light", 10), ("Heavy", 30)])
def test_a_sheet_holds_only_the_chosen_demand_level(folder, level, demand):
    make(folder, "relief", f"{level}.pdf", product="atlas", level=level)
    (text,) = pages(folder / f"relief-{level}.pdf", "-layout")
    row = text[text.index("1 School") :].split()
    assert f"Demand level: {level}" in text and text.count("1 School") == 1 and float(row[3]) == demand
