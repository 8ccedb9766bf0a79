"""The marks of an escape, attached to roads that close."""

from dataclasses import dataclass

import numpy as np

from ....spec import cures
from ....spec.errors import InputError
from ....spec.text import tr
from ...arrays import Bools, Floats, Ints, Objects
from ...models.escape.refuges import RefugeParams
from ...network.graph import Network
from ...network.roads import Role
from ..common.data_edges import unknown_reason
from ..common.marks import Marks
from ..common.study import Study
from .ground import SURROUNDED, SafeGround, find_ground


@dataclass(frozen=True)
class EscapeFacilities:
    """The usable shelters, and then the candidate sites. Facility k is node `network.node_count + k` of a search."""

    names: Objects
    lonlat: Floats
    node: Ints
    walk_min: Floats
    walk_by_min: Floats
    room: Floats  # infinite where none is given
    is_site: Bools
    required: Bools
    in_zone: Bools
    cut_off: Bools  # no refuge, and on ground that the zones will cut off: the last resort

    @property
    def limited(self) -> Bools:
        """The facilities that turn people away once they are full. Around any other, the ground is safe too."""
        return self.is_site | (self.in_zone & np.isfinite(self.room))


@dataclass(frozen=True)
class EscapeInputs:
    """`points` are the evacuee points in danger: None if the plan has no evacuee points at all."""

    network: Network
    ground: SafeGround
    facilities: EscapeFacilities
    points: Marks | None
    people: Ints
    arrives_min: Floats  # at each point; infinite in an area to leave
    unknown_people: int  # in no zone, but beyond a raster's wet edge
    ready_min: float
    choose: int | None
    last_closing_min: float
    horizon_min: float  # later than the last closing by more than any trip takes
    params: RefugeParams


def read_inputs(study: Study) -> EscapeInputs:
    """Read the zones and the marks, and find the safe ground."""
    hazards, choose = study.hazards, study.options["choose"]
    _take_zones(study)
    evacuees, shelters = study.marks("evacuees", required=False), study.marks("shelters", required=False)
    layers = [shelters, study.marks("sites")] if choose else [shelters]
    if choose and not len(evacuees.names):
        raise InputError(
            tr("Refuges are chosen for the people whom they save. Add evacuee points first."),
            cure=cures.marks("evacuees"),
        )

    arrives_min, people = hazards.arrival_min(evacuees.lonlat), evacuees.numbers("people")
    in_danger = ~np.isnan(arrives_min)
    text = tr("Not counted for want of a number of people: {names}.")
    study.warnings.warn_of(evacuees, in_danger & np.isnan(people), text)
    if len(evacuees.names) and not in_danger.any():
        study.monitor.warn(tr("No evacuee point lies inside a zone."), cure=cures.marks("evacuees"))
    points, unknown = study.narrowed(evacuees, in_danger), hazards.edges.holds(evacuees)
    _set_aside_unknown(study, evacuees, unknown, shelters)

    groups: list[tuple[Marks, Role]] = [(marks, "destination") for marks in layers]
    network = study.attach((points, "origin"), *groups, timed=True)
    ground = find_ground(study, network)
    network = ground.patches.barred(network)
    if not ground.in_zone.any() and not in_danger.any():
        raise InputError(
            tr("No road lies inside a zone, so there is nothing to escape from. Draw the zone over roads."),
            cure=cures.marks("hazards"),
        )
    facilities = _facilities(study, layers)
    if choose and (owed := facilities.required.sum()) > choose:
        text = tr("{n} sites are required, which is more than the {choose} refuges to choose.")
        raise InputError(text.format(n=owed, choose=choose), cure=cures.option("choose"))
    if not (ground.safe.any() or ground.patches.unknown.any()):
        study.monitor.warn(
            tr("Every road lies inside a zone. Import a wider area, so that it has safe ground."),
            cure=cures.step("import"),
        )

    closings = study.zones.closes_min[np.isfinite(study.zones.closes_min)]
    last_min = float(closings.max(initial=study.options["ready_min"]))
    # Priorities may open what is closed now, so the longest trip is not that of today's arcs alone.
    every_min = np.maximum(network.undamaged().both_min, np.nan_to_num(network.both_min, posinf=0))
    walks_min = sum(marks.walk_min.max(initial=0) for marks in study.attached)
    passed = ~ground.safe | (ground.kind == SURROUNDED)
    return EscapeInputs(
        network,
        ground,
        facilities,
        points if len(evacuees.names) else None,
        np.nan_to_num(people[in_danger]).astype(np.int64),
        arrives_min[in_danger],
        int(np.nansum(people[unknown])),
        study.options["ready_min"],
        choose,
        last_min,
        last_min + float(np.nan_to_num(every_min[:, passed], posinf=0).sum() + walks_min) + 1,
        study.tuning[RefugeParams],
    )


def _set_aside_unknown(study: Study, evacuees: Marks, unknown: Bools, shelters: Marks) -> None:
    """Name the people on unknown ground, and leave out the shelters there that are no refuge."""
    text = tr("These lie beyond the edge of the hazard's raster, and count as neither in danger nor safe: {names}.")
    study.warnings.warn_of(evacuees, unknown, text, first=True)
    beyond = study.hazards.edges.holds(shelters) & shelters.usable & (shelters.numbers("refuge") != 1)
    shelters.leave_out(beyond, unknown_reason())
    text = tr("Nobody is led to these, because they lie beyond the edge of the hazard's raster: {names}.")
    study.warnings.warn_of(shelters, beyond, text, first=True)


def _take_zones(study: Study) -> None:
    hazards = study.hazards
    if not len(hazards.names):
        raise InputError(
            tr("There is no zone to escape from. Draw a hazard zone, or add one from a file."),
            cure=cures.marks("hazards"),
        )
    hazards.leave_untimed()
    hazards.refuge_layer = "sites"
    if not (hazards.speed_factor == 0).any():
        text = tr("No zone closes roads, so these were taken as areas to leave, with no deadline: {names}.")
    else:
        text = tr(
            "These zones have no time, so they are areas to leave, with no deadline: {names}. To see who is caught, "
            "edit each and say when it arrives; minute 0 closes it from the start."
        )
    study.warnings.warn_of(hazards.marks, hazards.to_leave, text)
    hazards.warn_of_ignored_times(study.warnings)


def _facilities(study: Study, layers: list[Marks]) -> EscapeFacilities:
    def columns(marks: Marks) -> list[Objects]:
        is_site = np.full(len(marks.names), marks.layer == "sites")
        own = marks.names, marks.lonlat, marks.node, marks.walk_min, marks.walk_by_min
        room = marks.numbers("capacity", empty=np.inf)
        required = is_site & marks.required
        in_zone = ~np.isnan(study.hazards.arrival_min(marks.lonlat))
        return [column[marks.usable] for column in (*own, room, is_site, required, in_zone, marks.cut_off)]

    return EscapeFacilities(*map(np.concatenate, zip(*map(columns, layers), strict=True)))
