"""From a plan to a solution: where people may be taken, and by how many vehicles."""

from ...models.clock import Clock
from ...models.dispatch.fleet import estimate, with_smallest_fleet
from ...models.dispatch.params import DispatchParams, FleetParams
from ...models.dispatch.problem import DispatchSolution
from ...models.dispatch.solve import DispatchSolver
from ..common.study import Study
from .inputs import DispatchInputs, Request
from .schedule import Schedule

NOBODY = DispatchSolution([], (0,), (0,), 0.0, 0.0, proven=True)


def solver_for(inputs: DispatchInputs) -> DispatchSolver:
    """Return a solver for the plan's problem, with the run's settings and seed."""
    return DispatchSolver(inputs.problem, inputs.study.tuning[DispatchParams], inputs.study.options["seed"])


def read_inputs(study: Study, clock: Clock, request: Request | None = None) -> DispatchInputs:
    """Read the plan. Safe ground becomes a destination only if a quick trial leaves evacuees in danger without it."""
    warnings = list(study.monitor.warnings)
    inputs = DispatchInputs(study, request)
    endangered = inputs.people * (inputs.endangered & inputs.points.usable)
    if inputs.is_medical or len(inputs.ground.names) or not endangered.any():
        return inputs
    found = NOBODY
    if len(inputs.fleet):
        found = estimate(solver_for(inputs), len(inputs.fleet), clock.share(study.tuning[FleetParams].trial_share))
    if not (inputs.unserved_by(found) * endangered).any():
        return inputs
    study.monitor.warnings[:] = warnings
    return DispatchInputs(study, request, inputs.points)


def plan_trips(study: Study, request: Request, clock: Clock) -> Schedule:
    """Fetch the people of another analysis, and check the solution."""
    inputs, found = read_inputs(study, clock, request), NOBODY
    if len(inputs.fleet) and request.by_min is not None:
        deadline = request.by_min - inputs.ready_min
        found = with_smallest_fleet(solver_for(inputs), deadline, clock, study.tuning[FleetParams])
        inputs.keep_vehicles(len(found.tours))
    elif len(inputs.fleet):
        found = solver_for(inputs).solve(clock)
    return Schedule(inputs, found)
