import heapq
import json
import math
import random
from dataclasses import replace

import numpy as np
import pyogrio
import pytest

from crisisroads.engine import api
from crisisroads.engine.models.stations.params import StationParams
from crisisroads.engine.models.stations.problem import StationProblem
from crisisroads.engine.network.reliable_routes import RouteFinder
from crisisroads.spec.analyses import ANALYSES
from runs import AS_IF_LARGE
from stations_towns import RiskyTown, erlang_loss, plain_front
from towns import grid, mark, road, zone

TEN = {"stations": 2, "vehicles": 3, "service_min": 0.857142857143}
METHODS = ("auto", "exact", "nsga2", "moica")


@pytest.fixture(scope="module")
def ten(tmp_path_factory):
    plan = tmp_path_factory.mktemp("stations") / "ten.gpkg"
    api.create_sample(plan, name="ten-nodes")
    return plan


@pytest.fixture
def street(make_plan):
    """A street of 1 km and 10 minutes that fails one time in five, with a site at its west end."""

    def make(**marks):
        usual = {"sites": [mark(0, 0, name="West")], "casualties": [mark(1000, 0, name="East", calls_per_hour=2)]}
        return make_plan([road((0, 0), (1000, 0), oneway=0, time_min=10, fail_prob=0.2)], **usual | marks)

    return make


def values(front):
    return np.array([(item["lost_per_hour"], item["travel_min_per_hour"]) for item in front])


def same(front, expected):
    return len(front) == len(expected) and np.allclose(values(front), values(expected), rtol=0, atol=1e-4)


@pytest.mark.parametrize("method", ["nsga2", "moica"])
def test_the_published_searches_find_all_eleven_and_claim_nothing(method, ten):
    exact = api.run("stations", ten, method="exact", **TEN).summary["front"]
    runs = [api.run("stations", ten, method=method, seed=seed, **TEN).summary for seed in range(10)]
    assert len(exact) == 11 and sum(same(run["front"], exact) for run in runs) >= 9
    assert {(run["status"], run["gap"]) for run in runs} == {("feasible", None)}
    assert runs[0]["bounds"]["travel_min_per_hour"] == pytest.approx(3300)
    assert 35 < runs[0]["bounds"]["lost_per_hour"] <= exact[0]["lost_per_hour"]


@pytest.mark.parametrize("seed", range(16))
def test_random_towns_equal_enumeration(seed, make_plan):
    params = AS_IF_LARGE if seed % 2 else ()
    town = RiskyTown(seed)
    rng = town.rng
    while True:
        sites, points = [town.place() for _ in range(4)], [town.place() for _ in range(4)]
        routes = town.routes(sites, points)
        if all(row[0] for row in routes):
            break
    calls, vehicles = [rng.uniform(0.3, 4) for _ in points], [rng.randint(1, 4) for _ in sites]
    efficiency, required = [rng.choice([0.6, 0.85, 1]) for _ in sites], [0] if seed % 4 == 0 else []
    status = ["required" if j in required else "candidate" for j in range(4)]
    plan = make_plan(
        town.roads(),
        casualties=[town.mark(p, calls_per_hour=d) for p, d in zip(points, calls, strict=True)],
        sites=[
            town.mark(p, vehicles=c, efficiency=e, status=s)
            for p, c, e, s in zip(sites, vehicles, efficiency, status, strict=True)
        ],
        blocked=[town.mark(place) for place in town.blocks],
    )
    stations = 1 + seed % 3
    expected = np.array(plain_front(routes, calls, vehicles, efficiency, required, stations, 25))
    summary = api.run("stations", plan, params=params, stations=stations, service_min=25, method="exact").summary
    assert summary["status"] == "optimal"
    # The marks lie within centimetres of their places, as the town is laid out in degrees.
    assert values(summary["front"]) == pytest.approx(expected, rel=2e-4)
    if seed < 6:
        found = api.run(
            "stations", plan, params=params, stations=stations, service_min=25, method=METHODS[2 + seed % 2]
        ).summary
        assert all((values(summary["front"]) <= point + 1e-7).all(axis=1).any() for point in values(found["front"]))


def test_a_simulation_of_calls_confirms_the_lost_figure(make_plan):
    """Calls arrive at random, and each road fails at random. Loss does not depend on the shape of service times."""
    fail = {"A": [0.1], "B": [0.1, 0.2], "C": [0.05]}  # the links of each point's route
    links = ((0, 1, 0.1), (500, 1, 0.2), (1000, 9, 0.3), (1500, 1, 0.05))
    roads = [road((x, 0), (x + 500, 0), oneway=0, time_min=t, fail_prob=p) for x, t, p in links]
    plan = make_plan(
        roads,
        casualties=[
            mark(x, 0, name=n, calls_per_hour=d) for x, n, d in ((500, "A", 2), (1000, "B", 1), (1500, "C", 3))
        ],
        sites=[mark(0, 0, name="W", vehicles=2, efficiency=0.7), mark(2000, 0, name="E", vehicles=3, efficiency=1)],
    )
    result = api.run("stations", plan, stations=2, service_min=30)
    quickest, points = result.summary["front"][-1], result.layers["casualties"]
    points = points[points["plan"] == len(result.summary["front"]) - 1]
    station = dict(zip(points["name"], points["station"], strict=True))
    assert station == {"A": "W", "B": "W", "C": "E"}

    rng, hours, now = random.Random(1), 40_000, 0.0
    fleet, mean_h, out = {"W": 2, "E": 3}, {"W": 0.5 / 0.7, "E": 0.5}, {"W": [], "E": []}
    by_road = by_fleet = 0
    while (now := now + rng.expovariate(6)) < hours:
        [point] = rng.choices("ABC", [2, 1, 3])
        away = out[station[point]]
        while away and away[0] <= now:
            heapq.heappop(away)
        free = len(away) < fleet[station[point]]
        if free:
            heapq.heappush(away, now + rng.uniform(0.5, 1.5) * mean_h[station[point]])
        failed = any(rng.random() < chance for chance in fail[point])
        by_road, by_fleet = by_road + failed, by_fleet + (not failed and not free)
    assert (by_road + by_fleet) / hours == pytest.approx(quickest["lost_per_hour"], rel=0.015)
    assert 100 * by_road / hours / 6 == pytest.approx(quickest["lost_road_percent"], rel=0.02)
    assert 100 * by_fleet / hours / 6 == pytest.approx(quickest["lost_busy_percent"], rel=0.02)


def test_the_pieces_of_a_split_road_multiply_back_to_it(street):
    points = [mark(x, 0, calls_per_hour=1) for x in (250, 500, 1000)]
    routes = api.run("stations", street(casualties=points), stations=1, vehicles=1).layers["routes"]
    assert routes["passable_percent"].tolist() == pytest.approx([100 * 0.8**0.25, 100 * 0.8**0.5, 80], rel=1e-5)


def test_zones_walks_and_efficiency_count(street):
    plan = street(
        sites=[mark(0, 80, efficiency=0.5)], hazards=[zone(200, -50, 700, 50, fail_per_km=0.4, speed_factor=0.5)]
    )
    result = api.run("stations", plan, stations=1, vehicles=2, service_min=15)
    [route] = result.layers["routes"].itertuples()
    assert route.walk_m == pytest.approx(80, rel=1e-3) and 15.8 < route.time_min < 16.3  # 5 + 10 on the road
    assert result.summary["mean_min"] == pytest.approx(1.5 * route.time_min)
    answered = 0.8 * math.exp(-0.2) * (1 - erlang_loss(2 * 0.25 / 0.5, 2))
    assert result.summary["lost_percent"] == pytest.approx(100 * (1 - answered), rel=1e-4)


def test_required_sites_stay_open_or_are_evaluated_alone(street):
    plan = street(sites=[mark(0, 0, name="Today", status="required"), mark(500, 0), mark(1000, 0, name="Next")])
    assert api.run("stations", plan, vehicles=1).summary["sites"] == ["Today"]
    assert [item["sites"] for item in api.run("stations", plan, stations=2, vehicles=1).summary["front"]] == [
        ["Today", "Next"]
    ]


def test_people_are_spread_over_the_period_where_calls_are_not_given(street):
    plan = street(casualties=[mark(500, 0, name="Counted", count=12), mark(1000, 0, count=99, calls_per_hour=1)])
    summary = api.run("stations", plan, stations=1, vehicles=1, period_h=4).summary
    assert summary["calls_per_hour"] == 4 and "Counted" in summary["warnings"][0]


def test_calls_that_no_station_can_reach_are_lost_and_listed(street):
    spots = {"Near": (250, 0, 1), "Cut": (1000, 0, 2), "Far": (0, 9000, 1), "Quiet": (100, 0, 0)}
    plan = street(
        casualties=[mark(x, y, name=name, calls_per_hour=d) for name, (x, y, d) in spots.items()],
        blocked=[mark(500, 0)],
    )
    result = api.run("stations", plan, stations=1, vehicles=1)
    summary, points = result.summary, result.layers["casualties"]
    assert summary["lost_per_hour"] == pytest.approx(3 + 1 - 0.8**0.25 / 2, rel=1e-5)
    assert (summary["lost_unreached_percent"], summary["mean_min"]) == pytest.approx((75, 2.5), rel=1e-4)
    assert points["name"][points["reason"].notna() & points["station"].isna()].tolist() == ["Cut", "Far"]
    assert [item["name"] for item in summary["rejected"]] == ["Far", "Quiet"]


@pytest.mark.parametrize("method", METHODS)
def test_a_town_cut_in_two_gets_a_station_in_each_part_or_in_the_busier(method, street):
    plan = street(
        sites=[mark(x, 0, name=f"S{x}") for x in (0, 100, 200, 900)],
        casualties=[mark(0, 0, calls_per_hour=1), mark(200, 0, calls_per_hour=1), mark(1000, 0, calls_per_hour=3)],
        blocked=[mark(500, 0)],
    )
    both = api.run("stations", plan, stations=2, vehicles=2, method=method).summary
    assert all("S900" in item["sites"] and item["lost_unreached_percent"] is None for item in both["front"])
    one = api.run("stations", plan, stations=1, vehicles=2, method=method).summary
    assert (one["sites"], one["lost_unreached_percent"], one["status"]) == (["S900"], 40, "feasible")
    assert any("more parts" in text for text in one["warnings"])


@pytest.mark.parametrize(
    ("marks", "options", "words"),
    [
        ({}, {"stations": None}, "--stations"),
        ({}, {"stations": 2}, "only 1 sites"),
        ({}, {"vehicles": None}, "West.*--vehicles"),
        ({"casualties": [mark(0, 0, name="Mute", count=3)]}, {}, "Mute.*--period-h"),
        ({"casualties": [mark(0, 0, calls_per_hour=0)]}, {}, "No point has any calls"),
        ({"casualties": [mark(0, 9000, calls_per_hour=1)]}, {}, "No site has a road"),
        ({"sites": [mark(0, 0, status="required"), mark(90, 0, status="required")]}, {}, "2 sites are required"),
        ({"sites": [mark(0, 9000, name="Lost", status="required")]}, {}, "Lost.*nearest road"),
        ({"sites": [mark(0, 0, vehicles=0)]}, {}, "no vehicles"),
        ({"sites": [mark(0, 0, vehicles=10**6)]}, {}, "at most 500"),
        ({"blocked": [mark(500, 0)]}, {}, "No site has a road"),
    ],
)
def test_bad_input_names_the_cause(marks, options, words, street):
    with pytest.raises(api.InputError, match=words):
        api.run("stations", street(**marks), **{"stations": 1, "vehicles": 1} | options)


def test_the_layers_of_each_plan_add_up_to_its_figures(ten, tmp_path):
    summary = api.run("stations", ten, out=tmp_path / "out.gpkg", **TEN).summary
    stations, points, routes = (
        pyogrio.read_dataframe(tmp_path / "out.gpkg", layer=name) for name in ("sites", "casualties", "routes")
    )
    names = [field.name for field in ANALYSES["stations"].figures]
    assert summary["selected"] == 4 and all(summary[name] == summary["front"][4][name] for name in names)
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    for plan, item in enumerate(summary["front"]):
        own = routes[routes["plan"] == plan].merge(
            stations[stations["plan"] == plan], left_on="station", right_on="name"
        )
        answered = own["calls_per_hour_x"] @ (own["passable_percent"] * (100 - own["busy_percent"])) / 1e4
        assert summary["calls_per_hour"] - answered == pytest.approx(item["lost_per_hour"])
        assert own["calls_per_hour_x"] @ own["time_min"] == pytest.approx(item["travel_min_per_hour"])
        assert stations["name"][stations["plan"] == plan].tolist() == item["sites"]
        for name in ("lost_percent", "lost_road_percent", "lost_busy_percent"):
            here = points[points["plan"] == plan]
            assert np.average(here[name], weights=here["calls_per_hour"]) == pytest.approx(item[name])


def test_an_exact_front_stays_whole_when_few_plans_are_drawn(ten):
    exact = api.run("stations", ten, most_plans=4, **TEN)
    drawn = [plan for plan, item in enumerate(exact.summary["front"]) if item["drawn"]]
    assert len(exact.summary["front"]) == 11 and len(drawn) == 4 and {0, 4, 10} <= set(drawn)
    assert sorted(set(exact.layers["routes"]["plan"])) == drawn and "Of 11 solutions, 4" in exact.summary["warnings"][0]
    found = api.run("stations", ten, most_plans=4, method="nsga2", **TEN).summary
    assert [item["drawn"] for item in found["front"]] == [True] * 4 and found["plans_found"] == 11


def test_one_command_compares_the_methods(ten, command, tmp_path):
    words = ["--stations", 2, "--vehicles", 3, "--service-min", TEN["service_min"], "--out", tmp_path / "out.gpkg"]
    summary = command("run", "stations", ten, "--compare", *words)[1]
    rows = pyogrio.read_dataframe(tmp_path / "out.gpkg", layer="comparison").to_dict("records")
    assert rows == summary["comparison"] and [row["method"] for row in rows] == list(METHODS)
    assert [row["ended"] for row in rows] == ["proven", "proven", "finished", "finished"]
    assert (rows[1]["plans"], rows[1]["joint_share"], rows[1]["hypervolume"]) == (11, 1, pytest.approx(1))


@pytest.fixture
def larger(make_plan):
    rng, roads = random.Random(0), grid(7)
    for link in roads:
        link["properties"] |= {"time_min": rng.uniform(0.5, 2), "fail_prob": rng.uniform(0, 0.1)}
    spots = [(200 * x, 200 * y) for x in range(7) for y in range(7)]
    return make_plan(
        roads,
        casualties=[mark(*spot, calls_per_hour=rng.uniform(0.1, 0.5)) for spot in rng.sample(spots, 14)],
        sites=[mark(*spot, vehicles=2) for spot in rng.sample(spots, 8)],
    )


def test_the_search_alone_comes_close_to_the_exact_front_and_repeats(larger):
    exact = api.run("stations", larger, stations=3, method="exact", most_plans=999).summary
    params = [StationParams(quick_labels=0)]  # as in a city: blended routes, and no proof
    found, again = (api.run("stations", larger, stations=3, most_plans=999, params=params).summary for _ in range(2))
    assert (exact["status"], found["status"], found["front"]) == ("optimal", "feasible", again["front"])
    best, ours = values(exact["front"]), values(found["front"])
    assert ours[-1, 1] == pytest.approx(best[-1, 1]) == found["bounds"]["travel_min_per_hour"]
    assert all((ours <= 1.01 * point).all(axis=1).any() for point in best)
    assert 0.8 * best[0, 0] < found["bounds"]["lost_per_hour"] <= best[0, 0]


@pytest.mark.parametrize("method", ["nsga2", "moica"])
def test_a_seed_repeats_its_search(method, larger):
    def first_and_last(seed):
        streamed = []
        result = api.run(
            "stations", larger, stations=3, method=method, seed=seed, monitor=api.Monitor(None, streamed.append)
        )
        return streamed[0], result.summary["front"]

    assert first_and_last(1) == first_and_last(1) != first_and_last(2)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_out_of_time_gives_plans_and_says_so(method, ten):
    summary = api.run("stations", ten, method=method, time_limit=0.001, **TEN).summary
    assert summary["front"] and summary["status"] == "feasible" and "time limit" in summary["warnings"][0]


@pytest.mark.parametrize("method", METHODS)
def test_a_search_streams_its_front_and_can_be_cancelled(method, ten):
    streamed = []

    def progress(fraction, text):
        if streamed and "Searching" in text:
            raise api.Cancelled

    with pytest.raises(api.Cancelled):
        api.run("stations", ten, method=method, monitor=api.Monitor(progress, streamed.append), **TEN)
    front = json.loads(json.dumps(streamed[0], allow_nan=False))["front"]
    assert front and all(len(item["sites"]) == 2 and 0 < item["lost_percent"] < 100 for item in front)


@pytest.mark.parametrize("fault", ["busy", "survive", "time_min"])
def test_a_wrong_plan_is_withheld(fault, ten, monkeypatch):
    busy, add_all = StationProblem.busy, RouteFinder.add_all

    def flattering(self, *arguments):
        add_all(self, *arguments)
        self.table = replace(self.table, **{fault: getattr(self.table, fault) * 0.999})

    if fault == "busy":
        monkeypatch.setattr(StationProblem, "busy", lambda *arguments: 0.999 * busy(*arguments))
    else:
        monkeypatch.setattr(RouteFinder, "add_all", flattering)
    with pytest.raises(api.EngineError, match="failed its check"):
        api.run("stations", ten, **TEN)
