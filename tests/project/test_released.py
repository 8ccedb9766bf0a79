"""What each release stored still opens and means the same."""

import openpyxl
import pytest

from crisisroads.common.products.export_context import ExportContext
from crisisroads.common.products.export_request import ExportRequest
from crisisroads.common.upgrade import stamps_of
from crisisroads.engine import api
from crisisroads.engine.storage.plan import plan_info
from crisisroads.spec.analyses import resolve
from crisisroads.spec.compare import RESULT_KINDS
from crisisroads.spec.layers import FORMAT_VERSION
from places import STORED_PLANS, cells, lost_cells, unpack_format
from towns import mark, write

IN_EVERY_FORMAT = (
    *("allocate", "allocate-flood", "compare", "coverage", "damage", "evacuate", "locate", "matrix", "priorities"),
    *("relief", "shelters", "stations", "stress"),
)
ONLY_IN = {1: ("shelters-robust",), 2: ("dispatch", "dispatch-evacuees", "escape", "evacuate-orders", "evacuate-wave")}
RESULTS = [(number, name) for number, own in ONLY_IN.items() for name in (*IN_EVERY_FORMAT, *own)]
CORRECTED = [(1, "priorities"), (1, "relief"), (1, "shelters")]  # each has a test of its own
EVACUATIONS = [pair for pair in RESULTS if pair[1].startswith("evacuate")]  # and so have these
OFF_IN_FORMAT_1 = {"severe_nearest": False, "orders": False}  # its results do not list these, which came later
every_format = pytest.mark.parametrize("number", ONLY_IN)
# Words may be rewritten, and these belong to one run.
NOT_FIGURES = {"seconds", "created", "version", "warnings", "reason", "title", "fingerprint", "plan_revision"}


@pytest.fixture
def number():
    """The stored format, in tests that do not choose one."""
    return 1


@pytest.fixture
def old(number, tmp_path):
    return unpack_format(number, tmp_path)


def leaves(value, path=()):
    """Flatten a summary to its values by their paths."""
    if isinstance(value, dict | list) and value and not NOT_FIGURES.intersection(path):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    elif value or not isinstance(value, dict | list):
        yield path, "any" if NOT_FIGURES.intersection(path) else value


def assert_holds_all_of(new, stored):
    expected, found = dict(leaves(stored)), dict(leaves(new))
    expected.pop(("warnings",), None)
    assert "warnings" in new
    close = {path: pytest.approx(v, rel=1e-6, abs=1e-9) if isinstance(v, float) else v for path, v in expected.items()}
    assert {path: found.get(path, "gone") for path in expected} == close


def assert_same_evacuation(new, stored):
    """Compare two runs of the free plan. Its search is a heuristic, so each must keep to the other's bound."""
    searched = ("gap", "lower_bound_min", "clearance_min", "ninety_min", "safe_over_time")
    assert_holds_all_of(new, {key: value for key, value in stored.items() if key not in searched})
    assert dict(leaves(stored)).keys() <= dict(leaves(new)).keys() | {("warnings",)}
    assert stored["lower_bound_min"] <= new["clearance_min"] <= stored["clearance_min"] + 1e-6
    assert new["lower_bound_min"] == pytest.approx(stored["lower_bound_min"], rel=1e-3)


def run_again(stored, plan, **changed):
    """Run the analysis of a stored summary as it was run then."""
    known = {field.name for field in resolve(stored["analysis"], stored["options"]).parameters}
    options = {name: value for name, value in OFF_IN_FORMAT_1.items() if name in known} | stored["options"] | changed
    return api.run(stored["analysis"], plan, **options)


def test_a_stored_ranking_keeps_each_roads_figures_and_is_now_ordered_by_severity(old):
    stored = api.Result.load(old / "results/priorities.gpkg").summary
    new = run_again(stored, old / "plan.gpkg").summary
    assert_holds_all_of(new, {**stored, "protect": [], "measure": "People without a bed"})
    every = run_again(stored, old / "plan.gpkg", top=100).summary["protect"]
    by_road = {row["road_id"]: row for row in every}
    for row in stored["protect"]:
        assert_holds_all_of({**by_road[row["road_id"]], "rank": row["rank"], "warnings": []}, row)
    assert new["protect"] == every[: len(stored["protect"])]
    beds = [(row["severity"], row["severity_loss"]) for row in every if row["severity_loss"]]
    assert beds == sorted(beds, reverse=True) and len({severity for severity, _ in beds}) > 1


@pytest.mark.parametrize(("number", "name"), STORED_PLANS)
def test_a_stored_plan_keeps_every_row_and_value_when_it_is_written_to(name, old):
    stored, facts = cells(old / name), plan_info(old / name)
    api.add_marks(old / name, "sites", write(old / "more.geojson", [mark(0, 0)]))
    assert lost_cells(stored, old / name) == []
    now = plan_info(old / name)
    assert {key for key in facts if now.get(key) != facts[key]} <= {"revision", "format_version"}
    assert now["format_version"] == FORMAT_VERSION


@pytest.mark.parametrize("number", [2])
@pytest.mark.parametrize(("plan", "result"), [("plan", "results/allocate"), ("upgraded", "upgraded-result")])
def test_a_stored_result_stays_current_and_the_same_once_its_plan_is_up_to_date(plan, result, old):
    plan, result = old / f"{plan}.gpkg", old / f"{result}.gpkg"
    api.add_marks(plan, "sites", write(old / "more.geojson", [mark(0, 0)]))
    api.export(plan, result, old / "result.xlsx")
    stored = api.Result.load(result).summary
    stamps = stamps_of(stored, plan_info(plan))
    inputs = {name: stamps[name] for name in stored["inputs"]}
    holds = assert_same_evacuation if stored["analysis"] == "evacuate" else assert_holds_all_of
    holds(run_again(stored, plan).summary, {**stored, "inputs": inputs})


@pytest.mark.parametrize(
    ("number", "name"), [pair for pair in RESULTS if pair not in CORRECTED + EVACUATIONS and "compare" not in pair]
)
def test_a_stored_plan_gives_its_stored_figures_under_the_same_keys(name, old):
    stored = api.Result.load(old / f"results/{name}.gpkg").summary
    assert_holds_all_of(run_again(stored, old / "plan.gpkg").summary, stored)


@pytest.mark.parametrize(("number", "name"), EVACUATIONS)
def test_a_stored_evacuation_keeps_its_keys_and_totals_and_now_fetches_those_without_a_car(number, name, old):
    stored = api.Result.load(old / f"results/{name}.gpkg").summary
    new = run_again(stored, old / "plan.gpkg").summary
    if number == 1:
        assert_same_evacuation(new, stored)
    assert stored.keys() <= new.keys() and stored["shelters"].keys() == new["shelters"].keys()
    assert (new["evacuated"], new["stranded"]) == (stored["evacuated"], stored["stranded"])
    assert new.get("by_bus", 0) == (10 if number == 2 else 0)  # format 2 let them drive


def test_a_stored_choice_keeps_its_total_and_now_names_the_shelter_that_adds_nothing(old):
    stored = api.Result.load(old / "results/shelters.gpkg").summary
    new = api.run("shelters", old / "plan.gpkg", **stored["options"]).summary
    total = sum(stored["shelters"].values())
    assert_holds_all_of(new, {**stored, "opened": "Park", "shelters": {"Park": total, "Hall": 0.0}})
    alone = api.run("shelters", old / "plan.gpkg", **{**stored["options"], "choose": 1}).summary
    assert new["not_needed"] == ["Hall"] and alone["shelters"] == {"Park": pytest.approx(total)}


def test_a_stored_front_keeps_each_solution_and_now_opens_at_a_fuller_one(old):
    stored = api.Result.load(old / "results/relief.gpkg").summary
    new = api.run("relief", old / "plan.gpkg", **stored["options"]).summary
    assert_holds_all_of({**new, **new["front"][stored["selected"]], "selected": stored["selected"]}, stored)
    assert new["coverage"] == new["front"][new["selected"]]["coverage"] > stored["coverage"]


@every_format
def test_stored_results_compare_as_they_did(old):
    new = api.compare(old / "results/allocate.gpkg", old / "results/allocate-flood.gpkg").summary
    assert_holds_all_of(new, api.Result.load(old / "results/compare.gpkg").summary)


@pytest.mark.parametrize(("number", "name"), RESULTS)
def test_a_stored_result_opens_whole_saves_again_and_exports(name, old):
    stored = api.Result.load(old / f"results/{name}.gpkg")
    assert stored.analysis is RESULT_KINDS[name.partition("-")[0]]
    stored.save(old / "copy.gpkg")
    copy = api.Result.load(old / "copy.gpkg")
    assert copy.summary == stored.summary
    assert {key: len(table) for key, table in copy.layers.items()} == {k: len(t) for k, t in stored.layers.items()}
    api.export(old / "plan.gpkg", old / f"results/{name}.gpkg", old / "result.xlsx")
    assert len(openpyxl.load_workbook(old / "result.xlsx").sheetnames) > 1


@pytest.mark.parametrize(("number", "name"), [(1, "allocate"), (2, "allocate"), (2, "dispatch"), (2, "escape")])
def test_a_stored_result_compares_with_a_new_one(name, old):
    stored = api.Result.load(old / f"results/{name}.gpkg")
    figures = api.compare(stored, run_again(stored.summary, old / "plan.gpkg")).summary["figures"]
    assert figures and all(item["before"] == pytest.approx(item["after"]) for item in figures.values())


@pytest.mark.parametrize(("number", "zones"), [(1, ["Rubble", "Water"]), (2, ["Rubble", "Water", "Puddle"])])
def test_a_stored_package_still_holds_its_plan_and_result(zones, old):
    options = ExportRequest.checked(old / "plan.gpkg", old / "package.gpkg", old / "map.pdf", {}).options
    context = ExportContext(None, old / "package.gpkg", options)
    assert sum(row["people"] for row in context.served) == context.summary["assigned"]
    assert [row["name"] for row in context.marks("hazards")] == zones
