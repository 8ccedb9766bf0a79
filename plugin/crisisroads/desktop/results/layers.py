"""A result's layers: opening them, filtering them to one plan, and pointing them at a newer run."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsCategorizedSymbolRenderer, QgsDataProvider, QgsVectorLayer

from ...spec.analyses.base import LEVEL, PLAN
from ...spec.layers import RESULT_LAYER, Layer
from ...spec.text import tr
from ..plan.geopackage import layer_uri, open_layer, sql_text
from ..styles.results import style_result_layer

USER_STYLED = "crisisroads/user_styled"


def view_filter(declared: Layer, plan: int | None, level: str | None) -> str:
    """Return the subset that shows one plan at one demand level."""
    names = {field.name for field in declared.fields}
    terms = [f'"{PLAN.name}" = {plan}'] if PLAN.name in names and plan is not None else []
    if LEVEL.name in names and level is not None:
        terms.append(f'"{LEVEL.name}" = {sql_text(level)}')
    return " AND ".join(terms)


def open_result_layer(path: Path, declared: Layer, summary: Mapping[str, Any]) -> QgsVectorLayer:
    """Open and style one layer of a result. It is styled unfiltered, so that the style suits every plan in it."""
    layer = open_layer(path, declared.name, tr(declared.title))
    layer.setCustomProperty(RESULT_LAYER, declared.name)
    layer.setReadOnly(True)
    if layer.isValid():
        style_result_layer(layer, declared, summary)
    return layer


def repoint(layer: QgsVectorLayer, path: Path, declared: Layer, summary: Mapping[str, Any]) -> None:
    """Let a layer show a newer run. A style that the user has changed stays, and only gains new facilities."""
    is_user_styled = layer.customProperty(USER_STYLED)
    if layer.subsetString():
        layer.setSubsetString("")
    layer.setDataSource(layer_uri(path, declared.name), layer.name(), "ogr", QgsDataProvider.ProviderOptions())
    if not is_user_styled:
        style_result_layer(layer, declared, summary)
        layer.removeCustomProperty(USER_STYLED)  # which any change of style sets
    elif isinstance(layer.renderer(), QgsCategorizedSymbolRenderer):
        fresh = open_result_layer(path, declared, summary)
        own, usual = layer.renderer().clone(), fresh.renderer()
        if isinstance(usual, QgsCategorizedSymbolRenderer) and usual.classAttribute() == own.classAttribute():
            for category in usual.categories():
                if own.categoryIndexForValue(category.value()) < 0:
                    own.addCategory(category)
            layer.setRenderer(own)
    layer.triggerRepaint()
