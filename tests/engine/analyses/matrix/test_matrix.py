import pytest

from crisisroads.engine import api
from crisisroads.engine.graph.forest_params import ForestParams
from random_towns import RandomTown
from runs import AS_IF_LARGE
from towns import grid, mark


@pytest.mark.parametrize("seed", range(12))
def test_random_towns_agree_with_networkx(seed, make_plan):
    params = AS_IF_LARGE if seed % 3 else ()
    town = RandomTown(seed)
    origins, destinations = ([town.place() for _ in range(n)] for n in ((9, 4) if seed % 2 else (4, 9)))
    plan = make_plan(
        town.roads(),
        evacuees=[town.mark(place, name=str(i)) for i, place in enumerate(origins)],
        shelters=[town.mark(place, name=str(j)) for j, place in enumerate(destinations)],
        blocked=[town.mark(place) for place in town.blocks],
    )
    times = town.times(origins, destinations)
    expected = {(str(i), str(j)): t for i, row in enumerate(times) for j, t in enumerate(row) if t is not None}
    result = api.run("matrix", plan, params=params, from_layer="evacuees", to_layer="shelters")
    found = result.layers["pairs"].set_index(["origin", "destination"])["time_min"].to_dict()
    assert found == pytest.approx(expected, abs=5e-4)
    assert result.summary["unreachable_pairs"] == len(result.layers["unreachable"]) == 36 - len(expected)

    result = api.run("matrix", plan, params=params, from_layer="evacuees", to_layer="shelters", nearest=2, max_min=6)
    nearest = [t for row in times for t in sorted(t for t in row if t is not None and t <= 6)[:2]]
    assert list(result.layers["pairs"]["time_min"]) == pytest.approx(nearest, abs=5e-4)
    assert result.summary["over_limit_pairs"] == sum(t > 6 for t in expected.values())


@pytest.fixture
def plan(make_plan):
    hospitals = [mark(600, 0, name="far"), mark(200, 0, name="near"), mark(400, 0, name="middle")]
    return make_plan(grid(4), casualties=[mark(0, 0)], hospitals=hospitals)


def test_nearest_keeps_the_first_few_in_order(plan):
    pairs = api.run("matrix", plan, nearest=2).layers["pairs"]
    assert list(zip(pairs["destination"], pairs["rank"], strict=True)) == [("near", 1), ("middle", 2)]


def test_the_nearest_few_or_a_longest_trip_need_no_whole_table(plan):
    params = [ForestParams(most_cells=2)]
    assert api.run("matrix", plan, nearest=2, params=params).summary["pairs"] == 2
    assert api.run("matrix", plan, max_min=1, params=params).summary["pairs"] == 1
    with pytest.raises(api.InputError, match="make more than 2 pairs"):
        api.run("matrix", plan, params=params)


def test_a_trip_of_exactly_the_limit_is_within_it(plan):
    summary = api.run("matrix", plan, max_min=2).summary
    assert (summary["pairs"], summary["over_limit_pairs"], summary["unreachable_pairs"]) == (2, 1, 0)


def test_within_one_layer_no_mark_is_its_own_nearest(plan):
    pairs = api.run("matrix", plan, from_layer="hospitals", nearest=1, lines="straight").layers["pairs"]
    assert list(pairs["time_min"]) == [1, 1, 1]
    assert pairs["length_m"].isna().all()
