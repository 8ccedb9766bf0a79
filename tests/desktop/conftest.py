import os
import shutil
import subprocess
import sys
import traceback

import pytest
import qgis.utils
from driver import ENGINE, ROOT, idle, pause, settle
from qgis.core import QgsProject, QgsSettings
from qgis.PyQt.QtWidgets import QApplication, QDockWidget
from qgis.utils import iface

import towns
from hanging import pytest_configure, pytest_runtest_protocol  # noqa: F401


def pytest_collection_modifyitems(items):
    """The first use needs a profile that no test has touched."""
    items.sort(key=lambda item: item.path.name != "test_first_use.py")


def pytest_runtest_logreport(report):
    """Name each failure at once: if QGIS crashes later, pytest's summary never comes."""
    if report.failed:
        cause = getattr(report.longrepr, "reprcrash", report.longrepr)
        print(f"\n{report.nodeid} failed in {report.when}: {str(cause)[-1500:]}", file=sys.__stderr__, flush=True)


@pytest.fixture(scope="session", autouse=True)
def installed():
    """The ZIP, installed into the empty profile by QGIS's own installer."""
    import pyplugin_installer

    assert "crisisroads" not in qgis.utils.available_plugins
    window = iface.mainWindow()
    window.setGeometry(0, 0, 1600, 1000)
    window.findChild(QDockWidget, "Browser").hide()
    QApplication.setDoubleClickInterval(100)
    pyplugin_installer.instance().installFromZipFile(str(ROOT / "dist" / "crisisroads.zip"))
    assert "crisisroads" in qgis.utils.active_plugins


@pytest.fixture(autouse=True)
def clean_desktop(monkeypatch):
    """An empty project for each test. An exception in any slot, which QGIS would show in a dialog, fails it."""
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda *error: errors.append("".join(traceback.format_exception(*error))))
    yield
    while QApplication.activeModalWidget():
        QApplication.activeModalWidget().reject()
    dialog = qgis.utils.plugins["crisisroads"].ui.workspace.dialog
    if dialog:
        dialog.hide()
    QgsProject.instance().clear()
    QgsSettings().remove("crisisroads/last_import")
    iface.messageBar().clearWidgets()
    pause()
    assert not errors, errors[0]


@pytest.fixture
def ui(monkeypatch):
    """The plugin's interface, with the engine of the development environment."""
    monkeypatch.setenv("CRISISROADS_ENGINE_PYTHON", str(ENGINE / "python"))
    return qgis.utils.plugins["crisisroads"].ui


@pytest.fixture(scope="session")
def cli():
    def call(*words):
        env = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GDAL", "PROJ"))}
        return subprocess.run(
            [ENGINE / "crisisroads", *map(str, words)], check=True, capture_output=True, env=env
        ).stdout

    return call


@pytest.fixture(scope="session")
def grid_plan(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    cli("import", towns.write(folder / "roads.geojson", towns.grid(5)), folder / "plan.gpkg")
    return folder / "plan.gpkg"


@pytest.fixture
def town(ui, grid_plan, tmp_path):
    """An open plan: a grid of 5 by 5 junctions, 200 m and one minute apart, in a folder with a hard name."""
    plan = tmp_path / "طرح شهر" / "my town.gpkg"
    plan.parent.mkdir()
    shutil.copy(grid_plan, plan)
    ui.workspace.show_plan(plan)
    settle()
    idle(ui)
    return plan


@pytest.fixture
def marked(ui, town):
    """The town with ten casualties in one corner and a hospital of eight beds four minutes east of them."""
    from qgis.core import QgsGeometry, QgsPointXY

    from crisisroads.desktop.plan.editing import Mark

    def add(layer, x, y, **values):
        ui.workspace.editor.add(layer, [Mark(values, QgsGeometry.fromPointXY(QgsPointXY(*towns.lonlat(x, y))))])

    add("casualties", 0, 0, name="School", count=10)
    add("hospitals", 800, 0, name="General", capacity=8)
    return add


@pytest.fixture
def small_screen():
    iface.mainWindow().setGeometry(0, 0, 1366, 700)  # what is left of 768 beside a task bar and a title
    yield
    iface.mainWindow().setGeometry(0, 0, 1600, 1000)
    pause(200)
