"""Marks for a particular plan: from a file, or from the places that its import found."""

from dataclasses import replace
from pathlib import Path

import pyogrio

from ...spec.errors import InputError
from ...spec.layers import MARKS, OSM_PLACES, OSM_SOURCE, ROADS, Layer
from ...spec.text import listing, tr
from ..monitor import Monitor
from ..plan import plan_info, read_layer
from .locations import Town
from .marks import MarkOptions, ReadMarks, convert_marks, read_source
from .vector import reading


def mark_layer(name: str) -> Layer:
    """Look a layer of marks up by name."""
    if name not in MARKS:
        raise InputError(
            tr("A plan has no layer of marks named “{name}”. It has: {all}.", name=name, all=", ".join(MARKS))
        )
    return MARKS[name]


def marks_for_plan(plan: Path, name: str, file: str, options: MarkOptions, monitor: Monitor) -> ReadMarks:
    """Read marks for the layer `name`, without changing the plan."""
    layer, info = mark_layer(name), plan_info(plan)
    with reading(plan):
        bounds = pyogrio.read_info(plan, layer=ROADS.name, force_total_bounds=True)["total_bounds"]
    if file == OSM_SOURCE:
        if not info.get("import", {}).get("places", {}).get(name):
            raise InputError(tr("The plan's roads came with no OpenStreetMap places to offer as {layer}.", layer=name))
        table = read_layer(plan, OSM_PLACES)
        table = table[table["layer"] == name]
        table = table.assign(name=table["name"].fillna(table["kind"].str.replace("_", " ").str.capitalize()))
        source, options = "OpenStreetMap", replace(options, crs=None)
        if table["capacity"].notna().any():
            monitor.warn(tr("OpenStreetMap counts all of a hospital's beds. Change each number to the free ones."))
    else:
        table, source = read_source(Path(file), layer, options, monitor), Path(file).name
    if table.empty:
        raise InputError(tr("{source} has no rows.", source=source))
    marks = convert_marks(table, source, layer, options, Town(bounds, info.get("source_crs")), monitor)

    if layer.geometry:
        present, new = (
            list(zip(rows["name"].fillna(""), rows["scenario"].fillna(""), rows.geometry.to_wkb(), strict=True))
            for rows in (read_layer(plan, layer), marks.table)
        )
        twice = sorted(set(present) & set(new))
        if twice:
            monitor.warn(
                tr(
                    "{n:,} marks were in the plan already and now count twice: {names}.",
                    n=len(twice),
                    names=listing(row[0] or tr("unnamed") for row in twice),
                )
            )
    return marks
