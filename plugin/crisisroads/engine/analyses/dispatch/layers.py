"""The result's layers, and the data of its charts."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from ....spec.analyses.dispatch import ARRIVALS, BASES, DESTINATIONS, POINTS, ROUTES, TRIPS, VEHICLES
from ....spec.triage import IMMEDIATE
from ...arrays import Ints, sums
from ...storage.geopackage import make_table
from ..common.rows import Rows
from .schedule import FROM_PLACE, TO_PLACE, Schedule

CHART_DIGITS = 2


def layers_of(schedule: Schedule) -> dict[str, pd.DataFrame]:
    """Return the layers that show who is carried."""
    makers = {
        DESTINATIONS: _destinations,
        BASES: _bases,
        TRIPS: _trips,
        ROUTES: _routes,
        POINTS: _points,
        VEHICLES: _vehicles,
        ARRIVALS: _arrivals,
    }
    return {layer.name: make(schedule) for layer, make in makers.items()}


def by_severity(schedule: Schedule, unserved: Ints) -> Rows:
    """Sum up each severity that anyone has, the most severe first."""
    inputs, rows = schedule.inputs, []
    for severity in np.unique(inputs.severity[inputs.people > 0])[::-1].tolist() if inputs.is_medical else ():
        rides = schedule.rides[schedule.rides["severity"] == severity]
        rows.append(
            {"severity": severity, **arrival_figures(rides), "left": int(unserved[inputs.severity == severity].sum())}
        )
    return rows


def arrival_figures(rides: pd.DataFrame) -> dict[str, Any]:
    """Return how many some rides carry, and when they arrive."""
    carried = int(rides["people"].sum())
    return {
        "carried": carried,
        "mean_arrival_min": float(rides["people"] @ rides["arrival"]) / carried if carried else None,
        "last_arrival_min": float(rides["arrival"].max()) if carried else None,
    }


def timeline(schedule: Schedule) -> Rows:
    """List each vehicle in use with its spans: from and until when, the people on board, and their severity."""
    legs = schedule.legs
    if len(legs) > 6000:  # beyond that a chart shows only a blur
        return []
    spans = legs[["start", "end", "aboard", "severity"]].round(CHART_DIGITS).astype(object)
    rows = [
        {"vehicle": schedule.names[vehicle], "spans": own.to_numpy().tolist()}
        for vehicle, own in spans.groupby(legs["vehicle"])
    ]
    return sorted(rows, key=lambda row: row["vehicle"])


def arrivals_over_time(schedule: Schedule) -> Rows:
    """List each destination with its steps: a minute, and how many have arrived by then."""
    rows = []
    for destination, own in schedule.arrivals.sort_values("end").groupby("target"):
        steps = zip(own["end"].round(CHART_DIGITS).tolist(), own["aboard"].cumsum().tolist(), strict=True)
        rows.append({"name": schedule.inputs.destinations.names[destination], "steps": [list(step) for step in steps]})
    return rows


def _destinations(schedule: Schedule) -> pd.DataFrame:
    inputs, groups = schedule.inputs, schedule.arrivals.groupby("target")
    rows = np.arange(len(inputs.room))
    return inputs.destinations.to_table(
        DESTINATIONS,
        (inputs.destinations.usable & ~inputs.is_ground) | np.isin(rows, schedule.arrivals["target"]),
        load=schedule.load,
        capacity=np.where(inputs.is_ground, np.nan, inputs.room),
        trips=groups.size().reindex(rows, fill_value=0),
        first_min=groups["end"].min().reindex(rows),
        last_arrival_min=groups["end"].max().reindex(rows),
    )


def _bases(schedule: Schedule) -> pd.DataFrame:
    inputs = schedule.inputs
    vehicles = np.bincount(inputs.fleet, minlength=len(inputs.places.names))
    used = sums(inputs.fleet, schedule.is_used, len(vehicles))
    return inputs.places.to_table(BASES, vehicles > 0, vehicles=vehicles, used=used, seats=inputs.bases.seats)


def _trips(schedule: Schedule) -> pd.DataFrame:
    inputs, options = schedule.inputs, schedule.inputs.study.options
    legs = schedule.legs.iloc[np.argsort(schedule.number[schedule.legs["vehicle"]], kind="stable")]
    names, first_point = np.concatenate([inputs.places.names, inputs.points.names]), len(inputs.places.names)
    to_place, is_withdrawal = legs["kind"].isin(TO_PLACE), legs["kind"] == "withdrawal"
    loads = ~to_place | (legs["kind"] == "return")
    standing_min = np.where(loads, options["load_min"], options["unload_min"]) * ~is_withdrawal
    return make_table(
        TRIPS,
        legs["line"].to_numpy(),
        vehicle=schedule.names[legs["vehicle"]],
        trip=legs["trip"] + 1,
        origin=names[legs["origin"] + first_point * ~legs["kind"].isin(FROM_PLACE)],
        destination=names[legs["target"] + first_point * ~to_place],
        from_min=legs["start"],
        leave_by_min=legs["latest"].replace(np.inf, np.nan),
        arrives_min=legs["end"],
        until_min=legs["end"] + standing_min,
        people=legs["aboard"],
        boarding=legs["boarding"].where(loads),
        severity=inputs.shown_severity(legs["severity"].where(~is_withdrawal)),
        length_m=legs["length_m"],
    )


def _routes(schedule: Schedule) -> pd.DataFrame:
    inputs, legs = schedule.inputs, schedule.legs
    rides = schedule.rides.assign(waited=lambda rides: rides["people"] * rides["arrival"]).sort_values("arrival")
    groups = rides.groupby(["point", "destination"])
    last, total = groups.last().reset_index(), groups[["people", "waited"]].sum()
    parts = zip(last["leg"], last["last_leg"], last["onward"], strict=True)
    driven = [[*range(first + 1, end + 1), *[onward] * (onward >= 0)] for first, end, onward in parts]
    lines, length_m = legs["line"].to_numpy(), legs["length_m"].to_numpy()
    return make_table(
        ROUTES,
        np.array([_joined(lines[part]) for part in driven], dtype=object),
        origin=inputs.points.names[last["point"]],
        destination=inputs.destinations.names[last["destination"]],
        people=total["people"],
        trips=groups.size(),
        first_min=groups["arrival"].min(),
        mean_arrival_min=total["waited"] / total["people"],
        last_arrival_min=last["arrival"],
        length_m=[length_m[part].sum() for part in driven],
        severity=inputs.shown_severity(last["severity"]),
    )


def _joined(lines: np.ndarray) -> Any:
    return (
        lines[0]
        if len(lines) == 1
        else shapely.remove_repeated_points(shapely.LineString(shapely.get_coordinates(lines)))
    )


def _points(schedule: Schedule) -> pd.DataFrame:
    inputs, groups = schedule.inputs, schedule.rides.groupby("point")
    rows = np.arange(len(inputs.people))
    return inputs.points.to_table(
        POINTS,
        inputs.people > 0,
        people=inputs.people,
        carried=groups["people"].sum().reindex(rows, fill_value=0),
        trips=groups["leg"].nunique().reindex(rows, fill_value=0),
        first_fetched_min=groups["fetched"].min().reindex(rows),
        last_fetched_min=groups["fetched"].max().reindex(rows),
        severity=inputs.shown_severity(inputs.severity),
    )


def _vehicles(schedule: Schedule) -> pd.DataFrame:
    inputs, order, groups = schedule.inputs, np.argsort(schedule.number), schedule.arrivals.groupby("vehicle")
    return make_table(
        VEHICLES,
        name=schedule.names[order],
        base=inputs.places.names[inputs.fleet[order]],
        seats=inputs.problem.seats[order],
        trips=groups.size().reindex(order, fill_value=0),
        carried=groups["aboard"].sum().reindex(order, fill_value=0),
        last_arrival_min=groups["end"].max().reindex(order),
        driven_km=schedule.legs.groupby("vehicle")["length_m"].sum().reindex(order, fill_value=0) / 1000,
    )


def _arrivals(schedule: Schedule) -> pd.DataFrame:
    """Count each destination's arrivals in up to eight periods of a round length: minutes, or else whole days."""
    arrivals, last = schedule.arrivals, schedule.last_arrival_min
    fitting = (size for size in (5, 10, 15, 30, 60, 120, 240, 480, 720) if last <= 8 * size)
    period = next(fitting, 1440 * np.ceil(last / (7 * 1440)))
    counts = pd.DataFrame(
        {"people": arrivals["aboard"], "immediate": arrivals["aboard"] * (arrivals["severity"] >= IMMEDIATE.severity)}
    )
    by_min = (np.ceil(arrivals["end"] / period).clip(lower=1) * period).rename("by_min")
    total = counts.groupby([arrivals["target"], by_min]).sum().reset_index()
    return make_table(
        ARRIVALS,
        destination=schedule.inputs.destinations.names[total["target"]],
        after_min=total["by_min"] - period,
        by_min=total["by_min"],
        people=total["people"],
        immediate=total["immediate"] if total["immediate"].any() else np.full(len(total), np.nan),
        arrived=total.groupby("target")["people"].cumsum(),
    )
