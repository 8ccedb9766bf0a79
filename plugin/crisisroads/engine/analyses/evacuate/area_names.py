"""Words for an evacuation's areas: a name that can be read out, the streets inside, and what bounds each."""

import numpy as np
import pandas as pd
import shapely
from scipy.optimize import linear_sum_assignment

from ....spec.layers import MARKS
from ....spec.text import tr
from ...arrays import Floats, Ints, Objects, sums
from ...network.districts import districts_at
from ...network.roads import Roads
from ...sources.numbers import as_text
from ..common.marks import unique_names
from .area_borders import AreaParams, Borders


def streets_of(roads: Roads, shapes: Objects, params: AreaParams) -> list[list[str]]:
    """List each area's named streets, with first the one that best stands for it: long, and mostly inside it."""
    names = roads.cells("name")
    tree, links = roads.index(pd.notna(names) & ~roads.is_ferry & (roads.column("tunnel") != 1))
    area, item = tree.query(shapes, predicate="intersects")
    # A street that only ends on the boundary is not inside, so each link is judged at three inner points.
    lines, edges = tree.geometries[item], shapely.boundary(shapes)
    shapely.prepare(shapes)
    shapely.prepare(edges)
    points = shapely.line_interpolate_point(lines[:, None], [0.1, 0.5, 0.9], normalized=True)
    along = shapely.dwithin(edges[area, None], points, params.roadside_m / 4)
    inside = shapely.intersects(shapes[area, None], points) & ~along
    table = pd.DataFrame({"area": area, "name": [str(name).strip() for name in names[links[item]]]})
    table["all_m"] = shapely.length(lines)
    is_address = (roads.cells("modes")[links[item]] != "walk") & (roads.column("bridge")[links[item]] != 1)
    table["own_m"] = table["all_m"] * np.where(is_address, 1, 0.1) * (inside.mean(axis=1) + 0.1 * along.mean(axis=1))
    table = table[(inside.any(axis=1) | along[:, 1]) & (table["name"] != "")]
    table = table.groupby(["area", "name"], as_index=False).sum()
    table["score"] = table["own_m"] ** 2 / table.groupby("name")["all_m"].transform("sum")
    return _lists(table, "score", len(shapes))


def bounds_of(borders: Borders, shapes: Objects) -> Objects:
    """Name the main roads and waters that run along each area's boundary, the longest first."""
    params, edges = borders.params, shapely.boundary(shapes)
    step_m = params.least_bound_m / 4
    xy, area = shapely.get_coordinates(shapely.segmentize(edges, step_m), return_index=True)
    length_m = np.hypot(*np.diff(xy, axis=0).T)
    pieces = np.flatnonzero((area[1:] == area[:-1]) & (length_m <= 1.01 * step_m))
    middles = shapely.STRtree(shapely.points((xy[pieces] + xy[pieces + 1]) / 2))
    named = np.flatnonzero(borders.names.astype(bool))
    line, piece = middles.query(borders.lines[named], "dwithin", params.roadside_m)
    table = pd.DataFrame({"piece": pieces[piece], "name": borders.names[named[line]]}).drop_duplicates()
    table = table.assign(area=area[table["piece"]], length_m=length_m[table["piece"]])
    table = table.groupby(["area", "name"], as_index=False).sum()
    found = _lists(table[table["length_m"] >= params.least_bound_m], "length_m", len(shapes))
    return np.array([", ".join(names[: params.most_bounds]) or None for names in found], dtype=object)


def _lists(table: pd.DataFrame, score: str, count: int) -> list[list[str]]:
    found: list[list[str]] = [[] for _ in range(count)]
    table = table.sort_values(score, ascending=False, kind="stable")
    for area, name in zip(table["area"], table["name"], strict=True):
        found[area].append(name)
    return found


def district_name(cell: object) -> str | None:
    """Return a district's name as it is read out, or None if it has none. A bare number is not enough."""
    text = (as_text(cell) or "").strip()
    return f"{tr(MARKS['districts'].singular)} {text}" if text.isdigit() else text or None


def name_areas(
    roads: Roads,
    shapes: Objects,
    streets: list[list[str]],
    xy: Floats,
    people: Ints,
    label: Ints,
    districts: Objects,
    points: Objects,
) -> Objects:
    """Name each area after its district, place, evacuee point or main street, and tell namesakes apart.

    `districts` and `points` have the name of each home's district, or None, and of its evacuee point.
    """
    count, weight = len(shapes), np.maximum(people, 1e-3)
    centres = np.column_stack([sums(label, weight * axis, count) / sums(label, weight, count) for axis in xy.T])
    places = districts_at(shapely.points(xy), roads.districts, roads.projection)
    stems = _commonest(districts, label, weight, count)
    places[pd.Series(places).isin(set(stems))] = None  # outside a district, its name would mislead
    stems = np.where(pd.isna(stems), _commonest(places, label, weight, count), stems)
    point = _commonest(points, label, weight, count)
    alone = sums(label, points != point[label], count) == 0
    made_up = tr(MARKS["evacuees"].singular), tr("Area {n}", n="").strip()
    numbered = np.array([name.rstrip("0123456789() ") in made_up for name in point])
    has_street = np.array([bool(own) for own in streets])
    stems = np.where(pd.isna(stems) & alone & ~(numbered & has_street), point, stems)

    # Areas of the very same homes get one name, and then a number.
    twin = pd.factorize(shapely.to_wkb(shapes))[0]
    first = np.unique(twin, return_index=True)[1]
    names = stems.copy()
    for stem in dict.fromkeys(stems):
        group = first[stems[first] == stem]
        if stem is not None and len(group) == 1:
            continue
        sides, clear = _compass(centres[group])
        taken = {stem}
        for area, side in sorted(zip(group, sides, strict=True), key=lambda pair: len(streets[pair[0]])):
            street = min(streets[area], key=taken.__contains__, default=None)
            taken.add(street)
            if stem is not None and (clear or street is None):
                names[area] = tr("{place} {side}", place=stem, side=side)
            elif stem is not None:
                names[area] = tr("{place}, around {street}", place=stem, street=street)
            elif street is not None or not numbered[area]:
                names[area] = tr("Around {street}", street=street or point[area])
            else:
                names[area] = tr("Town {side}", side=side)
    return unique_names(names[first[twin]].tolist())


def _commonest(values: Objects, label: Ints, weight: Floats, count: int) -> Objects:
    """Return the value that most of each area's people have, or None."""
    table = pd.DataFrame({"area": label, "name": values, "people": weight}).groupby(["area", "name"], as_index=False)
    return np.array([own[0] if own else None for own in _lists(table.sum(), "people", count)], dtype=object)


def _compass(centres: Floats) -> tuple[list[str], bool]:
    """Say on which side of their middle each area lies, and whether those words tell them apart clearly.

    “Centre” does not: people would take it for the town centre.
    """
    words = [tr("north"), tr("east"), tr("south"), tr("west"), tr("centre")]
    words += [tr("north-east"), tr("south-east"), tr("south-west"), tr("north-west")]
    ways = np.array([(0, 1), (1, 0), (0, -1), (-1, 0), (0, 0), (1, 1), (1, -1), (-1, -1), (-1, 1)], dtype=np.float64)
    ways[5:] /= np.sqrt(2)
    offsets = centres - (centres.min(axis=0) + centres.max(axis=0)) / 2
    if len(centres) > 4:  # so that a long, narrow town has all its sides
        offsets = centres.argsort(axis=0).argsort(axis=0) - (len(centres) - 1) / 2
    offsets /= max(np.hypot(*offsets.T).max(), 1.0)
    # The plainer words are preferred, and a word is used again only when it fits far better than a free one.
    misfit = np.linalg.norm(offsets[:, None] - ways, axis=2) + 0.2 * (np.arange(len(ways)) > 4)
    uses = np.repeat(np.arange(len(centres)), len(ways))
    side = linear_sum_assignment(np.tile(misfit, len(centres)) + 0.8 * (uses > 0))[1] % len(ways)
    return [words[i] for i in side], len(centres) <= 4 and len(set(side) - {4}) == len(centres)
