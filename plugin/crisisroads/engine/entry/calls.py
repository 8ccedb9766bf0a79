"""What the desktop can ask of the worker. Arguments and answers are plain JSON."""

import glob
import itertools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...spec.analyses import ANALYSES
from ...spec.analyses.base import COMMON_PARAMETERS
from ...spec.text import tr
from .. import api
from ..analyses import module_of
from ..models.uxsim import has_uxsim, load_uxsim
from ..monitor import Monitor
from ..network.roads import Travel
from ..network.snapping import build_indexes
from ..network.turn_graph import plan_turns
from ..sources.marks.guessing import guess_columns, source_fields
from ..sources.marks.into_plan import PlannedMarks, mark_layer, marks_for_plan
from ..sources.marks.options import MarkOptions
from ..sources.marks.reading import open_options
from ..sources.marks.rows import MarkRows
from ..sources.opening import open_source
from ..sources.rasters import SourceGrid
from ..sources.roads.lines import ImportOptions, inspect_line_file
from ..sources.roads.readers import source_kind
from ..storage.plan import open_plan, plan_info
from .on_layers import run_on_layers

MOST_CHANGES = 1000  # that the dock lists
_previewed: dict[str, dict[str, Any]] = {}  # the last preview by its inputs, so that Add need not read the file again

_NO_COLUMNS: dict[str, Any] = {"columns": [], "fields": [], "guess": {}}


def self_test(monitor: Monitor) -> dict[str, Any]:
    """Prove that this Python can load every package and run both solvers."""
    import openpyxl
    import osmium
    import osmnx
    import pythoncdt
    import rasterio

    from ..models.allocate.exact import AllocationProblem, allocate_exact
    from ..models.allocate.params import AllocateParams
    from ..models.highs import new_solver

    one = np.ones(1, dtype=np.int64)
    flow = allocate_exact(AllocationProblem(2 * one, one, 5 * one), np.array([[3.0]]), AllocateParams())
    milp = new_solver()
    milp.maximize(milp.addIntegral(ub=2.5))
    if (flow.person_min, milp.getObjectiveValue()) != (6, 2):
        raise api.EngineError(f"The solvers gave {flow.person_min} and {milp.getObjectiveValue()}, not 6 and 2.")
    loaded = [openpyxl, osmium, osmnx, pythoncdt, rasterio, *([load_uxsim()] if has_uxsim() else [])]
    return {"loaded": [module.__name__ for module in loaded]}


def warm_up(plan: str, monitor: Monitor) -> int:
    """Load a plan, its indexes and the analyses ahead of the first run. Return the number of links."""
    opened, text = open_plan(Path(plan)), tr("Loading the roads")
    for name in opened.marks:
        opened.held(name, None)
    monitor.step(0.5, text)
    view = opened.roads.for_travel(Travel.of({item.name: item.default for item in COMMON_PARAMETERS}))
    if view.allowed.any():
        build_indexes(view)
        plan_turns(view)
    for analysis in ANALYSES.values():
        monitor.step(0.8, text)
        module_of(analysis)
    return len(opened.roads.tree)


def inspect_source(file: str, layer: str, monitor: Monitor, **options: Any) -> dict[str, Any]:
    """Tell a file's columns, the fields of `layer` that they can fill, and the guessed mapping."""
    path = Path(file)
    if layer == "roads":
        is_layer = source_kind(file) == "lines"
        return inspect_line_file(path, ImportOptions(**options), monitor) if is_layer else _NO_COLUMNS
    with open_source(path, open_options(mark_layer(layer), MarkOptions(**options)), monitor) as source:
        if isinstance(source, SourceGrid):
            return {**_NO_COLUMNS, "raster": True, "parts": source.choices}
    rows = MarkRows(source.rows, path.name, mark_layer(layer), MarkOptions(), monitor)
    fields, columns = source_fields(rows)
    # In an archive, the same option names a data set.
    has_choice = source.layer and len(source.layers) > 1 and path.suffix.lower() != ".zip"
    return {
        "columns": columns,
        "fields": [field.name for field in fields if not field.internal],
        "guess": guess_columns(rows),
        "parts": {name: name for name in (source.layer, *source.layers)} if has_choice else {},
    }


def read_marks(plan: str, layer: str, file: str, monitor: Monitor, **options: Any) -> dict[str, Any]:
    """Return a file's report with the `patch` for the dock to write, and the plan's `revision` that this needs."""
    chosen = MarkOptions(**options)
    previewed = _previewed.pop(_inputs(plan, layer, file, chosen), None) if Path(file).is_file() else None
    return previewed or _to_write(marks_for_plan(Path(plan), layer, file, chosen, monitor))


def _to_write(planned: PlannedMarks) -> dict[str, Any]:
    return {**_brief(planned.report), "patch": planned.patch, "revision": planned.revision}


def _inputs(plan: str, layer: str, file: str, options: MarkOptions) -> str:
    """Describe all that a reading rests on. A shapefile or an open GeoPackage has parts beside it."""
    path = Path(file)
    parts = sorted(path.parent.glob(f"{glob.escape(path.stem)}.*"))
    stamps = [(str(part), part.stat().st_mtime_ns, part.stat().st_size) for part in parts if part.is_file()]
    return repr((plan, plan_info(Path(plan)).get("revision"), layer, file, stamps, options))


def preview_marks(plan: str, layer: str, file: str, monitor: Monitor, **options: Any) -> dict[str, Any]:
    """Return a file's report with the first 20 `rows`, and a fair sample of up to 5,000 `shapes`.

    With `may_update`, a list that has come again is shown as an update.
    """
    may_update = options.pop("may_update", False)
    chosen = MarkOptions(**options)
    _previewed.clear()
    inputs = {update: _inputs(plan, layer, file, replace(chosen, update=update)) for update in (False, True)}
    planned = marks_for_plan(Path(plan), layer, file, chosen, monitor, may_update=may_update)
    _previewed[inputs["changes" in planned.report]] = _to_write(planned)
    rows, shapes = [], []
    for merge in planned.merges:
        sides = merge.comparison
        columns = sides.fields | {"scenario": sides.scenarios} | sides.texts
        rows += [{name: cells[index] for name, cells in columns.items()} for index in merge.new[:20]]
        shapes += [] if sides.shapes is None else list(sides.shapes if planned.revision else sides.shapes[merge.new])
    sample = shapely.to_wkt(shapes[:: -(-len(shapes) // 5000) or 1]).tolist()
    return {**_brief(planned.report), "rows": rows[:20], "shapes": sample}


def _brief(report: dict[str, Any]) -> dict[str, Any]:
    return {**report, "changes": report["changes"][:MOST_CHANGES]} if "changes" in report else report


def run(
    analysis: str, plan: str, out: str, options: dict[str, Any], monitor: Monitor, drafts: bool = False
) -> dict[str, Any]:
    """Run an analysis on a plan, and return its summary. With `drafts`, early results are saved beside `out`."""
    on_best = monitor.on_best
    monitor.on_best = on_best and (lambda best: on_best({**best, "analysis": analysis}))
    numbers = itertools.count(1)

    def save(draft: api.Result) -> None:
        path = Path(out).with_stem(f"{Path(out).stem}-draft{next(numbers)}")
        draft.save(path)
        monitor.best(draft=str(path))

    monitor.on_draft = save if drafts else None
    return api.run(analysis, plan, out=out, monitor=monitor, **options).summary


def run_layers(out: str, monitor: Monitor, **arguments: Any) -> dict[str, Any]:
    """Run an analysis on ordinary layers, and return its summary."""
    result = run_on_layers(monitor=monitor, **arguments)
    result.save(out)
    return result.summary


def compare(before: str, after: str, out: str, monitor: Monitor) -> dict[str, Any]:
    """Compare two saved results, and return the summary."""
    return api.compare(before, after, out=out).summary


CALLS: dict[str, Callable[..., Any]] = {
    call.__name__: call
    for call in (
        self_test,
        warm_up,
        inspect_source,
        read_marks,
        preview_marks,
        run,
        run_layers,
        compare,
        api.import_roads,
        api.create_sample,
        api.export,
    )
}
