"""Layers that exist only to be drawn on one printed map."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProject, QgsSymbol, QgsVectorLayer

from ...common.products.tables import Point
from ...spec.layers import CRS
from ...spec.scenarios import Row
from ..styles.symbols import edited_labels, set_labels, set_symbol


def spot(point: Point) -> QgsGeometry:
    """Make a point."""
    return QgsGeometry.fromPointXY(QgsPointXY(*point))


def shape_of(row: Row) -> QgsGeometry:
    """Return a row's geometry."""
    shape = QgsGeometry()
    shape.fromWkb(row["wkb"])
    return shape


def add_features(layer: QgsVectorLayer, rows: Iterable[Sequence[Any]]) -> None:
    """Add rows, each of which holds the values of the layer's fields and then a geometry."""
    features = []
    for *values, shape in rows:
        features.append(QgsFeature(layer.fields()))
        features[-1].setAttributes(values)
        features[-1].setGeometry(shape)
    layer.dataProvider().addFeatures(features)


def memory_layer(
    kind: str,
    title: str,
    symbol: QgsSymbol,
    shapes: Sequence[tuple[str, QgsGeometry]],
    *,
    size: float = 0,
    strong: bool = True,
) -> QgsVectorLayer:
    """Make a layer of shapes in degrees, each with its field `text`. With a `size` of type, that is its label."""
    layer = QgsVectorLayer(f"{kind}?crs={CRS}&field=text:string(0)", title, "memory")
    add_features(layer, shapes)
    set_symbol(layer, symbol)
    if size:
        set_labels(layer, '"text"', size=size, strong=strong, gap_mm=0)
        with edited_labels(layer) as labels:
            labels.displayAll = True  # for areas: the labels of points are placed by `name_points`
    return QgsProject.instance().addMapLayer(layer, False)
