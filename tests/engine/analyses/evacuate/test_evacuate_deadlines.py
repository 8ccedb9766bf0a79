"""Evacuations that race a zone, worked out by hand."""

import pytest

from crisisroads.engine import api
from places import DATA
from runs import free_plan
from towns import grid, mark, road, zone

STREET = {"oneway": 0, "time_min": 5, "capacity_vph": 600}  # 20 people a minute, 200 m a minute
HAIR = 0.001  # of a minute, for the map projection


def flood(minute, east=400):
    return zone(-100, -100, east, 100, name="Flood", closed=1, from_min=minute and minute + HAIR)


@pytest.fixture
def street(make_plan):
    def make(*hazards, **marks):
        usual = {
            "evacuees": [mark(0, 0, name="Beach", people=1000)],
            "shelters": [mark(1000, 0, name="Hill", capacity=5000)],
        }
        layers = {name: items for name, items in {**usual, "hazards": list(hazards), **marks}.items() if items}
        return make_plan([road((0, 0), (1000, 0), name="High Street", **STREET)], **layers)

    return make


def causes(result):
    return {row.name: (row.cause, row.people) for row in result.layers["stranded"].itertuples()}


def figures(result, *names):
    return [result.summary[name] for name in names]


def test_a_street_carries_people_until_the_last_can_clear_the_zone(street):
    result = free_plan(street(flood(22)), ready_min=5)
    # They leave from minute 5 to minute 20, two minutes before the water, and drive for five.
    assert figures(result, "status", "evacuated", "most_evacuated", "nearest_evacuated") == ["optimal", 300, 300, 300]
    assert figures(result, "clearance_min", "lower_bound_min", "ninety_min") == pytest.approx([25, 25, 23.5], abs=0.01)
    assert causes(result) == {"Beach": ("crowded", 700)}
    for name in ("evacuees", "departures", "stranded"):
        assert result.layers[name]["leave_by_min"].tolist() == pytest.approx([20], abs=0.01)
    assert result.layers["departures"]["from_min"].tolist() == [5]


def test_those_who_are_ready_too_late_learn_when_they_had_to_leave(street):
    evacuees = [mark(0, 0, name="Beach", people=10), mark(300, 0, name="Dune", people=5)]
    result = free_plan(street(flood(22), evacuees=evacuees), ready_min=21)
    assert (causes(result), result.summary["evacuated"]) == ({"Beach": ("too_late", 10)}, 5)
    assert result.layers["evacuees"]["leave_by_min"].tolist() == pytest.approx([20, 21.5], abs=0.01)
    nobody = free_plan(street(flood(22), evacuees=evacuees), ready_min=30)
    assert figures(nobody, "status", "evacuated", "ninety_min") == ["infeasible", 0, None]


def test_without_zones_being_ready_later_only_moves_the_clock(street):
    result = free_plan(street(), ready_min=10, contraflow="1")
    names = ("clearance_min", "lower_bound_min", "ninety_min", "nearest_min", "no_contraflow_min")
    assert figures(result, *names) == pytest.approx([40, 40, 37.5, 65, 65], abs=0.01)
    assert result.layers["evacuees"]["leave_by_min"].isna().all()


def test_those_in_danger_go_first_although_others_are_nearer(street):
    evacuees = [mark(0, 0, name="Beach", people=200), mark(600, 0, name="Upper town", people=400)]
    result = free_plan(street(flood(12), evacuees=evacuees))
    assert figures(result, "evacuated", "nearest_evacuated") == [600, 400]
    assert result.summary["clearance_min"] == pytest.approx(32, rel=0.01)


def test_a_closing_short_cut_is_used_while_it_lasts_and_then_the_long_way(make_plan):
    plan = make_plan(
        [road((0, 0), (1000, 0), **STREET), road((0, 0), (500, 900), (1000, 0), **{**STREET, "time_min": 30})],
        evacuees=[mark(0, 0, people=300)],
        shelters=[mark(1000, 0, capacity=300)],
        hazards=[zone(400, -50, 600, 50, from_min=13 + HAIR)],
    )
    result = free_plan(plan)
    assert sorted(result.layers["departures"]["people"]) == [100, 200]
    assert figures(result, "clearance_min", "lower_bound_min") == pytest.approx([35, 35], abs=0.01)
    assert free_plan(plan, ready_min=11).summary["clearance_min"] == pytest.approx(11 + 15 + 30)


def test_a_refuge_must_be_entered_before_the_water_comes(street):
    shelters = [mark(200, 72, name="Tower", capacity=5000, refuge=1)]  # a minute's drive and a minute's walk
    assert free_plan(street(flood(12), shelters=shelters)).summary["evacuated"] == pytest.approx(200, abs=1)


def test_the_shelter_that_saves_most_is_chosen_over_the_nearest(make_plan):
    plan = make_plan(
        [road((0, 0), (1000, 0), **STREET), road((0, 0), (-2000, 0), oneway=0, time_min=10, capacity_vph=1800)],
        evacuees=[mark(0, 0, people=1000)],
        shelters=[mark(1000, 0, name="Near", capacity=1000), mark(-2000, 0, name="Wide", capacity=1000)],
        hazards=[zone(-200, -50, 200, 50, from_min=11 + HAIR)],
    )
    result = free_plan(plan, choose=1)
    assert figures(result, "chosen", "evacuated", "most_evacuated", "status") == [["Wide"], 600, 600, "optimal"]


def test_contraflow_saves_twice_as_many(street):
    result = free_plan(street(flood(12)), contraflow="1")
    assert figures(result, "evacuated", "no_contraflow_evacuated", "status") == [400, 200, "optimal"]


@pytest.mark.parametrize(("options", "moved"), [({}, 200), ({"contraflow": "1"}, 400)])
def test_without_shelters_the_edge_of_the_zone_is_safety(street, tmp_path, options, moved):
    evacuees = [mark(0, 0, name="Beach", people=1000), mark(900, 0, name="Hilltop", people=7)]
    plan = street(flood(12), evacuees=evacuees, shelters=None)
    result = free_plan(plan, out=tmp_path / "out.gpkg", **options)
    assert figures(result, "evacuated", "already_safe", "status") == [moved + 7, 7, "optimal"]
    assert result.summary["shelters"] == {"Exit: High Street": moved}
    assert result.summary["clearance_min"] == pytest.approx(12, abs=0.01)
    assert result.layers["departures"]["length_m"].tolist() == pytest.approx([400], rel=0.01)
    assert causes(result) == {"Beach": ("crowded", 1000 - moved)}


def test_a_crowd_without_shelters_leaves_by_every_street_around_it(make_plan):
    streets = [*grid(7, capacity_vph=600), road((600, 600), (630, 630), oneway=0, time_min=0.1, capacity_vph=30)]
    hazards = [zone(100, 100, 1100, 1100, from_min=30)]
    plan = make_plan(streets, evacuees=[mark(630, 630, people=1000, spread_m=100)], hazards=hazards)
    assert free_plan(plan).summary["evacuated"] == 1000


@pytest.mark.parametrize("has_shelter", [True, False])
def test_a_banned_turn_costs_those_who_race_the_water_their_short_cut(make_plan, has_shelter):
    arms = [road((0, 0), end, **STREET) for end in ((0, -1000), (-1000, 0), (0, 3000))]
    marks = {
        "evacuees": [mark(0, -1400, people=1000, spread_m=450)],
        "hazards": [zone(-200, -1500, 200, 3100, from_min=17 + HAIR)],
        **({"shelters": [mark(-1000, 0, capacity=1000)]} if has_shelter else {}),
    }
    streets = [*arms, road((0, -1400), (0, -1000), oneway=0, time_min=1, capacity_vph=600)]
    no_left = [road((0, -100), (0, 0), (-100, 0))]
    free, banned = (free_plan(make_plan(streets, **marks, **more)) for more in ({}, {"turns": no_left}))
    assert (free.summary["evacuated"], banned.summary["evacuated"]) == (200, 0)  # the way round takes ten minutes


@pytest.mark.parametrize(("minute", "doubts"), [(60, []), (1, ["surrounded"])])
def test_safe_ground_that_the_zones_surround_is_used_only_if_need_be_and_then_pointed_out(street, minute, doubts):
    result = free_plan(street(flood(60, east=200), zone(300, -50, 500, 50, from_min=minute), shelters=None))
    assert (result.summary["evacuated"], result.layers["doubts"]["kind"].tolist()) == (1000, doubts)


@pytest.mark.parametrize(("gap_m", "bridge"), [(3, 0), (100, 1)])
def test_a_gap_between_zones_or_a_dry_bridge_is_no_safety(make_plan, gap_m, bridge):
    streets = [road((x, 0), (x + 300, 0), **STREET, bridge=bridge * (x == 300)) for x in (0, 300, 600)]
    hazards = [flood(60), zone(400 + gap_m, -50, 800, 50, from_min=60)]
    result = free_plan(make_plan(streets, evacuees=[mark(0, 0, people=9)], hazards=hazards))
    assert result.layers["departures"]["length_m"].tolist() == pytest.approx([800], rel=0.01)


def test_a_zone_with_no_time_asks_when_it_arrives(street):
    closed, to_leave = (free_plan(street(flood(None), **marks)) for marks in ({}, {"shelters": None}))
    assert (closed.summary["evacuated"], causes(closed)) == (0, {"Beach": ("cut_off", 1000)})
    assert figures(to_leave, "evacuated", "clearance_min") == pytest.approx([1000, 52], abs=0.01)
    for result in (closed, to_leave):
        assert any(
            "When does “Flood” arrive?" in text and "Arrives at minute" in text
            for text in result.summary["warnings"][:2]
        )


@pytest.mark.parametrize(
    ("hazards", "options", "message"),
    [
        ((), {}, "Place shelters, or draw the zone"),
        ((flood(9),), {"at_min": 10}, "race the zones"),
        ((flood(9),), {"choose": 1}, "only 0 are usable"),
    ],
)
def test_what_cannot_be_done_without_shelters_names_its_cause(street, hazards, options, message):
    with pytest.raises(api.InputError, match=message):
        free_plan(street(*hazards, shelters=None), **options)


def test_a_zone_over_every_road_leaves_no_way_out(street):
    assert causes(free_plan(street(flood(9, east=2000), shelters=None))) == {"Beach": ("no_shelter", 1000)}


def test_one_minute_can_be_looked_at_and_a_zone_that_only_slows_acts_from_the_start(street):
    assert [free_plan(street(flood(12)), at_min=at).summary["evacuated"] for at in (5, 20)] == [1000, 0]
    summary = free_plan(street(zone(-100, -100, 1100, 100, speed_factor=0.5, from_min=99))).summary
    assert summary["clearance_min"] == pytest.approx(60)
    assert any("acting from the start" in text for text in summary["warnings"])


def test_suggested_contraflow_shelters_no_fewer_when_the_zones_come_later(make_plan):
    folder = DATA / "faults" / "contraflow-later-zone-saves-fewer"
    plan = make_plan(folder / "roads.geojson")
    for layer in ("evacuees", "shelters"):
        api.add_marks(plan, layer, folder / f"{layer}.geojson")
    for scenario in ("early", "late"):
        api.add_marks(plan, "hazards", folder / f"{scenario}.geojson", scenario=scenario)
    early, late = (free_plan(plan, scenario=name, suggest_contraflow=2).summary for name in ("early", "late"))
    assert early["no_contraflow_evacuated"] < early["evacuated"] <= late["evacuated"]
    assert late["no_contraflow_evacuated"] < late["evacuated"]


def test_a_proven_solution_is_never_called_cut_short(street):
    summary = free_plan(street(evacuees=[mark(0, 0, people=1)]), time_limit=0.001).summary
    assert (summary["status"] == "optimal") == (not summary["warnings"])


def test_seaside_shelters_as_many_as_sampling_every_metre_finds(shared, tmp_path):
    files, plan = shared / "data" / "seaside", tmp_path / "seaside.gpkg"
    api.import_roads(files / "road_network.shp", plan, oneway_codes={"east": "both"})
    api.add_marks(plan, "hazards", files / "depth", threshold=0.5, times="seconds")
    api.add_marks(plan, "evacuees", files / "population_distribution.shp", values={"people": 1})
    api.add_marks(plan, "shelters", files / "shelter_locations.shp", values={"capacity": 4502})
    summary = free_plan(plan, mode="walk", walk_ms=0.89, ready_min=15).summary
    assert summary["stranded"] == pytest.approx(4502 - 3548, rel=0.03)
    assert summary["gap"] < 0.02
