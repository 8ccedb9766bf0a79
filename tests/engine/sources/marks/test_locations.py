"""Coordinates that are found by their values, whatever their headings and however they are packed."""

import random

import pyproj
import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.storage.plan import read_layer
from crisisroads.spec.layers import MARKS
from places import DATA
from towns import feature


def street_at(lon, lat):
    return [feature("LineString", [[lon - 0.005, lat], [lon + 0.005, lat]], {})]


def places(marks):
    return shapely.get_coordinates(marks.geometry).ravel().tolist()


def test_a_list_with_turkish_headings(make_plan):
    folder = DATA / "faults/local-column-names"
    plan = make_plan(folder / "roads.geojson")
    report = api.add_marks(plan, "shelters", folder / "shelters.csv")
    assert report["fields"] == {"name": "ADI", "lon": "BOYLAM", "lat": "ENLEM"}
    assert places(read_layer(plan, MARKS["shelters"])) == [33.105571, 39.166, 33.117142, 39.184015]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("緯度;経度\n-29.95;-71.34", ""),
        ("a;b;c\n71;-71,34;-29,95", ""),
        ("lat;lon\n29.95-;71.34-", ""),
        ("lat;lon\n(29.95);(71.34)", ""),
        ("a;b\n29°57'00\"S;71°20'24\"W", ""),
        ("lat;lon\n29.95;71.34", "without their sign"),
        ("LAT_016;LONG_017\n29570000;071202400", "DDMMSSss"),
        ("lat;lon\n-295700.0;-712024.0", "DDMMSS"),
        ("lat;lon\n2957.000;07120.400", "DDMM.mm"),
        ("latitudeE7;longitudeE7\n-299500000;-713400000", "ten-millionths"),
        ("forme;n\nPOINT (-71.34 -29.95);1", ""),
        ('forme;n\n{"type": "Point", "coordinates": [-71.34, -29.95]};1', ""),
    ],
)
def test_one_place_under_any_headings(add, text, said):
    marks, report = add("sites", text, street_at(-71.34, -29.95), placed=True)
    assert places(marks) == pytest.approx([-71.34, -29.95], abs=1e-6)
    assert said in report["said"] if said else not report["warnings"]


def test_projected_coordinates_under_any_headings(add):
    east, north = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(10.001, 45.001)
    text = f"Hochwert,Rechtswert,Plätze\n{north:.0f},{east:.0f},450"
    with pytest.raises(api.InputError, match=r"none whose values lie near the roads.*--crs"):
        add("sites", text, placed=True)
    assert places(add("sites", text, placed=True, crs="EPSG:32632")[0]) == pytest.approx([10.001, 45.001], abs=1e-5)


def test_counts_that_happen_to_fit_are_no_coordinates(add):
    with pytest.raises(api.InputError, match="no coordinate columns"):
        add("sites", "staff,places\n10,45", placed=True)


def test_a_count_that_equals_the_longitude_is_no_rival(add):
    marks, report = add("sites", "a,b,c\n10.001,45.001,10", placed=True)
    assert places(marks) == [10.001, 45.001] and not report["warnings"]


def test_a_second_pair_that_fits_as_well_is_named(add):
    marks, report = add("sites", "a,b,c,d\n10.001,45.001,10.002,45.002", placed=True)
    assert places(marks) == [10.001, 45.001] and "would place the rows near the roads too" in report["said"]


@pytest.mark.parametrize("seed", range(8))
def test_the_pair_is_found_among_other_numbers_anywhere_on_earth(add, seed):
    draw = random.Random(seed)
    lon, lat = draw.uniform(-170, 170), draw.uniform(-60, 60)
    points = [
        (round(lon + draw.uniform(-0.005, 0.005), 6), round(lat + draw.uniform(-0.005, 0.005), 6)) for _ in range(9)
    ]
    order = draw.sample(range(5), 5)
    rows = [(*point, draw.randint(1, 90), round(draw.uniform(0, 1), 3), i) for i, point in enumerate(points)]
    text = "\n".join(["а,б,в,г,д", *(",".join(str(row[i]) for i in order) for row in rows)])
    assert places(add("sites", text, street_at(lon, lat), placed=True)[0]) == [at for point in points for at in point]
