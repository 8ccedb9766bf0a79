"""Which few stretches are worth turning for contraflow: a path-based network design MILP on the routes in use.

With z the speed-up over the present solution's end T, x_r the people on route r, and y_s = 1 if stretch s is turned:

    maximise    sum x_r - a small charge for each y_s
    subject to  sum x_r >= z E,  with at most z P_i from origin i and z C_j to shelter j
                sum of x_r through a that are due by d  <=  w_ad (u_a + y_s u_opposite(a))     for the arcs a of s
                sum of x_r through a that are due by d  <=  w_ad u_a (1 - y_s)                 for their opposites
                sum y_s <= the number asked for

A route is due at T, or when its last departure before a road closes would arrive. w_ad is the time in which the routes
that are due by d can pass a. These are the conditions for a schedule by earliest deadline, for a few values of d. They
see that a dry road is of use only while people can still get to it. Where deadlines leave people behind, T is
infinite, z is 1 and the first row goes. This only proposes: the gain that is reported comes from a full schedule.
"""

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, group_max, group_min
from ..clock import Clock
from ..highs import Variables, minimiser
from ..milp import GRACE_S, solve_milp
from .params import NetworkDesignParams
from .problem import EvacuationGraph, EvacuationProblem
from .routes import Departure, Route, Visits, clearance_of, people_of
from .static_flows import place, placement_cut


def used_arcs(problem: EvacuationProblem, departures: list[Departure]) -> Ints:
    """Return the arcs of the routes that the MILP may use."""
    return np.unique(Visits.of(_routes(problem.graph, departures)).arc)


def _routes(graph: EvacuationGraph, departures: list[Departure]) -> list[Route]:
    """Return a solution's routes, and the quickest and latest routes of a placement of everyone."""
    origin, shelter = np.nonzero(np.isfinite(graph.trip_min))
    used = place(graph.people, graph.room, origin, shelter, graph.trip_min[origin, shelter]) > 0
    quickest = graph.quickest_routes(origin[used], shelter[used])
    routes = [*(item.route for item in departures), *quickest, *map(graph.latest_route, quickest)]
    return list({route.key: route for route in routes}.values())


def _loads(graph: EvacuationGraph, routes: list[Route], last_min: Floats) -> tuple[sparse.csr_array, Ints, Floats]:
    """Return the capacity rows' factors of x, and each row's arc and w, given each route's last departure."""
    visits, due = Visits.of(routes), last_min + np.array([route.time_min for route in routes])
    levels = np.linspace(0, 1, graph.tuning[NetworkDesignParams].due_dates + 1)[1:]
    matrices, arcs, windows = [], [], []
    for limit in np.unique(np.quantile(due, levels, method="higher")):
        these = (due[visits.route] <= limit) & (visits.arc < graph.first_connector)
        route, enter = visits.route[these], visits.enter_min[these]
        arc, row = np.unique(visits.arc[these], return_inverse=True)
        matrices.append(sparse.csr_array((np.ones(len(row)), (row, route)), shape=(len(arc), len(routes))))
        arcs.append(arc)
        windows.append(group_max(row, enter + last_min[route], len(arc), 0) - group_min(row, enter, len(arc)))
    return sparse.csr_array(sparse.vstack(matrices)), np.concatenate(arcs), np.concatenate(windows)


def select_stretches(
    problem: EvacuationProblem, departures: list[Departure], stretch: Ints, opposite: Ints, count: int, clock: Clock
) -> Bools:
    """Tell which arcs to widen. Each of the problem's arcs has its `stretch` and its `opposite`, or -1 in both."""
    graph, params, stretch_count = problem.graph, problem.tuning[NetworkDesignParams], stretch.max(initial=-1) + 1
    if not (stretch_count and departures):
        return np.zeros(len(stretch), dtype=bool)
    routes, everyone = _routes(graph, departures), placement_cut(graph).value
    all_fit, end_min = people_of(departures) >= everyone, clearance_of(departures)
    # Without a horizon, a route that never closes gets enough time for the narrowest road to pass everyone.
    endless_min = end_min + everyone / graph.per_min[graph.open].min()
    last_min = [min(route.last_min, end_min - route.time_min if all_fit else endless_min) for route in routes]
    load, arc, window_min = _loads(graph, routes, np.maximum(last_min, 0))

    def by_stretch(of_row: Ints, per_min: Floats) -> tuple[Ints, sparse.csr_array]:
        """Return the rows that have a stretch, and what they carry at some capacities as a factor of its y."""
        row = np.flatnonzero(of_row >= 0)
        return row, sparse.csr_array((carried(per_min)[row], (row, of_row[row])), shape=(len(arc), stretch_count))

    def carried(per_min: Floats) -> Floats:
        """Return what the rows carry as shares of everyone. No more than 2 is needed, since z is at most that."""
        return np.minimum(window_min * per_min / everyone, 2)

    takes_lanes = np.full(len(stretch), -1)
    takes_lanes[opposite[stretch >= 0]] = stretch[stretch >= 0]
    capacity, gains = carried(graph.per_min[arc]), by_stretch(stretch[arc], graph.per_min[opposite[arc]])[1]
    losing, losses = by_stretch(takes_lanes[arc], graph.per_min[arc])
    at_marks = np.append(graph.people, graph.room)[:, None] / everyone

    # Each block of rows has its factors of x, of y and of z, and its two limits.
    rows = [
        (np.ones((1, len(routes))), None, [[-1]], 0 if all_fit else -np.inf, np.inf),
        (graph.mark_rows(routes), None, -at_marks, -np.inf, 0),
        (load, -gains, None, -np.inf, capacity),
        (load[losing], losses[losing], None, -np.inf, capacity[losing]),
        (None, np.ones((1, stretch_count)), None, 0, count),
    ]
    x, y = Variables(len(routes), cost=-1), Variables(stretch_count, params.stretch_gain, upper=1, whole=True)
    solver = minimiser([x, y, Variables(1, upper=2 if all_fit else 1)], rows)
    values = solve_milp(solver, clock, gap=params.milp_gap, least_s=GRACE_S, mip_max_nodes=params.milp_nodes).values
    return np.isin(stretch, [] if values is None else np.flatnonzero(values[x.size : -1] > 0.5))
