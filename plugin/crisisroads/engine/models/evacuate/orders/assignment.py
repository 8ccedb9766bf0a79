"""Who goes where, as if the roads were empty: each for themselves, or by area in the order of who comes first."""

from dataclasses import replace

import numpy as np

from ....arrays import Floats, Ints, sums, up_to_total
from ....graph.paths import Paths
from ..quotas import ENDANGERED_LEFT, IN_LAST_RESORT, MAROONED_LEFT, OTHER_LEFT
from ..static_flows import first_fit, place
from .problem import Destinations, OrderPlan, OrderProblem
from .routing import DestinationTrees, Router


def stay_cost(problem: OrderProblem) -> Floats:
    """Return what a person of each home costs who gets no order."""
    homes, params = problem.homes, problem.search_params
    rank = np.select([homes.endangered, homes.marooned], [ENDANGERED_LEFT, MAROONED_LEFT], OTHER_LEFT)
    return np.asarray(params.roof_cost * rank + params.caught_cost * homes.endangered)


def _rank(goals: Destinations) -> Ints:
    return np.asarray(np.where(goals.has_roof, 0, ENDANGERED_LEFT) + IN_LAST_RESORT * goals.last_resort)


def trip_costs(
    problem: OrderProblem, home: Ints, goal: Ints, minutes: Floats, last_min: Floats
) -> tuple[Floats, Floats]:
    """Return what a person costs on some paths, and the share who set off in time, given each path's two times.

    The cost is infinite where nobody would be in time, and for sending those in no danger to ground without a roof.
    """
    homes, goals, params = problem.homes, problem.destinations, problem.search_params
    in_time = problem.response.share_by(np.minimum(last_min - homes.walk_min[home], homes.leave_by_min[home]))
    lost = params.caught_cost + params.roof_cost * ENDANGERED_LEFT
    cost = minutes + in_time * params.roof_cost * _rank(goals)[goal] + (1 - in_time) * lost
    allowed = (in_time > 0) & (goals.has_roof[goal] | homes.endangered[home]) & (goals.room[goal] > 0)
    return np.where(allowed, cost, np.inf), in_time


def _cost_table(problem: OrderProblem, trees: DestinationTrees) -> Floats:
    """Return what a person costs along some trees, by home and destination."""
    home, goal = np.ogrid[: len(problem.homes.node), : len(problem.destinations.node)]
    return np.where(np.isfinite(trees.cost), trip_costs(problem, home, goal, *trees.times)[0], np.inf)


def _flows(problem: OrderProblem, home: Ints, destination: Ints, people: Ints, paths: Paths) -> OrderPlan:
    """Make a plan in which all start at once, with a group for each area's people who share a destination."""
    keys = np.column_stack([problem.homes.area[home], problem.homes.endangered[home], destination])
    group = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    return OrderPlan(home, destination, people, np.zeros(len(home)), group, paths)


def to_nearest(router: Router) -> OrderPlan:
    """Send everyone the quickest way to the nearest shelter with room. The nearer have first call on it.

    Nobody sets out on a way that is certain to close on them, and the endangered who find no roof make for safe ground.
    """
    problem, trees = router.problem, router.quickest
    home, goal = np.nonzero(np.isfinite(_cost_table(problem, trees)) & (problem.homes.area >= 0)[:, None])
    order = np.lexsort((trees.cost[home, goal], ~problem.destinations.has_roof[goal]))
    home, goal, people = first_fit(problem.homes.people, problem.destinations.room, home[order], goal[order])
    return _flows(problem, home, goal, people, trees.trace(home, goal))


def neighbours(router: Router) -> OrderPlan:
    """Send those who leave unasked towards the nearest shelter. They pass it by, so they take none of its room."""
    problem, trees = router.problem, router.quickest
    cost = np.where(problem.destinations.has_roof, trees.cost, np.inf)
    home = np.flatnonzero((problem.homes.area < 0) & np.isfinite(cost).any(axis=1))
    goal = cost[home].argmin(axis=1) if len(home) else home
    flows = _flows(problem, home, goal, problem.homes.people[home], trees.trace(home, goal))
    return replace(flows, group=np.full(len(home), -1))


def by_area(router: Router) -> OrderPlan:
    """Give each area a destination by a transportation problem. An area is split only to save lives or to use room."""
    problem, params = router.problem, router.problem.search_params
    homes, room, time_min = problem.homes, problem.destinations.room, problem.streets.time_min
    forests = [router.quickest, *(router.trees(time_min + extra) for extra in router.surcharges[1:])]
    costs = np.array([_cost_table(problem, trees) for trees in forests])
    cost, stay = costs.min(axis=0), stay_cost(problem)
    home = np.flatnonzero((homes.area >= 0) & (cost.min(axis=1, initial=np.inf) < stay))
    if not len(home):
        return _flows(problem, home, home, home, Paths.joined())

    # A destination suits a home if it is as good as its best, and about as safe. The last column is for staying home.
    own, people = np.column_stack([cost, stay])[home], homes.people[home]
    rank = np.append(_rank(problem.destinations), np.inf)
    suits = own <= own.min(axis=1, keepdims=True) + params.tolerated_loss * params.caught_cost
    suits &= rank <= np.where(suits, rank, np.inf).min(axis=1, keepdims=True)
    part = np.unique(2 * homes.area[home] + homes.endangered[home], return_inverse=True)[1]
    best, misfit = np.full(len(home), -1), np.where(suits, own, 2 * params.caught_cost)
    while len(rest := np.flatnonzero(best < 0)):  # a greedy cover of each area by destinations
        within = np.unique(part[rest], return_inverse=True)[1]
        common = _means(within, people[rest], misfit[rest]).argmin(axis=1)[within]
        best[rest] = np.where(suits[rest, common], common, -1)
    is_short = people.sum() > room[problem.destinations.has_roof].min(initial=np.iinfo(np.int64).max)
    reach = np.packbits(np.isfinite(own) & is_short, axis=1)
    piece = np.unique(np.column_stack([part, best, reach]), axis=0, return_inverse=True)[1].ravel()

    mean = _means(piece, people, own)
    count, (row, column) = sums(piece, people, 0).astype(np.int64), np.nonzero(np.isfinite(mean))
    sent = place(count, np.append(room, count.sum()), row, column, mean[row, column])

    # A piece with several destinations gives each the homes that it suits best.
    left, rows = people.copy(), []
    for k in np.flatnonzero((sent > 0) & (column < len(room))):
        members, goal = np.flatnonzero((piece == row[k]) & (left > 0)), column[k]
        rivals = column[k + 1 :][(row[k + 1 :] == row[k]) & (sent[k + 1 :] > 0)]
        members = members[np.argsort(own[members, goal] - own[members][:, rivals].min(axis=1, initial=np.inf))]
        taken = up_to_total(left[members], sent[k])
        left[members] -= taken
        rows += [(h, goal, n) for h, n in zip(home[members], taken, strict=True) if n]
    columns = np.array(rows, dtype=np.int64).reshape(-1, 3).T
    forest = costs[:, columns[0], columns[1]].argmin(axis=0)
    order = np.argsort(forest, kind="stable")
    home, goal, people = (values[order] for values in columns)
    paths = (trees.trace(home[forest[order] == k], goal[forest[order] == k]) for k, trees in enumerate(forests))
    return _flows(problem, home, goal, people, Paths.joined(*paths))


def _means(group: Ints, people: Ints, cost: Floats) -> Floats:
    """Return the mean of each group's rows of a table, by their people."""
    total = np.zeros((group.max() + 1, cost.shape[1]))
    np.add.at(total, group, cost * people[:, None])
    return np.asarray(total / sums(group, people, 0)[:, None])
