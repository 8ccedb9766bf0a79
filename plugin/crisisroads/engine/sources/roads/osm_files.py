"""OpenStreetMap as text: XML (plain, gz or bz2) and saved Overpass replies."""

import bz2
import gzip
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree  # nosec B405  # see its use below

import shapely

from ....spec.errors import InputError
from ....spec.text import tr
from ... import limits
from ...monitor import Monitor
from ..access import matters
from ..decoding import decode
from ..files import reading
from .lines import SourceLines
from .osm import OsmCollector, is_other, is_way
from .osm_water import Outline
from .restrictions import is_restriction

BOUNDS = ("minlon", "minlat", "maxlon", "maxlat")

Element = dict[str, Any]  # a node, way or relation, laid out as in an Overpass reply


def read_xml(path: Path, monitor: Monitor) -> SourceLines:
    """Read an .osm file, packed or not."""
    with reading(path, ElementTree.ParseError, KeyError, ValueError, LookupError):
        return _collect(_xml_elements(path), path.name, monitor)


def read_overpass_json(path: Path, monitor: Monitor) -> SourceLines:
    """Read a saved Overpass reply."""
    with reading(path, KeyError, TypeError, ValueError):
        reply = json.loads(decode(limits.read_whole(path), path.name, None, monitor))
        remarks = [{"type": "remark", "text": reply["remark"]}] if "remark" in reply else []
        return _collect([*remarks, *reply["elements"]], path.name, monitor)


def _xml_elements(path: Path) -> Iterator[Element]:
    opener: Any = {".gz": gzip.open, ".bz2": bz2.open}.get(path.suffix.lower(), open)
    limits.require_bytes(path.stat().st_size, limits.MOST_UNPACKED_BYTES, path)
    with opener(path, "rb") as stream:
        # ElementTree loads no external entity, and Expat 2.4 and later stops entities that swell. A test tries both.
        events = ElementTree.iterparse(  # nosec B314  # as above
            limits.Bounded(stream, limits.MOST_UNPACKED_BYTES, path), events=("start", "end")
        )
        root = next(events)[1]
        if root.tag != "osm":
            raise InputError(tr("{path} is not OpenStreetMap data: it begins with <{tag}>.", path=path, tag=root.tag))
        for event, item in events:
            if event == "start" or item.tag not in ("node", "way", "relation", "remark", "bounds"):
                continue
            if item.tag == "remark":
                yield {"type": "remark", "text": item.text or ""}
            elif item.get("action") != "delete" and item.get("visible") != "false":
                yield {
                    **item.attrib,
                    "type": item.tag,
                    "tags": {tag.attrib["k"]: tag.get("v", "") for tag in item.findall("tag")},
                    "nodes": [int(node.attrib["ref"]) for node in item.findall("nd")],
                    "geometry": _xml_geometry(item),
                    "members": [{**part.attrib, "geometry": _xml_geometry(part)} for part in item.findall("member")],
                }
            root.clear()


def _xml_geometry(item: ElementTree.Element) -> list[dict[str, str] | None]:
    """Return the places that Overpass's "out geom" writes into a way or a member."""
    return [node.attrib if "lat" in node.attrib else None for node in item.findall("nd")]


def _collect(elements: Iterable[Element], name: str, monitor: Monitor) -> SourceLines:
    """Gather elements in any order: ways may come before their nodes."""
    collector = OsmCollector(name)
    nodes: dict[int, tuple[float, float]] = {}
    ways: dict[int, Element] = {}
    others: dict[tuple[str, int], Element] = {}
    restrictions: dict[int, Element] = {}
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
        if element["type"] == "bounds" and all(key in element for key in BOUNDS):
            collector.bounds.append(shapely.box(*(float(element[key]) for key in BOUNDS)))
        elif element["type"] == "node" and "lat" in element:
            nodes[int(element["id"])] = _place(element)
            if element.get("tags") and matters(element["tags"]):
                collector.node_tags[int(element["id"])] = element["tags"]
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
        elif element["type"] == "relation" and is_restriction(element.get("tags", {})):
            restrictions[int(element["id"])] = element
        if element["type"] in ("node", "relation") and element.get("tags") and is_other(element["tags"]):
            others[element["type"], int(element["id"])] = element

    def outline(member: Element) -> Outline:
        if int(member["ref"]) in ways:
            return [nodes.get(node) for node in ways[int(member["ref"])]["nodes"]]
        return [_place(at) if at else None for at in member.get("geometry", ())]

    collector.restrictions += restrictions.values()
    for number, way in ways.items():
        if is_way(way["tags"]):
            collector.add_way(number, way["tags"], way["nodes"], [nodes.get(node) for node in way["nodes"]])
        if is_other(way["tags"]):
            collector.add_other_way(way["tags"], [nodes.get(node) for node in way["nodes"]])
    for (kind, number), element in others.items():
        if kind == "node":
            collector.add_within(element["tags"], [[nodes.get(number)]])
        else:
            member_ways = (member for member in element.get("members", ()) if member["type"] == "way")
            members = [(member.get("role", ""), outline(member)) for member in member_ways]
            collector.add_relation(element["tags"], members)
    return collector.finish(monitor)


def _place(element: Element) -> tuple[float, float]:
    lon, lat = float(element["lon"]), float(element["lat"])
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise ValueError(tr("a node lies at longitude {lon}, latitude {lat}", lon=lon, lat=lat))
    return lon, lat
