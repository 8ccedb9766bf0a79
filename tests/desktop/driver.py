"""A planner's hands and eyes. The mouse is the X server's own pointer, moved by xdotool."""

import subprocess
import time

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QComboBox, QScrollArea, QTabWidget
from qgis.utils import iface

from places import ROOT

ENGINE = ROOT / ".venv" / "bin"
SCREENSHOTS = ROOT / "build" / "screenshots"


def pause(ms=60):
    loop = QEventLoop()
    QTimer.singleShot(ms, loop.quit)
    loop.exec()


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"Still waiting after {seconds} s. Messages: {messages()}"
        pause(20)


def messages():
    return [item.text() for item in iface.messageBar().items()]


def xdotool(*words):
    subprocess.run(["xdotool", *map(str, words)], check=True)
    pause()


def turn_to(widget):
    """Bring a widget into view as a planner would: by its page's tab, and then by scrolling."""
    holders = [widget]
    while holders[-1].parentWidget() is not None and not holders[-1].isWindow():
        holders.append(holders[-1].parentWidget())
    for tabs in reversed(holders):
        page = next(filter(lambda i: i >= 0, map(tabs.indexOf, holders)), -1) if isinstance(tabs, QTabWidget) else -1
        if page >= 0 and page != tabs.currentIndex():
            click_at(tabs.tabBar(), tabs.tabBar().tabRect(page).center())
    for area in holders:
        if isinstance(area, QScrollArea):
            area.ensureWidgetVisible(widget)


def click_at(widget, point):
    widget.window().raise_()
    pause()
    spot = widget.mapToGlobal(point)
    xdotool("mousemove", spot.x(), spot.y(), "click", 1)


def click(widget):
    pause()
    turn_to(widget)
    assert widget.isVisible() and widget.isEnabled()
    click_at(widget, QPoint(min(12, widget.width() // 2), widget.height() // 2))


def click_cell(table, line, column, x=None):
    turn_to(table)
    table.scrollToItem(table.item(line, column))
    box = table.visualItemRect(table.item(line, column))
    click_at(table.viewport(), box.center() if x is None else QPoint(box.left() + x, box.center().y()))


def follow(notices, words):
    """Take the link of the notice with these words, by the keyboard."""
    (label,) = [label for label in notices.labels if words in label.text()]
    turn_to(label)
    label.setFocus()
    QTest.keyClick(label, Qt.Key.Key_Tab)
    QTest.keyClick(label, Qt.Key.Key_Return)
    pause(150)


def on_screen(lon, lat):
    canvas = iface.mapCanvas()
    crs = canvas.mapSettings().destinationCrs()
    point = QgsCoordinateTransform(QgsCoordinateReferenceSystem("EPSG:4326"), crs, QgsProject.instance()).transform(
        QgsPointXY(lon, lat)
    )
    pixel = canvas.getCoordinateTransform().transform(point)
    spot = QPoint(round(pixel.x()), round(pixel.y()))
    assert canvas.viewport().rect().contains(spot)
    spot = canvas.viewport().mapToGlobal(spot)
    return spot.x(), spot.y()


def hover(lon, lat):
    iface.messageBar().clearWidgets()  # it lies over the top of the map
    pause()
    xdotool("mousemove", *on_screen(lon, lat))


def click_map(lon, lat, button=1):
    hover(lon, lat)
    xdotool("click", button)
    pause(QApplication.doubleClickInterval())  # or the next click would be a double one


def drag(start, end):
    hover(*start)
    xdotool("mousedown", 1)
    xdotool("mousemove", *on_screen(*end))
    xdotool("mouseup", 1)


def type_into(widget, text):
    (widget.lineEdit() if isinstance(widget, QComboBox) else widget).selectAll()
    QTest.keyClick(widget, Qt.Key.Key_Delete)
    QTest.keyClicks(widget, text)


def fill_form(tool, **values):
    """Fill in the form that a click on the map opened, and press OK."""
    wait_for(lambda: QApplication.activeModalWidget() is not None, 5)
    for name, value in values.items():
        type_into(tool.dialog.form.inputs[name], str(value))
    click(tool.dialog.buttons.buttons()[0])


def settle():
    """Wait for the map. The end of one drawing may start another."""
    pause()
    for _ in range(2):
        wait_for(lambda: not iface.mapCanvas().isDrawing())
        pause(40)


def screenshot(name, widget=None):
    settle()
    SCREENSHOTS.mkdir(parents=True, exist_ok=True)
    assert (widget or iface.mainWindow()).grab().save(str(SCREENSHOTS / f"{name}.png"))


def idle(ui, seconds=120):
    pause()
    wait_for(lambda: not ui.workspace.jobs.busy, seconds)
    pause()


def run(ui):
    """Press Run, and return the new result's summary."""
    before = ui.workspace.results.path
    click(ui.dock.analysis.run_button)
    idle(ui)
    assert ui.workspace.results.path != before, messages()
    return ui.workspace.results.summary


def rows(layer):
    from crisisroads.desktop.plan.geopackage import values_of

    return [values_of(feature) for feature in layer.getFeatures()]
