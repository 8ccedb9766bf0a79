"""Made-up rasters over the made-up towns."""

import numpy as np
import rasterio
import shapely
from scipy.io import netcdf_file

from crisisroads.engine.storage.plan import read_layer
from crisisroads.spec.layers import MARKS
from towns import M_PER_LAT, M_PER_LON, lonlat


def write_grid(path, cells, west=0, north=0, cell_m=100, turn=0, **layout):
    """Write rows of cells from a corner, in metres of the towns. `turn` rotates the grid about it, in degrees."""
    bands = np.array(cells, dtype="float32", ndmin=3)
    (lon, lat), cos, sin = lonlat(west, north), cell_m * np.cos(np.radians(turn)), cell_m * np.sin(np.radians(turn))
    placing = rasterio.Affine(cos / M_PER_LON, sin / M_PER_LON, lon, sin / M_PER_LAT, -cos / M_PER_LAT, lat)
    layout = {"crs": "EPSG:4326", "transform": placing, "nodata": -9999, **layout}
    count, height, width = bands.shape
    with rasterio.open(path, "w", "GTiff", width, height, count, dtype="float32", **layout) as raster:
        raster.write(bands)
    return path


def write_raster(path, cells, kind="float32", scale=1.0):
    """Write one row of 100 m cells eastward from the origin, or such a row for each band."""
    bands = np.atleast_2d(np.array(cells, dtype=kind))[:, None, :]
    west, north = lonlat(0, 50)
    placing = rasterio.Affine(100 / M_PER_LON, 0, west, 0, -100 / M_PER_LAT, north)
    layout = {"driver": "GTiff", "width": bands.shape[2], "height": 1, "count": len(bands), "dtype": kind}
    with rasterio.open(path, "w", crs="EPSG:4326", transform=placing, **layout) as raster:
        raster.write(bands)
        raster.scales = [scale] * len(bands)
    return path


def write_netcdf(path, variables, **of_file):
    """Write variables, each given as its dimensions' names, its values and its attributes."""
    with netcdf_file(path, "w") as file:
        for name, (dimensions, values, attributes) in variables.items():
            values = np.asarray(values)
            values = values.astype("int32") if values.dtype.kind == "i" else values
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, values.dtype, dimensions.split())
            variable.data[...] = values
            variable._attributes.update(attributes)
        file._attributes.update(of_file)
    return path


def write_forecast(path, cells, times, **time_attributes):
    """Write the row of `write_raster` for each time as CF NetCDF, with a dry row to its north."""
    cells = np.array(cells, dtype=float)
    variables = {
        "time": ("time", np.array(times, dtype=float), time_attributes),
        "lon": ("lon", [lonlat(50 + 100 * i, 0)[0] for i in range(cells.shape[1])], {"units": "degrees_east"}),
        "lat": ("lat", [lonlat(0, y)[1] for y in (0, 100)], {"units": "degrees_north"}),
        "d": ("time lat lon", np.stack([cells, 0 * cells], axis=1), {"units": "m"}),
    }
    return write_netcdf(path, variables)


def state(path, unit=None, titles=(), tags=(), **of_file):
    """Have a GeoTIFF state its bands' unit, a title and tags for each band, and tags of its own."""
    with rasterio.open(path, "r+") as raster:
        raster.update_tags(**of_file)
        if unit:
            raster.units = [unit] * raster.count
        if titles:
            raster.descriptions = titles
        for band, own in enumerate(tags, 1):
            raster.update_tags(band, **own)
    return path


def zones(plan):
    """Each zone's minute, and the 100 m cells along the road that it holds."""
    table = read_layer(plan, MARKS["hazards"])
    middles = shapely.points([lonlat(50 + 100 * i, 0) for i in range(4)])
    return {
        None if np.isnan(row.from_min) else row.from_min: np.flatnonzero(row.geometry.contains(middles)).tolist()
        for row in table.astype({"from_min": float}).itertuples()
    }
