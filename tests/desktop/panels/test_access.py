"""The dock by keyboard, in the dark theme, on a small screen and in Persian."""

from contextlib import contextmanager

import qgis.utils
from driver import idle, pause, run, screenshot, settle, wait_for
from qgis.core import QgsApplication, QgsSettings
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPalette
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAbstractButton, QApplication, QComboBox, QLineEdit, QTabBar, QTableWidget
from qgis.utils import iface


def restart():
    qgis.utils.reloadPlugin("crisisroads")
    pause(200)
    return qgis.utils.plugins["crisisroads"].ui


def assert_fits(dock):
    for page in range(dock.pages.count()):
        dock.pages.setCurrentIndex(page)
        pause(10)
        assert dock.scroll.widget().width() <= dock.scroll.viewport().width(), (
            page,
            dock.analysis.choice.currentData(),
        )
    assert iface.mainWindow().width() == 1366 and iface.mainWindow().height() == 700
    assert dock.width() < 460 and not dock.analysis.run_button.visibleRegion().isEmpty()


def test_tab_reaches_every_control_and_the_keyboard_marks_and_runs(ui, marked):
    dock = ui.dock
    run(ui)
    iface.mainWindow().activateWindow()
    dock.scenarios.choice.setFocus()
    wait_for(lambda: QApplication.focusWidget() is dock.scenarios.choice, 5)
    for page in range(dock.pages.count()):
        dock.pages.setCurrentIndex(page)
        pause()
        dock.scenarios.choice.setFocus()
        reached = set()
        for _ in range(150):
            reached.add(QApplication.focusWidget())
            QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Tab)
        controls = dock.widget().findChildren((QAbstractButton, QComboBox, QLineEdit, QTableWidget, QTabBar))
        assert [w for w in controls if w.isVisible() and w.isEnabled() and w not in reached] == []

    QTest.keyClick(dock.marks.buttons["hospitals"], Qt.Key.Key_Space)
    QTest.keyClick(iface.mapCanvas(), Qt.Key.Key_Return)  # the middle of the map
    wait_for(QApplication.activeModalWidget, 5)
    beds = ui.marking.tools["hospitals"].dialog.form.inputs["capacity"]
    QTest.keyClicks(beds, "5")
    QTest.keyClick(beds, Qt.Key.Key_Return)
    QTest.keyClick(dock.analysis.run_button, Qt.Key.Key_Space)
    idle(ui)
    assert ui.workspace.results.summary["assigned"] == 10


@contextmanager
def dark_theme():
    application, layers = QApplication.instance(), iface.layerTreeView()
    palette, sheet, usual = application.palette(), application.styleSheet(), layers.palette().base().color()
    own = {w: w.palette() for w in application.allWidgets() if w.testAttribute(Qt.WidgetAttribute.WA_SetPalette)}
    QgsApplication.setUITheme("Night Mapping")
    try:
        yield
    finally:
        QgsApplication.setUITheme("default")
        application.setPalette(palette)
        application.setStyleSheet(sheet)
        for widget in application.allWidgets():  # a style sheet leaves its colours in the widgets that it styled
            widget.setPalette(own.get(widget, QPalette()))
    assert layers.palette().base().color() == usual


def test_every_form_fits_a_small_screen_in_the_dark_theme(ui, marked, small_screen):
    run(ui)
    with dark_theme():
        choice = ui.dock.analysis.choice
        for index in reversed(range(choice.count())):
            choice.setCurrentIndex(index)
            assert_fits(ui.dock)
        screenshot("dark")


def test_the_dock_and_the_engine_speak_persian_from_right_to_left(ui, small_screen):
    QgsSettings().setValue("crisisroads/language", "fa")
    try:
        persian = restart()
        persian.dock.roads.open_sample()
        idle(persian)
        settle()
        screenshot("persian_start")
        assert "ی" in run(persian)["warnings"][0]
        assert persian.dock.layoutDirection() == Qt.LayoutDirection.RightToLeft
        assert not persian.dock.analysis.run_button.text().isascii()
        iface.messageBar().clearWidgets()
        screenshot("persian")
        for index in range(persian.dock.analysis.choice.count()):
            persian.dock.analysis.choice.setCurrentIndex(index)
            assert_fits(persian.dock)
        persian.dock.roads.speeds_button.click()
        assert persian.workspace.dialog.layoutDirection() == Qt.LayoutDirection.RightToLeft
        screenshot("persian_dialog", persian.workspace.dialog)
    finally:
        QgsSettings().remove("crisisroads/language")
        restart()
