"""Orders in the dock and on paper, and the simulator from its install to its verdict."""

import pytest
from driver import click, idle, rows, run, screenshot, wait_for
from qgis.core import QgsGeometry, QgsPointXY
from test_dock_analyses import choose, open_sample
from test_products import pages
from test_results import HOSTILE

from towns import lonlat


@pytest.fixture
def form(ui, town):
    from crisisroads.desktop.plan.editing import Mark

    def add(layer, x, y, **values):
        ui.workspace.editor.add(layer, [Mark(values, QgsGeometry.fromPointXY(QgsPointXY(*lonlat(x, y))))])

    add("evacuees", 0, 0, name=HOSTILE, people=600)
    add("evacuees", 200, 0, name="Harbour", people=300)
    add("shelters", 600, 0, name="Hall", capacity=900)
    add("shelters", 800, 800, name="Hut", capacity=10)
    choose(ui, "evacuate")
    return ui.dock.analysis.forms["evacuate"]


def test_each_area_has_its_sentence_in_the_dock_and_on_paper(ui, form, tmp_path):
    from crisisroads.desktop.products.process import make_product
    from crisisroads.spec.products.order import Order

    def printed(product):
        plan, result = ui.workspace.session.path, ui.workspace.results.path
        order = Order.checked(plan, result, tmp_path / f"{product}.pdf", {"product": product})
        (tmp_path / product).mkdir()
        facts = make_product(order, order.out, tmp_path / product, {}, lambda fraction, text: None)
        return facts, ["".join(page.split()) for page in pages(order.out, "-raw")]

    summary, layers = run(ui), ui.workspace.results.layers()
    assert summary["options"]["orders"] and summary["shelters"] == {"Hall": 900, "Hut": 0}
    assert {row["origin"] for row in rows(layers["orders"])} == {HOSTILE, "Harbour"}
    areas = rows(layers["areas"])
    assert sum(area["people"] for area in areas) == 900 and all("for Hall" in area["order"] for area in areas)
    assert ui.dock.result.tables.tables.currentData() == "areas"
    lines = ui.dock.result.figures.text().splitlines()
    assert lines[0].removeprefix("✓ ").startswith("1. Go now to the nearest shelter (no plan): nine in ten after")
    assert sum("In the orders." in line for line in lines) == sum(rung["taken"] for rung in summary["ladder"]) > 0

    sentences = ["".join(area["order"].split()) for area in areas]
    facts, atlas = printed("atlas")
    assert list(facts["sheets"]) == ["Hall", *(f"Area {n}: {area['name']}" for n, area in enumerate(areas, 1))]
    for sentence, page in zip(sentences, list(facts["sheets"].values())[1:], strict=True):
        assert sentence in atlas[0] and sentence in atlas[page - 1]
    notice, report = ("".join(printed(product)[1]) for product in ("public", "report"))
    assert all(sentence in notice and sentence in report for sentence in sentences)
    assert report.index("Nineinten") < report.index("1.Gonow") < report.index(sentences[0])


def test_the_simulator_is_installed_only_on_consent_and_the_run_goes_on(ui, form):
    from crisisroads.desktop.engine_link.runtime import simulator_home

    workspace = ui.workspace
    click(form.inputs["simulate"])
    click(ui.dock.analysis.run_button)
    wait_for(lambda: workspace.dialog and workspace.dialog.isVisible())
    screenshot("simulator", workspace.dialog)
    assert not simulator_home().exists()
    click(workspace.dialog.install_button)
    idle(ui, 500)
    wait_for(lambda: workspace.results.path)
    assert workspace.results.summary["simulated"]["holds"] and "simulator agrees" in ui.dock.result.answer.text()
    screenshot("simulated")


def test_an_early_plan_stands_on_the_map_until_the_last_takes_its_place(ui):
    open_sample(ui, "coquimbo")
    choose(ui, "evacuate")
    results, seen = ui.workspace.results, []

    def note():
        seen.append((results.path, results.summary.get("draft")))

    earlier = set(results.folder().glob("*.gpkg"))
    results.shown.connect(note)
    try:
        run(ui)
    finally:
        results.shown.disconnect(note)
    assert seen[0][1] and not seen[-1][1]
    assert set(results.folder().glob("*.gpkg")) - earlier == {results.path}
