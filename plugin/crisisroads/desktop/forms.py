"""Forms made from declared fields."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QRegularExpression, pyqtSignal
from qgis.PyQt.QtGui import QRegularExpressionValidator
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QVBoxLayout, QWidget

from ..spec.errors import InputError
from ..spec.fields import Field
from ..spec.layers import MARKS
from ..spec.text import tr

# Digits of any script. A whole number takes no separator, so that 1.000 cannot be misread.
_TYPING = {"int": r"\p{Nd}*", "real": r"\p{Nd}*[.,]?\p{Nd}*"}


class FoldedForm(QWidget):
    """Rows of labelled widgets, with the advanced ones folded away."""

    def __init__(self) -> None:
        super().__init__()
        self.more = QgsCollapsibleGroupBoxBasic(tr("More"))
        self._plain, self._advanced = QFormLayout(), QFormLayout(self.more)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(self._plain)
        layout.addWidget(self.more)
        self.more.hide()

    def add(self, field: Field, widget: QWidget) -> None:
        """Add a row for a field."""
        widget.setToolTip(tr(field.help) if field.help else "")
        (self._advanced if field.advanced else self._plain).addRow(field.title, widget)
        if field.advanced:
            self.more.show()
            self.more.setCollapsed(False)
            self.more.setCollapsed(True)


class Form(FoldedForm):
    """An input for each field."""

    changed = pyqtSignal()

    def __init__(self, fields: Iterable[Field], required: Iterable[str] = ()) -> None:
        super().__init__()
        self.fields = {field.name: field for field in fields}
        self._required = set(required)
        self.inputs = {name: self._input(field) for name, field in self.fields.items()}
        for name, widget in self.inputs.items():
            self.add(self.fields[name], widget)
        self.set_values({})

    def _input(self, field: Field) -> QWidget:
        if field.choices:
            widget = QComboBox()
            for choice in field.choices:
                widget.addItem(tr(MARKS[choice].title if field.kind == "layer" else choice), choice)
            widget.currentIndexChanged.connect(self.changed)
        elif field.kind == "bool":
            widget = QCheckBox()
            widget.toggled.connect(self.changed)
        else:
            widget = QLineEdit()
            if field.kind in _TYPING:
                widget.setValidator(QRegularExpressionValidator(QRegularExpression(_TYPING[field.kind]), widget))
                widget.setPlaceholderText("" if field.name in self._required else tr("optional"))
            widget.textChanged.connect(self.changed)
        return widget

    def set_values(self, values: Mapping[str, Any]) -> None:
        """Show these values, and defaults for the other fields."""
        for name, widget in self.inputs.items():
            value = self.fields[name].default if values.get(name) is None else values[name]
            if isinstance(widget, QComboBox):
                widget.setCurrentIndex(max(0, widget.findData(value)))
            elif isinstance(widget, QCheckBox):
                widget.setChecked(bool(value))
            else:
                widget.setText("" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value))

    def typed(self) -> dict[str, Any]:
        """Return the inputs as they stand, unchecked."""
        return {
            name: widget.currentData()
            if isinstance(widget, QComboBox)
            else widget.isChecked()
            if isinstance(widget, QCheckBox)
            else widget.text()
            for name, widget in self.inputs.items()
        }

    def values(self) -> dict[str, Any]:
        """Return the checked values, or raise an error that names the first wrong one."""
        values = {}
        for name, typed in self.typed().items():
            field = self.fields[name]
            try:
                value = field.parse(typed.replace(",", ".") if field.kind == "real" else typed)
                if value is None and name in self._required:
                    raise ValueError(name)
            except ValueError:
                raise InputError(
                    tr("{label} must be {expected}.", label=field.title, expected=field.expected)
                ) from None
            values[name] = field.default if value is None else value
        return values
