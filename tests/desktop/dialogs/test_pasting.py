"""Cells from a spreadsheet reach the marks of their names, and only after the planner has seen what changes."""

from itertools import permutations

import pytest
from driver import click, click_cell, pause, rows, screenshot
from qgis.PyQt.QtWidgets import QApplication

SITES = [("School", 1, 10), ("Quarry", 3, 8), ("Market", 3, 2), ("Market", 1, 5), (None, None, 4)]


def read(text, selected=(), layer="casualties", shown=None):
    from crisisroads.desktop.pasting import PasteReader
    from crisisroads.spec.layers import MARKS

    marks = [{"fid": fid, "name": n, "severity": s, "count": c} for fid, (n, s, c) in enumerate(SITES, 1)]
    return PasteReader(MARKS[layer], marks, shown or len(marks)).read(text, selected)


@pytest.mark.parametrize(
    ("text", "edits", "unmatched", "unused"),
    [
        ("Name\tPeople\n quarry \t9\nSCHOOL\t10\n", {1: {"count": 9}}, [], []),
        ("People\tNotes\tName\n9\tdark\tQuarry\n\n1\t\tMill", {1: {"count": 9}}, ["Mill"], ["Notes"]),
        ("Where\tInjured\nQuarry\t9\nSchool\t3", {1: {"count": 9}, 0: {"count": 3}}, [], []),
        ("Report 3\n\nName\tPeople\nQuarry\t9\n\t7", {1: {"count": 9}}, ["Report 3", "unnamed"], []),
        ("Name\tPeople\tSeverity\nQuarry\t\tyellow", {1: {"severity": 2}}, [], []),
        ("Name\tSeverity\tPeople\nMarket\tP3\t6\nMarket\tP1\t3", {3: {"count": 6}, 2: {"count": 3}}, [], []),
        ("Name\tSeverity\tPeople\nQuarry\tP3\t6\nQuarry\tP1\t3", {1: {"count": 3}}, ["Quarry"], []),
        ("Name\tPeople\tPeople\nCasualty point 5\t6\t7", {4: {"count": 6}}, [], ["People"]),
        ("Quarry\t9\nSchool\t3", {1: {"count": 9}, 0: {"count": 3}}, [], []),
        ("Quarry\nSchool", {}, [], []),
    ],
)
@pytest.mark.parametrize("shown", [5, 1])
def test_rows_go_to_the_marks_of_their_names(text, edits, unmatched, unused, shown):
    paste = read(text, [(0, 0)], shown=shown)
    assert (paste.edits, list(paste.unmatched), list(paste.unused), paste.by_name) == (edits, unmatched, unused, True)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("Name\tHurt\tTriage\nQuarry\t9\tP1\nSchool\t3\tP3", "no heading is known.*People, Severity"),
        ("Name\nMill\nFarm", "no heading is known"),
        ("People\n9\n3", "Copy the column of names"),
        ("Where\tPeople\nMill\t9", "Copy the column of names"),
        ("Name\tPeople\nMarket\t9", "more than once.*Market"),
        ("Name\tPeople\nSchool\t9\nschool\t3", "more than once"),
        ("Name\tPeople\tSeverity\nSchool\t9\t1\nSchool\t3\t", "more than once"),
        ("Name\tPeople\nMill\t9", "match no mark here.*Mill"),
        ("Name\tPeople\nSchool\t9\nQuarry\tmany", "“many”: People must be a whole number"),
        ("1\n2\n3\n4\n5\n6", "match no mark here, so nothing was pasted: 6"),
        ("1\t2\t3\t4", "wider than the table"),
    ],
)
def test_a_paste_that_would_need_a_guess_is_refused(text, problem):
    from crisisroads.spec.errors import InputError

    with pytest.raises(InputError, match=problem):
        read(text, [(0, 1)])


def test_no_order_of_rows_or_columns_and_no_selection_changes_where_a_value_goes():
    headings, lines = ("Name", "Severity", "People"), [("Market", "1", "6"), ("Market", "3", "7"), ("Quarry", "2", "9")]
    for order in permutations(range(3)):
        for top, shuffled in enumerate(permutations(lines)):
            text = "\n".join("\t".join(row[i] for i in order) for row in (headings, *shuffled))
            edits = read(text, [(top % len(SITES), order[0])]).edits
            assert edits == {3: {"count": 6}, 2: {"count": 7}, 1: {"severity": 2, "count": 9}}


def test_a_new_name_makes_a_row_only_in_a_table_without_places():
    edits = read("Name\tProbability\nSevere\t0.2\nSchool\t0.8", layer="demand_levels").edits
    assert edits == {5: {"name": "Severe", "probability": 0.2}, 0: {"probability": 0.8}}


def test_a_paste_is_shown_first_and_then_is_one_step(ui, marked, small_screen):
    marked("casualties", 0, 800, name="Quarry", count=8, severity=3)
    marked("casualties", 800, 800, name="<b>Market</b>", count=2, severity=2)
    ui.dock.marks.edit_all("casualties")
    dialog = ui.workspace.dialog

    def paste(text):
        QApplication.clipboard().setText(text)
        dialog.editor.paste_button.click()
        pause()
        return dialog.editor.preview

    def stored():
        return [(row["name"], row["count"]) for row in rows(ui.workspace.session.layer("casualties"))]

    before = stored()
    assert paste("Name\tHurt\r\nQuarry\t1\r\nSchool\t2\r\n") is None
    assert "no heading is known" in dialog.problem.text() and stored() == before

    text = "Name\tPeople\tSeverity\tSeen at\r\n<b>Market</b>\t6\tred\t9:40\r\nMill\t3\t\t\r\nschool\t12\t\t9:55\r\n"
    preview = paste(text)
    assert [[preview.table.item(line, column).text() for column in range(4)] for line in range(3)] == [
        ["<b>Market</b> · Delayed (P2, yellow)", "People", "2", "6"],
        ["<b>Market</b> · Delayed (P2, yellow)", "Severity", "Delayed (P2, yellow)", "Immediate (P1, red)"],
        ["School", "People", "10", "12"],
    ]
    assert "Mill" in preview.left_out.text() and "Seen at" in preview.left_out.text()
    assert preview.width() <= 1366 and preview.height() <= 700
    screenshot("paste_preview", preview)
    preview.reject()
    assert stored() == before
    click(paste(text).apply_button)
    assert stored() == [("School", 12), ("Quarry", 8), ("<b>Market</b>", 6)] and not dialog.problem.text()
    screenshot("marks_table", dialog)
    ui.workspace.editor.undo()
    assert stored() == before

    click_cell(dialog.editor.table, 1, 1)
    preview = paste("5\n6\n")
    assert "by their position" in preview.how.text()
    click(preview.apply_button)
    assert [count for _, count in stored()] == [10, 5, 6]
    assert not paste("7\r\n").isVisible() and [count for _, count in stored()] == [10, 7, 6]

    preview = paste(text)
    marked("casualties", 0, 400, name="School")
    assert not preview.isVisible() and [count for _, count in stored()] == [10, 7, 6, None]
