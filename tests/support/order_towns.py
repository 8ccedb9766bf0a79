"""Seeded tiny towns with every kind of option, and the rules that any orders for them must keep."""

import random

import networkx as nx

from towns import feature, lonlat, mark, road, zone

STEP_M, NEVER = 400, float("inf")


class OrderTown:
    """A grid with gaps and one-way streets. The water comes from the west, in fronts halfway along a block."""

    def __init__(self, seed, *, plain=False):
        """A `plain` town has zones, room for all, cars for all and no other option."""
        rng = random.Random(seed)
        wide, high = rng.choice([(4, 1), (4, 2), (4, 3), (5, 2)])
        spots = [(x, y) for x in range(wide) for y in range(high)]
        pairs = [(a, b) for a in spots for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in spots]
        # From, to, one-way, minutes, vehicles an hour.
        self.links = [
            (*rng.sample(pair, 2), high > 1 and rng.random() < 0.2, rng.uniform(0.4, 3), rng.choice([200, 600, 1500]))
            for pair in pairs
            if high == 1 or rng.random() < 0.9
        ]
        spots = sorted({spot for link in self.links for spot in link[:2]})
        self.people = {spot: rng.choice([1, 7, 40, 150, 500]) for spot in rng.sample(spots, rng.randint(1, 4))}
        first, count = rng.choice([4, 8, 15, 40, 300]), rng.randint(plain, 2)
        self.fronts = [first * (1 + k * rng.uniform(0.1, 0.6)) for k in range(count)]
        dry = [spot for spot in spots if self.closes(spot) == NEVER or (not plain and rng.random() < 0.15)]
        total, shelters = sum(self.people.values()), rng.sample(dry, min(rng.randint(1, 3), len(dry)))
        tight = not plain and rng.random() < 0.5
        self.room = {spot: round(total * rng.uniform(0, 0.6)) if tight else total for spot in shelters}
        self.options = rng.choice([{"spread_min": 0}, {"spread_min": 10}, {"spread_min": 10}, {}])
        self.closed, self.bans = set(), []
        if not plain:
            self._vary(rng)

    def _vary(self, rng):
        def sometimes(share, **options):
            if is_chosen := rng.random() < share:
                self.options |= options
            return is_chosen

        if any(self.closes(spot) < NEVER for spot in self.people) and sometimes(0.2):
            self.room = {}
        self.closed = {spot for spot in self.room if sometimes(0.1)}
        sometimes(0.2 * (len(self.room) - len(self.closed) > 1), choose=1)
        sometimes(0.1 * bool(self.room), at_min=rng.choice([0, 10, 60]))
        sometimes(0.25, ready_min=rng.choice([2, 10]))
        sometimes(0.15, shadow_percent=rng.choice([20, 150]))
        if not sometimes(0.2, mode="walk"):
            sometimes(0.2, no_car_percent=rng.choice([10, 50, 100]), buses=rng.choice([None, 1, 3]))
            offered = [number + 1 for number in rng.sample(range(len(self.links)), min(len(self.links), 4))]
            sometimes(0.15, contraflow=offered) or sometimes(0.05, suggest_contraflow=1)
            turns = [(a, b, c) for a, b in self.streets().edges for c in self.streets()[b] if c != a]
            self.bans = rng.sample(turns, min(len(turns), 3)) if sometimes(0.2) else []

    def closes(self, spot):
        return self.fronts[spot[0]] if spot[0] < len(self.fronts) else NEVER

    def plan(self, make_plan):
        def xy(spot, towards=None):
            return [STEP_M * (a + 0.2 * (b - a)) for a, b in zip(spot, towards or spot, strict=True)]

        values = [{"oneway": int(one), "time_min": time, "capacity_vph": vph} for _, _, one, time, vph in self.links]
        ends = {spot: {"status": "closed"} for spot in self.closed}
        return make_plan(
            [
                road(xy(a), xy(b), width_m=own["capacity_vph"] / 600, **own)
                for (a, b, *_), own in zip(self.links, values, strict=True)
            ],
            evacuees=[mark(*xy(spot), name=str(spot), people=n) for spot, n in self.people.items()],
            shelters=[
                mark(*xy(spot), name=str(spot), capacity=n, **ends.get(spot, {})) for spot, n in self.room.items()
            ],
            hazards=[
                zone(-99, -99, STEP_M * (k + 0.5), 2000, closed=1, from_min=minute)
                for k, minute in enumerate(self.fronts)
            ],
            turns=[
                feature("LineString", [lonlat(*at) for at in (xy(b, a), xy(b), xy(b, c))], {}) for a, b, c in self.bans
            ],
        )

    def streets(self):
        on_foot, graph = self.options.get("mode") == "walk", nx.DiGraph()
        for a, b, oneway, time, _ in self.links:
            graph.add_edges_from([(a, b)] if oneway and not on_foot else [(a, b), (b, a)], time=6 if on_foot else time)
        return graph

    def last_min(self, start, goals):
        """The last minute to leave for any of some spots on empty roads, over all simple paths with no banned turn."""
        streets, best = self.streets(), -NEVER
        for path in nx.all_simple_paths(streets, start, set(goals) - {start}):
            clock, last = 0.0, self.closes(start)
            for a, b in nx.utils.pairwise(path):
                clock += streets[a][b]["time"]
                last = min(last, self.closes(a) - clock + streets[a][b]["time"] / 2, self.closes(b) - clock)
            if not set(zip(path, path[1:], path[2:], strict=False)) & set(self.bans):
                best = max(best, last)
        return self.closes(start) if start in goals else best

    def check(self, result):
        """Assert what must hold of any orders."""
        summary, layers, options = result.summary, result.layers, self.options
        left, shelters = layers["stranded"], layers["shelters"].set_index("name")
        assert summary["evacuated"] + summary["without_roof"] + summary["caught"] == sum(self.people.values())
        assert (
            left["people"].sum() == summary["stranded"]
            and layers["evacuees"]["evacuated"].sum() <= summary["evacuated"]
        )
        assert not (shelters["load"] > shelters["capacity"]).any(), "a shelter is over its room"
        assert shelters["last_min"].notna().tolist() == (shelters["load"] > 0).tolist(), "a shelter's times are missing"
        if not options.get("no_car_percent"):
            first = summary["ladder"][0]
            assert (summary["caught"], -summary["evacuated"]) <= (first["caught"], -first["evacuated"]), (
                "no plan is better"
            )
        if "at_min" in options or "contraflow" in options or "suggest_contraflow" in options:
            return
        streets, start_min = self.streets(), options.get("ready_min", 0) + 1
        dry = [spot for spot in streets if self.closes(spot) == NEVER]
        free = shelters.query("open == 1 and load < 0.98 * capacity - 2").index
        spared = layers["doubts"].query("kind == 'cut_off'")["name"].tolist()
        free = [spot for spot in self.room if str(spot) in free and spot in dry and str(spot) not in spared]
        for spot in self.people:
            own = left[left["name"] == str(spot)]
            if spot not in dry and self.last_min(spot, dry) > start_min and not options.get("no_car_percent"):
                assert set(own.query("fate == 'caught'")["cause"]) <= {"slow_start", "crowded"}, "left in danger"
            if not options.get("no_car_percent") and self._has_lasting_way(spot, free):
                assert set(own["fate"]) <= {"caught"}, "left without a roof"

    def _has_lasting_way(self, start, goals):
        """Whether one of some spots can be reached from whatever safe ground those from a spot can get to."""
        streets = self.streets()
        grounds = [spot for spot in nx.descendants(streets, start) if self.closes(spot) == NEVER]
        grounds = [start] if self.closes(start) == NEVER else grounds
        return all(self.last_min(spot, goals) == NEVER for spot in grounds) and not self.bans
