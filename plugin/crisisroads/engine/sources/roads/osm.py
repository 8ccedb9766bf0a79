"""What OpenStreetMap's tags mean for a plan, whichever way the data came."""

from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ....spec.layers import IMPORTED_AREA
from ....spec.roads import FERRY
from ....spec.text import tr
from ... import limits
from ...arrays import offsets_of
from ...geometry import Polylines
from ...monitor import Monitor
from ..access import is_way_tag, way_values
from ..tags import ROAD_TAGS, WATER_TAGS
from .areas import area_text
from .lines import SourceLines
from .osm_map import MAP_TAGS, BaseMap, is_map_area
from .osm_places import PLACE_TAGS, PlaceCollector, is_place
from .osm_water import Outline, WaterCollector, runs_of

OTHER_TAGS = tuple(dict.fromkeys((*PLACE_TAGS, *WATER_TAGS, *MAP_TAGS)))  # what is read beside the roads
_OTHER_PAIRS, _OTHER_KEYS = frozenset(OTHER_TAGS), frozenset(key for key, _ in OTHER_TAGS)


def road_values(tags: Mapping[str, Any]) -> dict[str, Any] | None:
    """Return a way's source fields, or None if nobody can drive or walk it."""
    values = _values_of(tuple([pair for pair in tags.items() if _is_shared(pair[0])]))
    return values and {**values, "name": tags.get("name")}


@lru_cache(maxsize=4096)
def _is_shared(key: str) -> bool:
    """Tell the keys that are read, but for the name: most ways have the same values in them as many others."""
    return key != "name" and (key in ROAD_TAGS or is_way_tag(key))


@lru_cache(maxsize=8192)
def _values_of(pairs: tuple[tuple[str, Any], ...]) -> dict[str, Any] | None:
    tags = dict(pairs)
    values = way_values(tags)
    return values and {name: tags[key] for key, name in ROAD_TAGS.items() if key in tags} | values


def is_way(tags: Mapping[str, Any]) -> bool:
    """Tell whether a way may be a road or a ferry."""
    return "highway" in tags or tags.get("route") == FERRY


def is_other(tags: Mapping[str, Any]) -> bool:
    """Tell whether an object may be a place, water or a part of the base map."""
    return any((key, tags[key]) in _OTHER_PAIRS for key in _OTHER_KEYS if key in tags)


def area_within(outlines: list[Outline]) -> shapely.Geometry:
    """Return the area within some outlines, or their middle if they enclose none, as at an extract's edge."""
    lines = [list(filter(None, outline)) for outline in outlines]
    if len(lines) == 1 and len(lines[0]) > 3 and lines[0][0] == lines[0][-1]:  # as nearly all are, and far quicker
        return shapely.polygons(lines[0])
    area = shapely.build_area(shapely.MultiLineString([line for line in lines if len(line) > 1]))
    return shapely.MultiPoint([point for line in lines for point in line]).centroid if area.is_empty else area


class OsmCollector:
    """Gathers the roads, places, water and base map of one OpenStreetMap source."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.skipped: Counter[str] = Counter()
        self.cut_ways = 0
        self.bounds: list[shapely.Geometry] = []  # the areas that the file says it was cut to
        self._water, self._places, self._map = WaterCollector(), PlaceCollector(), BaseMap()
        self.node_tags: dict[int, Mapping[str, Any]] = {}
        self.restrictions: list[dict[str, Any]] = []
        self._values: list[dict[str, Any]] = []
        self._feature: list[int] = []
        self._counts: list[int] = []
        self._nodes: list[int] = []
        self._xy: list[tuple[float, float]] = []

    def add_way(self, number: int, tags: Mapping[str, Any], nodes: list[int], places: Outline) -> None:
        """Add a way for which `is_way` holds. It is cut wherever a node's place is missing."""
        values = road_values(tags)
        if values is None:
            self.skipped[tr("not a road in use")] += 1
            return
        gaps = [i for i, place in enumerate(places) if place is None] if None in places else []
        runs = [(a + 1, b) for a, b in zip([-1, *gaps], [*gaps, len(nodes)], strict=True) if b - a > 2]
        if not runs:
            self.skipped[tr("with fewer than two of their nodes in a row")] += 1
            return
        self.cut_ways += bool(gaps)
        for first, stop in runs:
            self._feature.append(len(self._values))
            self._counts.append(stop - first)
            self._nodes += nodes[first:stop]
            self._xy += filter(None, places[first:stop])
        if gaps:
            values.pop("time_min", None)  # a ferry's duration is that of the whole crossing
        values["way"] = number
        self._values.append(values)
        limits.require_links(len(self._values), self.name)

    def add_other_way(self, tags: Mapping[str, Any], outline: Outline) -> None:
        """Add a way for which `is_other` holds."""
        lines = shapely.MultiLineString(runs_of(outline))
        self._water.add_shape(tags, lines)
        if not is_map_area(tags):
            self._map.add(tags, lines)
        self.add_within(tags, [outline])

    def add_relation(self, tags: Mapping[str, Any], members: list[tuple[str, Outline]]) -> None:
        """Add a relation for which `is_other` holds, given the role and outline of each way."""
        self._water.add_relation(tags, members)
        self.add_within(tags, [outline for _, outline in members])

    def add_within(self, tags: Mapping[str, Any], outlines: list[Outline]) -> None:
        """Add what some outlines enclose, if that is a place or an area of the base map. A node is its own outline."""
        if (drawn := is_map_area(tags)) or is_place(tags):
            shape = area_within(outlines)
            self._places.add(tags, shape)
            if drawn:
                self._map.add(tags, shape)

    def add_shape(self, tags: Mapping[str, Any], shape: shapely.Geometry) -> None:
        """Add an object that is no road, and is already a point, lines or polygons."""
        self._water.add_shape(tags, shape)
        self._map.add(tags, shape)
        self._places.add(tags, shape)

    def furnish(self, source: SourceLines) -> SourceLines:
        """Give some roads the places, water and base map that were gathered."""
        lines, values = source.lines, source.values.reindex(columns=["name", "highway", "bridge", "tunnel"])
        streets = values["name"].to_numpy(dtype=object)[source.feature]
        aloft = values[["bridge", "tunnel"]].isin(["yes"]).any(axis=1) | values["highway"].isin([FERRY])
        source.places, source.water = self._places.table(lines, streets, self._map), self._water.table()
        source.base_map = self._map.tables(lines.xy[lines.first[~aloft.to_numpy()[source.feature]]])
        return source

    def finish(self, monitor: Monitor) -> SourceLines:
        """Return all that was gathered."""
        if self.cut_ways:
            monitor.warn(tr("{n:,} ways have nodes that the file lacks, and were cut at the gaps.", n=self.cut_ways))
        source = SourceLines(
            self.name,
            Polylines(np.array(self._xy).reshape(-1, 2), offsets_of(np.array(self._counts, dtype=np.int64))),
            np.array(self._feature, dtype=np.int64),
            pd.DataFrame(self._values, dtype=object),
            node_ids=np.array(self._nodes, dtype=np.int64),
            from_osm=True,
            skipped=self.skipped,
            has_limits=True,
            node_tags=self.node_tags,
            restrictions=self.restrictions,
            facts={IMPORTED_AREA: area_text(shapely.union_all(self.bounds))} if self.bounds else {},
        )
        return self.furnish(source)
