"""Capacities, read from the plan's own tables and the run's options.

This repeats on purpose what the analyses work out for their solvers, so that a slip there cannot pass its own check.
Only the layout of the network is taken over: which stretch of which link an arc is, and which way it runs.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...spec.roads import FOOTWAY_WIDTH_M, STREET_WIDTH_M, WALKERS_PER_M_HOUR
from ...spec.text import tr
from ..arrays import Bools, Floats, Ints, Objects
from ..network.graph import Network
from ..network.snapping import SAME_SPOT_M
from ..shapes import as_area, inner_points, repaired
from ..storage.plan import Plan
from . import require

ON_BORDER_M = SAME_SPOT_M / 10  # a road this close to a zone runs along its border, and is inside


def check_posed(given: Floats | Ints, planned: Floats | Ints) -> None:
    """Check the capacities that a solver was given. One that is too low breaks no rule, but makes its proof void."""
    require(np.isclose(given, planned, rtol=1e-9, atol=1e-6), tr("a capacity differs from the plan's"))


class Capacities:
    """What roads and facilities can take. Marks come in the order of their layer in the run's scenario."""

    def __init__(self, plan: Plan, options: Mapping[str, Any]) -> None:
        self._plan, self._options = plan, options

    def room(self, layer: str) -> Floats:
        """Return the hospitals' free beds, or the shelters' room."""
        return self._capacity(layer, self._options["default_capacity"] or 0)

    def sites(self) -> Floats:
        """Return the most people that each candidate site can serve."""
        if self._options["ignore_capacity"]:
            return np.full(len(self._marks("sites")), np.inf)
        return self._capacity("sites", np.inf)

    def stock(self) -> Floats:
        """Return the stock limit of each type of centre."""
        return read_numbers(self._marks("centre_types"), "max_stock", np.inf)

    def fleets(self) -> tuple[Ints, Floats]:
        """Return each site's vehicles, and their efficiency."""
        sites = self._marks("sites")
        vehicles = read_numbers(sites, "vehicles", self._options["vehicles"] or 0)
        return vehicles.astype(np.int64), read_numbers(sites, "efficiency", 1)

    def roads(self, network: Network) -> Floats:
        """Return the people an hour of each arc, without contraflow. The wrong way of a one-way street has none."""
        table, options, arcs = self._plan.roads.table, self._options, network.arcs
        if options["mode"] == "walk":
            usual_m = np.where(table["modes"] == "walk", FOOTWAY_WIDTH_M, STREET_WIDTH_M)
            along = against = read_numbers(table, "width_m", usual_m) * WALKERS_PER_M_HOUR
        else:
            vehicles = read_numbers(table, "capacity_vph", 0)
            back = read_numbers(table, "capacity_back_vph", vehicles) * (read_numbers(table, "oneway", 0) == 0)
            along, against = vehicles * options["persons_per_vehicle"], back * options["persons_per_vehicle"]
        factor = np.ones(len(network.pieces.link))
        np.minimum.at(factor, *self._in_zones(network, "capacity_factor", 1))
        link = network.pieces.link[arcs.piece]
        people: Floats = np.where(arcs.backward, against[link], along[link]) * factor[arcs.piece] * arcs.lanes
        shared = np.bincount(2 * arcs.piece + arcs.backward, arcs.lanes * ~network.is_connector[arcs.piece])
        require(shared <= 1 + 1e-9, tr("a capacity differs from the plan's"))
        return network.with_wide_connectors(people * float(options["capacity_factor"]))

    def offered(self, network: Network) -> Bools:
        """Tell which arcs lie on a road that is offered for contraflow."""
        ids = [int(fid) for fid in (self._options["contraflow"] or "").split(",") if fid]
        is_offered = self._plan.roads.table.index.isin(ids)[network.pieces.link] & ~network.is_connector
        return is_offered[network.arcs.piece]

    def sure_share(self, network: Network) -> Floats:
        """Return the share of each arc's capacity that is left after the losses that a choice of shelters allows for.

        With `loss_by_road`, a stretch that can fail loses at least its whole link's chance of failing.
        """
        table, pieces, piece = self._plan.roads.table, network.pieces, network.arcs.piece
        share = np.full(len(pieces.link), 1.0 - (self._options["capacity_loss"] or 0))
        if self._options["loss_by_road"]:
            km = read_numbers(table, "length_m", 0)[pieces.link] * (pieces.end - pieces.start) / 1000
            failures = np.bincount(*self._in_zones(network, "fail_per_km", 0), len(km)) * km
            own = read_numbers(table, "fail_prob", 0)
            survives = (1 - own) * np.exp(-np.bincount(pieces.link, failures, len(own)))
            prone = (own[pieces.link] + failures > 0) & ~network.is_connector
            share = np.minimum(share, np.where(prone, survives[pieces.link], 1))
        return share[piece]

    def _marks(self, layer: str) -> pd.DataFrame:
        return self._plan.held(layer, self._options["scenario"])[0]

    def _capacity(self, layer: str, unknown: float) -> Floats:
        """Read a capacity. A negative one is unknown, and a closed facility has none."""
        table = self._marks(layer)
        stated = read_numbers(table, "capacity", -1)
        closed = [str(status).strip().lower() == "closed" for status in table["status"].tolist()]
        return np.where(closed, 0.0, np.where(stated < 0, unknown, stated))

    def _zones(self, effect: str, harmless: float) -> tuple[Objects, Floats]:
        """Return the zones with this effect, in the roads' metres, and their values."""
        zones = self._marks("hazards")
        value, drawn = read_numbers(zones, effect, harmless), zones.geometry.to_numpy()
        acts = (value != harmless) & (np.abs(inner_points(drawn)) <= (180, 90)).all(axis=1)
        areas = np.array([as_area(shape) for shape in drawn[acts]], dtype=object)
        return repaired(shapely.transform(areas, self._plan.roads.projection)), value[acts]

    def _in_zones(self, network: Network, effect: str, harmless: float) -> tuple[Ints, Floats]:
        """List each piece once for every zone with this effect that holds its middle, with the zone's value."""
        roads, pieces = self._plan.roads, network.pieces
        if (read_numbers(self._marks("hazards"), effect, harmless) == harmless).all():
            return np.empty(0, dtype=np.int64), np.empty(0)
        areas, value = self._zones(effect, harmless)
        near = np.flatnonzero(np.isin(pieces.link, roads.tree.query(areas)[1]))
        middle = (pieces.start[near] + pieces.end[near]) / 2
        spots = shapely.line_interpolate_point(roads.shapes[pieces.link[near]], middle, normalized=True)
        zone, spot = shapely.STRtree(spots).query(areas, predicate="dwithin", distance=ON_BORDER_M)
        return near[spot], value[zone]


def read_numbers(table: pd.DataFrame, field: str, empty: float | Floats) -> Floats:
    """Read a column, with `empty` where it has no value. Another program may have stored its numbers as text."""
    column = table[field]
    if pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
    else:
        values = np.array([float(str(cell).strip() or "nan") for cell in column.to_numpy(dtype=object, na_value="")])
    return np.where(np.isnan(values), empty, values)
