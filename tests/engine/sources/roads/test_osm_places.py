"""What OpenStreetMap's places are called, how many they may hold, and the words for a road without a name."""

import geopandas as gpd
import numpy as np
import pytest

from crisisroads.engine import api
from crisisroads.engine.entry.cli import main
from crisisroads.engine.network.road_names import road_names
from crisisroads.engine.storage.plan import open_plan
from crisisroads.spec.errors import InputError
from osm_server import ROADS, as_xml, node, shape, way


def box(number, x, y, width, height, **tags):
    return shape(number, [(x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y)], **tags)


TOWN = [
    *ROADS,
    node(50, 0, 200, place="village", name="Weston"),
    node(51, 800, 200, place="suburb", name="Easton"),
    node(52, 130, 60, place="hamlet", name="Nook"),
    node(53, 900, 0),
    way(54, [3, 53], highway="residential", name="Quay Lane"),
    *box(100, 20, 20, 90, 101, leisure="park"),
    *box(101, 600, 20, 30, 31, leisure="park"),
    *box(102, 850, 20, 30, 61, leisure="park"),
    *box(103, 100, 300, 20, 36, amenity="school", building="yes", name="Primary School"),
    *box(104, 600, 200, 100, 91, amenity="school", name="Primary School"),
    *box(105, 300, 100, 50, 91, leisure="stadium", building="stadium", name="Arena"),
    *box(106, 280, 80, 100, 130, place="quarter", name="Old Town"),
    node(60, 700, 350, amenity="school", name="Dot School"),
    *box(107, 450, 300, 50, 50, amenity="hospital", name="St Anne"),
]


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "in.osm").write_bytes(as_xml(TOWN))
    api.import_roads(tmp_path / "in.osm", tmp_path / "plan.gpkg")
    return tmp_path / "plan.gpkg"


def rooms(plan):
    return gpd.read_file(plan, layer="shelters").fillna({"capacity": -1}).set_index("name")["capacity"].to_dict()


def test_places_have_their_area_and_district_and_a_hospital_no_estimate(plan):
    places = gpd.read_file(plan, layer="osm_places").set_index("name")
    assert places.loc["St Anne", "area_m2"] == pytest.approx(2500, abs=2)
    assert places.loc[["St Anne", "Dot School"], "estimate"].isna().all()
    assert places.loc[["Arena", "Dot School"], "district"].tolist() == ["Old Town", "Easton"]


def test_namesakes_are_told_apart_and_room_is_estimated_only_on_request(plan, capsys):
    assert main(["add", str(plan), "shelters", "osm", "--estimate-room"]) == 0
    said = capsys.readouterr()
    assert "estimate" in said.out + said.err
    assert "still to be filled in: Dot School" in said.out + said.err
    estimated = rooms(plan)
    assert estimated == {
        "Park in Weston": 9090 // 45,
        "Park by South Road in Easton": 930 // 45,
        "Park by Quay Lane in Easton": 1830 // 45,
        "Primary School in Weston": 720 // 2 // 3.5,
        "Primary School in Easton": 9100 // 45,
        "Arena": 4550 // 45,
        "Dot School": -1,
    }
    api.add_marks(plan, "shelters", "osm")
    assert rooms(plan) == dict.fromkeys(estimated, -1)
    api.add_marks(plan, "shelters", "osm", estimate_room=True, values={"capacity": 7}, scenario="Again")
    assert rooms(plan) == {**estimated, "Dot School": 7}
    api.add_marks(plan, "hospitals", "osm", values={"capacity": 30})
    assert gpd.read_file(plan, layer="hospitals")["capacity"].tolist() == [30]
    with pytest.raises(InputError, match="only for shelters"):
        api.add_marks(plan, "hospitals", "osm", estimate_room=True)


def test_a_road_without_a_name_is_described_by_where_it_is(tmp_path):
    spots = [(0, 0), (200, 0), (400, 0), (400, 200), (600, 200), (200, 150), (200, 350), (200, 2000), (200, 2200)]
    elements = [
        *(node(i, *xy) for i, xy in enumerate(spots, 1)),
        way(1, [1, 2, 3], highway="primary", name="High Street"),
        way(2, [4, 5], highway="residential", name="Mill Lane"),
        way(3, [3, 4], highway="residential", bridge="yes"),
        way(4, [2, 6], highway="service"),
        way(5, [6, 7], highway="footway"),
        way(6, [8, 9], highway="secondary"),
    ]
    (tmp_path / "in.osm").write_bytes(as_xml(elements))
    api.import_roads(tmp_path / "in.osm", tmp_path / "plan.gpkg")
    roads = open_plan(tmp_path / "plan.gpkg").roads
    assert set(road_names(roads, np.arange(len(roads.table)))) == {
        "High Street",
        "Mill Lane",
        "Bridge between High Street and Mill Lane",
        "Service road off High Street",
        "Path near Mill Lane",
        "Main road at 45.0189, 10.0025",
    }
