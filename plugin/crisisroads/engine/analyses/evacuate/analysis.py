"""Getting everyone out."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.analyses.buses import BUS_LAYERS
from ....spec.analyses.evacuate import JUNCTIONS, ORDERS, QUEUES
from ....spec.errors import InputError
from ....spec.text import listing, tr
from ...arrays import Bools, Floats, sums
from ...checks import require
from ...checks.buses import check_together
from ...models.clock import Clock
from ...models.evacuate.choice import choose_shelters
from ...models.evacuate.contraflow import Contraflow, with_contraflow
from ...models.evacuate.load import arrived_by, safe_by
from ...models.evacuate.params import QUICK
from ...models.evacuate.precedence import Ranked, in_order, most_endangered
from ...models.evacuate.problem import EvacuationProblem
from ...models.evacuate.response import ResponseCurve
from ...models.evacuate.rounding import to_nearest
from ...models.evacuate.routes import Departure, clearance_of, people_of
from ...models.evacuate.schedule import evacuate
from ...models.evacuate.search import Evacuation
from ...models.evacuate.tolerances import OPTIMAL_WITHIN_MIN
from ...storage.geopackage import make_table
from ...storage.result import Outcome
from ..common.crowds import warn_of_access
from ..common.marks import Marks
from ..common.study import Study
from .buses import fetch
from .contraflow_selection import suggested_links
from .inputs import Inputs
from .junctions import junction_table
from .layers import EvacuationLayers
from .left import Reach
from .orders import Orders, give_orders, order_figures, order_table, warn_of_late_end, wave_names
from .progress import Progress
from .replay import Replay
from .response import response_summary
from .sumo.opinion import second_opinion
from .sumo.programs import require_simulator
from .sumo.scenario import scenarios_of

CURVE_POINTS = 120
TOWN_FROM = 5_000  # arcs; from here on the free plan is drawn early, and searched quickly beside orders
BUSES_S = 5.0
MOST_OF_THEM = 0.9  # the share behind `ninety_min`
FREE_SHARE = 0.5  # of the time, for the free plan where orders follow
SUGGESTING_SHARE, MOST_SUGGESTING_S = 0.3, 10.0  # of the time, for the plan without contraflow and again for the choice


def run(study: Study) -> Outcome:
    """Shelter as many as possible, as early as possible."""
    options, monitor = study.options, study.monitor
    simulator = require_simulator(options) if options["simulate"] else None
    response = response_summary(options, monitor)
    inputs = Inputs(study)
    progress = Progress(inputs, partial(_draft, inputs))
    clock = progress.clock
    ranked = in_order(inputs.problem, inputs.precedence, partial(_search, inputs, progress), clock)
    problem, free, orders = ranked.best.posed, ranked.best.answer.free, ranked.best.answer.orders
    answer = orders.answer if orders else free
    solution, short = _bounded(inputs, ranked)
    opened = solution.opened & inputs.usable
    require(solution.lower_bound_min <= solution.clearance_min + 1e-6, tr("the lower bound lies above the solution"))
    require(solution.evacuated <= solution.most, tr("the solution shelters more than its bound"))
    as_opened = replace(problem, room=problem.room * opened) if problem.room[~opened].any() else problem
    nearest = _on_roads(inputs, to_nearest(as_opened.graph, clock))

    monitor.step(0.7, tr("Replaying the schedule"))
    shown = _Shown(inputs, solution.departures, opened, answer.per_min, answer.widened)
    replay, nothing = shown.replay, np.zeros_like(shown.widened)
    replay.check(nearest, opened, nothing, whole=False)
    replay.check_problem()

    figures = _figures(inputs, solution, shown.departures, nearest, short)
    figures["response"] = response
    if progress.was_cut_short and figures["status"] != "optimal":
        monitor.warn(
            tr("The time limit cut the search short. A longer one may give a better solution."),
            cure=cures.option("time_limit"),
        )
    if (fewer := figures["evacuated"] - figures["nearest_evacuated"]) > 0:
        text = tr("If all went to the nearest shelter with room, {n:,} more would be left, so that time is for fewer.")
        monitor.warn(text.format(n=fewer), cure=cures.table("shelters"))
    if study.options["contraflow"] or options["suggest_contraflow"]:
        replay.check(_on_roads(inputs, answer.without.departures), answer.without.opened, nothing)
        figures |= _contraflow_figures(inputs, answer)
    rates = shown.layers.steady_rates(inputs.ready_min)[: 1 if inputs.edge else 2]
    warn_of_access(study, inputs.roads.network, shown.layers.per_min * 60, *rates)
    figures, tables = figures | shown.figures(), shown.tables(problem)
    if orders:
        replay.check(_on_roads(inputs, free.solution.departures), opened, free.widened[: len(nothing)])
        figures |= _add_orders(inputs, orders, free.solution, shown, tables)
    if options["mode"] == "drive" and shown.departures:
        start, spread = inputs.ready_min, inputs.spread_min
        at_once = [replace(item, from_min=start, until_min=start + spread) for item in nearest]
        curve = ResponseCurve.even(spread) if orders else None
        scenarios = scenarios_of(inputs, shown.departures, at_once, binding=True, response=curve, widened=shown.widened)
        figures["attachments"] = {"scenarios": scenarios}
        if simulator:
            tables["queues"] = second_opinion(inputs, simulator, scenarios, figures)
    if inputs.fetched.any():
        _add_buses(inputs, shown, figures, tables)
    return figures, tables


def _add_buses(inputs: Inputs, shown: "_Shown", figures: dict[str, Any], tables: dict[str, pd.DataFrame]) -> None:
    """Fetch those without a car, within the room that the drivers left, and count them in."""
    study, count = inputs.study, len(inputs.room)
    load, cars_min = shown.layers.load[:count], figures["clearance_min"] or 0.0
    bus = fetch(study, inputs.fetched, inputs.room - load, shown.opened[:count], None, BUSES_S, cars_min)
    carried = bus.sheltered + bus.safe_ground
    check_together(study.plan, study.options, shown.layers.sent, carried, load + bus.load)
    sheltered = int((carried if inputs.edge else bus.sheltered).sum())
    figures["evacuated"] += sheltered
    figures["stranded"] += int(inputs.fetched.sum()) - sheltered
    figures |= {**bus.figures, "clearance_min": bus.arrival_min.max(initial=cars_min) or None, "most_evacuated": None}
    figures |= {"status": "feasible" if sheltered or cars_min else "infeasible", "gap": None}
    tables |= {**bus.tables, "stranded": pd.concat([tables["stranded"], bus.left], ignore_index=True)}
    if not inputs.edge:
        tables["shelters"]["load"] += bus.load[inputs.shelters.usable]
        figures["shelters"] = dict(zip(figures["chosen"], (load + bus.load)[shown.in_use].tolist(), strict=True))


@dataclass(frozen=True)
class _Plans:
    """The free plan, and the orders that were made from it."""

    free: Contraflow
    orders: Orders | None

    @property
    def solution(self) -> Evacuation:
        """The schedule that is shown."""
        return (self.orders.answer if self.orders else self.free).solution


def _search(inputs: Inputs, progress: Progress, problem: EvacuationProblem, clock: Clock) -> _Plans:
    progress.begin(problem)
    if not inputs.study.options["orders"]:
        return _Plans(_solve(inputs, problem, clock), None)
    free = _solve(inputs, problem, clock.share(FREE_SHARE))
    if len(problem.tail) >= TOWN_FROM:
        progress.show_draft()
    progress.stage = tr("Turning the plan into orders")
    return _Plans(free, give_orders(inputs, problem, free, clock))


def _bounded(inputs: Inputs, ranked: Ranked[_Plans]) -> tuple[Evacuation, float]:
    """Return the solution with bounds that hold for the whole problem, and the share of the endangered it may miss."""
    problem, solution, opposite = inputs.problem, ranked.best.answer.solution, inputs.opposite
    if ranked.bounding is None:
        return replace(solution, lower_bound_min=0.0, most=int(min(problem.people.sum(), problem.room.sum()))), 0.0
    free, saved = ranked.bounding.free.solution, int(ranked.best.sent[inputs.precedence.endangered].sum())
    bound_min = free.lower_bound_min if solution.evacuated >= free.evacuated else 0.0  # it is for as many as those
    most = ranked.promised
    if saved < most:
        widest = replace(problem, per_min=problem.per_min + (opposite >= 0) * problem.per_min[opposite])
        most = min(most, most_endangered(widest, inputs.precedence))
    return replace(solution, lower_bound_min=bound_min, most=free.most), 1 - saved / most if saved < most else 0.0


class _Shown:
    """One schedule, checked and laid on the map. `per_min` and `widened` are by arc of the problem."""

    def __init__(
        self, inputs: Inputs, departures: list[Departure], opened: Bools, per_min: Floats, widened: Bools
    ) -> None:
        network = inputs.roads.network
        roads = slice(len(network.arcs.piece))
        self.inputs, self.opened, self.per_min, self.widened = inputs, opened, per_min, widened[roads]
        self.departures = _on_roads(inputs, departures)
        self.shelters: Marks
        self.shelters, self.in_use = inputs.edge.marks(self.departures) if inputs.edge else (inputs.shelters, opened)
        self.replay = Replay(inputs, self.shelters)
        self.replay.check(self.departures, opened, self.widened)
        self.layers = EvacuationLayers(
            inputs.study, network, inputs.origins, self.shelters, self.departures, per_min[roads]
        )

    def figures(self) -> dict[str, Any]:
        """Return the shelters in use, and what each receives."""
        chosen, layers = self.shelters.names[self.in_use].tolist(), self.layers
        loads = dict(zip(chosen, layers.load[self.in_use].tolist(), strict=True))
        return {"chosen": chosen, "shelters": loads, "slice_min": layers.slice_min}

    def tables(self, posed: EvacuationProblem) -> dict[str, pd.DataFrame]:
        """Return every layer, given the problem as the solver saw it. Those of orders and the simulator are empty."""
        inputs, layers, edge = self.inputs, self.layers, self.inputs.edge
        reach = Reach(inputs, posed, self.per_min, self.opened)
        load = (
            sums(edge.cut_off.astype(np.int64), layers.load, len(posed.room)).astype(np.int64) if edge else layers.load
        )
        return {
            "shelters": layers.shelter_loads(None if edge else inputs.room, self.in_use),
            "stranded": reach.stranded(layers.sent, load),
            "evacuees": layers.starting_points(inputs.people, inputs.outside, reach.leave_by_min),
            "bottlenecks": layers.bottlenecks(),
            "contraflow": layers.contraflow(self.widened),
            "departures": layers.departure_table(),
            "road_load": layers.load_over_time(),
            **{layer.name: make_table(layer) for layer in (ORDERS, JUNCTIONS, QUEUES, *BUS_LAYERS)},
        }


def _draft(inputs: Inputs, posed: EvacuationProblem, departures: list[Departure]) -> Outcome:
    """Show an incumbent, with no bound and no comparison."""
    problem = inputs.problem
    opened = np.isin(np.arange(len(problem.room)), [item.route.shelter for item in departures])
    opened = opened if inputs.study.options["choose"] else inputs.usable
    shown = _Shown(inputs, departures, opened, problem.per_min, np.zeros(len(problem.tail), dtype=bool))
    figures = _figures(inputs, Evacuation(departures, 0.0, opened, int(problem.people.sum())), shown.departures, [])
    unknown = dict.fromkeys(("lower_bound_min", "most_evacuated", "nearest_evacuated"))
    return {**figures, **shown.figures(), **unknown, "status": "feasible", "gap": None, "draft": True}, shown.tables(
        posed
    )


def _add_orders(
    inputs: Inputs, orders: Orders, free: Evacuation, shown: _Shown, tables: dict[str, pd.DataFrame]
) -> dict[str, Any]:
    """Fill in the layers of orders, check them, and return their figures."""
    solution = orders.answer.solution
    free = solution if solution.beats(free) else free  # orders are a free plan too
    tables["departures"]["wave"] = wave_names(shown.layers.from_min)
    tables["orders"] = order_table(inputs, shown.layers, tables["departures"])
    tables["junctions"] = junction_table(inputs, orders.streets, shown.departures, shown.shelters)
    figures = order_figures(inputs, free, solution, tables["orders"], tables["junctions"])
    shown.replay.check_orders(shown.departures, figures["forks"], len(tables["orders"]))
    shown.replay.check_junctions(shown.departures, orders.streets)
    warn_of_late_end(inputs, orders.answer, free, figures["forks"])
    return figures


def _on_roads(inputs: Inputs, departures: list[Departure]) -> list[Departure]:
    """Turn the model's departures into the plan's: on the zones' clock, and to the exits if there are no shelters."""
    if inputs.edge:
        departures = inputs.edge.by_exit(departures, len(inputs.roads.opposite))
    return [item.later(inputs.ready_min) for item in departures]


def _solve(inputs: Inputs, problem: EvacuationProblem, clock: Clock) -> Contraflow:
    study, shelters = inputs.study, inputs.shelters
    count, usable = study.options["choose"], shelters.usable
    required = study.values(shelters, "status") == "required"
    if (required & ~usable).any():
        study.monitor.warn(
            tr("Required, but left out: {names}.", names=listing(shelters.names[required & ~usable])),
            cure=shelters.to_edit(required & ~usable),
        )
    required &= usable
    if count is not None and count > usable.sum():
        raise InputError(
            tr(
                "{count} shelters are to open, but only {n} are usable: not closed, near a road and with a capacity. "
                "Open fewer, or mend the others.",
                count=count,
                n=int(usable.sum()),
            )
        )
    if count is not None and count < required.sum():
        raise InputError(
            tr(
                "{count} shelters are to open, but {n} are required: {names}. Open more, or make some candidates.",
                count=count,
                n=int(required.sum()),
                names=listing(shelters.names[required]),
            )
        )

    def solve(problem: EvacuationProblem, clock: Clock) -> Evacuation:
        if count in (None, usable.sum()):
            return evacuate(problem, clock)
        if count == required.sum():
            return replace(evacuate(replace(problem, room=problem.room * required), clock), opened=required)
        return choose_shelters(problem, count, required, usable, clock)

    if study.options["orders"] and len(problem.tail) >= TOWN_FROM and not problem.graph.has_deadlines:
        problem = replace(problem, params=QUICK)  # it only stands beside the orders, so the quick search will do
    without = None
    if study.options["suggest_contraflow"] and not inputs.has_suggested:
        without = solve(problem, clock.share(SUGGESTING_SHARE))
        inputs.offer(suggested_links(inputs, without, clock.share(SUGGESTING_SHARE, MOST_SUGGESTING_S)))
    if (inputs.opposite >= 0).any():
        return with_contraflow(problem, inputs.opposite, solve, clock, without)
    solution = without or solve(problem, clock)
    return Contraflow(solution, inputs.opposite >= 0, problem.per_min, solution)


def _figures(
    inputs: Inputs, solution: Evacuation, ours: list[Departure], nearest: list[Departure], short: float = 0.0
) -> dict[str, Any]:
    """Sum a solution up, which may fall `short` of the most endangered by some share.

    Those who stand outside the zones, where there are no shelters, are safe from minute 0.
    """
    moved, outside = solution.evacuated, int(inputs.people[inputs.outside].sum())
    clearance_min, bound_min = clearance_of(ours), solution.lower_bound_min + inputs.ready_min
    proven = not short and moved == solution.most and clearance_min - bound_min <= OPTIMAL_WITHIN_MIN
    gap = 0.0 if proven else None
    if moved and solution.lower_bound_min and not proven:
        gap = max(clearance_min / bound_min - 1, 1 - moved / solution.most, short)
    ends = [clearance_min, clearance_of(nearest)]
    minutes = np.unique(np.concatenate([np.linspace(0, max(ends), CURVE_POINTS), ends]))
    curves = ((np.round(safe_by(item, minutes)).astype(int) + outside).tolist() for item in (ours, nearest))
    return {
        "status": "infeasible" if not moved else "optimal" if proven else "feasible",
        "gap": gap if moved else None,
        "evacuated": moved + outside,
        "stranded": int(inputs.people.sum()) - moved - outside,
        "most_evacuated": solution.most + outside
        if inputs.problem.closes_min is not None or moved < solution.most
        else None,
        "already_safe": outside if inputs.edge else None,
        "clearance_min": clearance_min if moved else None,
        "ninety_min": arrived_by(ours, MOST_OF_THEM * moved) if moved else None,
        "lower_bound_min": min(bound_min, clearance_min) if moved else None,
        "nearest_min": ends[1] if nearest else None,
        "nearest_evacuated": people_of(nearest) + outside,
        "capacity_assumed": inputs.capacity_is_assumed,
        "simulated": None,
        "safe_over_time": [
            {"minute": minute, "plan": planned, "nearest": theirs if nearest else None}
            for minute, planned, theirs in zip(minutes.tolist(), *curves, strict=True)
        ],
    }


def _contraflow_figures(inputs: Inputs, answer: Contraflow) -> dict[str, Any]:
    solution, without, monitor = answer.solution, answer.without, inputs.study.monitor
    more = solution.evacuated - without.evacuated
    if more:
        monitor.warn(
            tr("Contraflow shelters {n:,} more, so the time without it is for fewer people.", n=more),
            cure=cures.table("contraflow"),
        )
    if not answer.widened.any():
        text = tr("No gain was found from contraflow on these roads. Try those under “Bottlenecks”.")
        if inputs.study.options["suggest_contraflow"]:
            text = tr("No few two-way streets were found whose turning would gain anything.")
        monitor.warn(text, cure=cures.table("bottlenecks"))
    return {
        "no_contraflow_min": without.clearance_min + inputs.ready_min if without.evacuated else None,
        "no_contraflow_evacuated": without.evacuated + int(inputs.people[inputs.outside].sum()),
        "contraflow_gain_min": None if more else without.clearance_min - solution.clearance_min,
    }
