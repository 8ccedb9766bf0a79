"""Changes to marks. Each goes straight into the plan's file, and one history undoes them across all layers.

QGIS's own edit buffers would hide marks from the engine until saved, and forget their history when saved.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import QgsFeature, QgsField, QgsGeometry, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..spec.errors import InputError
from ..spec.text import tr
from .features import values_of
from .session import Session


@dataclass(frozen=True)
class Mark:
    """A mark's values and its geometry in longitude and latitude. `fid` is None until it is stored."""

    values: Mapping[str, Any]
    geometry: QgsGeometry
    fid: int | None = None

    @classmethod
    def of(cls, feature: QgsFeature) -> Mark:
        """Take a stored mark's present state."""
        values = {name: value for name, value in values_of(feature).items() if name != "fid"}
        return cls(values, QgsGeometry(feature.geometry()), feature.id())


@dataclass(frozen=True)
class _Change:
    """Marks of one layer, before and after. Only adding has none before, and only deleting none after."""

    text: str
    layer: str
    before: Sequence[Mark]
    after: Sequence[Mark]


class Editor(QObject):
    """Adds, changes and deletes marks, with undo and redo."""

    history_changed = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self._done: list[_Change] = []
        self._undone: list[_Change] = []
        session.plan_changed.connect(self._forget)

    @property
    def undo_text(self) -> str:
        """What undo would take back; empty if nothing."""
        return self._done[-1].text if self._done else ""

    @property
    def redo_text(self) -> str:
        """What redo would do again; empty if nothing."""
        return self._undone[-1].text if self._undone else ""

    def add(self, layer: str, marks: Sequence[Mark]) -> None:
        """Store new marks."""
        self._do(_Change(tr("add"), layer, (), marks))

    def change(self, layer: str, before: Mark, after: Mark) -> None:
        """Store a mark's new values or place."""
        self._do(_Change(tr("edit") if before.values != after.values else tr("move"), layer, (before,), (after,)))

    def delete(self, layer: str, marks: Sequence[Mark]) -> None:
        """Remove marks."""
        self._do(_Change(tr("delete"), layer, marks, ()))

    def undo(self) -> None:
        """Take the last change back."""
        self._turn(self._done, self._undone)

    def redo(self) -> None:
        """Make the last undone change again."""
        self._turn(self._undone, self._done)

    def _do(self, change: _Change) -> None:
        self._done.append(self._apply(change))
        self._undone.clear()
        self.history_changed.emit()

    def _turn(self, source: list[_Change], target: list[_Change]) -> None:
        if source:
            last = source[-1]
            target.append(self._apply(replace(last, before=last.after, after=last.before)))
            source.pop()
            self.history_changed.emit()

    def _forget(self) -> None:
        self._done.clear()
        self._undone.clear()
        self.history_changed.emit()

    def _apply(self, change: _Change) -> _Change:
        """Write a change. Return it as it happened, with the ids that new marks were given."""
        layer = self.session.layer(change.layer)
        if layer.isEditable():
            raise InputError(tr("The layer “{name}” is in QGIS's edit mode. Switch that off first.", name=layer.name()))
        provider = layer.dataProvider()
        provider.clearErrors()
        if not change.after:
            # They may have been edited in the attribute table since; undo must bring back what was there.
            change = replace(change, before=[Mark.of(f) for f in layer.getFeatures([m.fid for m in change.before])])
            done = provider.deleteFeatures([mark.fid for mark in change.before])
        elif not change.before:
            done, stored = provider.addFeatures(_features(layer, change.after))
            change = replace(change, after=[replace(mark, fid=f.id()) for mark, f in zip(change.after, stored)])
        else:
            old, new = change.before[0], change.after[0]
            values = {layer.fields().indexOf(k): value for k, value in new.values.items() if value != old.values.get(k)}
            moved = new.geometry.asWkb() != old.geometry.asWkb()
            done = provider.changeFeatures(
                {old.fid: values} if values else {}, {old.fid: new.geometry} if moved else {}
            )
        if not done:
            cause = "; ".join(provider.errors()) or tr("the file is read-only")
            raise InputError(
                tr("The change could not be saved in {path}: {cause}", path=self.session.path, cause=cause)
            )
        layer.reload()
        layer.updateExtents()
        layer.triggerRepaint()
        self.session.note_edit()
        return change


def _features(layer: QgsVectorLayer, marks: Sequence[Mark]) -> list[QgsFeature]:
    """Make features, after adding any `count_<level>` column that the layer lacks."""
    for name in dict.fromkeys(name for mark in marks for name in mark.values):
        if layer.fields().lookupField(name) < 0:
            column = QgsField(layer.fields().field("calls_per_hour"))
            column.setName(name)
            column.setAlias("")
            layer.dataProvider().addAttributes([column])
            layer.updateFields()
    fields = layer.dataProvider().fields()
    features = []
    for mark in marks:
        feature = QgsFeature(fields)
        feature.setGeometry(mark.geometry)
        for name, value in {**mark.values, "fid": mark.fid}.items():
            feature[name] = value
        features.append(feature)
    return features
