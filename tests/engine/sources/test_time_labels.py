"""Times in the names of a series."""

from datetime import datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crisisroads.engine.sources.time_labels import label_times


def steps(names, unit=None):
    """The minutes since the first name, and the reading that was taken in doubt."""
    times = label_times(names.split("|") if isinstance(names, str) else names, unit)
    return times and ([round(stamp.minute - times.stamps[0].minute, 3) for stamp in times.stamps], times.doubt)


@pytest.mark.parametrize(
    "names",
    [
        "depth_0130|depth_0200|depth_0230",
        "depth_2330|depth_0000|depth_0030",
        "d_01h30|d_02h00|d_02h30",
        "d_23h30|d_00h00|d_00h30",
        "d_1h30m|d_2h00m|d_2h30m",
        "d_30min|d_1h|d_1h30",
        "d_01-30|d_02-00|d_02-30",
        "run2_01_30|run2_02_00|run2_02_30",
        "d 01.30|d 02.00|d 02.30",
        "d_T0130|d_T0200|d_T0230",
        "d_013000|d_020000|d_023000",
        "d_0130h|d_0200h|d_0230h",
        "d_0130Z|d_0200Z|d_0230Z",
        "d_1130am|d_12pm|d_1230pm",
        "step1_01h30|step2_02h00|step3_02h30",
        "عمق_۰۱۳۰|عمق_۰۲۰۰|عمق_۰۲۳۰",
        "202601012330|202601020000|202601020030",
        "d_20260101_0100|d_20260101_0130|d_20260101_0200",
        "d_2026-01-31_23-30|d_2026-02-01_00-00|d_2026-02-01_00-30",
        "2026-01-01T02:00:00Z|2026-01-01T02:30:00Z|2026-01-01T03:00:00Z",
        "31.01.2026 23.30|01.02.2026 00.00|01.02.2026 00.30",
        "01-31-2026 11:30 PM|02-01-2026 12:00 AM|02-01-2026 12:30 AM",
        "2330_20260101|0000_20260102|0030_20260102",
        "Depth (01JAN2026 02 00 00).Terrain.dem_1m|Depth (01JAN2026 02 30 00).Terrain.dem_1m|"
        "Depth (01JAN2026 03 00 00).Terrain.dem_1m",
        "Depth (01JAN2026 23 30 00)|Depth (01JAN2026 24 00 00)|Depth (02JAN2026 00 30 00)",
        "run20260101T12_20260101T2330|run20260101T12_20260102T0000|run20260101T12_20260102T0030",
        "d_1767225600|d_1767227400|d_1767229200",
        "q100_6h_0min|q100_6h_30min|q100_6h_60min",
        "d_0100min|d_0130min|d_0160min",
        "d_0s|d_1800s|d_3600s",
        "d_0.5h|d_1h|d_1.5h",
        "tiefe_0_Minuten|tiefe_30_Minuten|tiefe_60_Minuten",
        "minute_0|minute_30|minute_60",
    ],
)
def test_names_that_tell_their_times_need_no_unit(names):
    assert steps(names) == ([0, 30, 60], "")


@pytest.mark.parametrize(
    ("names", "unit", "minutes", "doubt"),
    [
        ("0000|0030|0060|0090", "minutes", [0, 30, 60, 90], ""),
        ("0000|0050|0100|0150", "minutes", [0, 50, 100, 150], ""),
        ("0|100|200", "minutes", [0, 100, 200], ""),
        ("0000|0015|0030", "minutes", [0, 15, 30], ""),
        ("0000|0300|0600", "seconds", [0, 5, 10], ""),
        ("f000|f003|f006", "hours", [0, 180, 360], ""),
        ("100yr_24hr_30|100yr_24hr_45", "minutes", [0, 15], ""),
        ("run_02_10|run_02_20", "seconds", [0, 0.167], ""),
        ("d_10_01|d_20_01", "minutes", [0, 10], ""),
        ("d_20260101_0030|d_20260101_0060", "minutes", [0, 30], ""),
        ("00.25|00.50|01.00", "hours", [0, 15, 45], ""),
        ("0|30|100|130|200", "minutes", [0, 30, 60, 90, 120], ""),
        ("0000|0030|0130|0200", None, [0, 30, 90, 120], ""),  # one is missing
        ("22|23|00|01", "hours", [0, 60, 120, 180], ""),
        ("d_22h|d_23h|d_00h", None, [0, 60, 120], ""),
        ("d_20260101|d_20260102", None, [0, 1440], ""),
        ("0000|0100|0200", "minutes", [0, 60, 120], "clock"),
        ("0000|0100|0200", "hours", [0, 60, 120], "clock"),
        ("0000|0120|0240", "minutes", [0, 120, 240], "count"),
    ],
)
def test_counts_are_told_from_clock_times_by_the_whole_series(names, unit, minutes, doubt):
    assert steps(names, unit) == (minutes, doubt)


@pytest.mark.parametrize("names", ["0000|0100|0200", "30|60", "d_10m|d_30m", "rp10|rp100", "01-02-2026|01-02-2026"])
def test_names_that_do_not_tell_give_nothing(names):
    assert steps(names) is None


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.datetimes(datetime(2020, 1, 1), datetime(2030, 1, 1)),
    st.sampled_from([5, 10, 15, 20, 30, 60, 90]),
    st.integers(3, 9),
    st.sampled_from(["%H%M", "%Hh%M", "T%H%M", "%Y%m%d_%H%M", "%Y%m%d%H%M", "%Y-%m-%dT%H-%M-%S", "(%d%b%Y %H %M %S)"]),
)
def test_an_even_series_of_clock_times_is_read_rightly_or_in_doubt(start, step, count, form):
    start = start.replace(minute=start.minute // step * step, second=0)
    minutes, doubt = steps([f"v2_{start + timedelta(minutes=n * step):{form}}" for n in range(count)], "minutes")
    assert minutes == [n * step for n in range(count)] or doubt == "count"


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.integers(0, 20), st.integers(1, 400), st.integers(2, 20), st.sampled_from([0, 3, 4, 6]))
def test_an_even_series_of_counts_is_read_rightly_or_in_doubt(first, step, count, width):
    minutes, doubt = steps([f"d_{(first + n) * step:0{width}}" for n in range(count)], "minutes")
    assert minutes == [n * step for n in range(count)] or doubt == "clock"
