"""The scenario for SUMO, and what its runs say. Those that run it are skipped where it is not installed."""

import zipfile
from xml.etree import ElementTree

import pytest

from crisisroads.engine import api
from crisisroads.engine.analyses.evacuate.sumo.programs import find_simulator
from crisisroads.spec.errors import Cancelled, EngineError, InputError
from crisisroads.spec.simulator import FOLDER_VARIABLE
from runs import free_plan
from towns import mark, road, zone

needs_sumo = pytest.mark.skipif(
    find_simulator() is None, reason=f"SUMO is not installed; {FOLDER_VARIABLE} may name it"
)
HOSTILE = 'A & "B" <c>\x01'


def town(make_plan, vph, people=600, **marks):
    """A side street joins a main road."""
    values = {"oneway": 0, "time_min": 1}
    roads = [
        road((0, 0), (400, 0), capacity_vph=vph, name=HOSTILE, **values),
        road((400, 0), (800, 0), capacity_vph=vph, name="Out", **values),
    ]
    roads.append(road((400, 400), (400, 0), capacity_vph=vph / 2, name="Side", **values))
    evacuees = [mark(0, 0, people=people), mark(400, 400, people=people // 2)]
    return make_plan(roads, evacuees=evacuees, shelters=[mark(800, 0, capacity=9000)], **marks)


@needs_sumo
@pytest.mark.parametrize("model", ["mesoscopic", "microscopic"])
def test_orders_hold_and_the_control_run_gives_the_promise(model, make_plan):
    result = api.run("evacuate", town(make_plan, 600), orders=True, simulate=True, simulator=model, simulations=2)
    summary, found = result.summary, result.summary["simulated"]
    assert found["control_min"] == pytest.approx(summary["clearance_min"], rel=0.02)
    assert found["holds"] and found["cars"] == 450 and summary["simulated_min"] == max(found["runs_min"])
    assert found["clearance_min"] == pytest.approx(summary["clearance_min"], rel=0.05)
    assert [summary["safe_over_time"][at]["simulated"] for at in (0, -1)] == [0, 900]
    assert any("gains nothing" in text for text in summary["warnings"])  # there is only one way


@needs_sumo
def test_a_promise_that_fails_is_said_first_with_its_queue_and_those_caught(make_plan):
    plan = town(make_plan, 2000, 1400, hazards=[zone(-50, -50, 450, 450, closed=1, from_min=34)])
    result = free_plan(plan, simulate=True)
    summary = result.summary
    assert summary["simulated"]["control_min"] == pytest.approx(summary["clearance_min"], rel=0.03)
    assert not summary["simulated"]["holds"] and summary["warnings"][0].startswith("The promise fails")
    assert summary["simulated"]["late"] > 0 and result.layers["queues"]["road"][0] == "Side"
    assert result.analysis.headline(summary).endswith("The simulator disagrees.")


@needs_sumo
def test_a_cancel_is_heard_during_a_run(make_plan):
    def cancel(_, text):
        if text == "Simulating the solution":
            raise Cancelled

    with pytest.raises(Cancelled):
        api.run(
            "evacuate", town(make_plan, 600, 6000), simulate=True, simulator="microscopic", monitor=api.Monitor(cancel)
        )


def test_a_missing_or_broken_simulator_and_walkers_get_a_clear_error(make_plan, tmp_path, monkeypatch):
    plan = town(make_plan, 600)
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


def test_the_exported_scenario_has_every_car_on_joined_edges_and_names_as_text(make_plan, tmp_path):
    plan, result, out = town(make_plan, 600), tmp_path / "result.gpkg", tmp_path / "scenario.zip"
    assert "attachments" not in api.run("evacuate", plan, orders=True, out=result).summary
    assert api.export(plan, result, out)["cars"] == {"solution": 450, "nearest": 450}
    with zipfile.ZipFile(out) as archive:
        edges, routes = (
            ElementTree.fromstring(archive.read(f"solution/{name}.xml")) for name in ("roads.edg", "mesoscopic.rou")
        )
    by_id = {edge.get("id"): edge for edge in edges}
    assert HOSTILE.replace("\x01", " ").strip() in [edge.get("name", "").strip() for edge in edges]
    for route in routes.iter("route"):
        way = [by_id[name] for name in route.get("edges").split()]
        assert [edge.get("to") for edge in way[:-1]] == [edge.get("from") for edge in way[1:]]
        assert sum(float(edge.get("length")) / float(edge.get("speed")) for edge in way[1:]) == pytest.approx(
            120, rel=1e-3
        )
    leaving = [float(car.get("depart")) for car in routes.iter("vehicle")]
    assert len(leaving) == 450 and leaving == sorted(leaving)

    free_plan(plan, mode="walk", out=result)
    with pytest.raises(InputError, match="Only an evacuation by car"):
        api.export(plan, result, out, overwrite=True)
