"""The tables of an escape's people, routes, shelters and sites."""

import numpy as np
import pandas as pd

from ....spec.analyses.escape import EVACUEES, GAINS, ROUTES, SHELTERS, SITES, SURROUNDED
from ....spec.text import tr
from ...arrays import Bools, Floats, Objects
from ...graph.paths import Paths
from ...models.escape.required_speed import speed_along, speed_for
from ...network.hazards import Zones
from ...network.paths import Routes
from ...shapes import points_at
from ...storage.geopackage import make_table
from ..common.causes import first_causes
from ..common.data_edges import no_known_way
from .ground import OPEN
from .inputs import EscapeInputs
from .solution import EscapeSolution, PeopleGroups, caught_of, facility_loads


def known(values: Floats) -> Floats:
    """Put NaN, which is an empty cell, in place of the infinite values."""
    return np.where(np.isfinite(values), values, np.nan)


def deadline_columns(
    inputs: EscapeInputs, *, arrives_min: Floats, label: Floats, minutes: Floats, speed: Floats
) -> dict[str, Floats]:
    """Return the columns that streets and people share."""
    travel, due = inputs.network.view.travel, np.isfinite(label) & (label <= inputs.last_closing_min)
    return {
        "arrives_min": known(arrives_min),
        "latest_min": np.where(due, label, np.nan),
        "time_min": known(minutes),
        "pace_ms": np.where(due & (travel.mode == "walk"), known(speed) * travel.walk_ms, np.nan),
    }


def road_routes(inputs: EscapeInputs, solution: EscapeSolution, groups: PeopleGroups, which: Bools) -> Routes:
    """Trace some groups' ways, without the walks at their ends."""
    steps = Paths(*groups.ways.trace(groups.node[which]))
    on_road = steps.where(steps.arcs < len(solution.arcs))
    return Routes(solution.arcs[on_road.arcs], on_road.offsets, inputs.network)


def people_tables(
    inputs: EscapeInputs, solution: EscapeSolution, zones: Zones, exit_names: Objects, unsure: Bools
) -> dict[str, pd.DataFrame]:
    """List the groups, the caught first, and draw the routes of the rest.

    `exit_names` has an item for each group, and so has `unsure`: whether its only way out in time leaves the data.
    """
    marks, network, facilities, ready_min = inputs.points, inputs.network, inputs.facilities, inputs.ready_min
    if marks is None or not len(marks.names):
        return {"evacuees": make_table(EVACUEES), "routes": make_table(ROUTES)}
    point, people, label, minutes, caught = map(solution.joined, ("point", "people", "label", "minutes", "caught"))
    projection, places = network.view.roads.projection, network.node_xy

    walking, walk_speed = np.flatnonzero(marks.usable), np.zeros(len(marks.names))
    walk, share, closes_min = zones.deadlines(projection(marks.lonlat[walking]), places[marks.node[walking]])
    np.maximum.at(walk_speed, walking[walk], speed_for(share * marks.walk_min[walking[walk]], closes_min - ready_min))
    speed = [speed_along(some.ways, some.node, marks.walk_min[some.point], ready_min) for some in solution.groups]
    speed_of_all = np.maximum(np.concatenate(speed), walk_speed[point])
    columns = deadline_columns(
        inputs, arrives_min=inputs.arrives_min[point], label=label, minutes=minutes, speed=speed_of_all
    )

    reaches_refuge = np.zeros(len(marks.names), dtype=bool)
    if solution.problem is not None:
        covered = solution.problem.reaches[:, solution.opened[facilities.limited]].any(axis=1)
        reaches_refuge[solution.free.caught & (inputs.people > 0)] = covered
    causes = {
        "full": (caught & reaches_refuge[point], tr("The refuges in reach are full.")),
        "unknown": (unsure, no_known_way()),
        "cut_off": (np.isinf(label), tr("No open road leads to safe ground.")),
        "too_late": (caught, tr("The hazard closes every way before they are through.")),
    }
    why = {key: np.where(caught, words, np.array(None)) for key, words in first_causes(causes, marks, point).items()}
    own = {"name": marks.names[point], "people": people, "exit": exit_names, **columns}
    table = make_table(EVACUEES, marks.points[point], caught=people * caught, **own, **why)

    lines, length_m = [], []
    ends = np.concatenate([places, projection(facilities.lonlat)])
    last_walk_m = np.append(np.zeros(network.node_count), facilities.walk_min * marks.walk_ms * 60)
    for some in solution.groups:
        routes = road_routes(inputs, solution, some, ~some.caught)
        origin, root = some.point[~some.caught], some.root[~some.caught]
        lines.append(routes.lines(marks.lonlat[origin], projection.back(ends[root])).to_shapely())
        length_m.append(routes.length_m + marks.walk_m[origin] + last_walk_m[root])
    safe = {key: values[~caught] for key, values in own.items()}
    return {
        "evacuees": table.iloc[np.lexsort((label, -people * caught))].reset_index(drop=True),
        "routes": make_table(ROUTES, np.concatenate(lines), length_m=np.concatenate(length_m), **safe),
    }


def facility_tables(inputs: EscapeInputs, solution: EscapeSolution) -> dict[str, pd.DataFrame]:
    """List the shelters, the candidate sites, and what each further refuge buys."""
    facilities, site, problem = inputs.facilities, inputs.facilities.is_site, solution.problem
    points, room = points_at(facilities.lonlat), known(facilities.room)
    shelters = {"name": facilities.names[~site], "capacity": room[~site], "refuge": facilities.in_zone[~site]}
    tables = {"shelters": make_table(SHELTERS, points[~site], **shelters)}
    if problem is None or solution.choice is None:
        return {**tables, "sites": make_table(SITES), "gains": make_table(GAINS)}
    tables["sites"] = make_table(
        SITES,
        points[site],
        name=facilities.names[site],
        state=np.select([facilities.required, solution.opened], ["required", "chosen"], "not chosen")[site],
        saves_alone=problem.saves_alone(int(facilities.limited[~site].sum())),
        people=facility_loads(inputs, solution.groups)[site],
        capacity=room[site],
    )
    saved = np.array([found.saved for found in solution.series], dtype=np.int64)
    tables["gains"] = make_table(
        GAINS,
        refuges=[found.most for found in solution.series],
        saved=saved,
        gain=np.diff(saved, prepend=0 if facilities.required.sum() <= 1 else np.nan),
        bound=[found.bound for found in solution.series],
        caught=caught_of(solution.plain) - saved,
        sites=[tr(", ").join(facilities.names[site][found.opened]) for found in solution.series],
    )
    return tables


def surrounded_table(inputs: EscapeInputs) -> pd.DataFrame:
    """Draw the roads outside the zones that no safe road joins to the rest."""
    network, piece = inputs.network, np.flatnonzero(inputs.ground.kind != OPEN)
    kinds = np.array(SURROUNDED.field("ground").choices)[inputs.ground.kind[piece]]
    return make_table(SURROUNDED, network.shapes(piece), road=network.names(piece), ground=kinds)
