import itertools
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

from crisisroads.engine import api
from crisisroads.engine.analyses.locate import on_matrix as locate_matrix
from crisisroads.engine.analyses.locate.on_matrix import locate_on_matrix
from crisisroads.engine.models.clock import Clock
from crisisroads.engine.models.highs import Variables
from crisisroads.engine.models.locate import cover as siting_cover
from crisisroads.engine.models.locate import median as siting_median
from crisisroads.engine.models.locate.binary_program import minimise
from crisisroads.engine.models.locate.params import LocateParams
from places import ROOT
from plain_locate import MODELS, by_assignments, by_choices

sys.path.append(str(ROOT))
from benchmarks.locate import pmed, pmedcap, san_francisco


def agrees(expected, cost, **options):
    if expected is None:
        with pytest.raises(api.InputError, match="cannot serve everyone"):
            locate_on_matrix(cost, **options)
    else:
        found = locate_on_matrix(cost, **options)
        assert (found.status, found.gap, found.objective) == ("optimal", 0, pytest.approx(expected, rel=1e-9))


@pytest.mark.parametrize("model", MODELS)
def test_random_matrices_agree_with_trying_every_choice(model):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        cost = rng.integers(0, 12, (30, 10)).astype(float) if seed % 2 else rng.uniform(0, 12, (30, 10))
        cost[rng.random(cost.shape) < seed % 3 * 0.2] = np.inf
        unit, choose = 10.0 ** rng.integers(-6, 7), int(rng.integers(1, 7))
        options = {
            "model": model,
            "choose": choose,
            "weights": rng.integers(0, 9, 30),
            "max_cost": 6 * unit if model.endswith("cover") or seed % 5 == 0 else None,
            "required": rng.choice(10, min(seed % 3, choose), replace=False),
        }
        agrees(by_choices(cost * unit, **options), cost * unit, **options)


@pytest.mark.parametrize("model", MODELS)
def test_capacities_agree_with_trying_every_assignment(model):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        cost = rng.uniform(0, 10, (6, 4))
        options = {
            "model": model,
            "choose": int(rng.integers(2, 4)),
            "weights": rng.integers(1, 9, 6),
            "max_cost": 7 if model.endswith("cover") or seed % 2 else None,
            "required": [0] if seed % 3 == 0 else [],
            "capacities": np.where(rng.random(4) < 0.1, np.inf, rng.integers(4, 20, 4)),
        }
        agrees(by_assignments(cost, **options), cost, **options)


def textbook_median(cost, choose):
    points, sites = cost.shape
    one_each = sparse.hstack([sparse.kron(sparse.eye(points), np.ones((1, sites))), np.zeros((points, sites))])
    only_open = sparse.hstack([sparse.eye(cost.size), -sparse.vstack([sparse.eye(sites)] * points)])
    is_site = np.arange(cost.size + sites) >= cost.size
    rows = [(one_each, 1, 1), (only_open, -np.inf, 0), (1.0 * is_site, choose, choose)]
    objective = np.append(cost.ravel(), np.zeros(sites))
    return optimize.milp(
        objective, constraints=rows, integrality=is_site, bounds=(0, 1), options={"mip_rel_gap": 0}
    ).fun


@pytest.mark.parametrize(("limit", "value"), [("most_branches", 0), ("most_branches", 3), ("most_radius_pairs", 0)])
def test_each_proof_of_the_median_finds_the_optimum_without_good_starts(limit, value, monkeypatch):
    """Costs without geometry leave a gap under the bound, so branching or the radius model has to close it."""
    params = [LocateParams(**{limit: value})]
    for module, name in ((siting_median, "swap_sites"), (siting_cover, "good_sites")):
        monkeypatch.setattr(module, name, lambda cost, *_: np.arange(cost.shape[1]) < 4)
    for seed in range(8):
        cost = np.random.default_rng(seed).uniform(0, 30, (40, 16))
        cost = cost.round() if seed % 2 else cost
        best = min(cost[:, list(c)].min(axis=1).sum() for c in itertools.combinations(range(16), 4))
        agrees(best, cost, choose=4, params=params)


def test_a_median_of_many_sites_agrees_with_the_textbook_model():
    for seed in range(3):
        cost = np.random.default_rng(seed).uniform(0, 30, (90, 50))
        agrees(textbook_median(cost, 28), cost, choose=28)


@pytest.mark.parametrize("number", range(1, 16))
def test_or_library_medians(number, shared):
    cost, options, optimum = pmed(shared / "data", number)
    agrees(optimum, cost, **options)


@pytest.mark.parametrize("number", [1, 2])
def test_or_library_capacitated_medians(number, shared):
    cost, options, optimum = pmedcap(shared / "data", number)
    agrees(optimum, cost, **options)


def test_san_francisco(shared):
    for cost, options, optimum in san_francisco(shared / "data"):
        found = locate_on_matrix(cost, **options)
        assert (found.status, found.objective) == ("optimal", pytest.approx(optimum, rel=1e-8))


@pytest.mark.parametrize("capacities", [None, np.full(9, 9)], ids=["unlimited", "capacities"])
@pytest.mark.parametrize("model", MODELS)
def test_a_search_that_is_cut_short_at_any_point_gives_a_true_bound(model, capacities, monkeypatch):
    cost = np.random.default_rng(1).uniform(0, 10, (24, 9))
    limit = {"max-cover": 2, "set-cover": 4}.get(model)
    options = {"model": model, "choose": 4, "max_cost": limit, "capacities": capacities}
    optimum, gaps = locate_on_matrix(cost, **options).objective, []
    for calls in (0, 3, 8, 14, 40):
        count = itertools.count(calls, -1)
        monkeypatch.setattr(Clock, "left", lambda _, count=count: 60.0 * (next(count) > 0))
        found = locate_on_matrix(cost, **options)
        low, high = (found.objective, found.bound) if model == "max-cover" else (found.bound, found.objective)
        assert low - 1e-9 <= optimum <= high + 1e-9
        assert found.gap == pytest.approx((high - low) / high) and (found.status == "optimal") == (found.gap == 0)
        gaps.append(found.gap)
    assert gaps[0] > 0


def test_a_cancel_is_heard_inside_the_solver():
    covers, calls = np.random.default_rng(0).random((300, 150)) < 0.05, itertools.count()

    def tick():
        if next(calls) > 3:
            raise api.Cancelled

    with pytest.raises(api.Cancelled):
        minimise([Variables(150, 1.0, whole=True)], [(covers, 1, np.inf)], Clock(time.monotonic() + 60, tick))


def test_ties_go_to_the_shorter_total():
    cost = [[9, 9, 9], [8, 1, 5], [8, 1, 5]]
    for options in ({"model": "center"}, {"model": "max-cover", "max_cost": 9}, {"model": "set-cover", "max_cost": 9}):
        assert locate_on_matrix(cost, choose=1, **options).chosen.tolist() == [1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cost": [1, 2]}, "a row for each point"),
        ({"cost": [[1, 2], [3]]}, "only numbers"),
        ({"cost": [[1, np.nan]]}, r"cost\[0, 1\] is nan"),
        ({"cost": [[np.inf, np.inf]]}, "No site can serve any point"),
        ({"weights": [1, -2, 1]}, r"weights\[1\] is -2"),
        ({"weights": [0, 0, 0]}, "nobody"),
        ({"capacities": [1, 2, 3]}, r"must have \(2,\)"),
        ({"max_cost": -1}, "max_cost is -1"),
        ({"required": [True, False]}, "column numbers"),
        ({"required": [2]}, "column numbers"),
        ({"required": [0, 1]}, "2 sites are required"),
        ({"choose": 3}, "only 2 can be used"),
        ({"choose": 1.5}, "whole number"),
        ({"choose": None}, "--choose"),
        ({"model": "mean"}, "one of median"),
        ({"model": "max-cover"}, "--max-min"),
        ({"time_limit": 0}, "Time limit"),
        ({"max_cost": 2}, "longest trip allowed. Open 2"),
        ({"capacities": [2, 2]}, "capacities and reach. Open 2"),
        ({"capacities": [1, 1]}, "3 people.*at most 2"),
    ],
)
def test_bad_requests_name_the_cause(options, words):
    with pytest.raises(api.InputError, match=words):
        locate_on_matrix(**{"cost": [[1, 5], [5, 1], [2, 2]], "choose": 1, **options})


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"opened": np.array([True, True, True])}, "wrong number"),
        ({"opened": np.array([False, True, True])}, "required site"),
        ({"site": np.array([0, 2])}, "not open"),
        ({"site": np.array([1, 1])}, "longer than allowed"),
        ({"site": np.array([0, -1])}, "left out"),
        ({"site": np.array([0, 0])}, "nearest"),
        ({"bound": 3.0}, "own bound"),
    ],
)
def test_a_wrong_plan_is_withheld(change, fault, monkeypatch):
    honest = locate_matrix._solve
    monkeypatch.setattr(locate_matrix, "_solve", lambda *given: replace(honest(*given), **change))
    with pytest.raises(api.EngineError, match=fault):
        locate_on_matrix([[1, 9, 4], [5, 1, 4]], choose=2, required=[0], max_cost=6)


def test_an_overloaded_site_is_withheld(monkeypatch):
    monkeypatch.setattr(
        locate_matrix, "with_capacities", lambda problem, clock, _: siting_median.median(problem, clock)
    )
    with pytest.raises(api.EngineError, match="over its capacity"):
        locate_on_matrix([[1, 9], [1, 9]], choose=2, capacities=[1, 1])
