"""Service areas."""

import re
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ....spec import cures
from ....spec.analyses.coverage import COVERAGE, MOST_BANDS
from ....spec.choices import choice_title
from ....spec.errors import InputError
from ....spec.text import tr
from ...arrays import Floats, Ints, Objects, sums
from ...checks.coverage import AllowedArcs, check_areas, check_stretches, check_times
from ...network.areas import AreaMesh
from ...network.graph import Network
from ...network.reach import COST_SLACK, ServiceArea, find_reach, own_reaches
from ...network.roads import Role
from ...shapes import cut_at_180
from ...storage.geopackage import make_table
from ...storage.result import Outcome
from ..common.marks import Marks
from ..common.study import Study

FACILITIES, PEOPLE, OWN_AREAS, REACHED, AREAS = COVERAGE.own_outputs
MOST_MINUTES = 100_000


def read_inputs(study: Study) -> tuple[Floats, Marks, Marks | None, Ints, Network]:
    """Return the bands' limits, the facilities, the points and their people, and the network that joins them."""
    options = study.options
    limits = _limits(options["minutes"])
    facilities = study.marks(options["from_layer"])
    points, people = _people(study)
    roles: tuple[Role, Role] = (
        ("destination", "origin") if options["direction"] == "inward" else ("origin", "destination")
    )
    network = study.attach((facilities, roles[0]), *([(points, roles[1])] if points else []))
    if not facilities.usable.any():
        text = tr("Every facility was left out: {faults}. Mend one, or choose another layer.")
        raise InputError(text.format(faults=facilities.faults(~facilities.usable)), cure=cures.marks(facilities.layer))
    return limits, facilities, points, people, network


def run(study: Study) -> Outcome:
    """Cut the roads at each limit, draw the land beside them, and count the people."""
    options, monitor = study.options, study.monitor
    limits, facilities, points, people, network = read_inputs(study)
    used = np.flatnonzero(facilities.usable)
    names = facilities.names[used]

    monitor.step(0.3, tr("Following the roads"))
    ways = AllowedArcs(network, options["direction"] == "inward")
    reach = _checked_reach(ways, facilities, used)
    stretches = reach.stretches(limits)
    check_stretches(ways, reach, stretches, limits)
    road_km = sums(stretches.root, stretches.length_m / 1000, len(used))
    _warn_of_shut_in(study, reach, facilities, limits[-1])

    monitor.step(0.4, tr("Drawing the areas"))
    mesh = AreaMesh(network, reach.within(limits[-1]), options["margin_m"])
    shapes = _areas(study, mesh, reach, limits, 0.6)
    time_min = point_times(reach, points)
    within = people_within(time_min, people, limits)
    columns: dict[str, Any] = {
        "minutes": limits,
        "road_km": sums(stretches.band, stretches.length_m / 1000, len(limits)).cumsum(),
        "area_km2": _km2(study, shapes),
    }
    point_table, nearest = make_table(PEOPLE), {}
    if points:
        columns |= {
            "people": within,
            "people_in_band": np.diff(within, prepend=0),
            "people_outside": people.sum() - within,
        }
        point_table = _point_table(reach, facilities, points, people, limits)
        inside = time_min <= limits[-1] + COST_SLACK
        nearest = {"people": sums(reach.node_root[points.node[inside]], people[inside], len(used))}

    keys = [field.name for field in AREAS.fields]
    bands = [{key: columns[key][k].item() if key in columns else None for key in keys} for k in range(len(limits))]
    in_words = [tr("{n:,} in {limit:g} min", limit=limit, n=n) for limit, n in zip(limits, within, strict=True)]
    figures = {
        "status": "optimal",
        "gap": 0.0,
        "bands": bands,
        "people_layer": points.layer if points else None,
        "people_within": "; ".join(in_words) if points else None,
        "people_reached": bands[-1]["people"],
        **{key: bands[-1][key] for key in ("people_outside", "road_km", "area_km2")},
        "facilities": names.tolist(),
    }
    layers = {
        "facilities": make_table(
            FACILITIES, facilities.points[used], name=names, road_km=road_km, walk_m=facilities.walk_m[used], **nearest
        ),
        "people": point_table,
        "own_areas": _own_areas(study, ways, mesh, facilities, points, people, limits),
        "reached": make_table(
            REACHED,
            stretches.lines().to_shapely(),
            minutes=limits[stretches.band],
            facility=names[stretches.root],
            road=network.names(stretches.piece),
            from_min=stretches.near_cost,
            to_min=stretches.far_cost,
            length_m=stretches.length_m,
        ),
        "areas": make_table(AREAS, shapes, **columns),
    }
    return figures, layers


def _limits(text: str) -> Floats:
    """Read the bands' limits, in rising order. Brackets come from a Python list."""
    try:
        limits = np.unique([float(word) for word in re.findall(r"[^\s,;،]+", text.strip("[]()"))])
    except ValueError:
        limits = np.empty(0)
    if not (1 <= len(limits) <= MOST_BANDS and ((limits > 0) & (limits <= MOST_MINUTES)).all()):
        raise InputError(
            tr(
                "Minutes (--minutes) must be 1 to {bands} numbers above 0 and up to {most:,}, with commas between, "
                "such as 2.5, 5, 10; not “{text}”.",
                bands=MOST_BANDS,
                most=MOST_MINUTES,
                text=text,
            ),
            cure=cures.option("minutes"),
        )
    return limits


def _people(study: Study) -> tuple[Marks | None, Ints]:
    """Read the marks whose people are counted, if there are any, and the number at each."""
    choice, own = study.options["people"], study.options["from_layer"]
    if choice == own:
        raise InputError(
            tr("The facilities and the people are both “{layer}”. Choose another for one.", layer=choice_title(own)),
            cure=cures.option("people"),
        )
    for layer in ("evacuees", "casualties"):
        if choice not in ("auto", layer) or layer == own:
            continue
        points = study.marks(layer, required=choice == layer)
        if not len(points.names):
            continue
        if layer == "casualties":
            return points, study.counts(points, "count")
        people = points.numbers("people")
        points.leave_out(np.isnan(people), tr("Its number of people is not given."))
        study.warnings.warn_of(points, np.isnan(people), tr("Not counted for want of a number of people: {names}."))
        return points, np.nan_to_num(people).astype(np.int64)
    return None, np.empty(0, dtype=np.int64)


def _checked_reach(ways: AllowedArcs, facilities: Marks, which: Ints) -> ServiceArea:
    """Return the checked times from, or to, the nearest of some facilities."""
    network, roots, start = ways.network, facilities.node[which], facilities.walk_min[which]
    reach = find_reach(network, roots, start, inward=ways.inward)
    check_times(ways, reach, roots, start)
    return reach


def _warn_of_shut_in(study: Study, reach: ServiceArea, facilities: Marks, limit: float) -> None:
    network, node = reach.network, reach.network.place[facilities.node]
    ends = np.concatenate([network.pieces.tail, network.pieces.head])[
        np.tile((network.speed_factor > 0) & ~network.is_turn, 2)
    ]
    shut_in = ~np.isin(node, ends) | network.is_blocked[facilities.node] | (facilities.walk_min >= limit)
    text = tr("These reach no road, because they lie in a closed zone, on a block or too long a walk away: {names}.")
    study.warnings.warn_of(facilities, shut_in & facilities.usable, text)


def point_times(reach: ServiceArea, points: Marks | None) -> Floats:
    """Return each point's time with its walk: infinite where there is no route."""
    if points is None:
        return np.empty(0)
    return np.where(points.usable, reach.node_cost[points.node] + points.walk_min, np.inf)


def people_within(time_min: Floats, people: Ints, limits: Floats) -> Ints:
    """Count the people within each limit."""
    return (time_min <= limits[:, None] + COST_SLACK) @ people


def _areas(study: Study, mesh: AreaMesh, reach: ServiceArea, limits: Floats, progress: float) -> Objects:
    shapes = np.empty(len(limits), dtype=object)
    for k, limit in enumerate(limits):
        study.monitor.step(progress, tr("Drawing the areas"))
        shapes[k] = mesh.area(reach.within(limit))
    check_areas(shapes)
    return cut_at_180(shapes)


def _km2(study: Study, shapes: Objects) -> Floats:
    return shapely.area(shapely.transform(shapes, study.plan.roads.projection)) / 1e6


def _own_areas(
    study: Study,
    ways: AllowedArcs,
    mesh: AreaMesh,
    facilities: Marks,
    points: Marks | None,
    people: Ints,
    limits: Floats,
) -> pd.DataFrame:
    """Draw what each facility reaches as if it were the only one."""
    if study.options["areas"] != "own":
        return make_table(OWN_AREAS)
    used, shapes, counts = np.flatnonzero(facilities.usable), [], []
    roots, start = facilities.node[used], facilities.walk_min[used]
    for i, reach in enumerate(own_reaches(ways.network, roots, start, inward=ways.inward, limit=limits[-1])):
        check_times(ways, reach, roots[i : i + 1], start[i : i + 1], limits[-1])
        shapes.append(_areas(study, mesh, reach, limits, 0.6 + 0.3 * i / len(used)))
        counts.append(people_within(point_times(reach, points), people, limits))
    return make_table(
        OWN_AREAS,
        np.concatenate(shapes),
        facility=np.repeat(facilities.names[used], len(limits)),
        minutes=np.tile(limits, len(used)),
        area_km2=_km2(study, np.concatenate(shapes)),
        **({"people": np.concatenate(counts)} if points else {}),
    )


def _point_table(reach: ServiceArea, facilities: Marks, points: Marks, people: Ints, limits: Floats) -> pd.DataFrame:
    """Give each point its band, time and facility, or say why it is in no band."""
    used, time_min = np.flatnonzero(facilities.usable), point_times(reach, points)
    band, routed = np.searchsorted(limits + COST_SLACK, time_min), np.isfinite(time_min)
    before = routed
    if reach.network.is_damaged and (points.usable & ~routed).any():
        undamaged = AllowedArcs(reach.network.undamaged(), reach.inward)
        before = np.isfinite(point_times(_checked_reach(undamaged, facilities, used), points))
    causes = [~points.usable, ~before, ~routed, band == len(limits)]
    reasons: list[Any] = [
        points.fault,
        tr("No road joins it to a facility, even without damage."),
        tr("Cut off by blocked roads or a closed zone."),
        tr("Beyond the last band."),
    ]
    return points.to_table(
        PEOPLE,
        slice(None),
        people=people,
        minutes=np.append(limits, np.nan)[band],
        time_min=np.where(routed, time_min, np.nan),
        facility=np.where(routed, facilities.names[used[reach.node_root[points.node]]], np.array(None)),
        cause=np.select(causes, [points.fault_cause, "no_road", "cut_off", "too_far"], np.array(None)),
        reason=np.select(causes, reasons, np.array(None)),
    )
