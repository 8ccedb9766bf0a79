"""The curve by which people set off: the named ones, and a planner's own table."""

from datetime import time, timedelta
from itertools import accumulate

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crisisroads.engine import api
from crisisroads.engine.analyses.evacuate.response import read_curve
from crisisroads.spec.analyses import ANALYSES
from crisisroads.spec.response import CURVES, describe_response
from towns import mark, road


def curve_of(monitor=None, **given):
    return read_curve(ANALYSES["evacuate"].check(given), monitor or api.Monitor())


def points(path):
    monitor = api.Monitor()
    _, curve = curve_of(monitor, response=path)
    return list(zip(curve.minutes, curve.shares, strict=True)), " ".join(monitor.warnings)


@pytest.fixture
def read(tmp_path):
    def call(text):
        (tmp_path / "Curve.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return points(tmp_path / "Curve.csv")

    return call


@pytest.mark.parametrize(
    ("given", "name", "half_min", "last_min"),
    [
        ({}, "drill", 5 + 13 * (50 - 3.7) / (67 - 3.7), 105),
        ({"mode": "walk"}, "even", 5, 10),
        ({"mode": "walk", "response": "Home"}, "home", 45 + 15 * (50 - 34) / 22, 135),
        ({"response": "commuter"}, "commuter", 90 + 15 * (50 - 40) / 19, 195),
        ({"spread_min": 30}, "even", 15, 30),
        ({"spread_min": 0}, "even", 0, 0),
    ],
)
def test_the_options_choose_the_curve(given, name, half_min, last_min):
    found, curve = curve_of(**given)
    assert (curve.minute_of(np.array([0.5]))[0], curve.last_min) == pytest.approx((half_min, last_min))
    assert found == name


def test_a_curve_and_a_spread_together_are_refused():
    with pytest.raises(api.InputError, match=r"either.*--response.*--spread-min"):
        curve_of(response="drill", spread_min=0)


def test_a_misspelt_name_lists_the_curves():
    with pytest.raises(api.InputError, match=r"“dril” is neither a file nor .*drill, home, commuter"):
        curve_of(response="dril")


@pytest.mark.parametrize(
    "text",
    [
        "Minutes,Cumulative percent / 0,0 / 15,20 / 30,70 / 45,100",
        "share,time_min / 0.2,15 / 0.7,30 / 1,45 / 1,60",
        "Time (s);Left / 900;20% / 1800;70 % / 2700;100%",
        "Hours after the order;Share / 0,25;0,2 / 0,5;0,7 / 0,75;1",
        "Time,Left / 45 min,100 / 0.5 h,70 / 15 min,20",
        "Time,Left / 0:00,0 / 0:15,20 / 0:30,70 / 0:45,100",
        "Time (mm:ss),Left / 15:00,20 / 30:00,70 / 45:00,100",
        "Minutes,Percent / 0-15,20 / 15 \u2013 30,50 / 30 to 45,30 / Total,100",
        "From (min),To (min),Percent / 0,15,20 / 15,30,50 / 30,45,30",
        "Minutes,Percent leaving per hour band / 0,20 / 15,50 / 30,30",
        "Time period,Elapsed time (min),Households,Percent,Cumulative / 1,15,4,20,20 / 2,30,10,50,70 / 3,45,6,30,100",
        "Survey of 2024 / Source:,the fire brigade /  / Minutes gone,Gone (%) / 15,20 / 30,70 / 45,100 / Rounded",
        "دقیقه,درصد تجمعی / ۱۵,۲۰ / ۳۰,۷۰ / ۴۵,۱۰۰",
    ],
)
def test_one_curve_reads_the_same_however_it_is_written(read, text):
    assert read(text) == ([(0, 0), (15, 0.2), (30, 0.7), (45, 1)], "")


@pytest.mark.parametrize(
    ("text", "expected", "said"),
    [
        ("0,0 / 15,20 / 45,100", [(0, 0), (15, 0.2), (45, 1)], "read as minutes, so that it ends at minute 45"),
        ("Minutes,Percent / 15,60 / 45,40", [(0, 0), (15, 0.6), (45, 1)], "read as the end of its interval"),
        (
            "Time, Cumulative probability / 0, 0 / 300, 0.037 / 1080, 0.67 / 1860, 0.76 / 1980, 0.85 / 6300, 1.0",
            list(zip(*CURVES["drill"], strict=True)),
            "read as seconds, so that it ends at minute 105",
        ),
    ],
)
def test_what_a_table_leaves_open_is_said(read, text, expected, said):
    found, warnings = read(text)
    assert found == expected and said in warnings


def test_nobody_sets_off_outside_the_intervals(read):
    assert read("Minutes,% / 10-20,40 / 30-40,60")[0] == [(0, 0), (10, 0), (20, 0.4), (30, 0.4), (40, 1)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Minutes,Cumulative / 15,20 / 30,90", "end at 90 and add up to 110"),
        ("Minutes,Percent / 15,10 / 30,30 / 45,60", "end at 60 and add up to 100"),
        ("Minutes,Left / 15,0.2% / 30,1%", "end at 1 and"),
        ("Minutes,Left / 15,70 / 30,20 / 45,100", "row 3: the share who have left is less"),
        ("Minutes,Left / 15,20 / 30,most / 45,100", "row 3: “most” must be a number"),
        ("Seconds,Left / 15,n/a / 30,70 / 45,100", "row 2: “” must be a number"),
        ("Seconds,Left / soon,20 / 30,70 / 45,100", "row 2: “soon” must be a number"),
        ("Minutes,Left / 15,20 / 30, / 45,100", "row 3: “” must be a number"),
        ("Minutes,Left / -5,20 / 45,100", "row 2: “-5” must be a number, 0 or more"),
        ("Time,Left / 09:00,0 / 09:45,100", "times of day"),
        ("Hours,Left / 0,0 / 105,100", "over 3 days"),
        ("Minutes,Day,Night / 15,20,10 / 45,100,100", "several columns of shares: “Day”, “Night”"),
        ("Minutes / 15 / 45", "needs two columns"),
        ("Minutes,Left", "needs two columns"),
    ],
)
def test_a_table_that_is_no_curve_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(api.InputError, match=cause):
        read(text)


@pytest.mark.parametrize("times", [(15, 45.0), (time(0, 15), time(0, 45)), (timedelta(0, 900), timedelta(0, 2700))])
def test_a_spreadsheets_times_and_percents_are_read(tmp_path, times):
    book = openpyxl.Workbook()
    for row in (("Time (min)", "Left (%)"), *zip(times, (0.125, 1), strict=True)):
        book.active.append(row)
    book.save(tmp_path / "curve.xlsx")
    assert points(tmp_path / "curve.xlsx") == ([(0, 0), (15, 0.125), (45, 1)], "")


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.integers(0, 50), min_size=1, max_size=12).filter(any), st.sampled_from([1, 100]))
def test_shares_in_each_interval_give_the_curve_of_their_running_total(tmp_path_factory, weights, whole):
    path, ends = tmp_path_factory.mktemp("curve") / "curve.csv", 10.0 * np.arange(1, len(weights) + 1)
    for heading, column in (("Share in each", weights), ("Cumulative", accumulate(weights))):
        rows = (f"{end},{whole * weight / sum(weights):.6f}" for end, weight in zip(ends, column, strict=True))
        path.write_text("\n".join([f"Until (min),{heading}", *rows]))
        shares = curve_of(response=path)[1].share_by(ends)
        assert shares == pytest.approx(np.cumsum(weights) / sum(weights), abs=1e-5)


def test_a_stored_result_holds_its_curve_without_the_file(make_plan, command, tmp_path):
    plan = make_plan([road((0, 0), (900, 0))], evacuees=[mark(0, 0, people=9)], shelters=[mark(900, 0, capacity=9)])
    (table := tmp_path / "Survey.csv").write_text("Time,Percent\n0,0\n20,100\n")
    command("run", "evacuate", plan, "--response", table, "--out", tmp_path / "result.gpkg")
    table.unlink()
    summary = api.Result.load(tmp_path / "result.gpkg").summary
    assert summary["response"] == {"name": "Survey.csv", "minutes": [0, 20], "shares": [0, 1]}
    assert describe_response(summary) == [("How people set off", "Survey.csv; the last after 20 min")]
    assert any("read as minutes" in warning for warning in summary["warnings"])
