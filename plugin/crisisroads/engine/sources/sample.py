"""The samples, made from their files by the same readers as any other plan."""

import json
from pathlib import Path
from typing import Any

import shapely

from ...spec.errors import InputError
from ...spec.layers import MARKS, POPULATION, ROADS
from ...spec.paths import RESOURCES
from ...spec.samples import SAMPLES
from ...spec.text import tr
from ..monitor import Monitor
from ..storage.plan_writing import new_plan, write_layers
from .marks.locations import Town
from .marks.options import MarkOptions
from .marks.reading import convert_marks, read_source
from .roads.cleaning import clean_roads
from .roads.lines import ImportOptions, read_line_file
from .roads.osm_map import BaseMap


def write_sample(name: str, path: Path, monitor: Monitor) -> dict[str, Any]:
    """Write the plan, and return its import report."""
    if name not in SAMPLES:
        raise InputError(tr("There is no sample “{name}”. There are: {all}.", name=name, all=", ".join(SAMPLES)))
    sample, folder = SAMPLES[name], RESOURCES / "samples" / name
    monitor.step(0.05, tr("Reading the roads"))
    lines = read_line_file(next(folder.glob("roads.*")), ImportOptions(), monitor)
    roads, _, report = clean_roads(lines, ImportOptions(), monitor)
    report |= {"source": sample.title, "places": {}, "water": {}, "warnings": list(monitor.warnings)}
    layers = {ROADS: roads}
    for layer in (*MARKS.values(), POPULATION):
        for file in folder.glob(f"{layer.name}.*"):
            marks = convert_marks(read_source(file, layer, MarkOptions(), monitor), Town(roads.total_bounds))
            layers[marks.layer] = marks.table
    for table in (layers[layer] for layer in MARKS.values() if layer in layers):
        fids = {name: fid for fid, name in enumerate(table["name"], 1)}
        table["replaces"] = table["name"].map(sample.replaces).map(fids).astype("Int64")
    credit = sample.credit
    for file in folder.glob("base_map.geojson"):
        base_map = BaseMap()
        for feature in json.loads(file.read_bytes())["features"]:
            base_map.add(feature["properties"], shapely.geometry.shape(feature["geometry"]))
        layers |= base_map.tables(lines.lines.xy[lines.lines.first])
        credit += " The coast is approximate."
    monitor.step(0.9, tr("Writing the plan"))
    facts = {"import": report, "credit": credit, "sample": name, "scenarios": list(sample.scenarios)}
    with new_plan(path) as draft:
        write_layers(draft, layers, facts)
    return report
