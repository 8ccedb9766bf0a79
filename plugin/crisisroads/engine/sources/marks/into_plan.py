"""Marks for a particular plan: from a file, or from the places that its import found."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from ....spec.errors import InputError
from ....spec.layers import FACILITIES, MARKS, OSM_SOURCE, POPULATION, ROADS, SOURCE_EXTENT, ZONE_EFFECTS, Layer
from ....spec.scenarios import holding
from ....spec.text import listing, tr
from ... import limits
from ...monitor import Monitor
from ...network.extents import closes_roads, wet_edges
from ...shapes import repaired
from ...storage.gdal import layer_info
from ...storage.plan import open_roads, plain_rows, plan_info, read_layer
from ..files import reading
from ..opening import open_source
from ..rasters import SourceGrid
from .locations import Town
from .offered import offered_places
from .options import MarkOptions
from .population import evacuee_points, read_area
from .population_grid import population_cells
from .raster_zones import raster_zones
from .reading import ReadMarks, convert_by_shape, open_options
from .rows import MarkRows


def mark_layer(name: str) -> Layer:
    """Look a layer of marks up by name."""
    if name not in MARKS:
        raise InputError(
            tr("A plan has no layer of marks named “{name}”. It has: {all}.", name=name, all=", ".join(MARKS))
        )
    return MARKS[name]


def marks_for_plan(plan: Path, name: str, file: str, options: MarkOptions, monitor: Monitor) -> list[ReadMarks]:
    """Read marks for the layer `name`, without changing the plan. Blocks may bring closure lines with them."""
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
            elif name == "hazards":
                table = raster_zones(opened, options, town, monitor)
                options = MarkOptions(scenario=options.scenario, buffer_m=options.buffer_m, values=options.values)
            else:
                table, options = population_cells(opened, area, options, monitor), replace(options, crs=None, fields={})
    if table.empty:
        raise InputError(tr("{source} has no rows.", source=source))
    rows = MarkRows(table, source, layer, options, monitor)
    parts = convert_by_shape(rows, town) if area is None else [evacuee_points(rows, area, open_roads(plan, info), town)]
    if area is None and "replaces" in table and table["replaces"].notna().any():
        text = tr(
            "{source} has marks that stand in for others in a scenario. They were added as ordinary marks, so "
            "both count there. To keep them as they are, import roads with “Copy the marks of the open plan”."
        )
        rows.warn(text)
    parts = [_new_to_plan(plan, marks, source, monitor) for marks in parts]
    if name == "hazards" and parts[0].table[SOURCE_EXTENT.name].notna().any():
        _warn_of_wet_edges(plan, parts[0].table, options.scenario, monitor)
    return parts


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


def _new_to_plan(plan: Path, marks: ReadMarks, source: str, monitor: Monitor) -> ReadMarks:
    """Leave out what the plan has already, and stop at too many marks.

    A facility that is alike in everything is a repeat, and so is a file of which every row is. Any other row with the
    name and place of a mark may be a further report, and is added with a warning.
    """
    layer, table = MARKS[marks.layer.name], marks.table
    held = read_layer(plan, layer)
    if layer.geometry and len(held) and len(table):
        present, new = (plain_rows(rows) for rows in (held, table))
        places = {(row["name"], row["scenario"], row["wkb"]) for row in present}
        is_there = np.array([(row["name"], row["scenario"], row["wkb"]) in places for row in new])
        is_repeat = is_there.copy()
        if is_there.any():
            columns = [name for name in new[0] if name != "fid"]
            known = {tuple(map(row.get, columns)) for row in present}
            is_repeat &= [tuple(map(row.get, columns)) in known for row in new]
            is_repeat &= layer.name in FACILITIES or is_repeat.all()
        for which, text in (
            (
                is_repeat,
                tr("{n:,} marks are in the plan already. They were not added, or they would count twice: {names}."),
            ),
            (is_there & ~is_repeat, tr("{n:,} marks were in the plan already and now count twice: {names}.")),
        ):
            if which.any():
                monitor.warn(text.format(n=int(which.sum()), names=listing(table["name"][which].fillna(tr("unnamed")))))
        table = table[~is_repeat]
    limits.require_marks(
        len(held) + len(table), tr("With {source}, the layer {layer}", source=source, layer=layer.name)
    )
    return replace(marks, table=table)
