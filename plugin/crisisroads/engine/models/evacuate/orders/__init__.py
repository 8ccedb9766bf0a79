"""Evacuation orders: each area is told where to go, when to start and, if that pays, by which route.

An order cannot meter people. Home h has P_h people, who set off along a response curve from their order's minute s_h,
follow a path to a destination d_h, and queue wherever the roads are full. Plans rank by

    1. the people whom a zone catches,
    2. the endangered without a roof, then those in a shelter that will be cut off, then the others without a roof,
    3. the minute by which nine tenths have arrived,

subject to the room of each shelter. No formula gives these figures, so a static model proposes plans, and a traffic
simulation judges them. Both read the capacities of one `TrafficGraph`.

    problem       the streets, homes and destinations, and a plan as flows between them
    params        everything that can be tuned
    routing       cheapest paths from homes to destinations, also ahead of closing roads
    assignment    who goes where on empty roads: the nearest shelter, and a transportation problem by area
    search        a destination and routes for each area, by large neighbourhood search
    waves         when each area starts, by list scheduling
    queues        the delays of one set of trips, from the kinematic-wave simulator UXsim
    evaluation    who arrives when and who is caught, on fixed routes or with drivers who divert
    repair        moves people whom a simulated plan loses or leaves without a roof
    ladder        the entry point `climb_ladder`: each measure is taken only if it gains clearly
"""
