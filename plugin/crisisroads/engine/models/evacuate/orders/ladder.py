"""A greedy forward selection of measures. Each rung of this ladder adds one, and is taken if it gains clearly.

    nearest      go now to the nearest shelter with room. This is also what happens with no plan
    shelter      go now to this shelter, by any way
    waves        and wait for your wave
    routes       and keep to this route, where officers see to it
    contraflow   and some roads run one way

A rung may leave out a lower one's measure: binding routes come without waves unless those gain clearly there too.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Bools, Ints
from ...clock import Clock
from .assignment import by_area, neighbours, to_nearest
from .evaluation import Evaluator, SimulatedPlan
from .params import DraftQueueParams, QueueParams
from .problem import OrderPlan, OrderProblem
from .repair import PlanRepair, saves_more
from .routing import Router
from .search import RouteSearch
from .waves import propose_waves


@dataclass(frozen=True)
class Reversible:
    """Each street's other direction, or -1 if it cannot be turned, and the streets that the planner has `offered`."""

    opposite: Ints
    offered: Bools


@dataclass(frozen=True)
class Rung:
    """The best orders that were found with the measures up to this one, and the streets that they widen."""

    measure: str
    outcome: SimulatedPlan
    widened: Bools
    is_taken: bool = False


def gains(new: SimulatedPlan, old: SimulatedPlan, share: float) -> bool:
    """Tell whether one outcome is clearly better: in the first count that differs, or else by a share of a time."""
    if (is_better := saves_more(new, old)) is not None:
        return is_better
    params, least_min = old.problem.params, old.problem.params.least_gain_min
    if old.clearance_min - new.clearance_min > max(params.last_factor * share * old.clearance_min, least_min):
        return new.ninety_min <= old.ninety_min
    return old.ninety_min - new.ninety_min > max(share * old.ninety_min, least_min)


def climb_ladder(
    problem: OrderProblem, reversible: Reversible, clock: Clock, hear: Callable[[Rung], None]
) -> list[Rung]:
    """Weigh the measures. The last rung that is taken holds the orders, and `hear` gets the best so far on the way.

    Contraflow takes hours to set up, so it is taken only on roads that were offered. Without any, it is merely weighed.
    """
    planner, none = _Planner(problem, clock), np.zeros(len(reversible.offered), dtype=bool)
    judge, params = planner.judge, problem.params
    first, assigned = to_nearest(planner.router), by_area(planner.router)
    planner.router.keep_near(first.paths, assigned.paths, judge.background.paths)
    rough = replace(judge, params=problem.tuning[DraftQueueParams]).diverting(first)
    hear(Rung("nearest", rough, none))
    clock.tick()
    nearest = judge.restarted(rough, np.zeros(len(first.home)))
    rungs, plans = [Rung("nearest", planner.repair(nearest, is_planned=False), none, True)], [nearest]

    def weigh(
        measure: str, outcome: SimulatedPlan, share: float, widened: Bools = none, *, allowed: bool = True
    ) -> None:
        best = next(rung.outcome for rung in reversed(rungs) if rung.is_taken)
        allowed &= outcome.counts <= rungs[0].outcome.counts  # small losses must not add up to worse than no plan
        rungs.append(Rung(measure, outcome, widened, allowed and gains(outcome, best, share)))
        if rungs[-1].is_taken:
            hear(rungs[-1])

    routed = planner.route(assigned)
    if planner.has_time(2):
        plans.append(judge.diverting(routed.ordered_flows))
        told = planner.or_repaired(planner.repair(plans[-1]))
        weigh("shelter", told, params.least_gain)
        if waved := planner.stagger(planner.best(plans)):
            weigh("waves", planner.repair(waved), params.least_gain)
    weigh("routes", planner.finish(routed), params.least_gain if problem.allow_forks else params.least_gain_staffed)
    if len(routed.flow) + reversible.offered.any() and planner.has_time(1):
        turned, widened = _contraflow(planner, routed, reversible)
        if widened.any():
            weigh("contraflow", turned, params.least_gain, widened, allowed=bool(reversible.offered.any()))
    return rungs


class _Planner:
    """Proposes and judges plans on one set of streets."""

    def __init__(self, problem: OrderProblem, clock: Clock) -> None:
        self.problem, self.clock, self.router = problem, clock, Router(problem)
        self.judge = Evaluator(self.router, neighbours(self.router), problem.tuning[QueueParams], clock.tick)
        self.repair = PlanRepair(self.judge, self.has_time)

    def has_time(self, simulations: int) -> bool:
        """Tell whether so many more simulations fit into the time that is left."""
        if self.clock.left() > simulations * self.judge.longest_s:
            return True
        self.clock.overdue()
        return False

    def best(self, outcomes: Iterable[SimulatedPlan]) -> SimulatedPlan:
        """Return the best of some outcomes, and the first of equals."""
        return min(outcomes, key=lambda outcome: (outcome.counts, outcome.ninety_min))

    def route(self, plan: OrderPlan) -> SimulatedPlan:
        """Search from a first plan for destinations and binding routes, and return the best that was simulated."""
        background, proposals = self.judge.background, [plan]
        if len(plan.home) and self.has_time(2):
            load = self.problem.streets.loads(background.paths, background.people)
            proposals = RouteSearch(self.router, plan, load).propose(self.clock)
        return self.best(self.judge.bound(flows) for k, flows in enumerate(proposals) if not k or self.has_time(4))

    def stagger(self, outcome: SimulatedPlan) -> SimulatedPlan | None:
        """Return the best of a plan's proposals with waves, if there is any."""
        found = [self.judge.restarted(outcome, start) for start in propose_waves(outcome) if self.has_time(2)]
        return self.best(found) if found else None

    def or_repaired(self, outcome: SimulatedPlan) -> SimulatedPlan:
        """Return an outcome, or the repaired assignment by area if that saves more.

        To spare a group its losses the search moves all of it, where the repair moves only as many as are lost.
        """
        if not (outcome.problem.streets.is_timed and any(outcome.counts) and self.has_time(4)):
            return outcome
        first = by_area(self.router.posed_anew(outcome.problem, binding=outcome.binding))
        other = self.repair((self.judge.bound if outcome.binding else self.judge.diverting)(first))
        return other if saves_more(other, outcome) else outcome

    def finish(self, outcome: SimulatedPlan) -> SimulatedPlan:
        """Repair a plan, with waves if they gain clearly."""
        waved, outcome = self.stagger(outcome), self.repair(outcome)
        waved = waved and self.repair(waved)
        return self.or_repaired(waved if waved and gains(waved, outcome, self.problem.params.least_gain) else outcome)


def _contraflow(planner: _Planner, routed: SimulatedPlan, reversible: Reversible) -> tuple[SimulatedPlan, Bools]:
    """Return the outcome with some streets widened by their other direction's lanes, and those streets.

    Offered roads first get all their lanes in both directions at once, and then go to the busier one. If none is
    offered, the routes stay, and their bottlenecks are widened wherever nobody comes the other way.
    """
    problem, params, opposite = routed.problem, routed.problem.params, reversible.opposite
    streets, is_offered = problem.streets, reversible.offered.any()

    def on(widened: Bools) -> _Planner:
        return _Planner(replace(problem, streets=streets.turned(widened, opposite)), planner.clock)

    def solve(widened: Bools) -> SimulatedPlan:
        other = on(widened)
        return other.route(by_area(other.router))

    guide = solve(reversible.offered) if is_offered else routed
    load = guide.load
    busy_min = np.divide(load, streets.per_min, out=np.where(load > 0, np.inf, 0), where=streets.per_min > 0)
    if is_offered:
        widened = reversible.offered & (load > load[opposite])
        needless = widened & (load[opposite] > 0) & (busy_min < params.bottleneck_share * guide.ninety_min)
        widened &= ~needless
        if not widened.any():
            return routed, widened
        outcome = on(widened).finish(solve(widened))
        return outcome, widened & (outcome.load > 0)
    widened = (opposite >= 0) & (load[opposite] == 0) & (busy_min > params.bottleneck_share * busy_min.max(initial=0))
    if not (widened.any() and routed.street_min.any()):
        return routed, np.zeros_like(widened)
    other = on(widened)
    return other.repair(other.judge.bound(routed.ordered_flows)), widened
