"""Alerts in the Common Alerting Protocol, 1.1 and 1.2: alone, in an envelope, or as the entries of a feed."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from ...spec.errors import InputError
from ...spec.layers import CRS
from ...spec.text import listing, tr
from ..monitor import Monitor
from ..shapes import cut_at_180, repaired
from . import dates
from .files import OpenOptions, SourceTable
from .markup import Element, read_xml, text_of

_COLUMNS = ("status", "msgType", "urgency", "severity", "certainty", "responseType", "event", "onset", "expires")
_CIRCLE_SIDES = 72


def read_alerts(source: Path, files: Sequence[Path], options: OpenOptions, monitor: Monitor) -> SourceTable:
    """Read a row for each area of the alerts in some files."""
    roots = [read_xml(file, options.encoding, monitor) for file in files]
    alerts = [alert for root in roots for alert in [*root.iter("alert")] or [*root.iter("entry"), *root.iter("item")]]
    records = [record for alert in _current(alerts, source.name, monitor) for record in _areas(alert, source.name)]
    options.require_count(len(records), source.name)
    unplaced = listing(dict.fromkeys(record["name"] for record in records if record["geometry"] is None))
    records = [record for record in records if record["geometry"] is not None]
    if not records and unplaced:
        text = tr(
            "{source} gives its areas only by names or codes (geocodes), with no polygon or circle: {names}. Draw "
            "the zone, or add those areas from a file of boundaries."
        )
        raise InputError(text.format(source=source.name, names=unplaced))
    if not records:
        raise InputError(
            tr("{source} holds no alert with an area. It may only cancel or link to others.", source=source.name)
        )
    if unplaced:
        text = tr(
            "{source}: not added, because they have only names or codes (geocodes), and no polygon or circle: {names}."
        )
        monitor.warn(text.format(source=source.name, names=unplaced))
    rows = gpd.GeoDataFrame(records, pd.RangeIndex(1, len(records) + 1), crs=CRS).dropna(axis=1, how="all")
    if expired := [moment for moment in dict.fromkeys(rows.get("expires", ())) if _is_past(moment)]:
        text = tr("{source} has an alert that expired at {times}. Check that its zone still holds.")
        monitor.warn(text.format(source=source.name, times=listing(expired)))
    return SourceTable(rows)


def _current(alerts: list[Element], source: str, monitor: Monitor) -> list[Element]:
    """Leave out copies of an alert, and the alerts that a real update or cancellation among them refers to."""
    by_id = {
        (
            text_of(alert, "sender"),
            text_of(alert, "identifier") or str(n),
            text_of(alert, "sent"),
            _outline(alert),
        ): alert
        for n, alert in enumerate(alerts)
    }
    replaced = {
        tuple(reference.split(",")[:2])
        for alert in alerts
        if text_of(alert, "status") == "Actual" and text_of(alert, "msgType") in ("Update", "Cancel")
        for reference in text_of(alert, "references").split()
        if reference.split(",")[1:2] != [text_of(alert, "identifier")]
    }
    if gone := [key[1] for key in by_id if key[:2] in replaced]:
        text = tr("{source}: not added, because a later alert updates or cancels them: {names}.")
        monitor.warn(text.format(source=source, names=listing(gone)))
    return [alert for key, alert in by_id.items() if key[:2] not in replaced]


def _outline(alert: Element) -> str:
    """Feeds repeat an alert's identifier in the entry of each of its areas."""
    return "".join(item.text or "" for item in alert.iter() if item.tag in ("polygon", "circle", "areaDesc"))


def _areas(alert: Element, source: str) -> Iterator[dict[str, Any]]:
    """Give each area once, in the first language that has it. A feed's entry is its own block and its own area."""
    languages: dict[tuple[Any, ...], str] = {}
    for info in alert.findall("info") or [alert]:
        values = {
            name: ", ".join(
                filter(None, ((item.text or "").strip() for item in info.findall(name) or alert.findall(name)))
            )
            or None
            for name in _COLUMNS
        }
        language = text_of(info, "language") or "en-US"
        for area in info.findall("area") or [info] * (info.find("areaDesc") is not None):
            shape = _shape(area, source)
            place = (
                shapely.normalize(shape).wkb
                if shape
                else tuple(text_of(code, "value") for code in area.iter("geocode"))
            )
            key = (place or text_of(area, "areaDesc"), *(value for name, value in values.items() if name != "event"))
            if languages.setdefault(key, language) == language:
                yield {"name": text_of(area, "areaDesc") or values["event"] or source, **values, "geometry": shape}


def _shape(area: Element, source: str) -> shapely.Geometry | None:
    """Return the union of an area's polygons and circles. Places are latitude first, and a radius is in kilometres."""
    parts = []
    for item in area:
        if item.tag in ("polygon", "circle") and (words := (item.text or "").replace(",", " ").split()):
            try:
                numbers = np.array(words, dtype=float)
                if not np.isfinite(numbers).all():
                    raise ValueError(words)
                parts.append(
                    _circle(*numbers) if item.tag == "circle" else shapely.Polygon(numbers.reshape(-1, 2)[:, ::-1])
                )
            except (ValueError, TypeError):
                text = tr("{source}: the outline “{text}” of an alert's area cannot be read. Draw the zone instead.")
                raise InputError(text.format(source=source, text=(item.text or "").strip()[:60])) from None
    return shapely.union_all(repaired(cut_at_180(np.array(parts, dtype=object)))) if parts else None


def _circle(lat: float, lon: float, radius_km: float) -> shapely.Geometry:
    if radius_km < 0 or abs(lat) > 90:
        raise ValueError(radius_km)
    if not radius_km:
        return shapely.Point(lon, lat)
    every = np.ones(_CIRCLE_SIDES)
    reach_m = 1000 * radius_km / np.cos(np.pi / _CIRCLE_SIDES)  # so that the sides enclose the circle
    bearings = np.linspace(0, 360, _CIRCLE_SIDES, endpoint=False)
    return shapely.Polygon(
        np.column_stack(pyproj.Geod(ellps="WGS84").fwd(lon * every, lat * every, bearings, reach_m * every)[:2])
    )


def _is_past(moment: Any) -> bool:
    with suppress(ValueError, TypeError, OverflowError, OSError):
        return bool(datetime.fromisoformat(moment).astimezone().replace(tzinfo=None) < dates.now())
    return False
