"""Ambulance stations and routes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ..fields import Field
from ..layers import NAME, Layer
from ..needs import Need, Setup
from ..text import figure, tr
from .base import PLAN, Analysis, Chart, Facilities, Service
from .shared_fields import TRIP_FIELDS

METHODS = ("auto", "exact", "nsga2", "moica")
MOST_VEHICLES = 500

_CALLS = Field("calls_per_hour", "real", "Calls an hour")
_STATION = Field("station", "text", "Station")
_LOST = Field("lost_percent", "real", "Calls lost", unit="%")
_ROAD = Field("lost_road_percent", "real", "Lost to a failed road", unit="%")
_BUSY = Field("lost_busy_percent", "real", "Lost for want of a free vehicle", unit="%")
_MEAN = Field("mean_min", "real", "Mean response", "Travel time, lengthened where efficiency is below 1.", unit="min")


def _needs(setup: Setup) -> Iterator[Need]:
    if not any(row.get("status") == "required" for row in setup.marks("sites")):
        yield from setup.option("stations", tr("Say how many stations to open."))
    yield from setup.values("sites", "vehicles", instead="vehicles", of_all=True)
    yield from setup.values("casualties", "calls_per_hour", instead="period_h", of_all=True)


def _answer(summary: Mapping[str, Any]) -> str:
    text = tr("With these stations an ambulance takes {mean} min on average, and {lost}% of calls get none.")
    return text.format(mean=figure(summary["mean_min"]), lost=figure(summary["lost_percent"]))


STATIONS = Analysis(
    name="stations",
    asks="Where should ambulances wait?",
    topic="place",
    needs=_needs,
    answer=_answer,
    routes=("routes",),
    order=40,
    service=Service(
        "routes", "casualty", "station", "time_min", "calls_per_hour", outward=True, left=("casualties", "name")
    ),
    facilities=Facilities("sites", "calls_per_hour"),
    title="Place ambulance stations",
    question="Where should ambulances wait, and which roads should they take, when roads may fail and vehicles may be "
    "busy? Gives a range of solutions, from the fewest lost calls to the quickest response.",
    caveat="A call is lost if its one route fails or its own station has no free vehicle. The model knows no detours, "
    "no waiting and no help from other stations.",
    inputs={
        "casualties": ("name", "calls_per_hour", "count"),
        "sites": ("name", "status", "vehicles", "efficiency"),
    },
    own_parameters=(
        Field("stations", "int", "Stations", "Required sites included. Empty: the required sites alone.", minimum=1),
        Field(
            "vehicles",
            "int",
            "Vehicles at a station",
            "For sites that have no number of their own.",
            minimum=1,
            maximum=MOST_VEHICLES,
        ),
        Field(
            "service_min",
            "real",
            "Time a call takes",
            "From leaving the station until the vehicle is free again. An assumption.",
            unit="min",
            default=60.0,
            minimum=0.001,
            maximum=100_000,
        ),
        Field(
            "period_h",
            "real",
            "Casualties call within",
            "For points with no calls an hour: each person is one call, spread over this period.",
            unit="h",
            minimum=0.01,
            maximum=100_000,
        ),
        Field(
            "method",
            "choice",
            "Method",
            "auto: proven where that is quick, and otherwise a search. exact: for small towns. "
            "The others are published searches, kept for comparison.",
            default="auto",
            choices=METHODS,
            advanced=True,
        ),
        Field(
            "compare",
            "bool",
            "Compare the methods",
            "Runs all four, each for at most a quarter of the time limit, and shows the best solutions of them all.",
            default=False,
            advanced=True,
        ),
        Field(
            "most_plans",
            "int",
            "Most solutions to draw",
            "Empty: 100, or fewer where there are over 100 points.",
            minimum=3,
            maximum=100_000,
            advanced=True,
        ),
    ),
    own_outputs=(
        Layer(
            "sites",
            "Point",
            "Stations",
            (
                NAME,
                _CALLS,
                Field("busy_percent", "real", "No vehicle free", unit="%"),
                Field("vehicles", "int", "Vehicles"),
                _MEAN,
                Field("points", "int", "Points served"),
                Field("efficiency", "real", "Efficiency"),
                Field("required", "bool", "Required", advanced=True),
                PLAN,
            ),
        ),
        Layer(
            "casualties",
            "Point",
            "Points and their stations",
            (
                NAME,
                _STATION,
                _CALLS,
                _LOST,
                _ROAD,
                _BUSY,
                Field("response_min", "real", "Response", _MEAN.help, unit="min"),
                Field("reason", "text", "Why it has no station"),
                PLAN,
            ),
        ),
        Layer(
            "routes",
            "LineString",
            "Routes",
            (
                _STATION,
                Field("casualty", "text", "To"),
                Field("passable_percent", "real", "Passable", unit="%"),
                _CALLS,
                *TRIP_FIELDS,
                PLAN,
            ),
        ),
        Layer(
            "comparison",
            None,
            "Comparison of methods",
            (
                Field("method", "text", "Method"),
                Field("plans", "int", "Solutions"),
                Field("joint_share", "real", "Share of the joint front", "Higher is better."),
                Field("ideal_distance", "real", "Distance to the ideal", "Lower is better."),
                Field("spacing", "real", "Spacing", "Lower is more even."),
                Field("spread", "real", "Spread", "Higher is wider."),
                Field("seconds", "real", "Time", unit="s"),
                Field("hypervolume", "real", "Hypervolume", "As a share of the joint front's. Higher is better."),
                Field("ended", "choice", "Ended", choices=("proven", "finished", "stopped")),
            ),
        ),
    ),
    figures=(
        _LOST,
        _ROAD,
        _BUSY,
        Field("lost_unreached_percent", "real", "Lost at points with no station", unit="%"),
        _MEAN,
        Field("longest_min", "real", "Longest response", unit="min"),
        Field("lost_floor_percent", "real", "No solution can lose less than", unit="%"),
        Field("mean_floor_min", "real", "No solution can be quicker than", unit="min"),
    ),
    chart=Chart("front", "front", _MEAN, (_LOST,)),
)
