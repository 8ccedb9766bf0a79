"""The planner's districts in the dock."""

from driver import click, click_map, fill_form, idle, rows, run, screenshot

import towns
from towns import lonlat


def test_districts_are_drawn_or_read_and_leave_other_results_current(ui, marked, tmp_path):
    session = ui.workspace.session
    marked("casualties", 800, 800, name="Mill", count=1, severity=2)
    run(ui)
    click(ui.dock.marks.buttons["districts"])
    for corner in ((-50, -50), (390, -50), (390, 850), (-50, 850)):
        click_map(*lonlat(*corner))
    click_map(*lonlat(300, 300), button=3)
    fill_form(ui.marking.tools["districts"], name="Old Town")

    ui.dock.marks.add_from_source("districts")
    dialog, wards = ui.workspace.dialog, [towns.zone(410, -50, 850, 850, WARD_NAME="Harbour")]
    dialog.picker.file.setFilePath(str(towns.write(tmp_path / "wards.geojson", wards)))
    idle(ui)
    screenshot("add_districts", dialog)
    click(dialog.start_button)
    idle(ui)
    assert [row["name"] for row in rows(session.layer("districts"))] == ["Old Town", "Harbour"]
    assert session.group("ground").findLayer(session.layer("districts"))
    assert not ui.workspace.results.is_stale
    screenshot("districts")

    click(ui.dock.marks.buttons["delete"])
    click_map(*lonlat(600, 100))
    assert [row["name"] for row in rows(session.layer("districts"))] == ["Old Town"]
