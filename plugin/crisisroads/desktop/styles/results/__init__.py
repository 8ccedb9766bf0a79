"""How results look. Each analysis has the module of its name, with `style(layer, name, summary)`."""

from __future__ import annotations

from qgis.core import QgsVectorLayer, QgsVectorSimplifyMethod

from ....spec.analyses.base import DAMAGED, DOUBTS, REJECTED
from ....spec.analyses.buses import BUS_LAYERS
from ....spec.layers import Layer
from ....spec.paths import load_module
from ....spec.text import tr
from ...plan.attribute_forms import label_fields
from ..symbols import INK, marker, set_labels, set_symbol, sized
from .common import Summary, text_literal
from .damage import style_damaged
from .dispatch import style_buses

_IS_BRIDGE = "\"kind\" = 'closed_bridge'"  # each span has a place, and their labels would crowd the map


def style_result_layer(layer: QgsVectorLayer, declared: Layer, summary: Summary) -> None:
    """Give a layer of a result its symbols, labels and column titles."""
    label_fields(layer, declared)
    if declared == REJECTED:
        set_symbol(layer, marker("square", "0,0,0,0", 6, INK, 0.5))
        set_labels(layer, f'"name" || {text_literal(tr(": left out"))}', gap_mm=4)
    elif declared == DOUBTS:
        sign = sized(marker("diamond", "0,0,0,0", 8, "#882255", 0.45), f"if({_IS_BRIDGE}, 3.5, 8)")
        set_symbol(layer, sign)
        set_labels(
            layer,
            f"if({_IS_BRIDGE}, NULL, {text_literal(tr('Check: '))} || name)",
            colour="#882255",
            gap_mm=4.5,
            from_scale=50_000,
        )
    elif declared == DAMAGED:
        style_damaged(layer)
    elif declared in BUS_LAYERS:
        style_buses(layer, declared, summary)
    elif declared.geometry:
        load_module(f"{__name__}.{summary['analysis']}").style(layer, declared.name, summary)
    if declared.geometry in ("LineString", "MultiLineString"):
        _drop_unseen_bends(layer)


def _drop_unseen_bends(layer: QgsVectorLayer) -> None:
    """On the screen, leave out bends of less than a pixel. QGIS's usual method keeps the vertices of straight runs."""
    method = QgsVectorSimplifyMethod(layer.simplifyMethod())
    method.setSimplifyAlgorithm(QgsVectorSimplifyMethod.SimplifyAlgorithm.Visvalingam)
    layer.setSimplifyMethod(method)
