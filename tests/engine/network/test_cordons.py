"""Seeded closure lines on Malta. What they should close is judged here from the geometry, in another projection."""

import itertools

import geopandas as gpd
import numpy as np
import pytest
import shapely

from crisisroads.engine import api

UTM = 32633
LINES, AT_ONCE = 200, 40
JUNCTION_M = 0.06  # a cut this near to a junction is at the junction
MODES = {"drive": {"vehicle": "car"}, "walk": {}}
SITES = {"from_layer": "sites", "to_layer": "sites"}


class Malta:
    """The plan, in which each test has scenarios of its own, and its roads in metres."""

    def __init__(self, source, folder):
        self.plan, self.folder = folder / "plan.gpkg", folder
        api.import_roads(source, self.plan)
        self.roads = gpd.read_file(self.plan, layer="roads").to_crs(UTM).query("highway != 'ferry'")
        self.add("sites", shapely.get_point(self.roads.geometry.sample(100, random_state=0).to_numpy(), 0))

    def open_to(self, mode):
        barred = self.roads["access"].isin(["barrier", "emergency"]) & (mode == "drive")
        return self.roads[self.roads["modes"].isin([mode, "both"]) & ~barred]

    def add(self, layer, shapes, **columns):
        file = self.folder / "marks.gpkg"
        file.unlink(missing_ok=True)
        gpd.GeoDataFrame(columns, geometry=list(shapes), crs=UTM, index=range(len(shapes))).to_file(file)
        assert api.add_marks(self.plan, layer, file)["added"] == len(shapes)

    def run(self, analysis, scenario, mode, **options):
        """Return the damaged stretches, and the routes without the walks to and from their marks."""
        layers = api.run(analysis, self.plan, scenario=scenario, mode=mode, **MODES[mode], **options).layers
        routes = layers["pairs" if analysis == "matrix" else "routes"].to_crs(UTM).geometry
        driven = [shapely.LineString(route.coords[1:-1]) for route in routes if len(route.coords) > 3]
        return layers["damaged"].to_crs(UTM).geometry.to_numpy(), driven

    def crossings(self, lines, closed, mode):
        """Return how many times the lines cross a road, and how many of those places lie on nothing `closed`."""
        roads = self.open_to(mode)
        line, road = roads.sindex.query(lines, "intersects")
        spots = shapely.points(shapely.get_coordinates(shapely.intersection(lines[line], roads.geometry.values[road])))
        return len(spots), len(spots) - len(np.unique(shapely.STRtree(closed).query(spots, "dwithin", JUNCTION_M)[0]))


@pytest.fixture(scope="module")
def malta(shared, tmp_path_factory):
    return Malta(shared / "data" / "osm" / "malta.osm.pbf", tmp_path_factory.mktemp("malta"))


def test_cordons_right_across_the_country_cut_every_road(malta):
    rng, cordons = np.random.default_rng(0), []
    west, south, east, north = malta.roads.total_bounds
    places = shapely.get_coordinates(malta.roads.geometry.values)
    for angle in rng.uniform(0, np.pi, LINES):
        middle, half = rng.choice(places) + rng.uniform(-50, 50, 2), 60_000 * np.array([np.cos(angle), np.sin(angle)])
        cordon = shapely.clip_by_rect(shapely.LineString([middle - half, middle + half]), west, south, east, north)
        cordons.append(cordon.segmentize(1000))
    scenarios = np.array([f"cordons {i // AT_ONCE}" for i in range(LINES)])
    # With `link`, no cut is placed but those at the crossings and the followed stretches.
    malta.add("closures", cordons, scenario=scenarios, extent=np.where(np.arange(LINES) % 10, "link", "street"))
    counts = []
    for name, mode in itertools.product(np.unique(scenarios), MODES):
        lines, (damaged, routes) = np.array(cordons)[scenarios == name], malta.run("matrix", name, mode, **SITES)
        # One cordon's stub may reach over the next, so a damaged stretch must end at each crossing.
        ends = np.concatenate([shapely.get_point(damaged, end) for end in (0, -1)])
        counts.append(
            (*malta.crossings(lines, ends, mode), len(routes), shapely.STRtree(routes).query(lines, "crosses").size)
        )
    crossings, open_crossings, routes, crossing_routes = np.sum(counts, axis=0)
    assert (open_crossings, crossing_routes) == (0, 0)
    assert crossings > 100 * LINES and routes > LINES


@pytest.mark.parametrize("mode", MODES)
def test_strokes_close_their_street_and_no_route_crosses_them(malta, mode):
    rng, roads = np.random.default_rng(1), malta.open_to(mode)
    links = roads[(roads.length > 20) & (roads["part"] == 1)].sample(LINES, random_state=1).geometry.to_numpy()
    at = rng.uniform(3, shapely.length(links) - 3)
    before, spots, after = (shapely.line_interpolate_point(links, at + step) for step in (-2, 0, 2))
    (x, y), middle = (
        (shapely.get_coordinates(after) - shapely.get_coordinates(before)).T,
        shapely.get_coordinates(spots),
    )
    angle = np.arctan2(y, x) + np.pi / 2 + np.radians(rng.uniform(-45, 45, LINES)) * (np.arange(LINES) % 2)
    half = 50 * np.column_stack([np.cos(angle), np.sin(angle)])
    strokes, name = shapely.linestrings(np.stack([middle - half, middle + half], axis=1)), f"strokes {mode}"
    malta.add("closures", strokes, scenario=name)
    malta.add("casualties", before, scenario=name, count=1)
    malta.add("hospitals", after, scenario=name, capacity=1)
    damaged, routes = malta.run("allocate", name, mode)
    assert malta.crossings(strokes, damaged, mode)[1] == 0
    assert len(routes) > LINES / 4 and shapely.STRtree(routes).query(strokes, "crosses").size == 0


@pytest.mark.parametrize("error_m", [0, 3])
def test_lines_along_streets_close_them_and_spare_their_side_streets(malta, error_m):
    rng, roads, streets = np.random.default_rng(2), malta.open_to("drive"), []
    named = (
        roads[roads["oneway"] != 1].groupby("name").geometry.agg(lambda links: shapely.multilinestrings(links.values))
    )
    for street in rng.permutation(shapely.get_parts(shapely.line_merge(named.to_numpy()))):
        if len(streets) < LINES and 200 < street.length < 1000 and not shapely.dwithin(streets, street, 150).any():
            streets.append(street)
    corners = (shapely.get_coordinates(street.simplify(error_m)) for street in streets)
    lines = [shapely.LineString(xy + rng.uniform(-error_m, error_m, xy.shape)) for xy in corners]
    malta.add("closures", lines, scenario=f"along {error_m}", extent="link")
    damaged = api.run("damage", malta.plan, scenario=f"along {error_m}", vehicle="car").layers["damaged"]
    damaged = damaged.to_crs(UTM).geometry.to_numpy()

    links, whole = roads.geometry.to_numpy(), shapely.multilinestrings(streets)
    is_hit = np.zeros(len(links), dtype=bool)
    is_hit[
        roads.sindex.query(shapely.line_interpolate_point(damaged, 0.5, normalized=True), "dwithin", distance=0.01)[1]
    ] = True
    meeting = np.unique(roads.sindex.query(streets, "dwithin", distance=0.01)[1])
    is_own = shapely.dwithin(shapely.line_interpolate_point(links[meeting], 0.5, normalized=True), whole, 0.01)
    own, sides = meeting[is_own & (shapely.length(links[meeting]) > 30)], meeting[~is_own]
    assert (len(streets), len(sides) > 4 * LINES, is_hit[own].all()) == (LINES, True, True)
    assert is_hit[sides].mean() < 0.01
