"""Declarations shared by the analyses in which road capacity counts."""

from ..fields import Field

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
