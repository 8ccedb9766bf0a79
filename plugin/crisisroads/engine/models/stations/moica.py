"""The multi-objective imperialist competitive algorithm of Salimifard and Kabgani (2020)."""

import numpy as np

from ...arrays import Floats, Ints, least_of_each, sums
from .front import Archive
from .operators import GeneticOperators, rank_and_crowding, repeats
from .params import MoicaParams
from .problem import Tick


def run_moica(archive: Archive, params: MoicaParams, seed: int, tick: Tick) -> None:
    """Let the empires compete. `head[k]` is the country that rules country k; a head rules itself."""
    operators = GeneticOperators(archive.problem, params, seed)
    rng = operators.random
    everyone = np.arange(params.countries)
    countries = operators.draw(params.countries)
    head = found_empires(_costs(*archive.offer(countries), rng), params.empires, rng)
    for iteration in range(params.iterations):
        tick(iteration / params.iterations)
        colonies = np.flatnonzero(head != everyone)
        heads = np.unique(head)
        step = rng.uniform(0, params.assimilation, len(colonies))
        moved = operators.cross(countries.take(colonies), countries.take(head[colonies]), np.minimum(step, 1))
        operators.mutate(moved, rng.random(len(colonies)) < params.revolution_chance, params.revolution_rate)
        # A step beyond the head, or onto another country, ends on a neighbour.
        operators.mutate(moved, repeats(moved, countries.take(heads)))
        countries.put(colonies, moved)

        # One head in turn gives way to a solution of the archive, so that a few empires work along the whole front.
        front = archive.front.solutions
        countries.put(heads[[iteration % len(heads)]], front.take(rng.integers(len(front), size=1)))

        cost = _costs(*archive.offer(countries), rng)
        head = least_of_each(head, cost)[np.searchsorted(heads, head)]
        head = compete(head, cost, params.colony_weight, rng)


def _costs(lost: Floats, travel: Floats, rng: np.random.Generator) -> Floats:
    """Cost a country by its layer of non-domination. Within a layer, one with more room tends to cost less."""
    rank, crowding = rank_and_crowding(lost, travel)
    return rank + 1 / (1 + np.minimum(crowding, 1) * rng.random(len(lost)))


def _shares(cost: Floats) -> Floats:
    power = cost.max() - cost + 1e-9  # so that equal costs give equal shares
    return power / power.sum()


def found_empires(cost: Floats, empires: int, rng: np.random.Generator) -> Ints:
    """Make the best countries heads, each with one colony and a share of the rest by its power."""
    order = np.argsort(cost, kind="stable")
    heads = order[:empires]
    colonies = rng.permutation(order[empires:])
    borders = np.round(_shares(cost[order[: empires + 1]])[:empires].cumsum() * (len(colonies) - empires))
    head = np.arange(len(cost))
    head[colonies] = np.resize(np.repeat(heads, 1 + np.diff(borders, prepend=0).astype(np.int64)), len(colonies))
    return head


def compete(head: Ints, cost: Floats, colony_weight: float, rng: np.random.Generator) -> Ints:
    """Pass the weakest empire's worst colony to a rival drawn by power. An empire with no colony left falls too."""
    heads, empire = np.unique(head, return_inverse=True)
    if len(heads) == 1:
        return head
    is_colony = head != np.arange(len(head))
    total = cost[heads] + colony_weight * sums(empire, cost * is_colony, len(heads)) / np.bincount(empire, is_colony)
    weakest = int(total.argmax())
    shares = np.delete(_shares(total), weakest)
    winner = rng.choice(np.delete(heads, weakest), p=shares / shares.sum())
    colonies = np.flatnonzero(is_colony & (empire == weakest))
    head = head.copy()
    head[colonies[cost[colonies].argmax()]] = winner
    if len(colonies) == 1:
        head[heads[weakest]] = winner
    return head
