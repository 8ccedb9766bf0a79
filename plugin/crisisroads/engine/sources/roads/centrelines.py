"""Which columns of an agency's centrelines mean what, by their names and their values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....spec.fields import column_key, match_columns
from ....spec.roads import ROAD_CLASSES, SOURCE_FIELDS
from ....spec.text import listing, tr
from ...arrays import Floats
from ...monitor import Monitor
from .. import tags
from ..numbers import as_text, is_no_data, number_or_nan
from ..road_states import NO, says
from ..size_limits import SIZE_FIELDS, UNITS, size_limit
from .overture import is_overture, plain_segments
from .schemas import Schema, readings_in, schema_of

NO_WAY_COST = 1e6  # pgRouting's tables bar a direction by a negative cost, or by one as high as this
_FIELDS = {item.name: item for item in SOURCE_FIELDS}
_COMPASS = {"north": (0, 1), "south": (0, -1), "east": (1, 0), "west": (-1, 0)}
_HEADINGS = {word: way for name, way in _COMPASS.items() for word in (name, f"{name}bound", f"{name[0]}b", name[0])}
_CLASS_COLUMNS = (
    "mtfcc",
    "roadfunction",
    "function",
    "routehierarchy",
    "roadclass",
    "roadclassification",
    "classifica",
)
_SIDES = (("ft", "tf"), ("ab", "ba"), ("forward", "backward"), ("fwd", "bwd"), ("fwd", "rev"), ("", "reverse"))
_BACK = {"time_min": "time_back_min", "capacity_vph": "capacity_back_vph", "lanes_forward": "lanes_backward"}
_BACK |= {"speed_kmh": "speed_back", "speed_mph": "speed_back"}
# What is left of a pair's names without their sides, where that says what they hold.
_STEMS = {
    "time_min": r"(time|travel|drive)?(minutes|mins?)",
    "seconds": r"(time|travel|drive)?(seconds|secs?)|costs",
    "speed_mph": r"(speed)?mph",
    "speed_kmh": r"speed(limit|kmh|kph)?|kmh|kph",
    "lanes_forward": r"lanes",
}
_TELLING = re.compile(
    r"oneway|traf.*dir|dir.*trav|trav.*dir|flowdir|prohibited|^restrict(io|\d)$|zlev|^(f|t|from|to)(elev|level)"
)
_LIMIT = re.compile(r"(max|limit)?(height|width|weight|(?:vert|vertical)?clearance)(limit|lim|restriction|max)?(\w*)")
_NO_LIMIT = f"{NO}|default|belowdefault|unsigned|nosign|unlimited|nolimit|0+|9+0*|1"
LEAST_FEET = 6.5  # no layer's heights or widths are all above so many metres


@dataclass(frozen=True)
class RoadColumns:
    """A line layer with the column of each field. Of the `unused`, the `harmless` are known to close no road."""

    table: pd.DataFrame
    columns: dict[str, str]
    unused: list[str]
    harmless: set[str]
    is_tagged: bool = False  # whether its columns are read as OpenStreetMap's tags

    def own_columns(self) -> dict[str, str]:
        """Return the layer's own column for each field, also where the values had to be worked out of it."""
        return {name: column.removesuffix(f" ({name})") for name, column in self.columns.items()}

    def derived(self) -> list[str]:
        """List the columns that were worked out."""
        return [column for name, column in self.columns.items() if column.endswith(f" ({name})")]


class Centrelines:
    """A line layer, with the `columns` to read. Columns that had to be worked out are added to its `table`."""

    def __init__(
        self,
        table: gpd.GeoDataFrame,
        source: str,
        chosen: Mapping[str, str],
        codes: Mapping[str, str],
        monitor: Monitor,
    ) -> None:
        self.source, self.chosen, self.monitor = source, chosen, monitor
        self.table = table.copy(deep=False)
        if is_overture(table):
            self.table = plain_segments(table, source, monitor)
            self.chosen = chosen = {field: column for field, column in chosen.items() if column != "class"}
        self.names = list(self.table.columns.drop(self.table.geometry.name))
        self.columns = match_columns(SOURCE_FIELDS, self.names, chosen)
        self._heeded: set[str] = set()  # columns that were used, or told of, although they are not in `columns`
        self._harmless: set[str] = set()
        explained = {str(code).strip().lower() for code in codes}
        if schema := schema_of(self.table):
            self._read_schema(schema, explained)
        self._best_class()
        self._check_oneway(explained)
        self._read_limits()
        self._check_levels()
        self._pair_directions()
        self._tell_unused()

    def result(self) -> RoadColumns:
        """Return what was found."""
        return RoadColumns(self.table, self.columns, self._unused(), self._harmless)

    def _read_schema(self, schema: Schema, explained: set[str]) -> None:
        """Translate a national data set's columns, for the fields that have no other column by choice or by name."""
        found: dict[str, tuple[str, Any]] = {}
        readings = list(readings_in(schema, self.table))
        own = {column for _, column in readings}
        for reading, column in readings:
            name, held = reading.field, self.columns.get(reading.field, "")
            if (name in self.chosen or column_key(held) == column_key(name)) and held not in own:
                continue
            if name == "speed_mph" and self.chosen.get("speed_kmh"):
                continue
            if pd.notna(more := reading.values(self.table[column], explained)).any():
                first, values = found.get(name, (column, more))
                found[name] = first, np.where(pd.isna(values), more, values)
            self._heeded.add(column)
        self.columns = {
            name: column for name, column in self.columns.items() if name in self.chosen or column not in self._heeded
        }
        for name, (column, values) in found.items():
            self._derive(name, column, values)
        self._harmless = {name for name in self.names if re.fullmatch(schema.harmless, column_key(name))}

    def _read_limits(self) -> None:
        """Find the columns of size limits, and put them into metres and tonnes by the unit in their names."""
        for column in self._unused():
            if (match := _LIMIT.fullmatch(column_key(column))) and (match[1] or match[3] or "clear" in match[2]):
                name = SIZE_FIELDS.get(match[2], SIZE_FIELDS["height"])
                if name not in self.chosen and match[4] in ("", *UNITS[name]):
                    self.columns.setdefault(name, column)
        for name in (name for name in SIZE_FIELDS.values() if self.columns.get(name) in self.names):
            column = self.columns[name]
            match = _LIMIT.fullmatch(column_key(column))
            ends = (match[4] if match else "", re.split(r"[\W_]+", column.lower().rstrip(")]"))[-1])
            unit, texts = next((end for end in ends if end in UNITS[name]), ""), self._distinct(column)
            bare = [number for text in texts if 0 < (number := number_or_nan(text, ".")) < 99]
            if not unit and name != SIZE_FIELDS["weight"] and bare and min(bare) > LEAST_FEET:
                unit, text = (
                    "ft",
                    tr("{source}: the limits in “{column}” are too large for metres, and were read as feet."),
                )
                self.monitor.warn(text.format(source=self.source, column=column))
            if unread := [text for text in texts if not (size_limit(name, text, unit) or says(_NO_LIMIT, text))]:
                text = tr("{source}: {values} in the column “{column}” could not be read, and set no limit.")
                values = listing(f"“{value}”" for value in unread)
                self.monitor.warn(text.format(source=self.source, column=column, values=values))
            if UNITS[name].get(unit, 1) != 1:
                codes, cells = pd.factorize(self.table[column])
                self._derive(name, column, np.array([*(size_limit(name, c, unit) for c in cells), None])[codes])

    def _unused(self) -> list[str]:
        return [name for name in self.names if name not in self.columns.values() and name not in self._heeded]

    def _distinct(self, column: str) -> list[str]:
        """Return a column's values, as lower-case text."""
        cells = self.table[column].dropna().astype(str if self.table[column].dtype == object else object).unique()
        return list(dict.fromkeys(str(as_text(cell)).lower() for cell in cells if not is_no_data(cell)))

    def _derive(self, field: str, column: str, values: Any) -> None:
        """Read a field from values that were worked out of `column`."""
        self._heeded.add(column)
        self.columns[field] = f"{column} ({field})"
        self.table[self.columns[field]] = values

    def _drop(self, field: str, value: str, expected: str) -> None:
        column = self.columns.pop(field)
        self._heeded.add(column)
        text = tr("{source}: the column “{column}” was not used, because “{value}” is not {expected}.")
        self.monitor.warn(text.format(source=self.source, column=column, value=value, expected=expected))

    def _best_class(self) -> None:
        """Of the columns that may hold the class, take the one that names the most known classes."""
        keys = {*_CLASS_COLUMNS, *map(column_key, _FIELDS["highway"].aliases)}
        others = [name for name in self._unused() if column_key(name) in keys or self._holds_osm_classes(name)]
        if "highway" not in self.chosen and self.columns.get("highway") != "highway" and others:
            first = [self.columns["highway"]] if "highway" in self.columns else []
            best = max([*first, *others], key=self._known_classes)
            if self._known_classes(best):
                self.columns["highway"] = best
        column = self.columns.get("highway")
        if column and column_key(column) == "mtfcc":  # TIGER's edges hold rivers, rails and borders too
            self._derive("highway", column, self.table[column].replace(r"^[A-RT-Z]\d{4}$", "no", regex=True))
        elif column and {"a road", "b road", "minor road", "local road"} & set(self._distinct(column)):
            # Ordnance Survey draws both carriageways of a motorway as one line, and splits no line at a flyover.
            self._derive("highway", column, self.table[column].replace("Motorway", "freeway"))
            nodes = {column_key(name): name for name in self._unused() if self.table[name].notna().all()}
            if {"startnode", "endnode"} <= set(nodes) and not {"from_node", "to_node"} & {*self.chosen, *self.columns}:
                self.columns |= {"from_node": nodes["startnode"], "to_node": nodes["endnode"]}

    def _holds_osm_classes(self, column: str) -> bool:
        return bool(self.table[column].head(2000).astype(str).isin([*ROAD_CLASSES, *tags.FOOT_CLASSES]).mean() > 0.5)

    def _known_classes(self, column: str) -> int:
        counts = self.table[column].astype(str).value_counts()
        return sum(n for value, n in counts.items() if tags.road_classes(value))

    def _check_oneway(self, explained: set[str]) -> None:
        """Read compass directions, and drop a guessed column that holds no codes."""
        while column := self.columns.get("oneway"):
            codes = self._distinct(column)
            unknown = [code for code in codes if code not in tags.ONEWAY_CODES and code not in explained]
            has_two_way = any(tags.ONEWAY_CODES.get(code) == "both" for code in codes if len(code) > 1)
            is_named = "oneway" in column_key(column)
            if unknown and set(unknown) <= set(_HEADINGS) and (has_two_way or is_named):
                if all(len(code) > 1 for code in unknown):  # N could be north or no
                    self._read_compass(column, unknown)
                return
            if "oneway" in self.chosen or is_named or not unknown:
                return
            fractions = [code for code in unknown if re.fullmatch(r"-?\d*[.,]\d+", code)]
            prefixes = set(codes) <= {*_HEADINGS, "ne", "nw", "se", "sw"}
            if not (fractions or prefixes or len(unknown) > 8):  # no one-way column has so many codes
                return
            self._drop("oneway", (fractions or unknown)[0], tr("a one-way code"))
            self.columns |= match_columns([_FIELDS["oneway"]], self._unused())

    def _read_compass(self, column: str, words: list[str]) -> None:
        cells = self.table[column].astype(object)
        xy, line = shapely.get_coordinates(self.table.geometry.to_numpy(), return_index=True)
        ends = pd.DataFrame(xy).groupby(line)
        drawn = (ends.last() - ends.first()).reindex(range(len(cells))).to_numpy()
        for word in words:
            rows = (self.table[column].astype(str).str.strip().str.lower() == word).to_numpy()
            cells = cells.mask(rows, np.where(drawn @ _HEADINGS[word] >= 0, "forward", "backward"))
        self._derive("oneway", column, cells)
        self.monitor.warn(
            tr(
                "{source}: roads with {codes} in the column “{column}” were taken as one-way towards that side. If "
                "they are not, leave that column out or name them two-way (--oneway-code {first}=both).",
                source=self.source,
                codes=listing(f"“{word}”" for word in words),
                column=column,
                first=words[0],
            )
        )

    def _check_levels(self) -> None:
        """Take the levels of a line's ends even where one also serves as `layer`. Heights in metres are no levels."""
        fields = [_FIELDS[name] for name in ("from_level", "to_level") if name not in self.chosen]
        self.columns |= match_columns(fields, self.names)
        for name in (item.name for item in fields if item.name in self.columns):
            if wrong := [cell for cell in self._distinct(self.columns[name]) if not re.fullmatch(r"-?\d", cell)]:
                self._drop(name, wrong[0], tr("a level from -9 to 9"))
        if len(ends := {"from_level", "to_level"} & set(self.columns)) == 1:  # one is no use without the other
            del self.columns[ends.pop()]

    def _pairs(self) -> list[tuple[str, str, str]]:
        """Find the columns that come in pairs, one for each direction: their common stem, the forward and the back."""
        by_key, pairs = {column_key(name): name for name in self.names}, []
        for key, name in by_key.items():
            for ahead, back in _SIDES:
                for stem, other in (
                    (key.removeprefix(ahead), back + key.removeprefix(ahead)),
                    (key.removesuffix(ahead), key.removesuffix(ahead) + back),
                ):
                    if other in by_key and len(stem) + len(ahead) == len(key):
                        pairs.append((stem, name, by_key[other]))
        return list(dict.fromkeys(pairs))

    def _pair_directions(self) -> None:
        for stem, ahead, back in self._pairs():
            field = next((name for name, column in self.columns.items() if column == ahead), None)
            kind = next((name for name, form in _STEMS.items() if re.fullmatch(form, stem)), None)
            if field is None and kind:
                field = "time_min" if kind == "seconds" else kind
                if field in self.chosen or field in self.columns or _BACK[field] in self.columns:
                    field = None
            if field in _BACK and _BACK[field] not in self.chosen:
                self.columns |= {field: ahead, _BACK[field]: back}
            if field == "time_min" or re.fullmatch(r"cost[sm]?", stem):
                self._read_costs(ahead, back, 60 if kind == "seconds" and "time_min" not in self.chosen else 1)

    def _read_costs(self, ahead: str, back: str, per_minute: float) -> None:
        """Bar the directions whose cost says so, and put the other costs into minutes where they are the times."""
        costs = np.array([self._numbers(ahead), self._numbers(back)])
        barred = (costs < 0) | (costs >= NO_WAY_COST)
        if barred.any() or per_minute != 1:
            for field, column, cost, no in zip(
                ("time_min", "time_back_min"), (ahead, back), costs, barred, strict=True
            ):
                if self.columns.get(field) == column:
                    converted = self.table[column].astype(object).mask(~np.isnan(cost), cost / per_minute)
                    self._derive(field, column, converted.mask(no))
        if barred.any() and "oneway" not in self.chosen:
            given = self.table[self.columns["oneway"]] if "oneway" in self.columns else "both"
            self._derive("oneway", back, np.where(barred[1], "forward", np.where(barred[0], "backward", given)))
            self._heeded.add(ahead)
        if barred.all(axis=0).any() and "modes" not in self.columns:
            self._derive("modes", ahead, np.where(barred.all(axis=0), "walk", np.array(None)))

    def _numbers(self, column: str) -> Floats:
        codes, distinct = pd.factorize(self.table[column].astype(str))
        return np.array([*(number_or_nan(text, None if "," in text else ".") for text in distinct), np.nan])[codes]

    def _tell_unused(self) -> None:
        """Name the columns that look as if they would change a route."""
        paired = {
            name
            for stem, *names in self._pairs()
            for name in names
            if re.search(r"time|min|sec|cost|speed|spd|lane|cap", stem)
        }
        telling = [
            name
            for name in self._unused()
            if name in paired
            or (_TELLING.search(column_key(name)) and name not in self._harmless and self.table[name].notna().any())
        ]
        if telling:
            self.monitor.warn(
                tr(
                    "{source}: these columns were not used, although they may tell directions, times, levels or "
                    "closed roads: {columns}. If one matters, choose it for a field (--field), or filter the layer.",
                    source=self.source,
                    columns=listing((f"“{name}”" for name in telling), 12),
                )
            )
