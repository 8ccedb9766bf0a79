"""Where the rows of a table are: which columns, in which order and in which coordinate system."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyproj
import shapely

from ....spec.errors import InputError
from ....spec.layers import CRS
from ....spec.text import listing, tr
from ...arrays import Bools, Floats, Objects
from ...shapes import inner_points, points_at
from ..crs import parse_crs, to_lonlat
from ..numbers import as_text, is_no_data
from .coordinates import coordinate, place
from .rows import MarkRows

MARGIN_DEGREES = 0.05


@dataclass(frozen=True)
class Town:
    """The box around a plan's roads, and the coordinate system that they came in."""

    bounds: tuple[float, float, float, float]
    source_crs: str | None = None

    def holds(self, lonlat: Floats) -> Bools:
        """Tell which points lie in the box or near it."""
        low, high = np.array(self.bounds[:2]) - MARGIN_DEGREES, np.array(self.bounds[2:]) + MARGIN_DEGREES
        return np.asarray(((lonlat >= low) & (lonlat <= high)).all(axis=1))


@dataclass(frozen=True)
class AxisOrder:
    """Coordinates in the order that fits a town. `doubtful` counts the rows that fit only in the other order."""

    lonlat: Floats
    swapped: bool
    doubtful: int

    @classmethod
    def of(cls, as_given: Floats, turned: Floats, town: Town) -> "AxisOrder":
        """Keep the given order unless it fits no row, or the other fits all.

        A count would not do: turned round, Cairo lies in Alexandria, and a national list has more rows in Cairo.
        """
        fits, fits_turned = town.holds(as_given), town.holds(turned)
        only_turned = int((fits_turned & ~fits).sum())
        all_turned = fits_turned[~np.isnan(turned[:, 0]) | fits].all()
        if only_turned and (all_turned or not fits.any()):
            return cls(turned, True, 0)
        return cls(as_given, False, only_turned)

    def warn(self, rows: MarkRows) -> None:
        """Warn of a swap, or of the rows that speak for one."""
        if self.swapped:
            rows.warn(tr("{source}: the coordinates fit the roads only when swapped, and were read so."))
        if self.doubtful:
            text = tr(
                "{source}: the coordinates were read in the order given, but {n:,} rows lie near the roads only "
                "when swapped. Check those rows."
            )
            rows.warn(text, n=self.doubtful)


def place_shapes(shapes: Objects, rows: MarkRows, town: Town) -> Objects:
    """Return shapes that are in degrees, turned round if they were written latitude first."""
    if (shapely.intersects(shapely.box(*town.bounds), shapes) & (shapely.get_dimensions(shapes) > 0)).any():
        return shapes  # a large zone can cover the town and have its middle anywhere
    xy = inner_points(shapes)
    order = AxisOrder.of(xy, xy[:, ::-1], town)
    order.warn(rows)
    return shapely.transform(shapes, lambda lonlat: lonlat[:, ::-1]) if order.swapped else shapes


def locate_rows(rows: MarkRows, town: Town) -> tuple[Objects, Objects]:
    """Place each row in longitude and latitude, by the reading that puts most rows in the town.

    Return the geometries, and for the rows that have none, what is written in its place.
    """
    table, columns, source, crs, degrees = rows.table, rows.columns, rows.source, rows.options.crs, pyproj.CRS(CRS)
    systems = [parse_crs(crs)] if crs else [degrees, *([parse_crs(town.source_crs)] if town.source_crs else [])]
    pairs = [(columns[x], columns[y]) for x, y in (("lon", "lat"), ("x", "y")) if x in columns and y in columns]
    shapes = None
    found: list[tuple[Floats, tuple[str, ...]]] = [
        (np.array([[coordinate(cell) for cell in table[column]] for column in pair]).T, pair) for pair in pairs
    ]
    if not pairs and "wkt" in columns:
        texts = [re.sub(r"(?i)^SRID=4326;", "", str(cell).strip()) for cell in rows.cells("wkt")]
        if not shapely.is_missing(parsed := shapely.from_wkt(texts, on_invalid="ignore")).all():
            shapes, found = parsed, [(inner_points(parsed), (columns["wkt"],))]
    readings = [
        (xy, system, name)
        for xy, name in found
        for system in ([*systems, degrees] if crs and name[0] == columns.get("lon") else systems)
    ]
    if is_unread := all(np.isnan(xy).any(axis=1).all() for xy, _ in found):
        places = ((_places_in_one_column(table[column], town), (column,)) for column in table)
        whole = [(xy, system, name) for xy, name in places if xy is not None for system in (degrees, *systems)]
        readings, is_unread = [*whole, *readings], not whole
    orders = [
        (AxisOrder.of(to_lonlat(xy, system), to_lonlat(xy[:, ::-1], system), town), system, name)
        for xy, system, name in readings
    ]
    if not orders:
        raise InputError(
            tr(
                "{source} has no coordinate columns. Name them {fields}, or choose them (--field lon=COLUMN "
                "--field lat=COLUMN). Its columns are: {columns}.",
                source=source,
                fields="lon/lat, x/y",
                columns=listing(table.columns, 20),
            )
        )

    order, system, name = max(orders, key=lambda item: town.holds(item[0].lonlat).sum())
    lonlat, located = order.lonlat, ~np.isnan(order.lonlat[:, 0])
    written = np.full(len(table), "", dtype=object)
    unread = table[list(name)][~located].itertuples(index=False)
    written[~located] = [", ".join(as_text(cell) or "" for cell in row if not is_no_data(cell))[:80] for row in unread]
    if any(written) and is_unread:
        text = tr("{source}: “{value}” cannot be read as coordinates. Write them like 35.7012 or 35°42'04\"N.")
        raise InputError(text.format(source=f"{source} ({', '.join(name)})", value=next(filter(None, written))))
    if not town.holds(lonlat).any() and (np.isnan(lonlat).all() or not (crs or "lon" in columns)):
        raise InputError(
            tr(
                "No row of {source} has coordinates near the roads, read either way round. If they are not "
                "longitude and latitude, name their coordinate system (--crs).",
                source=source,
            ),
            ask="crs",
        )
    order.warn(replace(rows, source=f"{source} ({', '.join(name)})"))
    if not crs and system is not degrees:
        rows.warn(tr("{source}: the coordinates were read in the roads' own system, {crs}."), crs=system.name)
    if shapes is None:
        return points_at(lonlat), written
    shapes[~located] = None
    return shapely.transform(shapes, lambda xy: to_lonlat(xy[:, ::-1] if order.swapped else xy, system)), written


def _places_in_one_column(cells: pd.Series, town: Town) -> Floats | None:
    """Read a column of whole places, such as “35.70, 51.42”. None unless most of its first cells are such."""
    tried, lat = [cell for cell in cells if not is_no_data(cell)][:200], (town.bounds[1] + town.bounds[3]) / 2
    if 2 * sum(not np.isnan(place(cell, lat)[0]) for cell in tried) <= len(tried):
        return None
    return np.array([place(cell, lat) for cell in cells])
