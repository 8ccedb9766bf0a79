"""Made-up rasters over the made-up towns."""

import numpy as np
import rasterio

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
