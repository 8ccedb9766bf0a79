"""A second opinion from the traffic simulator SUMO. `docs/methods/simulation.md` has the method.

params     every number that the simulation assumes
scenario   the streets around an evacuation and its traffic, as plain data that a result keeps
files      a scenario as SUMO's files, to run or to hand to a traffic engineer
programs   finding SUMO and starting its programs
replay     one run, and what became of its cars
opinion    what the runs say of the promise
"""
