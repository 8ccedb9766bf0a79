"""The ways out and the refuges, on one state of the roads."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bools, Floats, Ints, sums
from ...graph.latest_departure import ClosingGraph, LatestRoutes
from ...models.clock import Clock
from ...models.escape.refuges import RefugeProblem, Refuges, choose_refuges
from ...models.escape.required_speed import SLACK_MIN
from ...models.milp import GRACE_S
from ...network.graph import Network
from ..common.safe_components import nodes_of
from .inputs import EscapeInputs


@dataclass(frozen=True)
class PeopleGroups:
    """People who take the ways of one forest. The arrays have an item for each group, which is from one point."""

    ways: LatestRoutes
    point: Ints
    people: Ints
    node: Ints
    label: Floats  # the latest departure from home, on the scale of `LatestRoutes.label`
    minutes: Floats
    root: Ints
    caught: Bools

    def where(self, keep: Bools) -> "PeopleGroups":
        """Pick some of the groups."""
        return PeopleGroups(self.ways, *(column[keep] for column in list(vars(self).values())[1:]))


@dataclass(frozen=True)
class EscapeSolution:
    """The routes out, and who takes which. `ways` is the forest that the map draws as arrows.

    `plain` is how people fare without the chosen refuges, and `free` without any facility whose room is limited.
    `problem` has a point for each of those who are caught in `free`, and a site for each limited facility. `choice` and
    `series` count only the candidate sites, and what those save beyond `plain`.
    """

    arcs: Ints  # the network's arc for each of the search's first arcs; the rest are the walks to the facilities
    ways: LatestRoutes
    opened: Bools  # by facility
    groups: list[PeopleGroups]
    plain: list[PeopleGroups]
    free: PeopleGroups
    overflows: bool = False  # whether the arrows would overfill a refuge
    problem: RefugeProblem | None = None
    choice: Refuges | None = None
    series: tuple[Refuges, ...] = ()

    def joined(self, name: str) -> np.ndarray:
        """Return one of the arrays of all groups."""
        return np.concatenate([getattr(groups, name) for groups in self.groups])


def caught_of(groups: list[PeopleGroups]) -> int:
    """Count the people who are caught."""
    return sum(int(some.people @ some.caught) for some in groups)


def solve(inputs: EscapeInputs, network: Network, clock: Clock, held: Bools | None = None) -> EscapeSolution:
    """Find the ways out that leave fewest caught. Refuges are chosen if that is asked for, unless some are `held`."""
    facilities, everyone = inputs.facilities, np.arange(len(inputs.people))
    arcs, graph = _closing_graph(inputs, network)
    limited, existing = np.flatnonzero(facilities.limited), ~facilities.is_site

    def by_arrows(opened: Bools) -> PeopleGroups:
        return groups_on(inputs, graph.search(roots_of(inputs, opened)), everyone, inputs.people)

    free = by_arrows(~facilities.limited)
    unchosen = by_arrows(existing) if facilities.limited[existing].any() else free
    if not (inputs.choose or overfills(inputs, [unchosen])):
        return EscapeSolution(arcs, unchosen.ways, existing, [unchosen], [unchosen], free)

    # Whoever is caught passes only places that it is too late to leave, or they would not be caught.
    to_beat = np.maximum(free.ways.label, inputs.ready_min - 2 * SLACK_MIN)
    caught = np.flatnonzero(free.caught & (inputs.people > 0))

    def to_refuge(k: int) -> LatestRoutes:
        return graph.search(network.node_count + limited[k : k + 1], to_beat)

    problem = _refuge_problem(inputs, caught, to_refuge, clock, held)

    def within_room(arrows: PeopleGroups, opened: Bools) -> list[PeopleGroups]:
        """If the arrows overfill a refuge, keep the room for those who have no other way."""
        if not overfills(inputs, [arrows]):
            return [arrows]
        sent, stay = problem.send(opened[limited]), inputs.people.copy()
        stay[caught] -= sent.sum(axis=1)
        rest = np.flatnonzero((stay > 0) | (inputs.people == 0))
        groups = [groups_on(inputs, free.ways, rest, stay[rest])]
        for k in np.flatnonzero(sent.any(axis=0)).tolist():
            goes = sent[:, k] > 0
            groups.append(groups_on(inputs, to_refuge(k), caught[goes], sent[goes, k]))
        return groups

    series: list[Refuges] = []
    choice, opened = None, existing.copy()
    if held is not None:
        opened[facilities.is_site] = held
    elif inputs.choose:
        choice, series = choose_refuges(problem, int(existing[limited].sum()), inputs.choose, clock, inputs.params)
        opened[facilities.is_site] = choice.opened
    plain = within_room(unchosen, existing)
    arrows = by_arrows(opened) if inputs.choose else unchosen
    groups = within_room(arrows, opened) if inputs.choose else plain
    overflows = overfills(inputs, [arrows])
    return EscapeSolution(arcs, arrows.ways, opened, groups, plain, free, overflows, problem, choice, tuple(series))


def overfills(inputs: EscapeInputs, groups: list[PeopleGroups]) -> bool:
    """Tell whether more people get to some limited facility than it has room for."""
    return bool((facility_loads(inputs, groups) > inputs.facilities.room)[inputs.facilities.limited].any())


def roots_of(inputs: EscapeInputs, opened: Bools) -> Ints:
    """Return the nodes at which a route may end: the open facilities, and the safe nodes that it can reach first."""
    network, ground = inputs.network, inputs.ground
    first = nodes_of(network, network.view.allowed[network.pieces.link] & ~ground.safe)
    if inputs.points:
        first[inputs.points.node[inputs.points.usable]] = True
    return np.flatnonzero(np.append(ground.safe_node & first, opened))


def _refuge_problem(
    inputs: EscapeInputs, caught: Ints, to_site: Callable[[int], LatestRoutes], clock: Clock, held: Bools | None
) -> RefugeProblem:
    """Find who reaches each limited facility in time. Those that must be open are examined whatever the clock says."""
    facilities, required = inputs.facilities, ~inputs.facilities.is_site
    required[facilities.is_site] = facilities.required[facilities.is_site] if held is None else held
    required = required[facilities.limited]
    clock = replace(clock, deadline=max(clock.share(inputs.params.reach_share).deadline, time.monotonic() + GRACE_S))
    spare_min, examined = np.full((len(caught), len(required)), np.nan), np.zeros(len(required), dtype=bool)
    for site in np.argsort(~required, kind="stable").tolist():
        if required[site] or (held is None and clock.left()):
            label, examined[site] = from_home(inputs, to_site(site), caught), True
            in_time = label >= inputs.ready_min - SLACK_MIN
            spare_min[in_time, site] = np.minimum(label[in_time], inputs.last_closing_min) - inputs.ready_min
    return RefugeProblem(spare_min, inputs.people[caught], facilities.room[facilities.limited], required, examined)


def facility_loads(inputs: EscapeInputs, groups: list[PeopleGroups]) -> Ints:
    """Count the people who get to each facility."""
    first, count = inputs.network.node_count, len(inputs.facilities.node)
    loads = (sums(some.root[~some.caught], some.people[~some.caught], first + count)[first:] for some in groups)
    return np.sum(list(loads), axis=0).astype(np.int64)


def _closing_graph(inputs: EscapeInputs, network: Network) -> tuple[Ints, ClosingGraph]:
    """Take the arcs that start on unsafe ground or on a last resort, and add one for the walk to each facility."""
    ground, facilities, arcs = inputs.ground, inputs.facilities, network.arcs
    outside = nodes_of(network, network.view.allowed[network.pieces.link] & ~ground.no_entry)
    enters = ground.no_entry[arcs.piece] & outside[arcs.tail]
    used = np.flatnonzero(~ground.main_node[arcs.tail] & ~enters)
    walks = np.flatnonzero(~ground.main_node[facilities.node] & ~network.is_blocked[facilities.node])
    return used, ClosingGraph(
        np.append(arcs.tail[used], facilities.node[walks]),
        np.append(arcs.head[used], network.node_count + walks),
        np.append(network.arc_min[used], facilities.walk_min[walks]),
        np.append(network.closes_min[arcs.piece[used]], (facilities.walk_by_min + facilities.walk_min)[walks]),
        network.node_count + len(facilities.node),
        inputs.horizon_min,
    )


def from_home(inputs: EscapeInputs, ways: LatestRoutes, point: Ints) -> Floats:
    """Return some points' latest departures."""
    if (marks := inputs.points) is None:
        return np.empty(0)
    label = np.minimum(ways.label[marks.node[point]] - marks.walk_min[point], marks.walk_by_min[point])
    return np.where(marks.usable[point] & (inputs.arrives_min[point] > 0), label, -np.inf)


def groups_on(inputs: EscapeInputs, ways: LatestRoutes, point: Ints, people: Ints) -> PeopleGroups:
    """Let some people of some points follow a forest."""
    marks, label = inputs.points, from_home(inputs, ways, point)
    node, walk_min = (marks.node[point], marks.walk_min[point]) if marks else (point, label)
    has_way = np.isfinite(label)
    minutes, root = np.where(has_way, ways.minutes[node] + walk_min, np.inf), np.where(has_way, ways.root[node], -1)
    return PeopleGroups(ways, point, people, node, label, minutes, root, label < inputs.ready_min - SLACK_MIN)
