"""Rules that hold in every town: people add up, the endangered come first, and more time or room does no harm."""

from collections import Counter

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crisisroads.engine.api import Monitor
from crisisroads.engine.entry.on_layers import run_on_layers
from towns import grid, mark, write, zone

SIZE, STEP = 4, 200
quick = settings(max_examples=15)
junctions = st.tuples(st.integers(0, SIZE - 1), st.integers(0, SIZE - 1))
dry_junctions = st.tuples(st.integers(2, SIZE - 1), st.integers(0, SIZE - 1))
crowds = st.dictionaries(junctions, st.integers(1, 90), min_size=2, max_size=4)
rooms = st.dictionaries(dry_junctions, st.integers(1, 120), min_size=1, max_size=3)
blocks = st.lists(st.tuples(st.integers(0, SIZE - 2), st.integers(0, SIZE - 1)), max_size=3, unique=True)


def at(places, field, **values):
    return [mark(x * STEP, y * STEP, name=f"{x} {y}", **{field: n}, **values) for (x, y), n in places.items()]


def flood(minute):
    """It covers the two western columns of junctions."""
    return [zone(-99, -99, 1.5 * STEP, SIZE * STEP, closed=1, from_min=minute)]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("invariants")
    roads = {"path": str(write(folder / "roads.geojson", grid(SIZE, STEP, capacity_vph=300)))}

    def solve(analysis, cuts, options, **layers):
        layers["blocked"] = [mark((x + 0.4) * STEP, y * STEP) for x, y in cuts]
        files = {name: {"path": str(write(folder / f"{name}.geojson", rows))} for name, rows in layers.items() if rows}
        return run_on_layers(analysis, roads, files, options, Monitor())

    return solve


def evacuation(run, people, room, cuts, minute, *, orders=False):
    layers = {"evacuees": at(people, "people", joins="spot"), "shelters": at(room, "capacity", joins="spot")}
    options = {"orders": orders, "persons_per_vehicle": 1, "spread_min": 10}
    return run("evacuate", cuts, options, hazards=flood(minute), **layers)


def sheltered_trips(result):
    trips = result.layers["departures"]
    return trips[trips["shelter"].isin(result.summary["shelters"])]


def endangered_sheltered(result):
    trips = sheltered_trips(result)
    return sum(n for name, n in zip(trips["origin"], trips["people"], strict=True) if int(name[0]) < 2)


def most_placed(people, room, cuts):
    """A plain max flow on the grid, whose roads have no limit."""
    streets = nx.grid_2d_graph(SIZE, SIZE)
    streets.remove_edges_from(((x, y), (x + 1, y)) for x, y in cuts)
    flows = nx.DiGraph(streets)
    flows.add_nodes_from(("in", "out"))
    flows.add_edges_from(("in", place, {"capacity": n}) for place, n in people.items())
    flows.add_edges_from((place, "out", {"capacity": n}) for place, n in room.items())
    return nx.maximum_flow_value(flows, "in", "out")


@quick
@given(crowds, rooms, blocks, st.integers(2, 30), st.booleans())
def test_every_evacuee_is_sheltered_or_listed(run, people, room, cuts, minute, orders):
    result = evacuation(run, people, room, cuts, minute, orders=orders)
    trips, left = sheltered_trips(result), result.layers["stranded"]
    counted = Counter(left.groupby("name")["people"].sum().to_dict())
    counted.update(trips.groupby("origin")["people"].sum().to_dict())
    assert counted == {f"{x} {y}": n for (x, y), n in people.items()}
    assert result.summary["evacuated"] == sum(result.summary["shelters"].values()) == trips["people"].sum()
    assert all(result.summary["shelters"][f"{x} {y}"] <= n for (x, y), n in room.items())


@quick
@given(crowds, rooms, blocks, st.booleans())
def test_with_time_enough_the_endangered_fare_as_if_they_were_alone(run, people, room, cuts, orders):
    result = evacuation(run, people, room, cuts, 600, orders=orders)
    endangered = {place: n for place, n in people.items() if place[0] < 2}
    assert endangered_sheltered(result) == most_placed(endangered, room, cuts)
    assert result.summary["evacuated"] == most_placed(people, room, cuts)


@quick
@given(crowds, rooms, blocks, st.integers(2, 30), st.sampled_from([(0, 40), (10, 0)]))
def test_a_later_zone_or_more_room_never_makes_a_proven_evacuation_worse(run, people, room, cuts, minute, change):
    later, more = change
    before = evacuation(run, people, room, cuts, minute)
    after = evacuation(run, people, {place: n + more for place, n in room.items()}, cuts, minute + later)
    worth = [
        (endangered_sheltered(result), result.summary["evacuated"], -(result.summary["clearance_min"] or 0) + slack)
        for result, slack in ((before, 0), (after, 0.01))
    ]
    assert worth[1] >= worth[0] or after.summary["status"] == "feasible"


@quick
@given(crowds, rooms, blocks, st.lists(st.integers(1, 3), min_size=4, max_size=4), st.sampled_from([(0, 40), (10, 0)]))
def test_casualties_add_up_and_a_later_zone_or_more_beds_never_makes_them_fare_worse(
    run, people, beds, cuts, grades, change
):
    casualties = at(people, "count")
    for point, grade in zip(casualties, grades, strict=False):
        point["properties"]["severity"] = grade

    def worth(later, more, slack):
        hospitals = at({place: n + more for place, n in beds.items()}, "capacity")
        result = run(
            "allocate", cuts, {"at_min": 10}, casualties=casualties, hospitals=hospitals, hazards=flood(5 + later)
        )
        rows = result.summary["by_severity"]
        assert result.layers["routes"]["people"].sum() + result.layers["unassigned"]["people"].sum() == sum(
            people.values()
        )
        return [row["assigned"] for row in rows], slack - rows[0]["person_min"]

    before, after = worth(0, 0, 0), worth(*change, 1e-3)
    assert after[0] > before[0] or (after[0] == before[0] and (change[0] or after[1] >= before[1]))
