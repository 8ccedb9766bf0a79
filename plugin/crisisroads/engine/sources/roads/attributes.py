"""Direction, speed, capacity and the rest of each source feature, with defaults where it is silent."""

import re
from collections.abc import Callable
from functools import partial, reduce
from statistics import harmonic_mean
from typing import Any

import numpy as np
import pandas as pd

from ....common.speeds import CLASS_SPEED, require_classes
from ....spec.errors import InputError
from ....spec.fields import Field
from ....spec.layers import ROADS
from ....spec.roads import (
    DIRECTIONS,
    FALLBACK_CLASS,
    FERRY,
    MOST_LANE_VPH,
    ROAD_CLASSES,
    WALKERS_PER_M_HOUR,
    RoadClass,
)
from ....spec.text import listing, tr
from ...arrays import Floats, Ints, Objects, sums
from ...monitor import Monitor
from .. import tags
from ..access import ZONE_KEYS, stored_access, stored_closure
from ..numbers import AmbiguousNumberError, as_text, decimal_mark, is_no_data, parse_number
from ..road_states import DESTROYED, STATES
from ..size_limits import SIZE_FIELDS, size_limit
from .lines import ImportOptions, SourceLines

SHARE_OF_LIMIT = 0.8  # as in OSRM's car profile; the class speeds are driving speeds already
POCKET_M = 150  # assumed: on a way no longer than this, lanes for turning only are pockets
FERRY_KMH, FERRY_VPH, FERRY_PEOPLE_PER_HOUR = 10.0, 100.0, 600.0  # assumed, where the source is silent

_LANE = Field("lane_capacity", "real", "Default lane capacity", minimum=1, maximum=10_000)
_DIRECTION = Field("oneway_code", "choice", "The meaning of a one-way code", choices=DIRECTIONS)


def class_defaults(options: ImportOptions) -> dict[str, RoadClass]:
    """Return the defaults of each road class, with the user's changes."""
    require_classes([*options.speeds_kmh, *options.lane_vph])
    return {
        name: RoadClass(
            CLASS_SPEED.check(options.speeds_kmh.get(name)) or usual.speed_kmh,
            _LANE.check(options.lane_vph.get(name)) or usual.lane_vph,
        )
        for name, usual in ROAD_CLASSES.items()
    }


class _CodedColumns:
    """Reads the source's columns, each distinct value once."""

    def __init__(self, source: SourceLines) -> None:
        self.source = source
        self._coded: dict[str, tuple[Ints, list[Any]]] = {}

    def _distinct(self, name: str) -> tuple[Ints, list[Any]]:
        """Return each feature's index into the column's distinct values, the last of which is None."""
        if name not in self._coded:
            if name in self.source.values:
                codes, distinct = pd.factorize(self.source.values[name])
                self._coded[name] = codes, [*distinct.tolist(), None]
            else:
                self._coded[name] = np.zeros(len(self.source.values), dtype=np.int64), [None]
        return self._coded[name]

    def read(self, name: str, parse: Callable[[Any], Any], dtype: Any = object) -> Objects:
        codes, distinct = self._distinct(name)
        return np.array([*map(parse, distinct)], dtype=object).astype(dtype)[codes]

    def numbers(self, name: str, parse: Callable[[Any], float | None]) -> Floats:
        return self.read(name, parse, np.float64)

    def given(self, name: str) -> Any:
        """Read a column that is taken as it is, and so must be right."""
        field = ROADS.field(name)
        column = self.source.values.get(name, pd.Series(dtype=float))
        if name in self.source.values and column.dtype.kind in "iuf" and not field.choices:
            numbers = column.to_numpy(dtype=np.float64, na_value=np.nan)
            if not ((numbers < field.minimum) | (numbers > field.maximum)).any():
                return numbers
        decimal = decimal_mark(self._distinct(name)[1])

        def parse(cell: Any) -> Any:
            try:
                if is_no_data(cell):
                    return None
                # Without other evidence a point is decimal, and the comma of 1,250 stays in doubt.
                mark = decimal or (None if "," in str(cell) else ".")
                return field.parse(cell if field.choices else parse_number(cell, mark))
            except ValueError as error:
                unclear = isinstance(error, AmbiguousNumberError)
                raise InputError(
                    tr(
                        "{source}, feature {n}: {field} “{value}” must be {expected}. Correct it, or leave the "
                        "column out (--field {field}=).",
                        source=self.source.name,
                        n=int(np.argmax(column == cell)) + 1,
                        field=name,
                        value=as_text(cell),
                        expected=tr("written with no comma, which could mean thousands or decimals")
                        if unclear
                        else field.expected,
                    )
                ) from None

        return self.read(name, parse) if field.choices else self.numbers(name, parse)


def derive_attributes(source: SourceLines, options: ImportOptions, monitor: Monitor) -> pd.DataFrame:
    """Return a row for each feature. `modes` is empty where it is no road; `length_m` and `time_min` if not given."""
    values, defaults = _CodedColumns(source), class_defaults(options)

    def classes(value: Any) -> list[RoadClass]:
        named = [defaults[name] for name in tags.road_classes(value) if name in defaults]
        return named or [defaults[FALLBACK_CLASS]]

    modes = values.given("modes")
    modes = np.where(pd.isna(modes), values.read("highway", tags.class_modes), modes)
    modes[(modes == "walk") & values.read(DESTROYED, bool, bool)] = None
    drivable = (modes == "drive") | (modes == "both")
    direction = _directions(values, drivable, options, monitor)
    oneway = direction != "both"

    speed = values.numbers("speed_kmh", tags.speed_kmh)
    in_mph = values.numbers("speed_mph", lambda value: tags.speed_kmh(value, tags.KMH_PER_MPH))
    # A column that the user chose for miles outranks one that was guessed for kilometres, even the same one.
    chosen_kmh, chosen_mph = options.fields.get("speed_kmh"), options.fields.get("speed_mph")
    speed = in_mph if chosen_mph and chosen_kmh in (None, chosen_mph) else _first(speed, in_mph)
    _warn_of_speed_unit(values, monitor)
    class_speed = values.numbers("highway", lambda value: harmonic_mean([item.speed_kmh for item in classes(value)]))
    lane_vph = values.numbers("highway", lambda value: min(item.lane_vph for item in classes(value)))
    bare_unit = (
        tags.KMH_PER_MPH if np.array_equal(speed, in_mph, equal_nan=True) and "speed_mph" in source.values else 1
    )
    back_speed = _first(values.numbers("speed_back", lambda value: tags.speed_kmh(value, bare_unit)), speed)
    speed, back_speed = _driven_speeds(values, class_speed, drivable) if source.has_limits else (speed, back_speed)
    ferry = values.read("highway", lambda value: tags.road_classes(value) == [FERRY], bool)
    speed, back_speed = (np.where(ferry, _first(kmh, FERRY_KMH), kmh) for kmh in (speed, back_speed))

    lanes, lanes_back = _through_lanes(values, direction)
    time_min, capacity = values.given("time_min"), values.given("capacity_vph")
    capacity = np.where(direction == "backward", _first(values.given("capacity_back_vph"), capacity), capacity)
    capacity = np.where(ferry & drivable, _first(capacity, FERRY_VPH), capacity)
    width_m = values.numbers("width_m", tags.width_m)
    forward_vph = _first(capacity, _first(lanes, 1.0) * lane_vph * drivable)
    capacity_back = _first(values.given("capacity_back_vph"), capacity)
    back_vph = _first(capacity_back, _first(lanes_back, 1.0) * lane_vph * drivable)
    has_back_time = (direction == "backward") & ~np.isnan(values.given("time_back_min"))
    no_speed, no_lanes = (
        drivable & np.isnan(speed) & np.isnan(back_speed) & np.isnan(time_min) & ~has_back_time,
        drivable & np.isnan(lanes) & np.isnan(capacity),
    )

    bridge, tunnel = values.numbers("bridge", tags.is_set), values.numbers("tunnel", tags.is_set)
    unknown = values.read("highway", lambda value: None if tags.road_classes(value) else as_text(value))
    unknown = unknown[pd.notna(unknown) & (no_speed | no_lanes)]
    if len(unknown):
        monitor.warn(
            tr(
                "{n:,} roads are of an unknown class ({names}) and took the defaults of an unclassified road.",
                n=len(unknown),
                names=listing(sorted(set(unknown))),
            )
        )
    layer = values.numbers("layer", tags.level)
    return pd.DataFrame(
        {
            "name": values.read("name", as_text),
            "highway": values.read("highway", lambda value: next(iter(tags.road_classes(value)), as_text(value))),
            "modes": modes,
            "oneway": oneway.astype(np.int64),
            "backward": direction == "backward",
            "length_m": values.given("length_m"),
            "time_min": time_min,
            "time_back_min": values.given("time_back_min"),
            "speed_kmh": _first(speed, class_speed),
            "back_kmh": _first(back_speed, class_speed),
            "class_kmh": np.where(no_speed, class_speed, np.nan),
            "delayed": source.has_limits & drivable & ~ferry & np.isnan(time_min),
            "capacity_vph": forward_vph,
            "capacity_back_vph": np.where(oneway | (back_vph == forward_vph), np.nan, back_vph),
            "lanes_forward": np.where(drivable, _whole_lanes(lanes, capacity), np.nan),
            "lanes_backward": np.where(drivable & ~oneway, _whole_lanes(lanes_back, capacity_back), np.nan),
            "own_capacity": ~np.isnan(capacity),
            "from_level": _first(values.numbers("from_level", tags.level), 0.0).astype(np.int64),
            "to_level": _first(values.numbers("to_level", tags.level), 0.0).astype(np.int64),
            "fail_prob": _first(values.given("fail_prob"), 0.0),
            "width_m": np.where(ferry, FERRY_PEOPLE_PER_HOUR / WALKERS_PER_M_HOUR, width_m),
            "access": np.where(drivable, values.read("access", stored_access), np.array(None)),
            "ford": values.numbers("ford", tags.is_set).astype(np.int64),
            **{state: values.read(state, bool, bool) for state in STATES},
            **{name: values.numbers(name, partial(size_limit, name)) for name in SIZE_FIELDS.values()},
            "closed_when": values.read("closed_when", stored_closure),
            "roundabout": values.read("junction", _is_roundabout, np.int64)
            | values.read("roundabout", tags.is_set, bool),
            "bridge": bridge.astype(np.int64),
            "tunnel": tunnel.astype(np.int64),
            # Lines join mid-line only where layer, bridge and tunnel all agree; the ground is 0.
            "layer": layer,
            "level": (_first(layer, 0.0) * 4 + bridge + 2 * tunnel).astype(np.int64),
            "defaulted": np.array([None, "speed", "lanes", "speed, lanes"], dtype=object)[no_speed + 2 * no_lanes],
        }
    )


def _through_lanes(values: _CodedColumns, direction: Objects) -> tuple[Floats, Floats]:
    """Return the lanes in the direction of travel and against it: NaN if not given, a half if both share one lane."""
    total, ahead, back, abreast, abreast_back = (
        values.numbers(name, tags.lane_count)
        for name in ("lanes", "lanes_forward", "lanes_backward", "abreast_forward", "abreast_backward")
    )
    lanes = _first(ahead, np.where(total > back, total - back, total / 2))
    lanes = np.where(direction != "both", _first(total, np.where(direction == "backward", back, ahead)), lanes)
    both = np.array([lanes, _first(back, np.where(total > ahead, total - ahead, total / 2))])
    most = np.array([np.where(direction == "backward", abreast_back, abreast), abreast_back])
    source, has_pockets = values.source, most < both
    if len(lines := np.flatnonzero(has_pockets[:, source.feature].any(axis=0))):
        # A graph has already cut its ways at the junctions.
        way = pd.factorize(source.values["way"])[0] if "way" in source.values else np.full(len(total), -1)
        way = np.where(way < 0, len(total) + np.arange(len(total)), way)
        length_m = sums(way[source.feature[lines]], source.lines.take(lines).geodesic_lengths(), 2 * len(total))
        both = np.where(has_pockets & (length_m[way] <= POCKET_M), most, both)
    lanes, lanes_back = np.where(both < 1, both, np.floor(both))
    return lanes, lanes_back


def _whole_lanes(lanes: Floats, capacity_vph: Floats) -> Floats:
    return np.fmax(_first(lanes, np.ceil(capacity_vph / MOST_LANE_VPH)), 1)


def _driven_speeds(values: _CodedColumns, class_speed: Floats, drivable: Objects) -> tuple[Floats, Floats]:
    """Return the speeds forward and backward from limits and surfaces: NaN where the class's speed holds."""
    limit = reduce(_first, (values.numbers(key, tags.limit_kmh) for key in ("speed_kmh", *ZONE_KEYS)))
    is_path = drivable & (values.read("highway", tags.class_modes) == "walk")
    most = values.numbers("surface", tags.surface_kmh)
    usual = np.where(is_path, tags.PATH_KMH, np.where(most < class_speed, most, np.nan))
    forward, backward = (
        np.minimum(_first(_first(values.numbers(key, tags.limit_kmh), limit) * SHARE_OF_LIMIT, usual), most)
        for key in ("maxspeed:forward", "maxspeed:backward")
    )
    return forward, backward


def _is_roundabout(junction: Any) -> bool:
    return bool({"roundabout", "circular"} & set(tags.words(junction)))


def _warn_of_speed_unit(values: _CodedColumns, monitor: Monitor) -> None:
    """Say so where bare numbers were taken as km/h and nothing names their unit. OpenStreetMap's are km/h."""
    column = values.source.columns.get("speed_kmh")
    if not column or re.search("km|kph|maxspeed", column.lower()) or "speed_mph" in values.source.columns:
        return
    is_bare = values.read("speed_kmh", lambda value: tags.speed_kmh(value) != tags.speed_kmh(value, tags.KMH_PER_MPH))
    if is_bare.any():
        monitor.warn(
            tr(
                "{source}: the speeds in “{column}” were read as km/h. If they are miles an hour, choose the column "
                "for those (--field speed_mph={column}).",
                source=values.source.name,
                column=column,
            )
        )


def _first(values: Floats, otherwise: Floats | float) -> Floats:
    return np.where(np.isnan(values), otherwise, values)


def _oneway_code(value: Any) -> str | None:
    return None if is_no_data(value) else ";".join(tags.words(value))


def _directions(values: _CodedColumns, drivable: Objects, options: ImportOptions, monitor: Monitor) -> Objects:
    """Return forward, backward or both for each feature."""
    source = values.source
    code = values.read("oneway", _oneway_code)
    present = set(code[drivable]) - {None}
    meanings: dict[Any, str] = dict(tags.ONEWAY_CODES)
    if present & {"ft", "tf"}:
        del meanings["n"]  # beside FT and TF it can mean "no travel" as well as "not one-way"
    meanings |= {str(key).strip().lower(): _DIRECTION.check(value) for key, value in options.oneway_codes.items()}

    unknown = sorted(present - set(meanings))
    if unknown and not source.from_osm:
        raise InputError(
            tr(
                "{source}: the one-way column “{column}” has the unknown codes {codes}. Say what each of its codes "
                "({all}) means (--oneway-code {first}=both, forward or backward), or leave "
                "the column out (--field oneway=).",
                source=source.name,
                column=source.columns.get("oneway", "oneway"),
                codes=listing(f"“{item}”" for item in unknown),
                all=listing(sorted(present), 12),
                first=unknown[0],
            ),
            oneway_codes={item: meanings.get(item) for item in sorted(present)[:30]},
        )
    if unknown:
        monitor.warn(
            tr(
                "{n:,} roads have a one-way tag that gives no fixed direction ({codes}) and were taken as two-way.",
                n=int(np.isin(code[drivable].astype(str), unknown).sum()),
                codes=listing(unknown),
            )
        )
    if present and present <= {"t", "f"} and not options.oneway_codes and pd.notna(code[drivable]).all():
        monitor.warn(
            tr(
                "{source}: the one-way column holds only F and T, read as forward and backward, so every street is "
                "one-way. If they mean false and true, change them to no and yes (--oneway-code F=both T=forward).",
                source=source.name,
            )
        )
    # In OpenStreetMap's own files no tag means two-way. A layer made from them may have lost the column.
    if "oneway" not in source.values and source.oneway_candidates:
        monitor.warn(
            tr(
                "{source}: no column was read as one-way codes, so its streets were taken as two-way. If one of these "
                "holds them, choose it as the one-way column (--field oneway=COLUMN): {columns}.",
                source=source.name,
                columns=source.oneway_candidates,
            )
        )
    elif "oneway" not in source.values and (source.columns or not source.from_osm):
        monitor.warn(tr("{source} has no one-way column, so its streets were taken as two-way.", source=source.name))

    if source.columns.get("highway") == "fclass" and "junction" not in source.values:
        monitor.warn(
            tr(
                "Geofabrik's shapefiles do not mark roundabouts or closed roads, so a route may go the wrong way "
                "round one. The .osm.pbf file of the same area has both."
            )
        )

    implied = values.read("highway", lambda value: tags.words(value) == ["motorway"], bool)
    implied |= values.read("junction", _is_roundabout, bool)
    direction = values.read("oneway", lambda value: meanings.get(_oneway_code(value)) or "both")
    direction[implied & pd.isna(code)] = "forward"
    direction[~drivable] = "both"
    return direction
