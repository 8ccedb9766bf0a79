"""Copying features out to a file that the engine can read."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFields,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ...common.products.tables import reading
from ...spec.errors import Cancelled, InputError
from ...spec.text import tr


def write_features(
    path: Path,
    features: Iterable[QgsFeature],
    fields: QgsFields,
    crs: QgsCoordinateReferenceSystem,
    *,
    spatial: bool,
    cancelled: Callable[[], bool],
) -> None:
    """Write features to a new GeoPackage. Safe on any thread."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName = "GPKG", "features"
    # A column named fid may hold repeats, so the file gets a key of its own.
    options.layerOptions = ["FID=crisisroads_key", "GEOMETRY_NAME=crisisroads_shape", "SPATIAL_INDEX=NO"]
    kind = QgsWkbTypes.Type.Unknown if spatial else QgsWkbTypes.Type.NoGeometry
    writer = QgsVectorFileWriter.create(str(path), fields, kind, crs, QgsCoordinateTransformContext(), options)
    count = 0
    try:
        for feature in features:
            if cancelled():
                raise Cancelled
            if writer.hasError() or not writer.addFeature(feature):
                break
            count += 1
        if writer.hasError():
            raise InputError(tr("Cannot copy {name}: {cause}", name=path.stem, cause=writer.errorMessage()))
    finally:
        del writer  # closes the file
    # The writer commits as it closes and tells nobody if that fails. An empty copy of the blocks would open every road.
    with suppress(InputError), reading(path) as database:
        if database.execute("SELECT count(*) FROM features").fetchone()[0] == count:
            return
    raise InputError(tr("Cannot copy {name}: {cause}", name=path.stem, cause=tr("the disk may be full.")))
