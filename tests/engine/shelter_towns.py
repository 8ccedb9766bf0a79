"""Seeded towns with capacities, and their flows worked out plainly with networkx. Nothing here uses the engine."""

import itertools
from collections import defaultdict

import networkx as nx
from random_towns import RandomTown

TICKS = 1000  # a minute's; link times are in hundredths and marks at twentieths of a link, so half ticks are exact


class ShelterTown(RandomTown):
    """Three evacuee points and some shelters, at junctions and along links. A third of the links are safe."""

    def __init__(self, seed, size=4, shelters=6):
        super().__init__(seed, size, blocks=seed % 3)
        rng = self.rng
        self.links = [(a, b, oneway, round(time, 2)) for a, b, oneway, time in self.links]
        self.capacity = [rng.randrange(100, 1300, 100) for _ in self.links]
        self.fail_prob = [rng.choice([0, 0.1, 0.5]) for _ in self.links]
        places = []
        while len(places) < 3 + shelters:
            if (place := self.place()) not in places:
                places.append(place)
        self.origins, self.shelters = places[:3], places[3:]

    def plan(self, make_plan, status=None):
        roads = self.roads()
        for feature, capacity, chance in zip(roads, self.capacity, self.fail_prob, strict=True):
            feature["properties"] |= {"capacity_vph": capacity, "fail_prob": chance}
        return make_plan(
            roads,
            evacuees=[self.mark(place) for place in self.origins],
            shelters=[self.mark(p, name=str(j), status=(status or {}).get(j)) for j, p in enumerate(self.shelters)],
            blocked=[self.mark(place) for place in self.blocks],
        )

    def value(self, opened, horizon_min=None, *, lost=(), keeps=None, wide_doors=False):
        """One person to a vehicle: the max flow, or by network simplex the most who arrive within the horizon."""
        stops = defaultdict(set)
        for place in [*self.origins, *self.shelters, *self.blocks]:
            if isinstance(place, tuple):
                stops[place[0]].add(place[1])
        graph = nx.MultiDiGraph()
        for i, (a, b, oneway, time) in enumerate(self.links):
            chain = [(a, 0), *(((i, at), at) for at in sorted(stops[i])), (b, 1)]
            for (u, start), (v, end) in itertools.pairwise([] if i in lost else chain):
                for tail, head in [(u, v)] if oneway else [(u, v), (v, u)]:
                    capacity = round(self.capacity[i] * (keeps[i] if keeps else 1))
                    graph.add_edge(
                        tail,
                        head,
                        capacity=10**9 if wide_doors and head in self.shelters else capacity,
                        weight=round(2 * TICKS * time * (end - start)) if horizon_min else 0,
                    )
        graph.remove_nodes_from(self.blocks)
        graph.add_edges_from(("start", place) for place in self.origins)
        graph.add_edges_from((self.shelters[j], "end") for j in opened)
        graph.add_edge("end", "start", weight=-2 * TICKS * (horizon_min or 60), capacity=10**9)
        return -nx.network_simplex(graph)[0] / (2 * TICKS * 60)

    def worst(self, opened, horizon_min, count, **changes):
        prone = [i for i, chance in enumerate(self.fail_prob) if chance]
        return min(
            self.value(opened, horizon_min, lost=lost, **changes) for lost in itertools.combinations(prone, count)
        )

    def choices(self, count, status=None):
        status = status or {}
        required = {j for j, word in status.items() if word == "required"}
        usable = [j for j in range(len(self.shelters)) if status.get(j) != "closed"]
        return [opened for opened in itertools.combinations(usable, count) if required <= set(opened)]
