"""Sites that the zones will cut off. The street has a junction every 200 m, and each stretch takes a minute."""

import itertools
import random

import pytest

from crisisroads.engine import api
from crisisroads.engine.analyses.common.last_resort import LastResortParams
from plain_locate import by_choices
from towns import mark, road, zone

STREET = [road((x, 0), (x + 200, 0), oneway=0, time_min=1, capacity_vph=600) for x in range(0, 3000, 200)]
REQUESTS = {
    "locate": lambda n: {"choose": n},
    "stations": lambda n: {"stations": n, "vehicles": 2},
    "shelters": lambda n: {"choose": n},
    "relief": lambda n: {"min_coverage": 1},
}


def ring(x, minute=60):
    """A flood round a dry patch."""
    flood = zone(x - 150, -300, x + 150, 300, closed=1, from_min=minute)
    flood["geometry"]["coordinates"] += zone(x - 60, -60, x + 60, 60)["geometry"]["coordinates"]
    return flood


def chosen(summary):
    return summary.get("chosen") or summary.get("sites") or [centre["site"] for centre in summary["centres"]]


@pytest.fixture
def town(make_plan, tmp_path):
    """Make a plan in which the same marks serve every siting analysis."""

    def make(sites, points, hazards, stock=1000):
        plan = make_plan(
            STREET,
            sites=[mark(x, 0, name=name, **values) for name, (x, values) in sites.items()],
            shelters=[mark(x, 0, name=name, **values) for name, (x, values) in sites.items()],
            casualties=[mark(x, 0, name=f"At {x}", count=n, calls_per_hour=n / 100) for x, n in points.items()],
            evacuees=[mark(x, 0, people=n) for x, n in points.items()],
            hazards=hazards,
        )
        for layer, text in (
            ("centre_types", f"name,max_stock,fixed_cost,stock_cost,km_cost\nStore,{stock},100,1,1\n"),
            ("demand_levels", "name,probability,factor\nOnly,1,1\n"),
        ):
            (tmp_path / "table.csv").write_text(text)
            api.add_marks(plan, layer, tmp_path / "table.csv")
        return plan

    return make


@pytest.mark.parametrize(
    ("island", "expected"), [({}, "Hill"), ({"refuge": 1}, "Island"), ({"status": "required"}, "Island")]
)
def test_the_nearer_island_is_chosen_only_as_a_refuge_or_if_required(town, island, expected):
    plan = town({"Island": (400, island), "Hill": (3000, {})}, {0: 50}, [ring(400)])
    for analysis in REQUESTS:
        summary = api.run(analysis, plan, at_min=0, **REQUESTS[analysis](1)).summary
        assert (chosen(summary), summary["status"]) == ([expected], "optimal")
        assert summary["cut_off_facilities"] == ["Island"] * ("status" in island)


def test_the_school_of_the_stored_town_is_not_opened(fault):
    summary = api.run("shelters", fault("shelter-on-an-island"), choose=1, at_min=0).summary
    assert summary["chosen"] == ["Arena"] and summary["cut_off_facilities"] == []


def test_a_site_that_a_later_zone_reaches_is_a_last_resort_too(town):
    plan = town({"Low": (400, {}), "Hill": (3000, {})}, {1000: 50}, [zone(-50, -50, 500, 50, closed=1, from_min=60)])
    for analysis in REQUESTS:
        assert chosen(api.run(analysis, plan, at_min=0, **REQUESTS[analysis](1)).summary) == ["Hill"]


def test_an_island_is_chosen_where_it_alone_reaches_some_people(town):
    sites = {"Empty island": (1000, {}), "Island": (400, {}), "Hill": (3000, {})}
    plan = town(sites, {440: 10, 2000: 50}, [ring(400), ring(1000)])
    for analysis in REQUESTS:
        summary = api.run(analysis, plan, **REQUESTS[analysis](2)).summary
        assert (chosen(summary), summary["cut_off_facilities"]) == (["Island", "Hill"], ["Island"])


@pytest.mark.parametrize("analysis", ["locate", "stations", "shelters"])
def test_with_too_few_others_the_fewest_and_nearest_islands_are_added(town, analysis):
    sites = {"Far island": (1000, {}), "Near island": (400, {}), "Hill": (3000, {})}
    plan = town(sites, {0: 50, 2800: 1}, [ring(400), ring(1000)])
    summary = api.run(analysis, plan, at_min=0, **REQUESTS[analysis](2)).summary
    assert chosen(summary) == ["Near island", "Hill"]
    assert summary["status"] == ("optimal" if analysis == "locate" else "feasible")  # the others compare by a proxy


@pytest.mark.parametrize("analysis", ["locate", "shelters"])
@pytest.mark.parametrize(("room", "expected"), [(60, "Hill"), (40, "Island")])
def test_an_island_is_chosen_where_its_room_is_needed(town, analysis, room, expected):
    plan = town({"Island": (400, {"capacity": 60}), "Hill": (3000, {"capacity": room})}, {0: 50}, [ring(400)])
    assert chosen(api.run(analysis, plan, at_min=0, choose=1).summary) == [expected]


def test_an_island_gets_a_centre_only_for_a_coverage_that_needs_its_stock(town):
    plan = town({"Island": (400, {}), "Hill": (3000, {})}, {0: 50, 200: 50}, [ring(400)], stock=50)
    for request, expected in (
        ({"min_coverage": 0.5}, ["Hill"]),
        ({"min_coverage": 0.6}, ["Island", "Hill"]),
        ({"budget": 200}, ["Hill"]),
        ({"budget": 9999}, ["Island", "Hill"]),
    ):
        assert chosen(api.run("relief", plan, at_min=0, **request).summary) == expected
    front = api.run("relief", plan, at_min=0, plans=6).summary["front"]
    assert all(("Island" in chosen(item)) == (item["coverage"] > 0.5 + 1e-6) for item in front)
    assert len(front) == 6 and front[0]["coverage"] < 0.5 and front[-1]["coverage"] == pytest.approx(1)


@pytest.mark.parametrize("seed", range(6))
def test_locate_agrees_with_enumeration_of_the_fewest_islands(town, seed):
    rng = random.Random(seed)
    spots, homes = rng.sample(range(400, 1700, 400), 4), rng.sample(range(0, 3001, 200), 4)
    islands, spots = spots[:3], [*spots[:3], 2400, 3000]
    people, model = [rng.randint(1, 9) for _ in homes], ("median", "center", "max-cover")[seed % 3]
    request = {"model": model, "choose": rng.randint(3, 4), "max_cost": rng.choice([4.5, 8.5]), "required": []}
    best = []
    for some in (some for size in range(4) for some in itertools.combinations(islands, size)):
        cost = [[abs(home - x) / 200 for x in (*some, 2400, 3000)] for home in homes]
        served = by_choices(cost, weights=people, **request | {"model": "max-cover"})
        if served and (value := by_choices(cost, weights=people, **request)) is not None:
            best.append((-served, len(some), value))
    plan = town({str(x): (x, {}) for x in spots}, dict(zip(homes, people, strict=True)), list(map(ring, islands)))
    options = {"at_min": 0, "model": model, "choose": request["choose"], "max_min": request["max_cost"]}
    summary = api.run("locate", plan, **options).summary
    used = sum(int(name) in islands for name in summary["chosen"])
    assert (-summary["served"], used, summary["objective"]) == pytest.approx(min(best), abs=1e-3)
    assert summary["status"] == "optimal"
    dropped = api.run("locate", plan, params=[LastResortParams(most_sets=0)], **options).summary
    assert (dropped["served"], dropped["status"]) == (summary["served"], "feasible")


@pytest.mark.parametrize(("severe", "status"), [(10, "optimal"), (6, "feasible")])
def test_scarce_room_goes_to_the_most_severe(make_plan, severe, status):
    casualties = [mark(200, 0, name="Near", count=10, severity=1), mark(1000, 0, name="Far", count=severe, severity=3)]
    plan = make_plan(STREET, sites=[mark(0, 0, capacity=10)], casualties=casualties)
    result = api.run("locate", plan, model="max-cover", choose=1, max_min=9)
    assert (result.layers["routes"]["casualty"].tolist(), result.summary["status"]) == (["Far"], status)


def test_scarce_room_goes_to_those_in_a_zones_way(town):
    plan = town({"Hall": (0, {"capacity": 10})}, {200: 10, 1000: 10}, [zone(900, -50, 1100, 50, closed=1, from_min=60)])
    result = api.run("locate", plan, at_min=0, model="max-cover", choose=1, max_min=9)
    assert result.layers["routes"]["casualty"].tolist() == ["At 1000"]
