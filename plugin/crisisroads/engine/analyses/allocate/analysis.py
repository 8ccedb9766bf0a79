"""Casualties to hospitals."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.analyses.allocate import ALLOCATE
from ....spec.errors import InputError
from ....spec.text import tr
from ...arrays import Floats, Ints, sums
from ...graph.pair_tables import Part
from ...models.allocate.exact import Allocation, allocate_from_parts
from ...models.allocate.genetic import allocate_genetic
from ...models.allocate.params import AllocateParams, GeneticParams
from ...models.clock import Clock
from ...storage.geopackage import make_table
from ...storage.result import Outcome
from ..common.causes import Causes, had_road, unserved_table
from ..common.rows import table_of
from ..common.severities import by_severity
from ..common.study import Study
from ..common.trips import TripMatrix
from .inputs import AllocationRules, AllowedTrips, read_inputs

HOSPITALS, UNASSIGNED, ROUTES, SEVERITIES = ALLOCATE.own_outputs


def run(study: Study) -> Outcome:
    """Place as many as possible, the severest first, in the least time: in all, or severity by severity."""
    rules, trips = read_inputs(study)
    casualties, hospitals = trips.origins, trips.destinations
    possible = AllowedTrips(rules, trips, study.tuning[AllocateParams].most_pairs)
    severity, beds = rules.problem.severity, rules.problem.beds
    plan, trip_min, gap = _solve(study, rules, trips, possible)
    rules.check(plan, trip_min, possible.allowed)
    lines, trip = trips.routes(plan.point, plan.hospital, trip_min)
    load = sums(plan.hospital, plan.people, len(beds)).astype(np.int64)
    left = rules.left(plan)

    used = hospitals.usable
    study.warnings.warn_of(
        hospitals, used & ~possible.joined.any_in_column(), tr("No casualty point can reach: {names}.")
    )
    grades = by_severity(severity[plan.point], plan.people, trip["time_min"], severity, left)
    figures = {
        "status": "optimal" if study.options["method"] == "exact" else "feasible",
        "gap": gap,
        **rules.figures(plan, trip_min),
        "hospitals": dict(zip(hospitals.names[used], load[used].tolist(), strict=True)),
        "by_severity": grades,
    }
    mean_min = sums(plan.hospital, plan.people * trip["time_min"], len(beds)) / np.where(load > 0, load, np.nan)
    layers = {
        "hospitals": hospitals.to_table(
            HOSPITALS, used, load=load, capacity=beds, mean_min=mean_min, walk_m=hospitals.walk_m
        ),
        "unassigned": _unassigned(study, trips, rules, possible, left),
        "routes": make_table(
            ROUTES,
            lines,
            casualty=casualties.names[plan.point],
            hospital=hospitals.names[plan.hospital],
            people=plan.people,
            severity=severity[plan.point],
            **trip,
        ),
        "severities": table_of(SEVERITIES, grades),
    }
    return figures, layers


def _solve(
    study: Study, rules: AllocationRules, trips: TripMatrix, possible: AllowedTrips
) -> tuple[Allocation, Floats, float | None]:
    """Return the plan, its trips' times, and its relative distance from the optimum."""
    options, monitor, genetic = study.options, study.monitor, study.tuning[GeneticParams]
    if options["method"] == "genetic" and math.prod(trips.shape) > genetic.most_genes:
        raise InputError(
            tr(
                "The genetic method takes at most {most:,} pairs of point and hospital. Use the exact one.",
                most=genetic.most_genes,
            ),
            cure=cures.option("method"),
        )

    def parts() -> Iterator[Part]:
        yield from possible.parts()
        monitor.step(0.6, tr("Sharing out the beds"))

    problem = rules.problem
    if options["method"] == "genetic" and problem.severe_nearest:
        if len(np.unique(problem.severity)) > 1:
            text = tr(
                "The genetic method seeks the least total travel, so the most severe may not get the shortest trips."
            )
            monitor.warn(text, cure=cures.option("method"))
        problem = replace(problem, severe_nearest=False)
    exact, trip_min = allocate_from_parts(problem, parts, study.tuning[AllocateParams])
    if options["method"] == "exact":
        return exact, trip_min, 0.0

    def report(generation: int, person_min: float) -> None:
        monitor.step(0.7, tr("Generation {n:,}: {total:,.0f} person-minutes", n=generation, total=person_min))
        monitor.best(person_min=person_min)

    # A hospital of last resort has only the beds that the exact plan needs there.
    in_use = sums(exact.hospital, exact.people, len(problem.beds)).astype(np.int64)
    problem = replace(problem, beds=np.where(trips.destinations.cut_off, in_use, problem.beds))
    time_min, clock = rules.allowed(trips.time_min), Clock.after(study.search_seconds())
    plan, timed_out = allocate_genetic(problem, time_min, genetic, clock, seed=options["seed"], report=report)
    if timed_out:
        monitor.warn(
            tr("The genetic search stopped at its time limit. The exact method is quicker and optimal."),
            cure=cures.option("method"),
        )
    excess = max(plan.person_min - exact.person_min, 0.0)
    gap = excess / exact.person_min if exact.person_min else (None if excess else 0.0)
    return plan, time_min[plan.point, plan.hospital], gap


def _unassigned(
    study: Study, trips: TripMatrix, rules: AllocationRules, possible: AllowedTrips, left: Ints
) -> pd.DataFrame:
    """Say for each point with people left what stands in their way."""
    casualties, rows = trips.origins, np.flatnonzero(left)
    takes = (rules.problem.severity[rows, None] <= rules.max_severity) & rules.usable
    reaches = np.asarray((possible.joined[rows] & takes).any(axis=1))
    before = had_road(trips.network, casualties, rows, reaches, trips.destinations.node, takes, inward=True)
    causes: Causes = {
        "no_hospital": (not rules.usable.any(), tr("Every hospital was left out.")),
        "severity": (~takes.any(axis=1), tr("No hospital takes this severity.")),
        "no_road": (~before, tr("No road leads to a hospital that takes them, even without damage.")),
        "cut_off": (~reaches, tr("Cut off by blocked roads or a closed zone.")),
        "too_far": (
            ~possible.allowed[rows].any(axis=1),
            tr("No hospital that takes them is within the longest trip allowed."),
        ),
        "full": (True, tr("Every hospital that they can reach and that takes them is full.")),
    }
    if len(rows):
        study.monitor.warn(
            tr("Without a bed: {n:,}. “People without a bed” shows where and why.", n=int(left.sum())),
            cure=cures.table("unassigned"),
        )
    return unserved_table(UNASSIGNED, casualties, left, causes, severity=rules.problem.severity)
