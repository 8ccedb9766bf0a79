import pytest
from driver import rows, run, screenshot
from layer_probes import HOSTILE, ZERO, colours, labels
from qgis.core import (
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsTemporalUtils,
)

from towns import lonlat

FULL_ROAD = "#882200"


def test_the_map_shows_routes_while_still_and_road_load_while_playing(ui, town):
    from crisisroads.desktop.plan.editing import Mark

    def add(layer, x, y, **values):
        ui.workspace.editor.add(layer, [Mark(values, QgsGeometry.fromPointXY(QgsPointXY(*lonlat(x, y))))])

    add("evacuees", 0, 0, name="Beach", people=950)
    add("shelters", 800, 0, name=HOSTILE, capacity=900)
    add("shelters", 800, 800, name="Hut", capacity=10)
    panel = ui.dock.analysis
    panel.choice.setCurrentIndex(panel.choice.findData("evacuate"))
    panel.forms["evacuate"].set_values({"choose": 1, "spread_min": 0})
    summary, layers = run(ui), ui.workspace.results.layers()
    screenshot("evacuate")
    assert labels(layers["shelters"]) == [f"{HOSTILE}\n900 of 900", "Hut\nnot chosen"]
    assert labels(layers["stranded"]) == ["50 need a roof: no room"]
    assert sum(row["people"] for row in rows(layers["departures"])) == 900

    extent = QgsTemporalUtils.calculateTemporalRangeForProject(QgsProject.instance())
    assert extent.begin() == ZERO
    assert ZERO.secsTo(extent.end()) / 60 == pytest.approx(summary["clearance_min"], abs=1 + summary["slice_min"])

    assert colours(layers["departures"]) and not colours(layers["road_load"])
    assert FULL_ROAD in colours(layers["road_load"], 5) and not colours(layers["departures"], 5)
    assert not colours(layers["road_load"], int(summary["clearance_min"]) + 2)


def test_the_dock_runs_it_with_a_zone_and_no_shelters(ui, town):
    from crisisroads.desktop.plan.editing import Mark

    corners = [QgsPointXY(*lonlat(x, y)) for x, y in ((-50, -50), (300, -50), (300, 850), (-50, 850))]
    ui.workspace.editor.add("hazards", [Mark({"closed": 1, "from_min": 12}, QgsGeometry.fromPolygonXY([corners]))])
    beach = QgsGeometry.fromPointXY(QgsPointXY(*lonlat(0, 0)))
    ui.workspace.editor.add("evacuees", [Mark({"name": "Beach", "people": 5}, beach)])
    panel = ui.dock.analysis
    panel.choice.setCurrentIndex(panel.choice.findData("evacuate"))
    panel.forms["evacuate"].set_values({"choose": None, "ready_min": 10, "spread_min": 0})
    assert run(ui)["evacuated"] == 5
    layers = ui.workspace.results.layers()
    assert labels(layers["shelters"]) == ["Exit: Row 0\n5"]
    assert labels(layers["areas"])[0].split("\n")[1].startswith("Now") and not layers["evacuees"].labelsEnabled()
    assert "Give the order by minute 10." in ui.dock.result.answer.text()

    panel.forms["evacuate"].set_values({"orders": False, "ready_min": 10, "spread_min": 0})
    run(ui)
    layers = ui.workspace.results.layers()
    assert ui.dock.result.answer.text().startswith("In theory")
    assert labels(layers["evacuees"]) == ["Beach\n5 safe by minute 12\nWay out closes: leave by minute 10"]

    panel.forms["evacuate"].set_values({"orders": True, "ready_min": 13, "spread_min": None})
    assert run(ui)["caught"] == 5
    assert labels(ui.workspace.results.layers()["stranded"]) == ["5 caught: too late"]
    panel.forms["evacuate"].set_values({"ready_min": 0})
