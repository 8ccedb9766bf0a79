"""Hazard zones from contour lines."""

import json

import numpy as np
import pytest
import shapely
from contourpy import contour_generator

from crisisroads.engine import api
from crisisroads.engine.sources.marks.contours import ContourMap
from crisisroads.engine.storage.plan import read_layer
from crisisroads.spec.layers import MARKS
from places import DATA
from towns import M_PER_LAT, M_PER_LON, feature, grid, lonlat, road, write


def ring(x, y, reach, **properties):
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    return road(*((x + reach * i, y + reach * j) for i, j in corners), **properties)


@pytest.fixture
def covered(make_plan, tmp_path):
    """Add lines as hazards. Return the places along y = 0 that the zones cover, and the warnings."""

    def add(lines, places, **options):
        add.plan = make_plan(grid(3))
        report = api.add_marks(add.plan, "hazards", write(tmp_path / "lines.geojson", lines), **options)
        ground = read_layer(add.plan, MARKS["hazards"]).union_all()
        return [x for x in places if ground.contains(shapely.Point(lonlat(x, 0)))], report["warnings"]

    return add


def test_the_town_inside_the_contours_is_closed(tmp_path):
    folder, plan = DATA / "faults/contour-lines", tmp_path / "plan.gpkg"
    api.import_roads(folder / "roads.geojson", plan)
    with pytest.raises(api.InputError, match=r"If they are contours.*--threshold"):
        api.add_marks(plan, "hazards", folder / "contours.geojson")
    (warning,) = api.add_marks(plan, "hazards", folder / "contours.geojson", threshold=7)["warnings"]
    assert "next lower one, “6”" in warning
    assert api.run("damage", plan).summary["closed_km"] == pytest.approx(12, abs=0.01)


@pytest.mark.parametrize(
    ("threshold", "inside", "said"),
    [
        (5, [150, 250, 350, 50], "Ground beyond it may reach 5 too"),
        (6, [150, 250, 350, 50], "taken as contours"),
        (6.9, [150, 250, 350, 50], "next lower one"),
        ("VII", [150, 250], "taken as contours"),
    ],
)
def test_a_hollow_is_left_out_and_doubt_goes_to_the_hazard(covered, threshold, inside, said):
    lines = [ring(0, 0, 400, mmi=6), ring(0, 0, 300, mmi=7), ring(0, 0, 100, mmi=7), ring(0, 0, 20, mmi=6)]
    found, warnings = covered(lines, [0, 150, 250, 350, 50, 450], threshold=threshold)
    assert found == inside and said in warnings[0]


def test_no_ground_lies_above_the_highest_contour(covered):
    with pytest.raises(api.InputError, match=r"No zone .* reaches 9 .* It holds: “6”, “8”"):
        covered([ring(0, 0, 400, mmi=6), ring(0, 0, 300, mmi=8)], [], threshold=9)


@pytest.mark.parametrize(
    ("lines", "inside"),
    [
        ([ring(0, 0, 100, v=1), ring(0, 0, 100, v=1)], [0]),  # drawn twice
        ([ring(0, 0, 100, v=1), ring(100, 50, 150, v=1)], [0, 200]),  # of two hazards
        ([ring(0, 0, 100, v=1), ring(400, 0, 50, v=2)], [0, 400]),  # a peak without its lower line
        ([ring(0, 0, 100, v=1), ring(0, 0, 300, v=2)], [200, 400]),  # the water deepens around an island
        ([road((-90, -90), (90, -90), (90, 90), v=1), road((-90, -90), (-90, 90), (90, 90), v=1)], [0]),
        ([road((-90, -90), (90, -90), (90, 90), (-90, 90), (-90, -89.5), v=1)], [0]),
    ],
)
def test_rings_as_people_draw_them(covered, lines, inside):
    assert covered(lines, [0, 200, 400], threshold=1)[0] == inside


@pytest.mark.parametrize(("levels", "inside"), [((1, 2, 3), [150, 250]), ((3, 2, 1), [-50, 50])])
def test_the_other_levels_show_the_side_of_a_line_that_the_edge_cut(covered, levels, inside):
    lines = [road((100 * i, -100), (100 * i, 300), depth=level) for i, level in enumerate(levels)]
    found, warnings = covered(lines, [-50, 50, 150, 250], threshold=2)
    assert found == inside
    assert "unknown, not safe" in warnings[-1]  # the roads go on north of the map


@pytest.mark.parametrize(
    "lines",
    [
        [road((0, -100), (100, 500), slip=5)],
        [ring(0, 0, 400, slip=1), road((0, 0), (100, 100), (200, 0), slip=5)],
    ],
)
def test_open_lines_that_cannot_tell_are_refused_and_can_be_widened(covered, lines):
    with pytest.raises(api.InputError, match=r"lines of “5” are open.*--buffer-m"):
        covered(lines, [], threshold=5)
    assert covered(lines, [0, 300], threshold=5, buffer_m=50)[0] == [0]


def test_widened_rings_get_a_warning(covered):
    found, warnings = covered([ring(0, 0, 300, mmi=7)], [0, 300], threshold=7, buffer_m=20)
    assert found == [300] and "only a strip" in warnings[1]


def test_each_time_and_each_effect_has_its_zone(covered):
    lines = [ring(0, 0, 100, depth=1, from_min=0), ring(0, 0, 300, depth=1, from_min=30)]
    assert covered(lines, [0, 200], threshold=1)[0] == [0, 200]
    assert read_layer(covered.plan, MARKS["hazards"])["from_min"].tolist() == [0, 30]
    covered([ring(0, 0, 300, mmi=6, speed_factor=0.8), ring(0, 0, 100, mmi=7, speed_factor=0.2)], [], threshold=6)
    assert read_layer(covered.plan, MARKS["hazards"])["speed_factor"].tolist() == [0.8, 0.2]


@pytest.mark.parametrize("seed", range(12))
def test_the_ground_is_that_of_the_field_which_was_contoured(seed):
    """Hills and hollows on a map that cuts them, upright or askew."""
    random, (x, y) = np.random.default_rng(seed), np.meshgrid(*[np.linspace(0, 5000, 60)] * 2)
    field = sum(
        random.normal() * np.exp(-((x - a) ** 2 + (y - b) ** 2) / 8e5) for a, b in random.uniform(0, 5000, (25, 2))
    )
    turned = (x + 1j * y) * np.exp(1j * (seed % 3) * 0.3)
    lon, lat = 10 + turned.real / M_PER_LON, 45 + turned.imag / M_PER_LAT
    levels = np.quantile(field, [0.1, 0.4, 0.7, 0.95])
    lines = [shapely.MultiLineString(contour_generator(lon, lat, field).lines(level)) for level in levels]
    contours = ContourMap(np.array(lines), levels)
    for level in levels:
        clear = np.abs(field - level) > 0.03
        clear[[0, -1]] = clear[:, [0, -1]] = False
        found = shapely.intersects_xy(contours.ground_from(level), lon[clear], lat[clear])
        assert (found == (field[clear] > level)).all()


def test_a_published_shakemap(shared, make_plan):
    source = shared / "data/as-published/shakemap-contours.json"
    lines = {one["properties"]["value"]: one["geometry"] for one in json.loads(source.read_text())["features"]}
    epicentre, hollow, cut_off, far = (-110.891, 44.63), (-109.15, 47.22), (-112.7, 41.05), (-115.0, 47.0)
    streets = [feature("LineString", [[-112 + i / 4, 44.6], [-111.75 + i / 4, 44.6]], {}) for i in range(8)]
    for threshold, inside in ((3, 4), (3.5, None), (7, 1), (7.2, 1)):
        plan = make_plan(streets)
        assert len(api.add_marks(plan, "hazards", source, threshold=threshold)["warnings"]) == 1
        (ground,) = read_layer(plan, MARKS["hazards"]).geometry
        found = shapely.contains_xy(ground, [epicentre, hollow, cut_off, far]).tolist()
        assert found == ([True, False, True, False] if inside is None else [i < inside for i in range(4)])
    within_seven = shapely.Polygon(lines[7]["coordinates"][0])
    assert ground.symmetric_difference(within_seven).area < 1e-9
    share = within_seven.intersection(shapely.LineString([(-112, 44.6), (-110, 44.6)])).length / 2
    assert api.run("damage", plan).summary["closed_km"] == pytest.approx(share * 158.8, rel=0.01)
