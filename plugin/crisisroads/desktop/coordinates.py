"""Coordinate systems: the plan's degrees, a town's metres, and going from one system to another."""

from __future__ import annotations

import math
from collections.abc import Iterable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
)

from ..spec.errors import InputError
from ..spec.layers import CRS
from ..spec.text import tr

_EQUATOR_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669438


def _transformed(
    geometry: QgsGeometry, source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem
) -> QgsGeometry:
    """Return a geometry in another coordinate system."""
    if not (source.isValid() and target.isValid()):
        raise InputError(tr("The project has no coordinate system. Choose one in the project's properties."))
    copy = QgsGeometry(geometry)
    copy.transform(QgsCoordinateTransform(source, target, QgsProject.instance()))
    return copy


def in_degrees(geometry: QgsGeometry, source: QgsCoordinateReferenceSystem) -> QgsGeometry:
    """Return a geometry in a plan's longitude and latitude."""
    return _transformed(geometry, source, QgsCoordinateReferenceSystem(CRS))


def from_degrees(geometry: QgsGeometry, target: QgsCoordinateReferenceSystem) -> QgsGeometry:
    """Return a plan's geometry in another coordinate system."""
    return _transformed(geometry, QgsCoordinateReferenceSystem(CRS), target)


def enclosing(boxes: Iterable[QgsRectangle]) -> QgsRectangle:
    """Return the box around one or more boxes."""
    west, south, east, north = zip(*((b.xMinimum(), b.yMinimum(), b.xMaximum(), b.yMaximum()) for b in boxes))
    return QgsRectangle(min(west), min(south), max(east), max(north))


def utm_crs(place: QgsPointXY) -> QgsCoordinateReferenceSystem:
    """Return the UTM zone of a place given in degrees."""
    zone = int((place.x() + 180) // 6) % 60 + 1
    return QgsCoordinateReferenceSystem(f"EPSG:{(32600 if place.y() >= 0 else 32700) + zone}")


def metres_per_degree(latitude: float) -> tuple[float, float]:
    """Return the length of a degree eastwards and northwards on the WGS 84 ellipsoid."""
    bend = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(latitude)) ** 2
    along_equator = math.radians(_EQUATOR_RADIUS_M)
    east_m = along_equator * math.cos(math.radians(latitude)) / bend**0.5
    return east_m, along_equator * (1 - _ECCENTRICITY_SQUARED) / bend**1.5
