"""Casualties to hospitals: a transportation problem with priorities.

exact          the formulation, and its optimum by min-cost flow with column generation
optimal_face   lexicographic optimisation: what one severity's optimum leaves open for the next
genetic        the paper's genetic algorithm, for comparison
params         the tuning of both methods
"""
