"""The land that each exit drains: that which lies nearer to its streets than to any other street in danger."""

import numpy as np
import pandas as pd
import shapely

from ....spec.analyses.escape import AREAS, UNKNOWN, ZONE
from ...arrays import Ints, Objects, offsets_of
from ...shapes import as_area
from ...storage.geopackage import make_table
from .exits import EscapeExits
from .inputs import EscapeInputs
from .street_directions import StreetStretches

STEP_M = 60.0  # between the points along the streets whose Voronoi cells make the areas
MOST_POINTS = 20_000  # on more streets than these cover, the points lie farther apart
MARGIN_M = 150.0  # around the outermost streets, so that no area runs far out to sea
JITTER_M = 0.5  # points of a true grid lie on common circles, which leaves their cells undecided


def zone_table(inputs: EscapeInputs) -> pd.DataFrame:
    """Draw all unsafe zones as one."""
    outline = inputs.ground.outline
    shape = as_area(shapely.transform(outline, inputs.network.view.roads.projection.back))
    return make_table(ZONE, np.array([shape]), area_km2=[outline.area / 1e6])


def unknown_table(inputs: EscapeInputs, unknown: Objects) -> pd.DataFrame:
    """Draw the ground beyond the rasters' wet edges, as far as it lies around the roads."""
    if not len(unknown):
        return make_table(UNKNOWN)
    roads, network = inputs.network.view.roads, inputs.network
    around = shapely.buffer(shapely.box(*shapely.total_bounds(roads.shapes)), MARGIN_M, join_style="mitre")
    ground = shapely.difference(shapely.intersection(shapely.union_all(unknown), around), inputs.ground.outline)
    shape = as_area(shapely.transform(ground, roads.projection.back))
    road_km = network.length_m @ inputs.ground.patches.unknown / 1000
    return make_table(UNKNOWN, np.array([shape]), road_km=[road_km]) if shape else make_table(UNKNOWN)


def area_table(inputs: EscapeInputs, stretches: StreetStretches, exits: EscapeExits) -> pd.DataFrame:
    """Draw the areas. They only illustrate: no figure is counted by them."""
    xy, owner = _street_points(inputs, stretches, exits.of_root[stretches.root])
    if len(xy) < 2 or (owner < 0).all():
        return make_table(AREAS)
    points = shapely.multipoints(xy)
    land = shapely.intersection(inputs.ground.outline, shapely.buffer(shapely.convex_hull(points), MARGIN_M))
    cells = shapely.get_parts(shapely.voronoi_polygons(points, extend_to=land, ordered=True))
    order = np.argsort(owner, kind="stable")[np.count_nonzero(owner < 0) :]
    drained, counts = np.unique(owner[order], return_counts=True)
    groups = np.split(cells[order], offsets_of(counts)[1:-1])
    shapes = shapely.make_valid(np.array([shapely.coverage_union_all(group) for group in groups]), method="structure")
    shapes = shapely.transform(shapely.intersection(shapes, land), inputs.network.view.roads.projection.back)
    shapes = np.array([as_area(shape) for shape in shapes], dtype=object)
    drained, shapes = drained[~shapely.is_missing(shapes)], shapes[~shapely.is_missing(shapes)]
    people = {"people": exits.people[drained]} if inputs.points else {}
    return make_table(AREAS, shapes, exit=exits.names[drained], street_km=exits.street_km[drained], **people)


def _street_points(inputs: EscapeInputs, stretches: StreetStretches, exit_of: Ints) -> tuple[np.ndarray, Ints]:
    """Space points evenly along the stretches laid end to end. Return them in the roads' metres, with their exits."""
    roads, ends_m = inputs.network.view.roads, np.cumsum(stretches.length_m)
    total_m = ends_m[-1] if len(ends_m) else 0.0
    step_m = max(STEP_M, total_m / MOST_POINTS)
    along_m = np.arange(step_m / 2, total_m, step_m)
    on = np.searchsorted(ends_m, along_m)
    at = stretches.end[on] - (ends_m[on] - along_m) / stretches.length_m[on] * (stretches.end - stretches.start)[on]
    xy = roads.places(inputs.network.pieces.link[stretches.piece[on]], at)
    return xy + np.random.default_rng(0).uniform(-JITTER_M, JITTER_M, xy.shape), exit_of[on]
