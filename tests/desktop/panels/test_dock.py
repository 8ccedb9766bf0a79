"""Asking before Run, answering first, and the map and the tables as one."""

import pytest
from driver import (
    click,
    click_cell,
    click_map,
    follow,
    idle,
    pause,
    rows,
    run,
    screenshot,
    settle,
    turn_to,
    type_into,
    xdotool,
)
from qgis.core import QgsRectangle
from qgis.PyQt.QtCore import Qt
from qgis.utils import iface
from steps import (
    choose,
)

from towns import lonlat


def ends(ui):
    """The lit routes' ends, in hundreds of metres east and north."""
    spots = {(x, y): lonlat(100 * x, 100 * y) for x in range(9) for y in range(9)}

    def spot(point):
        return min(spots, key=lambda key: abs(spots[key][0] - point.x()) + abs(spots[key][1] - point.y()))

    return sorted(
        (spot(route.asPolyline()[0]), spot(route.asPolyline()[-1])) for route in ui.workspace.spotlight.routes
    )


def test_every_question_has_a_card_and_no_topic_more_than_three(ui, town):
    from crisisroads.spec.analyses import ANALYSES
    from crisisroads.spec.paths import RESOURCES

    questions = ui.dock.questions
    assert ui.dock.scroll.isAncestorOf(questions)
    for topic, header in questions.topics.items():
        click(header)
        shown = [name for name, card in questions.cards.items() if card.isVisible()]
        assert 1 <= len(shown) <= 3 and all(ANALYSES[name].topic == topic for name in shown)
    assert all(item.asks and (RESOURCES / "questions" / f"{name}.svg").exists() for name, item in ANALYSES.items())
    click(questions.cards["priorities"])
    assert ui.dock.analysis.choice.currentData() == "priorities" and ui.dock.analysis.isVisible()


def test_what_a_run_would_fail_without_is_asked_for_first(ui, marked):
    panel = ui.dock.analysis
    marked("sites", 400, 400)
    ui.dock.ask("stations")
    inputs = panel.forms["stations"].inputs
    typed = {"stations": 1, "vehicles": 2, "period_h": 10}
    screenshot("needs")
    for name, value in typed.items():
        assert not panel.run_button.isEnabled() and inputs[name].placeholderText() == "needed"
        type_into(inputs[name], str(value))
    assert not panel.needs.text()
    run(ui)
    assert "an ambulance takes 4 min on average" in ui.dock.result.answer.text()

    marked("evacuees", 0, 0, people=10)
    marked("shelters", 800, 800)
    ui.dock.ask("evacuate")
    room = panel.forms["evacuate"].inputs["default_capacity"]  # it is usually under More
    assert "1 without “Room”" in panel.needs.text() and room.isVisible() and not panel.run_button.isEnabled()
    follow(panel.needs, "without")
    ui.workspace.dialog.editor.table.item(0, 1).setText("50")
    assert panel.run_button.isEnabled() and room.placeholderText() == "optional"


def test_each_warning_leads_to_its_cure(ui, marked):
    dock = ui.dock
    marked("hospitals", 0, 800, name="No number")
    choose(ui, "allocate", at_min=5)
    run(ui)
    assert dock.result.answer.text() == "8 casualties get a bed, none more than 4 min away, and 2 get none."
    assert "Each casualty has a vehicle" in dock.result.caveat.text()
    follow(dock.result.warnings, "Without a bed")
    assert dock.result.tables.tables.currentData() == "unassigned" and ui.workspace.spotlight.is_on
    follow(dock.result.warnings, "want of a capacity")
    table = ui.workspace.dialog.editor.table
    assert (table.rowCount(), table.item(0, 0).text()) == (1, "No number")
    ui.workspace.dialog.hide()
    follow(dock.result.warnings, "No zone has a time")
    minute = dock.analysis.forms["allocate"].inputs["at_min"]
    assert not minute.visibleRegion().isEmpty() and minute.selectedText() == "5"


def test_an_error_names_no_flag_and_leads_to_its_setting(ui, marked):
    marked("sites", 400, 400)
    choose(ui, "stations", stations=3, vehicles=1, period_h=1)
    click(ui.dock.analysis.run_button)
    idle(ui)
    assert ui.dock.problem.text().startswith("“Stations” is 3, but only 1")
    follow(ui.dock.problem, "Stations")
    assert ui.dock.analysis.forms["stations"].inputs["stations"].selectedText() == "3"


def test_the_wheel_scrolls_past_the_lists(ui, marked, small_screen):
    panel = ui.dock.analysis
    ui.dock.ask("allocate")
    panel.forms["allocate"].more.setCollapsed(False)
    for box in (panel.choice, panel.forms["allocate"].inputs["mode"]):
        turn_to(box)
        pause()
        before, spot = ui.dock.scroll.verticalScrollBar().value(), box.mapToGlobal(box.rect().center())
        xdotool("mousemove", spot.x(), spot.y(), "click", 5)
        assert box.currentIndex() == 0 and ui.dock.scroll.verticalScrollBar().value() > before
    panel.forms["allocate"].more.setCollapsed(True)


@pytest.fixture
def hospitals(ui, marked):
    marked("hospitals", 0, 800, name="North")
    marked("hospitals", 800, 800, name="Far")
    click(ui.dock.marks.first_rows["hospitals"].edit)

    def stored(field):
        return {row["name"]: row[field] for row in rows(ui.workspace.session.layer("hospitals"))}

    return ui.workspace.dialog, stored


def test_a_value_typed_into_a_selection_fills_it_and_a_scenario_keeps_it_to_itself(ui, hospitals):
    from crisisroads.desktop.plan import scenarios

    dialog, stored = hospitals
    scenarios.create(ui.workspace.editor, "Night")
    table = dialog.editor.table
    table.selectColumn(1)
    table.item(0, 1).setText("3")
    assert stored("capacity") == {"General": 3, "North": 3, "Far": 3}
    assert [table.item(line, 0).text() for line in range(3)] == ["General", "North", "Far"]
    ui.workspace.session.switch(None)
    assert stored("capacity") == {"General": 8, "North": None, "Far": None}


def test_a_point_on_the_map_or_a_row_lights_its_routes_up(ui, marked):
    marked("hospitals", 0, 800, name="North", capacity=100)
    marked("casualties", 200, 800, name="General", count=1)  # a namesake of a hospital
    iface.actionPan().trigger()
    run(ui)
    ui.workspace.zoom_to(QgsRectangle(*lonlat(0, 0), *lonlat(800, 800)))
    settle()
    tables, spotlight = ui.dock.result.tables, ui.workspace.spotlight
    to_north = [((0, 0), (0, 8)), ((2, 8), (0, 8))]
    click_map(*lonlat(0, 800))
    assert ends(ui) == to_north and tables.table.selectedItems()[0].text() == "North"
    screenshot("spotlight")
    click_map(*lonlat(200, 800))
    assert ends(ui) == to_north[1:]
    click_map(*lonlat(500, 500))
    assert not spotlight.is_on and not tables.table.selectedItems()

    click_cell(tables.table, 0, 0)
    assert all(route[1] == (8, 0) for route in ends(ui))
    ui.workspace.results.layers()["hospitals"].selectByExpression("name = 'North'")
    assert ends(ui) == to_north
    click(tables.all_button)
    assert not spotlight.is_on


def test_a_reason_is_shown_whole_with_no_sideways_scrolling(ui, marked, small_screen):
    run(ui)
    tables = ui.dock.result.tables
    tables.lead_to("unassigned")
    turn_to(tables.table)
    table = tables.table
    assert table.horizontalHeader().length() <= table.viewport().width() and not table.isColumnHidden(2)
    text = table.fontMetrics().boundingRect(
        0, 0, table.columnWidth(2) - 8, 999, Qt.TextFlag.TextWordWrap, table.item(0, 2).text()
    )
    assert table.fontMetrics().height() < text.height() <= table.rowHeight(0)


def test_marks_that_a_tool_brought_back_step_aside_again_after_it(ui, marked):
    marked("shelters", 800, 0)
    run(ui)
    node = ui.workspace.session.project.layerTreeRoot().findLayer(ui.workspace.session.layer("shelters"))
    assert not node.isVisible()
    click(ui.dock.marks.buttons["edit"])
    assert node.isVisible()
    iface.actionPan().trigger()
    assert not node.isVisible()
