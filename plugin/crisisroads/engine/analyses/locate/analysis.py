"""Classic siting on the damaged roads."""

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.analyses.locate import LOCATE
from ....spec.text import tr
from ...arrays import Bools, Floats, Ints, group_max, mask_of, sums
from ...checks.capacities import Capacities, check_posed
from ...storage.geopackage import make_table
from ...storage.result import Outcome
from ..common.causes import Causes, had_road, unserved_table
from ..common.marks import Marks
from ..common.study import Study
from ..common.trips import TripMatrix, within
from .priority import SitingRequest

SITES, UNSERVED, ROUTES = LOCATE.own_outputs


def run(study: Study) -> Outcome:
    """Choose the sites, and tie each casualty point to one."""
    options = study.options
    sites, points = study.marks("sites"), study.marks("casualties")
    people, required = study.counts(points, "count"), sites.required
    trips = TripMatrix(study, study.attach((sites, "origin"), (points, "destination")), sites, points)
    _require_usable(sites, points)
    used, capacity = np.flatnonzero(sites.usable), _capacity(study, sites)
    check_posed(capacity[used], Capacities(study.plan, options).sites()[used])

    siting = SitingRequest(study, trips.time_min[used].T, people, capacity[used], required[used])
    found = siting.solve(points, sites.cut_off[used])
    opened = mask_of(used[found.chosen], len(required))
    point = np.flatnonzero((found.site >= 0) & (people > 0))
    site, left = used[found.site[point]], people * (found.site < 0)
    lines, trip = trips.routes(site, point)

    load = sums(site, people[point], len(opened))
    person_min, served = sums(site, people[point] * trip["time_min"], len(opened)), int(load.sum())
    study.warnings.warn_of(
        sites, opened & (load == 0), tr("Open, but serving nobody: {names}."), cures.option("choose")
    )
    figures = {
        "status": found.status,
        "gap": found.gap if found.gap or found.status == "optimal" else None,
        "objective": found.objective,
        "bound": found.bound,
        "chosen": sites.names[opened].tolist(),
        "opened": len(found.chosen),
        "served": served,
        "unserved": int(left.sum()),
        "person_min": float(person_min.sum()),
        "mean_min": float(person_min.sum()) / served if served else None,
        "longest_min": float(trip["time_min"].max()) if served else None,
    }
    layers = {
        "sites": sites.to_table(
            SITES,
            used[np.argsort(~opened[used], kind="stable")],
            state=np.select([required, opened], ["required", "chosen"], "not chosen"),
            load=load,
            capacity=np.where(np.isfinite(capacity), capacity, np.nan),
            mean_min=person_min / np.where(load > 0, load, np.nan),
            longest_min=group_max(site, trip["time_min"], len(opened)),
            walk_m=sites.walk_m,
        ),
        "unserved": _unserved(study, trips, left, capacity, opened),
        "routes": make_table(
            ROUTES, lines, site=sites.names[site], casualty=points.names[point], people=people[point], **trip
        ),
    }
    return figures, layers


def _require_usable(sites: Marks, points: Marks) -> None:
    """Stop if a required site, or a whole layer, was left out."""
    for marks, lost, what in (
        (sites, sites.required & ~sites.usable, tr("A required site")),
        (sites, ~sites.usable & ~sites.usable.any(), tr("Every site")),
        (points, ~points.usable & ~points.usable.any(), tr("Every casualty point")),
    ):
        text = tr("{what} was left out: {faults}. Move or edit it, or allow a longer walk to a road (--snap-m).")
        marks.refuse(lost, text, cures.option("snap_m"), what=what, faults=marks.faults(lost))


def _capacity(study: Study, sites: Marks) -> Floats:
    if study.options["ignore_capacity"]:
        return np.full(len(sites.names), np.inf)
    capacity = sites.numbers("capacity", empty=np.inf)
    if np.isfinite(capacity[sites.usable]).any():
        text = tr("These sites have no capacity, so they may serve any number: {names}.")
        study.warnings.warn_of(sites, np.isinf(capacity) & sites.usable, text)
    return capacity


def _unserved(study: Study, trips: TripMatrix, left: Ints, capacity: Floats, opened: Bools) -> pd.DataFrame:
    """Say for each point without a site what stands in the way."""
    sites, points, rows = trips.origins, trips.destinations, np.flatnonzero(left)
    routed = np.asarray(np.isfinite(trips.time_min[:, rows]).any(axis=0))
    before = had_road(trips.network, points, rows, routed, sites.node, sites.usable, inward=False)
    in_time = np.isfinite(within(trips.time_min[:, rows], study.options["max_min"]))
    causes: Causes = {
        "no_road": (~before, tr("No road leads here from any site, even without damage.")),
        "cut_off": (~routed, tr("Cut off by blocked roads or a closed zone.")),
        "too_far": (~in_time.any(axis=0), tr("No candidate site is within the longest trip allowed.")),
        "too_large": (
            ~(in_time & (left[rows] <= capacity[:, None])).any(axis=0),
            tr("More people than any site in reach can serve. Split the point, or raise a capacity."),
        ),
        "not_chosen": (~in_time[opened].any(axis=0), tr("Only sites that were not chosen reach it in time.")),
        "full": (True, tr("No open site in reach has room for all its people.")),
    }
    if len(rows):
        study.monitor.warn(
            tr("Not served: {n:,}. “People not served” shows where and why.", n=int(left.sum())),
            cure=cures.table("unserved"),
        )
    return unserved_table(UNSERVED, points, left, causes)
