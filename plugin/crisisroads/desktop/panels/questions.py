"""The planner's questions, by the situation that raises them."""

from __future__ import annotations

from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QPushButton, QSizePolicy, QToolButton, QWidget

from ...spec.analyses import ANALYSES, Analysis
from ...spec.paths import ICON, RESOURCES
from ...spec.text import tr
from ..widgets import heading, in_direction, stack
from ..workspace import Workspace
from .base import Panel

PICTURE = QSize(84, 56)


def picture_of(analysis: Analysis) -> QIcon:
    """Return the sketch of an analysis's answer."""
    path = RESOURCES / "questions" / f"{analysis.name}.svg"
    return QIcon(str(path if path.exists() else ICON))


def _card(analysis: Analysis) -> QPushButton:
    card, picture, words = QPushButton(), QLabel(), heading(tr(analysis.asks or analysis.title))
    card.setAccessibleName(words.text())
    card.setToolTip(f"<p>{tr(analysis.question)}</p>")
    card.setMinimumHeight(PICTURE.height() + 10)
    picture.setPixmap(picture_of(analysis).pixmap(PICTURE))
    layout = QHBoxLayout(card)
    layout.setContentsMargins(5, 5, 5, 5)
    for stretch, widget in enumerate((picture, words)):
        widget.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        layout.addWidget(widget, stretch)
    return card


class QuestionsPanel(Panel):
    """Five topics, of which one is open and shows its two or three questions."""

    asked = pyqtSignal(str)  # an analysis's name

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.topics: dict[str, QToolButton] = {}
        self.cards = {name: _card(analysis) for name, analysis in ANALYSES.items()}
        self._groups: dict[str, QWidget] = {}
        self.add(heading(tr("What do you need to know?"), 1.15))
        titles = {
            "hurt": tr("People are hurt"),
            "leave": tr("People must leave"),
            "place": tr("Help must be placed"),
            "reach": tr("I need travel times"),
            "roads": tr("Roads are damaged, or may fail"),
        }
        for topic, title in titles.items():
            header = self.topics[topic] = QToolButton()
            header.setText(in_direction(title))
            header.setAutoRaise(True)
            header.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            header.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            header.setMinimumHeight(2 * self.fontMetrics().height())
            header.clicked.connect(lambda _, topic=topic: self.open(topic))
            group = self._groups[topic] = QWidget()
            stack(group, *(card for name, card in self.cards.items() if ANALYSES[name].topic == topic)).setSpacing(4)
            self.add(header, group)
        for name, card in self.cards.items():
            card.clicked.connect(lambda _, name=name: self.asked.emit(name))
        self.open(next(iter(self.topics)))

    def open(self, topic: str) -> None:
        """Show one topic's questions."""
        for name, header in self.topics.items():
            header.setArrowType(Qt.ArrowType.DownArrow if name == topic else Qt.ArrowType.RightArrow)
            self._groups[name].setVisible(name == topic)
