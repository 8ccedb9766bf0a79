"""The dock: a page for each step, with Run, Export and the running job's progress always in view."""

from __future__ import annotations

from typing import cast

from qgis.gui import QgsDockWidget
from qgis.PyQt.QtWidgets import QLineEdit, QScrollArea, QTabWidget, QWidget

from ...spec.cures import Cure
from ...spec.layers import MARKS
from ...spec.text import tr
from ..language import LanguageBox, orient
from ..manual import open_page
from ..map_tools.marking import MarkingTools
from ..progress import ProgressRow
from ..widgets import button, in_direction, row, scroll_past_inputs, single_shot, stack
from ..workspace import TITLE, Workspace
from .base import step_page
from .notices import Notices

ROADS, QUESTION, PREPARE, ANSWER = range(4)
LEAST_WIDTH_CHARACTERS = 54
LAYOUT_MS = 50  # a page takes its new height within this


class Dock(QgsDockWidget):
    """Roads, question, inputs, answer. The pages are built when they are first seen or asked for."""

    def __init__(self, workspace: Workspace, marking: MarkingTools) -> None:
        super().__init__(TITLE)
        self.setObjectName("CrisisRoadsDock")
        orient(self)
        self._workspace, self._marking = workspace, marking
        self.is_filled = False
        self.progress, self.problem = ProgressRow(workspace.jobs), Notices(self.follow)
        workspace.problem.connect(self.problem.say)
        for signal in (workspace.jobs.stepped, workspace.session.edited):
            signal.connect(lambda: self.problem.say(""))
        content = QWidget()
        self._rows = stack(content, self.problem, self.progress)
        self._rows.setContentsMargins(4, 4, 4, 4)
        self._rows.setSpacing(4)
        self.setWidget(content)
        # QGIS shows every new dock, and only afterwards closes those that the user had closed.
        self._soon = single_shot(self, lambda: self.fill() if self.isUserVisible() else None)
        self.visibilityChanged.connect(lambda: self._soon.start(0))

    def fill(self) -> None:
        """Build the pages, unless they are there."""
        if self.is_filled:
            return
        self.is_filled = True
        from .analysis import AnalysisPanel
        from .export import ExportPanel
        from .marks import MarksPanel
        from .questions import QuestionsPanel
        from .result import ResultPanel
        from .roads import RoadsPanel
        from .scenario_bar import ScenarioBar

        workspace = self._workspace
        self.roads = RoadsPanel(workspace)
        self.questions = QuestionsPanel(workspace)
        self.marks = MarksPanel(workspace, self._marking)
        self.analysis = AnalysisPanel(workspace, self.marks, self.follow)
        self.result = ResultPanel(workspace, self._marking, self.analysis.repeat, self.follow)
        self.export = ExportPanel(workspace)
        self.scenarios = ScenarioBar(workspace)
        self.language = LanguageBox()
        self.language.activated.connect(lambda: workspace.tell(tr("The language changes when QGIS next starts.")))
        self.pages = QTabWidget()
        self.pages.setDocumentMode(True)
        self.pages.tabBar().setExpanding(True)
        self.pages.setMinimumWidth(LEAST_WIDTH_CHARACTERS * self.fontMetrics().averageCharWidth() + 24)
        titles = (tr("Roads"), tr("Question"), tr("Inputs"), tr("Answer"))
        panels = ((self.roads, self.language), (self.questions,), (self.analysis, self.marks), (self.result,))
        for number, (title, some) in enumerate(zip(titles, panels), 1):
            self.pages.addTab(step_page(*some), in_direction(f"{number} {title}"))

        self.help_button = button(tr("Help"), self.open_help)
        self.help_button.setToolTip(tr("Open the manual at the chosen analysis. It needs no internet."))
        running = row(self.analysis.run_button, self.analysis.live, self.export, self.help_button, widen=0)
        for place, widget in ((0, self.scenarios), (1, self.pages), (4, running)):
            self._rows.insertWidget(place, widget)
        scroll_past_inputs(self)

        self.roads.sample_opened.connect(self.analysis.suggest)
        self.roads.finished.connect(lambda: self.pages.setCurrentIndex(QUESTION))
        self.questions.asked.connect(self.ask)
        self.result.asked.connect(self.ask)
        self.pages.currentChanged.connect(self._turned)
        workspace.session.plan_changed.connect(self._start_over)
        workspace.results.shown.connect(self._show_answer)
        self.roads.warned.connect(lambda: self.pages.setCurrentIndex(ROADS))
        self._answered_live = False
        self._reached = single_shot(self, lambda: self._show_answer() if workspace.results.summary else None)
        self._start_over()
        if workspace.jobs.busy:  # the panels did not hear it begin
            workspace.jobs.busy_changed.emit(True)

    @property
    def scroll(self) -> QScrollArea:
        """The page in view."""
        return cast(QScrollArea, self.pages.currentWidget())

    def ask(self, analysis: str) -> None:
        """Take up a question, and show what it needs."""
        self.analysis.choose(analysis)
        self.pages.setCurrentIndex(PREPARE)
        self.scroll.verticalScrollBar().setValue(0)

    def follow(self, cure: Cure) -> None:
        """Lead to what cures a warning, an error or a need."""
        self._workspace.attempt(self._follow, cure["kind"], cure["target"], cure.get("fids", ()))

    def _follow(self, kind: str, target: str, fids: list[int]) -> None:
        self.fill()
        summary = self._workspace.results.summary
        if kind == "table":
            self.result.tables.lead_to(target)
            self._go_to(ANSWER, self.result.tables.table)
        elif kind == "option":
            if self.pages.currentIndex() == ANSWER and summary and not self.problem.text():
                self.analysis.choose(summary["analysis"])
            self._go_to(PREPARE, self.analysis.bring_out(target))
        elif kind == "marks" and not MARKS[target].geometry:
            self._go_to(PREPARE, self.analysis.tables[target])
        elif kind == "marks" and self._workspace.session.count(target):
            self.marks.edit_all(target, fids)
        elif kind == "marks" and target in self._marking.tools:
            self._go_to(PREPARE, self.marks.buttons[target])
            self._workspace.canvas.setMapTool(self._marking.tools[target])
        elif target == "import":
            self.roads.import_again()
        elif target == "risk":
            self.marks.risk_button.click()
        elif target == "scenario":
            self.scenarios.choice.showPopup()
        else:
            self.pages.setCurrentIndex(PREPARE)

    def _go_to(self, page: int, widget: QWidget) -> None:
        self.pages.setCurrentIndex(page)
        widget.setFocus()
        if isinstance(widget, QLineEdit):
            widget.selectAll()
        single_shot(widget, lambda: self.scroll.ensureWidgetVisible(widget)).start(LAYOUT_MS)

    def _start_over(self) -> None:
        """Open at the step that a plan has reached."""
        has_plan = self._workspace.session.path is not None
        for page in (QUESTION, PREPARE, ANSWER):
            self.pages.setTabEnabled(page, has_plan)
        self._reached.start(0)  # a saved project's result is known only after its plan
        self.pages.setCurrentIndex(QUESTION if has_plan else ROADS)

    def _show_answer(self) -> None:
        """Turn to a new answer. While results come live, the planner may turn away again."""
        live = self.analysis.live.isChecked()
        if not (live and self._answered_live):
            self.pages.setCurrentIndex(ANSWER)
            self.scroll.verticalScrollBar().setValue(0)
        self._answered_live = live

    def _turned(self, page: int) -> None:
        if page != ROADS:
            self.roads.show_plainly()
        if page == QUESTION:
            self.questions.open(self.analysis.analysis.topic)

    def open_help(self) -> None:
        """Open the chosen analysis's page of the guide, or the guide's start while no plan is open."""
        chosen = self.is_filled and self._workspace.session.path is not None
        self._workspace.attempt(open_page, f"guide/{self.analysis.choice.currentData() if chosen else 'index'}")
