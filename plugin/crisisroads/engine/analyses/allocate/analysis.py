"""Casualties to hospitals."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.analyses.allocate import ALLOCATE
from ....spec.errors import InputError
from ....spec.text import listing, tr
from ...arrays import Floats, Ints, sums
from ...graph.pair_tables import Part
from ...models.allocate.exact import Allocation, allocate_from_parts
from ...models.allocate.genetic import MOST_GENES, GeneticSettings, allocate_genetic
from ...storage.geopackage import make_table
from ...storage.result import Outcome
from ..common.causes import Causes, first_causes
from ..common.severities import by_severity
from ..common.study import Study
from ..common.trips import Trips, has_road
from .inputs import Choices, Rules, read_inputs

HOSPITALS, UNASSIGNED, ROUTES, SEVERITIES = ALLOCATE.own_outputs


def run(study: Study) -> Outcome:
    """Place as many as possible, the severest first, in the least time: in all, or severity by severity."""
    rules, trips = read_inputs(study)
    casualties, hospitals, choices = trips.origins, trips.destinations, Choices(rules, trips)
    severity, beds = rules.casualties.severity, rules.casualties.beds
    plan, trip_min, gap = _solve(study, rules, trips, choices)
    rules.check(plan, trip_min, choices.allowed)
    lines, trip = trips.routes(plan.point, plan.hospital, trip_min)
    load = sums(plan.hospital, plan.people, len(beds)).astype(np.int64)
    left = rules.casualties.people - sums(plan.point, plan.people, len(severity)).astype(np.int64)

    unreached = hospitals.usable & ~choices.joined.any_in_column()
    if unreached.any():
        study.monitor.warn(
            tr("No casualty point can reach: {names}.", names=listing(hospitals.names[unreached])),
            cure=hospitals.to_edit(unreached),
        )
    assigned, used = int(load.sum()), hospitals.usable
    grades = by_severity(severity[plan.point], plan.people, trip["time_min"], severity, left)
    figures = {
        "status": "optimal" if study.options["method"] == "exact" else "feasible",
        "gap": gap,
        "assigned": assigned,
        "unassigned": int(left.sum()),
        "person_min": plan.person_min,
        "mean_min": plan.person_min / assigned if assigned else None,
        "longest_min": float(trip["time_min"].max()) if assigned else None,
        "hospitals": dict(zip(hospitals.names[used], load[used].tolist(), strict=True)),
        "by_severity": grades,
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
        "unassigned": _unassigned(study, trips, rules, choices, left),
        "routes": make_table(
            ROUTES,
            lines,
            casualty=casualties.names[plan.point],
            hospital=hospitals.names[plan.hospital],
            people=plan.people,
            severity=severity[plan.point],
            **trip,
        ),
        "severities": make_table(
            SEVERITIES, **{f.name: np.array([row[f.name] for row in grades], dtype=object) for f in SEVERITIES.fields}
        ),
    }
    return figures, layers


def _solve(study: Study, rules: Rules, trips: Trips, choices: Choices) -> tuple[Allocation, Floats, float | None]:
    """Return the plan, its trips' times, and its relative distance from the optimum."""
    options, monitor = study.options, study.monitor
    if options["method"] == "genetic" and math.prod(trips.shape) > MOST_GENES:
        raise InputError(
            tr(
                "The genetic method takes at most {most:,} pairs of point and hospital. Use the exact one.",
                most=MOST_GENES,
            ),
            cure=cures.option("method"),
        )

    def parts() -> Iterator[Part]:
        yield from choices.parts()
        monitor.step(0.6, tr("Sharing out the beds"))

    casualties = rules.casualties
    if options["method"] == "genetic" and casualties.severe_nearest:
        if len(np.unique(casualties.severity)) > 1:
            text = tr(
                "The genetic method seeks the least total travel, so the most severe may not get the shortest trips."
            )
            monitor.warn(text, cure=cures.option("method"))
        casualties = replace(casualties, severe_nearest=False)
    exact, trip_min = allocate_from_parts(casualties, parts)
    if options["method"] == "exact":
        return exact, trip_min, 0.0

    def report(generation: int, person_min: float) -> None:
        monitor.step(0.7, tr("Generation {n:,}: {total:,.0f} person-minutes", n=generation, total=person_min))
        monitor.best(person_min=person_min)

    in_use = sums(exact.hospital, exact.people, len(casualties.beds)).astype(np.int64)
    beds = np.where(trips.destinations.cut_off, in_use, casualties.beds)
    problem = replace(rules.problem(trips.time_min), beds=beds)
    plan, timed_out = allocate_genetic(problem, GeneticSettings(options["seed"], study.search_seconds()), report)
    if timed_out:
        monitor.warn(
            tr("The genetic search stopped at its time limit. The exact method is quicker and optimal."),
            cure=cures.option("method"),
        )
    excess = max(plan.person_min - exact.person_min, 0.0)
    gap = excess / exact.person_min if exact.person_min else (None if excess else 0.0)
    return plan, problem.time_min[plan.point, plan.hospital], gap


def _unassigned(study: Study, trips: Trips, rules: Rules, choices: Choices, left: Ints) -> pd.DataFrame:
    """Say for each point with people left what stands in their way."""
    casualties, rows = trips.origins, np.flatnonzero(left)
    severity = rules.casualties.severity[rows]
    takes = (severity[:, None] <= rules.max_severity) & rules.usable
    reaches = np.asarray((choices.joined[rows] & takes).any(axis=1))
    reached_before, doubtful = reaches.copy(), casualties.usable[rows] & ~reaches & takes.any(axis=1)
    for level in np.unique(severity[doubtful]) if trips.network.is_damaged else ():
        these = doubtful & (severity == level)
        connectors = trips.destinations.node[takes[these.argmax()]]
        reached_before[these] = has_road(trips.network.undamaged(), casualties, connectors, inward=True)[rows[these]]
    causes: Causes = {
        "no_hospital": (
            not rules.usable.any(),
            tr("Every hospital was left out."),
        ),
        "severity": (~takes.any(axis=1), tr("No hospital takes this severity.")),
        "no_road": (~reached_before, tr("No road leads to a hospital that takes them, even without damage.")),
        "cut_off": (~reaches, tr("Cut off by blocked roads or a closed zone.")),
        "too_far": (
            ~choices.allowed[rows].any(axis=1),
            tr("No hospital that takes them is within the longest trip allowed."),
        ),
        "full": (
            True,
            tr("Every hospital that they can reach and that takes them is full."),
        ),
    }
    if len(rows):
        study.monitor.warn(
            tr("Without a bed: {n:,}. “People without a bed” shows where and why.", n=int(left.sum())),
            cure=cures.table("unassigned"),
        )
    return make_table(
        UNASSIGNED,
        casualties.points[rows],
        name=casualties.names[rows],
        people=left[rows],
        severity=severity,
        **first_causes(causes, casualties, rows),
    )
