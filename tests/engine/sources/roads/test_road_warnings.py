"""Road files that could be misread without an error."""

import shutil
import zipfile

import geopandas as gpd
import pytest

from crisisroads.engine.api import InputError, Monitor
from crisisroads.engine.sources.roads.cleaning import clean_roads
from crisisroads.engine.sources.roads.lines import ImportOptions
from crisisroads.engine.sources.roads.readers import read_roads
from places import DATA
from towns import grid, road, write

HELSINKI = DATA / "helsinki.osm.pbf"


@pytest.fixture
def read(tmp_path):
    """Clean features or a file without writing a plan. Return the roads and the warnings as one text."""

    def call(source, **options):
        settings, monitor = ImportOptions(**options), Monitor()
        path = write(tmp_path / "in.geojson", source) if isinstance(source, list) else source
        return clean_roads(read_roads(str(path), settings, monitor), settings, monitor)[0], " ".join(monitor.warnings)

    return call


@pytest.fixture
def shapefile(tmp_path):
    gpd.GeoDataFrame.from_features(grid(3), crs=4326).to_file(tmp_path / "roads.shp")
    return tmp_path / "roads.shp"


def street(y=0, **properties):
    return road((0, y), (1000, y), **properties)


@pytest.mark.parametrize(
    "tags", ['"oneway"=>"-1","maxspeed"=>"60","note"=>"a \\"b\\""', '{"oneway": "-1", "maxspeed": "60"}']
)
def test_gdals_osm_layer_gives_its_packed_tags_and_no_rivers(tags, read):
    roads, warnings = read(
        [
            street(0, highway="primary", waterway=None, other_tags=tags),
            street(100, highway=None, waterway="river", other_tags=None),
            street(
                200, highway="service", waterway=None, other_tags=tags.replace("oneway", "access").replace("-1", "no")
            ),
        ]
    )
    assert list(roads["oneway"]) == [1] and roads["time_min"][0] == pytest.approx(1 / 0.8, rel=1e-3)
    assert roads.geometry[0].coords[0][0] > roads.geometry[0].coords[1][0]
    assert "2 not a road in use" in warnings


def test_an_osm_layer_that_lost_its_one_way_column_is_pointed_out(read):
    assert "no one-way column" in read([street(highway="primary", osm_id="1")])[1]


def test_an_extract_gives_the_same_roads_through_gdal(read, tmp_path):
    gpd.read_file(HELSINKI, layer="lines").to_file(tmp_path / "lines.gpkg")

    def totals(roads):
        driven = roads[roads["modes"] != "walk"]
        return [driven["length_m"].sum(), driven["time_min"].sum(), driven["length_m"][driven["oneway"] == 1].sum()]

    # GDAL draws a way with missing nodes its own way, and counts a paved square as a polygon.
    assert totals(read(tmp_path / "lines.gpkg")[0]) == pytest.approx(totals(read(HELSINKI)[0]), rel=0.03)


@pytest.mark.parametrize("part", [".shp", ".shx", ".dbf"])
def test_a_shapefile_part_that_is_cut_short_is_named(part, shapefile, read):
    file = shapefile.with_suffix(part)
    file.write_bytes(file.read_bytes()[:-40])
    with pytest.raises(InputError, match=f"roads{part} is cut short"):
        read(shapefile)


def test_a_table_from_another_shapefile_is_refused(shapefile, read, tmp_path):
    gpd.GeoDataFrame.from_features(grid(2), crs=4326).to_file(tmp_path / "other.shp")
    shutil.copy(tmp_path / "other.dbf", shapefile.with_suffix(".dbf"))
    with pytest.raises(InputError, match="12 shapes and 4 rows"):
        read(shapefile)


def test_an_archive_without_the_shapes_names_them(shapefile, read, tmp_path):
    with zipfile.ZipFile(tmp_path / "roads.zip", "w") as archive:
        for part in ("roads.shx", "roads.dbf"):
            archive.write(tmp_path / part, part)
    with pytest.raises(InputError, match=r"lacks its \.shp"):
        read(tmp_path / "roads.zip")


def test_degrees_under_a_projected_system_are_asked_about(read, tmp_path):
    gpd.GeoDataFrame.from_features(grid(3), crs=32632).to_file(tmp_path / "roads.gpkg")
    with pytest.raises(InputError, match="look like longitude and latitude"):
        read(tmp_path / "roads.gpkg")
    assert read(tmp_path / "roads.gpkg", crs="EPSG:4326")[0]["length_m"].sum() == pytest.approx(2400, rel=1e-3)


@pytest.mark.parametrize("fields", [{"speed_mph": "speed"}, {"speed_mph": "speed", "speed_kmh": "speed"}])
def test_a_speed_of_unstated_unit_is_pointed_out_and_can_be_miles(fields, read):
    """The dock leaves the guessed column for km/h in place when the user picks it for miles."""
    assert "“speed” were read as km/h" in read([street(speed=30)])[1]
    roads, warnings = read([street(speed=30)], fields=fields)
    assert roads["time_min"][0] == pytest.approx(60 / 48.28, rel=1e-3) and "km/h" not in warnings


def test_a_column_of_only_t_and_f_may_mean_true_and_false(read):
    streets = [street(0, oneway="T"), street(100, oneway="F")]
    assert "false and true" in read(streets)[1]
    assert list(read(streets, oneway_codes={"F": "both", "T": "forward"})[0]["oneway"]) == [1, 0]
    assert "false and true" not in read([*streets, street(200, oneway="B")])[1]


def test_a_time_with_an_unclear_comma_is_not_taken_for_thousands(read):
    with pytest.raises(InputError, match="thousands or decimals"):
        read([street(time_min="1,250")])
    assert list(read([street(time_min="1,250"), street(100, time_min="2,5")])[0]["time_min"]) == [1.25, 2.5]


def test_no_data_in_the_bridge_column_is_no_bridge(read):
    crossing = [road((0, 0), (100, 0), (200, 0), bridge="N/A"), road((100, -100), (100, 0), (100, 100), bridge="no")]
    assert len(read(crossing)[0]) == 4


def test_one_junction_number_at_two_places_is_pointed_out(read):
    streets = [street(0, from_node=1, to_node=2), street(5000, from_node=1, to_node=3)]
    assert "1 junctions named by from_node and to_node" in read(streets)[1]
    assert "from_node" not in read([streets[0], road((1000, 0), (1000, 500), from_node=2, to_node=3)])[1]


def test_xml_entities_neither_swell_nor_read_other_files(read, tmp_path):
    swelling = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    for entities in (f'<!ENTITY e0 "ha">{swelling}', f'<!ENTITY e9 SYSTEM "{(tmp_path / "other.txt").as_uri()}">'):
        (tmp_path / "other.txt").write_text("private")
        (tmp_path / "in.osm").write_text(f"<!DOCTYPE osm [{entities}]><osm><note>&e9;</note></osm>")
        with pytest.raises(InputError, match="Cannot read"):
            read(tmp_path / "in.osm")
