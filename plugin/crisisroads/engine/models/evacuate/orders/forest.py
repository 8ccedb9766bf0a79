"""The routes of a solution while they are searched. If they converge, they form a tree for each shelter."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....arrays import Ints, offsets_of
from ..problem import Graph
from ..routes import Route


@dataclass(frozen=True, eq=False)
class Group:
    """People of one origin who share an order."""

    route: Route
    people: int

    @property
    def hurry_per_min(self) -> float:
        """The rate that brings them out just in time, or 0."""
        return self.people / self.route.last_min


class Path(NamedTuple):
    """A group's arcs from its origin: to its shelter, or to where they were cut."""

    origin: int
    shelter: int
    people: int
    arcs: Ints
    hurry_per_min: float = 0.0


class Forest:
    """Each origin's paths, and what they put on each arc: a `load` of people, and the `hurry` of those in danger."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.people = graph.people * np.isfinite(graph.trip_min).any(axis=1)
        self.paths: list[list[Path]] = [[] for _ in graph.people]
        self.load, self.hurry = np.zeros(len(graph.tail)), np.zeros(len(graph.tail))
        self.cut_origins: set[int] = set()  # those with a path that ends short of a shelter
        self._before: dict[int, list[Path]] = {}

    @property
    def left(self) -> Ints:
        """The people of each origin who have no path."""
        return self.people - self.load[self.graph.first_connector : self.graph.first_shelter_connector].astype(np.int64)

    @property
    def room(self) -> Ints:
        """The room that each shelter has left: negative if it is overbooked."""
        return self.graph.room - self.load[self.graph.first_shelter_connector :].astype(np.int64)

    def every_path(self) -> tuple[list[Path], Ints, Ints]:
        """Return all paths, their arcs end to end, and where each path begins among those."""
        paths = [path for paths in self.paths for path in paths]
        arcs = np.concatenate([self.graph.open[:0], *(path.arcs for path in paths)])
        return paths, arcs, offsets_of(np.array([len(path.arcs) for path in paths], dtype=np.int64))[:-1]

    def users(self, arc: int) -> list[int]:
        """Return the origins whose paths take an arc."""
        paths, arcs, starts = self.every_path()
        return [paths[number].origin for number in np.searchsorted(starts, np.flatnonzero(arcs == arc), "right") - 1]

    def is_cut(self, path: Path) -> bool:
        """Tell whether a path ends short of a shelter."""
        return bool(path.arcs.item(-1) < self.graph.first_shelter_connector)

    def put(self, origin: int, paths: list[Path]) -> None:
        """Replace an origin's paths."""
        self._before.setdefault(origin, self.paths[origin])
        for sign, changed in ((-1, self.paths[origin]), (1, paths)):
            for path in changed:
                self.load[path.arcs] += sign * path.people
                if path.hurry_per_min:  # an empty arc keeps no remainder of the sums
                    hurry = self.hurry[path.arcs] + sign * path.hurry_per_min
                    self.hurry[path.arcs] = hurry * (self.load[path.arcs] > 0)
        self.paths[origin] = paths
        (self.cut_origins.add if any(map(self.is_cut, paths)) else self.cut_origins.discard)(origin)

    def swap(self, old: Path, new: Path | None) -> None:
        """Replace one path, or remove it."""
        self.put(old.origin, [path for path in self.paths[old.origin] if path is not old] + ([new] if new else []))

    def keep(self) -> None:
        """Make the present paths those that `undo` returns to."""
        self._before = {}

    def undo(self) -> None:
        """Take back every change since `keep`."""
        for origin, paths in list(self._before.items()):
            self.put(origin, paths)
        self.keep()

    def cut(self, marked: Ints, shelter: int | None = None, *, at_merge: bool = False) -> None:
        """End each path, or each to one shelter, before its first marked arc.

        `at_merge` cuts further back, where others last joined the path.
        """
        paths, arcs, starts = self.every_path()
        is_marked = np.zeros(len(self.load), dtype=bool)
        is_marked[marked] = True
        hit = np.flatnonzero(is_marked[arcs])
        number, first = np.unique(np.searchsorted(starts, hit, "right") - 1, return_index=True)
        lengths = (hit[first] - starts[number]).tolist()
        if at_merge:
            loads = (self.load[paths[n].arcs[: length + 1]] for n, length in zip(number, lengths, strict=True))
            lengths = [int((load == load[-1]).argmax()) for load in loads]
        for n, length in zip(number.tolist(), lengths, strict=True):
            if shelter in (None, (path := paths[n]).shelter):  # a first arc is only the origin's walk
                self.swap(path, path._replace(arcs=path.arcs[:length], hurry_per_min=0.0) if length > 1 else None)

    def branches(self) -> list[list[Path]]:
        """Return the paths that are cut. Those that end at one node, and led to one shelter, are a branch."""
        found: dict[tuple[int, int], list[Path]] = {}
        for origin in sorted(self.cut_origins):
            for path in filter(self.is_cut, self.paths[origin]):
                found.setdefault((self.graph.head.item(path.arcs[-1]), path.shelter), []).append(path)
        return list(found.values())

    def groups_of(self, paths: list[Path]) -> list[Group]:
        """Turn whole paths into groups. Those of one origin and shelter share an order, and so the fullest's route."""
        people: dict[tuple[int, int], int] = {}
        for path in paths:
            key = path.origin, path.shelter
            people[key] = people.get(key, 0) + path.people
        fullest = {(path.origin, path.shelter): path for path in sorted(paths, key=lambda path: path.people)}
        return [Group(self.graph.route(fullest[key].arcs), count) for key, count in people.items()]
