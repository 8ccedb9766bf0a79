"""The products that QGIS draws, read back with poppler, GDAL and QGIS itself."""

import json
import re
import shutil
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from driver import click, idle, pause, rows, run, screenshot, wait_for
from osgeo import gdal
from printing import (
    HOSTILE_TITLE,
    PERSIAN,
    export,
    forgotten_choices,  # noqa: F401
    image_colours,
    open_dialog,
    pages,
)
from qgis.core import (
    QgsLayoutItemLegend,
    QgsProcessingException,
    QgsProject,
    QgsReadWriteContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QColor, QImage
from qgis.utils import iface

import towns


@pytest.fixture
def solved(ui, marked):
    """Eight of the school's ten go to General, one to a hospital with a hard name, and one is left."""
    marked("hospitals", 0, 800, name=HOSTILE_TITLE, capacity=1)
    return run(ui)


def test_the_command_draws_a_georeferenced_map_without_a_display(ui, solved, town, cli, tmp_path, monkeypatch):
    from crisisroads.spec.text import figure

    monkeypatch.delenv("DISPLAY")
    out = tmp_path / "map.pdf"
    report = json.loads(cli("export", town, ui.workspace.results.path, out, "--title", HOSTILE_TITLE, "--json"))
    assert (report["product"], report["warnings"]) == ("map", [])
    (text,) = pages(out, "-layout")
    assert text.startswith(HOSTILE_TITLE) and "Proven optimal." in text and "People without a bed: School." in text
    for field in ui.workspace.results.analysis.figures:
        assert f"{field.title} {figure(solved[field.name])} " in text
    assert "8 of 8 beds" in pages(out)[0]
    assert "Casualties: Minor (P3, green)" in text and "Delayed" not in text and "Main road" not in text
    west, _, _, north, _, _ = gdal.Warp("", str(out), format="VRT", dstSRS="EPSG:4326").GetGeoTransform()
    assert (west, north) == pytest.approx(towns.lonlat(0, 800), abs=0.005)


def test_the_button_saves_a_picture_in_the_users_style_while_qgis_stays_alive(ui, solved, town):
    from crisisroads.desktop.styles.symbols import line, set_rules

    routes = ui.workspace.results.layers()["routes"]
    set_rules(routes, ("Mine", "", line("#ff00ff", 2)))
    routes.emitStyleChanged()
    dialog, beats, timer = open_dialog(ui, "map.png"), [], QTimer()
    dialog.paper.setCurrentIndex(dialog.paper.findData("a3"))
    dialog.orientation.setCurrentIndex(dialog.orientation.findData("landscape"))
    timer.timeout.connect(lambda: beats.append(ui.workspace.jobs.busy))
    timer.start(20)
    click(dialog.start_button)
    idle(ui)
    timer.stop()
    screenshot("export_dialog", dialog)
    out = town.with_name("my town-allocate-map.png")
    assert sum(beats) > 5 and str(out) in dialog.outcome.text()
    assert QImage(str(out)).width() == 3307  # 420 mm at 200 dpi
    assert "#ff00ff" in image_colours(out)
    before = out.read_bytes()
    click(dialog.start_button)
    assert "exists already" in dialog.problem.text() and out.read_bytes() == before


def test_a_cancel_leaves_no_file_and_a_stale_result_is_refused(ui, solved, marked, tmp_path):
    from crisisroads.desktop.products.exports import export_shown
    from crisisroads.spec.errors import Cancelled, InputError

    ends, steps, out = [], [], tmp_path / "out" / "atlas.pdf"
    ui.workspace.jobs.stepped.connect(lambda fraction, text: steps.append(fraction))
    export_shown(ui.workspace, out, {"product": "atlas"}, ends.append, ends.append)
    wait_for(lambda: max(steps) > 0)
    ui.workspace.jobs.cancel()
    idle(ui)
    assert isinstance(ends[0], Cancelled) and list(out.parent.iterdir()) == []
    marked("blocked", 100, 0)
    assert not ui.dock.export.isEnabled()
    with pytest.raises(InputError, match="Run again"):
        export(ui, out)


def test_the_atlas_has_a_sheet_for_each_facility_and_long_tables_continue(ui, marked, tmp_path):
    from qgis.core import QgsGeometry, QgsPointXY

    from crisisroads.desktop.plan.editing import Mark

    marked("hospitals", 0, 800, name=PERSIAN, capacity=52)
    marked("hospitals", 800, 800, name="Idle", capacity=0)
    spots = [QgsGeometry.fromPointXY(QgsPointXY(*towns.lonlat(5 * n + 10, 600))) for n in range(50)]
    ui.workspace.editor.add("casualties", [Mark({"name": f"House {n}x", "count": 1}, s) for n, s in enumerate(spots)])
    run(ui)
    report = export(ui, tmp_path / "atlas.pdf", product="atlas")
    sheets, text = report["sheets"], pages(tmp_path / "atlas.pdf", "-layout")
    assert list(sheets) == ["General", PERSIAN, "Idle"] and len(text) == report["pages"]
    assert re.search(r"1 School 8 4 800(.0)? .*By way of: Row 0 ", text[0]) and "House" not in text[0]
    long = text[sheets[PERSIAN] - 1 : sheets["Idle"] - 1]
    listed = [page for page in long if "House" in page]
    assert len(listed) > 1 and all("No. From People" in page for page in listed) and "continued" in long[1]
    assert " ".join(long).count("Arrive.") >= 50 and "Directions" in text[0]
    assert sorted(map(int, re.findall(r"House (\d+)x", " ".join(long)))) == list(range(50))
    assert "assigns nobody" in text[-1] and all("Scenario: Common to all" in page for page in text)


def test_persian_letters_are_joined():
    from qgis.PyQt.QtGui import QFontMetricsF

    from crisisroads.desktop.products.items import font

    width = QFontMetricsF(font(40)).horizontalAdvance
    assert width(PERSIAN) < 0.8 * sum(map(width, PERSIAN))  # joined forms are far narrower than lone ones


def test_the_report_says_the_same_on_paper_and_on_the_web(ui, solved, tmp_path):
    class Reader(HTMLParser):
        def __init__(self):
            super().__init__()
            self.tags, self.sources, self.text = set(), [], []

        def handle_starttag(self, tag, attributes):
            self.tags.add(tag)
            self.sources += [value for name, value in attributes if name in ("src", "href")]

        def handle_data(self, data):
            self.text += data.split()

    logo = QImage(40, 20, QImage.Format.Format_RGB32)
    logo.fill(QColor("red"))
    logo.save(str(tmp_path / "logo.png"))
    export(ui, tmp_path / "report.pdf", product="report", logo=str(tmp_path / "logo.png"))
    export(ui, tmp_path / "report.html", logo=str(tmp_path / "logo.png"))
    web = Reader()
    web.feed((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert len(web.sources) == 2 and all(source.startswith("data:image/png") for source in web.sources)
    assert not web.tags & {"b", "script", "link"}
    for text in (" ".join(web.text), " ".join(pages(tmp_path / "report.pdf", "-layout"))):
        for words in (
            HOSTILE_TITLE,
            "People sent to a hospital: 9. People without a bed: 1.",
            "Proven optimal.",
            "Walking pace (m/s) 1.20",
        ):
            assert words in text
        assert re.search(r"Who is left out: People without a bed Name People Reason .*School 1 ", text)


def test_the_project_opens_alone_in_another_folder_with_its_layout(ui, solved, town, tmp_path):
    export(ui, town.with_name("take.qgz"))
    moved = shutil.move(town.with_name("take.qgz"), tmp_path / "elsewhere.qgz")
    QgsProject.instance().clear()
    shutil.rmtree(town.parent)
    project = QgsProject()
    assert project.read(str(moved))
    layers = {layer.name(): layer for layer in project.mapLayers().values()}
    assert all(layer.isValid() and layer.featureCount() for layer in layers.values())
    assert sorted(row["people"] for row in rows(layers["Routes"])) == [1, 8]
    assert layers["Routes"].renderer().type() == "categorizedSymbol"
    assert not [key for layer in layers.values() for key in layer.customPropertyKeys() if "crisisroads" in key]
    (layout,) = project.layoutManager().layouts()
    assert {layers["Routes"], layers["Roads"]} <= set(layout.itemById("map").layers())
    assert layout.itemById("figure 1").currentText() == "9"


def test_products_hold_only_the_shown_plan_of_a_front(ui, cli, tmp_path):
    plan, file = tmp_path / "ten.gpkg", tmp_path / "front.gpkg"
    cli("sample", plan, "--name", "ten-nodes")
    options = ("--stations", 2, "--vehicles", 3, "--service-min", 0.857)
    summary = json.loads(cli("run", "stations", plan, *options, "--out", file, "--json"))
    other = next(i for i, item in enumerate(summary["front"]) if item["sites"] != summary["sites"])
    ui.workspace.show_plan(plan)
    ui.workspace.results.show(file)
    ui.workspace.results.choose(other, None)
    export(ui, tmp_path / "layers.gpkg")
    sites = QgsVectorLayer(f"{tmp_path / 'layers.gpkg'}|layername=sites")
    assert sorted(row["name"] for row in rows(sites)) == sorted(summary["front"][other]["sites"])
    assert sites.labelsEnabled()
    export(ui, tmp_path / "map.svg")
    text = " ".join(" ".join(ElementTree.parse(tmp_path / "map.svg").getroot().itertext()).split())
    assert f"Solution {other + 1} of {len(summary['front'])}" in text
    assert (
        "{} {}".format(*ui.workspace.results.analysis.figure_lines(ui.workspace.results.figures)[0].split(": ")) in text
    )


def test_an_svg_draws_nothing_outside_the_maps_frame(ui, solved, tmp_path):
    from qgis.PyQt.QtGui import QPainter
    from qgis.PyQt.QtSvg import QSvgRenderer

    area = ",".join(map(str, [*towns.lonlat(100, -100), *towns.lonlat(500, 300)]))  # the route runs through it
    export(ui, tmp_path / "map.svg", extent=area, orientation="portrait")
    image = QImage(840, 1188, QImage.Format.Format_RGB32)  # 4 pixels a millimetre
    image.fill(QColor("white"))
    painter = QPainter(image)
    QSvgRenderer(str(tmp_path / "map.svg")).render(painter)
    painter.end()
    inside, margin = ({image.pixelColor(x, y).name() for y in range(1188)} for x in (780, 812))
    assert "#0072b2" in inside and margin == {"#ffffff"}


def test_only_the_marks_of_the_results_scenario_are_drawn(ui, marked, tmp_path):
    marked("blocked", 700, 600, name="Always")
    run(ui)
    marked("blocked", 100, 0, name="Mud", scenario="flood")
    export(ui, tmp_path / "layers.gpkg")
    blocks = QgsVectorLayer(f"{tmp_path / 'layers.gpkg'}|layername=plan_blocked")
    assert [row["name"] for row in rows(blocks)] == ["Always"]


def test_a_layout_can_be_edited_outlives_the_next_run_and_serves_as_a_template(ui, solved, marked, tmp_path):
    from crisisroads.spec.errors import InputError

    click(open_dialog(ui, "map.pdf").designer_button)
    idle(ui)
    (designer,) = iface.openLayoutDesigners()
    layout = designer.layout()
    screenshot("layout_designer", designer.window())
    assert isinstance(layout.itemById("legend"), QgsLayoutItemLegend)
    layout.itemById("figures heading").setText("Our figures")
    assert layout.saveAsTemplate(str(tmp_path / "ours.qpt"), QgsReadWriteContext())
    QTimer.singleShot(0, designer.close)  # from within an event loop, or QGIS never gets to delete the window
    pause(300)

    marked("hospitals", 0, 200, name="Near", capacity=10)
    run(ui)
    (routes,) = (layer for layer in layout.itemById("map").layers() if layer.name() == "Routes")
    assert sorted(row["people"] for row in rows(routes)) == [1, 8]
    export(ui, tmp_path / "map.pdf", template=str(tmp_path / "ours.qpt"))
    (text,) = pages(tmp_path / "map.pdf", "-layout")
    assert "Our figures" in text
    assert "People sent to a hospital 10 " in text
    assert "People without a bed: School" not in text
    (tmp_path / "bad.qpt").write_text("<qgis/>")
    with pytest.raises(InputError, match="not a QGIS layout template"):
        export(ui, tmp_path / "bad.pdf", template=str(tmp_path / "bad.qpt"))


def test_processing_exports_a_comparison(ui, solved, town, cli, tmp_path):
    import processing

    after, compared = tmp_path / "after.gpkg", tmp_path / "compared.gpkg"
    cli("run", "allocate", town, "--max-min", 1, "--out", after)
    cli("compare", ui.workspace.results.path, after, "--out", compared)
    files = {"PLAN": str(town), "RESULT": str(compared)}
    out = processing.run("crisisroads:export", {**files, "OUTPUT": str(tmp_path / "map.pdf")})["OUTPUT"]
    assert "Points that lose 1 " in pages(out, "-layout")[0]
    processing.run("crisisroads:export", {**files, "OUTPUT": str(tmp_path / "book.xlsx")})
    assert rows(QgsVectorLayer(f"{tmp_path / 'book.xlsx'}|layername=Who gains and who loses"))[0]["Change"] == "cut off"
    with pytest.raises(QgsProcessingException, match="exists already"):
        processing.run("crisisroads:export", {**files, "OUTPUT": out})
