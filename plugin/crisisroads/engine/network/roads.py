"""A plan's roads as arrays, with the indexes that a warm worker keeps between runs."""

import copy
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, wraps
from typing import Any, Literal, TypeVar, TypeVarTuple

import geopandas as gpd
import numpy as np
import shapely

from ...spec.roads import FERRY, WALK_MS
from ...spec.vehicles import LORRY_BAN_T, VehicleSize, vehicle_size
from ..arrays import Bools, Floats, Ints, Objects, components, least_of_each, reachable, sums
from ..geometry import LocalProjection, Polylines
from .barriers import WaterLines

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")
Role = Literal["origin", "destination", "both"]

# A connected part is a network of its own, not a stray fragment, from either of these sizes on.
OWN_NETWORK_M = 3000
OWN_NETWORK_SHARE = 0.25
NARROW_SEARCH_M = 500  # a wider circle holds too many links to list
MOST_REMEMBERED = 100_000
MOST_VIEWS = 8
LIMITS = "max_height_m", "max_width_m", "max_weight_t"  # in the order of `VehicleSize`


@dataclass(frozen=True)
class Travel:
    """How a run travels. The fields are options of every analysis, or in the case of `size` follow from them."""

    mode: str
    vehicle: str = "emergency"
    walk_ms: float = WALK_MS
    traffic_factor: float = 1.0
    ferries: bool = False
    close_fords: bool = False
    size: VehicleSize = VehicleSize()  # noqa: RUF009  # a tuple

    @classmethod
    def of(cls, options: Mapping[str, Any], seats: int = 0) -> "Travel":
        """Pick the fields from a run's options. A fleet's size depends on the most `seats` that a vehicle has."""
        given = {item.name: options[item.name] for item in fields(cls) if item.name != "size"}
        return cls(**given, size=vehicle_size(options, seats))


def once_per_roads(work: Callable[["Roads", *Arguments], T]) -> Callable[["Roads", *Arguments], T]:
    """Have the roads keep the results of a function that depends only on them and on its other, hashable arguments."""

    @wraps(work)
    def cached(roads: "Roads", /, *arguments: *Arguments) -> T:
        return roads.remembered((work, *arguments), lambda: work(roads, *arguments))

    return cached


class Roads:
    """The links of a `roads` table. Junctions are numbered from 0; `node_ids` has their ids in the table.

    `water` is the table of the rivers and shores that came with them, `turns` that of the banned turns, and
    `districts` that of the base map's names. Where no water came with them, `map_areas` has the base map's polygons.
    """

    def __init__(
        self,
        table: gpd.GeoDataFrame,
        water: gpd.GeoDataFrame | None = None,
        turns: gpd.GeoDataFrame | None = None,
        districts: gpd.GeoDataFrame | None = None,
        map_areas: gpd.GeoDataFrame | None = None,
    ) -> None:
        self.table, self.water, self.turns, self.districts = table, water, turns, districts
        self.map_areas = map_areas
        self._remembered: dict[Hashable, Any] = {}
        self.lines = Polylines.from_shapely(table.geometry.to_numpy())
        ends = table[["from_node", "to_node"]].to_numpy(dtype=np.int64)
        self.node_ids, numbered = np.unique(ends.ravel(), return_inverse=True)
        self.tail: Ints = numbered[0::2]
        self.head: Ints = numbered[1::2]
        self.oneway: Bools = self.column("oneway") == 1
        self.length_m = self.column("length_m")
        self.projection = LocalProjection(self.lines.xy[self.lines.first])
        self._views: dict[Travel, ModeRoads] = {}

    @property
    def tables(self) -> dict[str, gpd.GeoDataFrame]:
        """The arguments that would make these roads again."""
        given = {"table": self.table, "water": self.water, "turns": self.turns, "districts": self.districts}
        given["map_areas"] = self.map_areas
        return {name: table for name, table in given.items() if table is not None}

    @once_per_roads
    def column(self, name: str) -> Floats:
        """Return a numeric column, NaN where it is empty. It is shared, and so cannot be written."""
        column = self.table[name].to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
        column.flags.writeable = False
        return column

    @once_per_roads
    def cells(self, name: str) -> Objects:
        """Return any column, None where it is empty."""
        return self.table[name].to_numpy(dtype=object, na_value=None)

    def remembered(self, key: Hashable, work: Callable[[], T]) -> T:
        """Return the result of `work`, which is done once for each key. A live run asks what the last one did."""
        if key not in self._remembered:
            if len(self._remembered) >= MOST_REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = work()
        return self._remembered[key]

    @cached_property
    def is_ferry(self) -> Bools:
        """Which links are ferries."""
        return np.asarray(self.cells("highway") == FERRY)

    @cached_property
    def lanes(self) -> Floats:
        """Each link's lanes as drawn, and in a second row backward: at least 1, even against a one-way road."""
        return np.fmax([self.column("lanes_forward"), self.column("lanes_backward")], 1)

    @cached_property
    def waters(self) -> WaterLines:
        """The rivers and shores, in metres."""
        return WaterLines.of(self.water, self.projection)

    @cached_property
    def metric(self) -> Polylines:
        """The lines in metres."""
        return self.lines.projected(self.projection)

    @cached_property
    def measure(self) -> Floats:
        """Distances along the lines, for `Polylines.cut`."""
        return self.metric.measure()

    @cached_property
    def shapes(self) -> Objects:
        """The lines in metres, as LineStrings."""
        return self.metric.to_shapely()

    @cached_property
    def tree(self) -> shapely.STRtree:
        """A spatial index of `shapes`."""
        return shapely.STRtree(self.shapes)

    def places(self, link: Ints, at: Floats) -> Floats:
        """Return the spots at some fractions of links, in metres."""
        low, high = self.measure[self.lines.first[link]], self.measure[self.lines.last[link]]
        return np.column_stack([np.interp(low + at * (high - low), self.measure, axis) for axis in self.metric.xy.T])

    def index(self, among: Bools) -> tuple[shapely.STRtree, Ints]:
        """Return a spatial index of some links, which is kept, and the link of each of its items."""

        def build() -> tuple[shapely.STRtree, Ints]:
            return self.tree if among.all() else shapely.STRtree(self.shapes[among]), np.flatnonzero(among)

        return self.remembered(("index", np.packbits(among).tobytes()), build)

    @once_per_roads
    def exceeded(self, size: VehicleSize) -> Bools:
        """Tell, in a row for each of `LIMITS`, on which links a vehicle exceeds it. A limit of 0 or less is none."""
        limits = np.array([self.column(name) for name in LIMITS])
        exceeded = (limits > 0) & (limits < np.array(size[: len(LIMITS)])[:, None])
        exceeded[-1] &= ~(size.is_exempt & (limits[-1] >= LORRY_BAN_T) & (self.column("bridge") != 1))
        return exceeded

    @once_per_roads
    def open_for(self, travel: Travel) -> Bools:
        """Tell which links a run may use, damage aside. The array is shared."""
        is_open = self.open_to(travel.mode, travel.vehicle) & (travel.ferries | ~self.is_ferry)
        return is_open & ~(travel.close_fords & (self.column("ford") == 1)) & ~self.exceeded(travel.size).any(axis=0)

    def open_to(self, mode: str, vehicle: str) -> Bools:
        """Tell which links a walker, or the driver of a vehicle, may use."""
        barred = [] if mode == "walk" else ["barrier", "emergency"] if vehicle == "car" else ["barrier"]
        return (self.table["modes"].isin([mode, "both"]) & ~self.table["access"].isin(barred)).to_numpy(dtype=bool)

    def for_mode(self, mode: str) -> "ModeRoads":
        """Return the roads as an emergency driver or a walker finds them, with no regard to size limits."""
        return self.for_travel(Travel(mode))

    def for_travel(self, travel: Travel) -> "ModeRoads":
        """Return the roads as one run finds them."""
        if travel not in self._views:
            if len(self._views) >= MOST_VIEWS:
                self._views.clear()
            self._views[travel] = ModeRoads(self, travel)
        return self._views[travel]


class ModeRoads:
    """Which links one mode of travel may use, which way and how fast, and where a mark may join them."""

    def __init__(self, roads: Roads, travel: Travel) -> None:
        self.roads, self.travel = roads, travel
        self.mode = mode = travel.mode
        self.allowed: Bools = roads.open_for(travel)
        self.two_way: Bools = ~roads.oneway | (mode == "walk")
        if mode == "walk":
            self.time_min = self.back_min = self._on_land(roads.length_m / (travel.walk_ms * 60))
        else:
            along, back = roads.column("time_min"), roads.column("time_back_min")
            self.time_min = self._on_land(along * travel.traffic_factor)
            self.back_min = self._on_land(np.where(np.isnan(back), along, back) * travel.traffic_factor)

    def _on_land(self, minutes: Floats) -> Floats:
        """Return these times, but a ferry's own, which is the same for all on board."""
        return np.where(self.roads.is_ferry, self.roads.column("time_min"), minutes)

    def at_speed(self, speed_kmh: float) -> "ModeRoads":
        """Return these roads as they are to a vehicle that keeps one speed on all of them."""
        view = copy.copy(self)
        view.time_min = view.back_min = self._on_land(
            self.roads.length_m * 0.06 / speed_kmh * self.travel.traffic_factor
        )
        return view

    @property
    def at_any_size(self) -> "ModeRoads":
        """These roads as they are to a vehicle that fits everywhere."""
        return self.roads.for_travel(replace(self.travel, size=VehicleSize()))

    @cached_property
    def too_small(self) -> Bools:
        """Links that only their size limits close to this run."""
        return self.roads.open_for(replace(self.travel, size=VehicleSize())) & ~self.allowed

    @cached_property
    def no_access(self) -> Bools:
        """Links that nobody walks onto from the side: motorways, tunnels and ferries."""
        motorway = self.roads.table["highway"].isin(["motorway", "motorway_link"]).to_numpy(dtype=bool)
        return motorway | self.roads.is_ferry | (self.roads.column("tunnel") == 1)

    @cached_property
    def usable(self) -> dict[Role, Bools]:
        """By the role of a mark, the links that it may join: no stray fragment, and no one-way trap for its trips."""
        key = "usable", np.packbits([self.allowed, self.two_way]).tobytes()
        return self.roads.remembered(key, self._usable)

    def _usable(self) -> dict[Role, Bools]:
        roads, count = self.roads, len(self.roads.node_ids)
        part, in_ring, ring_m = self.main_rings(self.allowed)
        part_m = sums(part[roads.tail], roads.length_m * self.allowed, count)[part]
        # Where one-way links leave no main ring, as in a schematic network, the whole part counts.
        in_core = (in_ring | (ring_m < part_m / 2)) & (part_m >= min(OWN_NETWORK_M, OWN_NETWORK_SHARE * part_m.max()))
        core, (tails, heads) = np.flatnonzero(in_core), self._directions(self.allowed)
        entered, left = reachable(core, tails, heads, count), reachable(core, heads, tails, count)
        origin, destination = self.allowed & left[roads.head], self.allowed & entered[roads.tail]
        return {"origin": origin, "destination": destination, "both": origin & destination}

    def _directions(self, links: Bools) -> tuple[Ints, Ints]:
        roads, back = self.roads, links & self.two_way
        return np.append(roads.tail[links], roads.head[back]), np.append(roads.head[links], roads.tail[back])

    def main_rings(self, links: Bools) -> tuple[Ints, Bools, Floats]:
        """Find the main ring of each connected part of the roads: the longest strong component of some of its links.

        Return, by junction, its part, whether it lies on that part's main ring, and the length of that ring.
        """
        roads, count = self.roads, len(self.roads.node_ids)
        part = components(roads.tail[self.allowed], roads.head[self.allowed], count)
        ring = components(*self._directions(links), count, strong=True)
        ring_m = sums(ring[roads.tail], roads.length_m * links * (ring[roads.tail] == ring[roads.head]), count)[ring]
        leader = least_of_each(part, -ring_m)[part]
        return part, ring == ring[leader], ring_m[leader]

    def nearest(self, among: Bools, points: Objects) -> tuple[Ints, Floats]:
        """Find each point's nearest link `among` those marked, and its distance: infinite if there is none."""
        link, distance = np.zeros(len(points), dtype=np.int64), np.full(len(points), np.inf)
        if len(points) and among.any():
            tree, links = self.roads.index(among)
            (found, nearest), distances = tree.query_nearest(points, all_matches=False, return_distance=True)
            link[found], distance[found] = links[nearest], distances
        return link, distance

    def nearer(self, among: Bools, points: Objects, limit_m: Floats) -> tuple[Ints, Floats]:
        """Do as `nearest`, but perhaps give up on a point with no link within its limit. That is far quicker."""
        link, distance = np.zeros(len(points), dtype=np.int64), np.full(len(points), np.inf)
        asked = limit_m > NARROW_SEARCH_M
        narrow = np.flatnonzero(~asked)
        asked[narrow[self.roads.index(among)[0].query(points[narrow], "dwithin", limit_m[narrow])[0]]] = True
        link[asked], distance[asked] = self.nearest(among, points[asked])
        return link, distance
