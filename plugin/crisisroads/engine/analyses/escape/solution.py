"""The ways out and the refuges, on one state of the roads."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints, sums
from ...models.clock import Clock
from ...models.escape.refuges import RefugeProblem, Refuges, choose_more_refuges
from ...models.escape.ways import SLACK_MIN, TimedGraph, Ways
from ...models.milp import GRACE_S
from ...network.graph import Network
from ..common.patches import nodes_of
from .inputs import Inputs

REACH_SHARE = 0.7  # of the time left, for finding who reaches each site


@dataclass(frozen=True)
class Parties:
    """People who take the ways of one forest. The arrays have an item for each party, which is from one point."""

    ways: Ways
    point: Ints
    people: Ints
    node: Ints
    label: Floats  # the latest departure from home, on the scale of `Ways.label`
    minutes: Floats
    root: Ints
    caught: Bools

    def where(self, keep: Bools) -> "Parties":
        """Pick some of the parties."""
        return Parties(self.ways, *(column[keep] for column in list(vars(self).values())[1:]))


@dataclass(frozen=True)
class Solution:
    """`ways` are the arrows. `plain` is how people fare without the chosen refuges, and `free` without any limited one.

    `problem` has a point for each of those who are caught in `free`, and a site for each limited haven. `choice` and
    `series` count only the candidate sites, and what those save beyond `plain`.
    """

    arcs: Ints  # the network's arc for each of the search's first arcs; the rest are the walks to the havens
    ways: Ways
    opened: Bools  # by haven
    parties: list[Parties]
    plain: list[Parties]
    free: Parties
    overflows: bool = False  # whether the arrows would overfill a refuge
    problem: RefugeProblem | None = None
    choice: Refuges | None = None
    series: tuple[Refuges, ...] = ()

    def joined(self, name: str) -> np.ndarray:
        """Return one of the arrays of all parties."""
        return np.concatenate([getattr(parties, name) for parties in self.parties])


def caught_of(parties: list[Parties]) -> int:
    """Count the people who are caught."""
    return sum(int(some.people @ some.caught) for some in parties)


def solve(inputs: Inputs, network: Network, clock: Clock, held: Bools | None = None) -> Solution:
    """Find the ways out that leave fewest caught. Refuges are chosen if that is asked for, unless some are `held`."""
    havens, everyone = inputs.havens, np.arange(len(inputs.people))
    arcs, graph = _timed_graph(inputs, network)
    limited, existing = np.flatnonzero(havens.limited), ~havens.is_site

    def by_arrows(opened: Bools) -> Parties:
        return parties_on(inputs, graph.search(roots_of(inputs, opened)), everyone, inputs.people)

    free = by_arrows(~havens.limited)
    unchosen = by_arrows(existing) if havens.limited[existing].any() else free
    if not (inputs.choose or overfills(inputs, [unchosen])):
        return Solution(arcs, unchosen.ways, existing, [unchosen], [unchosen], free)

    # Whoever is caught passes only places that it is too late to leave, or they would not be caught.
    to_beat = np.maximum(free.ways.label, inputs.ready_min - 2 * SLACK_MIN)
    caught = np.flatnonzero(free.caught & (inputs.people > 0))

    def to_refuge(k: int) -> Ways:
        return graph.search(network.node_count + limited[k : k + 1], to_beat)

    problem = _refuge_problem(inputs, caught, to_refuge, clock, held)

    def within_room(arrows: Parties, opened: Bools) -> list[Parties]:
        """If the arrows overfill a refuge, keep the room for those who have no other way."""
        if not overfills(inputs, [arrows]):
            return [arrows]
        sent, stay = problem.send(opened[limited]), inputs.people.copy()
        stay[caught] -= sent.sum(axis=1)
        rest = np.flatnonzero((stay > 0) | (inputs.people == 0))
        parties = [parties_on(inputs, free.ways, rest, stay[rest])]
        for k in np.flatnonzero(sent.any(axis=0)).tolist():
            goes = sent[:, k] > 0
            parties.append(parties_on(inputs, to_refuge(k), caught[goes], sent[goes, k]))
        return parties

    series: list[Refuges] = []
    choice, opened = None, existing.copy()
    if held is not None:
        opened[havens.is_site] = held
    elif inputs.choose:
        choice, series = choose_more_refuges(problem, int(existing[limited].sum()), inputs.choose, clock)
        opened[havens.is_site] = choice.opened
    plain = within_room(unchosen, existing)
    arrows = by_arrows(opened) if inputs.choose else unchosen
    parties = within_room(arrows, opened) if inputs.choose else plain
    overflows = overfills(inputs, [arrows])
    return Solution(arcs, arrows.ways, opened, parties, plain, free, overflows, problem, choice, tuple(series))


def overfills(inputs: Inputs, parties: list[Parties]) -> bool:
    """Tell whether more people get to some limited haven than it has room for."""
    return bool((haven_loads(inputs, parties) > inputs.havens.room)[inputs.havens.limited].any())


def roots_of(inputs: Inputs, opened: Bools) -> Ints:
    """Return the nodes at which a way may end: the open havens, and the safe nodes that can be the first on a way."""
    network, ground = inputs.network, inputs.ground
    first = nodes_of(network, network.view.allowed[network.pieces.link] & ~ground.safe)
    if inputs.points:
        first[inputs.points.node[inputs.points.usable]] = True
    return np.flatnonzero(np.append(ground.safe_node & first, opened))


def _refuge_problem(
    inputs: Inputs, caught: Ints, to_site: Callable[[int], Ways], clock: Clock, held: Bools | None
) -> RefugeProblem:
    """Find who reaches each limited haven in time. Those that must be open are examined whatever the clock says."""
    havens, required = inputs.havens, ~inputs.havens.is_site
    required[havens.is_site] = havens.required[havens.is_site] if held is None else held
    required = required[havens.limited]
    clock = replace(clock, deadline=max(clock.share(REACH_SHARE).deadline, time.monotonic() + GRACE_S))
    spare_min, examined = np.full((len(caught), len(required)), np.nan), np.zeros(len(required), dtype=bool)
    for site in np.argsort(~required, kind="stable").tolist():
        if required[site] or (held is None and clock.left()):
            label, examined[site] = from_home(inputs, to_site(site), caught), True
            in_time = label >= inputs.ready_min - SLACK_MIN
            spare_min[in_time, site] = np.minimum(label[in_time], inputs.last_closing_min) - inputs.ready_min
    return RefugeProblem(spare_min, inputs.people[caught], havens.room[havens.limited], required, examined)


def haven_loads(inputs: Inputs, parties: list[Parties]) -> Ints:
    """Count the people who get to each haven."""
    first, count = inputs.network.node_count, len(inputs.havens.node)
    loads = (sums(some.root[~some.caught], some.people[~some.caught], first + count)[first:] for some in parties)
    return np.sum(list(loads), axis=0).astype(np.int64)


def _timed_graph(inputs: Inputs, network: Network) -> tuple[Ints, TimedGraph]:
    """Take the arcs that start on unsafe ground or on a last resort, and add one for the walk to each haven."""
    ground, havens, arcs = inputs.ground, inputs.havens, network.arcs
    outside = nodes_of(network, network.view.allowed[network.pieces.link] & ~ground.no_entry)
    enters = ground.no_entry[arcs.piece] & outside[arcs.tail]
    used = np.flatnonzero(~ground.main_node[arcs.tail] & ~enters)
    walks = np.flatnonzero(~ground.main_node[havens.node] & ~np.isin(network.place[havens.node], network.blocked_nodes))
    return used, TimedGraph(
        np.append(arcs.tail[used], havens.node[walks]),
        np.append(arcs.head[used], network.node_count + walks),
        np.append(network.arc_min[used], havens.walk_min[walks]),
        np.append(network.closes_min[arcs.piece[used]], (havens.walk_by_min + havens.walk_min)[walks]),
        network.node_count + len(havens.node),
        inputs.horizon_min,
    )


def from_home(inputs: Inputs, ways: Ways, point: Ints) -> Floats:
    """Return some points' latest departures."""
    if (marks := inputs.points) is None:
        return np.empty(0)
    label = np.minimum(ways.label[marks.node[point]] - marks.walk_min[point], marks.walk_by_min[point])
    return np.where(marks.usable[point] & (inputs.arrives_min[point] > 0), label, -np.inf)


def parties_on(inputs: Inputs, ways: Ways, point: Ints, people: Ints) -> Parties:
    """Let some people of some points follow a forest."""
    marks, label = inputs.points, from_home(inputs, ways, point)
    node, walk_min = (marks.node[point], marks.walk_min[point]) if marks else (point, label)
    has_way = np.isfinite(label)
    minutes, root = np.where(has_way, ways.minutes[node] + walk_min, np.inf), np.where(has_way, ways.root[node], -1)
    return Parties(ways, point, people, node, label, minutes, root, label < inputs.ready_min - SLACK_MIN)
