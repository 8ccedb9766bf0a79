"""A plan's casualties and hospitals, read and checked for the allocation model."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....spec.text import tr
from ...arrays import Bools, Floats, Ints, sums
from ...checks.allocate import check_allocation
from ...checks.capacities import Capacities, check_posed
from ...graph.pair_tables import Flags, Part
from ...models.allocate.exact import Allocation, AllocationProblem
from ...network.paths import require_pairs
from ..common.priority import ranks
from ..common.study import Study
from ..common.trips import TripMatrix, within


@dataclass(frozen=True)
class AllocationRules:
    """Who may go where: the highest severity that each hospital takes, and the longest trip."""

    problem: AllocationProblem
    max_severity: Floats
    usable: Bools  # of the hospitals
    max_min: float | None
    planned_beds: Floats  # as the checker reads them

    def allowed(
        self, time_min: Floats, rows: Ints | slice = slice(None), columns: Ints | slice = slice(None)
    ) -> Floats:
        """Return a table of times, or a part of one, with infinity where the rules forbid the trip."""
        takes = self.problem.severity[rows, None] <= self.max_severity[columns]
        return within(time_min if takes.all() else np.where(takes, time_min, np.inf), self.max_min)

    def left(self, plan: Allocation) -> Ints:
        """Return the people at each point who get no bed."""
        return self.problem.people - sums(plan.point, plan.people, len(self.problem.people)).astype(np.int64)

    def figures(self, plan: Allocation, trip_min: Floats) -> dict[str, Any]:
        """Return a plan's totals."""
        assigned = int(plan.people.sum())
        return {
            "assigned": assigned,
            "unassigned": int(self.problem.people.sum()) - assigned,
            "person_min": plan.person_min,
            "mean_min": plan.person_min / assigned if assigned else None,
            "longest_min": float(trip_min.max()) if assigned else None,
        }

    def check(self, plan: Allocation, trip_min: Floats, allowed: Bools | Flags) -> None:
        """Hand a plan to the checker."""
        check_allocation(
            point=plan.point,
            hospital=plan.hospital,
            sent=plan.people,
            people=self.problem.people,
            beds=self.planned_beds * self.usable,
            allowed=allowed,
            severity=self.problem.severity,
            max_severity=self.max_severity,
            trip_min=trip_min,
            max_min=self.max_min,
            person_min=plan.person_min,
        )
        check_posed(self.problem.beds[self.usable], self.planned_beds[self.usable])


class AllowedTrips:
    """The trips that the rules allow. Going through `parts` notes which pairs are `joined`, and which `allowed`."""

    def __init__(self, rules: AllocationRules, trips: TripMatrix, most_pairs: int) -> None:
        require_pairs(*trips.shape, most_pairs)
        self._rules, self._trips = rules, trips
        self.joined, self.allowed = Flags(*trips.shape), Flags(*trips.shape)

    def parts(self) -> Iterator[Part]:
        """Go through the allowed times."""
        for rows, columns, times in self._trips.parts():
            allowed = self._rules.allowed(times, rows, columns)
            self.joined.add(rows, columns, np.isfinite(times))
            self.allowed.add(rows, columns, np.isfinite(allowed))
            yield rows, columns, allowed


def read_inputs(study: Study) -> tuple[AllocationRules, TripMatrix]:
    """Read the marks, and attach them to the roads."""
    casualties, hospitals = study.marks("casualties"), study.marks("hospitals")
    people = study.counts(casualties, "count")
    beds = study.capacities(
        hospitals, tr("Its capacity is not given. Enter its free beds, or set “Beds where not given”.")
    )
    severity = study.severities(casualties)
    max_severity = hospitals.numbers("max_severity", empty=np.inf)
    trips = TripMatrix(study, study.attach((casualties, "origin"), (hospitals, "destination")), casualties, hospitals)
    problem = AllocationProblem(
        people,
        severity,
        beds,
        severe_nearest=study.options["severe_nearest"],
        rank=ranks(study, casualties, severity),
        last_resort=hospitals.cut_off,
    )
    planned = Capacities(study.plan, study.options).room("hospitals")
    return AllocationRules(problem, max_severity, hospitals.usable, study.options["max_min"], planned), trips
