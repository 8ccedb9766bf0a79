"""Marks for a particular plan: from a file, or from the places that its import found."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....common.collector import uncollected
from ....common.patches import Patch
from ....spec.errors import InputError
from ....spec.layers import (
    CRS,
    IMPORTED_AREA,
    LOCATION_FIELDS,
    MARKS,
    OSM_SOURCE,
    POPULATION,
    ROADS,
    SOURCE_EXTENT,
    ZONE_EFFECTS,
    Layer,
)
from ....spec.scenarios import holding
from ....spec.text import tr
from ...monitor import Monitor
from ...network.extents import closes_roads, wet_edges
from ...shapes import repaired
from ...storage.gdal import layer_info
from ...storage.geopackage import make_table
from ...storage.plan import open_roads, plain_rows, plan_info, read_layer
from ..files import reading
from ..opening import open_source
from ..rasters import SourceGrid
from .casualties import colour_columns
from .comparison import Comparison
from .geometries import source_shapes
from .guessing import guess_columns
from .locations import Town
from .merging import Merge, add_rows, comes_again, update_marks, update_report
from .offered import offered_places
from .options import MarkOptions
from .population import evacuee_points, read_area
from .population_grid import population_cells
from .raster_zones import raster_zones
from .reading import ReadMarks, convert_by_shape, convert_marks, open_options, report_of
from .rows import MarkRows


def mark_layer(name: str) -> Layer:
    """Look a layer of marks up by name."""
    if name not in MARKS:
        raise InputError(
            tr("A plan has no layer of marks named “{name}”. It has: {all}.", name=name, all=", ".join(MARKS))
        )
    return MARKS[name]


@dataclass(frozen=True)
class PlannedMarks:
    """What a file would do to a plan. An update holds only for the plan's `revision` that it was worked out for."""

    merges: list[Merge]
    report: dict[str, Any]
    revision: str | None

    @property
    def patch(self) -> Patch:
        """The changes to all layers."""
        return [step for merge in self.merges for step in merge.patch]


def marks_for_plan(
    plan: Path, name: str, file: str, options: MarkOptions, monitor: Monitor, *, may_update: bool = False
) -> PlannedMarks:
    """Work out what a file does to the layer `name`, without changing the plan. Blocks may bring closure lines.

    With `may_update`, a list that has plainly come again updates its marks, although the options do not ask for it.
    """
    if options.id_column and not options.update:
        raise InputError(tr("A column of ids is for updating marks (--id-column needs --update)."))
    revision = plan_info(plan).get("revision")
    with uncollected():
        parts, source, whole_sites = _read_parts(plan, name, file, options, monitor)
        sides = [Comparison(plan, part, source, options, monitor, whole_sites) for part in parts]
        is_update = options.update or (may_update and any(map(comes_again, sides)))
        if is_update:
            merges = [update_marks(one, lists_missing=one.layer.name == name or bool(one.scenarios)) for one in sides]
        else:
            merges = list(map(add_rows, sides))
        report = {
            **report_of(parts, name, monitor),
            "added": sum(len(merge.new) for merge in merges),
            "kept": list(dict.fromkeys(name for one in sides for name, texts in one.texts.items() if any(texts))),
            **(update_report(merges) if is_update else {}),
        }
    return PlannedMarks(merges, report, revision if is_update else None)


def _read_parts(
    plan: Path, name: str, file: str, options: MarkOptions, monitor: Monitor
) -> tuple[list[ReadMarks], str, bool]:
    """Return the marks for each layer, the source's name, and whether each row counts all grades of its site."""
    layer, info = mark_layer(name), plan_info(plan)
    with reading(plan):
        bounds = layer_info(plan, ROADS.name, force_total_bounds=True)["total_bounds"]
    town = Town(bounds, info.get("source_crs"), cache(lambda: open_roads(plan, info)))
    if options.within and name != "evacuees":
        raise InputError(tr("Only evacuee points can be made from the population within an area."))
    if options.estimate_room and (file, name) != (OSM_SOURCE, "shelters"):
        raise InputError(tr("Room can be estimated only for shelters from OpenStreetMap's places."))
    area = read_area(plan, options.within, options.scenario, monitor) if options.within else None
    if file == OSM_SOURCE:
        if not info.get("import", {}).get("places", {}).get(name):
            raise InputError(tr("The plan's roads came with no OpenStreetMap places to offer as {layer}.", layer=name))
        table = offered_places(plan, name, options, monitor)
        source, options = "OpenStreetMap", replace(options, crs=None)
    elif file == POPULATION.name:
        _refuse_raster_options(name, options)
        table, source = read_layer(plan, POPULATION), tr("The plan's population")
    else:
        source = Path(file).name
        with open_source(Path(file), open_options(layer, options), monitor) as opened:
            if not isinstance(opened, SourceGrid):
                _refuse_raster_options(name, options)
                table = opened.rows
            elif options.keep:
                raise InputError(tr("{source} is a raster, and has no rows to choose (--keep).", source=source))
            elif name == "hazards":
                table = raster_zones(opened, options, town, monitor)
                options = MarkOptions(scenario=options.scenario, buffer_m=options.buffer_m, values=options.values)
            else:
                table, options = population_cells(opened, area, options, monitor), replace(options, crs=None, fields={})
    if table.empty:
        raise InputError(tr("{source} has no rows.", source=source))
    rows = MarkRows(table, source, layer, options, monitor)
    whole_sites = name == "casualties" and bool(colour_columns(rows))
    if area is not None:
        parts = [evacuee_points(rows, area, open_roads(plan, info), town, info.get("import", {}).get(IMPORTED_AREA))]
    elif options.update and layer.geometry == "Point" and _lacks_places(rows, town):
        parts = [_without_places(rows, town)]
    else:
        parts = convert_by_shape(rows, town)
    if name == "blocked" and len(parts) == 1:  # the rows that no longer count may be of the other kind
        other = MARKS["closures" if parts[0].layer.name == name else name]
        nothing = {"table": make_table(other), "others": parts[0].others.iloc[:0], "rejected": []}
        parts.append(replace(parts[0], layer=other, **nothing))
    if area is None and "replaces" in table and table["replaces"].notna().any():
        text = tr(
            "{source} has marks that stand in for others in a scenario. They were added as ordinary marks, so "
            "both count there. To keep them as they are, import roads with “Copy the marks of the open plan”."
        )
        rows.warn(text)
    if name == "hazards" and parts[0].table[SOURCE_EXTENT.name].notna().any():
        _warn_of_wet_edges(plan, parts[0].table, options.scenario, monitor)
    return parts, source, whole_sites


def _lacks_places(rows: MarkRows, town: Town) -> bool:
    probe = replace(rows, monitor=Monitor())
    probe.columns = guess_columns(probe)
    if isinstance(rows.table, gpd.GeoDataFrame) or any(item.name in probe.columns for item in LOCATION_FIELDS):
        return False
    try:
        source_shapes(probe, town)
    except InputError:
        return True
    return False


def _without_places(rows: MarkRows, town: Town) -> ReadMarks:
    """Read a list that only brings news of marks, such as their free beds. Its rows borrow a place meanwhile."""
    anywhere = [shapely.box(*town.bounds).centroid] * len(rows.table)
    marks = convert_marks(replace(rows, table=gpd.GeoDataFrame(rows.table, geometry=anywhere, crs=CRS)), town)
    return replace(marks, table=marks.table.drop(columns="geometry"), excluded=marks.excluded.drop(columns="geometry"))


def _refuse_raster_options(layer: str, options: MarkOptions) -> None:
    has_threshold = options.threshold is not None
    if options.arrival or options.step_min or options.band or options.depth or (has_threshold and layer != "hazards"):
        raise InputError(
            tr(
                "Arrival times, bands and depths are for rasters of hazards (--arrival, --step-min, --band, --depth), "
                "and a threshold is for hazards (--threshold)."
            )
        )


def _warn_of_wet_edges(plan: Path, new: pd.DataFrame, scenario: str | None, monitor: Monitor) -> None:
    """Say if new zones reach the edge of their raster, unless the plan's zones carry on from there."""
    roads, held = open_roads(plan, plan_info(plan)), read_layer(plan, MARKS["hazards"])
    held = held.loc[[row["fid"] for row in holding(plain_rows(held), scenario)]]
    zones = pd.concat([new, held]) if len(held) else new
    shapes = repaired(shapely.transform(zones.geometry.to_numpy(), roads.projection))
    effects = zones[[item.name for item in ZONE_EFFECTS]].apply(pd.to_numeric, errors="coerce")
    closes = closes_roads(effects.to_numpy(dtype=np.float64, na_value=np.nan).T)
    for edge in wet_edges(roads, shapes, zones[SOURCE_EXTENT.name].to_numpy(dtype=object), closes):
        if edge.zones[0] < len(new):
            monitor.warn(edge.warning(zones["name"].iloc[edge.zones[0]]))
