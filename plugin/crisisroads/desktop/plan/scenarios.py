"""Creating, copying, renaming and deleting scenarios. Each is one step of the undo history."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace

from qgis.core import QgsGeometry

from ...spec.errors import InputError
from ...spec.layers import INFO_TABLE, MARKS
from ...spec.scenarios import scenario_of
from ...spec.text import tr
from .editing import Change, Editor, Mark


def create(editor: Editor, name: str, *, copy_of: str | None = None) -> None:
    """Make a scenario, empty or with another's marks, and switch to it."""
    name = _free(editor, name)
    copies = [
        Change(layer, (), [replace(mark.with_values(scenario=name), fid=None) for mark in marks])
        for layer, marks in _marks_of(editor, copy_of)
    ]
    _store(editor, tr("new scenario"), copies, [*editor.session.scenarios, name])
    editor.session.switch(name)


def rename(editor: Editor, old: str, name: str) -> None:
    """Give a scenario another name."""
    name = _free(editor, name)
    moved = [
        Change(layer, marks, [m.with_values(scenario=name) for m in marks]) for layer, marks in _marks_of(editor, old)
    ]
    _store(editor, tr("rename scenario"), moved, [name if n == old else n for n in editor.session.scenarios])
    editor.session.switch(name)


def delete(editor: Editor, name: str) -> None:
    """Remove a scenario with its own marks."""
    removed = [Change(layer, marks, ()) for layer, marks in _marks_of(editor, name)]
    _store(editor, tr("delete scenario"), removed, [n for n in editor.session.scenarios if n != name])


def _free(editor: Editor, name: str) -> str:
    name = name.strip()
    if not name or name in editor.session.scenarios:
        raise InputError(tr("A scenario needs a name that no other has."))
    return name


def _marks_of(editor: Editor, scenario: str | None) -> Iterator[tuple[str, list[Mark]]]:
    for layer in MARKS if scenario else ():
        marks = map(Mark.of, editor.session.writable(layer).getFeatures())
        yield layer, [mark for mark in marks if scenario_of(mark.values) == scenario]


def _store(editor: Editor, text: str, changes: list[Change], names: list[str]) -> None:
    """Make the changes, and store the scenarios' names, so that one with no marks yet exists too."""
    facts = map(Mark.of, editor.session.writable(INFO_TABLE).getFeatures())
    before = [fact for fact in facts if fact.values["key"] == "scenarios"]
    fact = before[0] if before else Mark({"key": "scenarios"}, QgsGeometry())
    after = fact.with_values(value=json.dumps(names, ensure_ascii=False))
    editor.do(text, [*changes, Change(INFO_TABLE, before, [after])])
