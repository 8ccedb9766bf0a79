import json

import networkx as nx
import numpy as np
import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.models.shelters import approaches
from crisisroads.engine.models.shelters.params import ShelterParams
from crisisroads.engine.models.shelters.problem import FlowProblem
from crisisroads.engine.models.shelters.static import StaticFlowSolver
from runs import AS_IF_LARGE
from shelters_towns import ShelterTown
from towns import M_PER_LON, grid, lonlat, mark, road, zone


def run(plan, **options):
    result = api.run("shelters", plan, **{"persons_per_vehicle": 1, **options})
    json.dumps(result.summary, allow_nan=False)
    return result


def opened(result):
    return tuple(sorted(map(int, result.summary["chosen"])))


def street(*points, capacity, minutes=1, **values):
    return road(*points, **{"oneway": 0, "capacity_vph": capacity, "time_min": minutes, **values})


@pytest.fixture
def fork(make_plan):
    """From the beach, 600 an hour can reach Near in 1 minute, and 900 an hour can reach Far in 10."""

    def make(near=None, far=None, evacuees=None, chance=0, **marks):
        roads = [
            street((0, 0), (-900, 0), capacity=600, name="Lane"),
            street((0, 0), (500, 0), capacity=2000, minutes=4, name="Avenue"),
            street((500, 0), (1000, 0), capacity=900, minutes=6, name="Bridge", fail_prob=chance),
        ]
        shelters = [mark(-900, 0, name="Near", **near or {}), mark(1000, 0, name="Far", **far or {})]
        return make_plan(roads, evacuees=evacuees or [mark(0, 0, name="Beach")], shelters=shelters, **marks)

    return make


@pytest.mark.parametrize("seed", range(16))
def test_every_method_agrees_with_enumeration(seed, make_plan):
    params = AS_IF_LARGE if seed % 8 < 6 else ()
    town, count, horizon = ShelterTown(seed), 1 + seed // 2 % 4, [None, 4 + seed][seed % 2]
    status = {0: "closed", 3: "required"} if seed % 3 == 1 else {}
    plan = town.plan(make_plan, status)
    options = {"choose": count, "model": "over-time" if horizon else "static", "horizon_min": horizon}
    key = "people" if horizon else "people_per_hour"
    values = {choice: town.value(choice, horizon) for choice in town.choices(count, status)}
    best = max(values.values())
    for method in ("repeat", "branch-and-bound"):
        result = run(plan, params=params, method=method, **options)
        assert (result.summary["status"], result.summary["gap"]) == ("optimal", 0)
        assert [result.summary[key], values[opened(result)]] == pytest.approx([best, best], rel=1e-5)

    usable = [j for j in range(6) if status.get(j) != "closed"]
    assert result.summary["ub1"] == pytest.approx(town.value(usable, horizon), rel=1e-5)
    if not status:
        ub2 = town.value(usable, horizon, wide_connectors=True)
        assert result.summary["ub2"] == (None if ub2 > 1e6 else pytest.approx(ub2, rel=1e-5))
    gains = result.layers["shelters"].set_index("name")["would_add"].dropna().to_dict()
    others = set(usable) - set(opened(result))
    assert gains == pytest.approx({str(j): town.value((*opened(result), j), horizon) - best for j in others}, abs=0.01)

    greedy = run(plan, params=params, method="greedy", **options)
    assert greedy.summary[key] == pytest.approx(values[opened(greedy)], rel=1e-5)
    assert greedy.summary[key] >= 0.63 * best  # the guarantee of 1 - 1/e for a submodular value
    assert greedy.summary["upper_bound"] >= best * (1 - 1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_a_loss_of_capacity_agrees_with_enumeration_at_the_floors(seed, make_plan):
    town, theta, by_road = ShelterTown(seed + 20), [0.3, None, 0.3, None][seed], seed > 0
    keeps = [1 - max(theta or 0, chance * by_road) for chance in town.fail_prob]
    result = run(town.plan(make_plan), choose=2, model="robust", capacity_loss=theta, loss_by_road=by_road)
    best = max(town.value(choice, 60, keeps=keeps) for choice in town.choices(2))
    assert result.summary["people"] == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_failed_links_agree_with_enumeration(seed, make_plan):
    params = AS_IF_LARGE if seed >= 4 else ()
    town, count, failed = ShelterTown(seed + 30, size=3, shelters=4), 2 + seed // 4, 1 + seed % 2
    changes = {"keeps": [0.5] * len(town.links)} if seed == 3 else {}
    plan, values = town.plan(make_plan), {c: town.worst(c, 12, failed, **changes) for c in town.choices(count)}
    best, options = max(values.values()), {"capacity_loss": 0.5} if changes else {}
    for method in ("repeat", "branch-and-bound", "greedy"):
        result = run(
            plan,
            params=params,
            choose=count,
            model="robust",
            horizon_min=12,
            failed_links=failed,
            method=method,
            **options,
        )
        summary, lost = result.summary, [fid - 1 for fid in result.summary["failed_roads"]]
        assert summary["people"] == pytest.approx(values[opened(result)], rel=1e-5)
        assert summary["people"] == pytest.approx(town.value(opened(result), 12, lost=lost, **changes), rel=1e-5)
        assert summary["upper_bound"] >= best * (1 - 1e-5)
        if method != "greedy":
            assert (summary["status"], summary["people"]) == ("optimal", pytest.approx(best, rel=1e-5))


@pytest.mark.parametrize("seed", range(4))
def test_traffic_traced_near_the_shelters_takes_the_least_time_of_all(seed, monkeypatch):
    random, graph = np.random.default_rng(seed), nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30))
    tail, head = np.array(graph.to_directed().edges).T
    capacity, minutes = random.integers(1, 9, len(tail)) * 100.0, random.uniform(0.1, 2, len(tail))
    origin, shelter = np.split(np.array([433, 528, 372, 0, 899, 465, 467]), [5])
    problem = FlowProblem(900, tail, head, capacity, minutes, origin, np.zeros(5), shelter, np.zeros(2))
    whole, sizes, cheapest = StaticFlowSolver(problem, ShelterParams()).quickest((0, 1)), [], StaticFlowSolver._cheapest
    monkeypatch.setattr(StaticFlowSolver, "_cheapest", lambda *given: sizes.append(len(given[1])) or cheapest(*given))
    near = StaticFlowSolver(problem, ShelterParams(all_arcs_up_to=0)).quickest((0, 1))
    assert (near.intake.sum(), near.rate @ minutes) == pytest.approx((whole.value, whole.rate @ minutes))
    assert len(sizes) > 1 and sizes[-1] < len(tail) / 2


@pytest.mark.parametrize("seed", range(4))
def test_the_roads_near_a_shelter_bound_what_it_takes_alone(seed):
    random, graph = np.random.default_rng(seed), nx.convert_node_labels_to_integers(nx.grid_2d_graph(12, 12))
    graph = graph.to_directed()
    tail, head = np.array(graph.edges).T
    capacity = random.integers(0, 9, len(tail)) ** 3
    origin, shelter = np.split(random.permutation(144)[:13], [3])
    problem = FlowProblem(
        144, tail, head, 1.0 * capacity, np.ones(len(tail)), origin, np.zeros(3), shelter, np.zeros(10)
    )
    nx.set_edge_attributes(graph, dict(zip(graph.edges, capacity.tolist(), strict=True)), "capacity")
    graph.add_edges_from(("source", node) for node in origin)
    alone = [nx.maximum_flow_value(graph, "source", node) for node in shelter]
    limits = [approaches.approach_limits(problem, capacity, depth).tolist() for depth in (0, 2, 144)]
    assert limits[0] == problem.entering.tolist() != limits[1]
    assert (np.diff(limits, axis=0) <= 0).all()
    assert limits[2] == alone


def test_the_aim_decides_between_the_near_and_the_wide_road(fork):
    plan = fork(chance=0.5)
    for options, name, key, value in [
        ({}, "Far", "people_per_hour", 900),
        ({"persons_per_vehicle": 3, "capacity_factor": 0.5}, "Far", "people_per_hour", 1350),
        ({"model": "over-time", "horizon_min": 16}, "Near", "people", 150),  # 10 a minute for 15 minutes
        ({"model": "over-time"}, "Far", "people", 750),  # 15 a minute for 50 minutes
        ({"model": "robust", "capacity_loss": 0.2}, "Far", "people", 600),
        ({"model": "robust", "loss_by_road": True}, "Near", "people", 590),
        ({"model": "robust", "failed_links": 1}, "Near", "people", 590),
    ]:
        summary = run(plan, **options).summary
        assert (summary["chosen"], summary[key]) == ([name], pytest.approx(value))


def test_the_layers_show_intake_direction_and_the_cut(fork, tmp_path):
    layers = run(fork(near={"status": "required"}, far={"capacity": 450}), choose=2, out=tmp_path / "out.gpkg").layers
    assert layers["shelters"][["name", "state", "intake"]].to_numpy().tolist() == [
        ["Far", "chosen", 900],
        ["Near", "required", 600],
    ]
    assert layers["shelters"]["full_min"][0] == 30
    flows = layers["flows"].set_index("road")
    assert flows["people_per_hour"].to_dict() == {"Avenue": 900, "Bridge": 900, "Lane": 600}
    assert flows["from_m"]["Bridge"] == pytest.approx(500, rel=1e-3)
    assert layers["bottlenecks"].set_index("road")["limit_share"].to_dict() == {"Bridge": 0.6, "Lane": 0.4}


def test_traffic_against_the_drawing_is_drawn_the_way_it_goes_and_passes_a_shut_shelter(make_plan):
    roads = [street((900, 0), (0, 0), capacity=600)]
    shelters = [mark(300, 0, name="Passed"), mark(900, 0, name="End", status="required")]
    result = run(make_plan(roads, evacuees=[mark(0, 0)], shelters=shelters))
    ends = sorted(shapely.get_coordinates(line)[-1, 0] for line in result.layers["flows"].geometry)
    assert ends == pytest.approx([lonlat(300, 0)[0], lonlat(900, 0)[0]], abs=1e-6)
    assert (result.summary["people_per_hour"], result.summary["ub2"]) == (600, None)
    assert result.layers["shelters"]["would_add"][1] == 0


def test_of_equal_shelters_the_nearer_is_chosen(make_plan):
    shelters = [mark(800, 800, name="Far"), mark(0, 0, name="Near"), mark(800, 0, name="Middling")]
    assert run(make_plan(grid(5), evacuees=[mark(200, 200), mark(200, 400)], shelters=shelters)).summary["chosen"] == [
        "Near"
    ]


@pytest.mark.parametrize("options", [{"capacity_loss": 1}, {"failed_links": 1, "horizon_min": 0.5}])
def test_with_no_capacity_or_no_time_nobody_arrives(fork, options):
    result = run(fork(chance=0.1), model="robust", **options)
    assert (result.summary["people"], len(result.layers["flows"])) == (0, 0)
    assert "Nobody reaches an open shelter" in result.summary["warnings"][-1]


def test_walks_to_the_road_use_up_time_and_walkers_ignore_one_way_signs(make_plan):
    roads = [street((720, 0), (0, 0), capacity=600, oneway=1, width_m=1)]
    plan = make_plan(roads, evacuees=[mark(0, 144)], shelters=[mark(720, 72)])
    # 3,600 an hour on a metre of width, after 2 + 10 + 1 minutes at 72 m a minute.
    assert run(plan, mode="walk", model="over-time", horizon_min=33).summary["people"] == pytest.approx(1200, rel=1e-3)
    driven = run(plan).summary
    assert driven["people_per_hour"] == 0
    assert "Nobody reaches an open shelter" in driven["warnings"][-1]


@pytest.mark.parametrize("twins", [False, True])
def test_a_road_that_a_mark_splits_fails_as_one(make_plan, twins):
    values = {"capacity": 600, "fail_prob": 0.2, "oneway": int(twins)}
    roads = [street((0, 0), (800, 0), **values), *[street((800, 0), (0, 0), **values)] * twins]
    plan = make_plan(roads, evacuees=[mark(0, 0), mark(800, 0)], shelters=[mark(400, 0)])
    result = run(plan, model="robust", failed_links=1)
    assert (result.summary["people"], result.summary["people_without_failures"]) == (0, pytest.approx(1190))
    assert len(result.summary["failed_roads"]) == 1
    assert result.layers["failures"]["fail_prob"].tolist() == pytest.approx([0.2] * (1 + twins))
    lengths = [line.length for line in result.layers["failures"].geometry]
    assert lengths == pytest.approx([800 / M_PER_LON] * (1 + twins), rel=1e-4)
    assert "cut off every open shelter" in result.summary["warnings"][-1]
    assert run(plan, model="robust", loss_by_road=True).summary["people"] == pytest.approx(0.8 * 1190)


def test_only_the_stretch_in_a_hazard_zone_fails(make_plan):
    plan = make_plan(
        [street((0, 0), (800, 0), capacity=600)],
        evacuees=[mark(0, 0, name="West"), mark(800, 0, name="East")],
        shelters=[mark(400, 0)],
        hazards=[zone(100, -50, 200, 50, closed=0, fail_per_km=1)],
    )
    summary = run(plan, model="robust", failed_links=2).summary
    assert summary["people"] == pytest.approx(595)
    assert summary["warnings"][-1].endswith("in time: West.")


def test_warnings_name_what_the_model_leaves_out(fork):
    evacuees = [mark(0, 0, people=500), mark(-450, 0, name="Empty", people=0)]
    summary = run(fork(far={"capacity": 100}, evacuees=evacuees), model="robust", failed_links=1).summary
    text = " ".join(summary["warnings"])
    assert "Far (750 for 100)" in text
    assert "hold only 500" in text
    assert "No open road has a chance of failure" in text
    assert summary["rejected"] == [{"layer": "evacuees", "name": "Empty", "reason": "Nobody is there."}]


@pytest.mark.parametrize(
    ("marks", "options", "words"),
    [
        ({}, {"choose": 3}, "only 2 can be used"),
        ({"near": {"status": "closed"}}, {"choose": 2}, "Near .It is closed"),
        ({"near": {"status": "required"}, "far": {"status": "required"}}, {}, "2 are required"),
        ({"evacuees": [mark(1000, 0, name="Camp")]}, {}, "Far . Camp"),
        ({"evacuees": [mark(0, 2000)]}, {}, "Every evacuee point was left out"),
        ({}, {"model": "robust"}, "what may go wrong"),
        ({}, {"failed_links": 1}, "--failed-links"),
        ({}, {"method": "affine"}, "--capacity-loss"),
        ({}, {"guaranteed_share": 0.5}, "Only the affine method"),
        ({}, {"method": "affine", "model": "robust", "capacity_loss": 0.5, "step_min": 61}, "--step-min"),
        ({}, {"method": "affine", "model": "robust", "capacity_loss": 0.5, "step_min": 0.1}, "at most"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused_with_its_cause(fork, marks, options, words):
    with pytest.raises(api.InputError, match=words):
        run(fork(**marks), **options)


def test_a_required_shelter_off_the_roads_is_refused(make_plan):
    plan = make_plan(grid(3), evacuees=[mark(0, 0)], shelters=[mark(400, 0), mark(0, 1500, status="required")])
    with pytest.raises(api.InputError, match="required shelter cannot be used"):
        run(plan)


@pytest.mark.parametrize("method", ["branch-and-bound", "repeat", "greedy"])
def test_at_the_time_limit_the_total_is_sure_and_the_bound_holds(make_plan, method):
    town = ShelterTown(30, size=3, shelters=4)
    values = {choice: town.worst(choice, 12, 1) for choice in town.choices(2)}
    options = {"choose": 2, "model": "robust", "horizon_min": 12, "failed_links": 1, "method": method}
    ticks = iter(range(10**6))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("crisisroads.engine.models.clock.Clock.left", lambda _: 9.0 * (next(ticks) < 4))
        result = run(town.plan(make_plan), **options)
    summary = result.summary
    assert summary["people"] <= values[opened(result)] <= max(values.values()) <= summary["upper_bound"]
    assert summary["status"] == "feasible"
    assert summary["gap"] == pytest.approx(1 - summary["people"] / summary["upper_bound"])
    assert "stopped at its time limit" in " ".join(summary["warnings"])


def test_the_search_reports_its_best_and_can_be_cancelled(make_plan):
    plan, seen = ShelterTown(2).plan(make_plan), []
    result = run(plan, choose=3, method="repeat", monitor=api.Monitor(on_best=seen.append))
    assert seen[-1] == {key: result.summary[key] for key in ("chosen", "people_per_hour")}

    def cancel(fraction, text):
        if "best so far" in text:
            raise api.Cancelled

    with pytest.raises(api.Cancelled):
        run(plan, choose=3, method="repeat", monitor=api.Monitor(cancel))
