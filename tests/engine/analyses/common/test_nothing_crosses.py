"""On small random towns, no route crosses a block, a closure line or a closed zone, and the checker never objects."""

import itertools
import random
import tempfile
from pathlib import Path

import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from crisisroads.engine import api
from towns import LAT, LON, M_PER_LAT, M_PER_LON, mark, road, write, zone

SIZE, STEP_M = 4, 100
SPAN_M = (SIZE - 1) * STEP_M
SLACK_M = 0.1

coordinates = st.integers(-20, SPAN_M + 20)
places = st.tuples(coordinates, coordinates)
shares = st.floats(0, 1)


def town(seed):
    """Return the links of a grid, square or crooked, with bends and driveways."""
    rng = random.Random(seed)
    wobble = rng.choice([0, 3, 25])

    def near(x, y):
        return x + rng.uniform(-wobble, wobble), y + rng.uniform(-wobble, wobble)

    xy = {node: near(node[0] * STEP_M, node[1] * STEP_M) for node in itertools.product(range(SIZE), repeat=2)}
    pairs = [(xy[i, j], xy[other]) for i, j in xy for other in ((i + 1, j), (i, j + 1)) if other in xy]
    links = [[a, near((a[0] + b[0]) / 2, (a[1] + b[1]) / 2), b] for a, b in pairs]
    return links + [[bend, (bend[0] + rng.uniform(-30, 30), bend[1] + 25)] for _, bend, _ in rng.sample(links, 5)]


def run(links, mode, **marks):
    """Return the routes between all junctions, in metres."""
    junctions = [mark(*place) for place in sorted({link[end] for link in links for end in (0, -1)})]
    with tempfile.TemporaryDirectory() as name:
        plan = (folder := Path(name)) / "plan.gpkg"
        api.import_roads(write(folder / "roads.geojson", [road(*link) for link in links]), plan)
        for layer, features in {"sites": junctions, **marks}.items():
            if features:
                api.add_marks(plan, layer, write(folder / f"{layer}.geojson", features))
        routes = api.run("matrix", plan, mode=mode, from_layer="sites", to_layer="sites").layers["pairs"]
    return shapely.transform(routes.geometry.to_numpy(), lambda lonlat: (lonlat - (LON, LAT)) * (M_PER_LON, M_PER_LAT))


@settings(derandomize=True, max_examples=15, deadline=None, database=None)
@given(
    seed=st.integers(0, 1000),
    mode=st.sampled_from(["drive", "walk"]),
    blocks=st.lists(st.tuples(st.integers(0, 23), shares), max_size=2),
    cordon=st.lists(places, max_size=2),
    strokes=st.lists(st.tuples(st.integers(0, 23), st.floats(0.02, 0.98), st.integers(10, 49)), max_size=2),
    zones=st.lists(st.tuples(places, st.integers(5, 80)), max_size=1),
)
def test_no_route_crosses_what_is_closed(seed, mode, blocks, cordon, strokes, zones):
    links = town(seed)
    shapes = [shapely.LineString(link) for link in links]
    spots = [shapes[link].interpolate(share, normalized=True) for link, share in blocks]
    lines = [[(cordon[0][0], -400), *cordon, (cordon[-1][0], SPAN_M + 400)]] if cordon else []
    for link, share, half_m in strokes:
        (x, y), (start, *_, end) = shapes[link].interpolate(share, normalized=True).coords[0], links[link]
        east, north = (0, half_m) if abs(end[0] - start[0]) > abs(end[1] - start[1]) else (half_m, 0)
        lines.append([(x - east, y - north), (x + east, y + north)])
    boxes = [(x, y, x + side, y + side) for (x, y), side in zones]
    routes = run(
        links,
        mode,
        blocked=[mark(spot.x, spot.y) for spot in spots],
        closures=[road(*line) for line in lines],
        hazards=[zone(*box, closed=1) for box in boxes],
    )
    routes = routes[shapely.length(routes) > SLACK_M]
    for shape in (*(spot.buffer(0.02) for spot in spots), *map(shapely.LineString, lines)):
        assert not shapely.intersects(routes, shape).any()
    for box in boxes:
        assert not shapely.intersects(routes, shapely.box(*box).buffer(-SLACK_M)).any()


@settings(derandomize=True, max_examples=5, deadline=None, database=None)
@given(
    seed=st.integers(0, 1000), row=st.integers(0, SIZE - 1), errors=st.lists(st.integers(-4, 4), min_size=7, max_size=7)
)
def test_a_line_along_a_whole_street_leaves_every_junction_in_reach(seed, row, errors):
    links = town(seed)[: 2 * SIZE * (SIZE - 1)]
    street = [link for link in links if all(abs(y - row * STEP_M) < 40 for _, y in link)]
    corners = [street[0][0], *(corner for link in street for corner in link[1:])]
    line = [(x, y + error) for (x, y), error in zip(corners, errors, strict=True)]
    routes = run(links, "drive", closures=[road(*line)])
    assert len(routes) >= SIZE**2 * (SIZE**2 - 1)
    assert not any(shapely.dwithin(routes, shapely.Point(bend), SLACK_M).any() for _, bend, _ in street)
