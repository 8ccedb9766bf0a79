"""KML, whose folders include their sub-folders. GDAL makes each a layer, and does not tell which holds which."""

import re
from collections.abc import Iterator
from contextlib import suppress
from html import unescape
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd
import shapely

from ...spec.errors import InputError
from ...spec.fields import column_key
from ...spec.layers import CRS
from ...spec.text import listing, tr
from ..monitor import Monitor
from .files import OpenOptions, SourceTable, choose_layer
from .markup import Element, read_xml, text_of

Folder = tuple[str, ...]  # its name, after those of the folders that hold it

_NUMBER_TYPES = ("int", "uint", "short", "ushort", "float", "double")
_HTML_PAIR = re.compile(r"<tr[^<>]*>\s*<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>\s*</tr>", re.IGNORECASE)


class _Placemark(NamedTuple):
    folder: Folder
    element: Element


def read_kml(path: Path, options: OpenOptions, monitor: Monitor) -> SourceTable:
    """Read the placemarks of a folder and its sub-folders."""
    root = read_xml(path, options.encoding, monitor)
    found = list(_placemarks(root, (), path.stem))
    options.require_count(len(found), path.name)
    if options.lines:
        found = [mark for mark in found if mark.element.find(".//LineString") is not None] or found
    links = [text_of(link, "*/href") for link in root.iter("NetworkLink")]
    if not found and links:
        text = tr("{path} holds no places, only a link to {address}. Download that file, and choose it.")
        raise InputError(text.format(path=path, address=listing(links)))
    if not found and root.find(".//GroundOverlay") is not None:
        raise InputError(
            tr("{path} holds only a picture of a map. Ask its author for the shapes or the raster.", path=path)
        )
    if links:
        text = tr("{source} also links to {address}, which was not read.")
        monitor.warn(text.format(source=path.name, address=listing(links)))
    folders = list(dict.fromkeys(mark.folder[:depth] for mark in found for depth in range(1, len(mark.folder) + 1)))
    chosen = _choose_folders(path, folders, {mark.folder for mark in found}, options) if found else []
    taken = [mark for mark in found if any(mark.folder[: len(folder)] == folder for folder in chosen)]
    if chosen and not options.layer:
        _warn_of_choice(path.name, chosen[0][-1], taken, found, options, monitor)
    numbers = {item.get("name") for item in root.iter("SimpleField") if item.get("type") in _NUMBER_TYPES}
    rows = pd.DataFrame([_values(mark.element, numbers) for mark in taken], pd.RangeIndex(1, len(taken) + 1))
    if len({mark.folder for mark in taken}) > 1 and "folder" not in rows:
        depth = len(chosen[0]) if len(chosen) == 1 else 1
        rows["folder"] = ["/".join(mark.folder[depth:] or mark.folder[-1:]) for mark in taken]
    rows = gpd.GeoDataFrame(rows, geometry=[_shape(mark.element) for mark in taken], crs=CRS)
    return SourceTable(rows, chosen[0][-1] if chosen else None, tuple(dict.fromkeys(folder[-1] for folder in folders)))


def _placemarks(parent: Element, folder: Folder, file: str) -> Iterator[_Placemark]:
    for item in parent:
        if item.tag == "Placemark":
            yield _Placemark(folder or (file,), item)
        elif item.tag in ("Document", "Folder"):
            yield from _placemarks(item, (*folder, text_of(item, "name") or (item.tag if folder else file)), file)


def _choose_folders(path: Path, folders: list[Folder], filled: set[Folder], options: OpenOptions) -> list[Folder]:
    """Return the folders of the name that was asked for. Without one, ask unless one folder holds all the others."""

    def named(name: str) -> list[Folder]:
        alike = [
            own
            for own in folders
            if column_key(own[-1]) == column_key(name) or f"/{'/'.join(own)}".endswith(f"/{name}")
        ]
        return [own for own in alike if not any(own != other and own[: len(other)] == other for other in alike)]

    if options.layer:
        chosen = named(options.layer)
    else:
        # A document takes its file's name, so one called “shelters” may well hold a folder of hospitals too.
        inner = [own for own in folders if len(own) > 1 and column_key(own[-1]) == column_key(options.default_layer)]
        common = [own for own in filled if all(other[: len(own)] == own for other in filled)]
        chosen = [own for own in inner if not any(own != other and own[: len(other)] == other for other in inner)]
        chosen = chosen or [own for own in common if len(own) > 1 or len(filled) == 1]
    return chosen or named(choose_layer(path, list(dict.fromkeys(own[-1] for own in folders)), options.layer, ""))


def _warn_of_choice(
    source: str, folder: str, taken: list[_Placemark], found: list[_Placemark], options: OpenOptions, monitor: Monitor
) -> None:
    """Name the folders that were left out unasked, or that were taken along although they may hold other things."""
    read = dict.fromkeys(mark.folder for mark in taken)
    if others := dict.fromkeys(mark.folder[-1] for mark in found if mark.folder not in read):
        text = tr("{source}: only the folder “{folder}” was read (--layer), and not the places in {names}.")
        monitor.warn(text.format(source=source, folder=folder, names=listing(others)))
    elif len(read) > 1 and column_key(folder) != column_key(options.default_layer):
        text = tr("{source}: the folder “{folder}” was read (--layer), with its sub-folders {names}.")
        names = listing(own[-1] for own in read if own[-1] != folder)
        monitor.warn(text.format(source=source, folder=folder, names=names))


def _values(placemark: Element, numbers: set[str | None]) -> dict[str, Any]:
    """Return a placemark's extended data, or the table that ArcGIS writes into its description."""
    description = placemark.findtext("description", "").strip()
    values: dict[str, Any] = {
        unescape(key).strip(): unescape(text).strip() for key, text in _HTML_PAIR.findall(description)
    }
    values = {key: None if text == "<Null>" else text for key, text in values.items()}
    own = {"description": "" if values else description, "begin": text_of(placemark, "TimeSpan/begin")}
    own |= {"end": text_of(placemark, "TimeSpan/end"), "timestamp": text_of(placemark, "TimeStamp/when")}
    for item in placemark.iterfind("ExtendedData//*"):
        if item.tag in ("Data", "SimpleData"):
            key, text = item.get("name", ""), (item.findtext("value") or item.text or "").strip()
            values[key] = text or None
            with suppress(ValueError):
                values[key] = float(text) if key in numbers else values[key]
    values.pop("geometry", None)
    name = (
        {"Name": text}
        if (text := text_of(placemark, "name")) and not any(values.get(key) for key in ("Name", "name", "NAME"))
        else {}
    )
    return {**name, **{key: text for key, text in own.items() if text}, **values}


def _shape(placemark: Element) -> shapely.Geometry | None:
    """Return a placemark's geometry without heights, or None if it cannot be read."""
    try:
        parts = list(_parts(placemark))
    except (ValueError, IndexError, shapely.errors.ShapelyError):
        return None
    if len(parts) < 2:
        return next(iter(parts), None)
    multi = {"Point": shapely.MultiPoint, "LineString": shapely.MultiLineString, "Polygon": shapely.MultiPolygon}
    kinds = {part.geom_type for part in parts}
    return multi[kinds.pop()](parts) if len(kinds) == 1 else shapely.GeometryCollection(parts)


def _parts(parent: Element) -> Iterator[shapely.Geometry]:
    for item in parent:
        if item.tag == "Point":
            yield shapely.Point(_coordinates(item)[0])
        elif item.tag in ("LineString", "LinearRing"):
            yield shapely.LineString(_coordinates(item))
        elif item.tag == "Polygon":
            rings = [*item.iterfind("outerBoundaryIs/LinearRing"), *item.iterfind("innerBoundaryIs/LinearRing")]
            yield shapely.Polygon(_coordinates(rings[0]), [*map(_coordinates, rings[1:])])
        elif item.tag == "Track":
            yield shapely.LineString([[*map(float, (fix.text or "").split()[:2])] for fix in item.iterfind("coord")])
        elif item.tag in ("MultiGeometry", "MultiTrack"):
            yield from _parts(item)


def _coordinates(item: Element) -> list[tuple[float, float]]:
    tuples = [own.split(",") for own in re.sub(r" ?, ?", ",", text_of(item, "coordinates")).split()]
    if any(len(own) > 3 and own[3] for own in tuples):  # such as with decimal commas
        raise ValueError(tuples)
    return [(float(own[0]), float(own[1])) for own in tuples]
