"""Changes to a plan. Each goes straight into its file, and one history undoes them across all layers.

QGIS's own edit buffers would hide marks from the engine until saved, and forget their history when saved.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, Union

from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...common.geopackage import allow_updates
from ...common.patches import Patch, apply_patch, require_revision
from ...spec.errors import InputError
from ...spec.layers import MARKS, PLAN_LAYER
from ...spec.scenarios import scenario_of
from ...spec.text import tr
from .geopackage import values_of
from .session import Session


@dataclass(frozen=True)
class Mark:
    """A feature's values and its geometry in longitude and latitude. `fid` is None until it is stored."""

    values: Mapping[str, Any]
    geometry: QgsGeometry
    fid: int | None = None

    @classmethod
    def of(cls, feature: QgsFeature) -> Mark:
        """Take a stored feature's present state."""
        values = {name: value for name, value in values_of(feature).items() if name != "fid"}
        return cls(values, QgsGeometry(feature.geometry()), feature.id())

    def with_values(self, **values: Any) -> Mark:
        """Return the mark with some values changed."""
        return replace(self, values={**self.values, **values})


@dataclass(frozen=True)
class Change:
    """Features of one layer, before and after. Only adding has none before, and only deleting none after."""

    layer: str
    before: Sequence[Mark]
    after: Sequence[Mark]

    def reversed(self) -> Change:
        """Return the change that takes this one back."""
        return Change(self.layer, self.after, self.before)


@dataclass(frozen=True)
class Import:
    """What a file does to any number of marks, as the engine has worked it out for the plan's `revision`."""

    patch: Patch
    revision: str | None = None


_Step = tuple[str, Union[list[Change], Import]]  # what the user would call it, and the changes that take it back


class Editor(QObject):
    """Adds, changes and deletes marks in the current scenario, with undo and redo."""

    history_changed = pyqtSignal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self._done: list[_Step] = []
        self._undone: list[_Step] = []
        session.plan_changed.connect(self._forget)

    @property
    def undo_text(self) -> str:
        """What undo would take back; empty if nothing."""
        return self._done[-1][0] if self._done else ""

    @property
    def redo_text(self) -> str:
        """What redo would do again; empty if nothing."""
        return self._undone[-1][0] if self._undone else ""

    def add(self, layer: str, marks: Sequence[Mark]) -> None:
        """Store new marks."""
        if MARKS[layer].geometry:
            marks = [mark.with_values(scenario=scenario_of(mark.values) or self.session.scenario) for mark in marks]
        self.do(tr("add"), [Change(layer, (), marks)])

    def change(self, layer: str, before: Mark, after: Mark) -> None:
        """Store a mark's new values or place. In a scenario, a common mark gets a stand-in and stays as it is."""
        text = tr("edit") if before.values != after.values else tr("move")
        if self._is_inherited(layer, before):
            self.do(text, [Change(layer, (), [self._stand_in(after)])])
        else:
            self.do(text, [Change(layer, [before], [after])])

    def change_all(self, layer: str, pairs: Sequence[tuple[Mark, Mark]], new: Sequence[Mark] = ()) -> None:
        """Store the values of many marks, each given before and after, and any new rows, as one step."""
        pairs = [(before, after) for before, after in pairs if before.values != after.values]
        own = [pair for pair in pairs if not self._is_inherited(layer, pair[0])]
        added = [*(self._stand_in(after) for before, after in pairs if self._is_inherited(layer, before)), *new]
        if own or added:
            self.do(tr("edit"), [Change(layer, [p[0] for p in own], [p[1] for p in own]), Change(layer, (), added)])

    def delete(self, layer: str, marks: Sequence[Mark]) -> None:
        """Remove marks. In a scenario, common marks are removed from it alone."""
        own = [mark for mark in marks if not self._is_inherited(layer, mark)]
        # A stand-in with no geometry hides the common mark that it replaces.
        hiding = [self._stand_in(mark) for mark in marks if self._is_inherited(layer, mark)]
        hiding += [mark for mark in own if mark.values.get("replaces") is not None and scenario_of(mark.values)]
        added = [replace(mark, geometry=QgsGeometry(), fid=None) for mark in hiding]
        self.do(tr("delete"), [Change(layer, own, ()), Change(layer, (), added)])

    def _is_inherited(self, layer: str, mark: Mark) -> bool:
        return bool(self.session.scenario and MARKS[layer].geometry and not scenario_of(mark.values))

    def _stand_in(self, mark: Mark) -> Mark:
        return replace(mark.with_values(scenario=self.session.scenario, replaces=mark.fid), fid=None)

    def do(self, text: str, changes: Sequence[Change] | Import) -> None:
        """Make changes as one step of the history."""
        self._done.append((text, self._make(changes)))
        self._undone.clear()
        self.history_changed.emit()

    def undo(self) -> None:
        """Take the last step back."""
        self._turn(self._done, self._undone)

    def redo(self) -> None:
        """Make the last undone step again."""
        self._turn(self._undone, self._done)

    def _turn(self, source: list[_Step], target: list[_Step]) -> None:
        if source:
            text, changes = source[-1]
            target.append((text, self._make(changes)))
            source.pop()
            self.history_changed.emit()

    def _forget(self) -> None:
        self._done.clear()
        self._undone.clear()
        self.history_changed.emit()

    def _make(self, changes: Sequence[Change] | Import) -> list[Change] | Import:
        """Make changes, and return those that take them back."""
        if isinstance(changes, Import):
            return self._write_import(changes)
        return [change.reversed() for change in reversed(self._apply_all(changes))]

    def _prepare(self, names: Iterable[str]) -> None:
        shown = self.session.tagged(PLAN_LAYER)
        for layer in (shown[name] for name in names if name in shown):
            if layer.isEditable():
                raise InputError(
                    tr("The layer “{name}” is in QGIS's edit mode. Switch that off first.", name=layer.name())
                )
        self.session.take_in_others_edits()  # or they would be taken for part of this one

    def _write_import(self, change: Import) -> Import:
        """Write with SQLite, in one transaction. QGIS's provider would take one for each layer and kind of change."""
        path, names = self.session.require_path(), {step["layer"] for step in change.patch}
        self._prepare(names)
        try:
            with closing(sqlite3.connect(path)) as database, database:
                database.execute("PRAGMA temp_store = MEMORY")  # triggers make SQLite keep a journal for each row
                allow_updates(database)
                database.execute("BEGIN IMMEDIATE")
                require_revision(database, change.revision)
                inverse = apply_patch(database, change.patch)
        except sqlite3.Error as error:
            raise InputError(tr("The change could not be saved in {path}: {cause}", path=path, cause=error)) from error
        self.session.note_edit(names)
        return Import(inverse)

    def _apply_all(self, changes: Sequence[Change]) -> list[Change]:
        """Make all the changes, or as far as the file allows, none."""
        changes = [change for change in changes if change.before or change.after]
        self._prepare(change.layer for change in changes)
        made: list[Change] = []
        try:
            for change in changes:
                made.append(self._apply(change))
        except InputError:
            for change in reversed(made):
                self._apply(change.reversed())
            raise
        finally:
            self.session.note_edit({change.layer for change in changes}, own=len(made) == len(changes))
        return made

    def _apply(self, change: Change) -> Change:
        """Write a change. Return it as it happened, with the ids that new marks were given."""
        layer = self.session.writable(change.layer)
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
            index, pairs = layer.fields().indexOf, list(zip(change.before, change.after))
            values = {
                old.fid: {index(k): v for k, v in new.values.items() if v != old.values.get(k)} for old, new in pairs
            }
            places = {old.fid: new.geometry for old, new in pairs if new.geometry.asWkb() != old.geometry.asWkb()}
            done = provider.changeFeatures({fid: changed for fid, changed in values.items() if changed}, places)
        if not done:
            cause = "; ".join(provider.errors()) or tr("the file is read-only")
            raise InputError(
                tr("The change could not be saved in {path}: {cause}", path=self.session.path, cause=cause)
            )
        return change


def _features(layer: QgsVectorLayer, marks: Sequence[Mark]) -> list[QgsFeature]:
    """Make features. A column may have been deleted since a mark's values were read."""
    features, present = [], set(layer.fields().names())
    for mark in marks:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(mark.geometry)
        for name, value in {**mark.values, "fid": mark.fid}.items():
            if name in present:
                feature[name] = value
        features.append(feature)
    return features
