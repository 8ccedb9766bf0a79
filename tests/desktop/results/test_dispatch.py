import pytest
from driver import click, rows, run, screenshot
from layer_probes import HOSTILE, colours, labels
from printing import pages
from qgis.core import QgsGeometry, QgsPointXY
from steps import choose

import towns
from towns import lonlat

IMMEDIATE = "#b3101c"


@pytest.fixture
def summary(ui, town):
    from crisisroads.desktop.plan.editing import Mark

    def add(layer, x, y, **values):
        ui.workspace.editor.add(layer, [Mark(values, QgsGeometry.fromPointXY(QgsPointXY(*lonlat(x, y))))])

    add("casualties", 800, 400, name="School", count=5, severity=3)
    add("hospitals", 0, 0, name=HOSTILE, capacity=4)
    choose(ui, "dispatch", vehicles="")
    assert not ui.dock.analysis.run_button.isEnabled() and "how many vehicles" in ui.dock.analysis.needs.text()
    choose(ui, "dispatch", vehicles=1)
    return run(ui)


def test_the_map_plays_each_vehicle_and_every_chart_is_drawn(ui, summary):
    # Each way takes 6 minutes, and each stop 5.
    assert summary["last_arrival_min"] == pytest.approx(39)
    layers, panel = ui.workspace.results.layers(), ui.dock.result
    assert labels(layers["destinations"]) == [f"{HOSTILE}\n4 by minute 39"]
    assert labels(layers["unassigned"]) == ["1 immediate (P1) left: no room"]
    assert [row["people"] for row in rows(layers["trips"])] == [0, 2, 0, 2]
    assert colours(layers["routes"]) and not colours(layers["trips"]) and not colours(layers["routes"], 14)
    assert IMMEDIATE in colours(layers["trips"], 14, step=2) - colours(layers["trips"], 3, step=2)
    assert not colours(layers["trips"], 45)
    assert panel.player.slider.maximum() > 60  # fine enough for vehicles to be seen moving
    ui.workspace.spotlight.light(layers["vehicles"], next(layers["vehicles"].getFeatures()))
    assert len(ui.workspace.spotlight.routes) == 4
    ui.workspace.spotlight.clear()
    click(panel.player.play_button)
    panel.player.stop()

    choice, pictures = panel.chart.choice, []
    assert [choice.itemText(i) for i in range(choice.count())] == ["How many vehicles?", "Timeline", "Arrivals"]
    for index in range(choice.count()):
        panel.chart.show_chart(index)
        pictures.append(panel.chart.grab().toImage())
    timeline = {pictures[1].pixelColor(x, y).name() for x in range(0, pictures[1].width(), 4) for y in range(40, 120)}
    assert IMMEDIATE in timeline and pictures[0] != pictures[1] != pictures[2]
    screenshot("dispatch")


def test_a_crews_sheet_has_its_times_and_directions(ui, summary, tmp_path):
    from crisisroads.common.products.export_request import ExportRequest
    from crisisroads.desktop.products.process import make_product

    files = ui.workspace.session.path, ui.workspace.results.path, tmp_path / "sheets.pdf"
    request = ExportRequest.checked(*files, {"product": "atlas"})
    report = make_product(request, request.out, tmp_path, {}, lambda fraction, text: None)
    crew, *_, hospital = (" ".join(page.split()) for page in pages(request.out, "-layout"))
    assert list(report["sheets"]) == ["Ambulance 1", HOSTILE]
    assert "2 School 0:22 0:28 Pick up 2 · Immediate (P1, red) 1" in crew and "0:39 Hand over 2" in crew
    assert "1. Head" in crew and "Arrive." in crew
    assert "0:39 Ambulance 1 2 · Immediate (P1, red) School 4" in hospital


def test_the_printed_map_shows_who_is_fetched_and_calls_an_unnamed_point_as_the_tables_do(ui, summary, tmp_path):
    from crisisroads.common.products.export_request import ExportRequest
    from crisisroads.desktop.plan.editing import Mark
    from crisisroads.desktop.products.process import make_product

    ui.workspace.editor.add("casualties", [Mark({"count": 7}, QgsGeometry.fromPointXY(QgsPointXY(*lonlat(400, 0))))])
    run(ui)
    (unnamed,) = {row["name"] for row in rows(ui.workspace.results.layers()["points"])} - {"School"}
    request = ExportRequest.checked(ui.workspace.session.path, ui.workspace.results.path, tmp_path / "map.pdf", {})
    make_product(request, request.out, tmp_path, {}, lambda fraction, text: None)
    text = " ".join(pages(request.out, "-raw")[0].split())
    assert "School: 5" in text and f"{unnamed}: 7" in text and "Casualties: Immediate" in text


def test_a_crew_in_a_zones_way_is_told_to_drive_out(ui, cli, tmp_path):
    from crisisroads.common.products.export_request import ExportRequest
    from crisisroads.desktop.products.process import make_product

    plan = tmp_path / "town.gpkg"
    cli("import", towns.write(tmp_path / "roads.geojson", towns.grid(5)), plan)
    marks = {
        "hospitals": [towns.mark(0, 0, name="General", capacity=9)],
        "sites": [towns.mark(800, 800, name="Depot", vehicles=2)],
        "casualties": [towns.mark(400, 0, name="School", count=1, severity=3)],
        "hazards": [towns.zone(700, 700, 900, 900, closed=1, from_min=30)],
    }
    for layer, features in marks.items():
        cli("add", plan, layer, towns.write(tmp_path / "marks.geojson", features))
    cli("run", "dispatch", plan, "--out", tmp_path / "result.gpkg")
    request = ExportRequest.checked(plan, tmp_path / "result.gpkg", tmp_path / "sheets.pdf", {"product": "atlas"})
    report = make_product(request, request.out, tmp_path, {}, lambda fraction, text: None)
    text = " ".join(" ".join(pages(request.out, "-layout")).split())
    assert list(report["sheets"]) == ["Ambulance 1", "Ambulance 2", "General"]
    assert "0:00 0:08 Stay here" in text and "Hand over 0" not in text and "0:08 Ambulance 2" not in text
