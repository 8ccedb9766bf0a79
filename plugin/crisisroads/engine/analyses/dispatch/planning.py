"""From a plan to a solution: where people may be taken, and by how many vehicles."""

from ...models.clock import Clock
from ...models.dispatch.fleet import quick_settings, smallest_fleet
from ...models.dispatch.problem import Dispatch
from ...models.dispatch.search import Effort
from ...models.dispatch.solve import Settings, Solver
from ..common.study import Study
from .inputs import Inputs, Request
from .schedule import Schedule

EFFORT = Effort(steps=300, steps_a_trip=5, most_steps=3500)
EXACT_S = 2.0
TRIAL_SHARE, SIZING_SHARE = 0.2, 0.6  # of the time that is left: to try the shelters alone, and to size the fleet
NOBODY = Dispatch([], (0,), (0,), 0.0, 0.0, proven=True)


def settings_of(study: Study) -> Settings:
    """Return the settings of a run's full search."""
    return Settings(EFFORT, exact_s=EXACT_S, seed=study.options["seed"])


def pose(study: Study, clock: Clock, request: Request | None = None) -> Inputs:
    """Read the plan. Safe ground becomes a destination only if a quick trial leaves evacuees in danger without it."""
    warnings = list(study.monitor.warnings)
    inputs = Inputs(study, request)
    endangered = inputs.people * (inputs.endangered & inputs.points.usable)
    if inputs.is_medical or len(inputs.ground.names) or not endangered.any():
        return inputs
    found = NOBODY
    if len(inputs.fleet):
        found = Solver(inputs.problem).solve(quick_settings(study.options["seed"]), clock.share(TRIAL_SHARE))
    if not (inputs.left_by(found)[0] * endangered).any():
        return inputs
    study.monitor.warnings[:] = warnings
    return Inputs(study, request, inputs.points)


def plan_trips(study: Study, request: Request, clock: Clock) -> Schedule:
    """Fetch the people of another analysis, and check the solution."""
    inputs, found = pose(study, clock, request), NOBODY
    if len(inputs.fleet):
        settings, sized = settings_of(study), None
        if request.by_min is not None:
            by_min = request.by_min - inputs.ready_min
            sized = smallest_fleet(Solver(inputs.problem), by_min, settings.seed, clock.share(SIZING_SHARE))
            inputs.keep_vehicles(len(sized.tours))
        solver = Solver(inputs.problem)
        found = solver.solve(settings, clock)
        if sized and (solver.merit(sized), -sized.last_arrival) > (solver.merit(found), -found.last_arrival):
            found = sized
    return Schedule(inputs, found)
