"""Travel times between two layers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..fields import Field
from ..layers import PLACE_MARKS, Layer
from ..text import figure, minutes, tr
from .base import Analysis, Service
from .shared_fields import DESTINATION, LONGEST_TRIP, MAX_MIN, MEAN_TRIP, ORIGIN, TRIP_FIELDS

AUTO_ROUTES_UP_TO = 5_000


def _answer(summary: Mapping[str, Any]) -> str:
    text = tr("The trips take {mean} min on average, and at most {time}.")
    if summary["unreachable_pairs"]:
        text = tr("The trips take {mean} min on average, and at most {time}; {n:,} pairs have no route.")
    return text.format(
        mean=figure(summary["mean_min"]), time=minutes(summary["longest_min"]), n=summary["unreachable_pairs"]
    )


MATRIX = Analysis(
    name="matrix",
    asks="How long from these marks to those?",
    topic="reach",
    answer=_answer,
    caveat="Each trip takes the quickest way on empty roads, with no time to set off or to park.",
    routes=("pairs",),
    served=("pairs",),
    order=80,
    service=Service("pairs", "origin", "destination", "time_min", only=("rank", (1,)), left=("unreachable", "origin")),
    optimises=False,
    title="Travel times between marks",
    question="How long does it take from each mark of one kind to each of another, or to its nearest few?",
    inputs={},
    own_parameters=(
        Field("from_layer", "layer", "From", "Where trips start.", default="casualties", choices=PLACE_MARKS),
        Field("to_layer", "layer", "To", "Where trips end.", default="hospitals", choices=PLACE_MARKS),
        Field(
            "nearest",
            "int",
            "Only the nearest",
            "How many destinations for each origin. Empty: all.",
            minimum=1,
        ),
        MAX_MIN,
        Field(
            "lines",
            "choice",
            "Draw as",
            "auto: routes for up to 5,000 pairs, and straight lines without a length beyond that.",
            default="auto",
            choices=("auto", "routes", "straight"),
            advanced=True,
        ),
    ),
    own_outputs=(
        Layer(
            "pairs",
            "LineString",
            "Trips",
            (ORIGIN, DESTINATION, *TRIP_FIELDS, Field("rank", "int", "Rank", "1 is the origin's nearest destination.")),
        ),
        Layer("unreachable", "LineString", "Pairs with no route", (ORIGIN, DESTINATION)),
    ),
    figures=(
        Field("pairs", "int", "Trips"),
        Field("unreachable_pairs", "int", "Pairs with no route"),
        Field("over_limit_pairs", "int", "Pairs beyond the longest trip"),
        MEAN_TRIP,
        LONGEST_TRIP,
    ),
)
