import pytest
from driver import rows, run, screenshot
from layer_probes import colours
from printing import pages
from qgis.core import QgsGeometry, QgsPointXY
from steps import choose

from towns import lonlat


@pytest.fixture
def summary(ui, town):
    from crisisroads.desktop.plan.editing import Mark

    def add(layer, x, y, **values):
        ui.workspace.editor.add(layer, [Mark(values, QgsGeometry.fromPointXY(QgsPointXY(*lonlat(x, y))))])

    add("evacuees", 800, 400, name="Beach", people=300)
    add("shelters", 0, 0, name="Hall", capacity=400)
    choose(ui, "evacuate", no_car_percent=20, buses=1)
    return run(ui)


def test_an_evacuations_buses_are_drawn_played_and_given_run_sheets(ui, summary, tmp_path):
    from crisisroads.common.products.export_request import ExportRequest
    from crisisroads.desktop.products.process import make_product

    layers = ui.workspace.results.layers()
    assert (summary["evacuated"], summary["by_bus"]) == (300, 60)
    assert sorted(row["people"] for row in rows(layers["bus_trips"]))[:2] == [0, 0]
    assert colours(layers["bus_routes"]) and not colours(layers["bus_trips"])
    assert colours(layers["bus_trips"], 3, step=2) and not colours(layers["bus_routes"], 3)
    assert ui.dock.result.player.slider.maximum() > 60  # fine enough for buses to be seen moving
    screenshot("buses")

    files = ui.workspace.session.path, ui.workspace.results.path, tmp_path / "sheets.pdf"
    request = ExportRequest.checked(*files, {"product": "atlas"})
    report = make_product(request, request.out, tmp_path, {}, lambda fraction, text: None)
    assert list(report["sheets"])[-2:] == ["Bus 1", "Hall: by bus"] and "Hall" in report["sheets"]
    crew = " ".join(pages(request.out, "-layout")[report["sheets"]["Bus 1"] - 1].split())
    assert "1 Beach 0:00" in crew and "Pick up" in crew and "Hand over" in crew
