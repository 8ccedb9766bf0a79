"""Casualties to hospitals."""

import numpy as np
import pandas as pd

from ...spec.analyses.allocate import ALLOCATE
from ...spec.errors import InputError
from ...spec.text import listing, tr
from ..arrays import Bools, Floats, Ints, sums
from ..checks.allocate import check_allocation
from ..geopackage import make_table
from ..models.allocation import Allocation, AllocationProblem, allocate_exact
from ..models.allocation_genetic import MOST_GENES, GeneticSettings, allocate_genetic
from ..network.reach import find_reach
from .result import Outcome
from .study import Marks, Study
from .trips import Trips

HOSPITALS, UNASSIGNED, ROUTES = ALLOCATE.own_outputs


def pose(study: Study) -> tuple[AllocationProblem, Trips, Floats]:
    """Return the problem, the trips behind it, and the highest severity that each hospital takes."""
    casualties, hospitals = study.marks("casualties"), study.marks("hospitals")
    people = study.counts(casualties, "count")
    beds = study.capacities(
        hospitals, tr("Its capacity is not given. Enter its free beds, or set “Beds where not given”.")
    )
    # Where nobody was graded, all are equal and there is nothing to warn of.
    graded = casualties.table["severity"].notna().any()
    severity = study.counts(casualties, "severity") if graded else np.ones(len(people), dtype=np.int64)
    max_severity = study.numbers(hospitals, "max_severity", empty=np.inf)
    trips = Trips(study, study.attach((casualties, "origin"), (hospitals, "destination")), casualties, hospitals)
    times = np.where(severity[:, None] <= max_severity, trips.within(study.options["max_min"]), np.inf)
    return AllocationProblem(people, severity, beds, times), trips, max_severity


def check(
    problem: AllocationProblem, plan: Allocation, hospitals: Marks, max_severity: Floats, max_min: float | None
) -> None:
    """Hand a plan to the checker."""
    check_allocation(
        point=plan.point,
        hospital=plan.hospital,
        sent=plan.people,
        people=problem.people,
        beds=problem.beds * hospitals.usable,
        allowed=np.isfinite(problem.time_min),
        severity=problem.severity,
        max_severity=max_severity,
        trip_min=problem.time_min[plan.point, plan.hospital],
        max_min=max_min,
        person_min=plan.person_min,
    )


def run(study: Study) -> Outcome:
    """Place as many as possible, the severest first, in the least total time."""
    problem, trips, max_severity = pose(study)
    casualties, hospitals, severity, beds = trips.origins, trips.destinations, problem.severity, problem.beds
    takes = (severity[:, None] <= max_severity) & hospitals.usable
    plan, gap = _solve(study, problem)
    check(problem, plan, hospitals, max_severity, study.options["max_min"])
    lines, trip = trips.routes(plan.point, plan.hospital)
    load = sums(plan.hospital, plan.people, len(beds)).astype(np.int64)
    left = problem.people - sums(plan.point, plan.people, len(severity)).astype(np.int64)

    unreached = hospitals.usable & np.isinf(trips.time_min).all(axis=0)
    if unreached.any():
        study.monitor.warn(tr("No casualty point can reach: {names}.", names=listing(hospitals.names[unreached])))
    assigned, used = int(load.sum()), hospitals.usable
    figures = {
        "status": "optimal" if study.options["method"] == "exact" else "feasible",
        "gap": gap,
        "assigned": assigned,
        "unassigned": int(left.sum()),
        "person_min": plan.person_min,
        "mean_min": plan.person_min / assigned if assigned else None,
        "longest_min": float(trip["time_min"].max()) if assigned else None,
        "hospitals": dict(zip(hospitals.names[used], load[used].tolist(), strict=True)),
    }
    mean_min = sums(plan.hospital, plan.people * trip["time_min"], len(beds)) / np.where(load > 0, load, np.nan)
    layers = {
        "hospitals": make_table(
            HOSPITALS,
            hospitals.points[used],
            name=hospitals.names[used],
            load=load[used],
            capacity=beds[used],
            mean_min=mean_min[used],
            walk_m=hospitals.walk_m[used],
        ),
        "unassigned": _unassigned(study, trips, problem, takes, left),
        "routes": make_table(
            ROUTES,
            lines,
            casualty=casualties.names[plan.point],
            hospital=hospitals.names[plan.hospital],
            people=plan.people,
            severity=severity[plan.point],
            **trip,
        ),
    }
    return figures, layers


def _solve(study: Study, problem: AllocationProblem) -> tuple[Allocation, float | None]:
    """Return the plan, and its relative distance from the optimum."""
    options, monitor = study.options, study.monitor
    if options["method"] == "genetic" and problem.time_min.size > MOST_GENES:
        raise InputError(
            tr(
                "The genetic method takes at most {most:,} pairs of point and hospital. Use the exact one.",
                most=MOST_GENES,
            )
        )
    monitor.step(0.6, tr("Sharing out the beds"))
    exact = allocate_exact(problem)
    if options["method"] == "exact":
        return exact, 0.0

    def report(generation: int, person_min: float) -> None:
        monitor.step(0.7, tr("Generation {n:,}: {total:,.0f} person-minutes", n=generation, total=person_min))
        monitor.best(person_min=person_min)

    plan, timed_out = allocate_genetic(problem, GeneticSettings(options["seed"], options["time_limit"]), report)
    if timed_out:
        monitor.warn(tr("The genetic search stopped at its time limit. The exact method is quicker and optimal."))
    excess = max(plan.person_min - exact.person_min, 0.0)
    return plan, excess / exact.person_min if exact.person_min else (None if excess else 0.0)


def _unassigned(study: Study, trips: Trips, problem: AllocationProblem, takes: Bools, left: Ints) -> pd.DataFrame:
    """Say for each point with people left what stands in their way."""
    casualties, rows = trips.origins, np.flatnonzero(left)
    reaches = np.asarray((np.isfinite(trips.time_min[rows]) & takes[rows]).any(axis=1))
    reached_before, doubtful = reaches.copy(), casualties.usable[rows] & ~reaches & takes[rows].any(axis=1)
    for level in np.unique(problem.severity[rows[doubtful]]) if trips.network.is_damaged else ():
        these, whole = doubtful & (problem.severity[rows] == level), trips.network.undamaged()
        doors = trips.destinations.node[takes[rows[these][0]]]
        reach = find_reach(whole, whole.time_min, doors, np.zeros(len(doors)), inward=True)
        reached_before[these] = np.isfinite(reach.node_cost[casualties.node[rows[these]]])
    causes = {
        "left_out": (~casualties.usable[rows], ""),
        "no_hospital": (
            np.full(len(rows), not trips.destinations.usable.any()),
            tr("Every hospital was left out."),
        ),
        "severity": (~takes[rows].any(axis=1), tr("No hospital takes this severity.")),
        "no_road": (~reached_before, tr("No road leads to a hospital that takes them, even without damage.")),
        "cut_off": (~reaches, tr("Cut off by blocked roads or a closed zone.")),
        "too_far": (
            np.isinf(problem.time_min[rows]).all(axis=1),
            tr("No hospital that takes them is within the longest trip allowed."),
        ),
        "full": (
            np.ones(len(rows), dtype=bool),
            tr("Every hospital that they can reach and that takes them is full."),
        ),
    }
    first = np.argmax([holds for holds, _ in causes.values()], axis=0)
    reasons = np.array([text for _, text in causes.values()], dtype=object)[first]
    if len(rows):
        study.monitor.warn(tr("Without a bed: {n:,}. “People left” shows where and why.", n=int(left.sum())))
    return make_table(
        UNASSIGNED,
        casualties.points[rows],
        name=casualties.names[rows],
        people=left[rows],
        severity=problem.severity[rows],
        cause=np.array(list(causes))[first],
        reason=np.where(casualties.usable[rows], reasons, casualties.fault[rows]),
    )
