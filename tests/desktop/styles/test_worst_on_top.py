"""A place with casualties of several grades takes the colour of the worst, whatever their numbers and their order."""

from collections import Counter

import pytest
from driver import run, screenshot, settle
from printing import export, forgotten_choices  # noqa: F401
from qgis.core import QgsGeometry, QgsPointXY
from qgis.PyQt.QtGui import QImage
from qgis.utils import iface
from steps import choose

from towns import lonlat

RED, YELLOW, GREEN = "#b3101c", "#f7e642", "#2bb38f"
PLACES = {
    ("Quarry", 200, 200): [(3, 1), (1, 60)],
    ("Market", 600, 200): [(1, 60), (2, 60), (3, 1)],
    ("Mill", 200, 600): [(2, 60), (3, 1), (1, 1)],
}


@pytest.fixture
def sites(ui, town):
    from crisisroads.desktop.plan.editing import Mark

    def at(x, y, **values):
        return Mark(values, QgsGeometry.fromPointXY(QgsPointXY(*lonlat(x, y))))

    marks = [at(x, y, name=name, severity=s, count=n) for (name, x, y), own in PLACES.items() for s, n in own]
    ui.workspace.editor.add("casualties", marks)
    ui.workspace.editor.add("hospitals", [at(800, 800, name="General", capacity=2)])


def grades_in(image):
    """Count the pixels of each grade's colour."""
    image = image.convertToFormat(QImage.Format.Format_RGB32)
    pixels = Counter(memoryview(image.constBits().asstring(image.sizeInBytes())).cast("I"))
    return [pixels[0xFF000000 | int(colour[1:], 16)] for colour in (RED, YELLOW, GREEN)]


def drawn():
    settle()
    return grades_in(iface.mapCanvas().grab().toImage())


def assert_only_red(counts):
    red, *milder = counts
    assert red > 3 * 30 and milder == [0, 0]


def test_the_plans_marks_and_the_people_who_wait_for_a_vehicle_show_the_worst(ui, sites):
    assert_only_red(drawn())
    choose(ui, "dispatch", vehicles=1)
    run(ui)
    screenshot("worst_on_top")
    assert_only_red(drawn())


def test_a_printed_map_shows_the_worst(ui, sites, tmp_path):
    run(ui)
    image = QImage(export(ui, tmp_path / "map.png")["out"])
    above_legend = image.copy(0, 0, image.width(), image.height() * 2 // 3)
    assert_only_red(grades_in(above_legend))
