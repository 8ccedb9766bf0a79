"""The checker of orders refuses each kind of wrong outcome."""

from dataclasses import replace

import pytest

from crisisroads.engine import api
from crisisroads.engine.analyses.evacuate import orders
from towns import mark, road, zone


def with_flows(outcome, **changes):
    return replace(outcome, flows=replace(outcome.flows, **changes))


def doubled(outcome):
    return with_flows(outcome, people=2 * outcome.flows.people)


def nobody_caught(outcome):
    return replace(outcome, slack_min=abs(outcome.slack_min))


def without_queues(outcome):
    return replace(outcome, arrive_min=outcome.arrive_min - outcome.delay_min)


def flying(outcome):
    return replace(outcome, arrive_min=outcome.leave_min + 1)


def before_the_order(outcome):
    return with_flows(outcome, start_min=outcome.flows.start_min - 1)


def with_a_leap(outcome):
    paths = outcome.trips.paths
    return replace(outcome, trips=replace(outcome.trips, paths=replace(paths, arcs=paths.arcs * (paths.arcs > 3))))


@pytest.mark.parametrize(
    ("corrupt", "people", "room", "minute", "fault"),
    [
        (doubled, 600, 5000, 999, "more people leave"),
        (without_queues, 600, 5000, 999, "road is over its capacity"),
        (flying, 10, 5000, 999, "time does not add up"),
        (nobody_caught, 100, 5000, 6, "after"),
        (nobody_caught, 100, 30, 6, "shelter is over its capacity"),
        (before_the_order, 10, 5000, 999, "no time of its own"),
        (with_a_leap, 10, 5000, 999, "route"),
    ],
)
def test_a_corrupted_outcome_is_withheld(make_plan, monkeypatch, corrupt, people, room, minute, fault):
    plan = make_plan(
        [road((x, 0), (x + 500, 0), oneway=0, time_min=2.5, capacity_vph=600) for x in (0, 500)],
        evacuees=[mark(0, 0, people=people, joins="spot")],
        shelters=[mark(1000, 0, capacity=room, joins="spot")],
        hazards=[zone(-99, -99, 200, 99, closed=1, from_min=minute)],
    )
    honest = orders.climb_ladder
    monkeypatch.setattr(
        orders, "climb_ladder", lambda *given: [replace(rung, outcome=corrupt(rung.outcome)) for rung in honest(*given)]
    )
    with pytest.raises(api.EngineError, match=fault):
        api.run("evacuate", plan, spread_min=10)
