"""The solution that is shown first."""

import numpy as np
import pytest

from crisisroads.engine import api
from crisisroads.engine.models.stations.front import Archive
from crisisroads.engine.models.stations.params import StationParams
from crisisroads.engine.models.stations.problem import Solutions, StationProblem
from crisisroads.engine.models.stations.selection import Compromise, CompromiseParams
from stations_towns import erlang_loss
from towns import mark, road

METHODS = ("auto", "exact", "nsga2", "moica")


@pytest.fixture
def village(make_plan):
    """A village is 7 min from the busy town's station, and 22 from the quiet one."""

    def make(calls=0.01, fail_prob=0.0):
        return make_plan(
            [
                road((0, 0), (1000, 0), name="Near", oneway=0, time_min=7, fail_prob=fail_prob),
                road((1000, 0), (4000, 0), name="Far", oneway=0, time_min=22),
            ],
            sites=[mark(x, 0, name=name, vehicles=4, status="required") for x, name in ((0, "Town"), (4000, "Quiet"))],
            casualties=[
                mark(x, 0, name=name, calls_per_hour=rate)
                for x, name, rate in ((0, "Centre", 1.2), (1000, "Village", calls), (4000, "Farms", 0.3))
            ],
        )

    return make


@pytest.mark.parametrize("method", METHODS)
def test_a_village_is_not_sent_past_its_station_for_a_sliver_of_lost_calls(village, method):
    result = api.run("stations", village(), method=method)
    summary, points = result.summary, result.shown("casualties").set_index("name")
    assert (points["station"]["Village"], summary["longest_min"]) == ("Town", pytest.approx(7))
    # The front still holds that solution.
    assert any(item["longest_min"] == pytest.approx(22) for item in summary["front"])
    assert summary["lost_percent"] == summary["front"][summary["selected"]]["lost_percent"]


def test_a_longer_way_is_taken_where_the_near_road_is_likely_to_fail(village):
    points = api.run("stations", village(calls=0.5, fail_prob=0.6)).shown("casualties").set_index("name")
    assert points["station"]["Village"] == "Quiet"


def test_a_site_with_a_long_response_is_not_chosen_for_a_sliver(make_plan):
    plan = make_plan(
        [road((0, 0), (1000, 0), oneway=0, time_min=7), road((1000, 0), (4000, 0), oneway=0, time_min=22)],
        sites=[mark(0, 0, name="Near", vehicles=5), mark(4000, 0, name="Far", vehicles=6)],
        casualties=[mark(1000, 0, calls_per_hour=0.5)],
    )
    summary = api.run("stations", plan, stations=1).summary
    assert (summary["sites"], summary["front"][0]["sites"]) == (["Near"], ["Far"])


def plain_needless(problem, solution):
    """Tell whether a move of one point saves over 3 min for less than its price. No road fails here."""

    def lost(site):
        rates = np.bincount(site, problem.calls, len(problem.vehicles))
        return sum(rate * erlang_loss(rate, c) for rate, c in zip(rates, problem.vehicles, strict=True))

    site, minutes = solution.site[0], problem.time_min[:, :, 0]
    for i, calls in enumerate(problem.calls):
        for j in solution.open[0]:
            sooner, moved = minutes[i, site[i]] - minutes[i, j], np.where(np.arange(len(site)) == i, j, site)
            if sooner > 3 and lost(moved) - lost(site) < sooner * (0.01 * calls + 0.001 * problem.calls.sum()):
                return True
    return False


@pytest.mark.parametrize("seed", range(10))
def test_a_front_of_random_solutions_gets_one_without_needless_delays(seed):
    rng, sites = np.random.default_rng(seed), np.arange(3)
    minutes, ones = rng.uniform(1, 30, (12, 3, 1)), np.ones(3)
    problem = StationProblem(
        rng.uniform(0.01, 0.6, 12), minutes, 1 + 0 * minutes, rng.integers(1, 4, 3), ones, ones > 0, 60.0, sites
    )
    archive = Archive(problem, StationParams())
    archive.offer(Solutions(np.tile(sites, (20, 1)), rng.integers(0, 3, (20, 12)), np.zeros((20, 12), dtype=int)))
    assert all(plain_needless(problem, archive.front.solutions.take([row])) for row in range(len(archive.front)))
    row = Compromise(archive, CompromiseParams()).select()
    assert not plain_needless(problem, archive.front.solutions.take([row]))
