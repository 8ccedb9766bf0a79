import processing
import pytest
from driver import click, click_map, idle, pause, rows, run, screenshot, settle, type_into, wait_for
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingException,
    QgsProject,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.utils import iface
from steps import import_dialog, start_import

import towns
from osm_server import OsmServer
from towns import lonlat


@pytest.fixture
def server():
    with OsmServer() as running:
        for name, url in running.urls.items():
            QgsSettings().setValue(f"crisisroads/{name}", url)
        yield running


def test_a_place_is_downloaded_and_its_hospitals_offered(ui, server, tmp_path):
    dialog = import_dialog(ui, tmp_path)
    type_into(dialog.place, "Atlantis")
    start_import(ui, dialog)
    assert dialog.isVisible() and "Atlantis" in dialog.problem.text()
    screenshot("import_place", dialog)
    type_into(dialog.place, "Testville")
    start_import(ui, dialog)
    assert ui.workspace.session.path == tmp_path / "new plan.gpkg"
    click(ui.dock.marks.first_rows["hospitals"].pick)
    places = ui.workspace.dialog
    assert [places.table.item(0, column).text() for column in range(4)] == ["St Anne", "Hospital", "40 beds in all", ""]
    click(places.add_button)
    assert "Tick the places" in places.problem.text()
    places.table.item(0, 3).setText("some")
    click(places.add_button)
    assert "Free beds must be a whole number" in places.problem.text()
    places.table.item(0, 3).setText("12")
    click(places.add_button)
    hospitals = rows(ui.workspace.session.layer("hospitals"))
    assert [(row["name"], row["capacity"]) for row in hospitals] == [("St Anne", 12)]
    click(ui.dock.marks.first_rows["hospitals"].pick)
    assert ui.workspace.dialog.table.rowCount() == 0
    screenshot("imported")


@pytest.mark.parametrize("way", ["extent", "polygon"])
def test_an_area_of_the_map_is_downloaded_keeping_the_marks(way, ui, marked, server, tmp_path):
    dialog = import_dialog(ui, tmp_path)
    if way == "extent":
        click(dialog.by_extent)
    else:
        click(dialog.draw_button)
        for corner in ((-40, -40), (840, -40), (840, 500), (-40, 500)):
            click_map(*lonlat(*corner))
        click_map(*lonlat(0, 0), button=3)
    click(dialog.keep_marks)
    start_import(ui, dialog)
    assert ui.workspace.session.layer("roads").featureCount() == 6
    assert run(ui)["mean_min"] == pytest.approx(1, rel=0.01)  # 800 m at 80% of the limit of 60 km/h


def test_a_files_mapping_is_guessed_and_unknown_codes_are_asked_about(ui, tmp_path):
    roads = [
        towns.road((0, 0), (300, 0), Street="A", DIRECTION=2, cost=7),
        towns.road((300, 0), (300, 300), Street="B", DIRECTION=1, cost=8),
        towns.road((0, 200), (100, 200), Street="C", DIRECTION=2, cost=9),
    ]
    dialog = import_dialog(ui, tmp_path)
    dialog.tabs.setCurrentIndex(1)
    dialog.picker.file.setFilePath(str(towns.write(tmp_path / "streets.geojson", roads)))
    idle(ui)
    columns = dialog.picker.columns
    assert [columns[name].currentData() for name in ("name", "oneway", "time_min")] == ["Street", "DIRECTION", ""]
    columns["time_min"].setCurrentText("cost")
    start_import(ui, dialog)
    screenshot("import_file", dialog)
    dialog.codes["2"].setCurrentText("Two-way")
    start_import(ui, dialog)
    layer = ui.workspace.session.layer("roads")
    assert [(r["name"], r["oneway"], r["time_min"]) for r in rows(layer)] == [("A", 0, 7), ("B", 1, 8), ("C", 0, 9)]
    assert "2 disconnected parts" in ui.dock.roads.warnings.text()
    assert [item.label() for item in layer.renderer().legendSymbolItems()][-1] == "Not connected to it"
    screenshot("parts")
    click(ui.dock.roads.report_button)
    assert "residential 25/1300" in ui.workspace.dialog.text()
    screenshot("import_report", ui.workspace.dialog)
    ui.workspace.dialog.hide()

    # The list says what the map shows, also in a reopened project, and the colouring ends with its page.
    assert QgsProject.instance().write(str(tmp_path / "project.qgz"))
    QgsProject.instance().clear()
    iface.addProject(str(tmp_path / "project.qgz"))
    settle()
    layer = ui.workspace.session.layer("roads")
    assert ui.dock.pages.currentIndex() == 1 and ui.dock.roads.view.currentData() == "classes"
    assert "Not connected to it" not in [item.label() for item in layer.renderer().legendSymbolItems()]


def test_importing_again_recalls_source_and_speeds_and_keeps_the_chances_of_failure(ui, tmp_path):
    source = towns.write(tmp_path / "streets.geojson", [towns.road((0, 0), (300, 0), highway="residential", bridge=1)])
    dialog = import_dialog(ui, tmp_path)
    dialog.tabs.setCurrentIndex(1)
    dialog.picker.file.setFilePath(str(source))
    dialog.speeds["residential"].setValue(18)
    start_import(ui, dialog)
    click(ui.dock.marks.risk_button)
    click(ui.workspace.dialog.start_button)

    click(ui.dock.roads.import_button)
    dialog = ui.workspace.dialog
    assert (dialog.tabs.currentIndex(), dialog.picker.file.filePath()) == (1, str(source))
    dialog.plan.setFilePath(str(tmp_path / "second"))
    click(dialog.keep_marks)
    start_import(ui, dialog)
    (road,) = rows(ui.workspace.session.layer("roads"))
    assert (ui.workspace.session.path.stem, road["fail_prob"]) == ("second", 0.2)
    assert road["time_min"] == pytest.approx(1, rel=1e-3)


def memory_layer(uri, *features):
    layer = QgsVectorLayer(uri, "scratch/1", "memory")
    for geometry, attributes in features:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(geometry)
        feature.setAttributes(attributes)
        layer.dataProvider().addFeature(feature)
    return QgsProject.instance().addMapLayer(layer)


def test_roads_come_from_a_curved_scratch_layer_with_a_repeated_fid(ui, tmp_path):
    arc = QgsGeometry.fromWkt("CompoundCurve(CircularString(500000 5000000, 500100 5000100, 500200 5000000))")
    line = QgsGeometry.fromWkt("CompoundCurve((500200 5000000, 500300 5000000))")
    memory_layer("CompoundCurve?crs=EPSG:32632&field=fid:integer", (arc, [1]), (line, [1]))
    dialog = import_dialog(ui, tmp_path)
    dialog.tabs.setCurrentIndex(1)
    click(dialog.picker.from_layer)
    start_import(ui, dialog)
    assert [r["length_m"] for r in rows(ui.workspace.session.layer("roads"))] == pytest.approx([314.2, 100], rel=2e-3)


def test_marks_come_from_a_table_in_one_undoable_step(ui, town, tmp_path):
    table = tmp_path / "list.csv"
    table.write_text("Name;Hurt;count_heavy;Lon;Lat\nA;x;5;10,001;45,001\nB;4;6;10,002;45,002\n")
    ui.dock.marks.add_from_source("casualties")
    dialog = ui.workspace.dialog
    dialog.picker.file.setFilePath(str(table))
    idle(ui)
    dialog.picker.columns["count"].setCurrentText("Hurt")
    start_import(ui, dialog)
    assert "row 2 (A)" in dialog.problem.text()
    screenshot("add_marks", dialog)
    table.write_text(table.read_text().replace(";x;", ";3;"))
    start_import(ui, dialog)
    marks = ui.workspace.session.layer("casualties")
    assert [(r["name"], r["count"], r["count_heavy"]) for r in rows(marks)] == [("A", 3, 5), ("B", 4, 6)]
    assert [r["count_heavy"] for r in ui.workspace.session.rows("casualties")] == [5, 6]
    click(ui.dock.marks.undo_button)
    assert not rows(marks)


def test_marks_are_previewed_as_they_will_be_understood(ui, town, tmp_path):
    (tmp_path / "list.csv").write_text("name,triage,lon,lat\nFlats,1,10.001,45.001\nLost,3,here,there\n")
    ui.dock.marks.add_from_source("casualties")
    dialog = ui.workspace.dialog
    dialog.picker.file.setFilePath(str(tmp_path / "list.csv"))
    preview = dialog.preview
    wait_for(preview.table.rowCount)
    assert preview.table.item(0, 1).text() == "Immediate (P1, red)"
    assert "“here, there” cannot be read" in preview.notes.toPlainText()
    assert [band.numberOfVertices() for band in preview.overlay.bands] == [1, 0, 0]
    dialog.picker.columns["severity"].setCurrentText("triage")
    wait_for(lambda: "were kept" in preview.notes.toPlainText())
    assert preview.table.item(0, 1).text() == "Minor (P3, green)"
    assert not rows(ui.workspace.session.layer("casualties"))


def test_a_file_that_is_refused_for_its_text_is_read_once_its_encoding_is_typed(ui, town, tmp_path):
    (tmp_path / "list.csv").write_text("name,lon,lat\nClínica,10.001,45.001\n", encoding="cp1252")
    ui.dock.marks.add_from_source("hospitals")
    dialog = ui.workspace.dialog
    dialog.picker.encoding.setText("utf-8")
    dialog.picker.file.setFilePath(str(tmp_path / "list.csv"))
    wait_for(lambda: "not text in the encoding utf-8" in dialog.problem.text())
    dialog.picker.encoding.clear()
    type_into(dialog.picker.encoding, "cp1252")
    dialog.picker.encoding.editingFinished.emit()
    wait_for(dialog.preview.table.rowCount)
    assert dialog.preview.table.item(0, 0).text() == "Clínica"


def test_a_folder_of_depths_becomes_zones_with_times(ui, town, tmp_path):
    (folder := tmp_path / "depth").mkdir()
    for name, cells in (("60", "0.1 0"), ("600", "0.5 0")):
        (folder / f"{name}.asc").write_text(f"ncols 2\nnrows 1\nxllcorner 10\nyllcorner 45\ncellsize 0.002\n{cells}\n")
    ui.dock.marks.add_from_source("hazards")
    dialog = ui.workspace.dialog
    dialog.picker.file.setFilePath(str(folder / "60.asc"))
    idle(ui)
    dialog.picker.crs.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    dialog.picker.whole_folder.setChecked(True)
    dialog.shaping.set_values({"times": "seconds"})
    dialog.raster.set_values({"depth": "m"})
    start_import(ui, dialog)
    zones = rows(ui.workspace.session.layer("hazards"))
    assert [(r["from_min"], bool(r["closed"]), r["max_kmh"] or None) for r in zones] == [
        (1, False, 40.65),
        (10, True, None),
    ]


def test_marks_come_from_a_layer_of_the_project(ui, town):
    point = QgsGeometry.fromPointXY(QgsPointXY(*lonlat(100, 0)))
    layer = memory_layer("Point?crs=EPSG:4326&field=title:string&field=beds:double", (point, ["Ward", 12.0]))
    pause()
    ui.dock.marks.add_from_source("hospitals")
    dialog = ui.workspace.dialog
    dialog.picker.layer.setLayer(layer)
    click(dialog.picker.from_layer)
    start_import(ui, dialog)
    assert [(r["name"], r["capacity"]) for r in rows(ui.workspace.session.layer("hospitals"))] == [("Ward", 12)]


@pytest.fixture
def osm_layer(tmp_path):
    """An .osm file as QGIS opens it: a one-way street of one minute, and a river between the same two places."""
    nodes = "".join('<node id="{}" lon="{}" lat="{}"/>'.format(n + 1, *lonlat(1000 * n, 0)) for n in (0, 1))
    tags = [{"highway": "primary", "oneway": "yes", "maxspeed": "75"}, {"waterway": "river"}]
    ways = "".join(
        f'<way id="{n}"><nd ref="1"/><nd ref="2"/>'
        + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in own.items())
        + "</way>"
        for n, own in enumerate(tags, 1)
    )
    (tmp_path / "town.osm").write_text(f'<?xml version="1.0"?><osm version="0.6">{nodes}{ways}</osm>')
    return QgsProject.instance().addMapLayer(QgsVectorLayer(f"{tmp_path / 'town.osm'}|layername=lines", "town", "ogr"))


def test_an_osm_layer_of_the_project_keeps_its_directions_and_loses_its_rivers(ui, osm_layer, tmp_path):
    dialog = import_dialog(ui, tmp_path)
    dialog.tabs.setCurrentIndex(1)
    click(dialog.picker.from_layer)
    start_import(ui, dialog)
    assert [(r["oneway"], round(r["time_min"], 2)) for r in rows(ui.workspace.session.layer("roads"))] == [(1, 1)]


def test_processing_reads_an_osm_layer_the_same_way(ui, osm_layer, tmp_path):
    ends = str(towns.write(tmp_path / "ends.geojson", [towns.mark(0, 0), towns.mark(1000, 0)]))
    result = processing.run("crisisroads:matrix", {"ROADS": osm_layer, "FROM": ends, "TO": ends})
    assert (result["PAIRS"], result["UNREACHABLE_PAIRS"], round(result["MEAN_MIN"], 2)) == (1, 1, 1)


def test_a_layer_with_no_crs_is_asked_about_in_processing_and_in_the_dock(ui, tmp_path):
    layer = memory_layer("LineString", (QgsGeometry.fromWkt("LineString(500000 5000000, 500300 5000000)"), []))
    layer.setCrs(QgsCoordinateReferenceSystem())
    ends = str(towns.write(tmp_path / "ends.geojson", [towns.mark(0, 0)]))
    with pytest.raises(QgsProcessingException, match="no coordinate system"):
        processing.run("crisisroads:matrix", {"ROADS": layer, "FROM": ends, "TO": ends})
    dialog = import_dialog(ui, tmp_path)
    dialog.tabs.setCurrentIndex(1)
    click(dialog.picker.from_layer)
    start_import(ui, dialog)
    assert "no coordinate system" in dialog.problem.text()
    dialog.picker.crs.setCrs(QgsCoordinateReferenceSystem("EPSG:32632"))
    start_import(ui, dialog)
    assert [r["length_m"] for r in rows(ui.workspace.session.layer("roads"))] == pytest.approx([300], rel=1e-3)


def test_the_columns_shown_are_those_of_the_file_chosen_last(ui, town, tmp_path):
    (tmp_path / "first.csv").write_text("name,lon,lat\nA,10.001,45.001\n")
    (tmp_path / "second.csv").write_text("name;status;lon;lat\nبیمارستان;closed;۱۰٫۰۰۱;۴۵٫۰۰۱\n", encoding="utf-16")
    ui.dock.marks.add_from_source("hospitals")
    dialog = ui.workspace.dialog
    for name in ("first.csv", "second.csv"):
        dialog.picker.file.setFilePath(str(tmp_path / name))
    start_import(ui, dialog)
    assert [(r["name"], r["status"]) for r in rows(ui.workspace.session.layer("hospitals"))] == [
        ("بیمارستان", "closed")
    ]


def test_saving_more_lanes_in_the_roads_table_raises_the_capacity(ui, town):
    layer = ui.workspace.session.layer("roads")
    before = rows(layer)[0]
    layer.startEditing()
    layer.changeAttributeValue(before["fid"], layer.fields().indexOf("lanes_forward"), 3 * before["lanes_forward"])
    assert layer.commitChanges()
    after = rows(layer)[0]
    assert (after["capacity_vph"], after["capacity_back_vph"]) == (3 * before["capacity_vph"], before["capacity_vph"])
