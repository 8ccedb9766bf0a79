"""Ambulances and buses: who is fetched when, by which vehicle."""

from typing import Any

import numpy as np

from ....spec import cures
from ....spec.analyses.dispatch import FLEET, SEVERITIES
from ....spec.text import figure, tr
from ...models.clock import Clock
from ...models.dispatch.fleet import FleetTrials
from ...models.dispatch.params import FleetParams
from ...storage.result import Outcome
from ..common.rows import Rows, table_of
from ..common.study import Study
from .bases import fleet_roads
from .inputs import DispatchInputs
from .layers import arrival_figures, arrivals_over_time, by_severity, layers_of, timeline
from .planning import NOBODY, read_inputs, solver_for
from .progress import search_clock
from .schedule import Schedule
from .unserved import people_left, warn_of_schedule


def run(study: Study) -> Outcome:
    """Carry as many as possible, the most severe first, and end as early as possible. Then try other fleets."""
    study.view = fleet_roads(study)
    inputs = read_inputs(study, search_clock(study.monitor, study.search_seconds()))
    problem, params, found, fleets = inputs.problem, study.tuning[FleetParams], NOBODY, {}
    if len(inputs.fleet):
        trips = min(problem.people.sum(), problem.room.sum()) / problem.seats.mean()
        clock = search_clock(study.monitor, study.search_seconds(finishing_s=0.001 * trips))
        solver = solver_for(inputs)
        found = solver.solve(clock.share(params.own_share))
        study.monitor.best(carried=sum(found.carried), last_arrival_min=found.last_arrival + inputs.ready_min)
        others = FleetTrials(solver, inputs.line_up, inputs.bases.seats[inputs.line_up], params, found)
        fleets = _other_fleets(inputs, others, clock)

    is_faithful = inputs.is_faithful(sum(found.carried))

    study.monitor.step(0.8, tr("Tracing the routes"))
    schedule = Schedule(inputs, found)
    unserved, layers = inputs.unserved_by(found), layers_of(schedule)
    warn_of_schedule(schedule)
    destinations, grades = layers["destinations"], by_severity(schedule, unserved)
    late = 1 - (found.bound + inputs.ready_min) / schedule.last_arrival_min if found.gap else 0.0
    figures = {
        "status": "optimal" if found.proven and is_faithful else "feasible",
        "gap": late if found.carried == found.most and is_faithful else None,  # it says nothing of carrying more
        **arrival_figures(schedule.rides),
        "left": int(unserved.sum()),
        "without_roof": schedule.without_roof or None,
        "most_carried": sum(found.most) if sum(found.most) > sum(found.carried) else None,
        "lower_bound_min": found.bound + inputs.ready_min if len(schedule.rides) and is_faithful else None,
        "vehicles": len(inputs.fleet),
        "vehicles_used": int(schedule.is_used.sum()),
        "trips": len(schedule.arrivals),
        **{"fewest_vehicles": None, "fewest_bound": None, "fleet_curve": [], "left_by_fleet": [], **fleets},
        "destinations": dict(zip(destinations["name"], destinations["load"].tolist(), strict=True)),
        "by_severity": grades,
        "timeline": timeline(schedule),
        "arrivals_over_time": arrivals_over_time(schedule),
    }
    unassigned = people_left(schedule)
    _warn_of_drivers(inputs)
    return figures, {
        **layers,
        "unassigned": unassigned,
        "fleet": table_of(FLEET, figures["fleet_curve"]),
        "severities": table_of(SEVERITIES, grades),
    }


def _warn_of_drivers(inputs: DispatchInputs) -> None:
    """Say so if others will come by car, for whom this run keeps no room."""
    study = inputs.study
    if not inputs.is_medical and (drivers := np.nansum(inputs.points.numbers("people") - inputs.people)):
        text = tr(
            "This gives the buses all the shelters' room, and none to the {n:,} people with a car. “Schedule an "
            "evacuation” plans cars and buses together, in the same room."
        )
        study.monitor.warn(text.format(n=int(drivers)), cures.marks("shelters"))


def _other_fleets(inputs: DispatchInputs, fleets: FleetTrials, clock: Clock) -> dict[str, Any]:
    """Return the figures of the deadline and of the curve."""
    figures = _fewest(inputs, fleets, clock.share(inputs.study.tuning[FleetParams].deadline_share))
    curve: Rows = [
        {
            "vehicles": size,
            "last_arrival_min": found.last_arrival + inputs.ready_min if sum(found.carried) else None,
            "lower_bound_min": found.bound + inputs.ready_min if found.bound else None,
            "carried": sum(found.carried),
            "left": int(inputs.people.sum()) - sum(found.carried),
        }
        for size, found in fleets.curve(clock).items()
    ]
    if clock.expired:
        inputs.study.monitor.warn(
            tr("The time limit ended the trials of other fleets. Raise it for a fuller answer."),
            cures.option("time_limit"),
        )
    differs = len({row["left"] for row in curve}) > 1
    if differs:
        inputs.study.monitor.warn(
            tr("The size of the fleet changes how many are carried, so read the last arrival with the people left."),
            cures.table(FLEET.name),
        )
    left = [{"vehicles": row["vehicles"], "left": row["left"]} for row in curve if differs]
    return {**figures, "fleet_curve": curve, "left_by_fleet": left}


def _fewest(inputs: DispatchInputs, fleets: FleetTrials, clock: Clock) -> dict[str, Any]:
    monitor, deadline = inputs.study.monitor, inputs.study.options["deadline_min"]
    if deadline is None:
        return {}
    fewest = fleets.fewest(deadline - inputs.ready_min, clock)
    if fewest.earliest is not None:
        text = tr("No fleet from these bases finishes by minute {deadline}. None ends before minute {earliest}.")
        monitor.warn(
            text.format(deadline=figure(deadline), earliest=figure(fewest.earliest + inputs.ready_min)),
            cures.option("deadline_min"),
        )
    elif fewest.vehicles is None:
        monitor.warn(
            tr("No fleet was found that finishes by minute {deadline}.", deadline=figure(deadline)),
            cures.option("deadline_min"),
        )
    return {"fewest_vehicles": fewest.vehicles, "fewest_bound": fewest.bound}
