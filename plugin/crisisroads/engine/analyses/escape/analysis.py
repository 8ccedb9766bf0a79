"""Getting out before the hazard arrives."""

import time
from typing import Any

import numpy as np

from ....spec import cures
from ....spec.text import listing, tr
from ...arrays import Bools
from ...checks.escape import check_labels, check_refuges, check_room, check_trips
from ...graph.latest_departure import LatestRoutes
from ...models.clock import Clock
from ...storage.result import Outcome
from ..common.study import Study
from .areas import area_table, unknown_table, zone_table
from .delays import delay_figures
from .exits import EscapeExits, exit_tables, find_exits
from .inputs import EscapeInputs, read_inputs
from .last_resort import last_resorts, preferred_routes, spare_last_resorts
from .layers import facility_tables, people_tables, road_routes, surrounded_table
from .solution import EscapeSolution, caught_of, facility_loads, groups_on, solve
from .street_directions import StreetStretches, cut_stretches, street_table


def run(study: Study) -> Outcome:
    """Search backwards from the safe ground, choose the refuges, check the answer and draw it."""
    monitor, deadline = study.monitor, time.monotonic() + study.options["time_limit"]
    inputs = read_inputs(study)
    clock = Clock(deadline, lambda: monitor.step(0.4, tr("Finding the ways out")))
    clock.tick()
    solution = solve(inputs, inputs.network, clock)
    _check_latest(inputs, solution.ways, inputs.ground.safe_node, solution.opened)
    _check_latest(inputs, solution.free.ways, inputs.ground.safe_node, ~inputs.facilities.limited)
    delays = delay_figures(inputs, solution) if inputs.points else {"caught_by_delay": []}
    if last_resorts(inputs)[solution.ways.root].any():
        preferred = preferred_routes(inputs, solution, solution.opened)
        _check_latest(inputs, preferred, inputs.ground.main_node, solution.opened & ~inputs.facilities.cut_off)
        solution = spare_last_resorts(inputs, solution, preferred)
    _check_people(study, inputs, solution)
    unsure = _leave_the_data(inputs, solution)

    monitor.step(0.7, tr("Drawing the ways out"))
    stretches = cut_stretches(inputs, solution.ways)
    exits = find_exits(inputs, solution, stretches)
    layers = {
        **exit_tables(inputs, exits),
        **facility_tables(inputs, solution),
        **people_tables(inputs, solution, study.zones, exits.named(solution.joined("root")), unsure),
        "streets": street_table(inputs, solution.ways, stretches, exits.named(stretches.root)),
        "surrounded": surrounded_table(inputs),
        "areas": area_table(inputs, stretches, exits),
        "zone": zone_table(inputs),
        "unknown": unknown_table(inputs, study.hazards.edges.unknown),
    }
    _warn(study, inputs, solution, exits)
    _ask_for_wider_import(study, inputs, solution, stretches)
    minutes = np.append(stretches.minutes, solution.joined("minutes"))
    figures = {
        **_people_figures(inputs, solution, unsure),
        **delays,
        **_choice_figures(study, inputs, solution),
        "longest_min": float(minutes[np.isfinite(minutes)].max()) if np.isfinite(minutes).any() else None,
        "danger_km": float(stretches.length_m.sum() / 1000),
        "caught_km": float(stretches.caught_m(inputs.ready_min).sum() / 1000),
        "has_deadlines": bool(np.isfinite(study.zones.closes_min).any()),
    }
    return figures, layers


def _check_latest(inputs: EscapeInputs, ways: LatestRoutes, safe_node: Bools, opened: Bools) -> None:
    network, facilities = inputs.network, inputs.facilities
    walks = facilities.node[opened], facilities.walk_min[opened], facilities.walk_by_min[opened]
    check_labels(
        network, safe_node, inputs.ground.no_entry, walks, ways.label[: network.node_count], inputs.horizon_min
    )


def _check_people(study: Study, inputs: EscapeInputs, solution: EscapeSolution) -> None:
    network, facilities, ground, marks = inputs.network, inputs.facilities, inputs.ground, inputs.points
    if marks is None:
        return
    for some in solution.groups:
        gets_out = ~some.caught
        routes, point, root = road_routes(inputs, solution, some, gets_out), some.point[gets_out], some.root[gets_out]
        on_ground = np.zeros(network.node_count)  # nobody walks on from there
        check_trips(
            network,
            routes.arcs,
            routes.offsets,
            study.blocks,
            starts=(marks.node[point], marks.walk_min[point], marks.walk_by_min[point]),
            ends=(
                np.append(np.arange(network.node_count), facilities.node)[root],
                np.append(on_ground, facilities.walk_min)[root],
                np.append(on_ground + np.inf, facilities.walk_by_min)[root],
            ),
            is_safe=np.append(ground.safe_node, solution.opened)[root],
            leave_min=np.maximum(some.label[gets_out], inputs.ready_min),
            time_min=some.minutes[gets_out],
        )
    counted = np.bincount(solution.joined("point"), solution.joined("people"), len(inputs.people)) == inputs.people
    room = np.where(facilities.limited, facilities.room, np.inf)
    check_room(facility_loads(inputs, solution.groups), np.where(solution.opened, room, 0), counted)
    if (choice := solution.choice) is not None:
        saved = caught_of(solution.plain) - caught_of(solution.groups)
        required = facilities.required[facilities.is_site]
        check_refuges(choice.opened, required, most=choice.most, claimed=choice.saved, bound=choice.bound, saved=saved)


def _leave_the_data(inputs: EscapeInputs, solution: EscapeSolution) -> Bools:
    """Tell which groups are caught, but would be in time at a place where the data ends."""
    caught, ends = solution.joined("caught"), inputs.ground.patches.data_ends(inputs.network)
    if not (caught.any() and len(ends)):
        return np.zeros(len(caught), dtype=bool)
    there = groups_on(inputs, solution.ways.graph.search(ends), solution.joined("point"), solution.joined("people"))
    return np.asarray(caught & ~there.caught)


def _people_figures(inputs: EscapeInputs, solution: EscapeSolution, unsure: Bools) -> dict[str, Any]:
    if inputs.points is None:
        return {"in_danger": None, "caught": None}
    people, caught = solution.joined("people"), solution.joined("caught")
    return {
        "in_danger": int(people.sum()),
        "caught": int(people @ caught),
        "no_known_way": int(people @ unsure) or None,
        "on_unknown": inputs.unknown_people or None,
        "on_surrounded": int(people @ (last_resorts(inputs)[solution.joined("root")] & ~caught)) or None,
    }


def _choice_figures(study: Study, inputs: EscapeInputs, solution: EscapeSolution) -> dict[str, Any]:
    if (choice := solution.choice) is None:
        return {"status": "optimal", "gap": 0.0, "chosen": []}
    chosen = inputs.facilities.names[inputs.facilities.is_site][choice.opened].tolist()
    if len(chosen) < choice.most and choice.saved == choice.bound:
        text = tr("Refuges chosen: {n} of the {most} allowed. No further site would save anyone.")
        study.monitor.warn(text.format(n=len(chosen), most=choice.most), cure=cures.table("gains"))
    if any(found.saved < found.bound for found in (choice, *solution.series)):
        study.monitor.warn(
            tr("The time limit ended the choice of refuges before all was proven. Raise it."),
            cure=cures.option("time_limit"),
        )
    return {
        "status": "optimal" if choice.saved == choice.bound else "feasible",
        "gap": 1 - choice.saved / choice.bound if choice.bound else 0.0,
        "chosen": chosen,
        "refuges": listing(chosen) or tr("none"),
        "saved": choice.saved,
        "saved_bound": choice.bound,
        "saved_by_refuges": [{"refuges": f.most, "saved": f.saved, "bound": f.bound} for f in solution.series],
    }


def _warn(study: Study, inputs: EscapeInputs, solution: EscapeSolution, exits: EscapeExits) -> None:
    facilities, load, warn = inputs.facilities, facility_loads(inputs, solution.groups), study.warnings.warn
    if len(over := np.flatnonzero(load > facilities.room)):
        names = listing(f"{facilities.names[k]} ({load[k]:,} > {facilities.room[k]:,.0f})" for k in over)
        text = tr("More people go to these shelters than they have room for. The rest wait on dry ground: {names}.")
        warn(text.format(names=names), cure=cures.table("exits"))
    if solution.overflows:
        text = tr(
            "If everyone followed the arrows, a refuge would overflow. Its room is kept for those with no other way: "
            "the escape routes say who goes where."
        )
        warn(text, first=True, cure=cures.table("routes"))
    if (used := last_resorts(inputs)[exits.node] & ((exits.people > 0) | (inputs.points is None))).any():
        text = tr(
            "These ways out end on ground that the zones surround or cut off. They are the last resort, for those who "
            "reach no other in time: {names}. Check that the ground is high enough, and plan to fetch them."
        )
        warn(text.format(names=listing(exits.names[used])), first=True, cure=cures.table("exits"))


def _ask_for_wider_import(
    study: Study, inputs: EscapeInputs, solution: EscapeSolution, stretches: StreetStretches
) -> None:
    if inputs.points:
        trapped = solution.joined("node")[(solution.joined("root") < 0) & (solution.joined("people") > 0)]
    else:
        trapped = stretches.node[stretches.root < 0]
    inputs.ground.patches.ask_for_wider_import(study, inputs.network, trapped[trapped >= 0])
