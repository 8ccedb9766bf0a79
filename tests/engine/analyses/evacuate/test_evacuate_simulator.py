"""The scenario for SUMO, and what its runs say. Those that run it are skipped where it is not installed."""

import itertools
import json
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crisisroads.engine import api
from crisisroads.engine.analyses.common.study import Study
from crisisroads.engine.analyses.evacuate.inputs import EvacuationInputs
from crisisroads.engine.analyses.evacuate.sumo import scenario
from crisisroads.engine.analyses.evacuate.sumo.files import Cars
from crisisroads.engine.analyses.evacuate.sumo.opinion import second_opinion
from crisisroads.engine.analyses.evacuate.sumo.params import SumoParams
from crisisroads.engine.analyses.evacuate.sumo.programs import find_simulator
from crisisroads.engine.models.evacuate.response import ResponseCurve
from crisisroads.engine.models.evacuate.routes import Departure, Route
from crisisroads.engine.params import Tuning
from crisisroads.engine.storage.plan import open_plan
from crisisroads.spec.analyses import ANALYSES
from crisisroads.spec.errors import Cancelled, EngineError, InputError
from crisisroads.spec.simulator import FOLDER_VARIABLE
from runs import free_plan
from towns import grid, mark, road, zone

needs_sumo = pytest.mark.skipif(
    find_simulator() is None, reason=f"SUMO is not installed; {FOLDER_VARIABLE} may name it"
)
ODD_NAME = 'A & "B" <c>\x01'
TEN_MIN = ResponseCurve.even(10)


def street(*points, name, vph=1500, time_min=1, **values):
    return road(*points, name=name, capacity_vph=vph, time_min=time_min, **{"oneway": 0, **values})


def town(make_plan, people=600, *, direct_vph=300, bypass=True, **marks):
    """Three minutes lead to the shelter by the narrow “Direct”, and four by the wide “Bypass”."""
    roads = [
        street((0, 0), (600, 0), name=ODD_NAME),
        street((600, 0), (1200, 0), name="Direct", vph=direct_vph),
        street((1200, 0), (1800, 0), name="Out"),
        street((1800, 0), (1800, 100), name="Track", time_min=5, vph=4000),
        *[street((600, 0), (900, 500), (1200, 0), name="Bypass", time_min=2)] * bypass,
    ]
    return make_plan(roads, evacuees=[mark(0, 0, people=people)], shelters=[mark(1800, 0, capacity=9000)], **marks)


def posed(plan, **options):
    """Return the inputs, and a row that takes the first point's people by the quickest way to the first shelter."""
    inputs = EvacuationInputs(Study(open_plan(plan), ANALYSES["evacuate"].check(options), api.Monitor()))
    network, graph = inputs.roads.network, nx.DiGraph()
    for arc in np.argsort(-network.arc_min):
        graph.add_edge(network.arcs.tail[arc], network.arcs.head[arc], arc=arc, weight=network.arc_min[arc])
    nodes = nx.shortest_path(graph, inputs.origins.node[0], inputs.shelters.node[0], "weight")
    arcs = [graph.edges[pair]["arc"] for pair in itertools.pairwise(nodes)]
    enter_min = np.cumsum([0, 0, *network.arc_min[arcs]])
    return inputs, Departure(Route(0, 0, np.array([-1, *arcs, -1]), enter_min, enter_min[-1]), inputs.people[0], 0, 10)


def described(inputs, row, **changes):
    usual = {"binding": True, "response": TEN_MIN, "widened": np.zeros(len(inputs.roads.opposite), dtype=bool)}
    return json.loads(json.dumps(scenario.scenarios_of(inputs, [row], [row], **usual | changes), allow_nan=False))


def simulated(inputs, row, promised=(), **changes):
    """Return the simulator's figures and its queues, against a promise of an hour unless told otherwise."""
    figures = {"ninety_min": 60, "safe_over_time": [{"minute": 0}, {"minute": 65}], **dict(promised)}
    queues = second_opinion(inputs, find_simulator(), described(inputs, row, **changes), figures)
    return figures["simulated"], queues


@needs_sumo
def test_bound_drivers_keep_to_a_narrow_roads_capacity_and_those_with_no_plan_divert(make_plan):
    inputs, row = posed(town(make_plan), capacity_factor=1)
    found, queues = simulated(inputs, row)
    # 270 cars pass at 300 an hour, or at nine tenths of that behind a queue, and spend three minutes on the way.
    assert 54 + 3 <= found["ninety_min"] <= 60 + 3 and found["holds"]
    assert found["unplanned_ninety_min"] < 0.8 * found["ninety_min"]
    assert (queues["road"][0], queues["people"][0]) == (ODD_NAME, 600)
    assert any("no plan is sooner" in text for text in inputs.study.monitor.warnings)
    assert simulated(inputs, row, binding=False)[0]["ninety_min"] == found["unplanned_ninety_min"]


@needs_sumo
def test_a_slow_street_keeps_its_time_and_its_capacity(make_plan):
    ends = {"evacuees": [mark(0, 0, people=300)], "shelters": [mark(100, 0, capacity=300)]}
    inputs, row = posed(make_plan([street((0, 0), (100, 0), name="Track", vph=1000, time_min=2)], **ends))
    assert simulated(inputs, row)[0]["ninety_min"] == pytest.approx(9 + 2, abs=1)


@needs_sumo
def test_contraflow_widens_the_road_for_the_solution_alone(make_plan):
    inputs, row = posed(town(make_plan, bypass=False), contraflow="2", capacity_factor=1)
    widened = np.isin(np.arange(len(inputs.roads.opposite)), row.route.arcs) & (inputs.roads.opposite >= 0)
    found, _ = simulated(inputs, row, widened=widened)
    assert 27 + 2.5 <= found["ninety_min"] <= 30 + 3 and 54 + 3 <= found["unplanned_ninety_min"] <= 60 + 3
    assert not found["holds"] and inputs.study.monitor.warnings[0].startswith("The simulator is sooner")


@needs_sumo
def test_neighbours_whose_way_is_turned_round_stop_no_run(make_plan):
    inputs, row = posed(town(make_plan, 20, bypass=False), contraflow="1,2")
    opposite, arcs = inputs.roads.opposite, row.route.arcs[1:3]
    against = [replace(row, route=replace(row.route, arcs=np.array([-1, opposite[arc], -1]))) for arc in arcs]
    found, _ = simulated(inputs, row, widened=np.isin(np.arange(len(opposite)), arcs), background=against)
    assert found["stuck"] == 0 and found["ninety_min"] == pytest.approx(9 + 3, abs=1)


@needs_sumo
def test_neighbours_load_the_roads_and_are_not_counted(make_plan):
    inputs, row = posed(town(make_plan, 300, bypass=False), capacity_factor=1)
    found, _ = simulated(inputs, row, {"ninety_min": 30}, background=[row])
    assert found["cars"] == 150 and 54 + 3 <= found["ninety_min"] <= 60 + 3
    assert not found["holds"] and inputs.study.monitor.warnings[0].startswith("The promise fails")


@needs_sumo
@pytest.mark.parametrize("model", ["mesoscopic", "microscopic"])
def test_a_zone_catches_bound_drivers_and_turns_the_others_away(model, make_plan):
    flood = zone(800, -50, 1000, 50, closed=1, from_min=15)
    inputs, row = posed(town(make_plan, 120, direct_vph=1500, hazards=[flood]), simulator=model)
    slowly = ResponseCurve.even(30)
    found, _ = simulated(inputs, row, {"ninety_min": 15}, response=slowly)
    # The zone's far side is 100 s from home, so those who leave after minute 13.3 of 30 are caught.
    assert found["late"] == pytest.approx(67, abs=4) and found["nearest_late"] <= 4
    assert not found["holds"] and "a zone catches" in inputs.study.monitor.warnings[0]


@needs_sumo
def test_those_whom_the_promise_counts_as_caught_do_not_fail_it(make_plan):
    flood = zone(800, -50, 1000, 50, closed=1, from_min=6.7)  # it catches those who leave after minute 5 of 10
    inputs, row = posed(town(make_plan, 100, direct_vph=1500, hazards=[flood]))
    found, _ = simulated(inputs, row, {"ninety_min": 7.5, "caught": 56})
    assert found["holds"] and found["late"] == pytest.approx(50, abs=6)


@needs_sumo
def test_a_run_has_the_simulators_verdict_figures_and_curves(make_plan):
    result = free_plan(town(make_plan, bypass=False), simulate=True, simulations=2)
    summary, found = result.summary, result.summary["simulated"]
    assert result.analysis.headline(summary).endswith("The simulator agrees.")
    assert summary["simulated_ninety_min"] == found["ninety_min"] == pytest.approx(summary["ninety_min"], rel=0.05)
    assert summary["simulated_min"] == found["clearance_min"] in found["runs_min"]
    assert len(set(found["runs_min"])) == len(found["nearest_runs_min"]) == 2
    assert summary["simulated_unplanned_ninety_min"] < summary["simulated_nearest_min"] == found["nearest_min"]
    ends = [summary["safe_over_time"][at][name] for name in ("simulated", "simulated_nearest") for at in (0, -1)]
    assert ends == [0, 600, 0, 600]


@needs_sumo
def test_a_cancel_is_heard_during_a_run(make_plan):
    shares = set()

    def cancel(share, text):
        if text == "Simulating the solution":
            shares.add(share)
            if len(shares) > 1:
                raise Cancelled

    with pytest.raises(Cancelled):
        free_plan(town(make_plan, 9000), simulate=True, simulator="microscopic", monitor=api.Monitor(cancel))


def test_a_missing_or_broken_simulator_and_walkers_get_a_clear_error(make_plan, tmp_path, monkeypatch):
    plan = town(make_plan)
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    with pytest.raises(InputError, match="SUMO is not installed"):
        free_plan(plan, simulate=True)
    with pytest.raises(InputError, match="needs travel by car"):
        free_plan(plan, simulate=True, mode="walk")
    (tmp_path / "bin").mkdir()
    for name in ("sumo", "netconvert", "sumo.exe", "netconvert.exe"):
        (tmp_path / "bin" / name).touch(0o755)
    with pytest.raises(EngineError, match="could not run"):
        free_plan(plan, simulate=True)


def test_the_streets_are_the_open_ones_around_the_routes(make_plan):
    ends = {"evacuees": [mark(0, 0, people=2)], "shelters": [mark(600, 0, capacity=2)]}
    inputs, row = posed(make_plan(grid(6, 600), blocked=[mark(300, 600)], **ends))
    edges = described(inputs, row)["edges"]
    assert {name for name in edges["name"] if "Row" in name} == {"Row 0", "Row 600", "Row 1200"}  # within 1,500 m
    assert edges["name"].count("Row 600") == edges["name"].count("Row 0") - 2  # both ways of the blocked link
    inputs.study.tuning = Tuning([SumoParams(most_edges=3)])
    assert set(described(inputs, row)["edges"]["name"]) == {"Row 0", "Column 0", "Column 600"}


def test_a_banned_turn_is_no_connection(make_plan):
    found = described(*posed(town(make_plan, turns=[road((1000, 0), (1200, 0), (1400, 0))])))
    bans = {tuple(found["edges"]["name"][edge] for edge in pair) for pair in found["bans"]}
    assert {pair for pair in bans if pair[0] != pair[1]} == {("Direct", "Out")}  # and U-turns, which would undo it


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.tuples(st.floats(0.5, 300), st.floats(0, 90)), min_size=1, max_size=6), st.integers(0, 9))
def test_cars_carry_everyone_and_set_off_along_the_curve(rows, seed):
    streams = [{"people": people, "from_min": start, "until_min": 0, "counted": True} for people, start in rows]
    curve = ((5, 10, 40), (0, 0.5, 1))
    cars = Cars.of({"cases": {"a": {"streams": streams}}, "persons_per_vehicle": 2, "response": curve}, "a", seed)
    assert len(cars.stream) * cars.people_each == pytest.approx(sum(people for people, _ in rows))
    for number, (people, start) in enumerate(rows):
        after_min = cars.leave_min[cars.stream == number] - start
        assert abs(len(after_min) - people / 2) <= 1 and abs((after_min < 10).sum() - len(after_min) / 2) <= 0.5
        assert ((after_min >= 5) & (after_min <= 40)).all()


def test_the_exported_scenario_has_every_car_on_joined_edges_and_names_as_text(make_plan, tmp_path):
    plan, result, out = town(make_plan), tmp_path / "result.gpkg", tmp_path / "scenario.zip"
    assert "attachments" not in free_plan(plan, out=result).summary
    assert api.export(plan, result, out)["cars"] == {"solution": 300, "nearest": 300}
    with zipfile.ZipFile(out) as archive:
        names = ("solution/roads.edg", "solution/traffic.rou", "nearest/traffic.rou")
        edges, routes, trips = (ElementTree.fromstring(archive.read(f"{name}.xml")) for name in names)
    by_id = {edge.get("id"): edge for edge in edges}
    assert {edge.get("name") for edge in edges} == {ODD_NAME.replace("\x01", " "), "Direct", "Bypass", "Out", "Track"}
    minutes = set()
    for route in routes.iter("route"):
        way = [by_id[name] for name in route.get("edges").split()]
        assert [edge.get("to") for edge in way[:-1]] == [edge.get("from") for edge in way[1:]]
        minutes.add(round(sum(float(edge.get("length")) / float(edge.get("speed")) for edge in way) / 60, 1))
    assert minutes == {3, 4}
    for cars in (routes.iter("vehicle"), trips.iter("trip")):
        leaving = [float(car.get("depart")) for car in cars]
        assert len(leaving) == 300 and leaving == sorted(leaving)


@pytest.mark.parametrize("attachments", [{}, {"scenarios": {"solution": {"edges": [], "streams": []}}}])
def test_a_result_with_no_scenario_or_one_of_format_2_asks_for_a_run(attachments, make_plan, tmp_path):
    plan, result = town(make_plan), tmp_path / "result.gpkg"
    replace(free_plan(plan), attachments=attachments).save(result)
    assert api.Result.load(result).summary["evacuated"] == 600
    with pytest.raises(InputError, match="Run one with this version"):
        api.export(plan, result, tmp_path / "scenario.zip")
