"""Severity counts in every figure and ranking."""

import openpyxl
import pytest

from crisisroads.engine import api
from crisisroads.engine.entry import cli
from places import unpack_format_1
from random_towns import RandomTown, plain_allocation
from runs import AS_IF_LARGE
from towns import mark, road


@pytest.fixture
def swap(make_plan):
    """Five beds. Without the Bridge, five minor cases next door take them from five immediate ones."""
    roads = [
        road((0, 0), (1000, 0), time_min=10, name="Bridge", fail_prob=0.5),
        road((1000, 0), (1200, 0), time_min=1, name="Lane"),
    ]
    return make_plan(
        roads,
        casualties=[mark(0, 0, name="Far", count=5, severity=3), mark(1200, 0, name="Near", count=5, severity=1)],
        hospitals=[mark(1000, 0, capacity=5)],
        blocked=[mark(500, 0, name="Rubble", scenario="Blocked")],
    )


def test_figures_by_severity_reach_the_summary_the_command_and_the_workbook(swap, tmp_path, capsys):
    assert cli.main(["run", "allocate", str(swap), "--out", str(tmp_path / "r.gpkg")]) == 0
    printed = capsys.readouterr().out
    assert (
        "Immediate (P1, red): 5 sent, 0 without a bed; mean 10" in printed
        and "Minor (P3, green): 0 sent, 5 without a bed" in printed
    )
    assert [list(row.values()) for row in api.Result.load(tmp_path / "r.gpkg").summary["by_severity"]] == [
        pytest.approx([3, 5, 0, 10, 10, 50], abs=0.01),
        [1, 0, 5, None, None, 0],
    ]
    api.export(swap, tmp_path / "r.gpkg", tmp_path / "r.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "r.xlsx")["By severity"].values)
    assert [row[:3] for row in rows[1:]] == [("Immediate (P1, red)", 5, 0), ("Minor (P3, green)", 0, 5)]


def test_a_block_that_costs_severe_casualties_their_beds_is_worse(swap):
    calm, blocked = api.run("allocate", swap), api.run("allocate", swap, scenario="Blocked")
    result = api.compare(calm, blocked)
    changes = {key: row["difference"] for key, row in result.summary["figures"].items()}
    assert changes["unassigned"] == 0 and changes["person_min"] < 0 and changes["unassigned_severity_3"] == 5
    assert result.summary["verdict_text"] == "Worse. People without a bed, Immediate (P1, red): from 0 to 5"
    assert [api.compare(blocked, other).summary["verdict"] for other in (calm, blocked)] == ["better", "same"]
    assert result.layers["points"][["name", "severity"]].to_numpy().tolist() == [["Far", 3], ["Near", 1]]


def test_the_rankings_and_the_stress_test_see_that_block(swap):
    (clear,) = api.run("priorities", swap, scenario="Blocked").summary["clear"]
    assert [clear[key] for key in ("name", "severity", "severity_gain", "gain")] == ["Rubble", 3, 5, 0]
    assert clear["travel_saved"] == pytest.approx(-45, abs=0.01)
    (protect,) = api.run("priorities", swap).summary["protect"]
    assert [protect[key] for key in ("name", "severity", "severity_loss", "loss")] == ["Bridge", 3, 5, 0]
    stress = api.run("stress", swap, draws=40, cores=1).summary
    assert stress["headline"] == "People without a bed, Immediate (P1, red)"
    assert stress["headline_mean"] == stress["by_severity"][0]["mean_unassigned"] == 5 * stress["mean_failures"] > 0


def test_a_stored_result_is_compared_by_severity_with_no_word_of_options_that_it_lacked(tmp_path):
    old = unpack_format_1(tmp_path)
    summary = api.compare(old / "results/allocate.gpkg", api.run("allocate", old / "plan.gpkg")).summary
    assert summary["verdict"] == "same" and not summary["warnings"]
    assert any(key.startswith("unassigned_severity_") for key in summary["figures"])


def test_severe_nearest_gives_the_near_hospital_to_the_severe_and_the_genetic_method_says_it_does_not(make_plan):
    roads = [
        road((0, 0), (200, 0), time_min=2, oneway=1),
        road((0, 0), (0, 900), time_min=15, oneway=1),
        road((400, 0), (200, 0), time_min=1, oneway=1),
        road((400, 0), (0, 900), time_min=20, oneway=1),
    ]
    casualties = [mark(0, 0, count=1, severity=3), mark(400, 0, count=1, severity=1)]
    plan = make_plan(roads, casualties=casualties, hospitals=[mark(200, 0, capacity=1), mark(0, 900, capacity=1)])
    usual, nearest = api.run("allocate", plan, severe_nearest=False), api.run("allocate", plan)
    genetic = api.run("allocate", plan, method="genetic")
    trips = [row["mean_min"] for result in (usual, nearest, genetic) for row in result.summary["by_severity"]]
    assert trips == pytest.approx([15, 1, 2, 20, 15, 1], abs=0.01)
    assert genetic.summary["gap"] == 0 and "may not get the shortest trips" in genetic.summary["warnings"][0]
    assert api.compare(usual, nearest).summary["verdict"] == "better"


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_severe_nearest_and_its_ranking_agree_with_plain_solutions(seed, hold, make_plan):
    params = AS_IF_LARGE if seed % 2 else ()
    town = RandomTown(seed, size=4, blocks=2)
    rng = town.rng
    origins, destinations = rng.sample(town.junctions, 9), rng.sample(town.junctions, 3)
    people, severity = [rng.randint(1, 6) for _ in origins], [1 + i % 3 for i in range(9)]
    beds, limits = [rng.randint(6, 14) for _ in destinations], [None, None, 2]
    plan = make_plan(
        town.roads(),
        casualties=[town.mark(origins[i], name=str(i), count=people[i], severity=severity[i]) for i in range(9)],
        hospitals=[town.mark(destinations[j], name=str(j), capacity=beds[j], max_severity=limits[j]) for j in range(3)],
        blocked=[town.mark(block) for block in town.blocks],
    )
    first = api.run("allocate", plan, params=params, severe_nearest=True)
    trips = first.layers["routes"][["casualty", "hospital", "people"]].astype(int).to_numpy().tolist()
    blocks = list(town.blocks)

    def score(*lost, held=hold):
        town.blocks = blocks + [(link, 0.3) for link in lost]
        times = town.times(origins, destinations)
        placed, minutes = plain_allocation(times, people, severity, beds, limits, severe_nearest=True)
        if held:
            kept = [(severity[i], n, times[i][j]) for i, j, n in trips if times[i][j] is not None]
            placed = {level: sum(n for s, n, _ in kept if s == level) for level in (1, 2, 3)}
            minutes = {level: sum(n * t for s, n, t in kept if s == level) for level in (1, 2, 3)}
        return [*(-placed.get(s, 0) for s in (3, 2, 1)), *(minutes.get(s, 0) for s in (3, 2, 1))]

    base, rows = score(held=False), first.summary["by_severity"]
    assert [*(-r["assigned"] for r in rows), *(r["person_min"] for r in rows)] == pytest.approx(base, abs=1e-3)
    losses = {i + 1: [round(b - a, 4) for a, b in zip(base, score(i), strict=True)] for i in range(len(town.links))}
    protect = api.run("priorities", plan, params=params, severe_nearest=True, hold=hold, top=100, cores=1).summary[
        "protect"
    ]
    found = [losses[row["road_id"]] for row in protect]
    assert found and found == sorted((loss for loss in losses.values() if loss > [0] * 6), reverse=True)
    for row, loss in zip(protect, found, strict=True):
        at = 3 - row["severity"]
        assert [row["severity_loss"], row["severity_travel_added"]] == pytest.approx(loss[at::3], abs=2e-3)
