"""The comparison of two results. It is a result in its own right, but no analysis of a plan."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .analyses import ANALYSES, Analysis
from .fields import Field
from .layers import NAME, SEVERITY, Layer
from .text import figure, tr

POINT_CHANGES = ("cut off", "fewer served", "slower", "quicker", "more served", "reached", "same", "added", "removed")


def _answer(summary: Mapping[str, Any]) -> str:
    compared, parts = ANALYSES[summary["compared"]], []
    titles = {field.name: field.title for field in compared.figures}
    for name in compared.leading:
        before, after = (figure(summary["figures"].get(name, {}).get(side)) for side in ("before", "after"))
        if before and after and before != after:
            parts.append(tr("{figure}: from {before} to {after}.", figure=titles[name], before=before, after=after))
    text = tr("From the earlier run to the later, {gain:,} points gain and {lose:,} lose.")
    return summary.get("verdict_text") or " ".join([*parts, text.format(gain=summary["gain"], lose=summary["lose"])])


COMPARISON = Analysis(
    name="compare",
    answer=_answer,
    title="Comparison of two results",
    question="What changed from one result to another: who gains, who loses, and whose facility is another?",
    inputs={},
    own_parameters=(),
    own_outputs=(
        Layer(
            "figures",
            None,
            "Key figures",
            (
                Field("figure", "text", "Figure"),
                Field("before", "real", "Before"),
                Field("after", "real", "After"),
                Field("difference", "real", "Change"),
            ),
        ),
        Layer(
            "points",
            "Point",
            "Who gains and who loses",
            (
                NAME,
                Field("change", "choice", "Change", choices=POINT_CHANGES),
                replace(SEVERITY, since=2),
                Field("change_min", "real", "Change in time", unit="min"),
                Field("before_min", "real", "Before", unit="min"),
                Field("after_min", "real", "After", unit="min"),
                Field("before_served", "real", "Served before"),
                Field("after_served", "real", "Served after"),
                Field("before_facility", "text", "Facility before"),
                Field("after_facility", "text", "Facility after"),
                Field("facility_changed", "int", "Facility changed", advanced=True),
            ),
        ),
        Layer(
            "facilities",
            "Point",
            "Facilities in use",
            (
                NAME,
                Field("change", "choice", "Change", choices=("opened", "dropped", "kept")),
                Field("before_load", "real", "Load before"),
                Field("after_load", "real", "Load after"),
            ),
        ),
    ),
    figures=(
        Field("before", "text", "Before"),
        Field("after", "text", "After"),
        Field("verdict_text", "text", "Overall", "For casualties: by beds, the most severe first, and then by travel."),
        Field("gain", "int", "Points that gain"),
        Field("lose", "int", "Points that lose"),
        Field("cut_off", "int", "Of those, no longer served"),
        Field("facility_changed", "int", "Points with another facility"),
    ),
    optimises=False,
)
RESULT_KINDS = {**ANALYSES, COMPARISON.name: COMPARISON}
