"""The polygons of an evacuation's areas.

The inhabited ground is cut into blocks by main roads, water and district borders. A block goes to the area of its
homes, and is shared by a Voronoi diagram where they belong to several.
"""

import numpy as np
import pandas as pd
import shapely

from ...arrays import Floats, Ints, Objects
from ...shapes import as_area, repaired
from .area_borders import Borders, district_of

GRID_M = 0.01  # lines are rounded to this, so that those that nearly meet close a block


def draw_areas(borders: Borders, spots: Floats, spot: Ints, label: Ints) -> Objects:
    """Return each label's polygons in metres. Home i lies at `spots[spot[i]]`."""
    anchors = borders.anchors(spots)
    anchors = np.where((district_of(borders.districts, anchors) == borders.district)[:, None], anchors, spots)

    # Spots with the same set of labels are drawn together, as one part.
    labels_at: list[set[int]] = [set() for _ in spots]
    for at, own in zip(spot.tolist(), label.tolist(), strict=True):
        labels_at[at].add(own)
    part, label_sets = pd.factorize(np.array([frozenset(labels) for labels in labels_at], dtype=object))

    pieces: list[list[shapely.Geometry]] = [[] for _ in label_sets]
    for block, seeds in _blocks(borders, anchors):
        for owner, piece in _share(block, anchors[seeds], part[seeds]):
            pieces[owner].append(piece)
    # Growing and shrinking joins the pieces without the hairline cracks that a union would leave.
    parts = np.array([shapely.GeometryCollection(own) for own in pieces], dtype=object)
    for step_m in (2 * GRID_M, -2 * GRID_M):
        parts = shapely.buffer(parts, step_m, join_style="mitre")
    parts = np.array([as_area(shape) or shapely.MultiPolygon() for shape in parts], dtype=object)
    parts = _with_homes(parts, spots, part, borders.params.roadside_m / 2)

    of_label: list[list[shapely.Geometry]] = [[] for _ in range(label.max() + 1)]
    for labels, shape in zip(label_sets, parts, strict=True):
        for own in labels:
            of_label[own].append(shape)
    return np.array([own[0] if len(own) == 1 else shapely.union_all(own) for own in of_label], dtype=object)


def _ground(spots: Floats, margin_m: float) -> shapely.Geometry:
    """Return the ground near the homes, with its narrow gaps closed."""
    cell_m = margin_m / 2
    few = spots[np.unique(spots // cell_m, axis=0, return_index=True)[1]]
    wide = shapely.union_all(shapely.buffer(shapely.points(few), margin_m + cell_m, quad_segs=3))
    return wide.buffer(-cell_m, quad_segs=2).simplify(margin_m / 20)


def _blocks(borders: Borders, anchors: Floats) -> list[tuple[shapely.Polygon, Ints]]:
    """Cut the ground into blocks, and return each with the spots among which it is shared."""
    params, district = borders.params, borders.district
    ground = _ground(anchors[district < 0], params.margin_m)
    # An order names a district, so all of it is ordered.
    ground = shapely.union_all([ground, *borders.districts[np.unique(district[district >= 0])]])
    shapely.prepare(ground)
    near = borders.districts[shapely.intersects(ground, borders.districts)]
    lines = shapely.clip_by_rect(
        borders.lines[np.sort(borders.tree.query(ground, predicate="intersects"))], *ground.envelope.buffer(1).bounds
    )
    noded = shapely.union_all([ground.boundary, *lines, *shapely.boundary(near)], grid_size=GRID_M)
    blocks = shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))
    inner = shapely.get_coordinates(shapely.point_on_surface(blocks))
    inside = shapely.contains_xy(ground, *inner.T)
    blocks, inner = blocks[inside], inner[inside]
    outline = ground.boundary.buffer(2 * GRID_M, quad_segs=1)
    shapely.prepare(outline)

    homes, found = shapely.STRtree(shapely.points(anchors)), []
    for block, own, is_dry in zip(
        blocks, district_of(borders.districts, inner), borders.is_dry(blocks, inner), strict=True
    ):
        seeds = homes.query(block, predicate="intersects")
        seeds = seeds[district[seeds] == own]
        if is_dry and (not len(seeds) or block.area < params.border_m * block.length):
            # An empty block at the town's edge is left out, unless homes lie on its road.
            beyond = own < 0 and not len(seeds) and outline.intersects(block)
            reach_m = 2 * params.roadside_m if beyond else params.margin_m
            seeds = homes.query(block, "dwithin", reach_m)
            seeds = seeds[district[seeds] == own]
            if own >= 0 and not len(seeds):
                seeds = np.flatnonzero(district == own)
            elif own < 0:
                seeds = seeds[_same_side(borders, block, anchors[seeds])]
        if len(seeds):
            found.append((block, np.sort(seeds)))
    return found


def _same_side(borders: Borders, block: shapely.Polygon, xy: Floats) -> Ints:
    """Pick the spots that no water or motorway parts from a block."""
    points = shapely.points(xy)
    parted = borders.barriers.query(shapely.shortest_line(points, block), "dwithin", GRID_M)[0]
    if len(parted):  # the barrier may be the block's own edge, so the way must lead on into it
        core = block.buffer(-10 * GRID_M, quad_segs=1)
        parted = borders.barriers.query(shapely.shortest_line(points, core or block), "intersects")[0]
    return np.delete(np.arange(len(xy)), parted)


def _share(block: shapely.Polygon, xy: Floats, owner: Ints) -> list[tuple[int, shapely.Geometry]]:
    """Give each bit of a block to the owner of the nearest of these spots."""
    owners = sorted(set(owner.tolist()))
    if len(owners) == 1:
        return [(owners[0], block)]
    xy, first = np.unique(xy.round(2), axis=0, return_index=True)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(xy), extend_to=block, ordered=True))
    cells = repaired(cells) if len(xy) > 1 else np.array([block])
    return [(own, block.intersection(shapely.union_all(cells[owner[first] == own]))) for own in owners]


def _with_homes(parts: Objects, spots: Floats, part: Ints, radius_m: float) -> Objects:
    """Move the boundaries by a step where homes lie on or beyond them, so that each is inside its own polygon."""
    points, edges = shapely.points(spots), shapely.boundary(parts)
    shapely.prepare(parts)
    shapely.prepare(edges)
    astray = np.flatnonzero(~shapely.contains(parts[part], points) | shapely.dwithin(edges[part], points, 5 * GRID_M))
    if not len(astray):
        return parts
    (near, _), gap_m = shapely.STRtree(points).query_nearest(
        points[astray], exclusive=True, all_matches=False, return_distance=True
    )
    radius = np.full(len(astray), radius_m)
    radius[near] = np.minimum(radius_m, gap_m / 3)
    discs = shapely.buffer(points[astray], radius, quad_segs=1)
    tree, moved = shapely.STRtree(discs), parts.copy()
    for own, shape in enumerate(parts):
        met = tree.query(shape, predicate="intersects")
        others, mine = discs[met[part[astray[met]] != own]], discs[part[astray] == own]
        moved[own] = shape.difference(shapely.multipolygons(others)) if len(others) else shape
        moved[own] = moved[own].union(shapely.multipolygons(mine)) if len(mine) else moved[own]
    return moved
