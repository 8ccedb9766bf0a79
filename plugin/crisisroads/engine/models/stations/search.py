"""The default heuristic, in two phases.

First, local search minimises travel + price * lost at a range of prices, by swapping sites and moving points. That
finds solutions near the front's convex hull. Then Pareto local search offers the one-point neighbours of the archive's
solutions, which fills the gaps between them.
"""

import numpy as np

from ...arrays import Floats, Ints, sums
from ..clock import Clock
from ..locate.swaps import add_greedily, swap_totals
from .front import Archive, non_dominated
from .problem import Solutions, StationProblem, Tick

END_PRICE = 1e6  # the ends weigh one objective this much more than the middle of the front does

# Only for the report of progress: how far the search is after the prices, and after the gaps.
PRICES_DONE, GAPS_DONE = 0.6, 0.65


class StationAssignment:
    """One choice of sites, and the assignment of the points to them. A `price` is minutes for one lost call.

    A point's `slot` is one of its nearest few stations, among which is the site that `own` gives it.
    """

    def __init__(self, archive: Archive, sites: Ints, own: Ints | None = None) -> None:
        self.problem = problem = archive.problem
        self.sites = np.sort(sites)
        self.points = np.arange(len(problem.calls))
        self.near = np.tile(np.arange(len(sites)), (len(self.points), 1))  # the station in each slot
        if len(sites) > (nearest := archive.params.nearest_stations):
            travel = problem.travel[:, self.sites, 0]
            if own is not None:
                travel[self.sites == own[:, None]] = -np.inf
            self.near = np.sort(np.argpartition(travel, nearest)[:, :nearest])
        at = self.points[:, None], self.sites[self.near]
        self.travel = problem.travel[at]
        self.passing = problem.passing[at]

    def slots(self, site: Ints) -> Ints:
        """Return the slot in which each point has a given site."""
        return np.asarray((self.sites[self.near] == site[:, None]).argmax(axis=1))

    def solutions(self, slot: Ints, route: Ints) -> Solutions:
        """Return the solutions with these slots and routes."""
        slot, route = np.atleast_2d(slot, route)
        return Solutions(np.tile(self.sites, (len(slot), 1)), self.sites[self.near[self.points, slot]], route)

    def moves(self, slot: Ints, route: Ints) -> tuple[Floats, Floats]:
        """Return the change in lost and in travel if one point alone takes another station or route."""
        calls = self.problem.calls
        sites = self.sites
        points = self.points
        near = self.near
        own = self.passing[points, slot, route]
        station = near[points, slot]
        load = sums(station, calls, len(sites))
        passing = sums(station, own, len(sites))
        # The chance of a free vehicle: now, at the station that a point leaves, and at each that it could join.
        free = 1 - self.problem.busy(load, sites)
        free_without = 1 - self.problem.busy(load[station] - calls, sites[station])
        free_with = 1 - self.problem.busy(load[near] + calls[:, None], sites[near])
        # A move also changes what the other points of both stations lose.
        others = (free[station] * passing[station] - free_without * (passing[station] - own))[:, None]
        others = others + (free[near] - free_with) * passing[near]
        free_with[points, slot] = free[station]
        others[points, slot] = free[station] * own
        lost = others[:, :, None] - free_with[:, :, None] * self.passing
        return lost, self.travel - self.travel[points, slot, route][:, None, None]

    def cheapest(self, cost: Floats) -> tuple[Ints, Ints]:
        """Return each point's slot and route of least cost."""
        return np.divmod(cost.reshape(len(cost), -1).argmin(axis=1), cost.shape[2])

    def assign(self, price: float) -> tuple[Solutions, float]:
        """Return a solution that no move of one point improves, and its weighted sum."""
        calls = self.problem.calls
        points = self.points
        eye = np.eye(len(self.sites))
        slot, route = self.cheapest(self.travel - price * self.passing)
        least_gain = price * self.problem.slack[0] + self.problem.slack[1]
        while True:
            lost, travel = self.moves(slot, route)
            change = travel + price * lost
            to_slot, to_route = self.cheapest(change)
            gain = -change[points, to_slot, to_route]
            movers = np.flatnonzero(gain > least_gain)
            movers = movers[np.argsort(-gain[movers] / calls[movers], kind="stable")]
            # The moves affect each other through the loads, so make only as many of the best as pay together.
            old, new = (movers, slot[movers], route[movers]), (movers, to_slot[movers], to_route[movers])
            now = (points, slot, route)
            station = self.near[points, slot]
            left, joined = eye[station[movers]], eye[self.near[new[:2]]]
            load = np.vstack([sums(station, calls, len(eye)), calls[movers, None] * (joined - left)]).cumsum(axis=0)
            shift = self.passing[new][:, None] * joined - self.passing[old][:, None] * left
            passing = np.vstack([sums(station, self.passing[now], len(eye)), shift]).cumsum(axis=0)
            total = np.concatenate([[self.travel[now].sum()], travel[new]]).cumsum()
            total += price * (calls.sum() - (passing * (1 - self.problem.busy(load, self.sites))).sum(axis=1))
            made = movers[: total.argmin()]
            if not len(made):
                return self.solutions(slot, route), float(total[0])
            slot[made], route[made] = to_slot[made], to_route[made]


def first_front(archive: Archive) -> None:
    """Offer a few solutions at once: greedy sites for each end and for the middle."""
    problem = archive.problem
    for price in _usual_price(problem) * np.array([1 / END_PRICE, 1, END_PRICE]):
        sites = np.flatnonzero(add_greedily(_rough_cost(problem, price), problem.required, problem.stations, Clock()))
        archive.offer(StationAssignment(archive, sites if problem.covers(sites) else problem.covering).assign(price)[0])


def search_front(archive: Archive, quickest: Ints, seed: int, tick: Tick) -> None:
    """Improve an archive that holds a first front. `quickest` are the sites of the p-median."""
    params = archive.params
    rng = np.random.default_rng(seed)
    usual = _usual_price(archive.problem)

    # The two ends and the middle, and then a sweep of prices.
    archive.offer(StationAssignment(archive, quickest).assign(usual / END_PRICE)[0])
    _choose_sites(archive, usual * END_PRICE, rng, tick, 0.0)
    _choose_sites(archive, usual, rng, tick, 0.0)
    front = archive.front
    middle = np.ptp(front.travel) / np.ptp(front.lost) if len(front) > 1 else usual
    for done, price in enumerate(middle * np.array(params.prices)):
        _choose_sites(archive, price, rng, tick, PRICES_DONE * done / len(params.prices))
    _choose_sites(archive, usual * END_PRICE, rng, tick, PRICES_DONE)

    # The widest gaps, with the sites that are known, each at the price at which its two ends are equally good.
    lost, travel = np.diff(archive.front.lost), -np.diff(archive.front.travel)
    for price in (travel / lost)[np.argsort(-lost * travel, kind="stable")[: params.most_gaps]]:
        tick(PRICES_DONE)
        archive.offer(StationAssignment(archive, archive.front.best_sites(price)).assign(price)[0])

    # Pareto local search.
    for done in range(params.neighbourhoods):
        if not archive.fresh.any():
            break
        tick(GAPS_DONE + (1 - GAPS_DONE) * done / params.neighbourhoods)
        _offer_neighbours(archive, int(rng.choice(np.flatnonzero(archive.fresh))), rng)


def _usual_price(problem: StationProblem) -> float:
    """A price at which the two objectives are of about one size."""
    return problem.worst[1] / problem.worst[0]


def _rough_cost(problem: StationProblem, price: float) -> Floats:
    """Each point's cost at each site if all stations had equal loads. It is large where no route leads."""
    sites = np.arange(len(problem.vehicles))
    free = 1 - problem.busy(np.full(len(sites), problem.worst[0] / problem.stations), sites)
    cost = (problem.travel - price * free[:, None] * problem.passing).min(axis=2) + price * problem.calls[:, None]
    return np.minimum(cost, 2 * (problem.worst[1] + price * problem.worst[0]))


def _choose_sites(archive: Archive, price: float, rng: np.random.Generator, tick: Tick, done: float) -> None:
    """From the archive's best sites at this price, exchange one site at a time while that pays."""
    cost = _rough_cost(archive.problem, price)
    tried = set[bytes]()
    candidates = archive.front.best_sites(price)[None]
    least = np.inf
    while True:
        for sites in candidates:
            if sites.tobytes() in tried:
                continue
            tick(done)
            tried.add(sites.tobytes())
            solution, value = StationAssignment(archive, sites).assign(price)
            archive.offer(solution)
            if value < least:
                least = value
                candidates = _swaps(archive, sites, cost, rng)
                break
        else:
            return


def _swaps(archive: Archive, sites: Ints, cost: Floats, rng: np.random.Generator) -> Ints:
    """Return the exchanges of one site that look best by the rough cost, and a few others."""
    problem, likely, (drawn, best) = archive.problem, archive.params.likely_swaps, archive.params.random_swaps
    closed = np.setdiff1d(np.arange(cost.shape[1]), sites)
    slots = np.flatnonzero(~problem.required[sites])
    totals = swap_totals(cost, sites)[np.ix_(slots, closed)]
    order = np.argsort(totals, axis=None, kind="stable")
    order = np.r_[order[:likely], rng.permutation(order[likely:best])[:drawn]]
    leaves, enters = np.divmod(order, max(len(closed), 1))
    swapped = np.tile(sites, (len(order), 1))
    swapped[np.arange(len(order)), slots[leaves]] = closed[enters]
    return np.sort(swapped[problem.covers(swapped)], axis=1)


def _offer_neighbours(archive: Archive, row: int, rng: np.random.Generator) -> None:
    """Offer the solutions that differ from one of the front in a single point and would improve the front."""
    front = archive.front
    archive.fresh[row] = False
    stations = StationAssignment(archive, front.solutions.open[row], front.solutions.site[row])
    slot, route = stations.slots(front.solutions.site[row]), front.solutions.route[row]
    lost, travel = stations.moves(slot, route)
    moves = np.flatnonzero(np.isfinite(travel) & ((lost < 0) | (travel < 0)))
    lost, travel = lost.ravel()[moves] + front.lost[row], travel.ravel()[moves] + front.travel[row]
    good = np.flatnonzero(archive.improved_by(lost, travel))
    if len(good):
        moves = rng.permutation(moves[good[non_dominated(lost[good], travel[good])]])[: archive.params.most_neighbours]
        point, to_slot, to_route = np.unravel_index(moves, stations.travel.shape)
        slots, routes = np.tile(slot, (len(moves), 1)), np.tile(route, (len(moves), 1))
        slots[np.arange(len(moves)), point], routes[np.arange(len(moves)), point] = to_slot, to_route
        archive.offer(stations.solutions(slots, routes))
