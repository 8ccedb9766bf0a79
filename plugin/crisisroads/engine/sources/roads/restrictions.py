"""OpenStreetMap's turn restrictions, as the sequences of links that they ban.

A step is a link's feature id, negative if it is driven backward. An `only_` restriction bans every other way on.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....spec.layers import OSM_TURNS
from ....spec.text import tr
from ...arrays import Ints
from ...geometry import turn_degrees
from ...storage.geopackage import make_table, table_of_rows
from ..access import VEHICLE_KEYS
from ..tags import words
from .lines import SourceLines

_OTHERS = ("hgv", "bus", "psv", "bicycle", "caravan", "motorcycle", "agricultural", "hazmat")
RESTRICTION_TAGS = (("type", "restriction"), *(("type", f"restriction:{kind}") for kind in (*VEHICLE_KEYS, *_OTHERS)))
_DEGREES = {"right_turn": 90, "left_turn": -90, "straight_on": 0, "u_turn": 180, "entry": None, "exit": None}
DRAWN_DEGREES = 2e-4  # a ban is drawn this far, about 20 m, along its first and last link

Steps = tuple[int, ...]


class _UnreadError(Exception):
    """A restriction cannot be read, for the reason given."""


def is_restriction(tags: Mapping[str, Any]) -> bool:
    """Tell whether a relation is a turn restriction."""
    return ("type", tags.get("type")) in RESTRICTION_TAGS


def banned_turns(roads: gpd.GeoDataFrame, source: SourceLines, feature: Ints) -> tuple[Any, dict[str, Any]]:
    """Return the table of banned turns, and the counts for the report. `feature` is each link's in the source."""
    unread: Counter[str] = Counter()
    bans: dict[Steps, tuple[bool, str]] = {}
    only: dict[tuple[Steps, bool], tuple[set[int], str]] = {}  # after some steps: those that may follow
    if not source.restrictions:
        return make_table(OSM_TURNS), {"turn_restrictions": 0, "unread_restrictions": {}}
    streets = _RestrictedWays(roads, source.values["way"].to_numpy()[feature], source.restrictions)

    def ban(steps: Steps, cars_only: bool, relation: str) -> None:
        if steps not in bans or not cars_only:
            bans[steps] = cars_only, relation

    for relation in source.restrictions:
        try:
            rule, turn, cars_only = _meaning(relation["tags"])
            paths = streets.paths(relation.get("members", ()), turn, is_ban=rule == "no")
        except _UnreadError as error:
            unread[str(error)] += 1
            continue
        for path in paths:
            if rule == "no":
                ban(path, cars_only, str(relation["id"]))
            for k in range(1, len(path)) if rule == "only" else ():
                only.setdefault((path[:k], cars_only), (set(), str(relation["id"])))[0].add(path[k])
    for (start, cars_only), (allowed, name) in only.items():
        for step in sorted(set(streets.leaving[streets.end(start[-1])]) - allowed):
            ban((*start, step), cars_only, name)
    rows = [(streets.line(steps), ",".join(map(str, steps)), *facts) for steps, facts in bans.items()]
    table = table_of_rows(OSM_TURNS, rows)
    return table, {"turn_restrictions": len(source.restrictions) - unread.total(), "unread_restrictions": dict(unread)}


def _meaning(tags: Mapping[str, Any]) -> tuple[str, str, bool]:
    """Return `no` or `only`, the kind of turn, and whether emergency vehicles are excepted."""
    keys = (*(f"restriction:{car}" for car in VEHICLE_KEYS), "restriction")
    value = next((tags[key] for key in keys if key in tags), None)
    excepted = set(words(tags.get("except")))
    if value is None and any(key.endswith(":conditional") for key in tags):
        raise _UnreadError(tr("that hold only at times"))
    is_for_others = value is None and any(key.startswith("restriction:") for key in tags)
    if is_for_others or tags["type"].partition(":")[2] in _OTHERS or excepted & set(VEHICLE_KEYS):
        raise _UnreadError(tr("for other vehicles"))
    rule, _, turn = str(value).partition("_")
    if rule not in ("no", "only") or turn not in _DEGREES:
        raise _UnreadError(tr("of an unknown kind"))
    return rule, turn, "emergency" in excepted


class _RestrictedWays:
    """The drivable steps of the ways that restrictions name, and all that leave their junctions."""

    def __init__(self, roads: gpd.GeoDataFrame, way: Any, relations: list[dict[str, Any]]) -> None:
        self._tail, self._head = (roads[name].to_numpy(dtype=np.int64) for name in ("from_node", "to_node"))
        self._shapes, oneway = roads.geometry.to_numpy(), roads["oneway"].to_numpy(dtype=bool)
        named = {int(part["ref"]) for item in relations for part in item.get("members", ()) if part["type"] == "way"}
        way, drivable = pd.to_numeric(way, errors="coerce"), (roads["modes"] != "walk").to_numpy()
        is_named = np.isin(way, list(named)) & drivable
        nodes = np.concatenate([self._tail[is_named], self._head[is_named]])
        self.leaving: dict[int, list[int]] = defaultdict(list)
        self._of_way: dict[int, list[int]] = defaultdict(list)
        for link in np.flatnonzero(drivable & (np.isin(self._tail, nodes) | np.isin(self._head, nodes))).tolist():
            for step in (link + 1,) if oneway[link] else (link + 1, -link - 1):
                self.leaving[self.end(-step)].append(step)
                if is_named[link]:
                    self._of_way[int(way[link])].append(step)

    def end(self, step: int) -> int:
        """Return the junction that a step leads to."""
        return int(self._head[step - 1] if step > 0 else self._tail[-step - 1])

    def paths(self, members: Any, turn: str, *, is_ban: bool) -> list[Steps]:
        """Return the paths from each `from` way over the `via` node or ways into each `to` way."""
        refs = defaultdict(list)
        for part in members:
            refs[part.get("role"), part["type"]].append(int(part["ref"]))
        starts, ends, nodes, via = refs["from", "way"], refs["to", "way"], refs["via", "node"], refs["via", "way"]
        if not (starts and ends and (len(nodes), bool(via)) in ((1, False), (0, True))):
            raise _UnreadError(tr("with members missing"))
        if not all(any(way in self._of_way for way in ways) for ways in (starts, ends, *([way] for way in via))):
            raise _UnreadError(tr("on ways that are not among the drivable roads"))
        between = {step for way in via for step in self._of_way[way]}
        found = []
        for start, end in ((start, end) for start in starts for end in ends):
            firsts = [step for step in self._of_way.get(start, ()) if via or self.end(step) == nodes[0]]
            paths = [
                (*path, last)
                for first in firsts
                for path in self._over((first,), between)
                if all(set(self._of_way[way]) & set(path) for way in via)
                for last in self.leaving[self.end(path[-1])]
                if last in self._of_way.get(end, ())
            ]
            if start == end and not via:  # driving on along one way is no U-turn
                paths = [path for path in paths if (path[0] == -path[1]) == (turn == "u_turn")]
            elif len(paths) > 1 and (degrees := _DEGREES[turn]) is not None:  # a way was not split at the junction
                paths = [min(paths, key=lambda path: abs((self._degrees(path) - degrees + 180) % 360 - 180))]
            found += paths
        if not found:
            raise _UnreadError(tr("of a turn that cannot be driven anyway") if is_ban else tr("that lead nowhere"))
        return found

    def _over(self, path: Steps, between: set[int]) -> Iterator[Steps]:
        """Yield a path, and all its continuations by the steps `between` that pass no junction twice."""
        yield path
        passed = {self.end(step) for step in path}
        for step in self.leaving[self.end(path[-1])] if len(path) <= 60 else ():  # a via has at most 60 links
            if step in between and self.end(step) not in passed:
                yield from self._over((*path, step), between)

    def _points(self, step: int) -> Any:
        return shapely.get_coordinates(self._shapes[abs(step) - 1])[:: 1 if step > 0 else -1]

    def _degrees(self, path: Steps) -> float:
        before, after = self._points(path[0]), self._points(path[-1])
        scale = np.array([np.cos(np.radians(after[0, 1])), 1])
        return float(turn_degrees((before[-1] - before[-2]) * scale, (after[1] - after[0]) * scale))

    def line(self, steps: Steps) -> shapely.LineString:
        """Draw a turn, with just the near end of its first and last link."""
        first, *middle, last = map(self._points, steps)
        return shapely.LineString(np.concatenate([_near_end(first[::-1])[::-1], *middle, _near_end(last)]))


def _near_end(points: Any) -> Any:
    along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    at = np.append(along[along < DRAWN_DEGREES], min(along[-1], DRAWN_DEGREES))
    return np.column_stack([np.interp(at, along, axis) for axis in points.T])
