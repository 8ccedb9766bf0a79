"""Who comes first in classic siting: sites that stay reachable, and for scarce room the points of higher rank."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....spec import cures
from ....spec.errors import InputError
from ....spec.text import tr
from ....spec.triage import UNGRADED
from ...arrays import Bools, Floats, Ints
from ...models.clock import Clock
from ...monitor import Monitor
from ..common.last_resort import Verdict, candidate_pool
from ..common.marks import Marks
from ..common.priority import ranks
from ..common.study import Study
from ..common.trips import TIME_SLACK_MIN
from .on_matrix import Location, locate_on_matrix

LEAST_S = 1e-3  # that a time limit may be
SITES_SHARE = 0.7  # of the time, where the room may have to be shared out again


class Siting:
    """One request. `minutes` has a row for each point, and a column for each usable site."""

    def __init__(self, study: Study, minutes: Floats, people: Ints, capacity: Floats, required: Bools) -> None:
        self._study, self._minutes, self._people = study, minutes, people
        self._capacity, self._required = capacity, required
        self._limit = None if study.options["max_min"] is None else study.options["max_min"] + TIME_SLACK_MIN

    def solve(self, points: Marks, cut_off: Bools) -> Location:
        """Choose the sites, and give each point one."""
        study = self._study
        pool = candidate_pool(study, cut_off & ~self._required, self._judge)
        may_lack_room = study.options["model"] == "max-cover" and np.isfinite(self._capacity).any()
        seconds = study.search_seconds() * (SITES_SHARE if may_lack_room else 1)
        found = self._among(pool.allowed, study.monitor, seconds)
        if may_lack_room:
            severity = study.numbers(points, "severity", empty=UNGRADED).astype(np.int64)
            found = self._room_by_rank(found, ranks(study, points, severity))
        return found if pool.proven else replace(found, status="feasible")

    def _among(self, allowed: Bools, monitor: Monitor, seconds: float, **changes: Any) -> Location:
        """Solve with some of the sites, and number them as all."""
        columns, options = np.flatnonzero(allowed), self._study.options
        request = {"model": options["model"], "choose": options["choose"], "weights": self._people} | changes
        found = locate_on_matrix(
            self._minutes[:, columns],
            max_cost=self._limit,
            capacities=self._capacity[columns],
            required=np.flatnonzero(self._required[columns]),
            time_limit=max(seconds, LEAST_S),
            monitor=monitor,
            **request,
        )
        return replace(found, chosen=columns[found.chosen], site=np.where(found.site < 0, -1, columns[found.site]))

    def _judge(self, allowed: Bools, clock: Clock) -> Verdict:
        """The job is the people served."""
        try:
            found = self._among(allowed, Monitor(lambda *_: clock.tick()), clock.left())
        except InputError as error:
            return Verdict((0.0,), proven=error.details.get("cure") != cures.option("time_limit"))
        served, proven = np.flatnonzero(found.site >= 0), found.status == "optimal"
        is_cover = self._study.options["model"] == "max-cover"
        cost = self._people[served] @ self._minutes[served, found.site[served]] if is_cover else found.objective
        return Verdict((float(self._people[served].sum()),), float(cost), proven or not is_cover, proven)

    def _room_by_rank(self, found: Location, rank: Ints) -> Location:
        """Share out the open sites' room again, rank by rank, if someone is left for a point of lower rank."""
        study, people, opened = self._study, self._people, np.isin(np.arange(len(self._capacity)), found.chosen)
        minutes = self._minutes[:, opened]
        fits = np.isfinite(minutes) & (minutes <= (self._limit or 0)) & (people[:, None] <= self._capacity[opened])
        waiting = fits.any(axis=1) & (people > 0)
        left, served = waiting & (found.site < 0), waiting & (found.site >= 0)
        if not (left.any() and served.any() and rank[left].max() > rank[served].min()):
            return found
        quiet = Monitor(lambda *_: study.monitor.step(0.8, tr("Choosing the sites")))
        placed, site, proven = np.zeros(len(people), dtype=bool), found.site, found.status == "optimal"
        for own in np.unique(rank[waiting])[::-1]:
            new = people * (waiting & (rank == own))
            kept = people * placed  # each of these outweighs all of the new
            request = {"choose": len(found.chosen), "weights": kept * (new.sum() + 1) + new, "demands": kept + new}
            step = self._among(opened, quiet, study.search_seconds() / 2, **request)
            site, proven = np.where(kept + new > 0, step.site, -1), proven and step.status == "optimal"
            placed = site >= 0
        total = float(people[placed].sum())
        if total < found.objective:
            text = tr(
                "The room goes first to the most severe and to those in a zone's way, so {n:,.0f} fewer are served."
            )
            study.monitor.warn(text.format(n=found.objective - total), cure=cures.table("unserved"))
        status = "optimal" if proven and total == found.bound else "feasible"
        return replace(found, site=site, objective=total, gap=1 - total / found.bound, status=status)
