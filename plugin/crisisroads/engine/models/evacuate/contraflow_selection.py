"""Which few stretches are worth turning for contraflow: a static network design MILP on the roads in use.

With z the speed-up over the present solution's end T, f_a the people on arc a, and y_s = 1 if stretch s is turned:

    maximise    z - sum of a small charge for each y_s
    subject to  f is a flow of z E people, at most z P_i from origin i and z C_j to shelter j
                f_a <= w_a (u_a + y_s u_opposite(a))        for the arcs a of stretch s
                f_a <= w_a u_a (1 - y_s)                    for their opposites
                sum y_s <= the number asked for

w_a is the time for which the arc can be of use before T or its deadline. Where deadlines leave people behind, z is 1
and the flow itself is maximised. This only proposes: the gain that is reported comes from a full schedule.
"""

import numpy as np
from scipy import sparse

from ...arrays import Bools, Ints
from ..clock import Clock
from ..highs import minimiser
from ..milp import GRACE_S, solve_milp
from .flows import most_placed
from .problem import EvacuationProblem
from .routes import Departure, clearance_of, people_of

STRETCH_CHARGE = 0.003  # a stretch must gain this share to be worth its officers
GAP = 0.005
MOST_NODES = 200
MOST_SPEED_UP = 2.0  # turning a road about doubles it


def used_arcs(problem: EvacuationProblem, departures: list[Departure]) -> Ints:
    """Return the arcs of a solution and of each origin's quickest route, with every open connector."""
    graph = problem.graph
    origin = np.flatnonzero((graph.people > 0) & np.isfinite(graph.trip_min).any(axis=1))
    routes = [item.route for item in departures] + graph.quickest_routes(origin, graph.trip_min[origin].argmin(axis=1))
    return np.unique(
        np.concatenate([graph.open[graph.open >= graph.first_connector], *(route.arcs for route in routes)])
    )


def select_stretches(
    problem: EvacuationProblem, departures: list[Departure], stretch: Ints, opposite: Ints, count: int, clock: Clock
) -> Bools:
    """Tell which arcs to widen. Each of the problem's arcs has its `stretch` and its `opposite`, or -1 in both."""
    graph, arcs = problem.graph, used_arcs(problem, departures)
    connectors = np.full(len(graph.tail) - len(stretch), -1)
    own, against = np.append(stretch, connectors)[arcs], np.append(opposite, connectors)[arcs]
    stretches, number = np.unique(own[own >= 0], return_inverse=True)
    if not (len(stretches) and departures):
        return np.zeros(len(stretch), dtype=bool)
    sheltered, could = people_of(departures), most_placed(graph)
    early = graph.from_origins_min(graph.people > 0)[graph.tail[arcs]]
    late = clearance_of(departures) - graph.rest_min(graph.room > 0)[arcs] if sheltered >= could else np.inf
    if graph.has_deadlines:
        closing = np.minimum(graph.closes_min, graph.deadlines.latest_to_any[graph.head]) - graph.time_min
        late = np.minimum(late, closing[arcs])
    useful_min = np.clip(np.nan_to_num(late - early, nan=0.0), 0, could / graph.per_min[arcs].min())
    carried = np.minimum(useful_min * graph.per_min[arcs] / could, MOST_SPEED_UP)  # flows are shares of everyone

    # The columns are f, then y, then z. Each block of rows is its cells and its two limits.
    size, flow, turned = len(arcs), np.arange(len(arcs)), np.flatnonzero(own >= 0)
    z = size + len(stretches)
    nodes, ends = np.unique(np.append(graph.tail[arcs], graph.head[arcs]), return_inverse=True)
    is_mark = nodes >= problem.node_count
    balance = sparse.csr_array((np.repeat([-1.0, 1.0], size), (ends, np.tile(flow, 2))), shape=(len(nodes), z + 1))

    def rows(arc: Ints, column: Ints, factor: np.ndarray) -> sparse.csr_array:
        """Make a row f_a + factor x_column for each of some arcs."""
        cells = np.tile(np.arange(len(arc)), 2), np.append(arc, column)
        return sparse.csr_array((np.append(np.ones(len(arc)), factor), cells), shape=(len(arc), z + 1))

    connector = np.flatnonzero(arcs >= graph.first_connector)
    at_mark = np.append(graph.people, graph.room)[arcs[connector] - graph.first_connector] / could
    extra = np.minimum(useful_min[turned] * graph.per_min[against[turned]] / could, MOST_SPEED_UP)
    is_used = np.isin(against[turned], arcs)
    losing = np.searchsorted(arcs, against[turned][is_used])
    arriving = np.append(arcs >= graph.first_shelter_connector, np.zeros(len(stretches) + 1))
    is_z, is_y = np.arange(z + 1) == z, np.isin(np.arange(z + 1), size + np.arange(len(stretches)))
    blocks = [
        (balance[np.flatnonzero(~is_mark)], 0.0, 0.0),
        (rows(connector, np.full(len(connector), z), -at_mark), -np.inf, 0.0),
        (rows(turned, size + number, -extra), -np.inf, carried[turned]),
        (rows(losing, size + number[is_used], carried[losing]), -np.inf, carried[losing]),
        (sparse.csr_array(1.0 * is_y[None]), 0.0, count),
        (sparse.csr_array((arriving - is_z)[None]), 0.0 if sheltered >= could else -np.inf, np.inf),
    ]
    upper = np.concatenate([carried, np.ones(len(stretches)), [MOST_SPEED_UP if sheltered >= could else 1.0]])
    upper[np.append(turned, connector)] = np.inf
    low, high = (
        np.concatenate([np.broadcast_to(block[side], block[0].shape[0]) for block in blocks]) for side in (1, 2)
    )
    cost = STRETCH_CHARGE * is_y - np.where(sheltered >= could, is_z, arriving)
    matrix = sparse.vstack([block[0] for block in blocks])
    solver = minimiser(cost, (np.zeros(z + 1), upper), matrix, (low, high), whole=np.flatnonzero(is_y))
    values = solve_milp(solver, clock, gap=GAP, least_s=GRACE_S, mip_max_nodes=MOST_NODES).values
    return np.isin(stretch, [] if values is None else stretches[values[is_y] > 0.5])
