"""An evacuation's marks, roads and deadlines, read from the plan and posed for the model."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ....spec import cures
from ....spec.errors import InputError
from ....spec.text import listing, tr
from ...arrays import Bools, Floats, Ints, sums
from ...models.evacuate.params import ScheduleParams
from ...models.evacuate.problem import EvacuationProblem
from ...models.evacuate.quotas import Precedence
from ..common.crowds import give_connectors
from ..common.marks import Marks, joined
from ..common.study import Study
from .buses import reserved_room, without_car
from .params import EvacuationBudgetParams
from .response import read_curve
from .roads import evacuation_roads, opposite_arcs
from .zone_exits import Shelterless, ZoneExits


class EvacuationInputs:
    """A run's marks and roads, and the `problem` that they pose, whose time counts from `ready_min`.

    If the plan is `shelterless`, people go to the zones' exits, and those `outside` the zones stay where they are.
    """

    def __init__(self, study: Study) -> None:
        self.study, self.ready_min = study, float(study.options["ready_min"])
        self.budget = study.tuning[EvacuationBudgetParams]
        self.response_name, self.response = read_curve(study.options, study.monitor)
        origins = self.origins = study.marks("evacuees")
        shelters = self.shelters = study.marks("shelters", required=False)
        everyone = _people(study, origins)
        self.fetched = without_car(study, origins, everyone)
        self.people = everyone - self.fetched  # those who drive
        if study.options["orders"] and (points := np.count_nonzero(self.people)) > self.budget.most_ordered_points:
            text = tr(
                "Orders can be given to {most:,} evacuee points, and there are {n:,}. Add nearby points together, or "
                "untick “Give orders” (--no-orders)."
            )
            raise InputError(text.format(most=self.budget.most_ordered_points, n=points), cure=cures.option("orders"))
        self.room = study.capacities(
            shelters, tr("Its capacity is not given. Enter its room, or set “Room where not given”.")
        )
        self.is_timed = study.options["at_min"] is None  # otherwise the zones stand still
        self._warn_of_zones()
        self.shelterless = None if len(shelters.names) else Shelterless(study, origins, everyone)
        if self.shelterless:
            self.network, self.outside = self.shelterless.network, self.shelterless.outside
            shelters.node, shelters.walk_m = np.empty(0, dtype=np.int64), np.empty(0)
        else:
            groups = (origins, "origin"), (shelters, "destination")
            self._plain = study.attach(*groups, timed=self.is_timed)  # type: ignore[arg-type]
            self._spots = origins.node[origins.usable]
            self.network = study.network = give_connectors(study, self._plain)
            self.outside = np.zeros(len(self.people), dtype=bool)
        self.people, self.fetched = self.people + self.fetched * self.outside, self.fetched * ~self.outside
        self.reserved = reserved_room(study, self.room, everyone, self.fetched, choosing=bool(study.options["choose"]))
        self.already_safe = int(self.people[self.outside].sum())
        self.roads = evacuation_roads(study, self.network)
        self.road_count = len(self.roads.opposite)  # the problem's first arcs. The rest lead out of the exits

        network = self.roads.network
        walks = [marks.walk_by_min + marks.walk_min for marks in (origins, shelters)]
        closes_min = np.concatenate([network.closes_min[network.arcs.piece], *walks])
        problem = EvacuationProblem(
            node_count=network.node_count,
            tail=network.arcs.tail,
            head=network.arcs.head,
            time_min=network.arc_min,
            per_min=self.roads.people_per_hour / 60,
            origin_node=np.where(origins.usable, origins.node, 0),
            origin_walk_min=np.where(origins.usable, origins.walk_min, 0),
            people=self.people * (origins.usable & ~self.outside),
            shelter_node=np.where(shelters.usable, shelters.node, 0),
            shelter_walk_min=np.where(shelters.usable, shelters.walk_min, 0),
            room=(self.room - self.reserved) * shelters.usable,
            closes_min=closes_min - self.ready_min if np.isfinite(closes_min).any() else None,
            params=study.tuning[ScheduleParams],
            tuning=study.tuning,
        )
        self.problem = self.shelterless.as_shelter(problem) if self.shelterless else problem
        self.usable: Bools = self.problem.room > 0 if self.shelterless else shelters.usable  # of the problem's shelters
        self.has_suggested, self._has_reserved = False, False

    def reserve(self, reserved: Ints) -> None:
        """Keep this room of each shelter from the drivers from now on."""
        self.reserved, self._has_reserved = reserved, True
        self.problem = replace(self.problem, room=(self.room - reserved) * self.usable)

    def reserve_in(self, opened: Bools) -> None:
        """Share out the room of the chosen shelters between drivers and buses, unless that is settled."""
        if self.reserved.any() and not self._has_reserved:
            self.reserve(reserved_room(self.study, self.room * opened, self.people + self.fetched, self.fetched))

    @cached_property
    def precedence(self) -> Precedence:
        """Who gets the room first, and which of the problem's shelters are a last resort."""
        origins, endangered = self.origins, self.study.hazards.endangers(self.origins.lonlat)
        if self.shelterless:
            return Precedence(endangered, np.zeros_like(endangered), self.shelterless.last_resort)
        return Precedence(endangered, origins.cut_off & ~endangered, self.shelters.cut_off)

    @cached_property
    def exits(self) -> ZoneExits | None:
        """Where the endangered can reach safe ground. None if nobody is in danger."""
        if self.shelterless:
            return self.shelterless.exits
        is_needed = self.people[self.precedence.endangered].any()
        return ZoneExits(self.study, self._plain, self.study.hazards.ever_unsafe, self._spots) if is_needed else None

    def ends(self, end: Ints, people: Ints) -> Marks:
        """Return the shelters and then the exits as one set of marks, given how many people go to which."""
        shelters, count = self.shelters, len(self.room)
        if not self.exits:
            return shelters
        return joined(shelters, self.exits.marks(sums(end, people, count + len(self.exits.nodes))[count:]))

    @property
    def opposite(self) -> Ints:
        """The other direction of each of the problem's arcs that is offered for contraflow, otherwise -1."""
        return np.append(self.roads.opposite, np.full(len(self.problem.tail) - self.road_count, -1))

    @property
    def capacity_is_assumed(self) -> bool:
        """Whether the roads' capacities come from their classes, and not from a column of their source."""
        columns = self.study.plan.info.get("import", {}).get("fields", {})
        return ("width_m" if self.study.options["mode"] == "walk" else "capacity_vph") not in columns

    def offer(self, links: list[int]) -> None:
        """Offer more two-way roads for contraflow, as if the run's options had named them."""
        study, self.has_suggested = self.study, True
        study.options = {
            **study.options,
            "contraflow": ",".join(filter(None, [study.options["contraflow"], *map(str, links)])),
        }
        self.roads = replace(self.roads, opposite=opposite_arcs(self.roads.network, study.links("contraflow")))

    def contraflow_figures(self, ours: tuple[int, float], without: tuple[int, float], widened: Bools) -> dict[str, Any]:
        """Compare the people sheltered and the last arrival with contraflow, and without."""
        monitor, more = self.study.monitor, ours[0] - without[0]
        if more > 0:
            text = tr("Contraflow shelters {n:,} more, so the time without it is for fewer people.", n=more)
            monitor.warn(text, cure=cures.table("contraflow"))
        if not widened.any():
            text = tr("No gain was found from contraflow on these roads. Try those under “Bottlenecks”.")
            if self.study.options["suggest_contraflow"]:
                text = tr("No few two-way streets were found whose turning would gain anything.")
            monitor.warn(text, cure=cures.table("bottlenecks"))
        return {
            "no_contraflow_min": without[1] + self.ready_min if without[0] else None,
            "no_contraflow_evacuated": without[0] + self.already_safe,
            "contraflow_gain_min": None if more else without[1] - ours[1],
        }

    def probe(self, per_min: Floats) -> EvacuationProblem:
        """Return the problem from minute 0 with one person and one place at every mark, to tell what can be reached."""
        problem = self.problem
        return replace(
            problem,
            per_min=per_min,
            people=self.origins.usable.astype(np.int64),
            room=self.usable.astype(np.int64),
            closes_min=None if problem.closes_min is None else problem.closes_min + self.ready_min,
        )

    def _warn_of_zones(self) -> None:
        """Ask when a zone arrives if people stand in it, and say which times are not followed."""
        study, hazards = self.study, self.study.hazards
        closing, later = hazards.speed_factor == 0, hazards.from_min > 0
        zone, point = hazards.holding(self.origins.lonlat, closing & ~later)
        if count := int(self.people[np.unique(point)].sum()):
            names = listing(hazards.names[np.unique(zone[self.people[point] > 0])])
            if len(self.shelters.names) or not np.isnan(hazards.from_min[zone]).all():
                text = tr(
                    "When does “{names}” arrive? {n:,} people stand in it, and it is closed from the start, so they "
                    "cannot leave. Edit the zone in “Hazard zones” and enter “Arrives at minute”."
                )
            else:
                text = tr(
                    "When does “{names}” arrive? {n:,} people stand in it, and it has no time, so it sets no "
                    "deadline. Edit the zone in “Hazard zones” and enter “Arrives at minute”."
                )
            study.warnings.warn(text.format(names=names, n=count), first=True, cure=cures.marks("hazards"))
        if self.is_timed:
            hazards.warn_of_ignored_times(study.warnings, cures.marks("hazards"))
        elif (later & closing).any():
            study.monitor.warn(
                tr("The zones stand still at one minute. To race them, empty “Zones as they stand at minute”."),
                cure=cures.option("at_min"),
            )


def _people(study: Study, origins: Marks) -> Ints:
    people = origins.numbers("people")
    study.leave_out_uncounted(origins, np.isnan(people))
    if not np.nansum(people):
        raise InputError(tr("No evacuee point has any people. Enter their numbers."))
    return np.nan_to_num(people).astype(np.int64)
