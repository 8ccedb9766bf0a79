"""A first choice of p shelters in a large network, and a bound for every choice, from a master problem without origins.

y_j opens shelter j, and z_j people reach it by the horizon T. It lies d_j from the nearest origin, and the roads feed
it at a rate of at most m_j. Arc a carries at most k_a(T) people, as in `cuts`.

    maximise    sum z_j
    subject to  sum y_j = p,      z_j <= y_j min(C_j, m_j (T - d_j))
                sum of z_j over a pocket  <=  the people in it + sum of k_a(T) over the arcs into it

A pocket is any set of nodes. No choice ends before the least T at which the maximum reaches E, found by bisection. A
max flow then tests that choice on the true roads. If it fails, each connected part beyond its minimum cut becomes a
pocket, so that one flow finds every shelter that the choice overrates.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, components
from ..clock import Clock
from ..highs import minimiser
from ..milp import GRACE_S, solve_milp
from .cuts import Cut, violated_cut
from .problem import CONNECTOR_MIN, Graph

PRECISION = 0.002  # of the bisection
MARGIN = 0.01  # how much later than the bound a choice may pass the test. Lower: more max flows
LATEST_MIN = 1e7  # where the bisection gives up
WHOLE_WITHIN = 1e-3  # the tolerance of the MILP's bound on the people


@dataclass(frozen=True)
class _Pocket:
    shelters: Bools
    people: int
    arcs: Ints


class Screening:
    """No choice of `count` shelters `among` some, the `required` included, takes `target` people before `bound_min`."""

    def __init__(self, graph: Graph, intake: Floats, count: int, required: Bools, among: Bools, target: int) -> None:
        self.graph = graph
        self.intake = intake
        self.count = count
        self.required = required
        self.among = among
        self.target = target
        self.bound_min = 0.0
        self._pockets: list[_Pocket] = []
        self._nearest_min = graph.trip_min.min(axis=0)
        self._through_min = graph.through_min(graph.people > 0, graph.room > 0)

    def choose(self, clock: Clock) -> Bools | None:
        """Return the first choice that passes the test, or else the last before the time is up."""
        while True:
            opened, horizon_min = self._earliest(clock)
            if opened is None or not clock.left():
                return opened
            carried = self._carried(slice(None), horizon_min * (1 + MARGIN))
            if (cut := violated_cut(self.graph, carried, self.graph.room * opened, self.target)) is None:
                return opened
            self._pockets += self._pockets_beyond(cut)

    def _carried(self, arcs: Ints | slice, horizon_min: float) -> Floats:
        minutes = np.clip(horizon_min - self._through_min[arcs], 0, None)
        return np.minimum(self.graph.per_min[arcs] * minutes, self.target)

    def _pockets_beyond(self, cut: Cut) -> list[_Pocket]:
        graph = self.graph
        tail, head = graph.tail[graph.open], graph.head[graph.open]
        beyond = ~cut.nodes[tail] & ~cut.nodes[head]
        part = components(tail[beyond], head[beyond], graph.node_count)
        of_shelter, of_origin, of_arc = part[graph.shelters], part[graph.origins], part[graph.head[cut.arcs]]
        return [
            _Pocket(of_shelter == k, int(graph.people[of_origin == k].sum()), cut.arcs[of_arc == k])
            for k in np.unique(of_shelter[~cut.shelters])
        ]

    def _earliest(self, clock: Clock) -> tuple[Bools | None, float]:
        """Raise the bound by bisection, and return the choice at the bracket's upper end, and that end."""
        low, high, found = self.bound_min, np.inf, None
        while high > low * (1 + PRECISION) + 2 * CONNECTOR_MIN and low < LATEST_MIN:
            horizon = min((low + high) / 2, 2 * low + 1)
            opened, most = self._fullest(horizon, clock)
            if most < self.target - WHOLE_WITHIN:
                # The connectors delay a solution by at most CONNECTOR_MIN.
                low, self.bound_min = horizon, max(horizon - CONNECTOR_MIN, 0)
            else:
                high, found = horizon, opened
        return found, high

    def _fullest(self, horizon_min: float, clock: Clock) -> tuple[Bools | None, float]:
        """Solve the master, over y and then z. Return its choice, and a number of people that no choice exceeds."""
        q = len(self.among)
        most = np.minimum(self.graph.room, self.intake * np.clip(horizon_min - self._nearest_min, 0, None))
        held = np.array([pocket.shelters for pocket in self._pockets], dtype=float).reshape(-1, q)
        limits = [pocket.people + self._carried(pocket.arcs, horizon_min).sum() for pocket in self._pockets]
        most = np.minimum(most, np.where(held, np.array(limits)[:, None], np.inf).min(axis=0, initial=np.inf))
        matrix = sparse.bmat([[np.ones((1, q)), None], [-sparse.diags(most), sparse.eye(q)], [None, held]])
        upper = np.concatenate([[self.count], np.zeros(q), limits])
        solver = minimiser(
            np.repeat([0.0, -1.0], q),
            (np.append(self.required, np.zeros(q)), np.append(self.among, most)),
            matrix,
            (np.append(self.count, np.full(len(upper) - 1, -np.inf)), upper),
            whole=np.arange(q),
        )
        result = solve_milp(solver, clock, gap=0, least_s=GRACE_S)
        return None if result.values is None else result.values[:q] > 0.5, -result.bound
