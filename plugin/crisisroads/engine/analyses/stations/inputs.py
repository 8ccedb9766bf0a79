"""The calls, fleets and routes of a station study, as the models take them."""

import numpy as np

from ....spec import cures
from ....spec.analyses.stations import MOST_VEHICLES
from ....spec.errors import InputError
from ....spec.text import tr
from ...arrays import Bools, Floats, Ints
from ...models.clock import Clock
from ...models.stations.bounds import most_covering
from ...models.stations.params import StationParams
from ...models.stations.problem import StationProblem
from ...network.reliable_routes import MOST_CELLS, RouteFinder
from ..common.last_resort import Verdict, candidate_pool, most_reached
from ..common.marks import Marks
from ..common.siting import require_count, require_usable
from ..common.study import Study


class StationInputs:
    """The models number the points that get a station, `served`, and the sites that may open, `candidates`.

    `reason` says for each mark with calls why it has no station, and is None for the rest. Unless `all_tried`, sites
    other than those in the problem might serve as many calls.
    """

    def __init__(self, study: Study) -> None:
        self.study, self.points, self.sites = study, study.marks("casualties"), study.marks("sites")
        points, sites = self.points, self.sites
        self.calls = _calls(study, points)
        self.required = sites.required
        self.stations: int = study.options["stations"] or int(self.required.sum())
        may_open = self.required | (self.stations > self.required.sum())
        self.vehicles, self.efficiency = _fleets(study, sites, may_open)
        self.network = study.attach((sites, "origin"), (points, "destination"))
        self._check_sites()
        self.candidates, self._rows = np.flatnonzero(sites.usable & may_open), np.flatnonzero(points.usable)
        most_pairs = MOST_CELLS // (len(study.tuning[StationParams].route_blends) + 2)
        if len(self._rows) * len(self.candidates) > most_pairs:
            text = tr("There are more than {most:,} pairs of point and site. Merge points or close sites.")
            raise InputError(text.format(most=most_pairs))
        self.progress = (0.2, tr("Finding quick and safe roads"))
        self.routes = self._route_finder()
        # A replay of the study keeps what the first run found of the zones.
        spare = (study.attached_marks("sites").cut_off & ~self.required)[self.candidates]
        pool = candidate_pool(study, spare, self._judge)
        if not pool.allowed.all():
            self.candidates = self.candidates[pool.allowed]
            self.routes = self._route_finder()
        reaches = np.isfinite(self.routes.table.time_min[:, :, 0])
        if not reaches.any():
            raise InputError(
                tr("No site has a road to any point with calls. Check the blocks, closed zones and marks.")
            )
        # Half of the time may go to choosing which parts of a town that is cut apart get a station.
        clock = Clock(study.started + study.options["time_limit"], self._step).share(0.5)
        calls, required = self.calls[self._rows], self.required[self.candidates]
        self._covering, self._most_covered = most_covering(reaches, calls, required, self.stations, clock)
        reached, covered = reaches.any(axis=1), reaches[:, self._covering].any(axis=1)
        if not covered.any():
            raise InputError(
                tr("No station has a road to any point with calls. Ask for more stations."),
                cure=cures.option("stations"),
            )
        self.table_rows, self.served = np.flatnonzero(covered), self._rows[covered]
        self.too_few_stations = bool((reached & ~covered).any())
        self.all_tried = pool.proven and not self.too_few_stations
        self.reason = np.where(self.calls > 0, points.fault, np.array(None))
        self.reason[self._rows[~reached]] = tr("No open road leads here from any site that may open.")
        self.reason[self._rows[reached & ~covered]] = tr("It is cut off from the others, and needs a further station.")
        self._warn(reaches)

    @property
    def unserved(self) -> Ints:
        """The marks with calls that get no station."""
        return np.setdiff1d(np.flatnonzero(self.calls > 0), self.served)

    def problem(self) -> StationProblem:
        """Pose the problem on the routes that have been found so far."""
        table, sites = self.routes.table, self.candidates
        walk_min = self.points.walk_min[self.served, None] + self.sites.walk_min[sites]
        return StationProblem(
            calls=self.calls[self.served],
            time_min=table.time_min[self.table_rows] + walk_min[:, :, None],
            survive=table.survive[self.table_rows],
            vehicles=self.vehicles[sites],
            efficiency=self.efficiency[sites],
            required=self.required[sites],
            service_min=self.study.options["service_min"],
            covering=self._covering,
        )

    def _step(self) -> None:
        self.study.monitor.step(*self.progress)

    def _route_finder(self) -> RouteFinder:
        return RouteFinder(self.network, self.sites.node[self.candidates], self.points.node[self._rows], self._step)

    def _judge(self, allowed: Bools, clock: Clock) -> Verdict:
        """Rate some candidate sites by the calls that they can give a station."""
        minutes, required = self.routes.table.time_min[:, allowed, 0], self.required[self.candidates[allowed]]
        return most_reached(minutes, self.calls[self._rows], required, self.stations, clock)

    def _check_sites(self) -> None:
        text = tr("The required site “{name}” cannot be used. {fault} Mend it, or change its status.")
        require_usable(self.sites, text)
        if not self.stations:
            raise InputError(
                tr("Say how many stations to open (--stations), or mark today's sites as required."),
                cure=cures.option("stations"),
            )
        too_many = tr(
            "“Stations” (--stations) is {count}, but only {usable} sites can be used. Lower it, or add sites. "
            "Left out: {faults}."
        )
        too_few = tr(
            "{required} sites are required, but “Stations” (--stations) is {count}. It counts them too: raise it."
        )
        require_count(self.sites, self.stations, too_many, too_few, cures.option("stations"))

    def _warn(self, reaches: Bools) -> None:
        warn, warn_of = self.study.monitor.warn, self.study.warnings.warn_of
        text = tr("These points get no station, and all their calls count as lost: {names}.")
        warn_of(self.points, self.unserved, text)
        if self.too_few_stations and not self._most_covered:
            warn(
                tr("The time limit ended the choice of which parts of town get a station. Other sites may reach more."),
                cure=cures.option("time_limit"),
            )
        elif self.too_few_stations:
            warn(
                tr("The roads are cut into more parts than the stations can serve. Those with most calls are served."),
                cure=cures.option("stations"),
            )
        warn_of(self.sites, self.candidates[~reaches.any(axis=0)], tr("No point can be reached from: {names}."))
        if not self.network.fail_prob.any():
            warn(tr("No road has a chance of failure. Use “Roads that may fail”, or a zone."), cure=cures.step("risk"))


def _calls(study: Study, points: Marks) -> Floats:
    """Return each point's calls an hour, and leave out those that have none."""
    calls, period_h = points.numbers("calls_per_hour"), study.options["period_h"]
    empty = np.isnan(calls)
    if period_h is None:
        text = tr(
            "These points have no calls an hour: {names}. Enter them, or set “Casualties call within” (--period-h) to "
            "spread their people over a period."
        )
        points.refuse(empty, text, cures.option("period_h"))
    elif empty.any():
        calls[empty] = study.counts(points.subset(empty), "count") / period_h
        if not empty.all():
            study.warnings.warn_of(
                points, empty, tr("People were spread over {h:g} h as calls for: {names}."), h=period_h
            )
    else:
        study.monitor.warn(
            tr("Every point has its calls an hour, so “Casualties call within” was not used."),
            cure=cures.option("period_h"),
        )
    if not calls.any():
        raise InputError(tr("No point has any calls. Enter calls an hour above 0."), cure=cures.marks("casualties"))
    points.leave_out(calls == 0, tr("It has no calls."))
    return calls


def _fleets(study: Study, sites: Marks, may_open: Bools) -> tuple[Ints, Floats]:
    """Return each site's vehicles and efficiency, and leave out those with no vehicle."""
    vehicles, efficiency = sites.numbers("vehicles"), sites.numbers("efficiency")
    in_use, usual = sites.usable & may_open, study.options["vehicles"]
    given, rated = in_use & ~np.isnan(vehicles), in_use & ~np.isnan(efficiency)
    if usual is None:
        text = tr(
            "These sites have no number of vehicles: {names}. Enter it, or set “Vehicles at a station” (--vehicles)."
        )
        sites.refuse(in_use & ~given, text, cures.option("vehicles"))
    text = tr("A site may have at most {most} vehicles. Edit: {names}.")
    sites.refuse(given & (vehicles > MOST_VEHICLES), text, most=MOST_VEHICLES)
    if usual is not None:
        text = tr("These sites keep their own number of vehicles: {names}.")
        study.warnings.warn_of(sites, given & (vehicles != usual), text)
    if rated.any():  # where no site was rated, all are equal and there is nothing to warn of
        study.warnings.warn_of(sites, in_use & ~rated, tr("“Efficiency” is not given and was taken as 1 for: {names}."))
    sites.leave_out(vehicles == 0, tr("It has no vehicles."))
    return np.nan_to_num(vehicles, nan=usual or 0).astype(np.int64), np.nan_to_num(efficiency, nan=1.0)
