"""Where the rows of a table are: which columns, in which order and in which coordinate system."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pyproj
import shapely

from ....spec.errors import InputError
from ....spec.layers import CRS, SHAPE_MARKS
from ....spec.sources import END_FIELDS
from ....spec.text import listing, tr
from ...arrays import Bools, Floats, Objects
from ...network.roads import Roads
from ...shapes import inner_points, points_at
from ..crs import parse_crs, to_lonlat
from ..numbers import as_text, is_no_data
from .coordinates import coordinate
from .notations import Notation, mostly, numbers_in, packed_notations, whole_places
from .rows import MarkRows

MARGIN_DEGREES = 0.05
SAME_PLACE_DEGREES = 1e-4  # about 10 m
SHAPE_LAYERS = ("blocked", *SHAPE_MARKS)  # those that take lines or areas


@dataclass(frozen=True)
class Town:
    """The box around a plan's roads, the coordinate system that they came in, and a way to load them."""

    bounds: tuple[float, float, float, float]
    source_crs: str | None = None
    roads: Callable[[], Roads] | None = None

    def holds(self, lonlat: Floats) -> Bools:
        """Tell which points lie in the box or near it."""
        low, high = np.array(self.bounds[:2]) - MARGIN_DEGREES, np.array(self.bounds[2:]) + MARGIN_DEGREES
        return np.asarray(((lonlat >= low) & (lonlat <= high)).all(axis=1))

    def box_in(self, system: pyproj.CRS) -> Floats:
        """Return the least and the greatest coordinates, in some system, of the ground that it holds."""
        box = np.array(self.bounds) + np.array([-1, -1, 1, 1]) * MARGIN_DEGREES
        with suppress(pyproj.exceptions.ProjError):
            return np.reshape(pyproj.Transformer.from_crs(CRS, system, always_xy=True).transform_bounds(*box), (2, 2))
        return np.full((2, 2), np.nan)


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


@dataclass(frozen=True)
class _Reading:
    """One way to place a table's rows: by these `columns`, of which a single one holds `shapes`."""

    columns: tuple[str, ...]
    notation: Notation
    order: AxisOrder
    fitting: int  # the rows that it puts in the town
    is_read: bool  # whether any row has numbers there, even if they are nowhere on Earth
    shapes: Objects | None = None

    @classmethod
    def of(
        cls, columns: tuple[str, ...], xy: Floats, notation: Notation, town: Town, shapes: Objects | None = None
    ) -> "_Reading":
        order = AxisOrder.of(to_lonlat(xy, notation.system), to_lonlat(xy[:, ::-1], notation.system), town)
        return cls(
            columns, notation, order, int(town.holds(order.lonlat).sum()), bool(np.isfinite(xy).all(1).any()), shapes
        )

    def geometry(self) -> Objects:
        """Return each row's shape in degrees, or None."""
        if self.shapes is None:
            return points_at(self.order.lonlat)
        shapes, step = (
            np.where(np.isnan(self.order.lonlat[:, 0]), np.array(None), self.shapes),
            -1 if self.order.swapped else 1,
        )
        return shapely.transform(shapes, lambda xy: to_lonlat(xy[:, ::step], self.notation.system))


def locate_rows(rows: MarkRows, town: Town) -> tuple[Objects, Objects]:
    """Place each row in longitude and latitude, by the reading that puts most rows in the town.

    The columns that are named as coordinates come first, and then any whose values fit. Return the geometries, and for
    the rows that have none, what is written in its place.
    """
    columns, source, crs, plain = rows.columns, rows.source, rows.options.crs, _plain_notations(rows, town)
    pairs = [(columns[x], columns[y]) for x, y in (("lon", "lat"), ("x", "y")) if x in columns and y in columns]
    named = [columns[name] for name in ("lon", "lat", "x", "y", "wkt") if name in columns]
    is_chosen = any(rows.options.fields.get(name) for name in ("lon", "lat", "x", "y", "wkt"))
    searched = named if is_chosen else [*named, *rows.unused()]
    readings = [reading for pair in pairs for reading in _pair_readings(rows, pair, plain, town)]
    if not any(reading.fitting for reading in readings) or rows.layer.name in SHAPE_LAYERS:
        readings += _cell_readings(rows, searched, plain, town)
    if not any(reading.fitting for reading in readings):
        readings += _fitting_pairs(rows, searched, plain, town) or _fitting_pairs(
            rows, searched, packed_notations(), town
        )
    if not readings:
        text = tr(
            "{source} has no coordinate columns, and none whose values lie near the roads. If they are in another "
            "system, name it (--crs). Addresses must be turned into coordinates first. Its columns are: {columns}."
        )
        raise InputError(text.format(source=source, columns=listing(rows.table.columns, 20)))

    best = max(readings, key=lambda reading: (reading.fitting, reading.is_read))
    shapes, where = best.geometry(), f"{source} ({', '.join(best.columns)})"
    unread = rows.table[list(best.columns)][shapely.is_missing(shapes)].itertuples(index=False)
    written = np.full(len(shapes), "", dtype=object)
    written[shapely.is_missing(shapes)] = [
        ", ".join(as_text(cell) or "" for cell in row if not is_no_data(cell))[:80] for row in unread
    ]
    if any(written) and not best.is_read:
        text = tr("{source}: “{value}” cannot be read as coordinates. Write them like 35.7012 or 35°42'04\"N.")
        raise InputError(text.format(source=where, value=next(filter(None, written))))
    if not best.fitting and (shapely.is_missing(shapes).all() or not (crs or "lon" in columns)):
        text = tr(
            "No row of {source} has coordinates near the roads, read either way round. If they are not "
            "longitude and latitude, name their coordinate system (--crs)."
        )
        raise InputError(text.format(source=source), ask="crs")
    if not set(best.columns) <= set(named):
        columns |= dict(zip(("wkt",) if best.shapes is not None else ("lon", "lat"), best.columns, strict=True))
    _warn_of_reading(replace(rows, source=where), best, readings if not pairs else [])
    return _with_other_shapes(shapes, best, readings, rows), written


def locate_ends(rows: MarkRows, town: Town) -> Objects | None:
    """Find each row's second place, if the table has one: in the columns named for it, or in any whose values fit."""
    fields, plain = [item.name for item in END_FIELDS], _plain_notations(rows, town)
    named = [rows.columns[name] for name in fields if name in rows.columns]
    if not named and any(name in rows.options.fields for name in fields):
        return None  # the user has said that there is none
    searched = named if len(named) == 2 else [*named, *rows.unused()]
    readings = _fitting_pairs(rows, searched, plain, town) or _cell_readings(rows, searched, plain, town)
    readings = readings or _fitting_pairs(rows, searched, packed_notations(), town)
    best = max(readings, key=lambda reading: reading.fitting, default=None)
    if best is None or not best.fitting:
        return None
    ends = points_at(best.order.lonlat)
    if len(named) < 2 and (shapely.distance(rows.table.geometry.to_numpy(), ends) > SAME_PLACE_DEGREES).any():
        rows.columns |= dict(zip(fields, best.columns, strict=False))
        text = tr("{source}: {columns} gave each closure's other end, and the road between its ends is shut.")
        rows.warn(text, columns=listing(f"“{column}”" for column in best.columns))
    return ends


def _plain_notations(rows: MarkRows, town: Town) -> list[Notation]:
    degrees = Notation(pyproj.CRS(CRS))
    if rows.options.crs:
        return [Notation(parse_crs(rows.options.crs)), degrees]
    if not town.source_crs or (system := parse_crs(town.source_crs)).equals(CRS):
        return [degrees]
    note = tr("{source}: the coordinates were read in the roads' own system, {crs}.")
    return [degrees, Notation(system, note=note.replace("{crs}", system.name))]


def _pair_readings(
    rows: MarkRows, pair: tuple[str, str], notations: Sequence[Notation], town: Town
) -> Iterator[_Reading]:
    xy = np.column_stack([numbers_in(rows.table[column]) for column in pair])
    return (_Reading.of(pair, xy, notation, town) for notation in notations)


def _cell_readings(rows: MarkRows, columns: Sequence[str], notations: Sequence[Notation], town: Town) -> list[_Reading]:
    """Read each of the columns that hold whole places or shapes."""
    found = ((column, whole_places(rows.table[column], sum(town.bounds[1::2]) / 2)) for column in columns)
    return [
        _Reading.of((column,), inner_points(shapes), notation, town, shapes)
        for column, shapes in found
        if shapes is not None
        for notation in notations
    ]


def _fitting_pairs(rows: MarkRows, columns: Sequence[str], notations: Sequence[Notation], town: Town) -> list[_Reading]:
    """Find the pairs of columns whose values, in some notation, put rows in the town. Neighbours come first."""
    numeric = (name for name in columns if mostly(rows.table[name], lambda cell: not np.isnan(coordinate(cell))))
    numbers, readings = {name: numbers_in(rows.table[name]) for name in numeric}, []
    for notation in notations:
        box, on_axis = town.box_in(notation.system), []
        for low, high in box.T:
            decoded = {name: notation.decode(values, (low + high) / 2) for name, values in numbers.items()}
            on_axis.append({name: at for name, at in decoded.items() if ((low <= at) & (at <= high)).any()})
        pairs = [(x, y) for x, y in permutations(numbers, 2) if x in on_axis[0] and y in on_axis[1]]
        for x, y in sorted(pairs, key=lambda pair: abs(columns.index(pair[0]) - columns.index(pair[1]))):
            xy = np.column_stack([on_axis[0][x], on_axis[1][y]])
            if not notation.system.is_geographic or (xy % 1 > 0).any():  # counts may fit by chance, in whole degrees
                readings.append(_Reading.of((x, y), xy, notation, town))
    readings = [reading for reading in readings if reading.fitting]
    return [reading for reading in readings if (reading.order.lonlat % 1 > 0).any(axis=0).all()] or readings


def _warn_of_reading(rows: MarkRows, best: _Reading, readings: Sequence[_Reading]) -> None:
    """Say what is unusual in the reading that was taken, and name another that fits as well but differs."""
    best.order.warn(rows)
    if best.notation.note:
        rows.warn(best.notation.note)
    for other in readings if rows.layer.name not in SHAPE_LAYERS else ():
        apart = np.abs(other.order.lonlat - best.order.lonlat) > SAME_PLACE_DEGREES
        if other.fitting == best.fitting and other.notation is best.notation and apart.any():
            text = tr("{source}: {columns} would place the rows near the roads too. If so, choose them (--field).")
            rows.warn(text, columns=listing(f"“{column}”" for column in other.columns))
            return


def _with_other_shapes(shapes: Objects, best: _Reading, readings: Sequence[_Reading], rows: MarkRows) -> Objects:
    """Take a row's line or area from another column, where a form asks for a point, a trace or a shape."""
    for other in readings if rows.layer.name in SHAPE_LAYERS else ():
        if other is not best and other.fitting and other.shapes is not None:
            drawn = other.geometry()
            is_fuller = shapely.get_dimensions(drawn) > np.maximum(shapely.get_dimensions(shapes), 0)
            is_only = shapely.is_missing(shapes) & ~shapely.is_missing(drawn)
            shapes = np.where(is_fuller | is_only, drawn, shapes)
    return shapes
