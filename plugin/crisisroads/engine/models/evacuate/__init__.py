"""Evacuation: a quickest transshipment in continuous time, with limited room in the shelters.

Origin i has P_i people and shelter j has room for C_j. Arc a takes tau_a minutes, and at most u_a people a minute may
enter it. People wait only at their origin. E is the most people that can be sheltered. With f_r(t) the rate at which
people set out on route r, t_r its time, and s_ra the time along it to arc a:

    minimise    T
    subject to  sum over r through a of f_r(t - s_ra) <= u_a     for each arc a and instant t
                people sent from i <= P_i,  people sent to j <= C_j,  people sent in all = E
                f_r(t) >= 0,  and f_r(t) = 0 outside 0 <= t <= T - t_r

Times are never rounded to a step. Solutions and bounds come from separate code, and the gap lies between them.

Start reading at `schedule.evacuate`. The problem carries the parameters of its solvers.

    problem                the input, and the graph with its shortest-path searches
    params, tolerances     the settings of the search, and the numerical tolerances
    deadlines              the latest minute to leave each place, where roads close
    routes, load           the parts of a schedule, and what it puts on each road over time
    precedence, quotas     who gets the room, and which shelters are a last resort
    schedule               the most people first, then the earliest end
    search                 the incumbent, and the search over the horizon T
    master_lp, slots       the LP for one horizon, solved by row and column generation
    pricing, separation    its subproblems, which find the routes and the capacity rows to add
    penalty_method         that LP with one slot, for very many origins
    aggregation            many small origins, clustered for that LP
    rounding, timetable    from the LP's solution, or from nothing, to a feasible schedule of whole people
    time_expanded          the bounds on E and on T
    static_flows           the transportation problem and the minimum cuts
    choice                 which shelters to open, by logic-based Benders decomposition
    contraflow             which of the offered roads to turn, by relaxation and repair
    contraflow_selection   which roads are worth offering
"""
