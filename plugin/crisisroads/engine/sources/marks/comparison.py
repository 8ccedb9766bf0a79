"""A file's rows beside a plan's marks of one layer, each row with the mark that it means."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ....common.products.tables import reading, rows_in
from ....common.upgrade import former_defaults
from ....spec.errors import InputError
from ....spec.fields import column_key
from ....spec.kept import is_kept
from ....spec.layers import DIRECTION, FACILITIES, FROM_MIN, MARKS, NAME, SEVERITY
from ....spec.scenarios import Row, holding
from ....spec.sources import PRIORITY
from ....spec.text import listing, tr
from ...arrays import Objects
from ...monitor import Monitor
from ...storage.plan import plan_info
from .identifiers import Identifier, find_identifier, identifier, match_key
from .kept_columns import Texts, cell_texts, kept_columns
from .matching import Matching, Place, Record, match
from .options import MarkOptions
from .reading import ReadMarks
from .words import severity_of, severity_of_rank

_GRADES = (SEVERITY.name, DIRECTION.name, FROM_MIN.name)
_DEMANDS = ("count", "people", "calls_per_hour")  # and each `count_<level>`
_NOT_COMPARED = ("fid", "wkb", "scenario", "replaces")


@dataclass
class Comparison:
    """The rows that were `read` for a layer of a `plan`, and that layer's marks.

    A record's `index` is a mark's position in `marks`, or a row's among those read and then the excluded ones.
    """

    plan: Path
    read: ReadMarks
    source: str
    options: MarkOptions
    monitor: Monitor
    whole_sites: bool = False

    def __post_init__(self) -> None:
        layer, table = MARKS[self.read.layer.name], self.read.table
        with reading(self.plan) as database:
            types = {row[1]: row[2] for row in database.execute(f"PRAGMA table_info({layer.name})")}
            stored = rows_in(database, layer.name) if types else []
        if defaults := former_defaults(layer, plan_info(self.plan)):
            stored = [{**row, **{name: row.get(name) or value for name, value in defaults.items()}} for row in stored]
        self.layer, self.stored = layer, stored
        # A table with no geometry has no stand-ins, so a scenario's rows can only meet its own marks.
        self.scenario = (self.options.scenario or "").strip() or None if layer.geometry else None
        hiding = {row["fid"] for row in stored if row.get("replaces") is not None and not row["wkb"]}
        self.marks = holding(stored, self.scenario) if self.scenario else [r for r in stored if r["fid"] not in hiding]

        stated = {*self.read.columns, *self.options.values, *([SEVERITY.name] * (PRIORITY.name in self.read.columns))}
        spelt = {name.lower(): name for name in types}
        self.fields = {
            spelt.get(name, name): table[name].to_numpy(dtype=object, na_value=None).tolist()
            for name in map(str, table.columns)
            if name not in (*_NOT_COMPARED, "geometry") and (name in stated or table[name].notna().any())
        }
        kept = kept_columns(self.read.others, layer, types, self.source, self.monitor)
        self.headings = {name: heading for name, (heading, _) in kept.items()}
        self.texts = {name: texts for name, (_, texts) in kept.items()}
        self.scenarios = table["scenario"].to_numpy(dtype=object, na_value=None).tolist()
        self.shapes = table.geometry.to_numpy() if "geometry" in table else None

    @cached_property
    def held_shapes(self) -> Objects:
        """The marks' geometries."""
        return shapely.from_wkb(np.array([row["wkb"] for row in self.marks], dtype=object), on_invalid="ignore")

    @cached_property
    def mark_records(self) -> list[Record]:
        """The marks that rows may replace."""
        marks, stated = self.marks, {*self.fields, *self.texts, *_NOT_COMPARED}
        rest = [name for name in marks[0] if name not in stated] if marks else []
        figures, texts, own = (_tuples(marks, names) for names in (list(self.fields), list(self.texts), rest))
        names, scenarios, grades = ([row.get(name) for row in marks] for name in ("name", "scenario", self._grade))
        return self._records(names, scenarios, _places(self.held_shapes), grades, figures, texts, own)

    @cached_property
    def row_records(self) -> list[Record]:
        """The rows that were read, and then the excluded ones. Those do not count, nor does a row of nobody."""
        count, excluded, columns = len(self.scenarios), self.read.excluded, self.read.columns
        scenarios = [self.options.scenario or text for text in self._excluded(columns.get("scenario"))]
        places = [None] * count if self.shapes is None else _places(self.shapes)
        places += _places(excluded["geometry"].to_numpy()) if "geometry" in excluded else [None] * len(excluded)
        grades = self.fields.get(self._grade, [None] * count) + self._excluded_grades()
        figures, texts = (
            (list(zip(*part.values(), strict=True)) or [()] * count) + [()] * len(excluded)
            for part in (self.fields, self.texts)
        )
        rows = self._records(self._names, self.scenarios + scenarios, places, grades, figures, texts)
        demands = [cells for name, cells in self.fields.items() if name.lower().startswith(_DEMANDS)]
        empty = [i for i, amounts in enumerate(zip(*demands, strict=True)) if 0 in amounts and not any(amounts)]
        for index in (*empty, *range(count, len(rows))):
            rows[index].counts = False
        return rows

    def _records(self, names: Texts, scenarios: Texts, *columns: Sequence[Any]) -> list[Record]:
        """Within a chosen scenario, its own marks and the common ones are alike."""
        scopes = [None if self.scenario or not text else text.strip() or None for text in scenarios]
        by_place = self.options.within and self.options.update  # the points of a population are merely numbered
        keys = [""] * len(names) if by_place else map(match_key, names)
        return list(map(Record, range(len(names)), keys, scopes, *columns))

    @cached_property
    def _names(self) -> Texts:
        return self.fields.get("name", [None] * len(self.scenarios)) + self._excluded(self.read.columns.get("name"))

    @property
    def _grade(self) -> str:
        return next((name for name in _GRADES if name in self.fields), "")

    @property
    def _grade_column(self) -> str | None:
        return self.read.columns.get(self._grade) or self.read.columns.get(PRIORITY.name)

    @cached_property
    def grade_texts(self) -> dict[str, Texts]:
        """What the excluded rows have written for a grade, under its heading, with an item for each of all rows."""
        heading, count = self._grade_column, len(self.scenarios)
        return {heading: [None] * count + self._excluded(heading)} if heading else {}

    def _excluded(self, heading: str | None) -> Texts:
        excluded = self.read.excluded
        return cell_texts(excluded[heading]) if heading in excluded else [None] * len(excluded)

    def _excluded_grades(self) -> list[Any]:
        """Read what can be read: a row that does not count may hold anything."""
        columns, grade = self.read.columns, self._grade
        cells = self._excluded(self._grade_column)
        grades = dict.fromkeys(cells)
        for cell in filter(None, grades) if grade else ():
            with suppress(ValueError):
                named = (
                    (severity_of if grade in columns else severity_of_rank)(cell) if grade == SEVERITY.name else None
                )
                grades[cell] = self.layer.field(grade).parse(cell) if named is None and grade in columns else named
        return [grades[cell] for cell in cells]

    @cached_property
    def all_texts(self) -> dict[str, Texts]:
        """The kept columns of all rows, whether they count or not."""
        return {name: texts + self._excluded(self.headings[name]) for name, texts in self.texts.items()}

    @cached_property
    def ids(self) -> Identifier | None:
        """The column that identifies the rows: as the user chose, or as found. None if names must do."""
        chosen, marks = self.options.id_column, self.marks
        held = {name: _column(marks, name) for name in (marks[0] if marks else ()) if is_kept(name)}
        if not chosen:
            found = find_identifier(self.row_records, self.mark_records, self.all_texts, held) if held else None
            return None if found and found.is_doubtful and self.layer.name != "casualties" else found
        if column_key(chosen) in (NAME.name, column_key(self.read.columns.get(NAME.name, NAME.name))):
            return None
        names = [name for name, text in self.headings.items() if chosen in (name, text)]
        names += [name for name, text in self.headings.items() if column_key(chosen) == column_key(str(text))]
        if not names or not any(self.all_texts[names[0]]):
            text = tr("{source} has no column of ids “{column}”. Rows can be matched by: {all}.")
            raise InputError(text.format(source=self.source, column=chosen, all=listing([NAME.name, *self.texts], 40)))
        return identifier(names[0], names[0], self.all_texts[names[0]], held.get(names[0], [None] * len(marks)))

    @cached_property
    def matching(self) -> Matching:
        """Each row's mark."""
        if not self.marks:
            return Matching()
        rows, marks = self.row_records, self.mark_records
        if self.ids:
            for records, keys in ((rows, self.ids.of_rows), (marks, self.ids.of_marks)):
                for record, key in zip(records, keys, strict=True):
                    record.id = key
        return match(rows, marks, one_a_site=self.layer.name in FACILITIES, whole_sites=self.whole_sites)

    def row_name(self, row: Record) -> str:
        """Name a row for a message."""
        key = self.all_texts[self.ids.column][row.index] if self.ids else None
        return self._names[row.index] or key or tr("unnamed")


def _column(marks: Sequence[Row], name: str) -> Texts:
    cells = [row[name] for row in marks]
    return cells if set(map(type, cells)) <= {str, type(None)} else cell_texts(pd.Series(cells, dtype=object))


def _tuples(marks: Sequence[Row], names: Sequence[str]) -> list[tuple[Any, ...]]:
    return [tuple(map(row.get, names)) for row in marks]


def _places(shapes: Objects) -> list[Place | None]:
    """Return the middle of each shape's box, to about a decimetre."""
    bounds = shapely.bounds(shapes).reshape(-1, 4)
    x, y = np.round((bounds[:, :2] + bounds[:, 2:]) / 2, 6).T.tolist()
    return [None if lon != lon else (lon, lat) for lon, lat in zip(x, y, strict=True)]
