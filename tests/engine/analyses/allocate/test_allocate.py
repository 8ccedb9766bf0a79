import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.graph.forest_params import ForestParams
from crisisroads.engine.models.allocate.params import AllocateParams
from random_towns import RandomTown, plain_allocation
from runs import AS_IF_LARGE
from towns import grid, lonlat, mark, road


def random_case(seed, make_plan):
    town = RandomTown(seed, blocks=seed % 12)
    rng = town.rng
    origins, destinations = [town.place() for _ in range(14)], [town.place() for _ in range(4)]
    people, severity = [rng.randint(0, 12) for _ in origins], [rng.randint(1, 3) for _ in origins]
    beds = [rng.randint(0, 60 if seed % 2 else 18) for _ in destinations]
    max_severity = [rng.choice([None, None, 1, 2]) for _ in destinations]
    max_min = 7 if seed % 3 == 0 else None
    plan = make_plan(
        town.roads(),
        casualties=[town.mark(p, count=n, severity=s) for p, n, s in zip(origins, people, severity, strict=True)],
        hospitals=[
            town.mark(p, capacity=n, max_severity=s) for p, n, s in zip(destinations, beds, max_severity, strict=True)
        ],
        blocked=[town.mark(place) for place in town.blocks],
    )
    times = [
        [None if t is None or t > (max_min or 1e9) else t for t in row] for row in town.times(origins, destinations)
    ]
    return plan, max_min, sum(people), *plain_allocation(times, people, severity, beds, max_severity)


@pytest.mark.parametrize("seed", range(40))
def test_random_towns_agree_with_network_simplex(seed, make_plan):
    params = AS_IF_LARGE if seed >= 20 else ()
    plan, max_min, total, placed, person_min = random_case(seed, make_plan)
    result = api.run("allocate", plan, params=params, max_min=max_min, severe_nearest=False)
    assert result.layers["routes"].groupby("severity")["people"].sum().to_dict() == placed
    assert result.summary["person_min"] == pytest.approx(person_min, rel=1e-5)
    assert result.summary["unassigned"] == result.layers["unassigned"]["people"].sum() == total - sum(placed.values())
    assert (result.summary["status"], result.summary["gap"]) == ("optimal", 0)


@pytest.mark.parametrize("seed", range(12))
def test_the_genetic_method_places_as_many_and_reports_its_true_gap(seed, make_plan):
    plan, max_min, _, placed, person_min = random_case(seed, make_plan)
    result = api.run("allocate", plan, max_min=max_min, method="genetic", seed=seed)
    assert result.layers["routes"].groupby("severity")["people"].sum().to_dict() == placed
    assert result.summary["status"] == "feasible"
    assert result.summary["person_min"] == pytest.approx(person_min * (1 + result.summary["gap"]), rel=1e-5)
    assert 0 <= result.summary["gap"] < 0.02


def test_allocation_holds_no_table_of_times_and_has_a_limit_of_its_own(make_plan):
    plan, *_, person_min = random_case(1, make_plan)
    result = api.run("allocate", plan, severe_nearest=False, params=[ForestParams(most_cells=1)])
    assert result.summary["person_min"] == pytest.approx(person_min, rel=1e-5)
    with pytest.raises(api.InputError, match="14 origins and 4 destinations make more than 55 pairs"):
        api.run("allocate", plan, params=[AllocateParams(most_pairs=55)])


def causes(result):
    return result.layers["unassigned"].set_index("name")["cause"].to_dict()


def test_everyone_who_is_left_gets_the_right_reason(make_plan):
    roads = [
        *grid(5),
        road((0, 0), (-300, 0), time_min=1),
        road((4000, 0), (4200, 0)),
        road((800, 800), (800, 900), time_min=60),
    ]
    casualties = [
        mark(0, 200, name="placed", count=5, severity=2),
        mark(200, 0, name="full", count=5, severity=1),
        mark(400, 400, name="severity", count=1, severity=3),
        mark(-300, 0, name="cut_off", count=2, severity=1),
        mark(4000, 0, name="no_road", count=3, severity=1),
        mark(800, 900, name="too_far", count=4, severity=2),
        mark(0, 2800, name="left_out", count=6, severity=1),
    ]
    hospitals = [mark(0, 0, capacity=7, max_severity=2)]
    result = api.run(
        "allocate", make_plan(roads, casualties=casualties, hospitals=hospitals, blocked=[mark(-100, 0)]), max_min=30
    )
    assert causes(result) == {name: name for name in ("full", "severity", "cut_off", "no_road", "too_far", "left_out")}
    assert (result.summary["assigned"], result.summary["unassigned"]) == (7, 3 + 1 + 2 + 3 + 4 + 6)
    (rejected,) = result.summary["rejected"]
    assert (rejected["layer"], rejected["name"]) == ("casualties", "left_out")
    assert "2,000 m" in rejected["reason"]


@pytest.mark.parametrize("capacity", [None, "N/A", -999])
def test_a_hospital_without_a_capacity_is_never_unlimited(capacity, make_plan):
    plan = make_plan(
        grid(2), casualties=[mark(0, 0, name="A", count=9)], hospitals=[mark(200, 0, name="H", capacity=capacity)]
    )
    result = api.run("allocate", plan)
    assert causes(result) == {"A": "no_hospital"}
    assert [item["name"] for item in result.summary["rejected"]] == ["H"]
    assert api.run("allocate", plan, default_capacity=4).summary["hospitals"] == {"H": 4}


def test_closed_hospitals_are_listed_and_namesakes_kept_apart(make_plan):
    hospitals = [
        mark(0, 0, name="H", capacity=9, status="Closed"),
        mark(200, 0, name="Clinic", capacity=2),
        mark(400, 0, name="Clinic", capacity=9),
    ]
    summary = api.run("allocate", make_plan(grid(3), casualties=[mark(0, 0, count=5)], hospitals=hospitals)).summary
    assert summary["hospitals"] == {"Clinic": 2, "Clinic (2)": 3}
    assert summary["rejected"] == [{"layer": "hospitals", "name": "H", "reason": "It is closed."}]


def test_a_route_runs_from_mark_to_mark_along_the_bends_of_the_street(make_plan):
    roads = [road((400, 300), (400, 0), (0, 0), time_min=7)]
    plan = make_plan(roads, casualties=[mark(100, -36, count=1)], hospitals=[mark(400, 200, capacity=1)])
    (route,) = api.run("allocate", plan).layers["routes"].itertuples()
    drawn = shapely.LineString([lonlat(*point) for point in [(100, -36), (100, 0), (400, 0), (400, 200)]])
    assert route.geometry.hausdorff_distance(drawn) < 1e-7
    assert route.geometry.coords[0] == pytest.approx(drawn.coords[0], abs=1e-9)
    # 500 of the road's 700 m take 5 minutes, and 36 m on foot take half a minute.
    assert (route.time_min, route.length_m, route.walk_m) == pytest.approx((5.5, 536, 36), rel=1e-3)


def test_casualties_at_the_hospital_itself_travel_no_time(make_plan, tmp_path):
    plan = make_plan(grid(2), casualties=[mark(50, 0, count=3)], hospitals=[mark(50, 0, capacity=3)])
    summary = api.run("allocate", plan, out=tmp_path / "result.gpkg").summary
    assert (summary["assigned"], summary["person_min"]) == (3, 0)


def test_a_scenario_adds_its_marks_to_the_common_ones(make_plan):
    blocked = [mark(100, 0, scenario="quake")]
    plan = make_plan(grid(2), casualties=[mark(0, 0, count=1)], hospitals=[mark(200, 0, capacity=1)], blocked=blocked)
    plain = api.run("allocate", plan).summary
    assert plain["person_min"] == 1
    assert "quake" in plain["warnings"][0]
    assert api.run("allocate", plan, scenario="quake").summary["person_min"] == 3
    with pytest.raises(api.InputError, match=r"“qauke”.*quake"):
        api.run("allocate", plan, scenario="qauke")
