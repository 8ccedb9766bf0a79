"""The options and the result columns that several analyses have."""

from ..fields import Field

MAX_MIN = Field("max_min", "real", "Longest trip allowed", "Empty: no limit.", unit="min", maximum=1_000_000)
PERSONS_PER_VEHICLE = Field(
    "persons_per_vehicle", "real", "People in a vehicle", "An assumption.", default=2.0, minimum=0.1, maximum=200
)
CAPACITY_FACTOR = Field(
    "capacity_factor",
    "real",
    "Share of road capacity",
    "Measured evacuations sustain about 600 vehicles an hour a lane, far less than a main road's usual capacity.",
    default=1.0,
    minimum=0.01,
    maximum=1,
    advanced=True,
)

PEOPLE = Field("people", "int", "People")
REASON = Field("reason", "text", "Reason")
ROAD = Field("road", "text", "Road")
ROAD_ID = Field("road_id", "int", "Road's feature id", advanced=True)
LENGTH = Field("length_m", "real", "Length", unit="m")
AREA_KM2 = Field("area_km2", "real", "Area", unit="km²")
FAIL_PROB = Field("fail_prob", "real", "Chance of failure")
SENT = Field("load", "int", "Sent")
ROOM = Field("capacity", "int", "Room")
WALK = Field("walk_m", "real", "Walk from the road", unit="m")
SITE_STATE = Field("state", "choice", "State", choices=("chosen", "required", "not chosen"))
ORIGIN = Field("origin", "text", "From")
DESTINATION = Field("destination", "text", "To")
TO_SHELTER = Field("shelter", "text", "To")
VIA = Field("via", "text", "By way of")
FIRST_ARRIVAL = Field("first_min", "real", "First arrival", unit="min")
LAST_ARRIVAL = Field("last_min", "real", "Last arrival", unit="min")
MEAN_TRIP = Field("mean_min", "real", "Mean trip", unit="min")
LONGEST_TRIP = Field("longest_min", "real", "Longest trip", unit="min")
TOTAL_TRAVEL = Field("person_min", "real", "Total travel", unit="person-min")
TRIP_TIME = Field("time_min", "real", "Time", "With the walk to and from the road.", unit="min")
TRIP_LENGTH = Field("length_m", "real", "Length", "With the walk to and from the road.", unit="m")
TRIP_FIELDS = (
    TRIP_TIME,
    TRIP_LENGTH,
    Field("walk_m", "real", "Walk", "Off the road, at both ends together.", unit="m"),
)


def cause(*codes: str) -> Field:
    """Declare the column that gives scripts a code for each row's `REASON`."""
    return Field("cause", "choice", "Cause", choices=codes, advanced=True)
