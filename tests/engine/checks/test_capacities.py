"""The checker reads capacities from the plan, so a wrong one handed to a solver gets no result."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from crisisroads.engine import api
from crisisroads.engine.analyses.common.hazards import Hazards
from crisisroads.engine.analyses.common.marks import Marks
from crisisroads.engine.analyses.common.study import Study
from crisisroads.engine.analyses.evacuate import inputs as evacuate
from crisisroads.engine.checks.capacities import Capacities
from crisisroads.engine.network.graph import Network
from crisisroads.engine.storage.plan import open_plan
from crisisroads.spec.analyses import ANALYSES
from towns import mark, road, zone

STREET = road((0, 0), (1000, 0), oneway=0, length_m=1000, time_min=1, capacity_vph=600, capacity_back_vph=300)
TABLES = {
    "centre_types": "name,max_stock,fixed_cost,stock_cost,km_cost\nVan,8,1,1,1",
    "demand_levels": "name,probability,factor\nUsual,1,1",
}
AFFINE = {"model": "robust", "method": "affine", "capacity_loss": 0.5, "horizon_min": 4}


@pytest.fixture
def plan(make_plan, tmp_path):
    """Ten people at the east end of a street, and room for eight of every kind at its west end."""
    people, place = [mark(1000, 0, count=10, people=10, calls_per_hour=2)], [mark(0, 0, capacity=8)]
    sites = [mark(0, 0, capacity=12, vehicles=2, efficiency=0.5)]
    plan = make_plan([STREET], casualties=people, evacuees=people, hospitals=place, shelters=place, sites=sites)
    for layer, rows in TABLES.items():
        (tmp_path / f"{layer}.csv").write_text(rows)
        api.add_marks(plan, layer, tmp_path / f"{layer}.csv")
    return plan


def by_arc(plan, what, **options):
    """The arcs along the drawing come first, from west to east, and then those against it."""
    study = Study(open_plan(plan), ANALYSES["shelters"].check(options), api.Monitor())
    return getattr(Capacities(study.plan, study.options), what)(study.attach()).tolist()


def test_a_road_takes_its_direction_the_lowest_zone_and_the_options(make_plan):
    hazards = [
        zone(200, -9, 1100, 9, capacity_factor=0.5),
        zone(600, -9, 1100, 9, capacity_factor=0.2),
        zone(-9, -9, 1100, 9, capacity_factor=0.01, scenario="another"),
    ]
    plan = make_plan([STREET], hazards=hazards)
    driven = by_arc(plan, "roads", persons_per_vehicle=3, capacity_factor=0.5)
    assert driven == pytest.approx([900, 450, 180, 450, 225, 90])
    assert by_arc(plan, "roads", mode="walk") == pytest.approx([18_000, 9000, 3600] * 2)  # 5 m at 3,600 a metre


def test_a_stretch_that_can_fail_loses_its_whole_links_chance(make_plan):
    plan = make_plan([STREET], hazards=[zone(500, -9, 1100, 9, fail_per_km=rate) for rate in (0.4, 0.6)])
    sure = by_arc(plan, "sure_share", loss_by_road=True, capacity_loss=0.1)
    assert sure == pytest.approx([0.9, math.exp(-0.5)] * 2, rel=1e-3)


def test_beds_are_read_as_another_program_may_have_left_them(make_plan):
    path = make_plan([STREET], hospitals=[mark(100 * i, 0, capacity=5) for i in range(4)])
    plan = open_plan(path)
    edited = plan.marks["hospitals"].assign(capacity=[" 7", "", "-1", "9"], status=[None, pd.NA, "required", " Closed"])
    plan = replace(plan, marks={**plan.marks, "hospitals": edited}, known={})
    options = ANALYSES["allocate"].check({"default_capacity": 3})
    assert Capacities(plan, options).room("hospitals").tolist() == [7, 3, 3, 0]


@pytest.mark.parametrize("factor", [0.9, 1.1])
@pytest.mark.parametrize(
    ("analysis", "options"),
    [
        ("evacuate", {"orders": False}),
        ("evacuate", {"orders": False, "contraflow": "1"}),
        ("shelters", {"model": "static"}),
        ("shelters", AFFINE),
    ],
)
def test_a_wrong_capacity_of_a_road_is_caught(plan, monkeypatch, analysis, options, factor):
    honest = Network.people_per_hour
    monkeypatch.setattr(Network, "people_per_hour", lambda *given: honest(*given) * factor)
    with pytest.raises(api.EngineError, match="road is over" if factor > 1 else "differs from the plan|do not explain"):
        api.run(analysis, plan, **options)


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_a_wrong_capacity_under_orders_is_caught_even_if_nobody_queues(plan, monkeypatch, factor):
    honest = Network.people_per_hour
    monkeypatch.setattr(Network, "people_per_hour", lambda *given: honest(*given) * factor)
    with pytest.raises(api.EngineError, match="differs from the plan"):
        api.run("evacuate", plan)


@pytest.mark.parametrize("factor", [0.875, 1.25])
@pytest.mark.parametrize(
    ("analysis", "options", "field"),
    [
        ("allocate", {}, "capacity"),
        ("stress", {"draws": 2, "cores": 1}, "capacity"),
        ("evacuate", {}, "capacity"),
        ("locate", {"choose": 1}, "capacity"),
        ("relief", {"min_coverage": 0.5}, "max_stock"),
        ("stations", {"stations": 1}, "efficiency"),
    ],
)
def test_a_wrong_capacity_of_a_facility_is_caught(plan, monkeypatch, analysis, options, field, factor):
    misread(monkeypatch, field, factor)
    with pytest.raises(api.EngineError, match=r"capacity|bed is free|being busy"):
        api.run(analysis, plan, **options)


def test_a_wrong_fleet_is_caught(plan, monkeypatch):
    misread(monkeypatch, "vehicles", 2)
    with pytest.raises(api.EngineError, match="being busy"):
        api.run("stations", plan, stations=1)


def misread(monkeypatch, field, factor):
    honest = Marks.numbers

    def numbers(marks, name, **rest):
        return honest(marks, name, **rest) * (factor if name == field else 1)

    monkeypatch.setattr(Marks, "numbers", numbers)


def test_a_zone_that_the_network_forgot_is_caught(make_plan, monkeypatch):
    ends = {"evacuees": [mark(0, 0, people=9)], "shelters": [mark(1000, 0, capacity=9)]}
    plan, honest = make_plan([STREET], hazards=[zone(200, -9, 400, 9, capacity_factor=0.5)], **ends), Hazards.zones
    monkeypatch.setattr(Hazards, "zones", lambda *a, **k: replace(honest(*a, **k), capacity_factor=np.ones(1)))
    for analysis, options, fault in (
        ("evacuate", {}, "differs from the plan"),
        ("evacuate", {"orders": False}, "road is over"),
        ("shelters", {}, "road is over"),
    ):
        with pytest.raises(api.EngineError, match=fault):
            api.run(analysis, plan, **options)


def test_contraflow_on_a_road_that_was_not_offered_is_caught(plan, monkeypatch):
    honest = evacuate.evacuation_roads
    monkeypatch.setattr(evacuate, "evacuation_roads", lambda *given: replace(honest(*given), opposite=np.array([1, 0])))
    with pytest.raises(api.EngineError, match="not offered"):
        api.run("evacuate", plan)
