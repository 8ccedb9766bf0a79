"""From a drawn zone to the arrows, the time slider and the residents' maps."""

import pytest
from driver import click, click_map, fill_form, idle, rows, run, screenshot, type_into, wait_for
from layer_probes import HOSTILE, colours, labels
from printing import pages
from qgis.core import QgsTemporalNavigationObject
from qgis.utils import iface
from steps import choose

from places import DATA
from towns import lonlat


def test_a_drawn_flood_gives_arrows_that_play_and_a_public_map(ui, marked, tmp_path):
    from crisisroads.desktop.products.exports import export_shown
    from crisisroads.desktop.styles.results.escape import TOO_LATE

    marked("evacuees", 0, 400, name="Beach", people=70)
    marked("shelters", 800, 400, name=HOSTILE, capacity=100)
    click(ui.dock.marks.buttons["hazards"])
    for corner in ((-40, -40), (500, -40), (500, 840), (-40, 840)):
        click_map(*lonlat(*corner))
    click_map(*lonlat(300, 300), button=3)
    form = ui.marking.tools["hazards"].dialog.form
    assert "With no time" in form.meaning.text() and not form.inputs["speed_factor"].isVisible()
    type_into(form.inputs["from_min"], "10")
    assert "until minute 10" in form.meaning.text()
    fill_form(ui.marking.tools["hazards"])
    hazards = ui.workspace.session.layer("hazards")
    assert [(row["closed"], row["from_min"]) for row in rows(hazards)] == [(1, 10)]

    choose(ui, "escape", ready_min=5)
    summary, layers = run(ui), ui.workspace.results.layers()
    screenshot("escape")
    assert summary["all_by_min"] == pytest.approx(10 - 500 / 72, abs=0.2)
    assert labels(layers["evacuees"]) == ["70 caught"]
    assert TOO_LATE not in colours(layers["streets"], 1) and TOO_LATE in colours(layers["streets"], 6)
    hazards.setLabelsEnabled(False)  # the shades at their letters' edges vary
    assert colours(hazards, 1) == colours(hazards, 9) != colours(hazards, 11)
    click(ui.dock.result.player.play_button)
    controller = iface.mapCanvas().temporalController()
    assert controller.navigationMode() == QgsTemporalNavigationObject.NavigationMode.Animated
    last = controller.dateTimeRangeForFrameNumber(ui.dock.result.player.slider.maximum()).begin()
    assert controller.temporalExtents().begin().secsTo(last) >= 600  # the play lasts until the flood is there
    click(ui.dock.result.player.whole_button)

    done = []
    export_shown(ui.workspace, tmp_path / "public.pdf", {"product": "public"}, done.append)
    wait_for(lambda: done, 120)
    (text,) = (" ".join(page.split()) for page in pages(tmp_path / "public.pdf", "-raw"))
    for words in ("Evacuation map 1", "Follow the arrows", "after 10 min", "Assembly point", "Minutes on foot"):
        assert words in text


def test_the_edge_of_a_flood_model_is_drawn_on_the_screen_and_in_print(ui, tmp_path, cli):
    from crisisroads.desktop.products.exports import export_shown
    from crisisroads.desktop.styles.symbols import INK

    folder, plan = DATA / "faults" / "raster-edge-is-safe", tmp_path / "plan.gpkg"
    cli("import", folder / "roads.geojson", plan)
    cli("add", plan, "evacuees", folder / "evacuees.csv")
    cli("add", plan, "hazards", folder / "model_west.tif", "--threshold", 0.3)
    ui.workspace.show_plan(plan)
    idle(ui)
    choose(ui, "escape")
    assert run(ui)["no_known_way"] == 60
    screenshot("escape-raster-edge")
    assert INK in colours(ui.workspace.session.layer("hazards"), step=1)
    done = []
    export_shown(ui.workspace, tmp_path / "map.pdf", {"product": "map"}, done.append)
    wait_for(lambda: done, 120)
    text = " ".join(" ".join(pages(tmp_path / "map.pdf", "-raw")).split())
    assert "Edge of the hazard's raster" in text and "Unknown ground" in text
