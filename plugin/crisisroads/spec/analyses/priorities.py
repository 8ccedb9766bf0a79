"""The roads that matter most to a plan."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..fields import Field
from ..layers import NAME, SEVERITY, Layer
from ..text import tr
from .base import Analysis
from .shared_fields import ROAD_ID
from .trials import ANALYSIS, CORES, HOLD, TRIED

_RANK = Field("rank", "int", "Rank", "By the measure, the most severe casualties first, and then by travel.")
_EFFECT = Field("effect", "text", "What it changes", since=2)
_SEVERITY = replace(
    SEVERITY, label="Severity that decides", help="The severity whose beds, or else trips, decide the rank.", since=2
)


def _answer(summary: Mapping[str, Any]) -> str:
    clear, protect = summary["first_to_clear"], summary["first_to_protect"]
    if clear and protect:
        return tr(
            "Clearing {clear} would help most, and losing {protect} would hurt most.", clear=clear, protect=protect
        )
    if clear:
        return tr("Clearing {clear} would help most.", clear=clear)
    if protect:
        return tr("Losing {protect} would hurt most.", protect=protect)
    return tr("Losing or clearing one road changes nothing, among those that were tried.")


PRIORITIES = Analysis(
    name="priorities",
    asks="Which road to clear or guard first?",
    answer=_answer,
    order=95,
    title="Roads to protect and to clear",
    question="Which roads would hurt a solution most if lost, and which would help most if cleared?",
    caveat="Each figure holds for that one change alone. After clearing a road, run again.",
    optimises=False,
    wraps=TRIED,
    inputs={},
    own_parameters=(
        ANALYSIS,
        Field("top", "int", "Roads to list", "In each ranking.", default=20, minimum=1),
        HOLD,
        CORES,
    ),
    own_outputs=(
        Layer(
            "clear",
            "MultiLineString",
            "Roads to clear",
            (
                _RANK,
                NAME,
                _EFFECT,
                Field("gain", "real", "Gain", "In the summary's measure."),
                _SEVERITY,
                Field("severity_gain", "real", "Gain for them", "Beds for casualties of that severity.", since=2),
                Field(
                    "travel_saved",
                    "real",
                    "Travel saved",
                    "The fall in total travel, in the analysis's own unit. It is negative where the total grows, "
                    "as it does by the trips of those who are newly served.",
                    advanced=True,
                ),
                Field(
                    "severity_travel_saved", "real", "Travel saved for them", unit="person-min", advanced=True, since=2
                ),
                Field("obstacles", "int", "To be cleared together"),
            ),
        ),
        Layer(
            "protect",
            "LineString",
            "Roads to protect",
            (
                _RANK,
                NAME,
                _EFFECT,
                Field("loss", "real", "Loss", "In the summary's measure."),
                _SEVERITY,
                Field("severity_loss", "real", "Loss for them", "Beds for casualties of that severity.", since=2),
                Field(
                    "travel_added",
                    "real",
                    "Travel added",
                    "The rise in total travel, in the analysis's own unit. It is negative where the total falls, "
                    "as it does by the trips of those who are no longer served.",
                    advanced=True,
                ),
                Field(
                    "severity_travel_added", "real", "Travel added for them", unit="person-min", advanced=True, since=2
                ),
                Field(
                    "estimated",
                    "bool",
                    "Estimated",
                    "The time limit left it untried. Its figures are those of the people that it alone leads to.",
                    since=2,
                ),
                ROAD_ID,
            ),
        ),
        Layer(
            "lifelines",
            "LineString",
            "Roads that alone lead to someone",
            (
                replace(_RANK, help="By how many it cuts off, the most severe casualties first."),
                NAME,
                replace(_SEVERITY, label="Most severe", help="Of those that it cuts off."),
                Field("cut_off", "real", "Cut off without it", "People, or for stations calls an hour."),
                Field("points", "int", "Points"),
                Field("leads_to", "text", "Leads to"),
                ROAD_ID,
            ),
            since=2,
        ),
    ),
    figures=(
        Field("measure", "text", "Gains and losses are in"),
        Field("first_to_clear", "text", "Clearing that helps most"),
        Field("first_to_protect", "text", "Road whose loss hurts most"),
        Field("tried", "int", "Changes tried"),
        Field("lifelines", "int", "Roads that alone lead to someone"),
    ),
)
