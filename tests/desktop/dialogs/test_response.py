import json

import processing
import pytest
from driver import click, pause, run, screenshot, xdotool
from qgis.core import QgsProcessingException
from qgis.PyQt.QtWidgets import QFileDialog

import towns
from towns import mark


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "Our survey.csv"
    path.write_text("Minutes;Left\n10;40%\n20;100%\n")
    return str(path)


def test_the_dock_offers_the_named_curves_and_a_table(ui, marked, table, monkeypatch):
    marked("evacuees", 0, 0, name="Beach", people=90)
    marked("shelters", 800, 0, name="School", capacity=90)
    ui.dock.analysis.choose("evacuate")
    form = ui.dock.analysis.forms["evacuate"]
    box = form.inputs["response"]

    def pick(*keys):
        click(box)
        for key in (*keys, "Return"):
            xdotool("key", key)
        pause()

    assert form.values()["response"] is None
    pick("Down", "Down")
    assert form.values()["response"] == "home"
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: ("", ""))
    pick("End")
    assert form.values()["response"] == "home"  # the dialog was cancelled
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (table, ""))
    pick("End")
    assert box.currentText() == "Our survey.csv"
    click(box)
    screenshot("response-choice")
    screenshot("response-list", box.view())
    xdotool("key", "Escape")
    assert run(ui)["response"] == {"name": "Our survey.csv", "minutes": [0, 10, 20], "shares": [0, 0.4, 1]}
    screenshot("response-result")
    form.set_values({})
    assert form.values()["response"] is None


def test_processing_takes_a_named_curve_or_a_table(ui, table, tmp_path):
    files = {"ROADS": towns.grid(2), "EVACUEES": [mark(0, 0, people=9)], "SHELTERS": [mark(200, 0, capacity=9)]}
    layers = {key: str(towns.write(tmp_path / f"{key}.geojson", features)) for key, features in files.items()}

    def used(**given):
        return json.loads(processing.run("crisisroads:evacuate", {**layers, **given})["SUMMARY"])["options"]["response"]

    assert [used(), used(RESPONSE=0), used(RESPONSE=2), used(RESPONSE_FILE=table)] == [None, "drill", "commuter", table]
    with pytest.raises(QgsProcessingException, match="not both"):
        used(RESPONSE=0, RESPONSE_FILE=table)
