"""The areas to which evacuation orders are broadcast."""

from __future__ import annotations

from ..fields import Field
from ..layers import NAME, Layer

AREAS = Layer(
    "areas",
    "MultiPolygon",
    "Areas and their orders",
    (
        NAME,
        Field("order", "text", "Order", "One sentence to broadcast."),
        Field("wave", "text", "Wave", "A sets off first."),
        Field("from_min", "real", "Leave from", unit="min"),
        Field("shelter", "text", "To"),
        Field("people", "int", "People"),
        Field("caught", "int", "Caught by a zone"),
        Field("last_min", "real", "Last arrival", unit="min"),
        Field("order_by_min", "real", "Order by minute", "Later, a zone catches some of them. Empty: no hurry."),
        Field("via", "text", "By way of"),
        Field("bounds", "text", "Bounded by", "The main roads and water along its boundary."),
        Field("streets", "text", "Streets", "All of the area's named streets."),
    ),
    since=3,
)
