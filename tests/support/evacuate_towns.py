"""Seeded evacuations on links of whole minutes, with their time-expanded optimum. Nothing here uses the engine."""

import itertools
import random

import networkx as nx
import numpy as np
from scipy import optimize, sparse
from scipy.sparse import csgraph

from towns import mark, road, zone

STEPS = 32  # the optimum is found to this fraction of a minute


class EvacuationTown:
    """A grid with one-way and parallel streets. Odd seeds are short of room; the crowds range from few to many."""

    def __init__(self, seed, size=4, origins=4, shelters=3):
        rng = random.Random(seed)
        self.xy = {i * size + j: (i * 300, j * 300) for i in range(size) for j in range(size)}
        pairs = [(n, n + 1) for n in self.xy if n % size < size - 1]
        pairs += [(n, n + size) for n in self.xy if n + size in self.xy]
        self.straight = len(pairs)
        while True:
            # From, to, one-way, minutes, people a minute.
            self.links = [
                (*rng.sample(pair, 2), rng.random() < 0.3, rng.randint(1, 4), rng.choice([5, 10, 20, 30]))
                for pair in pairs + rng.sample(pairs, 2)
            ]
            if nx.is_strongly_connected(nx.DiGraph([arc[:2] for arc in self.arcs()])):
                break
        places, crowd = rng.sample(list(self.xy), origins + shelters), rng.choice([60, 200, 500])
        self.people = {node: rng.randint(crowd // 5, crowd) for node in places[:origins]}
        share = sum(self.people.values()) / shelters * (0.9 if seed % 2 else 1.6)
        self.room = {node: round(share * rng.uniform(0.6, 1.4)) for node in places[origins:]}

    def arcs(self, contraflow=()):
        """A link with contraflow gets all its lanes in both directions, which no real plan can beat."""
        for i, (a, b, oneway, time, rate) in enumerate(self.links):
            lanes = rate * (2 if i in contraflow and not oneway else 1)
            yield a, b, time, lanes
            if not oneway or i in contraflow:
                yield b, a, time, lanes

    def plan(self, make_plan, status=None, **marks):
        roads = []
        for i, (a, b, oneway, time, rate) in enumerate(self.links):
            (ax, ay), (bx, by) = self.xy[a], self.xy[b]
            bend = [((ax + bx) / 2 + i, (ay + by) / 2 + i)] if i >= self.straight else []
            values = {"oneway": int(oneway), "time_min": time, "capacity_vph": rate * 30, "name": f"Link {i}"}
            roads.append(road((ax, ay), *bend, (bx, by), **values))
        return make_plan(
            roads,
            evacuees=[mark(*self.xy[node], name=str(node), people=n) for node, n in self.people.items()],
            shelters=[
                mark(*self.xy[node], name=str(node), capacity=n, status=(status or {}).get(node), refuge=1)
                for node, n in self.room.items()
            ],
            **marks,
        )

    def closes(self, node):
        return np.inf

    def fields(self):
        """The town as the arrays of the engine's `EvacuationProblem`. An arc is wet for half its length at each end."""
        tail, head, time, rate = np.array(list(self.arcs())).T
        closes = [min(self.closes(a) + minutes / 2, self.closes(b)) for a, b, minutes, _ in self.arcs()]
        return {
            "node_count": len(self.xy),
            "tail": tail,
            "head": head,
            "time_min": time.astype(float),
            "per_min": rate.astype(float),
            "origin_node": np.array(list(self.people)),
            "origin_walk_min": np.zeros(len(self.people)),
            "people": np.array(list(self.people.values())),
            "shelter_node": np.array(list(self.room)),
            "shelter_walk_min": np.zeros(len(self.room)),
            "room": np.array(list(self.room.values())),
            "closes_min": np.array([*closes, *map(self.closes, [*self.people, *self.room])]),
        }

    def sheltered(self, steps, opened, contraflow=()):
        """The most who arrive in `steps / STEPS` minutes, waiting allowed. Cutting each minute at the horizon's
        fraction makes the expansion exact in continuous time."""
        whole, part = divmod(steps, STEPS)
        lengths = [part, STEPS - part] * whole + [part]
        count, arcs = len(self.xy), list(self.arcs(contraflow))
        start, end = count * (len(lengths) + 1), count * (len(lengths) + 1) + 1
        edges = [(start, node, people * STEPS) for node, people in self.people.items()]
        edges += [(len(lengths) * count + node, end, self.room[node] * STEPS) for node in opened]
        for k, length in enumerate(lengths):
            edges += [(k * count + node, (k + 1) * count + node, 10**7) for node in self.xy]
            edges += [
                (k * count + a, (k + 2 * time) * count + b, rate * length)
                for a, b, time, rate in arcs
                if k + 2 * time < len(lengths)
            ]
        tail, head, most = np.array(edges, dtype=np.int32).T
        matrix = sparse.csr_array((most, (tail, head)), shape=(end + 1, end + 1))
        return csgraph.maximum_flow(matrix, start, end).flow_value / STEPS

    def optimum(self, opened=None, contraflow=()):
        """Return how many can be sheltered, and the least clearance rounded up to a step."""
        opened = list(self.room) if opened is None else opened
        most = min(sum(self.people.values()), sum(self.room[node] for node in opened))
        low, high = 0, 8 * STEPS
        while self.sheltered(high, opened, contraflow) < most:
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.sheltered(middle, opened, contraflow) < most else (low, middle)
        return most, high / STEPS


class FloodedTown(EvacuationTown):
    """The water comes from the west in three fronts, each halfway along a block. Every shelter is a refuge."""

    STEPS = 2  # to a minute. Links, half links and fronts all fall on steps, so the number sheltered is exact

    def __init__(self, seed, **size):
        super().__init__(seed, **size)
        rng = random.Random(-seed)
        self.links = self.links[: self.straight]
        first = rng.randint(3, 12)
        self.fronts = {150 + 300 * i: first + i * rng.randint(2, 3) + i for i in range(rng.randint(2, 3))}

    def plan(self, make_plan, status=None):
        # A thousandth of a minute makes up for the map projection.
        fronts = [zone(-99, -99, x, 2000, closed=1, from_min=minute + 0.001) for x, minute in self.fronts.items()]
        return super().plan(make_plan, status, hazards=fronts)

    def closes(self, node):
        return min((minute for x, minute in self.fronts.items() if self.xy[node][0] < x), default=np.inf)

    def sheltered(self, steps, opened, contraflow=(), waiting=False):
        """The most who arrive within so many steps. They wait at home, and with `waiting` at any dry junction too."""
        count, per = len(self.xy), self.STEPS
        home, shelter, start = count * steps, count * (steps + 1), count * (steps + 2)
        edges = [(start, home + node, people * per) for node, people in self.people.items()]
        edges += [(shelter + node, start + 1, self.room[node] * per) for node in opened]
        for k in range(steps):
            dry = [node for node in self.xy if (k + 1) / per <= self.closes(node)]
            edges += [(home + node, k * count + node, 10**7) for node in dry if node in self.people]
            edges += [(k * count + node, shelter + node, 10**7) for node in dry if node in opened]
            edges += [((k - 1) * count + node, k * count + node, 10**7) for node in dry if waiting and k]
            edges += [
                (k * count + a, (k + time * per) * count + b, rate)
                for a, b, time, rate in self.arcs(contraflow)
                if k + time * per < steps and (k + 1) / per <= min(self.closes(a) - time / 2, self.closes(b) - time)
            ]
        tail, head, most = np.array(edges, dtype=np.int32).T
        matrix = sparse.csr_array((most, (tail, head)), shape=(start + 2, start + 2))
        return csgraph.maximum_flow(matrix, start, start + 1).flow_value / per

    def most(self, opened=None, **rules):
        """Return how many can be sheltered, given all the time that anyone could need."""
        steps = self.STEPS * (40 + sum(self.people.values()) // 5)  # the narrowest street passes 5 a minute
        return int(self.sheltered(steps, opened or list(self.room), **rules))

    def earliest(self, people, opened=None, **rules):
        """Return the least time in which so many can be sheltered, rounded up to a step."""
        opened, low, high = opened or list(self.room), 0, 16 * self.STEPS
        while self.sheltered(high, opened, **rules) < people:
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.sheltered(middle, opened, **rules) < people else (low, middle)
        return high / self.STEPS

    def most_without_circling(self, opened=None, contraflow=()):
        """The most on routes that never come back to a junction: a linear programme over all of them and all steps."""
        per, arcs, columns = self.STEPS, list(self.arcs(contraflow)), []
        streets = nx.DiGraph([(a, b, {"time": time, "rate": rate}) for a, b, time, rate in arcs])
        for origin, shelter in itertools.product(self.people, opened or self.room):
            ends, trips = {("people", origin): self.people[origin], ("room", shelter): self.room[shelter]}, []
            for path in nx.all_simple_paths(streets, origin, shelter):
                clock, last, steps = 0, np.inf, []
                for a, b in itertools.pairwise(path):
                    time = streets[a][b]["time"]
                    last = min(last, self.closes(a) - clock - time / 2, self.closes(b) - clock - time)
                    steps.append((a, b, clock * per))
                    clock += time
                trips.append((last, steps))
            if any(last == np.inf for last, _ in trips):
                columns.append(ends)  # they can go when the roads are empty
                continue
            for last, steps in trips:
                for k in range(round(last * per)):
                    columns.append(ends | {(a, b, k + lag): streets[a][b]["rate"] / per for a, b, lag in steps})
        limits = {row: limit for column in columns for row, limit in column.items()}
        number = {row: i for i, row in enumerate(limits)}
        cells = np.array([(number[row], j) for j, column in enumerate(columns) for row in column]).T
        matrix = sparse.csr_array((np.ones(cells.shape[1]), cells))
        return -optimize.linprog(-np.ones(len(columns)), matrix, list(limits.values())).fun
