"""The delays of a set of trips on fixed paths, from UXsim.

UXsim (Seo, 2025) moves platoons by Newell's car-following rule, which is the kinematic-wave model: a queue takes up
road, and spills back over junctions. It is given only the streets in use. Successive streets between which nobody joins
or leaves are one link, and each link with a home has a feeder in which its people wait for a gap.

The simulator's times are not used as they are, since it rounds each link up to a time step and knows only whole
platoons. Each link's cumulative counts tell how long a queue holds whoever enters it at any moment. `Queues.follow`
adds those delays to each trip's true time on empty roads.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....arrays import Bools, Floats, Ints, group_min, offsets_of, ranges, sums
from ....graph.paths import Paths
from ...uxsim import load_uxsim
from .params import QueueParams
from .problem import NARROWER, TrafficGraph

LEAD_STEPS = 20  # before minute 0, since UXsim's links start with their capacity used up
LINK_M = 1000.0  # every link has this length in UXsim. Its speed and density are scaled to fit
MIXING = 3**0.5 - 1  # its multiples spread evenly between 0 and 1
KEYS = 2**40  # more than there are time steps


@dataclass(frozen=True)
class Travellers:
    """People who reach the road together, and follow one of `paths`."""

    people: Ints
    enter_min: Floats
    path: Ints
    paths: Paths


@dataclass(frozen=True)
class QueueDelays:
    """What the queues do to some trips."""

    delay_min: Floats
    slack_min: Floats  # the least time by which a trip is ahead of a closing road. Negative: it is caught
    stages: Ints  # the links that a trip enters, up to the one on which it is caught
    street_min: Floats  # by arc: the mean delay on it


class Queues:
    """The links that some trips use. A path is a list of stages: its feeder, and then its links."""

    def __init__(
        self, streets: TrafficGraph, trips: Travellers, spread_min: float, params: QueueParams, seed: int
    ) -> None:
        """Lay the links out. People set off no faster than if they all did so evenly over `spread_min`."""
        self.streets, self.trips, self.params, self.seed = streets, trips, params, seed
        paths = trips.paths
        self._people = sums(trips.path, trips.people, len(paths))
        self.load = streets.loads(paths, self._people)
        busy_min = streets.full_min(self.load)
        longest_min = float(busy_min.max(initial=0))
        trip_min = paths.total(streets.time_min)[trips.path].max(initial=0)
        self._lasts_min = float(max(longest_min, trip_min) + trips.enter_min.max(initial=0))

        # Streets that pass all their traffic within `ignored_min` may be left out, but those that close soon last.
        urgency = np.maximum(1, self._lasts_min / streets.closes_min.clip(params.shortest_queue_min))
        is_free = longest_min <= max(params.shortest_queue_min, spread_min)
        least_min = np.inf if is_free else 0.0
        while self._lay_out(busy_min * urgency > least_min) > params.most_junctions:
            least_min = max(1.3 * least_min, params.shortest_queue_min, longest_min / 50)
        self.ignored_min = min(least_min, longest_min)

        # A short link passes a platoon every other step, so the step fixes the platoon.
        step_min = self._lasts_min * (len(self._firsts) + len(self._fed)) / params.most_link_steps
        least = max(streets.per_vehicle, trips.people.sum() / params.most_platoons)
        self.platoon = max(least, 2 * streets.lane_per_min * step_min)
        self.step_min = self.platoon / (2 * streets.lane_per_min)

        # The last minute to reach the road, for each stage, if nothing delays the trip up to its end.
        ahead_min = streets.closes_min[paths.arcs] - paths.elapsed(streets.time_min)
        self._last_min = group_min(self._stage_of_visit, ahead_min, len(self._stage_link), np.inf)
        self._entries = self._exits = np.empty(0, dtype=np.int64)

    def _lay_out(self, is_busy: Bools) -> int:
        """Join the streets into links, from each path's first busy one to its last, and count the nodes."""
        streets, paths, count = self.streets, self.trips.paths, len(self.streets.tail)
        heavy = is_busy[streets.street[paths.arcs]] & (self._people > 0)[paths.owner]
        seen = np.append(0, heavy.cumsum())
        inside = (seen[1:] > seen[paths.offsets[paths.owner]]) & (seen[:-1] < seen[paths.offsets[paths.owner + 1]])
        visit = np.flatnonzero(inside & np.isfinite(streets.per_min[paths.arcs]))
        street, path = streets.street[paths.arcs[visit]], paths.owner[visit]
        is_first, is_last = np.diff(path, prepend=-1) > 0, np.diff(path, append=len(paths)) > 0
        before = np.where(is_first, -1, np.roll(street, 1))

        # A link goes on through a place if all who come by one street leave by the next, and no other street meets it.
        used = np.unique(street)
        start, end = streets.place[streets.tail], streets.place[streets.head]
        turns = np.unique((before + 1) * count + street)
        came, goes = turns // count - 1, turns % count
        ways_in, ways_on = np.bincount(goes, minlength=count), np.bincount(came[came >= 0], minlength=count)
        ways_on[street[is_last]] += 1
        is_alone = np.bincount(end[used], minlength=streets.node_count) == 1
        joins = (came >= 0) & (ways_in[goes] == 1) & (ways_on[came] == 1)
        joins &= (is_alone[end[came]] | np.isnan(streets.heading[came])) & (end[goes] != start[came])
        joins &= streets.closes_min[came] == streets.closes_min[goes]
        joins &= streets.per_min[goes] >= NARROWER * streets.per_min[came]
        leads = ~np.isin(street, goes[joins])
        firsts, link = np.unique(street[leads], return_inverse=True)
        self._link_of = np.full(count, -1)
        self._link_of[street] = link[leads.cumsum() - 1]
        self._firsts, self._lasts = firsts, np.empty(len(firsts), dtype=np.int64)
        is_end = np.roll(leads, -1)
        self._lasts[self._link_of[street[is_end]]] = street[is_end]
        self._fed = np.unique(self._link_of[street[is_first]])

        # The stages. Streets before a path's first link belong to its feeder, and those after its last to that one.
        begins = np.zeros(len(paths.arcs), dtype=np.int64)
        begins[visit[leads]] = 1
        self._stage_of_visit = begins.cumsum() + paths.owner
        self._offsets = offsets_of(np.bincount(path[leads], minlength=len(paths)) + 1)
        self._stage_link = np.full(self._offsets[-1], -1)
        self._stage_link[self._stage_of_visit[visit[leads]]] = link
        self._stage_link[self._offsets[path[is_first]]] = len(firsts) + np.searchsorted(
            self._fed, link[is_first[leads]]
        )
        return len(np.union1d(start[firsts], end[self._lasts]))

    def simulate(self, stages: Ints, tick: Callable[[], None]) -> None:
        """Drive the trips over their first so many stages, and keep when platoons enter and leave each link."""
        trips = self.trips
        moving = np.flatnonzero(np.minimum(stages, np.diff(self._offsets)[trips.path]) > 1)
        self._entries = self._exits = np.empty(0, dtype=np.int64)
        if not len(moving):
            return
        # Systematic sampling: list alike trips side by side, and let one of every so many people lead a platoon.
        first, path = self._offsets[trips.path[moving]], trips.path[moving]
        ends = self._stage_link[first], self._stage_link[self._offsets[path + 1] - 1]
        moving = moving[np.lexsort((trips.enter_min[moving], path, *ends))]
        people = trips.people[moving].cumsum()
        leader = moving[np.searchsorted(people, np.arange(min(self.platoon, people[-1]) / 2, people[-1], self.platoon))]
        leader = leader[np.argsort(self._take_turns(moving)[leader])]
        routes = Paths(self._stage_link, self._offsets).take(trips.path[leader])
        keep = np.arange(len(routes.arcs)) - routes.offsets[routes.owner] < stages[leader][routes.owner]
        routes = routes.where(keep)
        steps = self._step_of(trips.enter_min[leader]) - 1  # a platoon enters in the step after it sets off
        world = self._world(routes, steps)

        links, chunk, now = world.LINKS, max(round(self.params.stuck_min / self.step_min), LEAD_STEPS), 0
        left_before = np.zeros(len(links))
        while now <= steps[-1] + 1 or any(link.vehicle_count for link in links):
            tick()
            now += chunk
            if now >= world.total_timesteps:
                world.set_t_max(1.5 * now)
            world.main_loop(-1.0, now - 0.5)
            occupied = [k for k, link in enumerate(links[: len(self._firsts)]) if link.vehicle_count]
            for k in occupied:
                if (left := links[k].get_cum_departure_np()[now - 1]) == left_before[k]:
                    links[k].change_jam_density(2 * links[k].kappa)
                left_before[k] = left

        counts = [(link.get_cum_arrival_np()[:now], link.get_cum_departure_np()[:now]) for link in links]
        passed = [[np.searchsorted(curve, np.arange(pair[0][-1]) + 0.5) for curve in pair] for pair in counts]
        self._entries, self._exits = (
            np.concatenate([k * KEYS + pair[side] for k, pair in enumerate(passed)]) for side in (0, 1)
        )

    def _take_turns(self, moving: Ints) -> Ints:
        """Rank the trips by when they reach the road, and note how far back each is among those of its feeder and step.

        Those who set off together are mixed, so that no path has the road to itself first.
        """
        trips, count = self.trips, len(self.trips.people)
        key = self._stage_link[self._offsets[trips.path]] * KEYS + self._step_of(trips.enter_min)
        turn = np.lexsort((np.arange(count) * MIXING % 1, trips.enter_min)).argsort()
        order = np.lexsort((turn, key))
        so_far = np.append(0, sums(moving, trips.people[moving], count)[order].cumsum())
        first, end = (so_far[np.searchsorted(key[order], key[order], side)] for side in ("left", "right"))
        self._back = ((so_far[1:] - first) / np.maximum(end - first, 1))[order.argsort()]
        return turn

    def _step_of(self, minutes: Floats) -> Ints:
        return (minutes / self.step_min).astype(np.int64) + LEAD_STEPS

    def _world(self, routes: Paths, steps: Ints) -> Any:
        """Build UXsim's world, in units of platoons and time steps."""
        uxsim = load_uxsim()

        streets, count, used = self.streets, len(self._firsts), np.flatnonzero(self._link_of >= 0)
        per_min = group_min(self._link_of[used], streets.per_min[used], count, np.inf)
        lanes = np.ceil(per_min / streets.lane_per_min).astype(np.int64)
        storage, minutes = (sums(self._link_of[used], own[used], count) for own in (streets.storage, streets.time_min))
        storage = np.maximum(storage / self.platoon, 2.0 * lanes)
        # A link is crossed quickly enough for its capacity, and not its speed, to limit the flow.
        crossing = np.clip(np.round(minutes / self.step_min), 1, np.ceil(storage / lanes) - 1).astype(np.int64)
        self._crossing = np.append(crossing, np.ones(len(self._fed), dtype=np.int64))
        per_step = self.step_min / self.platoon
        start, end = streets.place[streets.tail[self._firsts]], streets.place[streets.head[self._lasts]]
        head = np.append(end, start[self._fed])

        # A junction passes its traffic in the minutes for which that occupies it.
        passes = np.ones(len(routes.arcs), dtype=bool)
        passes[routes.offsets[1:] - 1] = False
        link, occupies = routes.arcs[passes], streets.junction_minutes(self.load)[self._lasts]
        platoons = np.bincount(head[link], minlength=streets.node_count)
        busy = sums(head[link], np.append(occupies, np.zeros(len(self._fed)))[link], streets.node_count)
        is_shared = np.bincount(end, minlength=streets.node_count) > 1

        # The higher class goes first. Among equals the busier street gives way, as that spills back farthest.
        weight = self.params.right_of_way ** (streets.priority - 0.75 * np.sqrt(self.load / self.load.max()))

        horizon = 1.5 * (self._lasts_min / self.step_min + LEAD_STEPS)
        world = uxsim.create_world("", horizon, 1.0, 1.0, float(2**30), 0.0, 0.0, 0, self.seed, False)
        uxsim.add_node(world, "homes", 0.0, 0.0)
        for node in np.union1d(start, end).tolist():
            limit = per_step * platoons[node] / busy[node] if is_shared[node] and busy[node] else -1.0
            uxsim.add_node(world, str(node), 0.0, 0.0, flow_capacity=limit, number_of_lanes=int(abs(limit)) + 2)
        for k in range(count):
            speed, rate = LINK_M / crossing[k] * (1 + 1e-9), per_min[k] * per_step
            size = storage[k] / LINK_M, LINK_M, int(lanes[k]), float(weight[self._lasts[k]])
            uxsim.add_link(world, str(k), str(start[k]), str(end[k]), speed, *size, rate, rate, [0])
        feeder = routes.arcs[routes.offsets[:-1]]
        together, at_once = np.ones(len(head), dtype=np.int64), np.unique(feeder * KEYS + steps, return_counts=True)
        np.maximum.at(together, at_once[0] // KEYS, at_once[1])
        for k in range(count, len(head)):
            size = 1e6, LINK_M, int(together[k]), float(weight[self._firsts[self._fed[k - count]]])
            uxsim.add_link(world, str(k), "homes", str(head[k]), 2 * LINK_M, *size, 1e11, 1e11, [0])
        for step, last in zip(steps.tolist(), head[routes.arcs[routes.offsets[1:] - 1]].tolist(), strict=True):
            uxsim.add_demand(world, "homes", str(last), float(step), step + 1.0, 1.0, [])
        world.batch_enforce_routes_csr(routes.arcs.astype(np.int32), routes.offsets)
        world.instantaneous_TT_timestep_interval = 2**30  # it serves only UXsim's own choice of routes
        world.initialize_adj_matrix()
        return world

    def follow(self) -> QueueDelays:
        """Lead every trip through the queues of the last simulation: nobody overtakes whoever entered a link before."""
        trips, count = self.trips, len(self._firsts) + len(self._fed)
        first, stages = self._offsets[trips.path], np.diff(self._offsets)[trips.path]
        step, delay, slack = self._step_of(trips.enter_min), np.zeros(len(first)), np.full(len(first), np.inf)
        waited, people, going, reached = np.zeros(count), np.zeros(count), np.arange(len(first)), stages.copy()
        self._before_min = np.zeros((stages.max(initial=0), len(first)), dtype=np.float32)
        for depth in range(stages.max(initial=0)):
            going, self._before_min[depth] = going[stages[going] > depth], delay
            if len(self._entries):
                trip = going[self._stage_link[first[going] + depth] >= 0]
                link = self._stage_link[first[trip] + depth]
                ahead = np.searchsorted(self._entries, link * KEYS + step[trip], "right") - 1
                if not depth:  # a feeder takes any number in one step
                    together = ahead - np.searchsorted(self._entries, link * KEYS + step[trip])
                    ahead -= np.minimum((together + 1) * (1 - self._back[trip]), together).astype(np.int64).clip(0)
                step[trip] += self._crossing[link]
                held = (self._exits[ahead] - link * KEYS - step[trip]).clip(0) * (ahead >= 0)
                step[trip] += held
                delay[trip] += held * self.step_min
                waited += sums(link, held * self.step_min * trips.people[trip], count)
                people += sums(link, trips.people[trip], count)
            spare = self._last_min[first[going] + depth] - trips.enter_min[going] - delay[going]
            slack[going] = np.minimum(slack[going], spare)
            reached[going[spare < 0]] = reached[going[spare < 0]].clip(max=depth + 1)

        # A link's delay is shared among its streets by their room. A feeder's belongs to the street that it feeds.
        used, street_min = np.flatnonzero(self._link_of >= 0), np.zeros(len(self._link_of))
        link, links = self._link_of[used], len(self._firsts)
        mean = (waited[:links] + sums(self._fed, waited[links:], links)) / np.maximum(people[:links], 1)
        room = self.streets.storage[used] + 1e-9
        street_min[used] = mean[link] * room / sums(link, room, links)[link]
        return QueueDelays(delay, slack, reached, street_min)

    def passages(self, trip: Ints) -> tuple[Ints, Floats, Ints]:
        """List the street, the minute and the people of each time that some trips enter a street, as last followed."""
        streets, trips, paths = self.streets, self.trips, self.trips.paths
        counts = np.diff(paths.offsets)[trips.path[trip]]
        visit, trip = ranges(paths.offsets[trips.path[trip]], counts), np.repeat(trip, counts)
        on_street = np.isfinite(streets.per_min[paths.arcs])[visit]
        visit, trip = visit[on_street], trip[on_street]
        depth, free_min = self._stage_of_visit - self._offsets[paths.owner], paths.elapsed(streets.time_min)
        minute = trips.enter_min[trip] + (free_min - streets.time_min[paths.arcs])[visit]
        return streets.street[paths.arcs][visit], minute + self._before_min[depth[visit], trip], trips.people[trip]
