"""The threshold of hazard zones in the dialog that adds marks."""

import pytest
from driver import idle, rows, screenshot, type_into, wait_for
from steps import start_import

import towns


@pytest.mark.parametrize(("typed", "kept"), [("High", ["Deep"]), ("30 cm", ["Wet", "Deep"]), ("1,5", ["Deep"])])
def test_a_threshold_may_be_a_word_or_have_a_unit(ui, town, tmp_path, typed, kept):
    classes = {"Damp": ("Low", "0 - 10 cm"), "Wet": ("Medium", "10 - 50 cm"), "Deep": ("High", "1 - 2 m")}
    zones = [
        towns.zone(150 * i, -50, 150 * i + 140, 250, name=name, hazard=word, depth=depth)
        for i, (name, (word, depth)) in enumerate(classes.items())
    ]
    ui.dock.marks.add_from_source("hazards")
    dialog = ui.workspace.dialog
    dialog.picker.file.setFilePath(str(towns.write(tmp_path / "flood.geojson", zones)))
    idle(ui)
    type_into(dialog.shaping.inputs["threshold"], typed)
    wait_for(lambda: dialog.preview.table.rowCount() == len(kept))
    screenshot(f"zone_threshold_{len(kept)}", dialog)
    start_import(ui, dialog)
    assert [row["name"] for row in rows(ui.workspace.session.layer("hazards"))] == kept
