"""The areas to which evacuation orders are broadcast."""

from __future__ import annotations

from ..fields import Field
from ..layers import NAME, Layer
from .shared_fields import LAST_ARRIVAL, PEOPLE, TO_SHELTER, VIA

AREAS = Layer(
    "areas",
    "MultiPolygon",
    "Areas and their orders",
    (
        NAME,
        Field("order", "text", "Order", "One sentence to broadcast."),
        Field("wave", "text", "Wave", "A sets off first."),
        Field("from_min", "real", "Leave from", unit="min"),
        TO_SHELTER,
        PEOPLE,
        Field("caught", "int", "Caught by a zone"),
        LAST_ARRIVAL,
        Field("order_by_min", "real", "Order by minute", "Later, a zone catches some of them. Empty: no hurry."),
        VIA,
        Field("bounds", "text", "Bounded by", "The main roads and water along its boundary."),
        Field("streets", "text", "Streets", "All of the area's named streets."),
    ),
    since=3,
)
