"""Shutting streets on the map: blocks, closure lines, and bridges under a zone."""

import pytest
from driver import click, click_map, hover, idle, rows, run, screenshot, settle, xdotool
from printing import export, pages
from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle
from qgis.utils import iface

from places import DATA
from towns import lonlat, road, write


@pytest.fixture(scope="module")
def avenue_plan(cli, tmp_path_factory):
    """A divided avenue of one minute with a pavement, and a bridge 200 m north of it that takes two minutes more."""
    folder, main = tmp_path_factory.mktemp("avenue"), {"name": "Avenue", "highway": "primary", "oneway": 1}
    roads = [
        road((0, 0), (600, 0), time_min=1, **main),
        road((600, 14), (0, 14), time_min=1, **main),
        road((0, -9), (600, -9), highway="footway"),
        road((0, 100), (600, 100), highway="footway", name="Towpath"),
        *(road((x, 0), (x, 14), time_min=0) for x in (0, 600)),
        *(road((x, 14), (x, 200), time_min=1) for x in (0, 600)),
        road((0, 200), (600, 200), name="High Bridge", bridge=1, time_min=1),
    ]
    cli("import", write(folder / "roads.geojson", roads), folder / "plan.gpkg")
    return (folder / "plan.gpkg").read_bytes()


@pytest.fixture
def avenue(ui, avenue_plan, tmp_path):
    from crisisroads.desktop.plan.editing import Mark

    (tmp_path / "plan.gpkg").write_bytes(avenue_plan)
    ui.workspace.show_plan(tmp_path / "plan.gpkg")
    settle()
    idle(ui)
    for layer, x, values in (("casualties", 600, {"count": 2}), ("hospitals", 0, {"capacity": 2})):
        ui.workspace.editor.add(layer, [Mark(values, QgsGeometry.fromPointXY(QgsPointXY(*lonlat(x, 14))))])
    ui.workspace.zoom_to(QgsRectangle(*lonlat(0, -50), *lonlat(600, 250)))
    settle()
    return ui.workspace.session


def lit(ui):
    return ui.marking.tools["blocked"].band.size()


def test_the_whole_street_lights_up_and_is_shut_and_a_click_on_any_of_it_opens_it(ui, avenue):
    click(ui.dock.marks.buttons["blocked"])
    hover(*lonlat(300, 0))
    assert lit(ui) == 3
    screenshot("street_lit")
    click_map(*lonlat(300, 0))
    assert [row["extent"] for row in rows(avenue.layer("blocked"))] == ["street"]
    assert run(ui)["mean_min"] == pytest.approx(3)
    click_map(*lonlat(400, 14))
    assert not rows(avenue.layer("blocked"))


def test_a_bus_corridor_with_a_name_of_its_own_lights_up_with_its_avenue_and_is_shut_with_it(ui, cli, tmp_path):
    folder, plan = DATA / "faults" / "busway-passes-block", tmp_path / "plan.gpkg"
    cli("import", folder / "roads.geojson", plan)
    for layer in ("casualties", "hospitals"):
        cli("add", plan, layer, folder / f"{layer}.geojson")
    ui.workspace.show_plan(plan)
    settle()
    idle(ui)
    click(ui.dock.marks.buttons["blocked"])
    hover(7, 50)
    assert lit(ui) == 2
    click_map(7, 50)
    assert run(ui)["assigned"] == 0


def test_ctrl_shuts_one_carriageway(ui, avenue):
    click(ui.dock.marks.buttons["blocked"])
    xdotool("keydown", "ctrl")
    try:
        hover(*lonlat(300, 0))
        assert lit(ui) == 1
        click_map(*lonlat(300, 0))
    finally:
        xdotool("keyup", "ctrl")
    assert [row["extent"] for row in rows(avenue.layer("blocked"))] == ["link"]
    assert run(ui)["mean_min"] == pytest.approx(1)


def with_shift(action):
    xdotool("keydown", "shift")
    try:
        action()
    finally:
        xdotool("keyup", "shift")


@pytest.mark.parametrize(("direction", "minutes"), [("east", 1), ("west", 3)])
def test_shift_opens_the_form_to_block_one_direction(ui, avenue, direction, minutes):
    tool = ui.marking.tools["blocked"]
    click(ui.dock.marks.buttons["blocked"])
    with_shift(lambda: click_map(*lonlat(300, 0)))
    assert tool.dialog.form.inputs["direction"].findData("as_drawn") < 0
    tool.dialog.form.inputs["direction"].show_value(direction)
    screenshot("block_direction", tool.dialog)
    tool.dialog.start()
    assert [(row["direction"], row["extent"]) for row in rows(avenue.layer("blocked"))] == [(direction, "street")]
    assert run(ui)["mean_min"] == pytest.approx(minutes)


def test_the_map_and_its_printed_legend_show_which_way_is_closed(ui, avenue, tmp_path):
    from crisisroads.desktop.plan.editing import Mark

    click(ui.dock.marks.buttons["closures"])
    for x in (80, 250):
        click_map(*lonlat(x, 200))
    with_shift(lambda: click_map(*lonlat(250, 200), button=3))
    form = ui.marking.tools["closures"].dialog
    form.form.inputs["direction"].show_value("as_drawn")
    form.start()
    line = QgsGeometry.fromMultiPolylineXY([[QgsPointXY(*lonlat(x, 200)) for x in (550, 330)]])
    ui.workspace.editor.add("closures", [Mark({"name": "Works", "direction": "east"}, line)])
    spot = QgsGeometry.fromPointXY(QgsPointXY(*lonlat(300, 14)))
    ui.workspace.editor.add("blocked", [Mark({"name": "Crash", "direction": "west"}, spot)])
    assert run(ui)["mean_min"] == pytest.approx(3)
    screenshot("one_direction")
    export(ui, tmp_path / "map.pdf")
    text = " ".join(pages(tmp_path / "map.pdf"))
    for words in ("Closed the way of the arrow", "Road closed in this direction", "Westbound closed"):
        assert words in text


def test_a_path_is_picked_only_on_foot_and_only_where_it_is_drawn(ui, avenue):
    picker = ui.marking.tools["blocked"].picker

    def picked(x, y):
        road = picker.road_at(picker.to_map(QgsGeometry.fromPointXY(QgsPointXY(*lonlat(x, y)))).asPoint())
        return road and road["name"]

    assert picked(300, 100) is None
    ui.dock.analysis.forms["allocate"].set_values({"mode": "walk"})
    assert picked(300, 100) == "Towpath"
    iface.mapCanvas().zoomScale(50_000)
    settle()
    assert picked(300, 100) == "Avenue"
    ui.dock.analysis.forms["allocate"].set_values({})


def test_a_drawn_line_closes_the_street_and_can_be_deleted(ui, avenue):
    click(ui.dock.marks.buttons["closures"])
    for x in (150, 300, 450):
        click_map(*lonlat(x, 2))
    click_map(*lonlat(450, 2), button=3)
    assert run(ui)["mean_min"] == pytest.approx(3)
    screenshot("closure_line")
    click(ui.dock.marks.buttons["delete"])
    click_map(*lonlat(200, 2))
    assert run(ui)["mean_min"] == pytest.approx(1)


def test_lines_from_a_file_of_blocks_become_closures(ui, avenue, tmp_path):
    file = write(tmp_path / "works.geojson", [road((300, -20), (300, 30), name="Works")])
    arguments = {"plan": str(avenue.path), "layer": "blocked", "file": str(file)}
    ui.workspace.jobs.call("Reading", "read_marks", arguments, ui.dock.marks._store)
    idle(ui)
    assert [row["name"] for row in rows(avenue.layer("closures"))] == ["Works"]
    assert run(ui)["mean_min"] == pytest.approx(3)


def test_the_dock_offers_to_keep_bridges_open_and_nobody_sent_is_no_success(ui, avenue):
    from crisisroads.desktop.plan.editing import Mark

    river = QgsGeometry.fromRect(QgsRectangle(*lonlat(280, -50), *lonlat(320, 250)))
    river.convertToMultiType()
    ui.workspace.editor.add("hazards", [Mark({"name": "River", "closed": 1}, river)])
    assert run(ui)["assigned"] == 0
    panel = ui.dock.result
    assert panel.answer.text().startswith("No answer") and "optimal" not in panel.figures.text()
    assert "Bridges that a zone closes: 1." in panel.warnings.text()
    screenshot("closed_bridges")
    click(panel.bridges_button)
    idle(ui)
    assert ui.workspace.results.summary["mean_min"] == pytest.approx(3)
    assert [row["name"] for row in rows(avenue.layer("cleared"))] == ["High Bridge"]
    assert not panel.bridges_button.isVisible()
