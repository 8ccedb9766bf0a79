"""Orders in the dock and on paper, and the simulator from its install to its verdict."""

import re
import subprocess
from xml.etree import ElementTree

import pytest
from driver import click, idle, rows, run, screenshot, wait_for
from printing import HOSTILE_TITLE, PERSIAN, export, pages
from qgis.core import QgsGeometry, QgsPointXY
from steps import choose, open_sample

import towns
from towns import lonlat


def add(ui, layer, x, y, **values):
    from crisisroads.desktop.plan.editing import Mark

    ui.workspace.editor.add(layer, [Mark(values, QgsGeometry.fromPointXY(QgsPointXY(*lonlat(x, y))))])


@pytest.fixture
def form(ui, town):
    add(ui, "evacuees", 0, 0, name=HOSTILE_TITLE, people=600)
    add(ui, "evacuees", 200, 0, name="Harbour", people=290)
    add(ui, "evacuees", 200, 30, name="Quay", people=10)
    add(ui, "shelters", 600, 0, name="Hall", capacity=900)
    add(ui, "shelters", 800, 800, name="Hut", capacity=10)
    choose(ui, "evacuate")
    return ui.dock.analysis.forms["evacuate"]


@pytest.fixture
def printed(ui, tmp_path):
    """Print a product of the shown result. Gives what the export reports, and its pages without their spaces."""
    from crisisroads.common.products.export_request import ExportRequest
    from crisisroads.desktop.products.process import make_product

    def make(product):
        plan, result = ui.workspace.session.path, ui.workspace.results.path
        request = ExportRequest.checked(plan, result, tmp_path / f"{product}.pdf", {"product": product})
        (tmp_path / product).mkdir()
        facts = make_product(request, request.out, tmp_path / product, {}, lambda fraction, text: None)
        return facts, ["".join(page.split()) for page in pages(request.out, "-raw")]

    return make


def test_each_area_has_its_sentence_in_the_dock_and_on_paper(ui, form, printed, tmp_path):
    from crisisroads.desktop.plan.editing import Mark

    corners = [QgsPointXY(*lonlat(x, y)) for x, y in ((120, -60), (280, -60), (280, 80), (120, 80))]
    ui.workspace.editor.add("districts", [Mark({"name": "Docks"}, QgsGeometry.fromPolygonXY([corners]))])
    summary, layers = run(ui), ui.workspace.results.layers()
    assert summary["options"]["orders"] and summary["shelters"] == {"Hall": 900, "Hut": 0}
    assert {row["origin"] for row in rows(layers["orders"])} == {HOSTILE_TITLE, "Harbour", "Quay"}
    areas = rows(layers["areas"])
    assert sum(area["people"] for area in areas) == 900 and all("for Hall" in area["order"] for area in areas)
    assert {area["name"]: area["people"] for area in areas} == {HOSTILE_TITLE: 600, "Docks": 300}
    assert ui.dock.result.tables.tables.currentData() == "areas"
    assert layers["departures"].name() == "Usual ways"
    lines = ui.dock.result.figures.text().splitlines()
    assert lines[0].removeprefix("✓ ").startswith("1. Go now to the nearest shelter (no plan): nine in ten after")
    assert sum("In the orders." in line for line in lines) == sum(rung["taken"] for rung in summary["ladder"]) > 0

    sentences = ["".join(area["order"].split()) for area in areas]
    facts, atlas = printed("atlas")
    assert list(facts["sheets"]) == ["Hall", *(f"Area {n}: {area['name']}" for n, area in enumerate(areas, 1))]
    for sentence, page in zip(sentences, list(facts["sheets"].values())[1:], strict=True):
        assert sentence in atlas[0] and sentence in atlas[page - 1]
    (*notice, ways), report = printed("public")[1], "".join(printed("report")[1])
    assert all(sentence in "".join(notice) and sentence in report for sentence in sentences)
    assert "Wheretogo" in ways and "Hall" in ways and "Usualway" in ways and "Hut" not in ways
    assert report.index("Nineinten") < report.index("1.Gonow") < report.index(sentences[0])

    export(ui, tmp_path / "routes.gpx")
    tracks = ElementTree.parse(tmp_path / "routes.gpx").findall("{*}trk/{*}name")
    assert sorted(track.text for track in tracks) == sorted(f"{area['name']} to Hall" for area in areas)
    assert len(tracks) < layers["departures"].featureCount()


def test_the_printed_map_gives_of_the_ladder_only_no_plan_and_the_orders(ui, town, printed):
    add(ui, "evacuees", 0, 0, name="Beach", people=2000)
    add(ui, "shelters", 800, 800, name="Hall", capacity=2000)
    choose(ui, "evacuate", spread_min=0)
    ui.dock.analysis.forms["evacuate"].inputs["contraflow"].setText(",".join(map(str, range(1, 41))))
    ladder = run(ui)["ladder"]
    lines = ["".join(line.split()) for line in ui.dock.result.figures.text().splitlines() if "nine in ten" in line]
    last = max(index for index, rung in enumerate(ladder) if rung["taken"])
    (page,) = printed("map")[1]
    assert last > 0 and len(lines) == len(ladder) > 2
    assert ui.workspace.results.layers()["departures"].name() == "Departures"  # as the routes are binding
    assert [index for index, line in enumerate(lines) if line.split(":")[0] in page] == [0, last]


def test_a_sentence_that_begins_with_a_persian_name_is_printed_from_left_to_right(ui, town, printed, tmp_path):
    add(ui, "evacuees", 0, 0, name=PERSIAN, people=10)
    add(ui, "shelters", 600, 0, name="Hall", capacity=10)
    choose(ui, "evacuate")
    run(ui)
    printed("public")
    line = ["pdftotext", "-bbox", "-f", "2", "-l", "2", tmp_path / "public.pdf", "-"]
    words = re.findall(r'xMin="([\d.]+)".*>(.+)</word>', subprocess.check_output(line, text=True))
    name_x = max(float(x) for x, word in words if re.search("[\u0600-\u06ff\ufb50-\ufeff]", word))
    assert name_x < next(float(x) for x, word in words if word == "leave")


def test_areas_that_are_small_on_the_notice_get_closer_maps(ui, cli, printed, tmp_path):
    coast = [towns.road((x, 0), (x + 200, 0), name="Coast road", oneway=0) for x in range(0, 16_000, 200)]
    cli("import", towns.write(tmp_path / "coast.geojson", coast), tmp_path / "coast.gpkg")
    villages = [towns.mark(x, 0, name=f"Village {x}", people=20) for x in range(0, 16_000, 2000)]
    for layer, marks in (("evacuees", villages), ("shelters", [towns.mark(16_000, 0, name="Hall", capacity=200)])):
        cli("add", tmp_path / "coast.gpkg", layer, towns.write(tmp_path / f"{layer}.geojson", marks))
    ui.workspace.show_plan(tmp_path / "coast.gpkg")
    idle(ui)
    choose(ui, "evacuate")
    assert run(ui)["areas"] == 8
    whole, west, east, orders, ways = printed("public")[1]
    assert all("Areatoleave" in page for page in (whole, west, east, ways)) and orders.count("leavenowforHall") == 8


def test_a_comparison_of_evacuations_begins_with_the_time_for_nine_tenths(ui, form):
    from crisisroads.spec.text import figure

    form.set_values({"spread_min": 0})
    before = figure(run(ui)["ninety_min"])
    form.set_values({})
    after = figure(run(ui)["ninety_min"])
    click(ui.dock.result.history_button)
    click(ui.workspace.dialog.start_button)
    idle(ui)
    assert ui.dock.result.answer.text().startswith(f"Nine in ten have arrived by (min): from {before} to {after}.")


def test_orders_are_set_beside_no_plan_even_if_that_saves_nobody():
    from crisisroads.spec.analyses import ANALYSES

    lost = {"measure": "nearest", "taken": False, "ninety_min": None, "caught": 50, "evacuated": 0, "officers": 0}
    saved = {**lost, "measure": "routes", "taken": True, "ninety_min": 4.0, "caught": 0, "evacuated": 50}
    options = ANALYSES["evacuate"].check({})
    summary = {**saved, "status": "feasible", "gap": None, "clearance_min": 5.0, "stranded": 0, "options": options}
    answer, rung, _ = ANALYSES["evacuate"].describe({**summary, "ladder": [lost, saved]})
    assert answer.endswith("With no plan, 50 more would be caught.")
    assert rung.startswith("✓ 4. Keep to this route") and rung.endswith("0 caught. In the orders.")


def test_the_simulator_is_installed_only_on_consent_and_the_run_goes_on(ui, form):
    from crisisroads.desktop.engine_link.runtime import simulator_home

    workspace = ui.workspace
    click(form.inputs["simulate"])
    click(ui.dock.analysis.run_button)
    wait_for(lambda: workspace.dialog and workspace.dialog.isVisible())
    screenshot("simulator", workspace.dialog)
    assert not simulator_home().exists()
    click(workspace.dialog.install_button)
    idle(ui, 500)
    wait_for(lambda: workspace.results.path)
    assert workspace.results.summary["simulated"]["holds"] and "simulator agrees" in ui.dock.result.answer.text()
    screenshot("simulated")


def test_an_early_plan_stands_on_the_map_until_the_last_takes_its_place(ui):
    open_sample(ui, "coquimbo")
    choose(ui, "evacuate")
    results, seen = ui.workspace.results, []

    def note():
        seen.append((results.path, results.summary.get("draft")))

    earlier = set(results.folder().glob("*.gpkg"))
    results.shown.connect(note)
    try:
        run(ui)
    finally:
        results.shown.disconnect(note)
    assert seen[0][1] and not seen[-1][1]
    assert ui.dock.result.tables.tables.currentData() == "areas"  # which the early plan lacks
    assert set(results.folder().glob("*.gpkg")) - earlier == {results.path}
