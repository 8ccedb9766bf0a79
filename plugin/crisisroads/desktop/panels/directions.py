"""The directions of the route that was clicked in a result's table."""

from __future__ import annotations

from qgis.core import QgsFeatureRequest, QgsGeometry, QgsPointXY, QgsVectorLayer

from ...common.products.directions import directions, numbered
from ...common.products.route_matching import ON_ROAD_DEGREES, RouteMatcher
from ...common.products.tables import vertices
from ...spec.text import tr
from ..plan.geopackage import values_of

VERTICES_A_QUERY = 8  # the box around a whole route would hold most of a town


def directions_text(roads: QgsVectorLayer, route: QgsGeometry, *, on_foot: bool) -> str:
    """Describe a route, a line for each instruction. Empty if it follows no road."""
    line, near = vertices(bytes(route.asWkb())), {}
    for first in range(0, len(line) - 1, VERTICES_A_QUERY):
        part = QgsGeometry.fromPolylineXY([QgsPointXY(*point) for point in line[first : first + VERTICES_A_QUERY + 1]])
        for road in roads.getFeatures(QgsFeatureRequest(part.boundingBox().buffered(ON_ROAD_DEGREES))):
            if road.id() not in near:
                near[road.id()] = {**values_of(road), "wkb": bytes(road.geometry().asWkb())}
    lines = numbered(directions(RouteMatcher(near.values()), line, on_foot=on_foot))
    return "\n".join([tr("Directions"), *lines]) if lines else ""
