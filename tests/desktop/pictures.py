"""The manual's pictures, taken in real QGIS on the sample. `make pictures` runs this file; `make test` does not."""

import pytest
from driver import SCREENSHOTS, click, click_map, fill_form, idle, pause, run, screenshot, settle, wait_for, xdotool
from PIL import Image
from qgis.core import QgsRectangle
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QToolBar
from qgis.utils import iface
from steps import choose, name_scenario, open_sample

from places import ROOT, SHARED

IMAGES = ROOT / "docs" / "images"
WINDOW = (1280, 900)
DOCK_WIDTH = 400
COLOURS = 128  # enough for the maps' lines, at a quarter of the size of full colour
FLOOD = ((-71.270, -29.922), (-71.243, -29.922), (-71.243, -29.934), (-71.270, -29.934))
# What is typed on top of the sample's own options.
TYPED = {
    "allocate": {},
    "dispatch": {"deadline_min": 240},
    "shelters": {},
    "evacuate": {},
    "escape": {"choose": 3},
    "stations": {},
    "relief": {"good_enough": 0.03},
    "locate": {},
    "coverage": {"minutes": "3,6,9"},
    "matrix": {"nearest": 2},
    "damage": {},
    "stress": {},
    "priorities": {"top": 5},
}


@pytest.fixture(autouse=True)
def sample(ui):
    window = iface.mainWindow()
    for bar in (*window.findChildren(QToolBar, options=Qt.FindChildOption.FindDirectChildrenOnly), window.statusBar()):
        bar.hide()
    window.findChild(QDockWidget, "Layers").hide()
    window.setGeometry(0, 0, *WINDOW)
    ui.dock.setUserVisible(True)
    window.resizeDocks([ui.dock], [DOCK_WIDTH], Qt.Orientation.Horizontal)
    open_sample(ui, "coquimbo")


def keep(name):
    """Put a screenshot into the manual, with a palette."""
    with Image.open(SCREENSHOTS / f"{name}.png") as picture:
        picture.convert("RGB").quantize(COLOURS, Image.FASTOCTREE).save(IMAGES / f"{name}.png", optimize=True)


def take(ui, name):
    """Take the window, with the dock's page at its top."""
    iface.messageBar().clearWidgets()
    xdotool("mousemove", WINDOW[0] + 20, 0)
    pause(300)
    ui.dock.scroll.verticalScrollBar().setValue(0)
    screenshot(name)
    keep(name)


@pytest.mark.parametrize("name", TYPED)
def picture_of_an_analysis(ui, name):
    if name == "escape":
        ui.workspace.session.switch("Tsunami")
    choose(ui, name, **TYPED[name])
    run(ui)
    if name == "escape":
        ui.workspace.zoom_to(QgsRectangle(-71.305, -29.958, -71.273, -29.93))
    take(ui, name)


def picture_of_the_dock_and_the_situation_map(ui):
    from crisisroads.desktop.products.exports import export_shown

    run(ui)
    take(ui, "dock")
    done = []
    export_shown(ui.workspace, SCREENSHOTS / "situation-map.png", {"overwrite": True, "dpi": 110}, done.append)
    wait_for(lambda: done, 120)
    keep("situation-map")


def picture_of_orders(ui):
    choose(ui, "evacuate")
    run(ui)
    ui.workspace.zoom_to(QgsRectangle(-71.295, -29.955, -71.255, -29.915))
    take(ui, "orders")


def picture_of_the_questions(ui):
    click(ui.dock.questions.topics["leave"])
    screenshot("questions", ui.dock)
    keep("questions")


def picture_of_the_places(ui, cli, tmp_path):
    malta = SHARED / "data" / "osm" / "malta.osm.pbf"
    if not malta.exists():
        pytest.skip("Malta's PBF is in the shared data, which is absent.")
    cli("import", malta, tmp_path / "malta.gpkg")
    ui.workspace.show_plan(tmp_path / "malta.gpkg")
    settle()
    ui.dock.marks.pick_places("shelters")
    screenshot("places", ui.workspace.dialog)
    keep("places")


def picture_of_a_form(ui):
    click(ui.dock.marks.buttons["casualties"])
    click_map(*FLOOD[1])
    wait_for(QApplication.activeModalWidget, 5)
    screenshot("form", QApplication.activeModalWidget())
    keep("form")


def picture_of_a_detour(ui):
    run(ui)
    longest = max(ui.workspace.results.layers()["routes"].getFeatures(), key=lambda route: route["length_m"]).geometry()
    spot = longest.interpolate(longest.length() * 0.4).asPoint()
    ui.workspace.zoom_to(QgsRectangle(spot, spot).buffered(0.01))
    settle()
    click(ui.dock.marks.buttons["blocked"])
    click_map(spot.x(), spot.y())
    run(ui)
    take(ui, "detour")


def picture_of_compare(ui):
    run(ui)
    name_scenario(ui.dock.scenarios.new, "Flood")
    click(ui.dock.marks.buttons["hazards"])
    for corner in FLOOD:
        click_map(*corner)
    click_map(*FLOOD[0], button=3)
    fill_form(ui.marking.tools["hazards"])
    run(ui)
    click(ui.dock.result.history_button)
    click(ui.workspace.dialog.start_button)
    idle(ui)
    take(ui, "compare")
