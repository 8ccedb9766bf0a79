"""Answers in a sentence, what a run needs beforehand, and where its warnings lead."""

import ast
import json
import re
import subprocess
import sys
from types import SimpleNamespace

import pytest

from crisisroads.engine import api
from crisisroads.engine.analyses.relief.analysis import _suggested
from crisisroads.spec.analyses import ANALYSES, resolve
from crisisroads.spec.choices import help_in_words
from crisisroads.spec.compare import RESULT_KINDS
from crisisroads.spec.errors import InputError
from crisisroads.spec.needs import Setup
from crisisroads.spec.paths import PACKAGE
from crisisroads.spec.text import catalogue, listing, minutes, without_flags
from places import ROOT, unpack_format_1
from towns import grid, mark


def test_every_analysis_answers_in_a_sentence_and_states_an_assumption(tmp_path):
    assert all(item.answer and item.caveat for item in ANALYSES.values())
    for path in unpack_format_1(tmp_path).glob("results/*.gpkg"):
        result = api.Result.load(path)
        sentence = result.analysis.describe(result.summary)[0]
        assert sentence == result.analysis.headline(result.summary) and len(sentence) > 20 and "None" not in sentence


@pytest.mark.parametrize(
    ("value", "words"), [(4.0, "4 min"), (4.01, "5 min"), (119, "119 min"), (181, "3 h 1 min"), (240, "4 h")]
)
def test_a_time_in_a_sentence_is_never_too_early(value, words):
    assert minutes(value) == words


def test_names_with_commas_stay_apart_in_a_list():
    assert listing(["Park, Mosta", "School"]) == "Park, Mosta; School"


def test_no_message_has_a_flag_or_a_fields_name_outside_brackets():
    tool = [sys.executable, ROOT / "tools/messages.py", "en"]
    texts = json.loads(subprocess.run(tool, capture_output=True, check=True).stdout)
    shown = [without_flags(words) for text in texts for words in (text, catalogue("fa").get(text, text))]
    # Only the command prints the first two, and the third is QGIS's own.
    assert {flag for text in shown for flag in re.findall(r"--[a-z-]+", text)} == {
        "--help",
        "--json",
        "--profiles-path",
    }
    asked = [f"{field.label} {help_in_words(field)}" for item in RESULT_KINDS.values() for field in item.parameters]
    assert [text for text in asked if re.search(r"[a-z]_[a-z]", text)] == []
    assert without_flags("Set it (--field a={b}), or (see below).") == "Set it, or (see below)."


def test_every_warning_of_an_analysis_names_its_cure():
    lacking = [
        f"{path.relative_to(PACKAGE)}:{call.lineno}"
        for path in (PACKAGE / "engine" / "analyses").rglob("*.py")
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(call, ast.Call)
        and ast.unparse(call.func).split(".")[-1] == "warn"
        and len(call.args) < 2
        and "cure" not in [keyword.arg for keyword in call.keywords]
    ]
    assert lacking == []


def test_cures_stand_in_the_order_of_their_warnings(make_plan):
    hospitals = [mark(200, 0, name="Small", capacity=1), mark(0, 200, name="No number")]
    summary = api.run("allocate", make_plan(grid(2), casualties=[mark(0, 0, count=3)], hospitals=hospitals)).summary
    cures = {text.split(":")[0]: cure for text, cure in zip(summary["warnings"], summary["cures"], strict=True)}
    assert cures == {
        "Left out for want of a capacity": {"kind": "marks", "target": "hospitals", "fids": [2]},
        "Without a bed": {"kind": "table", "target": "unassigned"},
    }


@pytest.mark.parametrize(
    ("name", "options", "cure"),
    [
        ("allocate", {}, {"default_capacity": 5}),
        ("evacuate", {}, {"default_capacity": 5}),
        ("locate", {}, {"choose": 1}),
        ("locate", {"model": "set-cover"}, {"max_min": 9}),
        ("shelters", {"model": "robust"}, {"capacity_loss": 0.1}),
        ("stations", {"vehicles": 1, "period_h": 1}, {"stations": 1}),
        ("stations", {"stations": 1, "period_h": 1}, {"vehicles": 1}),
        ("stations", {"stations": 1, "vehicles": 1}, {"period_h": 1}),
        ("stress", {"draws": 1, "cores": 1}, {"default_capacity": 5}),
    ],
)
def test_a_need_stops_exactly_the_runs_that_would_fail(name, options, cure, make_plan):
    layers = {"casualties": [mark(0, 0, count=1)], "evacuees": [mark(0, 0, people=1)]}
    layers |= {layer: [mark(200, 200)] for layer in ("hospitals", "shelters", "sites")}
    plan = make_plan(grid(2), **layers)

    def rows(layer):
        return [{"fid": 1, **item["properties"]} for item in layers.get(layer, ())]

    for given in (options, options | cure):
        analysis = resolve(name, given)
        stops = [need for need in analysis.needed(Setup(analysis.check(given), rows, bool)) if need.stops]
        try:
            summary = api.run(name, plan, **given).summary
            fails = analysis.serves_nobody(summary) or summary.get("intact", {}).get("assigned") == 0
        except InputError:
            fails = True
        assert bool(stops) == fails == (given is options)
        assert all(set(cure) & set(need.options) for need in stops)


@pytest.mark.parametrize(
    ("front", "best"),
    [
        ([(20_000, 0.1), (41_279, 0.62), (41_679, 0.93), (60_000, 1.0)], 2),
        ([(100, 0.2), (250, 0.5), (500, 1.0)], 2),
        ([(0, 0.0), (500, 0.95), (2000, 1.0)], 1),
        ([(0, 0.5), (0, 1.0)], 1),
    ],
)
def test_relief_shows_the_fullest_solution_that_is_worth_its_cost(front, best):
    assert _suggested([SimpleNamespace(cost=cost, robust_coverage=share) for cost, share in front]) == best


@pytest.mark.parametrize(
    ("name", "sentence"),
    [
        ("damage", "No road is cut off from the rest of the town."),
        ("coverage", "All 3 people are within 15 min."),
        ("stress", "No road failed in any simulated disaster, so the solution was not put to the test."),
    ],
)
def test_an_answer_does_not_report_on_what_is_not_there(name, sentence, make_plan):
    plan = make_plan(grid(3), casualties=[mark(50, 5, count=3)], hospitals=[mark(350, 5, capacity=5)])
    result = api.run(name, plan)
    assert result.analysis.headline(result.summary) == sentence
