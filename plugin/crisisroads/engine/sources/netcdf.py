"""NetCDF: the variables that a file offers, and the depth of water where a model gives only its level."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import tee
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...spec.errors import InputError
from ...spec.sources import MM_IN
from ...spec.text import tr
from ..storage.gdal import open_raster
from .netcdf_coordinates import axis_of, mesh_error, placed
from .raster_bands import Band, Raster, Reads, choose_variable
from .raster_units import length_unit

_DEPTH = re.compile(r"(water|flood|inundation|flow) ?depth|depth below sea surface|\bhmax\b")
_LEVEL = re.compile(r"(sea|water|free) surface (height|elevation)|water ?level")
_BED = re.compile(r"\baltitude|(bed|bottom|ground|terrain) ?(level|elevation)|topography")
_BED_DOWNWARD = re.compile(r"sea floor depth below (geoid|mean|reference)")


def is_netcdf(path: Path) -> bool:
    """Tell a NetCDF file by its first bytes."""
    with path.open("rb") as stream:
        return stream.read(4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def no_grid(path: Path) -> InputError:
    """Make the error for a file in which GDAL finds no variable with rows and columns."""
    text = tr("No grid was found in {path}. It may hold only lists, such as stations or a mesh, or be incomplete.")
    return InputError(text.format(path=path))


def is_water_depth(band: Band) -> bool:
    """Tell whether a band says that it holds depths of water, and in which unit."""
    return bool(length_unit(band.unit) and _DEPTH.search(band.meaning))


def read_netcdf(path: Path, dataset: Any, wanted: str | None) -> Raster:
    """Describe the variable that the user named, or the only one. Coordinates are not offered."""
    names = [name.rpartition(":")[2] for name in dataset.subdatasets]
    parts = {name: name for name in names} or {dataset.tags(1)["NETCDF_VARNAME"]: ""}
    firsts, shapes, size = {}, {}, 0
    for name, address in parts.items():
        with open_raster(path, address) as part:
            if part.count and not name.endswith(("_bnds", "_bounds")):
                firsts[name], shapes[name] = Band(1, name, part.units[0] or "", tags=part.tags(1)), part.shape
                size += part.count * math.prod(part.shape) * np.dtype(part.dtypes[0]).itemsize
    with path.open("rb") as stream:  # the classic format is not packed, and what is cut off it would be read as 0
        if stream.read(3) == b"CDF" and size > path.stat().st_size:
            raise InputError(tr("{path} is cut short. Fetch it again.", path=path))
    if any("mesh" in band.tags or "connectivity" in band.tags.get("cf_role", "") for band in firsts.values()):
        raise mesh_error(path)
    coordinates = {name for band in firsts.values() for name in band.tags.get("coordinates", "").split()}
    data = {name: band for name, band in firsts.items() if name not in coordinates and not axis_of(name, band.tags)}
    if not data:
        raise no_grid(path)

    lengths = {name: band for name, band in data.items() if length_unit(band.unit)}
    levels = [name for name, band in lengths.items() if _LEVEL.search(band.meaning) and not is_water_depth(band)]
    beds = [name for name, band in lengths.items() if _BED.search(band.meaning) or _BED_DOWNWARD.search(band.meaning)]
    bed_of = {name: bed for bed in reversed(beds) for name in lengths if name != bed and shapes[name] == shapes[bed]}
    depths = {f"{level}-{bed_of[level]}": level for level in levels if level in bed_of}
    variables = {
        **{name: _about(band) for name, band in data.items() if is_water_depth(band)},
        **{name: tr("water depth, as {level} above the bed", level=level) for name, level in depths.items()},
    }
    variables |= {name: _about(band) for name, band in data.items() if name not in variables}
    chosen = choose_variable(path, variables, wanted)

    name = depths.get(chosen, chosen)
    raster = placed(path, parts[name], names)
    if chosen in depths or (name in bed_of and is_water_depth(data[name])):
        raster = _over_bed(raster, placed(path, bed_of[name], names), is_level=chosen in depths)
    elif name in levels:
        raster = replace(raster, depth_variable=f"{name}-{bed_of[name]}" if name in bed_of else "")
    return replace(raster, variable=chosen, variables=variables)


def _about(band: Band) -> str:
    about = band.tags.get("long_name") or band.tags.get("standard_name", "")
    return ", ".join(filter(None, (about.replace("_", " "), band.unit.strip("-"))))


def _over_bed(water: Raster, bed: Raster, *, is_level: bool) -> Raster:
    """Give depths that are 0 where the model has a bed but no water. Only ground outside the model has no data."""
    ground = bed.bands[0]
    to_unit = MM_IN[length_unit(ground.unit) or "m"] / MM_IN[length_unit(water.bands[0].unit) or "m"]
    is_downward = ground.tags.get("positive") == "down" or _BED_DOWNWARD.search(ground.meaning)
    moves = len(bed.bands) == len(water.bands)  # as sand does

    def read(reads: Reads) -> Iterator[NDArray[Any]]:
        for_water, for_bed = tee(reads)
        beds = bed.read((bands if moves else [ground], window) for bands, window in for_bed)
        for cells, heights in zip(water.read(for_water), beds, strict=True):
            if is_level:
                heights = (heights * ground.scale + ground.offset) * (-to_unit if is_downward else to_unit)
                # To a tenth of a millimetre: the difference of two large numbers has lost its last digits.
                cells = np.maximum(np.round(cells * water.bands[0].scale + water.bands[0].offset - heights, 4), 0)
            yield np.where(np.isnan(cells) & ~np.isnan(heights), dry, cells)

    bands = water.bands
    if is_level:
        bands = tuple(replace(band, scale=1.0, offset=0.0, tags={"long_name": "water depth"}) for band in bands)
    dry = -bands[0].offset / bands[0].scale
    return replace(water, bands=bands, read=read)
