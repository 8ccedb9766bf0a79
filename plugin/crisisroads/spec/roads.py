"""What a road source can tell, and what is assumed where it is silent."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from .fields import Field
from .layers import ROADS
from .text import tr

# Assumptions: walking at 1.2 m/s, one person a second for each metre of width, and widths where none is given.
WALK_MS = 1.2
WALK_M_PER_MIN = WALK_MS * 60
WALKERS_PER_M_HOUR = 3600
FOOTWAY_WIDTH_M, STREET_WIDTH_M = 2.0, 5.0
FALLBACK_CLASS = "unclassified"
FERRY = "ferry"  # the class of a ferry's links
MOST_LANE_VPH = 2000  # a capacity with no lanes stated has the fewest lanes that carry it at this flow
DIRECTIONS = ("forward", "backward", "both")


@dataclass(frozen=True)
class RoadClass:
    """Defaults for one class of road."""

    speed_kmh: float
    lane_vph: float


# Speeds follow OSRM's car profile. Capacities are saturation flows, with no allowance for junctions: a queue discharges
# a car each 1.73 s plus the time to cover 7.5 m, as in SUMO's mesoscopic model, which is 0.9 of the capacity. Those of
# service roads and living streets are assumed to be lower.
ROAD_CLASSES = {
    "motorway": RoadClass(90, 2000),
    "motorway_link": RoadClass(45, 1700),
    "trunk": RoadClass(85, 2000),
    "trunk_link": RoadClass(40, 1600),
    "primary": RoadClass(65, 1750),
    "primary_link": RoadClass(30, 1550),
    "secondary": RoadClass(55, 1650),
    "secondary_link": RoadClass(25, 1450),
    "tertiary": RoadClass(40, 1500),
    "tertiary_link": RoadClass(20, 1300),
    "unclassified": RoadClass(25, 1300),
    "residential": RoadClass(25, 1300),
    "service": RoadClass(15, 900),
    "living_street": RoadClass(10, 900),
}


# The defaults of formats 1 and 2, where they differ. They made an allowance for junctions.
_FORMER_LANE_VPH = {
    **dict.fromkeys(("motorway_link", "trunk_link", "primary", "primary_link"), 1500),
    **{"secondary": 1000, "secondary_link": 750, "service": 300, "living_street": 300},
    **dict.fromkeys(("tertiary", "tertiary_link", "unclassified", "residential"), 600),
}
SATURATION_FLOWS = "saturation_flows"  # true in the report of an import with today's defaults


def _level_names(*sides: str) -> tuple[str, ...]:
    kinds = ("elev", "elevation", "zlev", "zlevel", "level", "grade_separation")
    return tuple(f"{side}_{kind}" for side in sides for kind in kinds)


SOURCE_FIELDS = (
    replace(ROADS.field("name"), aliases=("fullname", "street", "streetname", "roadname", "nombre")),
    replace(ROADS.field("highway"), aliases=("fclass", "link_type", "road_type", "class", "type")),
    replace(
        ROADS.field("oneway"), aliases=("direction", "dir_travel", "trafdir", "dir", "directionality", "trafficdir")
    ),
    Field(
        "speed_kmh",
        "real",
        "Speed",
        unit="km/h",
        aliases=("maxspeed", "speed", "speed_kph", "speed_limit", "kmh"),
    ),
    Field("speed_mph", "real", "Speed in miles an hour", aliases=("mph",), advanced=True),
    Field("lanes", "real", "Lanes", "Both directions together.", aliases=("num_lanes", "n_lanes")),
    # A bare “Length” or “Capacity” column has no known unit, so these labels must not match one.
    replace(ROADS.field("length_m"), label="Link length"),
    replace(ROADS.field("time_min"), label="Link time", aliases=("minutes",)),
    replace(ROADS.field("capacity_vph"), label="Link capacity"),
    *(
        replace(field, advanced=True)
        for field in (
            replace(ROADS.field("time_back_min"), label="Link time backward"),
            ROADS.field("fail_prob"),
            ROADS.field("modes"),
            ROADS.field("from_node"),
            ROADS.field("to_node"),
            ROADS.field("capacity_back_vph"),
            ROADS.field("width_m"),
            ROADS.field("bridge"),
            ROADS.field("tunnel"),
            ROADS.field("layer"),
            ROADS.field("access"),
            ROADS.field("ford"),
            ROADS.field("roundabout"),
            Field("junction", "text", "Junction kind", "A roundabout is one-way."),
            Field("lanes_forward", "real", "Lanes forward"),
            Field("lanes_backward", "real", "Lanes backward"),
            Field("speed_back", "real", "Speed backward", "In the unit of the other speed."),
            Field("from_level", "int", "Level at the start", aliases=_level_names("f", "from", "start")),
            Field("to_level", "int", "Level at the end", aliases=_level_names("t", "to", "end")),
            replace(ROADS.field("max_height_m"), aliases=("clearance", "vertical_clearance", "height_restriction")),
            replace(ROADS.field("max_width_m"), aliases=("width_restriction",)),
            replace(ROADS.field("max_weight_t"), aliases=("load_limit", "max_load", "weight_restriction")),
            replace(
                ROADS.field("closed_when"),
                aliases=("seasonal_closure", "closure_period", "motor_vehicle:conditional", "access:conditional"),
            ),
        )
    ),
)

RADIUS_KM = Field(
    "radius_km",
    "real",
    "Radius around the place",
    "In place of its outline, or for a town that has none.",
    unit="km",
    minimum=0.1,
    maximum=50,
)
AFRESH = Field("afresh", "bool", "Download afresh", "Renews the downloads that are kept.")
JOIN_M = Field(
    "join_m",
    "real",
    "Join ends within",
    "A line's end this close to another line is joined to it.",
    unit="m",
    default=1.0,
    maximum=100,
)
JOIN_CROSSINGS = Field(
    "join_crossings",
    "bool",
    "Join lines that cross",
    "For drawings whose streets cross without a shared vertex. Bridges and tunnels stay apart.",
    default=False,
)


def lanes_from_capacity(report: Mapping[str, Any], highway: str | None, capacity_vph: float) -> int:
    """Work back the lanes of one direction of a road that has none stored, given the report of the plan's import."""
    lane_vph = (
        report.get("defaults", {}).get(highway if highway in ROAD_CLASSES else FALLBACK_CLASS, {}).get("lane_vph")
    )
    # Formats 1 and 2 gave each direction half of an odd number of lanes.
    if lane_vph and "capacity_vph" not in report.get("fields", {}) and 2 * capacity_vph % lane_vph == 0:
        return max(int(capacity_vph // lane_vph), 1)
    return max(math.ceil(capacity_vph / MOST_LANE_VPH), 1)


def lane_capacities_to_keep(report: Mapping[str, Any]) -> dict[str, float]:
    """Return the lane capacities of an earlier import, by class, without those that were only its format's defaults."""
    former = {} if report.get(SATURATION_FLOWS) else _FORMER_LANE_VPH
    used = {name: values["lane_vph"] for name, values in report.get("defaults", {}).items()}
    return {name: vph for name, vph in used.items() if name in ROAD_CLASSES and vph != former.get(name)}


def lack_of_rules(info: Mapping[str, Any]) -> str:
    """Say what a plan misses if format 1 imported it from OpenStreetMap; otherwise nothing."""
    if "sample" in info or "OpenStreetMap" not in info.get("credit", "") or "rules" in info.get("import", {}):
        return ""
    return tr(
        "These roads were imported without private roads, barriers and turn bans, so routes ignore them. Import "
        "the roads again; the marks can be kept."
    )


def describe_import(report: Mapping[str, Any]) -> list[str]:
    """Put an import report into words, a line each. Its warnings come separately."""
    lines = [
        tr("{source}: {links:,} links, {nodes:,} junctions, {length_km:,.0f} km.", **report),
        tr(
            "{drive_links:,} links can be driven, {oneway_links:,} of them one way; {walk_links:,} can be walked.",
            **report,
        ),
    ]
    if report.get("data_date"):
        text = tr("OpenStreetMap's data of {date}.")
        if report.get("reused"):
            text = tr("OpenStreetMap's data of {date}, kept from an earlier download. Download afresh for today's.")
        lines.append(text.format(date=report["data_date"]))
    if report["parts"] == 1:
        lines.append(tr("The roads are all connected."))
    if report["joined"]:
        lines.append(
            tr(
                "Joined within {within_m:g} m: {ends:,} ends, {sides:,} sides, {crossings:,} crossings.",
                **report["joined"],
            )
        )
    if report["fields"]:
        mapping = ", ".join(f"{field}={column}" for field, column in report["fields"].items())
        lines.append(tr("Columns used: {mapping}.", mapping=mapping))
    if unset := [one["column"] for one in report.get("filters", ()) if all(value["kept"] for value in one["values"])]:
        lines.append(tr("Rows can also be chosen by: {columns}.", columns=", ".join(unset)))
    if any(report["defaulted"].values()):
        defaults = ", ".join(
            "{} {speed_kmh:g}/{lane_vph:g}".format(name, **values) for name, values in report["defaults"].items()
        )
        lines.append(tr("Defaults, in km/h and vehicles an hour a lane: {defaults}.", defaults=defaults))
    lines += _describe_rules(report.get("rules", {}))
    if report["places"]:
        places = ", ".join(f"{count:,} {layer}" for layer, count in report["places"].items())
        lines.append(tr("OpenStreetMap offers {places}.", places=places))
    if report.get("water"):
        counts = {"river": 0, "shore": 0, **report["water"]}
        lines.append(tr("Water that stops a walk: {river:,} river lines and {shore:,} shore lines.", **counts))
    return lines


def _describe_rules(rules: Mapping[str, Any]) -> list[str]:
    titles = {
        "emergency_only": tr("links closed to cars"),
        "destination_only": tr("links for access only"),
        "barriers": tr("barriers"),
        "impassable": tr("impassable ways"),
        "destroyed": tr("ways that are destroyed or not built"),
        "damaged": tr("slightly damaged ways, left open"),
        "size_limits": tr("links with a height, width or weight limit"),
        "closed_at_times": tr("links closed at times"),
        "fords": tr("fords"),
        "ferries": tr("ferries"),
        "signals": tr("traffic signals"),
        "turn_restrictions": tr("turn restrictions"),
    }
    found = ", ".join(f"{rules[key]:,} {title}" for key, title in titles.items() if rules.get(key))
    unread = "; ".join(f"{n:,} {reason}" for reason, n in rules.get("unread_restrictions", {}).items())
    return [
        *([tr("For drivers: {counts}.", counts=found)] if found else []),
        *([tr("Turn restrictions not read: {counts}.", counts=unread)] if unread else []),
    ]
