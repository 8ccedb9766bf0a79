"""Evacuee points from a population layer and the area to be cleared."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from ....spec.errors import InputError
from ....spec.layers import CELL_M, CRS, MARKS
from ....spec.scenarios import holding
from ....spec.text import tr
from ...arrays import Floats, Objects, least_of_each, ranks_of, sums
from ...monitor import Monitor
from ...network.roads import Roads
from ...shapes import as_area, inner_points
from ...storage.plan import plain_rows, read_layer
from ..crs import lonlat_geometry
from ..files import OpenOptions, names_file
from ..numbers import decimal_mark
from ..opening import read_table
from .columns import column_values
from .geometries import set_aside_unplaced, source_shapes
from .guessing import guess_columns
from .locations import Town
from .options import MarkOptions
from .reading import ReadMarks, convert_marks
from .rows import MarkRows

_PEOPLE = replace(MARKS["evacuees"].field("people"), kind="real")  # estimates come in fractions


def read_area(plan: Path, within: str, scenario: str | None, monitor: Monitor) -> shapely.Geometry:
    """Read the area to be cleared: the plan's hazard zones, `polygon:WKT` in degrees, or a file."""
    if within == "hazards":
        zones = read_layer(plan, MARKS["hazards"])
        shapes = zones.geometry[[row["fid"] for row in holding(plain_rows(zones), scenario)]].to_numpy()
    elif within.startswith("polygon:") and not names_file(within):
        shapes = np.array([shapely.from_wkt(within.partition(":")[2], on_invalid="ignore")])
    else:
        table = read_table(Path(within), OpenOptions(default_layer="hazards", columns=()), monitor).rows
        shapes = lonlat_geometry(table, within, None)[0] if isinstance(table, gpd.GeoDataFrame) else np.empty(0)
    area = shapely.union_all([as_area(shape) for shape in shapes])
    if area.is_empty:
        raise InputError(tr("The area to be cleared ({within}) holds no polygon.", within=within[:60]))
    return area


def evacuee_points(rows: MarkRows, area: shapely.Geometry, roads: Roads, town: Town) -> ReadMarks:
    """Spread each zone's people along its streets, keep those in the area, and gather them by grid cell.

    A zone with no street is taken as evenly settled, and a point as one home.
    """
    layer, source, options = rows.layer, rows.source, rows.options
    rows.columns = guess_columns(replace(rows, layer=replace(layer, fields=(layer.field("name"), _PEOPLE))))
    if "people" not in rows.columns:
        raise InputError(tr("{source} has no column of people. Choose one (--field people=COLUMN).", source=source))
    people = np.nan_to_num(np.array(column_values(_PEOPLE, rows, decimal_mark(rows.cells("people"))), float))
    shapes, written = source_shapes(rows, town)
    shapes = shapely.make_valid(shapes)
    lost = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    set_aside_unplaced(rows, lost, written, tr("It has no readable location."))

    spots, length_m = _street_samples(roads)
    is_zone = shapely.area(shapes) > 0
    zone, spot = shapely.STRtree(spots).query(np.where(is_zone, shapes, np.array(None)), predicate="intersects")
    street_m = sums(zone, length_m[spot], len(shapes))
    weight = people[zone] * length_m[spot] / street_m[zone] * shapely.intersects(area, spots[spot])
    bare = np.flatnonzero((street_m == 0) & shapely.intersects(area, shapes))
    parts = shapely.intersection(shapes[bare], area)
    share = np.divide(shapely.area(parts), shapely.area(shapes[bare]), out=np.ones(len(bare)), where=is_zone[bare])
    lonlat = np.concatenate([shapely.get_coordinates(spots[spot]), inner_points(parts)])
    weight = np.concatenate([weight, people[bare] * share])
    if weight.sum() < 0.5:
        raise InputError(tr("Nobody in {source} lives inside the area.", source=source))
    points = _gather(lonlat[weight > 0], weight[weight > 0], roads, CELL_M.check(options.cell_m))
    added, listed = int(points["people"].sum()), round(people[lost].sum())
    counts = {"added": added, "outside": max(round(people.sum()) - added - listed, 0), "listed": listed}
    marks = convert_marks(replace(rows, table=points, options=MarkOptions(scenario=options.scenario)), town)
    return replace(marks, rejected=rows.rejected, people=counts)


def _street_samples(roads: Roads) -> tuple[Objects, Floats]:
    """Return a point for every 50 m of the streets where people may live, and the length that each stands for."""
    view = roads.for_mode("drive" if roads.for_mode("drive").allowed.any() else "walk")
    links = np.flatnonzero(view.allowed & ~view.no_access & (roads.length_m > 0))
    counts = np.ceil(np.minimum(roads.length_m[links], 100_000) / 50).astype(np.int64)
    link, steps = np.repeat(links, counts), np.repeat(counts, counts)
    at = (ranks_of(link) + 0.5) / steps
    lines = roads.table.geometry.to_numpy()[link]
    return shapely.line_interpolate_point(lines, at, normalized=True), roads.length_m[link] / steps


def _gather(lonlat: Floats, weight: Floats, roads: Roads, cell_m: float) -> gpd.GeoDataFrame:
    """Make one point in each cell, at the home nearest its middle. Rounding keeps the total."""
    xy = roads.projection(lonlat)
    cell = np.unique(np.floor(xy / cell_m), axis=0, return_inverse=True)[1]
    total = sums(cell, weight, 0)
    middle = np.column_stack([sums(cell, weight * xy[:, axis], 0) / total for axis in (0, 1)])
    home = least_of_each(cell, np.hypot(*(xy - middle[cell]).T))
    people = np.diff(np.rint(np.cumsum(total)), prepend=0).astype(np.int64)
    names = [tr("Area {n}", n=n + 1) for n in range(int((people > 0).sum()))]
    points = shapely.points(lonlat[home[people > 0]])
    spread_m = min(cell_m / 2, MARKS["evacuees"].field("spread_m").maximum)  # its people live all over the cell
    columns = {"name": names, "people": people[people > 0], "spread_m": spread_m}
    return gpd.GeoDataFrame(columns, geometry=points, crs=CRS)
