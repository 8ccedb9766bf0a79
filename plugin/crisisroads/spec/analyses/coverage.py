"""Service areas."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..fields import Field
from ..layers import NAME, PLACE_MARKS, Layer
from ..text import figure, tr
from .base import Analysis, Facilities, Service
from .shared_fields import AREA_KM2, LENGTH, PEOPLE, REASON, ROAD, TRIP_TIME, WALK, cause

MOST_BANDS = 10

_FACILITY = Field("facility", "text", "Facility")
_MINUTES = Field("minutes", "real", "Within", "The limit of its band.", unit="min")
_REACHED = Field("people", "int", "People reached", "Counted by their own trips, not by the polygon.")


def _answer(summary: Mapping[str, Any]) -> str:
    time = tr("{n:g} min", n=summary["bands"][-1]["minutes"])
    if summary["people_reached"] is None:
        return tr("{km} km of roads are within {time}.", km=figure(summary["road_km"]), time=time)
    text = tr("All {reached:,} people are within {time}.")
    if summary["people_outside"]:
        text = tr("{reached:,} people are within {time}, and {outside:,} are not.")
    return text.format(reached=summary["people_reached"], time=time, outside=summary["people_outside"])


COVERAGE = Analysis(
    name="coverage",
    asks="What is within so many minutes?",
    topic="reach",
    also_marked=lambda options: ("casualties" if options["people"] == "casualties" else "evacuees",),
    answer=_answer,
    routes=("reached",),
    served=("people_reached",),
    order=70,
    optimises=False,
    service=Service(
        "people", "name", "facility", "time_min", "people", only=("cause", (None,)), left=("people", "name")
    ),
    facilities=Facilities("facilities", "people"),
    title="Areas within reach",
    question="Which roads, land and people are within so many minutes of a hospital, a shelter or another mark?",
    inputs={},
    optional_inputs={"evacuees": ("name", "people"), "casualties": ("name", "count")},
    own_parameters=(
        Field(
            "from_layer", "layer", "Facilities", "The marks to measure from.", default="hospitals", choices=PLACE_MARKS
        ),
        Field("minutes", "text", "Minutes", "A limit for each band, such as 2.5, 5, 10.", default="5,10,15"),
        Field(
            "direction",
            "choice",
            "Trips go",
            "outward: from the facility, as an ambulance drives. inward: to it. One-way streets make them differ.",
            default="outward",
            choices=("outward", "inward"),
        ),
        Field(
            "people",
            "choice",
            "People to count",
            "auto: the evacuees, or the casualties if there are none.",
            default="auto",
            choices=("auto", "casualties", "evacuees", "none"),
        ),
        Field(
            "areas",
            "choice",
            "Areas",
            "merged: one for each band. own: also each facility's own, which may overlap.",
            default="merged",
            choices=("merged", "own"),
        ),
        Field(
            "margin_m",
            "real",
            "Land beside a road",
            "How far an area extends from a reached road. It changes no count of people.",
            unit="m",
            default=50.0,
            minimum=10,
            maximum=2000,
            advanced=True,
        ),
    ),
    own_outputs=(
        Layer(
            "facilities",
            "Point",
            "Facilities",
            (
                NAME,
                Field("people", "int", "People nearest to it", "Within the last band."),
                Field("road_km", "real", "Roads nearest to it", "Within the last band.", unit="km"),
                WALK,
            ),
        ),
        Layer(
            "people",
            "Point",
            "People by band",
            (NAME, PEOPLE, _MINUTES, TRIP_TIME, _FACILITY, REASON, cause("too_far", "cut_off", "no_road", "left_out")),
        ),
        Layer("own_areas", "MultiPolygon", "Each facility's areas", (_FACILITY, _MINUTES, _REACHED, AREA_KM2)),
        Layer(
            "reached",
            "LineString",
            "Roads reached",
            (
                _MINUTES,
                _FACILITY,
                ROAD,
                Field("from_min", "real", "From", unit="min"),
                Field("to_min", "real", "To", unit="min"),
                LENGTH,
            ),
        ),
        Layer(
            "areas",
            "MultiPolygon",
            "Areas reached",
            (
                _MINUTES,
                _REACHED,
                Field("people_in_band", "int", "Of them in no earlier band"),
                Field("people_outside", "int", "People outside"),
                Field("road_km", "real", "Roads", unit="km"),
                AREA_KM2,
            ),
        ),
    ),
    figures=(
        Field("people_layer", "text", "People counted"),
        Field("people_within", "text", "People reached"),
        Field("people_reached", "int", "People within the last band"),
        Field("people_outside", "int", "People outside it"),
        Field("road_km", "real", "Roads reached", unit="km"),
        AREA_KM2,
    ),
    caveat="Times leave out traffic and the time to set off. The roads are exact; the areas only show the land beside "
    "them, and know nothing of walls or water.",
)
