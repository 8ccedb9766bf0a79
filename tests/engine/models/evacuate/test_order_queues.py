"""The traffic model of evacuation orders, against the textbook's formulas. A minute's capacity is in people."""

import numpy as np
import pytest

from crisisroads.engine.models.clock import unheard
from crisisroads.engine.models.evacuate.orders.evaluation import Evaluator
from crisisroads.engine.models.evacuate.orders.params import QueueParams
from crisisroads.engine.models.evacuate.orders.problem import (
    Destinations,
    Homes,
    OrderPlan,
    OrderProblem,
    Paths,
    TrafficGraph,
)
from crisisroads.engine.models.evacuate.orders.routing import Router
from crisisroads.engine.models.evacuate.response import ResponseCurve
from crisisroads.engine.params import Tuning
from crisisroads.spec.response import CURVES

EVEN = ResponseCurve.even(10)


def drive(arcs, crowds, response=EVEN, *, storage=100.0, headings=None, give_way=np.inf):
    """Simulate `crowds` of people and their arcs, over `arcs` of tail, head and capacity that each take a minute."""
    tail, head, per_min = (np.array(column) for column in zip(*arcs, strict=True))
    ones, nodes, count = np.ones(len(arcs)), int(max(*tail, *head)) + 1, len(crowds)
    streets = TrafficGraph(
        node_count=nodes,
        tail=tail,
        head=head,
        place=np.arange(nodes),
        time_min=ones,
        closes_min=np.inf * ones,
        street=np.arange(len(arcs)),
        per_min=per_min * ones,
        give_way_per_min=give_way * ones,
        storage=storage * ones,
        priority=np.zeros(len(arcs), dtype=np.int64),
        heading=np.radians(headings or np.nan * ones),
        per_vehicle=1.0,
        lane_per_min=30.0,
    )
    people, ways = np.array([n for n, _ in crowds]), [way for _, way in crowds]
    own, no = np.arange(count), np.zeros(count, dtype=bool)
    homes = Homes(tail[[way[0] for way in ways]], people, 0.0 * own, np.inf + own, own, no, no)
    goals = Destinations(head[[way[-1] for way in ways]], people, ~no, no)
    flows = OrderPlan(own, own, people, 0.0 * own, own, Paths(np.concatenate(ways), np.cumsum([0, *map(len, ways)])))
    router = Router(OrderProblem(streets, homes, goals, response, waves=1, allow_forks=False, seed=0, tuning=Tuning()))
    return Evaluator(router, flows.take(own[:0]), QueueParams(), unheard).bound(flows)


def last_min(outcome, crowd):
    return outcome.arrive_min[outcome.flow == crowd].max()


@pytest.mark.parametrize("response", [ResponseCurve.even(0), EVEN, ResponseCurve(*CURVES["drill"])])
@pytest.mark.parametrize("storage", [20.0, 1000.0])
def test_one_bottleneck_serves_its_queue_as_the_point_queue_formula_says(response, storage):
    outcome, rate = drive([(0, 1, 30), (1, 2, 10), (2, 3, 30)], [(600, [0, 1, 2])], response, storage=storage), 10
    # Each passes a headway after the one before, or on arrival if that is later.
    served = [-np.inf]
    for minute in np.sort(outcome.leave_min):
        served.append(max(minute, served[-1] + 1 / rate))
    assert np.sort(outcome.arrive_min) == pytest.approx(np.array(served[1:]) + 3, abs=0.5)


@pytest.mark.parametrize("name", CURVES)
def test_on_empty_roads_nine_tenths_arrive_a_trip_after_they_have_set_off(name):
    minutes, shares = CURVES[name]
    outcome = drive([(0, 1, 300), (1, 2, 300)], [(1000, [0, 1])], ResponseCurve(minutes, shares))
    assert outcome.ninety_min == pytest.approx(np.interp(0.9, shares, minutes) + 2, abs=0.5)
    assert not outcome.delay_min.any()


def test_a_queue_that_spills_back_holds_up_those_who_turn_off_before_its_bottleneck():
    arcs, crowds = [(0, 1, 30), (1, 2, 30), (2, 3, 5), (1, 4, 30)], [(200, [0, 1, 2]), (50, [0, 3])]
    roomy, tight = (drive(arcs, crowds, storage=storage) for storage in (1000.0, 20.0))
    assert last_min(roomy, 1) == pytest.approx(10 + 2, abs=0.3)
    # The last one turns off once all but the 20 in the street ahead have passed the bottleneck, at 5 a minute.
    assert last_min(tight, 1) == pytest.approx(2 + (200 - 20) / 5 + 1, abs=1.5)
    assert [last_min(roomy, 0), last_min(tight, 0)] == pytest.approx([3 + 200 / 5] * 2, abs=0.5)


@pytest.mark.parametrize(("heading", "minutes"), [(90, 600 / 30 + 200 / 10), (180, 200 / 20 + 400 / 30)])
def test_a_junction_passes_its_streams_in_the_time_for_which_they_occupy_it(heading, minutes):
    """A crossing stream takes gaps. An oncoming one does not, so the two share 800 / 20 a minute while both last."""
    arcs, crowds = [(0, 2, 30), (1, 2, 30), (2, 3, 30), (2, 4, 30)], [(600, [0, 2]), (200, [1, 3])]
    outcome = drive(arcs, crowds, headings=[0, heading, np.nan, np.nan], give_way=10)
    assert outcome.clearance_min == pytest.approx(minutes + 2, rel=0.05)


def test_a_gridlock_ends_and_everyone_arrives():
    ring = [(k, (k + 1) % 4, 20) for k in range(4)]
    crowds = [(200, [(k + step) % 4 for step in range(3)]) for k in range(4)]
    outcome = drive(ring, crowds, ResponseCurve.even(0), storage=4.0)
    assert outcome.arrived.tolist() == [200] * 4
    assert 600 / 20 <= outcome.clearance_min < 600  # three crowds use each street
