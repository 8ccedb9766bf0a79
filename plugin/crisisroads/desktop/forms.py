"""Forms made from declared fields."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QRegularExpression, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPalette, QRegularExpressionValidator
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFormLayout, QLineEdit, QToolButton, QWidget

from ..spec.analyses import ANALYSES
from ..spec.choices import choice_title, help_in_words
from ..spec.errors import InputError
from ..spec.fields import Field
from ..spec.layers import MARKS
from ..spec.sources import table_filter
from ..spec.text import tr
from ..spec.triage import GRADES, grade_of, severity_title
from .styles.symbols import grade_icon
from .widgets import ChoiceBox, scroll_past_inputs, stack

# Digits of any script. A whole number takes no separator, so that 1.000 cannot be misread.
_TYPING = {"int": r"\p{Nd}*", "real": r"-?\p{Nd}*[.,]?\p{Nd}*"}


class FoldedForm(QWidget):
    """Rows of labelled widgets, with the advanced ones folded away."""

    def __init__(self) -> None:
        super().__init__()
        self.more = QgsCollapsibleGroupBoxBasic(tr("More"))
        self._plain, self._advanced = QFormLayout(), QFormLayout(self.more)
        for form in (self._plain, self._advanced):
            form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
        stack(self, self.more).insertLayout(0, self._plain)
        self.more.hide()
        arrow = self.more.findChild(QToolButton, "collapseButton")  # which QGIS keeps out of Tab's reach
        arrow.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        arrow.setAccessibleName(tr("Fold or unfold"))

    def add(self, field: Field, widget: QWidget) -> None:
        """Add a row for a field."""
        widget.setAccessibleName(field.title)
        widget.setToolTip(help_in_words(field))
        (self._advanced if field.advanced else self._plain).addRow(field.title, widget)
        if field.advanced:
            self.more.show()
            self.more.setCollapsed(False)
            self.more.setCollapsed(True)

    def bring_out(self, widget: QWidget) -> None:
        """Move a row out of the fold."""
        label = self._advanced.labelForField(widget)
        if label is not None:
            self._advanced.takeRow(widget)
            self._plain.addRow(label, widget)
            label.show()
            widget.show()


class SeverityBox(QComboBox):
    """Offers triage's grades. A code, a colour or any number can be typed too, and turns into the grade's words."""

    def __init__(self, field: Field) -> None:
        super().__init__()
        self._field = field
        self.setEditable(True)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        if field.default is None:
            self.addItem(tr("Any"))
        for grade in GRADES:
            self.addItem(grade_icon(grade), grade.title, grade.severity)
        self.lineEdit().editingFinished.connect(self._put_into_words)

    def show_value(self, value: Any) -> None:
        """Show a stored value. One that is no number stays as it is, for the form to refuse."""
        if isinstance(value, (int, float)):
            self.setCurrentIndex(self.findData(grade_of(value).severity))
            self.setEditText(severity_title(value))
        else:
            self.setCurrentIndex(0)
            self.setEditText(self.itemText(0) if value is None else str(value))

    def text(self) -> str:
        """Return what was chosen or typed."""
        return "" if self._field.default is None and self.currentText() == self.itemText(0) else self.currentText()

    def _put_into_words(self) -> None:
        with suppress(InputError):
            self.show_value(read_typed(self._field, self.text()))


class FileChoice(ChoiceBox):
    """Offers the names that a field takes, and a table of the user's own in their place."""

    changed = pyqtSignal()

    def __init__(self, field: Field) -> None:
        super().__init__({None: choice_title("auto"), **{choice: choice_title(choice) for choice in field.choices}})
        self._field, self._chosen = field, 0
        self.addItem(QgsApplication.getThemeIcon("/mActionFileOpen.svg"), tr("My own table…"))
        self.currentIndexChanged.connect(self._note_choice)
        self.activated.connect(self._browse)

    def show_value(self, value: str | None) -> None:
        """Show a name, or a file, which joins the list."""
        if value and self.findData(value) < 0:
            self.insertItem(self.count() - 1, Path(value).name, value)
            self.setItemData(self.count() - 2, value, Qt.ItemDataRole.ToolTipRole)
        self.setCurrentIndex(self.findData(value) if value else 0)

    def _note_choice(self, index: int) -> None:
        if index < self.count() - 1:
            self._chosen = index
            self.changed.emit()

    def _browse(self, index: int) -> None:
        if index == self.count() - 1:
            before = self.itemData(self._chosen)
            folder = "" if before in (None, *self._field.choices) else before
            self.show_value(QFileDialog.getOpenFileName(self, self._field.title, folder, table_filter())[0] or before)


class Form(FoldedForm):
    """An input for each field."""

    changed = pyqtSignal()

    def __init__(
        self, fields: Iterable[Field], required: Iterable[str] = (), selected_roads: Callable[[], list[int]] = list
    ) -> None:
        super().__init__()
        self.fields = {field.name: field for field in fields if not field.internal}
        self._selected_roads = selected_roads
        self._required = set(required)
        self.inputs: dict[str, Any] = {name: self._input(field) for name, field in self.fields.items()}
        for name, widget in self.inputs.items():
            self.add(self.fields[name], widget)
        scroll_past_inputs(self)
        self.set_values({})

    def ask_for(self, names: Collection[str]) -> None:
        """Mark these inputs as needed, with none of them folded away, and the others as before."""
        for name, widget in self.inputs.items():
            if name in names:
                self.bring_out(widget)
            if isinstance(widget, QLineEdit) and self.fields[name].kind in _TYPING:
                widget.setPlaceholderText(self._placeholder(name, needed=name in names))

    def _placeholder(self, name: str, *, needed: bool = False) -> str:
        if needed or name in self._required:
            return tr("needed")
        return as_typed(self.fields[name].default) or tr("optional")

    def _input(self, field: Field) -> QWidget:
        widget: QWidget
        if field.triage:
            widget = SeverityBox(field)
            widget.editTextChanged.connect(self.changed)
        elif field.kind == "file":
            widget = FileChoice(field)
            widget.changed.connect(self.changed)
        elif field.choices:
            named: Any = {"layer": MARKS, "analysis": ANALYSES}.get(field.kind, {})
            widget = ChoiceBox({c: tr(named[c].title) if c in named else choice_title(c) for c in field.choices})
            widget.currentIndexChanged.connect(self.changed)
        elif field.kind == "bool":
            widget = QCheckBox()
            widget.toggled.connect(self.changed)
        else:
            widget = self._line_edit(field)
        return widget

    def _line_edit(self, field: Field) -> QLineEdit:
        widget, palette = QLineEdit(), QPalette()
        palette.setColor(QPalette.ColorRole.PlaceholderText, QColor("#888888"))  # Qt keeps the disabled one's grey
        widget.setPalette(palette)
        if field.kind in _TYPING:
            widget.setValidator(QRegularExpressionValidator(QRegularExpression(_TYPING[field.kind]), widget))
            widget.setPlaceholderText(self._placeholder(field.name))
        elif field.kind == "roads":
            widget.setPlaceholderText(tr("select roads, then click"))
            take = widget.addAction(
                QgsApplication.getThemeIcon("/mIconSelected.svg"), QLineEdit.ActionPosition.TrailingPosition
            )
            take.setToolTip(tr("Take the roads that are selected on the map"))
            take.triggered.connect(lambda: widget.setText(",".join(map(str, sorted(self._selected_roads())))))
            widget.setMaxLength(1_000_000)
        widget.textChanged.connect(self.changed)
        return widget

    def set_values(self, values: Mapping[str, Any]) -> None:
        """Show these values, and defaults for the other fields."""
        for name, widget in self.inputs.items():
            value = self.fields[name].default if values.get(name) is None else values[name]
            if isinstance(widget, (SeverityBox, ChoiceBox)):
                widget.show_value(value)
            elif isinstance(widget, QCheckBox):
                widget.setChecked(bool(value))
            else:
                widget.setText(as_typed(value))

    def typed(self) -> dict[str, Any]:
        """Return the inputs as they stand, unchecked."""
        return {
            name: widget.currentData()
            if isinstance(widget, ChoiceBox)
            else widget.isChecked()
            if isinstance(widget, QCheckBox)
            else widget.text()
            for name, widget in self.inputs.items()
        }

    def understood(self) -> dict[str, Any]:
        """Return the checked values, with None for any that is wrong."""
        found = dict.fromkeys(self.fields)
        for name, typed in self.typed().items():
            with suppress(InputError):
                found[name] = read_typed(self.fields[name], typed)
        return found

    def values(self) -> dict[str, Any]:
        """Return the checked values, or raise an error that names the first wrong one."""
        return {
            name: read_typed(self.fields[name], typed, required=name in self._required)
            for name, typed in self.typed().items()
        }


def as_typed(value: Any) -> str:
    """Write a value as it would be typed."""
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def read_typed(field: Field, typed: Any, *, required: bool = False) -> Any:
    """Return the checked value of an input, or its field's default if it is empty."""
    try:
        if field.kind == "real" and re.fullmatch(r"[1-9]\d{0,2},\d{3}", typed.strip()):
            raise InputError(
                tr("{label}: write {value} without the comma, or with a point.", label=field.title, value=typed)
            )
        value = field.parse(typed.replace(",", ".") if field.kind == "real" else typed)
        if value is None and required:
            raise ValueError(typed)
    except ValueError:
        raise InputError(tr("{label} must be {expected}.", label=field.title, expected=field.expected)) from None
    return field.default if value is None else value
