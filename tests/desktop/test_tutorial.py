"""The tutorial's later steps on the sample."""

from driver import click, click_map, fill_form, idle, run, screenshot, wait_for
from qgis.utils import iface
from steps import choose, name_scenario, open_sample


def test_a_live_flood_is_compared_and_the_coast_evacuated(ui):
    dock, results = ui.dock, ui.workspace.results
    open_sample(ui, "coquimbo")
    click(dock.analysis.live)
    wait_for(lambda: results.summary)
    calm = results.summary["person_min"]
    name_scenario(dock.scenarios.new, "Flood")
    click(dock.marks.buttons["hazards"])
    for corner in ((-71.270, -29.922), (-71.243, -29.922), (-71.243, -29.934), (-71.270, -29.934)):
        click_map(*corner)
    click_map(-71.26, -29.93, button=3)
    fill_form(ui.marking.tools["hazards"])
    wait_for(lambda: results.summary["person_min"] != calm)
    idle(ui)
    click(dock.result.history_button)
    click(ui.workspace.dialog.start_button)
    idle(ui)
    assert results.summary["before"].startswith("Common to all") and results.summary["after"].startswith("Flood")
    assert results.summary["lose"] > results.summary["gain"]
    screenshot("city_comparison")

    click(dock.analysis.live)
    ui.workspace.session.switch(None)
    choose(ui, "evacuate")
    summary = run(ui)
    assert summary["stranded"] == 0 and summary["lower_bound_min"] <= summary["clearance_min"]
    assert summary["ninety_min"] < summary["unplanned_ninety_min"]
    iface.messageBar().clearWidgets()
    screenshot("city_evacuation")
