"""Marks as they will be understood, before they are added: on the roads, as a table, and with what is in doubt."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsRectangle, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapToolPan, QgsRubberBand
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QAbstractItemView, QPlainTextEdit, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from ...spec.choices import choice_title
from ...spec.fields import Field
from ...spec.layers import CRS, MARKS
from ...spec.sources import describe_people
from ...spec.text import figure, tr, without_flags
from ...spec.triage import severity_title
from ..widgets import Text

OUTLINE, FILL = QColor(213, 94, 0), QColor(213, 94, 0, 70)
MOST_LEFT_OUT = 10


class Preview(QWidget):
    """Shows the answers of the engine's `preview_marks`."""

    def __init__(self, roads: Callable[[], QgsVectorLayer | None]) -> None:
        super().__init__()
        self.summary, self.table, self.notes = Text(), QTableWidget(), QPlainTextEdit()
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.table.setAccessibleName(tr("The first rows"))
        self.notes.setReadOnly(True)
        self.notes.setAccessibleName(tr("Preview"))
        self.map = QgsMapCanvas()
        self.map.setDestinationCrs(QgsCoordinateReferenceSystem(CRS))
        self.map.enableAntiAliasing(True)
        self._pan = QgsMapToolPan(self.map)
        self.map.setMapTool(self._pan)
        self._roads = roads
        kinds = (
            QgsWkbTypes.GeometryType.PointGeometry,
            QgsWkbTypes.GeometryType.LineGeometry,
            QgsWkbTypes.GeometryType.PolygonGeometry,
        )
        self.bands = {kind: QgsRubberBand(self.map, kind) for kind in kinds}
        for band in self.bands.values():
            band.setStrokeColor(OUTLINE)
            band.setFillColor(FILL)
            band.setIcon(QgsRubberBand.IconType.ICON_CIRCLE)
            band.setIconSize(9)
        layout = QVBoxLayout(self)
        for widget, share in ((self.summary, 0), (self.map, 5), (self.table, 3), (self.notes, 3)):
            layout.addWidget(widget, share)
        self.say(tr("Choose a source to see its marks here before they are added."))

    def say(self, text: str) -> None:
        """Show a message in place of marks."""
        self.summary.say(tr("Preview"))
        self.notes.setPlainText(without_flags(text))
        self.table.setRowCount(0)
        self.table.setColumnCount(0)
        for kind, band in self.bands.items():
            band.reset(kind)

    def show_marks(self, report: Mapping[str, Any]) -> None:
        """Show what would be added."""
        left_out = [tr("Left out: {layer}, “{name}”. {reason}", **row) for row in report["rejected"][:MOST_LEFT_OUT]]
        self.say("\n".join([*describe_people(report), *report["warnings"], *left_out]) or tr("Nothing is in doubt."))
        text = tr("Preview: {added:,} to add, {left:,} left out.", added=report["added"], left=len(report["rejected"]))
        self.summary.say(text)
        self._fill(MARKS[report["layer"]].fields, report["rows"])
        self._draw([QgsGeometry.fromWkt(shape) for shape in report["shapes"]])

    def _fill(self, fields: Sequence[Field], rows: Sequence[Mapping[str, Any]]) -> None:
        fields = [f for f in fields if not f.internal and any(row.get(f.name) is not None for row in rows)]
        self.table.setColumnCount(len(fields))
        self.table.setRowCount(len(rows))
        self.table.setHorizontalHeaderLabels([field.title for field in fields])
        for i, row in enumerate(rows):
            for j, field in enumerate(fields):
                self.table.setItem(i, j, QTableWidgetItem(_in_words(field, row.get(field.name))))
        self.table.resizeColumnsToContents()

    def _draw(self, shapes: Sequence[QgsGeometry]) -> None:
        for kind, band in self.bands.items():
            if own := [shape for shape in shapes if shape.type() == kind]:
                band.setToGeometry(QgsGeometry.collectGeometry(own), None)
        if (roads := self._roads()) is not None:
            self.map.setLayers([roads])
            self.map.setExtent(self._view(roads.extent(), [shape.boundingBox() for shape in shapes]))
            self.map.refresh()

    @staticmethod
    def _view(town: QgsRectangle, boxes: Sequence[QgsRectangle]) -> QgsRectangle:
        """Frame the marks in the town with some streets around them. Far ones would shrink it to a dot."""
        reach = max(town.width(), town.height())
        near = [box.intersect(town.buffered(reach / 4)) for box in boxes if box.intersects(town.buffered(reach / 4))]
        if not near:
            return town
        xs = [x for box in near for x in (box.xMinimum(), box.xMaximum())]
        ys = [y for box in near for y in (box.yMinimum(), box.yMaximum())]
        return QgsRectangle(min(xs), min(ys), max(xs), max(ys)).buffered(max(reach / 20, 0.003))

    def release(self) -> None:
        """Stop drawing, and let go of the plan's layer."""
        self.map.stopRendering()
        self.map.setLayers([])


def _in_words(field: Field, value: Any) -> str:
    if value is None:
        return ""
    if field.kind == "bool":
        return tr("Yes") if value else tr("No")
    return severity_title(value) if field.triage else choice_title(value) if field.choices else figure(value)
