"""Vehicles that shuttle people from points to destinations.

problem         the formulation, and its solutions
params          the tuning of all that follows
transportation  who can have a bed, by network flows
construction    a first solution, by list scheduling
tours           the timing of one vehicle's trips
insertion       the cheapest place for some people in a few tours
search          ruin and recreate, under simulated annealing
exact           small cases, as an integer flow in a time-expanded network
bound           lower bounds on the last arrival
solve           all of these, severity by severity
timetable       a solution's legs, with their ways and times
fleet           fleets of other sizes: their last arrivals, and the fewest vehicles that will do
"""
