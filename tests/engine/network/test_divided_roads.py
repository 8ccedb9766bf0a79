"""Seeded single blocks on real divided roads. What counts as the street is judged here from names and distances."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

from crisisroads.engine import api

BLOCKS = 50
MEDIAN_M, PASSING_M, AWAY_M = 30, 18, 25


def heading(line, point):
    at = line.project(point)
    step = np.subtract(line.interpolate(at + 2).coords[0], line.interpolate(max(at - 2, 0)).coords[0])
    return step / np.hypot(*step)


def divided(roads, seed):
    """Yield the middles of one-way links that have an opposite carriageway of their name beside them."""
    main = roads[roads["highway"].isin(["motorway", "trunk", "primary", "secondary", "tertiary"])]
    main = main[(main["oneway"] == 1) & main["name"].notna() & (main["part"] == 1)]
    for link in main[main.length > 3 * AWAY_M].sample(frac=1, random_state=seed).itertuples():
        spot = link.geometry.interpolate(0.5, normalized=True)
        for twin in main.iloc[main.sindex.query(spot, "dwithin", distance=MEDIAN_M)].itertuples():
            beside = 0 < twin.geometry.project(spot) < twin.geometry.length
            same = (twin.name, twin.bridge, twin.tunnel) == (link.name, link.bridge, link.tunnel)
            if same and beside and heading(link.geometry, spot) @ heading(twin.geometry, spot) < -0.95:
                yield link, twin, spot
                break


def with_blocks(source, folder, seed=0):
    """Make a plan with a scenario for each block, and marks before and after it on both carriageways."""
    plan = folder / "plan.gpkg"
    api.import_roads(source, plan)
    roads = gpd.read_file(plan, layer="roads", where="modes != 'walk'")
    roads = roads.to_crs(roads.estimate_utm_crs())
    cases = [case for case, _ in zip(divided(roads, seed), range(BLOCKS), strict=False)]
    blocks = [(str(n), spot) for n, (_, _, spot) in enumerate(cases)]
    ends = [
        (str(n), line.interpolate(np.clip(line.project(spot) + step, 1, line.length - 1)))
        for n, (link, twin, spot) in enumerate(cases)
        for line in (link.geometry, twin.geometry)
        for step in (-AWAY_M, AWAY_M)
    ]
    for layer, rows in (("blocked", blocks), ("sites", ends)):
        gpd.GeoDataFrame(rows, columns=["scenario", "geometry"], crs=roads.crs).to_file(folder / f"{layer}.gpkg")
        api.add_marks(plan, layer, folder / f"{layer}.gpkg")
    return plan, roads, cases


def passes(routes, roads, link, twin, spot):
    """Name the roads of the block's level on which a route goes past it: of its name, or else unnamed and close."""
    ahead = heading(link.geometry, spot)
    side = np.array([-ahead[1], ahead[0]]) * MEDIAN_M
    across = shapely.LineString([spot.coords[0] - side, spot.coords[0] + side])
    found = set()
    for point in shapely.points(shapely.get_coordinates(routes.intersection(across))):
        road = roads.iloc[roads.sindex.nearest(point)[1, 0]]
        level = (road["bridge"], road["tunnel"]) == (link.bridge, link.tunnel)
        on_it = road.geometry.distance(point) < 0.05 and abs(heading(road.geometry, point) @ ahead) > 0.9
        unnamed = not isinstance(road["name"], str) and point.distance(spot) < PASSING_M
        if level and on_it and (road["name"] == link.name or unnamed):
            found.add(f"{link.name}: {road['name']} ({road['highway']}, {point.distance(spot):.0f} m)")
    return found


@pytest.mark.parametrize("file", ["malta.osm.pbf", "rhein-neckar-roads.osm.pbf"])
def test_no_route_passes_a_block_along_its_street(file, shared, tmp_path):
    plan, roads, cases = with_blocks(shared / "data" / "osm" / file, tmp_path)
    passing, trips = set(), 0
    for n, case in enumerate(cases):
        routes = api.run("matrix", plan, scenario=str(n), from_layer="sites", to_layer="sites").layers["pairs"]
        passing |= passes(routes.to_crs(roads.crs), roads, *case)
        trips += len(routes)
    assert (len(cases), passing) == (BLOCKS, set())
    assert trips > 3 * BLOCKS  # a block leaves four of its twelve trips, and fewer where it cuts the only way round
