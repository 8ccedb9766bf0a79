"""From cells to polygons: the zones of a grid, and the ground that the grid covers."""

import numpy as np
import shapely

from ....spec.layers import SOURCE_EDGE, SOURCE_EXTENT
from ....spec.text import tr
from ...arrays import Bools, Floats, Objects
from ...monitor import Monitor
from ...shapes import as_area, as_lines, cut_at_180
from .raster_cells import Grid, aggregate

DRY_SHARE = 0.1  # of the cells with data, or of those without. If so many stay at 0, that is how a raster says "dry"


def simple_enough(grid: Grid, levels: Floats, most_borders: int, source: str, monitor: Monitor) -> tuple[Grid, Floats]:
    """Aggregate cells, to their least level, until their outlines have few enough sides. Say if cells were merged."""
    while sum(_borders(one) for one in levels.reshape(-1, *grid.shape)) > most_borders:
        grid, levels = grid.coarser(2), aggregate(levels, 2, np.minimum)
    if grid.factor > 1:
        text = tr(
            "{source} is too fine to outline cell by cell. Each {n} by {n} cells were merged into one of {m:,.1f} m, "
            "which takes the worst of their values."
        )
        monitor.warn(text.format(source=source, n=grid.factor, m=grid.cell_m))
    return grid, levels


def _borders(levels: Floats | Bools) -> int:
    return int(np.count_nonzero(levels[1:] != levels[:-1]) + np.count_nonzero(levels[:, 1:] != levels[:, :-1]))


def outlines(grid: Grid, levels: Floats, *, alone: bool = False) -> tuple[list[float], Objects]:
    """Return the distinct finite levels, and the outline of the cells of each. A zone `alone` has no neighbours."""
    import rasterio.features

    inside = np.isfinite(levels)
    distinct = np.unique(levels[inside])
    labels = np.searchsorted(distinct, levels).astype(np.int32) if len(distinct) > 1 else (~inside).view(np.uint8)
    parts: list[list[shapely.Polygon]] = [[] for _ in distinct]
    for outline, label in rasterio.features.shapes(labels, mask=inside):
        parts[int(label)].append(shapely.geometry.shape(outline))
    shapes = np.array([shapely.MultiPolygon(polygons) for polygons in parts], dtype=object)
    # Neighbours must share every vertex. Otherwise reprojection opens slivers between them, which look safe.
    shapes = shapely.segmentize(shapes, _longest_side(grid) if alone else 1.0)
    return [float(f"{level:.7g}") for level in distinct], shapely.transform(shapes, lambda at: grid.place(np.rint(at)))


def _longest_side(grid: Grid) -> int:
    return max(int(2000 / grid.cell_m), 1)  # a straight side of 2 km bends by less than 0.2 m in another projection


def extent_columns(grid: Grid, greatest: Floats | None, most_borders: int) -> dict[str, str | None]:
    """Return the ground that was read, and the part of its outline that is the raster's own edge, as WKT in degrees.

    `greatest` is each cell's greatest value, where the raster holds an intensity such as a depth.
    """
    height, width = grid.shape
    extent = shapely.box(0, 0, width, height)
    blank = 0 if greatest is None else np.count_nonzero(np.isnan(greatest))
    if greatest is not None and np.count_nonzero(greatest == 0) >= DRY_SHARE * min(blank, greatest.size - blank) > 0:
        is_blank = np.isnan(greatest)
        while is_blank.shape != grid.shape:  # `simple_enough` has merged cells since these were read
            is_blank = aggregate(is_blank, 2, np.logical_and)
        extent = _without_blank_margins(extent, is_blank, most_borders)
    # The sides at which the reading stopped, short of the raster's edge, are left out.
    inset = np.where(grid.goes_on, 0.5, -0.5) * [1, 1, -1, -1]
    edge = shapely.intersection(extent.boundary, shapely.box(*(inset + np.array([0, 0, width, height]))))
    extent, edge = shapely.transform(shapely.segmentize([extent, edge], _longest_side(grid)), grid.lonlat)
    shapes = as_area(cut_at_180(np.array([extent]))[0]), as_lines(edge)
    return dict(zip((SOURCE_EXTENT.name, SOURCE_EDGE.name), shapely.to_wkt(shapes, rounding_precision=7), strict=True))


def _without_blank_margins(extent: shapely.Polygon, is_blank: Bools, most_borders: int) -> shapely.Geometry:
    """Cut off the cells with no data that lie around the model. Those inside it, such as buildings, stay.

    The outline is simplified inwards, so that a zone which reaches the last cell still reaches the outline.
    """
    import rasterio.features
    from scipy import ndimage

    factor = 1
    while _borders(is_blank) > most_borders:
        factor, is_blank = 2 * factor, aggregate(is_blank, 2, np.logical_and)
    patch = ndimage.label(is_blank)[0]
    margin = is_blank & np.isin(patch, np.concatenate([patch[0], patch[-1], patch[:, 0], patch[:, -1]]))
    found = rasterio.features.shapes(margin.view(np.uint8), mask=margin)
    margins = shapely.MultiPolygon([shapely.geometry.shape(outline) for outline, _ in found])
    margins = shapely.transform(margins, lambda at: at * factor)
    model, slack = extent.difference(margins.buffer(factor - 1, join_style="mitre")), float(factor)
    while shapely.get_num_coordinates(model) > 200:  # as the extent is stored with every zone
        model, slack = extent.difference(margins.simplify(slack).buffer(2 * slack, join_style="bevel")), 2 * slack
    return extent if model.is_empty else model
