"""Processing has the ids that the manual's rules give, today's manual and the last release's."""

import json
import os
import shlex
import shutil
import subprocess

from qgis.core import QgsApplication, QgsCoordinateTransformContext, QgsVectorFileWriter, QgsVectorLayer

import towns
from manuals import choices_in, code_blocks, for_both_manuals, reference_rows, user_pages
from towns import mark


@for_both_manuals
def test_each_option_layer_and_figure_of_the_reference_is_a_parameter_or_an_output(commit):
    checked = 0
    for algorithm in QgsApplication.processingRegistry().providerById("crisisroads").algorithms():
        analysis, _, inner = algorithm.name().partition("_")
        for section, kind, cells in reference_rows(commit):
            name = cells[0].split("`")[1].lstrip("-").replace("-", "_").upper()
            if section != analysis or (inner and name == "ANALYSIS"):
                continue
            checked += 1
            if kind == "Key figure":
                assert algorithm.outputDefinition(name), (algorithm.id(), name)
                continue
            parameter = algorithm.parameterDefinition(f"OUTPUT_{name}" if kind == "Layer" else name)
            assert parameter, (algorithm.id(), name)
            if kind == "Option" and parameter.type() == "enum" and (choices := choices_in(cells[2])):
                assert len(parameter.options()) >= len(choices), (algorithm.id(), name)
                assert not cells[3] or parameter.defaultValue() == choices.index(cells[3]), (algorithm.id(), name)
    assert checked > 200


def test_the_manuals_example_runs_with_no_window(ui, tmp_path):
    files = {
        "streets.shp": towns.grid(3),
        "points.gpkg": [mark(0, 0, name="A", hurt=3)],
        "hospitals.gpkg": [mark(400, 0, name="H", beds=5)],
    }
    for name, features in files.items():
        layer = QgsVectorLayer(str(towns.write(tmp_path / f"{name}.geojson", features)))
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = QgsVectorFileWriter.driverForExtension(name.partition(".")[2])
        QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(tmp_path / name), QgsCoordinateTransformContext(), options)
    profile = QgsApplication.qgisSettingsDirPath()
    env = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "QGIS_PLUGINPATH": f"{profile}python/plugins"}
    env |= {"HOME": str(tmp_path), "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path / "config")}
    program = shutil.which("qgis_process.bin") or "qgis_process"  # Debian 12's wrapper adds a flag that it rejects
    (example,) = (text for text in code_blocks(user_pages()["docs/scripting.md"], "sh") if "qgis_process" in text)
    for line in example.replace("\\\n", "").splitlines():
        words = [program, "--json", *shlex.split(line)[1:]]
        done = subprocess.run(words, env=env, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, (line, done.stderr)
    assert json.loads(done.stdout)["results"]["ASSIGNED"] == 3
    assert (tmp_path / "routes.gpkg").exists()
