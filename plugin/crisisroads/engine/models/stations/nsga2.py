"""NSGA-II, with the encoding of Arkat, Zamani and Qods (2015)."""

import numpy as np

from .front import Archive
from .operators import GeneticOperators, rank_and_crowding, repeats
from .params import Nsga2Params
from .problem import Tick


def run_nsga2(archive: Archive, params: Nsga2Params, seed: int, tick: Tick) -> None:
    """Breed until several generations in a row add no solution to the archive."""
    operators = GeneticOperators(archive.problem, params, seed)
    rng = operators.random
    size = int(np.clip(params.population_a_point * operators.point_count, *params.population_limits))
    solutions = operators.draw(size)
    lost, travel = archive.offer(solutions)
    idle = 0
    for generation in range(params.most_generations):
        tick(generation / params.most_generations)
        rank, crowding = rank_and_crowding(lost, travel)
        best = np.lexsort((-crowding, rank))[:size]
        solutions = solutions.take(best)
        lost = lost[best]
        travel = travel[best]

        # The solutions are in order of merit, so the lesser of two random places wins a tournament.
        first, second = rng.integers(size, size=(2, 2, size)).min(axis=0)
        share = np.where(rng.random(size) < params.crossover_chance, 0.5, 0.0)
        children = operators.cross(solutions.take(first), solutions.take(second), share)
        operators.mutate(children, rng.random(size) < params.mutation_chance)
        for _ in range(params.retries):
            operators.mutate(children, repeats(children, solutions))

        before = archive.gains
        new_lost, new_travel = archive.offer(children)
        solutions += children
        lost = np.r_[lost, new_lost]
        travel = np.r_[travel, new_travel]
        idle = 0 if archive.gains > before else idle + 1
        if idle >= params.patience:
            return
