"""Rasters as a grid: one file, or a folder or ZIP with a file for each moment."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...spec.errors import InputError
from ...spec.text import tr
from ..storage.gdal import open_raster
from .files import reading
from .netcdf import is_netcdf, no_grid, read_netcdf
from .raster_bands import Raster, choose_variable, describe, variable_titles
from .shakemap import is_shakemap, read_shakemap
from .time_labels import label_times

RASTER_SUFFIXES = (
    *(".tif", ".tiff", ".asc", ".img", ".bil", ".flt", ".grd", ".jp2"),
    *(".nc", ".nc4", ".grib", ".grib2", ".grb", ".grb2"),
)


@dataclass(frozen=True)
class SourceGrid:
    """The rasters that `path` stands for, in the order of their names."""

    path: Path
    rasters: tuple[Raster, ...]

    @property
    def choices(self) -> dict[str, str]:
        """The title of each variable, or of each file that is no moment of a series, by its name.

        There are none unless there is a choice, and the one that was read comes first.
        """
        raster, stems = self.rasters[0], [one.path.stem for one in self.rasters]
        numbered = [stem for stem in stems if re.search(r"\d", stem) and "max" not in stem.lower()]
        if len(stems) > 1 and not raster.bands[0].stamp and not (numbered[1:] and label_times(numbered, "seconds")):
            return {one.path.name: one.path.name for one in self.rasters}
        titles = variable_titles(raster.variables) if len(raster.variables) > 1 else {}
        return dict(sorted(titles.items(), key=lambda item: item[0] != raster.variable))


def rasters_among(files: Iterable[Path]) -> list[Path]:
    """Pick the rasters of a folder or an archive by their endings, without hidden files."""
    return sorted(file for file in files if file.suffix.lower() in RASTER_SUFFIXES and not file.name.startswith("."))


def read_grid(path: Path, files: Sequence[Path], variable: str | None) -> SourceGrid:
    """Describe the rasters that `path` stands for. `variable` may also name one of several files."""
    import rasterio.errors

    # The stem of a NetCDF file is often also the name of the variable that is wanted from the whole series.
    named = [file for file in files if variable == file.name or (variable == file.stem and not is_netcdf(file))]
    if len(files) > 1 and named:
        files, variable = named, None
    rasters = []
    for file in files:
        with reading(file, rasterio.errors.RasterioError):
            try:
                dataset = open_raster(file)
            except rasterio.errors.RasterioError:
                if is_netcdf(file):  # GDAL does not know a sound one either, if its variables are mere lists
                    raise no_grid(file) from None
                raise
            with dataset:
                rasters.append(_variable(file, dataset, variable))
    return SourceGrid(path, tuple(rasters))


def try_grid(path: Path, variable: str | None) -> SourceGrid | None:
    """Describe a file whose ending does not tell its kind, if it is a ShakeMap or GDAL opens it as a raster."""
    import rasterio.errors

    if is_shakemap(path):
        return SourceGrid(path, (read_shakemap(path, variable),))
    try:
        dataset = open_raster(path)
    except rasterio.errors.RasterioError:
        return None
    with dataset:
        is_points = (path.suffix.lower(), dataset.driver) == (".txt", "XYZ")  # how GDAL sees a table of points
        return None if is_points else SourceGrid(path, (_variable(path, dataset, variable),))


def _variable(path: Path, dataset: Any, wanted: str | None) -> Raster:
    if dataset.driver == "netCDF":
        return read_netcdf(path, dataset, wanted)
    if dataset.count:
        raster = describe(path, dataset)
        comments = ((band.variable, band.tags.get("GRIB_COMMENT", "")) for band in raster.bands if band.variable)
        variables = {name: re.sub(r"^\d+ hr ", "", comment) for name, comment in comments}
        return replace(raster, variables=variables, variable=wanted if wanted in variables else "")
    if not (names := [name.rpartition(":")[2] for name in dataset.subdatasets]):
        raise InputError(tr("{path} holds no map layer.", path=path))
    variables = dict.fromkeys(names, "")
    name = choose_variable(path, variables, wanted)
    with open_raster(path, names.index(name)) as part:
        return replace(describe(path, part, names.index(name)), variable=name, variables=variables)
