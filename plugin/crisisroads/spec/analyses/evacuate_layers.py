"""The result layers of an evacuation, besides its areas and its buses."""

from __future__ import annotations

from ..fields import Field
from ..layers import NAME, Layer
from .buses import BUS_CAUSES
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
_FROM = Field("from_min", "real", "Leave from", "Under orders, when the order takes effect.", unit="min")
_UNTIL = Field("until_min", "real", "Leave until", "The last of them sets off.", unit="min")
_TO = Field("shelter", "text", "To")
_AREA = Field("area", "text", "In the area", since=3)
_VIA = Field("via", "text", "By way of")

ORDERS = Layer(
    "orders",
    "Point",
    "Orders by point",
    (
        _WAVE,
        NAME,
        _AREA,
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
        _ROAD,
        Field("delay_min", "real", "Mean delay", "For someone on this stretch, or waiting to join it.", unit="min"),
        _PEOPLE,
    ),
    since=2,
)
SHELTER_LOADS = Layer(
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
)
STRANDED = Layer(
    "stranded",
    "Point",
    "People without a shelter",
    (
        NAME,
        _PEOPLE,
        Field("fate", "choice", "They are", choices=("caught", "safe_ground", "at_home"), since=3),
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
                "slow_start",
                "last_resort",
                "gave_way",
                *BUS_CAUSES,
            ),
            advanced=True,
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
        _PEOPLE,
        Field("evacuated", "int", "Sheltered"),
        Field("routes", "int", "Routes"),
        Field("empty_min", "real", "Last departure", unit="min"),
        _LEAVE_BY,
        _LAST,
    ),
)
DEPARTURES = Layer(
    "departures",
    "LineString",
    "Departures",
    (
        Field("origin", "text", "From"),
        _TO,
        _PEOPLE,
        _AREA,
        _WAVE,
        _FROM,
        _UNTIL,
        _LEAVE_BY,
        Field("route", "int", "Route", "Rows with one number follow the same roads."),
        _VIA,
        _LAST,
        *TRIP_FIELDS,
    ),
)
BOTTLENECKS = Layer(
    "bottlenecks",
    "LineString",
    "Bottlenecks",
    (_ROAD, Field("full_min", "real", "Full for", unit="min"), _PEOPLE, _CAPACITY, _LINKS),
)
ROAD_LOAD = Layer(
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
)
CONTRAFLOW = Layer("contraflow", "LineString", "Contraflow", (_ROAD, _PEOPLE, _CAPACITY, _LINKS))
