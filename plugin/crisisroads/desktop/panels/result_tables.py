"""A result's layers as tables."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsFeatureRequest
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAbstractItemView, QTableWidgetItem, QWidget

from ...common.products.mark_details import Details, MarkDetails
from ...spec.analyses.evacuate_layers import AREAS
from ...spec.choices import in_words
from ...spec.fields import Field
from ...spec.kept import heads_ids
from ...spec.scenarios import Row, holding
from ...spec.text import figure, tr
from ...spec.triage import grade_of
from ..fitted_table import FittedTable
from ..plan.geopackage import values_of
from ..styles.symbols import grade_icon
from ..widgets import ChoiceBox, Text, button, fill_table, stack
from ..workspace import Workspace
from .directions import directions_text

MOST_ROWS = 200
_NEVER_HIDDEN = ("reason", "doubt", "effect")
_ONLY_SHOWN = {AREAS.name: ("order", "people")}  # an order says the rest, and needs the width
_KEPT = "kept:"  # before the name of a kept column, which may be that of a result's field too
_FID = Qt.ItemDataRole.UserRole
_ORDER = Qt.ItemDataRole.UserRole + 1


class _Cell(QTableWidgetItem):
    """Shows a value in words, and sorts by the value itself."""

    def __init__(self, field: Field, value: Any, fid: int) -> None:
        shown = in_words(field, value)
        super().__init__(figure(shown))
        self.setToolTip(f"<p>{html.escape(figure(shown))}</p>")
        self.setData(_FID, fid)
        self.setData(_ORDER, value if field.triage else shown)
        if field.triage and value is not None:
            self.setIcon(grade_icon(grade_of(value)))
        if isinstance(shown, (int, float)):
            self.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def __lt__(self, other: QTableWidgetItem) -> bool:
        mine, theirs = self.data(_ORDER), other.data(_ORDER)
        return theirs is not None and (mine is None or mine < theirs)


class ResultTables(QWidget):
    """One table at a time. A chosen row lights up on the map, and shows its other values and its directions."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self._fields: list[Field] = []
        self._details: Callable[[Row], Details] | None = None  # the kept columns of a row's mark
        self._holds_routes = False
        self._chosen = ""  # by the planner: a table that was only shown for want of the main one does not stay
        self.more, self.rest, self.directions = Text(), Text(), Text()
        self.all_button = button(tr("Show all routes again"), workspace.spotlight.clear)
        self.all_button.hide()
        self.tables = ChoiceBox()
        self.table = FittedTable()
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.setCornerButtonEnabled(False)
        self.table.setFixedHeight(9 * (self.fontMetrics().height() + 6))
        self.table.itemClicked.connect(lambda cell: workspace.attempt(self._point_at, cell))
        self.table.itemActivated.connect(self.table.itemClicked)
        self.tables.activated.connect(self._choose)
        workspace.spotlight.lit.connect(self._select)
        workspace.spotlight.cleared.connect(self._deselect)
        stack(self, self.tables, self.table, self.all_button, self.more, self.rest, self.directions).setSpacing(4)

    def lead_to(self, name: str) -> None:
        """Show a layer's table, and its features on the map."""
        layer = self.workspace.results.layers().get(name)
        if layer is not None and self._turn_to(name) and layer.isSpatial():
            features = list(layer.getFeatures(QgsFeatureRequest().setLimit(MOST_ROWS)))
            self.workspace.zoom_to_all([feature.geometry() for feature in features])
            self.workspace.spotlight.light(layer, *features)

    def _turn_to(self, name: str) -> bool:
        index = self.tables.findData(name)
        if index not in (-1, self.tables.currentIndex()):
            self._choose(index)
        return index >= 0

    def _choose(self, index: int) -> None:
        self._chosen = self.tables.itemData(index)
        self.tables.setCurrentIndex(index)
        self._fill()

    def refresh(self) -> None:
        """List the shown result's layers, staying with the chosen one if it is among them."""
        results = self.workspace.results
        layers = results.layers()
        self.tables.clear()
        for output in results.analysis.outputs if results.summary else ():
            if output.name in layers and (count := layers[output.name].featureCount()):
                self.tables.addItem(f"{tr(output.title)} ({count:,})", output.name)
        wanted = (self._chosen, results.analysis.main_table) if results.summary else ()
        self.tables.setCurrentIndex(next((index for index in map(self.tables.findData, wanted) if index >= 0), 0))
        self.setVisible(bool(self.tables.count()))
        self._fill()

    def _fill(self) -> None:
        results, table = self.workspace.results, self.table
        table.setSortingEnabled(False)
        table.setRowCount(0)
        table.fit(())
        for text in (self.more, self.rest, self.directions):
            text.say("")
        layer = results.layers().get(self.tables.currentData())
        if layer is None or not results.summary:
            return
        output = next(output for output in results.analysis.outputs if output.name == self.tables.currentData())
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setLimit(MOST_ROWS)
        rows = {feature.id(): values_of(feature) for feature in layer.getFeatures(request)}
        # A column that a later format brought is empty in an older result, and wherever no casualty is graded.
        fields = [
            field
            for field in output.fields
            if not field.advanced
            and (field.since == 1 or any(row.get(field.name) is not None for row in rows.values()))
        ]
        session = self.workspace.session
        details = MarkDetails(results.summary, lambda name: holding(session.rows(name), results.summary["scenario"]))
        self._details = None if results.is_stale else partial(details.of, output)
        kept = {fid: self._kept(row) for fid, row in rows.items()}
        names = dict.fromkeys(name for values in kept.values() for name in values)
        rows = {fid: {**row, **{_KEPT + name: text for name, text in kept[fid].items()}} for fid, row in rows.items()}
        own, fields = len(fields), [*fields, *(Field(_KEPT + name, "text", name) for name in names)]
        titles = ["\n".join(textwrap.wrap(field.title, 10, break_long_words=False)) for field in fields]
        fill_table(table, titles, [[_Cell(f, row.get(f.name), fid) for f in fields] for fid, row in rows.items()])
        columns = [n for n, field in enumerate(fields) if field.name in _ONLY_SHOWN.get(output.name, (field.name,))]
        first = (0, own) if names and heads_ids(fields[own].label) else (0,)  # a mark's id stays beside its name
        table.fit(sorted(columns, key=lambda column: column not in first and fields[column].name not in _NEVER_HIDDEN))
        table.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        table.setSortingEnabled(True)
        table.horizontalHeader().setSortIndicatorShown(False)  # its arrow would cover the narrow titles
        self._fields = fields
        service = results.analysis.service
        self._holds_routes = bool(service and output.name == service.layer and output.geometry == "LineString")
        if self._holds_routes:
            self.directions.say(tr("Click a route for its directions."))
        if layer.featureCount() > MOST_ROWS:
            self.more.say(tr("The first {n} rows. The layer's attribute table has them all.", n=MOST_ROWS))

    def _kept(self, row: Row) -> Details:
        return self._details(row) if self._details else {}

    def _point_at(self, cell: QTableWidgetItem) -> None:
        layer, spotlight = self.workspace.results.layers().get(self.tables.currentData()), self.workspace.spotlight
        if layer is not None:
            feature = layer.getFeature(cell.data(_FID))
            spotlight.light(layer, feature)
            self._select(self.tables.currentData(), feature.id())
            self.workspace.zoom_to_all([feature.geometry(), *spotlight.routes])

    def _select(self, name: str, fid: int) -> None:
        """Follow the map to a feature's row."""
        if not self._turn_to(name):
            return
        table, feature = self.table, self.workspace.results.layers()[name].getFeature(fid)
        line = next((line for line in range(table.rowCount()) if table.item(line, 0).data(_FID) == fid), None)
        if line is not None:
            table.selectRow(line)
        values, summary = values_of(feature), self.workspace.results.summary
        values |= {_KEPT + name: text for name, text in self._kept(values).items()}
        rest = [
            f"{field.title}: {figure(in_words(field, values[field.name]))}"
            for column, field in enumerate(self._fields)
            if (line is None or table.isColumnHidden(column)) and values.get(field.name) is not None
        ]
        self.rest.say("\n".join(rest))
        self.directions.say("")
        if self._holds_routes and summary and feature.hasGeometry() and values.get("length_m", 0) is not None:
            roads, mode = self.workspace.session.layer("roads"), summary["options"].get("mode")
            self.directions.say(directions_text(roads, feature.geometry(), on_foot=mode == "walk"))
        self.all_button.setVisible(self.workspace.spotlight.is_on)

    def _deselect(self) -> None:
        self.table.clearSelection()
        self.all_button.hide()
        self.rest.say("")
