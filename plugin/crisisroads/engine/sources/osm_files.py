"""OpenStreetMap files: PBF, XML (plain, gz or bz2) and saved Overpass replies."""

import bz2
import gzip
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import osmium
import shapely

from ...spec.errors import InputError
from ...spec.text import tr
from ..monitor import Monitor
from .decoding import decode
from .lines import SourceLines
from .osm import PLACE_TAGS, Collector, is_place
from .vector import reading

Element = dict[str, Any]  # a node, way or relation, laid out as in an Overpass reply


def read_pbf(path: Path, monitor: Monitor) -> SourceLines:
    """Read an .osm.pbf file."""
    collector = Collector(path.name)
    with reading(path, RuntimeError):
        ways = osmium.FileProcessor(path, osmium.osm.NODE | osmium.osm.WAY).with_locations()
        ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)).with_filter(osmium.filter.KeyFilter("highway"))
        way: Any
        for count, way in enumerate(ways):
            if count % 2000 == 0:
                monitor.step(0.1, tr("Reading roads: {n:,}", n=count))
            nodes, places = [], []
            for node in way.nodes:
                location = node.location
                nodes.append(node.ref)
                places.append((location.lon, location.lat) if location.valid() else None)
            collector.add_way(dict(iter(way.tags)), nodes, places)

        monitor.step(0.4, tr("Looking for hospitals, shelters and stations"))
        wanted = osmium.filter.TagFilter(*PLACE_TAGS)
        factory = osmium.geom.WKBFactory()
        item: Any
        for item in osmium.FileProcessor(path).with_areas(wanted).with_filter(wanted):
            if item.is_node() and item.location.valid():
                collector.add_place(dict(item.tags), shapely.Point(item.lon, item.lat))
            elif item.is_area() and item.num_rings()[0]:
                collector.add_place(dict(item.tags), shapely.from_wkb(factory.create_multipolygon(item)))
    return _finish(collector, monitor)


def read_xml(path: Path, monitor: Monitor) -> SourceLines:
    """Read an .osm file, packed or not."""
    with reading(path, ElementTree.ParseError, KeyError, ValueError, LookupError):
        return _collect(_xml_elements(path), path.name, monitor)


def read_overpass_json(path: Path, monitor: Monitor) -> SourceLines:
    """Read a saved Overpass reply."""
    with reading(path, KeyError, TypeError, ValueError):
        reply = json.loads(decode(path.read_bytes(), path.name, None, monitor))
        remarks = [{"type": "remark", "text": reply["remark"]}] if "remark" in reply else []
        return _collect([*remarks, *reply["elements"]], path.name, monitor)


def _xml_elements(path: Path) -> Iterator[Element]:
    opener: Any = {".gz": gzip.open, ".bz2": bz2.open}.get(path.suffix.lower(), open)
    with opener(path, "rb") as stream:
        events = ElementTree.iterparse(stream, events=("start", "end"))
        root = next(events)[1]
        if root.tag != "osm":
            raise InputError(tr("{path} is not OpenStreetMap data: it begins with <{tag}>.", path=path, tag=root.tag))
        for event, item in events:
            if event == "start" or item.tag not in ("node", "way", "relation", "remark"):
                continue
            if item.tag == "remark":
                yield {"type": "remark", "text": item.text or ""}
            elif item.get("action") != "delete" and item.get("visible") != "false":
                yield {
                    **item.attrib,
                    "type": item.tag,
                    "tags": {tag.attrib["k"]: tag.get("v", "") for tag in item.iter("tag")},
                    "nodes": [int(node.attrib["ref"]) for node in item.iter("nd")],
                    "geometry": [node.attrib for node in item.iter("nd") if "lat" in node.attrib],
                    "members": [member.attrib for member in item.iter("member")],
                }
            root.clear()


def _collect(elements: Iterable[Element], name: str, monitor: Monitor) -> SourceLines:
    """Gather elements in any order: ways may come before their nodes."""
    collector = Collector(name)
    nodes: dict[int, tuple[float, float]] = {}
    ways: dict[int, Element] = {}
    places: dict[tuple[str, int], Element] = {}
    for count, element in enumerate(elements):
        if count % 20_000 == 0:
            monitor.step(0.1, tr("Reading objects: {n:,}", n=count))
        if element["type"] == "remark" and "error" in element["text"]:
            raise InputError(
                tr(
                    "{source} is an unfinished download (“{remark}”). Download it again.",
                    source=name,
                    remark=element["text"].strip(),
                )
            )
        if element["type"] == "node" and "lat" in element:
            nodes[int(element["id"])] = _place(element)
        elif element["type"] == "way":
            known = ways.get(int(element["id"]), {})
            ways[int(element["id"])] = {
                "nodes": element["nodes"],
                "tags": element.get("tags") or known.get("tags", {}),
            }
            if len(element.get("geometry", ())) == len(element["nodes"]):  # Overpass's "out geom"
                nodes |= {
                    node: _place(at) for node, at in zip(element["nodes"], element["geometry"], strict=True) if at
                }
        if is_place(element.get("tags", {})):
            places[element["type"], int(element["id"])] = element

    for way in ways.values():
        if "highway" in way["tags"]:
            collector.add_way(way["tags"], way["nodes"], [nodes.get(node) for node in way["nodes"]])
    for (kind, number), element in places.items():
        members = [int(member["ref"]) for member in element.get("members", ()) if member["type"] == "way"]
        rings = (
            [[number]]
            if kind == "node"
            else [ways[way]["nodes"] for way in members or [number] if way in ways and (members or kind == "way")]
        )
        outlines = [[nodes[node] for node in ring if node in nodes] for ring in rings]
        area = shapely.build_area(shapely.MultiLineString([line for line in outlines if len(line) > 1]))
        points = shapely.MultiPoint([point for line in outlines for point in line])
        collector.add_place(element["tags"], points.centroid if area.is_empty else area)
    return _finish(collector, monitor)


def _place(element: Element) -> tuple[float, float]:
    lon, lat = float(element["lon"]), float(element["lat"])
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise ValueError(tr("a node lies at longitude {lon}, latitude {lat}", lon=lon, lat=lat))
    return lon, lat


def _finish(collector: Collector, monitor: Monitor) -> SourceLines:
    if collector.cut_ways:
        monitor.warn(tr("{n:,} ways have nodes that the file lacks, and were cut at the gaps.", n=collector.cut_ways))
    return collector.finish()
