"""Choices of shelters that the roads cannot tell apart."""

import pytest

from crisisroads.engine import api
from towns import mark, road


@pytest.mark.parametrize("method", ["branch-and-bound", "repeat", "greedy"])
def test_of_equal_choices_the_nearest_is_taken_and_a_spare_shelter_is_not_called_needed(method, make_plan):
    # One narrow street limits the flow, whichever shelters lie behind it.
    roads = [road((0, 0), (200, 0), oneway=0, time_min=1, capacity_vph=300)]
    roads += [
        road((200, 0), (400, 200 * n), oneway=0, time_min=20 - 4 * n, capacity_vph=2000 - 300 * n) for n in range(5)
    ]
    shelters = [mark(400, 200 * n, name=f"S{n}") for n in range(5)]
    result = api.run(
        "shelters", make_plan(roads, evacuees=[mark(0, 0, people=800)], shelters=shelters), choose=2, method=method
    )
    summary = result.summary
    assert (summary["chosen"], summary["opened"], summary["not_needed"]) == (["S3", "S4"], "S4", ["S3"])
    assert (summary["people_per_hour"], summary["mean_trip_min"]) == pytest.approx((600, 5))
    assert result.layers["shelters"].set_index("name")["needed"].dropna().to_dict() == {"S4": 1, "S3": 0}
    assert "To choose for your 800 people" in " ".join(result.analysis.describe(summary))
