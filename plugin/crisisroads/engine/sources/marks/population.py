"""Evacuee points from a population layer and the area to be cleared."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from ....spec.errors import InputError
from ....spec.layers import CELL_M, CRS, MARKS
from ....spec.scenarios import holding
from ....spec.text import listing, tr
from ...arrays import Bools, Floats, Objects, least_of_each, ranks_of, sums
from ...monitor import Monitor
from ...network.imported_area import imported_area
from ...network.roads import Roads
from ...shapes import as_area, inner_points
from ...storage.plan import plain_rows, read_layer
from ..crs import lonlat_geometry
from ..files import OpenOptions, names_file
from ..opening import read_table
from .geometries import locate, set_aside_unplaced
from .guessing import guess_columns
from .locations import Town
from .options import MarkOptions
from .population_counts import PEOPLE, counted_once, density_column, people_of
from .reading import ReadMarks, convert_marks
from .row_filters import filter_rows, warn_of_filters
from .rows import UNREAD, MarkRows

ROADSIDE_M = 200  # the outermost roads serve the homes this far beyond them
WALK_M = 1000  # and those this far beyond, if they are in the area to be cleared
OUTSKIRTS_M = 3000  # unless the import states its area, a zone that ends this near may be the town's own fields or sea
NEGLIGIBLE = 0.05  # of the area's people: if no more may live beyond the roads, they all stay in the plan
MOSTLY = 0.75  # a zone of which this much lies among the roads has only a fringe beyond them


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


def evacuee_points(
    rows: MarkRows, area: shapely.Geometry, roads: Roads, town: Town, imported_wkt: str | None = None
) -> ReadMarks:
    """Spread each zone's people along its streets, keep those in the area, and gather them by grid cell.

    A zone with no street is taken as evenly settled, and a point as one home. `imported_wkt` is the area that the
    roads' import stated.
    """
    options = rows.options
    rows.columns = guess_columns(replace(rows, layer=replace(rows.layer, fields=(rows.layer.field("name"), PEOPLE))))
    if PEOPLE.name not in rows.columns:
        if not (density := density_column(rows.unused())):
            text = tr("{source} has no column of people. Choose one (--field people=COLUMN).")
            raise InputError(text.format(source=rows.source))
        rows.columns[PEOPLE.name] = density
    locate(rows, town)
    doubtful = filter_rows(rows)
    shapes = shapely.make_valid(rows.table.geometry.to_numpy())
    counted = people_of(rows, shapes)
    shapes, people = counted_once(rows, shapes, counted)
    counts = ~((people == 0) & (counted > 0))
    rows.table, shapes, people = rows.table[counts], shapes[counts], people[counts]
    lost = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    set_aside_unplaced(rows, lost, rows.table[UNREAD].to_numpy(dtype=object), tr("It has no readable location."))
    if not (shapely.area(shapes) > 0).any():  # zones are only ever counted twice by overlapping
        warn_of_filters(rows, doubtful)

    lonlat, weight = _homes(rows, shapes[~lost], people[~lost], area, roads, imported_wkt)
    if weight.sum() <= 0.5:
        raise InputError(tr("Nobody in {source} lives inside the area.", source=rows.source))
    points = _gather(lonlat[weight > 0], weight[weight > 0], roads, CELL_M.check(options.cell_m))
    marks = convert_marks(replace(rows, table=points, options=MarkOptions(scenario=options.scenario)), town)
    added = int(points["people"].sum())
    rest = max(round(people.sum()) - added, 0)
    listed = min(round(people[lost].sum()), rest)
    totals = {"added": added, "outside": rest - listed, "listed": listed}
    return replace(marks, rejected=rows.rejected, filters=rows.filters, people=totals)


def _homes(
    rows: MarkRows, shapes: Objects, people: Floats, area: shapely.Geometry, roads: Roads, imported_wkt: str | None
) -> tuple[Floats, Floats]:
    """Return the spots at which the rows' people live, and how many of the area's live at each."""
    spots, length_m = _street_samples(roads)
    is_zone = shapely.area(shapes) > 0
    zone, spot = shapely.STRtree(spots).query(np.where(is_zone, shapes, np.array(None)), predicate="intersects")
    street_m = sums(zone, length_m[spot], len(shapes))
    weight = people[zone] * length_m[spot] / street_m[zone] * shapely.intersects(area, spots[spot])
    in_area = sums(zone, weight, len(shapes))
    share, is_doubtful = _share_among_roads(np.where(in_area > 0, shapes, np.array(None)), area, roads, imported_wkt)
    if in_area @ (1 - share) > NEGLIGIBLE * in_area.sum():
        _warn_of_far_zones(rows, people * (1 - share), is_doubtful)
        weight *= np.where(is_doubtful, 1, share)[zone]
    bare = np.flatnonzero((street_m == 0) & shapely.intersects(area, shapes))
    parts = shapely.intersection(shapes[bare], area)
    inside = np.divide(shapely.area(parts), shapely.area(shapes[bare]), out=np.ones(len(bare)), where=is_zone[bare])
    lonlat = np.concatenate([shapely.get_coordinates(spots[spot]), inner_points(parts)])
    return lonlat, np.concatenate([weight, people[bare] * inside])


def _share_among_roads(
    zones: Objects, area: shapely.Geometry, roads: Roads, imported_wkt: str | None
) -> tuple[Floats, Bools]:
    """Return the share of each zone that lies where roads were imported, and whether the rest may well be empty."""
    imported, is_stated = imported_area(roads, imported_wkt)
    near, within_walk, outskirts = (
        shapely.make_valid(shapely.transform(shapely.segmentize(imported.buffer(m), 1000), roads.projection.back))
        for m in (ROADSIDE_M, WALK_M, OUTSKIRTS_M)
    )
    known = shapely.union(near, shapely.intersection(within_walk, area))
    shapely.prepare(known)
    share, partly = np.ones(len(zones)), ~shapely.covers(known, zones) & ~shapely.is_missing(zones)
    share[partly] = shapely.area(shapely.intersection(zones[partly], known)) / shapely.area(zones[partly])
    return np.where(share < MOSTLY, share, 1), (share < MOSTLY) & shapely.covers(outskirts, zones) & (not is_stated)


def _warn_of_far_zones(rows: MarkRows, beyond: Floats, is_doubtful: Bools) -> None:
    """Name the zones with people `beyond` the roads."""
    if is_doubtful.any():
        text = tr(
            "{source}: much of these zones lies beyond the plan's roads, yet all their people were put on its "
            "streets: {rows}. If people live out there too, import wider roads."
        )
        rows.warn(text, rows=listing(rows.labels(is_doubtful)))
    if (is_far := (beyond > 0) & ~is_doubtful).any():
        text = tr(
            "{source}: these zones reach far beyond the plan's roads: {rows}. By area, {n:,.0f} of their people live "
            "out there, and count as outside. If they must leave too, import wider roads. If nobody lives there, as "
            "at sea, clip the zones first."
        )
        rows.warn(text, rows=listing(rows.labels(is_far)), n=beyond[is_far].sum())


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
