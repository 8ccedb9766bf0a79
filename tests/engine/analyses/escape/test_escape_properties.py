"""What holds for any escape: people add up, and a zone that comes later never makes the answer worse."""

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from crisisroads.engine import api
from towns import feature, grid, lonlat, mark

SPOTS = st.tuples(st.integers(0, 10), st.integers(0, 10)).map(lambda at: (100 * at[0], 100 * at[1]))
ZONES = st.tuples(SPOTS, st.sampled_from([130, 330, 530]), st.booleans(), st.integers(0, 15), st.integers(0, 6))


def square(middle, half, is_ring, minute, scenario):
    """A square zone, which as a ring leaves an island in its middle."""
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    sizes = [half, 115] if is_ring else [half]
    rings = [[lonlat(middle[0] + size * x, middle[1] + size * y) for x, y in corners] for size in sizes]
    return feature("Polygon", rings, {"closed": 1, "from_min": minute, "scenario": scenario})


@settings(
    max_examples=12,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    zones=st.lists(ZONES, min_size=1, max_size=3),
    homes=st.lists(st.tuples(SPOTS, st.integers(0, 30)), min_size=8, max_size=16),
    towers=st.lists(st.tuples(SPOTS, st.integers(0, 25)), max_size=2),
    ready_min=st.integers(0, 12),
    choose=st.sampled_from([None, 1]),
)
def test_people_add_up_and_a_later_zone_is_never_worse(make_plan, zones, homes, towers, ready_min, choose):
    marks = {
        "evacuees": [mark(*spot, name=f"Home {i}", people=people) for i, (spot, people) in enumerate(homes)],
        "shelters": [mark(*spot, name=f"Tower {i}", capacity=room, refuge=1) for i, (spot, room) in enumerate(towers)],
        "sites": [mark(400, 400, capacity=12), mark(600, 800)],
    }
    hazards = [square(*shape, minute, "sooner") for *shape, minute, _ in zones]
    hazards += [square(*shape, minute + delay, "later") for *shape, minute, delay in zones]
    plan, answers = make_plan(grid(6), hazards=hazards, **marks), []
    for scenario in ("sooner", "later"):
        result = api.run("escape", plan, scenario=scenario, ready_min=ready_min, choose=choose)
        summary, people, routes = result.summary, result.layers["evacuees"], result.layers["routes"]
        homes_of = people.groupby("name")["people"].sum()
        assert all(count == homes[int(name.split()[1])][1] for name, count in homes_of.items())
        assert homes_of.sum() == summary["in_danger"] == summary["caught"] + routes["people"].sum()
        assert result.layers["exits"]["people"].sum() == routes["people"].sum()
        assert people["caught"].sum() == summary["caught"]
        curve = {row["minute"]: row["caught"] for row in summary["caught_by_delay"]}
        assert curve.get(ready_min, summary["caught"]) == summary["caught"]
        assert list(curve.values()) == sorted(curve.values())
        answers.append(summary)
    sooner, later = answers
    assert later["in_danger"] == sooner["in_danger"] and later["caught"] <= sooner["caught"]
    assert choose or later["caught_km"] <= sooner["caught_km"] + 1e-6
