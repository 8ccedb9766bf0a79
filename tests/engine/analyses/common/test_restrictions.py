"""Size limits, roads that are closed at times, and what a run says of them."""

import networkx as nx
import pyogrio
import pytest

from crisisroads.engine import api
from crisisroads.engine.network import link_search
from crisisroads.engine.network.roads import Roads
from crisisroads.spec.errors import EngineError, InputError
from places import DATA
from random_towns import RandomTown
from towns import mark, road

WEST, EAST = (0, 0), (4000, 0)
# The way by the underpass takes 3 minutes, and the one round it 9.
DIRECT = [
    road(WEST, (1900, 0), name="West Street", oneway=0, time_min=1),
    road((1900, 0), (2100, 0), name="Underpass", oneway=0, time_min=1),
    road((2100, 0), EAST, name="East Street", oneway=0, time_min=1),
]
ROUND = road(WEST, (0, 900), (4000, 900), EAST, name="Ring Road", oneway=0, time_min=9)
LAYERS = {
    "casualties": [mark(*WEST, name="Camp", count=1, calls_per_hour=1)],
    "evacuees": [mark(*WEST, name="Camp", people=8, joins="spot")],
    "hospitals": [mark(*EAST, name="General", capacity=9)],
    "shelters": [mark(*EAST, name="School", capacity=90, joins="spot")],
    "sites": [mark(*EAST, name="Depot")],
}


def edit_roads(plan, where, **values):
    """Fill cells of the roads, as a planner does in their table."""
    roads = pyogrio.read_dataframe(plan, layer="roads")
    for name, value in values.items():
        roads[name] = roads[name].astype(object).where(~roads["name"].isin(where), value)
        roads[name] = roads[name] if isinstance(value, str) else roads[name].astype(float)
    pyogrio.write_dataframe(roads, plan, layer="roads")
    return plan


@pytest.fixture
def town(make_plan):
    def make(roads=(*DIRECT, ROUND), marks=None, where=("Underpass",), **values):
        return edit_roads(make_plan(list(roads), **LAYERS | (marks or {})), where, **values)

    return make


def said(result, words):
    """The warnings that hold some words, each with the target of its cure."""
    pairs = zip(result.summary["warnings"], result.summary["cures"], strict=True)
    return [(text, cure["target"]) for text, cure in pairs if words in text]


@pytest.mark.parametrize(
    ("limit", "options", "minutes"),
    [
        ({"max_height_m": 2.1}, {}, 9),
        ({"max_height_m": 2.9}, {}, 3),
        ({"max_height_m": 0}, {}, 3),
        ({"max_height_m": 2.1}, {"vehicle": "car"}, 3),
        ({"max_height_m": 2.1}, {"vehicle_height_m": 2}, 3),
        ({"max_height_m": 2.1}, {"vehicle_height_m": 0}, 3),
        ({"max_width_m": 2}, {}, 9),
        ({"max_width_m": 1.5}, {"vehicle": "car"}, 9),
        ({"max_weight_t": 2}, {}, 9),
        ({"max_weight_t": 3.5}, {}, 3),  # a lorry ban
        ({"max_weight_t": 3.5, "bridge": 1}, {}, 9),
        ({"max_weight_t": 7.5}, {"vehicle_weight_t": 14}, 9),
    ],
)
def test_a_vehicle_goes_round_what_it_does_not_fit_and_only_then_is_that_said(town, limit, options, minutes):
    result = api.run("allocate", town(**limit), **options)
    assert result.layers["routes"]["time_min"].tolist() == pytest.approx([minutes])
    assert len(said(result, "trips go round: Underpass (")) == (minutes == 9)


def test_walkers_fit_everywhere(town):
    routes = api.run("allocate", town(max_width_m=0.5), mode="walk", vehicle_width_m=2).layers["routes"]
    assert routes["length_m"].tolist() == pytest.approx([4000], abs=1)


@pytest.mark.parametrize(
    ("analysis", "options"),
    [
        ("matrix", {}),
        ("coverage", {}),
        ("locate", {"choose": 1}),
        ("dispatch", {"vehicles": 1}),
        ("stress", {"draws": 2, "cores": 1}),
        ("priorities", {"cores": 1}),
        ("evacuate", {}),
        ("shelters", {"choose": 1}),
    ],
)
def test_every_analysis_names_a_detour_and_a_seasonal_road(town, analysis, options):
    result = api.run(analysis, town(max_width_m=1.5), **options)
    ((text, cure),) = said(result, "does not fit")
    assert "Underpass (width limit 1.5 m)" in text
    assert cure == "vehicle_width_m"
    assert result.layers["doubts"].query("kind == 'size_limit'")["name"].tolist() == ["Underpass"]
    assert said(
        api.run(analysis, town(closed_when="Apr-Nov"), **options), "seasonal roads: Underpass (closed: Apr-Nov)"
    )


@pytest.mark.parametrize(("seats", "limit_m", "km"), [(8, 2.5, 4), (16, 2.5, 5.8), (16, 3, 4), (None, 3.3, 5.8)])
def test_seats_tell_a_van_from_a_bus(town, seats, limit_m, km):
    by_option = api.run("dispatch", town(max_height_m=limit_m), carry="evacuees", vehicles=1, seats=seats)
    base = {"sites": [mark(*EAST, vehicles=1, seats=seats)]}
    by_base = api.run("dispatch", town(marks=base, max_height_m=limit_m), carry="evacuees")
    for result in (by_option, by_base):
        assert result.layers["trips"]["length_m"].tolist() == pytest.approx([1000 * km] * 2, abs=5)


def test_in_an_evacuation_the_buses_go_round_and_the_cars_do_not(town):
    plan = town(max_height_m=2.1)
    result = api.run("evacuate", plan, no_car_percent=50)
    assert result.layers["departures"].to_crs(32632).length.tolist() == pytest.approx([4000], abs=5)
    assert result.layers["bus_trips"]["length_m"].tolist() == pytest.approx([5800] * 2, abs=5)
    assert [cure for _, cure in said(result, "3.6 m height")] == ["bus_height_m"]
    lower = api.run("evacuate", plan, no_car_percent=50, bus_height_m=2)
    assert lower.layers["bus_trips"]["length_m"].tolist() == pytest.approx([4000] * 2, abs=5)
    assert not said(lower, "does not fit")


@pytest.mark.parametrize(
    ("analysis", "options", "layer"),
    [
        ("allocate", {}, "unassigned"),
        ("dispatch", {"vehicles": 1}, "unassigned"),
        ("evacuate", {"no_car_percent": 50, "buses": 1}, "stranded"),
    ],
)
def test_whom_a_limit_cuts_off_is_named_with_the_road(town, analysis, options, layer):
    result = api.run(analysis, town(DIRECT, max_height_m=2.1), **options)
    ((text, _),) = said(result, "fits no road")
    assert "Camp" in text
    assert "Underpass (height limit 2.1 m)" in text
    assert "too high, wide or heavy" in result.layers[layer]["reason"].item()


def test_a_mark_on_a_road_that_is_too_small_walks_or_is_left_out_and_is_told_why(town):
    lane = road(WEST, (-800, 0), name="Lane", oneway=0, time_min=1)
    points = {"casualties": [mark(-200, 0, name="Near", count=1), mark(-700, 0, name="Far", count=1)]}
    result = api.run("allocate", town([*DIRECT, lane], points, ["Lane"], max_width_m=2))
    assert [cure for _, cure in said(result, "Near (200 m), Far (700 m)")] == ["vehicle_width_m"]
    assert "too high, wide or heavy" in result.summary["rejected"][0]["reason"]


def test_a_vehicle_that_fits_nowhere_is_refused(town):
    with pytest.raises(InputError, match="every road of the plan"):
        api.run(
            "dispatch",
            town(DIRECT, None, ["West Street", "Underpass", "East Street"], max_height_m=3),
            vehicles=1,
            carry="evacuees",
        )


def test_the_check_withholds_a_route_under_a_low_bridge(town, monkeypatch):
    monkeypatch.setattr(Roads, "open_for", lambda roads, travel: roads.open_to(travel.mode, travel.vehicle))
    with pytest.raises(EngineError, match="closed to its vehicle"):
        api.run("allocate", town(max_height_m=2.1))


@pytest.mark.parametrize("searched_nodes", [1, link_search.SEARCHED_NODES])
@pytest.mark.parametrize("seed", range(5))
def test_times_and_detours_agree_with_networkx(make_plan, monkeypatch, seed, searched_nodes):
    """Only the bent parallel links have limits, so the marks keep their roads."""
    monkeypatch.setattr(link_search, "SEARCHED_NODES", searched_nodes)
    town = RandomTown(seed, blocks=0)
    origins, destinations = (town.rng.sample(town.junctions, 6) for _ in range(2))
    roads, low = town.roads(), range(town.straight, town.straight + 5)
    for i, feature in enumerate(roads):
        feature["properties"]["name"] = f"Link {i}"
    plan = make_plan(roads, casualties=[*map(town.mark, origins)], hospitals=[*map(town.mark, destinations)])
    result = api.run("matrix", edit_roads(plan, [f"Link {i}" for i in low], max_height_m=2))

    whole = town.graph([])
    fitting = whole.edge_subgraph(edge for edge in whole.edges if whole.edges[edge]["link"] not in low)
    pairs = [(a, b) for a in origins for b in destinations]
    free, limited = ([nx.shortest_path_length(graph, *pair, "time") for pair in pairs] for graph in (whole, fitting))
    assert sorted(result.layers["pairs"]["time_min"]) == pytest.approx(sorted(limited))
    lost_min = max(b - a for a, b in zip(free, limited, strict=True))
    is_said = bool(said(result, "trips go round"))
    assert lost_min > 0 or not is_said
    assert is_said or lost_min < 0.5 or searched_nodes == 1


@pytest.mark.parametrize(
    ("when", "is_seasonal"),
    [
        ("Apr-Nov", True),
        ("seasonal", True),
        ("winter", True),
        ("Mo-Fr 07:00-09:00", False),
        ("Apr-Oct Su 10:00-18:00", False),
    ],
)
def test_a_road_closed_at_times_is_quoted(town, when, is_seasonal):
    result = api.run("allocate", town(closed_when=when))
    ((text, cure),) = said(result, f"Underpass (closed: {when})")
    assert ("seasonal" in text, cure) == (is_seasonal, "doubts")
    assert result.layers["doubts"]["kind"].tolist() == ["closed_at_times"]


def test_a_seasonal_road_that_routes_only_touch_or_cross_is_not_named(town):
    across = road((1000, -300), (1000, 0), (1000, 300), name="Track", oneway=0, time_min=1)
    plan = town([*DIRECT, ROUND, across], None, ["Ring Road", "Track"], closed_when="Apr-Nov")
    assert not said(api.run("allocate", plan), "seasonal")


def test_blocking_a_seasonal_road_ends_the_warning(town):
    result = api.run("allocate", town(marks={"blocked": [mark(2000, 0)]}, closed_when="Apr-Nov"))
    assert result.layers["routes"]["time_min"].tolist() == pytest.approx([9])
    assert not said(result, "seasonal")


def test_a_part_of_a_seasonal_road_counts(town):
    plan = town(marks={"casualties": [mark(3990, 0, count=1)]}, where=["East Street"], closed_when="Apr-Nov")
    assert said(api.run("allocate", plan), "seasonal roads: East Street")


def test_marks_beyond_a_closed_ford_are_named(town):
    result = api.run("allocate", town(DIRECT, ford=1), close_fords=True)
    assert [cure for _, cure in said(result, "Only a ford joins")] == ["close_fords"]


def osm_fault(folder, tmp_path):
    plan = tmp_path / "plan.gpkg"
    api.import_roads(DATA / "faults" / folder / "roads.osm", plan)
    for file in sorted((DATA / "faults" / folder).glob("*.csv")):
        api.add_marks(plan, file.stem, file)
    return plan, pyogrio.read_dataframe(plan, layer="roads")


def test_the_fault_s_bus_goes_round_the_underpass_both_ways(tmp_path):
    plan, roads = osm_fault("osm-size-limits", tmp_path)
    result = api.run("dispatch", plan, carry="evacuees", vehicles=1)
    assert result.layers["trips"]["length_m"].tolist() == pytest.approx([4000, 4000], rel=0.01)
    # Four links each way, which differ a little in their junctions' delays, and 5 minutes to load.
    assert result.summary["last_arrival_min"] == pytest.approx(8 * roads["time_min"].mean() + 5, rel=0.02)
    assert said(result, "(height limit 2.1 m, weight limit 3.5 t)")


def test_the_fault_s_ice_road_is_named_as_seasonal(tmp_path):
    ((text, _),) = said(api.run("allocate", osm_fault("osm-seasonal", tmp_path)[0]), "seasonal")
    assert "Apr-Nov" in text
