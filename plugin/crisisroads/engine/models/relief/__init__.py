"""Relief centres: two-stage stochastic facility location with single sourcing, and two objectives.

problem             the formulation, the input, and a solution with its figures
params              the tuning of all that follows
epsilon_constraint  the entry point, which turns a request into goals and shares out the time
search              branch and bound over the centres, for one goal
branching           its nodes, its branching rule and its reductions
relaxation          the LP relaxation, by column and row generation: a node's lower bound in a small problem
knapsack_hull       valid inequalities that tighten it at full coverage
lagrangian          the Lagrangian dual function of the same relaxation
ascent              maximising that by L-BFGS: a node's lower bound in a large problem
assignment          with the centres fixed, each point's one centre: by rounding, or by a MILP
heuristics          diving, rounding the centres, and the neighbourhood of a local search
"""
