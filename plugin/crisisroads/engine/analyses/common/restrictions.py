"""Roads that are open only on some condition: ferries, fords, roads with a size limit, and roads closed at times.

A run names the marks that only such a road would join to the others, the size limits that its trips go round, and the
roads closed at times that they use. It says nothing of a road that makes no difference.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely

from ....spec import cures
from ....spec.analyses.base import DOUBTS
from ....spec.layers import FACILITIES
from ....spec.text import listing, tr
from ....spec.vehicles import SIZE_PARAMETERS
from ...arrays import Bools, Ints, Objects
from ...network.graph import Network
from ...network.link_search import LinkSearch
from ...network.road_names import road_names
from ...network.roads import LIMITS, ModeRoads, Roads, once_per_roads
from ...sources.numbers import as_text
from .context import RunContext
from .marks import Marks

ON_ROAD_DEGREES = 1e-7  # about a centimetre
_SEASON = re.compile(r"\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|season|winter|spring|summer|autumn)", re.I)
_CLOCK_OR_YEAR = re.compile(r"\d:\d|\d{4}|sunset|sunrise")


@dataclass(frozen=True)
class _Barred:
    """Links that one condition keeps a run off, and what to say of the marks that only they lead to."""

    links: Bools
    reason: str  # in the row of each mark
    warning: str
    cure: cures.Cure | None = None  # None for size limits, whose roads are named and decide the cure


def warn_of_barred_ways(run: RunContext, network: Network) -> None:
    """Name the marks that only a road barred to this run joins to any of another attached layer. Set `barred_why`."""
    kinds = [kind for kind in _barred(run.view) if kind.links.any()] if len(run.attached) > 1 else []
    if not kinds:
        return
    own, apart = LinkSearch(network), []
    for marks in run.attached:
        for inward in _ways_of(marks):
            rows, others = np.flatnonzero(marks.usable), _others(run, marks)
            if len(rows := rows[~own.joins(others, marks.node[rows], inward=inward)]):
                apart.append((marks, rows, others, inward))
    for kind in kinds if apart else ():
        wider, names, links = LinkSearch(network, kind.links), [], []
        for marks, rows, others, inward in apart:
            joined = rows[wider.joins(others, marks.node[rows], inward=inward)]
            marks.barred_why[joined] = kind.reason
            names += marks.names[joined].tolist()
            if not kind.cure:
                links += wider.to_nearest(others, marks.node[joined], inward=inward).tolist()
        if names:
            roads, cure = ("", kind.cure) if kind.cure else _name_limits(run, np.unique(links))
            text = kind.warning.format(names=listing(dict.fromkeys(names)), roads=roads, size=size_in_words(run.view))
            run.warnings.warn(text, first=True, cure=cure)


def _barred(view: ModeRoads) -> Iterator[_Barred]:
    travel, roads = view.travel, view.roads
    yield _Barred(
        roads.open_for(replace(travel, ferries=True)) & ~view.allowed,
        tr("Only a ferry leads there, and ferries are not in use."),
        tr("Only a ferry joins these marks to the others: {names}. To allow it, tick “Use ferries” (--ferries)."),
        cures.option("ferries"),
    )
    yield _Barred(
        roads.open_for(replace(travel, close_fords=False)) & ~view.allowed,
        tr("Only a ford leads there, and fords are closed."),
        tr("Only a ford joins these marks to the others, and fords are closed: {names}."),
        cures.option("close_fords"),
    )
    yield _Barred(
        view.too_small,
        tr("The vehicle is too high, wide or heavy for every road that leads there."),
        tr(
            "A vehicle of {size} fits no road to or from these marks: {names}. In its way: {roads}. If yours is "
            "smaller, enter its size."
        ),
    )


def warn_of_size_detours(run: RunContext, network: Network, lines: Objects) -> None:
    """Name the roads that the trips would take if the vehicle fitted. `lines` are drawn from mark to mark."""
    if not run.view.too_small.any():
        return
    links = _links_of_trips(run, LinkSearch(network, run.view.too_small), lines, LinkSearch(network))
    if run.view.too_small[links].any():
        roads, cure = _name_limits(run, links)
        text = tr(
            "A vehicle of {size} does not fit these roads, so trips go round: {roads}. If yours is smaller, "
            "enter its size."
        )
        run.warnings.warn(text.format(size=size_in_words(run.view), roads=roads), cure=cure)


def warn_of_closing_times(run: RunContext, network: Network, lines: Objects, *, follow_roads: bool) -> None:
    """Name the roads closed at times that some `lines` use. Unless they `follow_roads`, only their ends count."""
    roads = run.plan.roads
    when = _closed_when(roads)
    links = np.flatnonzero(pd.notna(when) & run.view.allowed & (run.view.mode == "drive"))
    if not len(links):
        return
    if follow_roads:
        links = _followed(roads, links, lines)
    else:
        links = np.intersect1d(links, _links_of_trips(run, search := LinkSearch(network), lines, search))
    by_season = np.array([bool(_SEASON.search(own) and not _CLOCK_OR_YEAR.search(own)) for own in when[links]], bool)
    seasonal = tr("Routes use these seasonal roads: {roads}. The plan has no date, so block any that is closed now.")
    timed = tr("Routes use these roads, which are closed at times: {roads}. Block any that is closed when you need it.")
    for text, some in ((seasonal, links[by_season]), (timed, links[~by_season])):
        if len(some):
            notes = [tr("closed: {when}", when=own) for own in when[some]]
            named = _name_roads(run, some, notes, "closed_at_times", tr("A route uses this road ({note})."))
            run.warnings.warn(text.format(roads=named), first=True, cure=cures.table(DOUBTS.name))


def size_in_words(view: ModeRoads) -> str:
    """State the size that a run takes its vehicle to have."""
    height, width, weight = (f"{value:g}" for value in view.travel.size[:3])
    return tr("{height} m height, {width} m width and {weight} t", height=height, width=width, weight=weight)


def size_cure(view: ModeRoads, links: Ints) -> cures.Cure:
    """Lead to the first of the vehicle's measures that is too great for some of these links."""
    return cures.option(SIZE_PARAMETERS[view.roads.exceeded(view.travel.size)[:, links].any(axis=1).argmax()].name)


def _name_limits(run: RunContext, links: Ints) -> tuple[str, cures.Cure]:
    """Name those of some links that are too small, each with the limits that the vehicle exceeds. Add the cure."""
    roads, links = run.plan.roads, links[run.view.too_small[links]]
    texts = tr("height limit {limit} m"), tr("width limit {limit} m"), tr("weight limit {limit} t")
    notes = [
        listing([texts[k].format(limit=f"{round(roads.column(LIMITS[k])[link], 2):g}") for k in np.flatnonzero(over)])
        for link, over in zip(links, roads.exceeded(run.view.travel.size)[:, links].T, strict=True)
    ]
    named = _name_roads(run, links, notes, "size_limit", tr("The vehicle does not fit this road ({note})."))
    return named, size_cure(run.view, links)


def _name_roads(run: RunContext, links: Ints, notes: Sequence[str], kind: str, why: str) -> str:
    """List some links by name, each with its note, and put one place for each such road on the map."""
    roads = run.plan.roads
    named = dict(zip(zip(road_names(roads, links), notes, strict=True), links, strict=True))
    for (name, note), link in named.items():
        middle = roads.projection.back(roads.places(np.array([link]), np.array([0.5])))
        run.warnings.mark(kind, [name], middle, why.format(note=note))
    return listing([f"{name} ({note})" for name, note in named])


@once_per_roads
def _closed_when(roads: Roads) -> Objects:
    code, distinct = pd.factorize(roads.cells("closed_when"))
    return np.array([*(as_text(text) or None for text in distinct), None], dtype=object)[code]


def _followed(roads: Roads, links: Ints, lines: Objects) -> Ints:
    """Return those of some links along which a line runs. Two points of a segment tell that from crossing one."""
    shapes = shapely.STRtree(roads.table.geometry.to_numpy()[links])
    near = np.unique(shapes.query(lines, "dwithin", ON_ROAD_DEGREES)[0])
    xy, line = shapely.get_coordinates(shapely.get_parts(lines[near]), return_index=True)
    segments = pd.DataFrame(np.hstack([xy[:-1], xy[1:]])[line[:-1] == line[1:]]).drop_duplicates().to_numpy()
    start, step = segments[:, :2], segments[:, 2:] - segments[:, :2]
    long = np.hypot(*step.T) > 30 * ON_ROAD_DEGREES
    thirds = (shapes.query(shapely.points((start + k / 3 * step)[long]), "dwithin", ON_ROAD_DEGREES) for k in (1, 2))
    both = np.intersect1d(*(segment * len(links) + link for segment, link in thirds))
    return links[np.unique(both % len(links))]


def _links_of_trips(run: RunContext, search: LinkSearch, lines: Objects, own: LinkSearch) -> Ints:
    """Return the links that `search` takes between the marks at the ends of some lines.

    If no line joins two marks, each point that `own` joins to a facility goes to its nearest, or comes from there.
    """
    attached = [marks for marks in run.attached if marks.usable.any()]
    if not attached:
        return np.empty(0, dtype=np.int64)
    node = pd.Series(
        np.concatenate([marks.node[marks.usable] for marks in attached]),
        np.concatenate([marks.lonlat[marks.usable] @ (1, 1j) for marks in attached]),
    )
    node = node[~node.index.duplicated()]
    ends = (shapely.get_point(lines, k) for k in (0, -1))
    start, end = (node.index.get_indexer(pd.Index(shapely.get_x(at) + 1j * shapely.get_y(at))) for at in ends)
    if (is_trip := (start >= 0) & (end >= 0) & (start != end)).any():
        return search.between(node.to_numpy()[start[is_trip]], node.to_numpy()[end[is_trip]])
    points = min(attached, key=lambda marks: marks.layer in FACILITIES)
    others, nodes, inward = _others(run, points), points.node[points.usable], _ways_of(points)[0]
    return search.to_nearest(others, nodes[own.joins(others, nodes, inward=inward)], inward=inward)


def _others(run: RunContext, marks: Marks) -> Ints:
    """Return the nodes of the usable marks of all other attached layers."""
    return np.concatenate([marks.node[:0], *(other.node[other.usable] for other in run.attached if other is not marks)])


def _ways_of(marks: Marks) -> list[bool]:
    """Tell whether trips lead from these marks `inward` to the others, or the other way, or both."""
    return [True] * (marks.role != "destination") + [False] * (marks.role != "origin")
