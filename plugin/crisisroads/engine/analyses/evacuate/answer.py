"""What the drivers do, under orders or in theory, and the result that it makes together with the buses."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.analyses.evacuate import EVACUATE
from ....spec.text import tr
from ...arrays import Bools, Floats, Ints
from ...checks import require
from ...models.evacuate.orders.evaluation import MOST_OF_THEM
from ...storage.geopackage import make_table
from ...storage.result import Outcome
from .buses import Fetched
from .layers import Journeys
from .unserved import Reach

CURVE_POINTS = 120
HALVINGS = 50  # of the search for the minute by which nine tenths have arrived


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
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if self.by(np.array([middle])).item() >= count else (middle, high)
        return high


@dataclass(frozen=True)
class Drivers:
    """A checked solution for those who need no bus. `taken` is the room that it needs in each of the plan's shelters."""

    journeys: Journeys
    opened: Bools
    reach: Reach
    taken: Ints
    arrivals: Arrivals
    unserved: list[pd.DataFrame]
    figures: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def outcome_of(drivers: Drivers, buses: Fetched | None = None, nearest: Arrivals | None = None) -> Outcome:
    """Count everyone once, and return the figures and all layers. `nearest` is drawn beside the solution's arrivals."""
    journeys, inputs, arrivals = drivers.journeys, drivers.journeys.inputs, drivers.arrivals
    tables = {layer.name: make_table(layer) for layer in EVACUATE.own_outputs} | drivers.tables
    tables["shelters"] = journeys.shelter_loads(drivers.opened)
    tables["evacuees"] = journeys.starting_points(drivers.reach.leave_by_min)
    outside = int(inputs.people[inputs.outside].sum())
    evacuated, unserved = int(journeys.by_point(journeys.has_roof).sum()) + outside, drivers.unserved
    if buses:
        sheltered = buses.sheltered + buses.safe_ground * bool(inputs.shelterless)
        evacuated, arrivals = (
            evacuated + int(sheltered.sum()),
            arrivals + Arrivals.of(buses.arrival_min, buses.arrival_people),
        )
        tables |= buses.tables
        tables["evacuees"]["evacuated"] += sheltered[inputs.origins.usable]
        unserved = [*unserved, *_not_sheltered_by_bus(drivers, buses)]
        if not inputs.shelterless:
            tables["shelters"]["load"] += buses.load[inputs.shelters.usable]
    left = tables["stranded"] = pd.concat(
        [table for table in unserved if len(table)] or unserved[:1], ignore_index=True
    )
    stranded, caught = int(left["people"].sum()), int(left["people"][left["fate"] == "caught"].sum())
    require(evacuated + stranded == (inputs.people + inputs.fetched * bool(buses)).sum(), tr("someone is lost"))
    _warn_of_unserved(drivers, caught, stranded - caught)

    in_use, moved = tables["shelters"].query("open == 1"), arrivals.people
    ends = [arrivals.last_min, nearest.last_min if nearest else 0.0]
    minutes = np.unique(np.append(np.linspace(0, max(ends), CURVE_POINTS), ends))
    ours, theirs = (np.round(curve.by(minutes)).astype(int) + outside for curve in (arrivals, nearest or arrivals))
    has_nearest = bool(nearest and nearest.people)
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
    return figures | drivers.figures | (buses.figures if buses else {}), tables


def _not_sheltered_by_bus(drivers: Drivers, buses: Fetched) -> list[pd.DataFrame]:
    inputs, found = drivers.journeys.inputs, []
    if buses.left is not None:
        in_danger = buses.left["name"].isin(inputs.origins.names[inputs.precedence.endangered])
        found.append(buses.left.assign(fate=np.where(in_danger, "caught", "at_home")))
    if not inputs.shelterless:
        found.append(drivers.reach.on_safe_ground(buses.safe_ground, drivers.taken + buses.load < inputs.room))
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
