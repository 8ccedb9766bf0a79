"""Which shelters to open."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from ....spec import cures
from ....spec.text import figure, listing, tr
from ...arrays import Bools, Floats, mask_of
from ...checks.capacities import Capacities, check_posed
from ...checks.shelters import check_choice, check_failures, check_flow
from ...checks.shelters_affine import check_rule
from ...models.clock import Clock
from ...models.shelters.affine import Uncertainty, choose_affine, whole_steps
from ...models.shelters.choice import ShelterChoice, choose_shelters
from ...models.shelters.failures import NO_ROADS
from ...models.shelters.flows import FlowSolver, flow_solver, with_entrances_uncapped
from ...models.shelters.params import ShelterParams
from ...models.shelters.problem import TOLERANCE, Flow, Opened
from ...models.shelters.static import StaticFlowSolver
from ...models.shelters.ties import break_ties
from ...storage.result import Outcome
from ..common.crowds import warn_of_access
from ..common.marks import Marks
from ..common.study import Study
from .inputs import ShelterInputs, read_inputs
from .layers import road_tables, shelter_table


def run(study: Study) -> Outcome:
    """Open the shelters into which the roads carry the most."""
    options, monitor, inputs = study.options, study.monitor, read_inputs(study)
    problem, affine = inputs.problem, options["method"] == "affine"
    key = "people_per_hour" if problem.horizon_min is None else "people"
    started, progress = time.monotonic(), [tr("Comparing the shelters")]

    def tick() -> None:
        monitor.step(0.2 + 0.6 * min((time.monotonic() - started) / options["time_limit"], 1), progress[-1])

    def on_best(opened: Opened, value: float) -> None:
        progress.append(tr("Comparing the shelters; the best so far takes {n:,.0f}", n=value))
        monitor.best(chosen=[inputs.names[j] for j in opened], **{key: value})

    clock = Clock(started + study.search_seconds(), tick)
    required = tuple(np.flatnonzero(inputs.required).tolist())
    flows = widest = flow_solver(problem, clock, study.tuning[ShelterParams])
    if affine:
        choice, widest = _choose_affine(study, inputs, required, clock)
    else:
        choice = choose_shelters(
            flows,
            options["choose"],
            required=required,
            failures=inputs.failures,
            method=options["method"],
            clock=clock,
            on_best=on_best,
        )

    monitor.step(0.8, tr("Tracing the traffic"))
    lost = inputs.failures.lost(choice.failed) if inputs.failures else np.zeros(len(problem.tail), dtype=bool)
    capacity = problem.capacity * ~lost
    if affine or inputs.failures or not choice.value:  # a shelter may then be there for a loss that is not shown
        needed, flow = choice.opened, flows.quickest(choice.opened, capacity)
    else:
        found = choice.opened
        choice, needed, flow = break_ties(flows, choice, required, clock)
        if choice.opened != found:
            on_best(choice.opened, choice.value)
    opened, is_needed = (mask_of(some, len(problem.shelter)) for some in (choice.opened, needed))
    arrivals, ub2 = flow.arrivals(problem), with_entrances_uncapped(widest)
    intact = flows.value(choice.opened) if inputs.failures else None
    bounds = [choice.bound, choice.all_open, *([] if ub2 is None else [ub2])]
    check_choice(opened=opened, required=inputs.required, count=options["choose"], value=choice.value, bounds=bounds)
    check_failures(network=inputs.network, road=inputs.road, lost=lost, most=options["failed_links"] or 0)
    _check_flow(study, inputs, choice, is_needed, lost, flow, arrivals)
    if needed != choice.opened:  # the shown flow's prices prove nothing about the shelters that it leaves out
        whole = flows.quickest(choice.opened)
        _check_flow(study, inputs, choice, opened, lost, whole, whole.arrivals(problem))
    gains = _gains(study, flows, choice.opened, capacity, flow.value, clock)
    _warn_of_search(study, choice)
    rates = (_main_rates(inputs.evacuees, flow.supply), _main_rates(inputs.shelters, flow.intake))
    warn_of_access(study, inputs.network, capacity, *rates)
    _warn_of_plan(study, inputs, opened, capacity, flow, arrivals)

    layers = {
        "shelters": shelter_table(inputs, opened, is_needed, flow, arrivals, gains),
        **road_tables(inputs, flow, lost),
    }
    chosen = [inputs.names[j] for j in choice.opened]
    figures: dict[str, Any] = {
        "status": "optimal" if inputs.all_tried and not choice.gap else "feasible",
        "gap": choice.gap if inputs.all_tried else None,
        "chosen": chosen,
        "opened": listing((inputs.names[j] for j in needed), 10),
        "not_needed": [inputs.names[j] for j in choice.opened if j not in needed],
        "mean_trip_min": flow.mean_trip_min(problem) if flow.value else None,
        "head_count": int(inputs.people) if inputs.people > 0 else None,
        key: choice.value,
        "upper_bound": choice.bound if choice.gap else choice.value,
        "ub1": choice.all_open,
        "ub2": ub2,
        "shelters": dict(zip(chosen, arrivals[opened].tolist(), strict=True)),
    }
    if inputs.failures:
        figures["people_without_failures"] = intact
        figures["failed_roads"] = inputs.network.view.roads.table.index[np.sort(choice.failed)].tolist()
    if affine:
        figures["people_at_floor"] = flow.value
    return figures, layers


def _choose_affine(
    study: Study, inputs: ShelterInputs, required: Opened, clock: Clock
) -> tuple[ShelterChoice, FlowSolver]:
    """Return the checked choice, and the flows at nominal capacity, which bound it."""
    options, network, problem = study.options, inputs.network, replace(inputs.problem, capacity=inputs.nominal)
    step_min, floor, share = options["step_min"], inputs.problem.capacity, options["guaranteed_share"] or 0.0
    uncertainty = Uncertainty(floor, inputs.road, network.share[network.arcs.piece], share, step_min)
    plan = choose_affine(problem, uncertainty, options["choose"], required, clock, study.tuning[ShelterParams])
    nominal, sure = _planned(study, inputs)
    check_rule(
        network,
        nominal=nominal,
        floor=sure,
        road=inputs.road,
        guaranteed_share=share,
        step_min=step_min,
        horizon_min=options["horizon_min"],
        origins=(problem.origin, problem.origin_min),
        shelters=(problem.shelter, problem.shelter_min),
        opened=mask_of(plan.opened, len(problem.shelter)),
        arc=plan.arc,
        step=plan.step,
        losses=(plan.loss_road, plan.loss_step),
        constant=plan.constant,
        slope=plan.slope,
        value=plan.value,
    )
    check_posed(problem.capacity, nominal)
    minutes = np.concatenate([problem.time_min, problem.origin_min, problem.shelter_min, [options["horizon_min"]]])
    if not np.allclose(whole_steps(minutes, step_min) * step_min, minutes, rtol=0, atol=1e-6):
        study.monitor.warn(
            tr(
                "Times were rounded to the safe side, to steps of {step:g} min. That understates the total and can "
                "change the choice.",
                step=step_min,
            ),
            cure=cures.option("step_min"),
        )
    flows = flow_solver(problem, clock, study.tuning[ShelterParams])
    all_open = flows.value(tuple(range(len(problem.shelter))))
    bound = plan.value if plan.proven else max(min(plan.bound, all_open), plan.value)
    return ShelterChoice(plan.opened, plan.value, bound, all_open, NO_ROADS, True, plan.proven), flows


def _planned(study: Study, inputs: ShelterInputs) -> tuple[Floats, Floats]:
    """Return each arc's capacity before and after its loss, as the checker reads them."""
    planned = Capacities(study.plan, study.options)
    nominal = planned.roads(inputs.network)
    return nominal, nominal * planned.sure_share(inputs.network)


def _check_flow(
    study: Study, inputs: ShelterInputs, choice: ShelterChoice, opened: Bools, lost: Bools, flow: Flow, arrivals: Floats
) -> None:
    problem, affine = inputs.problem, study.options["method"] == "affine"
    sure = _planned(study, inputs)[1]
    check_flow(
        inputs.network,
        study.blocks,
        capacity=sure * ~lost,
        origins=(problem.origin, problem.origin_min),
        shelters=(problem.shelter, problem.shelter_min),
        opened=opened,
        horizon_min=problem.horizon_min,
        rate=flow.rate,
        supply=flow.supply,
        intake=flow.intake,
        price_min=flow.price_min,
        arrivals=arrivals,
        value=choice.value if choice.worst_proven and not affine else flow.value,
    )
    check_posed(problem.capacity, sure)


def _gains(study: Study, flows: FlowSolver, opened: Opened, capacity: Floats, value: float, clock: Clock) -> Floats:
    """Return what each other shelter would add: NaN for the open ones, and where the time ran out."""
    gains = np.full(len(flows.problem.shelter), np.nan)
    others = [j for j in range(len(gains)) if j not in opened]
    for groups in (1, 4):
        if isinstance(flows, StaticFlowSolver) and len(others) > flows.params.one_by_one_up_to * groups:
            for group in (others[first::groups] for first in range(groups)):
                rate, is_sure = flows.cut_parts((*opened, *group), capacity)
                gains[group] = np.where(is_sure, rate, np.nan)[len(opened) :]
            others = [j for j in others if np.isnan(gains[j])]
    deadline = max(clock.deadline, time.monotonic() + flows.params.gains_grace_s)
    for done, shelter in enumerate(others):
        study.monitor.step(0.8 + 0.1 * done / len(others), tr("Finding what each other shelter would add"))
        if time.monotonic() > deadline:
            study.monitor.warn(
                tr("The time limit left “Would add” empty for some shelters: {n:,}.", n=len(others) - done),
                cure=cures.option("time_limit"),
            )
            break
        gains[shelter] = flows.value((*opened, shelter), capacity) - value
    return np.where(gains <= TOLERANCE * value, 0.0, gains)


def _main_rates(marks: Marks, rate: Floats) -> tuple[Marks, Floats]:
    """Give the people an hour of each mark with a large share of the flow, and 0 for the rest."""
    rates = np.zeros(len(marks.names))
    rates[marks.usable] = np.where(rate >= 0.15 * rate.sum(), rate, 0)  # a smaller share does not decide the total
    return marks, rates


def _warn_of_search(study: Study, choice: ShelterChoice) -> None:
    if not choice.finished and choice.gap:
        study.monitor.warn(
            tr("The search stopped at its time limit. A longer one may find a better choice."),
            cure=cures.option("time_limit"),
        )
    if not choice.worst_proven:
        study.monitor.warn(
            tr(
                "The failures shown are the worst found, but worse ones may exist. The total is what is sure in any "
                "case, and is less than the map shows. Raise the time limit."
            ),
            cure=cures.option("time_limit"),
        )


def _warn_of_plan(
    study: Study, inputs: ShelterInputs, opened: Bools, capacity: Floats, flow: Flow, arrivals: Floats
) -> None:
    """Say where the model's unlimited people and room, or its total, could mislead."""
    problem, warn, names = inputs.problem, study.monitor.warn, np.array(inputs.names, dtype=object)
    static, damaged = problem.horizon_min is None, (capacity != problem.capacity).any()
    if not flow.value:
        warn(
            tr("The failures shown cut off every open shelter. Open more shelters, or allow for fewer failures.")
            if damaged
            else tr("Nobody reaches an open shelter. Check the blocks, the closed zones and the time available."),
            cure=cures.option("choose") if damaged else cures.step("prepare"),
        )
        return
    if (idle := opened & (flow.intake == 0)).any():
        warn(
            tr("After the failures shown, these open shelters receive nobody: {names}.", names=listing(names[idle]))
            if damaged
            else tr("These open shelters add nothing to the total: {names}.", names=listing(names[idle])),
            cure=cures.option("choose"),
        )
    if len(over := np.flatnonzero(arrivals > inputs.room * (1 + TOLERANCE))):
        listed = listing(
            tr("{name} ({n} for {room:,.0f})", name=names[j], n=figure(round(arrivals[j])), room=inputs.room[j])
            for j in over
        )
        warn(
            tr("In one hour the roads bring more people than there is room for: {names}.", names=listed)
            if static
            else tr("The roads bring more people than there is room for: {names}.", names=listed),
            cure=cures.marks("shelters"),
        )
    if not static and flow.value > inputs.people:
        warn(
            tr("The total is what the roads could carry. The evacuee points hold only {n:,.0f}.", n=inputs.people),
            cure=cures.marks("evacuees"),
        )
    open_min = np.where(capacity > 0, problem.time_min, np.inf)
    rest_min = problem.to_shelters(open_min, np.where(opened, problem.shelter_min, np.inf))[problem.origin]
    cut_off = rest_min + problem.origin_min >= (problem.horizon_min or np.inf)
    study.warnings.warn_of(
        inputs.evacuees,
        np.flatnonzero(inputs.evacuees.usable)[cut_off],
        tr("These evacuee points cannot reach an open shelter: {names}.")
        if static
        else tr("These evacuee points cannot reach an open shelter in time: {names}."),
    )
