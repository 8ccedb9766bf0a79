import pytest

from crisisroads.engine import api
from towns import grid, mark, road


@pytest.fixture
def plan(make_plan):
    casualties = [
        mark(0, 0, name="same", count=1),
        mark(400, 0, name="moved", count=2),
        mark(-300, 0, name="lane", count=3),
    ]
    hospitals = [mark(0, 0, name="West", capacity=9), mark(400, 200, name="East", capacity=9)]
    blocked = [mark(-100, 0, scenario="quake"), mark(400, 100, scenario="quake")]
    return make_plan(
        [*grid(3), road((0, 0), (-300, 0), time_min=1)], casualties=casualties, hospitals=hospitals, blocked=blocked
    )


def changes(result):
    return result.layers["points"].set_index("name")["change"].to_dict()


def test_who_loses_is_cut_off_and_changes_hospital(plan):
    calm, quake = api.run("allocate", plan), api.run("allocate", plan, scenario="quake")
    result = api.compare(calm, quake)
    assert changes(result) == {"same": "same", "moved": "slower", "lane": "cut off"}
    moved = result.layers["points"].set_index("name").loc["moved"]
    assert (moved["before_facility"], moved["after_facility"], moved["change_min"]) == ("East", "West", 1)
    assert [result.summary[key] for key in ("gain", "lose", "cut_off", "facility_changed")] == [0, 2, 1, 1]
    assert result.summary["figures"]["assigned"] == {"before": 6, "after": 3, "difference": -3}
    assert changes(api.compare(quake, calm)) == {"same": "same", "moved": "quicker", "lane": "reached"}


def test_the_command_compares_files_of_one_analysis(plan, command, tmp_path):
    files = [tmp_path / f"{name}.gpkg" for name in "abc"]
    api.run("matrix", plan, out=files[0])
    api.run("matrix", plan, out=files[1], scenario="quake", max_min=50)
    status, summary, _ = command("compare", *files[:2], "--out", files[2])
    assert (status, summary["cut_off"]) == (0, 1) and "(min) none → 50" in summary["warnings"][0]
    assert changes(api.Result.load(files[2]))["moved"] == "slower"
    assert "one of the two" in command("compare", *files[:2], "--out", files[0])[1]["error"]
    assert "not a result" in command("compare", files[0], plan)[1]["error"]
    api.run("allocate", plan, out=files[1])
    assert "one analysis" in command("compare", *files[:2])[1]["error"]


def test_a_point_with_fewer_served_counts_as_losing(make_plan):
    plan = make_plan(grid(2), casualties=[mark(0, 0, name="A", count=5)], hospitals=[mark(200, 0)])
    ample, short = (api.run("allocate", plan, default_capacity=beds) for beds in (5, 3))
    worse, better = api.compare(ample, short), api.compare(short, ample)
    assert (changes(worse), worse.summary["gain"], worse.summary["lose"]) == ({"A": "fewer served"}, 0, 1)
    assert (changes(better), better.summary["gain"], better.summary["lose"]) == ({"A": "more served"}, 1, 0)
