"""Ambulances and buses: who is fetched when, by which vehicle."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ..fields import Field
from ..layers import NAME, SEATS, SEVERITY, Layer
from ..needs import Need, Setup
from ..text import minutes, tr
from ..triage import by_grade
from .base import READY_MIN, Analysis, Chart, Facilities, Service
from .shared_fields import DESTINATION, FIRST_ARRIVAL, MAX_MIN, ORIGIN, PEOPLE, REASON, SENT, TRIP_LENGTH, cause

MOST_VEHICLES = 5000
DESTINATIONS_OF = {"casualties": "hospitals", "evacuees": "shelters"}
USUAL_SEATS = {"casualties": 2, "evacuees": 50}
CAUSES = (
    *("full", "too_far", "too_late", "too_few", "no_vehicle"),
    *("cut_off", "no_road", "severity", "no_destination", "left_out", "last_resort"),
)

NO_CAR_PERCENT = Field(
    "no_car_percent",
    "real",
    "Evacuees without a car",
    "For points with no count of their own. Empty: everyone.",
    unit="%",
    maximum=100,
)
_VEHICLE = Field("vehicle", "text", "Vehicle")
_VEHICLES = Field("vehicles", "int", "Vehicles")
_TRIPS = Field("trips", "int", "Trips")
_LAST = Field("last_arrival_min", "real", "Last arrival", unit="min")
_MEAN = Field("mean_arrival_min", "real", "Mean arrival", "Counted by person, with the wait to be fetched.", unit="min")
_BOUND = Field("lower_bound_min", "real", "No solution ends before", unit="min")
_CARRIED, _LEFT = Field("carried", "int", "People carried"), Field("left", "int", "People not carried")
_MINUTE = Field("minute", "real", "Time", unit="min")
_ARRIVED = Field("arrived", "int", "Arrived so far")


def _details(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    lines = []
    for grade, rows in by_grade(summary.get("by_severity", ())):
        carried, left = (sum(row[key] for row in rows) for key in ("carried", "left"))
        last = minutes(max(row["last_arrival_min"] or 0.0 for row in rows))
        parts = [tr("{n:,} within {time}", n=carried, time=last)] * bool(carried)
        text = tr(", ").join(parts + [tr("{n:,} not carried", n=left)] * bool(left))
        lines.append((grade.title, text))
    return lines


def _needs(setup: Setup) -> Iterator[Need]:
    points, from_sites = setup.options["carry"], setup.options["from_sites"]
    destinations = DESTINATIONS_OF[points]
    if points == "casualties":
        yield from setup.layer(points, tr("Mark where the casualties wait."))
        yield from setup.layer(destinations, tr("Place the hospitals that take them."))
    else:
        yield from setup.layer(points, tr("Mark where the evacuees wait."))
        yield from setup.layer(destinations, tr("Place the shelters that take them."))
    yield from setup.values(destinations, "capacity", instead="default_capacity")
    if from_sites:
        yield from setup.layer("sites", tr("Place the sites where the vehicles wait."))
    bases = ("sites",) if from_sites else ("sites", destinations)
    if not any(row.get("vehicles") for layer in bases for row in setup.in_use(layer)):
        yield from setup.option("vehicles", tr("Say how many vehicles there are."))


def _answer(summary: Mapping[str, Any]) -> str:
    text = tr("A fleet of {fleet:,} takes {time} to carry all {carried:,} people.")
    if summary["left"]:
        text = tr("A fleet of {fleet:,} takes {time} to carry {carried:,} people, and {left:,} are left.")
    time = minutes(summary["last_arrival_min"])
    text = text.format(fleet=summary["vehicles"], carried=summary["carried"], time=time, left=summary["left"])
    if summary.get("without_roof"):
        text += " " + tr("{n:,} reach safe ground, but no shelter.", n=summary["without_roof"])
    if summary["fewest_vehicles"]:
        more = tr("To finish within {time} takes a fleet of {fleet:,}.")
        text += " " + more.format(fleet=summary["fewest_vehicles"], time=minutes(summary["options"]["deadline_min"]))
    return text


DISPATCH = Analysis(
    name="dispatch",
    asks="How long with the vehicles we have?",
    topic="hurt",
    needs=_needs,
    also_marked=lambda options: (options["carry"], DESTINATIONS_OF[options["carry"]], "sites"),
    answer=_answer,
    order=12,
    title="Dispatch ambulances or buses",
    question="Who is fetched when, by which vehicle, and how many vehicles are needed? Carries as many as it can, the "
    "most severe first, and ends as early as it can.",
    caveat="Everyone waits at their point from the start. Crews never rest or refuel, any number of vehicles can load "
    "or unload side by side, and roads have no queues.",
    redraws=("casualties", "hospitals", "evacuees", "shelters"),
    routes=("trips",),
    served=("carried",),
    service=Service("routes", "origin", "destination", "mean_arrival_min", "people", left=("unassigned", "name")),
    facilities=Facilities("destinations", "load"),
    inputs={},
    optional_inputs={
        "casualties": ("name", "count", "severity"),
        "hospitals": ("name", "capacity", "max_severity", "status", "vehicles", "seats"),
        "evacuees": ("name", "people", "no_car"),
        "shelters": ("name", "capacity", "status", "vehicles", "seats"),
        "sites": ("name", "status", "vehicles", "seats"),
    },
    own_parameters=(
        Field(
            "carry",
            "choice",
            "Fetch people from",
            "Casualties go to hospitals, and evacuees to shelters.",
            default="casualties",
            choices=tuple(DESTINATIONS_OF),
        ),
        Field(
            "vehicles",
            "int",
            "Vehicles in all",
            "Empty: those entered at sites, and at hospitals or shelters. If none are entered, these wait at the "
            "hospitals or shelters.",
            minimum=1,
            maximum=MOST_VEHICLES,
        ),
        replace(SEATS, help="Where the base gives none. Empty: 2 for casualties, 50 for evacuees.", since=1),
        Field("load_min", "real", "Loading takes", "At each stop.", unit="min", default=5.0, maximum=10_000),
        Field("unload_min", "real", "Unloading takes", unit="min", default=5.0, maximum=10_000),
        Field(
            "deadline_min",
            "real",
            "Vehicles needed to finish by minute",
            "Finds the fewest vehicles whose last arrival is no later. Empty: not asked.",
            minimum=0.001,
            maximum=1_000_000,
        ),
        Field(
            "default_capacity",
            "int",
            "Beds or room where not given",
            "Empty: a hospital or shelter without a capacity is left out and listed.",
        ),
        NO_CAR_PERCENT,
        replace(READY_MIN, label="Vehicles set off at minute", help="On the clock of the zones.", advanced=True),
        replace(MAX_MIN, help="From the first stop to the hospital or shelter. Empty: no limit.", advanced=True),
        Field(
            "from_sites",
            "bool",
            "Vehicles wait at the sites",
            "And not at hospitals or shelters. Vehicles entered there are left aside.",
            default=False,
            advanced=True,
        ),
        Field(
            "one_stop",
            "bool",
            "One stop on each trip",
            "Otherwise evacuees, or minor casualties, from nearby points may share a trip.",
            default=False,
            advanced=True,
        ),
    ),
    own_outputs=(
        Layer(
            "destinations",
            "Point",
            "Hospitals or shelters",
            (NAME, SENT, Field("capacity", "int", "Beds or room"), _TRIPS, FIRST_ARRIVAL, _LAST),
        ),
        Layer(
            "unassigned",
            "Point",
            "People not carried",
            (NAME, PEOPLE, REASON, SEVERITY, cause(*CAUSES)),
        ),
        Layer("sites", "Point", "Bases", (NAME, _VEHICLES, Field("used", "int", "In use"), replace(SEATS, since=1))),
        Layer(
            "trips",
            "LineString",
            "Each vehicle's trips",
            (
                _VEHICLE,
                Field(
                    "trip", "int", "Trip", "Each has a row for the drive to a point, and for every drive from there."
                ),
                ORIGIN,
                DESTINATION,
                Field("from_min", "real", "Leaves", unit="min"),
                Field("arrives_min", "real", "Arrives", unit="min"),
                Field(
                    "leave_by_min", "real", "Leave by", "Later, a zone closes this way. Empty: none does.", unit="min"
                ),
                Field("people", "int", "On board"),
                Field("boarding", "int", "Get in", "At the end of this drive. Empty: all get out."),
                SEVERITY,
                TRIP_LENGTH,
                Field("until_min", "real", "Ready again", "After loading or unloading.", unit="min", advanced=True),
            ),
        ),
        Layer(
            "routes",
            "LineString",
            "Who goes where",
            (
                ORIGIN,
                DESTINATION,
                PEOPLE,
                _TRIPS,
                FIRST_ARRIVAL,
                _MEAN,
                _LAST,
                replace(TRIP_LENGTH, help="Of the last of these trips, which the line shows."),
                SEVERITY,
            ),
        ),
        Layer(
            "points",
            "Point",
            "Pick-up points",
            (
                NAME,
                PEOPLE,
                _CARRIED,
                _TRIPS,
                Field("first_fetched_min", "real", "First fetched", unit="min"),
                Field("last_fetched_min", "real", "Last fetched", unit="min"),
                SEVERITY,
            ),
        ),
        Layer(
            "vehicles",
            None,
            "Vehicles",
            (
                replace(NAME, label="Vehicle"),
                Field("base", "text", "Base"),
                replace(SEATS, since=1),
                _TRIPS,
                _CARRIED,
                _LAST,
                Field("driven_km", "real", "Driven", unit="km"),
            ),
        ),
        Layer(
            "arrivals",
            None,
            "Arrivals",
            (
                DESTINATION,
                Field("after_min", "real", "From minute"),
                Field("by_min", "real", "To minute"),
                PEOPLE,
                Field("immediate", "int", "Of them, immediate"),
                _ARRIVED,
            ),
        ),
        Layer("fleet", None, "With more or fewer vehicles", (_VEHICLES, _LAST, _BOUND, _CARRIED, _LEFT)),
        Layer("severities", None, "By severity", (SEVERITY, _CARRIED, _LEFT, _MEAN, _LAST)),
    ),
    details=_details,
    figures=(
        _CARRIED,
        _LEFT,
        Field("without_roof", "int", "Of those carried, on safe ground with no roof", since=3),
        Field("most_carried", "int", "Enough vehicles would carry"),
        _LAST,
        _BOUND,
        _VEHICLES,
        Field("fewest_vehicles", "int", "Vehicles that meet the deadline"),
        Field("fewest_bound", "int", "It cannot be met with fewer than"),
        _TRIPS,
        _MEAN,
    ),
    chart=Chart(
        "curves",
        "fleet_curve",
        _VEHICLES,
        (_LAST, _BOUND),
        title="How many vehicles?",
        others=(
            Chart("curves", "left_by_fleet", _VEHICLES, (_LEFT,), title="Not carried, by the fleet"),
            Chart("timeline", "timeline", _MINUTE, (_VEHICLE,), title="Timeline"),
            Chart("steps", "arrivals_over_time", _MINUTE, (_ARRIVED,), title="Arrivals"),
        ),
    ),
)
DESTINATIONS, UNASSIGNED, BASES, TRIPS, ROUTES, POINTS, VEHICLES, ARRIVALS, FLEET, SEVERITIES = DISPATCH.own_outputs
