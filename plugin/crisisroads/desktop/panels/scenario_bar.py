"""Choosing and managing scenarios."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QInputDialog, QLabel, QPushButton

from ...spec.text import tr
from ..language import orient
from ..plan import scenarios
from ..widgets import ChoiceBox, add_menu, row
from ..workspace import Workspace
from .base import Panel


class ScenarioBar(Panel):
    """Stays in view above the pages, because every tool and run follows it."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        editor, session = workspace.editor, workspace.session
        self.choice = ChoiceBox()
        self.choice.setToolTip(tr("Marks made in a scenario, and changes to common marks, hold in it alone."))
        self.choice.activated.connect(workspace.guarded(lambda: session.switch(self.choice.currentData())))
        self.choice.activated.connect(self._refresh)
        self.manage = QPushButton(tr("Manage"))
        entries = {
            tr("New…"): lambda: self._ask("", partial(scenarios.create, editor)),
            tr("Copy…"): lambda: self._ask(
                tr("{name} copy", name=session.scenario), partial(scenarios.create, editor, copy_of=session.scenario)
            ),
            tr("Rename…"): lambda: self._ask(
                session.scenario or "", partial(scenarios.rename, editor, session.scenario or "")
            ),
            tr("Delete"): workspace.guarded(lambda: scenarios.delete(editor, session.scenario or "")),
        }
        self.new, self.copy, self.rename, self.delete = add_menu(self.manage, entries)
        label = QLabel(tr("Scenario"))
        label.setBuddy(self.choice)
        self.add(row(label, self.choice, self.manage, widen=1))
        session.edited.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        session = self.session
        self.setEnabled(session.path is not None)
        self.choice.offer({None: tr("Common to all"), **{name: name for name in session.scenarios}}, session.scenario)
        for action in (self.copy, self.rename, self.delete):
            action.setEnabled(session.scenario is not None)

    def _ask(self, suggestion: str, use: Callable[[str], None]) -> None:
        dialog = QInputDialog(self)
        orient(dialog)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle(tr("Scenario"))
        dialog.setLabelText(tr("Name"))
        dialog.setTextValue(suggestion)
        dialog.accepted.connect(self.workspace.guarded(lambda: use(dialog.textValue())))
        dialog.open()
