"""From a plan to a solution: where people may be taken, and by how many vehicles."""

from ...models.clock import Clock
from ...models.dispatch.problem import Dispatch
from ...models.dispatch.search import Effort
from ...models.dispatch.sizing import SizingParams, estimate, with_smallest_fleet
from ...models.dispatch.solve import Settings, Solver
from ..common.study import Study
from .inputs import Inputs, Request
from .schedule import Schedule

EFFORT = Effort(steps=300, steps_a_trip=5, most_steps=3500)
EXACT_S = 2.0
TRIAL_SHARE = 0.2  # of the time, to try the shelters alone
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
        found = estimate(Solver(inputs.problem), len(inputs.fleet), study.options["seed"], clock.share(TRIAL_SHARE))
    if not (inputs.left_by(found) * endangered).any():
        return inputs
    study.monitor.warnings[:] = warnings
    return Inputs(study, request, inputs.points)


def plan_trips(study: Study, request: Request, clock: Clock) -> Schedule:
    """Fetch the people of another analysis, and check the solution."""
    inputs, found = pose(study, clock, request), NOBODY
    if len(inputs.fleet) and request.by_min is None:
        found = Solver(inputs.problem).solve(settings_of(study), clock)
    elif len(inputs.fleet) and request.by_min is not None:
        deadline = request.by_min - inputs.ready_min
        found = with_smallest_fleet(Solver(inputs.problem), deadline, settings_of(study), clock, SizingParams())
        inputs.keep_vehicles(len(found.tours))
    return Schedule(inputs, found)
