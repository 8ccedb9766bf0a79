"""Warnings, errors and needs, each with a link to what cures it."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable

from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QLabel, QWidget

from ...spec.cures import Cure
from ...spec.text import tr, without_flags
from ..widgets import Text, delete, in_direction, stack

Follow = Callable[[Cure], None]


class Notices(QWidget):
    """Takes no room while it has nothing to say."""

    def __init__(self, follow: Follow) -> None:
        super().__init__()
        self._rows = stack(self)
        self._rows.setSpacing(3)
        self._items: list[tuple[str, Cure | None]] = []
        self.labels: list[QLabel] = []
        self._follow = follow
        self.hide()

    def text(self) -> str:
        """Return what it says, a line for each notice."""
        return "\n".join(text for text, _ in self._items)

    def say(self, text: str, cure: Cure | None = None) -> None:
        """Show one notice, or none."""
        self.show_all([(text, cure)] if text else [])

    def show_all(self, notices: Iterable[tuple[str, Cure | None]]) -> None:
        """Show these in place of the last."""
        items = [(without_flags(text), cure) for text, cure in notices]
        if items == self._items:
            return
        self._items = items
        while self.labels:
            delete(self.labels.pop())
        for text, cure in items:
            self.labels.append(self._label(text, cure))
            self._rows.addWidget(self.labels[-1])
            self.labels[-1].show()
        self.setHidden(not items)

    def _label(self, text: str, cure: Cure | None) -> QLabel:
        words = html.escape(in_direction(text)).replace("\n", "<br>")
        link = f' <a href="cure" style="color: #004c8c">{html.escape(_way_to(cure))}</a>' if cure else ""
        label = Text(alert=True)
        label.setTextFormat(Qt.TextFormat.RichText)
        label.setText(words + link)
        label.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        # Following may replace the clicked label, so it waits for the click to end.
        label.linkActivated.connect(lambda: QTimer.singleShot(0, lambda: self._follow(cure or {})))
        return label


def _way_to(cure: Cure) -> str:
    steps = {
        "import": tr("Import again…"),
        "risk": tr("Roads that may fail…"),
        "scenario": tr("Choose a scenario"),
        "prepare": tr("Check the marks"),
    }
    kinds = {"option": tr("Go to the setting"), "marks": tr("Go to the marks"), "table": tr("Show where")}
    return (kinds.get(cure["kind"]) or steps.get(cure["target"], "")).replace(" ", "\N{NO-BREAK SPACE}")
