"""How large each kind of vehicle is taken to be. The figures are assumptions, on the large side of what is usual."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from .fields import Field

LORRY_BAN_T = 3.5  # off a bridge, a weight limit from here up keeps lorries out of a street, and is no test of strength


class VehicleSize(NamedTuple):
    """A vehicle fits a limit that it does not exceed. One that `is_exempt` also passes lorry bans."""

    height_m: float = 0.0
    width_m: float = 0.0
    weight_t: float = 0.0
    is_exempt: bool = False


USUAL_SIZES = {"car": VehicleSize(1.6, 1.8, 1.8), "emergency": VehicleSize(2.9, 2.2, 4.5, is_exempt=True)}
VAN_SEATS = 8
# By the most seats of each: a van, a minibus and a midibus. All larger ones are a `BUS`.
BUSES = {VAN_SEATS: VehicleSize(2.4, 2.0, 3.5), 22: VehicleSize(2.9, 2.2, 5.5), 35: VehicleSize(3.2, 2.4, 13)}
BUS = VehicleSize(3.6, 2.55, 18)

_HEIGHT = Field(
    "vehicle_height_m",
    "real",
    "Vehicle height",
    "Roads with a lower limit are not used. Empty: as is usual for the vehicle and its seats. 0 fits everywhere.",
    unit="m",
    maximum=10,
    advanced=True,
    since=3,
)
SIZE_PARAMETERS = (
    _HEIGHT,
    replace(_HEIGHT, name="vehicle_width_m", label="Vehicle width"),
    replace(_HEIGHT, name="vehicle_weight_t", label="Vehicle weight", unit="t", maximum=200),
)
BUS_SIZE_PARAMETERS = tuple(
    replace(item, name=item.name.replace("vehicle", "bus"), label=label)
    for item, label in zip(SIZE_PARAMETERS, ("Bus height", "Bus width", "Bus weight"))
)


def vehicle_size(options: Mapping[str, Any], seats: int = 0) -> VehicleSize:
    """Return the size of a run's vehicles, given the most seats that one of them has. Walkers have none."""
    if options["mode"] == "walk":
        return VehicleSize()
    usual = USUAL_SIZES[options["vehicle"]]
    if seats > VAN_SEATS or (options.get("carry") == "evacuees" and options["vehicle"] != "car"):
        usual = next((size for most, size in BUSES.items() if seats <= most), BUS)
    given = [options[item.name] for item in SIZE_PARAMETERS]
    height_m, width_m, weight_t = (usual[i] if own is None else own for i, own in enumerate(given))
    return VehicleSize(height_m, width_m, weight_t, usual.is_exempt and given[-1] is None)
