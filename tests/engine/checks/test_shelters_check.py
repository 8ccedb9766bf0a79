"""A solver that goes wrong in any of these ways must not get its plan shown."""

from dataclasses import replace

import numpy as np
import pytest

from crisisroads.engine import api
from crisisroads.engine.analyses.shelters import analysis as shelters
from crisisroads.engine.models.shelters.over_time import FlowOverTimeSolver
from crisisroads.engine.models.shelters.static import StaticFlowSolver
from towns import grid, mark, road


@pytest.fixture
def plan(make_plan):
    return make_plan(
        grid(3, capacity_vph=600, fail_prob=0.1),
        evacuees=[mark(200, 200)],
        shelters=[mark(0, 0, status="required"), mark(400, 200)],
    )


def spoil(monkeypatch, owner, name, change):
    honest = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given, **named: change(honest(*given, **named)))


def scaled(flow, factor):
    return replace(flow, rate=flow.rate * factor, supply=flow.supply * factor, intake=flow.intake * factor)


@pytest.mark.parametrize(("model", "solver"), [("static", StaticFlowSolver), ("over-time", FlowOverTimeSolver)])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda flow: scaled(flow, 1.01), "over its capacity"),
        (lambda flow: scaled(flow, 0.99), "does not add up"),
        (lambda flow: replace(flow, supply=flow.supply / 2), "appear or vanish"),
        (lambda flow: replace(flow, intake=flow.intake[::-1]), "not open"),
        (lambda flow: replace(flow, price_min=flow.price_min / 2), "way round"),
        (lambda flow: replace(flow, price_min=flow.price_min * 2), "do not explain"),
    ],
)
def test_a_wrong_flow_is_withheld(plan, monkeypatch, model, solver, change, words):
    spoil(monkeypatch, solver, "quickest", change)
    with pytest.raises(api.EngineError, match=words):
        api.run("shelters", plan, model=model)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"opened": (0, 1)}, "wrong number"),
        ({"opened": (1,)}, "required shelter"),
        ({"bound": 1.0}, "above its own bound"),
        ({"value": 1.0}, "does not add up"),
        ({"failed": np.arange(2)}, "more roads fail"),
    ],
)
def test_a_wrong_choice_is_withheld(plan, monkeypatch, change, words):
    spoil(monkeypatch, shelters, "choose_shelters", lambda choice: replace(choice, **change))
    with pytest.raises(api.EngineError, match=words):
        api.run("shelters", plan, model="robust", failed_links=1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rule: replace(rule, constant=rule.constant * 1.1), "over its capacity"),
        (lambda rule: replace(rule, slope=rule.slope + 1), "not been seen"),
        (lambda rule: replace(rule, constant=np.append(rule.constant[:-1], 999)), "appear or vanish"),
        (lambda rule: replace(rule, value=rule.value + 1), "does not add up"),
    ],
)
def test_a_wrong_affine_rule_is_withheld(make_plan, monkeypatch, change, words):
    plan = make_plan([road((0, 0), (500, 0), time_min=1)], evacuees=[mark(0, 0)], shelters=[mark(500, 0)])
    spoil(monkeypatch, shelters, "choose_affine", change)
    with pytest.raises(api.EngineError, match=words):
        api.run("shelters", plan, model="robust", method="affine", capacity_loss=0.5, horizon_min=4)
