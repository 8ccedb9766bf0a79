import processing
import pytest
from driver import idle, rows, run, screenshot, settle
from qgis.core import QgsExpression, QgsExpressionContext, QgsExpressionContextUtils, QgsRenderContext, QgsSymbolLayer
from qgis.utils import iface

import towns

HOSTILE = '<b>O\'Hara</b> "x" [% 1+1 %] %2 بیمارستان'


def evaluate(layer, text, key):
    context, found = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer)), {}
    for feature in layer.getFeatures():
        context.setFeature(feature)
        found[feature[key]] = QgsExpression(text).evaluate(context)
    return found


def fills(layer):
    symbol = layer.renderer().symbols(QgsRenderContext())[0].symbolLayer(0)
    colour = symbol.dataDefinedProperties().property(QgsSymbolLayer.Property.PropertyFillColor)
    return evaluate(layer, colour.asExpression(), "name")


def drawn(layer):
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    colours = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        colours += [symbol.color().name() for symbol in renderer.symbolsForFeature(feature, context)]
    renderer.stopRender(context)
    return colours


def test_each_plan_of_the_front_makes_a_map_of_its_own(ui, cli, tmp_path):
    plan, roads = tmp_path / "town.gpkg", towns.grid(5, fail_prob=0.001)
    for road in roads:
        if road["properties"]["name"] == "Row 0":
            road["properties"]["fail_prob"] = 0.2
    cli("import", towns.write(tmp_path / "roads.geojson", roads), plan)
    spots = {"School": (400, 0), "Mill": (800, 600), "At sea": (0, 5000)}
    marks = {
        "sites": [towns.mark(0, 0, name=HOSTILE), towns.mark(800, 800, name="North")],
        "casualties": [towns.mark(*spot, name=name, calls_per_hour=1) for name, spot in spots.items()],
    }
    for layer, features in marks.items():
        cli("add", plan, layer, towns.write(tmp_path / "marks.geojson", features))
    ui.workspace.show_plan(plan)
    settle()
    idle(ui)
    panel = ui.dock.analysis
    panel.choice.setCurrentIndex(panel.choice.findData("stations"))
    panel.forms["stations"].set_values({"stations": 2, "vehicles": 1, "compare": True})
    summary, layers = run(ui), ui.workspace.results.layers()
    assert len(summary["front"]) == 2 and len(rows(layers["comparison"])) == 4

    route_colours = []
    for number in range(2):
        iface.mapCanvas().waitWhileRendering()  # a filter set in mid-drawing can leave the old picture on the map
        for name in ("sites", "casualties", "routes"):
            assert layers[name].setSubsetString(f'"plan" = {number}')
        stations, points = fills(layers["sites"]), fills(layers["casualties"])
        assert points["School"] == stations[HOSTILE] != stations["North"] == points["Mill"]
        assert [len(drawn(layers[name])) for name in ("sites", "casualties", "routes")] == [2, 3, 2]
        route_colours.append(set(drawn(layers["routes"])))
    assert [len(colours) for colours in route_colours] == [1, 2]  # only the quick plan takes the risky street
    labels = evaluate(layers["sites"], layers["sites"].labeling().settings().fieldName, "name")
    assert labels[HOSTILE] == f"{HOSTILE}\n1.0 calls/h, busy 50%"
    screenshot("stations")


def test_processing_places_stations_from_ordinary_layers(ui, tmp_path):
    files = {
        "ROADS": towns.grid(3, fail_prob=0.1),
        "CASUALTIES": [towns.mark(400, 0, count=6)],
        "SITES": [towns.mark(0, 400, name="Far"), towns.mark(200, 0, name="Near")],
    }
    layers = {key: str(towns.write(tmp_path / f"{key}.geojson", features)) for key, features in files.items()}
    options = {"STATIONS": 1, "VEHICLES": 1, "PERIOD_H": 6, "COMPARE": True}
    outputs = {"OUTPUT_SITES": "memory:", "OUTPUT_COMPARISON": "memory:"}
    result = processing.run("crisisroads:stations", {**layers, **options, **outputs})
    assert result["LOST_PERCENT"] == pytest.approx(100 * (1 - 0.9 * 0.5))  # one road, and a vehicle busy half the time
    assert [row["name"] for row in rows(result["OUTPUT_SITES"])] == ["Near"]
    assert len(rows(result["OUTPUT_COMPARISON"])) == 4
