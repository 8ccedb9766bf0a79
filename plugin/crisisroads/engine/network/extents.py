"""Ground that a hazard's data does not cover.

A raster tells nothing beyond its extent. Where its zones reach that extent's edge, the edge is *wet*, and the hazard
goes on by an unknown distance. Ground outside the extent is *unknown* if the nearest stretch of the edge is wet. Beyond
a dry edge it counts as dry, as does all ground outside a zone that was drawn.

Extents that lie side by side are tiles of one source, and have no edge between them. One that lies over another is
another model or another hazard. It ends the other's wet edge only where its own zone carries on from there.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from ...spec.text import tr
from ..arrays import Bools, Floats, Ints, Objects, components
from ..shapes import as_area, as_lines
from .roads import Roads

EDGE_M = 0.5  # outlines this close are the same line, whatever the projection did to them
TILE_OVERLAP = 0.5  # tiles share less than this of the smaller one's area
EDGE_POINTS = 1000  # about so many points along an edge tell which stretch is nearest
REACH_M = 5000  # unknown ground is outlined this far around the roads
LEAST_UNKNOWN_M = 5  # less road than this on unknown ground is rounding


@dataclass(frozen=True)
class WetEdge:
    """One source whose zones reach its edge, with roads beyond. The unknown ground is in the roads' metres."""

    zones: Ints  # positions among those that were given
    unknown: shapely.Geometry  # it overlaps the zones by a hair, so that no road slips between
    covered_km: float
    total_km: float

    def warning(self, name: str) -> str:
        """Say how little the source covers, given the name of one of its zones."""
        covered, total = round(self.covered_km, 1), round(self.total_km, 1)
        if covered < total:
            text = tr(
                "The raster of “{name}” covers only {covered} of {total} km of roads, and the hazard reaches its edge."
            )
        else:
            text = tr("The raster of “{name}” misses a few roads, and the hazard reaches its edge there.")
        advice = tr("What lies beyond is unknown, not safe. Add the rest of the model, or draw how far the zone goes.")
        return text.format(name=name, covered=f"{covered:,g}", total=f"{total:,g}") + " " + advice


def closes_roads(effects: Floats) -> Bools:
    """Tell which zones close roads, given a row for each of `ZONE_EFFECTS`. One with no effect at all does."""
    return np.asarray(np.isnan(effects).all(axis=0) | (effects[0] == 1) | (effects[1] == 0))


def wet_edges(roads: Roads, zones: Objects, extents: Objects, closes: Bools) -> list[WetEdge]:
    """Find the sources that end too soon.

    `zones` are valid shapes in the roads' metres, `extents` their sources' as WKT in degrees, or None, and `closes`
    tells which zones close roads. If some zones of a source do, only those make its edge wet.
    """
    code, texts = pd.factorize(extents)
    areas = np.array([as_area(shapely.from_wkt(str(text), on_invalid="ignore")) for text in texts], dtype=object)
    areas = shapely.make_valid(shapely.transform(areas, roads.projection), method="structure")
    source = _sources(areas)
    found = []
    for k in np.unique(source[shapely.area(areas) > 0]):
        own = np.append(source, -1)[code] == k
        wet, others = (own & closes, ~own & closes) if closes[own].any() else (own, ~own)
        extent = shapely.union_all(shapely.buffer(areas[source == k], EDGE_M, join_style="mitre"))
        found.append(_wet_edge(roads, extent, np.flatnonzero(wet), zones, zones[others]))
    return [edge for edge in found if edge]


def _sources(extents: Objects) -> Ints:
    """Number the extents so that the tiles of one source share a number."""
    one, other = shapely.STRtree(extents).query(extents, "dwithin", 2 * EDGE_M)
    shared = shapely.area(shapely.intersection(extents[one], extents[other]))
    tiles = shared < TILE_OVERLAP * np.minimum(shapely.area(extents[one]), shapely.area(extents[other]))
    return components(one[tiles], other[tiles], len(extents))


def _wet_edge(roads: Roads, extent: shapely.Geometry, wet: Ints, zones: Objects, others: Objects) -> WetEdge | None:
    """`extent` is wider than the source by `EDGE_M`."""
    shapely.prepare(extent)
    partly = np.flatnonzero(~shapely.covers(extent, roads.shapes) & ~roads.is_ferry)
    if not len(partly):
        return None
    ring = shapely.boundary(shapely.buffer(extent, -2 * EDGE_M, join_style="mitre"))  # through the outermost cells
    line = _within(ring, zones[wet])
    carried_on = shapely.difference(_within(shapely.buffer(line, 4 * EDGE_M), others), extent)
    if not (line := as_lines(shapely.difference(line, shapely.buffer(carried_on, 4 * EDGE_M)))):
        return None
    line = shapely.line_merge(line)
    around = shapely.buffer(shapely.box(*shapely.total_bounds(roads.shapes)), REACH_M, join_style="mitre")
    beyond = shapely.difference(_nearest_to(line, ring, around), extent)
    shapely.prepare(beyond)
    outside = roads.shapes[partly]
    crosses = shapely.intersects(extent, outside)
    outside[crosses] = shapely.difference(outside[crosses], extent)
    if shapely.length(outside[shapely.intersects(beyond, outside)]).sum() < LEAST_UNKNOWN_M:
        return None
    share = shapely.length(outside) / shapely.length(roads.shapes[partly])
    total_km, missed_km = roads.length_m[~roads.is_ferry].sum() / 1000, np.nansum(share * roads.length_m[partly]) / 1000
    unknown = shapely.union(beyond, shapely.buffer(line, 3 * EDGE_M, cap_style="flat", join_style="mitre"))
    shapely.prepare(unknown)
    return WetEdge(wet, unknown, float(total_km - missed_km), float(total_km))


def _within(shape: shapely.Geometry, zones: Objects) -> shapely.Geometry:
    """Return the part of a shape that lies in any of some zones."""
    return shapely.union_all(shapely.intersection(zones[shapely.intersects(zones, shape)], shape))


def _nearest_to(line: shapely.Geometry, ring: shapely.Geometry, around: shapely.Geometry) -> shapely.Geometry:
    """Return the ground that is nearer to some stretches of a ring than to its rest: their points' Voronoi cells."""
    step_m = ring.length / EDGE_POINTS
    wet, dry = (_points_along(part, step_m) for part in (line, shapely.difference(ring, shapely.buffer(line, EDGE_M))))
    if not len(dry):
        return around
    xy = np.concatenate([wet, dry])
    xy += np.random.default_rng(0).uniform(-0.01, 0.01, xy.shape)  # points of a true grid leave their cells undecided
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(xy), extend_to=around, ordered=True))
    return shapely.union_all(shapely.make_valid(cells[: len(wet)], method="structure"))


def _points_along(lines: shapely.Geometry, step_m: float) -> Floats:
    """Return the middles of the lines' segments, none of which is longer than `step_m`."""
    xy, part = shapely.get_coordinates(shapely.get_parts(shapely.segmentize(lines, step_m)), return_index=True)
    return np.asarray((xy[1:] + xy[:-1])[part[1:] == part[:-1]] / 2)
