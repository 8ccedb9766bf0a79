import itertools
import random

import networkx as nx
import pytest

from crisisroads.engine import api
from towns import mark, road

XY = [(0, 0), (400, 300), (400, -300), (800, 300), (800, -300)]
PAIRS = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 4)]
SHELTERS = (3, 4)


def town(make_plan, links, **status):
    roads = [road(XY[a], XY[b], oneway=1, time_min=t, capacity_vph=60 * u) for a, b, t, u in links]
    shelters = [mark(*XY[node], name=str(node), status=status.get(f"at_{node}")) for node in SHELTERS]
    return make_plan(roads, evacuees=[mark(*XY[0])], shelters=shelters)


def affine(plan, steps, **options):
    options = {"model": "robust", "method": "affine", "capacity_loss": 0.5, "persons_per_vehicle": 1, **options}
    return api.run("shelters", plan, horizon_min=steps, **options).summary


def expanded(links, shelter, steps, halved):
    """The max flow on the time-expanded network, with waiting, when these pairs of link and step are halved."""
    graph = nx.DiGraph()
    for t in range(steps):
        graph.add_edges_from([("start", (0, t)), ((shelter, t), "end")])
        graph.add_edges_from(((node, t), (node, t + 1)) for node in range(len(XY)))
        for i, (a, b, takes, capacity) in enumerate(links):
            graph.add_edge((a, t), (b, t + takes), capacity=capacity // 2 if (i, t) in halved else capacity)
    return nx.maximum_flow_value(graph, "start", "end")


@pytest.mark.parametrize("seed", range(4))
def test_with_the_floors_as_the_guaranteed_total_it_equals_the_floor_value(make_plan, seed):
    rng = random.Random(seed)
    links = [(a, b, rng.randint(1, 2), 2 * rng.randint(2, 9)) for a, b in PAIRS]
    plan, everything = town(make_plan, links), set(itertools.product(range(5), range(6)))
    at_floor = max(expanded(links, shelter, 6, everything) for shelter in SHELTERS)
    summary = affine(plan, 6, guaranteed_share=[0.5, None][seed % 2])
    assert (summary["status"], summary["people"]) == ("optimal", pytest.approx(at_floor))
    assert affine(plan, 6, method="repeat")["people"] == pytest.approx(at_floor)
    nominal = max(expanded(links, shelter, 6, ()) for shelter in SHELTERS)
    assert affine(plan, 6, guaranteed_share=1)["people"] == pytest.approx(nominal)


@pytest.mark.parametrize(("seed", "halved"), [(0, 1), (1, 1), (2, 2)])
def test_it_lies_between_the_floor_value_and_perfect_foresight(make_plan, seed, halved):
    rng, steps = random.Random(seed), 5
    links = [(a, b, rng.randint(1, 2), 10) for a, b in PAIRS]
    cells = list(itertools.product(range(5), range(steps)))
    # With equal capacities the budget is a whole number of halvings, and the worst case lies at such a corner.
    foresight = max(
        min(expanded(links, shelter, steps, lost) for lost in itertools.combinations(cells, halved))
        for shelter in SHELTERS
    )
    at_floor = max(expanded(links, shelter, steps, cells) for shelter in SHELTERS)
    plan = town(make_plan, links)
    summary = affine(plan, steps, guaranteed_share=1 - halved / 2 / len(cells))
    assert at_floor - 1e-6 <= summary["people"] <= foresight + 1e-6
    # Half a halving may strike any link unseen, which leaves each 7.5 where the floor is 5.
    assert affine(plan, steps, guaranteed_share=1 - 0.25 / len(cells))["people"] == pytest.approx(1.5 * at_floor)


def test_a_small_budget_of_loss_lifts_the_guarantee_above_the_floor(make_plan):
    # A road takes 10 a step, in 4 useful steps. A budget of 5 may strike in any of them unseen, so only 5 is safe
    # in each. A budget of 2.5 leaves 7.5.
    plan = make_plan(
        [road((0, 0), (500, 0), oneway=1, time_min=1, capacity_vph=600)], evacuees=[mark(0, 0)], shelters=[mark(500, 0)]
    )
    assert affine(plan, 5, guaranteed_share=1 - 5 / 50)["people"] == pytest.approx(20)
    summary = affine(plan, 5, guaranteed_share=1 - 2.5 / 50)
    assert [summary["people"], summary["people_at_floor"], summary["ub1"]] == pytest.approx([30, 20, 40])


def test_it_keeps_a_required_shelter_and_says_when_it_rounds(make_plan):
    links = [(a, b, 0.5, 20 if b in (1, 3) else 4) for a, b in PAIRS]
    summary = affine(town(make_plan, links, at_4="required"), 5)
    assert (summary["chosen"], summary["people"]) == (["4"], pytest.approx(6))  # 2 a step for 5 - 2 steps
    assert "rounded" in " ".join(summary["warnings"])


@pytest.mark.parametrize(("options", "people"), [({"capacity_loss": 0}, 10), ({"step_min": 3}, 0)])
def test_it_answers_with_nothing_at_risk_or_nothing_in_reach(make_plan, options, people):
    plan = town(make_plan, [(a, b, 1, 10) for a, b in PAIRS])
    assert affine(plan, 3, **options)["people"] == pytest.approx(people)


def test_at_the_time_limit_it_gives_a_sure_plan_with_its_gap(make_plan):
    plan = town(make_plan, [(a, b, 1, 10) for a, b in PAIRS])
    summary = affine(plan, 8, time_limit=0.001)
    assert (summary["status"], summary["people"]) == ("feasible", pytest.approx(30))  # 5 a step for 8 - 2 steps
    assert 0 < summary["gap"] < 1
