"""The mathematics: arrays in, frozen dataclasses out.

Each package solves one analysis, and its `__init__` maps its files. What a solver proposes is a *solution*, and the
best one so far is the *incumbent*. A parameter trades time against the gap; it never makes a bound invalid.

    clock    a search's deadline and callbacks
    highs    setting up programs from blocks of variables and rows, and solving linear ones (LPs)
    milp     solving mixed-integer programs (MILPs), always with a time limit
    covering reductions of a table of the sites that reach each point
"""
