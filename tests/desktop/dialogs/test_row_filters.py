from driver import click, click_at, idle, pause, rows, screenshot, wait_for
from qgis.PyQt.QtCore import QPoint, Qt

import towns


def preview(ui, layer, file):
    ui.dock.marks.add_from_source(layer)
    dialog = ui.workspace.dialog
    dialog.picker.file.setFilePath(str(file))
    wait_for(lambda: "to add" in dialog.preview.summary.text())
    return dialog


def ticks(dialog):
    tree = dialog.preview.filters.tree
    columns = [tree.topLevelItem(i) for i in range(tree.topLevelItemCount())]
    return {
        (column.text(0), column.child(i).text(0)): column.child(i)
        for column in columns
        for i in range(column.childCount())
    }


def tick(dialog, key, added):
    tree = dialog.preview.filters.tree
    box = tree.visualItemRect(ticks(dialog)[key])
    click_at(tree.viewport(), QPoint(box.left() + 10, box.center().y()))
    wait_for(lambda: f"{added} to add" in dialog.preview.summary.text())


def test_a_columns_values_are_ticked_in_the_preview(ui, town, small_screen, tmp_path):
    file, spot = tmp_path / "calls.csv", "{},{}".format(*towns.lonlat(100, 0))
    calls = ["A,9,Waiting,Evet", "B,14,Transported,Evet", "C,3,Waiting,<b>Yok</b>", "D,2,Waiting,Evet"]
    file.write_text("\n".join(["name,injured,status,Teyit,lon,lat", *(f"{call},{spot}" for call in calls)]))
    dialog = preview(ui, "casualties", file)
    assert {key: box.checkState(0) == Qt.CheckState.Checked for key, box in ticks(dialog).items()} == {
        ("status", "Transported (1)"): False,
        ("status", "Waiting (3)"): True,
        ("Teyit", "<b>Yok</b> (1)"): True,
        ("Teyit", "Evet (3)"): True,
    }
    assert "“Teyit”" in dialog.preview.notes.toPlainText()
    screenshot("row_filters", dialog)
    tick(dialog, ("Teyit", "<b>Yok</b> (1)"), 2)
    assert "Teyit" not in dialog.preview.notes.toPlainText()
    tick(dialog, ("status", "Transported (1)"), 3)
    click(dialog.start_button)
    idle(ui)
    assert [row["name"] for row in rows(ui.workspace.session.layer("casualties"))] == ["A", "B", "D"]


def test_ticks_do_not_outlast_their_file(ui, town, tmp_path):
    first = towns.write(tmp_path / "one.geojson", [towns.mark(0, 0, art="x"), towns.mark(200, 0, art="y")])
    dialog = preview(ui, "sites", first)
    tick(dialog, ("art", "x (1)"), 1)
    dialog.picker.file.setFilePath(str(towns.write(tmp_path / "two.geojson", [towns.mark(0, 0)] * 3)))
    wait_for(lambda: "3 to add" in dialog.preview.summary.text())
    pause()
    assert not dialog.preview.filters.isVisible()
