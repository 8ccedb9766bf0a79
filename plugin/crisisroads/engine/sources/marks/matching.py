"""Record linkage between a file's rows and a plan's marks: by id, else by name, then by place and severity."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

NEAR_M = 100.0  # a namesake within this distance is the same site, located a little differently
NEAR_UNNAMED_M = 3.0  # with no name to go by, only rounded coordinates are forgiven
M_PER_DEGREE = 111_320.0

Place = tuple[float, float]


@dataclass(eq=False, slots=True)
class Record:
    """A row or a mark, as far as matching looks at it."""

    index: int
    name: str  # without case and spacing
    scenario: str | None
    place: Place | None
    grade: Any  # what tells the marks of one site apart: the severity, a closure's direction or a zone's minute
    figures: tuple[Any, ...] = ()  # its values in the fields that the file has
    texts: tuple[Any, ...] = ()  # those in the file's kept columns
    rest: tuple[Any, ...] = ()  # a mark's values that the file has no column for
    counts: bool = True  # false for a row that a filter took out, or that has nobody left
    id: str = ""

    def resembles(self, other: "Record") -> bool:
        """Tell whether two have a name or a place in common."""
        return self.place == other.place or bool(self.name and self.name == other.name)


@dataclass
class Matching:
    """`pairs` has the mark of each row that found one. The marks in `spare` are of sites that their rows replace whole.

    `unclear` are rows that could belong to several marks. They have none.
    """

    pairs: dict[Record, Record] = field(default_factory=dict)
    spare: list[Record] = field(default_factory=list)
    unclear: list[Record] = field(default_factory=list)
    settled: set[Record] = field(default_factory=set)  # the rows and marks in any of these

    def pair(self, rows: Iterable[Record], marks: Iterable[Record]) -> None:
        """Pair rows and marks in their order, as far as both go."""
        for row, mark in zip(rows, marks, strict=False):
            self.pairs[row] = mark
            self.settled.add(row)
            self.settled.add(mark)

    def give_up(self, rows: Sequence[Record], marks: Sequence[Record]) -> None:
        """Note that rows cannot be told apart."""
        self.unclear += rows
        self.settled.update(rows, marks)

    def groups(
        self, rows: Iterable[Record], marks: Iterable[Record], key: Callable[[Record], Hashable]
    ) -> list[tuple[list[Record], list[Record]]]:
        """Group what is not settled yet. Only the groups with both rows and marks are returned."""
        found: dict[Hashable, tuple[list[Record], list[Record]]] = defaultdict(lambda: ([], []))
        for mark in marks:
            if mark not in self.settled:
                found[key(mark)][1].append(mark)
        for row in rows if found else ():
            if row not in self.settled and (group := found.get(key(row))):
                group[0].append(row)
        return [group for group in found.values() if group[0]]


def match(rows: Sequence[Record], marks: Sequence[Record], *, one_a_site: bool, whole_sites: bool) -> Matching:
    """Find the mark of each row. Rows that count have the first choice.

    Args:
        rows: The file's rows.
        marks: The plan's marks.
        one_a_site: Namesakes at one place are one thing even if their ids differ, as hospitals are and calls are not.
        whole_sites: The file states every grade of each of its sites, as with a column of counts for each colour.
    """
    found, rows = Matching(), sorted(rows, key=lambda row: not row.counts)
    with_id = [row for row in rows if row.id]
    for some, held in found.groups(with_id, marks, lambda item: (item.id, item.scenario)):
        if len(some) == len(held) == 1:
            found.pair(some, held)
            continue
        for group in found.groups(some, held, lambda item: item.place):
            _by_grade(found, *group)
        for group in found.groups(some, held, lambda item: None):
            _within_site(found, *group, is_certain=True)
        if whole_sites:
            _spare(found, held)

    # Where either lacks an id, the name decides. A place may then differ only if there are no ids at all.
    known = {(mark.id, mark.scenario) for mark in marks} & {(row.id, row.scenario) for row in with_id}
    rows, marks = ([i for i in items if not i.id or (i.id, i.scenario) not in known] for items in (rows, marks))
    for sides in [(rows, marks)] if one_a_site else _lacking_ids(rows, marks):
        for group in found.groups(*sides, lambda item: (item.name, item.scenario)):
            _among_namesakes(found, *group, may_move=not with_id, whole_sites=whole_sites)
    return found


def _lacking_ids(rows: Sequence[Record], marks: Sequence[Record]) -> list[tuple[Sequence[Record], Sequence[Record]]]:
    return [(rows, [mark for mark in marks if not mark.id]), ([row for row in rows if not row.id], marks)]


def _among_namesakes(
    found: Matching, rows: list[Record], marks: list[Record], *, may_move: bool, whole_sites: bool
) -> None:
    """Match the rows and marks of one name site by site. A name that has only one site on each side may move."""
    is_named = bool(rows[0].name)
    if len(rows) == len(marks) == 1 and rows[0].counts and is_named and (may_move or rows[0].place == marks[0].place):
        found.pair(rows, marks)
        return
    held = {mark.place for mark in marks}
    site = _sites(rows, held, NEAR_M if is_named else NEAR_UNNAMED_M)
    left = held - set(site.values())
    arrived = [row for row in rows if site[row] not in held and (row.counts or row.place is None)]
    if is_named and left and (arrived := [row for row in arrived if may_move or row.place is None]):
        if len(held) == len({row.place for row in arrived}) == 1:
            site |= dict.fromkeys(arrived, marks[0].place)
        else:
            found.give_up(arrived, [mark for mark in marks if mark.place in left])
    for some, there in found.groups(rows, marks, lambda item: site.get(item, item.place)):
        if is_named or some[0].place:
            _within_site(found, some, there, is_certain=whole_sites)
            if whole_sites:
                _spare(found, there)


def _sites(rows: Sequence[Record], held: set[Place | None], near_m: float) -> dict[Record, Place | None]:
    """Give each row the place of the marks that it lies at. A place goes to the rows that are nearest to it."""
    site = {row: row.place for row in rows}
    counting = {row.place for row in rows if row.counts}
    for counts in (True, False):
        loose = list(dict.fromkeys(r.place for r in rows if r.counts == counts and r.place and r.place not in held))
        free = sorted(place for place in held if place and not (counts and place in counting))
        if loose and free:
            scale = M_PER_DEGREE * np.array([np.cos(np.radians(free[0][1])), 1.0])
            tree, points = shapely.STRtree(shapely.points(free * scale)), shapely.points(loose * scale)
            pairs, metres = tree.query_nearest(points, max_distance=near_m, return_distance=True, all_matches=False)
            nearest = {free[j]: loose[i] for i, j in pairs.T[np.argsort(-metres, kind="stable")].tolist()}
            moves = {start: end for end, start in nearest.items()}
            site |= {row: moves[row.place] for row in rows if row.counts == counts and row.place in moves}
    return site


def _by_grade(found: Matching, rows: list[Record], marks: list[Record]) -> None:
    """Pair those that are alike in everything, and then those of one grade."""
    counting = [row for row in rows if row.counts]
    for group in found.groups(counting, marks, lambda item: (item.figures, item.texts)):
        found.pair(*group)
    for group in found.groups(counting, marks, lambda item: item.figures):
        _pair_if_clear(found, *group, or_give_up=False)
    for group in found.groups(rows, marks, lambda item: (item.grade, item.name)):
        _pair_if_clear(found, *group, or_give_up=False)


def _within_site(found: Matching, rows: list[Record], marks: list[Record], *, is_certain: bool) -> None:
    """Match the rows and marks of one site. What is left over on both sides has been graded anew.

    Unless it `is_certain` that they mean the same people, a finished row of one grade removes no mark of another.
    """
    _by_grade(found, rows, marks)
    for group in found.groups(rows, marks, lambda item: item.grade):
        _pair_if_clear(found, *group, or_give_up=True)
    rows = [row for row in rows if row.counts or row.grade is None or is_certain]
    for some, held in found.groups(rows, marks, lambda item: None):
        if len(some) >= len(held) or all(row.grade is None for row in some):
            _pair_if_clear(found, some, held, or_give_up=not is_certain or len(some) >= len(held))


def _pair_if_clear(found: Matching, rows: list[Record], marks: list[Record], *, or_give_up: bool) -> None:
    """Pair rows and marks in their order, if every other order would give the same plan."""
    all_replaced = len(rows) >= len(marks)
    kinds = {mark.rest if all_replaced else (mark.rest, mark.figures, mark.texts) for mark in marks}
    if len(kinds) == 1 or (all_replaced and not any(row.counts for row in rows)):
        found.pair(rows, marks)
    elif or_give_up:
        found.give_up(rows, marks)


def _spare(found: Matching, marks: Sequence[Record]) -> None:
    spare = [mark for mark in marks if mark not in found.settled]
    found.spare += spare
    found.settled.update(spare)
