"""Seeded towns with capacities, and their flows worked out plainly with networkx. Nothing here uses the engine."""

import itertools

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

    def value(self, opened, horizon_min=None, *, lost=(), keeps=None, wide_connectors=False):
        """One person to a vehicle: the max flow, or by network simplex the most who arrive within the horizon."""
        graph = self.graph([*self.origins, *self.shelters])
        for _, head, edge in graph.edges(data=True):
            i = edge["link"]
            capacity = round(self.capacity[i] * (keeps[i] if keeps else 1))
            edge["capacity"] = 0 if i in lost else 10**9 if wide_connectors and head in self.shelters else capacity
            edge["weight"] = round(2 * TICKS * edge["time"]) if horizon_min else 0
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
