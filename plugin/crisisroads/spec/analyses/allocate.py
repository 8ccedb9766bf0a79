"""Casualties to hospitals."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ..fields import Field
from ..layers import NAME, SEVERITY, Layer
from ..needs import Need, Setup
from ..text import figure, minutes, tr
from ..triage import by_grade
from .base import Analysis, Facilities, Service
from .shared_fields import (
    LONGEST_TRIP,
    MAX_MIN,
    MEAN_TRIP,
    PEOPLE,
    REASON,
    SENT,
    TOTAL_TRAVEL,
    TRIP_FIELDS,
    WALK,
    cause,
)

_TRAVEL = (
    MEAN_TRIP,
    LONGEST_TRIP,
    TOTAL_TRAVEL,
)


def _by_grade(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    lines = []
    for grade, rows in by_grade(summary.get("by_severity", ())):
        sent, left, person_min = (sum(row[key] for row in rows) for key in ("assigned", "unassigned", "person_min"))
        text = tr("{sent:,} sent, {left:,} without a bed", sent=sent, left=left)
        if sent:
            mean, longest = figure(person_min / sent), figure(max(row["longest_min"] or 0.0 for row in rows))
            text = tr("{people}; mean {mean} min, longest {longest}", people=text, mean=mean, longest=longest)
        lines.append((grade.title, text))
    return lines


def _needs(setup: Setup) -> Iterator[Need]:
    return setup.values("hospitals", "capacity", instead="default_capacity")


def _answer(summary: Mapping[str, Any]) -> str:
    sent, left, longest = summary["assigned"], summary["unassigned"], minutes(summary["longest_min"])
    if not left:
        return tr("All {sent:,} casualties get a bed, none more than {time} away.", sent=sent, time=longest)
    text = tr("{sent:,} casualties get a bed, none more than {time} away, and {left:,} get none.")
    return text.format(sent=sent, time=longest, left=left)


ALLOCATE = Analysis(
    name="allocate",
    asks="Which hospital takes each casualty?",
    topic="hurt",
    needs=_needs,
    answer=_answer,
    leads_to="dispatch",
    caveat="Each casualty has a vehicle at once, and the roads are empty. The times are those of the trips alone.",
    routes=("routes",),
    served=("assigned",),
    order=10,
    service=Service("routes", "casualty", "hospital", "time_min", "people", left=("unassigned", "name")),
    facilities=Facilities("hospitals", "load"),
    title="Send casualties to hospitals",
    question="Who goes to which hospital, and by which road? Places as many as beds and roads allow, "
    "the most severe first, with the least travel.",
    inputs={
        "casualties": ("name", "count", "severity"),
        "hospitals": ("name", "capacity", "max_severity", "status"),
    },
    own_parameters=(
        MAX_MIN,
        Field(
            "default_capacity",
            "int",
            "Beds where not given",
            "Empty: a hospital without a number of beds is left out and listed.",
        ),
        Field(
            "severe_nearest",
            "bool",
            "Shortest trips for the most severe",
            "Travel is made least for the most severe first, then for the next. As many get a bed either way. "
            "Otherwise the total of all trips is made least.",
            default=True,
            since=2,
        ),
        Field(
            "method",
            "choice",
            "Method",
            "exact: quicker, and proven best. genetic: a published search, kept for comparison.",
            default="exact",
            choices=("exact", "genetic"),
            advanced=True,
        ),
    ),
    own_outputs=(
        Layer(
            "hospitals",
            "Point",
            "Hospital loads",
            (NAME, SENT, Field("capacity", "int", "Beds"), MEAN_TRIP, WALK),
        ),
        Layer(
            "unassigned",
            "Point",
            "People without a bed",
            (
                NAME,
                PEOPLE,
                REASON,
                SEVERITY,
                cause("full", "too_far", "cut_off", "no_road", "severity", "no_hospital", "left_out"),
            ),
        ),
        Layer(
            "routes",
            "LineString",
            "Routes",
            (Field("casualty", "text", "From"), Field("hospital", "text", "To"), PEOPLE, *TRIP_FIELDS, SEVERITY),
        ),
        Layer(
            "severities",
            None,
            "By severity",
            (SEVERITY, Field("assigned", "int", "Sent"), Field("unassigned", "int", "People without a bed"), *_TRAVEL),
            since=2,
        ),
    ),
    details=_by_grade,
    figures=(
        Field("assigned", "int", "People sent to a hospital"),
        Field("unassigned", "int", "People without a bed"),
        *_TRAVEL,
    ),
)
