"""Which shelters to open."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ..fields import Field
from ..layers import NAME, Layer
from ..needs import Need, Setup
from ..text import listing, minutes, tr
from .base import Analysis, Facilities
from .shared_fields import CAPACITY_FACTOR, FAIL_PROB, PERSONS_PER_VEHICLE, ROAD, ROAD_ID, WALK

_CAPACITY = Field("capacity_per_hour", "real", "Capacity", "After damage and any loss.", unit="people/h")


def _needs(setup: Setup) -> Iterator[Need]:
    doubts = ("failed_links", "capacity_loss", "loss_by_road")
    if setup.options["model"] == "robust" and all(setup.options[name] in (None, False) for name in doubts):
        yield Need(tr("Say what may go wrong with the roads."), options=doubts)


def _details(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    lines = [(tr("Chosen, but not needed"), listing(summary["not_needed"]))] if summary.get("not_needed") else []
    if summary.get("head_count"):
        text = tr("ask “Who leaves when, and by which road?” and set “Shelters to open”. That counts people and room.")
        lines.append((tr("To choose for your {n:,} people", n=summary["head_count"]), text))
    return lines


def _answer(summary: Mapping[str, Any]) -> str:
    if summary.get("people_per_hour") is not None:
        text = tr("Open {names}: the roads can bring {n:,.0f} people an hour there.")
        return text.format(names=summary["opened"], n=summary["people_per_hour"])
    text = tr("Open {names}: the roads can bring {n:,.0f} people there within {time}.")
    return text.format(names=summary["opened"], n=summary["people"], time=minutes(summary["options"]["horizon_min"]))


SHELTERS = Analysis(
    name="shelters",
    asks="Which shelters can fill fastest?",
    topic="leave",
    needs=_needs,
    answer=_answer,
    details=_details,
    leads_to="evacuate",
    routes=("flows",),
    served=("people", "people_per_hour"),
    defaults={"vehicle": "car"},
    order=20,
    facilities=Facilities("shelters", "intake", ("state", ("chosen", "required"))),
    title="Choose shelters to open",
    question="Which shelters should open, so that the roads carry the most people into them? "
    "Shows the traffic, and the roads that hold it back.",
    caveat="This is what the roads allow, not a schedule: evacuee points never run out of people and shelters never "
    "fill, so the traffic may all come from the nearest points.",
    inputs={"evacuees": ("name", "people"), "shelters": ("name", "capacity", "status")},
    own_parameters=(
        Field("choose", "int", "Shelters to open", "Required shelters count among them.", default=1, minimum=1),
        Field(
            "model",
            "choice",
            "Aim",
            "static: the most people an hour. over-time: the most people in shelter within the time available. "
            "robust: the most who still arrive in that time if roads lose capacity or fail.",
            default="static",
            choices=("static", "over-time", "robust"),
        ),
        Field(
            "horizon_min",
            "real",
            "Time available",
            "Only people who arrive by then count. “Most people an hour” takes no time.",
            unit="min",
            default=60.0,
            minimum=0.1,
            maximum=10_080,
        ),
        PERSONS_PER_VEHICLE,
        Field(
            "failed_links",
            "int",
            "Roads that may fail",
            "If roads may fail: any this many links with a chance of failure may be lost, each whole and both ways.",
            maximum=1000,
            advanced=True,
        ),
        Field(
            "capacity_loss",
            "real",
            "Share of capacity at risk",
            "If roads may fail: 0.3 means that every road may lose up to 30% of its capacity.",
            maximum=1,
            advanced=True,
        ),
        Field(
            "loss_by_road",
            "bool",
            "Loss by chance of failure",
            "If roads may fail: each road may lose the share of its capacity that its chance of failure gives.",
            default=False,
            advanced=True,
        ),
        CAPACITY_FACTOR,
        Field(
            "method",
            "choice",
            "Method",
            "branch-and-bound: the quickest exact one. repeat: slow, and exact too. greedy: adds the best shelter "
            "each time. "
            "affine: a published robust model for very small networks.",
            default="branch-and-bound",
            choices=("branch-and-bound", "repeat", "greedy", "affine"),
            advanced=True,
        ),
        Field(
            "guaranteed_share",
            "real",
            "Share of all capacity that remains",
            "For the affine model: the capacity of all roads over all time steps adds up to at least this share of "
            "the usual. "
            "Empty: every road may be at its lowest all the time.",
            maximum=1,
            advanced=True,
        ),
        Field(
            "step_min",
            "real",
            "Time step",
            "For the affine model: travel times are rounded up to whole steps.",
            unit="min",
            default=1.0,
            minimum=0.01,
            maximum=10_080,
            advanced=True,
        ),
    ),
    own_outputs=(
        Layer(
            "shelters",
            "Point",
            "Shelters chosen",
            (
                NAME,
                Field("state", "choice", "Choice", choices=("chosen", "required", "not chosen")),
                Field("needed", "bool", "Needed", "No: the others take as many without it.", since=2),
                Field(
                    "intake", "real", "Intake", "People an hour, or people within the time available, as the aim says."
                ),
                Field(
                    "would_add",
                    "real",
                    "Would add",
                    "The gain from opening this one too, in the unit of the intake. "
                    "With failed roads it is the gain under the failures shown, so the sure gain may be less.",
                ),
                Field("capacity", "int", "Room", unit="people"),
                Field("full_min", "real", "Time to fill", "From the first arrival, at the full rate.", unit="min"),
                WALK,
            ),
        ),
        Layer(
            "failures",
            "LineString",
            "Worst failures",
            (ROAD, FAIL_PROB, ROAD_ID),
        ),
        Layer(
            "bottlenecks",
            "LineString",
            "Bottlenecks",
            (
                ROAD,
                _CAPACITY,
                Field(
                    "limit_share",
                    "real",
                    "Share of the limit",
                    "The part of the total that this road accounts for. The shares add up to 1.",
                ),
                Field(
                    "binding_share",
                    "real",
                    "Share of the time",
                    "For how much of the time available it holds traffic back. Little: a slower way round exists.",
                    advanced=True,
                ),
                ROAD_ID,
            ),
        ),
        Layer(
            "flows",
            "LineString",
            "Traffic",
            (
                ROAD,
                Field("people_per_hour", "real", "Flow", "In the direction of the line.", unit="people/h"),
                _CAPACITY,
                Field("length_m", "real", "Length", unit="m", advanced=True),
                Field("from_m", "real", "Mean distance covered before it", unit="m", advanced=True),
                ROAD_ID,
            ),
        ),
    ),
    figures=(
        Field("opened", "text", "Open"),
        Field("people_per_hour", "real", "People an hour into shelter"),
        Field("people", "real", "People in shelter in time"),
        Field("mean_trip_min", "real", "Mean trip", unit="min"),
        Field("people_without_failures", "real", "If no road fails"),
        Field("people_at_floor", "real", "With every road at its lowest, as on the map"),
        Field("ub1", "real", "At most, with every shelter open"),
        Field("ub2", "real", "At most, with their entrances widened too"),
    ),
)
