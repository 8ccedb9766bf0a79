"""Evacuation: a quickest transshipment in continuous time, with limited room in the shelters.

Origin i has P_i people and shelter j has room for C_j. Arc a takes tau_a minutes, and at most u_a people a minute may
enter it. People wait only at their origin. E, the `target`, is the most that can be given a place, by a max flow.
With f_r(t) the rate at which people set out on route r, t_r its time, and s_ra the time along it to arc a:

    minimise    T
    subject to  sum over r through a of f_r(t - s_ra) <= u_a     for each arc a and instant t
                people sent from i <= P_i,  people sent to j <= C_j,  people sent in all = E
                f_r(t) >= 0,  and f_r(t) = 0 outside 0 <= t <= T - t_r

Times are never rounded to a step. Solutions and lower bounds come from separate code, and the gap lies between them.

    problem      the input, and the graph with its shortest-path searches
    deadlines    the latest minute to leave each place, where roads close
    routes       routes and departures, of which a solution consists
    precedence   who gets the room, and which shelters are a last resort
    quotas       the transportation problem behind that
    schedule     the entry point `evacuate`: the most people first, then the earliest end
    search       the search over the horizon T
    master_lp    the LP for one horizon, and its dual, by row and column generation
    slots        that LP's slots of time and its costs
    pricing      its pricing subproblem: routes to add
    separation   its separation problem: capacity rows to add
    aggregation  many small origins, joined for that LP
    penalty_method  that LP with one slot, by a penalty method, for large networks
    rounding     from the LP's solution to whole people, and a greedy schedule for comparison
    timetable    departures fitted into the capacity that is left
    bound        the lower bound on T from max flows over time
    cuts         a weaker lower bound from static cuts, for large networks
    time_expanded  both bounds under deadlines, from a time-expanded network
    flows        the static max flows and min-cost flows behind the others
    choice       which shelters to open, by logic-based Benders decomposition
    screening    its first choice in a large network
    contraflow   which roads to turn, by relaxation and repair
    contraflow_selection  which roads are worth turning
    load         what a solution puts on each road over time
"""
