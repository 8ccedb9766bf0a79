"""The short form of one mark."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qgis.core import QgsSettings
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLayout, QLineEdit, QWidget

from ...spec.layers import COMPASS, DIRECTION, Layer
from ...spec.text import tr
from ..forms import Form
from .base import BaseDialog, Button
from .zone import ZoneForm

REQUIRED = {"casualties": ("count",), "hospitals": ("capacity",), "evacuees": ("people",)}
# Carrying these over would close or hide the next mark without anyone noticing.
_NOT_REMEMBERED = ("name", "status", "refuge", "extent", "direction", "from_min")


def last_values(layer: Layer) -> dict[str, Any]:
    """Return what a new mark of this kind starts with: mostly what was entered for the last one."""
    return json.loads(QgsSettings().value(f"crisisroads/last/{layer.name}", "{}"))


def remember(layer: Layer, values: Mapping[str, Any]) -> None:
    """Keep the values of the short form for the next mark of this kind."""
    kept = {f.name: values.get(f.name) for f in layer.fields if not f.advanced and f.name not in _NOT_REMEMBERED}
    QgsSettings().setValue(f"crisisroads/last/{layer.name}", json.dumps(kept))


class MarkDialog(BaseDialog):
    """Stays open, and says why, until its values are valid."""

    def __init__(self, layer: Layer, values: Mapping[str, Any], parent: QWidget) -> None:
        super().__init__(tr(layer.singular), parent, Button.Ok | Button.Cancel)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        fields = [field for field in layer.fields if field.name != "scenario"]
        if layer.name == "blocked" and values.get(DIRECTION.name) != "as_drawn":  # a point is drawn no way
            fields[fields.index(DIRECTION)] = replace(DIRECTION, choices=("both", *COMPASS))
        self.form = ZoneForm(fields) if layer.name == "hazards" else Form(fields, REQUIRED.get(layer.name, ()))
        self.form.setMinimumWidth(340)
        self.form.set_values(values)
        self.column.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self.add(self.form, self.problem, self.buttons)
        # The cursor starts on the number that matters, so that a click, a number and Enter make a mark.
        first = self.form.inputs[REQUIRED.get(layer.name, ("name",))[0]]
        first.setFocus()
        if isinstance(first, QLineEdit):
            first.selectAll()

    def start(self) -> None:
        """Close only with valid values."""
        self.form.values()
        self.accept()
