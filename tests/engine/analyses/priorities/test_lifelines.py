"""The roads that alone lead to someone, against taking each road out in turn."""

import networkx as nx
import pytest

from crisisroads.engine import api
from random_towns import RandomTown
from towns import grid, mark, road

NO_TIME = 0.001


def cut_off_by_each_link(town, needs, *, inward=True):
    """`needs` holds a place, its people, and the places of the facilities that will do."""
    graph = town.graph([place for start, _, ends in needs for place in (start, *ends)])
    graph = graph if inward else graph.reverse()

    def served(roads):
        return [any(nx.has_path(roads, start, end) for end in ends) for start, _, ends in needs]

    before, found = served(graph), {}
    for link in range(len(town.links)):
        lost = [edge[:3] for edge in graph.edges(keys=True, data="link") if edge[3] == link]
        after = served(nx.restricted_view(graph, [], lost))
        if people := sum(need[1] for need, had, has in zip(needs, before, after, strict=True) if had and not has):
            found[link + 1] = people
    return found


def listed(result):
    return result.layers["lifelines"].set_index("road_id")["cut_off"].to_dict()


@pytest.mark.parametrize("seed", range(14))
def test_a_ranking_with_no_time_has_them_all(seed, make_plan):
    town = RandomTown(seed, blocks=9 + seed % 6)
    rng = town.rng
    points = [(town.place(), rng.randint(1, 9), rng.randint(1, 3)) for _ in range(12)]
    hospitals = [(town.place(), rng.choice([0, 200, 200, 200]), rng.choice([None, None, 1, 2])) for _ in range(4)]
    plan = make_plan(
        town.roads(),
        casualties=[town.mark(p, name=str(i), count=n, severity=s) for i, (p, n, s) in enumerate(points)],
        hospitals=[town.mark(p, name=str(j), capacity=n, max_severity=s) for j, (p, n, s) in enumerate(hospitals)],
        blocked=[town.mark(block) for block in town.blocks],
    )
    trips = api.run("allocate", plan).layers["routes"][["casualty", "hospital", "people"]].astype(int).to_numpy()
    free = [(p, n, [h for h, beds, most in hospitals if beds and s <= (most or 3)]) for p, n, s in points]
    held = [(points[i][0], n, [hospitals[j][0]]) for i, j, n in trips]
    for hold, needs in ((False, free), (True, held)):
        result = api.run("priorities", plan, hold=hold, top=100, time_limit=NO_TIME)
        expected, protect = cut_off_by_each_link(town, needs), result.summary["protect"]
        assert listed(result) == expected and (expected or not hold)
        assert {row["road_id"]: row["loss"] for row in protect if row["estimated"]} == expected  # beds are ample
        ranks = [(row["severity"], row["severity_loss"]) for row in protect]
        assert ranks == sorted(ranks, reverse=True) and result.summary["status"] == "feasible"
    anywhere = [(p, n, [h for h, _, _ in hospitals]) for p, n, _ in points]
    options = {"analysis": "coverage", "people": "casualties", "direction": "outward", "time_limit": NO_TIME}
    assert listed(api.run("priorities", plan, **options)) == cut_off_by_each_link(town, anywhere, inward=False)


def test_a_short_list_still_has_every_lifeline_in_its_own_layer(make_plan):
    roads = [*grid(3), road((0, 0), (-900, 0), name="West"), road((400, 400), (1300, 400), name="East")]
    casualties = [mark(-900, 0, name="Farm", count=1, severity=3), mark(1300, 400, name="Camp", count=50, severity=1)]
    plan = make_plan(roads, casualties=casualties, hospitals=[mark(200, 200, capacity=99)])
    result = api.run("priorities", plan, top=1)
    assert [(row["name"], row["estimated"]) for row in result.summary["protect"]] == [("West", 0)]
    rows = result.layers["lifelines"][["name", "leads_to", "severity", "cut_off"]].to_numpy().tolist()
    assert rows == [["West", "Farm", 3, 1], ["East", "Camp", 1, 50]] and result.summary["lifelines"] == 2


def test_a_crowds_only_bridge_to_its_shelter_is_found(make_plan):
    roads = [*grid(3, capacity_vph=600), road((400, 400), (3000, 400), name="Bridge", capacity_vph=300)]
    plan = make_plan(roads, evacuees=[mark(200, 200, people=900)], shelters=[mark(3000, 400)])
    whole, short = (api.run("priorities", plan, analysis="shelters", time_limit=s) for s in (60, NO_TIME))
    assert short.layers["lifelines"][["name", "cut_off"]].to_numpy().tolist() == [["Bridge", 900]]
    assert short.summary["protect"][0]["loss"] == pytest.approx(whole.summary["protect"][0]["loss"])


def test_the_held_stations_only_bridge_is_tried(make_plan):
    # The largest fleet loses fewest calls, but the knee is the middle one, across its own bridge.
    ends = {"Quick": (0, 500, 1, 1), "Knee": (1000, 0, 3, 3), "Safe": (-1000, 0, 30, 4)}
    plan = make_plan(
        [road((0, 0), (x, y), name=f"{name} bridge", time_min=minutes) for name, (x, y, minutes, _) in ends.items()],
        sites=[mark(x, y, name=name, vehicles=vehicles) for name, (x, y, _, vehicles) in ends.items()],
        casualties=[mark(0, 0, calls_per_hour=1)],
    )
    summary = api.run("stations", plan, stations=1).summary
    assert (summary["sites"], summary["front"][0]["sites"]) == (["Knee"], ["Safe"])
    result = api.run("priorities", plan, analysis="stations", stations=1, hold=True)
    (row,) = result.summary["protect"]
    assert (row["name"], row["loss"]) == ("Knee bridge", pytest.approx(15 / 16))  # Erlang's loss was 1/16
    assert result.layers["lifelines"]["name"].tolist() == ["Knee bridge"]
