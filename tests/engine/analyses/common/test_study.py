"""What a run records of its inputs, and how its tuning reaches the searches."""

import pytest

from crisisroads.engine import api
from crisisroads.engine.graph.forest_params import ForestParams
from towns import grid, mark


def test_a_layer_that_is_read_has_a_fingerprint_even_while_it_is_empty(make_plan):
    inputs = api.run("damage", make_plan(grid(2))).summary["inputs"]
    assert set(inputs) == {"roads", "blocked", "closures", "cleared", "hazards", "water", "turns"}


def test_the_tuning_of_one_run_reaches_its_searches_and_not_those_of_the_next(make_plan):
    plan = make_plan(grid(3), casualties=[mark(0, 0), mark(400, 400)], sites=[mark(0, 200), mark(400, 0)])
    with pytest.raises(api.InputError, match="more than 3 pairs"):
        api.run("locate", plan, choose=1, params=[ForestParams(most_cells=3)])
    assert api.run("locate", plan, choose=1).summary["served"] == 2
