"""Pieces that the styles of several analyses share."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFeatureRequest,
    QgsLineSymbol,
    QgsProperty,
    QgsRendererCategory,
    QgsSymbol,
    QgsVectorLayer,
)

from ..symbols import line, series_colour

THINNEST_MM, WIDEST_MM = 0.35, 2.0


def text_literal(text: str) -> str:
    """Quote text for an expression."""
    return QgsExpression.quotedString(text)


def colour_by(layer: QgsVectorLayer, field: str, names: Iterable[str], symbol: Callable[[str], QgsSymbol]) -> None:
    """Give each facility the colour of its place in `names`, so that it has the same one in every layer."""
    present = layer.uniqueValues(layer.fields().indexOf(field))
    categories = [
        QgsRendererCategory(name, symbol(series_colour(i)), name) for i, name in enumerate(names) if name in present
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))


def band(layer: QgsVectorLayer, field: str) -> Callable[[str], QgsLineSymbol]:
    """Return a maker of lines whose width grows with a field."""
    most = layer.maximumValue(layer.fields().indexOf(field)) or 1

    def make(colour: str) -> QgsLineSymbol:
        symbol = line(colour, 1.0)
        width = f'scale_linear("{field}", 0, {most}, {THINNEST_MM}, {WIDEST_MM})'
        symbol.setDataDefinedWidth(QgsProperty.fromExpression(width))
        return symbol

    return make


def widest_first(layer: QgsVectorLayer, field: str) -> None:
    """Draw thin lines over wide ones, so that none is hidden."""
    layer.renderer().setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(field, False)]))
    layer.renderer().setOrderByEnabled(True)
