"""Classic facility location: the p-median, the p-center, maximal covering and set covering.

problem          the input and the result
params           the tuning
median           the p-median, by Lagrangian relaxation and branch and bound
cover            the other three, by covering MILPs
capacitated      all four with capacities and single sourcing
heuristics       greedy assignment and a Lagrangian heuristic under capacities
swaps            greedy adding and vertex substitution
binary_program   hands a 0-1 program to the solver
"""
