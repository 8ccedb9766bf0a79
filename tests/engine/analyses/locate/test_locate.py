import json

import pytest

from crisisroads.engine import api
from plain_locate import MODELS, by_choices
from random_towns import RandomTown
from towns import mark, road

STREET = [road(*((x, 0) for x in range(0, 2001, 100)), oneway=0, time_min=20)]


@pytest.mark.parametrize("seed", range(8))
def test_random_towns_agree_with_enumeration_on_networkx_times(seed, make_plan):
    town = RandomTown(seed, blocks=seed)
    sites, points = [town.place() for _ in range(7)], [town.place() for _ in range(16)]
    people, status = [town.rng.randint(0, 12) for _ in points], {0: "closed", 1: "required" if seed % 2 else None}
    plan = make_plan(
        town.roads(),
        sites=[town.mark(place, name=f"S{j}", status=status.get(j)) for j, place in enumerate(sites)],
        casualties=[town.mark(place, count=n) for place, n in zip(points, people, strict=True)],
        blocked=[town.mark(place) for place in town.blocks],
    )
    cost = list(zip(*town.times(sites[1:], points), strict=True))
    for model in MODELS:
        limit = 5 if model.endswith("cover") else None
        expected = by_choices(cost, model=model, choose=3, weights=people, max_cost=limit, required=[0] * (seed % 2))
        result = api.run("locate", plan, model=model, choose=3, max_min=limit)
        summary, layers = result.summary, result.layers
        assert (summary["status"], summary["objective"]) == ("optimal", pytest.approx(expected, rel=1e-5))
        assert "S0" not in summary["chosen"] and ("S1" in summary["chosen"] or not seed % 2)
        assert set(layers["routes"]["site"]) <= set(summary["chosen"])
        assert summary["served"] == layers["sites"]["load"].sum() == sum(people) - layers["unserved"]["people"].sum()
        json.dumps(summary, allow_nan=False)


def test_capacities_send_a_point_farther_unless_they_are_ignored(make_plan, command, tmp_path):
    plan = make_plan(
        STREET,
        sites=[mark(0, 0, name="Small", capacity=10), mark(1000, 0, name="Open")],
        casualties=[mark(100, 0, count=8), mark(200, 0, count=5)],
    )
    status, summary, _ = command("run", "locate", plan, "--choose", 2, "--out", tmp_path / "result.gpkg")
    assert (status, summary["objective"]) == (0, pytest.approx(8 * 1 + 5 * 8))
    assert summary["warnings"] == ["These sites have no capacity, so they may serve any number: Open."]
    result = api.run("locate", plan, choose=2, ignore_capacity=True)
    summary, small = result.summary, result.layers["sites"].set_index("name").loc["Small"]
    assert summary["objective"] == pytest.approx(8 * 1 + 5 * 2)
    assert (small["load"], small["mean_min"], small["longest_min"]) == pytest.approx((13, 18 / 13, 2))
    assert summary["warnings"] == ["Open, but serving nobody: Open."]


def test_everyone_not_served_has_a_cause(make_plan):
    places = {
        "served": (300, 0, 9),
        "full": (100, 0, 4),
        "too_large": (200, 0, 11),
        "too_far": (600, 0, 1),
        "not_chosen": (1100, 0, 1),
        "cut_off": (1900, 0, 1),
        "no_road": (100, 5000, 1),
        "left_out": (0, 2500, 1),
    }
    plan = make_plan(
        [*STREET, road((0, 5000), (2000, 5000), oneway=0)],
        sites=[mark(0, 0, capacity=10), mark(1200, 0, capacity=10)],
        casualties=[mark(x, y, name=name, count=n) for name, (x, y, n) in places.items()],
        blocked=[mark(1700, 0)],
    )
    result = api.run("locate", plan, model="max-cover", choose=1, max_min=3.5)
    unserved = result.layers["unserved"]
    assert unserved["cause"].tolist() == unserved["name"].tolist() == list(places)[1:]
    assert unserved["reason"].nunique() == 7
    assert (result.summary["objective"], result.summary["unserved"]) == (9, 20)


def test_a_cut_town_says_how_many_sites_it_needs(make_plan):
    ends = [mark(0, 0, count=1), mark(2000, 0, count=1)]
    plan = make_plan(STREET, sites=ends, casualties=ends, blocked=[mark(900, 0)])
    with pytest.raises(api.InputError, match=r"cut roads.*Open 2"):
        api.run("locate", plan, choose=1)


def test_a_required_site_off_the_roads_stops_the_run(make_plan):
    sites = [mark(0, 0), mark(0, 900, name="Depot", status="required")]
    with pytest.raises(api.InputError, match=r"required site.*Depot \(It is 900 m"):
        api.run("locate", make_plan(STREET, sites=sites, casualties=[mark(9, 0, count=1)]), choose=1)
