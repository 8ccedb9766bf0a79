"""A hazard zone's form: what happens there, and when."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from qgis.PyQt.QtWidgets import QWidget

from ...spec.fields import Field
from ...spec.layers import FROM_MIN, ZONE_EFFECTS
from ...spec.text import tr
from ..forms import Form
from ..widgets import ChoiceBox, Text

_CLOSED, *_IMPAIRMENTS = ZONE_EFFECTS
_QUESTIONS = (
    Field(_CLOSED.name, _CLOSED.kind, "What happens here?"),
    Field(FROM_MIN.name, FROM_MIN.kind, "When does it arrive?", unit="min", maximum=FROM_MIN.maximum),
)


class ZoneForm(Form):
    """Asks two questions, and says in a sentence what the answers mean."""

    def __init__(self, fields: Iterable[Field]) -> None:
        name, *others = (field for field in fields if field.name not in (_CLOSED.name, FROM_MIN.name))
        super().__init__([name, *_QUESTIONS, *others])
        self.inputs[FROM_MIN.name].setPlaceholderText(tr("minutes from the start, if known"))
        self.meaning = Text()
        self.meaning.setMinimumHeight(4 * self.fontMetrics().lineSpacing())
        self._plain.insertRow(1 + len(_QUESTIONS), self.meaning)
        self.changed.connect(self._explain)
        self._explain()

    def _input(self, field: Field) -> QWidget:
        if field.name != _CLOSED.name:
            return super()._input(field)
        closed, impaired = tr("Roads close, and people must get out"), tr("Roads stay open, but slower or at risk")
        choice = ChoiceBox({1: closed, 0: impaired}, wide=True)
        choice.currentIndexChanged.connect(self.changed)
        return choice

    def set_values(self, values: Mapping[str, Any]) -> None:
        """Show these values. A zone that states no effect is closed."""
        is_silent = all(values.get(field.name) is None for field in ZONE_EFFECTS)
        super().set_values({**values, _CLOSED.name: int(bool(values.get(_CLOSED.name)) or is_silent)})

    def _explain(self) -> None:
        values = self.understood()
        closes, minute = values[_CLOSED.name], values[FROM_MIN.name]
        for field in _IMPAIRMENTS:  # they count only where roads stay open
            for widget in (self.inputs[field.name], self._plain.labelForField(self.inputs[field.name])):
                widget.setVisible(not closes)
        if not closes:
            text = tr("Say below what it does to the roads. A speed factor of 0.5 halves the speed.")
        elif minute is None:
            text = tr("With no time, its roads count as closed, and “Escape a hazard” gives the walks out of it.")
        elif minute == 0:
            text = tr("Its roads are closed from the start, so nobody inside gets out.")
        else:
            text = tr(
                "People can escape or be evacuated until minute {n:g}, and whoever is still inside is caught. "
                "The other analyses take its roads as closed.",
                n=minute,
            )
        self.meaning.say(text)
