"""Blocking and opening roads."""

from __future__ import annotations

from qgis.core import QgsFeature, QgsGeometry
from qgis.gui import QgsMapMouseEvent
from qgis.PyQt.QtGui import QColor

from ..plan.editing import Mark
from ..styles.symbols import GREEN, RED
from .base import LEFT, EditTool, extent_of

Cuts = list[tuple[QgsFeature, QgsGeometry]]  # links with a spot on each; the one under the cursor comes first


class BlockTool(EditTool):
    """The street under the cursor lights up: red if a click would block it, green if it would open it."""

    def activate(self) -> None:
        super().activate()
        self.attempt(self._show_roads)

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        self.attempt(lambda: self._light(self._cuts(event)))

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == LEFT:
            self.attempt(lambda: self._toggle(self._cuts(event), event))

    def _show_roads(self) -> None:
        """Only a road that can be seen is picked."""
        node = self.session.project.layerTreeRoot().findLayer(self.session.layer("roads"))
        if node and not node.isVisible():
            node.setItemVisibilityCheckedParentRecursive(True)

    def _cuts(self, event: QgsMapMouseEvent) -> Cuts:
        road = self.picker.road_at(event.mapPoint())
        if road is None:
            return []
        spot = self.picker.spot_on(road, event.mapPoint())
        return [(road, spot), *(self.picker.street_at(road, spot)[1:] if extent_of(event) == "street" else [])]

    def _light(self, cuts: Cuts) -> None:
        self.band.reset()
        if cuts:
            road = cuts[0][0]
            shut = self.picker.marks_on("blocked", road) or (
                self.picker.is_closed(road) and not self.picker.marks_on("cleared", road)
            )
            lines = QgsGeometry.collectGeometry([link.geometry() for link, _ in cuts])
            self.band.setToGeometry(self.picker.to_map(lines), None)
            self.band.setStrokeColor(QColor(GREEN if shut else RED))
            self.band.setWidth(6 if len(cuts) == 1 else 4)

    def _toggle(self, cuts: Cuts, event: QgsMapMouseEvent) -> None:
        """Lift a link's blocks. In a closed zone, keep its street open or let it close again. Otherwise block it."""
        if not cuts:
            return
        road, spot = cuts[0]
        if blocks := self.picker.marks_on("blocked", road):
            self.editor.delete("blocked", blocks)
        elif not self.picker.is_closed(road):
            self.shut(spot, self._name("blocked", road), event)
        elif self.picker.marks_on("cleared", road):
            marks = {mark.fid: mark for link, _ in cuts for mark in self.picker.marks_on("cleared", link)}
            self.editor.delete("cleared", list(marks.values()))
        else:
            closed = [
                cut for cut in cuts if self.picker.is_closed(cut[0]) and not self.picker.marks_on("cleared", cut[0])
            ]
            self.editor.add("cleared", [Mark({"name": self._name("cleared", link)}, at) for link, at in closed])
        self._light(cuts)

    def _name(self, layer: str, road: QgsFeature) -> str:
        return Mark.of(road).values["name"] or self.next_name(layer)
