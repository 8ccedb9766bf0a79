"""What becomes of a plan on the road: who arrives when, and who is caught.

Drivers who are not bound to a route are shared among several, by the method of successive averages. Each further route
is the quickest under the queues that the routes before it would cause. That stops after a few rounds, and the delay
that a street can show is capped. So it stays well short of an equilibrium, as drivers do who see only the queues of the
moment and have never met this traffic before.
"""

import copy
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....arrays import Bools, Floats, Ints, offsets_of, owners_of, ranks_of, sums
from ....graph.paths import Paths
from ...clock import unheard
from ..response import ResponseCurve
from .params import QueueParams
from .problem import OrderPlan, OrderProblem
from .queues import Queues, Travellers
from .routing import Router

GOLDEN, SILVER = (5**0.5 - 1) / 2, 2**0.5 - 1  # their multiples spread evenly between 0 and 1
MOST_OF_THEM = 0.9  # plans are ranked by the minute by which this share has arrived


@dataclass(frozen=True)
class SimulatedPlan:
    """A plan's trips, of which trip i belongs to the row `flow[i]`. The rows of unasked neighbours come last."""

    problem: OrderProblem
    flows: OrderPlan
    binding: bool
    flow: Ints
    trips: Travellers
    leave_min: Floats
    arrive_min: Floats
    slack_min: Floats  # by which a trip stays ahead of the zones. Negative: it is caught
    free_slack_min: Floats  # the same on empty roads
    delay_min: Floats
    street_min: Floats  # by arc: the mean delay on it
    load: Floats  # by arc: the people who set out for it
    queues: Queues

    @property
    def grain(self) -> tuple[float, float]:
        """The minutes and the people below which the simulation tells nothing: five time steps and five platoons."""
        return self.queues.ignored_min + 5 * self.queues.step_min, 5 * self.queues.platoon

    def passages(self) -> tuple[Ints, Floats, Ints]:
        """List the street, the minute and the people of each time that an arriving trip enters a street."""
        return self.queues.passages(np.flatnonzero(self.slack_min >= 0))

    def spare_min(self) -> Floats:
        """Return by how much each trip's order could be later, if all were. Negative: it had to be earlier."""
        if not (self.ordered & ~self.arrives).any():
            return self.slack_min
        queues = copy.copy(self.queues)  # with everyone in time, nobody drops out of the queues
        queues.simulate(np.full(len(self.flow), len(self.trips.paths.arcs)), unheard)
        at_home = self.problem.homes.leave_by_min[self.flows.home[self.flow]] - self.leave_min
        return np.minimum(np.minimum(queues.follow().slack_min, at_home), self.slack_min)

    @property
    def ordered_flows(self) -> OrderPlan:
        """The plan without the neighbours."""
        return self.flows.take(self.flows.group >= 0)

    @cached_property
    def ordered(self) -> Bools:
        """Which trips follow an order."""
        return self.flows.group[self.flow] >= 0

    @cached_property
    def arrives(self) -> Bools:
        """Which of those reach their destination."""
        return self.ordered & (self.slack_min >= 0)

    @cached_property
    def arrived(self) -> Ints:
        """The people of each row who do."""
        return sums(self.flow, self.trips.people * self.arrives, len(self.flows.home)).astype(np.int64)

    @property
    def sheltered(self) -> int:
        """The people who reach a roof."""
        return int(self.arrived[self.problem.destinations.has_roof[self.flows.destination]].sum())

    @cached_property
    def counts(self) -> tuple[int, int, int, int]:
        """The people caught, the endangered without a roof, those in a last resort, and the others without a roof."""
        homes, goals, flows = self.problem.homes, self.problem.destinations, self.flows
        people, is_ordered = homes.people * (homes.area >= 0), flows.group >= 0
        stay = people - sums(flows.home, flows.people * is_ordered, len(people))
        caught = stay[homes.endangered].sum() + (flows.people - self.arrived)[is_ordered].sum()
        marooned = goals.last_resort[flows.destination] & ~homes.marooned[flows.home]
        roofless = self.arrived[~goals.has_roof[flows.destination]].sum()
        return int(caught), int(roofless), int(self.arrived[marooned].sum()), int(stay[~homes.endangered].sum())

    @cached_property
    def ninety_min(self) -> float:
        """When nine tenths of those who arrive have done so."""
        minutes, people = self.arrive_min[self.arrives], self.trips.people[self.arrives]
        return float(np.quantile(minutes, MOST_OF_THEM, weights=people, method="inverted_cdf")) if people.sum() else 0.0

    @property
    def clearance_min(self) -> float:
        """When the last of them has."""
        return float(self.arrive_min[self.arrives].max(initial=0))


@dataclass
class Evaluator:
    """Judges plans for one problem, on roads that the `background` of unasked neighbours uses too."""

    router: Router
    background: OrderPlan
    params: QueueParams
    tick: Callable[[], None]
    longest_s: float = 0.0  # that a simulation has taken so far

    def bound(self, flows: OrderPlan) -> SimulatedPlan:
        """Judge a plan whose drivers keep to their rows' paths."""
        flows += self.background
        return self.simulate(flows, True, *self.trips_of(flows))

    def diverting(self, flows: OrderPlan) -> SimulatedPlan:
        """Judge a plan whose drivers know only where to go."""
        router, params, streets = self.router, self.params, self.router.problem.streets
        flows = replace(flows, paths=router.quickest.trace(flows.home, flows.destination))
        flows += self.background
        # People who set off together still pass a bottleneck apart, as far as their trips differ in length.
        trip_min = flows.paths.total(streets.time_min)
        apart_min = (12 * np.cov(trip_min, fweights=flows.people, ddof=0)) ** 0.5 if flows.people.any() else 0
        spread_min = np.hypot(_quickest_spread_min(router.problem.response), apart_min)
        found, load = [flows.paths], streets.loads(flows.paths, flows.people)
        most_min = params.slowest * streets.time_min + params.point_delay_min * streets.is_narrow
        for _ in range(params.diversions):
            self.tick()
            queue_min = [(busy_min - spread_min).clip(0) for busy_min in streets.busy_min(load)]
            if not (longest_min := max(own.max(initial=0) for own in queue_min)):
                break
            on_street, at_place = (params.delay_weight * own**2 / longest_min for own in queue_min)
            delay_min = on_street[streets.street] + at_place[streets.place[streets.head]] * np.isfinite(streets.heading)
            trees = router.trees(streets.time_min + np.minimum(delay_min, most_min))
            found.append(trees.trace(flows.home, flows.destination))
            load = load + (streets.loads(found[-1], flows.people) - load) / len(found)
        flow, trips, leave_min = self.trips_of(flows)
        path = (np.arange(len(flow)) * SILVER % 1 * len(found)).astype(np.int64) * len(flows.home) + flow
        return self.simulate(flows, False, flow, replace(trips, path=path, paths=Paths.joined(*found)), leave_min)

    def trips_of(self, flows: OrderPlan) -> tuple[Ints, Travellers, Floats]:
        """Divide each row into trips along the response curve. Return their rows, the trips, and when they set off."""
        problem = self.router.problem
        size = max(int(np.ceil(problem.homes.people.sum() / self.params.most_trips)), 1)
        counts = -(-flows.people // size)
        flow = owners_of(offsets_of(counts))
        rank, count, people = ranks_of(flow), counts[flow], flows.people[flow]
        # Each home samples the curve at its own phase, so that many small homes together follow the whole curve.
        share = (rank + (0.5 + flows.home[flow] * GOLDEN) % 1) / count
        leave_min = flows.start_min[flow] + problem.response.minute_of(share)
        people = (rank + 1) * people // count - rank * people // count
        enter_min = leave_min + problem.homes.walk_min[flows.home[flow]]
        return flow, Travellers(people, enter_min, flow, flows.paths), leave_min

    def restarted(self, outcome: SimulatedPlan, start_min: Floats) -> SimulatedPlan:
        """Judge a plan in which all start at once again, with these starts by group. Drivers keep their paths."""
        flows, trips = replace(outcome.flows, start_min=np.append(start_min, 0)[outcome.flows.group]), outcome.trips
        later = flows.start_min[outcome.flow]
        trips = replace(trips, enter_min=trips.enter_min + later)
        return self.simulate(flows, outcome.binding, outcome.flow, trips, outcome.leave_min + later)

    def simulate(
        self, flows: OrderPlan, binding: bool, flow: Ints, trips: Travellers, leave_min: Floats
    ) -> SimulatedPlan:
        """Simulate the trips. Whoever is caught goes no farther, so if queues catch anyone it is done once more."""
        problem, began = self.router.problem, time.monotonic()
        queues = Queues(problem.streets, trips, _quickest_spread_min(problem.response), self.params, problem.seed)
        at_home = problem.homes.leave_by_min[flows.home[flow]] - leave_min
        delays = queues.follow()
        free_slack_min = np.minimum(delays.slack_min, at_home)
        lost_min, stages = free_slack_min.clip(max=0), delays.stages * (at_home >= 0)
        for _ in range(2):
            queues.simulate(stages, self.tick)
            delays, before = queues.follow(), lost_min < 0
            lost_min, stages = np.minimum(lost_min, delays.slack_min), np.minimum(stages, delays.stages)
            if (before == (lost_min < 0)).all():
                break
        slack_min = np.where(lost_min < 0, lost_min, np.minimum(delays.slack_min, at_home))
        trip_min = trips.paths.total(problem.streets.time_min)[trips.path]
        arrive_min = trips.enter_min + trip_min + delays.delay_min
        self.longest_s = max(self.longest_s, time.monotonic() - began)
        times = leave_min, arrive_min, slack_min, free_slack_min, delays.delay_min
        return SimulatedPlan(problem, flows, binding, flow, trips, *times, delays.street_min, queues.load, queues)


def _quickest_spread_min(response: ResponseCurve) -> float:
    """Return how long all would take to set off at the curve's highest rate."""
    rises = np.diff(response.shares)
    return float((np.diff(response.minutes)[rises > 0] / rises[rises > 0]).min())
