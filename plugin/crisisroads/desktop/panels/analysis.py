"""Step 3: choosing an analysis and running it."""

from __future__ import annotations

import json

from qgis.PyQt.QtWidgets import QComboBox

from ...spec.analyses import ANALYSES, Analysis
from ...spec.layers import MARKS
from ...spec.text import tr
from ..forms import Form
from ..widgets import Text, button
from ..workspace import Workspace
from .base import Panel

_ENTRY = ("crisisroads", "analysis")


class AnalysisPanel(Panel):
    """A form for each analysis. What is typed is kept in the QGIS project."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(3, tr("Analysis"), workspace)
        self.choice, self.question, self.missing = QComboBox(), Text(), Text(alert=True)
        self.forms = {name: Form(analysis.parameters) for name, analysis in ANALYSES.items()}
        self.run_button = button(tr("Run"), workspace.guarded(self.run), "/mActionStart.svg")
        self.run_button.setMinimumHeight(32)
        self.add(self.choice, self.question, *self.forms.values())
        self._restoring = False
        for name, analysis in ANALYSES.items():
            self.choice.addItem(tr(analysis.title), name)
            self.forms[name].changed.connect(self._changed)
        self.choice.currentIndexChanged.connect(self._changed)
        self.session.plan_changed.connect(self._restore)
        self.session.edited.connect(self._refresh)
        workspace.results.changed.connect(self._refresh)
        workspace.jobs.busy_changed.connect(self._refresh)
        self._refresh()

    @property
    def analysis(self) -> Analysis:
        """The chosen analysis."""
        return ANALYSES[self.choice.currentData()]

    def _changed(self) -> None:
        if not self._restoring:
            state = {"chosen": self.analysis.name, "options": {name: form.typed() for name, form in self.forms.items()}}
            self.session.project.writeEntry(*_ENTRY, json.dumps(state))
            self._refresh()

    def _restore(self) -> None:
        state = json.loads(self.session.project.readEntry(*_ENTRY, "{}")[0])
        self._restoring = True
        self.choice.setCurrentIndex(max(0, self.choice.findData(state.get("chosen"))))
        for name, form in self.forms.items():
            form.set_values(state.get("options", {}).get(name, {}))
        self._restoring = False

    def _refresh(self) -> None:
        analysis, results = self.analysis, self.workspace.results
        self.setEnabled(self.session.path is not None)
        self.question.say(tr(analysis.question))
        for name, form in self.forms.items():
            form.setVisible(name == analysis.name)
        needed = analysis.needed_layers(self.forms[analysis.name].typed())
        missing = [tr(MARKS[name].title).lower() for name in needed if not self.session.count(name)]
        if self.session.path is None:
            missing.insert(0, tr("roads"))
        self.missing.say(tr("Still missing: {what}.", what=", ".join(missing)) if missing else "")
        self.run_button.setEnabled(not missing and not self.workspace.jobs.busy)
        self.set_done(results.summary.get("analysis") == analysis.name and not results.is_stale)

    def run(self) -> None:
        """Run the chosen analysis, and show its result."""
        analysis, workspace = self.analysis, self.workspace
        options = self.forms[analysis.name].values()
        self.session.require_saved()
        out = workspace.results.new_path(analysis.name)
        arguments = {"analysis": analysis.name, "plan": str(self.session.path), "out": str(out), "options": options}
        workspace.jobs.call(tr(analysis.title), "run", arguments, lambda _: workspace.results.show(out))
