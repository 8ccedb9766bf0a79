"""The solution to show first. Both objectives are sums, so a front may trade one village's minutes for next to nothing.

Lost calls and minutes are compared at fixed prices, in shares of all calls. A solution's score is

    lost / calls + mean_price * mean response + longest_price * longest response.

A point has a *needless delay* if some open station and route would reach it m > `tolerance_min` minutes sooner, and
that would lose less than m (mean_price * its share of the calls + longest_price). Points that go round a risky road
are judged together, by what they all save.

The knee is the starting point. Of it and the solutions with a shorter mean or a much shorter longest response, that
with the least score and no needless delay is selected.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ...params import Params
from .front import Archive, Front
from .problem import Solutions
from .search import StationAssignment


@dataclass(frozen=True)
class CompromiseParams(Params):
    """The prices of a minute, as shares of the calls.

    Attributes:
        mean_price: What a minute more of the mean response must save.
        longest_price: What a minute more of the longest response, or of one point's delay, must save.
        tolerance_min: A delay up to this needs no reason of its own.
        risky_road: A delay goes round a risky road if each minute of it adds this to the route's chance.
        join_gain: By how much a repaired solution must beat the score of the front's own, to join the front.
    """

    mean_price: float = 0.01
    longest_price: float = 0.001
    tolerance_min: float = 3.0
    risky_road: float = 0.02
    join_gain: float = 0.01


class Compromise:
    """Judges the solutions of one archive."""

    def __init__(self, archive: Archive, params: CompromiseParams) -> None:
        self._archive, self._problem, self._params = archive, archive.problem, params

    def select(self) -> int:
        """Return the row of the archive's front to show first.

        A search may have missed every good solution without needless delays. The best by score is then repaired and
        offered, until the front has one. A complete front already holds all that this could add.
        """
        archive, front = self._archive, self._archive.front
        knee_travel, knee_longest = front.travel[front.knee], self._longest_min(front)[front.knee]
        while True:
            front = archive.front
            scores = self.scores(front)
            longest = self._longest_min(front)
            may_win = (front.travel <= knee_travel) | (longest < knee_longest - self._params.tolerance_min)
            order = [row for row in np.argsort(scores, kind="stable").tolist() if may_win[row]]
            row = next((row for row in order if not len(self._needless(front.solutions.take([row]))[0])), None)
            if row == order[0]:
                return order[0]
            repaired = self._repaired(front.solutions.take(order[:1]))
            offer = Front(repaired, *self._problem.evaluate(repaired))
            is_better = row is None or self.scores(offer)[0] < scores[row] - self._params.join_gain
            if is_better and archive.improved_by(offer.lost, offer.travel)[0]:
                archive.offer(repaired)
            elif row is not None:
                return row
            else:  # nothing on the front is quicker than its quick end, so that end's repair always joins it
                archive.offer(self._repaired(front.solutions.take([-1])))

    def scores(self, front: Front) -> Floats:
        """Return each solution's score. Lower is better."""
        problem, params = self._problem, self._params
        mean = (front.lost + params.mean_price * front.travel) / problem.worst[0]
        return mean + params.longest_price * self._longest_min(front)

    def _longest_min(self, front: Front) -> Floats:
        return np.asarray(self._problem.response_min(front.solutions).max(axis=1))

    def _needless(self, one: Solutions) -> tuple[Ints, Ints, Ints]:
        """List a solution's points with a needless delay, each with the site and the route that would end it."""
        problem, params = self._problem, self._params
        stations, calls = StationAssignment(self._archive, one.open[0], one.site[0]), problem.calls[:, None, None]
        slot = stations.slots(one.site[0])
        lost, travel = stations.moves(slot, one.route[0])
        sooner_min = np.maximum(-travel / calls, 0)
        is_far = (sooner_min > params.tolerance_min) & (-travel > problem.slack[1])
        riskier = (stations.passing[stations.points, slot, one.route[0]][:, None, None] - stations.passing) / calls
        round_risk = is_far & (riskier >= params.risky_road * sooner_min)
        together = np.where(round_risk, lost, np.inf).min(axis=(1, 2))[round_risk.any(axis=(1, 2))].sum()
        own_price, price = params.mean_price * calls * sooner_min, params.longest_price * problem.worst[0] * sooner_min
        net = np.where(round_risk, np.maximum(lost, together), lost) - own_price - price
        net = np.where(is_far, net, np.inf)
        to_slot, route = stations.cheapest(net)
        point = np.flatnonzero(net[stations.points, to_slot, route] < 0)
        return point, stations.sites[stations.near[point, to_slot[point]]], route[point]

    def _repaired(self, one: Solutions) -> Solutions:
        """End every needless delay, in place. Each round shortens some responses, so the rounds end."""
        while len((moves := self._needless(one))[0]):
            one.site[0, moves[0]], one.route[0, moves[0]] = moves[1:]
        return one
