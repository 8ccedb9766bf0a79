"""The damaged network on its own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..fields import Field
from ..layers import NAME, Layer
from ..text import figure, tr
from .base import Analysis
from .shared_fields import FAIL_PROB, LENGTH


def _answer(summary: Mapping[str, Any]) -> str:
    text = tr("Zones close {closed} km of roads, and a further {cut_off} km are open but cut off.")
    if not summary["closed_km"]:
        text = tr("No road is cut off from the rest of the town.")
        if summary["cut_off_km"]:
            text = tr("{cut_off} km of roads are open, but cut off from the rest of the town.")
    text = text.format(closed=figure(summary["closed_km"]), cut_off=figure(summary["cut_off_km"]))
    if summary.get("one_direction_km"):
        text += " " + tr("{km} km are closed in one direction.", km=figure(summary["one_direction_km"]))
    return text


DAMAGE = Analysis(
    name="damage",
    asks="What is closed, and what is cut off?",
    also_marked=lambda _: ("blocked", "closures", "hazards"),
    answer=_answer,
    leads_to="priorities",
    caveat="Only the damage that is marked counts. Every other road is taken as open.",
    routes=(),
    order=85,
    title="Show the damaged network",
    question="Which roads are closed, slowed or at risk, and which are cut off from the rest of the town?",
    inputs={},
    own_parameters=(),
    own_outputs=(
        Layer("cut_off", "LineString", "Roads cut off", (NAME, LENGTH)),
        Layer("at_risk", "LineString", "Roads that may fail", (NAME, FAIL_PROB)),
    ),
    figures=(
        Field("blocks", "int", "Blocks"),
        Field("closed_km", "real", "Closed by zones", unit="km"),
        Field("one_direction_km", "real", "Closed in one direction", unit="km", since=3),
        Field("slowed_km", "real", "Slowed or narrowed", unit="km"),
        Field("cut_off_km", "real", "Open but cut off", unit="km"),
        Field("expected_failures", "real", "Failures to expect"),
    ),
    optimises=False,
)
