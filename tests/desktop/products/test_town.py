"""The base map on the screen and on paper, the names of points on paper, and the planner's own layers."""

import itertools
import json
import re
import shutil
import sqlite3
from contextlib import closing

import pytest
from driver import click, idle, run, screenshot, settle
from osgeo import gdal, osr
from printing import forgotten_choices, image_colours, make, open_dialog, pages  # noqa: F401
from qgis.core import (
    QgsExpression,
    QgsFeature,
    QgsGeometry,
    QgsLayoutExporter,
    QgsPointXY,
    QgsProject,
    QgsVectorLayer,
    qgsfunction,
)
from qgis.utils import iface

import towns
from osm_server import COAST_TOWN, ROADS, as_xml

SEA, PARK = "#dcecf6", "#e2efd9"


def point(x, y):
    return QgsGeometry.fromPointXY(QgsPointXY(*towns.lonlat(x, y)))


def add(ui, layer, *marks):
    from crisisroads.desktop.plan.editing import Mark

    ui.workspace.editor.add(layer, [Mark(values, point(x, y)) for x, y, values in marks])


@pytest.fixture(scope="module")
def coast_plan(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("coast")
    (folder / "town.osm").write_bytes(as_xml([*ROADS, *COAST_TOWN]))
    cli("import", folder / "town.osm", folder / "plan.gpkg")
    return folder / "plan.gpkg"


@pytest.fixture
def seaside(ui, coast_plan, tmp_path):
    """An open plan with a base map, and a result that is also saved as allocate.gpkg."""
    ui.workspace.show_plan(shutil.copy(coast_plan, tmp_path / "plan.gpkg"))
    settle()
    idle(ui)
    add(ui, "casualties", (0, 100, {"name": "Quay", "count": 3}))
    add(ui, "hospitals", (800, 0, {"name": "General", "capacity": 8}))
    run(ui)
    return tmp_path


def saved(ui, folder):
    from crisisroads.common.products.tables import snapshot

    return snapshot(ui.workspace.results.path, folder / "allocate.gpkg")


def test_the_town_is_shown_and_printed_and_a_live_edit_does_not_redraw_it(ui, seaside):
    from crisisroads.spec.base_map import BASE_MAP

    screenshot("base_map", iface.mapCanvas())
    iface.mapCanvas().grab().save(str(seaside / "canvas.png"))
    assert {SEA, PARK} <= image_colours(seaside / "canvas.png")
    saved(ui, seaside)
    make(seaside, "allocate", "map.png", dpi=60)
    assert {SEA, PARK} <= image_colours(seaside / "allocate-map.png")
    make(seaside, "allocate", "atlas.pdf", product="atlas")
    assert "Easton" in pages(seaside / "allocate-atlas.pdf")[0]

    draws = []

    @qgsfunction(0, "tests")
    def counted(values, feature, parent):
        draws.append(1)
        return True

    previews = iface.mapCanvas().previewJobsEnabled()
    iface.mapCanvas().setPreviewJobsEnabled(False)  # QGIS draws the map's surroundings whenever it has nothing to do
    try:
        for declared in BASE_MAP:
            layer = ui.workspace.session.layer(declared.name)
            for rule in layer.renderer().rootRule().children():
                rule.setFilterExpression(f"counted() AND {rule.filterExpression()}")
            layer.triggerRepaint()
        ui.dock.analysis.live.setChecked(True)
        idle(ui)
        settle()
        before, result = len(draws), ui.workspace.results.path
        add(ui, "blocked", (200, 0, {}))
        idle(ui)
        settle()
        assert ui.workspace.results.path != result
        assert len(draws) == before > 0
    finally:
        iface.mapCanvas().setPreviewJobsEnabled(previews)
        ui.dock.analysis.live.setChecked(False)
        QgsProject.instance().clear()
        QgsExpression.unregisterFunction("counted")


def test_a_plan_from_before_the_base_map_opens_and_says_how_to_get_one(ui, coast_plan, tmp_path):
    plan = shutil.copy(coast_plan, tmp_path / "old.gpkg")
    with closing(sqlite3.connect(plan)) as database, database:
        database.execute("DELETE FROM crisisroads_info WHERE key = 'base_map'")
    source = gdal.OpenEx(str(plan), gdal.OF_UPDATE)
    for name in ("map_areas", "map_lines", "map_names"):
        source.ExecuteSQL(f"DELLAYER:{name}")
    del source
    root = QgsProject.instance().layerTreeRoot()
    ui.workspace.show_plan(plan)
    assert "import the roads again" in root.children()[-1].name()
    assert root.findLayer(ui.workspace.session.layer("osm_water")).isVisible()
    ui.workspace.show_plan(shutil.copy(coast_plan, tmp_path / "new.gpkg"))
    assert [group.name() for group in root.findGroups() if "map" in group.name()] == ["Base map"]


def test_forty_facilities_have_their_own_colours_and_names_which_cover_no_mark(ui, town, tmp_path):
    from crisisroads.common.products.export_context import ExportContext
    from crisisroads.common.products.export_request import ExportRequest
    from crisisroads.common.products.tables import snapshot
    from crisisroads.desktop.products.scene import Scene
    from crisisroads.desktop.products.situation import situation_layout

    spots = [(300 + 25 * (n % 10), 200 * (1 + n // 20) + 14 * (n // 10 % 2)) for n in range(40)]
    add(ui, "hospitals", *((x, y, {"name": f"Clinic{n}x", "capacity": 1}) for n, (x, y) in enumerate(spots)))
    add(ui, "casualties", (0, 0, {"name": "School", "count": 20}), (800, 800, {"name": "Mill", "count": 20}))
    run(ui)
    categories = ui.workspace.results.layers()["hospitals"].renderer().categories()
    fills = {category.symbol().color().name() for category in categories}
    assert len(fills) == 40
    snapshot(town, tmp_path / "plan.gpkg")
    saved(ui, tmp_path)
    assert make(tmp_path, "allocate", "map.pdf")["warnings"] == []
    (text,) = pages(tmp_path / "allocate-map.pdf", "-raw")
    assert set(map(int, re.findall(r"Clinic(\d+)x", text))) == set(range(40)) and "no room" not in text

    # QGIS itself tells where it wrote each label.
    options = ExportRequest.checked(town, town, tmp_path / "other.pdf", {}).options
    scene = Scene(ExportContext(tmp_path / "plan.gpkg", tmp_path / "allocate.gpkg", options))
    layout = situation_layout(QgsProject.instance(), scene, [])
    view, exporter, settings = (
        layout.itemById("map"),
        QgsLayoutExporter(layout),
        QgsLayoutExporter.ImageExportSettings(),
    )
    settings.dpi = 150
    exporter.exportToImage(str(tmp_path / "map.png"), settings)
    labels = exporter.labelingResults()[view.uuid()].labelsWithinRect(view.extent())
    written = [(label.labelText, label.labelRect) for label in labels if not label.isUnplaced]
    printed = scene.results["hospitals"].renderer().categories()
    radius_m = 0.48 * printed[0].symbol().size() * view.scale() / 1000
    marks = [scene.projected(point(*spot).boundingBox().buffered(1e-8)).buffered(radius_m) for spot in spots]
    assert len(written) >= 42 and not any(box.intersects(mark) for _, box in written for mark in marks)
    # Each letter of a street's name has a box of its own, which meets the next letter's.
    assert not any(a[0] != b[0] and a[1].intersects(b[1]) for a, b in itertools.combinations(written, 2))


def test_a_map_counts_the_names_that_found_no_room_and_facilities_come_first(ui, town, tmp_path):
    from crisisroads.common.products.tables import snapshot

    add(ui, "hospitals", (400, 400, {"name": "General", "capacity": 200}))
    houses = [
        (340 + 12 * (n % 10), 340 + 12 * (n // 10), {"name": f"House{n}x of the row", "count": 1}) for n in range(100)
    ]
    add(ui, "casualties", (0, 0, {"name": "School", "count": 1}), (800, 800, {"name": "Mill", "count": 1}), *houses)
    run(ui)
    snapshot(town, tmp_path / "plan.gpkg")
    saved(ui, tmp_path)
    make(tmp_path, "allocate", "map.pdf")
    (text,) = pages(tmp_path / "allocate-map.pdf", "-raw")
    missing = int(re.search(r"Names that found no room: (\d+)", text)[1])
    assert "General 102 of 200 beds" in text and "School: 1" in text
    assert 0 < missing == 100 - len(set(re.findall(r"House\d+x of the row: 1", text))) < 100


def test_own_layers_reach_the_map_from_the_dialog_processing_and_the_command(ui, seaside, cli):
    import processing

    from crisisroads.desktop.styles.symbols import marker
    from crisisroads.spec.errors import InputError

    hydrants = QgsVectorLayer("Point?crs=EPSG:4326", "Hydrants", "memory")
    feature = QgsFeature()
    feature.setGeometry(point(400, 60))
    hydrants.dataProvider().addFeatures([feature])
    hydrants.renderer().setSymbol(marker("square", "#ff00ff", 8))
    QgsProject.instance().addMapLayer(hydrants)
    dialog = open_dialog(ui, "map.png")
    assert [dialog.layers.item(i).text() for i in range(dialog.layers.count())] == ["Hydrants"]
    click(dialog.layers)  # on the box of its one row
    screenshot("export_own_layers", dialog)
    click(dialog.start_button)
    idle(ui)
    assert "#ff00ff" in image_colours(seaside / "plan-allocate-map.png"), dialog.problem.text()

    files = {"PLAN": str(seaside / "plan.gpkg"), "RESULT": str(saved(ui, seaside))}
    out = processing.run("crisisroads:export", {**files, "LAYERS": [hydrants], "OUTPUT": str(seaside / "map.pdf")})
    assert "Hydrants" in pages(out["OUTPUT"])[0]

    photo, (west, north) = gdal.GetDriverByName("GTiff").Create(str(seaside / "a.tif"), 2, 2, 3), towns.lonlat(200, 90)
    photo.SetGeoTransform([west, 0.001, 0, north, 0, -0.0003])
    photo.SetProjection(osr.GetWellKnownGeogCSAsWKT("WGS84"))
    photo.GetRasterBand(2).Fill(255)
    del photo
    wards = towns.write(seaside / "Wards.geojson", [towns.zone(500, 10, 700, 90)])
    report = cli("export", *files.values(), seaside / "own.svg", "--layers", f"{wards};{seaside / 'a.tif'}", "--json")
    drawing = (seaside / "own.svg").read_text(encoding="utf-8")
    assert json.loads(report)["warnings"] == [] and "Wards" in drawing and "<image" in drawing
    (seaside / "notes.txt").write_text("no map")
    for name, cause in (("notes.txt", "cannot be read as a layer"), ("gone.shp", "There is no file")):
        with pytest.raises(InputError, match=cause):
            make(seaside, "allocate", f"{name}.pdf", layers=[seaside / name])
