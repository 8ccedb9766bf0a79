"""Running an analysis on ordinary layers, with no plan file: what a Processing algorithm does."""

import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...spec.analyses import resolve
from ...spec.errors import InputError
from ...spec.layers import MARKS, any_points
from ...spec.text import tr
from ..analyses import run_analysis
from ..monitor import Monitor
from ..network.roads import Roads
from ..params import Tuning
from ..sources.marks.locations import Town
from ..sources.marks.options import MarkOptions
from ..sources.marks.reading import convert_by_shape, read_source
from ..sources.roads.cleaning import clean_roads
from ..sources.roads.lines import ImportOptions, read_line_file
from ..storage.geopackage import make_table
from ..storage.plan import Plan
from ..storage.result import Result


def run_on_layers(
    analysis: str,
    roads: Mapping[str, Any],
    marks: Mapping[str, Mapping[str, Any]],
    options: Mapping[str, Any],
    monitor: Monitor,
) -> Result:
    """Run on files. `roads` and each of `marks` hold a `path` and the options for reading it.

    `marks` is keyed by layer, or by the name of a parameter that chooses a layer, such as `from_layer`, or roads.
    """
    started, declared = time.monotonic(), resolve(analysis, options)
    checked = declared.check(options)
    settings = ImportOptions(**{key: value for key, value in roads.items() if key != "path"})
    reader = Monitor(lambda fraction, text: monitor.step(fraction / 10, text), warnings=monitor.warnings)
    table = clean_roads(read_line_file(Path(roads["path"]), settings, reader), settings, reader)[0]

    table.index += 1
    network = Roads(table)
    picking = [field.name for field in declared.parameters if field.kind == "roads" and field.name in marks]
    checked |= {name: _links_under(network, Path(marks[name]["path"]), monitor) for name in picking}
    marks = {key: source for key, source in marks.items() if key not in picking}

    tables = {name: make_table(layer) for name, layer in MARKS.items()}
    rejected = []
    for key, source in marks.items():
        layer = MARKS.get(key)
        if layer is None:
            twin = next(
                (checked[other] for other in marks if other < key and other not in MARKS and marks[other] == source),
                None,
            )
            checked[key] = twin or key.removesuffix("_layer")
            if twin:
                continue
            layer = any_points(checked[key])
        path = Path(source["path"])
        rows = read_source(
            path, layer, MarkOptions(fields=source.get("fields", {}), keep=source.get("keep", {})), monitor
        )
        for read in convert_by_shape(replace(rows, source=path.stem), Town(table.total_bounds, None, lambda: network)):
            earlier = tables.get(read.layer.name, ())  # closures may come with the blocks too
            joined = pd.concat([earlier, read.table]) if len(earlier) else read.table
            tables[read.layer.name] = joined.set_axis(range(1, len(joined) + 1))
            rejected += read.rejected
    result = run_analysis(declared, Plan(network, tables, {}), checked, monitor, started, Tuning())
    result.summary["rejected"] += rejected
    return result


def _links_under(roads: Roads, path: Path, monitor: Monitor) -> str:
    """List the links that some lines run along, within a metre, as an option of the kind "roads"."""
    lines = read_line_file(path, ImportOptions(), monitor).lines.projected(roads.projection).to_shapely()
    links = np.sort(roads.tree.query(shapely.union_all(shapely.buffer(lines, 1.0)), predicate="covers"))
    if not len(links):
        raise InputError(tr("No road lies under the lines of {name}. Take them from the roads' layer.", name=path.stem))
    return ",".join(map(str, roads.table.index[links]))
