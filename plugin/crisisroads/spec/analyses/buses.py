"""The part of an evacuation that fetches those without a car. Its layers are those of `dispatch`."""

from __future__ import annotations

from dataclasses import replace

from ..fields import Field
from ..layers import SEATS, SEVERITY, Layer
from ..vehicles import BUS_SIZE_PARAMETERS
from . import dispatch


def _for_buses(layer: Layer, name: str, title: str) -> Layer:
    kept = (item for item in layer.fields if item != SEVERITY)
    fields = tuple(replace(item, label="Room left for the buses") if item.name == "capacity" else item for item in kept)
    return replace(layer, name=name, title=title, fields=fields, since=3)


BUS_PARAMETERS = (
    replace(
        dispatch.NO_CAR_PERCENT, help="Buses fetch them. For points with no count of their own. Empty: none.", since=3
    ),
    Field(
        "buses",
        "int",
        "Buses",
        "Empty: those entered at sites and shelters, or else as few as finish about when the cars do.",
        minimum=1,
        maximum=dispatch.MOST_VEHICLES,
        since=3,
    ),
    replace(
        SEATS,
        label="Seats in a bus",
        help="Where its base gives none.",
        default=dispatch.USUAL_SEATS["evacuees"],
        advanced=True,
        since=3,
    ),
    *BUS_SIZE_PARAMETERS,
)
BUS_INPUTS = {name: dispatch.DISPATCH.optional_inputs[name] for name in ("shelters", "sites")}
DROPOFFS = _for_buses(dispatch.DESTINATIONS, "dropoffs", "Where the buses unload")
BUS_TRIPS = _for_buses(dispatch.TRIPS, "bus_trips", "Each bus's trips")
PICKUPS = _for_buses(dispatch.POINTS, "pickups", "Pick-up points")
BUS_ROUTES = _for_buses(dispatch.ROUTES, "bus_routes", "Who goes where by bus")
BUSES = _for_buses(dispatch.VEHICLES, "buses", "Buses")
BUS_LAYERS = (DROPOFFS, BUS_TRIPS, PICKUPS, BUS_ROUTES, BUSES)
# By the name of each, the layer of a dispatch that it stands for.
DISPATCH_LAYERS = {
    DROPOFFS.name: dispatch.DESTINATIONS,
    BUS_TRIPS.name: dispatch.TRIPS,
    PICKUPS.name: dispatch.POINTS,
    BUS_ROUTES.name: dispatch.ROUTES,
    BUSES.name: dispatch.VEHICLES,
}
BUS_CAUSES = ("too_few", "no_vehicle")  # why people are left, besides the causes that drivers have
BUS_FIGURES = (
    Field("no_car", "int", "People without a car", since=3),
    Field("by_bus", "int", "Of them, fetched by bus", since=3),
    Field("buses", "int", "Buses in use", since=3),
    Field("last_bus_min", "real", "Last arrival by bus", unit="min", since=3),
)
