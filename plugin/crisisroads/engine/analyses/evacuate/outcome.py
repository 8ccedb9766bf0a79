"""The summary and the layers of an evacuation, from the drivers' solution and the buses' trips together."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.analyses.evacuate import EVACUATE
from ....spec.analyses.evacuate_layers import STRANDED
from ....spec.text import tr
from ...arrays import Bools, Floats, Ints
from ...checks import require
from ...models.evacuate.orders.evaluation import MOST_OF_THEM
from ...storage.geopackage import make_table
from ...storage.result import Outcome
from .buses import BusPlan
from .layers import Journeys
from .unserved import Reachability


@dataclass(frozen=True)
class Arrivals:
    """How many people have arrived `by` some minutes, and when the last one has."""

    by: Callable[[Floats], Floats]
    last_min: float

    @classmethod
    def of(cls, minutes: Floats, people: Ints) -> "Arrivals":
        """Count groups that arrive at once."""
        order = np.argsort(minutes)
        so_far = np.append(0.0, people[order].cumsum())
        return cls(lambda by: so_far[np.searchsorted(minutes[order], by, "right")], float(minutes.max(initial=0)))

    def __add__(self, other: "Arrivals") -> "Arrivals":
        return Arrivals(lambda by: self.by(by) + other.by(by), max(self.last_min, other.last_min))

    @property
    def people(self) -> int:
        """How many arrive."""
        return round(self.by(np.array([self.last_min])).item())

    @property
    def ninety_min(self) -> float:
        """When nine tenths of them have."""
        low, high, count = 0.0, self.last_min, MOST_OF_THEM * self.people - 1e-6
        for _ in range(50):  # bisection, to the precision of a float
            middle = (low + high) / 2
            low, high = (low, middle) if self.by(np.array([middle])).item() >= count else (middle, high)
        return high


@dataclass(frozen=True)
class Drivers:
    """A checked solution for those who need no bus."""

    journeys: Journeys
    opened: Bools
    reach: Reachability
    arrivals: Arrivals
    unserved: list[pd.DataFrame]
    figures: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def caught(self) -> int:
        """How many of them a zone catches."""
        return _caught(self.unserved)


def _caught(unserved: list[pd.DataFrame]) -> int:
    return sum(int(table["people"][table["fate"] == "caught"].sum()) for table in unserved)


def outcome_of(drivers: Drivers, buses: BusPlan | None = None, nearest: Arrivals | None = None) -> Outcome:
    """Count everyone once, and return the figures and all layers.

    `nearest` is drawn beside the solution's arrivals. The buses run in both, so that the two can be compared.
    """
    journeys, inputs, arrivals = drivers.journeys, drivers.journeys.inputs, drivers.arrivals
    tables = {layer.name: make_table(layer) for layer in EVACUATE.own_outputs} | drivers.tables
    tables["shelters"] = journeys.shelter_loads(drivers.opened, buses)
    tables["evacuees"] = journeys.starting_points(drivers.reach.leave_by_min)
    outside = inputs.already_safe
    evacuated, unserved = int(journeys.by_point(journeys.has_roof).sum()) + outside, drivers.unserved
    has_nearest = bool(nearest and nearest.people)
    if buses:
        sheltered = buses.sheltered + buses.safe_ground * bool(inputs.shelterless)
        by_bus = Arrivals.of(buses.arrival_min, buses.arrival_people)
        evacuated, arrivals, nearest = evacuated + int(sheltered.sum()), arrivals + by_bus, nearest and nearest + by_bus
        tables |= buses.tables
        tables["evacuees"]["evacuated"] += sheltered[inputs.origins.usable]
        unserved = [*unserved, *_not_sheltered_by_bus(drivers, buses)]
    listed = [table for table in unserved if len(table)]
    tables["stranded"] = pd.concat(listed or unserved[:1], ignore_index=True)
    stranded, caught = int(tables["stranded"]["people"].sum()), _caught(unserved)
    require(evacuated + stranded == (inputs.people + inputs.fetched * bool(buses)).sum(), tr("someone is lost"))
    _warn_of_unserved(drivers, caught, stranded - caught)

    in_use, moved = tables["shelters"].query("open == 1"), arrivals.people
    ends = [arrivals.last_min, nearest.last_min if nearest else 0.0]
    minutes = np.unique(np.append(np.linspace(0, max(ends), 120), ends))  # a chart needs no more points
    ours, theirs = (np.round(curve.by(minutes)).astype(int) + outside for curve in (arrivals, nearest or arrivals))
    figures = {
        "status": "feasible" if moved else "infeasible",
        "gap": None,
        "evacuated": evacuated,
        "stranded": stranded,
        "caught": caught,
        "without_roof": stranded - caught,
        "already_safe": outside if inputs.shelterless else None,
        "clearance_min": arrivals.last_min if moved else None,
        "ninety_min": arrivals.ninety_min if moved else None,
        "nearest_min": ends[1] if has_nearest else None,
        "chosen": in_use["name"].tolist(),
        "shelters": dict(zip(in_use["name"], in_use["load"].tolist(), strict=True)),
        "capacity_assumed": inputs.capacity_is_assumed,
        **dict.fromkeys(("simulated", "lower_bound_min", "most_evacuated", "nearest_evacuated", "order_by_min")),
        "safe_over_time": [
            {"minute": minute, "plan": planned, "nearest": other if has_nearest else None}
            for minute, planned, other in zip(minutes.tolist(), ours.tolist(), theirs.tolist(), strict=True)
        ],
    }
    figures |= drivers.figures
    if buses:
        figures |= buses.figures
        figures["nearest_evacuated"] += int(sheltered.sum())
    if buses and inputs.study.options["orders"]:
        figures["order_by_min"] = _order_by_min(drivers, buses)
        if nearest and has_nearest:
            figures |= {"unplanned_min": nearest.last_min, "unplanned_ninety_min": nearest.ninety_min}
        if figures["unplanned_caught"] is not None:
            figures["unplanned_caught"] += caught - drivers.caught
    return figures, tables


def _order_by_min(drivers: Drivers, buses: BusPlan) -> float | None:
    """Return the last minute for the order that suits cars and buses: None if the buses are too late as it is."""
    inputs, by_car = drivers.journeys.inputs, drivers.figures["order_by_min"]
    minute = min(np.inf if by_car is None else by_car, np.floor(10 * (inputs.ready_min + buses.slack_min)) / 10)
    is_late = buses.left["cause"].isin(("too_late", "too_few")).any()
    return float(minute) if minute < (inputs.ready_min if is_late else np.inf) else None


def _not_sheltered_by_bus(drivers: Drivers, buses: BusPlan) -> list[pd.DataFrame]:
    inputs, left = drivers.journeys.inputs, buses.left
    point = pd.Index(inputs.origins.names).get_indexer(left["name"])
    fate = np.where(inputs.precedence.endangered[point], "caught", "at_home")
    columns = {name: left[name].to_numpy() for name in ("name", "people", "reason", "cause")}
    found = [make_table(STRANDED, inputs.origins.points[point], fate=fate.astype(object), **columns)]
    if not inputs.shelterless:
        load = drivers.journeys.load[: len(inputs.room)] + buses.load
        found.append(drivers.reach.on_safe_ground(buses.safe_ground, load < inputs.room))
    return found


def _warn_of_unserved(drivers: Drivers, caught: int, without_roof: int) -> None:
    study, cure = drivers.journeys.inputs.study, cures.table("stranded")
    if without_roof:
        text = tr("Out of danger, but without a shelter: {n:,}. “People without a shelter” shows where and why.")
        study.monitor.warn(text.format(n=without_roof), cure=cure)
    if caught:
        text = tr(
            "Caught by a zone: {n:,}. The times are for the others. “People without a shelter” shows where and why."
        )
        study.monitor.warn(text.format(n=caught), cure=cure)
