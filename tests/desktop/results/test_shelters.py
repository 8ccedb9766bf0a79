from driver import idle, run, screenshot, settle
from layer_probes import HOSTILE, evaluate, labels
from qgis.utils import iface

from towns import grid, mark, write


def choose(ui, **options):
    panel = ui.dock.analysis
    panel.choice.setCurrentIndex(panel.choice.findData("shelters"))
    panel.forms["shelters"].set_values(options)
    return run(ui), ui.workspace.results.layers()


def test_the_map_tells_open_shelters_from_the_others_and_shows_the_worst_failure(ui, cli, tmp_path):
    plan, roads = tmp_path / "town.gpkg", grid(5, capacity_vph=600, fail_prob=0.1)
    for road in roads:
        road["properties"]["name"] = HOSTILE
    cli("import", write(tmp_path / "roads.geojson", roads), plan)
    cli("add", plan, "evacuees", write(tmp_path / "from.geojson", [mark(400, 400)]))
    cli("add", plan, "shelters", write(tmp_path / "to.geojson", [mark(0, 0, name="Gym"), mark(800, 400, name=HOSTILE)]))
    ui.workspace.show_plan(plan)
    settle()
    idle(ui)

    # Three roads of 1,200 people an hour enter the side of the grid, and four leave its middle.
    summary, layers = choose(ui)
    assert summary["chosen"] == [HOSTILE]
    assert labels(layers["shelters"]) == [f"{HOSTILE}\n3,600 people an hour", "Gym\nwould add 1,200 an hour"]
    shelters, rules = layers["shelters"], layers["shelters"].renderer().rootRule().children()
    drawn = [[r.label() for r in rules if evaluate(shelters, f, r.filterExpression())] for f in shelters.getFeatures()]
    assert drawn == [["Open"], ["Not chosen"]]
    assert layers["bottlenecks"].featureCount() == 3
    assert "failures" not in layers

    summary, layers = choose(ui, model="robust", failed_links=1)
    assert labels(layers["failures"]) == [f"{HOSTILE} fails"]
    assert labels(layers["shelters"])[1].startswith("Gym\nwould add up to")
    iface.messageBar().clearWidgets()
    screenshot("shelters")
