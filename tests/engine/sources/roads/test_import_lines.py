import zipfile

import geopandas as gpd
import pytest

from crisisroads.engine import api
from towns import feature, grid, lonlat, road, write


@pytest.fixture
def load(tmp_path):
    """Import features or a file. Return the roads and the report."""

    def call(source, **options):
        plan = tmp_path / "plan.gpkg"
        plan.unlink(missing_ok=True)
        report = api.import_roads(
            write(tmp_path / "in.geojson", source) if isinstance(source, list) else source, plan, **options
        )
        return gpd.read_file(plan, layer="roads"), report

    return call


def frame(features):
    return gpd.GeoDataFrame.from_features(features, crs=4326)


def one(**properties):
    return [road((0, 0), (1000, 0), **properties)]


@pytest.mark.parametrize("crs", [4326, 3857, 32632, "+proj=utm +zone=32 +datum=WGS84 +units=us-ft"])
def test_every_crs_gives_the_same_metres(crs, load, tmp_path):
    frame(grid(3)).to_crs(crs).to_file(tmp_path / "roads.shp")
    roads, report = load(tmp_path / "roads.shp")
    assert list(roads["length_m"]) == pytest.approx([200] * 12, rel=1e-4)
    assert (report["links"], report["nodes"], report["largest_part_share"]) == (12, 9, 1)


def test_a_missing_or_wrong_crs_is_asked_for(load, tmp_path):
    frame(one()).to_crs(32632).to_file(tmp_path / "roads.shp")
    (tmp_path / "roads.prj").unlink()
    with pytest.raises(api.InputError, match="no coordinate system"):
        load(tmp_path / "roads.shp")
    with pytest.raises(api.InputError, match="do not fit"):
        load(tmp_path / "roads.shp", crs="EPSG:4326")
    assert load(tmp_path / "roads.shp", crs="EPSG:32632")[1]["length_km"] == pytest.approx(1, rel=1e-4)


def test_splitting_at_a_shared_vertex_shares_out_time_and_risk(load):
    roads, _ = load(
        [road((0, 0), (100, 0), (400, 0), time_min=4, fail_prob=0.5), road((100, -50), (100, 0), (100, 50))]
    )
    assert list(roads["time_min"][:2]) == pytest.approx([1, 3])
    assert (1 - roads["fail_prob"][:2]).prod() == pytest.approx(0.5)
    assert list(roads["part"]) == [1] * 4


@pytest.mark.parametrize(
    "start", [(1000.6, 0), (500, 0.6), (500, -0.6), (500, 0)], ids=["end", "short", "over", "side"]
)
def test_gaps_within_the_tolerance_are_joined(start, load):
    lines = [*one(), road(start, (start[0], 300))]
    roads, report = load(lines)
    assert (report["parts"], report["joined"]["ends"] + report["joined"]["sides"]) == (1, 1)
    assert roads.union_all().buffer(1e-9).geom_type == "Polygon"  # drawn without a gap too
    assert load([*one(), road((start[0] + 2, 3), (start[0], 300))])[1]["parts"] == 2


def test_two_side_streets_that_meet_on_a_main_road_both_join_it(load):
    assert load([*one(), road((500, 0), (500, 90)), road((500, 0), (500, -90))])[1]["parts"] == 1


def test_a_finely_drawn_street_keeps_its_length(load):
    _, report = load([road((i * 0.4, 0), (i * 0.4 + 0.4, 0)) for i in range(50)])
    assert (report["nodes"], report["length_km"]) == (51, pytest.approx(0.02, rel=1e-3))


def test_crossing_lines_join_only_when_asked_and_that_is_suggested(load):
    lines = [*one(), road((500, -500), (500, 500))]
    _, report = load(lines)
    assert report["parts"] == 2
    assert any("--join-crossings" in warning for warning in report["warnings"])
    _, report = load(lines, join_crossings=True)
    assert (report["parts"], report["links"], report["nodes"]) == (1, 4, 5)


@pytest.mark.parametrize("above", [{"bridge": "T"}, {"tunnel": "yes"}, {"layer": 1}])
def test_other_levels_never_join_mid_line_but_do_at_their_ends(above, load):
    ground = road((0, 0), (500, 0), (1000, 0))
    assert load([ground, road((500, -90), (500, 0), (500, 90), **above)], join_crossings=True)[1]["parts"] == 2
    assert load([ground, road((500, -90), (500, 0), **above), road((500, 0), (500, 90), **above)])[1]["parts"] == 2
    assert load([ground, road((500, 0), (500, 90), **above)])[1]["parts"] == 1


@pytest.mark.parametrize("ids", [(1, 2, 3, 4), ("a", "b", "c", "d")])
def test_given_junctions_alone_say_what_meets(ids, load):
    a, b, c, d = ids
    assert (
        load([road((0, 0), (9, 0), from_node=a, to_node=b), road((9, 0), (20, 0), from_node=c, to_node=d)])[1]["parts"]
        == 2
    )
    assert (
        load([road((0, 0), (9, 0), from_node=a, to_node=b), road((90, 0), (200, 0), from_node=b, to_node=d)])[1][
            "parts"
        ]
        == 1
    )


def test_odd_geometries_are_used_or_counted(load):
    lines = [
        feature(
            "MultiLineString", [[lonlat(0, 0), lonlat(100, 0)], [lonlat(100, 0), lonlat(100, 300)]], {"time_min": 4}
        ),
        feature("LineString", [[*lonlat(0, 0), 5], [*lonlat(0, -100), 90]], {}),
        road((0, 0), (-50, 0), (-50, 50), (0, 0)),
        road((7, 7)),
        road((7, 7), (7, 7)),
        road(),
        {"type": "Feature", "properties": {}, "geometry": None},
    ]
    roads, report = load(lines)
    assert (report["links"], sum(report["skipped"].values())) == (4, 4)
    assert list(roads["time_min"][:2]) == pytest.approx([1, 3], rel=1e-4)
    assert roads["length_m"][2] == pytest.approx(100, rel=1e-4)


@pytest.mark.parametrize(
    ("tags", "direction"),
    [
        *(({"oneway": code}, 1) for code in ("yes", "TRUE", True, 1, 1.0, "F", "FT")),
        *(({"oneway": code}, -1) for code in (-1, "reverse", "T", "TF")),
        *(({"oneway": code}, 0) for code in ("no", False, 0, "B", "", None)),
        ({"highway": "motorway"}, 1),
        ({"highway": "motorway", "oneway": "no"}, 0),
        ({"junction": "roundabout"}, 1),
        ({"junction": "circular"}, 1),
    ],
)
def test_one_way_codes(tags, direction, load):
    (link,) = load(one(**tags))[0].itertuples()
    eastward = link.geometry.coords[0][0] < link.geometry.coords[-1][0]
    assert link.oneway * (1 if eastward else -1) == direction


def test_unknown_one_way_codes_are_named_and_can_be_explained(load):
    lines = [road((0, 0), (9, 0), direction=0), road((9, 0), (20, 0), direction=2)]
    with pytest.raises(api.InputError, match="“2”"):
        load(lines)
    assert list(load(lines, oneway_codes={"0": "backward", "2": "both"})[0]["oneway"]) == [1, 0]
    assert list(load(lines, fields={"oneway": ""})[0]["oneway"]) == [0, 0]


@pytest.mark.parametrize(
    ("speed", "kmh"),
    [
        *((speed, None) for speed in (None, "", 0, -5, "none", "signals", "DE:urban")),
        ("30 mph", 48.28),
        ("40", 40),
        ("۴۰", 40),
        ("50;80", 61.54),  # half the length at each
    ],
)
def test_speeds_are_parsed_or_defaulted_with_a_count(speed, kmh, load):
    roads, report = load(one(maxspeed=speed, highway="primary"))
    assert roads["time_min"][0] == pytest.approx(60 / (kmh or 65), rel=1e-3)
    assert report["defaulted"]["speed"] == ("speed" in roads["defaulted"][0]) == (kmh is None)


@pytest.mark.parametrize(
    ("tags", "forward", "back"),
    [
        ({}, 1750, None),
        ({"lanes": 4}, 3500, None),
        ({"lanes": 4, "oneway": "yes"}, 7000, None),
        ({"lanes": "1;2", "oneway": "yes"}, 1750, None),
        ({"lanes": 3, "lanes:forward": 2}, 3500, 1750),
        ({"lanes": 4, "capacity_vph": 777}, 777, None),
    ],
)
def test_lanes_are_shared_between_the_directions(tags, forward, back, load):
    roads, _ = load(one(highway="primary", **tags))
    assert (roads["capacity_vph"][0], roads["capacity_back_vph"].fillna(0)[0]) == (forward, back or 0)


def test_the_mapping_and_the_defaults_can_be_corrected(load):
    assert load(one(COST=7), fields={"time_min": "cost"})[0]["time_min"][0] == 7
    roads, report = load(one(highway="service"), speeds_kmh={"service": 30}, lane_vph={"service": 100})
    assert (roads["time_min"][0], roads["capacity_vph"][0]) == pytest.approx((2, 100), rel=1e-4)
    assert report["defaults"]["service"] == {"speed_kmh": 30, "lane_vph": 100}


def test_a_length_column_of_unknown_unit_is_not_taken_for_metres(load):
    assert load(one(Length=3280.8))[0]["length_m"][0] == pytest.approx(1000, rel=1e-4)


@pytest.mark.parametrize("wrong", [{"time_min": -1}, {"time_min": "soon"}, {"fail_prob": 30}, {"modes": "fly"}])
def test_a_wrong_given_value_names_its_feature(wrong, load):
    with pytest.raises(api.InputError, match=f"feature 2: {next(iter(wrong))}"):
        load(one() + one(**wrong))


@pytest.mark.parametrize(
    ("name", "encoding"), [("Straße der Künste", "cp1252"), ("خيابان انقلاب اسلامي", "cp1256"), ("Улица", "utf-8")]
)
def test_a_zipped_shapefile_without_cpg_keeps_its_names(name, encoding, load, tmp_path):
    frame(one(name=name)).to_file(tmp_path / "roads.shp", encoding=encoding)
    with zipfile.ZipFile(tmp_path / "roads.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(tmp_path / f"roads.{suffix}", f"data/roads.{suffix}")
    assert load(tmp_path / "roads.zip")[0]["name"][0] == name


@pytest.mark.parametrize("part", [".shx", ".dbf"])
def test_a_missing_part_of_a_shapefile_is_named(part, load, tmp_path):
    frame(one()).to_file(tmp_path / "roads.shp")
    (tmp_path / f"roads{part}").unlink()
    with pytest.raises(api.InputError, match=f"lacks its {part}"):
        load(tmp_path / "roads.shp")


def test_of_several_line_layers_one_must_be_chosen(load, tmp_path):
    for layer, lines in (("rivers", one()), ("streets", grid(2))):
        frame(lines).to_file(tmp_path / "city.gpkg", layer=layer)
    with pytest.raises(api.InputError, match="rivers, streets"):
        load(tmp_path / "city.gpkg")
    assert load(tmp_path / "city.gpkg", source_layer="streets")[1]["links"] == 4


def test_a_plans_own_roads_import_unchanged(load, make_plan):
    plan = make_plan([*grid(3), road((0, 0), (-90, 0), oneway=-1, lanes=2), road((0, 0), (0, -90), highway="steps")])
    before, after = gpd.read_file(plan, layer="roads"), load(plan)[0]
    assert after.drop(columns=["defaulted", "class_kmh"]).equals(before.drop(columns=["defaulted", "class_kmh"]))
