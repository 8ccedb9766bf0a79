"""Marks as they will be understood, before they are added: on the roads, as a table, and with what is in doubt."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsRectangle, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsMapToolPan
from qgis.PyQt.QtWidgets import QHeaderView, QPlainTextEdit, QVBoxLayout, QWidget

from ...spec.choices import in_words
from ...spec.fields import Field
from ...spec.kept import kept_fields
from ...spec.layers import CRS, MARKS
from ...spec.sources import describe_people
from ...spec.text import figure, tr, without_flags
from ...spec.updates import change_in_words, describe_counts, describe_matching
from ..coordinates import enclosing
from ..overlay import LINE, POINT, POLYGON, Overlay
from ..styles.symbols import RED
from ..widgets import CompactTable, Text, fill_table, row
from .row_filters import RowFilterBox

MOST_LEFT_OUT = 10


class Preview(QWidget):
    """Shows the answers of the engine's `preview_marks`."""

    def __init__(self, roads: Callable[[], QgsVectorLayer | None]) -> None:
        super().__init__()
        self.summary, self.table, self.notes = Text(), CompactTable(), QPlainTextEdit()
        self.table.setTabKeyNavigation(True)
        self.table.setAccessibleName(tr("The first rows"))
        self.notes.setReadOnly(True)
        self.notes.setAccessibleName(tr("Preview"))
        self.map = QgsMapCanvas()
        self.map.setDestinationCrs(QgsCoordinateReferenceSystem(CRS))
        self.map.enableAntiAliasing(True)
        self._pan = QgsMapToolPan(self.map)
        self.map.setMapTool(self._pan)
        self._roads = roads
        self.overlay = Overlay(self.map)
        self.filters = RowFilterBox()
        self.filters.setMaximumWidth(210)
        top, self._layout = row(self.map, self.filters, widen=0), QVBoxLayout(self)
        for widget, share in ((self.summary, 0), (top, 5), (self.table, 3), (self.notes, 3)):
            self._layout.addWidget(widget, share)
        self.say(tr("Choose a source to see its marks here before they are added."))

    def say(self, text: str) -> None:
        """Show a message in place of marks."""
        self.summary.say(tr("Preview"))
        self.notes.setPlainText(without_flags(text))
        fill_table(self.table, [], [])
        self.overlay.clear()

    def show_marks(self, report: Mapping[str, Any]) -> None:
        """Show what would be added."""
        left_out = [tr("Left out: {layer}, “{name}”. {reason}", **one) for one in report["rejected"][:MOST_LEFT_OUT]]
        self.say("\n".join([*describe_people(report), *report["warnings"], *left_out]) or tr("Nothing is in doubt."))
        text = tr("Preview: {added:,} to add, {left:,} left out.", added=report["added"], left=len(report["rejected"]))
        self.filters.show_filters(report["filters"])
        if "changes" in report:
            self.summary.say(f"{describe_counts(report)}\n{describe_matching(report)}")
            self._list_changes(report)
        else:
            self.summary.say(text)
            self._fill([*MARKS[report["layer"]].fields, *kept_fields(report["rows"])], report["rows"])
        self._draw([QgsGeometry.fromWkt(shape) for shape in report["shapes"]])

    def _list_changes(self, report: Mapping[str, Any]) -> None:
        lines = list(map(change_in_words, report["changes"]))
        if more := sum(report[kind] for kind in ("added", "changed", "removed", "missing")) - len(lines):
            lines.append(("…", tr("{n:,} more", n=more), ""))
        fill_table(self.table, [tr("Change"), tr(MARKS[report["layer"]].singular), tr("Values")], lines)
        self.table.resizeColumnsToContents()
        self.table.setColumnWidth(1, min(self.table.columnWidth(1), self.table.viewport().width() * 2 // 5))
        self.table.horizontalHeader().setSectionResizeMode(2, QHeaderView.ResizeMode.Stretch)
        self.table.resizeRowsToContents()
        self._layout.setStretchFactor(self.table, 7)

    def _fill(self, fields: Sequence[Field], rows: Sequence[Mapping[str, Any]]) -> None:
        fields = [f for f in fields if not f.internal and any(row.get(f.name) is not None for row in rows)]
        texts = [[_in_words(field, row.get(field.name)) for field in fields] for row in rows]
        fill_table(self.table, [field.title for field in fields], texts)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.table.resizeColumnsToContents()
        self._layout.setStretchFactor(self.table, 3)

    def _draw(self, shapes: Sequence[QgsGeometry]) -> None:
        for kind in (POINT, LINE, POLYGON):
            self.overlay.add(kind, [shape for shape in shapes if shape.type() == kind], RED, 1, icon_px=9, alpha=70)
        if (roads := self._roads()) is not None:
            self.map.setLayers([roads])
            self.map.setExtent(self._view(roads.extent(), [shape.boundingBox() for shape in shapes]))
            self.map.refresh()

    @staticmethod
    def _view(town: QgsRectangle, boxes: Sequence[QgsRectangle]) -> QgsRectangle:
        """Frame the marks in the town with some streets around them. Far ones would shrink it to a dot."""
        reach = max(town.width(), town.height())
        near = [box.intersect(town.buffered(reach / 4)) for box in boxes if box.intersects(town.buffered(reach / 4))]
        return enclosing(near).buffered(max(reach / 20, 0.003)) if near else town

    def release(self) -> None:
        """Stop drawing, and let go of the plan's layer."""
        self.map.stopRendering()
        self.map.setLayers([])


def _in_words(field: Field, value: Any) -> str:
    if field.kind == "bool" and value is not None:
        return tr("Yes") if value else tr("No")
    return figure(in_words(field, value))
