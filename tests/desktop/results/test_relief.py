from driver import rows, screenshot
from qgis.core import QgsExpression, QgsExpressionContext, QgsExpressionContextUtils, QgsProject


def evaluated(layer, expression):
    context, values = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer)), []
    context.lastScope().setVariable("map_scale", 20_000)
    for feature in layer.getFeatures():
        context.setFeature(feature)
        values.append(QgsExpression(expression).evaluate(context))
    return values


def colours(layer, symbol):
    """Each site's red, green and blue."""
    properties = symbol.symbolLayer(0).dataDefinedProperties()
    texts = [properties.property(key).asExpression() for key in properties.propertyKeys()]
    values = evaluated(layer, next(text for text in texts if text.startswith("CASE")))
    return {row["site"]: value.rsplit(",", 1)[0] for row, value in zip(rows(layer), values, strict=True)}


def test_a_centre_shares_its_colour_with_its_deliveries_and_its_area_in_every_plan(ui, cli, tmp_path):
    plan, result = tmp_path / "city.gpkg", tmp_path / "relief.gpkg"
    cli("sample", plan)
    cli("run", "relief", plan, "--max-min", 12, "--plans", 4, "--out", result)
    ui.workspace.show_plan(plan)
    ui.workspace.results.show(result)
    summary, layers = ui.workspace.results.summary, ui.workspace.results.layers()
    assert set(layers) >= {"centres", "unmet", "assignments", "reach", "costs", "levels"}

    for name in ("Hospitals", "Evacuee points", "Shelters"):
        project = QgsProject.instance()
        project.layerTreeRoot().findLayer(project.mapLayersByName(name)[0]).setItemVisibilityChecked(False)

    for number, level in ((3, summary["levels"][0]), (2, summary["level"])):
        for layer in layers.values():
            wanted = {"plan": number, "level": QgsExpression.quotedString(level)}
            layer.setSubsetString(
                " AND ".join(f'"{k}" = {v}' for k, v in wanted.items() if k in layer.fields().names())
            )
        centres, stated = layers["centres"], summary["front"][number]["centres"]
        categories = centres.renderer().categories()
        of_site = colours(centres, categories[0].symbol())
        assert len(set(of_site.values())) == len(stated)
        assert colours(layers["reach"], layers["reach"].renderer().symbol()) == of_site
        assert colours(layers["assignments"], layers["assignments"].renderer().symbol()).items() <= of_site.items()
        labels = evaluated(centres, centres.labeling().settings().fieldName)
        assert [label.split("\n")[:2] for label in labels] == [[item["site"], item["type"]] for item in stated]
        unmet = evaluated(layers["unmet"], layers["unmet"].labeling().settings().fieldName)
        assert any(label.endswith("short: cut off") for label in unmet)
    screenshot("relief")
