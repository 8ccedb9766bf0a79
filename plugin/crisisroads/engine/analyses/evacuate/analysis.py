"""Getting everyone out: orders for those who drive or walk, or else the free plan, and buses for those who cannot."""

import numpy as np

from ....spec import cures
from ....spec.text import tr
from ...checks.buses import check_together
from ...storage.result import Outcome
from ..common.crowds import warn_of_access
from ..common.study import Study
from .buses import BusPlan, fetch
from .inputs import EvacuationInputs
from .orders import Orders
from .outcome import Drivers, outcome_of
from .progress import Progress
from .sumo.opinion import second_opinion
from .sumo.programs import require_simulator
from .theory import TheoreticalSchedule


def run(study: Study) -> Outcome:
    """Get as many as possible out of danger and into a shelter, as early as possible."""
    options, monitor = study.options, study.monitor
    simulator = require_simulator(options) if options["simulate"] else None
    inputs = EvacuationInputs(study)
    progress = Progress(inputs)
    buses_s = min(inputs.budget.buses_share * progress.clock.left(), inputs.budget.most_buses_s) * inputs.fetched.any()
    progress.keep_back(buses_s)
    plan, buses = _plan(inputs, progress, buses_s)
    if buses and _leaves_room(plan.drivers, buses) and progress.clock.left() > buses_s:
        reserved, warnings = inputs.reserved, list(monitor.warnings)
        inputs.reserve(np.where(plan.drivers.opened, buses.load, inputs.room))
        monitor.warnings[:] = [text for text in warnings if text not in buses.warnings]
        again = _plan(inputs, progress, buses_s)
        if again[1] and _rank(again[0].drivers, again[1]) < _rank(plan.drivers, buses):
            plan, buses = again
        else:
            inputs.reserve(reserved)
            monitor.warnings[:] = warnings

    drivers = plan.in_full(buses)
    journeys, curve = drivers.journeys, inputs.response
    figures, tables = outcome_of(drivers, buses, plan.nearest)
    # With the curve in its summary, a stored result is whole without the file of the planner's table.
    response = {"name": inputs.response_name, "minutes": list(curve.minutes), "shares": list(curve.shares)}
    figures["response"] = response if options["orders"] else None
    if progress.was_cut_short and figures["status"] != "optimal":
        text = tr("The time limit cut the search short. A longer one may give a better solution.")
        monitor.warn(text, cure=cures.option("time_limit"))
    if inputs.exits:
        inputs.exits.warn_of_islands(journeys.load[len(inputs.room) :])
    warn_of_access(study, inputs.roads.network, inputs.roads.people_per_hour, *journeys.steady_rates())
    if options["mode"] == "drive" and len(journeys.people):
        scenarios = plan.scenarios()
        figures["attachments"] = {"scenarios": scenarios}
        if simulator:  # it drives the cars alone
            chart = figures["safe_over_time"]
            cars = {"ninety_min": drivers.arrivals.ninety_min, "caught": drivers.caught, "safe_over_time": chart}
            tables["queues"] = second_opinion(inputs, simulator, scenarios, cars)
            figures |= {key: value for key, value in cars.items() if key.startswith("simulated")}
            for point in chart:
                by_bus = int(buses.arrival_people[buses.arrival_min <= point["minute"]].sum()) if buses else 0
                point |= {key: value + by_bus for key, value in point.items() if key.startswith("simulated")}
    return figures, tables


def _plan(
    inputs: EvacuationInputs, progress: Progress, buses_s: float
) -> tuple[Orders | TheoreticalSchedule, BusPlan | None]:
    """Plan the drivers, and then the buses in their queues and in the room that they leave."""
    study, count = inputs.study, len(inputs.room)
    plan = Orders(inputs, progress) if study.options["orders"] else TheoreticalSchedule(inputs, progress)
    if not inputs.fetched.any():
        return plan, None
    drivers, load = plan.drivers, plan.drivers.journeys.load[:count]
    room_left, opened, by_min = inputs.room - load, drivers.opened[:count], drivers.arrivals.last_min
    buses = fetch(study, inputs.fetched, room_left, opened, plan.link_delay_min(), buses_s, by_min)
    by_car, by_bus = drivers.journeys.by_point(), buses.sheltered + buses.safe_ground
    check_together(study.plan, study.options, by_car, by_bus, load + buses.load)
    return plan, buses


def _leaves_room(drivers: Drivers, buses: BusPlan) -> bool:
    """Tell whether room that was kept for the buses stays empty, while drivers go without for want of room."""
    inputs = drivers.journeys.inputs
    unused = drivers.opened[: len(inputs.room)] & (buses.load < inputs.reserved)
    return bool(unused.any()) and any((table["cause"] == "full").any() for table in drivers.unserved)


def _rank(drivers: Drivers, buses: BusPlan) -> tuple[int, int]:
    """Rank a whole plan by the people who stay in danger, and then by those who get a roof. Less is better."""
    journeys, endangered = drivers.journeys, drivers.journeys.inputs.precedence.endangered
    sheltered = journeys.by_point(journeys.has_roof) + buses.sheltered
    return drivers.caught - int((buses.sheltered + buses.safe_ground) @ endangered), -int(sheltered.sum())
