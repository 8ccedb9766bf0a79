"""Tiny dispatch problems by enumeration. It shares nothing with the solver."""

import itertools
import math


def best_by_enumeration(
    first, there, back, people, room, fleet, *, level=None, load=0, unload=0, hops=None, late=None, last_resort=()
):
    """Return the people carried by level, and the last arrival up to each level, of the best solution.

    `fleet` lists (base, seats). `late(point, minute)` tells whether it is too late to leave a point. Every tour of each
    vehicle is listed, by what it takes from the points and brings to the destinations, and then all are combined.
    Before time, it wants few people at the destinations of `last_resort`, where the earlier levels count for more.
    """
    level, hops = level or [0] * len(people), hops or {}
    levels, limits = max(level) + 1, (*people, *room, math.inf)
    runs = [
        run
        for size in range(1, len(people) + 1)
        for run in itertools.permutations(range(len(people)), size)
        if all(pair in hops for pair in itertools.pairwise(run))
    ]

    def tours(base, seats):
        found = {}

        def go(times, now, used, ends):
            found.setdefault(used, set()).add(ends)
            for run, destination in itertools.product(runs, range(len(room))):
                left = [now + times[run[0]] + load]
                for pair in itertools.pairwise(run):
                    left.append(left[-1] + hops[pair] + load)
                arrival = left[-1] + there[run[-1]][destination]
                if arrival == math.inf or (late and any(map(late, run, left))):
                    continue
                for loads in itertools.product(*(range(1, people[point] - used[point] + 1) for point in run)):
                    more = list(used)
                    for point, count in zip(run, loads, strict=True):
                        more[point] += count
                    more[len(people) + destination] += sum(loads)
                    more[-1] += sum(loads) * (levels - level[run[0]]) * (destination in last_resort)
                    if sum(loads) <= seats and more[len(people) + destination] <= room[destination]:
                        later = tuple(arrival if k >= level[run[0]] else end for k, end in enumerate(ends))
                        go(back[destination], arrival + unload, tuple(more), later)

        go(first[base], 0, (0,) * len(limits), (0,) * levels)
        return {used: _undominated(ends) for used, ends in found.items()}

    together = {(0,) * len(limits): {(0,) * levels}}
    own = {vehicle: tours(*vehicle) for vehicle in set(fleet)}
    for vehicle in fleet:
        joined = {}
        for (one, ends), (other, more) in itertools.product(together.items(), own[vehicle].items()):
            used = tuple(a + b for a, b in zip(one, other, strict=True))
            if all(n <= limit for n, limit in zip(used, limits, strict=True)):
                joined.setdefault(used, set()).update(tuple(map(max, a, b)) for a in ends for b in more)
        together = {used: _undominated(ends) for used, ends in joined.items()}

    def carried(used):
        return tuple(sum(n for n, own in zip(used, level, strict=False) if own == k) for k in range(levels))

    most, spared = max((carried(used), -used[-1]) for used in together)
    best = [ends for used, ends in together.items() if (carried(used), -used[-1]) == (most, spared)]
    return most, min(end for ends in best for end in ends), *([-spared] if last_resort else [])


def _undominated(ends):
    kept = []
    for end in sorted(ends):
        if not any(all(a <= b for a, b in zip(other, end, strict=True)) for other in kept):
            kept.append(end)
    return kept


def replay(case, tours):
    """Check tours on a bus instance, and return the people carried and the last arrival."""
    left, room, vehicles, last = list(case["people"]), list(case["room"]), list(case["vehicles"]), 0
    there = case["point_to_destination"]
    for base, trips in tours:
        vehicles[base] -= 1
        now, times = 0, case["base_to_point"][base]
        for point, destination, people in trips:
            assert 0 <= people <= case["seats"]
            now += times[point] + there[point][destination]
            times = [row[destination] for row in there]
            left[point] -= people
            room[destination] -= people
        last = max(last, now)
    assert min(*left, *room, *vehicles) >= 0
    return sum(case["people"]) - sum(left), last
