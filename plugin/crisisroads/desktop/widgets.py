"""Small widgets that several panels share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QObject, Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QAction,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QTabBar,
    QTableWidget,
    QTableWidgetItem,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..spec.text import is_right_to_left, without_flags

_ALERT = "background: #fff1cc; color: #402c00; border-left: 3px solid #e69f00; padding: 4px;"


def in_direction(text: str) -> str:
    """Make each line run the language's way, even one that begins or ends with a number, a sign or a foreign name."""
    mark = "\N{RIGHT-TO-LEFT MARK}"
    return "\n".join(mark + line + mark for line in text.split("\n")) if text and is_right_to_left() else text


class Text(QLabel):
    """A wrapping label that never reads its text as HTML, and takes no room while it is empty."""

    def __init__(self, text: str = "", *, alert: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWordWrap(True)
        self.setMinimumWidth(1)  # a long path must not widen the dock
        self._is_alert = alert
        if alert:
            self.setStyleSheet(_ALERT)
        self.say(text)

    def say(self, text: str = "") -> None:
        """Show this text, or hide."""
        self.setText(in_direction(without_flags(text) if self._is_alert else text))
        if self.parentWidget() or not text:
            self.setVisible(bool(text))


class ChoiceBox(QComboBox):
    """Offers values under their titles. Unless it is `wide`, a long title does not widen the window."""

    def __init__(self, titles: Mapping[Any, str] | None = None, *, wide: bool = False) -> None:
        super().__init__()
        if not wide:
            self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.offer(titles or {})

    def offer(self, titles: Mapping[Any, str], chosen: Any = None) -> None:
        """List these in place of the last."""
        self.clear()
        for value, title in titles.items():
            self.addItem(title, value)
        self.setCurrentIndex(max(0, self.findData(chosen)))

    def show_value(self, value: Any) -> None:
        """Choose a value, or the first if it is not listed."""
        self.setCurrentIndex(max(0, self.findData(value)))


class CompactTable(QTableWidget):
    """Low rows without numbers. Tab leads out of it."""

    def __init__(self, *, editable: bool = False) -> None:
        super().__init__()
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.setTabKeyNavigation(False)
        if not editable:
            self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)


def fill_table(table: QTableWidget, titles: Sequence[str], rows: Sequence[Iterable[str | QTableWidgetItem]]) -> None:
    """Show rows of texts or cells in place of the last."""
    table.setColumnCount(len(titles))
    table.setRowCount(len(rows))
    table.setHorizontalHeaderLabels(titles)
    for line, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            table.setItem(line, column, QTableWidgetItem(cell) if isinstance(cell, str) else cell)


class _WheelGuard(QObject):
    def eventFilter(self, watched: QObject | None, event: QEvent) -> bool:
        if event.type() != QEvent.Type.Wheel:
            return False
        event.ignore()  # Qt then offers it to the parent, which scrolls
        return True


def scroll_past_inputs(root: QWidget) -> None:
    """Let the wheel scroll what holds the inputs in `root`, and never change the one that it happens to pass."""
    guard = _WheelGuard(root)
    for widget in root.findChildren((QComboBox, QAbstractSpinBox, QSlider, QTabBar)):
        widget.installEventFilter(guard)
        if widget.focusPolicy() == Qt.FocusPolicy.WheelFocus:
            widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)


def heading(text: str = "", scale: float = 1.0) -> Text:
    """Make a bold label."""
    label = Text(text)
    font = label.font()
    font.setBold(True)
    font.setPointSizeF(font.pointSizeF() * scale)
    label.setFont(font)
    return label


def button(text: str, clicked: Callable[[], object], icon: str = "") -> QPushButton:
    """Make a button, with one of QGIS's own icons if named."""
    widget = QPushButton(in_direction(text))
    widget.setAutoDefault(False)
    if icon:
        widget.setIcon(QgsApplication.getThemeIcon(icon))
    widget.clicked.connect(lambda: clicked())
    return widget


def tool_button(action: QAction, *, with_text: bool = False) -> QToolButton:
    """Make a button for an action. One with text takes whatever width it is given."""
    widget = QToolButton()
    widget.setDefaultAction(action)
    if with_text:
        widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
    return widget


def add_menu(widget: QPushButton | QToolButton, entries: Mapping[str, Callable[[], None]]) -> list[QAction]:
    """Give a button a menu with an action under each title."""
    menu = QMenu(widget)
    widget.setMenu(menu)
    return [menu.addAction(title, chosen) for title, chosen in entries.items()]


def scroll_area(content: QWidget) -> QScrollArea:
    """Let a widget scroll, with no frame."""
    area = QScrollArea()
    area.setWidget(content)
    area.setWidgetResizable(True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    return area


def row(*widgets: QWidget, widen: int | None = None) -> QWidget:
    """Put widgets side by side. The one at the index `widen` takes all spare width."""
    box = QWidget()
    layout = QHBoxLayout(box)
    layout.setContentsMargins(0, 0, 0, 0)
    for index, widget in enumerate(widgets):
        layout.addWidget(widget, int(index == widen))
    return box


def stack(parent: QWidget, *widgets: QWidget) -> QVBoxLayout:
    """Put widgets one under the other in `parent`, with no margin."""
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def single_shot(parent: QObject, action: Callable[[], object]) -> QTimer:
    """Make a timer that acts once. Starting it again puts the action off, and it ends with its parent."""
    timer = QTimer(parent)
    timer.setSingleShot(True)
    timer.timeout.connect(action)
    return timer


def connect_once(signal: Any, slot: Callable[[], None]) -> None:
    """Connect a method to a signal, unless it is connected already. Deleting its object ends the connection."""
    with suppress(TypeError):
        signal.connect(slot, Qt.ConnectionType.UniqueConnection)


def delete(item: QObject | None) -> None:
    """Delete an object now. After `deleteLater`, Python may collect its slots while signals still reach them."""
    if item is not None and not sip.isdeleted(item):
        sip.delete(item)
