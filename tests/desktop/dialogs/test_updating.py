"""A list that comes again, in the dock."""

import subprocess

import pytest
from driver import click, idle, messages, pause, rows, run, screenshot, wait_for
from steps import choose

from towns import lonlat

HEAD = "Incident no.,name,lon,lat,injured,status,reported,زمان <b>\n"


def line(key, name, x, count, status="Waiting"):
    return f"{key},{name},{lonlat(x, 400)[0]},{lonlat(x, 400)[1]},{count},{status},09:15,=1+1\n"


FIRST = HEAD + line("007", "Yard", 0, 4) + line("008", "Mill", 200, 2) + line("009", "Quay", 400, 1)
AGAIN = HEAD + line("008", "Mill", 200, 2, "Transported") + line("007", "Yard", 0, 6) + line("010", "Park", 600, 3)


def previewed(ui, file, text=None, layer="casualties"):
    if text:
        file.write_text(text, encoding="utf-8")
    ui.dock.marks.add_from_source(layer)
    dialog = ui.workspace.dialog
    dialog.picker.file.setFilePath(str(file))
    idle(ui)
    wait_for(lambda: dialog.preview.table.rowCount() > 0)
    return dialog


def store(ui, dialog):
    click(dialog.start_button)
    idle(ui)
    assert not dialog.isVisible(), dialog.problem.text()


def cells(table):
    return [[table.item(i, j).text() for j in range(table.columnCount())] for i in range(table.rowCount())]


def headings(table):
    return [" ".join(table.horizontalHeaderItem(j).text().split()) for j in range(table.columnCount())]


def calls(ui):
    return sorted(
        (row["fid"], row["Incident no."], row["count"]) for row in rows(ui.workspace.session.layer("casualties"))
    )


@pytest.fixture
def log(ui, town, tmp_path):
    dialog = previewed(ui, tmp_path / "calls.csv", FIRST)
    assert not dialog.updating.isVisible() and "Incident no." in headings(dialog.preview.table)
    store(ui, dialog)
    return tmp_path / "calls.csv"


def test_the_preview_lists_an_updates_changes_and_one_undo_takes_them_back(ui, log, small_screen):
    before = calls(ui)
    assert before == [(1, "007", 4), (2, "008", 2), (3, "009", 1)]
    dialog = previewed(ui, log, AGAIN)
    assert dialog.updating.tick.isChecked() and dialog.start_button.text() == "Update" and calls(ui) == before
    assert cells(dialog.preview.table) == [
        ["Removed", "008 · Mill", "People: 2; status (file): Waiting → Transported"],
        ["Changed", "007 · Yard", "People: 4 → 6"],
        ["Not in the file", "009 · Quay", ""],
        ["Added", "010 · Park", "People: 3"],
    ]
    screenshot("update_preview", dialog)
    store(ui, dialog)
    after = [(1, "007", 6), (3, "009", 1), (4, "010", 3)]
    assert calls(ui) == after and any("1 removed" in text for text in messages())
    ui.workspace.editor.undo()
    assert calls(ui) == before
    ui.workspace.editor.undo()
    assert ui.workspace.session.layer("casualties").featureCount() == 0
    ui.workspace.editor.redo()
    ui.workspace.editor.redo()
    assert calls(ui) == after and ui.workspace.session.layer("casualties").featureCount() == 3


def test_without_the_tick_the_rows_are_added_with_a_warning(ui, log):
    dialog = previewed(ui, log, AGAIN)
    click(dialog.updating.tick)
    wait_for(lambda: "count twice" in dialog.preview.notes.toPlainText())
    assert dialog.start_button.text() == "Add"
    store(ui, dialog)
    assert len(calls(ui)) == 5


def test_kept_columns_are_edited_and_go_with_stand_ins(ui, log):
    from crisisroads.desktop.plan import scenarios

    editor = ui.workspace.editor
    scenarios.create(editor, "Later")
    ui.dock.marks.edit_all("casualties")
    table = ui.workspace.dialog.editor.table
    assert headings(table)[-4:] == ["Incident no.", "status (file)", "reported", "زمان <b>"]
    table.item(0, 1).setText("5")
    table.item(0, headings(table).index("Incident no.")).setText("0007")
    assert calls(ui) == [(2, "008", 2), (3, "009", 1), (4, "0007", 5)]
    editor.undo()
    store(ui, previewed(ui, log, AGAIN))
    assert [call[1:] for call in calls(ui)] == [("009", 1), ("007", 6), ("010", 3)]
    ui.workspace.session.switch(None)
    assert [call[1:] for call in calls(ui)] == [("007", 4), ("008", 2), ("009", 1)]


def test_they_reach_the_staffs_tables_and_sheets_but_no_other_pages(ui, log, marked, town, cli, tmp_path):
    marked("hospitals", 800, 400, name="Mercy", capacity=30, vehicles=1, seats=4)
    choose(ui, "allocate")
    run(ui)
    tables = ui.dock.result.tables
    tables.lead_to("routes")
    column = headings(tables.table).index("Incident no.")
    assert {row[0]: row[column] for row in cells(tables.table)} == {
        "School": "",
        "Yard": "007",
        "Mill": "008",
        "Quay": "009",
    }
    store(ui, previewed(ui, log, FIRST.replace("09:15", "09:45")))
    pause()
    assert not ui.workspace.results.is_stale and "09:45" in str(cells(tables.table))

    cli("run", "dispatch", town, "--time-limit", 3, "--out", result := tmp_path / "dispatch.gpkg")
    texts = {}
    for product in ("atlas", "report", "map"):
        cli("export", town, result, out := tmp_path / f"{product}.pdf", "--product", product)
        texts[product] = subprocess.run(["pdftotext", out, "-"], capture_output=True, text=True, check=True).stdout
    assert "Incident no.: 007" in texts["atlas"] and "Incident" not in texts["report"] + texts["map"]
    cli("export", town, result, out := tmp_path / "layers.gpkg")
    from crisisroads.common.products.tables import read_rows

    assert {row["Incident no."] for row in read_rows(out, "plan_casualties")} == {None, "007", "008", "009"}
