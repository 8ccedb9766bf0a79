"""The genetic algorithm of Aghamohammadi, Mesgari and Khosravi (2013) for casualties to hospitals.

The chromosome is the matrix x, read row by row. The paper sets the tournament, the two rates and the stop
rule. The population's size, keeping the best, the mutation's move and the repair are this project's. Repair
leaves every child with as many placed, at each severity, as the exact method places, so time alone decides.
"""

from collections.abc import Callable

import numpy as np

from ...arrays import Bools, Floats, Ints, up_to_total
from ..clock import Clock, unheard
from .exact import Allocation, AllocationProblem
from .params import GeneticParams


def allocate_genetic(
    problem: AllocationProblem,
    time_min: Floats,
    params: GeneticParams,
    clock: Clock,
    *,
    seed: int,
    report: Callable[[int, float], None] = unheard,
) -> tuple[Allocation, bool]:
    """Return the best allocation found, and whether the time limit ended the search."""
    breeder = _Breeder(problem, time_min, params, seed)
    population = [breeder.repaired(breeder.nearest())]
    while len(population) < params.population and clock.left():
        population.append(breeder.repaired(breeder.mutated(breeder.nearest(), params.first_mutation)))
    costs = np.array([breeder.cost(x) for x in population])

    generation = stalled = 0
    while stalled < params.patience and clock.left():
        best = costs.min()
        report(generation, float(best))
        children = [population[costs.argmin()]]
        while len(children) < params.population and clock.left():
            children.append(breeder.child(population, costs))
        population = children
        costs = np.array([breeder.cost(x) for x in children])
        stalled = 0 if costs.min() < best * (1 - 1e-12) else stalled + 1  # a smaller gain is rounding
        generation += 1

    x = population[costs.argmin()]
    point, hospital = np.nonzero(x)
    return Allocation(point, hospital, x[point, hospital], float(costs.min())), stalled < params.patience


class _Breeder:
    """The genetic operators: selection, crossover, mutation and repair."""

    def __init__(self, problem: AllocationProblem, time_min: Floats, params: GeneticParams, seed: int) -> None:
        self.problem, self.params = problem, params
        self.random = np.random.default_rng(seed)
        self.allowed: Bools = np.isfinite(time_min) & (problem.beds > 0)
        self.time: Floats = np.where(self.allowed, time_min, np.inf)
        self.finite_time = np.where(self.allowed, time_min, 0.0)
        self.ranking = np.argsort(self.time, axis=1)
        self.choices = self.allowed.sum(axis=1)
        self.people = problem.people * (self.choices > 0)

    def cost(self, x: Ints) -> float:
        return float((x * self.finite_time).sum())

    def nearest(self) -> Ints:
        x = np.zeros(self.time.shape, dtype=np.int64)
        rows = np.flatnonzero(self.people)
        x[rows, self.ranking[rows, :1].ravel()] = self.people[rows]
        return x

    def child(self, population: list[Ints], costs: Floats) -> Ints:
        entrants = self.random.integers(len(population), size=(2, self.params.tournament))
        mother, father = (population[group[costs[group].argmin()]] for group in entrants)
        x = mother.copy()
        if x.size > 1 and self.random.random() < self.params.crossover:
            cut = self.random.integers(1, x.size)
            x.ravel()[cut:] = father.ravel()[cut:]
        return self.repaired(self.mutated(x, self.params.mutation))

    def mutated(self, x: Ints, rate: float) -> Ints:
        """Send some points whole to another hospital, a near one more likely than a far one."""
        rows = np.flatnonzero((self.random.random(len(x)) < rate) & (self.people > 0))
        ranks = (self.random.geometric(self.params.nearer_chance, len(rows)) - 1) % self.choices[rows]
        x[rows] = 0
        x[rows, self.ranking[rows, ranks]] = self.people[rows]
        return x

    def repaired(self, x: Ints) -> Ints:
        """Take out those who are counted twice or have no bed, then place all who can be, severest first."""
        for row in np.flatnonzero(x.sum(axis=1) > self.people):
            x[row, self.ranking[row]] = up_to_total(x[row, self.ranking[row]], self.people[row])
        self._evict(x)
        for level in np.unique(self.problem.order)[::-1]:
            waiting = self.people - x.sum(axis=1)
            rows = np.flatnonzero(self.problem.order == level)
            # Beds that hold the less severe count as free; `_evict` then turns those people out.
            room = self.problem.beds - x[self.problem.order >= level].sum(axis=0)
            for row in self.random.permutation(rows[waiting[rows] > 0]):
                for column in self.ranking[row, : self.choices[row]][room[self.ranking[row, : self.choices[row]]] > 0]:
                    moved = min(waiting[row], room[column])
                    x[row, column] += moved
                    waiting[row] -= moved
                    room[column] -= moved
                    if not waiting[row]:
                        break
            while room.any() and waiting[rows].any() and self._augment(x, rows, level, waiting, room):
                pass
            self._evict(x)
        return x

    def _evict(self, x: Ints) -> None:
        """Empty each overfull hospital of the least severe, and of those the ones with least to lose."""
        for column in np.flatnonzero(x.sum(axis=0) > self.problem.beds).tolist():
            rows = np.flatnonzero(x[:, column])
            elsewhere = self.time[rows][:, x.sum(axis=0) < self.problem.beds].min(axis=1, initial=np.inf)
            elsewhere[np.isinf(elsewhere)] = self.finite_time.max()
            loss = (elsewhere - self.time[rows, column]) * self.random.uniform(*self.params.loss_noise, len(rows))
            order = rows[np.lexsort((-loss, -self.problem.order[rows]))]
            x[order, column] = up_to_total(x[order, column], self.problem.beds[column])

    def _augment(self, x: Ints, rows: Ints, level: int, waiting: Ints, room: Ints) -> bool:
        """Place some who wait by moving others along an augmenting path of hospitals that ends in a free bed."""
        movable = self.problem.order >= level
        came: dict[int, tuple[int, int]] = {}  # hospital: (who would enter it, from which hospital or -1)
        frontier = [(rows[waiting[rows] > 0], -1)]
        for movers, source in frontier:
            for column in np.flatnonzero(self.allowed[movers].any(axis=0)).tolist():
                if column in came:
                    continue
                extra = self.time[movers, column] - (self.time[movers, source] if source >= 0 else 0)
                came[column] = (int(movers[extra.argmin()]), source)
                if room[column] > 0:
                    _move_along(x, came, column, waiting, room)
                    return True
                frontier.append((np.flatnonzero((x[:, column] > 0) & movable), column))
        return False


def _move_along(x: Ints, came: dict[int, tuple[int, int]], end: int, waiting: Ints, room: Ints) -> None:
    """Move as many as the chain that ends at hospital `end` allows."""
    chain = []
    column = end
    while column >= 0:
        row, source = came[column]
        chain.append((row, source, column))
        column = source
    moved = min(room[end], *(x[row, source] if source >= 0 else waiting[row] for row, source, _ in chain))
    room[end] -= moved
    for row, source, column in chain:
        x[row, column] += moved
        if source >= 0:
            x[row, source] -= moved
        else:
            waiting[row] -= moved
