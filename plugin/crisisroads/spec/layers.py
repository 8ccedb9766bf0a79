"""The layers of a plan."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from .errors import InputError
from .fields import LARGEST_WHOLE, Field
from .text import tr
from .triage import MOST_SEVERE, UNGRADED

FORMAT_VERSION = 3
CRS = "EPSG:4326"
INFO_TABLE = "crisisroads_info"
ATTACHMENTS = "attachments"  # its key for what only products need, which can be very large
# The custom properties by which a QGIS project's layers are known again.
PLAN_LAYER = "crisisroads/plan_layer"
RESULT_LAYER = "crisisroads/result_layer"
IMPORTED_AREA = "area"  # the key, in an import's report, of the area that was asked for, as WKT in degrees
LEVEL_PREFIX = "count_"
OSM_SOURCE = "osm"  # in place of a file of marks: the places that the import found


@dataclass(frozen=True)
class Layer:
    """A layer of a plan or of a result."""

    name: str
    geometry: Literal["Point", "LineString", "MultiLineString", "MultiPolygon"] | None
    title: str
    fields: tuple[Field, ...]
    singular: str = ""
    since: int = 1  # the format that brought it; in an older file it reads as empty

    def field(self, name: str) -> Field:
        """Look a field up by name."""
        return {field.name: field for field in self.fields}[name]


NAME = Field("name", "text", "Name", aliases=("title", "label", "nombre", "nom", "نام"))
SCENARIO = Field("scenario", "text", "Scenario", "Empty: it holds in all scenarios.", advanced=True)
REPLACES = Field(
    "replaces",
    "int",
    "Replaces",
    "The common mark that this one stands in for in its scenario. With no geometry, it removes that mark there.",
    advanced=True,
    internal=True,
)
STATUS = Field(
    "status",
    "choice",
    "Status",
    "A closed facility is never used. A required one stays open when sites are chosen.",
    default="candidate",
    choices=("candidate", "required", "closed"),
    aliases=(
        *("operational_status", "operationa", "operating_status", "op_status", "shelter_status", "shelter_status_code"),
        *("facility_status", "functional_status", "functionality", "damage_gra", "estado", "statut"),
    ),
)
COUNT = Field(
    "count",
    "int",
    "People",
    "Casualties at this point.",
    default=1,
    aliases=("casualties", "injured", "victims"),
)
SEVERITY = Field(
    "severity",
    "int",
    "Severity",
    "Immediate (P1, red) is 3, delayed (P2, yellow) 2 and minor (P3, green) 1. A higher number gets a bed first.",
    default=UNGRADED,
    maximum=MOST_SEVERE,
    triage=True,
)
REFUGE = Field(
    "refuge", "bool", "Safe inside a zone", "A refuge, such as a tower or a hill. It is used even there.", since=2
)
EXTENT = Field(
    "extent",
    "choice",
    "Shuts",
    "street, or empty: every carriageway, lane and pavement of the street. link: only the nearest line.",
    default="street",
    choices=("street", "link"),
    since=2,
)
COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
DIRECTION = Field(
    "direction",
    "choice",
    "Direction closed",
    "Empty: both. One direction stops only vehicles. Along a line, the compass follows the line's overall course.",
    default="both",
    choices=("both", "as_drawn", *COMPASS),
    aliases=(
        "dir",
        "travel_direction",
        "direction_of_travel",
        "closed_direction",
        "sentido",
        "sens",
        "richtung",
        "جهت",
    ),
    since=3,
)
ESTIMATED_ROOM = Field(
    "estimated_room",
    "int",
    "Room as estimated",
    "While the room equals this, results say that it is only an estimate.",
    unit="people",
    advanced=True,
    since=2,
)
CROWD_FIELDS = (
    Field(
        "joins",
        "choice",
        "Joins the roads",
        "around, or empty: by all the streets around it. spot: only at the nearest spot.",
        default="around",
        choices=("around", "spot"),
        advanced=True,
        since=2,
    ),
    Field(
        "spread_m",
        "real",
        "Reaches out to",
        "How far its homes or grounds extend. Empty: worked out from its people or room.",
        unit="m",
        maximum=2000,
        advanced=True,
        since=2,
    ),
)

SEATS = Field(
    "seats",
    "int",
    "Seats in a vehicle",
    "The people that each of its vehicles carries at once.",
    minimum=1,
    maximum=10_000,
    aliases=("vehicle_seats", "seats_per_vehicle"),
    since=2,
)
OWN_VEHICLES = Field("vehicles", "int", "Vehicles", "Those that wait here to fetch people.", since=2)

ZONE_EFFECTS = (
    Field("closed", "bool", "Roads closed", "A zone with no value at all counts as closed."),
    Field("speed_factor", "real", "Speed factor", "Where roads stay open; 0.5 halves the speed.", maximum=1),
    Field("capacity_factor", "real", "Capacity factor", "Where roads stay open.", maximum=1),
    Field(
        "fail_per_km",
        "real",
        "Breaks expected in 1 km of road",
        "0.1 means one break in every 10 km, at unknown places.",
        maximum=1000,
        aliases=("Failures a kilometre",),
    ),
)
FROM_MIN = Field(
    "from_min",
    "real",
    "Arrives at minute",
    "The minute from which the zone acts. Empty: from the start.",
    maximum=1_000_000,
    aliases=("arrival_min", "arrival_minutes"),
    since=2,
)
MAX_KMH = Field(
    "max_kmh",
    "real",
    "Highest speed",
    "Where roads stay open, no vehicle is faster, as in shallow water. Walkers keep their pace.",
    unit="km/h",
    minimum=0.1,
    maximum=300,
    advanced=True,
    since=2,
)
# Every zone of a raster holds these, so that they go wherever the zone goes.
SOURCE_EXTENT = Field(
    "source_extent",
    "text",
    "Ground that its source covers",
    "A polygon as WKT, in degrees. Empty: the zone's outline is the hazard's own.",
    advanced=True,
    internal=True,
    since=3,
)
SOURCE_EDGE = Field(
    "source_edge",
    "text",
    "Edge of its source",
    "Lines as WKT, in degrees: where the source itself ends near the roads. They are only drawn.",
    advanced=True,
    internal=True,
    since=3,
)


class NumberOrText(Field):
    """A text that is read as a number where it is one, with either decimal mark."""

    def parse(self, value: Any) -> Any:
        """Return a number, any other text, or None. A text such as 1,200 is in doubt, and stays a text."""
        text = super().parse(value)
        is_number = re.fullmatch(r"-?\d*[.,]?\d+", text or "") and not re.fullmatch(r"[1-9]\d{0,2},\d{3}", text)
        return float(text.replace(",", ".")) if is_number else text


BUFFER_M = Field(
    "buffer_m", "real", "Widen by", "Makes a zone of a line, such as a fault.", unit="m", minimum=0.1, maximum=200_000
)
THRESHOLD = Field(
    "threshold", "real", "Value from", "Only the cells or polygons that reach this count.", minimum=-LARGEST_WHOLE
)
ZONE_THRESHOLD = NumberOrText(
    THRESHOLD.name,
    "text",
    THRESHOLD.label,
    "Only the ground that reaches this counts. It may have a unit, as in 30 cm. For polygons it may be a class, "
    "such as High or VII.",
)

ROADS = Layer(
    "roads",
    "LineString",
    "Roads",
    (
        Field("from_node", "int", "From junction", "Links meet where they name the same junction."),
        Field("to_node", "int", "To junction"),
        Field("oneway", "int", "One-way", "1: driven only as drawn. Walkers go both ways.", maximum=1),
        Field("length_m", "real", "Length", unit="m"),
        Field("time_min", "real", "Travel time", "Driving time; walking time on a footway.", unit="min"),
        Field("capacity_vph", "real", "Capacity", "In each direction.", unit="vehicles/h"),
        Field("fail_prob", "real", "Chance of failure", maximum=1),
        NAME,
        Field("highway", "text", "Road class"),
        Field("modes", "choice", "Open to", choices=("drive", "walk", "both")),
        Field("capacity_back_vph", "real", "Capacity backward", "Only where it differs.", unit="vehicles/h"),
        Field("width_m", "real", "Width", unit="m"),
        Field("bridge", "int", "Bridge", maximum=1),
        Field("tunnel", "int", "Tunnel", maximum=1),
        Field("part", "int", "Connected part", "At import; 1 is the largest."),
        Field("defaulted", "text", "Defaulted values", "What the source did not give: speed, lanes."),
        Field("layer", "int", "Level", "Lines on different levels cross without joining.", minimum=-99, since=2),
        Field("time_back_min", "real", "Travel time backward", "Only where it differs.", unit="min", since=2),
        Field(
            "access",
            "choice",
            "Who may drive",
            "public, or empty: all. destination: cars only at a trip's ends. emergency: no cars. barrier: no vehicle.",
            choices=("public", "destination", "emergency", "barrier"),
            since=2,
        ),
        Field("ford", "int", "Ford", maximum=1, since=2),
        Field("roundabout", "int", "Roundabout", maximum=1, since=2),
        Field("class_kmh", "real", "Speed of its class", "Where the source gave no speed.", unit="km/h", since=2),
        Field("lanes_forward", "int", "Lanes forward", "Saving a change scales the capacity.", minimum=1, since=3),
        Field("lanes_backward", "int", "Lanes backward", "Empty on a one-way road.", since=3),
        Field("max_height_m", "real", "Height limit", "Closed to higher vehicles.", unit="m", since=3),
        Field("max_width_m", "real", "Width limit", "Closed to wider vehicles.", unit="m", since=3),
        Field("max_weight_t", "real", "Weight limit", "Closed to heavier vehicles.", unit="t", since=3),
        Field("closed_when", "text", "Closed at times", "When it cannot be driven, such as Nov-Apr.", since=3),
    ),
)


def _marks(
    name: str,
    title: str,
    singular: str,
    *fields: Field,
    geometry: Literal["Point", "MultiLineString", "MultiPolygon"] | None = "Point",
    since: int = 1,
    names: tuple[str, ...] = ("facility_name",),
) -> Layer:
    own_name = replace(NAME, aliases=(*NAME.aliases, singular, f"{singular} name", *names))
    return Layer(name, geometry, title, (own_name, *fields, SCENARIO, REPLACES), singular, since)


WATER_KIND = Field(
    "edge",
    "choice",
    "Kind of line",
    "river, or empty: no walk crosses it. shore: the water lies on its right, and no walk goes into it.",
    default="river",
    choices=("river", "shore"),
    since=2,
)
TURN_RULE = Field(
    "rule",
    "choice",
    "This turn is",
    "The line leads from one road into another. banned, or empty: for all vehicles. free: an imported ban is lifted.",
    default="banned",
    choices=("banned", "free"),
    since=2,
)

_BEDS = ("available_beds", "beds_available", "beds_free", "beds", "capacity_beds", "num_beds")
_ROOM = ("evacuation_capacity", "evac_cap", "capacity_persons", "shelter_capacity", "capacidad", "capacité", "ظرفیت")
_ROAD_NAMES = ("road_name", "road", "street_name", "street")
_DISTRICT_NAMES = (
    *("zone_name", "evac_zone", "evacuation_zone", "zone", "area_name", "neighbourhood", "neighborhood", "ward_name"),
    *("ward", "locality", "suburb", "namelsad", "shapename", "adm4_en", "adm3_en", "adm2_en", "zone_id", "محله"),
)

_MARKS = (
    _marks(
        "casualties",
        "Casualty points",
        "Casualty point",
        COUNT,
        SEVERITY,
        Field("calls_per_hour", "real", "Calls an hour", advanced=True),
    ),
    _marks(
        "hospitals",
        "Hospitals",
        "Hospital",
        Field("capacity", "int", "Free beds", "A hospital without this is left out.", aliases=_BEDS),
        Field(
            "max_severity",
            "int",
            "Highest severity taken",
            "It takes these casualties and all milder ones. Empty: any.",
            maximum=MOST_SEVERE,
            triage=True,
        ),
        STATUS,
        REFUGE,
        replace(OWN_VEHICLES, aliases=("ambulances",)),
        SEATS,
    ),
    _marks("blocked", "Blocked roads", "Block", EXTENT, DIRECTION, names=_ROAD_NAMES),
    _marks(
        "closures",
        "Closure lines",
        "Closure",
        EXTENT,
        DIRECTION,
        geometry="MultiLineString",
        since=2,
        names=_ROAD_NAMES,
    ),
    _marks(
        "evacuees",
        "Evacuee points",
        "Evacuee point",
        Field(
            "people",
            "int",
            "People",
            aliases=("population", "pop", "evacuees", "total_population", "pop_total", "población"),
        ),
        *CROWD_FIELDS,
        Field(
            "no_car",
            "int",
            "Of them, without a car",
            "Those whom a bus must fetch.",
            aliases=("without_car", "carless"),
            advanced=True,
            since=2,
        ),
    ),
    _marks(
        "shelters",
        "Shelters",
        "Shelter",
        Field("capacity", "int", "Room", unit="people", aliases=_ROOM),
        STATUS,
        REFUGE,
        *CROWD_FIELDS,
        ESTIMATED_ROOM,
        replace(OWN_VEHICLES, aliases=("buses",), advanced=True),
        replace(SEATS, advanced=True),
    ),
    _marks(
        "sites",
        "Candidate sites",
        "Site",
        STATUS,
        Field("capacity", "int", "Capacity", "The most people it can serve. Empty: no limit.", unit="people"),
        Field("vehicles", "int", "Vehicles"),
        Field("efficiency", "real", "Efficiency", "1 is a fully working fleet.", minimum=0.001, maximum=1),
        REFUGE,
        SEATS,
    ),
    _marks("cleared", "Roads kept open", "Open road"),
    _marks(
        "hazards",
        "Hazard zones",
        "Hazard zone",
        *ZONE_EFFECTS,
        FROM_MIN,
        MAX_KMH,
        SOURCE_EXTENT,
        SOURCE_EDGE,
        geometry="MultiPolygon",
    ),
    _marks("water", "Water", "Water", WATER_KIND, geometry="MultiLineString", since=2),
    _marks("districts", "Districts", "District", geometry="MultiPolygon", since=3, names=_DISTRICT_NAMES),
    _marks("turns", "Turns", "Turn", TURN_RULE, geometry="MultiLineString", since=2),
    _marks(
        "centre_types",
        "Centre types",
        "Centre type",
        Field("speed_kmh", "real", "Speed", unit="km/h", minimum=0.1, maximum=1000),
        Field("max_stock", "real", "Stock limit"),
        Field("fixed_cost", "real", "Fixed cost", maximum=1e15),
        Field("stock_cost", "real", "Cost a package", maximum=1e15),
        Field("km_cost", "real", "Cost a package-kilometre", maximum=1e15),
        geometry=None,
    ),
    _marks(
        "demand_levels",
        "Demand levels",
        "Demand level",
        Field("probability", "real", "Probability", maximum=1),
        Field(
            "factor", "real", "Multiple of count", "Used where a point has no count_<level> of its own.", maximum=1000
        ),
        geometry=None,
    ),
)
MARKS = {layer.name: layer for layer in _MARKS}
POINT_MARKS = tuple(layer.name for layer in _MARKS if layer.geometry == "Point")
PLACE_MARKS = tuple(name for name in POINT_MARKS if name not in ("blocked", "cleared"))
FACILITIES = ("hospitals", "shelters", "sites")
# Lines and areas, in the order in which they are drawn.
SHAPE_MARKS = ("turns", "closures", "hazards", "water", "districts")

# Examples to start the tables from, in the order of their fields. The figures are invented.
STARTING_ROWS = {
    "centre_types": (("Depot", 30, 10_000, 20_000, 4, 0.4), ("Post", 15, 3000, 7000, 5, 0.6)),
    "demand_levels": (("Light", 0.3, 0.5), ("Expected", 0.5, 1), ("Heavy", 0.2, 2)),
}

# The columns that place the rows of a table that has no geometry.
LOCATION_FIELDS = (
    Field("lon", "real", "Longitude", aliases=("long", "lng", "longitud", "lon_dd", "طول جغرافیایی")),
    Field("lat", "real", "Latitude", aliases=("latitud", "lat_dd", "عرض جغرافیایی")),
    Field("x", "real", "X", aliases=("easting", "east", "xcoord", "coord_x", "point_x", "utm_x"), advanced=True),
    Field(
        "y",
        "real",
        "Y",
        aliases=("northing", "north", "ycoord", "coord_y", "point_y", "utm_y"),
        advanced=True,
    ),
    Field("wkt", "text", "Geometry as WKT", aliases=("geometry", "geom", "the_geom"), advanced=True),
)

OSM_PLACES = Layer(
    "osm_places",
    "Point",
    "Places in OpenStreetMap",
    (
        NAME,
        Field("kind", "text", "Kind", "hospital, school, stadium, park, fire_station or ambulance_station."),
        Field("layer", "text", "Offered as"),
        Field("capacity", "int", "Beds", "All of a hospital's beds, not the free ones."),
        Field("area_m2", "real", "Area", "Of its outline. Empty for a point.", unit="m²", since=2),
        Field("district", "text", "District", "The town, suburb or village that it lies in or near.", since=2),
        Field("street", "text", "Nearest street", since=2),
        Field("estimate", "int", "Estimated room", "Of a shelter, worked out from its area.", unit="people", since=2),
    ),
)
OSM_WATER = Layer("osm_water", "MultiLineString", "Rivers, lakes and coast", (NAME, WATER_KIND), since=2)
OSM_TURNS = Layer(
    "osm_turns",
    "LineString",
    "Banned turns",
    (
        Field("links", "text", "Links", "The roads' feature ids in the order of travel; negative if driven backward."),
        Field("cars_only", "bool", "Emergency vehicles may turn"),
        Field("osm_id", "text", "Relation in OpenStreetMap"),
    ),
    since=2,
)
CELL_M = Field(
    "cell_m",
    "real",
    "One point for every",
    "The side of a grid's cells.",
    unit="m",
    default=500.0,
    minimum=20,
    maximum=50_000,
)
POPULATION = Layer("population", "MultiPolygon", "Population", (NAME, Field("people", "int", "People")))


def compass_vector(direction: str | None) -> tuple[float, float]:
    """Return the unit vector, east and north, of a `DIRECTION`. It is zero for one that is no compass point."""
    if direction not in COMPASS:
        return 0.0, 0.0
    bearing = 2 * math.pi * COMPASS.index(direction) / len(COMPASS)
    return math.sin(bearing), math.cos(bearing)


def any_points(name: str) -> Layer:
    """Declare named points that are no particular kind of mark, such as the origins of a matrix."""
    return _marks(name, name.capitalize(), "Point")


def level_field(column: str) -> Field:
    """Declare the casualties' `count_<level>` column for one demand level."""
    return Field(column, "real", column, advanced=True)


def require_plan(info: Mapping[str, Any], path: object) -> None:
    """Stop unless these are the facts of a plan that this version can read."""
    if info.get("kind") != "plan" or not isinstance(info.get("format_version"), int):
        raise InputError(tr("{path} is not a Crisis Roads plan. Import roads to make one.", path=path))
    if info["format_version"] > FORMAT_VERSION:
        raise InputError(
            tr(
                "{path} comes from a newer Crisis Roads (format {theirs}; this one reads up to {ours}). "
                "Update the plugin to open it.",
                path=path,
                theirs=info["format_version"],
                ours=FORMAT_VERSION,
            )
        )
