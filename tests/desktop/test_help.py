"""Help opens the installed manual, and the worked example in CONTRIBUTING.md works."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import processing
import pytest
from driver import click, messages, pause
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialogButtonBox
from qgis.utils import iface
from steps import choose

from places import ROOT


class Browser(QObject):
    """Takes the addresses that would start a browser."""

    def __init__(self):
        super().__init__()
        self.headings = []

    @pyqtSlot(QUrl)
    def visit(self, url):
        self.headings.append(heading(url))


def heading(url):
    return re.search(r"<h1[^>]*>(.*?)</h1>", Path(url.toLocalFile()).read_text(encoding="utf-8"))[1]


@pytest.fixture
def opened():
    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser, "visit")
    yield browser.headings
    QDesktopServices.unsetUrlHandler("file")


def choose_help_in_the_menu():
    (menu,) = [action.menu() for action in iface.pluginMenu().actions() if action.text() == "Crisis Roads"]
    (action,) = [action for action in menu.actions() if action.text() == "Help"]
    action.trigger()


def algorithm(name):
    return QgsApplication.processingRegistry().algorithmById(f"crisisroads:{name}")


def test_with_no_plan_help_opens_the_guides_start(ui, opened):
    ui.dock.setUserVisible(True)
    click(ui.dock.help_button)
    choose_help_in_the_menu()
    assert opened == ["Start here"] * 2


def test_help_opens_the_chosen_analysis(ui, town, opened):
    from crisisroads.spec.analyses import ANALYSES

    for name in ANALYSES:
        choose(ui, name)
        choose_help_in_the_menu()
    choose(ui, "evacuate")
    click(ui.dock.help_button)
    assert opened == [*(analysis.title for analysis in ANALYSES.values()), "Schedule an evacuation"]


def test_every_algorithm_has_a_page_which_processings_help_opens(opened):
    provider = QgsApplication.processingRegistry().providerById("crisisroads")
    pages = {item.name(): heading(QUrl(item.helpUrl())) for item in provider.algorithms()}
    assert (pages["stress_shelters"], pages["export"]) == ("Stress-test a solution", "Maps, sheets and data")
    dialog = processing.createAlgorithmDialog("crisisroads:allocate")
    dialog.buttonBox().button(QDialogButtonBox.StandardButton.Help).click()
    dialog.close()
    pause()
    assert opened == ["Send casualties to hospitals"]


def test_a_manual_opens_from_a_folder_with_a_hard_name(ui, opened, monkeypatch, tmp_path):
    from crisisroads.desktop import manual

    monkeypatch.setattr(manual, "FOLDER", shutil.copytree(manual.FOLDER, tmp_path / "راهنما #1 100%"))
    choose_help_in_the_menu()
    assert opened == ["Start here"]


def test_with_no_built_manual_help_says_so(ui, opened, monkeypatch, tmp_path):
    from crisisroads.desktop import manual

    assert "make docs" not in algorithm("allocate").shortHelpString()
    monkeypatch.setattr(manual, "FOLDER", tmp_path)
    choose_help_in_the_menu()
    assert opened == [] and "make docs" in messages()[0] and "make docs" in ui.dock.problem.text()
    assert algorithm("allocate").helpUrl() == "" and "make docs" in algorithm("allocate").shortHelpString()
    ui.dock.problem.say("")


def test_the_worked_example_adds_an_analysis(marked, town, tmp_path):
    marked("casualties", 600, 0, name="Market", count=3)  # a minute from the hospital; the school's ten are four
    copy = tmp_path / "checkout"
    for folder in ("plugin", "resources"):
        shutil.copytree(ROOT / folder, copy / folder)
    files = re.findall(r"```python\n# (\S+)\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text("utf-8"), re.DOTALL)
    assert len(files) == 4
    for name, code in files:
        (copy / name).parent.mkdir(exist_ok=True)
        (copy / name).write_text(code, encoding="utf-8")
    env = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GDAL", "PROJ"))}

    def command(*words):
        line = [ROOT / ".venv/bin/crisisroads", *words, "--json"]
        done = subprocess.run(line, capture_output=True, env={**env, "PYTHONPATH": str(copy / "plugin")}, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    assert command("run", "remote", town, "--beyond-min", "3", "--out", "remote.gpkg")["people"] == 10
    command("export", town, "remote.gpkg", "remote.pdf")
    printed = subprocess.run(["pdftotext", tmp_path / "remote.pdf", "-"], capture_output=True, text=True).stdout
    assert "Points far from a hospital" in printed and "Remote points" in printed
