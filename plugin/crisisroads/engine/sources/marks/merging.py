"""What a file does to a plan's marks: its rows are added beside them, or replace those that they mean."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from ....common.patches import Patch, step
from ....spec.errors import InputError
from ....spec.kept import heads_ids, is_kept
from ....spec.layers import FACILITIES, SOURCE_EXTENT
from ....spec.scenarios import Row, scenario_of
from ....spec.text import listing, tr
from ....spec.updates import MOVED, mark_title
from ... import limits
from ...storage.geopackage import geometry_blobs
from .comparison import Comparison
from .matching import M_PER_DEGREE, Record

FAR_M = 500  # a mark that moves farther may well be another of the same name
SAME_DEGREES = 1e-7  # about a centimetre
_AMOUNTS = ("count", "people", "capacity")
_ORDER = {"removed": 0, "changed": 1, "missing": 2, "added": 3}

Values = dict[str, list[Any]]  # the old and the new value, by column


@dataclass
class Merge:
    """The `patch` that makes a change, and its account. `new` are the positions of the rows that become new marks."""

    comparison: Comparison
    new: list[int]
    patch: Patch
    changes: list[dict[str, Any]] = field(default_factory=list)
    unchanged: int = 0


def comes_again(sides: Comparison) -> bool:
    """Tell whether an update is surely meant: ids lead to like marks, or most rows have a mark's name and place."""
    found = sides.matching
    if sides.options.within or not found.pairs or found.unclear or (sides.ids and sides.ids.is_doubtful):
        return False
    if by_id := [row.resembles(mark) for row, mark in found.pairs.items() if row.id and row.id == mark.id]:
        return 2 * sum(by_id) > len(by_id)  # two offices may both number their lists from 100
    same = sum(row.place == mark.place for row, mark in found.pairs.items())
    return 2 * same > max(len(found.pairs), min(len(sides.marks), len(sides.scenarios)))


def add_rows(sides: Comparison) -> Merge:
    """Add the rows beside the marks, and warn of those that the plan has already.

    A facility that is alike in everything is a repeat, and so is a file of which every row is. Repeats are left out.
    Any other row with the id or name of a mark may be a further report, and is added.
    """
    found, count = sides.matching, len(sides.scenarios)
    pairs = {row: mark for row, mark in found.pairs.items() if row.index < count}
    alike = (row for row, mark in pairs.items() if (row.place, row.figures) == (mark.place, mark.figures))
    repeats = {row for row in alike if sides.scenarios[row.index] == scenario_of(sides.marks[pairs[row].index])}
    repeats = repeats if sides.layer.name in FACILITIES or len(repeats) == count else set()
    twice = [
        row
        for row, mark in pairs.items()
        if row.counts and row not in repeats and (row.resembles(mark) if row.id else row.place == mark.place)
    ]
    told = {*repeats, *twice}
    named = [row for row in (*pairs, *found.unclear) if row.counts and row not in told]
    if sides.options.within or SOURCE_EXTENT.name in sides.fields:  # every population and raster gives such names
        named = []
    ended = [row for row in (*found.pairs, *found.unclear) if not row.counts and row not in repeats]
    texts = (
        tr("{n:,} marks are in the plan already. They were not added, or they would count twice: {names}."),
        tr("{n:,} marks were in the plan already and now count twice: {names}."),
        tr("{n:,} rows have the id or name of a mark in the plan, and both now count: {names}."),
        tr("{n:,} rows no longer count, but their marks are still in the plan: {names}."),
    )
    advice = tr("If the list has come again, have it update the marks instead (--update).")
    for rows, text in zip((repeats, twice, named, ended), texts, strict=True):
        if rows:
            names = listing(map(sides.row_name, sorted(rows, key=lambda row: row.index)))
            sides.monitor.warn(f"{text.format(n=len(rows), names=names)} {advice}")
    left_out = {row.index for row in repeats}
    new = [index for index in range(count) if index not in left_out]
    return Merge(sides, new, _insertion(sides, new))


def update_marks(sides: Comparison, *, lists_missing: bool) -> Merge:
    """Let rows replace their marks, and remove the marks whose rows no longer count. Other rows are added."""
    found = sides.matching
    _require_clear(sides)
    pairs = {row: mark for row, mark in found.pairs.items() if row.counts}
    changed = {row: values for row, values in zip(pairs, _differences(sides, pairs), strict=True) if values}
    removed = {mark: row for row, mark in found.pairs.items() if not row.counts} | dict.fromkeys(found.spare)
    new = [row.index for row in sides.row_records if row.counts and row not in pairs]
    scopes = {row.scenario for row in sides.row_records}
    missing = [m for m in sides.mark_records if lists_missing and m not in found.settled and m.scenario in scopes]

    account = _Account(sides)
    changes = [account.of_mark("changed", pairs[row], values) for row, values in changed.items()]
    _warn_of_strangers(sides, [(row, pairs[row], change) for row, change in zip(changed, changes, strict=True)])
    changes += [account.of_removal(mark, row) for mark, row in removed.items()]
    changes += [account.of_mark("missing", mark, {}) for mark in missing]
    if missing:
        text = tr("{source} lacks these marks of the plan, which stay as they were: {names}.")
        names = listing(map(mark_title, changes[-len(missing) :]))
        sides.monitor.warn(text.format(source=sides.source, names=names))
    changes += map(account.of_row, new)

    moved = [row for row, values in changed.items() if MOVED in values]
    blobs = dict(zip(moved, _blobs(sides, [row.index for row in moved]), strict=True))
    edits = _Edits(sides)
    for row, values in changed.items():
        cells = {name: pair[1] for name, pair in values.items() if name != MOVED}
        edits.change(sides.marks[pairs[row].index], {**cells, "wkb": blobs[row]} if row in blobs else cells)
    for mark in removed:
        edits.remove(sides.marks[mark.index])
    patch = [*edits.patch(), *_insertion(sides, new)]
    return Merge(sides, new, patch, changes, len(pairs) - len(changed))


def update_report(merges: Sequence[Merge]) -> dict[str, Any]:
    """Count and list what an update does, with the gravest changes first."""
    changes = sorted((change for merge in merges for change in merge.changes), key=lambda item: _ORDER[item["change"]])
    counts, ids = Counter(change["change"] for change in changes), [merge.comparison.ids for merge in merges]
    return {
        **{kind: counts[kind] for kind in _ORDER},
        "unchanged": sum(merge.unchanged for merge in merges),
        "id_column": next((found.column for found in ids if found), None),
        "changes": changes,
    }


def _require_clear(sides: Comparison) -> None:
    found = sides.matching
    if sides.ids and sides.ids.is_doubtful:
        text = tr(
            "{source}: some rows have the name of a mark, but another “{column}”. Say whether that column or the "
            "name identifies a row (--id-column “{column}”, or --id-column name). Nothing was changed."
        )
        raise InputError(text.format(source=sides.source, column=sides.ids.column))
    if found.unclear:
        text = tr(
            "{source}: it cannot be told which marks these rows mean, since several have their name or id: {names}. "
            "Nothing was changed. Delete those marks from the plan and update again, or match the rows by a column "
            "that tells them apart (--id-column)."
        )
        raise InputError(
            text.format(source=sides.source, names=listing(dict.fromkeys(map(sides.row_name, found.unclear))))
        )
    lacks_places = sides.shapes is None and sides.layer.geometry
    if lacks_places and (rows := [row for row in sides.row_records if row.counts and row not in found.pairs]):
        text = tr("{source} has no coordinates, and these rows match no mark: {names}. Nothing was changed.")
        raise InputError(text.format(source=sides.source, names=listing(map(sides.row_name, rows))))


def _differences(sides: Comparison, pairs: dict[Record, Record]) -> list[Values]:
    names = [*sides.fields, *sides.texts]
    differences: list[Values] = [
        {}
        if row.figures == mark.figures and row.texts == mark.texts
        else {
            name: [old, new]
            for name, old, new in zip(names, mark.figures + mark.texts, row.figures + row.texts, strict=True)
            if old != new
        }
        for row, mark in pairs.items()
    ]
    if sides.shapes is not None and pairs:
        new, old = sides.shapes[[row.index for row in pairs]], sides.held_shapes[[m.index for m in pairs.values()]]
        ordered = list(pairs.items())
        for i in np.flatnonzero(~shapely.equals_exact(new, old, SAME_DEGREES)):
            differences[i][MOVED] = [0, _metres(*ordered[i])]
    return differences


def _metres(row: Record, mark: Record) -> int:
    if not (row.place and mark.place):
        return 0
    east, north = row.place[0] - mark.place[0], row.place[1] - mark.place[1]
    return round(M_PER_DEGREE * math.hypot(east * math.cos(math.radians(row.place[1])), north))


def _warn_of_strangers(sides: Comparison, changed: Iterable[tuple[Record, Record, dict[str, Any]]]) -> None:
    """Name the marks that have nothing left in common with their rows but the name, or the id."""
    far = [
        f"{mark_title(change)} ({tr('moved by {n:,} m', n=change['values'][MOVED][1])})"
        for row, mark, change in changed
        if change["values"].get(MOVED, (0, 0))[1] > FAR_M and not (row.id and row.name and row.name == mark.name)
    ]
    if far:
        text = tr("{source}: check that these rows mean the same places as the marks that they replace: {names}.")
        sides.monitor.warn(text.format(source=sides.source, names=listing(far)))


class _Account:
    """Describes changes for the report."""

    def __init__(self, sides: Comparison) -> None:
        self._sides, self._columns = sides, sides.fields | sides.texts
        stated = next(filter(heads_ids, sides.texts), "")
        self._id, self._held_id = (sides.ids.column, sides.ids.held_column) if sides.ids else (stated, stated)
        self._amounts = [item.name for item in sides.layer.fields if item.name in _AMOUNTS]

    def _entry(self, change: str, mark: Row, id_column: str, values: Values) -> dict[str, Any]:
        named = {name: mark.get(name) for name in ("fid", "name", "severity")}
        return {"change": change, "layer": self._sides.layer.name, **named, "id": mark.get(id_column), "values": values}

    def of_mark(self, change: str, record: Record, values: Values) -> dict[str, Any]:
        """Describe what happens to a mark of the plan."""
        return self._entry(change, self._sides.marks[record.index], self._held_id, values)

    def of_removal(self, record: Record, row: Record | None) -> dict[str, Any]:
        """Give a removed mark's people, and what its row now says otherwise, which is why it goes."""
        mark = self._sides.marks[record.index]
        texts = (
            {name: [mark.get(name), cells[row.index]] for name, cells in self._sides.all_texts.items()} if row else {}
        )
        values = {name: [mark[name], None] for name in self._amounts if mark.get(name) is not None}
        if row and row.grade is None:  # such as the tag of the dead
            texts |= {name: [None, cells[row.index]] for name, cells in self._sides.grade_texts.items()}
        return self.of_mark(
            "removed", record, values | {name: pair for name, pair in texts.items() if pair[0] != pair[1]}
        )

    def of_row(self, index: int) -> dict[str, Any]:
        """Describe a new mark."""
        row = {name: cells[index] for name, cells in self._columns.items()}
        values = {name: [None, row[name]] for name in self._amounts if row.get(name) is not None}
        return self._entry("added", row, self._id, values)


class _Edits:
    """Collects changes of stored marks under the rules of scenarios.

    In a scenario, a common mark stays as it is and gets a stand-in. Outside one, a mark's stand-ins follow it in all
    that their scenarios have not changed.
    """

    def __init__(self, sides: Comparison) -> None:
        self._layer, self._scenario = sides.layer.name, sides.scenario
        self._steps: dict[tuple[str, tuple[str, ...]], list[tuple[Any, ...]]] = defaultdict(list)
        self._stand_ins: dict[int, list[Row]] = defaultdict(list)
        self._stated = {row["fid"] for row in (sides.marks[mark.index] for mark in sides.matching.pairs.values())}
        for row in sides.stored:
            if row.get("replaces") is not None and scenario_of(row) and row["fid"] not in self._stated:
                self._stand_ins[row["replaces"]].append(row)

    def change(self, mark: Row, cells: dict[str, Any]) -> None:
        """Give a mark new values."""
        if self._scenario and not scenario_of(mark):
            copied = {name: value for name, value in mark.items() if name != "fid" and not isinstance(value, bytes)}
            blob = cells["wkb"] if "wkb" in cells else geometry_blobs(shapely.from_wkb([mark["wkb"]]))[0]
            cells = {**copied, **cells, "wkb": blob, "scenario": self._scenario, "replaces": mark["fid"]}
            self._steps["insert", tuple(cells)].append(tuple(cells.values()))
            return
        self._steps["update", tuple(cells)].append((*cells.values(), mark["fid"]))
        for other in self._stand_ins.get(mark["fid"], ()):
            if same := {name: value for name, value in cells.items() if other.get(name) == mark.get(name)}:
                self._steps["update", tuple(same)].append((*same.values(), other["fid"]))

    def remove(self, mark: Row) -> None:
        """Remove a mark. A stand-in with no geometry hides a common mark from one scenario."""
        if (scenario_of(mark) and mark.get("replaces") is not None) or (self._scenario and not scenario_of(mark)):
            self.change(mark, {"wkb": None})
        else:
            self._steps["delete", ()] += [(row["fid"],) for row in (mark, *self._stand_ins.get(mark["fid"], ()))]

    def patch(self) -> Patch:
        """Return the changes."""
        return [step(action, self._layer, columns, rows) for (action, columns), rows in self._steps.items()]


def _blobs(sides: Comparison, rows: list[int]) -> list[str | None]:
    return [] if sides.shapes is None else geometry_blobs(sides.shapes[rows])


def _insertion(sides: Comparison, rows: list[int]) -> Patch:
    """Make new marks of some rows, and stop at too many."""
    where = tr("With {source}, the layer {layer}", source=sides.source, layer=sides.layer.name)
    limits.require_marks(len(sides.stored) + len(rows), where)
    stated = {**sides.fields, **sides.texts, "scenario": sides.scenarios}
    columns = {name: [cells[index] for index in rows] for name, cells in stated.items()}
    columns = {name: cells for name, cells in columns.items() if not is_kept(name) or any(cells)}
    if sides.shapes is not None:
        columns["wkb"] = _blobs(sides, rows)
    return [step("insert", sides.layer.name, list(columns), list(zip(*columns.values(), strict=True)))] if rows else []
