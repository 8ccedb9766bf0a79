"""The chosen question: what it needs, its options, and running it, once or after every change."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from qgis.core import QgsFeatureRequest
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtWidgets import QCheckBox, QWidget

from ...spec.analyses import ANALYSES, Analysis, resolve
from ...spec.layers import MARKS
from ...spec.needs import Need, Setup
from ...spec.samples import SAMPLES
from ...spec.scenarios import holding
from ...spec.text import tr
from ..forms import Form
from ..results.deletion import try_delete
from ..table_editor import TableEditor
from ..widgets import ChoiceBox, Text, button, single_shot, stack
from ..workspace import Workspace
from .base import Panel
from .marks import MarksPanel
from .notices import Follow, Notices
from .questions import picture_of

_ENTRY = ("crisisroads", "analysis")
TYPING_PAUSE_MS = 400


class _Forms(dict[str, Form]):
    """Builds each form when it is first needed, which keeps the dock quick to open."""

    def __init__(self, make: Callable[[str], Form]) -> None:
        super().__init__()
        self._make = make

    def __missing__(self, name: str) -> Form:
        self[name] = self._make(name)
        return self[name]


class AnalysisPanel(Panel):
    """A form for each analysis. What is typed is kept in the QGIS project."""

    def __init__(self, workspace: Workspace, marks: MarksPanel, follow: Follow) -> None:
        super().__init__(workspace)
        self._marks, self.needs, self.is_ready = marks, Notices(follow), False
        self.choice, self.missing = ChoiceBox(), Text(alert=True)
        self.choice.setMaxVisibleItems(len(ANALYSES))
        self.forms = _Forms(self._make_form)
        self._stored: dict[str, Any] = {}  # what was typed into forms that are not built yet
        self.tables = {name: TableEditor(layer, workspace) for name, layer in MARKS.items() if not layer.geometry}
        self.run_button = button(tr("Run"), workspace.guarded(self.run), "/mActionStart.svg")
        self.run_button.setMinimumHeight(32)
        self.live = QCheckBox(tr("Live"))
        self.live.setToolTip(tr("Run again after every change."))
        self.choice.setIconSize(QSize(42, 28))
        self._options = QWidget()
        self._option_rows = stack(self._options)
        self.add(self.choice, marks.needed, self.missing, self.needs, self._options, *self.tables.values())

        self._restoring = self._live_running = False
        self._discard_run: Callable[[], object] = lambda: None
        self._soon = single_shot(self, workspace.guarded(self._run_live))
        for name, analysis in ANALYSES.items():
            self.choice.addItem(picture_of(analysis), tr(analysis.asks or analysis.title), name)
        self.choice.currentIndexChanged.connect(self._changed)
        self.live.toggled.connect(self._changed)
        self.live.toggled.connect(workspace.results.set_live)
        self.session.plan_changed.connect(self._restore)
        self.session.edited.connect(self._refresh)
        self.session.altered.connect(workspace.guarded(self._altered))
        workspace.jobs.busy_changed.connect(self._busy_changed)
        self._restore()
        self._refresh()

    def _make_form(self, name: str) -> Form:
        """An analysis that wraps another shows that one's form under its own."""
        analysis = ANALYSES[name]
        fields = [
            f for f in (analysis.own_parameters if analysis.wraps else analysis.parameters) if f.name != "scenario"
        ]
        form = Form(fields, selected_roads=lambda: self.session.layer("roads").selectedFeatureIds())
        form.set_values(self._stored.get(name, {}))
        form.changed.connect(self._changed)
        form.hide()
        self._option_rows.insertWidget(0 if analysis.wraps else -1, form)
        return form

    def _shown_forms(self) -> list[Form]:
        name = self.choice.currentData()
        form = self.forms[name]
        return [form, self.forms[form.typed()["analysis"]]] if ANALYSES[name].wraps else [form]

    def _options_as(self, read: Callable[[Form], dict[str, Any]]) -> dict[str, Any]:
        """Read the shown forms into one set of options, in which those of a wrapping analysis win."""
        return {name: value for form in reversed(self._shown_forms()) for name, value in read(form).items()}

    @property
    def analysis(self) -> Analysis:
        """The chosen analysis."""
        return resolve(self.choice.currentData(), self._options_as(Form.typed))

    def _changed(self) -> None:
        if not self._restoring:
            options = {**self._stored, **{name: form.typed() for name, form in self.forms.items()}}
            state = {"chosen": self.analysis.name, "options": options, "live": self.live.isChecked()}
            self.session.project.writeEntry(*_ENTRY, json.dumps(state))
            self._soon.start(TYPING_PAUSE_MS)
            self._refresh()

    def _restore(self) -> None:
        self._show(json.loads(self.session.project.readEntry(*_ENTRY, "{}")[0]))

    def _show(self, state: Mapping[str, Any]) -> None:
        self._restoring = True
        self._soon.stop()
        self._stored = dict(state.get("options", {}))
        self.choice.show_value(state.get("chosen"))
        self.live.setChecked(bool(state.get("live")))
        for name, form in self.forms.items():
            form.set_values(self._stored.get(name, {}))
        self._restoring = False

    def choose(self, name: str) -> None:
        """Turn to an analysis, if there is one of that name."""
        if name in ANALYSES:
            self.choice.show_value(name)

    def bring_out(self, option: str) -> QWidget:
        """Return an option's input, which no longer hides in a fold."""
        for form in self._shown_forms():
            if option in form.inputs:
                form.bring_out(form.inputs[option])
                return form.inputs[option]
        return self.choice

    def suggest(self, sample: str) -> None:
        """Fill the forms in with the options that suit a sample."""
        exercises = SAMPLES[sample].exercises
        self._show({"chosen": next(iter(exercises)), "options": exercises})
        self._changed()

    def repeat(self, summary: Mapping[str, Any]) -> None:
        """Run an earlier result again, with its scenario and options."""
        if summary["scenario"] != self.session.scenario and summary["scenario"] in (None, *self.session.scenarios):
            self.session.switch(summary["scenario"])
        self.choose(summary["analysis"])
        self.forms[summary["analysis"]].set_values(summary["options"])
        self._shown_forms()[-1].set_values(summary["options"])
        self.run()

    def _busy_changed(self, busy: bool) -> None:
        self._live_running = self._live_running and busy
        self._refresh()

    def _refresh(self) -> None:
        analysis, shown, typed = self.analysis, self._shown_forms(), self._options_as(Form.typed)
        self.session.mode = typed["mode"]
        self.setEnabled(self.session.path is not None)
        self.live.setEnabled(self.session.path is not None)
        self.choice.setToolTip(f"<p>{tr(analysis.question)}</p>")
        for form in self.forms.values():
            form.setVisible(form in shown)
        needed = analysis.needed_layers(typed)
        for name, table in self.tables.items():
            table.setVisible(name in needed)
        missing = [tr(MARKS[name].title).lower() for name in needed if not self.session.count(name)]
        if self.session.path is None:
            missing.insert(0, tr("roads"))
        self.missing.say(tr("Still missing: {what}.", what=", ".join(missing)) if missing else "")
        self._marks.put_first([*needed, *(analysis.also_marked(typed) if analysis.also_marked else ())])
        needs = self._needs() if self.session.path else []
        self.needs.show_all((self._in_words(need, shown), need.cure) for need in needs)
        for form in shown:
            form.ask_for({name for need in needs if need.stops for name in need.options})
        self.is_ready = not missing and not any(need.stops for need in needs)
        self.run_button.setEnabled(self.is_ready and not self.workspace.jobs.busy)
        self.run_button.setToolTip("" if self.is_ready else f"{self.missing.text()}\n{self.needs.text()}".strip())

    def _needs(self) -> list[Need]:
        session, options = self.session, self._options_as(Form.understood)

        def roads_may_fail() -> bool:
            request = QgsFeatureRequest().setFilterExpression('"fail_prob" > 0').setLimit(1)
            return bool(list(session.writable("roads").getFeatures(request)))

        return self.analysis.needed(
            Setup(options, lambda layer: holding(session.rows(layer), session.scenario), roads_may_fail)
        )

    def _in_words(self, need: Need, forms: list[Form]) -> str:
        """Name the option that can stand in for the marks' own values."""
        if need.cure is None or not need.options:
            return need.text
        label = next(form.fields[need.options[0]].label for form in forms if need.options[0] in form.fields)
        return tr("{need} Give each its own, or fill in “{option}”.", need=need.text, option=tr(label))

    def _altered(self) -> None:
        """Start the engine before the map is redrawn. Further edits in the same moment share one more run."""
        if self.workspace.jobs.busy or self.session.unsaved():  # QGIS may be saving one layer after another
            self._soon.start(0)
        else:
            self._run_live()

    def _run_live(self) -> None:
        if not self.live.isChecked() or not self.is_ready:
            return
        if self.workspace.jobs.busy and not self._live_running:
            self._soon.start(TYPING_PAUSE_MS)
        else:
            self.run(live=True)

    def run(self, *, live: bool = False) -> None:
        """Run the chosen analysis, and show its result."""
        analysis, workspace = self.analysis, self.workspace
        self._soon.stop()
        if self._live_running:
            workspace.jobs.abandon(self._discard_run)  # its answer is out of date already
        options = {**self._options_as(Form.values), "scenario": self.session.scenario}
        self.session.require_saved()
        out = workspace.results.new_path(analysis.name)
        files = {"plan": str(self.session.path), "out": str(out)}
        arguments = {"analysis": analysis.name, **files, "options": options, "drafts": not self.live.isChecked()}
        workspace.jobs.call(
            tr(analysis.title), "run", arguments, lambda found: workspace.results.show(out, passing=live, summary=found)
        )
        self._discard_run = partial(try_delete, out)
        self._live_running = workspace.jobs.busy and self.live.isChecked()
