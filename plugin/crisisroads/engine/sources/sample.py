"""The sample city, made from its files by the same readers as any other plan."""

from pathlib import Path
from typing import Any

from ...spec.layers import MARKS, POPULATION, ROADS
from ...spec.paths import RESOURCES
from ...spec.text import tr
from ..monitor import Monitor
from ..plan import write_plan
from .cleaning import clean_roads
from .lines import ImportOptions, read_line_file
from .locations import Town
from .marks import MarkOptions, convert_marks, read_source

CREDIT = "Roads © OpenStreetMap contributors (ODbL), via AequilibraE. The exercise is invented."


def write_sample(path: Path, monitor: Monitor) -> dict[str, Any]:
    """Write the plan, and return its import report."""
    folder = RESOURCES / "samples" / "coquimbo"
    monitor.step(0.05, tr("Reading the roads"))
    lines = read_line_file(folder / "roads.geojson.gz", ImportOptions(), monitor)
    roads, report = clean_roads(lines, ImportOptions(), monitor)
    report |= {"source": "La Serena and Coquimbo, Chile", "places": {}, "warnings": list(monitor.warnings)}
    layers = {ROADS: roads}
    for layer in (*MARKS.values(), POPULATION):
        for file in folder.glob(f"{layer.name}.*"):
            table = read_source(file, layer, MarkOptions(), monitor)
            layers[layer] = convert_marks(
                table, file.name, layer, MarkOptions(), Town(roads.total_bounds), monitor
            ).table
    monitor.step(0.9, tr("Writing the plan"))
    write_plan(path, layers, {"import": report, "credit": CREDIT})
    return report
