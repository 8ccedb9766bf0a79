"""The result layers of an evacuation, besides those of its buses."""

from __future__ import annotations

from ..fields import Field
from ..layers import NAME, Layer
from .buses import BUS_CAUSES
from .shared_fields import (
    FIRST_ARRIVAL,
    LAST_ARRIVAL,
    ORIGIN,
    PEOPLE,
    REASON,
    ROAD,
    ROOM,
    SENT,
    TO_SHELTER,
    TRIP_FIELDS,
    VIA,
    cause,
)

_LINK = Field("link", "int", "Road's feature id", advanced=True)
_LINKS = Field("links", "text", "Roads' feature ids", "In the direction of travel, with commas between.")
_CAPACITY = Field("capacity_per_hour", "real", "Capacity", unit="people/h")
_LEAVE_BY = Field(
    "leave_by_min",
    "real",
    "Must have left by",
    "The last minute to set off ahead of the zones, on empty roads. Empty: no hurry, or minute 0 is too late.",
    unit="min",
    since=2,
)
_WAVE = Field("wave", "text", "Wave", "With orders: A sets off first.", since=2)
_FROM = Field("from_min", "real", "Leave from", "Under orders, when the order takes effect.", unit="min")
_UNTIL = Field("until_min", "real", "Leave until", "The last of them sets off.", unit="min")
_AREA = Field("area", "text", "In the area", since=3)

ORDERS = Layer(
    "orders",
    "Point",
    "Orders by point",
    (
        _WAVE,
        NAME,
        _AREA,
        PEOPLE,
        _FROM,
        _UNTIL,
        TO_SHELTER,
        VIA,
        _LEAVE_BY,
        LAST_ARRIVAL,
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
        PEOPLE,
        Field("instruction", "text", "Send them"),
        Field("from_min", "real", "From", unit="min"),
        Field("until_min", "real", "Until", unit="min"),
        Field("share", "real", "Share of capacity", "The share of the evacuation for which it is busy.", advanced=True),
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
    "Queues",
    (
        ROAD,
        Field("delay_min", "real", "Mean delay", "For someone on this stretch, or waiting to join it.", unit="min"),
        PEOPLE,
    ),
    since=2,
)
SHELTER_LOADS = Layer(
    "shelters",
    "Point",
    "Shelter loads",
    (NAME, SENT, ROOM, FIRST_ARRIVAL, LAST_ARRIVAL, Field("open", "bool", "Open", advanced=True)),
)
STRANDED = Layer(
    "stranded",
    "Point",
    "People without a shelter",
    (
        NAME,
        PEOPLE,
        Field("fate", "choice", "They are", choices=("caught", "safe_ground", "at_home"), since=3),
        REASON,
        cause(
            "full",
            "not_chosen",
            "no_capacity",
            "cut_off",
            "no_road",
            "no_shelter",
            "left_out",
            "too_late",
            "crowded",
            "slow_start",
            "last_resort",
            "gave_way",
            *BUS_CAUSES,
        ),
        _LEAVE_BY,
    ),
)
STARTING_POINTS = Layer(
    "evacuees",
    "Point",
    "Starting points",
    (
        NAME,
        PEOPLE,
        Field("evacuated", "int", "Sheltered"),
        Field("routes", "int", "Routes"),
        Field("empty_min", "real", "Last departure", unit="min"),
        _LEAVE_BY,
        LAST_ARRIVAL,
    ),
)
DEPARTURES = Layer(
    "departures",
    "LineString",
    "Departures",
    (
        ORIGIN,
        TO_SHELTER,
        PEOPLE,
        _AREA,
        _WAVE,
        _FROM,
        _UNTIL,
        _LEAVE_BY,
        Field("route", "int", "Route", "Rows with one number follow the same roads."),
        VIA,
        LAST_ARRIVAL,
        *TRIP_FIELDS,
    ),
)
BOTTLENECKS = Layer(
    "bottlenecks",
    "LineString",
    "Bottlenecks",
    (ROAD, Field("full_min", "real", "Full for", unit="min"), PEOPLE, _CAPACITY, _LINKS),
)
ROAD_LOAD = Layer(
    "road_load",
    "LineString",
    "Road load over time",
    (
        ROAD,
        Field("from_min", "real", "From", unit="min"),
        Field("until_min", "real", "Until", unit="min"),
        Field("people_per_hour", "real", "Load", "Entering in the line's direction.", unit="people/h"),
        Field("share", "real", "Share of capacity"),
        _LINK,
    ),
)
CONTRAFLOW = Layer("contraflow", "LineString", "Contraflow", (ROAD, PEOPLE, _CAPACITY, _LINKS))
AREAS = Layer(
    "areas",
    "MultiPolygon",
    "Areas and their orders",
    (
        NAME,
        Field("order", "text", "Order", "One sentence to broadcast."),
        Field("wave", "text", "Wave", "A sets off first."),
        Field("from_min", "real", "Leave from", unit="min"),
        TO_SHELTER,
        PEOPLE,
        Field("caught", "int", "Caught by a zone"),
        LAST_ARRIVAL,
        Field("order_by_min", "real", "Order by minute", "Later, a zone catches some of them. Empty: no hurry."),
        VIA,
        Field("bounds", "text", "Bounded by", "The main roads and water along its boundary."),
        Field("streets", "text", "Streets", "All of the area's named streets."),
    ),
    since=3,
)
