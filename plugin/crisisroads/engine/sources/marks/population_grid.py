"""A raster of population, as a square for each settled cell."""

import re
from typing import Any

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from ....spec.errors import InputError
from ....spec.text import tr
from ...arrays import Floats
from ...monitor import Monitor
from ..raster_bands import Band
from ..raster_units import area_m2, duration_unit, is_per_cell, length_unit
from ..rasters import SourceGrid
from .locations import Town
from .options import MarkOptions, raster_params
from .raster_cells import Grid, aggregate, read_blocks

_DENSITY_HINT = re.compile(r"dens|dicht|تراکم|km2|km²|sq ?(km|mi)|hectar|\b(pd|pph|ppkm|per ?ha)\b")


def population_cells(
    source: SourceGrid, area: shapely.Geometry | None, options: MarkOptions, monitor: Monitor
) -> gpd.GeoDataFrame:
    """Read a grid of people to a cell, or of a stated density, into a square for each settled cell near the area."""
    path, most_cells = source.path, raster_params(options).most_population_cells
    if area is None:
        text = tr("{source} is a grid of population. Say in which area its people must leave (--within).")
        raise InputError(text.format(source=path.name))
    people: Any = None
    for block in read_blocks(source, options, Town(area.bounds), monitor, most_cells):
        if block.file or block.position:
            text = tr("{source} holds several grids. Choose one file, and one band (--band).")
            raise InputError(text.format(source=path.name))
        people = np.zeros(block.grid.shape) if people is None else people
        people[block.window] = aggregate(np.fmax(block.values(), 0, dtype=np.float64), block.grid.factor, np.add)
    if per_m2 := area_m2(block.band.unit):
        people *= _areas_m2(block.grid) / block.grid.factor**2 / per_m2
    else:
        _mind_counts(source, block.band, monitor)
    covered = shapely.transform(shapely.segmentize(shapely.box(0, 0, *people.shape[::-1]), 10), block.grid.lonlat)
    if (missed := round(100 * area.difference(covered).area / area.area)) > 0:
        text = tr("{source} misses {n}% of the area to be cleared, and nobody who lives there was added.")
        monitor.warn(text.format(source=path.name, n=missed))
    row, column = np.nonzero(people > 0)
    if not len(row):
        raise InputError(tr("Nobody in {source} lives inside the area.", source=path.name))
    squares = shapely.transform(shapely.box(column, row, column + 1, row + 1), block.grid.place)
    return gpd.GeoDataFrame({"people": people[row, column]}, geometry=squares, crs=block.grid.crs)


def _areas_m2(grid: Grid) -> Floats:
    """Measure each cell on the ellipsoid, by its diagonals in an equal-area projection."""
    height, width = grid.shape
    lon, lat = grid.lonlat(np.indices((width + 1, height + 1), dtype=np.float64).T.reshape(-1, 2)).T
    equal_area = pyproj.Proj(proj="laea", lon_0=lon[0], lat_0=lat[0], ellps="WGS84")
    x, y = np.reshape(equal_area(lon, lat), (2, height + 1, width + 1))
    one, other = (x[1:, 1:] - x[:-1, :-1], y[1:, 1:] - y[:-1, :-1]), (x[1:, :-1] - x[:-1, 1:], y[1:, :-1] - y[:-1, 1:])
    return np.abs(one[0] * other[1] - one[1] * other[0]) / 2


def _mind_counts(source: SourceGrid, band: Band, monitor: Monitor) -> None:
    """Stop or warn if the values may not be the people in each cell."""
    name, raster = source.path.name, source.rasters[0]
    if length_unit(band.unit) or duration_unit(band.unit):
        text = tr("{source} states that its values are in “{word}”, so they are no people.")
        raise InputError(text.format(source=name, word=band.unit))
    if raster.centres:
        text = tr("{source} is an uneven grid, of which only a density with a stated unit can be read.")
        raise InputError(text.format(source=name))
    names = f"{source.path.stem} {raster.path.stem} {band.unit} {band.meaning}".lower().replace("_", " ")
    if not is_per_cell(band.unit) and (_DENSITY_HINT.search(names) or re.search(r"/|\bper\b", band.unit)):
        text = tr("{source} may hold a density. Its values were read as the people in each cell; check the total.")
        monitor.warn(text.format(source=name))
