"""Relief centres under uncertain demand."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..fields import Field
from ..layers import NAME, Layer
from ..text import tr
from .base import LEVEL, PLAN, Analysis, Chart, Facilities, Service
from .shared_fields import MAX_MIN, REASON, TRIP_FIELDS, cause

_SITE, _TYPE = Field("site", "text", "Site"), Field("type", "text", "Type")
_DEMAND = Field("demand", "real", "Demand", unit="packages")
_UNMET = Field("unmet", "real", "Unmet", unit="packages")
_COST = Field("cost", "real", "Cost", "Building, stock, expected transport and any charges. A budget limits this.")
_COVERAGE = Field("coverage_pct", "real", "Expected demand met", unit="%")
_OUT_OF_REACH = ("left_out", "no_road", "cut_off", "too_far")


def _answer(summary: Mapping[str, Any]) -> str:
    text = tr("These centres, {n:,} in all, meet {share:.0f}% of the expected demand for a cost of {cost:,.0f}.")
    share = math.floor(summary["coverage_pct"] + 1e-6)  # 99.6 is not all
    return text.format(n=summary["centre_count"], share=share, cost=summary["cost"])


RELIEF = Analysis(
    name="relief",
    asks="Where should supplies be stocked?",
    topic="place",
    answer=_answer,
    routes=("assignments",),
    served=("coverage_pct",),
    order=50,
    service=Service("assignments", "point", "site", "time_min", "packages", outward=True, left=("unmet", "name")),
    facilities=Facilities("centres", "stock", name="site"),
    title="Place relief centres",
    question="Where to build relief centres, of which type and with how much stock, before the size of the event is "
    "known? Give a coverage or a budget, or neither to see what each further sum buys.",
    inputs={
        "casualties": ("name", "count"),
        "sites": ("name", "status"),
        "centre_types": ("name", "speed_kmh", "max_stock", "fixed_cost", "stock_cost", "km_cost"),
        "demand_levels": ("name", "probability", "factor"),
    },
    own_parameters=(
        replace(MAX_MIN, label="Longest delivery", help="At each type's own speed. Empty: no limit."),
        Field(
            "min_coverage",
            "real",
            "Share of demand to meet",
            "0.9 finds the cheapest solution that meets 90% of the expected demand.",
            unit="0 to 1",
            maximum=1,
        ),
        Field("budget", "real", "Or a budget", "Finds the solution that meets the most demand for this.", maximum=1e18),
        Field(
            "allow_unreached",
            "bool",
            "Points may be left out of reach",
            "Otherwise every point that some site can reach must have a centre in reach.",
            default=False,
            advanced=True,
        ),
        Field(
            "deviation_weight",
            "real",
            "Weight on steadiness",
            "Above 0, solutions whose cost and unmet demand vary less between the demand levels are preferred. "
            "Keep it at or below 0.5.",
            default=0.0,
            maximum=100,
            advanced=True,
        ),
        Field(
            "shortfall_cost",
            "real",
            "Price of a package beyond the stock",
            "Lets a centre give out more than its stock, at this price. Empty: it cannot.",
            maximum=1e15,
            advanced=True,
        ),
        Field(
            "plans",
            "int",
            "Solutions to compare",
            "With neither a share nor a budget: the most solutions on the chart.",
            default=7,
            minimum=2,
            maximum=21,
            advanced=True,
        ),
        Field(
            "good_enough",
            "real",
            "Stop this near the best",
            "0.02 stops once a solution is proven within 2% of the best. 0 goes on to the proof or the time limit.",
            unit="0 to 1",
            default=0.0,
            maximum=1,
            advanced=True,
        ),
    ),
    own_outputs=(
        Layer(
            "centres",
            "Point",
            "Relief centres",
            (
                _SITE,
                _TYPE,
                Field("stock", "real", "Stock", unit="packages"),
                Field("max_stock", "real", "Stock limit", unit="packages"),
                Field("shortfall", "real", "Most beyond the stock", "At the worst level.", unit="packages"),
                Field("cost", "real", "Building and stock cost"),
                Field("walk_m", "real", "Walk to the road", unit="m"),
                PLAN,
            ),
        ),
        Layer(
            "obstacles",
            "Point",
            "Points in the way",
            (NAME, REASON, cause(*_OUT_OF_REACH, "stock", "own_centre")),
        ),
        Layer(
            "unmet",
            "Point",
            "Unmet demand",
            (NAME, _UNMET, _DEMAND, REASON, cause(*_OUT_OF_REACH, "no_centre", "stock", "saving"), PLAN, LEVEL),
        ),
        Layer(
            "assignments",
            "LineString",
            "Deliveries",
            (
                replace(_SITE, label="From"),
                Field("point", "text", "To"),
                Field("packages", "real", "Packages"),
                _DEMAND,
                *TRIP_FIELDS,
                PLAN,
                LEVEL,
            ),
        ),
        Layer("reach", "MultiPolygon", "Areas of reach", (_SITE, _TYPE, PLAN)),
        Layer(
            "costs",
            None,
            "Cost by part",
            (
                Field("part", "text", "Part"),
                replace(_COST, help=""),
                Field("share_pct", "real", "Share", unit="%"),
                PLAN,
            ),
        ),
        Layer(
            "levels",
            None,
            "Coverage by level",
            (
                replace(NAME, label="Demand level"),
                replace(_COVERAGE, label="Met"),
                _DEMAND,
                _UNMET,
                Field("probability", "real", "Probability"),
                Field("shortfall", "real", "Beyond the stock", unit="packages"),
                Field("cost", "real", "Cost if it happens"),
                PLAN,
            ),
        ),
    ),
    figures=(
        _COST,
        _COVERAGE,
        Field("robust_coverage_pct", "real", "The same, less the weight on steadiness", unit="%"),
        Field("worst_coverage_pct", "real", "Demand met at the worst level", unit="%"),
        Field("centre_count", "int", "Centres"),
        Field("stock", "real", "Stock", unit="packages"),
        Field("most_coverage_pct", "real", "Most coverage found", unit="%"),
        Field("least_budget", "real", "Least budget found"),
    ),
    chart=Chart("front", "front", _COST, (_COVERAGE,)),
    caveat="Coverage is an average over the demand levels, and favours points that are cheap to serve: look at the "
    "worst level and at the unmet demand. Every centre is assumed to survive and to have enough vehicles.",
)
