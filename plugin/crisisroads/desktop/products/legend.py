"""A legend of only what a map shows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from qgis.core import (
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFeatureRequest,
    QgsLayout,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsLineSymbol,
    QgsMapLayerLegendUtils,
    QgsMarkerSymbol,
    QgsRenderContext,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF, QSizeF

from ...spec.analyses.base import DAMAGED
from ...spec.base_map import BASE_MAP
from ...spec.layers import ROADS
from ...spec.text import tr
from .items import font, place, text_format, wrap
from .scene import Scene

SYMBOL_MM, COLUMN_MM = 6.0, 54.0
_STYLE = QgsLegendStyle.Style


@dataclass(frozen=True)
class LegendEntry:
    """A layer in the legend: its heading, if it needs one, and the labels of its shown classes by position."""

    layer: QgsVectorLayer
    heading: str
    labels: dict[int, str]
    is_obvious: bool = False  # the roads and the base map, which a crowded page leaves out


def entries(view: QgsLayoutItemMap, scene: Scene) -> list[LegendEntry]:
    """List the classes that have a feature on the map."""
    settings = view.mapSettings(view.extent(), QSizeF(1000, 1000), 96, False)
    own: list[LegendEntry] = []
    ground: list[LegendEntry] = []
    base = [scene.plan.get(declared.name) for declared in BASE_MAP]
    for layer in view.layers():
        if not isinstance(layer, QgsVectorLayer) or layer.renderer() is None:
            continue
        rendering = QgsRenderContext.fromMapSettings(settings)
        rendering.setRendererScale(view.scale())
        rendering.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
        request = QgsFeatureRequest().setFilterRect(settings.mapToLayerCoordinates(layer, view.extent()))
        features = layer.getFeatures(request.setFlags(QgsFeatureRequest.Flag.ExactIntersect))
        if layer is scene.plan[ROADS.name]:  # one of each class will do, and the file finds it far sooner
            filters = [rule.filterExpression() for rule in layer.renderer().rootRule().children()]
            features = (f for text in filters for f in layer.getFeatures(request.setFilterExpression(text).setLimit(1)))
        labels = _shown_classes(layer, rendering, features)
        if layer in base:  # water needs no explaining
            labels = {index: label for index, label in labels.items() if label in (tr("Railway"), tr("Park"))}
        if labels:
            is_ground = layer in (*scene.plan.values(), scene.results[DAMAGED.name])
            entry = _entry(layer, labels, scene, headed=not is_ground)
            (ground if is_ground else own).append(replace(entry, is_obvious=layer in (*base, scene.plan[ROADS.name])))
    # Lines with no heading come first, or they would seem to belong to the heading above them.
    own.sort(key=lambda entry: bool(entry.heading))
    return [*own, *(replace(entry, heading=tr("Marks and roads")) for entry in ground[:1]), *ground[1:]]


def _shown_classes(
    layer: QgsVectorLayer, rendering: QgsRenderContext, features: Iterable[QgsFeature]
) -> dict[int, str]:
    renderer = layer.renderer().clone()
    items, view_scale = renderer.legendSymbolItems(), rendering.rendererScale()
    missing = {item.ruleKey() for item in items if item.symbol() and not 0 < item.scaleMaxDenom() < view_scale}
    wanted, single = set(missing), isinstance(renderer, QgsSingleSymbolRenderer)
    renderer.startRender(rendering, layer.fields())
    for feature in features:
        rendering.expressionContext().setFeature(feature)
        missing -= wanted if single else set(renderer.legendKeysForFeature(feature, rendering))
        if not missing:
            break
    renderer.stopRender(rendering)
    return {index: item.label() for index, item in enumerate(items) if item.ruleKey() in wanted - missing}


def _entry(layer: QgsVectorLayer, labels: dict[int, str], scene: Scene, *, headed: bool) -> LegendEntry:
    title = tr("Spot where a road is blocked") if layer is scene.plan.get("blocked") else layer.name()
    if not any(labels.values()):
        return LegendEntry(layer, "", {min(labels): _explained(title, layer, min(labels), False)})
    named = [index for index, label in labels.items() if label in scene.context.facilities]
    if not named:
        return LegendEntry(layer, title if headed else "", labels)
    # The map itself names the facilities, so one line stands for all their colours.
    text = _explained(title, layer, named[0], len(named) > 1)
    others = {index: f"{title}: {label}" for index, label in labels.items() if index not in named}
    return LegendEntry(layer, "", {named[0]: text, **others})


def _explained(title: str, layer: QgsVectorLayer, index: int, coloured: bool) -> str:
    """Add to a title what a symbol's changing colour and width stand for."""
    classes = layer.renderer().legendSymbolItems()  # which owns the symbols
    symbol = classes[index].symbol()
    driven, key = symbol.symbolLayer(0).dataDefinedProperties(), QgsSymbolLayer.Property
    if coloured or driven.isActive(key.PropertyFillColor) or driven.isActive(key.PropertyStrokeColor):
        title = tr("{title}, a colour for each facility", title=title)
    if isinstance(symbol, QgsLineSymbol) and '"' in symbol.dataDefinedWidth().asExpression():  # names a field
        return tr("{title}; wider carries more", title=title)
    return title


def _sign_mm(layer: QgsVectorLayer, index: int) -> float:
    """Return the size of a marker that a line carries, which the legend neither shrinks nor makes room for."""
    classes = layer.renderer().legendSymbolItems()
    signs = [part.subSymbol() for part in classes[index].symbol().symbolLayers()]
    return max((sign.size() for sign in signs if isinstance(sign, QgsMarkerSymbol)), default=0)


def fill_legend(legend: QgsLayoutItemLegend, shown: Sequence[LegendEntry], width: float, points: float) -> None:
    """Give a legend its entries, wrapped to the width of a column."""

    def text(label: str, room: float, bold: bool = False) -> str:
        # The word joiner keeps [% from opening an expression.
        return "\n".join(wrap(label.replace("[%", "[\u2060%"), room, points, bold=bold)[:4])

    legend.setAutoUpdateModel(False)
    legend.setLegendFilterByMapEnabled(False)
    group = root = legend.model().rootGroup()
    root.removeAllChildren()
    for entry in shown:
        if entry.heading:
            group = root.addGroup(text(entry.heading, width, True))
            QgsLegendRenderer.setNodeLegendStyle(group, _STYLE.Subgroup)
        node = group.addLayer(entry.layer)
        first = next(iter(entry.labels.values()))
        node.setCustomProperty("legend/title-label", text(first, width - SYMBOL_MM - 3))  # what a lone symbol shows
        QgsLegendRenderer.setNodeLegendStyle(node, _STYLE.Hidden)
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(entry.labels))
        for index, label in entry.labels.items():
            QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, index, text(label, width - SYMBOL_MM - 3))
            if (size := 0.75 * _sign_mm(entry.layer, index)) > legend.symbolHeight():
                QgsMapLayerLegendUtils.setLegendNodeSymbolSize(node, index, QSizeF(SYMBOL_MM, size))
                node.setPatchSize(QSizeF(SYMBOL_MM, size) if len(entry.labels) == 1 else QSizeF())
        legend.model().refreshLayerLegend(node)


def legend_size(legend: QgsLayoutItemLegend) -> QSizeF:
    """Return the room that a legend needs."""
    return QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize()


def add_legend(
    layout: QgsLayout, view: QgsLayoutItemMap | None, shown: Sequence[LegendEntry], box: QRectF
) -> QgsLayoutItemLegend:
    """Add a legend at the top of a box, in smaller type and without what is obvious if the box is too low for it."""
    legend, columns = QgsLayoutItemLegend(layout), max(1, int(box.width() // COLUMN_MM))
    legend.setLinkedMap(view)
    legend.setResizeToContents(False)
    legend.setBackgroundEnabled(False)
    legend.setColumnCount(columns)
    legend.setEqualColumnWidth(True)
    legend.setColumnSpace(3)
    legend.setBoxSpace(0)
    legend.setSymbolWidth(SYMBOL_MM)
    legend.setLineSpacing(0.7)
    needed = [entry for entry in shown if not entry.is_obvious]
    for points, listed in ((8.0, shown), (7.0, shown), (7.0, needed), (6.0, needed)):
        legend.setSymbolHeight(points * 0.36)
        legend.setMaximumSymbolSize(points * 0.55)
        for style, bold in ((_STYLE.Subgroup, True), (_STYLE.SymbolLabel, False)):
            if hasattr(legend.rstyle(style), "setTextFormat"):
                legend.rstyle(style).setTextFormat(text_format(points, bold=bold))
            else:
                legend.setStyleFont(style, font(points, bold=bold))
        legend.setStyleMargin(_STYLE.Subgroup, QgsLegendStyle.Side.Top, points * 0.3)
        legend.setStyleMargin(_STYLE.Symbol, QgsLegendStyle.Side.Top, points * 0.16)
        fill_legend(legend, listed, box.width() / columns - 3, points)
        if legend_size(legend).height() <= box.height():
            break
    place(layout, legend, "legend", QRectF(box.x(), box.y(), box.width(), legend_size(legend).height() + 1))
    return legend


def legend_height(trial: QgsLayout, shown: Sequence[LegendEntry], width: float, room: float) -> float:
    """Tell how tall a legend would be that is given so much room, by adding it to a layout that is thrown away."""
    return add_legend(trial, None, shown, QRectF(0, 0, width, room)).rect().height()
