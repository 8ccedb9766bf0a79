"""The numerical tolerances of the evacuation models. Whatever trades time against quality is in `params` instead."""

SLIVER_MIN = 1e-9  # Two instants that are this close count as one.
LEAST_SLACK_MIN = 1e-7  # A trip with less time to spare before a road closes is too late.
SHORTEST_WINDOW_MIN = 1e-5  # The LP closes a shorter window of departure, whose coefficient would be huge.
CONNECTOR_MIN = 1e-4  # A connector has no real capacity, so it gets one that passes everybody within this time.
OPTIMAL_WITHIN_MIN = 0.1 / 60  # A schedule that ends this close to its lower bound is optimal.

NOBODY = 1e-6  # Fewer people, or people a minute, are a solver's rounding error.
SERVED_WITHIN = 0.2  # Rounding to whole people makes good a smaller shortfall of the LP.
NEARLY_WHOLE = 1e-3  # A solver's number of people that is this close to a whole number is that number.
OVERLOAD = 1e-6  # A smaller excess over a capacity, as a share of it, is a rounding error.
TRICKLE = 1e-7  # A smaller share of a capacity counts as none when departures are fitted in.
