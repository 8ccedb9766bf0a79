"""Ambulance stations and routes: the non-dominated front of lost calls against travel.

problem    the formulation, and the one evaluator of solutions
params     the tuning of each method
front      non-dominated sets, and the archive to which every method offers its solutions
search     the default heuristic: local search on weighted sums, then Pareto local search
exact      the complete front, by bi-objective branch and bound
bounds     a lower bound on each objective, for a front that is not proven
nsga2      the first paper's genetic algorithm
moica      the second paper's imperialist competitive algorithm
operators  the crossover, mutation and repair that those two share
selection  the solution to show first
measures   how fronts compare
"""
