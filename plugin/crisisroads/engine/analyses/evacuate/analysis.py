"""Getting everyone out: orders for those who drive or walk, or else the free plan, and buses for those who cannot."""

from ....spec import cures
from ....spec.text import tr
from ...checks.buses import check_together
from ...storage.result import Outcome
from ..common.crowds import warn_of_access
from ..common.study import Study
from .answer import outcome_of
from .buses import fetch
from .inputs import Inputs
from .orders import Orders
from .progress import Progress
from .response import response_summary
from .sumo.opinion import second_opinion
from .sumo.programs import require_simulator
from .theory import Theory

BUSES_SHARE, MOST_BUSES_S = 0.2, 5.0  # of the time


def run(study: Study) -> Outcome:
    """Get as many as possible out of danger and into a shelter, as early as possible."""
    options, monitor = study.options, study.monitor
    simulator = require_simulator(options) if options["simulate"] else None
    response = response_summary(options, monitor)
    inputs = Inputs(study)
    progress = Progress(inputs)
    buses_s = min(BUSES_SHARE * progress.clock.left(), MOST_BUSES_S) * inputs.fetched.any()
    progress.keep_back(buses_s)
    plan = (Orders if options["orders"] else Theory)(inputs, progress)
    drivers, journeys, buses = plan.drivers, plan.drivers.journeys, None
    if inputs.fetched.any():
        count, by_min = len(inputs.room), drivers.arrivals.last_min
        room_left, opened = inputs.room - drivers.taken, drivers.opened[:count]
        buses = fetch(study, inputs.fetched, room_left, opened, plan.link_delay_min(), buses_s, by_min)
        by_bus = buses.sheltered + buses.safe_ground
        check_together(study.plan, options, journeys.by_point(), by_bus, journeys.load[:count] + buses.load)

    figures, tables = outcome_of(drivers, buses, plan.nearest)
    figures["response"] = response if options["orders"] else None
    if progress.was_cut_short and figures["status"] != "optimal":
        text = tr("The time limit cut the search short. A longer one may give a better solution.")
        monitor.warn(text, cure=cures.option("time_limit"))
    warn_of_access(study, inputs.roads.network, inputs.roads.people_per_hour, *journeys.steady_rates())
    if options["mode"] == "drive" and len(journeys.people):
        scenarios = plan.scenarios()
        figures["attachments"] = {"scenarios": scenarios}
        if simulator:
            tables["queues"] = second_opinion(inputs, simulator, scenarios, figures)
    return figures, tables
