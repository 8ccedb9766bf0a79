"""The one place where mixed-integer programs are solved, so that each has a time limit and hears a cancel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from ...spec.errors import solver_fault
from ..arrays import Floats
from .clock import Clock
from .highs import STATUS

GRACE_S = 1.0  # for a program without whose answer there is no solution at all, even once the time is up
# For a program whose bound is published as a proof. HiGHS's own tolerances are a hundred times looser.
TIGHT_FEASIBILITY = 1e-8
TIGHT: dict[str, Any] = {"gap": 1e-8, "mip_feasibility_tolerance": TIGHT_FEASIBILITY}


@dataclass(frozen=True)
class MilpAnswer:
    """The incumbent, if there is one, and a lower bound on the objective.

    `finished` says that the search reached its gap, or proved that there is no solution, and met no limit first.
    """

    values: Floats | None
    bound: float
    finished: bool

    @property
    def infeasible(self) -> bool:
        """Whether it is proven that no solution exists, or none below the option `objective_bound`."""
        return self.finished and self.values is None


def solve_milp(
    solver: Any,
    clock: Clock,
    *,
    gap: float,
    least_s: float = 0.0,
    fault: Callable[[object], Exception] = solver_fault,
    **options: Any,
) -> MilpAnswer:
    """Minimise a model that HiGHS holds to a relative `gap`, in the clock's time or `least_s` if that is longer.

    `fault` makes the error for a solver that gives up. `options` are further options of HiGHS.
    """
    limits = {"time_limit": max(clock.left(), least_s), "mip_rel_gap": float(gap), "mip_abs_gap": 0.0}
    for name, value in {**limits, **options}.items():
        solver.setOptionValue(name, value)
    _run_ticking(solver, clock.tick)

    status = solver.getModelStatus()
    info = solver.getInfo()
    if status in (STATUS.kInfeasible, STATUS.kObjectiveBound):
        return MilpAnswer(None, np.inf, finished=True)
    if status not in (STATUS.kOptimal, STATUS.kTimeLimit, STATUS.kSolutionLimit):  # the last is the limit on nodes
        raise fault(solver.modelStatusToString(status))
    feasible = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    return MilpAnswer(
        values=np.array(solver.getSolution().col_value) if feasible else None,
        bound=info.mip_dual_bound if np.isfinite(info.mip_dual_bound) else -np.inf,
        finished=status == STATUS.kOptimal,
    )


def _run_ticking(solver: Any, tick: Callable[[], None]) -> None:
    """Run the solver, calling `tick` as it goes. What that raises must not pass through the solver's own code."""
    raised: list[BaseException] = []

    def on_interrupt(event: Any) -> None:
        try:
            if not raised:
                tick()
        except BaseException as error:
            raised.append(error)
        if raised:
            event.interrupt()

    solver.cbMipInterrupt.subscribe(on_interrupt)
    solver.run()
    solver.cbMipInterrupt.unsubscribe(on_interrupt)
    if raised:
        raise raised[0]
