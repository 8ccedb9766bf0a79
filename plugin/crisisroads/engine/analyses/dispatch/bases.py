"""Where the vehicles wait, and in which order a growing fleet gets them."""

import heapq

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.analyses.dispatch import DESTINATIONS_OF, MOST_VEHICLES, USUAL_SEATS
from ....spec.errors import InputError
from ....spec.text import tr
from ...arrays import Bools, Floats, Ints, sums
from ...checks.dispatch import Spot
from ...network.graph import Network
from ...network.roads import ModeRoads, Travel
from ..common.isolation import cut_off_nodes
from ..common.marks import Marks, joined
from ..common.study import Study


def has_vehicles(study: Study) -> bool:
    """Tell whether any are entered at the sites, or at the run's hospitals or shelters."""
    study.hazards.refuge_layer = "sites"  # a vehicle can leave a zone before it closes
    return any(study.marks(name, required=False).numbers("vehicles", empty=0).any() for name in _base_layers(study))


def _base_layers(study: Study) -> list[str]:
    """Name the layers at whose marks vehicles may be entered. If none are, they wait at those of the last."""
    return ["sites"] + [DESTINATIONS_OF[study.options["carry"]]] * (not study.options["from_sites"])


def fleet_roads(study: Study) -> ModeRoads:
    """Return the roads that the run's largest vehicle fits. A fleet of several sizes keeps to those too."""
    options = study.options
    tables = (study.plan.held(name, options["scenario"])[0] for name in _base_layers(study))
    bases = [table[["vehicles", "seats"]].astype(object) for table in tables]
    vehicles, seats = pd.concat(bases).apply(pd.to_numeric, errors="coerce").to_numpy(dtype=np.float64).T
    used = vehicles > 0 if (vehicles > 0).any() else np.arange(len(seats)) >= len(seats) - len(bases[-1])
    usual = options["seats"] or USUAL_SEATS[options["carry"]]
    most = max(np.nan_to_num(seats[used], nan=usual), default=usual)
    return study.roads_for(Travel.of(options, int(most)))


class Bases:
    """The *places* are the destinations, the drop-off points on safe ground, and the `sites` where vehicles wait."""

    def __init__(self, study: Study, destinations: Marks, ground: Marks) -> None:
        self._study, self._destinations, self._ground = study, destinations, ground
        self._first_site, self._is_entered = len(destinations.names) + len(ground.names), has_vehicles(study)
        from_sites, none = study.options["from_sites"], np.zeros(len(ground.names))
        sites = study.marks("sites", required=from_sites)
        at_sites = sites.numbers("vehicles", empty=0)
        at_destinations = destinations.numbers("vehicles", empty=0) * (not from_sites)
        if not (self._is_entered or study.options["vehicles"]):
            raise InputError(
                tr(
                    "How many vehicles are there? Fill in “Vehicles in all”, or enter “Vehicles” at the sites, "
                    "hospitals or shelters where they wait."
                ),
                cure=cures.option("vehicles"),
            )
        keep = at_sites > 0 if self._is_entered else np.full(len(at_sites), from_sites)
        self.sites, self._site_rows = study.narrowed(sites, keep), np.flatnonzero(keep)
        self._own = np.concatenate([at_destinations, none, at_sites[keep]])
        self._own_seats = np.concatenate([destinations.numbers("seats"), none * np.nan, self.sites.numbers("seats")])
        self._entered, self._lost = 0, np.empty(0, dtype=np.int64)  # the vehicles that can be used, and idle bases
        usual = study.options["seats"] or USUAL_SEATS[study.options["carry"]]
        self.seats = np.nan_to_num(self._own_seats, nan=usual).astype(np.int64)  # at each place

    def places(self) -> Marks:
        """Join the attached places."""
        return joined(self._destinations, self._ground, self.sites)

    def exposed(self, network: Network, places: Marks) -> Bools:
        """Tell where no vehicle should stay: a zone will reach the place, or will cut it off and it is no refuge."""
        study, found = self._study, self._study.hazards.endangers(places.lonlat)
        sites = np.flatnonzero(self.sites.usable & (self.sites.numbers("refuge") != 1))
        found[self._first_site + sites] |= cut_off_nodes(study, network, self.sites.node[sites])
        found[: self._first_site] |= places.cut_off[: self._first_site]
        return found

    def spot(self, place: int) -> Spot:
        """Name a place as the checker does."""
        site = place - self._first_site
        return (self._destinations.layer, place) if site < 0 else ("sites", int(self._site_rows[site]))

    def _to_edit(self, places: Ints) -> cures.Cure:
        """Lead to the marks of some places: to the sites, if any are among them."""
        sites, own = places[places >= self._first_site], places[places < len(self._destinations.names)]
        return self.sites.to_edit(sites - self._first_site) if len(sites) else self._destinations.to_edit(own)

    def line_up(self, time_min: Floats, people: Ints, unfit: Bools) -> tuple[Ints, int]:
        """Return the place of each vehicle in a long list, and how many of them there are in this run.

        `time_min` leads from each place to each point. With no fleet entered, a place gets vehicles in proportion to
        the people who are nearest to it. An `unfit` destination counts only for those whom no other place reaches.
        """
        study, asked = self._study, self._study.options["vehicles"]
        is_useful = np.isfinite(time_min[:, people > 0]).any(axis=1)
        if self._is_entered:
            may_wait, weight = self._own > 0, self._own * is_useful
        else:
            may_wait = (np.arange(len(self._own)) >= self._first_site) == study.options["from_sites"]
            offers = np.where(may_wait[:, None], time_min, np.inf)
            doomed = np.flatnonzero(unfit)
            offers[np.ix_(doomed, np.isfinite(np.delete(offers, doomed, axis=0)).any(axis=0))] = np.inf
            weight = sums(offers.argmin(axis=0), people * np.isfinite(offers).any(axis=0), len(offers))
        self._entered, self._lost = int(weight.sum()), np.flatnonzero(may_wait & ~is_useful & self._is_entered)
        if not weight.any():
            return np.empty(0, dtype=np.int64), 0
        count = asked or int(weight.sum())
        if count > MOST_VEHICLES:
            raise InputError(tr("There must be from 1 to {most:,} vehicles.", most=MOST_VEHICLES))
        return _apportioned(weight, MOST_VEHICLES), count

    def tell(self, places: Marks, fleet: Ints) -> None:
        """Say what was assumed of the fleet."""
        study, (used, counts) = self._study, np.unique(fleet, return_counts=True)
        text = tr("The vehicles at these bases are not used, as they are left out or can reach nobody: {names}.")
        study.warnings.warn_of(places, self._lost, text, self._to_edit(self._lost))
        if not len(fleet):
            return
        where = places.listed(used, (f"{n:,}" for n in counts.tolist()))
        if not self._is_entered:
            study.monitor.warn(
                tr("No base has vehicles of its own, so they were taken to wait at: {names}.", names=where),
                self._to_edit(used),
            )
        elif len(fleet) != self._entered:
            text = tr(
                "The bases have {entered:,} vehicles. The {n:,} of this run were shared out in proportion: {names}."
            )
            study.monitor.warn(text.format(entered=self._entered, n=len(fleet), names=where), cures.option("vehicles"))
        seats = study.options["seats"]
        if seats:
            own, text = used[self.seats[used] != seats], tr("These bases keep their own number of seats: {names}.")
            study.warnings.warn_of(places, own, text, self._to_edit(own))
        elif np.isnan(self._own_seats[used]).any():
            text = tr("Vehicles whose seats are not given were taken to carry {n} people.")
            study.monitor.warn(text.format(n=USUAL_SEATS[study.options["carry"]]), cures.option("seats"))


def _apportioned(weight: Floats, count: int) -> Ints:
    """Hand out vehicles one by one, by Adams's divisor method: each place gets one before any gets two."""
    queue = [(0.0, -share, place, 0) for place, share in enumerate(weight.tolist()) if share]
    heapq.heapify(queue)
    order = []
    for _ in range(count):
        _, share, place, has = heapq.heappop(queue)
        order.append(place)
        heapq.heappush(queue, ((has + 1) / -share, share, place, has + 1))
    return np.array(order, dtype=np.int64)
