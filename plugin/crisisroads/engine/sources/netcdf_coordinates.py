"""Where the cells of a NetCDF variable lie: by its coordinate variables, in the system that the file states.

GDAL places only even grids with well-labelled axes, and turns the rows of the others over by guess. So those are read
in the order in which they are stored, and placed here.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from ...spec.errors import InputError
from ...spec.text import tr
from ..arrays import Floats
from ..storage.gdal import open_raster
from .curvilinear import fit_affine
from .raster_bands import LONLAT, Raster, describe

_AXES = {  # by units, by standard names and by names
    "lon": (r"degrees?_?e(ast)?", "longitude", r"(nav_|x)?lon(g|gitude)?"),
    "lat": (r"degrees?_?n(orth)?", "latitude", r"(nav_|x)?lat(itude)?"),
    "x": ("", "projection_x_coordinate|grid_longitude", r"(global)?x[cz]?|easting"),
    "y": ("", "projection_y_coordinate|grid_latitude", r"(global)?y[cz]?|northing"),
}
_USUAL_NAMES = ("x", "y", "lon", "lat", "longitude", "latitude", "easting", "northing")
_CRS_KEYS = r"crs_wkt|spatial_ref|(esri_pe_string|wkt)|epsg(_?code)?|crs|srs|proj4?(_?(params|string|text))?|projection"
SAMPLE_LINES = 100  # so many rows, and so many columns, tell whether a grid is even


@dataclass(frozen=True)
class _Coordinate:
    """A coordinate variable. GDAL gives one of a single dimension as one row."""

    raster: Raster
    tags: Mapping[str, str]
    is_single: bool  # whether its numbers have only 32 bits

    def rows(self, rows: Sequence[slice], columns: Any = slice(None)) -> Floats:
        band, whole = self.raster.bands[0], slice(0, self.raster.shape[1])
        cells = np.vstack([one[0][:, columns] for one in self.raster.read(([band], (some, whole)) for some in rows)])
        return (cells.astype(np.float64) * band.scale + band.offset) * (1000 if band.unit.lower() == "km" else 1)


def axis_of(name: str, tags: Mapping[str, str]) -> str | None:
    """Tell whether a variable is a coordinate: `lon`, `lat`, `x` or `y`."""
    for place, said in enumerate((tags.get("units"), tags.get("standard_name"), name.rpartition("/")[2])):
        for axis, patterns in _AXES.items():
            if said and re.fullmatch(patterns[place], said, re.IGNORECASE):
                return axis
    return tags["axis"].lower() if tags.get("axis") in ("X", "Y") and "degree" not in tags.get("units", "") else None


def mesh_error(path: Path) -> InputError:
    """Make the error for values on a mesh or at scattered points."""
    text = tr(
        "{path} holds an unstructured mesh or scattered points, and only grids can be read. Open a mesh in QGIS as a "
        "mesh layer, make a raster of its depths with Processing's “Rasterize mesh dataset”, and add that."
    )
    return InputError(text.format(path=path))


def placed(path: Path, name: str, others: Sequence[str]) -> Raster:
    """Describe a variable with its place. `others` are the file's variables that have rows and columns."""
    with open_raster(path, name) as dataset:
        by_gdal, tags = describe(path, dataset, name), dataset.tags()
    with open_raster(path, name, as_stored=True) as dataset:
        stored = describe(path, dataset, name, as_stored=True)
    height, width = stored.shape
    listed = [
        *stored.bands[0].tags.get("coordinates", "").split(),
        *(key.partition("#")[0] for key in tags if "#" in key),
    ]
    found = _coordinates(path, [own for own in dict.fromkeys([*listed, *others]) if own != name], stored.shape)
    if len(found) < 2:  # GDAL lists no variable of one dimension that has no attributes
        usual = [spelling for word in _USUAL_NAMES for spelling in (word, word.upper(), word.title())]
        found = _coordinates(path, usual, stored.shape) | found
    crs = by_gdal.crs or _stated_crs([tags, *(axis.tags for axis in found.values())])
    crs = crs or _grid_mapping(stored.bands[0].tags.get("grid_mapping", ""), tags)
    is_projected = bool(crs and (pyproj.CRS(crs).is_projected or pyproj.CRS(crs).is_derived))  # or has a rotated pole
    pairs = [pair for pair in (("lon", "lat"), ("x", "y"))[:: -1 if is_projected else 1] if set(pair) <= set(found)]
    is_placed = by_gdal.crs and not by_gdal.transform.is_identity
    if not pairs or (is_placed and found[pairs[0][0]].raster.shape[0] > 1):
        return replace(by_gdal, crs=crs)
    x, y = (found[axis] for axis in pairs[0])
    if pairs[0][0] == "lon" and (not crs or is_projected):
        crs = LONLAT

    is_listed, is_turned = x.raster.shape != stored.shape or height == 1, False
    if is_listed:
        xs, ys = x.rows([slice(0, 1)])[0], y.rows([slice(0, 1)])[0]
        if sorted((len(xs), len(ys))) != sorted(stored.shape):
            if len(xs) == len(ys) == width:
                raise mesh_error(path)
            return replace(by_gdal, crs=crs)
        middle = stored.transform.c + stored.transform.a * width / 2  # of the last dimension, if GDAL could tell
        is_nearer_y = not stored.transform.is_identity and abs(middle - ys.mean()) < abs(middle - xs.mean())
        is_turned = len(xs) != width or (height == width and is_nearer_y)

    def centres(rows: Any = slice(None), columns: Any = slice(None)) -> Floats:
        if not is_listed:
            some = [slice(0, height)] if isinstance(rows, slice) else [slice(row, row + 1) for row in rows]
            xy = np.array([axis.rows(some, columns) for axis in (x, y)])
        elif is_turned:
            xy = np.array(np.meshgrid(xs[rows], ys[columns], indexing="ij"))
        else:
            xy = np.array(np.meshgrid(xs[columns], ys[rows]))
        if pairs[0][0] == "lon" and np.nanmax(np.abs(np.diff(xy[0], axis=0 if is_turned else 1)), initial=0) > 180:
            xy[0] = xy[0] % 360 if np.nanmin(xy[0]) < 0 else (xy[0] + 180) % 360 - 180  # across the seam
        return xy

    rows, columns = (np.unique(np.linspace(0, size - 1, SAMPLE_LINES).astype(int)) for size in stored.shape)
    if min(stored.shape) < 2:
        return replace(by_gdal, crs=crs)
    transform = fit_affine(centres(rows, columns), rows, columns, is_single=x.is_single)
    if transform is None:
        return replace(stored, crs=crs, centres=centres)
    return by_gdal if is_placed and not is_turned else replace(stored, crs=crs, transform=transform)


def _coordinates(path: Path, names: Sequence[str], shape: tuple[int, int]) -> dict[str, _Coordinate]:
    """Find, for each axis, the first of the variables that is such a coordinate and fits the grid."""
    import rasterio.errors

    found: dict[str, _Coordinate] = {}
    for name in names:
        with suppress(rasterio.errors.RasterioError), open_raster(path, name, as_stored=True) as dataset:
            fits = dataset.count and dataset.shape in (shape, (1, shape[0]), (1, shape[1]))
            if fits and (axis := axis_of(name, dataset.tags(1))) and axis not in found:
                raster = describe(path, dataset, name, as_stored=True)
                found[axis] = _Coordinate(raster, dataset.tags(), dataset.dtypes[0] == "float32")
    return found


def _grid_mapping(name: str, tags: Mapping[str, str]) -> str | None:
    """Read a CF grid mapping that GDAL has passed over, such as a rotated pole."""
    own = {key.partition("#")[2]: value for key, value in tags.items() if key.startswith(f"{name}#")}
    terms = {key: float(value) if re.fullmatch(r"-?\d+\.?\d*", value) else value for key, value in own.items()}
    with suppress(pyproj.exceptions.CRSError, KeyError, ValueError):
        # pyproj calls it "undefined", which elsewhere means that a file has no system.
        return pyproj.CRS({**pyproj.CRS.from_cf(terms).to_json_dict(), "name": name}).to_wkt()
    return None


def _stated_crs(tags: Sequence[Mapping[str, str]]) -> str | None:
    """Find a coordinate system in attributes that GDAL does not read, such as SFINCS's `epsg_code`."""
    for key, value in (item for own in tags for item in own.items()):
        # PROJ would find some system for almost any word.
        is_code = re.search(r"^\d{4,6}$|epsg:|\+proj=|\[", value, re.IGNORECASE)
        if is_code and re.fullmatch(_CRS_KEYS, key.rpartition("#")[2], re.IGNORECASE):
            with suppress(pyproj.exceptions.CRSError):
                return pyproj.CRS(int(value) if value.isdecimal() else value.removeprefix("+init=")).to_wkt()
    return None
