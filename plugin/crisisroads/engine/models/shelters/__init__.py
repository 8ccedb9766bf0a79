"""Which shelters to open: choose the sinks of a max flow, static or over time, perhaps against the worst failures.

problem      the input, a flow with its dual prices, and a Benders cut
params       the tuning
choice       the entry point `choose_shelters`: branch and bound, enumeration and greedy
flows        picks one of the two solvers for the value of a set of shelters
static       the solver for a max flow
over_time    the solver for a max flow over time, which is an LP
approaches   a quick upper bound on each shelter, from the roads near it
failures     the worst k lost roads for one set, by network interdiction
affine       the affinely adjustable robust counterpart, as one MILP
ties         breaks ties between sets of equal value by travel time
"""
