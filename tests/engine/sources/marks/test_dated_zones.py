"""Outlines that carry dates or times of day."""

import time

import geopandas as gpd
import pandas as pd
import pytest

from crisisroads.engine import api
from crisisroads.engine.storage.plan import read_layer
from crisisroads.spec.layers import MARKS
from places import DATA
from towns import grid, road, write, zone


def minutes_in(plan):
    return [None if pd.isna(minute) else minute for minute in read_layer(plan, MARKS["hazards"])["from_min"]]


def outlines(columns, sizes=None):
    """A square for each row: apart, or of these sizes around one corner."""
    rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    boxes = [(0, 0, size, size) for size in sizes] if sizes else [(100 * i, 0, 100 * i + 90, 90) for i in range(9)]
    return [zone(*box, **row) for box, row in zip(boxes, rows, strict=False)]


@pytest.fixture
def timed(make_plan, tmp_path):
    """Add features or a file as hazards. Return their minutes, and the warnings as one text."""

    def add(source, **options):
        plan = make_plan(grid(3))
        source = write(tmp_path / "fire.geojson", source) if isinstance(source, list) else source
        warnings = api.add_marks(plan, "hazards", source, **options)["warnings"]
        return minutes_in(plan), " ".join(warnings)

    return add


def test_a_fires_outlines_count_from_the_first(tmp_path):
    folder, plan = DATA / "faults/timed-polygons", tmp_path / "plan.gpkg"
    api.import_roads(folder / "roads.geojson", plan)
    with pytest.raises(api.InputError, match=r"holds dates or times of day.*--times"):
        api.add_marks(plan, "hazards", folder / "spread.geojson", times="hours")
    (warning,) = api.add_marks(plan, "hazards", folder / "spread.geojson")["warnings"]
    assert "Minute 0 is 2026-08-14 13:00" in warning
    assert minutes_in(plan) == [0, 45]


@pytest.mark.parametrize(
    "columns",
    [
        {"arrival": ["2026-08-14T23:30:00Z", "2026-08-15T02:15:00+02:00"]},
        {"arrival_time": ["14.08.2026 23:30", "15.08.2026 00:15"]},
        {"Hora de llegada": ["03/04/2026 23:30", "04/04/2026 00:15"]},
        {"ETA": ["8/14/2026 11:30 PM", "8/15/2026 12:15 AM"]},
        {"poly_PolygonDateTime": [1786750200000, 1786752900000]},
        {"perimeter_time": [1786750200, 1786752900]},
        {"arrival": [46248.9791666667, 46249.0104166667]},
        {"onset": [202608142330, 202608150015]},
        {"arrival": ["23:30", "00:15"]},
        {"arrival": ["23:30", "24:15"]},
        {"arrival": ["23:30+02:00", "22:15Z"]},
        {"arrival": ["2026-08-14 23:30 PDT", "2026-08-15 00:15 PDT"]},
        {"Ankunft": ["23.30 Uhr", "0.15 Uhr"]},
        {"arrival_date": ["2026-08-14", "2026-08-15"], "arrival_time": [2330, 15]},
        {"arrival": ["23:30:00", "00:15:00"]},
        {"from_min": ["11:30 pm", "12:15 a.m."]},
        {"heure d'arrivée": ["23h30", "0h15"]},
        {"date": ["2026-08-14", "2026-08-15"], "arrival": ["23:30", "00:15"]},
        {"perim_date": ["14/08/2026", "15/08/2026"], "time": [2330, 15]},
        {"arrival": ["13:00", "13:45"], "surveyed": ["2026-08-01", "2026-08-09"]},
    ],
)
def test_a_name_that_says_arrival_is_enough(timed, columns):
    minutes, said = timed(outlines(columns))
    assert minutes == [0, 45]
    assert "Minute 0 is" in said and "--keep" not in said and "not used" not in said


@pytest.mark.parametrize(
    ("columns", "sizes", "expected"),
    [
        ({"czas": ["2026-08-14 14:00", "2026-08-14 13:00", None]}, [200, 100, 50], [60, 0, None]),
        ({"時刻": ["20:00", "06:00"]}, [100, 200], [0, 600]),
        ({"時刻": ["20:00", "06:00"]}, [200, 100], [840, 0]),
        ({"päivä": ["14.8.2026", "16.8.2026"], "klo": ["13:00", "12:00"]}, [100, 200], [0, 2820]),
        ({"dag": ["01/02/2026", "02/02/2026", "03/02/2026"]}, [100, 200, 300], [0, 1440, 2880]),
    ],
)
def test_outlines_that_grow_are_timed_under_any_heading(timed, columns, sizes, expected):
    assert timed(outlines(columns, sizes))[0] == expected


@pytest.mark.parametrize(
    ("columns", "sizes"),
    [
        ({"date": ["2026-08-14", "2026-08-15"]}, None),
        ({"date": ["2026-08-14", "2026-08-15"]}, [200, 100]),
        ({"date": ["2026-08-14", "2026-08-15"]}, [100, 101]),
        ({"last_edited_date": [1786750200000, 1786752900000]}, [100, 200]),
        ({"perimeter_updated": ["2026-08-14", "2026-08-15"]}, [100, 200]),
        ({"etat_date": ["2026-08-14", "2026-08-15"]}, None),
        ({"herhaling": ["1:20", "1:50"]}, [100, 200]),
        ({"kartoitettu": ["2025-03-14", "2025-08-15"]}, [100, 200]),
        ({"arrival": ["2011-03-11", "2026-08-15"]}, None),
    ],
)
def test_other_dates_delay_no_zone(timed, columns, sizes):
    assert timed(outlines(columns, sizes))[0] == [None, None]


def test_the_user_may_choose_a_column_or_none(timed):
    zones = outlines({"edited": ["2026-08-14 13:00", "2026-08-14 13:10"]})
    assert timed(zones, fields={"from_min": "edited"})[0] == [0, 10]
    zones = outlines({"arrival": ["2026-08-14 13:00", "2026-08-14 13:10"]}, [100, 200])
    assert timed(zones, fields={"from_min": ""})[0] == [None, None]


def test_times_of_day_that_may_be_of_either_order_come_early(timed):
    minutes, said = timed(outlines({"arrival": ["06:00", "20:00"]}))
    assert minutes == [0, 0] and "does not show which time comes first" in said


def test_real_date_fields_and_a_threshold(timed, tmp_path):
    table = gpd.GeoDataFrame.from_features(outlines({"depth": [0.1, 1, 2]}), crs=4326).to_crs(32632)
    table["arrival"] = pd.to_datetime(["2026-08-14 13:00", "2026-08-14 13:20", "2026-08-14 15:00"])
    table.to_file(tmp_path / "flood.gpkg")
    assert timed(tmp_path / "flood.gpkg", threshold=0.5)[0] == [20, 120]


def test_outlines_drawn_as_lines_are_filled(timed):
    times = {100: "13:00", 200: "13:30"}
    assert timed([road((0, 0), (n, 0), (n, n), (0, n), (0, 0), t=at) for n, at in times.items()])[0] == [0, 30]


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="The time zone cannot be changed here.")
def test_a_change_of_the_clocks_delays_nothing(timed, monkeypatch):
    with monkeypatch.context() as changed:
        changed.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        minutes = timed(outlines({"arrival": ["2026-03-29T00:30:00Z", "2026-03-29T01:15:00Z"]}))[0]
    time.tzset()
    assert minutes == [0, 45]
