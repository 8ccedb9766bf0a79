"""Who comes first in classic siting: sites that stay reachable, and for scarce room the points of higher rank."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....spec import cures
from ....spec.errors import InputError
from ....spec.text import tr
from ....spec.triage import UNGRADED
from ...arrays import Bools, Floats, Ints, mask_of
from ...models.clock import Clock
from ...models.locate.params import LocateParams
from ...monitor import Monitor
from ..common.last_resort import Verdict, candidate_pool
from ..common.marks import Marks
from ..common.priority import ranks
from ..common.study import Study
from ..common.trips import TIME_SLACK_MIN, within
from .on_matrix import Location, locate_on_matrix


@dataclass(frozen=True)
class SitingRequest:
    """A run of `locate` as arrays. `minutes` has a row for each point, and a column for each usable site."""

    study: Study
    minutes: Floats
    people: Ints
    capacity: Floats
    required: Bools

    def solve(self, points: Marks, cut_off: Bools) -> Location:
        """Choose the sites, and give each point one."""
        study = self.study
        pool = candidate_pool(study, cut_off & ~self.required, self._judge)
        may_lack_room = study.options["model"] == "max-cover" and np.isfinite(self.capacity).any()
        seconds = study.search_seconds() * (0.7 if may_lack_room else 1)  # the rest is for `_room_by_rank`
        found = self._among(pool.allowed, study.monitor, seconds)
        if may_lack_room:
            severity = points.numbers("severity", empty=UNGRADED).astype(np.int64)
            found = self._room_by_rank(found, ranks(study, points, severity))
        return found if pool.proven else replace(found, status="feasible")

    def _among(self, allowed: Bools, monitor: Monitor, seconds: float, **changes: Any) -> Location:
        """Solve with only the allowed sites. The result numbers the sites as the whole request does."""
        columns, options = np.flatnonzero(allowed), self.study.options
        request = {"model": options["model"], "choose": options["choose"], "weights": self.people} | changes
        found = locate_on_matrix(
            self.minutes[:, columns],
            max_cost=None if options["max_min"] is None else options["max_min"] + TIME_SLACK_MIN,
            capacities=self.capacity[columns],
            required=np.flatnonzero(self.required[columns]),
            time_limit=max(seconds, 1e-3),  # it may not be 0
            monitor=monitor,
            params=[self.study.tuning[LocateParams]],
            **request,
        )
        return replace(found, chosen=columns[found.chosen], site=np.where(found.site < 0, -1, columns[found.site]))

    def _judge(self, allowed: Bools, clock: Clock) -> Verdict:
        """Judge a set of candidates by the people that they can serve."""
        try:
            found = self._among(allowed, Monitor(lambda *_: clock.tick()), clock.left())
        except InputError as error:
            return Verdict((0.0,), proven=error.details.get("cure") != cures.option("time_limit"))
        served, proven = np.flatnonzero(found.site >= 0), found.status == "optimal"
        is_cover = self.study.options["model"] == "max-cover"
        cost = self.people[served] @ self.minutes[served, found.site[served]] if is_cover else found.objective
        return Verdict((float(self.people[served].sum()),), float(cost), proven or not is_cover, proven)

    def _room_by_rank(self, found: Location, rank: Ints) -> Location:
        """Share out the open sites' room again, rank by rank, if someone is left for a point of lower rank."""
        study, people, opened = self.study, self.people, mask_of(found.chosen, len(self.capacity))
        in_time = np.isfinite(within(self.minutes[:, opened], study.options["max_min"]))
        fits = in_time & (people[:, None] <= self.capacity[opened])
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
