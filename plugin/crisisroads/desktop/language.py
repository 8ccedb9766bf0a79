"""Which language the plugin speaks, and which way its widgets run."""

from __future__ import annotations

import os

from qgis.core import QgsApplication, QgsSettings
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QWidget

from ..spec.text import LANGUAGE_VARIABLE, LANGUAGES, is_right_to_left, tr
from .widgets import ChoiceBox

SETTING = "crisisroads/language"


def choose_language() -> None:
    """Take the user's choice, or else QGIS's language. The engine's processes inherit it."""
    os.environ[LANGUAGE_VARIABLE] = QgsSettings().value(SETTING, "") or QgsApplication.locale()[:2]


def orient(widget: QWidget) -> None:
    """Lay a dock or dialog out in the direction of the plugin's language, whatever that of QGIS is."""
    widget.setLayoutDirection(Qt.LayoutDirection.RightToLeft if is_right_to_left() else Qt.LayoutDirection.LeftToRight)


class LanguageBox(ChoiceBox):
    """Stores the user's choice, which holds from the next start."""

    def __init__(self) -> None:
        super().__init__({"": tr("Language: as QGIS"), **LANGUAGES})
        self.setAccessibleName(tr("Language"))
        self.show_value(QgsSettings().value(SETTING, ""))
        self.activated.connect(lambda: QgsSettings().setValue(SETTING, self.currentData()))
