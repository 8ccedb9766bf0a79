"""The people in each row of a population, counted once: without densities, enclosing zones and totals."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
import shapely

from ....spec.errors import InputError
from ....spec.layers import MARKS
from ....spec.text import listing, tr
from ...arrays import Bools, Floats, Ints, Objects, least_of_each, sums
from ...shapes import inner_points
from ..numbers import decimal_mark
from ..raster_units import area_m2
from .columns import column_values
from .rows import MarkRows

PEOPLE = replace(MARKS["evacuees"].field("people"), kind="real")  # estimates come in fractions
NESTED = 0.9  # of a zone lies in one that holds it, though their borders were drawn apart
SAME_TOTAL = 0.01  # by how much a total may differ from the sum of its rounded rows
SURE_TOTAL_FROM = 5  # a first or last row that is the sum of so many others is no coincidence

_DENSITY = re.compile(r"densi|(?<![a-z])dens|popdens|dichte|تراکم|密度")
_OF_PEOPLE = re.compile(r"pop|pob|people|person|resid|hab|einw|bevölk|جمعیت|نفر|人口")
_TOTAL = (
    r"(?i)\b(?:(?:sub|grand)?-?tota(?:l|ls|les|le|ux)|sum|suma|soma|somme|summe|(?:ins)?gesamt|جمع|مجموع)\b|合計|总计"
)


def people_of(rows: MarkRows, shapes: Objects) -> Floats:
    """Read each row's people. A density is multiplied by its zone's area."""
    column = rows.columns[PEOPLE.name]
    values = np.nan_to_num(np.array(column_values(PEOPLE, rows, decimal_mark(rows.cells(PEOPLE.name))), float))
    unit_m2 = _density_unit_m2(column)
    if not unit_m2 and not _DENSITY.search(column.lower()):
        return values
    equal_area = pyproj.Proj(proj="cea", ellps="WGS84")
    zone_m2 = np.nan_to_num(shapely.area(shapely.transform(shapes, equal_area, interleaved=False)))
    if not unit_m2 or not zone_m2.any():
        text = tr(
            "{source}: “{column}” is a density, not a number of people. Choose a column of counts "
            "(--field people=COLUMN). For polygons, a density will do if its name has the unit, as pop_km2 has."
        )
        raise InputError(text.format(source=rows.source, column=column))
    people = values * zone_m2 / unit_m2
    text = tr("{source}: the density “{column}” was multiplied by each zone's area, which gives {n:,.0f} people.")
    rows.warn(text, column=column, n=people.sum())
    return people


def density_column(columns: list[str]) -> str | None:
    """Guess a column of people to a unit of area."""
    named = (column for column in columns if _DENSITY.search(column.lower()) or _OF_PEOPLE.search(column.lower()))
    return next(filter(_density_unit_m2, named), None)


def _density_unit_m2(column: str) -> float | None:
    return area_m2(re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=pop)|(?<=dens))", " ", column))


def counted_once(rows: MarkRows, shapes: Objects, people: Floats) -> tuple[Objects, Floats]:
    """Return each row's own ground and people: those that no smaller zone, and no other row, stands for."""
    shapes, own = _without_nested(rows, shapes, people)
    own[_is_total(rows, shapes, own)] = 0
    if (twice := own < people).any():
        text = tr(
            "{source}: these rows include the people of others, so {n:,.0f} people were counted only once: {rows}."
        )
        rows.warn(text, n=(people - own).sum(), rows=listing(rows.labels(twice)))
    return shapes, own


def zones_counted_once(people: list[int | None], rows: MarkRows) -> list[int | None]:
    """Do the same for zones that each become one point. People who are not given stay so."""
    shapes = rows.table.geometry.to_numpy()
    if not (shapely.area(shapes) > 0).any():
        return people
    own = counted_once(rows, shapely.make_valid(shapes), np.nan_to_num(np.array(people, dtype=np.float64)))[1]
    return [None if given is None else round(number) for given, number in zip(people, own.tolist(), strict=True)]


def _without_nested(rows: MarkRows, shapes: Objects, people: Floats) -> tuple[Objects, Floats]:
    """Leave each zone the people that the zones within it lack, on the ground that they leave."""
    shapes, own, total, area = shapes.copy(), people.copy(), people.copy(), shapely.area(shapes)
    inner, outer, is_doubtful = _nesting(shapes, people)
    whole = shapes.copy()
    parts_of = pd.Series(inner).groupby(outer).agg(list)
    for zone in sorted(parts_of.index, key=lambda zone: (area[zone], people[zone], zone)):
        parts = parts_of[zone]
        rest, within = shapely.difference(whole[zone], shapely.union_all(whole[parts])), total[parts].sum()
        has_rest = rest.area > (1 - NESTED) * area[zone]
        # A district that has fewer people than the town in its midst does not include them.
        is_apart = has_rest and people[zone] < NESTED * within
        own[zone] = people[zone] if is_apart else max(people[zone] - within, 0)
        total[zone] = own[zone] + within
        if has_rest:
            shapes[zone] = rest
    if is_doubtful.any():
        text = tr(
            "{source}: these zones overlap others, and the people of both count: {rows}. If they are the same people, "
            "choose the rows to keep (--keep COLUMN=VALUE)."
        )
        rows.warn(text, rows=listing(rows.labels(is_doubtful)))
    return shapes, own


def _nesting(shapes: Objects, people: Floats) -> tuple[Ints, Ints, Bools]:
    """Pair each zone with the smallest that holds it. Also tell which zones overlap in some other way.

    Of zones with one outline, one holds the others only if it repeats them or is their total: they may be age groups.
    """
    area = np.nan_to_num(shapely.area(shapes))
    zones = np.flatnonzero((area > 0) & (people > 0))
    outer, inner = zones[shapely.STRtree(shapely.points(inner_points(shapes[zones]))).query(shapes[zones], "contains")]
    rank = np.argsort(np.lexsort((people, area)))
    inner, outer = inner[rank[inner] < rank[outer]], outer[rank[inner] < rank[outer]]
    shared = shapely.area(shapely.intersection(shapes[inner], shapes[outer]))
    is_same = shared > (1 - SAME_TOTAL) * area[outer]
    is_sum = _about(people, sums(outer[is_same], people[inner[is_same]], len(people)))
    holds = (shared >= NESTED * area[inner]) & (~is_same | is_sum[outer] | _about(people[outer], people[inner]))
    first = np.flatnonzero(holds)[least_of_each(inner[holds], rank[outer[holds]])] if holds.any() else inner[:0]
    is_doubtful = np.zeros(len(shapes), dtype=bool)
    is_doubtful[inner[~holds & (shared > (1 - NESTED) * area[inner])]] = True
    is_doubtful[inner[first[is_same[first]]]] = False
    return inner[first], outer[first], is_doubtful


def _about(one: Floats, other: Floats) -> Bools:
    return (np.abs(one - other) <= SAME_TOTAL * one) & (one > 0)


def _is_total(rows: MarkRows, shapes: Objects, people: Floats) -> Bools:
    """Find the points and unplaced rows that add up all the others, or those just above or below them."""
    is_unplaced, may_be = shapely.is_missing(shapes) | shapely.is_empty(shapes), ~(shapely.area(shapes) > 0)
    is_named = np.zeros(len(people), dtype=bool)
    for column in [*filter(None, [rows.columns.get("name")]), *rows.unused()]:
        if not pd.api.types.is_numeric_dtype(cells := rows.table[column][may_be]):
            is_named[may_be] |= np.array([re.search(_TOTAL, str(cell)) for cell in cells.tolist()], dtype=bool)
    if is_named.any():
        run = np.cumsum(is_named)
        of_run = sums(run, people * ~is_named, len(people) + 1)
        adds_up = _about(people, of_run[run - 1]) | _about(people, of_run[run]) | _about(people, of_run.sum())
        return is_named & (adds_up | (is_unplaced & (people >= people[~is_named].max(initial=0))))
    others = np.count_nonzero(people) - 1
    is_sum = may_be & (np.abs(2 * people - people.sum()) < 0.5) & (others > 1)
    is_sure = is_sum & (
        is_unplaced | (others >= SURE_TOTAL_FROM) & np.isin(np.arange(len(people)), (0, len(people) - 1))
    )
    if (is_sum & ~is_sure).any():
        text = tr("{source}: {rows} has as many people as all other rows together. If it is their total, delete it.")
        rows.warn(text, rows=listing(rows.labels(is_sum)))
    return is_sure
