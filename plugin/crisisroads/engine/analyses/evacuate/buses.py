"""Those without a car: `dispatch` fetches them to the same open shelters, within the same room.

The room is first shared out as if nobody were asked who has a car, and the drivers are planned without the others'
part. The buses then get all that the drivers really left, and sit in the drivers' queues.
"""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.analyses.buses import BUS_PARAMETERS, DISPATCH_LAYERS, DROPOFFS
from ....spec.analyses.dispatch import DISPATCH, MOST_VEHICLES, TRIPS
from ....spec.errors import InputError
from ....spec.text import tr
from ....spec.vehicles import BUS_SIZE_PARAMETERS, SIZE_PARAMETERS
from ...arrays import Bools, Floats, Ints, sums
from ...models.clock import Clock
from ...models.evacuate.quotas import Precedence, quotas
from ...monitor import Monitor
from ..common.marks import Marks
from ..common.restrictions import warn_of_size_detours
from ..common.study import Study
from ..common.warnings import Warnings
from ..dispatch.bases import fleet_roads, has_vehicles
from ..dispatch.inputs import Request, own_counts
from ..dispatch.layers import layers_of
from ..dispatch.planning import plan_trips
from ..dispatch.roads import Drives, Stages
from ..dispatch.unserved import people_left, warn_of_schedule

PROGRESS = 0.75  # of the whole job, while the buses are planned
_SIZE_OPTIONS = {own.name: bus.name for own, bus in zip(SIZE_PARAMETERS, BUS_SIZE_PARAMETERS, strict=True)}


@dataclass(frozen=True)
class BusPlan:
    """What the buses do. Minutes are on the zones' clock."""

    sheltered: Ints  # by point
    safe_ground: Ints  # by point: taken out of the zones, but to no roof
    load: Ints  # by shelter of the plan
    arrival_min: Floats  # by group that boards
    arrival_people: Ints
    arrival_shelter: Ints  # -1 on safe ground
    slack_min: float  # how much later every drive could begin, ahead of the zones
    figures: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    left: pd.DataFrame  # those who are not fetched: name, people, reason, cause and geometry
    warnings: tuple[str, ...]  # that were given of these trips


def without_car(study: Study, origins: Marks, people: Ints) -> Ints:
    """Return those whom a bus must fetch. The share is rounded by largest remainders, so that its total is right."""
    options = study.options
    given = [item for item in BUS_PARAMETERS if options[item.name] != item.default]
    if options["mode"] == "walk":
        if given:
            text = tr("On foot nobody is fetched. Empty “{option}”, or drive.", option=tr(given[0].label))
            raise InputError(text, cure=cures.option(given[0].name))
        return np.zeros_like(people)
    own = own_counts(study, origins)
    share = np.round(people * np.isnan(own) * (options["no_car_percent"] or 0) / 100, 6)
    whole = share.astype(np.int64)
    whole[np.argsort(whole - share, kind="stable")[: int(share.sum() + 0.5) - whole.sum()]] += 1
    fetched: Ints = np.minimum(whole + np.nan_to_num(own).astype(np.int64), people)
    if options["buses"] and not fetched.any():
        text = tr("No bus is used, as everyone has a car. Fill in “Evacuees without a car”.")
        study.monitor.warn(text, cures.option("no_car_percent"))
    return fetched


def reserved_room(study: Study, room: Ints, people: Ints, fetched: Ints, *, choosing: bool = False) -> Ints:
    """Return the room of each shelter that the drivers may not use. The evacuees and shelters must be attached.

    While `choosing` which shelters to open, each keeps the same share: the one that is right for the largest.
    """
    if not (fetched.any() and room.any() and study.network):
        return np.zeros_like(room)
    origins, shelters = study.attached_marks("evacuees"), study.attached_marks("shelters")
    endangered = study.hazards.endangers(origins.lonlat)
    if choosing:
        free = total = np.sort(room * shelters.usable)[::-1][: study.options["choose"]].sum()
        kept = 0.0
        for group in (origins.usable & endangered, origins.usable & ~endangered):
            places = min(people[group].sum(), free)
            kept, free = kept + places * fetched[group].sum() / max(people[group].sum(), 1), free - places
        return np.rint(room * kept / max(total - free, 1)).astype(np.int64)
    legs = Drives(Stages(study, study.network), origins, shelters).legs()
    precedence = Precedence(endangered, origins.cut_off & ~endangered, shelters.cut_off)
    sent = quotas(np.where(legs.last_start >= 0, legs.minutes[0], np.inf), people, room, precedence)
    so_far = (sent.cumsum(axis=1) * fetched[:, None] + people[:, None] // 2) // np.maximum(people, 1)[:, None]
    return np.asarray(np.diff(so_far, axis=1, prepend=0).sum(axis=0))


def fetch(
    study: Study,
    fetched: Ints,
    room_left: Ints,
    opened: Bools,
    link_delay_min: Floats,
    seconds: float,
    by_min: float,
) -> BusPlan:
    """Plan and check the buses' trips. With no fleet given, find a small one that ends by `by_min`, as the cars do.

    `link_delay_min` is by direction (as drawn, backward) and link: infinite where contraflow has taken the lanes.
    """
    own = _as_dispatch(study, link_delay_min)
    is_sized = not (study.options["buses"] or has_vehicles(own))
    if is_sized:  # a bus for every load
        loads = np.ceil(fetched / study.options["seats"]).sum()
        own.options = {**own.options, "vehicles": int(min(loads + len(room_left), MOST_VEHICLES))}
    fault = study.attached_marks("evacuees").fault
    request = Request(fetched, fault, room_left * opened, by_min if is_sized else None)
    clock = Clock.after(seconds, lambda _: own.monitor.step(PROGRESS, ""))
    schedule = plan_trips(own, request, clock)
    inputs, rides, legs = schedule.inputs, schedule.rides, schedule.legs

    left, layers = people_left(schedule), layers_of(schedule)
    # The evacuation itself tells of the marks, the zones and those who are left, but not of what a bus does not fit.
    cure_of = own.monitor.cures
    own.monitor.warnings[:] = [t for t in own.monitor.warnings if (cure_of.get(t) or {}).get("target") in _SIZE_OPTIONS]
    warn_of_size_detours(own, inputs.network, layers[TRIPS.name].geometry.to_numpy())
    study.warnings.take_places(own.warnings, "size_limit")
    warn_of_schedule(schedule)
    told = list(study.monitor.warnings)
    if is_sized and len(rides):
        text = tr("No buses were given. This takes {n:,}: find them, or enter how many there are.", n=len(inputs.fleet))
        study.warnings.warn(text, first=True, cure=cures.option("buses"))
    names = {"vehicles": "buses", "unassigned": "stranded", **{v.name: k for k, v in DISPATCH_LAYERS.items()}}
    names |= _SIZE_OPTIONS
    for text in own.monitor.warnings:
        cure = own.monitor.cures[text]
        study.monitor.warn(text, {**cure, "target": names.get(cure["target"], cure["target"])})

    tables = {
        name: layers[layer.name].drop(columns="severity", errors="ignore") for name, layer in DISPATCH_LAYERS.items()
    }
    tables[DROPOFFS.name] = tables[DROPOFFS.name].query("trips > 0").reset_index(drop=True)
    point, people, shelter = (rides[name].to_numpy() for name in ("point", "people", "destination"))
    has_roof = shelter < len(room_left)
    return BusPlan(
        sheltered=sums(point, people * has_roof, len(fetched)).astype(np.int64),
        safe_ground=sums(point, people * ~has_roof, len(fetched)).astype(np.int64),
        load=schedule.load[: len(room_left)].astype(np.int64),
        arrival_min=rides["arrival"].to_numpy(),
        arrival_people=people,
        arrival_shelter=np.where(has_roof, shelter, -1),
        slack_min=float((legs["latest"] - legs["start"]).to_numpy().min(initial=np.inf)),
        figures={
            "no_car": int(fetched.sum()),
            "by_bus": int(people.sum()),
            "buses": int(schedule.is_used.sum()),
            "last_bus_min": schedule.last_arrival_min if len(rides) else None,
        },
        tables=tables,
        left=left.drop(columns="severity").replace({"cause": {"no_destination": "no_shelter"}}),
        warnings=tuple(text for text in study.monitor.warnings if text not in told),
    )


def _as_dispatch(study: Study, link_delay_min: Floats) -> Study:
    """Return the same plan and zones as a run of `dispatch` finds them, with warnings of its own."""
    own, defaults = copy.copy(study), DISPATCH.check({"carry": "evacuees", "vehicles": study.options["buses"]})
    own.options = {name: study.options.get(name, value) for name, value in defaults.items()}
    own.options |= {"vehicle": defaults["vehicle"]}  # buses may use bus lanes
    own.options |= {name: study.options[bus] for name, bus in _SIZE_OPTIONS.items()}
    own.monitor = Monitor(lambda *_: study.monitor.step(PROGRESS, tr("Planning the vehicles' trips")))
    own.warnings, own.view = Warnings(own.monitor), copy.copy(fleet_roads(own))
    own.view.time_min = own.view.time_min + link_delay_min[0]
    own.view.back_min = own.view.back_min + link_delay_min[1]
    return own
