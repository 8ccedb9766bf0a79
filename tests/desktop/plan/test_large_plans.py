import pytest
from driver import idle, settle
from qgis.core import QgsRenderContext

import towns


def drawn_links(roads, scale):
    """Return the links that the style asks the file for at a scale."""
    renderer, context = roads.renderer().clone(), QgsRenderContext()
    context.setRendererScale(scale)
    renderer.startRender(context, roads.fields())
    wanted = renderer.filter(roads.fields())
    renderer.stopRender(context)
    return list(roads.getFeatures(wanted))


def open_roads(ui, cli, folder, roads):
    cli("import", towns.write(folder / "roads.geojson", roads), folder / "plan.gpkg")
    ui.workspace.show_plan(folder / "plan.gpkg")
    settle()
    idle(ui)
    return ui.workspace.session.layer("roads")


@pytest.fixture
def large(monkeypatch):
    from crisisroads.desktop.plan import road_overview

    monkeypatch.setattr(road_overview, "LARGE_LINKS", 10)


def test_an_ordinary_town_has_all_its_streets_at_any_scale(ui, town):
    assert len(drawn_links(ui.workspace.session.layer("roads"), 5e6)) == 40


def test_a_large_plan_has_fewer_classes_from_afar_but_all_its_faults(ui, cli, large, tmp_path):
    links = [*towns.grid(5), towns.road((0, 2000), (100, 2000), name="Island")]
    for link in links:
        kinds = {"Row 0": "primary", "Row 200": "secondary"}
        link["properties"]["highway"] = kinds.get(link["properties"]["name"], "residential")
    roads = open_roads(ui, cli, tmp_path, links)
    assert [len(drawn_links(roads, scale)) for scale in (5000, 200_000, 5e6)] == [41, 8, 4]
    view = ui.dock.roads.view
    view.setCurrentIndex(view.findData("parts"))
    view.activated.emit(view.currentIndex())
    assert {link["name"] for link in drawn_links(roads, 5e6)} == {"Row 0", "Island"}


def test_a_large_plan_with_no_classes_has_its_longest_links_from_afar(ui, cli, large, tmp_path):
    roads = open_roads(ui, cli, tmp_path, [towns.road((0, 50 * n), (100 + n, 50 * n)) for n in range(30)])
    assert [round(link["length_m"]) for link in drawn_links(roads, 5e6)] == [127, 128, 129]
