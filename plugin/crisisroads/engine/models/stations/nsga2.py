"""NSGA-II, with the encoding and the settings of Arkat, Zamani and Qods (2015)."""

import numpy as np

from .front import Archive
from .genes import Genes, rank_and_crowding, repeats
from .problem import Tick

CROSSOVER, MUTATION = 0.9, 0.1  # the chances for each child
# A larger population and more generations give a better front, for more time.
POPULATION_A_POINT = 10
LEAST_POPULATION, MOST_POPULATION = 40, 200
PATIENCE = 20  # generations without a gain
MOST_GENERATIONS = 400
RETRIES = 3  # mutations of a child that repeats a living solution


def run_nsga2(archive: Archive, seed: int, tick: Tick) -> None:
    """Breed until `PATIENCE` generations add no solution to the archive."""
    genes = Genes(archive.problem, seed)
    rng = genes.random
    size = min(max(POPULATION_A_POINT * genes.point_count, LEAST_POPULATION), MOST_POPULATION)
    solutions = genes.draw(size)
    lost, travel = archive.offer(solutions)
    idle = 0
    for generation in range(MOST_GENERATIONS):
        tick(generation / MOST_GENERATIONS)
        rank, crowding = rank_and_crowding(lost, travel)
        best = np.lexsort((-crowding, rank))[:size]
        solutions = solutions.take(best)
        lost = lost[best]
        travel = travel[best]

        # The solutions are in order of merit, so the lesser of two random places wins a tournament.
        first, second = rng.integers(size, size=(2, 2, size)).min(axis=0)
        share = np.where(rng.random(size) < CROSSOVER, 0.5, 0.0)
        children = genes.cross(solutions.take(first), solutions.take(second), share)
        genes.mutate(children, rng.random(size) < MUTATION)
        for _ in range(RETRIES):
            genes.mutate(children, repeats(children, solutions))

        before = archive.gains
        new_lost, new_travel = archive.offer(children)
        solutions = solutions.join(children)
        lost = np.r_[lost, new_lost]
        travel = np.r_[travel, new_travel]
        idle = 0 if archive.gains > before else idle + 1
        if idle >= PATIENCE:
            return
