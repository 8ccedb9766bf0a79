"""The marks: first those that the question needs, then damage and the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from qgis.PyQt.QtWidgets import QAction, QGridLayout, QPushButton, QToolButton, QWidget

from ...spec.analyses.base import DAMAGE_LAYERS
from ...spec.layers import MARKS
from ...spec.sources import describe_people
from ...spec.text import tr
from ...spec.updates import describe_counts
from ..dialogs.add_marks import AddDialog
from ..dialogs.marks_table import MarksDialog
from ..dialogs.places import PlacesDialog
from ..dialogs.risk import RiskDialog
from ..map_tools.marking import MarkingTools
from ..plan.editing import Import
from ..widgets import Text, add_menu, button, heading, row, stack, tool_button
from ..workspace import Workspace
from .base import Panel


class _NeededRow(QWidget):
    """Every way to get one kind of mark: by clicking on the map, from OpenStreetMap or a file, and its table."""

    def __init__(self, action: QAction, *ways: Callable[[], None]) -> None:
        super().__init__()
        self.tool = tool_button(action, with_text=True)
        self.pick, self.read, self.edit = buttons = QToolButton(), QToolButton(), QToolButton()
        texts = tr("Pick…"), tr("File…"), tr("Table…")
        tips = tr("Choose among OpenStreetMap's places"), tr("From a layer or table"), tr("Edit them all in a table")
        for widget, text, tip, way in zip(buttons, texts, tips, ways):
            widget.setText(text)
            widget.setToolTip(tip)
            widget.clicked.connect(way)
        stack(self, row(self.tool, *buttons, widen=0))


class MarksPanel(Panel):
    """A tool for each kind of mark, with its count. `needed` is placed by the panel of the question."""

    def __init__(self, workspace: Workspace, marking: MarkingTools) -> None:
        super().__init__(workspace)
        self._marking, guarded = marking, workspace.guarded
        self._kinds = sorted((name for name in marking.actions if name in MARKS), key=lambda n: n not in DAMAGE_LAYERS)
        self._tools = {name: tool_button(action, with_text=name in MARKS) for name, action in marking.actions.items()}
        self._first: list[str] = []
        self.first_rows = {
            name: _NeededRow(
                marking.actions[name],
                *(guarded(partial(way, name)) for way in (self.pick_places, self.add_from_source, self.edit_all)),
            )
            for name in self._kinds
        }
        self.hint, self.notes, self.needed = Text(), Text(alert=True), QWidget()
        self.needed_rows = stack(self.needed, *self.first_rows.values(), self.hint, self.notes)
        self.needed_rows.setSpacing(4)

        self.risk_button = button(tr("Roads that may fail…"), self.opener(RiskDialog))
        self.add_button = self._menu_button(tr("From a layer or table"), MARKS, self.add_from_source)
        self.table_button = self._menu_button(tr("Table"), [n for n in MARKS if MARKS[n].geometry], self.edit_all)
        self.undo_button, self.redo_button = tool_button(marking.undo), tool_button(marking.redo)
        tools = (self._tools["edit"], self._tools["delete"], self.undo_button, self.redo_button)
        self._grid = QGridLayout()
        self._grid.setSpacing(4)
        self.add(heading(tr("Damage and other marks")))
        self.rows.addLayout(self._grid)
        self.add(row(*tools, self.add_button, self.table_button))
        self._arrange()
        marking.hint_changed.connect(self.hint.say)
        self.session.edited.connect(self._refresh)
        for widget in (self.add_button, self.risk_button, *(item.read for item in self.first_rows.values())):
            workspace.jobs.busy_changed.connect(widget.setDisabled)
        self._refresh()

    def _menu_button(self, text: str, layers: Iterable[str], chosen: Callable[[str], None]) -> QPushButton:
        widget = QPushButton(text)
        add_menu(widget, {tr(MARKS[name].title): self.workspace.guarded(partial(chosen, name)) for name in layers})
        return widget

    @property
    def buttons(self) -> dict[str, QToolButton]:
        """Each tool's button, where it stands now."""
        return {**self._tools, **{name: self.first_rows[name].tool for name in self._first}}

    def put_first(self, layers: Iterable[str]) -> None:
        """Give these kinds of marks their own rows, in this order."""
        first = [name for name in dict.fromkeys(layers) if name in self._kinds]
        if first != self._first:
            self._first = first
            self._arrange()

    def _arrange(self) -> None:
        for place, name in enumerate(self._first):
            self.needed_rows.insertWidget(place, self.first_rows[name])
        others = [self._tools[name] for name in self._kinds if name not in self._first]
        for i, widget in enumerate([*others, self.risk_button]):
            self._grid.addWidget(widget, i // 2, i % 2)
        for name in self._kinds:
            self.first_rows[name].setVisible(name in self._first)
            self._tools[name].setVisible(name not in self._first)

    def _refresh(self) -> None:
        self.setEnabled(self.session.path is not None)
        self.notes.say("")
        places = self.session.info.get("import", {}).get("places", {})
        for name in self._kinds:
            title, count = tr(MARKS[name].title), self.session.count(name)
            self._marking.actions[name].setIconText(f"{title} ({count:,})" if count else title)
            self.first_rows[name].pick.setVisible(bool(places.get(name)))
            self.first_rows[name].edit.setEnabled(bool(count))

    def pick_places(self, layer: str) -> None:
        """Offer OpenStreetMap's places."""
        self.workspace.show_dialog(PlacesDialog(layer, self.workspace))

    def edit_all(self, layer: str, fids: Sequence[int] = ()) -> None:
        """Show a layer's marks in a table, or only these."""
        self.workspace.show_dialog(MarksDialog(layer, self.workspace, fids))

    def add_from_source(self, layer: str) -> None:
        """Ask for a layer or table to take marks from."""
        dialog = AddDialog(layer, self.session, self.workspace.jobs, self.workspace.iface.mainWindow())
        dialog.read.connect(lambda report: self.workspace.attempt(self._store, report))
        self.workspace.show_dialog(dialog)

    def _store(self, report: dict[str, Any]) -> None:
        is_update, title = "changes" in report, tr(MARKS[report["layer"]].title)
        if patch := report["patch"]:
            self.workspace.editor.do(tr("update") if is_update else tr("add"), Import(patch, report["revision"]))
        for name in {step["layer"] for step in patch if MARKS[step["layer"]].geometry}:
            self.session.layer(name)
        self.notes.say("\n".join([*describe_people(report), *report["warnings"]]))
        added = tr("Marks added to {layer}: {added:,}.", layer=title, added=report["added"])
        self.workspace.tell(f"{title}: {describe_counts(report)}" if is_update else added)
