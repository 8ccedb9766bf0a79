"""Finding the road or mark under the cursor."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas

from ...common.carriageways import REACH_M, Link, street_cuts
from ...spec.layers import CRS, PLAN_LAYER, POINT_MARKS, SHAPE_MARKS, ZONE_EFFECTS
from ..coordinates import from_degrees, in_degrees, metres_per_degree
from ..plan.editing import Mark
from ..plan.geopackage import values_of
from ..plan.session import Session
from ..results.shown import AUTO_HIDDEN

REACH_PX = 10
MOST_CANDIDATES = 2000  # with more roads than this under the cursor, the map is too far out to pick one
CLEAR_OF_JUNCTION_M = 1.5  # a block on the junction itself would cut every road there
BLOCK_REACH_DEGREES = 0.0007

Wanted = Callable[[QgsFeature], bool]


class Picker:
    """Measures in the map's coordinates, so that the nearest thing is the one that looks nearest."""

    def __init__(self, canvas: QgsMapCanvas, session: Session) -> None:
        self.canvas, self.session = canvas, session

    def to_plan(self, geometry: QgsGeometry) -> QgsGeometry:
        """Convert from the map's coordinates to the plan's."""
        return in_degrees(geometry, self.canvas.mapSettings().destinationCrs())

    def to_map(self, geometry: QgsGeometry) -> QgsGeometry:
        """Convert from the plan's coordinates to the map's."""
        return from_degrees(geometry, self.canvas.mapSettings().destinationCrs())

    def _nearest(
        self, layer: QgsVectorLayer, point: QgsPointXY, box: QgsRectangle, wanted: Wanted = lambda feature: True
    ) -> tuple[float, QgsFeature | None]:
        crs = self.canvas.mapSettings().destinationCrs()
        to_map = QgsCoordinateTransform(QgsCoordinateReferenceSystem(CRS), crs, self.session.project)
        target = QgsGeometry.fromPointXY(point)
        best: tuple[float, QgsFeature | None] = (float("inf"), None)
        for count, feature in enumerate(layer.getFeatures(QgsFeatureRequest(box))):
            if count == MOST_CANDIDATES:
                return float("inf"), None
            shape = feature.geometry()
            shape.transform(to_map)
            if (distance := shape.distance(target)) < best[0] and wanted(feature):
                best = distance, feature
        return best

    def _in_reach(
        self, layer: QgsVectorLayer, point: QgsPointXY, wanted: Wanted = lambda feature: True
    ) -> tuple[float, QgsFeature | None]:
        reach = REACH_PX * self.canvas.mapUnitsPerPixel()
        box = self.to_plan(QgsGeometry.fromRect(QgsRectangle.fromCenterAndSize(point, 2 * reach, 2 * reach)))
        distance, feature = self._nearest(layer, point, box.boundingBox(), wanted)
        return (distance, feature) if distance <= reach else (float("inf"), None)

    def road_at(self, point: QgsPointXY) -> QgsFeature | None:
        """Return the link at a point of the map, among those of the chosen mode of travel that this scale shows."""
        roads, context = self.session.layer("roads"), QgsRenderContext.fromMapSettings(self.canvas.mapSettings())
        context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(roads))
        renderer = roads.renderer().clone()

        def wanted(road: QgsFeature) -> bool:
            context.expressionContext().setFeature(road)
            is_open = (road["modes"] or "both") in ("both", self.session.mode)
            return is_open and bool(renderer.symbolsForFeature(road, context))

        renderer.startRender(context, roads.fields())
        try:
            return self._in_reach(roads, point, wanted)[1]
        finally:
            renderer.stopRender(context)

    def street_at(self, road: QgsFeature, spot: QgsGeometry) -> list[tuple[QgsFeature, QgsGeometry]]:
        """Return each link that a block at a spot on `road` cuts if it shuts the street, with the place of the cut."""
        middle = spot.asPoint()
        east_m, north_m = metres_per_degree(middle.y())
        box = QgsRectangle.fromCenterAndSize(middle, 2 * REACH_M / east_m, 2 * REACH_M / north_m)
        near = {item.id(): item for item in self.session.layer("roads").getFeatures(QgsFeatureRequest(box))}
        near[road.id()] = road

        def link(item: QgsFeature) -> Link:
            xy = [((p.x() - middle.x()) * east_m, (p.y() - middle.y()) * north_m) for p in item.geometry().vertices()]
            return Link.of(item.id(), xy, values_of(item))

        def place(x: float, y: float) -> QgsGeometry:
            return QgsGeometry.fromPointXY(QgsPointXY(middle.x() + x / east_m, middle.y() + y / north_m))

        seed = link(road)
        line = QgsGeometry.fromPolylineXY([QgsPointXY(*xy) for xy in seed.xy])
        cuts = street_cuts(
            seed, line.lineLocatePoint(QgsGeometry.fromPointXY(QgsPointXY(0, 0))), map(link, near.values())
        )
        return [(near[cut.link.key], place(*cut.link.point_at(cut.along_m))) for cut in cuts]

    def mark_at(self, point: QgsPointXY) -> tuple[str, Mark] | None:
        """Return the visible mark at a point of the map, with its layer's name. Points come first, areas last."""
        root, hits = self.session.project.layerTreeRoot(), []
        for name, layer in self.session.tagged(PLAN_LAYER).items():
            node = root.findLayer(layer) if name in (*POINT_MARKS, *SHAPE_MARKS) else None
            if node and (node.isVisible() or node.customProperty(AUTO_HIDDEN)):
                distance, feature = self._in_reach(layer, point)
                rank = (name == "districts", name == "hazards", name in SHAPE_MARKS, distance)
                hits += [] if feature is None else [(rank, name, Mark.of(feature))]
        return min(hits, key=lambda hit: hit[0])[1:] if hits else None

    def point_among(
        self, layers: Iterable[QgsVectorLayer], point: QgsPointXY
    ) -> tuple[QgsVectorLayer, QgsFeature] | None:
        """Return the nearest visible feature in reach. Of several at one spot, it is the first layer's."""
        root = self.session.project.layerTreeRoot()
        shown = [layer for layer in layers if (node := root.findLayer(layer)) and node.isVisible()]
        hits = [(*self._in_reach(layer, point), layer) for layer in shown]
        _, feature, layer = min(hits, key=lambda hit: hit[0], default=(0, None, None))
        return None if feature is None else (layer, feature)

    def marks_on(self, layer: str, road: QgsFeature) -> list[Mark]:
        """Return the current scenario's marks of a layer, such as its blocks, that act on this link."""
        line, blocks = self.to_map(road.geometry()), []
        near = road.geometry().boundingBox().buffered(BLOCK_REACH_DEGREES)
        for block in map(Mark.of, self.session.layer(layer).getFeatures(QgsFeatureRequest(near))):
            spot, box = self.to_map(block.geometry), block.geometry.boundingBox().buffered(BLOCK_REACH_DEGREES)
            distance, own = self._nearest(self.session.layer("roads"), spot.asPoint(), box)
            if own is None:
                continue
            slack = line.length() / max(road["length_m"] or 0, 1) * 0.05  # five centimetres
            street = self.street_at(own, block.geometry) if block.values.get("extent") != "link" else []
            if line.distance(spot) <= distance + slack or road.id() in (link.id() for link, _ in street):
                blocks.append(block)
        return blocks

    def is_closed(self, road: QgsFeature) -> bool:
        """Tell whether a hazard zone closes some of a link."""
        for zone in self.session.layer("hazards").getFeatures(QgsFeatureRequest(road.geometry().boundingBox())):
            effects = {field.name: Mark.of(zone).values[field.name] for field in ZONE_EFFECTS}
            closes = effects["closed"] or effects["speed_factor"] == 0 or set(effects.values()) == {None}
            if closes and zone.geometry().intersects(road.geometry()):
                return True
        return False

    def spot_on(self, road: QgsFeature, point: QgsPointXY) -> QgsGeometry:
        """Return the place on a link nearest to a point of the map, clear of its junctions."""
        line = self.to_map(road.geometry())
        margin = line.length() * min(0.5, CLEAR_OF_JUNCTION_M / max(road["length_m"] or 0, 0.001))
        along = min(max(line.lineLocatePoint(QgsGeometry.fromPointXY(point)), margin), line.length() - margin)
        return self.to_plan(line.interpolate(along))
