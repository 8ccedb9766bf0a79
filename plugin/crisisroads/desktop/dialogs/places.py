"""Choosing among the places that the import found in OpenStreetMap."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from qgis.core import QgsCsException, QgsRectangle
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QHideEvent
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QHeaderView,
    QLineEdit,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
)

from ...spec.errors import InputError
from ...spec.layers import ESTIMATED_ROOM, MARKS, OSM_PLACES
from ...spec.places import estimate_basis, kind_title, place_names
from ...spec.text import tr
from ..forms import as_typed, read_typed
from ..overlay import POINT, Overlay
from ..plan.editing import Mark
from ..plan.geopackage import open_layer, sql_text
from ..styles.symbols import BLUE, RED
from ..widgets import Text, button, fill_table, row
from ..workspace import Workspace
from .base import BaseDialog

NAME, KIND, SIZE, CAPACITY = range(4)
_TICKED, _UNTICKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked


class PlacesDialog(BaseDialog):
    """Lists the largest first, and rings the listed ones on the map. Those that are in the plan are not offered."""

    def __init__(self, layer: str, workspace: Workspace) -> None:
        title = tr("OpenStreetMap's places: {title}", title=tr(MARKS[layer].title))
        super().__init__(title, workspace.iface.mainWindow())
        self._workspace, self._layer = workspace, layer
        self._rings = Overlay(workspace.canvas)
        self._field, self.places = MARKS[layer].field("capacity"), _offered(layer, workspace)
        self.search, self.in_view = QLineEdit(), QCheckBox(tr("Only those on screen"))
        self.search.setPlaceholderText(tr("Find a name, a kind or a district"))
        self.table, titles = QTableWidget(), [tr("Name"), tr("Kind"), tr("Size"), self._field.title]
        fill_table(self.table, titles, [_cells(place.values) for place in self.places])
        self.table.verticalHeader().hide()
        self.table.setEditTriggers(QTableWidget.EditTrigger.AllEditTriggers)
        self.table.resizeColumnsToContents()
        self.table.horizontalHeader().setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)
        self.all_button = button(tr("Tick all that are listed"), lambda: self._tick_listed(_TICKED))
        none_button = button(tr("Tick none"), lambda: self._tick_listed(_UNTICKED))
        self.add_button = self.accept_button("")
        for push_button in self.buttons.findChildren(QPushButton):
            push_button.setAutoDefault(False)  # Enter ends a number, not the dialog
        notes = {
            "hospitals": tr(
                "Type the free beds of each hospital that can take casualties. OpenStreetMap has no such figure."
            ),
            "shelters": estimate_basis(),
        }
        self.add(Text(notes.get(layer, "")), row(self.search, self.in_view), self.table, self.problem)
        self.add(row(self.all_button, none_button, self.buttons))
        self.resize(620, 500)
        beside = workspace.iface.mainWindow().frameGeometry()  # over the dock, so that the map stays in view
        self.move(max(beside.left(), beside.right() - self.width() - 10), beside.top() + 100)

        self.search.textChanged.connect(self._filter)
        self.in_view.toggled.connect(self._filter)
        workspace.canvas.extentsChanged.connect(self._follow_map)
        workspace.session.plan_changed.connect(self.reject)
        self.table.itemChanged.connect(self._changed)
        self.table.cellClicked.connect(lambda line: workspace.flash(self.places[line].geometry))
        self._filter()

    def _ticked(self) -> list[int]:
        return [line for line in range(len(self.places)) if self.table.item(line, NAME).checkState() == _TICKED]

    def _listed(self) -> list[int]:
        return [line for line in range(len(self.places)) if not self.table.isRowHidden(line)]

    def _follow_map(self) -> None:
        if self.isVisible() and self.in_view.isChecked():
            self._filter()

    def _filter(self) -> None:
        """Ticked places stay listed, so that none is added unseen."""
        words, ticked = self.search.text().casefold().split(), set(self._ticked())
        try:
            view = self._workspace.view()
        except QgsCsException:
            view = QgsRectangle(-180, -90, 180, 90)
        for line, place in enumerate(self.places):
            text = " ".join(self.table.item(line, column).text() for column in (NAME, KIND)).casefold()
            inside = not self.in_view.isChecked() or view.contains(place.geometry.asPoint())
            self.table.setRowHidden(line, line not in ticked and not (inside and all(word in text for word in words)))
        self._show_state()

    def _tick_listed(self, state: Qt.CheckState) -> None:
        self.table.blockSignals(True)
        for line in self._listed():
            self.table.item(line, NAME).setCheckState(state)
        self.table.blockSignals(False)
        self._filter()

    def _changed(self, cell: QTableWidgetItem) -> None:
        if cell.column() == CAPACITY and cell.text().strip():
            self.table.item(cell.row(), NAME).setCheckState(_TICKED)
        self._show_state()

    def _show_state(self) -> None:
        self.problem.say("")
        self.add_button.setText(tr("Add {n:,}", n=len(self._ticked())))
        self._rings.clear()
        for lines, colour, width, size in ((self._listed(), BLUE, 1, 7), (self._ticked(), RED, 3, 14)):
            self._rings.add(POINT, [self.places[line].geometry for line in lines], colour, width, icon_px=size)

    def hideEvent(self, event: QHideEvent) -> None:
        self._rings.clear()
        super().hideEvent(event)

    def start(self) -> None:
        """Add the ticked places, as one step that can be undone."""
        self.table.setCurrentItem(None)  # which ends the typing of a number
        marks = []
        for line in self._ticked():
            place = self.places[line]
            values = {
                "name": place.values["name"],
                "capacity": read_typed(self._field, self.table.item(line, CAPACITY).text()),
            }
            if self._layer == "shelters":
                values[ESTIMATED_ROOM.name] = place.values.get("estimate")
            marks.append(Mark(values, place.geometry))
        if not marks:
            raise InputError(tr("Tick the places to add."))
        self._workspace.editor.add(self._layer, marks)
        self.accept()


def _cells(place: Mapping[str, Any]) -> Iterator[QTableWidgetItem]:
    size = tr("{n:,.0f} m²", n=place["area_m2"]) if place.get("area_m2") else ""
    size = tr("{n:,} beds in all", n=place["capacity"]) if place.get("capacity") else size
    district = place.get("district") or ""
    name = place["name"] if district in place["name"] else f"{place['name']} ({district})"
    for column, text in enumerate((name, kind_title(place["kind"]), size, as_typed(place.get("estimate")))):
        cell = QTableWidgetItem(text)
        cell.setToolTip(tr("An estimate") if column == CAPACITY and text else "")
        if column != CAPACITY:
            cell.setFlags(cell.flags() & ~Qt.ItemFlag.ItemIsEditable)
        if column == NAME:
            cell.setCheckState(_UNTICKED)
        if column in (SIZE, CAPACITY):
            cell.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        yield cell


def _offered(layer: str, workspace: Workspace) -> list[Mark]:
    found = open_layer(workspace.session.require_path(), OSM_PLACES.name)
    places = list(map(Mark.of, found.getFeatures(f'"layer" = {sql_text(layer)}')))
    named = (place.with_values(name=name) for place, name in zip(places, place_names([p.values for p in places])))
    taken = {bytes(mark.geometry().asWkb()) for mark in workspace.session.layer(layer).getFeatures()}
    size = ("estimate", "capacity", "area_m2")
    return sorted(
        (place for place in named if bytes(place.geometry.asWkb()) not in taken),
        key=lambda place: [-(place.values.get(key) or 0) for key in size],
    )
