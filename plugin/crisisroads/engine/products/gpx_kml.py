"""Routes and places as GPX and KML. Routes are tracks: an app would work its own way out between a route's points."""

import html
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree  # nosec B405  # it only writes
from xml.etree.ElementTree import Element  # nosec B405  # it only writes

import shapely

from ...common.products import content
from ...common.products.directions import Direction, numbered
from ...common.products.export_context import ExportContext
from ...spec.analyses.base import DAMAGED
from ...spec.analyses.buses import BUS_ROUTES
from ...spec.errors import InputError
from ...spec.layers import MARKS, Layer
from ...spec.scenarios import Row
from ...spec.text import figure, tr
from ..monitor import Monitor

# KML writes colours as opacity, blue, green, red.
_COLOURS = {"route": "ffb27200", "danger": "ff005ed5", "other": "ffa779cc"}


@dataclass(frozen=True)
class _Item:
    folder: str
    style: str
    name: str
    facts: list[str]
    shape: Any
    directions: Sequence[Direction] = ()


def _item(context: ExportContext, layer: Layer, row: Row, style: str, name: str = "", folder: str = "") -> _Item:
    values = [(field.title, context.value(row, field)) for field in context.fields(layer) if field.name != "name"]
    facts = [f"{title}: {figure(value)}" for title, value in values if value not in (None, "")]
    own = next((row[f.name] for f in layer.fields if f.kind == "text" and not f.advanced and row.get(f.name)), None)
    name = name or (f"{tr(layer.title)}: {own}" if own and style == "danger" else own) or tr(layer.title)
    return _Item(folder or tr(layer.title), style, name, facts, shapely.from_wkb(row["wkb"]))


def _routes(context: ExportContext, monitor: Monitor) -> Iterator[_Item]:
    routes = []  # each with its layer, row, ends and folder
    if service := context.analysis.service:
        rows, start = list(filter(context.is_route, context.served)), service.point
        if content.area_orders(context):  # each area's way is that of its largest group
            rows, start = content.largest_groups(rows), "area"
        for row in rows:
            point, facility = row[start], row[service.facility]
            ends = (facility, point) if service.outward else (point, facility)
            routes.append((context.layers[service.layer], row, ends, tr("Routes: {name}", name=facility)))
    for row in filter(context.is_route, context.rows(BUS_ROUTES.name)) if BUS_ROUTES.name in context.layers else ():
        routes.append((BUS_ROUTES, row, (tr("Bus: {name}", name=row["origin"]), row["destination"]), ""))
    if not routes:
        monitor.warn(tr("This result has no routes along the roads, so the file holds none."))
    for index, (layer, row, (start, end), folder) in enumerate(routes):
        monitor.step(0.8 * index / len(routes), tr("Naming the streets"))
        item = _item(context, layer, row, "route", tr("{start} to {end}", start=start, end=end), folder)
        steps = context.directions(row)
        yield replace(item, facts=[*item.facts, *numbered(steps)], directions=steps)


def _places(context: ExportContext) -> Iterator[_Item]:
    """Yield the result's points, the ends of its routes, and the blocks. Facilities that stay shut are no places."""
    declared, seen = context.facility_layer, set()
    left = {layer.name: {row["fid"] for row in rows} for layer, rows in content.left_out(context)}
    for layer in context.layers.values():
        only = declared.only if declared and declared.layer == layer.name else None
        for row in context.rows(layer.name, only) if layer.geometry == "Point" else ():
            item = _item(context, layer, row, "danger" if row["fid"] in left.get(layer.name, ()) else "other")
            seen.add(item.name)
            yield item
    if service := context.analysis.service:
        ends = {row[service.point]: context.ends(row)[0] for row in context.served}
        for name, place in (*ends.items(), *((name, row["at"]) for name, row in context.facilities.items())):
            if place and name not in seen:
                yield _Item(tr("Ends of routes"), "other", name, [], shapely.Point(place))
    yield from (_item(context, MARKS["blocked"], row, "danger") for row in context.marks("blocked"))


def _ground(context: ExportContext, *, with_own: bool) -> Iterator[_Item]:
    """Yield the zones, the damage and the result's areas. Its own lines would hide routes, so they are optional."""
    for name in ("hazards", "closures"):
        yield from (_item(context, MARKS[name], row, "danger") for row in context.marks(name))
    for layer in context.layers.values():
        if layer == DAMAGED or layer.geometry == "MultiPolygon" or (with_own and layer.geometry == "LineString"):
            style = "danger" if layer == DAMAGED else "other"
            yield from (_item(context, layer, row, style) for row in context.rows(layer.name))


def _drawable(*groups: Iterator[_Item]) -> list[_Item]:
    return [item for group in groups for item in group if item.shape is not None and not item.shape.is_empty]


def _add(parent: Element, tag: str, text: str | None = None, **attributes: str) -> Element:
    element = ElementTree.SubElement(parent, tag, attributes)
    element.text = text and content.printable(text)
    return element


def _notes(context: ExportContext) -> list[str]:
    return [
        context.subtitle,
        *content.answer(context),
        *content.warnings(context),
        *content.caveat(context),
        context.credit,
    ]


def _save(root: Element, path: Path, items: list[_Item]) -> dict[str, Any]:
    if not items:
        raise InputError(tr("This result has nothing that such a file can hold. Export a map or a workbook instead."))
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    return {"routes": sum(item.style == "route" for item in items)}


def write_gpx(context: ExportContext, path: Path, monitor: Monitor) -> dict[str, Any]:
    """Write a waypoint for each place and a track for each route. No other line becomes a track to follow."""
    root = Element("gpx", xmlns="http://www.topografix.com/GPX/1/1", version="1.1", creator="Crisis Roads")
    about = _add(root, "metadata")
    _add(about, "name", context.title)
    _add(about, "desc", "\n".join(_notes(context)))
    items = _drawable(_places(context), _routes(context, monitor))
    for item in items:
        places = [{"lat": f"{lat:.7f}", "lon": f"{lon:.7f}"} for lon, lat in shapely.get_coordinates(item.shape)]
        element = _add(root, "trk") if item.style == "route" else _add(root, "wpt", **places[0])
        _add(element, "name", item.name)
        _add(element, "desc", "\n".join(item.facts))
        _add(element, "type", item.folder)
        if item.style == "route":
            segment = _add(element, "trkseg")
            waiting = list(reversed(item.directions))
            for place, point in zip(places, item.shape.coords, strict=True):
                spot = _add(segment, "trkpt", **place)
                if waiting and waiting[-1].at == point:
                    _add(spot, "desc", waiting.pop().text)
    return _save(root, path, items)


def write_kml(context: ExportContext, path: Path, monitor: Monitor) -> dict[str, Any]:
    """Write a folder for each facility's routes and for each other layer."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _describe(document, context.title, _notes(context))
    for name, colour in _COLOURS.items():
        style = _add(document, "Style", id=name)
        line = _add(style, "LineStyle")
        _add(line, "color", colour)
        _add(line, "width", "4" if name == "route" else "2")
        _add(_add(style, "PolyStyle"), "color", f"40{colour[2:]}")
        # The usual balloon would read the name as HTML.
        _add(_add(style, "BalloonStyle"), "text", "$[description]")
    routes = _drawable(_routes(context, monitor))
    items, folders = routes + _drawable(_places(context), _ground(context, with_own=not routes)), {}
    for item in items:
        if item.folder not in folders:
            folders[item.folder] = _add(document, "Folder")
            _add(folders[item.folder], "name", item.folder)
        placemark = _add(folders[item.folder], "Placemark")
        _describe(placemark, item.name, [item.name, *item.facts])
        _add(placemark, "styleUrl", f"#{item.style}")
        _add_shape(placemark, item.shape)
    return _save(root, path, items)


def _describe(parent: Element, name: str, lines: list[str]) -> None:
    _add(parent, "name", name)
    _add(parent, "description", "<br>".join(map(html.escape, lines)))


def _add_shape(parent: Element, shape: Any) -> None:
    if hasattr(shape, "geoms"):
        several = _add(parent, "MultiGeometry")
        for part in shape.geoms:
            _add_shape(several, part)
        return
    element = _add(parent, shape.geom_type)
    if shape.geom_type == "Polygon":
        _add_shape(_add(element, "outerBoundaryIs"), shape.exterior)
        for ring in shape.interiors:
            _add_shape(_add(element, "innerBoundaryIs"), ring)
        return
    if shape.geom_type == "LineString":
        _add(element, "tessellate", "1")
    _add(element, "coordinates", " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in shapely.get_coordinates(shape)))
