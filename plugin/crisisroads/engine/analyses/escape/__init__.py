"""Escape: from the plan to result layers.

inputs             the marks, attached to roads that close
ground             which roads are safe, and which of those are cut off
solution           the routes out and the refuges, on one state of the roads
last_resort        the routes that avoid ground that will be cut off
delays             how many are caught, by the minute at which all set off
street_directions  the way to go from every spot of a street
exits              where the routes end, and on to an assembly point
areas              the land that each exit drains
layers             the tables of people, routes and sites
"""
