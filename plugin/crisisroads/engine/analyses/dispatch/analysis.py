"""Ambulances and buses: who is fetched when, by which vehicle."""

from typing import Any

from ....spec import cures
from ....spec.analyses.dispatch import FLEET, SEVERITIES, TRIPS, VEHICLES
from ....spec.text import figure, listing, tr
from ...models.clock import Clock
from ...models.dispatch.fleet import Fleets
from ...models.dispatch.problem import NEVER, Dispatch
from ...models.dispatch.search import Effort
from ...models.dispatch.solve import Settings, Solver
from ...storage.result import Outcome
from ..common.study import Study
from .inputs import Inputs
from .layers import Rows, arrival_figures, arrivals_over_time, by_severity, layers_of, table_of, timeline
from .left import people_left
from .progress import search_clock
from .schedule import Schedule

EFFORT = Effort(steps=300, steps_a_trip=5, most_steps=3500)
EXACT_S = 2.0
OWN_FLEET_SHARE = 0.6  # of the search's time; the rest is for other fleets
DEADLINE_SHARE = 0.7  # of that rest
TIGHT_MIN = 5
FINISHING_S_A_TRIP = 0.001


def run(study: Study) -> Outcome:
    """Carry as many as possible, the most severe first, and end as early as possible. Then try other fleets."""
    inputs = Inputs(study)
    problem, settings = inputs.problem, Settings(EFFORT, exact_s=EXACT_S, seed=study.options["seed"])
    found, fleets = Dispatch([], (0,), (0,), 0.0, 0.0, proven=True), {}
    if len(inputs.fleet):
        trips = min(problem.people.sum(), problem.room.sum()) / problem.seats.mean()
        clock = search_clock(study.monitor, study.search_seconds(FINISHING_S_A_TRIP * trips))
        solver = Solver(problem)
        found = solver.solve(settings, clock.share(OWN_FLEET_SHARE))
        study.monitor.best(carried=sum(found.carried), last_arrival_min=found.last_arrival + inputs.ready_min)
        others = Fleets(solver, inputs.line_up, inputs.bases.seats[inputs.line_up], settings, found)
        fleets = _other_fleets(inputs, others, clock)

    is_faithful = inputs.is_faithful(sum(found.carried))

    study.monitor.step(0.8, tr("Tracing the routes"))
    schedule = Schedule(inputs, found)
    waiting, spare_room = problem.remaining(found.tours)
    left = inputs.people - problem.people + waiting
    layers = layers_of(schedule)
    _warn_of_deadlines(schedule)
    destinations, grades = layers["destinations"], by_severity(schedule, left)
    late = 1 - (found.bound + inputs.ready_min) / schedule.last_arrival_min if found.gap else 0.0
    figures = {
        "status": "optimal" if found.proven and is_faithful else "feasible",
        "gap": late if found.carried == found.most and is_faithful else None,  # it says nothing of carrying more
        **arrival_figures(schedule.rides),
        "left": int(left.sum()),
        "most_carried": sum(found.most) if sum(found.most) > sum(found.carried) else None,
        "lower_bound_min": found.bound + inputs.ready_min if len(schedule.rides) and is_faithful else None,
        "vehicles": len(inputs.fleet),
        "vehicles_used": sum(map(bool, found.tours)),
        "trips": len(schedule.arrivals),
        **{"fewest_vehicles": None, "fewest_bound": None, "fleet_curve": [], "left_by_fleet": [], **fleets},
        "destinations": dict(zip(destinations["name"], destinations["load"].tolist(), strict=True)),
        "by_severity": grades,
        "timeline": timeline(schedule),
        "arrivals_over_time": arrivals_over_time(schedule),
    }
    return figures, {
        **layers,
        "unassigned": people_left(inputs, left, spare_room),
        "fleet": table_of(FLEET, figures["fleet_curve"]),
        "severities": table_of(SEVERITIES, grades),
    }


def _warn_of_deadlines(schedule: Schedule) -> None:
    """Say where a zone leaves a drive little time to spare, and where it parts vehicles from most of the work."""
    legs, problem, monitor = schedule.legs, schedule.inputs.problem, schedule.inputs.study.monitor
    if tight := int((legs["latest"] - legs["start"] < TIGHT_MIN).sum()):
        text = tr(
            "Drives with less than {minutes} min to spare before a zone closes: {n:,}. Check “Leave by” in their table."
        )
        monitor.warn(text.format(minutes=TIGHT_MIN, n=tight), cures.table(TRIPS.name))
    if (stranded := schedule.inputs.withdrawals.exposed[schedule.ends]).any():
        text = tr(
            "Vehicles that end where the zones will reach them or cut them off, with no way out in time: {names}."
        )
        monitor.warn(text.format(names=listing(sorted(schedule.names[stranded]))), cures.table(VEHICLES.name))
    lasting, ever = (problem.approach.last_start > limit for limit in (NEVER, -NEVER))
    used = zip(schedule.found.tours, stranded, schedule.ends.tolist(), strict=True)
    ends = [end for trips, is_stranded, end in used if trips and not is_stranded and end == trips[-1].destination]
    waiting = problem.people * lasting.any(axis=0)
    if parted := int((2 * (lasting @ waiting) < ever @ waiting)[ends].sum()):
        text = tr("Vehicles that the zones part from most of the points: {n:,}. The others take longer for it.")
        monitor.warn(text.format(n=parted), cures.table(VEHICLES.name))


def _other_fleets(inputs: Inputs, fleets: Fleets, clock: Clock) -> dict[str, Any]:
    """Return the figures of the deadline and of the curve."""
    figures = _fewest(inputs, fleets, clock.share(DEADLINE_SHARE))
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


def _fewest(inputs: Inputs, fleets: Fleets, clock: Clock) -> dict[str, Any]:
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
