"""OpenStreetMap's PBF files, through pyosmium."""

import locale
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import osmium
import shapely

from ....spec.text import tr
from ... import limits
from ...monitor import Monitor
from ..access import MARKING_KEYS, MARKING_TAGS, matters
from ..files import reading
from .lines import SourceLines
from .osm import OTHER_TAGS, OsmCollector, is_other, is_way
from .osm_water import Outline
from .restrictions import RESTRICTION_TAGS, is_restriction

KINDS = {"n": "node", "w": "way", "r": "relation"}


def read_pbf(path: Path, monitor: Monitor) -> SourceLines:
    """Read an .osm.pbf file."""
    limits.require_bytes(path.stat().st_size, limits.MOST_PBF_BYTES, path)
    collector, places_of_nodes = OsmCollector(path.name), osmium.index.create_map("flex_mem")
    locator = osmium.NodeLocationsForWays(places_of_nodes)
    locator.ignore_errors()
    file = osmium.io.File(str(path.absolute()), "pbf")  # libosmium takes a name such as `file:x.pbf` for a URL

    def ways(wanted: Any) -> Any:
        """Read some ways again, by the nodes' places that the first pass stored."""
        return osmium.FileProcessor(file, osmium.osm.WAY).with_filter(wanted).with_filter(locator)

    with reading(path, RuntimeError), any_file_name():
        with osmium.io.Reader(file, osmium.osm.NOTHING) as reader:
            if (box := reader.header().box()).valid():
                low, high = box.bottom_left, box.top_right
                collector.bounds.append(shapely.box(low.lon, low.lat, high.lon, high.lat))
        roads = osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.WAY).with_filter(locator)
        for kind, keys in ((osmium.osm.NODE, MARKING_KEYS), (osmium.osm.WAY, ("highway", "route"))):
            with_key = osmium.filter.KeyFilter(*keys)
            with_key.enable_for(kind)
            roads.with_filter(with_key)
        for count, (way, tags, places) in enumerate(_unpacked(_ways_among(roads, collector))):
            if count % 2000 == 0:
                monitor.step(0.1, tr("Reading roads: {n:,}", n=count))
            if is_way(tags):
                nodes = way.nodes
                collector.add_way(way.id, tags, [nodes[i].ref for i in range(len(nodes))], places)

        monitor.step(0.4, tr("Looking for hospitals, shelters and stations"))
        relations = []
        item: Any
        marked = osmium.filter.TagFilter(*OTHER_TAGS, *MARKING_TAGS, *RESTRICTION_TAGS)
        for item in osmium.FileProcessor(file, osmium.osm.NODE | osmium.osm.RELATION).with_filter(marked):
            tags = dict(islice(item.tags, len(item.tags)))
            if item.is_node() and matters(tags):
                collector.node_tags[item.id] = tags
            elif item.is_relation() and is_restriction(tags):
                roles = [{"type": KINDS[part.type], "ref": part.ref, "role": part.role} for part in item.members]
                collector.restrictions.append({"id": item.id, "tags": tags, "members": roles})
            if item.is_relation() and is_other(tags):
                relations.append((tags, [(member.role, member.ref) for member in item.members if member.type == "w"]))
            elif item.is_node() and item.location.valid() and is_other(tags):
                collector.add_within(tags, [[(item.lon, item.lat)]])
        for _, tags, places in _unpacked(ways(osmium.filter.TagFilter(*OTHER_TAGS))):
            collector.add_other_way(tags, places)
        if relations:
            members = osmium.filter.IdFilter([way for _, parts in relations for _, way in parts if way > 0])
            outlines = {way.id: places for way, _, places in _unpacked(ways(members))}
            for tags, parts in relations:
                collector.add_relation(tags, [(role, outlines.get(way, [])) for role, way in parts])
    return collector.finish(monitor)


@contextmanager
def any_file_name() -> Iterator[None]:
    """Let libosmium open a file whose path is outside the code page of Windows.

    It passes the path as bytes to the C runtime, which takes them for UTF-8 if its locale says so.
    """
    before = locale.setlocale(locale.LC_CTYPE)
    with suppress(locale.Error):  # other systems, and Windows before 10, have no locale of this name
        locale.setlocale(locale.LC_CTYPE, ".UTF8")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_CTYPE, before)


def _ways_among(items: Iterable[Any], collector: OsmCollector) -> Iterator[Any]:
    """Pass the ways on, and give the collector the nodes that matter."""
    for item in items:
        if item.is_way():
            yield item
        elif matters(tags := dict(islice(item.tags, len(item.tags)))):
            collector.node_tags[item.id] = tags


def _unpacked(ways: Iterable[Any]) -> Iterator[tuple[Any, dict[str, str], Outline]]:
    """Give each way, which lasts until the next, with its tags and outline."""
    factory = osmium.geom.WKBFactory()
    for way in ways:
        # Asking for no tag past the last spares pyosmium an exception in C++, which costs more than all the tags.
        tags = dict(islice(way.tags, len(way.tags)))
        yield way, tags, _outline(way, factory)


def _outline(way: Any, factory: Any) -> Outline:
    """Return the places of a way's nodes: all at once, unless some are missing."""
    try:
        wkb = bytes.fromhex(factory.create_linestring(way, osmium.geom.ALL))
    except (osmium.InvalidLocationError, RuntimeError):
        return [(node.lon, node.lat) if node.location.valid() else None for node in way.nodes]
    return list(struct.iter_unpack("=2d", wkb[9:]))  # after the byte order, the type and the number of points
