import processing
import pytest
from driver import rows
from qgis.core import (
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
)

import towns
from towns import mark


@pytest.fixture
def layers(ui, tmp_path):
    files = {
        "ROADS": towns.grid(3),
        "CASUALTIES": [mark(0, 0, name="A", hurt=5), mark(0, 400, name="B", hurt=1)],
        "HOSPITALS": [mark(400, 0, name="H", beds=5)],
        "BLOCKED": [mark(100, 0)],
    }
    return {key: str(towns.write(tmp_path / f"{key}.geojson", features)) for key, features in files.items()}


def test_allocate_takes_ordinary_layers_in_any_crs_and_loads_styled_outputs(layers):
    options = {"INPUT": layers["HOSPITALS"], "TARGET_CRS": "EPSG:3857", "OUTPUT": "memory:"}
    hospitals = processing.run("native:reprojectlayer", options)["OUTPUT"]
    parameters = {**layers, "HOSPITALS": hospitals, "CASUALTIES_COUNT": "hurt", "OUTPUT_ROUTES": "TEMPORARY_OUTPUT"}
    result = processing.runAndLoadResults("crisisroads:allocate", parameters)
    assert (result["ASSIGNED"], result["UNASSIGNED"], result["PERSON_MIN"], result["STATUS"]) == (5, 1, 20, "optimal")
    routes = QgsProject.instance().mapLayer(result["OUTPUT_ROUTES"])
    assert sum(row["people"] for row in rows(routes)) == 5
    assert routes.renderer().classAttribute() == "hospital"


def test_matrix_within_one_layer_leaves_out_trips_to_oneself(layers):
    parameters = {"ROADS": layers["ROADS"], "FROM": layers["CASUALTIES"], "TO": layers["CASUALTIES"], "NEAREST": 1}
    result = processing.run("crisisroads:matrix", {**parameters, "OUTPUT_PAIRS": "memory:"})
    assert [(r["origin"], r["destination"], r["time_min"]) for r in rows(result["OUTPUT_PAIRS"])] == [
        ("A", "B", 2),
        ("B", "A", 2),
    ]


def test_bad_input_is_a_plain_processing_error(layers):
    with pytest.raises(QgsProcessingException, match="People “A”") as caught:
        processing.run("crisisroads:allocate", {**layers, "CASUALTIES_COUNT": "name"})
    assert "Traceback" not in str(caught.value)


def test_an_output_feeds_the_next_step_of_a_model(layers):
    source = QgsProcessingModelChildParameterSource
    model = QgsProcessingModelAlgorithm("chain", "tests")
    solve, ends = (
        QgsProcessingModelChildAlgorithm("crisisroads:allocate"),
        QgsProcessingModelChildAlgorithm("native:centroids"),
    )
    solve.setChildId("solve")
    for key, path in layers.items():
        solve.addParameterSources(key, [source.fromStaticValue(path)])
    ends.setChildId("ends")
    ends.addParameterSources("INPUT", [source.fromChildOutput("solve", "OUTPUT_ROUTES")])
    output = QgsProcessingModelOutput("points")
    output.setChildId("ends")
    output.setChildOutputName("OUTPUT")
    ends.setModelOutputs({"points": output})
    for child in (solve, ends):
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    (target,) = model.destinationParameterDefinitions()
    assert len(rows(processing.run(model, {target.name(): "memory:"})[target.name()])) == 2


def test_only_the_rows_to_keep_are_used(layers):
    parameters = {**layers, "CASUALTIES_COUNT": "hurt"}
    assert processing.run("crisisroads:allocate", {**parameters, "CASUALTIES_KEEP": "name=B"})["ASSIGNED"] == 1
    with pytest.raises(QgsProcessingException, match="Write the rows to keep like this"):
        processing.run("crisisroads:allocate", {**parameters, "CASUALTIES_KEEP": "B"})
