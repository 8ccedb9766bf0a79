"""Classic siting."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ..fields import Field
from ..layers import NAME, Layer
from ..needs import Need, Setup
from ..text import minutes, tr
from .base import Analysis, Facilities, Service
from .shared_fields import (
    LONGEST_TRIP,
    MAX_MIN,
    MEAN_TRIP,
    PEOPLE,
    REASON,
    SITE_STATE,
    TOTAL_TRAVEL,
    TRIP_FIELDS,
    WALK,
    cause,
)

MODEL = Field(
    "model",
    "choice",
    "Aim",
    "median: the least total time. center: the shortest longest trip. max-cover: the most people within the longest "
    "trip allowed. set-cover: the fewest sites that reach everyone within it.",
    default="median",
    choices=("median", "center", "max-cover", "set-cover"),
)
CHOOSE = Field(
    "choose", "int", "Sites to open", "Required sites count among them. “Fewest sites for all” needs none.", minimum=1
)


def _needs(setup: Setup) -> Iterator[Need]:
    if setup.options["model"] != "set-cover":
        yield from setup.option("choose", tr("Say how many sites to open."))
    if setup.options["model"] in ("max-cover", "set-cover"):
        yield from setup.option("max_min", tr("This aim needs the longest trip allowed."))


def _answer(summary: Mapping[str, Any]) -> str:
    served, time = summary["served"], minutes(summary["longest_min"])
    text = tr("The sites to open, {n:,} in all, reach {served:,} people within {time}, and miss {left:,}.")
    if not summary["unserved"]:
        text = tr("The sites to open, {n:,} in all, reach all {served:,} people within {time}.")
    return text.format(n=summary["opened"], served=served, time=time, left=summary["unserved"])


LOCATE = Analysis(
    name="locate",
    asks="Which sites are nearest to the people?",
    topic="place",
    needs=_needs,
    answer=_answer,
    routes=("routes",),
    served=("served",),
    order=60,
    service=Service("routes", "casualty", "site", "time_min", "people", outward=True, left=("unserved", "name")),
    facilities=Facilities("sites", "load", ("state", ("chosen", "required"))),
    title="Choose the best sites",
    question="Which candidate sites should open, so that help reaches the casualty points soonest, reaches the most "
    "people in time, or needs the fewest sites?",
    inputs={"casualties": ("name", "count", "severity"), "sites": ("name", "status", "capacity")},
    own_parameters=(
        MODEL,
        CHOOSE,
        replace(MAX_MIN, help="Two of the aims need it. For the others, empty means no limit."),
        Field(
            "ignore_capacity",
            "bool",
            "Ignore the sites' capacities",
            "Shows where the sites would best be if each could serve any number.",
            default=False,
            advanced=True,
        ),
    ),
    own_outputs=(
        Layer(
            "sites",
            "Point",
            "Sites",
            (
                NAME,
                SITE_STATE,
                Field("load", "int", "People served"),
                Field("capacity", "int", "Capacity"),
                MEAN_TRIP,
                LONGEST_TRIP,
                WALK,
            ),
        ),
        Layer(
            "unserved",
            "Point",
            "People not served",
            (
                NAME,
                PEOPLE,
                REASON,
                cause("left_out", "no_road", "cut_off", "too_far", "too_large", "not_chosen", "full"),
            ),
        ),
        Layer(
            "routes",
            "LineString",
            "Routes",
            (Field("site", "text", "From"), Field("casualty", "text", "To"), PEOPLE, *TRIP_FIELDS),
        ),
    ),
    figures=(
        Field("opened", "int", "Sites open"),
        Field("served", "int", "People served"),
        Field("unserved", "int", "People not served"),
        MEAN_TRIP,
        LONGEST_TRIP,
        TOTAL_TRAVEL,
    ),
    caveat="Trips run from the site to the point, without traffic or waiting. One site serves a whole point.",
)
