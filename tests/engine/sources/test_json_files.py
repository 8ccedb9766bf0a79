"""GeoJSON and its kin, and plain JSON records."""

import json

import pytest

from crisisroads.engine import api
from crisisroads.engine.sources.files import OpenOptions
from crisisroads.engine.sources.opening import read_table
from towns import mark, write

MARKS = OpenOptions(default_layer="shelters", headings=frozenset({"name", "lon", "lat", "capacity"}))


def opened(path, content=None, options=MARKS):
    if content is not None:
        path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    monitor = api.Monitor()
    return read_table(path, options, monitor).rows, monitor.warnings


def test_nested_properties_become_columns(tmp_path):
    rows, _ = opened(write(tmp_path / "in.geojson", [mark(0, 0, core={"kind": "detour", "by": {"name": "A"}})]))
    assert rows.drop(columns="geometry").to_dict("records") == [{"core.kind": "detour", "core.by.name": "A"}]


@pytest.mark.parametrize("ids", [["a", "b"], [7, 3], [7, 7], [0, 1]])
def test_a_features_own_id_is_a_column(ids, tmp_path):
    rows, _ = opened(write(tmp_path / "in.geojson", [{**mark(0, 0, name="A"), "id": own} for own in ids]))
    assert list(rows["id"]) == list(map(str, ids))


def test_a_real_work_zone_feed_shows_its_kinds_of_event(shared):
    rows, warnings = opened(shared / "data" / "as-published" / "wzdx-detour.geojson")
    assert set(rows["core_details.event_type"]) == {"work-zone", "detour"} and rows["id"].is_unique and not warnings
