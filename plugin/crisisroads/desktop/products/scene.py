"""The layers of a product's map: the result over the plan's roads and the marks of its scenario."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from qgis.core import (
    QgsCoordinateTransform,
    QgsFeature,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProject,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from ...common.products.export_context import ExportContext
from ...spec.analyses.base import DAMAGED, DOUBTS, REJECTED
from ...spec.base_map import BASE_MAP, MAP_AREAS, MAP_LINES, MAP_NAMES
from ...spec.errors import EngineError, InputError
from ...spec.exports import OWN_LAYERS
from ...spec.layers import (
    FACILITIES,
    INFO_TABLE,
    MARKS,
    OSM_WATER,
    POINT_MARKS,
    RESULT_LAYER,
    ROADS,
    SHAPE_MARKS,
    Layer,
)
from ...spec.scenarios import Row
from ...spec.text import tr
from ..coordinates import enclosing, utm_crs
from ..plan.attribute_forms import label_fields
from ..plan.geopackage import hold_open, layer_uri, open_layer
from ..results.layers import open_result_layer, view_filter
from ..styles.base_map import label_towns
from ..styles.hazards import style_for_print
from ..styles.plan import IS_MAIN, MAIN_GREY, STREET_GREY, style_plan_layer
from ..styles.symbols import GREY, at_any_scale, driven, set_labels
from .crowding import is_points, shrink_if_crowded
from .own_layers import covers_ground, open_own_layers

SMALLEST_M = 500  # the least width and height of a map, so that a lone point has streets around it
_GROUND = (*SHAPE_MARKS, ROADS.name, OSM_WATER.name)  # the layers of the plan that lie under a result
_PALER = {MAIN_GREY: "#b6b6b6", STREET_GREY: "#cacaca"}  # or in grey print a road could be taken for a route
_THINNER = "clamp(0.4, 45000 / @map_scale, 1)"  # or on a map of a whole town, streets would run together


class Scene:
    """`results` and `plan` hold styled layers by name, and `own` the planner's.

    `shown` are those to draw, from the top down. `projection` leads from degrees to the map's metres.
    """

    def __init__(self, context: ExportContext, styles: Mapping[str, str] | None = None) -> None:
        self.context = context
        styles = styles or {}
        files = () if context.prefix else (context.plan_file, context.result_file)
        self._held = [open_layer(path, INFO_TABLE) for path in files]
        hold_open(self._held)  # their layers get filters
        self.results = {name: self._result(layer, styles.get(name)) for name, layer in context.layers.items()}
        used = {*context.summary["inputs"], "blocked", *SHAPE_MARKS} - {"districts"}  # the result's areas show them
        marks = [MARKS[name] for name in (*POINT_MARKS, *SHAPE_MARKS) if name in used and context.marks(name)]
        self.plan = {layer.name: self._plan(layer) for layer in (*marks, ROADS)}
        self._require_complete()
        for layer in (OSM_WATER, *BASE_MAP):
            if open_layer(context.plan_file, context.prefix + layer.name).featureCount() > 0:
                self.plan[layer.name] = self._plan(layer)
        self.own = open_own_layers(context.options.get(OWN_LAYERS.name))
        self.crs = utm_crs(self.plan[ROADS.name].extent().center())
        self.projection = QgsCoordinateTransform(self.plan[ROADS.name].crs(), self.crs, QgsProject.instance())
        self.shown = self.on_ground(self._stack())
        if not context.prefix:
            styled = [self.results[name] for name in styles if name in self.results]
            shrink_if_crowded([layer for layer in self.ours(self.shown) if layer not in styled])

    def _require_complete(self) -> None:
        """Stop unless QGIS sees every row. When it fails to read a layer, it draws an empty one."""
        short = [layer for name, layer in self.results.items() if layer.featureCount() != len(self.context.rows(name))]
        if short := short + [layer for layer in self.plan.values() if not has_features(layer)]:
            raise EngineError(tr("QGIS could not read all of “{name}”, so nothing was drawn.", name=short[0].name()))

    def _packed(self, table: str, title: str) -> QgsVectorLayer:
        """Open a layer of an exported GeoPackage, which brings its own style."""
        return _valid(QgsVectorLayer(layer_uri(self.context.result_file, table), title, "ogr"))

    def _result(self, declared: Layer, style: str | None) -> QgsVectorLayer:
        context = self.context
        if context.prefix:
            return self._packed(declared.name, tr(declared.title))
        layer = _valid(open_result_layer(context.result_file, declared, context.summary))
        if style:
            document = QDomDocument()
            document.setContent(style)
            layer.importNamedStyle(document)
        for key in {*layer.customPropertyKeys(), RESULT_LAYER}:
            if key.startswith("crisisroads/"):  # or the dock would take an exported copy for its own result
                layer.removeCustomProperty(key)
        if layer.opacity() < 1 and layer.renderer():
            # A vector PDF or SVG keeps the opacity of symbols, but not that of a layer.
            for symbol in layer.renderer().symbols(QgsRenderContext()):
                symbol.setOpacity(symbol.opacity() * layer.opacity())
            layer.setOpacity(1)
        layer.setSubsetString(view_filter(declared, context.front_plan, context.level))
        return layer

    def _plan(self, declared: Layer) -> QgsVectorLayer:
        context = self.context
        if context.prefix:
            return self._packed(context.prefix + declared.name, tr(declared.title))
        layer = _valid(open_layer(context.plan_file, declared.name, tr(declared.title)))
        label_fields(layer, declared)
        style_plan_layer(layer, declared.name)
        if declared == ROADS:
            for symbol in layer.renderer().symbols(QgsRenderContext()):
                if (width := symbol.dataDefinedWidth()).isActive():
                    driven(symbol, StrokeWidth=f"({width.asExpression()}) * {_THINNER}")
                    symbol.setColor(QColor(_PALER.get(symbol.color().name(), symbol.color())))
        elif declared == MAP_NAMES:
            label_towns(layer)
        elif declared.name in MARKS:
            keep(layer, (row["fid"] for row in context.marks(declared.name)))
            if declared.name == "hazards":
                style_for_print(layer)
        if declared.name == context.summary["options"].get("to_layer"):
            _label_always(layer)
        elif declared.name == "hospitals" and context.facility_layer:
            layer.setLabelsEnabled(False)  # the result names them
        return layer

    def _stack(self) -> list[QgsVectorLayer]:
        context = self.context
        own = {
            name: layer
            for name, layer in self.results.items()
            # A layer that is played over time holds every moment at once.
            if layer.isSpatial() and not layer.temporalProperties().startExpression() and has_features(layer)
        }
        redrawn, top = set(own) - {ROADS.name}, []
        if (facilities := context.facility_layer) and facilities.layer in own:
            redrawn |= {context.summary["options"].get("from_layer"), "sites"}
            top = [own.pop(facilities.layer)]
            _label_always(top[0], overlap=len(context.facilities) <= 12 and top[0].featureCount() <= 30)
        if context.summary["options"].get("carry"):  # a dispatch draws its bases and destinations under other names
            redrawn |= set(FACILITIES)
        marks = [layer for name, layer in self.plan.items() if name in POINT_MARKS and name not in redrawn]
        points_first = sorted(own.values(), key=lambda layer: not is_points(layer))
        return [*top, *marks, *points_first, *named(self.plan, *_GROUND)]

    def on_ground(self, layers: Sequence[QgsMapLayer]) -> list[QgsMapLayer]:
        """Put the planner's own layers and the base map into a stack of layers, where they hide least."""
        base = [self.plan[layer.name] for layer in reversed(BASE_MAP) if layer.name in self.plan]
        replaced = [self.plan.get(OSM_WATER.name)] if {MAP_AREAS.name, MAP_LINES.name} & set(self.plan) else []
        stack = [layer for layer in layers if layer not in (*base, *replaced, *self.own)]
        roads = self.plan[ROADS.name]
        above = stack.index(roads) if roads in stack else len(stack)
        stack[above:above] = [layer for layer in self.own if not covers_ground(layer)]
        return [*stack, *filter(covers_ground, self.own), *base]

    def over_roads(self, layers: Sequence[QgsVectorLayer]) -> list[QgsVectorLayer]:
        """Lay a sheet's own layers between the blocks above and the damage, zones and roads below."""
        return [*named(self.plan, "blocked"), *layers, self.results[DAMAGED.name], *named(self.plan, *_GROUND)]

    def name_streets(self) -> None:
        """Name the main roads on a district's sheet too, and not only at street scale."""
        main = f"{IS_MAIN} OR @map_scale < 15000"
        set_labels(self.plan[ROADS.name], f'if({main}, "name", NULL)', colour=GREY, size=6, from_scale=40_000)

    def ours(self, layers: Iterable[QgsMapLayer]) -> list[QgsVectorLayer]:
        """Leave out the planner's own layers and the towns' names, which keep their symbols and labels."""
        return [layer for layer in layers if layer not in self.own and layer is not self.plan.get(MAP_NAMES.name)]

    def projected(self, degrees: QgsRectangle) -> QgsRectangle:
        """Return an extent in the map's metres."""
        return self.projection.transformBoundingBox(degrees)

    def around(self, boxes: Iterable[QgsRectangle]) -> QgsRectangle:
        """Return an extent in metres that holds some in degrees with room for labels; with none, all the roads."""
        west, south, east, north = enclosing(list(boxes) or [self.plan[ROADS.name].extent()]).toRectF().getCoords()
        whole = self.projected(QgsRectangle(west, south, east + 1e-7, north + 1e-7))
        margin = 0.06 * max(whole.width(), whole.height())
        across, up = (max(size / 2 + margin, SMALLEST_M / 2) for size in (whole.width(), whole.height()))
        x, y = whole.center().x(), whole.center().y()
        return QgsRectangle(x - across, y - up, x + across, y + up)

    def extent_of(self, layers: Iterable[QgsVectorLayer]) -> QgsRectangle:
        """Return an extent in metres that holds some layers."""
        return self.around(
            f.geometry().boundingBox() for layer in layers for f in layer.getFeatures() if f.hasGeometry()
        )

    def extent(self) -> QgsRectangle:
        """Return the area that was asked for, or else that of the result and its marks."""
        if text := self.context.options["extent"]:
            return self.projected(QgsRectangle(*map(float, text.split(","))))
        is_about_damage = not (self.context.analysis.inputs or self.context.analysis.service)
        ignored = (REJECTED.name, DOUBTS.name, *([] if is_about_damage else [DAMAGED.name]))
        own = [layer for name, layer in self.results.items() if name not in ignored]
        if (service := self.context.analysis.service) and service.left:  # lines to what cannot be reached
            own = [layer for layer in own if layer is not self.results[service.left[0]] or is_points(layer)]
        places = [layer for name, layer in self.plan.items() if name in POINT_MARKS]
        roads = self.plan[ROADS.name].extent().buffered(0.01)
        # A mark with mistaken coordinates must not shrink the town to a dot.
        request = QgsFeatureRequest().setFilterRect(roads)
        layers = [layer for layer in (*own, *places) if layer in self.shown]
        found = [(layer, [f.geometry().boundingBox() for f in drawn(layer, request)]) for layer in layers]
        # Nor must a far facility that no route leads to, or a block that none comes near.
        facilities = [group.get(name) for group in (self.results, self.plan) for name in FACILITIES]
        facilities += [self.results[listed.layer]] if (listed := self.context.facility_layer) else []
        facilities += [self.plan.get(name) for name in ("blocked", "cleared") if not is_about_damage]
        if self.context.served or any(boxes and not is_points(layer) for layer, boxes in found):
            found = [(layer, boxes) for layer, boxes in found if layer not in facilities]
            found.append((None, [QgsRectangle(*row["at"], *row["at"]) for row in self.busy.values() if row["at"]]))
        return self.around(box for _, boxes in found for box in boxes if roads.contains(box))

    @cached_property
    def busy(self) -> dict[str, Row]:
        """The facilities that serve someone, by name; or all that are open, if none does."""
        declared, facilities = self.context.facility_layer, self.context.facilities
        loaded = {name: row for name, row in facilities.items() if declared and declared.load and row[declared.load]}
        return loaded or facilities


def _valid(layer: QgsVectorLayer) -> QgsVectorLayer:
    if not layer.isValid():
        raise InputError(tr("The layer {layer} of {path} cannot be opened.", layer=layer.name(), path=layer.source()))
    return layer


def named(layers: Mapping[str, QgsVectorLayer], *names: str) -> list[QgsVectorLayer]:
    """Return the layers of these names, as far as there are any."""
    return [layers[name] for name in names if name in layers]


def has_features(layer: QgsVectorLayer) -> bool:
    """Tell whether anything passes a layer's filter."""
    return bool(list(layer.getFeatures(QgsFeatureRequest().setLimit(1))))


def drawn(layer: QgsVectorLayer, request: QgsFeatureRequest) -> list[QgsFeature]:
    """Return the features that a layer's style gives a symbol."""
    if layer.renderer() is None:
        return []
    renderer, rendering, found = layer.renderer().clone(), QgsRenderContext(), []
    rendering.setExpressionContext(layer.createExpressionContext())
    renderer.startRender(rendering, layer.fields())
    for feature in layer.getFeatures(request):
        rendering.expressionContext().setFeature(feature)
        if renderer.willRenderFeature(feature, rendering):
            found.append(feature)
    renderer.stopRender(rendering)
    return found


def keep(layer: QgsVectorLayer, fids: Iterable[int]) -> None:
    """Filter a layer to some of its features."""
    layer.setSubsetString(f"fid IN ({', '.join(map(str, fids)) or -1})")


def _label_always(layer: QgsVectorLayer, *, overlap: bool = False) -> None:
    """Label a layer at every scale and before all others. With `overlap`, no label is dropped for want of room."""
    if isinstance(layer.labeling(), QgsVectorLayerSimpleLabeling):
        settings = at_any_scale(layer.labeling().settings())
        settings.priority, settings.displayAll = 10, overlap
        layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
