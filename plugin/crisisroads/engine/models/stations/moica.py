"""The multi-objective imperialist competitive algorithm, with the settings of Salimifard and Kabgani (2020)."""

import numpy as np

from ...arrays import Floats, Ints, least_of_each, sums
from .front import Archive
from .genes import Genes, rank_and_crowding, repeats
from .problem import Solutions, Tick

COUNTRIES = 50  # the population
EMPIRES = 6
ITERATIONS = 200
ASSIMILATION = 1.5  # the longest step of a colony towards its head, as a share of the way
REVOLUTION_CHANCE = 0.1  # that a colony mutates
REVOLUTION_RATE = 0.1  # the share of its routes that are then redrawn
COLONY_WEIGHT = 0.1  # of the colonies' mean cost, in an empire's
LEAST_POWER = 1e-9  # so that equal costs give equal shares


def run_moica(archive: Archive, seed: int, tick: Tick) -> None:
    """Let the empires compete. `head[k]` is the country that rules country k; a head rules itself."""
    genes = Genes(archive.problem, seed)
    rng = genes.random
    everyone = np.arange(COUNTRIES)
    countries = genes.draw(COUNTRIES)
    head = found_empires(_costs(*archive.offer(countries), rng), rng)
    for iteration in range(ITERATIONS):
        tick(iteration / ITERATIONS)
        colonies = np.flatnonzero(head != everyone)
        heads = np.unique(head)
        step = rng.uniform(0, ASSIMILATION, len(colonies))
        moved = genes.cross(countries.take(colonies), countries.take(head[colonies]), np.minimum(step, 1))
        genes.mutate(moved, rng.random(len(colonies)) < REVOLUTION_CHANCE, REVOLUTION_RATE)
        # A step beyond the head, or onto another country, ends on a neighbour.
        genes.mutate(moved, repeats(moved, countries.take(heads)))
        _replace(countries, colonies, moved)

        # One head in turn gives way to a solution of the archive, so that a few empires work along the whole front.
        front = archive.front.solutions
        _replace(countries, heads[[iteration % len(heads)]], front.take(rng.integers(len(front), size=1)))

        cost = _costs(*archive.offer(countries), rng)
        head = least_of_each(head, cost)[np.searchsorted(heads, head)]
        head = compete(head, cost, rng)


def _replace(countries: Solutions, rows: Ints, new: Solutions) -> None:
    countries.open[rows] = new.open
    countries.site[rows] = new.site
    countries.route[rows] = new.route


def _costs(lost: Floats, travel: Floats, rng: np.random.Generator) -> Floats:
    """Cost a country by its layer of non-domination. Within a layer, one with more room tends to cost less."""
    rank, crowding = rank_and_crowding(lost, travel)
    return rank + 1 / (1 + np.minimum(crowding, 1) * rng.random(len(lost)))


def _shares(cost: Floats) -> Floats:
    power = cost.max() - cost + LEAST_POWER
    return power / power.sum()


def found_empires(cost: Floats, rng: np.random.Generator) -> Ints:
    """Make the best countries heads, each with one colony and a share of the rest by its power."""
    order = np.argsort(cost, kind="stable")
    heads = order[:EMPIRES]
    colonies = rng.permutation(order[EMPIRES:])
    borders = np.round(_shares(cost[order[: EMPIRES + 1]])[:EMPIRES].cumsum() * (len(colonies) - EMPIRES))
    head = np.arange(len(cost))
    head[colonies] = np.resize(np.repeat(heads, 1 + np.diff(borders, prepend=0).astype(np.int64)), len(colonies))
    return head


def compete(head: Ints, cost: Floats, rng: np.random.Generator) -> Ints:
    """Pass the weakest empire's worst colony to a rival drawn by power. An empire with no colony left falls too."""
    heads, empire = np.unique(head, return_inverse=True)
    if len(heads) == 1:
        return head
    is_colony = head != np.arange(len(head))
    total = cost[heads] + COLONY_WEIGHT * sums(empire, cost * is_colony, len(heads)) / np.bincount(empire, is_colony)
    weakest = int(total.argmax())
    shares = np.delete(_shares(total), weakest)
    winner = rng.choice(np.delete(heads, weakest), p=shares / shares.sum())
    colonies = np.flatnonzero(is_colony & (empire == weakest))
    head = head.copy()
    head[colonies[cost[colonies].argmax()]] = winner
    if len(colonies) == 1:
        head[heads[weakest]] = winner
    return head
