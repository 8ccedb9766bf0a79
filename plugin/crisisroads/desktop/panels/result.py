"""The answer in a sentence, then the warnings, the figures, a chart and tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import zip_longest
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QSizePolicy

from ...spec import cures
from ...spec.analyses import ANALYSES
from ...spec.analyses.base import DOUBTS, REJECTED
from ...spec.text import tr
from ..dialogs.history import HistoryDialog
from ..map_tools.marking import MarkingTools
from ..plan.editing import Mark
from ..results.animation import Player
from ..results.charts import ChartView
from ..widgets import ChoiceBox, Text, button, heading, in_direction, row, tool_button
from ..workspace import Workspace
from .base import Panel
from .notices import Follow, Notices
from .result_tables import ResultTables


class ResultPanel(Panel):
    """Shows the result on the map, and a running search's best front so far."""

    asked = pyqtSignal(str)  # the analysis of the next question

    def __init__(
        self, workspace: Workspace, marking: MarkingTools, repeat: Callable[[Mapping[str, Any]], None], follow: Follow
    ) -> None:
        super().__init__(workspace)
        results = workspace.results
        self.stale, self.answer, self.warnings = Text(alert=True), heading(scale=1.15), Notices(follow)
        self.figures, self.caveat, self.chart_hint = Text(), Text(), Text()
        self.next_button = button("", lambda: self.asked.emit(results.analysis.leads_to))
        self.next_button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        trying = [marking.actions[name] for name in ("blocked", "closures", "hazards", "edit", "delete")]
        tools = map(tool_button, (*trying, marking.undo, marking.point_out))
        self._tools = row(QLabel(tr("What if?")), *tools, widen=0)
        self.chart, self.levels, self.tables = ChartView(), ChoiceBox(), ResultTables(workspace)
        self.player = Player(workspace)
        self.again_button = button(tr("Run again"), workspace.guarded(lambda: repeat(results.summary)))
        self.history_button = button(tr("Earlier runs, compare…"), self.opener(HistoryDialog))
        self.bridges_button = button(tr("Keep the closed bridges open"), workspace.guarded(self._keep_bridges_open))
        self._repeat = repeat
        self._buttons = row(self.again_button, self.history_button)
        self.add(self.stale, self.answer, self.warnings, self.bridges_button, self.figures, self.chart, self.chart_hint)
        self.add(self.levels, self.player, self.caveat, self.tables, self.next_button, self._tools, self._buttons)
        self.chart.picked.connect(lambda plan: self._choose(plan, results.level))
        self.levels.activated.connect(lambda: self._choose(results.plan, self.levels.currentData()))
        self._shown: tuple[Any, ...] | None = None
        self._revision: str | None = None
        results.changed.connect(self._refresh)
        workspace.jobs.improved.connect(self._show_progress)
        workspace.jobs.busy_changed.connect(self._busy_changed)
        self._refresh()

    def _refresh(self) -> None:
        results = self.workspace.results
        summary = results.summary
        self.history_button.setEnabled(self.session.path is not None)
        self.again_button.setEnabled(summary.get("analysis") in ANALYSES)
        notice = tr("The plan has changed since this result. Run again.") if results.is_stale else ""
        if summary.get("analysis") in ANALYSES and summary["scenario"] != self.session.scenario:
            notice = tr("This result is for another scenario: {name}.", name=summary["scenario"] or tr("Common to all"))
        self.stale.say(notice)
        self.bridges_button.setVisible(not notice and bool(self._closed_bridges()))
        state = (results.path, results.plan, results.level, sorted(results.layers()))
        revision, self._revision = self._revision, self.session.info.get("revision")
        if state == self._shown:
            if revision != self._revision and not results.is_stale:  # the marks' kept columns may have changed
                self.tables.refresh()
            return
        self._shown = state
        self._say(results.figures if summary else {})
        levels = {level: tr("Demand level: {name}", name=level) for level in summary.get("levels", ())}
        self.levels.offer(levels, results.level)
        self.levels.setVisible(self.levels.count() > 1)
        self._draw_chart()
        self.player.refresh()
        self.tables.refresh()

    def _say(self, summary: Mapping[str, Any]) -> None:
        analysis = self.workspace.results.analysis if summary else None
        self.answer.say(analysis.headline(summary) if analysis else tr("No result yet."))
        self.figures.say("\n".join(analysis.figure_lines(summary)) if analysis else "")
        assumed = ANALYSES.get(summary.get("compared", ""), analysis)
        self.caveat.say(tr("Assumed: {text}", text=tr(assumed.caveat)) if assumed and assumed.caveat else "")
        notes = list(zip_longest(summary.get("warnings", ()), summary.get("cures", ())))
        if summary.get("rejected"):
            notes.append((tr("Marks left out: {n:,}.", n=len(summary["rejected"])), cures.table(REJECTED.name)))
        self.warnings.show_all(notes)
        following = ANALYSES.get(analysis.leads_to) if analysis else None
        self.next_button.setText(in_direction(tr("Next: {question}", question=tr(following.asks))) if following else "")
        self.next_button.setVisible(following is not None)

    def _closed_bridges(self) -> list[Mark]:
        doubts = self.workspace.results.layers().get(DOUBTS.name)
        places = () if doubts is None else map(Mark.of, doubts.getFeatures("\"kind\" = 'closed_bridge'"))
        return [Mark({"name": place.values["name"]}, place.geometry) for place in places]

    def _keep_bridges_open(self) -> None:
        """Mark each as kept open, so that it holds in every analysis and a click can close one again."""
        results = self.workspace.results
        self.workspace.editor.add("cleared", self._closed_bridges())
        if not results.is_live:
            self._repeat(results.summary)

    def _choose(self, plan: int | None, level: str | None) -> None:
        self.workspace.canvas.waitWhileRendering()  # a filter set during a drawing can leave the old plan on the map
        self.workspace.results.choose(plan, level)

    def _draw_chart(self) -> None:
        results = self.workspace.results
        chart = results.analysis.chart if results.summary else None
        self.chart.draw(chart, results.summary, results.plan)
        can_pick = chart is not None and chart.kind == "front" and not self.chart.isHidden()
        self.chart_hint.say(tr("Each point is a solution. Click one to see it on the map.") if can_pick else "")

    def _show_progress(self, best: dict[str, Any]) -> None:
        chart = ANALYSES[best["analysis"]].chart
        if chart and chart.key in best:
            self.chart.draw(chart, best)

    def _busy_changed(self, busy: bool) -> None:
        self._buttons.setDisabled(busy)
        self.bridges_button.setDisabled(busy)
        if not busy:
            self._draw_chart()
