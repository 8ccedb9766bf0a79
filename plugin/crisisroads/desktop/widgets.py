"""Small widgets that several panels share."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QObject, Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QAction,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QSlider,
    QTabBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..spec.text import is_right_to_left, tr, without_flags

ALERT = "background: #fff1cc; color: #402c00; border-left: 3px solid #e69f00; padding: 4px;"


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
            self.setStyleSheet(ALERT)
        self.say(text)

    def say(self, text: str) -> None:
        """Show this text, or hide."""
        self.setText(in_direction(without_flags(text) if self._is_alert else text))
        if self.parentWidget() or not text:
            self.setVisible(bool(text))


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


def fold_by_keyboard(box: QWidget) -> None:
    """Let Tab reach the arrow of one of QGIS's collapsible boxes."""
    arrow = box.findChild(QToolButton, "collapseButton")
    arrow.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    arrow.setAccessibleName(tr("Fold or unfold"))


def row(*widgets: QWidget, widen_first: bool = False) -> QWidget:
    """Put widgets side by side. With `widen_first`, the first takes all spare width."""
    box = QWidget()
    layout = QHBoxLayout(box)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    layout.setStretch(0, int(widen_first))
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


def delete(item: QObject | None) -> None:
    """Delete an object now. After `deleteLater`, Python may collect its slots while signals still reach them."""
    if item is not None and not sip.isdeleted(item):
        sip.delete(item)
