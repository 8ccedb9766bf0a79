"""Mending a simulated plan that loses people or leaves room empty, by ruin and recreate with the simulation as judge.

The static model knows neither whom the queues keep in a zone, nor how much room the caught leave unused. A step takes
some people out of the plan and assigns them again, to the room that is left and under the delays that were met:

    give way    those in no danger stay home, if they share a closing road with endangered people who do not get through
    rescue      as many of a group as the queues lose take another route or destination, or stay if they are safe
    fill        those without a roof get the room that stays empty

Everyone keeps the minute at which they set off, so that two simulations differ by the step alone. An order cannot pick
the early or the late, so a part of a home is taken evenly from its whole response curve.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....arrays import Bools, Floats, Ints, sums
from ....graph.paths import Paths
from .assignment import by_area, to_nearest
from .evaluation import SILVER, Evaluator, SimulatedPlan
from .problem import OrderPlan
from .queues import Travellers
from .routing import Router

# Each attempt has a multiple of the mean delays, which is 2 for the end of a queue, and a share of the people to move.
# A rescue that counts no delays leaves out the destinations on whose way people are lost.
RESCUES = ((2.0, 1.0), (2.0, 0.4), (0.0, 1.0), (0.5, 1.0), (0.0, 0.4), (1.0, 0.2))
FILLS = ((0.0, 1.0), (2.0, 0.9), (0.0, 0.5), (0.0, 0.2))


def saves_more(new: SimulatedPlan, old: SimulatedPlan) -> bool | None:
    """Tell whether one outcome is better in the first count that clearly differs: None if none does."""
    for ours, theirs in zip(new.counts, old.counts, strict=True):
        if abs(ours - theirs) > old.problem.params.count_tolerance * min(ours, theirs):
            return ours < theirs
    return None


def room_left(outcome: SimulatedPlan) -> Ints:
    """Return the room of each destination that those who arrive leave empty. Negative: too many arrive."""
    room = outcome.problem.destinations.room
    return room - sums(outcome.flows.destination, outcome.arrived, len(room)).astype(np.int64)


@dataclass(frozen=True)
class PlanRepair:
    """Improves the plans that one `judge` simulated, as long as it `has_time` for so many more simulations."""

    judge: Evaluator
    has_time: Callable[[int], bool]

    def __call__(self, outcome: SimulatedPlan, *, is_planned: bool = True) -> SimulatedPlan:
        """Return the best that was found. With no plan nobody is rescued, but people find the room that is free."""
        if is_planned:
            outcome = self._try(outcome, self._give_way, ((0.0, 1.0),))
            outcome = self._try(outcome, self._rescue, RESCUES)
        fill = partial(self._fill, is_planned=is_planned)
        outcome = self._try(outcome, fill, FILLS)
        # Room that the endangered cannot reach through the queues is free for the others.
        return self._try(outcome, partial(fill, from_ground=False), FILLS) if all(outcome.counts[1::2]) else outcome

    def _try(
        self, best: SimulatedPlan, step: Callable[..., SimulatedPlan | None], attempts: tuple[tuple[float, float], ...]
    ) -> SimulatedPlan:
        """Repeat each attempt for as long as it gains."""
        params, untried = best.problem.params, list(attempts)
        for _ in range(np.clip(params.repair_work // max(len(best.trips.paths.arcs), 1), *params.repairs)):
            while untried and not (found := step(best, *untried[0])):
                untried.pop(0)
            if not (untried and found):
                break
            if (room_left(found) >= 0).all() and saves_more(found, best):
                best = found
            else:
                untried.pop(0)
        return best

    def _give_way(self, outcome: SimulatedPlan, *_: float) -> SimulatedPlan | None:
        paths, streets, flows = outcome.trips.paths, outcome.problem.streets, outcome.flows
        endangered = outcome.problem.homes.endangered[flows.home[outcome.flow]]
        lost = sums(outcome.trips.path, outcome.trips.people * (_queued_too_long(outcome) & endangered), len(paths))
        is_needed = (streets.loads(paths, lost) > 0) & np.isfinite(streets.closes_min)
        competes = sums(paths.owner, is_needed[streets.street[paths.arcs]], len(paths)) > 0
        stays = np.isin(outcome.flow, outcome.flow[outcome.ordered & ~endangered & competes[outcome.trips.path]])
        if not (stays.any() and self.has_time(2)):
            return None
        return self._moved(outcome, np.where(stays, -1, outcome.flow), flows.take(flows.home[:0]))

    def _rescue(self, outcome: SimulatedPlan, delays: float, share: float) -> SimulatedPlan | None:
        """Move whole homes where a group has several, and first those that lose most."""
        flows, people, is_lost = outcome.flows, outcome.trips.people, _queued_too_long(outcome)
        counts = is_lost | outcome.arrives
        lost, able = (sums(outcome.flow, people * which, len(flows.home)) for which in (is_lost, counts))
        wanted, order = np.ceil(share * sums(flows.group + 1, lost, 1)), np.lexsort((-lost / able.clip(1), flows.group))
        moving = np.clip(wanted[flows.group + 1] - _before(flows.group, able, order), 0, able).astype(np.int64)
        freed = sums(flows.destination, np.minimum(moving, outcome.arrived), len(outcome.problem.destinations.room))
        room = room_left(outcome) + freed.astype(np.int64) * outcome.binding
        room[flows.destination[lost > 0]] *= bool(delays)
        return self._assigned(outcome, moving, counts, 0 * outcome.problem.homes.people, room, delays, by_area)

    def _fill(
        self, outcome: SimulatedPlan, delays: float, share: float, *, is_planned: bool, from_ground: bool = True
    ) -> SimulatedPlan | None:
        flows, homes, goals = outcome.flows, outcome.problem.homes, outcome.problem.destinations
        free = room_left(outcome).clip(max=outcome.counts[1] + outcome.counts[3])
        room = np.where(goals.has_roof, np.ceil(share * free).astype(np.int64), goals.room)
        if not room[goals.has_roof].any():
            return None
        may_go = (homes.area >= 0) & np.isfinite(self.judge.router.quickest.cost[:, room > 0]).any(axis=1)
        at_home = (homes.people - sums(flows.home, flows.people, len(homes.people)).astype(np.int64)) * may_go
        roofless = outcome.arrived * ~goals.has_roof[flows.destination] * from_ground
        assign = by_area if is_planned else to_nearest
        return self._assigned(outcome, roofless, outcome.arrives, at_home, room, delays, assign, to_roof=True)

    def _assigned(
        self,
        outcome: SimulatedPlan,
        moving: Ints,
        counts: Bools,
        at_home: Ints,
        room: Ints,
        delays: float,
        assign: Callable[[Router], OrderPlan],
        *,
        to_roof: bool = False,
    ) -> SimulatedPlan | None:
        """Assign so many people of each row again, and some of each home who had no order. None if nothing changes.

        A row's people are counted among the trips that `counts` marks. The others move along with them.
        """
        problem, flows, router = outcome.problem, outcome.flows, self.judge.router
        row = np.append(np.flatnonzero(moving), np.full(np.count_nonzero(at_home), -1))
        home = np.append(flows.home[moving > 0], np.flatnonzero(at_home))
        if not (len(home) and self.has_time(2)):
            return None
        homes = replace(problem.homes.take(home), people=np.append(moving[moving > 0], at_home[at_home > 0]))
        delay_min, people = outcome.street_min[problem.streets.street], outcome.trips.people
        if outcome.binding and people.any():
            fork_min = problem.params.fork_delay_share * np.average(outcome.delay_min, weights=people)
            delay_min += fork_min * problem.streets.would_fork(outcome.load)
        time_min = problem.streets.time_min + delays * delay_min
        streets, goals = replace(problem.streets, time_min=time_min), replace(problem.destinations, room=room)
        rest = replace(problem, streets=streets, homes=homes, destinations=goals)
        new = assign(router.posed_anew(rest, binding=outcome.binding))
        stay = (homes.people - sums(new.home, new.people, len(home))) * (~homes.endangered & (row >= 0))

        was = row[new.home]
        new = replace(new, home=home[new.home], start_min=np.append(flows.start_min, 0)[was])
        changes = (was < 0) | (new.destination != np.append(flows.destination, -1)[was])
        if outcome.binding:
            changes |= _path_hashes(new.paths) != np.append(_path_hashes(flows.paths), 0)[was]
        else:
            new = replace(new, paths=router.quickest.trace(new.home, new.destination))
        changes &= goals.has_roof[new.destination] | (not to_roof)
        new, was = new.take(changes), was[changes]

        flow, people = outcome.flow.copy(), outcome.trips.people * counts
        mixed = np.lexsort((np.arange(len(flow)) * SILVER % 1, flow))
        own = np.split(mixed, np.bincount(flow).cumsum())
        stays, targets = np.flatnonzero(stay), len(flows.home) + np.arange(len(was))
        parts = np.append(was, row[stays]), np.append(new.people, stay[stays]), np.append(targets, 0 * stays - 1)
        for old, count, to in zip(*parts, strict=True):
            if old >= 0:
                taken, own[old] = np.split(own[old], [np.searchsorted(people[own[old]].cumsum(), count, "right")])
                flow[taken] = to
        is_new = was < 0
        return self._moved(outcome, flow, new, is_new) if is_new.any() or (flow != outcome.flow).any() else None

    def _moved(self, outcome: SimulatedPlan, flow: Ints, new: OrderPlan, is_new: Bools | None = None) -> SimulatedPlan:
        """Judge the trips in other rows: -1 stays home. The `new` rows follow the old, and some have no trips yet."""
        trips, count, homes = outcome.trips, len(outcome.flows.home), outcome.problem.homes
        fresh, goes = np.flatnonzero(False if is_new is None else is_new), flow >= 0
        more_flow, more, more_min = self.judge.trips_of(new.take(fresh))
        more_flow = count + fresh[more_flow]
        path = np.append(trips.path[goes], more_flow)
        flow, leave_min = np.append(flow[goes], more_flow), np.append(outcome.leave_min[goes], more_min)
        path = np.where(flow < count, path, len(trips.paths) + flow - count)
        people, enter_min = np.append(trips.people[goes], more.people), np.append(trips.enter_min[goes], more.enter_min)

        flows = outcome.flows + new
        alike = np.column_stack(
            [flows.home, flows.destination, flows.start_min, _path_hashes(flows.paths) * outcome.binding]
        )
        _, first, same = np.unique(alike, axis=0, return_index=True, return_inverse=True)
        rows, flow = np.unique(first[same.ravel()][flow], return_inverse=True)
        flows = flows.take(rows)
        keys = np.column_stack(
            [homes.area[flows.home], homes.endangered[flows.home], flows.destination, flows.start_min]
        )
        group = np.where(flows.group < 0, -1, np.unique(keys, axis=0, return_inverse=True)[1].ravel())
        flows = replace(flows, people=sums(flow, people, 0).astype(np.int64), group=group)
        trips = Travellers(people, enter_min, path, trips.paths + new.paths)
        return self.judge.simulate(flows, outcome.binding, flow, trips, leave_min)


def _queued_too_long(outcome: SimulatedPlan) -> Bools:
    """Tell which ordered trips are caught, although they would get through on empty roads."""
    return outcome.ordered & ~outcome.arrives & (outcome.free_slack_min >= 0)


def _before(group: Ints, values: Floats, order: Ints) -> Floats:
    """Add up the values that come before each in its group, given an order that lists the groups ascending."""
    so_far = np.append(0, values[order].cumsum())
    return np.asarray((so_far[:-1] - so_far[np.searchsorted(group[order], group[order])])[order.argsort()])


def _path_hashes(paths: Paths) -> Ints:
    """Return a number for each path that tells it from others between the same ends."""
    return np.add.reduceat(paths.arcs**2, paths.offsets[:-1]) if len(paths) else paths.arcs
