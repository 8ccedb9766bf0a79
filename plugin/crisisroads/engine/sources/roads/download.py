"""Roads, places, water and the base map from OpenStreetMap's servers, through osmnx."""

import json
import os
import re
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from unittest.mock import patch

import networkx as nx
import osmnx
import requests
import shapely
from osmnx import _http
from osmnx._nominatim import _download_nominatim_element
from osmnx._overpass import _overpass_request

from ....spec.errors import InputError
from ....spec.layers import IMPORTED_AREA
from ....spec.roads import RADIUS_KM
from ....spec.text import tr
from ....spec.version import __version__
from ...monitor import Monitor
from ...params import Params, Tuning
from ..access import NODE_KEYS, is_way_tag, matters
from ..tags import ROAD_TAGS
from .areas import area_text, parse_area, place_area, query_parts, simple_outline
from .graphs import lines_of_graph
from .lines import ImportOptions, SourceLines
from .osm import OTHER_TAGS, OsmCollector
from .restrictions import is_restriction

TIMEOUT_S = (10, 180)  # to connect, and to wait for the answer
WAYS = '[~"^(highway|route)$"~"."]'  # roads and ferries in one request

T = TypeVar("T")


@dataclass(frozen=True)
class RetryParams(Params):
    """How long a busy server is left alone.

    Attributes:
        pauses_s: The pause before each further try.
        too_many_pause_s: The least pause after a 429, as Overpass asks.
        longest_pause_s: The most of a longer pause that an answer may ask for.
    """

    pauses_s: tuple[float, ...] = (3.0, 10.0)
    too_many_pause_s: float = 30.0
    longest_pause_s: float = 180.0


class _BusyError(Exception):
    """Another try may work. The arguments are the cause, and the least pause before that try, in seconds."""


def download(kind: str, text: str, options: ImportOptions, monitor: Monitor) -> SourceLines:
    """Download a `place` by name, a `bbox` (west, south, east, north) or a `polygon` in WKT."""
    retry = Tuning(options.params)[RetryParams]
    with patch.multiple(osmnx.settings, **_settings(options, retry)), _watched_cache(options.afresh) as dates:
        if kind == "place":
            look_up = partial(_download_nominatim_element, text, limit=50)
            hits = _fetch(look_up, tr("Looking up the place"), retry, monitor) if text.strip() else None
            area, name = place_area(text, hits or [], RADIUS_KM.check(options.radius_km))
        else:
            area, name = parse_area(kind, text), tr("The chosen area")
        parts = query_parts(area, name)
        ask = partial(
            osmnx.graph_from_polygon, custom_filter=WAYS, simplify=False, retain_all=True, truncate_by_edge=True
        )
        fetched = (_fetch(partial(ask, part), tr("Downloading the roads"), retry, monitor) for part in parts)
        graphs = list(filter(None, fetched))
        if not graphs:
            raise InputError(tr("OpenStreetMap's server sent no roads for this area. {advice}", advice=_advice()))
        graph = graphs[0] if len(graphs) == 1 else nx.compose_all(graphs)
        date, reused = min(dates(), default=(None, False))
        monitor.step(0.3, tr("Putting the roads together"))
        for _, tags in graph.nodes(data=True):
            tags.update({"kept": True} if matters(tags) else {})
        graph = osmnx.simplify_graph(
            graph, node_attrs_include=["kept"], edge_attrs_differ=["osmid"], remove_rings=False
        )
        source = _surroundings(parts, retry, monitor).furnish(lines_of_graph(graph, name, ImportOptions()))
        by_id = {item["id"]: item for part in parts for item in _restrictions(part, retry, monitor)}
        source.restrictions = list(by_id.values())
        source.facts = {"data_date": date, "reused": reused, IMPORTED_AREA: area_text(area)}
    return source


def _advice() -> str:
    return tr("Check the area and try again later, or import a file instead (.osm.pbf, .osm or a shapefile).")


def _restrictions(area: shapely.Geometry, retry: RetryParams, monitor: Monitor) -> list[dict[str, Any]]:
    """Download the turn restrictions. osmnx has no public call for a relation that is no area."""
    west, south, east, north = area.bounds
    query = f'{osmnx.settings.overpass_settings};relation["type"~"^restriction"]({south},{west},{north},{east});out;'
    try:
        reply = _fetch(
            lambda: _overpass_request(OrderedDict(data=query)), tr("Downloading turn restrictions"), retry, monitor
        )
    except InputError as error:
        monitor.warn(tr("The roads came, but not their turn restrictions. {cause}", cause=error))
        reply = None
    return [item for item in (reply or {}).get("elements", ()) if is_restriction(item.get("tags", {}))]


def _surroundings(parts: list[shapely.Geometry], retry: RetryParams, monitor: Monitor) -> OsmCollector:
    """Download the rest. The roads are worth having without them, so a failure is only a warning."""
    wanted: dict[str, Any] = {key: [value for k, value in OTHER_TAGS if k == key] for key, _ in OTHER_TAGS}
    collector = OsmCollector("")
    rows: dict[Any, Any] = {}
    doing = tr("Downloading hospitals, shelters, stations and water")
    try:
        for part in parts:
            found = _fetch(partial(osmnx.features_from_polygon, simple_outline(part), wanted), doing, retry, monitor)
            rows |= {} if found is None else dict(found[found.intersects(part)].iterrows())
    except InputError as error:
        monitor.warn(tr("The roads came, but not the hospitals, shelters, stations and water. {cause}", cause=error))
    for row in rows.values():
        collector.add_shape(row.dropna().to_dict(), row.geometry)
    return collector


def _fetch(request: Callable[[], T], doing: str, retry: RetryParams, monitor: Monitor) -> T | None:
    """Make a request with a bounded number of tries. Return None if the answer holds nothing."""
    for pause in (*retry.pauses_s, None):
        monitor.step(0.1, doing)
        least_pause_s = 0.0
        try:
            return request()
        except _BusyError as error:
            cause, least_pause_s = error.args
        except requests.exceptions.ChunkedEncodingError:
            cause = tr("its answer was cut short")
        except requests.RequestException as error:
            cause = str(error) if isinstance(error, requests.HTTPError) else tr("no connection, or no answer in time")
            break
        except json.JSONDecodeError:
            cause = tr("its answer was cut short")
            _drop_broken_answers(Path(osmnx.settings.cache_folder))
        except OSError as error:
            raise InputError(
                tr(
                    "The download cannot be kept in {path}: {cause}. Free some space.",
                    path=osmnx.settings.cache_folder,
                    cause=error.strerror,
                )
            ) from error
        except (ValueError, TypeError):  # how osmnx says that it found no place, no polygon or no roads
            return None
        if pause is not None:
            until = time.monotonic() + max(pause, least_pause_s)
            while (left := until - time.monotonic()) > 0:
                monitor.step(0.1, tr("The server is busy; trying again in {n:.0f} s", n=left))
                time.sleep(min(0.2, left))
    raise InputError(tr("OpenStreetMap's server cannot be used now ({cause}). {advice}", cause=cause, advice=_advice()))


def _drop_broken_answers(cache: Path) -> None:
    """osmnx writes its cache in place, so a cancel or a full disk can leave half a file, which it reads for ever."""
    for file in cache.glob("[0-9a-f]" * 40 + ".json"):
        try:
            json.loads(file.read_bytes())
        except ValueError:
            file.unlink(missing_ok=True)


def _inspect(retry: RetryParams, response: requests.Response, **_: Any) -> None:
    """Stop a bad answer before osmnx sees it: it retries for ever, and takes half an answer for the whole."""
    if response.is_redirect:
        return
    status = f"HTTP {response.status_code}"
    if response.status_code in (429, 502, 503, 504):
        asked = response.headers.get("Retry-After", "")
        least_s = retry.too_many_pause_s if response.status_code == 429 else 0
        pause_s = max(float(asked) if asked.isdecimal() else 0, least_s)
        raise _BusyError(tr("it is busy: {status}", status=status), min(pause_s, retry.longest_pause_s))
    if not response.ok:
        raise requests.HTTPError(status)
    try:
        reply = response.json()
    except ValueError:
        reply = {}
    if isinstance(reply, dict) and ("error" in reply.get("remark", "") or "elements" not in reply):
        raise _BusyError(tr("its answer was cut short"), 0.0)


@contextmanager
def _watched_cache(afresh: bool) -> Iterator[Callable[[], list[tuple[str, bool]]]]:
    """Stand between osmnx and its cache, which it can only use whole or not at all, and whose age it does not tell.

    With `afresh`, only this download's own answers are found there. Gives a function that lists the date of each
    answer of Overpass so far, and whether it was an earlier download's.
    """
    retrieve, save = _http._retrieve_from_cache, _http._save_to_cache
    dates: dict[str, tuple[str, bool] | None] = {}

    def note(url: str, reply: Any, *, reused: bool) -> None:
        _keep_way_tags(reply)
        file = _http._check_cache(url) if reused else None
        fetched = datetime.fromtimestamp(file.stat().st_mtime if file else time.time(), UTC).isoformat()
        stated = isinstance(reply, dict) and reply.get("osm3s", {}).get("timestamp_osm_base")
        date = stated if re.match(r"\d{4}-\d\d-\d\d", str(stated)) else fetched
        dates.setdefault(url, (str(date)[:10], reused) if isinstance(reply, dict) else None)

    def watched_retrieve(url: str) -> Any:
        reply = None if afresh and url not in dates else retrieve(url)
        if reply is not None:
            note(url, reply, reused=True)
        return reply

    def watched_save(url: str, response_json: Any, ok: bool) -> None:
        save(url, response_json, ok)
        note(url, response_json, reused=False)

    with patch.multiple(_http, _retrieve_from_cache=watched_retrieve, _save_to_cache=watched_save):
        yield lambda: list(filter(None, dates.values()))


def _keep_way_tags(reply: Any) -> None:
    """Have osmnx keep the tags of an answer that are read. It takes only a list of keys, and those of damage vary."""
    elements = reply.get("elements", ()) if isinstance(reply, dict) else ()
    keys = {key for item in elements if item.get("type") == "way" for key in item.get("tags", ())}
    osmnx.settings.useful_tags_way = sorted({*osmnx.settings.useful_tags_way, *filter(is_way_tag, keys)})


def _settings(options: ImportOptions, retry: RetryParams) -> dict[str, Any]:
    """Return osmnx's global settings for one download."""
    settings = osmnx.settings
    return {
        "all_oneway": True,  # one edge for each stretch of a way, with its tags as they are
        "useful_tags_way": list(ROAD_TAGS),  # `_keep_way_tags` adds the rest
        "useful_tags_node": list(NODE_KEYS),
        "use_cache": options.cache_folder is not None,
        "cache_folder": options.cache_folder or "",
        "overpass_url": options.overpass_url or os.environ.get("CRISISROADS_OVERPASS_URL") or settings.overpass_url,
        "nominatim_url": options.nominatim_url or os.environ.get("CRISISROADS_NOMINATIM_URL") or settings.nominatim_url,
        "overpass_rate_limit": False,  # its wait for a free slot has no bound; `_fetch` backs off instead
        "overpass_settings": f"[out:json][timeout:{TIMEOUT_S[1]}]",
        "requests_timeout": TIMEOUT_S,
        "requests_kwargs": {"hooks": {"response": partial(_inspect, retry)}},
        "doh_url_template": None,  # never ask a third party for the server's address
        "http_user_agent": f"Crisis Roads {__version__} (QGIS plugin) with osmnx",
    }
