"""Seeded towns with zones that arrive, and their escape worked out minute by minute on a time-expanded network.

Streets are 200 m long and are cut into steps of 50 m, each a whole number of minutes by car. Zones have their borders
between steps and close at a half minute, so whole minutes decide everything and nothing is a tie.
"""

import itertools
import random
from collections import defaultdict
from dataclasses import dataclass, field

import networkx as nx

from towns import mark, road, zone

SIZE, BLOCK_M, STEP_M, LAST_MIN = 6, 200, 50, 45
NEVER = float("inf")


@dataclass
class Town:
    roads: list = field(default_factory=list)
    marks: dict = field(default_factory=lambda: defaultdict(list))
    steps: dict = field(default_factory=lambda: defaultdict(list))  # from a spot: the next, minutes, and closing
    boxes: list = field(default_factory=list)
    safe: set = field(default_factory=set)
    people: dict = field(default_factory=dict)  # by name: the spot and the number
    sites: dict = field(default_factory=dict)  # by name: the spot and the room

    def closing(self, x, y):
        inside = (minute for (w, s, e, n), minute in self.boxes if w <= x <= e and s <= y <= n)
        return min(inside, default=NEVER)

    def gets_to(self, spot, minute, goals):
        """Tell whether someone who is at a spot at a minute can be at a goal before it closes. Waiting is allowed."""
        seen, waiting = set(), [(spot, minute)] if minute <= self.closing(*spot) else []
        while waiting:
            here, now = state = waiting.pop()
            if state in seen:
                continue
            seen.add(state)
            if here in self.safe or (here in goals and now <= self.closing(*here)):
                return True
            stay = [(here, 1, min(self.closing(*here), LAST_MIN))]
            onward = [(to, now + takes) for to, takes, closes in self.steps[here] + stay if now + takes <= closes]
            waiting += [(to, min(then, LAST_MIN + 1)) for to, then in onward]  # all later minutes are alike
        return False

    def latest(self, spot, goals):
        """Return the last whole minute to leave, or -1."""
        return next((m for m in range(LAST_MIN, -1, -1) if self.gets_to(spot, m, goals)), -1)

    def most_saved(self, ready, goals, count):
        """Try every set of sites."""
        caught = {name: at for name, at in self.people.items() if self.closing(*at[0]) < NEVER}
        caught = {name: at for name, at in caught.items() if not self.gets_to(at[0], ready, goals)}
        pairs = [(p, s) for p in caught for s in self.sites if self.gets_to(caught[p][0], ready, {self.sites[s][0]})]

        def saved(opened):
            flows = nx.DiGraph([pair for pair in pairs if pair[1] in opened])
            flows.add_nodes_from(["from", "to"])
            flows.add_edges_from(("from", name, {"capacity": people}) for name, (_, people) in caught.items())
            flows.add_edges_from((name, "to", {"capacity": self.sites[name][1] or 10**6}) for name in opened)
            return nx.maximum_flow_value(flows, "from", "to")

        return max(map(saved, itertools.combinations(self.sites, count)))


def random_town(seed):
    """Return a town, and the spots of its existing refuges."""
    draw, town = random.Random(seed), Town()
    for _ in range(4):
        west, south = (draw.randrange(-2, 3) * BLOCK_M + draw.choice((50, 100, 150)) for _ in "xy")
        box = (west, south, west + draw.randrange(2, 6) * BLOCK_M, south + draw.randrange(2, 6) * BLOCK_M)
        town.boxes.append((box, draw.randrange(6, 40) + 0.5))
        town.marks["hazards"].append(zone(*box, closed=1, from_min=town.boxes[-1][1]))
    corners = [(i * BLOCK_M, j * BLOCK_M) for i in range(SIZE) for j in range(SIZE)]
    for (x, y), (dx, dy) in itertools.product(corners, ((STEP_M, 0), (0, STEP_M))):
        spots = [(x + k * dx, y + k * dy) for k in range(5)][:: draw.choice((1, -1))]
        if max(*spots[0], *spots[-1]) >= SIZE * BLOCK_M:
            continue
        takes, one_way = draw.choice((1, 1, 2)), draw.random() < 0.25
        town.roads.append(road(spots[0], spots[-1], time_min=4 * takes, oneway=int(one_way)))
        is_blocked = draw.random() < 0.1
        if is_blocked:
            town.marks["blocked"].append(mark(x + 1.5 * dx, y + 1.5 * dy, extent="link"))
        for a, b in itertools.pairwise(spots):
            middle = (a[0] + b[0]) / 2, (a[1] + b[1]) / 2
            if (closes := town.closing(*middle)) == NEVER:
                town.safe |= {a, b}
            if not (is_blocked and middle == (x + 1.5 * dx, y + 1.5 * dy)):
                town.steps[a].append((b, takes, closes))
                town.steps[b] += [] if one_way else [(a, takes, closes)]
    for i, spot in enumerate(corners):
        town.people[f"P{i}"] = spot, draw.randrange(1, 30)
        town.marks["evacuees"].append(mark(*spot, name=f"P{i}", people=town.people[f"P{i}"][1]))
    wet = [spot for spot in corners if town.closing(*spot) < NEVER]
    places = draw.sample(wet, min(len(wet), 7))
    refuges = set(places[: seed % 2])
    town.marks["shelters"] = [mark(*spot, name="Hill", refuge=1) for spot in refuges]
    for i, spot in enumerate(places[1:]):
        town.sites[f"S{i}"] = spot, draw.choice((None, 15, 40)) if seed % 3 else None
        town.marks["sites"].append(mark(*spot, name=f"S{i}", capacity=town.sites[f"S{i}"][1]))
    return town, refuges
