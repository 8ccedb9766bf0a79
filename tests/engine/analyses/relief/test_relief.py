import json
import math
from dataclasses import replace

import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.analyses.relief import analysis as relief
from crisisroads.spec.errors import Cancelled, EngineError, InputError
from plain_relief import plain_relief
from random_towns import RandomTown
from towns import lonlat, mark, road, zone

TYPES = "name,speed_kmh,max_stock,fixed_cost,stock_cost,km_cost\n"
LEVELS = "name,probability,factor\n"
VAN = "Van,30,100,50,1,0.5"  # half a kilometre a minute
STREET = [road((x, 0), (x + 1000, 0), oneway=0, length_m=1000, time_min=1) for x in range(0, 6000, 1000)]
POINTS = [mark(1000, 0, name="West", count=10), mark(4000, 0, name="East", count=20)]
SITES = [mark(0, 0, name="A"), mark(6000, 0, name="B")]


@pytest.fixture
def town(make_plan, tmp_path):
    """A street of 6 km with a site at each end. Demand is 30 or 60 with equal chances, so 45 is expected."""

    def make(types=VAN, levels="Mild,0.5,1\nSevere,0.5,2", roads=STREET, **marks):
        plan = make_plan(roads, **{"casualties": POINTS, "sites": SITES, **marks})
        for layer, heading, rows in (("centre_types", TYPES, types), ("demand_levels", LEVELS, levels)):
            if rows:
                (tmp_path / f"{layer}.csv").write_text(heading + rows + "\n", encoding="utf-8")
                api.add_marks(plan, layer, tmp_path / f"{layer}.csv")
        return plan

    return make


def run(plan, **options):
    result = api.run("relief", plan, **options)
    json.dumps(result.summary, allow_nan=False)
    return result.summary, result.layers


def said(summary, words):
    return any(words in warning for warning in summary["warnings"])


@pytest.mark.parametrize("seed", range(6))
def test_seeded_towns_equal_the_plain_model(town, seed):
    city = RandomTown(seed)
    points, sites = [city.place() for _ in range(6)], city.rng.sample(city.junctions, 3)
    counts = [city.rng.randint(1, 20) for _ in points]
    roads = city.roads()
    for item in roads:
        item["properties"]["length_m"] = item["properties"]["time_min"] * 500
    plan = town(
        "Fast,45,60,150,1.5,0.6\nAs the roads,,35,60,1,0.3",
        "Mild,0.6,1\nSevere,0.4,2.5",
        roads,
        casualties=[city.mark(place, count=count) for place, count in zip(points, counts, strict=True)],
        sites=[city.mark(place) for place in sites],
        blocked=[city.mark(place) for place in city.blocks],
    )
    times = city.times(sites, points)
    km = [[[math.inf if t is None or t / pace > 7 else t / 2 for t in row] for row in times] for pace in (1.5, 1)]
    weight, fine = (0, 0.3, 0.3)[seed % 3], (None, None, 4)[seed % 3]
    model = (km, [counts, [2.5 * n for n in counts]], [0.6, 0.4], [(60, 150, 1.5, 0.6), (35, 60, 1, 0.3)])
    options = {"max_min": 7, "deviation_weight": weight, "shortfall_cost": fine}
    cost = plain_relief(*model, weight=weight, fine=fine, coverage=0.5)
    assert run(plan, min_coverage=0.5, **options)[0]["cost"] == (cost and pytest.approx(cost, rel=1e-4))
    coverage = plain_relief(*model, weight=weight, fine=fine, budget=450)
    assert run(plan, budget=450, **options)[0]["robust_coverage"] == pytest.approx(coverage, abs=1e-4)


def test_the_layers_tell_the_plan_by_part_and_by_level(town, tmp_path):
    summary, layers = run(town(), max_min=5, min_coverage=1, out=tmp_path / "out.gpkg")
    # A sends 15 packages 1 km on average, and B sends 30 packages 2 km.
    assert layers["costs"]["cost"].tolist() == pytest.approx([100, 60, 0.5 * (15 + 60)])
    assert summary["cost"] == pytest.approx(197.5) == summary["front"][summary["selected"]]["cost"]
    assert summary["centres"] == [{"site": "A", "type": "Van", "stock": 20}, {"site": "B", "type": "Van", "stock": 40}]
    assert layers["levels"]["cost"].tolist() == pytest.approx([185, 210])
    assert (summary["levels"], summary["level"], summary["warnings"]) == (["Mild", "Severe"], "Severe", [])
    sent = layers["assignments"].query("level == 'Severe'")
    assert sent[["site", "point", "packages", "time_min"]].to_numpy().tolist() == [
        ["A", "West", 20, pytest.approx(2)],
        ["B", "East", 40, pytest.approx(4)],
    ]
    area = layers["reach"].set_index("site").geometry["A"]
    assert [area.contains(shapely.Point(lonlat(x, 0))) for x in (2450, 2550)] == [True, False]


def test_a_budget_that_falls_short_of_everything_shows_who_goes_without(town):
    summary, layers = run(town(), max_min=5, budget=100 + 30 + 25)  # both centres, and all of the mild level twice
    assert summary["cost"] == pytest.approx(155)
    assert summary["coverage_by_level"] == pytest.approx({"Mild": 1, "Severe": 0.5})
    assert summary["worst_coverage_pct"] == pytest.approx(50)
    assert set(layers["unmet"]["cause"]) == {"stock"} and layers["unmet"]["unmet"].sum() == pytest.approx(30)


def test_a_comparison_counts_the_packages_of_the_level_shown_alone(town):
    result = api.run("relief", town(), max_min=5, min_coverage=1)
    points = api.compare(result, result).layers["points"].set_index("name")
    assert points["after_served"].to_dict() == pytest.approx({"West": 20, "East": 40})


def test_the_front_runs_from_the_cheapest_centres_to_full_coverage(town):
    seen = []
    summary, layers = run(town(), max_min=5, plans=4, monitor=api.Monitor(on_best=seen.append))
    assert [item["coverage"] for item in summary["front"]] == pytest.approx([0, 1 / 3, 2 / 3, 1])
    assert [item["cost"] for item in summary["front"]] == pytest.approx([100, 125, 155, 197.5])
    assert layers["costs"].groupby("plan")["cost"].sum().tolist() == pytest.approx([100, 125, 155, 197.5])
    assert (summary["status"], summary["selected"], summary["cost"]) == ("optimal", 3, pytest.approx(197.5))
    json.dumps(seen, allow_nan=False)


def test_a_levels_own_column_comes_before_its_factor(town):
    points = [mark(1000, 0, count=10, count_Severe=7, count_other=1), mark(4000, 0, count=20)]
    summary, layers = run(town(casualties=points), min_coverage=1)
    assert layers["levels"]["demand"].tolist() == [30, 47]
    assert said(summary, "count_other")


def test_dropping_the_every_point_rule_saves_a_centre(town):
    plan = town()
    assert run(plan, max_min=5, min_coverage=0.3)[0]["centre_count"] == 2
    summary, layers = run(plan, max_min=5, min_coverage=0.3, allow_unreached=True)
    assert [centre["site"] for centre in summary["centres"]] == ["A"]
    assert set(layers["unmet"].query("name == 'East'")["cause"]) == {"no_centre"}


def test_required_sites_are_built_and_closed_ones_are_not(town):
    sites = [mark(0, 0, name="A", status="required"), mark(4000, 0, name="Best", status="closed"), SITES[1]]
    summary, _ = run(town("Van,30,100,500,1,0.5", sites=sites), min_coverage=1)
    assert [centre["site"] for centre in summary["centres"]] == ["A"]
    assert [item["name"] for item in summary["rejected"]] == ["Best"]


def test_a_speed_takes_the_shortest_road_and_no_speed_the_quickest(town):
    roads = [
        road((0, 0), (1000, 0), oneway=0, length_m=1000, time_min=9),
        road((0, 0), (500, 400), (1000, 0), oneway=0, length_m=3000, time_min=1),
    ]
    for types, trip in ((VAN, [1000, 2]), ("Van,,100,50,1,0.5", [3000, 1])):
        layers = run(town(types, roads=roads, casualties=POINTS[:1], sites=SITES[:1]), min_coverage=1)[1]
        assert layers["assignments"][["length_m", "time_min"]].iloc[0].tolist() == pytest.approx(trip, abs=0.01)


def test_a_slow_zone_shortens_a_types_reach(town):
    summary, _ = run(town(hazards=[zone(3500, -50, 6500, 50, speed_factor=0.5)]), max_min=5, min_coverage=0.1)
    assert summary["unreachable"] == ["East"]


def test_points_that_block_a_coverage_are_named_with_their_cause(town):
    points = [*POINTS, mark(3000, 0, name="Middle", count=5), mark(0, 3000, name="Hill", count=5)]
    plan = town("Van,30,15,50,1,0.5", casualties=points, blocked=[mark(3500, 0), mark(4500, 0)])
    summary, layers = run(plan, max_min=5, min_coverage=0.9)
    assert (summary["status"], summary["front"], summary["cost"]) == ("infeasible", [], None)
    causes = dict(zip(layers["obstacles"]["name"], layers["obstacles"]["cause"], strict=True))
    assert causes == {"West": "stock", "East": "cut_off", "Middle": "too_far", "Hill": "left_out"}
    assert summary["most_coverage"] == pytest.approx(12.5 / 60)  # West gets 10 or 15
    assert said(summary, "Ask for 0.2083 or less")
    assert run(plan, max_min=5, min_coverage=0.2083)[0]["status"] == "optimal"


def test_a_budget_too_small_is_told_what_it_lacks(town):
    summary, _ = run(town(), max_min=5, budget=70)
    assert (summary["status"], summary["least_budget"], summary["in_the_way"]) == ("infeasible", 100, ["West", "East"])
    assert said(summary, "30 short")


def test_types_that_reach_different_points_from_one_site_can_leave_no_plan(town):
    roads = [road((0, 0), (1000, 0), length_m=1000, time_min=9), road((0, 0), (-1000, 0), length_m=9000, time_min=1)]
    points = [mark(1000, 0, count=1), mark(-1000, 0, count=1)]
    summary, _ = run(town(VAN + "\nOther,,9,9,9,9", roads=roads, casualties=points, sites=SITES[:1]), max_min=5)
    assert summary["status"] == "infeasible" and said(summary, "One centre a site")


@pytest.mark.parametrize("request_", [{}, {"budget": 500}, {"min_coverage": 0}], ids=str)
def test_with_nobody_in_reach_nothing_is_built(town, request_):
    summary, layers = run(town(), max_min=0.1, **request_)
    assert (summary["cost"], summary["coverage"], summary["unreachable"]) == (0, 0, ["West", "East"])
    assert set(layers["unmet"]["cause"]) == {"too_far"}


def test_what_is_assumed_is_said(town):
    plan = town("Van,30,,50,,0.5", "Mild,0.33,1\nMid,0.33,1\nSevere,0.33,2\nNever,0,9")
    summary, _ = run(plan, min_coverage=0.5, deviation_weight=0.6)
    for words in ("“Stock limit” is not given", "“Cost a package” is not given", "scaled to 1", "fewer people in mild"):
        assert said(summary, words)
    assert [item["name"] for item in summary["rejected"]] == ["Never"]


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, {"budget": 1, "min_coverage": 1}, "not both"),
        ({"types": ""}, {}, "Centre types” has no rows"),
        ({"levels": "Mild,0.5,1\nSevere,0.3,2"}, {}, "add up to 0.8"),
        ({"levels": "Mild,1,1\nSevere,,2"}, {}, "no probability: Severe"),
        ({"levels": "Mild,0.5,1\nSevere,0.5,"}, {}, "no count_severe: West, East"),
        ({"levels": "Mild,1,0"}, {}, "no demand"),
        ({"sites": [mark(0, 0, status="closed")]}, {}, "Every site is closed"),
        ({"sites": [mark(0, 900, name="Far", status="required")]}, {}, "“Far” is required"),
    ],
)
def test_bad_input_is_refused_with_its_cause(town, changes, options, words):
    with pytest.raises(InputError, match=words):
        run(town(**changes), **options)


def test_the_time_limit_gives_a_plan_with_its_gap(tmp_path):
    api.create_sample(tmp_path / "tehran.gpkg", name="tehran-district-3")
    summary, _ = run(tmp_path / "tehran.gpkg", max_min=8, min_coverage=0.8, time_limit=0.001)
    assert summary["status"] == "feasible" and said(summary, "time limit")
    assert summary["cost"] * (1 - summary["gap"]) <= 11660.172 <= summary["cost"] + 1e-3


def test_the_search_can_be_cancelled(town):
    def cancel(_, text):
        if text == "Choosing the centres":
            raise Cancelled

    with pytest.raises(Cancelled):
        run(town(), monitor=api.Monitor(cancel))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda plan: {"stock": plan.stock * 0.9}, "more than its stock"),
        (lambda plan: {"stock": plan.stock * 9}, "beyond its limit"),
        (lambda plan: {"packages": plan.packages * 1.1}, "more than its demand"),
        (lambda plan: {"site": 1 - plan.site}, "longer than allowed"),
        (lambda plan: {"site": plan.site - 1 * (plan.site == 0)}, "no centre in reach"),
        (lambda plan: {"parts": {"building": 1.0}}, "cost does not add up"),
        (lambda plan: {"coverage": 0.99}, "coverage does not add up"),
    ],
)
def test_a_spoilt_plan_is_withheld(town, monkeypatch, spoil, words):
    solve = relief._solve

    def spoilt(*arguments):
        answer = solve(*arguments)
        (found,) = answer.solutions
        return replace(answer, solutions=(replace(found, solution=replace(found.solution, **spoil(found.solution))),))

    monkeypatch.setattr(relief, "_solve", spoilt)
    with pytest.raises(EngineError, match=words):
        run(town(), max_min=5, min_coverage=1)
