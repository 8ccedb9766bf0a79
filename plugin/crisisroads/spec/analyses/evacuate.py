"""Getting everyone out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ..fields import Field
from ..layers import NAME, Layer
from ..needs import Need, Setup
from ..response import RESPONSE, SPREAD_MIN, describe_response
from ..text import figure, minutes, tr
from .base import READY_MIN, Analysis, Chart, Facilities, Service
from .buses import BUS_CAUSES, BUS_FIGURES, BUS_INPUTS, BUS_LAYERS, BUS_PARAMETERS
from .flows import CAPACITY_FACTOR, PERSONS_PER_VEHICLE
from .trips import TRIP_FIELDS

_PEOPLE = Field("people", "int", "People")
_ROAD = Field("road", "text", "Road")
_LINK = Field("link", "int", "Road's feature id", advanced=True)
_LINKS = Field("links", "text", "Roads' feature ids", "In the direction of travel, with commas between.")
_CAPACITY = Field("capacity_per_hour", "real", "Capacity", unit="people/h")
_LAST = Field("last_min", "real", "Last arrival", unit="min")
_LEAVE_BY = Field(
    "leave_by_min",
    "real",
    "Must have left by",
    "The last minute to set off ahead of the zones, on empty roads. Empty: no hurry, or minute 0 is too late.",
    unit="min",
    since=2,
)
_WAVE = Field("wave", "text", "Wave", "With orders: A sets off first.", since=2)
_FROM = Field("from_min", "real", "Leave from", unit="min")
_UNTIL = Field("until_min", "real", "Leave until", "They leave at an even rate.", unit="min")
_TO = Field("shelter", "text", "To")
_VIA = Field("via", "text", "By way of")
NOTABLE_GAIN = 1.02  # the nearest shelter's time over the solution's, from which a reader would see a gain

ORDERS = Layer(
    "orders",
    "Point",
    "Orders",
    (
        _WAVE,
        NAME,
        _PEOPLE,
        _FROM,
        _UNTIL,
        _TO,
        _VIA,
        _LEAVE_BY,
        _LAST,
        Field("origin", "text", "From", "The evacuee point, which several groups may share.", advanced=True),
        Field(
            "left", "int", "Without an order", "Those of the point who find no room or no way in time.", advanced=True
        ),
    ),
    since=2,
)
JUNCTIONS = Layer(
    "junctions",
    "Point",
    "Junctions to staff",
    (
        NAME,
        Field("need", "choice", "Needs", choices=("officer", "sign")),
        _PEOPLE,
        Field("instruction", "text", "Send them"),
        Field("from_min", "real", "From", unit="min"),
        Field("until_min", "real", "Until", unit="min"),
        Field("share", "real", "Share of capacity", "At its busiest, where streams join.", advanced=True),
        Field("streams", "int", "Streams that meet", advanced=True),
        Field("ways", "int", "Ways out", "More than 1 where routes part.", advanced=True),
        Field("shelter", "text", "To", "Where most of them go.", advanced=True),
        Field("bearing", "real", "Direction of the way out", "In degrees from north.", advanced=True),
    ),
    since=2,
)
QUEUES = Layer(
    "queues",
    "LineString",
    "Simulated queues",
    (
        _ROAD,
        Field("delay_min", "real", "Mean delay", "For a car on this stretch, or waiting to join it.", unit="min"),
        _PEOPLE,
    ),
    since=2,
)


def _details(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """List the waves, and say what a gain over the nearest shelter rests on."""
    lines = [
        (
            tr("Wave {name}", name=wave["wave"]),
            tr("from minute {start}: {people:,} people", start=figure(wave["from_min"]), people=wave["people"]),
        )
        for wave in summary.get("waves") or ()
    ]
    gains = (summary.get("nearest_min") or 0) > NOTABLE_GAIN * (summary.get("clearance_min") or float("inf"))
    if gains and summary.get("capacity_assumed"):
        text = tr("It rests on assumed road capacities, and may vanish if side streets carry more.")
        lines.append((tr("Gain over the nearest shelter"), text))
    return [*describe_response(summary), *lines]


def _needs(setup: Setup) -> Iterator[Need]:
    yield from setup.values("evacuees", "people")
    yield from setup.values("shelters", "capacity", instead="default_capacity")
    if not setup.marks("hazards"):
        yield from setup.layer("shelters", tr("Place shelters, or draw the zone that people must leave."))


def _answer(summary: Mapping[str, Any]) -> str:
    text = tr("All {safe:,} people are safe after {time}.")
    if summary["stranded"]:
        text = tr("{safe:,} people are safe after {time}, and {left:,} are not brought to safety.")
    text = text.format(safe=summary["evacuated"], time=minutes(summary["clearance_min"]), left=summary["stranded"])
    if summary.get("draft"):
        return tr("So far: {answer}", answer=text)
    if simulated := summary.get("simulated"):
        holds = simulated["holds"] and simulated["late"] <= (summary.get("caught") or 0)
        return f"{text} {tr('The simulator agrees.') if holds else tr('The simulator disagrees.')}"
    return text


EVACUATE = Analysis(
    name="evacuate",
    asks="Who leaves when, and by which road?",
    topic="leave",
    needs=_needs,
    also_marked=lambda _: ("shelters", "hazards", "districts"),
    answer=_answer,
    routes=("departures", "bus_trips"),
    served=("evacuated",),
    defaults={"vehicle": "car"},
    order=30,
    service=Service("departures", "origin", "shelter", "last_min", "people", left=("stranded", "name")),
    facilities=Facilities("shelters", "load", ("open", (1,))),
    title="Schedule an evacuation",
    question="Who leaves when, by which road, for which shelter? Gets as many to safety as room and roads "
    "allow, as early as it can, with no road over its capacity.",
    caveat="Everyone is ready at the same minute and follows the solution. Roads keep their speed up to their "
    "capacity, with no other traffic and no queue spilling back. Only orders allow for junctions. A real evacuation "
    "takes longer.",
    details=_details,
    inputs={"evacuees": ("name", "people", "no_car")},
    optional_inputs={**BUS_INPUTS, "districts": ("name",)},
    own_parameters=(
        READY_MIN,
        RESPONSE,
        PERSONS_PER_VEHICLE,
        *BUS_PARAMETERS,
        Field("choose", "int", "Shelters to open", "Required ones count among them. Empty: all.", minimum=1),
        Field(
            "contraflow",
            "roads",
            "Roads for contraflow",
            "Where it helps, all lanes of these roads run one way. A one-way road may be turned around.",
        ),
        Field(
            "default_capacity",
            "int",
            "Room where not given",
            "Empty: a shelter without a capacity is left out and listed.",
            unit="people",
            advanced=True,
        ),
        CAPACITY_FACTOR,
        Field(
            "orders",
            "bool",
            "Give orders",
            "Each point gets one shelter, one route and one start, in a few waves, and routes that meet stay together. "
            "Off: the free plan, which is sooner on paper but splits points over routes and times.",
            default=True,
            since=2,
        ),
        Field(
            "simulate",
            "bool",
            "Test in a traffic simulator",
            "Drives the solution, and everyone to the nearest shelter, through SUMO, which is installed apart.",
            default=False,
            since=2,
        ),
        Field(
            "suggest_contraflow",
            "int",
            "Streets to suggest for contraflow",
            "Finds up to so many stretches whose turning gains most, and plans with them. Empty: none.",
            minimum=1,
            maximum=50,
            since=2,
        ),
        Field(
            "allow_forks",
            "bool",
            "Let routes part to end sooner",
            "For orders: an officer then divides the traffic at some junctions. Off: routes part only if people "
            "would otherwise be left out.",
            default=False,
            since=2,
        ),
        Field("waves", "int", "Most waves", "For orders.", default=5, minimum=1, maximum=26, advanced=True, since=2),
        SPREAD_MIN,
        Field(
            "lane_vph",
            "real",
            "Most vehicles an hour a lane",
            "For orders: no lane carries more, whatever its road's capacity. An assumption.",
            default=1500.0,
            minimum=100,
            maximum=3000,
            advanced=True,
            since=2,
        ),
        Field(
            "give_way_vph",
            "real",
            "Vehicles an hour that can give way",
            "For orders: what a side road can bring into an empty road. It falls to none as that fills. An assumption.",
            default=650.0,
            minimum=100,
            maximum=3000,
            advanced=True,
            since=2,
        ),
        Field(
            "simulator",
            "choice",
            "Detail of the simulation",
            "mesoscopic: takes seconds. microscopic: takes minutes or hours.",
            default="mesoscopic",
            choices=("mesoscopic", "microscopic"),
            advanced=True,
            since=2,
        ),
        Field(
            "simulations",
            "int",
            "Simulated runs",
            "Each has its own seed, and the slowest is shown.",
            default=1,
            minimum=1,
            maximum=20,
            advanced=True,
            since=2,
        ),
    ),
    own_outputs=(
        Layer(
            "shelters",
            "Point",
            "Shelter loads",
            (
                NAME,
                Field("load", "int", "Sent"),
                Field("capacity", "int", "Room"),
                Field("first_min", "real", "First arrival", unit="min"),
                _LAST,
                Field("open", "bool", "Open", advanced=True),
            ),
        ),
        Layer(
            "stranded",
            "Point",
            "People not brought to safety",
            (
                NAME,
                _PEOPLE,
                Field("reason", "text", "Reason"),
                Field(
                    "cause",
                    "choice",
                    "Cause",
                    choices=(
                        "full",
                        "not_chosen",
                        "no_capacity",
                        "cut_off",
                        "no_road",
                        "no_shelter",
                        "left_out",
                        "too_late",
                        "crowded",
                        "last_resort",
                        "gave_way",
                        *BUS_CAUSES,
                    ),
                    advanced=True,
                ),
                _LEAVE_BY,
            ),
        ),
        ORDERS,
        JUNCTIONS,
        Layer(
            "evacuees",
            "Point",
            "Starting points",
            (
                NAME,
                _PEOPLE,
                Field("evacuated", "int", "Sheltered"),
                Field("routes", "int", "Routes"),
                Field("empty_min", "real", "Last departure", unit="min"),
                _LEAVE_BY,
                _LAST,
            ),
        ),
        QUEUES,
        Layer("contraflow", "LineString", "Contraflow", (_ROAD, _PEOPLE, _CAPACITY, _LINKS)),
        Layer(
            "departures",
            "LineString",
            "Departures",
            (
                Field("origin", "text", "From"),
                _TO,
                _PEOPLE,
                _WAVE,
                _FROM,
                _UNTIL,
                _LEAVE_BY,
                Field("route", "int", "Route", "Rows with one number follow the same roads."),
                _VIA,
                _LAST,
                *TRIP_FIELDS,
            ),
        ),
        Layer(
            "bottlenecks",
            "LineString",
            "Bottlenecks",
            (_ROAD, Field("full_min", "real", "Full for", unit="min"), _PEOPLE, _CAPACITY, _LINKS),
        ),
        Layer(
            "road_load",
            "LineString",
            "Road load over time",
            (
                _ROAD,
                Field("from_min", "real", "From", unit="min"),
                Field("until_min", "real", "Until", unit="min"),
                Field("people_per_hour", "real", "Load", "Entering in the line's direction.", unit="people/h"),
                Field("share", "real", "Share of capacity"),
                _LINK,
            ),
        ),
        *BUS_LAYERS,
    ),
    figures=(
        Field("evacuated", "int", "People sheltered"),
        Field("stranded", "int", "People not brought to safety"),
        Field("most_evacuated", "int", "No solution shelters more than"),
        Field("already_safe", "int", "Of those sheltered, outside the zones from the start"),
        Field("clearance_min", "real", "Last arrival", unit="min"),
        Field("ninety_min", "real", "Nine in ten have arrived by", unit="min"),
        Field("simulated_ninety_min", "real", "Nine in ten in the simulator", unit="min"),
        Field("simulated_unplanned_ninety_min", "real", "Nine in ten in the simulator, with no plan", unit="min"),
        Field("simulated_min", "real", "Last arrival in the simulator", unit="min"),
        Field("simulated_nearest_min", "real", "In the simulator, if all go to the nearest", unit="min"),
        Field("free_min", "real", "The free plan, without orders", unit="min"),
        Field("lower_bound_min", "real", "No solution ends before", unit="min"),
        Field("nearest_min", "real", "If all went to the nearest shelter with room", unit="min"),
        Field("no_contraflow_min", "real", "Without contraflow", unit="min"),
        Field("contraflow_gain_min", "real", "Gained by contraflow", unit="min"),
        Field("officers", "int", "Junctions that need an officer"),
        *BUS_FIGURES,
    ),
    chart=Chart(
        "curves",
        "safe_over_time",
        Field("minute", "real", "Time", unit="min"),
        (
            Field("plan", "int", "Safe with this solution"),
            Field("nearest", "int", "Safe if all go to the nearest"),
            Field("simulated", "int", "This solution, simulated"),
            Field("simulated_nearest", "int", "All to the nearest, simulated"),
        ),
    ),
)
