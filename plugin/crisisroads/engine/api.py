"""The Python API. The command line and the worker are thin layers over these calls.

Every error that is meant for the user is a `CrisisRoadsError`:

    InputError    Input that the user can mend. The message names the cause, and every file is left as it was.
    EngineError   A solver gave up, or its solution failed the independent check and was withheld.
    Cancelled     Raise it in a `Monitor`'s callback to stop a job. It reaches the caller.

The examples take `api` and `Path` as imported. Their `town.gpkg` is a plan of the sample `ten-nodes`.

Example:
    >>> from crisisroads.engine import api
    >>> try:
    ...     api.run("locate", "missing.gpkg", choose=2)
    ... except api.InputError as error:
    ...     print("missing.gpkg" in str(error))
    True
"""

import importlib
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.products.export_request import ExportRequest
from ..spec.analyses import resolve
from ..spec.analyses.base import MODE
from ..spec.errors import Cancelled, CrisisRoadsError, EngineError, InputError
from ..spec.layers import OSM_PLACES, OSM_TURNS, OSM_WATER, ROADS
from ..spec.samples import CITY
from ..spec.text import tr
from .analyses import run_analysis
from .monitor import Monitor
from .params import Params, Tuning
from .storage import plan as plans
from .storage.result import Result, require_result_path

if TYPE_CHECKING:
    import networkx as nx

    from .analyses.dispatch.on_matrix import Shuttles, dispatch_on_matrix
    from .analyses.locate.on_matrix import Location, locate_on_matrix

__all__ = [
    "Cancelled",
    "CrisisRoadsError",
    "EngineError",
    "InputError",
    "Location",
    "Monitor",
    "Result",
    "Shuttles",
    "add_marks",
    "compare",
    "create_sample",
    "dispatch_on_matrix",
    "export",
    "import_roads",
    "locate_on_matrix",
    "run",
    "set_speeds",
    "to_graph",
]

File = Path | str

# Readers, solvers and products are slow to load, so each call imports its own, and these names load on first use.
_LAZY = {
    "Location": ".analyses.locate.on_matrix",
    "locate_on_matrix": ".analyses.locate.on_matrix",
    "Shuttles": ".analyses.dispatch.on_matrix",
    "dispatch_on_matrix": ".analyses.dispatch.on_matrix",
    "ImportOptions": ".sources.roads.lines",
    "MarkOptions": ".sources.marks.options",
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for a lazy one

    def __getattr__(name: str) -> Any:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_LAZY[name], __package__), name)


def import_roads(
    source: File,
    plan: File,
    *,
    marks_from: File | None = None,
    monitor: Monitor | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Make a plan from a source of roads.

    Args:
        source: A file, or `place:NAME`, `bbox:W,S,E,N` or `polygon:WKT` to download from OpenStreetMap.
        plan: The GeoPackage to write. If it exists, it keeps its marks, and a copy of it is left beside it.
            Whoever changes it during the import waits, so both changes are kept.
        marks_from: A plan whose marks, and whose roads' chances of failure, a new plan starts with.
        monitor: Hears of progress and warnings.
        **options: The fields of `ImportOptions`.

    Returns:
        The import report: what was read, joined and skipped, with its `warnings`.

    Raises:
        InputError: The source cannot be read or has no roads, or `plan` is open in QGIS or no plan.

    Example:
        >>> _ = Path("streets.geojson").write_text('{"type": "LineString", "coordinates": [[7.0, 50.0], [7.01, 50.0]]}')
        >>> api.import_roads("streets.geojson", "streets.gpkg")["links"]
        1
    """
    from .sources.roads.cleaning import clean_roads
    from .sources.roads.lines import ImportOptions
    from .sources.roads.readers import read_roads
    from .storage.plan_writing import is_taken, new_plan, rewritten_plan, write_layers
    from .storage.risks import carry_risks

    path, monitor, started = Path(plan), monitor or Monitor(), time.monotonic()
    replacing = is_taken(path)
    base = path if replacing else Path(marks_from) if marks_from else None
    if base:
        plans.plan_info(base)
    settings = ImportOptions(**options)
    lines = read_roads(str(source), settings, monitor)
    roads, turns, report = clean_roads(lines, settings, monitor)
    found = {ROADS: roads, OSM_TURNS: turns, OSM_PLACES: lines.places, OSM_WATER: lines.water, **lines.base_map}
    layers = {layer: table for layer, table in found.items() if table is not None}
    report |= {
        "source": lines.name,
        "places": {} if lines.places is None else lines.places["layer"].value_counts().to_dict(),
        "water": {} if lines.water is None else lines.water["edge"].value_counts().to_dict(),
    }
    credit = "© OpenStreetMap contributors (ODbL)" if lines.from_osm else ""
    credit += f", {report['data_date']}" if report.get("data_date") else ""
    monitor.step(0.9, tr("Writing the plan"))
    with rewritten_plan(path, monitor) if replacing else new_plan(path, base) as draft:
        if base:
            carry_risks(draft, roads, monitor)
        report["warnings"] = list(monitor.warnings)
        write_layers(draft, layers, {"import": report, "source_crs": lines.crs, "credit": credit})
    return {**report, "warnings": monitor.warnings, "seconds": time.monotonic() - started}


def set_speeds(plan: File, speeds_kmh: Mapping[str, float]) -> dict[str, Any]:
    """Change the speeds of road classes in a plan, on the links whose source gave none.

    Args:
        plan: The plan to change. Its earlier results go out of date.
        speeds_kmh: The new speeds by class, such as `{"residential": 20}`.

    Returns:
        A report, whose `links` counts the changed links of each class.

    Raises:
        InputError: A class is unknown, a speed is out of range, or the plan cannot be written.

    Example:
        >>> _ = Path("lane.geojson").write_text('{"type": "LineString", "coordinates": [[7.0, 50.0], [7.01, 50.0]]}')
        >>> _ = api.import_roads("lane.geojson", "lane.gpkg")
        >>> api.set_speeds("lane.gpkg", {"unclassified": 10})["links"]
        {'unclassified': 1}
    """
    from .storage.plan_writing import write_class_speeds

    return {"links": write_class_speeds(Path(plan), speeds_kmh), "warnings": []}


def add_marks(
    plan: File, layer: str, file: File, *, dry_run: bool = False, monitor: Monitor | None = None, **options: Any
) -> dict[str, Any]:
    """Add the marks of a layer or table to a plan: beside those that it has, or with `update` in their place.

    Args:
        plan: The plan to change.
        layer: The plan's layer of marks, such as `hospitals`, `casualties` or `blocked`.
        file: The file to read. `osm` stands for the places found at import, and `population` for the plan's own.
        dry_run: Only reports what would change.
        monitor: Hears of progress and warnings.
        **options: The fields of `MarkOptions`.

    Returns:
        The `layer`, the number `added`, the column taken for each of the `fields`, the other columns that were
        `kept`, the `rejected` rows, and `warnings`. An update also counts the marks `changed`, `removed`, `unchanged`
        and `missing` from the file, lists the `changes`, and names the `id_column` if it went by one.

    Raises:
        InputError: The layer is unknown, the file cannot be read, none of its rows can be used, or an update cannot
            tell which mark a row means.

    Example:
        >>> _ = Path("hospitals.csv").write_text("name,lon,lat,beds\\nNorth,47.120,35.300,40\\n")
        >>> api.add_marks("town.gpkg", "hospitals", "hospitals.csv")["added"]
        1
    """
    from .sources.marks.into_plan import marks_for_plan
    from .sources.marks.options import MarkOptions
    from .storage.plan_writing import write_marks

    planned = marks_for_plan(Path(plan), layer, str(file), MarkOptions(**options), monitor or Monitor())
    if not dry_run:
        write_marks(Path(plan), planned.patch, planned.revision)
    return planned.report


def run(
    analysis: str,
    plan: File,
    /,
    *,
    out: File | None = None,
    monitor: Monitor | None = None,
    params: Iterable[Params] = (),
    **options: Any,
) -> Result:
    """Run an analysis on a plan.

    Args:
        analysis: Its name, such as `allocate`, `evacuate` or `locate`.
        plan: The plan, which is only read.
        out: Where to save the result, if anywhere. It replaces an earlier result, but no other file.
        monitor: Hears of progress, warnings and each better solution.
        params: Tuning for the solvers, in place of their defaults. These classes may change in any release.
        **options: The analysis's options, named as the command line's flags are, with underscores.

    Returns:
        The result. Its `summary["status"]` is `optimal` only where that is proven.

    Raises:
        InputError: An option is unknown or out of range, or the plan lacks the marks that the analysis needs.
        EngineError: A solver gave up, or its solution failed the check.

    Example:
        >>> result = api.run("locate", "town.gpkg", choose=2)
        >>> result.summary["status"]
        'optimal'
    """
    monitor, started = monitor or Monitor(), time.monotonic()
    declared = resolve(analysis, options)
    checked = declared.check(options)
    if out:
        require_result_path(Path(out))
    monitor.step(0.02, tr("Reading the plan"))
    result = run_analysis(declared, plans.open_plan(Path(plan)), checked, monitor, started, Tuning(params))
    if out:
        monitor.step(0.9, tr("Writing the result"))
        result.save(out)
    return result


def compare(before: Result | File, after: Result | File, *, out: File | None = None) -> Result:
    """Compare two results of one analysis, by the solutions that they show first.

    Args:
        before: A result, or the file of one.
        after: Likewise. Its points and facilities are matched to those of `before` by name.
        out: Where to save the comparison, if anywhere.

    Returns:
        The comparison, as a result. `summary["figures"]` sets the key figures side by side.

    Raises:
        InputError: The two are not results of one analysis, or `out` is one of them or some other kind of file.

    Example:
        >>> two, three = (api.run("locate", "town.gpkg", choose=n) for n in (2, 3))
        >>> api.compare(two, three).summary["compared"]
        'locate'
    """
    from .analyses.compare.analysis import compare_results

    if out and any(
        Path(out).resolve() == Path(item).resolve() for item in (before, after) if not isinstance(item, Result)
    ):
        raise InputError(tr("{path} is one of the two results. Choose another name for the comparison.", path=out))
    result = compare_results(*(item if isinstance(item, Result) else Result.load(item) for item in (before, after)))
    if out:
        result.save(out)
    return result


def export(plan: File, result: File, out: File, *, monitor: Monitor | None = None, **options: Any) -> dict[str, Any]:
    """Make a product of a saved result: a map, atlas, report, workbook, routes for phones, layers or a QGIS project.

    Args:
        plan: The plan that the result was made from.
        result: The saved result.
        out: The file to write. Its ending chooses the format, and the product unless `product` is given.
        monitor: Hears of progress and warnings.
        **options: The `OPTIONS` of `spec.exports`, such as `product`, `title`, `paper` and `overwrite`.

    Returns:
        A report, with the file as `out`, the `product` and any `warnings`.

    Raises:
        InputError: The result's inputs have changed, the ending is unknown, or `out` exists without `overwrite`.
        CrisisRoadsError: QGIS is missing or fails. Only workbooks and routes for phones do without it.

    Example:
        >>> _ = api.run("locate", "town.gpkg", choose=2, out="sites.gpkg")
        >>> api.export("town.gpkg", "sites.gpkg", "sites.xlsx")["product"]
        'workbook'
    """
    from .products import make_product

    return make_product(ExportRequest.checked(plan, result, out, options), monitor or Monitor())


def create_sample(plan: File, *, name: str = CITY, monitor: Monitor | None = None) -> dict[str, Any]:
    """Write a sample as a new plan.

    Args:
        plan: The GeoPackage to write.
        name: `coquimbo`, a city with an invented exercise, or the published case `ten-nodes` or `tehran-district-3`.
        monitor: Hears of progress and warnings.

    Returns:
        The import report, as from `import_roads`.

    Raises:
        InputError: `plan` exists already, or there is no such sample.

    Example:
        >>> api.create_sample("sample.gpkg", name="ten-nodes")["nodes"]
        10
    """
    from .sources.sample import write_sample

    if Path(plan).exists():
        raise InputError(tr("{path} exists already. Choose another name for the sample.", path=plan))
    return write_sample(name, Path(plan), monitor or Monitor())


def to_graph(plan: File, *, mode: str = "drive") -> "nx.MultiDiGraph":
    """Return a plan's undamaged roads as a graph that osmnx's functions accept.

    Args:
        plan: The plan, which is only read.
        mode: `drive` or `walk`.

    Returns:
        A graph in longitude and latitude, with an edge for each direction of each link. An edge has its `length` in
        metres, `travel_time` in seconds, `time_min`, `capacity_vph` and `fail_prob`.

    Raises:
        InputError: The file is not a plan, or the mode is unknown.

    Example:
        >>> api.to_graph("town.gpkg").number_of_nodes()
        10
    """
    from .network.networkx_export import to_networkx

    roads = plans.open_roads(Path(plan), plans.plan_info(Path(plan)))
    return to_networkx(roads.for_mode(MODE.check(mode)))
