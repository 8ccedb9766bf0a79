"""Products say rightly where a place is, and which way a route runs."""

import geopandas as gpd
import openpyxl
import pytest
import shapely

from crisisroads.engine import api
from towns import lonlat, mark, road


@pytest.fixture
def export(make_plan, tmp_path):
    """Write a product of a result in which help drives out from a depot to a school."""
    ends = {"sites": [mark(0, 0, name="Depot")], "casualties": [mark(900, 0, name="School", count=3)]}
    plan = make_plan([road((0, 0), (900, 0))], **ends)
    api.run("locate", plan, choose=1, out=tmp_path / "result.gpkg")

    def write(name):
        api.export(plan, tmp_path / "result.gpkg", tmp_path / name)
        return tmp_path / name

    return write


def test_a_track_from_a_facility_is_named_the_way_it_runs(export):
    (track,) = gpd.read_file(export("out.gpx"), layer="tracks").itertuples()
    assert track.name == "Depot to School"
    assert shapely.get_coordinates(track.geometry)[0] == pytest.approx(lonlat(0, 0), abs=1e-7)


def test_a_workbook_has_longitude_and_latitude_under_their_own_headings(export):
    headings, row = openpyxl.load_workbook(export("out.xlsx"))["Sites"].iter_rows(values_only=True)
    depot = dict(zip(headings, row, strict=True))
    assert [depot["Longitude"], depot["Latitude"]] == pytest.approx([10, 45])
