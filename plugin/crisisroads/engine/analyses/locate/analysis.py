"""Classic siting on the damaged roads."""

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.analyses.locate import LOCATE
from ....spec.errors import InputError
from ....spec.text import listing, tr
from ...arrays import Bools, Floats, Ints, sums
from ...checks.capacities import Capacities, check_posed
from ...storage.geopackage import make_table
from ...storage.result import Outcome
from ..common.causes import Causes, first_causes
from ..common.marks import Marks
from ..common.study import Study
from ..common.trips import Trips, has_road, within
from .priority import SitingRequest

SITES, UNSERVED, ROUTES = LOCATE.own_outputs


def run(study: Study) -> Outcome:
    """Choose the sites, and tie each casualty point to one."""
    options = study.options
    sites, points = study.marks("sites"), study.marks("casualties")
    people, required = study.counts(points, "count"), study.values(sites, "status") == "required"
    trips = Trips(study, study.attach((sites, "origin"), (points, "destination")), sites, points)
    _require_usable(sites, required, points)
    used, capacity = np.flatnonzero(sites.usable), _capacity(study, sites)
    check_posed(capacity[used], Capacities(study.plan, options).sites()[used])

    siting = SitingRequest(study, trips.time_min[used].T, people, capacity[used], required[used])
    found = siting.solve(points, sites.cut_off[used])
    opened = np.isin(np.arange(len(required)), used[found.chosen])
    point = np.flatnonzero((found.site >= 0) & (people > 0))
    site, left = used[found.site[point]], (found.site < 0) & (people > 0)
    lines, trip = trips.routes(site, point)

    load, longest = sums(site, people[point], len(opened)), np.full(len(opened), np.nan)
    np.fmax.at(longest, site, trip["time_min"])
    person_min, served = sums(site, people[point] * trip["time_min"], len(opened)), int(load.sum())
    if (opened & (load == 0)).any():
        study.monitor.warn(
            tr("Open, but serving nobody: {names}.", names=listing(sites.names[opened & (load == 0)])),
            cure=cures.option("choose"),
        )
    figures = {
        "status": found.status,
        "gap": found.gap if found.gap or found.status == "optimal" else None,
        "objective": found.objective,
        "bound": found.bound,
        "chosen": sites.names[opened].tolist(),
        "opened": len(found.chosen),
        "served": served,
        "unserved": int(people[left].sum()),
        "person_min": float(person_min.sum()),
        "mean_min": float(person_min.sum()) / served if served else None,
        "longest_min": float(trip["time_min"].max()) if served else None,
    }
    shown = used[np.argsort(~opened[used], kind="stable")]
    layers = {
        "sites": make_table(
            SITES,
            sites.points[shown],
            name=sites.names[shown],
            state=np.select([required, opened], ["required", "chosen"], "not chosen")[shown],
            load=load[shown],
            capacity=np.where(np.isfinite(capacity), capacity, np.nan)[shown],
            mean_min=(person_min / np.where(load > 0, load, np.nan))[shown],
            longest_min=longest[shown],
            walk_m=sites.walk_m[shown],
        ),
        "unserved": _unserved(study, trips, people, capacity, opened, np.flatnonzero(left)),
        "routes": make_table(
            ROUTES, lines, site=sites.names[site], casualty=points.names[point], people=people[point], **trip
        ),
    }
    return figures, layers


def _require_usable(sites: Marks, required: Bools, points: Marks) -> None:
    """Stop if a required site, or a whole layer, was left out."""
    for marks, lost, what in (
        (sites, required & ~sites.usable, tr("A required site")),
        (sites, ~sites.usable & ~sites.usable.any(), tr("Every site")),
        (points, ~points.usable & ~points.usable.any(), tr("Every casualty point")),
    ):
        if lost.any():
            faults = listing(f"{marks.names[i]} ({marks.fault[i]})" for i in np.flatnonzero(lost))
            raise InputError(
                tr(
                    "{what} was left out: {faults}. Move or edit it, or allow a longer walk to a road (--snap-m).",
                    what=what,
                    faults=faults,
                ),
                cure=cures.option("snap_m"),
            )


def _capacity(study: Study, sites: Marks) -> Floats:
    if study.options["ignore_capacity"]:
        return np.full(len(sites.names), np.inf)
    capacity = study.numbers(sites, "capacity", empty=np.inf)
    unlimited = np.isinf(capacity) & sites.usable
    if unlimited.any() and np.isfinite(capacity[sites.usable]).any():
        study.monitor.warn(
            tr(
                "These sites have no capacity, so they may serve any number: {names}.",
                names=listing(sites.names[unlimited]),
            ),
            cure=sites.to_edit(unlimited),
        )
    return capacity


def _unserved(study: Study, trips: Trips, people: Ints, capacity: Floats, opened: Bools, rows: Ints) -> pd.DataFrame:
    """Say for each point without a site what stands in the way."""
    points = trips.destinations
    routed = before = np.isfinite(trips.time_min[:, rows]).any(axis=0)
    if trips.network.is_damaged and (points.usable[rows] & ~routed).any():
        sites = trips.origins.node[trips.origins.usable]
        before = has_road(trips.network.undamaged(), points, sites, inward=False)[rows]
    in_time = np.isfinite(within(trips.time_min[:, rows], study.options["max_min"]))
    causes: Causes = {
        "no_road": (~before, tr("No road leads here from any site, even without damage.")),
        "cut_off": (~routed, tr("Cut off by blocked roads or a closed zone.")),
        "too_far": (~in_time.any(axis=0), tr("No candidate site is within the longest trip allowed.")),
        "too_large": (
            ~(in_time & (people[rows] <= capacity[:, None])).any(axis=0),
            tr("More people than any site in reach can serve. Split the point, or raise a capacity."),
        ),
        "not_chosen": (~in_time[opened].any(axis=0), tr("Only sites that were not chosen reach it in time.")),
        "full": (True, tr("No open site in reach has room for all its people.")),
    }
    if len(rows):
        study.monitor.warn(
            tr("Not served: {n:,}. “People not served” shows where and why.", n=int(people[rows].sum())),
            cure=cures.table("unserved"),
        )
    return make_table(
        UNSERVED,
        points.points[rows],
        name=points.names[rows],
        people=people[rows],
        **first_causes(causes, points, rows),
    )
