"""The places that a plan's import found, as a source of marks."""

from pathlib import Path

import pandas as pd

from ....spec.errors import InputError
from ....spec.layers import OSM_PLACES
from ....spec.places import estimate_basis, place_names
from ....spec.text import listing, tr
from ...monitor import Monitor
from ...storage.plan import plain_rows, read_layer
from .options import MarkOptions


def offered_places(plan: Path, layer: str, options: MarkOptions, monitor: Monitor) -> pd.DataFrame:
    """Return the places that are offered for a layer of marks, each under a name that tells it from the others."""
    table = read_layer(plan, OSM_PLACES)
    table = table[table["layer"] == layer]
    table = table.assign(name=place_names(plain_rows(table)))
    if table["capacity"].notna().any():
        monitor.warn(tr("OpenStreetMap counts all of a hospital's beds. Change each number to the free ones."))
    kept = table[["name", "capacity", "geometry"]]
    if options.estimate_room:
        kept = kept.assign(capacity=_estimates(table, options, monitor), estimated_room=table["estimate"])
    if "capacity" in options.values:  # what was given for all goes to the places that have no figure
        room = kept["capacity"]
        kept = kept.assign(capacity=room.astype(object).mask(room.isna(), options.values["capacity"]))
    return kept


def _estimates(table: pd.DataFrame, options: MarkOptions, monitor: Monitor) -> pd.Series:
    unknown = table["estimate"].isna()
    if unknown.all():
        raise InputError(
            tr("The plan knows the area of none of its shelters. Import the roads again, or give their room yourself.")
        )
    monitor.warn(estimate_basis())
    if unknown.any() and "capacity" not in options.values:
        text = tr("{n:,} shelters are mapped without an outline, so their room is still to be filled in: {names}.")
        monitor.warn(text.format(n=int(unknown.sum()), names=listing(table["name"][unknown])))
    return table["estimate"]
