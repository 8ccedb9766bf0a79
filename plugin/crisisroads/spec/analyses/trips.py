"""Declarations shared by the analyses that make trips."""

from ..fields import Field

MAX_MIN = Field("max_min", "real", "Longest trip allowed", "Empty: no limit.", unit="min", maximum=1_000_000)

TRIP_FIELDS = (
    Field("time_min", "real", "Time", "With the walk to and from the road.", unit="min"),
    Field("length_m", "real", "Length", "With the walk to and from the road.", unit="m"),
    Field("walk_m", "real", "Walk", "Off the road, at both ends together.", unit="m"),
)
