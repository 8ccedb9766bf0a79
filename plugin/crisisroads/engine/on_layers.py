"""Running an analysis on ordinary layers, with no plan file: what a Processing algorithm does."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..spec.analyses import find_analysis
from ..spec.layers import MARKS, any_points
from .analyses import run_analysis
from .analyses.result import Result
from .geopackage import make_table
from .monitor import Monitor
from .network.roads import Roads
from .plan import Plan
from .sources.cleaning import clean_roads
from .sources.lines import ImportOptions, read_line_file
from .sources.locations import Town
from .sources.marks import MarkOptions, convert_marks, read_source


def run_on_layers(
    analysis: str,
    roads: Mapping[str, Any],
    marks: Mapping[str, Mapping[str, Any]],
    options: Mapping[str, Any],
    monitor: Monitor,
) -> Result:
    """Run on files. `roads` and each of `marks` hold a `path` and the options for reading it.

    `marks` is keyed by layer, or by the name of a parameter that chooses a layer, such as `from_layer`.
    """
    started, declared = time.monotonic(), find_analysis(analysis)
    checked = declared.check(options)
    settings = ImportOptions(**{key: value for key, value in roads.items() if key != "path"})
    reader = Monitor(lambda fraction, text: monitor.step(fraction / 10, text), warnings=monitor.warnings)
    table = clean_roads(read_line_file(Path(roads["path"]), settings, reader), settings, reader)[0]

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
            layer = any_points(checked[key])
        path, reading = Path(source["path"]), MarkOptions(fields=source.get("fields", {}))
        rows = read_source(path, layer, reading, monitor)
        read = convert_marks(rows, path.stem, layer, reading, Town(table.total_bounds), monitor)
        tables[layer.name] = read.table.set_axis(range(1, len(read.table) + 1))
        rejected += read.rejected
    result = run_analysis(declared, Plan(Roads(table), tables, {}), checked, monitor, started)
    result.summary["rejected"] += rejected
    return result
