"""From a plan and its options to the problem of choosing shelters."""

from dataclasses import dataclass, replace

import numpy as np

from ....spec import cures
from ....spec.analyses.shelters import SHELTERS
from ....spec.choices import choice_title
from ....spec.errors import InputError
from ....spec.text import listing, tr
from ...arrays import Bools, Floats, Ints, components, mask_of
from ...models.clock import Clock
from ...models.shelters.problem import Failures, FlowProblem
from ...network.graph import Network
from ..common.last_resort import CandidateSites, Verdict, candidate_pool, most_reached
from ..common.marks import Marks
from ..common.siting import require_count
from ..common.study import Study

_OPTIONS = {field.name: field for field in SHELTERS.own_parameters}


@dataclass(frozen=True)
class ShelterInputs:
    """The problem, with every capacity at its floor, and what ties it to the plan. Its shelters are the usable ones."""

    network: Network
    evacuees: Marks
    shelters: Marks
    problem: FlowProblem
    nominal: Floats  # each arc's capacity before any loss
    road: Ints  # each arc's road: the link that stands for all that fails with it
    fail_prob: Floats  # each link's chance of failing anywhere
    required: Bools
    room: Floats
    people: float  # at all evacuee points; NaN if one does not say
    failures: Failures | None
    all_tried: bool  # False if other shelters among those that will be cut off might do better

    @property
    def names(self) -> list[str]:
        """The usable shelters' names."""
        return self.shelters.names[self.shelters.usable].tolist()


def read_inputs(study: Study) -> ShelterInputs:
    """Read and check the marks and options."""
    options = study.options
    _check_options(study)
    evacuees, shelters = study.marks("evacuees"), study.marks("shelters")
    people, room = evacuees.numbers("people"), shelters.numbers("capacity")
    required = shelters.required
    evacuees.leave_out(people == 0, tr("Nobody is there."))
    network = study.attach((evacuees, "origin"), (shelters, "destination"), crowds=options["method"] != "affine")
    _check_marks(network, evacuees, shelters, options["choose"])

    arcs, link = network.arcs, network.pieces.link[network.arcs.piece]
    survives = np.ones(len(network.view.allowed))
    np.multiply.at(survives, network.pieces.link, 1 - network.fail_prob)
    prone, road = network.fail_prob[arcs.piece] > 0, _roads(network)[link]
    if (options["failed_links"] or options["loss_by_road"]) and not prone.any():
        study.monitor.warn(
            tr(
                "No open road has a chance of failure, so none fails in this result. Give some roads that chance, "
                "or a hazard zone its “Breaks expected in 1 km of road”."
            ),
            cure=cures.step("risk"),
        )
    # A link's chance is that of all its pieces, so that a mark which splits it does not shrink its loss.
    loss = np.maximum(options["capacity_loss"] or 0.0, (1 - survives[link]) * prone * options["loss_by_road"])
    nominal = network.people_per_hour(options["persons_per_vehicle"]) * options["capacity_factor"]
    start, end = evacuees.usable, shelters.usable
    problem = FlowProblem(
        node_count=network.node_count,
        tail=arcs.tail,
        head=arcs.head,
        capacity=nominal * (1 - loss),
        time_min=network.arc_min,
        origin=evacuees.node[start],
        origin_min=evacuees.walk_min[start],
        shelter=shelters.node[end],
        shelter_min=shelters.walk_min[end],
        horizon_min=None if options["model"] == "static" else options["horizon_min"],
    )
    failures = Failures(options["failed_links"], np.where(prone, road, -1)) if options["failed_links"] else None
    total, pool = float(people[start].sum()), CandidateSites(np.ones(end.sum(), dtype=bool))
    # A repeated study keeps the first run's shelters.
    if shelters is study.attached_marks("shelters") and (shelters.cut_off & ~required)[end].any():
        pool = _pool(study, problem, people[start], room[end], required[end], shelters.cut_off[end])
    spared = mask_of(np.flatnonzero(end)[~pool.allowed], len(end))
    shelters.leave_out(spared, tr("The zones will cut it off, and others will do."))
    problem = replace(problem, shelter=problem.shelter[pool.allowed], shelter_min=problem.shelter_min[pool.allowed])
    required, room = required[shelters.usable], room[shelters.usable]
    return ShelterInputs(
        network, evacuees, shelters, problem, nominal, road, 1 - survives, required, room, total, failures, pool.proven
    )


def _pool(
    study: Study, problem: FlowProblem, people: Floats, room: Floats, required: Bools, cut_off: Bools
) -> CandidateSites:
    """Judge sets of candidates by the people who reach a shelter in time, and by the room for them if it is known."""
    count, open_min = study.options["choose"], np.where(problem.capacity > 0, problem.time_min, np.inf)
    alone = np.where(np.eye(len(room), dtype=bool), problem.shelter_min, np.inf)
    minutes = np.array([problem.to_shelters(open_min, own)[problem.origin] + problem.origin_min for own in alone]).T
    minutes[minutes >= (problem.horizon_min or np.inf)] = np.inf
    room = np.where(np.isfinite(minutes).any(axis=0), np.where(np.isnan(room), np.inf, room), 0.0)

    def judge(allowed: Bools, clock: Clock) -> Verdict:
        found = most_reached(minutes[:, allowed], np.nan_to_num(people, nan=1.0), required[allowed], count, clock)
        largest = room[allowed][np.lexsort((-room[allowed], ~required[allowed]))[:count]]
        return replace(found, job=(*found.job, min(largest.sum(), np.nansum(people))))

    return candidate_pool(study, cut_off & ~required, judge)


def _roads(network: Network) -> Ints:
    """Give each link its road. Two opposite one-way links that a mark has joined are one street."""
    roads, pieces = network.view.roads, network.pieces
    split = np.flatnonzero((pieces.start > 0) & ~network.is_connector & roads.oneway[pieces.link])
    link, node = pieces.link[split].tolist(), pieces.tail[split].tolist()
    ways = {(at, roads.tail[one], roads.head[one]): one for one, at in zip(link, node, strict=True)}
    twin = [ways.get((at, roads.head[one], roads.tail[one]), one) for one, at in zip(link, node, strict=True)]
    street = components(np.array(link, dtype=np.int64), np.array(twin, dtype=np.int64), len(roads.tail))
    return np.unique(street, return_index=True)[1][street]


def _named(*options: str) -> str:
    return ", ".join(f"“{tr(_OPTIONS[name].label)}” ({_OPTIONS[name].flag})" for name in options)


def _check_options(study: Study) -> None:
    options, losses = study.options, ("failed_links", "capacity_loss", "loss_by_road")
    aim = f"“{choice_title('robust')}” (--model robust)"
    if options["model"] != "robust" and (given := [name for name in losses if options[name]]):
        raise InputError(
            tr("Only the aim {aim} allows for {options}. Choose it, or clear that.", aim=aim, options=_named(*given))
        )
    loses = options["capacity_loss"] is not None or options["loss_by_road"]
    if options["method"] == "affine":
        if options["model"] != "robust" or not loses or options["failed_links"]:
            raise InputError(
                tr(
                    "The affine method needs the aim {aim} with {loss}, and without {failed}.",
                    aim=aim,
                    loss=_named("capacity_loss"),
                    failed=_named("failed_links"),
                )
            )
        if options["step_min"] > options["horizon_min"]:
            raise InputError(tr("{step} is longer than the time available. Shorten it.", step=_named("step_min")))
    elif options["guaranteed_share"] is not None:
        raise InputError(
            tr("Only the affine method uses {option}. Choose it, or clear that.", option=_named("guaranteed_share"))
        )
    if options["model"] == "robust" and not loses and options["failed_links"] is None:
        raise InputError(
            tr(
                "The aim {aim} needs to know what may go wrong. Set one of: {options}.",
                aim=aim,
                options=_named(*losses),
            )
        )


def _check_marks(network: Network, evacuees: Marks, shelters: Marks, choose: int) -> None:
    out = ~shelters.usable
    if not evacuees.usable.any():
        raise InputError(
            tr("Every evacuee point was left out: {faults}. Mend one.", faults=evacuees.faults(~evacuees.usable, 3))
        )
    if (lost := shelters.required & out).any():
        text = tr("A required shelter cannot be used: {faults}. Move it, or change its status.")
        raise InputError(text.format(faults=shelters.faults(lost, 3)))
    too_many = tr("Shelters to open: {count:,}, but only {usable:,} can be used. Open fewer, or add shelters.")
    too_few = tr("Shelters to open: {count:,}, but {required:,} are required, and they count. Open at least that many.")
    require_count(shelters, choose, f"{too_many} {tr('Left out: {faults}.')}" if out.any() else too_many, too_few)
    at_node = dict(zip(evacuees.node[evacuees.usable].tolist(), evacuees.names[evacuees.usable], strict=True))
    pairs = zip(shelters.names, network.starts(shelters.node).tolist(), strict=True)
    if together := [f"{name} + {at_node[node]}" for name, node in pairs if node in at_node]:
        raise InputError(
            tr(
                "A shelter and an evacuee point join the roads at the same spot, so no road limits the flow between "
                "them: {pairs}. Move or remove one, or close the shelter.",
                pairs=listing(together),
            )
        )
