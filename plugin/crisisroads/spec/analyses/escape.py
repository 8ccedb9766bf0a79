"""Getting out before the hazard arrives."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ..fields import Field
from ..layers import NAME, Layer
from ..needs import Need, Setup
from ..text import figure, minutes, tr
from .base import READY_MIN, Analysis, Chart, Facilities, Service
from .shared_fields import AREA_KM2, LENGTH, PEOPLE, REASON, ROAD, ROOM, SITE_STATE, cause

_CAUGHT = Field("caught", "int", "Caught")
_EXIT = Field("exit", "text", "Way out")
_ARRIVES = Field("arrives_min", "real", "Hazard arrives", "Empty in an area to leave.", unit="min")
_TIME = Field("time_min", "real", "To safety", "By the way shown. Empty: there is none.", unit="min")
_LATEST = Field("latest_min", "real", "Leave by", "Empty: no deadline, or no way. Below 0: too late.", unit="min")
_PACE = Field(
    "pace_ms", "real", "Least pace", "On foot, by the way shown. Empty: none is needed or enough.", unit="m/s"
)
_KM = Field("street_km", "real", "Streets that lead here", unit="km")
_ASSEMBLY = Field("assembly", "text", "Assembly point", "The nearest shelter by safe roads.")
_ONWARD = Field("assembly_min", "real", "On to it", unit="min")
_GROUND = Field(
    "ground",
    "choice",
    "Safe ground",
    "surrounded: the zones will cut it off, so it is the last resort. isolated: no safe road of the plan joins it to "
    "the rest, but it may go on beyond them. refuge: a shelter or a site.",
    choices=("open", "isolated", "surrounded", "refuge"),
)


def _needs(setup: Setup) -> Iterator[Need]:
    yield from setup.layer("hazards", tr("Draw the zone that people must leave."))
    if setup.options["choose"]:
        yield from setup.layer("evacuees", tr("Choosing refuges needs evacuee points."))
        yield from setup.layer("sites", tr("Choosing refuges needs candidate sites."))


def _answer(summary: Mapping[str, Any]) -> str:
    """Say who gets out, and then who is not as safe as that sounds."""
    notes = {
        "no_known_way": tr("For {n:,} of them, the only way out in time leads to ground that the data does not cover."),
        "on_surrounded": tr("{n:,} get only as far as ground that the zones will cut off."),
        "on_unknown": tr("{n:,} more live where the hazard's raster does not reach."),
    }
    if summary.get("no_known_way") == summary["caught"]:
        notes["no_known_way"] = tr("Their only way out in time leads to ground that the data does not cover.")
    said = [text.format(n=summary[key]) for key, text in notes.items() if summary.get(key)]
    return " ".join([_who_gets_out(summary), *said])


def _who_gets_out(summary: Mapping[str, Any]) -> str:
    if summary["caught"] and summary.get("no_known_way"):
        text = tr(
            "{caught:,} of the {all:,} people in danger reach no safe ground if they set off at minute {ready:g}."
        )
    elif summary["caught"]:
        text = tr("{caught:,} of the {all:,} people in danger are caught if they set off at minute {ready:g}.")
    elif summary["in_danger"] and summary["has_deadlines"]:
        text = tr("Setting off at minute {ready:g}, all {all:,} people in danger get out in time.")
    elif summary["caught_km"] or summary["longest_min"] is None:
        text = tr("Of {km} km of streets in danger, {caught_km} km have no way out in time.")
    else:
        text = tr("From every street in danger, safe ground is at most {time} away.")
    return text.format(
        ready=summary["options"]["ready_min"],
        caught=summary["caught"],
        all=summary["in_danger"],
        km=figure(summary["danger_km"]),
        caught_km=figure(summary["caught_km"]),
        time=minutes(summary["longest_min"] or 0),
    )


ESCAPE = Analysis(
    name="escape",
    asks="Who gets out before it arrives?",
    topic="leave",
    needs=_needs,
    also_marked=lambda options: ("hazards", "evacuees", "sites" if options["choose"] else "shelters"),
    answer=_answer,
    leads_to="evacuate",
    order=25,
    title="Escape a hazard",
    question="Who gets out of the zones before they close, by which way, and where would a refuge save the rest? "
    "It needs only roads and a zone.",
    caveat="Everyone sets off at the same minute, knows the way and keeps the pace. There is no crowding, no slope "
    "and no time to climb a refuge. Ground outside the zones counts as safe, unless it lies beyond an edge of the "
    "data that they reach.",
    defaults={"mode": "walk", "vehicle": "car"},
    routes=("streets", "routes"),
    service=Service("routes", "name", "exit", "time_min", "people", left=("evacuees", "name")),
    facilities=Facilities("exits", "people", ("used", (1,))),
    inputs={},
    optional_inputs={
        "evacuees": ("name", "people"),
        "shelters": ("name", "capacity", "status"),
        "sites": ("name", "capacity", "status"),
    },
    own_parameters=(
        READY_MIN,
        Field(
            "choose",
            "int",
            "Refuges to choose",
            "At most so many candidate sites become refuges. Required ones count among them. Empty: none.",
            minimum=1,
        ),
        Field(
            "avoid_surrounded",
            "bool",
            "Avoid surrounded ground",
            "Ground that the zones will cut off is then not even a last resort, except at a shelter.",
            default=False,
            advanced=True,
        ),
    ),
    own_outputs=(
        Layer(
            "exits",
            "Point",
            "Ways out",
            (
                NAME,
                PEOPLE,
                _KM,
                _GROUND,
                _ASSEMBLY,
                _ONWARD,
                Field("used", "bool", "Used", "Whether anyone goes there.", advanced=True),
            ),
        ),
        Layer("shelters", "Point", "Assembly points", (NAME, ROOM, Field("refuge", "bool", "Inside a zone"))),
        Layer(
            "sites",
            "Point",
            "Sites for a refuge",
            (NAME, SITE_STATE, Field("saves_alone", "int", "Saves on its own"), PEOPLE, ROOM),
        ),
        Layer(
            "gains",
            None,
            "What each refuge buys",
            (
                Field("refuges", "int", "Refuges"),
                Field("saved", "int", "Saved"),
                Field("gain", "int", "More than with one fewer"),
                Field("bound", "int", "No choice saves more than"),
                _CAUGHT,
                Field("sites", "text", "Sites"),
            ),
        ),
        Layer(
            "evacuees",
            "Point",
            "People in danger",
            (
                NAME,
                PEOPLE,
                _CAUGHT,
                _ARRIVES,
                _LATEST,
                _TIME,
                _PACE,
                _EXIT,
                REASON,
                cause("too_late", "full", "cut_off", "left_out", "unknown"),
            ),
        ),
        Layer(
            "streets",
            "LineString",
            "Streets in danger",
            (
                Field("road", "text", "Road", "Each line is drawn the way to go, with the figures of its worst spot."),
                _ARRIVES,
                _LATEST,
                _TIME,
                _PACE,
                _EXIT,
                LENGTH,
            ),
        ),
        Layer(
            "routes",
            "LineString",
            "Escape routes",
            (NAME, _EXIT, PEOPLE, _LATEST, _TIME, LENGTH),
        ),
        Layer("onward", "LineString", "On to an assembly point", (_EXIT, _ASSEMBLY, _ONWARD)),
        Layer("surrounded", "LineString", "Safe but cut off", (ROAD, _GROUND)),
        Layer("areas", "MultiPolygon", "Area of each way out", (_EXIT, PEOPLE, _KM)),
        Layer("zone", "MultiPolygon", "Area to leave", (AREA_KM2,)),
        Layer("unknown", "MultiPolygon", "Unknown ground", (Field("road_km", "real", "Roads", unit="km"),), since=3),
    ),
    figures=(
        Field("in_danger", "int", "People in danger"),
        Field("caught", "int", "People caught"),
        Field("no_known_way", "int", "Of them, with a way only to unknown ground"),
        Field("on_unknown", "int", "People who live on unknown ground"),
        Field("refuges", "text", "Refuges chosen"),
        Field("saved", "int", "Saved by them"),
        Field("saved_bound", "int", "No choice saves more than"),
        Field("all_by_min", "real", "All get out if they set off by minute"),
        Field("on_surrounded", "int", "People who end on surrounded ground"),
        Field("longest_min", "real", "Longest way to safety", unit="min"),
        Field("danger_km", "real", "Streets in danger", unit="km"),
        Field("caught_km", "real", "Streets with no escape in time", unit="km"),
    ),
    chart=Chart(
        "curves",
        "caught_by_delay",
        Field("minute", "real", "Setting off at", unit="min"),
        (Field("caught", "int", "People caught"), Field("without", "int", "Without the chosen refuges")),
    ),
)
EXITS, SHELTERS, SITES, GAINS, EVACUEES, STREETS, ROUTES, ONWARD, SURROUNDED, AREAS, ZONE, UNKNOWN = ESCAPE.own_outputs
