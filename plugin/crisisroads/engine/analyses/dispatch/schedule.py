"""A solution laid on the roads and the clock, and checked."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....spec.text import tr
from ....spec.triage import UNGRADED
from ...arrays import mask_of, sums
from ...checks import require
from ...checks.capacities import check_posed
from ...checks.dispatch import Drive, Planned, check_drives
from ...models.dispatch.problem import DispatchSolution
from ...models.dispatch.timetable import Leg, timetable
from .inputs import DispatchInputs

BETWEEN_PLACES = ("return", "transfer", "withdrawal")
FROM_PLACE, TO_PLACE = ("approach", *BETWEEN_PLACES), ("carry", *BETWEEN_PLACES)  # the other ends of legs are points


class Schedule:
    """`legs` has a row for each drive, with the columns of `Leg`, its `line` and its `length_m`.

    `rides` has a row for each group that boards, with its `point`, `destination` and `arrival`. Those who are
    taken on from safe ground have that drive as `onward`, and the others -1. `ends` is the place where each vehicle
    ends its day, and `load` how many end up at each destination.
    """

    def __init__(self, inputs: DispatchInputs, found: DispatchSolution) -> None:
        self.inputs, self.found = inputs, found
        types = {name: float if name in ("start", "end", "latest") else int for name in Leg._fields if name != "kind"}
        planned = inputs.transfers.added_to(timetable(inputs.problem, found.tours), inputs.fleet, inputs.problem)
        planned, self.ends = inputs.withdrawals.added_to(planned, inputs.fleet, inputs.problem.unload_min)
        legs = self.legs = pd.DataFrame(planned, columns=Leg._fields).astype(types)
        legs[["start", "end", "latest"]] += inputs.ready_min
        is_approach, is_carry, is_interstop = (legs["kind"] == kind for kind in ("approach", "carry", "interstop"))
        legs.loc[is_approach, "origin"] = inputs.place_of(legs["origin"][is_approach].to_numpy())
        transfers = legs[legs["kind"] == "transfer"]
        self.last_arrival_min = max([found.last_arrival + inputs.ready_min, *transfers["end"]]) * bool(is_carry.any())
        self._check()

        lines, length_m = np.full(len(legs), None), np.zeros(len(legs))
        for kind, drives in (
            ("approach", inputs.approaches),
            ("interstop", inputs.interstop_drives),
            ("carry", inputs.carries),
            ("return", inputs.transfers.drives),
            ("transfer", inputs.transfers.drives),
            ("withdrawal", inputs.withdrawals.drives),
        ):
            if drives and (these := (legs["kind"] == kind).to_numpy()).any():
                columns = (legs[name].to_numpy()[these] for name in ("way", "origin", "target", "start", "end"))
                lines[these], length_m[these] = drives.lines(*columns)
        legs["line"], legs["length_m"] = pd.Series(lines, dtype=object), length_m
        legs["severity"] = inputs.severity[
            np.select([is_carry, is_approach | is_interstop], [legs["origin"], legs["target"]])
        ]
        legs.loc[legs["kind"] == "withdrawal", "severity"] = UNGRADED

        carries, stops = np.flatnonzero(is_carry), np.flatnonzero(is_approach | is_interstop)
        ends = carries[np.searchsorted(carries, stops)]
        rides = pd.DataFrame(
            {
                "leg": stops,
                "last_leg": ends,
                "point": legs["target"].to_numpy()[stops],
                "people": legs["boarding"].to_numpy()[stops],
                "severity": legs["severity"].to_numpy()[stops],
                "fetched": legs["end"].to_numpy()[stops],
                "destination": legs["target"].to_numpy()[ends],
                "arrival": legs["end"].to_numpy()[ends],
                "onward": -1,
            }
        )
        self.rides, self.arrivals = _taken_on(rides, transfers), legs[legs["aboard"].gt(0) & ~is_interstop]
        self.load = sums(self.rides["destination"].to_numpy(), self.rides["people"].to_numpy(), len(inputs.room))
        self.without_roof = int(self.load @ inputs.is_ground)
        self.is_used = mask_of(self.arrivals["vehicle"], len(inputs.fleet))
        # Vehicles are numbered base by base, those in use first.
        order = np.lexsort((inputs.fleet, ~self.is_used))
        digits, self.number = len(str(len(order))), np.argsort(order)
        text = tr("Ambulance {n}") if inputs.is_medical else tr("Bus {n}")
        self.names = np.array([text.format(n=f"{n + 1:0{digits}}") for n in self.number.tolist()], dtype=object)

    def _check(self) -> None:
        inputs, study = self.inputs, self.inputs.study
        planned, spot = Planned(study.plan, study.options), inputs.bases.spot
        rules, homes = planned.rules(), [spot(place) for place in inputs.fleet.tolist()]
        if inputs.request:
            require(inputs.request.room <= rules.room, tr("a capacity differs from the plan's"))
            rules = replace(rules, people=inputs.request.people.astype(float), room=inputs.request.room.astype(float))
        if len(inputs.ground.names):
            inputs.stages.deadlines.check_safe(inputs.ground.node[inputs.ground.usable])
            rules = rules.with_safe_ground(len(inputs.ground.names))
        drives = []
        for leg in self.legs.itertuples():
            origin = spot(leg.origin) if leg.kind in FROM_PLACE else (rules.points, leg.origin)
            target = spot(leg.target) if leg.kind in TO_PLACE else (rules.points, leg.target)
            drives.append(Drive(leg.vehicle, origin, target, leg.start, leg.end, leg.aboard, leg.boarding))
        seats, used = inputs.problem.seats, inputs.destinations.usable
        planned.check_fleet(homes, seats)
        check_drives(drives, homes, seats, rules, carried=sum(self.found.carried), last_arrival=self.last_arrival_min)
        check_posed(inputs.problem.room[used], rules.room[used])
        check_posed(inputs.people, rules.people)


def _taken_on(rides: pd.DataFrame, transfers: pd.DataFrame) -> pd.DataFrame:
    """Split the rides that end on safe ground among the transfers from there: first come, first taken."""
    rides, parts = rides.sort_values("arrival", kind="stable"), []
    for leg in transfers.sort_values("start").itertuples():
        waiting = rides["people"] * (rides["destination"] == leg.origin)
        taken = (leg.aboard - waiting.cumsum() + waiting).clip(0, waiting)
        parts.append(rides.assign(people=taken, destination=leg.target, arrival=leg.end, onward=leg.Index)[taken > 0])
        rides = rides.assign(people=rides["people"] - taken)
    return pd.concat([rides[rides["people"] > 0], *parts]).sort_index(kind="stable").reset_index(drop=True)
