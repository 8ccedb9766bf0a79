"""A raster of population, as a square for each settled cell."""

import re
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from ....spec.errors import InputError
from ....spec.text import tr
from ...monitor import Monitor
from ..rasters import SourceGrid
from .locations import Town
from .options import MarkOptions, raster_params
from .raster_cells import aggregate, read_blocks


def population_cells(
    source: SourceGrid, area: shapely.Geometry | None, options: MarkOptions, monitor: Monitor
) -> gpd.GeoDataFrame:
    """Read a grid of people to a cell, as WorldPop's is, into a square for each settled cell near the area."""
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
    if re.search(r"dens|(^|_)pd_|km2|km²", f"{path.stem} {block.band.unit} {block.band.title}".lower()):
        text = tr("{source} may hold a density. Its values were read as the people in each cell; check the total.")
        monitor.warn(text.format(source=path.name))
    covered = shapely.transform(shapely.segmentize(shapely.box(0, 0, *people.shape[::-1]), 10), block.grid.lonlat)
    if (missed := round(100 * area.difference(covered).area / area.area)) > 0:
        text = tr("{source} misses {n}% of the area to be cleared, and nobody who lives there was added.")
        monitor.warn(text.format(source=path.name, n=missed))
    row, column = np.nonzero(people > 0)
    if not len(row):
        raise InputError(tr("Nobody in {source} lives inside the area.", source=path.name))
    squares = shapely.transform(shapely.box(column, row, column + 1, row + 1), block.grid.place)
    return gpd.GeoDataFrame({"people": people[row, column]}, geometry=squares, crs=block.grid.crs)
