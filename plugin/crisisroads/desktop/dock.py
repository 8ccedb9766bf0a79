"""The dock: the five steps, with Run and the running job's progress always in view."""

from __future__ import annotations

from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from ..spec.text import tr
from .language import LanguageBox, orient
from .marking import Marking
from .panels.analysis import AnalysisPanel
from .panels.export import ExportPanel
from .panels.marks import MarksPanel
from .panels.result import ResultPanel
from .panels.roads import RoadsPanel
from .panels.scenario_bar import ScenarioBar
from .progress import ProgressRow
from .redraw import Redrawer
from .widgets import Text, row
from .workspace import TITLE, Workspace


class Dock(QgsDockWidget):
    """Roads, marks, analysis, result, export."""

    def __init__(self, workspace: Workspace, marking: Marking) -> None:
        super().__init__(TITLE)
        self.setObjectName("CrisisRoadsDock")
        orient(self)
        self.roads = RoadsPanel(workspace)
        self.marks = MarksPanel(workspace, marking)
        self.analysis = AnalysisPanel(workspace)
        self.result = ResultPanel(workspace, self.analysis.repeat)
        self.scenarios = ScenarioBar(workspace)
        self.roads.sample_opened.connect(self.analysis.suggest)
        self.export = ExportPanel(workspace)
        self.progress = ProgressRow(workspace.jobs)
        Redrawer(workspace.canvas, workspace.results, self)
        self.problem = Text(alert=True)
        workspace.problem.connect(self.problem.say)
        for signal in (workspace.jobs.stepped, workspace.session.edited):
            signal.connect(self._forget_problem)

        steps = QWidget()
        column = QVBoxLayout(steps)
        column.setContentsMargins(0, 0, 0, 0)
        for panel in (self.roads, self.marks, self.analysis, self.result, self.export):
            column.addWidget(panel)
        column.addStretch()
        self.language = LanguageBox()
        self.language.activated.connect(lambda: workspace.tell(tr("The language changes when QGIS next starts.")))
        column.addWidget(self.language)
        self.scroll = QScrollArea()
        self.scroll.setWidget(steps)
        self.scroll.setWidgetResizable(True)
        self.scroll.setFrameShape(QFrame.Shape.NoFrame)
        self.scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.scroll.setMinimumWidth(
            max(self.roads.minimumSizeHint().width(), 50 * self.fontMetrics().averageCharWidth()) + 24
        )

        running = row(self.analysis.run_button, self.analysis.live)
        running.layout().setStretch(0, 1)
        content = QWidget()
        layout = QVBoxLayout(content)
        layout.setContentsMargins(4, 4, 4, 4)
        for widget in (self.scenarios, self.scroll, self.problem, self.analysis.missing, self.progress, running):
            layout.addWidget(widget)
        self.setWidget(content)

        self._to_result = QTimer(self)  # waits for the panel to take its new height
        self._to_result.setSingleShot(True)
        self._to_result.timeout.connect(lambda: self.scroll.verticalScrollBar().setValue(self.result.y()))
        workspace.results.shown.connect(lambda: None if self.analysis.live.isChecked() else self._to_result.start(50))

    def _forget_problem(self) -> None:
        self.problem.say("")
