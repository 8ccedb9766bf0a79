"""The area to download: how it is named, and the outlines by which the servers are asked for it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from ....spec.errors import InputError
from ....spec.text import listing, tr
from ...geometry import LocalProjection
from .osm_water import area_m2

LARGEST_KM2 = 10_000


def parse_area(kind: str, text: str) -> shapely.Geometry:
    """Read a `bbox` or a `polygon`."""
    try:
        if kind == "bbox":
            west, south, east, north = map(float, text.split(","))
            area = shapely.box(west, south, east, north) if west < east and south < north else shapely.Polygon()
        else:
            area = shapely.make_valid(shapely.from_wkt(text), method="structure")
    except (ValueError, shapely.errors.ShapelyError):
        area = shapely.Polygon()
    if not (area.area > 0 and "Polygon" in area.geom_type and shapely.box(-180, -90, 180, 90).covers(area)):
        raise InputError(
            tr(
                "“{text}” is not an area. Give bbox:WEST,SOUTH,EAST,NORTH or polygon:WKT, in degrees.",
                text=text[:80],
            )
        )
    return area


def place_area(place: str, hits: Sequence[Mapping[str, Any]], radius_km: float | None) -> tuple[shapely.Geometry, str]:
    """Return the outline and the name of the best of Nominatim's hits. Another hit's outline must lie around it."""
    if not hits:
        raise InputError(
            tr("OpenStreetMap has no area named “{place}”. Add the country, or use the map's extent.", place=place)
        )
    best, *others = sorted(hits, key=lambda hit: -(hit.get("importance") or 0))
    middle, name = np.array([[float(best["lon"]), float(best["lat"])]]), str(best.get("display_name", place))
    if radius_km:
        circle = shapely.transform(
            shapely.Point(0, 0).buffer(1000 * radius_km, quad_segs=8), LocalProjection(middle).back
        )
        return parse_area("polygon", circle.wkt), tr("{km:g} km around {name}", km=radius_km, name=name)
    for hit in (best, *others):
        if hit.get("geojson", {}).get("type") in ("Polygon", "MultiPolygon"):
            outline = shapely.make_valid(shapely.geometry.shape(hit["geojson"]), method="structure")
            is_town = hit.get("class", "place") in ("place", "boundary")
            if hit is best or (is_town and shapely.intersects_xy(outline, *middle[0])):
                return outline, str(hit.get("display_name", place))
    text = tr(
        "OpenStreetMap knows “{name}” only as a point. Say how far around it to download (--radius-km).", name=name
    )
    if names := [f"“{hit.get('display_name')}”" for hit in others if hit.get("display_name") != name]:
        text += " " + tr("It also found {names}. To take one of those, type its name in full.", names=listing(names, 3))
    raise InputError(text, ask="radius_km")


def area_text(area: shapely.Geometry) -> str:
    """Write an imported area for the plan, to within about 20 m."""
    return str(shapely.to_wkt(area.simplify(0.0002), rounding_precision=6))


def query_parts(area: shapely.Geometry, name: str) -> list[shapely.Geometry]:
    """Group the parts that lie within 0.1° of each other. osmnx asks for the hull of its area, open sea and all."""
    km2 = area_m2(area) / 1e6
    if km2 > LARGEST_KM2:
        raise InputError(
            tr(
                "{name} covers {km2:,.0f} km², and at most {most:,} km² can be downloaded. Choose a smaller "
                "area, or import an .osm.pbf extract.",
                name=name,
                km2=km2,
                most=LARGEST_KM2,
            )
        )
    parts = shapely.get_parts(area)
    if len(parts) == 1:
        return [area]
    groups = shapely.get_parts(shapely.union_all(shapely.buffer(shapely.convex_hull(parts), 0.05)))
    return [shapely.union_all(parts[shapely.intersects(group, parts)]) for group in groups]


def simple_outline(area: shapely.Geometry) -> shapely.Geometry:
    """Return an outline of few corners that holds all of an area."""
    outline, slack = area, 0.0005
    area = area.convex_hull if area.geom_type == "MultiPolygon" else shapely.Polygon(area.exterior)
    while shapely.get_num_coordinates(outline) > 60:  # the query for places repeats the outline for every tag
        outline, slack = area.simplify(slack).buffer(2.1 * slack, quad_segs=2).simplify(slack), 2 * slack
    return outline
